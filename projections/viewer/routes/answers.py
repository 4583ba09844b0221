"""The compliance reports and the surveillance alerts, for one day or across days."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query, Response

from events.errors import BoxreplayError, InputError
from events.record.gaps import gaps_in
from events.record.sifting import announced
from events.suggestions import no_match
from projections.narrowing import Names, Narrowing
from projections.output.result import UNPROVED, Cell
from projections.reports.catalogue import REPORTS, Question, ask, days_covered
from projections.surveillance.alerts import CAUTION, Alert, rank
from projections.surveillance.days import is_kept
from projections.surveillance.settings import PATTERNS
from projections.surveillance.tables import alerts_table
from projections.viewer.routes.common import Day, Served, Viewer, answer, text_query
from projections.viewer.routes.tables import Listed, Listing, Table

router = APIRouter()
# A page asks again, and shows the progress meanwhile. A download cannot, so it waits.
_PAGE_WAIT_S = 1.0


def _repeatable(description: str, alias: str | None = None) -> Any:
    return Query(description=f"{description} Repeatable.", alias=alias, max_length=200)


@contextmanager
def _as_parameters() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(_in_web_terms(str(error))) from None


def _in_web_terms(text: str) -> str:
    """The shared code names an option as the command line does."""
    return re.sub(r"(?<!\S)--([a-z-]+)", lambda found: found[1].replace("-", "_"), text)


def _failures(viewer: Viewer, days: list[str]) -> list[str]:
    """A day's own pages have this above them. A page that covers several days must say it too."""
    failed = (day for day in days if viewer.verification.status(day)["status"] == "failed")
    return [f"{day} failed verification, so what comes from that day cannot be relied on" for day in failed]


def _narrowing(
    since: Annotated[str | None, text_query("From this time of day.")] = None,
    until: Annotated[str | None, text_query("Up to this time of day.")] = None,
    participant: Annotated[list[str] | None, _repeatable("A participant.")] = None,
    trader: Annotated[list[str] | None, _repeatable("A trader.")] = None,
    underlying: Annotated[list[str] | None, _repeatable("An underlying.", "class")] = None,
    series: Annotated[list[str] | None, _repeatable("An OSI symbol.")] = None,
) -> Narrowing:
    with _as_parameters():
        return Narrowing.parse(None, None, since, until, participant, trader, underlying, series)


WithinDay = Annotated[Narrowing, Depends(_narrowing)]


def _dated(
    narrowing: WithinDay,
    first: Annotated[str | None, text_query("From this date.", "from")] = None,
    last: Annotated[str | None, text_query("Up to this date.", "to")] = None,
) -> Narrowing:
    with _as_parameters():
        dates = Narrowing.parse(first, last)
    return narrowing._replace(first_day=dates.first_day, last_day=dates.last_day)


AcrossDays = Annotated[Narrowing, Depends(_dated)]
Patterns = Annotated[list[str] | None, _repeatable("A pattern.", "pattern")]


@dataclass
class _Options:
    order: Annotated[str | None, text_query("For order-trail.")] = None
    threshold: Annotated[str | None, text_query("For quoting: a percentage.")] = None
    max_width: Annotated[str | None, text_query("For quoting: a price.")] = None
    min_size: Annotated[str | None, text_query("For quoting.")] = None
    horizon: Annotated[str | None, text_query("For execution-quality: seconds.")] = None

    def question(self, name: str, narrowing: Narrowing) -> Question:
        if name not in REPORTS:
            raise HTTPException(404, f"there is no report {name[:40]}; there are {', '.join(REPORTS)}")
        if name == "order-trail" and self.order is None:
            raise InputError("order: order-trail needs one, such as OFP:o1")
        with _as_parameters():
            return ask(
                name, narrowing, order=self.order, threshold=self.threshold, max_width=self.max_width,
                min_size=self.min_size, horizon_s=self.horizon,
            )  # fmt: skip


Options = Annotated[_Options, Depends()]


@router.get("/reports")
def catalogue() -> Response:
    """The reports that there are."""
    listed = [
        {"name": name, "description": each.description, "columns": each.columns} for name, each in REPORTS.items()
    ]
    return answer({"reports": listed})


@router.get("/days/{day}/reports/{name}")
def report(viewer: Served, day: Day, name: str, table: Listed, narrowing: WithinDay, options: Options) -> Response:
    """A report's rows, or 202 and the status `working` while the day is being projected."""
    question = options.question(name, narrowing)._replace(days=(day,))
    _check_names(viewer, day, narrowing)
    return _report(viewer, name, question, table)


@router.get("/reports/{name}")
def report_across_days(
    viewer: Served, name: str, table: Listed, narrowing: AcrossDays, options: Options
) -> Response:
    """The same, over all the store's days or a span of them."""
    return _report(viewer, name, options.question(name, narrowing), table)


