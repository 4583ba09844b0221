"""Gathering a case from verified bundles, and writing the zip file."""

import shutil
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from hashlib import file_digest
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from msgspec import json, structs

from events.errors import InputError
from events.record.bundles.export import write_bundle, write_extract
from events.record.days import Days, select_days
from events.record.judging import judge
from events.record.search import announced
from events.record.verdict import DayResult, NotVerified, Verification
from events.support.output_files import whole_file
from events.support.text import Note, days_in_words, listed
from events.support.wiring import Replay
from events.vocabulary.events import OrderCarried
from events.vocabulary.refs import is_order, participant_of
from projections import questions
from projections.casefile.case import (
    ALERTS,
    BUNDLES,
    CHECKSUMS,
    DECISIONS,
    EXTRACTS,
    HOW_TO_CHECK,
    INDEX,
    REFERRAL,
    WORKBOOK,
    Case,
    Exhibit,
    Gathering,
    scene_around,
    scene_of,
)
from projections.casefile.page import how_to_check, index_html
from projections.casefile.subject import (
    EVERY_COMMAND,
    Focus,
    Request,
    Subject,
    days_of,
    focus_of,
    referral_of,
    subject_of,
)
from projections.explain.lasting import whole_story, with_other_days
from projections.explain.naming import Naming
from projections.explain.search import DaySearch
from projections.explain.story import Ask, corrected, tell
from projections.filters import Filters
from projections.market.seeking import Markets
from projections.output.answer import Answer
from projections.output.result import Cell, Result
from projections.output.workbook import write_workbook
from projections.reports.scope import Question
from projections.reviews.presenting import as_document, chain_in_words, history_table
from projections.reviews.standing import Lead, Reviews, basis_of
from projections.sql.selecting import quoted
from projections.surveillance.alerts import CAUTION, Alert, ReferralEpisode
from projections.surveillance.presenting import alerts_table, referrals_table, summary_table
from projections.surveillance.settings import Settings

# So that the page stays one that a person can read and print. The workbook has the rest.
_EXHIBITS, _STORIES, _STORY_COMMANDS = 50, 6, 8
# By day and order, the seqs of its rows.
_Places = dict[str, dict[str, list[int]]]
_SHEETS = ("blotter", "orders")
_OTHER_FIRMS = (
    "The bundles; other firms' names, order ids and accounts; any alert that is about another firm, even in part; "
    "and the steps of a story that only another firm was told of, such as its GDO. Prices, and the sizes that an "
    "order met, remain."
)
_OTHER_DAYS = (
    "The other days of orders that lasted. The store was read for their traders, earlier fills and busts, and "
    "those days were not verified."
)


def write_case_file(request: Request, path: Path, replay: Replay, stage: Callable[[str], None]) -> Case:
    """Whole or not at all. `stage` is told what is being done."""
    with TemporaryDirectory(prefix="boxreplay-") as name:
        folder = Path(name)
        stage("Verifying")
        focus = focus_of(request)
        source = days_of(request, focus)
        replays, verdict = _export_verified(source, request.trusted, folder / BUNDLES, replay)
        with select_days(folder / BUNDLES) as days:
            stage("Surveilling")
            days.open()
            # An alert about another firm may be the answer to a complaint.
            filters, referral = Filters() if focus else request.filters, referral_of(days, request)
            found = questions.surveil(days, filters, request.settings, reviews=request.reviews).survey
            subject = subject_of(found, request, focus, referral)
            extracts, notes = _write_extracts(days, subject.filters.participants, request.key, folder)
            stage("Charting")
            case = _case(days, source, request, focus, subject, verdict)._replace(extracts=extracts)
            if request.reviews is not None:
                case = _with_decisions(case, days, request.reviews, request.settings)
            # Only the store's tables know what earlier days did to an order, so then those must be proved.
            has_past = _is_carried_in(days, source, subject.filters, focus)
            projected = source if has_past else days
            _fill_in(days, source, case, subject.naming, _places(projected, case.exhibits))
            unread = (Note(each, "error") for story in case.stories() for each in story.left_out)
            # An order was looked for in every day that was given.
            missing = request.days.notes() if focus else []
            case = case._replace(notes=list(dict.fromkeys([*unread, *case.notes, *missing, *notes])))
            stage("Writing")
            with questions.report(projected, _SHEETS, Question(subject.filters)) as reports:
                if has_past:
                    tables = reports.use_of_tables(is_checked=True)
                    case = case._replace(verdict=_sound(judge(source, replays, tables=tables)))
                if has_past or not {story.date for story in case.stories()} <= set(days.dates):
                    case.left_out.append(_OTHER_DAYS)
                _write_workbook(reports, case, subject, focus, folder / WORKBOOK)
            bundles = [f"{BUNDLES}/{day}.zip" for day in days.dates] if request.with_bundles else []
        (folder / INDEX).write_bytes(index_html(case))
        documents: dict[str, object] = {ALERTS: case.alerts}
        if case.referral is not None:
            documents[REFERRAL] = case.referral
        if case.decisions and case.has_bundles:
            documents[DECISIONS] = list(map(as_document, case.decisions))
        for member, document in documents.items():
            (folder / member).write_bytes(json.format(json.encode(document)) + b"\n")
        (folder / HOW_TO_CHECK).write_bytes(how_to_check(case))
        _write_zip(folder, [INDEX, HOW_TO_CHECK, WORKBOOK, *documents, *bundles, *extracts], path)
    return case


