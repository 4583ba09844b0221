"""Keeps the timelines of the days in view level with the record."""

from collections import OrderedDict
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from threading import Lock

from events.errors import Damaged
from events.record.store import Store, decode_row
from events.support.text import Note
from projections.viewer.background import Background, Rank
from projections.viewer.timeline import Timeline

_DAYS_KEPT = 4
# A request waits for this many commands to be read. Further behind than that, it answers from what there is.
_WAITED_COMMANDS = 25_000
_WAIT_S, _FIRST_LOOK_S = 10.0, 0.2


class _Day:
    def __init__(self, store: Store, day: str) -> None:
        self.store, self.day = store, day
        self.timeline, self.lock = Timeline(day), Lock()
        self.work: Future[None] | None = None

    def read_to(self, last: int) -> None:
        try:
            for page in self.store.whole_pages(self.day, self.timeline.seq + 1, last):
                with self.lock:
                    for row in page:
                        self.timeline.add((row[0], *decode_row(self.day, row)))
        except Damaged as error:
            self.timeline.damage = (
                f"{Note(str(error)).sentence()} The chart and the lists end at seq {self.timeline.seq}."
            )


class Timelines:
    def __init__(self, store: Store, background: Background) -> None:
        self._store, self._background = store, background
        self._days: OrderedDict[str, _Day] = OrderedDict()
        self._lock = Lock()

    @contextmanager
    def of(self, day: str) -> Iterator[Timeline]:
        """The day's timeline, as far as it has been read. It holds still inside the block."""
        last = self._store.head(day).seq
        with self._lock:
            kept = self._days[day] = self._days.get(day) or _Day(self._store, day)
            self._days.move_to_end(day)
            if len(self._days) > _DAYS_KEPT:
                self._days.popitem(last=False)
            behind = 0 if kept.timeline.damage else last - kept.timeline.seq
            if behind > 0 and (kept.work is None or kept.work.done()):
                kept.work = self._background.submit(Rank.TIMELINE, lambda: kept.read_to(last))
            work = kept.work
        wait_s = _WAIT_S if behind <= _WAITED_COMMANDS else _FIRST_LOOK_S if behind == last else 0
        if behind > 0 and work is not None and self._background.finishes(work, wait_s):
            work.result()
        with kept.lock:
            yield kept.timeline
