"""Running one job for each of many days: in this process, over several, or on a Dask cluster."""

import gc
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from multiprocessing import get_context, resource_tracker
from typing import Any, TypeVar

from events.errors import BoxreplayError
from events.record.chain import RecordedDay

T = TypeVar("T")
# Takes the number of commands done since it was last called.
Progress = Callable[[int], None]
Job = Callable[[str, str, Progress | None], T]


def for_each_day(
    job: Job[T],
    days: Sequence[RecordedDay],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Iterator[T | BoxreplayError]:
    """`job(location, day, progress)` for each day, in order. A day that fails gives its error instead."""
    if scheduler is None and (jobs == 1 or len(days) < 2):
        yield from (attempt(job, day, progress) for day in days)
        return
    if scheduler is None:
        outcomes = _in_processes(job, days, jobs)
    else:
        from events.support.parallel.cluster import on_cluster

        outcomes = on_cluster(scheduler, partial(attempt, job), days)
    for outcome, day in zip(outcomes, days, strict=True):
        if progress is not None:
            progress(day.commands)
        yield outcome


def attempt(job: Job[T], day: RecordedDay, progress: Progress | None = None) -> T | BoxreplayError:
    try:
        return job(day.location, day.date, progress)
    except BoxreplayError as error:
        # Of the base class, which survives the way back from another process.
        return BoxreplayError(str(error))


def _in_processes(job: Job[T], days: Sequence[RecordedDay], jobs: int) -> Iterator[T | BoxreplayError]:
    with processes(min(jobs, len(days))) as pool:
        yield from pool.map(partial(attempt, job), days)


class _Pool(ProcessPoolExecutor):
    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        # This is where the pool starts its processes.
        with interrupts_held():
            return super().submit(interruptible, partial(fn, *args, **kwargs))


@contextmanager
def processes(count: int) -> Iterator[Executor]:
    # Spawned, not forked: a child must not inherit open database connections.
    pool = _Pool(count, get_context("spawn"), gc.set_threshold, gc.get_threshold())
    try:
        yield pool
    except BrokenExecutor:
        raise BoxreplayError("a worker process died, perhaps for lack of memory; try fewer --jobs") from None
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def interrupts_held() -> Iterator[None]:
    """A process spawned in here starts with Ctrl-C held back."""
    if os.name != "posix":
        yield
        return
    # Otherwise the first spawn starts the tracker, which lifts the mask.
    resource_tracker.ensure_running()
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def interruptible(task: Callable[[], T]) -> T:
    """Lets Ctrl-C into such a child for one task, which unwinds and so clears away its temporary files."""
    if os.name != "posix":
        return task()
    try:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
        return task()
    except KeyboardInterrupt:
        # Left pending, it also stops the tasks that are already queued.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        signal.raise_signal(signal.SIGINT)
        raise
    finally:
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