def _export_verified(
    days: Days, trusted: Collection[str], folder: Path, replay: Replay
) -> tuple[Sequence[DayResult], Verification]:
    """Each day as far as it was verified, so one that is still being written stays as it was then."""
    store = days.open()
    replays = replay(days, trusted)
    for day in (each for each in replays if each.fault and each.fault.kind == "unreadable"):
        days.leave_out(day.date, day.fault and day.fault.detail)
    days.check_any()
    verdict = _sound(judge(days, replays, tables="built afresh from the record"))
    folder.mkdir()
    for day in (each for each in verdict.days if each.state_hash and each.date not in days.errors):
        write_bundle(store, day.date, day.commands, str(day.chain_hash), folder / f"{day.date}.zip")
    return replays, verdict


def _write_extracts(
    days: Days, firms: Sequence[str], key: Ed25519PrivateKey | None, folder: Path
) -> tuple[list[str], list[Note]]:
    """With a key, one for each sealed day that knows the firm. Returns their names within `folder`."""
    if key is None:
        return [], []
    store, names = days.open(), []
    if len(firms) != 1:
        raise InputError(
            "an extract has all of one firm's day, so say with --participant which one firm is to read this"
        )
    if not (sealed := list(filter(store.is_sealed, days.dates))):
        raise InputError(
            f"{days.dates[0]} is not sealed, and an extract is made only from a sealed day; `seal` it first"
        )
    (folder / EXTRACTS).mkdir()
    for day in (each for each in sealed if firms[0] in announced(store, each)[1]):
        names.append(f"{EXTRACTS}/{day}-{quote(firms[0], safe='')}.zip")
        write_extract(store, day, firms[0], key, folder / names[-1])
    unsealed = [day for day in days.dates if day not in sealed]
    said = f"there is no extract of {days_in_words(unsealed)}, since only a sealed day gives one"
    return names, [Note(said, "warning")] if unsealed else []


def _sound(verdict: Verification) -> Verification:
    """A day that is missing or cannot be read is named, and casts no doubt on the others."""
    for day in verdict.days:
        if day.fault and day.fault.kind not in ("incomplete", "unreadable"):
            raise NotVerified(
                day, f"{day.date} failed verification. {day.verdict} No case file was written; `verify` says more"
            )
    return verdict


