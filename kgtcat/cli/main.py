"""The `kgtcat` command: its parts, and the one place where a failure becomes a message."""

import atexit
import errno
import gc
import importlib
import logging
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from kgtcat.about import software
from kgtcat.errors import KgtcatError

MODULES = (
    "start",
    "ingest",
    "build",
    "query",
    "compare",
    "mend",
    "integrity",
    "export",
    "report",
    "calibrate",
    "network",
    "invert",
    "waveforms",
    "source",
)
"""Modules of this package with `register(app)`, in the order of the help."""
BAD_INPUT = 2


def _print_version(asked: bool) -> None:
    if asked:
        print(f"kgtcat {software()}")
        raise typer.Exit


def _options(
    context: typer.Context,
    catalog: Annotated[
        Path | None,
        typer.Option("-C", "--catalog", metavar="DIR", help="The catalog; by default the nearest, going up."),
    ] = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the software's version.")
    ] = False,
) -> None:
    """A ground-truth catalog of earthquakes and explosions. Start with `kgtcat demo`."""
    context.obj = catalog


def application() -> typer.Typer:
    app = typer.Typer(
        name="kgtcat",
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name in MODULES:
        importlib.import_module(f"kgtcat.cli.{name}").register(app)
    return app


def _explain(error: BaseException) -> str:
    if isinstance(error, KgtcatError):
        return str(error)
    # Polars and DuckDB pass on only the words of an error of the system.
    if any(os.strerror(code) in str(error) for code in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)):
        return "the disk is full.\nFree some space and run the command again. Nothing is half written."
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}.\nCheck the path and its permissions."
    if isinstance(error, MemoryError):
        return "the machine ran out of memory.\nRun it on fewer events, or with more memory."
    return (
        f"{type(error).__name__}: {str(error).strip()[:500]}\n"
        "Run `kgtcat verify` to rule out a damaged file. If it passes, this is a fault in kgtcat: "
        "report it with the output of the same command under KGTCAT_DEBUG=1."
    )


def _tune_memory() -> None:
    # Imports make a million objects that stay, and searching them for garbage takes a tenth of a short command.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    # Polars would give each batch's memory back to the system, and fault it in again for the next.
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:10000,muzzy_decay_ms:-1")


def main() -> None:
    _tune_memory()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace", **({} if stream.isatty() else {"encoding": "utf-8"}))
    notes = logging.getLogger("kgtcat")
    notes.handlers, notes.propagate = [logging.StreamHandler()], False
    notes.setLevel(logging.INFO)
    try:
        application()()
    except (SystemExit, KeyboardInterrupt):
        raise
    except BaseException as error:  # A panic in Polars is not an Exception.
        if os.environ.get("KGTCAT_DEBUG"):
            raise
        print(f"Error: {_explain(error)}", file=sys.stderr)
        sys.exit(BAD_INPUT)
