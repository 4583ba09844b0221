"""Choosing what a case file is about, gathering it from verified bundles, and writing the zip file."""

import re
import shutil
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack
from hashlib import file_digest
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

from msgspec import json
from msgspec.structs import replace

from events.errors import BoxreplayError, InputError
from events.record.bundles.export import write_bundle
from events.record.days import Days, select_days
from events.record.judging import judge
from events.record.store import Store
from events.record.verdict import Verification
from events.support.output_files import whole_file
from events.support.text import Note, no_match
from events.support.wiring import Replay
from events.vocabulary.refs import is_order
from projections import questions
from projections.casefile.case import (
    ALERTS,
    BUNDLES,
    CHECKSUMS,
    HOW_TO_CHECK,
    INDEX,
    WORKBOOK,
    Case,
    Exhibit,
    OrderStory,
    gather,
    scene_of,
)
from projections.casefile.masking import ANOTHER_FIRM, Mask, mask_for
from projections.casefile.page import how_to_check, index_html
from projections.explain.story import explain_order
from projections.filters import Filters
from projections.market.seeking import Markets
from projections.output.answer import Answer
from projections.output.result import Cell, Result
from projections.output.workbook import write_workbook
from projections.reports.scope import Question
from projections.surveillance.alerts import CAUTION, Alert
from projections.surveillance.days import Survey
from projections.surveillance.presenting import alerts_table, summary_table
from projections.surveillance.settings import PATTERNS, Settings

ALERT_ID = re.compile(r"([0-9]{4})([0-9]{2})([0-9]{2})-[0-9a-z]+")
# So that the page stays one that a person can read and print. The workbook has the rest.
_EXHIBITS, _STORIES, _STORY_COMMANDS = 50, 6, 8


class NotVerified(BoxreplayError):
    exit_code = 1


class Request(NamedTuple):
    """`trusted` has the fingerprints of the keys that must have sealed the days."""

    days: Days
    alert_ids: Sequence[str]
    filters: Filters
    settings: Settings
    trusted: Collection[str] = ()
    with_bundles: bool = True


def write_case_file(request: Request, path: Path, replay: Replay, stage: Callable[[str], None]) -> Case:
    """Whole or not at all. `stage` is told what is being done."""
    with TemporaryDirectory(prefix="boxreplay-") as name:
        folder = Path(name)
        stage("Verifying")
        verdict = _export_verified(_days_of(request), request.trusted, folder / BUNDLES, replay)
        with select_days(folder / BUNDLES) as days:
            stage("Surveilling")
            store = days.open()
            found, filters, others = _chosen(
                questions.surveil(days, request.filters, request.settings).survey, request
            )
            stage("Charting")
            mask = mask_for(store, sorted({alert.day for alert in found.alerts}), others)
            alerts = [_masked(alert, mask) for alert in found.alerts]
            case = Case(
                subject=_subject(filters),
                options=filters.options() + request.settings.options(),
                thresholds={
                    pattern: f"({', '.join(f'{key} {value:f}' for key, value in values.items())})"
                    if values
                    else ""
                    for pattern, values in request.settings.thresholds.items()
                },
                verdict=verdict,
                alerts=alerts,
                exhibits=_exhibits(store, alerts[:_EXHIBITS], request.settings, mask),
                summary=summary_table(found),
                sheets=Counter(),
                notes=verdict.notes + found.notes,
                has_bundles=request.with_bundles,
            )
            stage("Writing")
            _write_workbook(days, case, filters, mask, folder / WORKBOOK)
            bundles = [f"{BUNDLES}/{day}.zip" for day in days.dates] if request.with_bundles else []
        (folder / INDEX).write_bytes(index_html(case))
        (folder / ALERTS).write_bytes(json.format(json.encode(alerts)) + b"\n")
        (folder / HOW_TO_CHECK).write_bytes(how_to_check(case))
        _write_zip(folder, [INDEX, HOW_TO_CHECK, WORKBOOK, ALERTS, *bundles], path)
    return case


def _days_of(request: Request) -> Days:
    days, dates = request.days, set()
    for alert_id in request.alert_ids:
        if (parts := ALERT_ID.fullmatch(alert_id)) is None:
            raise InputError(f"{alert_id[:40]} is not an alert's id, which looks like 20130506-4b597b4ee0")
        dates.add(day := "-".join(parts.groups()))
        if day not in (each.date for each in days.copies):
            raise InputError(f"alert {alert_id} would be of {day}, which is not among the days given")
    if not days.copies:
        days.one()
    return days.choose(sorted(dates)) if dates else days


def _export_verified(days: Days, trusted: Collection[str], folder: Path, replay: Replay) -> Verification:
    """Each day as far as it was verified, so one that is still being written stays as it was then."""
    store = days.open()
    replays = replay(days, trusted)
    for day in (each for each in replays if each.fault and each.fault.kind == "unreadable"):
        days.leave_out(day.date, day.fault and day.fault.detail)
    days.check_any()
    # The store's tables play no part in a case file.
    verdict = judge(days, replays, tables="built afresh from the record")
    # A day that is missing or cannot be read is named, and casts no doubt on the others.
    for day in (
        each for each in verdict.days if each.fault and each.fault.kind not in ("incomplete", "unreadable")
    ):
        raise NotVerified(
            f"{day.date} failed verification. {day.verdict} No case file was written; `verify` says more"
        )
    folder.mkdir()
    for day in (each for each in verdict.days if each.state_hash and each.date not in days.errors):
        write_bundle(store, day.date, day.commands, str(day.chain_hash), folder / f"{day.date}.zip")
    return verdict