def _case(
    days: Days, source: Days, request: Request, focus: Focus | None, subject: Subject, verdict: Verification
) -> Case:
    survey, filters, naming, referral = subject
    options = (request.filters.options() if focus is None else []) + request.settings.options()
    about, left_out = _parties(filters), [_OTHER_FIRMS] * naming.hides
    if focus is not None:
        about = f"the order {focus.name}" if focus.trade is None else f"trade {focus.trade.trade_id}"
        chosen = f"Its name: {focus.name}. The alerts are those that involve it."
        left_out.insert(0, "Every other order, trade and alert, from the page and the workbook.")
    elif referral is not None:
        about, chosen = (
            referral.party,
            f"Its id: {referral.referral_id}. The alerts are those that share an order with it.",
        )
        left_out.insert(
            0, "Every other referral and alert, and the firms' other classes, from the page and the workbook."
        )
    elif request.alert_ids:
        chosen = f"{'Their ids' if len(survey.alerts) > 1 else 'Its id'}: {listed(request.alert_ids)}."
        left_out.insert(
            0,
            "Every other alert, and the firm's other series, from the page and the workbook.",
        )
    else:
        said = "; ".join(f"{option.lstrip('-')} {value}" for option, value in options)
        chosen = f"These filters: {said}." if said else "No filter: every participant and every pattern."
    told = survey.alerts[:_EXHIBITS] if referral is None else referral.episodes
    exhibits = [Exhibit(each, [scene_of(each, request.settings)], []) for each in told]
    return Case(
        subject=about,
        chosen=chosen,
        left_out=left_out,
        focus=None if focus is None else _in_focus(days, source, focus, naming),
        options=options,
        thresholds={
            pattern: f"({', '.join(f'{key} {value:f}' for key, value in values.items())})" if values else ""
            for pattern, values in request.settings.thresholds.items()
        },
        verdict=verdict,
        alerts=survey.alerts,
        exhibits=exhibits,
        summary=summary_table(survey)._replace(notes=()),
        sheets=Counter(),
        notes=verdict.notes + survey.notes,
        has_bundles=request.with_bundles,
        referral=referral,
    )


def _with_decisions(case: Case, days: Days, reviews: Reviews, settings: Settings) -> Case:
    standings = reviews.standings(days)
    leads: list[Lead] = [*filter(None, [case.referral]), *case.alerts]
    made = (each.decision for lead in leads for each in standings.history(lead, basis_of(lead, settings)))
    decisions = sorted(set(made), key=lambda each: each.number)
    if not case.has_bundles and any(each.comment for each in decisions):
        # Text is never edited, and a comment may name anybody.
        decisions = [structs.replace(each, comment=each.comment and "Withheld.") for each in decisions]
        case.left_out.append("The reviewers' comments.")
    notes = list(dict.fromkeys([*case.notes, *standings.notes()]))
    return case._replace(decisions=decisions, chain=chain_in_words(standings.trail).sentence(), notes=notes)


def _parties(filters: Filters) -> str:
    kinds = {"accounts": filters.accounts, "traders": filters.traders, "participants": filters.participants}
    for noun, names in kinds.items():
        if names:
            return ", ".join(names) if len(names) <= 4 else f"{len(names):,} {noun}"
    return "all participants"


def _in_focus(days: Days, source: Days, focus: Focus, naming: Naming) -> Exhibit:
    markets, refs = Markets(days.open(), focus.dates[-1]), list(filter(naming.shows, focus.refs))
    names = dict.fromkeys([focus.name, *filter(is_order, refs)])
    # Every day of an order is in the case, but only the one day of a trade.
    within = days if focus.trade is None else source
    stories = [whole_story(within, markets, Ask(name, limit=EVERY_COMMAND), naming) for name in names]
    told = focus.story
    stories[0] = structs.replace(stories[0], life=told.life, left_out=told.left_out)
    scenes = [scene_around(day, refs[0]) for day in stories[0].days()]
    return Exhibit(None, list(filter(None, scenes)), stories)


def _places(projected: Days, exhibits: Sequence[Exhibit]) -> _Places:
    """Where the told orders are in the record. A search for each would read the whole day."""
    refs = {ref for each in exhibits if each.alert for ref in each.alert.orders[:_STORIES] if is_order(ref)}
    places: _Places = defaultdict(lambda: defaultdict(list))
    if refs:
        literals = ", ".join(map(quoted, sorted(refs)))
        sql = f"SELECT day, order_ref, seq FROM order_events WHERE order_ref IN ({literals})"
        with questions.query(projected, sql, 0) as answer:
            for day, ref, seq in answer.result.rows:
                places[str(day)][str(ref)].append(int(seq or 0))
    return places


