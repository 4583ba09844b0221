"""Reads a participant's files, finds their days and whose they are, and compares each day with the record."""

import gc
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple

from events.errors import InputError, NotHeld, StoreError, Unreadable
from events.fix.logs.days import Aliases, split_days
from events.fix.logs.files import read_files
from events.fix.logs.log import Log, LoggedResponse
from events.input.records import source_name
from events.input.spelling import DateOrder, parse_date
from events.record.days import Days
from events.record.store import Store
from events.support.text import Note, counted, listed, no_match, printable
from events.vocabulary.refs import participant_of
from projections.output.result import Result
from projections.reconciling.blotter import BlotterComparison
from projections.reconciling.blotter_columns import Named, parse_columns
from projections.reconciling.blotter_reading import HEADER, Blotters, Fill, advice
from projections.reconciling.breaks import Break, Findings
from projections.reconciling.fix_log import LogComparison

_REFUSALS_LISTED = 1000
_REPORTS_TRIED = 50


class Reconciliation(NamedTuple):
    breaks: list[Break]
    refused: list[str]
    notes: list[str]
    days: list[str]

    def remarks(self) -> list[str]:
        """All that a reader needs beside the breaks, ending with their number."""
        refused = [f"  {each}" for each in self.refused[:_REFUSALS_LISTED]]
        if refused:
            more = f", of which these are the first {len(refused):,}" if len(self.refused) > len(refused) else ""
            refused.insert(
                0, f"the gateway refused {counted(len(self.refused), 'message')}, which is no break{more}:"
            )
        verdict = counted(len(self.breaks), "break") if self.breaks else "no breaks"
        return [*refused, *self.notes, verdict]

    def table(self) -> Result:
        return Result(Break._fields, self.breaks, list(map(Note, self.remarks())))


def reconcile(
    files: Sequence[str],
    held: Days,
    day: str | None = None,
    participant: str | None = None,
    *,
    columns: Iterable[str] | Named = (),
    encoding: str | None = None,
    date_order: DateOrder | None = None,
    on_progress: Callable[[int], None] | None = None,
) -> Reconciliation:
    """`files` are FIX logs, blotters, or folders of them. `on_progress` is told how many bytes are read."""
    wanted = None if day is None else parse_date(day, date_order).isoformat()
    if date_order not in (None, "dmy", "mdy"):
        raise InputError("the date order must be dmy or mdy")
    findings, days, store = Findings(), set(), held.open()
    participant = _whose(store, participant, findings)
    aliases: defaultdict[str, Aliases] = defaultdict(dict)
    with _no_collections():
        blotters = Blotters(parse_columns(columns), encoding, date_order)
        log = _read(files, blotters, store, encoding, on_progress)
        for each in split_days(log, wanted, store.days()) if log.sent or log.told else ():
            if each.is_whole or each.date in store.days():
                days.add(each.date)
                with _comparing(held, each.date, "log"):
                    comparison = LogComparison(findings, store, log, each, participant)
                    comparison.run()
                    aliases[each.date] = comparison.aliases
            else:
                late = counted(len(each.told), "report")
                findings.notes.append(
                    f"{each.date}: {late} delivered later not compared, since the store lacks that day"
                )
        only_firm = set(log.participants.values())
        fills = _with_participants(blotters.fills, participant, only_firm.pop() if len(only_firm) == 1 else None)
        by_day = _by_day(fills, wanted, sorted(days) or store.days())
        if others := len(blotters.fills) - sum(map(len, by_day.values())):
            findings.notes.append(f"left out {counted(others, 'fill')} of other days or participants")
        for date, own in by_day.items():
            days.add(date)
            with _comparing(held, date, "blotter"):
                BlotterComparison(findings, date, own, aliases[date]).run(store, is_certain=own[0].day is not None)
    notes = [note for table in blotters.tables for note in table.notes()] + findings.notes
    return Reconciliation(findings.in_order(), findings.refused, notes, sorted(days))


def _whose(store: Store, participant: str | None, findings: Findings) -> str | None:
    """An extract lacks all other firms' orders, so each of theirs would be a false break."""
    if not store.extracts:
        return participant
    firm = next(iter(store.extracts.values()))
    if participant not in (None, firm):
        raise InputError(
            f"{store.name} is {firm}'s extract, which has none of the orders of {printable(participant or '')}"
        )
    findings.notes.append(
        f"the record is {firm}'s extract, so no other firm is compared, nor the name of another as an order's EP"
    )
    return firm


