"""A workbook's cells as text. Run as a program, it reads a workbook on stdin and pickles them to stdout."""

import pickle
import subprocess
import sys
from typing import Any

MAX_MEMORY_BYTES = 2_000_000_000

Grids = dict[str, list[list[str | None]]]
"""Each sheet's columns, from its first row on."""


def grids(content: bytes) -> Grids:
    import fastexcel

    workbook = fastexcel.read_excel(content)
    return {
        name: _columns(workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string"))
        for name in workbook.sheet_names
    }


def _columns(sheet: Any) -> list[list[str | None]]:
    cells, failures = sheet.to_arrow_with_errors()
    columns = [column.to_pylist() for column in cells.columns]
    # A formula that failed would otherwise pass for an empty cell.
    for failure in failures.errors if failures else ():
        row, column = failure.offset_position
        columns[column][row] = None if "Error(NA)" in failure.detail else "#ERROR!"
    return columns


def grids_read_apart(content: bytes) -> Grids | None:
    """As `grids`, in a process of its own; None if it fails.

    The old binary format has no checksum, and a damaged size in it makes the library end its process.
    """
    done = subprocess.run([sys.executable, "-P", __file__], input=content, capture_output=True, check=False)
    return dict(pickle.loads(done.stdout)) if done.returncode == 0 else None


if __name__ == "__main__":
    if sys.platform == "linux":
        import resource

        allowed = resource.getrlimit(resource.RLIMIT_DATA)[1]
        if allowed == resource.RLIM_INFINITY or allowed > MAX_MEMORY_BYTES:
            resource.setrlimit(resource.RLIMIT_DATA, (MAX_MEMORY_BYTES, MAX_MEMORY_BYTES))
    pickle.dump(grids(sys.stdin.buffer.read()), sys.stdout.buffer)
