"""Choosing what a case file is about, gathering it from verified bundles, and writing the zip file."""

import re
import shutil
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from hashlib import file_digest
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

from msgspec import json
from msgspec.structs import replace

from events.errors import BoxreplayError, InputError, StoreError
from events.record.export import write_bundle
from events.record.outputs import whole_file
from events.record.places import Place, find_places
from events.record.store import Store, open_store
from events.suggestions import no_match
from events.wiring import Replayer, Wiring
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
)
from projections.casefile.masking import ANOTHER_FIRM, Mask, mask_for
from projections.casefile.moments import gather, moment_of
from projections.casefile.page import how_to_check, index_html
from projections.explain.story import explain_order
from projections.narrowing import Names, Narrowing
from projections.output.provenance import About, DayProof
from projections.output.result import Cell, Result
from projections.output.workbook import write_workbook
from projections.reports.catalogue import Question, open_report
from projections.sql.projector import current
from projections.surveillance.alerts import CAUTION, Alert
from projections.surveillance.days import Survey, choose_places, survey
from projections.surveillance.settings import PATTERNS, Settings
from projections.surveillance.tables import alerts_table, summary_table

ALERT_ID = re.compile(r"([0-9]{4})([0-9]{2})([0-9]{2})-[0-9a-z]+")
# So that the page stays one that a person can read and print. The workbook has the rest.
_EXHIBITS, _STORIES, _STORY_COMMANDS = 50, 6, 8


class NotVerified(BoxreplayError):
    exit_code = 1


class Request(NamedTuple):
    """`days` are dates, bundles or folders of bundles. With neither days nor alerts named, it is every day."""

    location: str
    days: Sequence[str]
    alert_ids: Sequence[str]
    narrowing: Narrowing
    settings: Settings
    public_keys: Sequence[str] = ()
    with_bundles: bool = True


def write_case_file(request: Request, path: Path, wiring: Wiring, stage: Callable[[str], None]) -> Case:
    """Whole or not at all. `stage` is told what is being done."""
    places, warnings = _places(request)
    with TemporaryDirectory(prefix="boxreplay-") as name:
        folder = Path(name)
        stage("Verifying")
        days = _export_verified(places, request.public_keys, folder / BUNDLES, wiring)
        stage("Surveilling")
        found = survey(find_places(str(folder / BUNDLES)), request.narrowing, request.settings)
        found, narrowing, others = _chosen(found, request)
        with open_store(folder / BUNDLES) as store:
            stage("Charting")
            mask = mask_for(store, sorted({alert.day for alert in found.alerts}), others)
            alerts = [_masked(alert, mask) for alert in found.alerts]
            exhibits = _exhibits(store, alerts[:_EXHIBITS], request.settings, wiring.replayer(store), mask)
            thresholds = {
                pattern: f"({', '.join(f'{key} {value:f}' for key, value in values.items())})" if values else ""
                for pattern, values in request.settings.thresholds.items()
            }
            case = Case(
                _subject(narrowing), narrowing.options() + request.settings.options(), thresholds, days, alerts,
                exhibits, summary_table(found), Counter(), warnings + found.warnings, request.with_bundles,
            )  # fmt: skip
            stage("Writing")
            _write_workbook(store, case, narrowing, mask, folder / WORKBOOK)
        (folder / INDEX).write_bytes(index_html(case))
        (folder / ALERTS).write_bytes(json.format(json.encode(alerts)) + b"\n")
        (folder / HOW_TO_CHECK).write_bytes(how_to_check(case))
        bundles = [f"{BUNDLES}/{day['date']}.zip" for day in days] if request.with_bundles else []
        _write_zip(folder, [INDEX, HOW_TO_CHECK, WORKBOOK, ALERTS, *bundles], path)
    return case


def _places(request: Request) -> tuple[list[Place], list[str]]:
    """The days of the case, and a sentence for each that is missing among them."""
    kept, gaps = choose_places(request.location, request.days, request.narrowing)
    if not request.alert_ids:
        return kept, list(map(str, gaps))
    dates = set()
    for alert_id in request.alert_ids:
        if (parts := ALERT_ID.fullmatch(alert_id)) is None:
            raise InputError(f"{alert_id[:40]} is not an alert's id, which looks like 20130506-4b597b4ee0")
        dates.add(day := "-".join(parts.groups()))
        if day not in (place.day for place in kept):
            raise InputError(f"alert {alert_id} would be of {day}, which is not among the days given")
    return [place for place in kept if place.day in dates], []


def _export_verified(
    places: list[Place], keys: Sequence[str], folder: Path, wiring: Wiring
) -> list[dict[str, Any]]:
    """Each day as far as it was verified, so one that is still being written stays as it was then."""
    bundles = [place.location for place in places if place.is_bundle]
    if 0 < len(bundles) < len(places):
        raise InputError("a case file is made from a store or from bundles, and not from both at once")
    with open_store(bundles or places[0].location) as store:
        days: list[dict[str, Any]] = wiring.verify(
            store, sorted({place.day for place in places}), list(keys), None
        )["days"]
        for day in days:
            if (fault := day["fault"]) is not None:
                error = StoreError if fault["kind"] == "unreadable" else NotVerified
                raise error(
                    f"{day['date']} failed verification ({fault['kind']}): {fault['detail'].rstrip('.')}. "
                    "No case file was written; `verify` says more"
                )
        folder.mkdir()
        for day in days:
            write_bundle(store, day["date"], day["commands"], day["chain_hash"], folder / f"{day['date']}.zip")
            # The store's tables play no part in a case file.
            day["not_proved"] = [each for each in day["not_proved"] if "--projections" not in each]
    return days


