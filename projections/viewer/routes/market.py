"""A day's moments, states, chart and tape."""

from collections.abc import Collection
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Query, Response

from events.errors import InputError
from events.record.search import Message, RowFilter, find_trade, rule_code, series_of
from events.record.store import LAST_SEQ
from events.support.text import no_match, parsed_if_given
from events.vocabulary.events import Rejected
from events.vocabulary.stored import Entry
from events.vocabulary.text import to_dict
from events.vocabulary.values import format_time
from projections.viewer import chart as charts
from projections.viewer import tape as tapes
from projections.viewer.answers import Viewer
from projections.viewer.routes.common import (
    MOST_ROWS,
    Day,
    Participant,
    Seq,
    Series,
    Served,
    answer,
    held_seq,
    printable,
    symbol,
    text_query,
    time_of,
    unknown_names,
)
from projections.viewer.routes.tables import Listed, Table, as_cell

router = APIRouter(prefix="/days/{day}")
Data = dict[str, Any]
_OUTSIDE_THE_BOOK = ("waiting", "exposed", "held", "routed")
_STRATEGIES_BESIDE_A_LADDER = 20
_COLUMNS = {
    "connections": ("connection", "participant", "trader", "component", "live", "session_orders"),
    "participants": ("participant", "enabled", "disabled_traders", "appointments", "accepts_directed", "notices"),
}

Depth = Annotated[int | None, Query(ge=1, le=MOST_ROWS, description="At most this many levels a side.")]
Queue = Annotated[int | None, Query(ge=1, le=MOST_ROWS, description="At most this many orders a queue.")]
Marks = Annotated[list[str] | None, Query(alias="mark", max_length=200, description="An order. Repeatable.")]


@router.get("/moment")
def moment(
    viewer: Served,
    day: Day,
    seq: Seq = None,
    at: Annotated[str | None, text_query("A time: the last command at or before it, or else the first.")] = None,
    offset: Annotated[int, Query(ge=0, le=LAST_SEQ, description="Events to skip.")] = 0,
) -> Response:
    """One command with its events, by seq or by time; by default the day's last."""
    store, time = viewer.store, time_of("at", at)
    if time is not None and seq is not None:
        raise InputError("give seq or at, not both")
    seq = held_seq(store, day, seq) if time is None else max(1, store.seq_at(day, time))
    (entry,) = store.entries(day, seq, seq)
    page = {"offset": offset, "limit": tapes.MOST_EVENTS, "series": _series_meant(viewer, day, entry)}
    return answer(tapes.as_data(entry, offset=offset) | page)


def _series_meant(viewer: Viewer, day: str, entry: Entry) -> str | None:
    """The command's own comes first, since a timer of another series may have fired with it."""
    _, command, events = entry
    messages: list[Message] = [command, *events]
    if any(isinstance(each, Rejected) for each in events):
        messages = [each for each in events if not isinstance(each, Rejected)]
    elif (underlying := getattr(command, "underlying", None)) and not series_of(command):
        with viewer.timelines.of(day) as timeline:
            return timeline.busiest(underlying)
    elif (trade_id := getattr(command, "trade_id", None)) and (trade := find_trade(viewer.store, day, trade_id)):
        return trade.series
    # An event at the command's own time is its doing. A strategy is named before its legs.
    messages.sort(key=lambda each: each.at != command.at)
    return next((named[-1] for named in map(series_of, messages) if named), None)


@router.get("/state")
def state(
    viewer: Served,
    day: Day,
    seq: Seq = None,
    series: Series = None,
    depth: Depth = None,
    queue: Queue = None,
    marks: Marks = None,
) -> Response:
    """What `state --json` prints. With `depth` or `queue`, what is cut is counted under keys that begin `more`."""
    # Seq 0 is the opening state.
    seq = 0 if seq == 0 else held_seq(viewer.store, day, seq)
    described = viewer.replayer.describe(day, seq, symbol(series))
    if depth or queue:
        cutter = _Cutter(depth, queue, marks or ())
        strategies = described["strategies"][: _STRATEGIES_BESIDE_A_LADDER if series else None]
        described = described | {
            "series": [cutter.series(each) for each in described["series"]],
            "strategies": [cutter.book(each) for each in strategies],
            "more_strategies": len(described["strategies"]) - len(strategies),
        }
    return answer(described)


class _Cutter:
    """Cuts a described state down to what a ladder can show, and counts the rest. A marked order is kept."""

    def __init__(self, depth: int | None, queue: int | None, marks: Collection[str]) -> None:
        self._depth, self._queue, self._marks = depth, queue, set(marks)

    def series(self, series: Data) -> Data:
        cut = self.book(series)
        for name in _OUTSIDE_THE_BOOK:
            cut[name] = self._front(series[name])
            cut["more"][name] = len(series[name]) - len(cut[name])
        for auction, name in (("pip", "improvements"), ("block", "responses")):
            cut[auction] = series[auction] and self._with_front(series[auction], name)
        return cut

    def book(self, book: Data) -> Data:
        kept = {
            side: [
                self._with_front(level, "orders")
                for level in book[side][
                    : self._reach(self._depth, [self._marked(each["orders"]) for each in book[side]])
                ]
            ]
            for side in ("bids", "asks")
        }
        return book | kept | {"more": {side: len(book[side]) - len(shown) for side, shown in kept.items()}}

    def _with_front(self, holder: Data, name: str) -> Data:
        shown = self._front(holder[name])
        return holder | {name: shown, f"more_{name}": len(holder[name]) - len(shown)}

    def _front(self, orders: list[Data]) -> list[Data]:
        return orders[: self._reach(self._queue, [each["order"] in self._marks for each in orders])]

    def _marked(self, orders: list[Data]) -> bool:
        return bool(self._marks) and any(each["order"] in self._marks for each in orders)

    @staticmethod
    def _reach(most: int | None, marked: list[bool]) -> int | None:
        """As far as the last that is marked, so that its place in line is the true one."""
        last = max((number for number, is_marked in enumerate(marked[:MOST_ROWS], 1) if is_marked), default=0)
        return None if most is None else max(most, last)


