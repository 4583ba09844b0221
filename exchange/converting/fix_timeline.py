"""The order in which the exchange took the messages of a log, and when.

An execution report gives its command's time, and its ExecID gives the command's seq. That places most requests
exactly. A quote's acknowledgement gives neither, so a quote takes the first seq that no other request has, after
everything that the exchange had sent before it answered. Logons and Logouts are placed in the same way.
"""

from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass
from itertools import accumulate
from statistics import median_low

from events.fix_logs.days import LogDay
from events.fix_logs.log import Logged, Sent, Told, in_new_york
from events.vocabulary.values import DAY_NS, MILLISECOND_NS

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
    if isinstance(logged, Sent):
        if logged.answer is not None and logged.answer.at_ms is not None:
            return logged.answer.at_ms
        if logged.transact_ms and (stated := in_new_york(logged.transact_ms))[0] == date:
            return stated[1]
    return in_new_york(logged.sent_ms)[1]


class _Placer:
    def __init__(self, day: LogDay, reports: list[Told]) -> None:
        self._reports = reports
        self._timely = [told for told in reports if not told.may_be_late]
        self._sending = [told.sent_ms for told in self._timely]
        self._reached = list(accumulate((told.seq or 0 for told in self._timely), max))
        self._times = {told.seq: told.at_ms for told in reports}
        answered = [(sent, sent.answer) for sent in day.sent if sent.answer is not None]
        self._taken = {answer.seq for _, answer in answered}
        # How far the exchange's real clock is ahead of the client's, with the time on the wire.
        self._skew_ms = median_low([answer.sent_ms - sent.sent_ms for sent, answer in answered] or [0])
        self._skew_ms = self._skew_ms if abs(self._skew_ms) > 1000 else 0
        self._between = _reports_around(day.told)

    def place(self, messages: list[Logged]) -> list[Step]:
        # The seq of each message's next exactly placed request on the same connection.
        ceilings: list[int] = []
        following: dict[str, int] = {}
        for logged in reversed(messages):
            ceilings.append(following.get(logged.connection, _NO_LIMIT))
            if isinstance(logged, Sent) and logged.answer and logged.answer.seq:
                following[logged.connection] = logged.answer.seq
        floors: defaultdict[str, float] = defaultdict(float)
        steps = []
        for logged, ceiling in zip(messages, reversed(ceilings), strict=True):
            answer = logged.answer if isinstance(logged, Sent) else None
            if answer is not None and answer.seq is not None and answer.at_ms is not None:
                step = Step(logged, answer.seq, answer.at_ms, True)
            else:
                step = self._estimate(logged, answer, floors[logged.connection], ceiling)
            floors[logged.connection] = step.seq
            steps.append(step)
        lost = [told for told in self._reports if told.report and told.report.detail == "session"]
        return steps + [Step(told, told.seq or 0, told.at_ms or 0, True) for told in lost]

    def _estimate(self, logged: Logged, answer: Told | None, floor: float, ceiling: int) -> Step:
        when = answer.sent_ms if answer else logged.sent_ms + (self._skew_ms if isinstance(logged, Sent) else 0)
        count = len(logged.commands) if isinstance(logged, Sent) else 1
        before, after = self._between.get(id(answer), (0, _NO_LIMIT))
        before -= count if logged.type in _ANSWERED_LAST else 0
        earlier, later = bisect_left(self._sending, when), bisect_left(self._sending, when + 1)
        highest = min(
            after,
            ceiling - 1,
            self._timely[later].seq or 0 if answer and self._timely[later : later + 1] else _NO_LIMIT,
        )
        lowest = min(max(before, self._reached[earlier - 1] if earlier else 0), after - 1, ceiling - 1)
        lowest = max(lowest, int(floor))
        free = next((seq for seq in range(lowest + 1, highest + 1) if seq not in self._taken), None)
        if free is not None:
            self._taken.update(range(free, free + count))
        seq = max(floor, lowest + 0.5) if free is None else free
        at_ms = answer.at_ms if answer and answer.at_ms is not None else self._times.get(free)
        if at_ms is not None and (answer or isinstance(logged, Sent)):
            return Step(logged, seq, at_ms, True)
        near = self._timely[min(earlier, len(self._timely) - 1)]
        return Step(logged, seq, when + (near.at_ms or 0) - near.sent_ms, False)


def _reports_around(told: list[Told]) -> dict[int, tuple[int, int]]:
    """For each answer that has no seq, those of the reports just before and after it on its connection."""
    around: dict[int, tuple[int, int]] = {}
    last: dict[str, int] = {}
    waiting: defaultdict[str, list[Told]] = defaultdict(list)
    for each in told:
        before = last.get(each.connection, 0)
        if each.seq is None:
            around[id(each)] = before, _NO_LIMIT
            waiting[each.connection].append(each)
        elif each.seq > before and not each.may_be_late:
            around.update((id(answer), (before, each.seq)) for answer in waiting.pop(each.connection, ()))
            last[each.connection] = each.seq
    return around
