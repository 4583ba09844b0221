"""One PIP: how it began, what was recorded while it ran, and its allocation as `explain` works it out."""

from itertools import islice
from typing import Any

from events.record.filters import EntryFilter
from events.record.store import Store
from events.vocabulary.events import Event, PipEnded, PipStarted, Trade
from events.vocabulary.text import to_dict
from events.wiring import Replayer
from projections.explain.book import Book
from projections.explain.model import Allocation
from projections.explain.pip import allocation_of
from projections.viewer.tape import Sieve, as_data, search
from projections.viewer.timeline import PipRow

_MOST_ENTRIES = 100


def describe_pip(store: Store, replayer: Replayer, day: str, pip: PipRow, last_seq: int) -> dict[str, Any]:
    last = pip.end_seq or last_seq
    own = list(search(store, day, Sieve(EntryFilter(order=pip.order)), pip.seq, last))
    events = [event for _, _, each in own for event in each]
    started, ended = (
        next(
            (each for each in events if isinstance(each, kind) and getattr(each, "order", None) == pip.order), None
        )
        for kind in (PipStarted, PipEnded)
    )
    in_series = Sieve(EntryFilter(series=pip.series))
    entries = list(islice(search(store, day, in_series, pip.seq, last), _MOST_ENTRIES + 1))
    return {
        "status": "ready",
        "series": pip.series,
        "started": started and to_dict(started),
        "ended": ended and to_dict(ended),
        "immediate_trades": [
            to_dict(each)
            for each in events
            if isinstance(each, Trade) and each.rule == "P8" and pip.order in (each.buy, each.sell)
        ],
        "allocation": _allocation(replayer, day, ended, own[-1][2]) if isinstance(ended, PipEnded) else None,
        "entries": [as_data(each, in_series) for each in entries[:_MOST_ENTRIES]],
        "more_entries": len(entries) > _MOST_ENTRIES,
    }


def _allocation(replayer: Replayer, day: str, ended: PipEnded, events: list[Event]) -> Allocation | None:
    state = replayer.describe(day, ended.seq - 1, ended.series)
    book = Book(ended.series)
    book.load(state["series"][0])
    for event in events[: events.index(ended)]:
        book.follow(event)
    return allocation_of(ended, book, state["rules"]["pip_share_percent"], ended.order)
