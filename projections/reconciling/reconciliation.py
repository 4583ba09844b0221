"""Reads a participant's files, finds their days and whose they are, and compares each day with the record."""

import gc
import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from events.errors import InputError, NotHeld, Unreadable
from events.fix.logs.days import Aliases, split_days
from events.fix.logs.log import Log
from events.input.messages import warn
from events.input.records import opened, source_name
from events.input.spelling import DateOrder, parse_date
from events.input.streams import open_chunks
from events.record.days import Days
from events.support.text import Note, counted, listed, no_match
from events.vocabulary.refs import participant_of
from projections.output.result import Result
from projections.reconciling.blotter import BlotterComparison
from projections.reconciling.blotter_reading import HEADER, Fill, read_blotter
from projections.reconciling.breaks import Break, Findings
from projections.reconciling.fix_log import LogComparison

_REFUSALS_LISTED = 1000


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
    encoding: str | None = None,
    date_order: DateOrder | None = None,
    on_progress: Callable[[int], None] | None = None,
) -> Reconciliation:
    """`files` are FIX logs, blotters, or folders of them. `on_progress` is told how many bytes are read."""
    wanted = None if day is None else parse_date(day, date_order).isoformat()
    findings, days, store = Findings(), set(), held.open()
    aliases: defaultdict[str, Aliases] = defaultdict(dict)
    with _no_collections():
        log, fills = _read(_expanded(files), encoding, date_order, on_progress)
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
        fills = _with_participants(fills, participant, only_firm.pop() if len(only_firm) == 1 else None)
        for date, own in _by_day(fills, wanted, sorted(days) or store.days()).items():
            days.add(date)
            with _comparing(held, date, "blotter"):
                BlotterComparison(findings, date, own, aliases[date]).run(store, is_certain=own[0].day is not None)
    return Reconciliation(findings.in_order(), findings.refused, findings.notes, sorted(days))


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


def _expanded(names: Sequence[str]) -> list[str]:
    files = []
    for name in names:
        inside = (
            sorted(each.path for each in os.scandir(name) if each.is_file()) if os.path.isdir(name) else [name]
        )
        files += inside
    if not files:
        raise InputError("name a FIX log or a blotter" + (f"; {names[0]} holds no file" if names else ""))
    return list(dict.fromkeys(files))


def _read(
    files: list[str], encoding: str | None, date_order: DateOrder | None, on_progress: Callable[[int], None] | None
) -> tuple[Log, list[Fill]]:
    log, fills, empty = Log(), [], []
    for file in files:
        name = source_name(file)
        try:
            with opened(file) as stream:
                head, chunks = open_chunks(stream, on_progress, workbooks=True)
                blotter = read_blotter(name, head, chunks, encoding, date_order)
                fills += blotter or []
                if not (log.read(name, chunks, encoding) if blotter is None else blotter):
                    empty.append(name)
        except InputError as error:
            error.file = name
            raise
    log.finish()
    if len(empty) == len(files):
        raise InputError(f"there is no FIX message in it, and no fill under {HEADER}", file=listed(empty[:5]))
    if not (log.sent or log.told or fills):
        cause = f"none of its {counted(log.counts['messages'], 'FIX message')} is an order, a quote or a report"
        raise InputError(cause, file=listed([source_name(file) for file in files[:5]]))
    for name in empty:
        warn(f"{name}: there is no FIX message in it, and no fill")
    return log, fills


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