def _chosen(found: Survey, request: Request) -> tuple[Survey, Narrowing, set[str]]:
    """The alerts asked for, the filters for the workbook, and the firms that must not be named."""
    names, narrowing = Names(), request.narrowing
    for day in found.days:
        names.update(day.names)
    # A file that is handed on must not show a mistyped name as a clean one.
    if faults := found.errors or narrowing.unmatched(names):
        raise InputError("; ".join(faults))
    if request.alert_ids:
        known = {alert.alert_id: alert for alert in found.alerts}
        for alert_id in set(request.alert_ids).difference(known):
            said = no_match("alert", alert_id, known)
            filters = " The filters and --pattern choose among the alerts first."
            is_narrowed = narrowing.options() or len(request.settings.thresholds) < len(PATTERNS)
            raise InputError(
                f"{said}{'' if said.endswith('?') else '.'}{filters if is_narrowed else ''} "
                "An id depends on its pattern's thresholds, "
                "so give the same --set or --config as to `surveil`"
            )
        found = found._replace(alerts=[alert for alert in found.alerts if alert.alert_id in request.alert_ids])
        narrowing = narrowing._replace(
            participants=tuple(sorted({alert.participant for alert in found.alerts})),
            series=tuple(sorted({alert.series for alert in found.alerts})),
        )
    if request.with_bundles:
        return found, narrowing, set()
    if not narrowing.participants:
        employers = {firm for firm, trader in names.desks if trader in narrowing.traders}
        firms = employers or {alert.participant for alert in found.alerts}
        # With nobody named and no alert, every firm is another firm, and the workbook has no rows.
        narrowing = narrowing._replace(participants=tuple(sorted(firms)))
    return found, narrowing, names.participants.difference(narrowing.participants)


def _subject(narrowing: Narrowing) -> str:
    for noun, names in (("traders", narrowing.traders), ("participants", narrowing.participants)):
        if names:
            return ", ".join(names) if len(names) <= 4 else f"{len(names):,} {noun}"
    return "all participants"


def _masked(alert: Alert, mask: Mask) -> Alert:
    return replace(
        alert, orders=tuple(ref for ref in alert.orders if not mask.hides(ref)), evidence=mask(alert.evidence)
    )


def _exhibits(
    store: Store, alerts: Sequence[Alert], settings: Settings, replayer: Replayer, mask: Mask
) -> list[Exhibit]:
    exhibits = [Exhibit(moment_of(alert, settings), []) for alert in alerts]
    for day in sorted({alert.day for alert in alerts}):
        of_day = [each for each in exhibits if each.moment.alert.day == day]
        gather(day, store.entries(day), [each.moment for each in of_day])
        # In the day's order, since the replayer moves forward more cheaply than back.
        for exhibit in sorted(of_day, key=lambda each: each.moment.alert.first_seq):
            alert = exhibit.moment.alert
            stories = [_story(store, alert, ref, replayer, mask) for ref in alert.orders[:_STORIES]]
            exhibit.stories.extend(sorted(stories, key=lambda story: [step[1] for step in story.steps[:1]]))
    return exhibits


def _story(store: Store, alert: Alert, ref: str, replayer: Replayer, mask: Mask) -> OrderStory:
    # A quote has no beginning of its own, so its story starts with the alert.
    series, first = (None, 1) if ":" in ref else (alert.series, alert.first_seq)
    story = explain_order(store, alert.day, ref, replayer, series=series, first=first, limit=_STORY_COMMANDS)
    steps = [(step.at, step.seq, step.rule, mask(step.sentence)) for step in story.steps]
    return OrderStory(ref, mask(story.summary), steps, story.more_from)


def _write_workbook(store: Store, case: Case, narrowing: Narrowing, mask: Mask, path: Path) -> None:
    def sheet(name: str, report: Result) -> tuple[str, Result]:
        """Without the report's own notes, which are about a store's tables, and may name other firms."""
        return name, Result(report.columns, rows(name, report))

    def rows(name: str, report: Result) -> Iterator[Sequence[Cell]]:
        if mask.firms and not narrowing.participants:
            return
        parties = [n for n, column in enumerate(report.columns) if column == "counterparty"]
        for row in report.rows:
            case.sheets[name] += 1
            yield [ANOTHER_FIRM if n in parties and cell in mask.firms else cell for n, cell in enumerate(row)]

    proofs = [
        DayProof(
            day["date"], day["commands"], day["chain_hash"],
            "verified" if day["closed"] else "verified so far; the day has not closed",
            "built afresh from the record",
        )
        for day in case.days
    ]  # fmt: skip
    alerts = alerts_table(case.alerts, [*(f"warning: {each}" for each in case.warnings), CAUTION])
    with ExitStack() as stack, open(path, "wb") as out:
        level = stack.enter_context(current(store))
        more = [
            sheet(name, stack.enter_context(open_report(level, name, Question(narrowing))))
            for name in ("blotter", "orders")
        ]
        write_workbook(
            alerts, out, About("alerts", case.options, lambda: proofs), [("summary", case.summary), *more]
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
