# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a sweep's tasks run: in this process, on local processes, or on a Dask cluster."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from multiprocessing import resource_tracker
from typing import Any, NamedTuple

from ..dsp.checks import whole_number

MAX_WORKERS = 4096
_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2.0
_ORPHAN_SECONDS = 0.2
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Workers(NamedTuple):
    """`start(function, *arguments)` begins a task and returns a function that awaits its result.

    `window()` is the number of started tasks that keeps every core busy.
    """

    start: Callable[..., Callable[[], Any]]
    window: Callable[[], int]


def _end_with(parent: int) -> None:
    """Makes a worker follow a parent that is killed, instead of waiting for tasks for ever."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_ORPHAN_SECONDS)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _processes(count: int) -> Iterator[Workers]:
    """Unlike the standard pool, loky needs no __main__ guard, and can send a script's functions."""
    from joblib.externals import loky

    pool = loky.ProcessPoolExecutor(
        count, initializer=_end_with, initargs=(os.getpid(),), env=_ONE_THREAD
    )
    resource_tracker.ensure_running()  # its start would undo the mask below

    def start(*task: Any) -> Callable[[], Any]:
        # Ctrl-C is for this process to act on. The workers start here, and inherit the mask.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            return pool.submit(*task).result
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    try:
        yield Workers(start, lambda: 3 * count)
    except loky.BrokenProcessPool as error:
        raise OSError("a worker process died; run the sweep again to resume it") from error
    finally:
        pool.shutdown(kill_workers=True)


def _run_packed(task: bytes) -> Any:
    """Dask hangs on a task that a worker cannot unpickle. Here that is the task's own error."""
    return pickle.loads(task)()


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    from distributed import Client, KilledWorker

    # After Dask, which needs it too, so that a missing Dask is the error.
    from cloudpickle import dumps  # isort: skip

    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise OSError(f"no Dask scheduler answers at {address}") from error
    threads, counted_at = 0, -_RECOUNT_SECONDS

    def start(function: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
        return client.submit(_run_packed, dumps(partial(function, *arguments)), pure=False).result

    def window() -> int:
        nonlocal threads, counted_at
        if time.monotonic() - counted_at >= _RECOUNT_SECONDS:
            threads, counted_at = sum(client.nthreads().values()), time.monotonic()
        return 3 * max(threads, 1)

    with client:
        if not client.nthreads():
            print(f"waiting for a worker to join {address}", file=sys.stderr)
        try:
            # Dask runs a lost worker's tasks again, and a task's result depends on nothing else.
            yield Workers(start, window)
        except (KilledWorker, CancelledError, ImportError) as error:
            raise OSError(
                f"the cluster at {address} lost a task ({error}); its scheduler and workers must "
                "all be up, and have gr-intforce and any module that a method comes from. Run the "
                "sweep again to resume it"
            ) from error


def open_workers(
    workers: int | None, scheduler: str | None, batches: int
) -> AbstractContextManager[Workers]:
    """A Dask cluster if `scheduler` is given, or else `workers` local cores (all, by default).

    If there is but one of the sweep's `batches`, it runs in this process.
    """
    if scheduler is not None:
        if workers is not None:
            raise ValueError("give workers or a scheduler, not both: a cluster has its own workers")
        return _cluster(scheduler)
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    count = cores if workers is None else whole_number("workers", workers, 1, MAX_WORKERS)
    # A daemon is a worker of the caller's own pool, which has the cores busy already.
    if min(count, batches) == 1 or multiprocessing.current_process().daemon:
        return nullcontext(Workers(partial, lambda: 1))
    return _processes(min(count, batches))
