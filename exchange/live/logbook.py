"""Standard output and error for a process that must not stop when nobody reads them.

A write to a full pipe waits, and one to a closed pipe or a full disk raises. So lines go into a queue, and a
thread writes them. What cannot be written is dropped, and counted in the next line that can.
"""

import io
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from queue import SimpleQueue

from events.support.text import Note

_LINES_KEPT = 1000
_LAST_WORDS_S = 1


class _Logbook(io.StringIO):
    def __init__(self, descriptor: int) -> None:
        super().__init__()
        self._descriptor, self._unfinished, self._lost = descriptor, "", 0
        self._lines: SimpleQueue[str | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._drain, name="logbook", daemon=True)
        self._thread.start()

    def write(self, text: str) -> int:
        *lines, self._unfinished = (self._unfinished + text).split("\n")
        for line in lines:
            if self._lines.qsize() < _LINES_KEPT:
                self._lines.put(line)
            else:
                self._lost += 1
        return len(text)

    def _drain(self) -> None:
        while (line := self._lines.get()) is not None:
            lost = self._lost
            notice = Note(f"{lost:,} lines of this log could not be written", "warning")
            unwritten = (f"{notice}\n{line}\n" if lost else f"{line}\n").encode(errors="backslashreplace")
            try:
                while unwritten:
                    unwritten = unwritten[os.write(self._descriptor, unwritten) :]
                self._lost -= lost
            except OSError:
                self._lost += 1

    def finish(self) -> None:
        self._lines.put(None)
        self._thread.join(_LAST_WORDS_S)


@contextmanager
def output_that_never_waits() -> Iterator[None]:
    with ExitStack() as stack:
        for stream, redirect in ((sys.stdout, redirect_stdout), (sys.stderr, redirect_stderr)):
            # A stream that is only in memory has no descriptor, and never waits.
            with suppress(AttributeError, OSError, ValueError):
                logbook = _Logbook(stream.fileno())
                stack.callback(logbook.finish)
                stack.enter_context(redirect(logbook))
        yield
