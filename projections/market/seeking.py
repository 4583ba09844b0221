"""The market around one series or strategy, just before any event of a day.

It follows the rows that name the series, from the day's start, and the few that concern the whole market. So it
rests on the record alone, and on no checkpoint. It leaves copies behind as it goes, for the next question.
"""

import pickle
from bisect import bisect_right
from functools import lru_cache

from events.record.chain import rules_in
from events.record.entries import decode_row
from events.record.search import has_command, has_series, sifted_rows
from events.record.store import Store
from events.vocabulary import commands as c
from events.vocabulary.events import Event
from events.vocabulary.stored import Entry
from events.vocabulary.values import series_in
from projections.market.follower import Market

# Only these have an event that the follower needs and that names no series.
_OF_THE_WHOLE_MARKET = has_command(
    c.StartDay,
    c.ListSeries,
    c.SetParticipant,
    c.SetEnabled,
    c.Connect,
    c.SetProtection,
    c.OpenClass,
    c.HaltClass,
    c.CloseMarket,
    c.LuldState,
    c.UnderlyingQuote,
)
_ROWS_BETWEEN_COPIES, _INSTRUMENTS_KEPT = 2000, 16


class Markets:
    """For one thread at a time. It stays right while the day grows."""

    def __init__(self, store: Store, day: str) -> None:
        self.store, self.day = store, day
        self.rules = rules_in(store.header(day))
        self._walk = lru_cache(_INSTRUMENTS_KEPT)(lambda instrument: _Walk(store, day, instrument))

    def before(self, instrument: str, entry: Entry, index: int = 0) -> Market:
        """Before that event of the entry. Of the books, only the instrument's and its legs' are right.

        The market is the seeker's own: read it before the next question.
        """
        return self._walk(instrument).to(entry, index)


class _Walk:
    def __init__(self, store: Store, day: str, instrument: str) -> None:
        self._store, self._day = store, day
        self._clue = (
            _OF_THE_WHOLE_MARKET | has_series(*series_in(instrument)) if instrument else _OF_THE_WHOLE_MARKET
        )
        self._copies = [(0, pickle.dumps(Market(day, partial=True)))]
        self._restore(0)

    def _restore(self, number: int) -> None:
        self._seq, copy = self._copies[number]
        self._market: Market = pickle.loads(copy)
        # The events of `_seq`, and how many of them have been followed.
        self._events: list[Event] = []
        self._followed = self._rows_since_copy = 0

    def to(self, entry: Entry, index: int) -> Market:
        seq, _, events = entry
        nearest = bisect_right(self._copies, seq - 1, key=lambda copy: copy[0]) - 1
        is_past = self._seq > seq or (self._seq == seq and (not self._events or self._followed > index))
        if is_past or self._copies[nearest][0] > self._seq:
            self._restore(nearest)
        if self._seq < seq:
            try:
                self._follow_rows(seq - 1)
            except BaseException:
                self._restore(nearest)
                raise
            self._seq, self._events, self._followed = seq, events, 0
        self._market.apply(events[self._followed : index])
        self._followed = index
        return self._market

    def _follow_rows(self, last: int) -> None:
        market = self._market
        market.apply(self._events[self._followed :])
        for row in sifted_rows(self._store, self._day, self._clue, self._seq + 1, last):
            market.apply(decode_row(self._day, row)[1])
            self._rows_since_copy += 1
            # A deep book is copied less often, so that copies never cost much beside the following.
            if self._rows_since_copy > _ROWS_BETWEEN_COPIES + 10 * len(market.orders):
                self._rows_since_copy = 0
                if row[0] > self._copies[-1][0]:
                    self._copies.append((row[0], pickle.dumps(market)))
