"""The days, and what has been proved of them."""

from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Response
from msgspec import structs

from events.errors import StoreError, Unreadable
from events.record.bundles.reading import one_of_each
from events.record.days import DayListing, Days, list_days
from events.record.search import close_of
from events.record.verdict import DayResult, Verification
from events.vocabulary.commands import COMMAND_TYPES
from events.vocabulary.events import EVENT_TYPES
from events.vocabulary.findings import AuditResult, Finding
from events.vocabulary.revisions import REVISIONS
from events.vocabulary.values import format_time
from projections.audit.presenting import findings_table
from projections.output.answer import Answer
from projections.output.result import Result
from projections.viewer import labels
from projections.viewer.answers import Viewer
from projections.viewer.routes.common import Dated, Day, Served, answer
from projections.viewer.routes.tables import Listed, Table
from projections.viewer.timeline import Timeline

router = APIRouter()

Start = Annotated[bool, Query(description="False only looks, and starts nothing.")]
Again = Annotated[bool, Query(description="Check again, even though the day has not changed.")]


class _DayRow(DayListing, frozen=True):
    record: str
    seal: str
    verdict: str


def _with_checks(viewer: Viewer, days: Days, verdict: Verification) -> dict[str, tuple[_DayRow, dict[str, Any]]]:
    """Each day as a row of a download, and as JSON."""
    missing, found = {gap.before: gap.missing for gap in days.gaps}, {}
    listings = {each.date: each for each in list_days(days)}
    for day in one_of_each(days.copies):
        # A day that cannot be read has a row too, or a download would look clean without it.
        listing = listings.get(day.date, DayListing(day.date, day.commands, None, "damaged", "", 0, 0))
        result, audit = _part_of(verdict, day.date), viewer.audit(day)
        audit.pop("findings", None)
        if day.date not in listings:
            audit = {"status": "error", "error": days.errors[day.date], "current": True}
        row = _DayRow(
            **structs.asdict(listing), record=result.status, seal=result.seal_in_words, verdict=result.verdict
        )
        checks = labels.Checks(listing.status, result, viewer.verification(day, result), audit).as_data()
        found[day.date] = row, structs.asdict(row) | checks | {"missing_day": missing.get(day.date)}
    return found


def _part_of(verdict: Verification, day: str) -> DayResult:
    """Of two copies of a day, one that fails."""
    return min((each for each in verdict.days if each.date == day), key=lambda each: each.fault is None)


@router.get("/days")
def days(viewer: Served, table: Listed) -> Response:
    """The store's days, newest first, with their checks' status, and the days missing. It starts no check."""
    held = viewer.days()
    verdict = viewer.verdict(held, afresh=table.format == "xlsx")
    found = _with_checks(viewer, held, verdict)
    return table.answer(
        Table.of("days", _DayRow, [row for row, _ in reversed(found.values())], lambda row: found[row.date][1]),
        Answer("days", Result((), ()), held),
        verdict,
        store=viewer.store.name,
        key=labels.KEY,
        missing=[{"date": gap.missing, "before": gap.before} for gap in held.gaps],
    )


@router.get("/verdict")
def verdict_across_days(viewer: Served, span: Dated, start: Start = True) -> Response:
    """What `verify --json` prints, as far as the days have been replayed. It answers at once."""
    held = viewer.days(span=span)
    verdict = viewer.verdict(held, start=start)
    checks = [viewer.verification(day, _part_of(verdict, day.date)) for day in held]
    is_busy = any(each["status"] == "checking" for each in checks)
    status = (
        "checking" if is_busy else "verified" if verdict.ok else "failed" if verdict.has_failed else "not_checked"
    )
    badges = labels.of_days(verdict, status, is_current=all(each["current"] for each in checks))
    said = {"status": status, "summary": verdict.summary(), "labels": badges, "commands": held.commands}
    return answer(structs.asdict(verdict) | said)


@router.get("/days/{day}")
def overview(viewer: Served, day: Day) -> Response:
    """One day: its listing, its rule parameters, and how far the viewer has read it."""
    part = viewer.days().only([day])
    verdict = viewer.verdict(part)
    if day in part.errors:
        raise Unreadable(part.errors[day])
    listing, checks = _with_checks(viewer, part, verdict)[day]
    try:
        with viewer.timelines.of(day) as timeline:
            read = _as_read(timeline, listing)
    except StoreError as error:
        # The verdict on a day that cannot be read at all must still be shown.
        read = _as_read(Timeline(day), listing) | {"error": str(error)}
    if read["close_seq"] is None and read["read_to"] < listing.commands and not read["error"]:
        read["close_seq"] = close_of(viewer.store, day)
    following = next((each.date for each in part.held if each.date > day and not each.error), None)
    return answer(checks | read | {"notes": verdict.notes, "next_day": following})


def _as_read(timeline: Timeline, listing: DayListing) -> dict[str, Any]:
    lines, start, revision = timeline.series, timeline.market.start, REVISIONS.get(listing.engine_revision)
    return {
        "read_to": timeline.seq,
        "error": timeline.damage,
        "first_at": start and format_time(start.at),
        "rules": start and revision and revision.parameters(start.date, start.rules),
        "close_seq": timeline.close and timeline.close.seq,
        "busiest_series": timeline.busiest(),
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
def verification(viewer: Served, day: str, start: Start = True, again: Again = False) -> Response:
    """Starts a verification unless the day as it stands has had one, and gives its status at once."""
    if again:
        viewer.read_bundles_again()
    chosen = viewer.days(day)
    verdict = viewer.verdict(chosen, start=start, again=again)
    return answer(viewer.verification(next(iter(chosen), chosen.copies[0]), _part_of(verdict, day)))


@router.get("/days/{day}/audit")
def audit(viewer: Served, day: Day, table: Listed, start: Start = True, again: Again = False) -> Response:
    """Starts an audit unless the day as it stands has had one, and gives its status and findings at once."""
    if again:
        viewer.read_bundles_again()
    status = viewer.audit(viewer.days(day).copies[0], start=start, again=again)
    if (findings := status.pop("findings", None)) is None:
        if table.format != "json":
            raise HTTPException(409, f"the audit of {day} has no findings to give yet: it is {status['status']}")
        return answer(status)
    found = AuditResult(
        **{key: status[key] for key in AuditResult.__struct_fields__ if key in status}, findings=findings
    )
    said = Answer("findings", findings_table([found]), viewer.days(day))
    return table.answer(Table.of("findings", Finding, findings), said, **status)


@router.get("/types")
def types() -> Response:
    """The command and event types, by which the tape can be filtered."""
    return answer({"commands": sorted(COMMAND_TYPES), "events": sorted(EVENT_TYPES)})
