"""The order in which the exchange took the messages of a log, and when.

An execution report gives its command's time, and its ExecID gives the command's seq. That places most requests
exactly. A quote's acknowledgement gives neither. If fills went out with it, they give the quote's seq. Otherwise
the quote takes the first seq that is free, after everything that the exchange had sent before it answered.
Logons and Logouts are placed in that way too.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import accumulate
from statistics import median_low

from msgspec import structs

from events.fix.logs.days import LogDay
from events.fix.logs.log import Logged, LoggedRequest, LoggedResponse, Report, in_new_york
from events.vocabulary import commands as c
from events.vocabulary import events as e
from events.vocabulary.values import DAY_NS, MILLISECOND_NS
from exchange.core.reducer import step as reduce
from exchange.core.state import State

_LAST_MS = DAY_NS // MILLISECOND_NS - 1
_NO_LIMIT = 2**62
# These are answered after the reports that they cause, and not before.
_ANSWERED_LAST = ("i", "Z", "q")


@dataclass(slots=True)
class Step:
    """`at_ms` is an estimate unless `is_exact`. Steps of one `seq` keep the order in which they were made."""

    logged: Logged
    seq: float
    at_ms: int
    is_exact: bool


def timeline(day: LogDay) -> list[Step]:
    """The day's requests, its Logons and Logouts, and the reports of Session Orders that were cancelled."""
    reports = [told for told in day.told if told.seq is not None and told.at_ms is not None]
    messages = sorted([*day.sessions, *day.sent], key=lambda each: each.sent_ms)
    if any(not told.may_be_late for told in reports):
        steps = _Placer(day, reports).place(messages)
    else:
        steps = [Step(each, number, _own_time(each, day.date), False) for number, each in enumerate(messages)]
    steps.sort(key=lambda step: step.seq)
    # An estimate gives way to the exact times on either side of it.
    limit = _LAST_MS
    for step in reversed(steps):
        limit = step.at_ms = step.at_ms if step.is_exact else min(step.at_ms, limit)
    floor = 0
    for step in steps:
        floor = step.at_ms = max(step.at_ms, floor)
    return steps


def _own_time(logged: Logged, date: str) -> int:
    if isinstance(logged, LoggedRequest):
        if logged.answer is not None and logged.answer.at_ms is not None:
            return logged.answer.at_ms
        if logged.transact_ms and (stated := in_new_york(logged.transact_ms))[0] == date:
            return stated[1]
    return in_new_york(logged.sent_ms)[1]


