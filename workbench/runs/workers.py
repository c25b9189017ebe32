"""Spreading tasks over local processes or a Dask cluster. Results never depend on which."""

import itertools
import os
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from workbench.errors import InputError, WorkbenchError, missing_extra, quoted
from workbench.work import Mapper, Outcome, Task, serial

# Each worker has a core, so libraries that would start a thread for every core must not.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_QUEUED_PER_WORKER = 4
_SECONDS_BEFORE_PROCESSES = 5
_SECONDS_WORTH_SENDING = 0.1


@dataclass(frozen=True)
class Workers:
    """`many` is for tasks of a second or more. `few` is for those that may not repay starting a process."""

    many: Mapper = serial
    few: Mapper = serial


@contextmanager
def workers(jobs: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    """`jobs` local cores, by default all, or a Dask scheduler. Processes start when first used."""
    import loky

    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs: expected 1 or more, found {jobs}")
    cores = loky.cpu_count()
    jobs = min(jobs or cores, 4 * cores, 60)  # Windows can wait on 61 processes at most
    with _threads(min(jobs, cores)):
        if scheduler is not None:
            with _cluster(scheduler) as mapper:
                yield Workers(mapper, mapper)
        elif jobs == 1:
            yield Workers()
        else:
            with _processes(jobs) as mapper:
                yield Workers(mapper, _once_it_pays(mapper))


@contextmanager
def _threads(count: int) -> Iterator[None]:
    """The engine gets `count` threads. BLAS gets one, as its sums depend on their number."""
    from threadpoolctl import threadpool_limits

    from workbench.engine.threads import limit_threads

    limit_threads(count)
    try:
        with threadpool_limits(1, user_api="blas"):
            yield
    finally:
        limit_threads(None)


@contextmanager
def _processes(jobs: int) -> Iterator[Mapper]:
    # loky starts fresh interpreters without importing __main__, so scripts and notebooks need no guard.
    import loky

    pool = loky.ProcessPoolExecutor(jobs, env=_ONE_THREAD, initializer=_follow, initargs=(os.getpid(),))
    try:
        yield _mapper(pool.submit, lambda: jobs)
    except loky.BrokenProcessPool:
        raise WorkbenchError(
            "A worker process died, most likely for lack of memory. Try again with --resume and fewer --jobs."
        ) from None
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def _cluster(address: str) -> Iterator[Mapper]:
    try:
        from distributed import Client, KilledWorker
        from distributed.comm import CommClosedError
    except ImportError:
        raise missing_extra("cluster", "--scheduler") from None
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answered at {quoted(address)} ({error}).\n"
            "Start one with `dask scheduler`, and pass the address that it prints."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise InputError(
                f"--scheduler: it has no workers. Start some with `dask worker {address}`."
            ) from None
        try:
            yield _mapper(partial(client.submit, pure=False), lambda: sum(client.nthreads().values()))
        except (KilledWorker, CommClosedError, CancelledError) as error:
            raise WorkbenchError(
                f"The cluster failed ({error}). Once it is back, add --resume to the same command."
            ) from None


def _mapper(submit: Callable[..., Any], capacity: Callable[[], int]) -> Mapper:
    def mapped(function: Callable[[Task], Outcome], tasks: Iterable[Task], /) -> Iterator[Outcome]:
        # Only a few tasks wait at a time, so memory does not grow with their number.
        futures = (submit(_on_one_core, _Opaque(function, task)) for task in tasks)
        waiting = deque(itertools.islice(futures, _QUEUED_PER_WORKER * max(capacity(), 1)))
        while waiting:
            outcome = waiting.popleft().result()
            waiting.extend(itertools.islice(futures, 1))
            yield outcome

    return mapped


def _once_it_pays(parallel: Mapper) -> Mapper:
    """Works in this process until the tasks have proved slow enough to be worth sending elsewhere."""
    spent = 0.0

    def mapped(function: Callable[[Task], Outcome], tasks: Iterable[Task], /) -> Iterator[Outcome]:
        nonlocal spent
        remaining = iter(tasks)
        for task in remaining:
            if spent > _SECONDS_BEFORE_PROCESSES:
                yield from parallel(function, itertools.chain([task], remaining))
                return
            began = time.perf_counter()
            outcome = function(task)
            took = time.perf_counter() - began
            spent += took if took > _SECONDS_WORTH_SENDING else 0
            yield outcome

    return mapped


class _Opaque:
    """A call in a wrapper that Dask does not look inside, as it would a tuple or a dataclass."""

    def __init__(self, function: Callable[[Any], Any], task: Any) -> None:
        self.function, self.task = function, task


def _on_one_core(call: _Opaque) -> Any:
    with _threads(1):
        return call.function(call.task)


def _follow(parent: int) -> None:
    """Leaves Ctrl-C to the parent, and ends this worker if the parent is killed."""
    import signal
    import threading

    def watch() -> None:
        import psutil

        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(1)

    def watch_then_exit() -> None:
        try:
            watch()
        finally:
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch_then_exit, daemon=True).start()
