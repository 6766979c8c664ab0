"""How kernels are compiled, and how they are spread over the cores."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar, cast

import numba

from kgtcat.seismo.cores import core_count

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Result = TypeVar("Result")

# Sums may be reordered, so that loops vectorise; NaN and infinity keep their meaning.
# But `isfinite` is optimised away: in a kernel, write `abs(x) < np.inf`.
_OPTIONS = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp", "nsz"}}
_NO_WRAPPERS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def _compile(function: Function, **options: Any) -> Function:
    options |= _OPTIONS | {"nogil": True, "no_cfunc_wrapper": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return cast(Function, numba.njit(**options)(function))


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