class _Placer:
    def __init__(self, day: LogDay, reports: list[LoggedResponse]) -> None:
        self._reports = reports
        self._timely = [told for told in reports if not told.may_be_late]
        self._sending = [told.sent_ms for told in self._timely]
        self._reached = list(accumulate((told.seq or 0 for told in self._timely), max))
        self._times = {told.seq or 0: told.at_ms or 0 for told in reports}
        self._sent_at = {told.seq: told.sent_ms for told in self._timely}
        self._seqs = sorted(self._times)
        self._around = _reports_around(day.told)
        answered = [(sent, sent.answer) for sent in day.sent if sent.answer is not None]
        self._exact = {id(sent): answer.seq for sent, answer in answered if answer.seq in self._times}
        self._taken = set(self._exact.values())
        # Of two quotes that trade with each other, the later one caused the trade.
        for sent, answer in sorted(answered, key=lambda each: (each[1].sent_ms, each[0].sent_ms))[::-1]:
            if answer.seq is None and answer.reason is None:
                self._place_by_its_reports(sent, answer)
        # How far the exchange's real clock is ahead of the client's, where that is more than time on the wire.
        skew_ms = median_low([answer.sent_ms - sent.sent_ms for sent, answer in answered] or [0])
        self._skew_ms = skew_ms if abs(skew_ms) > 1000 else 0

    def _place_by_its_reports(self, sent: LoggedRequest, answer: LoggedResponse) -> None:
        report = self._around[id(answer)][sent.type not in _ANSWERED_LAST]
        if report and report.seq and report.seq not in self._taken and abs(report.sent_ms - answer.sent_ms) <= 1:
            self._exact[id(sent)] = report.seq
            self._taken.add(report.seq)

    def place(self, messages: list[Logged]) -> list[Step]:
        when = self._when_taken(messages)
        messages = sorted(messages, key=lambda each: when[id(each)])
        # For each message, the seq of the next exactly placed request on its connection.
        ceilings: list[int] = []
        following: dict[str, int] = {}
        for logged in reversed(messages):
            ceilings.append(following.get(logged.connection, _NO_LIMIT))
            if seq := self._exact.get(id(logged)):
                following[logged.connection] = seq
        floors: defaultdict[str, float] = defaultdict(float)
        steps = []
        for logged, ceiling in zip(messages, reversed(ceilings), strict=True):
            if seq := self._exact.get(id(logged)):
                step = Step(logged, seq, self._times[seq], True)
            elif isinstance(logged, LoggedRequest):
                step = self._estimate(logged, when[id(logged)], logged.answer, floors[logged.connection], ceiling)
            else:
                step = self._estimate(logged, when[id(logged)], None, 0, _NO_LIMIT)
            if isinstance(logged, LoggedRequest):
                floors[logged.connection] = step.seq
            steps.append(step)
        lost = [told for told in self._reports if told.report and told.report.detail == "session"]
        return steps + [Step(told, told.seq or 0, told.at_ms or 0, True) for told in lost]

    def _when_taken(self, messages: list[Logged]) -> dict[int, int]:
        """By the exchange's real clock. A connection's requests keep their order, whatever the clocks say."""
        when: dict[int, int] = {}
        latest: defaultdict[str, int] = defaultdict(int)
        for logged in messages:
            ms = logged.sent_ms
            if isinstance(logged, LoggedRequest):
                ms = logged.answer.sent_ms if logged.answer else ms + self._skew_ms
                ms = latest[logged.connection] = max(ms, latest[logged.connection])
            when[id(logged)] = ms
        return when

    def _estimate(
        self, logged: Logged, when: int, answer: LoggedResponse | None, floor: float, ceiling: int
    ) -> Step:
        before, after = self._around.get(id(answer), (None, None))
        earlier, later = bisect_left(self._sending, when), bisect_left(self._sending, when + 1)
        ceiling = min(ceiling, (after and after.seq) or _NO_LIMIT)
        lowest = max((before and before.seq) or 0, self._reached[earlier - 1] if earlier else 0)
        lowest = max(min(lowest, ceiling - 1), int(floor))
        if answer and later < len(self._timely):
            ceiling = min(ceiling, self._timely[later].seq or 0)
        # It may be what caused another firm's reports, if those went out with its answer or it has none.
        free = (seq for seq in range(lowest + 1, ceiling) if seq not in self._taken)
        fitting = (seq for seq in free if not answer or abs(self._sent_at.get(seq, when) - when) <= 1)
        seq: float = next(fitting, max(floor, lowest + 0.5))
        self._taken.add(int(seq))
        if answer and answer.at_ms is not None:
            return Step(logged, seq, answer.at_ms, True)
        near = self._timely[min(earlier, len(self._timely) - 1)]
        return Step(logged, seq, self._within_reports(seq, when + (near.at_ms or 0) - near.sent_ms), False)

    def _within_reports(self, seq: float, at_ms: int) -> int:
        """Just short of the next report, which may be a timer's: a command at its deadline would come after it."""
        place = bisect_left(self._seqs, seq)
        if place < len(self._seqs):
            if self._seqs[place] == seq:
                return self._times[self._seqs[place]]
            at_ms = min(at_ms, self._times[self._seqs[place]] - 1)
        return max(at_ms, self._times[self._seqs[place - 1]]) if place else at_ms


def _reports_around(told: list[LoggedResponse]) -> dict[int, tuple[LoggedResponse | None, LoggedResponse | None]]:
    """For each message that has no seq, the reports just before and just after it on its connection."""
    around: dict[int, tuple[LoggedResponse | None, LoggedResponse | None]] = {}
    last: dict[str, LoggedResponse] = {}
    waiting: defaultdict[str, list[LoggedResponse]] = defaultdict(list)
    for each in told:
        before = last.get(each.connection)
        if each.seq is None or each.at_ms is None:
            around[id(each)] = before, None
            waiting[each.connection].append(each)
        elif not each.may_be_late and each.seq > ((before and before.seq) or 0):
            around.update((id(answer), (before, each)) for answer in waiting.pop(each.connection, ()))
            last[each.connection] = each
    return around


