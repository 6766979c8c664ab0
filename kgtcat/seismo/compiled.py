"""How kernels are compiled, and how they are spread over the cores."""

import hashlib
import importlib.resources
import logging
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib.resources.abc import Traversable
from typing import Any, TypeVar, cast

import numba
from numba.core import codegen, compiler, event

from kgtcat.seismo.cores import core_count

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Result = TypeVar("Result")

# Sums may be reordered, so that loops vectorise; NaN and infinity keep their meaning.
# But `isfinite` is optimised away: in a kernel, write `abs(x) < np.inf`.
_OPTIONS = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp", "nsz"}}
_NO_WRAPPERS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


class _OwnCopies(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Machine code that calls its own copies of other kernels.

    Each copy may order its sums differently, and numba would call whichever the process met first. Results
    would then differ in their last bits between a process that compiled them and one that loaded them.
    """

    def _optimize_final_module(self) -> None:
        super()._optimize_final_module()
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr" and "kgtcat" in function.name:
                function.linkage = "internal"


class _Compiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _OwnCopies(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _CompilingNotice(event.Listener):  # type: ignore[misc]
    """Tells a person who is watching, once, why nothing seems to happen."""

    is_due = True

    def on_start(self, started: Any) -> None:
        is_ours = started.data["dispatcher"].py_func.__module__.startswith("kgtcat.")
        if self.is_due and is_ours and sys.stderr.isatty():
            self.is_due = False
            logging.getLogger("kgtcat").info("Compiling numerical code. Later runs will start at once.")

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _CompilingNotice())


def _sources(folder: Traversable) -> Iterator[bytes]:
    for entry in sorted(folder.iterdir(), key=str):
        if entry.name.endswith(".py"):
            yield entry.read_bytes()
        elif entry.name != "__pycache__" and entry.is_dir():
            yield from _sources(entry)


_SOURCES_HASH = hashlib.sha256(b"".join(_sources(importlib.resources.files(__package__)))).hexdigest()


def _compile(function: Function, **options: Any) -> Function:
    options |= _OPTIONS | {"nogil": True, "no_cfunc_wrapper": True, "pipeline_class": _Compiler}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return cast(Function, numba.njit(**options)(function))
    # Numba watches only a kernel's own file, and after an update would keep old code of those that it calls.
    with suppress(AttributeError):
        compiled._cache._cache_file._source_stamp = _SOURCES_HASH
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function, cached on disk and free of the interpreter lock."""
    return _compile(function)


def lean(function: Function) -> Function:
    """Compile a kernel that allocates nothing, and so is spared the counting of references."""
    return _compile(function, _nrt=False)


def inner(function: Function) -> Function:
    """Compile a lean kernel that only other kernels call, in a fraction of the time. Python cannot call it."""
    return cast(Function, numba.njit(**_OPTIONS, **_NO_WRAPPERS, _nrt=False)(function))


def inlined(function: Function) -> Function:
    """Compile a small function into its callers."""
    return _compile(function, inline="always")


def on_all_cores(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Call `work` on each item in threads, and give the results in order."""
    pending = list(items)
    if len(pending) <= 1 or core_count() == 1:
        return [work(item) for item in pending]
    pool = ThreadPoolExecutor(core_count())
    try:
        return list(pool.map(work, pending))
    finally:
        pool.shutdown(cancel_futures=True)  # Ctrl-C waits only for the items under way.