def _chosen(found: Survey, request: Request) -> tuple[Survey, Filters, set[str]]:
    """The alerts asked for, the filters for the workbook, and the firms that must not be named."""
    names, filters = found.names, request.filters
    # A file that is handed on must not show a mistyped name as a clean one.
    if faults := filters.unmatched(names):
        raise InputError("; ".join(faults))
    if request.alert_ids:
        known = {alert.alert_id: alert for alert in found.alerts}
        for alert_id in set(request.alert_ids).difference(known):
            said = no_match("alert", alert_id, known)
            why = " The filters and --pattern choose among the alerts first."
            is_narrowed = filters.options() or len(request.settings.thresholds) < len(PATTERNS)
            raise InputError(
                f"{said}{'' if said.endswith('?') else '.'}{why if is_narrowed else ''} "
                "An id depends on its pattern's thresholds, "
                "so give the same --set or --config as to `surveil`"
            )
        found = found._replace(alerts=[alert for alert in found.alerts if alert.alert_id in request.alert_ids])
        filters = filters._replace(
            participants=tuple(sorted({alert.participant for alert in found.alerts})),
            series=tuple(sorted({alert.series for alert in found.alerts})),
        )
    if request.with_bundles:
        return found, filters, set()
    if not filters.participants:
        employers = {firm for firm, trader in names.desks if trader in filters.traders}
        firms = employers or {alert.participant for alert in found.alerts}
        # With nobody named and no alert, every firm is another firm, and the workbook has no rows.
        filters = filters._replace(participants=tuple(sorted(firms)))
    return found, filters, names.participants.difference(filters.participants)


def _subject(filters: Filters) -> str:
    for noun, names in (("traders", filters.traders), ("participants", filters.participants)):
        if names:
            return ", ".join(names) if len(names) <= 4 else f"{len(names):,} {noun}"
    return "all participants"


def _masked(alert: Alert, mask: Mask) -> Alert:
    return replace(
        alert, orders=tuple(ref for ref in alert.orders if not mask.hides(ref)), evidence=mask(alert.evidence)
    )


def _exhibits(store: Store, alerts: Sequence[Alert], settings: Settings, mask: Mask) -> list[Exhibit]:
    exhibits = [Exhibit(scene_of(alert, settings), []) for alert in alerts]
    for day in sorted({alert.day for alert in alerts}):
        of_day = [each for each in exhibits if each.scene.alert.day == day]
        gather(day, store.entries(day), [each.scene for each in of_day])
        markets = Markets(store, day)
        # In the day's order, since the follower moves forward more cheaply than back.
        for exhibit in sorted(of_day, key=lambda each: each.scene.alert.first_seq):
            alert = exhibit.scene.alert
            stories = [_story(markets, alert, ref, mask) for ref in alert.orders[:_STORIES]]
            exhibit.stories.extend(sorted(stories, key=lambda story: [step[1] for step in story.steps[:1]]))
    return exhibits


def _story(markets: Markets, alert: Alert, ref: str, mask: Mask) -> OrderStory:
    # A quote has no beginning of its own, so its story starts with the alert.
    series, first = (None, 1) if is_order(ref) else (alert.series, alert.first_seq)
    story = explain_order(markets, ref, series=series, first=first, limit=_STORY_COMMANDS)
    steps = [(step.at, step.seq, step.rule, mask(step.sentence)) for step in story.steps]
    return OrderStory(ref, mask(story.summary), steps, story.more_from)


def _write_workbook(days: Days, case: Case, filters: Filters, mask: Mask, path: Path) -> None:
    def sheet(name: str, report: Result) -> tuple[str, Result]:
        """Without the report's own notes, which are about a store's tables, and may name other firms."""
        return name, Result(report.columns, rows(name, report))

    def rows(name: str, report: Result) -> Iterator[Sequence[Cell]]:
        if mask.firms and not filters.participants:
            return
        parties = [n for n, column in enumerate(report.columns) if column == "counterparty"]
        for row in report.rows:
            case.sheets[name] += 1
            yield [ANOTHER_FIRM if n in parties and cell in mask.firms else cell for n, cell in enumerate(row)]

    alerts = Answer("alerts", alerts_table(case.alerts, [*case.notes, Note(CAUTION)]), asked=case.options)
    with ExitStack() as stack, open(path, "wb") as out:
        more = [
            sheet(name, stack.enter_context(questions.report(days, name, Question(filters))).result)
            for name in ("blotter", "orders")
        ]
        write_workbook(
            alerts._replace(more=[("summary", case.summary._replace(notes=())), *more]), out, lambda: case.verdict
        )


def _write_zip(folder: Path, names: list[str], path: Path) -> None:
    sums = []
    for name in names:
        with open(folder / name, "rb") as file:
            sums.append(f"{file_digest(file, 'sha256').hexdigest()}  {name}\n")
    (folder / CHECKSUMS).write_bytes("".join(sums).encode())
    with whole_file(path, "zip") as out, ZipFile(out, "w") as archive:
        for name in [*names, CHECKSUMS]:
            member = ZipInfo(name)
            member.compress_type = ZIP_STORED if name.endswith((".zip", ".xlsx")) else ZIP_DEFLATED
            member.external_attr, member.file_size = 0o100644 << 16, (folder / name).stat().st_size
            with open(folder / name, "rb") as source, archive.open(member, "w") as target:
                shutil.copyfileobj(source, target)
