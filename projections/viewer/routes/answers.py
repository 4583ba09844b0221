"""The compliance reports, for one day or across days."""

from dataclasses import asdict, make_dataclass
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Response

from events.errors import InputError, NotFound
from events.record.days import Days
from events.record.search import announced
from events.support.text import near_names
from projections.filters import Filters
from projections.reports.catalogue import OPTIONS, REPORTS, ask
from projections.reports.scope import Question
from projections.viewer.answers import Viewer
from projections.viewer.routes.common import AcrossDays, Day, Served, WithinDay, answer, text_query, unknown_names
from projections.viewer.routes.tables import Listed, Listing, Table

router = APIRouter()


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
    if (found := viewer.report(days, name, question, table.wait_s, again=table.format == "xlsx")) is None:
        done, total = viewer.progress or (None, None)
        return answer({"status": "working", "projected": done, "to_project": total}, 202)
    result = found.result
    why = (each.text for each in result.notes if each.level == "note" and not result.rows)
    remark = "; ".join(dict.fromkeys(why)) or None
    return table.answer(Table.of_result(result), found, status="ready", columns=result.columns, note=remark)


@router.get("/participants")
def participants(viewer: Served) -> Response:
    """The names of the participants of all the store's days."""
    days = viewer.days()
    # A day inherits the participants of the day before, so only the last before each gap need be read.
    followed = {day.previous_day for day in days}
    ends = days.only([day for day in days.dates if day not in followed])
    names = {name for _, found in ends.map(lambda store, day, _: announced(store, day)[1]) for name in found}
    return answer({"participants": sorted(names)})
