"""What the routes share: the viewer's parts, checked parameters, and the form of an answer."""

import re
from collections.abc import Collection, Iterable
from decimal import Decimal
from difflib import get_close_matches
from typing import Annotated, Any

from fastapi import Depends, Path, Query, Request, Response
from msgspec import json

from events.errors import InputError, Unreadable
from events.input.spelling import parse_series, parse_time
from events.input.words import suits_id
from events.record.days import Span
from events.record.store import LAST_SEQ, Store
from events.support.text import parsed_if_given
from projections.filters import Filters
from projections.viewer.answers import Viewer

MOST_ROWS = 1000
_SERIES_NAME = re.compile(r"(\S+)\s+20(\d\d)-(\d\d)-(\d\d)\s+(\d{1,5}(?:\.\d{1,3})?)\s+(call|put)", re.I | re.A)


async def check_parameters(request: Request) -> None:
    """FastAPI keeps the last of a repeated parameter, and passes over a misspelt one. Both would mislead."""
    described = request.app.openapi()["paths"][_described_path(request)][request.method.lower()].get(
        "parameters", ()
    )
    takes_many = {each["name"]: "array" in str(each["schema"]) for each in described if each["in"] == "query"}
    for name in request.query_params:
        if name not in takes_many:
            if meant := get_close_matches(name.lower()[:40], takes_many, 1, 0.8):
                raise InputError(f"{name[:40]}: there is no such parameter; did you mean {meant[0]}?")
        elif not takes_many[name] and len(set(request.query_params.getlist(name))) > 1:
            raise InputError(f"{name}: it is given more than once, and takes only one value")


def _described_path(request: Request) -> str:
    return "/api" + str(request.scope["route"].path).removeprefix("/api")


async def _viewer(request: Request) -> Viewer:
    viewer: Viewer = request.app.state.viewer
    return viewer


Served = Annotated[Viewer, Depends(_viewer)]


def _held_day(viewer: Served, day: Annotated[str, Path(description="A date, as 2013-04-15.")]) -> str:
    if day not in viewer.store.days():
        # It says why, if the day is not at hand at all.
        errors = viewer.days(day).errors
        raise Unreadable(errors.get(day, f"the header of {day} is gone. Run `verify`"))
    return day


def text_query(description: str, alias: str | None = None) -> Any:
    return Query(description=description, alias=alias, min_length=1, max_length=200)


def _span(
    first: Annotated[str | None, text_query("From this date.", "from")] = None,
    last: Annotated[str | None, text_query("Up to this date.", "to")] = None,
) -> Span:
    return Span.parse(first, last, named=str)


Dated = Annotated[Span, Depends(_span)]
Day = Annotated[str, Depends(_held_day)]
Seq = Annotated[int | None, Query(ge=0, le=LAST_SEQ, description="The state is the one after this command.")]
Series = Annotated[str | None, text_query("An OSI symbol.")]
Participant = Annotated[str | None, text_query("A participant's name.")]
Order = Annotated[str, text_query("An order reference, such as OFP:o1.")]


def as_osi(series: str) -> str:
    """The page names a series as "XYZ 2013-05-18 50 call", so its filters must take that too."""
    if not (parts := _SERIES_NAME.fullmatch(series.strip())):
        return series
    root, year, month, day, strike, right = parts.groups()
    return f"{root}{year}{month}{day}{right[0]}{int(Decimal(strike) * 1000):08}"


def repeatable(description: str, alias: str | None = None) -> Any:
    return Query(description=f"{description} Repeatable.", alias=alias, max_length=200)


def _filters(
    since: Annotated[str | None, text_query("From this time of day.")] = None,
    until: Annotated[str | None, text_query("Up to this time of day.")] = None,
    participant: Annotated[list[str] | None, repeatable("A participant.")] = None,
    trader: Annotated[list[str] | None, repeatable("A trader.")] = None,
    underlying: Annotated[list[str] | None, repeatable("An underlying.", "class")] = None,
    series: Annotated[list[str] | None, repeatable("An OSI symbol.")] = None,
    account: Annotated[list[str] | None, repeatable("A firm's own account.")] = None,
) -> Filters:
    symbols = map(as_osi, series or ())
    return Filters.parse(None, None, since, until, participant, trader, underlying, symbols, account, named=str)


WithinDay = Annotated[Filters, Depends(_filters)]


def _dated(filters: WithinDay, span: Dated) -> Filters:
    return filters._replace(span=span)


AcrossDays = Annotated[Filters, Depends(_dated)]


def symbol(series: str | None) -> str | None:
    return parsed_if_given("series", parse_series, series and as_osi(series))


def time_of(name: str, text: str | None) -> int | None:
    return parsed_if_given(name, parse_time, text)


def printable(name: str, text: str | None) -> str | None:
    if text is not None and not suits_id(text):
        raise InputError(f"{name}: it holds a character that is not printable")
    return text


def unknown_names(
    viewer: Viewer, day: str, **asked: Iterable[str | None]
) -> list[tuple[str, str, Collection[str]]]:
    """Each `series`, `participant` or `class` that the day does not have, with those that it has.

    An empty answer alone would read as a clean one.
    """
    last = viewer.store.head(day).seq
    with viewer.timelines.of(day) as timeline:
        known: dict[str, Collection[str]] = {
            "series": timeline.series,
            "participant": timeline.market.orders_entered,
            "class": timeline.classes,
        }
        return [
            (kind, name, list(known[kind]))
            for kind, names in asked.items()
            for name in names
            if name is not None and name not in known[kind] and timeline.seq >= last
        ]


def held_seq(store: Store, day: str, seq: int | None) -> int:
    """By default the day's last."""
    return store.head(day).seq if seq is None else store.check_seq(day, seq)


def answer(body: object, status: int = 200) -> Response:
    return Response(json.encode(body), status, media_type="application/json")
