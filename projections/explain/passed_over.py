"""The auctions that traded at a waiting order's own price and gave it nothing. None of their events names it."""

from collections.abc import Iterator
from typing import NamedTuple

from events.record.sifting import Entry
from events.record.store import Store
from events.vocabulary import events as e
from events.vocabulary.values import Side, is_strategy
from projections.explain.search import auction_entries

# An event's seq, and its index among that command's events.
Position = tuple[int, int]


class _Stay(NamedTuple):
    """From this event on, the order was in the book or exposed, at one price."""

    since: Position
    series: str
    side: Side
    # None while it waits for the opening, which may give it a price where it stands (A4).
    price: int | None
    exposed: bool


def passing_auctions(store: Store, day: str, ref: str, entries: list[Entry]) -> tuple[list[Entry], set[Position]]:
    """The entries of such auctions, and the positions of the events that ended them."""
    by_seq, passing = {}, set()
    for stay, until in _stays(ref, entries, (store.head(day).seq + 1, 0)):
        if stay.price is None or is_strategy(stay.series):
            continue
        for entry in auction_entries(store, day, stay.series, stay.price, stay.since[0], until[0]):
            seq, _, events = entry
            for index in range(len(events)):
                if stay.since < (seq, index) < until and _reaches(events, index, stay):
                    by_seq[seq] = entry
                    passing.add((seq, index))
    return [by_seq[seq] for seq in sorted(by_seq)], passing


def _stays(ref: str, entries: list[Entry], end: Position) -> Iterator[tuple[_Stay, Position]]:
    """Each stay, with the event that ended it."""
    stay = None
    for seq, _, events in entries:
        for index, event in enumerate(events):
            after = _after(stay, ref, event, (seq, index))
            if stay is not None and after is not stay:
                yield stay, (seq, index)
            stay = after
    if stay is not None:
        yield stay, end


def _after(stay: _Stay | None, ref: str, event: e.Event, here: Position) -> _Stay | None:
    match event:
        case e.Trade() if (ref, 0) in ((event.buy, event.buy_leaves), (event.sell, event.sell_leaves)):
            return None
        case _ if getattr(event, "order", None) != ref:
            return stay
        case e.OrderRested() | e.OrderCarried() | e.OrderExposed():
            return _Stay(here, event.series, event.side, event.price, isinstance(event, e.OrderExposed))
        case e.OrderConverted() if stay is not None and not stay.exposed:
            return stay._replace(since=here, price=event.price)
        case e.OrderCancelled() | e.ExposureEnded() | e.OrderModified(keeps_place=False):
            return None
    return stay


def _reaches(events: list[e.Event], index: int, stay: _Stay) -> bool:
    """Whether the event ends an auction that filled at the stay's price, against its side."""
    ended = events[index]
    if not isinstance(ended, e.PipEnded | e.BlockEnded) or ended.series != stay.series:
        return False
    if all(part.price != stay.price for part in (ended.levels if isinstance(ended, e.PipEnded) else ended.fills)):
        return False
    # The auction's trades follow its end, and only they tell its side.
    trade = next((each for each in events[index:] if isinstance(each, e.Trade)), None)
    return trade is not None and ended.order == (trade.buy if stay.side == "sell" else trade.sell)
