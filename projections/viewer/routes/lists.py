"""A day's series, auctions, GDOs, complex trades, connections and orders."""

from collections.abc import Callable, Sequence
from itertools import islice
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Response
from msgspec import Struct, structs

from events.errors import InputError
from events.record.search import RowFilter, participants_of, series_of
from events.record.store import LAST_SEQ
from events.support.text import Note, no_match
from events.vocabulary.events import PipEnded, PipStarted, Trade
from events.vocabulary.refs import own_id
from events.vocabulary.stored import Entry
from events.vocabulary.text import to_dict
from events.vocabulary.values import dollars
from projections import questions
from projections.explain.model import Allocation
from projections.explain.pip import allocation_of
from projections.output.answer import Answer
from projections.output.result import Result
from projections.viewer.answers import Viewer
from projections.viewer.routes.common import (
    Day,
    Order,
    Participant,
    Series,
    Served,
    answer,
    symbol,
    text_query,
    unknown_names,
)
from projections.viewer.routes.tables import Format, Listed, Listing, Table, download
from projections.viewer.tape import as_data
from projections.viewer.timeline import BlockRow, ComplexTradeRow, ConnectionRow, GdoRow, PipRow, Timeline

router = APIRouter(prefix="/days/{day}")
_MOST_ENTRIES = 100
_STEP_COLUMNS = ("seq", "at", "rule", "event", "trade_id", "request_id", "sentence")


class SeriesRow(Struct):
    series: str
    underlying: str
    trades: int
    multiplier: int


@router.get("/series")
def listed_series(
    viewer: Served,
    day: Day,
    table: Listed,
    contains: Annotated[str | None, text_query("Part of a symbol.")] = None,
) -> Response:
    """The day's series, in listing order."""
    part = "".join((contains or "").upper().split())
    with viewer.timelines.of(day) as timeline:
        rows = [
            SeriesRow(name, line.listed.underlying, len(line.prices) - len(line.busted), line.listed.multiplier)
            for name, line in timeline.series.items()
            if part in name
        ]
    return table.of_day(Table.of("series", SeriesRow, rows), day)


def _listed(
    viewer: Viewer,
    day: str,
    table: Listing,
    name: str,
    kind: type[Struct],
    rows_of: Callable[[Timeline], Sequence[Any]],
    series: str | None,
    participant: str | None,
) -> Response:
    def is_kept(row: Any) -> bool:
        return (series is None or series in series_of(row)) and (
            participant is None or isinstance(row, ConnectionRow) or participant in participants_of(row)
        )

    warnings = [no_match(*each) for each in unknown_names(viewer, day, series=[series], participant=[participant])]
    last = viewer.store.head(day).seq
    with viewer.timelines.of(day) as timeline:
        rows, read_to = [row for row in rows_of(timeline) if is_kept(row)], timeline.seq
    if read_to < last:
        warnings.append(f"the record has been read only as far as seq {read_to:,} of {last:,}")
    return table.of_day(Table.of(name, kind, rows), day, warnings, read_to=read_to)


@router.get("/pips")
def pips(
    viewer: Served, day: Day, table: Listed, series: Series = None, participant: Participant = None
) -> Response:
    """The day's PIPs. `participant` is the PIP Order's owner or the initiator."""
    return _listed(viewer, day, table, "pips", PipRow, lambda read: read.pips, symbol(series), participant)


@router.get("/blocks")
def blocks(
    viewer: Served, day: Day, table: Listed, series: Series = None, participant: Participant = None
) -> Response:
    """The day's Facilitations and Solicitations. `participant` is the initiator."""
    return _listed(viewer, day, table, "blocks", BlockRow, lambda read: read.blocks, symbol(series), participant)


@router.get("/gdos")
def gdos(
    viewer: Served, day: Day, table: Listed, series: Series = None, participant: Participant = None
) -> Response:
    """The day's GDOs. `participant` is the Directed Order's owner or the Executing Participant."""
    return _listed(viewer, day, table, "gdos", GdoRow, lambda read: read.gdos, symbol(series), participant)


@router.get("/complex-trades")
def complex_trades(
    viewer: Served, day: Day, table: Listed, series: Series = None, participant: Participant = None
) -> Response:
    """The day's complex trades, as first made. `series` is a leg, and `participant` has a complex order."""
    return _listed(
        viewer,
        day,
        table,
        "trades",
        ComplexTradeRow,
        lambda read: read.complex_trades,
        symbol(series),
        participant,
    )


