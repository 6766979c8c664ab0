"""Batches of work, run in order on this machine's cores or on a Dask cluster."""

import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from kgtcat.about import software
from kgtcat.errors import KgtcatError

Item = TypeVar("Item")
Result = TypeVar("Result")
Submit = Callable[..., Any]

CONNECT_TIMEOUT_S = 10
MAX_LOCAL_BATCHES = 4  # Kernels use all cores by themselves; more batches at once would only take memory.


def track(items: Iterable[Item], description: str, total: int | None = None) -> Iterable[Item]:
    """The items, with a progress bar where a person is watching."""
    if not sys.stderr.isatty():
        return items
    from rich import console, progress

    return progress.track(items, description, total, console=console.Console(stderr=True), transient=True)


def map_batches(
    work: Callable[[Item], Result],
    batches: Iterable[Item],
    description: str,
    total: int | None = None,
    scheduler: str | None = None,
) -> Iterator[Result]:
    """Each batch's result, in order. Only a few batches are held at a time."""
    with _cluster(scheduler) if scheduler else _threads() as (submit, width):
        yield from track(_in_order(submit, width, work, batches), description, total)


def one_behind(work: Callable[[Item], Result], batches: Iterable[Item]) -> list[Result]:
    """Each batch's result, worked out in turn while the next batch is being made."""
    with ThreadPoolExecutor(1) as pool:
        return list(_in_order(pool.submit, 1, work, batches))


def _in_order(
    submit: Submit, width: int, work: Callable[[Item], Result], batches: Iterable[Item]
) -> Iterator[Result]:
    running: deque[Any] = deque()
    for batch in batches:
        running.append(submit(work, batch))
        if len(running) > width:
            yield running.popleft().result()
    while running:
        yield running.popleft().result()


@contextmanager
def _threads() -> Iterator[tuple[Submit, int]]:
    from kgtcat.seismo.cores import core_count

    width = min(core_count(), MAX_LOCAL_BATCHES)
    pool = ThreadPoolExecutor(width)
    try:
        yield pool.submit, width
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Submit, int]]:
    try:
        import distributed
    except ImportError:
        raise KgtcatError("--scheduler needs Dask.", 'Install it with: pip install ".[cluster]"') from None
    try:
        client = distributed.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        remedy = "Start one with `dask scheduler`, check the address, or leave out --scheduler."
        raise KgtcatError(f"no Dask scheduler answers at {address}.", remedy) from error

    # Batches are large on purpose: a worker need not see the catalog's folder.
    warnings.filterwarnings("ignore", "Sending large graph")

    def submit(work: Callable[[Item], Result], batch: Item) -> Any:
        return client.submit(_call, _Parcel(work, batch), pure=False)

    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_TIMEOUT_S)
        except TimeoutError as error:
            remedy = f"Start some with `dask worker {address}`."
            raise KgtcatError(f"the scheduler at {address} has no workers.", remedy) from error
        if set(client.run(software).values()) != {software()}:
            raise KgtcatError("the workers run another kgtcat than this one.", "Install the same everywhere.")
        try:
            yield submit, 2 * sum(client.nthreads().values())
        except (distributed.KilledWorker, distributed.client.FutureCancelledError) as error:
            remedy = "See the scheduler's log, and run the command again."
            raise KgtcatError(f"the cluster at {address} lost the work.", remedy) from error


class _Parcel:
    """Hides a batch from Dask, which would read its tuples and strings as tasks and keys."""

    def __init__(self, work: Callable[[Any], Any], batch: object) -> None:
        self.work, self.batch = work, batch


def _call(parcel: _Parcel) -> Any:
    return parcel.work(parcel.batch)
