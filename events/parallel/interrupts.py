"""Ctrl-C reaches the whole process group, and a child that is still starting would answer it with a traceback."""

import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing import resource_tracker
from typing import TypeVar

T = TypeVar("T")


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