# Settles the order of requests that a log's clock cannot tell apart, by the fills that followed.
#
# A quote's acknowledgement has no seq, so within a millisecond its place among other connections' requests is a
# guess. If the replay then departs from the log, the guesses before that point are moved, the latest first, and a
# move is kept if the replay comes nearer to the log. Requests whose seq is known keep their order.


# Each move costs a replay, so the search ends after this many commands in all.
MAX_REPLAYED = 500_000


@dataclass(slots=True)
class Line:
    """A command, with the request that it came from and the reason if the exchange turned it down."""

    command: c.Command
    sent: LoggedRequest | None = None
    reason: str | None = None
    is_guess: bool = False


def settled(lines: list[Line], fills: list[Report]) -> list[Line]:
    bought, sold = (sum(each.side == side for each in fills) for side in ("buy", "sell"))
    # Without both sides of each trade, no order of the requests would give the log's fills.
    if bought != sold or not fills or not any(line.is_guess for line in lines):
        return lines
    replays = MAX_REPLAYED // len(lines)
    faults, first = _departure(lines, fills) if replays else (0, 0)
    while faults:
        for moved in _moves(lines, first):
            if (replays := replays - 1) < 0:
                return lines
            if (found := _departure(moved, fills))[0] < faults:
                lines, (faults, first) = moved, found
                break
        else:
            break
    return lines


def _departure(lines: list[Line], fills: list[Report]) -> tuple[int, int]:
    """In how many fills and rejections a replay differs from the log, and the first line at which that shows."""
    logged: Counter[object] = Counter((each.order, each.qty, each.price, each.at_ms) for each in fills)
    state, wrong, made = State(), [], []
    for index, line in enumerate(lines):
        for event in reduce(state, line.command):
            if type(event) is e.Trade:
                at_ms = event.at // MILLISECOND_NS
                made += [(index, (ref, event.qty, event.price, at_ms)) for ref in (event.buy, event.sell)]
            elif type(event) is e.Rejected and line.reason is None:
                wrong.append(index)
    for index, fill in made:
        logged[fill] -= 1
        if logged[fill] < 0:
            wrong.append(index)
    missed = [each.at_ms or 0 for each in fills if logged[each.order, each.qty, each.price, each.at_ms] > 0]
    after = (min(missed) + 1) * MILLISECOND_NS if missed else None
    late = (index for index, line in enumerate(lines) if after is not None and line.command.at >= after)
    return len(wrong) + (+logged).total(), min([*wrong, next(late, len(lines) - 1)])


def _moves(lines: list[Line], first: int) -> Iterator[list[Line]]:
    """The lines with one guess in another place, for each guess up to the end of the millisecond of `first`."""
    end = first
    while end + 1 < len(lines) and _are_near(lines[first], lines[end + 1]):
        end += 1
    for here in range(end, -1, -1):
        line = lines[here]
        for places in (range(here + 1, len(lines)), range(here - 1, -1, -1)) if line.is_guess else ():
            for there in places:
                other = lines[there]
                if not _may_pass(line, other):
                    break
                if _may_meet(line.command, other.command):
                    moved = lines[:here] + lines[here + 1 :]
                    moved.insert(there, replace(line, command=structs.replace(line.command, at=other.command.at)))
                    yield moved


def _are_near(one: Line, other: Line) -> bool:
    return abs(one.command.at - other.command.at) <= MILLISECOND_NS


def _may_pass(line: Line, other: Line) -> bool:
    """A connection's requests keep their order, and nothing passes the start or the end of a phase."""
    connections = getattr(line.command, "connection", None), getattr(other.command, "connection", None)
    return _are_near(line, other) and connections[1] not in (None, connections[0])


def _may_meet(one: c.Command, other: c.Command) -> bool:
    return len({getattr(one, "series", None), getattr(other, "series", None)} - {None}) < 2
