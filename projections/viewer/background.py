"""Long work, run beside the requests without slowing them.

The database driver gives up Python's interpreter lock for every row, and has to win it back from any busy thread.
A seek that ran beside a verification would therefore take seconds. So work has a rank, and before each SQL
statement it waits until nothing of a more urgent rank is running. That is also where it learns to stop.
"""

import threading
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import IntEnum
from time import monotonic
from typing import Any, Generic, TypeVar

from sqlalchemy import Connection, Engine, event
from starlette.types import ASGIApp, Receive, Scope, Send

T = TypeVar("T")
# Work still creeps on under a steady stream of requests.
_LONGEST_PAUSE_S = 0.5
# One request of a page tends to be followed at once by the next.
_LULL_S = 0.02
_STOP_S = 3
_this_thread = threading.local()


class Rank(IntEnum):
    REQUEST = 0
    TIMELINE = 1
    REPORT = 2
    ALERTS = 3
    VERIFICATION = 4
    AUDIT = 5


class Stopped(BaseException):
    """Unwinds work when the viewer stops. It is no `Exception`, so that no check takes it for a fault."""


class Background:
    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._running: Counter[Rank] = Counter()
        self._lanes = {rank: threading.Lock() for rank in Rank}
        self._unfinished: set[Future[Any]] = set()
        self._stopped = False
        self._last_request = 0.0
        # On every engine, since work may open a temporary copy of the store.
        if not event.contains(Engine, "before_cursor_execute", _before_statement):
            event.listen(Engine, "before_cursor_execute", _before_statement)

    def submit(self, rank: Rank, work: Callable[[], T]) -> Future[T]:
        """Work of one rank runs one piece at a time."""
        future: Future[T] = Future()
        with self._changed:
            self._unfinished = {each for each in self._unfinished if not each.done()} | {future}
        threading.Thread(target=self._run, args=(rank, work, future), daemon=True).start()
        return future

    @contextmanager
    def running(self, rank: Rank, count: int = 1) -> Iterator[None]:
        self._count(rank, count)
        try:
            yield
        finally:
            self._count(rank, -count)

    def finishes(self, future: Future[T], within_s: float | None) -> bool:
        """A request waits for work, and meanwhile does not count as running."""
        with self.running(Rank.REQUEST, -1):
            return bool(wait([future], within_s).done)

    def stop(self) -> None:
        with self._changed:
            self._stopped = True
            self._changed.notify_all()
        wait(self._unfinished, _STOP_S)

    def _count(self, rank: Rank, change: int) -> None:
        with self._changed:
            self._running[rank] += change
            if rank == Rank.REQUEST:
                self._last_request = monotonic()
            self._changed.notify_all()

    def _run(self, rank: Rank, work: Callable[[], T], future: Future[T]) -> None:
        _this_thread.give_way = lambda: self._give_way(rank)
        try:
            with self._lanes[rank], self.running(rank):
                future.set_result(work())
        except (Exception, Stopped) as error:
            future.set_exception(error)

    def _give_way(self, rank: Rank) -> None:
        deadline = monotonic() + _LONGEST_PAUSE_S
        with self._changed:
            while not self._stopped:
                outranked = any(count > 0 for other, count in self._running.items() if other < rank)
                until = deadline if outranked else min(deadline, self._last_request + _LULL_S)
                if (pause := until - monotonic()) <= 0:
                    break
                self._changed.wait(pause)
        if self._stopped:
            raise Stopped


@dataclass
class Run(Generic[T]):
    """`subject` is how the days stood as it began. `is_seen` once it has been found finished."""

    subject: Any
    future: Future[T]
    is_seen: bool = False
    finished_at: str | None = None


class Kept(Generic[T]):
    """The last run of each piece of work of one kind, of the `most` that were last asked for."""

    def __init__(self, background: Background, rank: Rank, most: int | None = None) -> None:
        self._background, self._rank, self._most = background, rank, most
        self._runs: dict[Hashable, Run[T]] = {}
        self._lock = threading.Lock()

    def last(self, key: Hashable) -> Run[T] | None:
        return self._runs.get(key)

    def run(
        self, key: Hashable, subject: object, work: Callable[[], T], *, start: bool = True, again: bool = False
    ) -> Run[T] | None:
        """A result is given once even if its subject has changed meanwhile, or a live day would never get one."""

        def timed() -> T:
            try:
                return work()
            finally:
                fresh.finished_at = datetime.now(UTC).isoformat(timespec="seconds")

        with self._lock:
            run = self._runs.get(key)
            is_spent = run is None or (
                run.is_seen and (run.subject != subject or run.future.exception() is not None)
            )
            if start and (is_spent or (again and run is not None and run.future.done())):
                run = fresh = Run[T](subject, Future())
                run.future = self._background.submit(self._rank, timed)
            if run is not None:
                run.is_seen = run.future.done()
                self._runs.pop(key, None)
                self._runs[key] = run
            if self._most is not None and len(self._runs) > self._most:
                del self._runs[next(iter(self._runs))]
        return run

    def result(
        self, key: Hashable, subject: object, work: Callable[[], T], wait_s: float | None, *, again: bool = False
    ) -> T | None:
        """None if it takes longer than that; ask again."""
        run = self.run(key, subject, work, again=again)
        if run is None or not self._background.finishes(run.future, wait_s):
            return None
        run.is_seen = True
        return run.future.result()


class RequestsFirst:
    """Counts each request as running, from as early as it can."""

    def __init__(self, app: ASGIApp, background: Background) -> None:
        self.app, self.background = app, background

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self.background.running(Rank.REQUEST, 1 if scope["type"] == "http" else 0):
            await self.app(scope, receive, send)


def _before_statement(connection: Connection, *_: object) -> None:
    give_way = getattr(_this_thread, "give_way", None)
    # A pause inside a write would hold up a live exchange that shares the store.
    if give_way is not None and not connection.get_execution_options().get("writes"):
        give_way()
