"""Kernels and their cache, in a copy of the package that has never run."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import kgtcat

LOCATE = """
from kgtcat.seismo.location import LocatorOptions, locate
from tests.seismo.synthetic import KOREA, simulate
print(locate(simulate(20, 30)[0], KOREA, LocatorOptions()).covariance_km2.tobytes().hex())
"""
CALLEE = "from kgtcat.seismo.compiled import inner\n@inner\ndef callee():\n    return {}\n"
CALLER = """
from kgtcat.seismo.callee import callee
from kgtcat.seismo.compiled import kernel
@kernel
def caller():
    return callee()
"""


@pytest.fixture
def copy(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    return shutil.copytree(Path(kgtcat.__file__).parent, tmp_path / "kgtcat")


def printed(copy, program):
    return subprocess.check_output([sys.executable, "-c", program], cwd=copy.parent, text=True)


def test_the_process_that_compiles_gets_the_same_bits_as_one_that_loads(copy):
    compiling = printed(copy, LOCATE)
    assert list(copy.parent.glob("cache/**/*.nbc"))
    assert printed(copy, LOCATE) == compiling


def test_a_change_in_another_file_reaches_a_cached_kernel(copy):
    (copy / "seismo/caller.py").write_text(CALLER)
    for answer in (1, 22):
        (copy / "seismo/callee.py").write_text(CALLEE.format(answer))
        assert int(printed(copy, "from kgtcat.seismo.caller import caller; print(caller())")) == answer
