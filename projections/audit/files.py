"""Audits another system's output: a file of commands, and a file of the events that it gave for them."""

from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from tempfile import TemporaryFile
from typing import IO

from events.errors import InputError
from events.vocabulary.commands import AdjustTrade, BustTrade, CloseMarket, Command, StartDay
from events.vocabulary.findings import AuditResult
from events.vocabulary.revisions import Revision, revision_numbered
from events.vocabulary.stored import decode_command, encode
from events.vocabulary.text import type_name
from events.vocabulary.values import format_time
from projections.audit.day import DayAudit
from projections.audit.event_files import DayStarted, Reported
from projections.audit.fixed_events import FixedEvent, Kept, Rejected
from projections.audit.rules import overnight

MAX_EVENTS_PER_COMMAND = 2_000_000
_DAYS_AHEAD = 64


class _Feed:
    """Hands out events by command. Seq restarts each day, and the fixed events do not say where.

    So unless the file has `day_started` events, an event is taken for a later day's if it goes back in seq or does
    not fit its command's time today, and it does fit a later day.
    """

    def __init__(self, events: Iterator[Reported], name: str, times: "array[int]", starts: list[int]) -> None:
        self._events, self._name, self._times, self._starts = events, name, times, starts
        self._head, self._next = next(events, None), next(events, None)
        self._marked = False
        # Where the current day's start_day is among the commands.
        self._origin = 0
        self.strays: list[tuple[Reported, FixedEvent]] = []

    def shows_new_day(self, index: int, seq: int, clock: int) -> bool:
        """Whether the exchange accepted the start_day at `index`, which would otherwise be the day's `seq`."""
        is_last = not self._starts or self._starts[-1] <= index
        if is_last and self._head and isinstance(self._head.event, DayStarted):
            return True
        return any(at < clock for at in self._times[index + 1 : index + 2]) and not self.rejects(seq)

    def rejects(self, seq: int) -> bool:
        head = self._head
        return bool(head and head.seq == seq and isinstance(head.event, Rejected) and not self._later(head, seq))

    def begin_day(self, origin: int) -> tuple[list[FixedEvent], list[Kept]]:
        self._origin = origin
        events, kept, marked = [], [], False
        while (head := self._head) and head.seq == 1:
            if isinstance(head.event, DayStarted):
                if marked:
                    break
                self._marked = marked = True
            elif not isinstance(head.event, FixedEvent):
                kept.append(head.event)
            elif self._later(head, 1):
                break
            else:
                events.append(head.event)
            self._advance(head, len(events) + len(kept))
        return events, kept

    def take(self, seq: int) -> list[FixedEvent]:
        events: list[FixedEvent] = []
        while (head := self._head) and not self._later(head, seq):
            if head.seq > seq and not self._is_early(head, seq):
                break
            if isinstance(head.event, FixedEvent):
                if head.seq == seq:
                    events.append(head.event)
                else:
                    self.strays.append((head, head.event))
            self._advance(head, len(events) + len(self.strays))
        return events

    def _is_early(self, head: Reported, seq: int) -> bool:
        """Whether an event of a later command stands in front of one of this command's."""
        after = self._next
        return (
            after is not None
            and after.seq == seq
            and isinstance(after.event, FixedEvent)
            and self._fits(seq, after.event.at, self._origin)
            and not self._later(after, head.seq)
        )

    def rest_of_day(self, seq: int, *, last: bool) -> Iterator[tuple[Reported, FixedEvent]]:
        while (head := self._head) and (last or not self._later(head, seq + 1)):
            if isinstance(head.event, FixedEvent):
                yield head, head.event
            self._advance(head, 0)

    def _advance(self, head: Reported, taken: int) -> None:
        if taken > MAX_EVENTS_PER_COMMAND:
            cause = f"more events for one command than the limit of {MAX_EVENTS_PER_COMMAND:,}"
            raise InputError(cause, file=self._name, line=head.line)
        self._head, self._next = self._next, next(self._events, None)

    def _later(self, head: Reported, seq: int) -> bool:
        if not self._starts or self._starts[-1] <= self._origin:
            return False
        if not isinstance(head.event, FixedEvent):
            return True
        if self._marked:
            return False
        if head.seq >= seq and self._fits(head.seq, head.event.at, self._origin):
            return False
        # One misplaced event may fit a later day by chance, but then the next one will not.
        run = (head, self._next) if head is self._head else (head,)
        return all(self._fits_later(each) for each in run if each)

    def _fits_later(self, reported: Reported) -> bool:
        first, event = bisect_right(self._starts, self._origin), reported.event
        later = self._starts[first : first + _DAYS_AHEAD]
        return not isinstance(event, FixedEvent) or any(
            self._fits(reported.seq, event.at, origin) for origin in later
        )

    def _fits(self, seq: int, at: int, origin: int) -> bool:
        index, times = origin + seq - 1, self._times
        return index < len(times) and (at == times[index] or (seq > 1 and times[index - 1] <= at <= times[index]))


