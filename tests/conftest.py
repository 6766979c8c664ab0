import io
import logging
import os
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import pytest
from hypothesis import settings

from kgtcat.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

DEFAULT_DATA = Path(__file__).parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def data():
    """The folder of reference data."""
    folder = Path(os.environ.get("KGTCAT_TEST_DATA", DEFAULT_DATA))
    if not folder.is_dir():
        message = "no reference data: set KGTCAT_TEST_DATA to their folder"
        if os.environ.get("CI"):
            pytest.fail(message)
        pytest.skip(message)
    return folder


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


def run_command(*words):
    out, err = (io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True) for _ in range(2))
    notes = logging.getLogger("kgtcat")
    with (
        patch("sys.argv", ["kgtcat", *map(str, words)]),
        patch.multiple(notes, handlers=[], propagate=True),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    return Outcome(ended.value.code or 0, *(text.buffer.getvalue().decode() for text in (out, err)))


@pytest.fixture(scope="session")
def run():
    """The `kgtcat` command, in this process."""
    return run_command