@router.get("/strategies")
def strategies(viewer: Served, day: Day, seq: Seq = None, depth: Depth = None, queue: Queue = None) -> Response:
    """The books of the strategies that have a complex order at that moment."""
    described, cutter = viewer.replayer.describe(day, held_seq(viewer.store, day, seq)), _Cutter(depth, queue, ())
    books = [cutter.book(each) for each in described["strategies"]]
    return answer({"seq": described["seq"], "at": described["at"], "strategies": books})


@router.get("/participants")
def participants(
    viewer: Served,
    day: Day,
    table: Listed,
    seq: Seq = None,
    name: Annotated[
        Literal["connections", "participants"] | None,
        Query(alias="list", description="That list alone, as a table."),
    ] = None,
    participant: Participant = None,
) -> Response:
    """The state without its books: participants, connections, classes, protections and rule parameters."""
    if name is None and (participant or table.sort or table.format != "json"):
        raise InputError("list: to narrow, sort or download, name one: connections or participants")
    seq = held_seq(viewer.store, day, seq)
    with viewer.timelines.of(day) as timeline:
        # Naming one series spares the description of every other book.
        any_series = next(
            (name for name in timeline.market.series if timeline.series[name].listed.seq <= seq), None
        )
    described = viewer.replayer.describe(day, seq, any_series)
    if name is None:
        return answer({key: value for key, value in described.items() if key not in ("series", "strategies")})
    rows = [each for each in described[name] if participant in (None, each["participant"])]
    found = Table(name, _COLUMNS[name], rows, lambda row: [as_cell(row[key]) for key in _COLUMNS[name]], dict)
    warnings = [no_match(*each) for each in unknown_names(viewer, day, participant=[participant])]
    return table.of_day(found, day, warnings, seq=seq, at=described["at"])


@router.get("/chart")
def chart(
    viewer: Served,
    day: Day,
    series: Annotated[str, text_query("An OSI symbol.")],
    since: Annotated[str | None, text_query("By default, the series' first quote or trade.", "from")] = None,
    until: Annotated[str | None, text_query("By default, the day's last command.", "to")] = None,
    columns: Annotated[int, Query(ge=1, le=2000, description="How many slices of time to thin to.")] = 500,
    marks: Marks = None,
) -> Response:
    """A series' NBBO, trades, auctions, GDOs, phases and LULD states. Thinning keeps each column's extremes."""
    name, start, end = symbol(series), time_of("from", since), time_of("to", until)
    if start is not None and end is not None and start > end:
        raise InputError("from: it is later than to")
    last_row = viewer.store.row(day, viewer.store.head(day).seq)
    with viewer.timelines.of(day) as timeline:
        if name not in timeline.series:
            raise HTTPException(
                404, f"{name} is not listed on {day}: {no_match('series', str(name), timeline.series)}"
            )
        line = timeline.series[name]
        if start is None:
            start = min([*line.nbbo.times[:1], *line.trade_times[:1]], default=line.listed.at)
            start = start if end is None else min(start, end)
        if end is None:
            end = max(start, last_row[1] if last_row and type(last_row[1]) is int else timeline.last_at)
        read = {"read_to": timeline.seq, "read_until": format_time(timeline.last_at)}
        drawn = charts.chart(line, start, end, columns) | read
    refs = [printable("mark", each) or "" for each in marks or ()]
    found = charts.marked(viewer.store, day, line.listed.series, refs, start, end) if refs else []
    return answer(drawn | {"marked": [to_dict(each) for each in found]})


@router.get("/tape")
def tape(
    viewer: Served,
    day: Day,
    after: Annotated[int | None, Query(ge=0, le=LAST_SEQ, description="Entries after this seq.")] = None,
    before: Annotated[int | None, Query(ge=1, le=LAST_SEQ, description="Entries before this seq.")] = None,
    limit: Annotated[int, Query(ge=1, le=MOST_ROWS)] = 100,
    series: Series = None,
    participant: Participant = None,
    order: Annotated[str | None, text_query("An order reference, or the sender's own id.")] = None,
    types: Annotated[list[str] | None, Query(alias="type", max_length=100, description="Repeatable.")] = None,
    rule: Annotated[str | None, text_query("A rule, such as P6.")] = None,
) -> Response:
    """Commands with their events, as `log --json` prints them. Go on from `next` until it is null."""
    if after is not None and before is not None:
        raise InputError("give after or before, not both")
    names = symbol(series), printable("order", order), printable("participant", participant)
    wanted = RowFilter(*names, types or (), parsed_if_given("rule", rule_code, printable("rule", rule)))
    found = tapes.page(viewer.store, day, wanted, before or after or 0, limit, backwards=before is not None)
    # Only once the search has run out, since looking for a near name reads the whole day.
    if not found["entries"] and found["next"] is None:
        found["note"] = "; ".join(wanted.unknown_names(viewer.store, day)) or None
    return answer(found)