def audit_files(
    commands: Iterable[tuple[int, Command]],
    commands_name: str,
    events: Iterator[Reported],
    events_name: str,
    revision: int | None = None,
) -> list[AuditResult]:
    """`commands` come with their line numbers. The names are for messages."""
    rules = revision_numbered(revision)
    with TemporaryFile() as spool:
        times, starts, has_corrections = _spool(commands, commands_name, rules, spool)
        spool.seek(0)
        feed = _Feed(events, events_name, times, starts)
        return list(_audit(_unspool(spool), commands_name, feed, rules, has_corrections))


def _spool(
    commands: Iterable[tuple[int, Command]], name: str, revision: Revision, spool: IO[bytes]
) -> tuple["array[int]", list[int], bool]:
    """Sets the commands aside.

    Returns their times, where each later day may start, and whether any corrects a trade.
    """
    times, starts, closed, has_corrections = array("q"), [], False, False
    for line, command in commands:
        try:
            revision.check(command)
        except InputError as error:
            raise InputError(error.cause, file=name, line=line, field=error.field) from None
        has_corrections = has_corrections or isinstance(command, BustTrade | AdjustTrade)
        closed = closed or isinstance(command, CloseMarket)
        if closed and isinstance(command, StartDay):
            starts.append(len(times))
        times.append(command.at)
        spool.write(b"%d %b\n" % (line, encode(command)))
    return times, starts, has_corrections


def _unspool(spool: IO[bytes]) -> Iterator[tuple[int, Command]]:
    for row in spool:
        line, _, command = row.partition(b" ")
        yield int(line), decode_command(command)


def _audit(
    commands: Iterator[tuple[int, Command]], name: str, feed: _Feed, revision: Revision, has_corrections: bool
) -> Iterator[AuditResult]:
    audit: DayAudit | None = None
    clock = 0
    for index, (line, command) in enumerate(commands):
        if problem := _out_of_sequence(audit, clock, command):
            raise InputError(problem[1], file=name, line=line, field=problem[0])
        if isinstance(command, StartDay) and (
            not audit or audit.model.day_is_over() or feed.shows_new_day(index, audit.model.seq + 1, clock)
        ):
            if audit:
                yield _finish(audit, feed, command)
            audit, clock = _begin(audit, feed, command, revision, index), command.at
            # Another system's trade ids are its own affair, unless corrections have to go by them.
            audit.judges_trade_ids = has_corrections
        elif audit:
            clock = max(clock, command.at)
            _check(audit, feed, command)
    if audit is None:
        raise InputError("it has no commands, so there is nothing to audit", file=name)
    yield _finish(audit, feed, None)


def _out_of_sequence(audit: DayAudit | None, clock: int, command: Command) -> tuple[str, str] | None:
    """The field and the cause, for a line that can be no command at this point."""
    if isinstance(command, StartDay):
        if audit and command.date <= audit.model.date:
            return "date", f"{command.date} does not come after the current day, {audit.model.date}"
    elif audit is None:
        return "type", f"{type_name(command)} comes before the first start_day"
    elif command.at < clock:
        return "at", f"time goes backwards: {format_time(command.at)} is before {format_time(clock)}"
    return None


def _check(audit: DayAudit, feed: _Feed, command: Command) -> None:
    audit.check(command, feed.take(audit.model.seq + 1))
    for reported, event in feed.strays:
        audit.stray(
            reported.seq, event, f"{_placed(reported, event)} stands among those of seq {audit.model.seq:,}."
        )
    feed.strays.clear()


def _begin(earlier: DayAudit | None, feed: _Feed, start: StartDay, revision: Revision, index: int) -> DayAudit:
    events, restated = feed.begin_day(index)
    if earlier is None:
        audit = DayAudit(start, revision, restated, needs_bbos=False)
    else:
        left = overnight.bequest(earlier.model)
        audit = DayAudit(start, revision, left, needs_bbos=earlier.needs_bbos)
        # A system that restates only some kinds of thing is held to those.
        kinds = {type(each) for each in restated}
        comparable = [each for each in left if type(each) in kinds]
        audit.check_link(comparable, restated, was_over=earlier.model.day_is_over())
    audit.check_start(events)
    return audit


def _finish(audit: DayAudit, feed: _Feed, next_start: StartDay | None) -> AuditResult:
    last = audit.model.seq
    if next_start and feed.rejects(last + 1):
        _check(audit, feed, next_start)
    for reported, event in feed.rest_of_day(audit.model.seq, last=next_start is None):
        audit.stray(
            reported.seq, event, f"{_placed(reported, event)} comes after the day's last command, seq {last:,}."
        )
    return audit.result()


def _placed(reported: Reported, event: FixedEvent) -> str:
    return f"The {type_name(event)} event of seq {reported.seq:,}, on line {reported.line:,},"
