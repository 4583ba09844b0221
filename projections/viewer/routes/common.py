"""What the routes share: the viewer's parts, checked parameters, and the form of an answer."""

from collections.abc import Callable, Sequence
from difflib import get_close_matches
from typing import Annotated, Any, TypeVar

from fastapi import Depends, HTTPException, Path, Query, Request, Response
from msgspec import json

from events.errors import InputError
from events.reading.spelling import parse_series, parse_time
from events.reading.words import suits_id
from events.record.store import LAST_SEQ, Store
from events.suggestions import no_match
from events.wiring import Replayer
from projections.viewer import checks
from projections.viewer.answers import Alerts, Reports
from projections.viewer.background import Background
from projections.viewer.reading import Timelines

T = TypeVar("T")
MOST_ROWS = 1000


class Viewer:
    def __init__(self, store: Store, replayer: Replayer, public_keys: Sequence[str]) -> None:
        self.store, self.replayer, self.public_keys = store, replayer, public_keys
        self.background = Background()
        self.timelines = Timelines(store, self.background)
        self.verification = checks.verification(store, replayer, public_keys, self.background)
        self.audit = checks.audit(store, self.background)
        self.reports = Reports(store, self.background)
        self.alerts = Alerts(store, self.background)

    def close(self) -> None:
        self.background.stop()
        self.reports.close()


async def check_parameters(request: Request) -> None:
    """FastAPI keeps the last of a repeated parameter, and passes over a misspelt one. Both would mislead."""
    described = request.app.openapi()["paths"][_described_path(request)]["get"].get("parameters", ())
    repeatable = {each["name"]: "array" in str(each["schema"]) for each in described if each["in"] == "query"}
    for name in request.query_params:
        if name not in repeatable:
            if meant := get_close_matches(name.lower()[:40], repeatable, 1, 0.8):
                raise InputError(f"{name[:40]}: there is no such parameter; did you mean {meant[0]}?")
        elif not repeatable[name] and len(set(request.query_params.getlist(name))) > 1:
            raise InputError(f"{name}: it is given more than once, and takes only one value")


def _described_path(request: Request) -> str:
    return "/api" + str(request.scope["route"].path).removeprefix("/api")


async def _viewer(request: Request) -> Viewer:
    viewer: Viewer = request.app.state.viewer
    return viewer


Served = Annotated[Viewer, Depends(_viewer)]


def _held_day(viewer: Served, day: Annotated[str, Path(description="A date, as 2013-04-15.")]) -> str:
    if day not in viewer.store.days():
        after = [later for later, previous in viewer.store.links() if previous == day]
        gap = f", though {after[0]} names it as the day before: it is missing" if after else ""
        raise HTTPException(404, f"{viewer.store.name} does not hold {day[:40]}{gap}")
    return day


def text_query(description: str, alias: str | None = None) -> Any:
    return Query(description=description, alias=alias, min_length=1, max_length=200)


Day = Annotated[str, Depends(_held_day)]
Seq = Annotated[int | None, Query(ge=0, le=LAST_SEQ, description="The state is the one after this command.")]
Series = Annotated[str | None, text_query("An OSI symbol.")]
Participant = Annotated[str | None, text_query("A participant's name.")]
Order = Annotated[str, text_query("An order reference, such as OFP:o1.")]


def _parsed(name: str, parse: Callable[[str], T], text: str | None) -> T | None:
    try:
        return None if text is None else parse(text)
    except InputError as error:
        raise InputError(f"{name}: {error.cause}") from None


def symbol(series: str | None) -> str | None:
    return _parsed("series", parse_series, series)


def time_of(name: str, text: str | None) -> int | None:
    return _parsed(name, parse_time, text)


def printable(name: str, text: str | None) -> str | None:
    if text is not None and not suits_id(text):
        raise InputError(f"{name}: it holds a character that is not printable")
    return text


def unknown_names(
    viewer: Viewer, day: str, series: str | None = None, participant: str | None = None
) -> list[str]:
    """A sentence for each name that the day does not have. An empty list alone would read as clean."""
    last = viewer.store.head(day).seq
    with viewer.timelines.of(day) as timeline:
        asked = (("series", series, timeline.series), ("participant", participant, timeline.participants))
        return [
            no_match(kind, name, known)
            for kind, name, known in asked
            if name is not None and name not in known and timeline.seq >= last
        ]


def held_seq(store: Store, day: str, seq: int | None) -> int:
    """By default the day's last."""
    last = store.head(day).seq
    if seq is not None and not 1 <= seq <= last:
        raise HTTPException(404, f"{day} has no seq {seq}; its commands run from 1 to {last}")
    return last if seq is None else seq


def answer(body: object, status: int = 200) -> Response:
    return Response(json.encode(body), status, media_type="application/json")
