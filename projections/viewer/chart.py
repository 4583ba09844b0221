"""A series' NBBO, trades and marks over a span of time, thinned to a number of columns.

Thinning keeps each column's extremes, so that a spike shows however far out the chart is zoomed.
"""

from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence
from itertools import islice, pairwise
from operator import attrgetter
from typing import Any

from msgspec import Struct
from sqlalchemy import or_

from events.record.search import has_field, has_ref, has_series, sifted
from events.record.store import Store
from events.vocabulary import events as e
from events.vocabulary.refs import is_order
from events.vocabulary.text import to_dict
from events.vocabulary.values import Price, Side, Time, format_time
from projections.market.history import PriceLine, spells_of
from projections.viewer.timeline import DRAWN_AS, BlockRow, GdoRow, Period, PipRow, SeriesLine

# Auctions and GDOs are drawn as symbols, which need more room than a line does.
_COLUMNS_PER_MARK = 4
_MOST_MARKED_COMMANDS = 2000
_SIDES: tuple[Side, Side] = ("buy", "sell")


class QuotePoint(Struct):
    """From `at`, the column's first change, the NBBO moved within these bounds and ended at `bid` and `ask`."""

    at: Time
    bid: Price | None
    ask: Price | None
    bid_low: Price | None
    bid_high: Price | None
    ask_low: Price | None
    ask_high: Price | None


class TradePoint(Struct):
    seq: int
    at: Time
    price: Price
    qty: int
    origin: e.TradeOrigin
    drawn_as: str
    trade_id: int
    adjusted_from: Price | None


class Mark(Struct):
    """The first of `count` that began close together."""

    seq: int
    at: Time
    order: str
    count: int


class Marked(Struct):
    """A marked order traded, or stood at one price until `end_at`, which is null while it still does."""

    kind: str
    order: str
    side: Side
    qty: int
    price: Price
    seq: int
    at: Time
    end_at: Time | None = None


def chart(line: SeriesLine, start: int, end: int, columns: int) -> dict[str, Any]:
    """Both ends are inclusive. Trades are as they stand after the day's corrections."""
    edges = [start + (end + 1 - start) * number // columns for number in range(columns + 1)]
    mark_edges = [*edges[:-1:_COLUMNS_PER_MARK], edges[-1]]
    low, high = bisect_left(line.trade_times, start), bisect_left(line.trade_times, end + 1)
    busted = sorted(n for n in line.busted if low <= n < high)
    return {
        "series": line.listed.series,
        "from": format_time(start),
        "to": format_time(end),
        "trade_count": high - low - len(busted),
        "volume": sum(line.sizes[low:high]) - sum(line.sizes[n] for n in busted),
        "busted_count": len(busted),
        "busted": [to_dict(_trade_point(line, n)) for n in busted[:columns]],
        "quotes": [to_dict(each) for each in _quotes(line.nbbo, edges)],
        "trades": [to_dict(each) for each in _trades(line, edges)],
        "pips": [to_dict(each) for each in _marks(line.pips, mark_edges)],
        "blocks": [to_dict(each) for each in _marks(line.blocks, mark_edges)],
        "gdos": [to_dict(each) for each in _marks(line.gdos, mark_edges)],
        "phases": _periods(line.option_class.phases, start, end),
        "luld": _periods(line.option_class.luld, start, end),
    }


def _slices(positions: list[int]) -> Iterator[tuple[int, int]]:
    return ((low, high) for low, high in pairwise(positions) if low < high)


def _quotes(line: PriceLine, edges: list[int]) -> Iterator[QuotePoint]:
    positions = list(map(line.position, edges))
    if before := positions[0]:
        yield _quote_point(line, edges[0], before - 1, before)
    for low, high in _slices(positions):
        yield _quote_point(line, line.times[low], low, high)


def _quote_point(line: PriceLine, at: int, low: int, high: int) -> QuotePoint:
    bids, asks = ({each for each in set(side[low:high]) if each is not None} for side in (line.bids, line.asks))
    bounds = (extreme(side, default=None) for side in (bids, asks) for extreme in (min, max))
    return QuotePoint(at, line.bids[high - 1], line.asks[high - 1], *bounds)


def _trades(line: SeriesLine, edges: list[int]) -> Iterator[TradePoint]:
    positions = [bisect_left(line.trade_times, edge) for edge in edges]
    few = positions[-1] - positions[0] < len(edges)
    for low, high in _slices(positions):
        standing: Sequence[int] = range(low, high)
        if line.busted:
            standing = [n for n in standing if n not in line.busted]
        if standing and not few:
            standing = sorted({extreme(standing, key=line.prices.__getitem__) for extreme in (min, max)})
        yield from (_trade_point(line, n) for n in standing)


def _trade_point(line: SeriesLine, n: int) -> TradePoint:
    return TradePoint(
        line.trade_seqs[n], line.trade_times[n], line.prices[n], line.sizes[n], line.origins[n],
        DRAWN_AS[line.origins[n]], line.trade_ids[n], line.adjusted_from.get(n),
    )  # fmt: skip


def marked(store: Store, day: str, series: str, refs: Collection[str], start: int, end: int) -> list[Marked]:
    """Where the orders stood and traded between the two times. A quote stands all day, so only its trades show."""
    orders = list(filter(is_order, refs))
    clue = or_(has_ref(*orders), *(has_field(side, ref) for ref in refs if ref not in orders for side in _SIDES))
    first = 1 if orders else store.seq_at(day, start - 1) + 1
    rows = sifted(store, day, clue & has_series(series), first, store.seq_at(day, end) + 1)
    entries = list(islice(rows, _MOST_MARKED_COMMANDS))
    spells = {id(each.began): each for each in spells_of(day, entries, orders) if each.overlaps(start, end)}
    found = []
    for event in (
        event for _, _, events in entries for event in events if getattr(event, "series", None) == series
    ):
        if spell := spells.get(id(event)):
            end_at = spell.ended.at if spell.ended else None
            found.append(
                Marked("stood", spell.ref, spell.side, spell.qty, spell.price, event.seq, event.at, end_at)
            )
        elif isinstance(event, e.Trade) and start <= event.at <= end:
            parties = (
                (side, ref) for side, ref in zip(_SIDES, (event.buy, event.sell), strict=True) if ref in refs
            )
            found += [
                Marked("trade", ref, side, event.qty, event.price, event.seq, event.at) for side, ref in parties
            ]
    return found


def _marks(rows: Sequence[PipRow | BlockRow | GdoRow], edges: list[int]) -> Iterator[Mark]:
    for low, high in _slices([bisect_left(rows, edge, key=attrgetter("at")) for edge in edges]):
        yield Mark(rows[low].seq, rows[low].at, rows[low].order, high - low)


def _periods(periods: list[Period], start: int, end: int) -> list[dict[str, Any]]:
    return [
        to_dict(each)
        for each in periods
        if each.at <= end and (each.end_at is None or each.end_at > start or each.at >= start)
    ]
