"""Great Expectations, in a process of its own: it loads while a build works, and touches nothing of the caller's.

Run as a program, it reads one request a line and answers each with one line.
"""

import atexit
import gc
import importlib
import json
import os
import subprocess
import sys
import threading
from types import ModuleType
from typing import Any

from kgtcat.errors import KgtcatError

Expectation = dict[str, Any]
"""`type` and `kwargs` as Great Expectations names them, and the `values` to validate."""

_lock = threading.Lock()
_running: dict[int, "subprocess.Popen[str]"] = {}


def start() -> "subprocess.Popen[str]":
    """This process's validator, started if need be."""
    process = _running.get(os.getpid())
    if process is None or process.poll() is not None:
        pipes: dict[str, Any] = {
            "stdin": subprocess.PIPE,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.DEVNULL,
        }
        environment = os.environ | {"GX_ANALYTICS_ENABLED": "false", "PYTHONPATH": os.pathsep.join(sys.path)}
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__], text=True, env=environment, **pipes
        )
        _running[os.getpid()] = process
        atexit.register(_stop, process)
    return process


def _stop(process: "subprocess.Popen[str]") -> None:
    process.kill()
    process.communicate()


def validate(expectations: list[Expectation]) -> list[list[int]]:
    """For each expectation, the places of the values that break it."""
    # Each costs the same however long its column is, so those that differ only in their values go as one.
    pools: dict[str, Expectation] = {}
    spans = []
    for given in expectations:
        rule = json.dumps([given["type"], given["kwargs"]])
        values = pools.setdefault(rule, given | {"values": []})["values"]
        spans.append((rule, range(len(values), len(values) + len(given["values"]))))
        values += given["values"]
    pools = {rule: pool for rule, pool in pools.items() if pool["values"]}
    broken = dict(zip(pools, _ask(list(pools.values())), strict=True))
    return [[span.index(place) for place in broken.get(rule, ()) if place in span] for rule, span in spans]


def _ask(expectations: list[Expectation]) -> list[list[int]]:
    with _lock:
        process = start()
        assert process.stdin and process.stdout
        try:
            print(json.dumps(expectations), file=process.stdin, flush=True)
            answer = json.loads(process.stdout.readline())
        except (BrokenPipeError, json.JSONDecodeError):
            answer = "its process ended"
        except KeyboardInterrupt:
            process.kill()  # Its answer would be taken for the next request's.
            raise
    if isinstance(answer, str):
        raise KgtcatError(f"Great Expectations could not run the audit: {answer}.", "Reinstall kgtcat.")
    return list(answer)


def _run_suite(batches: Any, expectations: list[Expectation]) -> list[list[int]]:
    import great_expectations as gx
    import pandas as pd

    # One frame holds every column. Expectations pass over the padding, which is NULL.
    columns = {str(place): pd.Series(given["values"]) for place, given in enumerate(expectations)}
    frame = pd.DataFrame(columns)
    for place, given in enumerate(expectations):
        if given["type"] == "ExpectColumnValuesToNotBeNull":
            frame.loc[len(given["values"]) :, str(place)] = "padding"
    suite = gx.ExpectationSuite(
        "audit",
        [
            getattr(gx.expectations, given["type"])(column=str(place), **given["kwargs"])
            for place, given in enumerate(expectations)
        ],
    )
    outcome = batches.get_batch({"dataframe": frame}).validate(suite, result_format="BOOLEAN_ONLY")
    failed = [result.expectation for result in outcome.results if not result.success]
    broken: dict[int, list[int]] = {}
    for expectation in failed:
        result = (
            batches.get_batch({"dataframe": frame}).validate(expectation, result_format="COMPLETE").result
        )
        broken[int(expectation.column)] = [int(place) for place in result["unexpected_index_list"]]
    return [broken.get(place, []) for place in range(len(expectations))]


def _defer(name: str) -> None:
    """Let a module be imported at once, and loaded only if it is used."""

    def load(attribute: str) -> Any:
        if attribute.startswith("__"):
            raise AttributeError(attribute)
        if sys.modules[name] is placeholder:
            del sys.modules[name]
        return getattr(importlib.import_module(name), attribute)

    placeholder = sys.modules[name] = ModuleType(name)
    vars(placeholder)["__getattr__"] = load


def _serve() -> None:
    answers, sys.stdout = sys.stdout, sys.stderr
    # Statistics, charts and databases are half of its start, and these suites need none of them.
    _defer("scipy.stats")
    _defer("altair")
    sys.modules["sqlalchemy"] = None  # type: ignore[assignment]
    gc.disable()  # The import makes a million objects that all stay.
    import great_expectations as gx

    gc.freeze()
    gc.enable()
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = {"globally": False}
    asset = context.data_sources.add_pandas("kgtcat").add_dataframe_asset("witnesses")
    batches = asset.add_batch_definition_whole_dataframe("version")
    for request in sys.stdin:
        try:
            answer: object = _run_suite(batches, json.loads(request))
        except Exception as error:
            answer = repr(error)
        print(json.dumps(answer), file=answers, flush=True)


if __name__ == "__main__":
    _serve()
