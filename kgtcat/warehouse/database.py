"""`warehouse.duckdb`: the newest version for any DuckDB client. It is disposable, and swapped in whole."""

import shutil
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from kgtcat import duck
from kgtcat.storage import Staging, file_sha256
from kgtcat.warehouse import views
from kgtcat.warehouse.query import add_history
from kgtcat.warehouse.versions import Shelf, Version

FILE_NAME = "warehouse.duckdb"
_SEAL = "warehouse-{}.sha256"
"""An empty file whose name holds the hash. It is made before the swap, so one always matches."""


def write_database(shelf: Shelf, version: Version, staging: Staging) -> None:
    # It is made elsewhere, since DuckDB cannot write to a path with a question mark.
    with TemporaryDirectory() as folder, duck.connect() as connection:
        made = Path(folder) / FILE_NAME
        options = "BLOCK_SIZE 16384, RECOVERY_MODE 'no_wal_writes'"  # The swap makes it atomic.
        duck.run(connection, f"ATTACH {duck.literal(str(made))} AS warehouse ({options})")
        duck.run(connection, "USE warehouse; BEGIN")
        tables = [name for name in views.shown_schemas() if name not in views.HISTORY]
        version.attach(connection, "main", tables, commented=True)
        add_history(connection, shelf, list(views.HISTORY))
        duck.run(connection, "COMMIT; USE memory; DETACH warehouse")
        staged = shutil.copyfile(made, staging.scratch())
    seal = shelf.folder / _SEAL.format(file_sha256(staged))
    seal.touch()
    staging.pending[shelf.root / FILE_NAME] = staged
    with suppress(PermissionError):  # Windows will not replace a file that a client holds open.
        staging.settle()
        for stale in set(shelf.folder.glob(_SEAL.format("*"))) - {seal}:
            stale.unlink()


def damaged_database(shelf: Shelf) -> Path | None:
    path = shelf.root / FILE_NAME
    return path if path.exists() and not (shelf.folder / _SEAL.format(file_sha256(path))).exists() else None
