"""`python -m tests.promises.stored` keeps a small simulated catalog in today's format, if none is kept yet."""

import json
import os
import shutil
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from kgtcat import Catalog
from kgtcat.demo.network import LOCATOR_MODEL, simulate_network
from kgtcat.storage import FORMAT_VERSION

FOLDER = Path(__file__).parent.resolve()
CHECK = "-- severity: warning\nSELECT event_id, 'Shallow.' AS message FROM catalog WHERE depth_km < 4\n"


def rows(catalog, version, table, columns="*"):
    return json.loads(
        catalog.sql(f"SELECT {columns} FROM {table} ORDER BY ALL", version=version).write_json()
    )


def _live_a_little(catalog):
    files = simulate_network(n_stations=16, n_earthquakes=40, n_shots=2).write(Path())
    catalog.ingest(files, agency="SIMULATED")
    catalog.build(model=LOCATOR_MODEL, tag="first")
    pick = catalog.sql("SELECT event_id, station, phase FROM picks ORDER BY ALL").row(0, named=True)
    catalog.revert(catalog.retract("pick", reason="a mistake", **pick))
    catalog.correct("pick", weight_code=3, reason="noise", **pick)
    catalog.build(model=LOCATOR_MODEL)
    catalog.invert_jhd(save="simulated-delays")
    Path("checks").mkdir()
    Path("checks/shallow.sql").write_text(CHECK)
    catalog.waive("depth_at_limit", reason="shots")
    Path("own.toml").write_text('level_km = 3\n[require]\nnear = "stations_within(80) >= 3"\n')
    catalog.build(
        model=LOCATOR_MODEL, criteria=["kgt5", "own.toml"], settings={"locate.delays": "simulated-delays"}
    )


def keep():
    archive = FOLDER / f"simulated-format-{FORMAT_VERSION}"
    if archive.with_suffix(".zip").exists():
        raise SystemExit("A catalog of this format is kept already, and must never change.")
    os.environ["KGTCAT_AUTHOR"] = "simulator"
    with TemporaryDirectory() as folder, chdir(folder):
        catalog = Catalog.init(".")
        _live_a_little(catalog)
        tables = catalog.sql("SHOW TABLES").to_series()
        shown = {
            name: {table: rows(catalog, name, table) for table in tables}
            for name in catalog.versions()["version"]
        }
        Path("shown.json").write_text(json.dumps(shown))
        for disposable in [Path("warehouse.duckdb"), *Path().glob("*.csv")]:
            disposable.unlink()
        shutil.make_archive(str(archive), "zip")


if __name__ == "__main__":
    keep()
