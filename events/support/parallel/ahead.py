"""Letting a second core work ahead: it runs a generator, while this process takes the items from a pipe."""

import os
import pickle
import select
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, NoReturn, TypeVar

from events.errors import BoxreplayError

T = TypeVar("T")
_PIPE_BYTES = 2**20
_STOPS = {signal.SIGINT, signal.SIGTERM}


def has_second_core() -> bool:
    return (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1) > 1


@contextmanager
def ahead(items: Iterator[T], *, worthwhile: bool = True) -> Iterator[Iterator[T]]:
    """The same items, and the same error after them, if there is one. They must pickle.

    It forks, since a spawned process would spend on imports much of what it was to save. So call it before any
    database is opened or any lock is taken. Where forking is unsafe or of no use, the work is done here.
    """
    if not (worthwhile and hasattr(os, "fork") and has_second_core() and threading.active_count() == 1):
        yield items
        return
    reading, writing = os.pipe()
    _widen(writing)
    sys.stdout.flush()
    sys.stderr.flush()
    # The child never takes these. This process answers them, and ends the child as it unwinds.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)
    child = None
    with open(reading, "rb") as pipe:
        try:
            with suppress(OSError):
                child = os.fork()
            if child == 0:
                pipe.close()
                _send(items, writing)
            os.close(writing)
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            yield _received(pipe) if child else items
        finally:
            if child:
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)


def _widen(descriptor: int) -> None:
    """So that neither side waits for the other at every item. Only Linux can."""
    import fcntl

    with suppress(AttributeError, OSError):
        fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


def _send(items: Iterator[object], descriptor: int) -> NoReturn:
    try:
        threading.Thread(target=_leave_with_parent, args=(descriptor,), daemon=True).start()
        with open(descriptor, "wb") as pipe:
            ending: BaseException = StopIteration()
            try:
                for item in items:
                    pickle.dump(item, pipe, pickle.HIGHEST_PROTOCOL)
                    pipe.flush()
            except (BoxreplayError, OSError) as error:
                ending = error
            except Exception:
                ending = RuntimeError(f"in the second process:\n{traceback.format_exc()}")
            pickle.dump(ending, pipe)
    finally:
        # Not by unwinding, which would run the parent's clean-up a second time.
        os._exit(0)


def _leave_with_parent(descriptor: int) -> None:
    """A parent that is killed closes the pipe, and the child may be waiting for input that never comes."""
    watch = select.poll()
    watch.register(descriptor, select.POLLERR | select.POLLHUP)
    watch.poll()
    os._exit(0)


def _received(pipe: BinaryIO) -> Iterator[T]:
    while True:
        try:
            item = pickle.load(pipe)
        except (EOFError, pickle.UnpicklingError):
            raise BoxreplayError("the process that was reading ahead died, perhaps for lack of memory") from None
        if isinstance(item, StopIteration):
            return
        if isinstance(item, BaseException):
            raise item
        yield item
