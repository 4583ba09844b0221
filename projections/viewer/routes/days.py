"""The days, and what has been proved of them."""

from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Response
from msgspec import structs

from events.errors import StoreError
from events.findings import Finding
from events.record.filters import EntryFilter
from events.record.gaps import gaps_in
from events.record.listing import DayListing, list_days
from events.vocabulary.commands import COMMAND_TYPES
from events.vocabulary.events import EVENT_TYPES
from events.vocabulary.revisions import REVISIONS
from events.vocabulary.values import format_time
from projections.viewer.routes.common import Day, Served, Viewer, answer
from projections.viewer.routes.tables import Listed, Table
from projections.viewer.tape import Sieve, search
from projections.viewer.timeline import Timeline

router = APIRouter()
# Only routed orders and disconnections follow the close, so it is near the end of a day that has one.
_CLOSE_WITHIN = 2000

Start = Annotated[bool, Query(description="False only looks, and starts nothing.")]
Again = Annotated[bool, Query(description="Check again, even though the day has not changed.")]


def _with_checks(viewer: Viewer, listing: DayListing, missing: dict[str, str]) -> dict[str, Any]:
    audit = viewer.audit.status(listing.date)
    audit.pop("findings", None)
    checks = {"verification": viewer.verification.status(listing.date), "audit": audit}
    return structs.asdict(listing) | checks | {"missing_day": missing.get(listing.date)}


def _missing(viewer: Viewer) -> dict[str, str]:
    """For each day that follows a gap, the day before it."""
    return {gap.before: gap.missing for gap in gaps_in(viewer.store)}


@router.get("/days")
def days(viewer: Served, table: Listed) -> Response:
    """The store's days, newest first, with their checks' status, and the days missing. It starts no check."""
    listed, gaps, missing = list_days(viewer.store)[::-1], gaps_in(viewer.store), _missing(viewer)
    return table.answer(
        Table.of("days", DayListing, listed, lambda each: _with_checks(viewer, each, missing)),
        days=(),
        warnings=[str(gap) for gap in gaps],
        store=viewer.store.name,
        missing=[{"date": gap.missing, "before": gap.before} for gap in gaps],
    )


@router.get("/days/{day}")
def overview(viewer: Served, day: Day) -> Response:
    """One day: its listing, its rule parameters, and how far the viewer has read it."""
    store = viewer.store
    listing = next(each for each in list_days(store) if each.date == day)
    try:
        with viewer.timelines.of(day) as timeline:
            read = _as_read(timeline, listing)
    except StoreError as error:
        # The verdict on a day that cannot be read at all must still be shown.
        read = _as_read(Timeline(), listing) | {"error": str(error)}
    if read["close_seq"] is None and read["read_to"] < listing.commands and not read["error"]:
        closes = search(
            store,
            day,
            Sieve(EntryFilter(types=["market_closed"])),
            listing.commands - _CLOSE_WITHIN,
            listing.commands,
        )
        read["close_seq"] = next((seq for seq, _, _ in closes), None)
    return answer(_with_checks(viewer, listing, _missing(viewer)) | read)


def _as_read(timeline: Timeline, listing: DayListing) -> dict[str, Any]:
    lines, start, revision = timeline.series, timeline.start, REVISIONS.get(listing.engine_revision)
    return {
        "read_to": timeline.seq,
        "error": timeline.damage,
        "first_at": timeline.start and format_time(timeline.start.at),
        "rules": start and revision and revision.parameters(start.date, start.rules),
        "close_seq": timeline.close and timeline.close.seq,
        "busiest_series": max(
            lines, key=lambda name: (len(lines[name].prices), len(lines[name].bids)), default=None
        ),
        "counts": {
            "series": len(lines),
            "trades": sum(len(line.prices) - len(line.busted) for line in lines.values()),
            "pips": len(timeline.pips),
            "gdos": len(timeline.gdos),
            "blocks": len(timeline.blocks),
            "complex_orders": timeline.complex_orders,
        },
    }


@router.get("/days/{day}/verification")
def verification(viewer: Served, day: Day, start: Start = True, again: Again = False) -> Response:
    """Starts a verification unless the day as it stands has had one, and gives its status at once."""
    return answer(viewer.verification.status(day, start=start, again=again))


@router.get("/days/{day}/audit")
def audit(viewer: Served, day: Day, table: Listed, start: Start = True, again: Again = False) -> Response:
    """Starts an audit unless the day as it stands has had one, and gives its status and findings at once."""
    status = viewer.audit.status(day, start=start, again=again)
    if (findings := status.pop("findings", None)) is None:
        if table.format != "json":
            raise HTTPException(409, f"the audit of {day} has no findings to give yet: it is {status['status']}")
        return answer(status)
    return table.answer(Table.of("findings", Finding, findings), days=[day], **status)


@router.get("/types")
def types() -> Response:
    """The command and event types, by which the tape can be filtered."""
    return answer({"commands": sorted(COMMAND_TYPES), "events": sorted(EVENT_TYPES)})