def _fill_in(days: Days, source: Days, case: Case, naming: Naming, places: _Places) -> None:
    """Each exhibit's scenes, and each alert's stories."""
    scenes = [scene for each in (case.focus, *case.exhibits) if each for scene in each.scenes]
    for day in sorted({scene.day for scene in scenes}):
        gathering = Gathering(days.open(), day, [scene for scene in scenes if scene.day == day])
        of_day = [(each.alert, each.stories) for each in case.exhibits if each.alert and each.alert.day == day]
        asked = [(_ask(alert, ref), stories) for alert, stories in of_day for ref in alert.orders[:_STORIES]]
        searched = DaySearch(days.open(), day, places[day])
        told = tell(gathering, [ask for ask, _ in asked], naming, searched)
        gathering.finish(corrected(searched.corrected_trades, searched.corrections).values())
        for (ask, stories), each in zip(asked, told, strict=True):
            stories.append(with_other_days(source, each, ask, naming))
            stories.sort(key=lambda story: [step.seq for step in story.steps[:1]])


def _ask(alert: Alert | ReferralEpisode, ref: str) -> Ask:
    # A quote has no beginning of its own, so its story starts with the alert.
    series, first = (None, 1) if is_order(ref) else (alert.series, alert.first_seq)
    return Ask(ref, series, first, _STORY_COMMANDS)


def _is_carried_in(days: Days, source: Days, filters: Filters, focus: Focus | None) -> bool:
    """Whether an order of the workbook comes from a day that the source has and the case lacks."""
    outside = {day.date for day in source.held}.difference(days.dates)
    return any(
        isinstance(event, OrderCarried)
        and participant_of(event.order) in (filters.participants or [participant_of(event.order)])
        and event.series in (filters.series or [event.series])
        and (focus is None or event.order in focus.refs)
        for day in days
        if day.previous_day in outside
        for _, _, events in days.open().entries(day.date, 1, 1)
        for event in events
    )


def _write_workbook(reports: Answer, case: Case, subject: Subject, focus: Focus | None, path: Path) -> None:
    def rows(name: str, report: Result) -> Iterator[Sequence[Cell]]:
        if subject.naming.hides and not subject.filters.participants:
            return
        place = {column: number for number, column in enumerate(report.columns)}
        party = place.get("counterparty") if subject.naming.hides else None
        carried, ref, lasting = place.get("carried"), place["order_ref"], set()
        for row in report.rows if focus is None else _rows_about(focus, report.rows, place):
            # An order has a row for each day of its life, and counts once.
            case.sheets[name] += carried is None or not row[carried] or row[ref] not in lasting
            if carried is not None and row[place["duration"]] == "gtc":
                lasting.add(row[ref])
            yield row if party is None else [*row[:party], subject.naming(str(row[party])), *row[party + 1 :]]

    # Without the reports' own notes, which are about a store's tables, and may name other firms.
    tables = [(reports.title, reports.result), *reports.more]
    more = [("summary", case.summary), *((name, Result(each.columns, rows(name, each))) for name, each in tables)]
    if case.referral is not None:
        more.append(("referral", referrals_table([case.referral])))
    if case.decisions:
        more.append(("decisions", history_table(case.decisions, is_brief=True)))
    notes = [*case.notes, *(Note(f"Left out: {each}") for each in case.left_out), Note(CAUTION)]
    alerts = Answer("alerts", alerts_table(case.alerts, notes), asked=[("Chosen by", case.chosen), *case.options])
    with open(path, "wb") as out:
        write_workbook(alerts._replace(more=more), out, lambda: case.verdict)


def _rows_about(focus: Focus, rows: Iterable[Sequence[Cell]], place: dict[str, int]) -> Iterable[Sequence[Cell]]:
    if focus.trade is not None and "trade_id" in place:
        return (row for row in rows if row[place["trade_id"]] == focus.trade.trade_id)
    return (row for row in rows if row[place["order_ref"]] in focus.refs)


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