def _report(viewer: Viewer, name: str, question: Question, table: Listing) -> Response:
    with _as_parameters():
        days = days_covered(viewer.store, question)
    if table.format == "xlsx":
        # It will say whether the tables match the record now, so its rows must not be older than that.
        viewer.reports.forget()
    result = viewer.reports.result(name, question, _PAGE_WAIT_S if table.format == "json" else None)
    if result is None:
        done, total = viewer.reports.progress or (None, None)
        return answer({"status": "working", "projected": done, "to_project": total}, 202)
    notes = [each.partition(": ") for each in result.notes if each != UNPROVED]
    return table.answer(
        Table.of_result(result),
        days=days,
        warnings=[text for kind, _, text in notes if kind != "note" or result.rows]
        + ([] if question.days else _failures(viewer, days)),
        title=name,
        from_tables=True,
        status="ready",
        columns=result.columns,
        note="; ".join(_in_web_terms(text) for kind, _, text in notes if kind == "note" and not result.rows)
        or None,
        unproved=UNPROVED.removeprefix("note: "),
    )


def _check_names(viewer: Viewer, day: str, narrowing: Narrowing) -> None:
    """A mistyped name would give a report of noughts, which reads as a clean one."""
    last = viewer.store.head(day).seq
    with viewer.timelines.of(day) as timeline:
        for kind, names, known in (
            ("participant", narrowing.participants, timeline.participants),
            ("class", narrowing.classes, timeline.classes),
            ("series", narrowing.series, timeline.series),
        ):
            for name in (each for each in names if each not in known and timeline.seq >= last):
                hint = no_match(kind, name, known).rpartition('"; ')[2]
                raise HTTPException(404, f"{day} has no {kind} {name}; {hint}")


@router.get("/days/{day}/alerts")
def alerts(viewer: Served, day: Day, table: Listed, narrowing: WithinDay, patterns: Patterns = None) -> Response:
    """What `surveil --json` prints, or 202 and the status `working` while the day is being read."""
    return _alerts(viewer, [day], narrowing, patterns or [], table, [])


@router.get("/alerts")
def alerts_across_days(
    viewer: Served, table: Listed, narrowing: AcrossDays, patterns: Patterns = None
) -> Response:
    """The same, over all the store's days or a span of them."""
    with _as_parameters():
        days = narrowing.days_of(viewer.store.days())
    gaps = gaps_in(viewer.store, narrowing.first_day, narrowing.last_day)
    return _alerts(viewer, days, narrowing, patterns or [], table, [*map(str, gaps), *_failures(viewer, days)])


def _alerts(
    viewer: Viewer, days: list[str], narrowing: Narrowing, patterns: list[str], table: Listing, warnings: list[str]
) -> Response:
    for pattern in (each for each in patterns if each not in PATTERNS):
        raise InputError(f"pattern: {no_match('pattern', pattern, PATTERNS)}")
    surveyed = viewer.alerts.of(days, _PAGE_WAIT_S if table.format == "json" else None)
    if surveyed is None:
        return answer({"status": "working"}, 202)
    found, names = [], Names()
    for day, each in zip(days, surveyed, strict=True):
        if isinstance(each, BoxreplayError):
            warnings.append(f"{day} could not be read, so its alerts are not here: {each}")
            continue
        found += [
            alert for alert in each.alerts if alert.pattern in (patterns or PATTERNS) and is_kept(alert, narrowing)
        ]
        names.update(each.names)
        if not each.is_closed:
            warnings.append(
                f"{day} has not closed: more alerts may come, and marking_the_close cannot be judged yet"
            )
    found.sort(key=rank)
    rows = Table("alerts", alerts_table([]).columns, found, _cells, lambda alert: alert)
    return table.answer(
        rows,
        days=days,
        warnings=warnings + narrowing.unmatched(names) + [CAUTION] * (table.format != "json"),
        status="ready",
        note=None if found else _in_web_terms(narrowing.why_empty(f"{' or '.join(patterns)} alerts".strip())),
        caution=CAUTION,
        patterns={name: kind.DESCRIPTION for name, kind in PATTERNS.items()},
    )


def _cells(alert: Alert) -> Sequence[Cell]:
    return next(iter(alerts_table([alert]).rows))


@router.get("/participants")
def participants(viewer: Served) -> Response:
    """The names of the participants of all the store's days."""
    store = viewer.store
    # A day inherits the participants of the day before, so only the last before each gap need be read.
    ends = {*store.days()[-1:], *(gap.after for gap in gaps_in(store) if gap.after)}
    return answer({"participants": sorted({name for day in ends for name in announced(store, day)[1]})})