@contextmanager
def _no_collections() -> Iterator[None]:
    """Millions of tuples are made and none is garbage, so the collector would only walk them again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _read(
    files: Sequence[str],
    blotters: Blotters,
    store: Store,
    encoding: str | None,
    on_progress: Callable[[int], None] | None,
) -> Log:
    if not files:
        raise InputError("name a FIX log or a blotter")
    log = Log()
    try:
        read_files(files, log, encoding, on_progress, blotters.read, f", and no fill under {HEADER}")
    except InputError as error:
        if blotters.near_miss and not blotters.tables and HEADER in error.cause:
            line, fields = blotters.near_miss
            error.add_note(f"line {line} has {advice(fields)}")
        for table in blotters.tables if HEADER in error.cause else ():
            for note in table.notes():
                error.add_note(note)
        raise
    blotters.check_named()
    log.finish(_this_exchange(log, store))
    if not (log.sent or log.told or blotters.fills):
        messages = counted(log.counts["messages"], "FIX message")
        cause = f"none of its {messages} is an order, a quote or a report of this exchange"
        raise InputError(cause, file=listed([*map(source_name, files)], 5))
    return log


def _this_exchange(log: Log, store: Store) -> set[str]:
    """A firm's test exchange may be another boxreplay, which only the record can tell from this one."""
    venues, days = log.venues(), set(store.days())

    def is_recorded(told: LoggedResponse) -> bool:
        with suppress(StoreError):
            for _, _, events in store.entries(told.day or "", told.seq or 0, told.seq or 0):
                names = {getattr(event, name, None) for event in events for name in ("order", "buy", "sell")}
                return told.report is not None and told.report.order in names
        return False

    def is_borne_out(venue: str) -> bool:
        reports = [
            told for told in log.told if told.venue == venue and told.report and told.seq and told.day in days
        ]
        return any(map(is_recorded, reports[:: len(reports) // _REPORTS_TRIED + 1]))

    return set(filter(is_borne_out, venues) if len(venues) > 1 else ()) or venues


@contextmanager
def _comparing(held: Days, day: str, what: str) -> Iterator[None]:
    """A day that cannot be read is left out, and the others go on."""
    if day not in held.dates and day not in held.errors:
        span = " to ".join(dict.fromkeys([*held.dates[:1], *held.dates[-1:]])) or "no day"
        raise InputError(f"the {what} is of {day}, which {held.name} does not hold; it has {span}")
    try:
        yield
    except (Unreadable, NotHeld) as error:
        held.leave_out(day, error)


def _with_participants(fills: list[Fill], wanted: str | None, in_log: str | None) -> list[Fill]:
    owned = []
    for fill in fills:
        by_reference = next((participant_of(name) for name in fill.names[:1] if ":" in name or "#" in name), None)
        owner = fill.participant or wanted or by_reference or in_log
        if owner is None:
            raise InputError("the blotter does not say whose fills these are; give --participant", file=fill.file)
        owned.append(fill._replace(participant=owner))
    kept = [fill for fill in owned if wanted in (None, fill.participant)]
    if fills and not kept:
        raise InputError(
            f"in the blotter, {no_match('participant', wanted or '', {fill.participant or '' for fill in owned})}"
        )
    return kept


def _by_day(fills: list[Fill], wanted: str | None, candidates: list[str]) -> dict[str, list[Fill]]:
    dated = sorted({fill.day for fill in fills if fill.day})
    # A sheet may give the date on its first row alone.
    default = next((each[0] for each in (dated, [wanted] if wanted else candidates) if len(each) == 1), None)
    days: defaultdict[str, list[Fill]] = defaultdict(list)
    for fill in fills:
        if (day := fill.day or default) is None:
            raise InputError("the row does not say which day it is of; give --day", file=fill.file, line=fill.line)
        days[day].append(fill)
    if fills and wanted is not None and wanted not in days:
        raise InputError(f"the blotter is of {listed(sorted(days))}, not of {wanted}")
    return {day: days[day] for day in sorted(days) if wanted in (None, day)}