@router.get("/connections")
def connections(viewer: Served, day: Day, table: Listed, participant: Participant = None) -> Response:
    """Connections made and lost, and components that failed, with the Session Orders cancelled and spared."""
    return _listed(
        viewer,
        day,
        table,
        "connections",
        ConnectionRow,
        lambda read: read.connections_of(participant),
        None,
        participant,
    )


@router.get("/pip")
def pip(viewer: Served, day: Day, order: Order) -> Response:
    """The PIP of this PIP Order or Primary Improvement Order, with its allocation."""
    last = viewer.store.head(day).seq
    with viewer.timelines.of(day) as timeline:
        meant = [each for each in timeline.pips if order in (each.order, each.primary)] or [
            each for each in timeline.pips if order in (own_id(ref) for ref in (each.order, each.primary))
        ]
        found = structs.replace(meant[0]) if meant else None
        read_to, reading = timeline.seq, timeline.seq < last and not timeline.damage
    if len(meant) > 1:
        raise InputError(f"order: several PIPs have an order {order}; name one, such as {meant[0].order}")
    if reading and (found is None or found.end_seq is None):
        return answer({"status": "working"}, 202)
    if found is None:
        raise HTTPException(404, f"{day} has no PIP for {order}")
    return answer(_describe_pip(viewer, day, found, read_to))


@router.get("/order")
def explained_order(
    viewer: Served,
    day: Day,
    order: Order,
    series: Series = None,
    first: Annotated[int, Query(alias="from", ge=1, le=LAST_SEQ, description="Steps from this seq on.")] = 1,
    form: Format = "json",
) -> Response:
    """What `explain --json` prints, or its steps as a table."""
    days = viewer.days(day)
    story = questions.explain(days, order, series=symbol(series), first=first, markets=viewer.markets)
    if form == "json":
        return answer(story)
    told = story.days()
    rows = [[*(getattr(step, name) for name in _STEP_COLUMNS), each.date] for each in told for step in each.steps]
    more = [f"there are more steps, from seq {each.more_from} of {each.date}" for each in told if each.more_from]
    notes = [Note(story.life or story.summary), *story.notes(), *(Note(each, "warning") for each in more)]
    table, days = Result((*_STEP_COLUMNS, "day"), rows, notes), days.choose([each.date for each in told])
    return download(viewer, Answer("story", table, days, [("order", story.order)]), form)


def _describe_pip(viewer: Viewer, day: str, pip: PipRow, last_seq: int) -> dict[str, Any]:
    """How it began, what was recorded while it ran, and its allocation as `explain` works it out."""
    store, last = viewer.store, pip.end_seq or last_seq
    own = list(RowFilter(order=pip.order).search(store, day, pip.seq, last))
    events = [event for _, _, each in own for event in each]
    started, ended = (
        next(
            (each for each in events if isinstance(each, kind) and getattr(each, "order", None) == pip.order), None
        )
        for kind in (PipStarted, PipEnded)
    )
    in_series = RowFilter(series=pip.series)
    entries = list(islice(in_series.search(store, day, pip.seq, last), _MOST_ENTRIES + 1))
    trades = [each for each in events if isinstance(each, Trade) and pip.order in (each.buy, each.sell)]
    with viewer.timelines.of(day) as timeline:
        final = {each: timeline.final_price(each) for each in (*pip.busted, *pip.adjusted)}
    return {
        "status": "ready",
        "series": pip.series,
        "started": started and to_dict(started),
        "ended": ended and to_dict(ended),
        "immediate_trades": [to_dict(each) for each in trades if each.rule == "P8"],
        "corrected": [
            to_dict(each) | {"final_price": dollars(final[each.trade_id])}
            for each in trades
            if each.trade_id in final
        ],
        "allocation": _allocation(viewer, day, ended, own[-1]) if isinstance(ended, PipEnded) else None,
        "entries": [as_data(each, in_series) for each in entries[:_MOST_ENTRIES]],
        "more_entries": len(entries) > _MOST_ENTRIES,
    }


def _allocation(viewer: Viewer, day: str, ended: PipEnded, entry: Entry) -> Allocation | None:
    with viewer.markets(viewer.store, day) as markets:
        book = markets.before(ended.series, entry, entry[2].index(ended)).book(ended.series)
        return allocation_of(ended, book, markets.rules.pip_share_percent, ended.order)
