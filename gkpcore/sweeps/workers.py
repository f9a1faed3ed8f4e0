"""Where batches of shots run: in this process, in local worker processes, or on a Dask `cluster`."""

import math
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Collection
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import AbstractContextManager, closing
from typing import Any, NamedTuple, TypeVar

from gkpcore._types import integer, real
from gkpcore.experiment import Point
from gkpcore.results.rows import Run
from gkpcore.sweeps.values import number

Result = TypeVar("Result")
MAX_WORKERS = 512
WORKERS, SCHEDULER = "GKPCORE_WORKERS", "GKPCORE_SCHEDULER"  # Variables that set the arguments' defaults.
WORKER_TIMEOUT = 60.0  # Seconds for which a cluster may have no worker.
_THREAD_LIMITS = (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def require_known_settings(point: Point) -> None:
    """Raise on a worker with older code, which would unpickle a setting that it lacks, and ignore it."""
    unknown = set(vars(point)) - set(dir(Point)) - set(point.settings)
    if unknown:
        raise ValueError(
            f"A worker does not know the setting {min(unknown)}. Install the same gkpcore everywhere."
        )


class Batch(NamedTuple):
    """The shots of a point that have these `numbers`."""

    point: Point
    numbers: range


def run_batch(batch: Batch) -> Run:
    """Run and time one batch."""
    point, numbers = batch
    require_known_settings(point)
    start = time.perf_counter()
    outcomes = point.run(numbers.start, len(numbers))
    return Run(numbers.start, outcomes, time.perf_counter() - start)


class Pool:
    """Runs each batch at once, in this process. The other pools have the same methods."""

    def size(self) -> int:
        """Return how many batches can run at a time."""
        return 1

    def capacity(self, size: int) -> int:
        """Return how many batches to keep handed out, given the `size`, so that no worker waits."""
        return 1 if size == 1 else size + 1

    def submit(self, function: Callable[..., Result], *arguments: Any) -> "Future[Result]":
        """Start a batch: a call of one of gkpcore's module-level functions."""
        future: Future[Result] = Future()
        future.set_result(function(*arguments))
        return future

    def wait(self, futures: "Collection[Future[Result]]", *, overdue: bool = False) -> "set[Future[Result]]":
        """Wait up to a second, and return the batches that are done. `overdue` says that time is up."""
        return wait(futures, timeout=1, return_when=FIRST_COMPLETED).done

    def lost_worker(self, error: BaseException) -> bool:
        """Return whether a batch failed because its worker died, so that it can be run again."""
        return False

    def close(self) -> None:
        """Stop all work."""


def _start_worker(parent: int) -> None:
    import psutil

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent answers Ctrl-C.

    def follow() -> None:
        while os.getppid() == parent and psutil.pid_exists(parent):
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=follow, daemon=True).start()


class _LocalPool(Pool):
    """Worker processes. loky starts them without importing the caller's script again."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._executor = self._start()

    def _start(self) -> Any:
        import loky

        environment = dict.fromkeys(_THREAD_LIMITS, "1")
        return loky.ProcessPoolExecutor(
            self._workers, initializer=_start_worker, initargs=(os.getpid(),), env=environment
        )

    def size(self) -> int:
        return self._workers

    def submit(self, function: Callable[..., Result], *arguments: Any) -> "Future[Result]":
        try:
            return self._executor.submit(function, *arguments)
        except BrokenExecutor:
            self.close()
            self._executor = self._start()
            return self.submit(function, *arguments)

    def lost_worker(self, error: BaseException) -> bool:
        return isinstance(error, BrokenExecutor)

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)


def default_workers() -> int:
    """Return the number of cores that this process may use."""
    import loky

    return loky.cpu_count()


def count_workers(workers: int | None) -> int:
    """Check the number of local workers, or choose it."""
    may_start_processes = not multiprocessing.current_process().daemon
    if workers is None and os.environ.get(WORKERS):
        workers = number(WORKERS, os.environ[WORKERS])
    if workers is None:
        return default_workers() if may_start_processes else 1
    workers = integer("workers", workers, 1, MAX_WORKERS)
    if workers > 1 and not may_start_processes:
        raise ValueError("A worker of a multiprocessing.Pool cannot start workers of its own. Use workers=1.")
    return workers


def choose_pool(
    workers: int | None, scheduler: Any, timeout: float
) -> Callable[[], AbstractContextManager[Pool]]:
    """Check the arguments at once, and return a function that opens their pool when there is work for it."""
    if workers is not None and scheduler:
        raise ValueError("Give workers or a scheduler, not both: a scheduler has its own workers.")
    if workers is None:
        scheduler = scheduler or os.environ.get(SCHEDULER)
    count, timeout = count_workers(workers), real("worker_timeout", timeout, 0, math.inf)

    def open_pool() -> AbstractContextManager[Pool]:
        if scheduler:
            from gkpcore.sweeps.cluster import DaskPool

            return closing(DaskPool(scheduler, timeout))
        return closing(_LocalPool(count) if count > 1 else Pool())

    return open_pool
