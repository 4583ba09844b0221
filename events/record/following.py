"""Reading a record while it is being written.

A writer commits rows together with the day's head, and begins a day only when the day before has stopped. So a
reader that looks for a later day first, and then reads up to the head, misses nothing.

A record only grows. To notice if it does anything else, a `Tail` looks at the last row that it read each time it
reads on. It also keeps eight bytes for each row, and goes round the old rows comparing them, in a small share of
its time. It checks no hash: that is for `verify --follow`.
"""

import logging
import time
from array import array
from collections.abc import Iterator
from itertools import takewhile
from typing import Any, NamedTuple

from events.errors import BoxreplayError, InputError
from events.record.bundles.format import encode_line
from events.record.chain import DayHeader, Row, understood
from events.record.databases.connecting import Unreachable
from events.record.entries import entries_of
from events.record.store import PAGE_ROWS, Store
from events.vocabulary.commands import Command
from events.vocabulary.events import Event

log = logging.getLogger("boxreplay")
POLL_S = 0.1
_RECONNECT_S = 0.5
_REREADING_SHARE, _REREADING_SLICE_S, _BETWEEN_ROUNDS_S = 0.2, 0.03, 0.5


class RecordChanged(BoxreplayError):
    """What was committed is no longer there as it was. A command that follows a day exits 1 for it."""

    exit_code = 1

    def __init__(self, day: str, seq: int, detail: str) -> None:
        super().__init__(f"the record of {day} has changed at seq {seq}: {detail}")
        self.day, self.seq, self.detail = day, seq, detail


class Page(NamedTuple):
    """Some rows of one day, at least one, that follow the page before. A new day begins with seq 1."""

    header: DayHeader
    rows: list[Row]

    def entries(self) -> list[tuple[int, Command, list[Event]]]:
        return list(entries_of(self.header.day, self.rows))


def follow(store: Store, day: str | None = None) -> Iterator[Page | None]:
    """Pages without end, and None each time that there is nothing new, before it sleeps."""
    tail = Tail(store, day)
    while True:
        if page := tail.read():
            understood(page.header)
        yield page
        if page is None:
            time.sleep(POLL_S)


class _PatientStore(Store):
    """The same open store, whose reads wait for a database that has gone away, and then ask again."""

    def __init__(self, store: Store) -> None:
        vars(self).update(vars(store))

    def _fetch(self, sql: str, *parameters: object) -> list[Any]:
        causes: set[str] = set()
        drops = self.database.drops
        while True:
            try:
                rows = super()._fetch(sql, *parameters)
            except Unreachable as error:
                if str(error) not in causes:
                    causes.add(str(error))
                    log.warning("the database cannot be read; trying again until it is back. %s", error)
                time.sleep(_RECONNECT_S)
            else:
                if causes or self.database.drops != drops:
                    log.warning("the connection to the database was lost, and is back. Old rows are read again")
                return rows


class Tail:
    """Reads from the start of `day`, or of the store's last day, and goes on into each day after it.

    With `reread` it is a watch on the record, and waits for a database that is down rather than forget what it
    has read. So does whatever else is read through its `store`. Otherwise it never sleeps, and a StoreError leaves
    it where it was.
    """

    def __init__(self, store: Store, day: str | None = None, *, reread: bool = True) -> None:
        if store.is_bundle:
            raise InputError(f"{store.name} holds bundles, which never grow; only a store can be followed")
        self.store, self._rereads = _PatientStore(store) if reread else store, reread
        self._first_day = store.find_day(day) if day else max(store.days(), default=None)
        self.header: DayHeader | None = None
        self.seq, self._hash = 0, b""
        # How many committed rows of the day were still unread at the last look.
        self.behind = 0
        self._seen: list[tuple[DayHeader, array[int]]] = []
        self._round, self._reread_at = (0, 0), 0.0

    def read(self, limit: int = PAGE_ROWS) -> Page | None:
        """The next rows, or None if there are none yet. Raises RecordChanged."""
        if self._rereads and self._seen and time.monotonic() >= self._reread_at:
            self._reread()
        if self.header is None:
            first = self._first_day or min(self.store.days(), default=None)
            return None if first is None else self._take(self._header(first), 0, limit)
        day = self.header.day
        later = min((each for each in self.store.days() if each > day), default=None)
        if self.store.hash_at(day, self.seq) != self._hash:
            self._compare_all()
            raise RecordChanged(day, self.seq, "the last row that was read is gone, or has another hash")
        page = self._take(self.header, self.seq, limit)
        return page if page or later is None else self._take(self._header(later), 0, limit)

    def _header(self, day: str) -> DayHeader:
        if (header := self.store.find_header(day)) is None:
            raise RecordChanged(day, 1, "its header is gone")
        return header

    def _take(self, header: DayHeader, after: int, limit: int) -> Page | None:
        day, head = header.day, self.store.find_head(header.day)
        if head is None or head.seq < after or (head.seq == after and head.hash.encode() != self._hash):
            raise RecordChanged(
                day, min(after, head.seq + 1) if head else 1, "its head is gone, or has moved back"
            )
        if head.seq == after:
            self.behind = 0
            return None
        rows = next(self.store.pages(day, after + 1, min(head.seq, after + limit)), [])
        if rows and rows[-1][0] != after + len(rows):
            rows = [row for _, row in takewhile(lambda pair: pair[0] == pair[1][0], enumerate(rows, after + 1))]
        if not rows:
            raise RecordChanged(day, after + 1, "the row is missing")
        self.header, self.seq, self._hash, self.behind = header, rows[-1][0], rows[-1][4], head.seq - rows[-1][0]
        if self._rereads:
            if not after:
                self._seen.append((header, array("q")))
            self._seen[-1][1].extend(_marks(rows))
        return Page(header, rows)

    def _reread(self) -> None:
        """Goes on with the round for a moment, and then rests in proportion."""
        start, rest = time.monotonic(), 0.0
        while not rest and time.monotonic() - start < _REREADING_SLICE_S:
            number, after = self._round
            header, marks = self._seen[number]
            self._compare(header, marks, after)
            if after + PAGE_ROWS < len(marks):
                self._round = number, after + PAGE_ROWS
            elif number + 1 < len(self._seen):
                self._round = number + 1, 0
            else:
                self._round, rest = (0, 0), _BETWEEN_ROUNDS_S
        self._reread_at = start + max(rest, (time.monotonic() - start) / _REREADING_SHARE)

    def _compare_all(self) -> None:
        """Names the first row that changed, where a day has been chained anew from there."""
        for header, marks in self._seen[-1:]:
            for after in range(0, len(marks), PAGE_ROWS):
                self._compare(header, marks, after)

    def _compare(self, header: DayHeader, marks: "array[int]", after: int) -> None:
        if not after and self.store.find_header(header.day) != header:
            raise RecordChanged(header.day, 1, "its header is not the one that was read")
        then = marks[after : after + PAGE_ROWS]
        now = _marks(list(self.store.rows(header.day, after + 1, after + len(then))))
        if now != then:
            same = next((n for n, pair in enumerate(zip(then, now, strict=False)) if pair[0] != pair[1]), len(now))
            raise RecordChanged(header.day, after + same + 1, "a row that was already read is changed or gone")


def _marks(rows: list[Row]) -> "array[int]":
    # Python hashes bytes with SipHash, under a key that is drawn afresh for each process.
    return array("q", map(hash, map(encode_line, rows)))
