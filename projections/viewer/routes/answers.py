"""The compliance reports and the surveillance alerts, for one day or across days."""

from collections.abc import Sequence
from dataclasses import asdict, make_dataclass
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query, Response

from events.errors import InputError, NotFound
from events.record.days import Days
from events.record.search import announced
from events.support.text import near_names
from projections.filters import Filters
from projections.output.result import Cell
from projections.reports.catalogue import OPTIONS, REPORTS, ask
from projections.reports.scope import Question
from projections.surveillance.alerts import CAUTION, Alert
from projections.surveillance.presenting import alerts_table
from projections.surveillance.settings import PATTERNS, Settings
from projections.viewer.answers import Viewer
from projections.viewer.routes.common import Dated, Day, Served, answer, as_osi, text_query, unknown_names
from projections.viewer.routes.tables import Listed, Listing, Table

router = APIRouter()
# A page asks again, and shows the progress meanwhile. A download cannot, so it waits.
_PAGE_WAIT_S = 1.0


def _repeatable(description: str, alias: str | None = None) -> Any:
    return Query(description=f"{description} Repeatable.", alias=alias, max_length=200)


def _filters(
    since: Annotated[str | None, text_query("From this time of day.")] = None,
    until: Annotated[str | None, text_query("Up to this time of day.")] = None,
    participant: Annotated[list[str] | None, _repeatable("A participant.")] = None,
    trader: Annotated[list[str] | None, _repeatable("A trader.")] = None,
    underlying: Annotated[list[str] | None, _repeatable("An underlying.", "class")] = None,
    series: Annotated[list[str] | None, _repeatable("An OSI symbol.")] = None,
    account: Annotated[list[str] | None, _repeatable("A firm's own account.")] = None,
) -> Filters:
    symbols = map(as_osi, series or ())
    return Filters.parse(None, None, since, until, participant, trader, underlying, symbols, account, named=str)


WithinDay = Annotated[Filters, Depends(_filters)]


def _dated(filters: WithinDay, span: Dated) -> Filters:
    return filters._replace(span=span)


AcrossDays = Annotated[Filters, Depends(_dated)]
Patterns = Annotated[list[str] | None, _repeatable("A pattern.", "pattern")]


# A parameter for each option of the catalogue, so that a new one needs nothing here.
_Options = make_dataclass(
    "Options",
    [(field, Annotated[str | None, text_query(each.help, each.name)], None) for field, each in OPTIONS.items()],
)
Options = Annotated[Any, Depends(_Options)]


def _question(name: str, filters: Filters, options: Any) -> Question:
    if name not in REPORTS:
        raise HTTPException(404, f"there is no report {name[:40]}; there are {', '.join(REPORTS)}")
    if "order" in REPORTS[name].options and options.order is None:
        raise InputError(f"order: {name} needs one, such as OFP:o1")
    return ask(name, filters, **asdict(options))


@router.get("/reports")
def catalogue() -> Response:
    """The reports that there are, with their columns and options."""
    options = {
        field: {"name": each.name, "help": each.help, "choices": each.choices, "is_flag": each.is_flag}
        for field, each in OPTIONS.items()
    }
    listed = [
        {
            "name": name,
            "description": each.description,
            "columns": each.columns,
            "options": [options[field] for field in each.options],
        }
        for name, each in REPORTS.items()
    ]
    return answer({"reports": listed})


@router.get("/days/{day}/reports/{name}")
def report(viewer: Served, day: Day, name: str, table: Listed, filters: WithinDay, options: Options) -> Response:
    """A report's rows, or 202 and the status `working` while the day is being projected."""
    question = _question(name, filters, options)
    names = {"participant": filters.participants, "class": filters.classes, "series": filters.series}
    for kind, typed, known in unknown_names(viewer, day, **names):
        raise NotFound(f"{day} has no {kind} {typed}{near_names(typed, known)}")
    return _report(viewer, viewer.days(day), name, question, table)


@router.get("/reports/{name}")
def report_across_days(
    viewer: Served, name: str, table: Listed, filters: AcrossDays, options: Options
) -> Response:
    """The same, over all the store's days or a span of them."""
    return _report(viewer, viewer.days(span=filters.span), name, _question(name, filters, options), table)


def _report(viewer: Viewer, days: Days, name: str, question: Question, table: Listing) -> Response:
    # A workbook will say whether the tables match the record now, so its rows must not be older than that.
    wait_s, again = _PAGE_WAIT_S if table.format == "json" else None, table.format == "xlsx"
    if (found := viewer.report(days, name, question, wait_s, again=again)) is None:
        done, total = viewer.progress or (None, None)
        return answer({"status": "working", "projected": done, "to_project": total}, 202)
    result = found.result
    why = (each.text for each in result.notes if each.level == "note" and not result.rows)
    remark = "; ".join(dict.fromkeys(why)) or None
    return table.answer(Table.of_result(result), found, status="ready", columns=result.columns, note=remark)


@router.get("/days/{day}/alerts")
def alerts(viewer: Served, day: Day, table: Listed, filters: WithinDay, patterns: Patterns = None) -> Response:
    """What `surveil --json` prints, or 202 and the status `working` while the day is being read."""
    return _alerts(viewer, viewer.days(day), filters, patterns or [], table)


@router.get("/alerts")
def alerts_across_days(viewer: Served, table: Listed, filters: AcrossDays, patterns: Patterns = None) -> Response:
    """The same, over all the store's days or a span of them."""
    return _alerts(viewer, viewer.days(span=filters.span), filters, patterns or [], table)


def _alerts(viewer: Viewer, days: Days, filters: Filters, patterns: list[str], table: Listing) -> Response:
    settings = Settings.parse(patterns, named=str)
    surveilled = viewer.alerts(days, filters, settings, _PAGE_WAIT_S if table.format == "json" else None)
    if surveilled is None:
        return answer({"status": "working"}, 202)
    found = surveilled.survey.alerts
    return table.answer(
        Table("alerts", surveilled.answer.result.columns, found, _cells, lambda alert: alert),
        surveilled.answer,
        status="ready",
        note=None if found else filters.why_empty(f"{' or '.join(patterns)} alerts".strip()),
        caution=CAUTION,
        patterns={name: kind.DESCRIPTION for name, kind in PATTERNS.items()},
    )


def _cells(alert: Alert) -> Sequence[Cell]:
    return next(iter(alerts_table([alert]).rows))


@router.get("/participants")
def participants(viewer: Served) -> Response:
    """The names of the participants of all the store's days."""
    days = viewer.days()
    # A day inherits the participants of the day before, so only the last before each gap need be read.
    followed = {day.previous_day for day in days}
    ends = days.only([day for day in days.dates if day not in followed])
    names = {name for _, found in ends.map(lambda store, day, _: announced(store, day)[1]) for name in found}
    return answer({"participants": sorted(names)})
