"""What every benchmark shares: the row that it reports, clocks, peers and data."""

import importlib
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

DATA = Path(os.environ.get("KGTCAT_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
KGTCAT = [sys.executable, "-m", "kgtcat"]


@dataclass(frozen=True)
class Row:
    """One line of the table in docs/figures.md."""

    task: str
    ours: str
    peer: str
    ratio: str
    target: str


@dataclass(frozen=True)
class Usage:
    wall_s: float
    cpu_s: float
    peak_gb: float


class MissingPeerError(Exception):
    """The benchmark cannot run here; the table says why."""


def rows_of(name: str, scale: float) -> list[Row]:
    try:
        return importlib.import_module(f"benchmarks.bench_{name}").run(scale)
    except MissingPeerError as missing:
        return [Row(name, "not run", str(missing), "", "")]


def peer_program(variable: str) -> Path:
    """The outside program that an environment variable names."""
    path = os.environ.get(variable)
    if not path or not Path(path).exists():
        raise MissingPeerError(f"set {variable} to the program's path")
    return Path(path)


def time_call(work: Callable[[], object]) -> Usage:
    """Time a call in this process. The peak is the whole process's."""
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    peak_kb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Usage(time.perf_counter() - wall, time.process_time() - cpu, peak_kb / 1e6)


def time_process(command: Sequence[object], cwd: Path | None = None, stdin: bytes = b"") -> Usage:
    """Time a whole process, which must succeed."""
    with tempfile.TemporaryFile() as given, tempfile.TemporaryFile() as errors:
        given.write(stdin)
        given.seek(0)
        start = time.perf_counter()
        words = [str(word) for word in command]
        process = subprocess.Popen(words, cwd=cwd, stdin=given, stdout=subprocess.DEVNULL, stderr=errors)
        _, status, used = os.wait4(process.pid, 0)
        wall_s = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            errors.seek(0)
            raise RuntimeError(f"{words} failed: {errors.read().decode(errors='replace')[-2000:]}")
    return Usage(wall_s, used.ru_utime + used.ru_stime, used.ru_maxrss / 1e6)
