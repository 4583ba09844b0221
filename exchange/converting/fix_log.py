"""A FIX log's requests as commands, with the listings, participants and connections that they imply.

A log does not show all that the exchange knew, such as other markets' quotes, halts, or the firms that are not in
it. So the commands are run here first. A request that the exchange turned down, but that the replay would accept,
is left out, and the remarks say how many of the log's fills the replay gives.
"""

import datetime
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import get_args

from msgspec import structs

from events.errors import InputError
from events.fix.logs.days import LogDay, aliases_of, is_rejected, under_first_id
from events.fix.logs.log import Log, LoggedRequest, LoggedResponse
from events.fix.message import Message
from events.input.spelling import may_have_century, symbols_of
from events.input.words import parse_name
from events.support.text import printable
from events.vocabulary import commands as c
from events.vocabulary import events as e
from events.vocabulary.parameters import RuleOverrides, in_force, rules_on
from events.vocabulary.values import MILLISECOND_NS, Grid, osi_root, split_legs
from exchange.converting.fix_corrections import with_corrections
from exchange.converting.fix_timeline import Line, Step, settled, timeline
from exchange.core.checks import on_grid
from exchange.core.reducer import step as apply
from exchange.core.state import State
from exchange.fix.dictionary import shipped_dictionary

_START_MS, _OPEN_MS, _CLOSE_MS = (minutes * 60_000 for minutes in (7 * 60, 9 * 60 + 30, 16 * 60))
_FINEST_FIRST: tuple[Grid, ...] = get_args(Grid)[::-1]
_TRIALS = 4


def gateways_check(message: Message) -> str | None:
    """What the gateway's dictionary finds wrong with a message's form."""
    fault = shipped_dictionary().check(message)
    return fault and f"{fault.problem.value[0]}{f' ({fault.tag})' if fault.tag else ''}"


class Conversion:
    def __init__(self, log: Log, days: list[LogDay]) -> None:
        self._log, self._days = log, [day for day in days if day.is_whole and day.sent]
        self._left_out = [(each, "it makes no command") for each in log.others]
        self._owners = {name: log.participants.get(name, name) for name in sorted(log.senders | log.receivers)}
        if not self._days:
            raise InputError("nothing to convert: the log has no order or quote of that day")
        for name in (*self._owners, *self._owners.values()):
            try:
                parse_name(name)
            except InputError as error:
                raise InputError(f"a CompID or a participant cannot stand in a command: {error.cause}") from None
        self._listed: set[str] = set()
        self._reported = {told.report.series for told in log.told if told.report}
        self._lines = [line for day in self._days for line in self._day(day)]
        self._trades: list[e.Trade] = []
        self._rejections = 0
        for trial in range(_TRIALS + 1):
            if not self._try(drop_all=trial == _TRIALS - 1):
                break
        reports = (told.report for day in self._days for told in day.told if told.report)
        self._fills = [each for each in reports if each.what == "fill"]
        if (lines := settled(self._lines, self._fills)) is not self._lines:
            self._lines = lines
            while self._try(drop_all=False):
                pass
        self._lines, unplaced = with_corrections(self._lines, self._days)
        self._left_out += [
            (told, "it is a bust or an adjustment of a trade that the replay lacks") for told in unplaced
        ]

    def commands(self) -> Iterator[c.Command]:
        return (line.command for line in self._lines)

    def remarks(self) -> list[str]:
        places = sorted(
            {(each.file, each.line, each.type, getattr(each, "own_id", ""), why) for each, why in self._left_out}
        )
        remarks = []
        for file, line, kind, name, why in places:
            message = printable(f"35={kind} {name}".strip(), 80)
            remarks.append(f"{file}, line {line}: {message} is left out: {printable(why, 120)}")
        if self._rejections:
            remarks.append(
                f"the replay rejects {self._rejections:,} commands that the log does not show as rejected"
            )
        fills: Counter[object] = Counter((each.order, each.qty, each.price) for each in self._fills)
        replayed: Counter[object] = Counter(
            (ref, each.qty, each.price) for each in self._trades for ref in (each.buy, each.sell)
        )
        if self._log.receivers:
            remarks.append(f"the replay gives {(fills & replayed).total():,} of the log's {fills.total():,} fills")
            if more := (replayed - fills).total():
                remarks[-1] += f", and {more:,} that the log does not have"
            if fills != replayed:
                remarks[-1] += "; a log shows no other firm's orders, no other market's quotes and no halts"
        else:
            remarks.append("the log has no answers from the exchange, so the times are the client's own")
        return remarks

    def _try(self, *, drop_all: bool) -> bool:
        """Runs the commands, and drops those that should have been rejected. Returns whether there were any."""
        state, kept = State(), []
        self._trades, self._rejections = [], 0
        for line in self._lines:
            events = apply(state, line.command)
            self._trades += [event for event in events if type(event) is e.Trade]
            rejected = any(type(event) is e.Rejected for event in events)
            self._rejections += rejected and line.reason is None
            if line.sent and line.reason and (drop_all or not rejected):
                self._left_out.append(
                    (line.sent, f"the exchange turned it down ({line.reason}), and a replay might not")
                )
            else:
                kept.append(line)
        dropped, self._lines = len(kept) < len(self._lines), kept
        return dropped

    def _day(self, day: LogDay) -> Iterator[Line]:
        steps = timeline(day)
        requests = list(self._requests(day, steps))
        taken = [line.command for _, line in requests if line.reason is None]
        start = min(_START_MS, steps[0].at_ms) * MILLISECOND_NS
        date = datetime.date.fromisoformat(day.date)
        yield Line(c.StartDay(at=start, date=date, rules=self._rules(date, taken if self._log.receivers else [])))
        grids = _grids([line for _, line in requests])
        for series in [each for each in grids if each not in self._listed]:
            yield Line(c.ListSeries(at=start, series=series, grid=grids[series]))
        self._listed.update(grids)
        yield from map(Line, self._participants(day, taken, start))
        yield from self._trading(day, steps, requests)

    def _requests(self, day: LogDay, steps: list[Step]) -> Iterator[tuple[Step, Line]]:
        aliases, directed = aliases_of(day, self._owners), self._directed_orders(day)
        firms = set(self._owners.values())
        for step in steps:
            if not isinstance(sent := step.logged, LoggedRequest):
                continue
            answer = sent.answer
            by_session = (
                answer
                and isinstance(answer.request, int)
                and not hasattr(next(iter(sent.commands), None), "order")
            )
            if sent.refusal or sent.is_repeat or (answer and by_session):
                why = sent.refusal or (answer and answer.reason) or "it repeats a request"
                self._left_out.append((sent, why))
                continue
            for place, command in enumerate(sent.commands):
                command = under_first_id(command, self._owners[sent.connection], aliases)
                if name := getattr(command, "order", None):
                    if (ref := directed.get((self._owners[sent.connection], name))) is None:
                        self._left_out.append((sent, "its Directed Order is not in the log"))
                        continue
                    command = structs.replace(command, order=ref)
                reason = answer.reason if answer else None
                # Its Executing Participant may have been disabled, or down without a Logout.
                if isinstance(command, c.NewOrder) and command.directed_to in firms and answer and answer.report:
                    is_clear = answer.report.order in self._log.held or command.duration == "fak"
                    command = command if is_clear else structs.replace(command, directed_to=None)
                if answer and sent.entries and sent.entries[place] in answer.names:
                    reason = answer.names[answer.names.index(sent.entries[place]) + 1]
                is_known = answer is not None and reason != "unknown_series"
                if not is_known and self._has_century(command):
                    self._left_out.append((sent, "its symbol seems to have a four-digit year"))
                    continue
                command = structs.replace(command, at=step.at_ms * MILLISECOND_NS)
                yield step, Line(command, sent, reason, is_guess=not (answer and answer.seq))

    def _has_century(self, command: c.Command) -> bool:
        """Only the exchange's reports can show that a root really ends in 20."""
        return any(may_have_century(each) and each not in self._reported for each in symbols_of(command))

    def _directed_orders(self, day: LogDay) -> dict[tuple[str, str], str]:
        """Each Executing Participant's DirectedIDs. Its notice has the series and the time of the order."""
        waiting: defaultdict[tuple[object, ...], list[str]] = defaultdict(list)
        for sent in day.sent:
            for order in sent.commands:
                if isinstance(order, c.NewOrder) and order.directed_to and sent.answer and not is_rejected(sent):
                    ref = f"{self._owners[sent.connection]}:{order.order_id}"
                    waiting[order.directed_to, order.series, sent.answer.at_ms].append(ref)
        found: dict[tuple[str, str], str] = {}
        for told in day.told:
            if told.type == "UN":
                key = self._owners[told.connection], told.names[0]
                if key not in found and (refs := waiting[key[0], told.names[1], told.at_ms]):
                    found[key] = refs.pop(0)
        return found

    def _rules(self, date: datetime.date, taken: list[c.Command]) -> RuleOverrides | None:
        """The parameters that the log shows to have been other than the date's own."""
        shown: dict[str, int | bool] = {
            name: ms for (day, name), ms in self._log.timers.items() if day == str(date)
        }
        usual = in_force(date, rules_on(date))
        for command in taken:
            if isinstance(command, c.StartBlock):
                least = f"{command.mechanism}_min_qty"
                shown[least] = min(command.qty, shown.get(least, getattr(usual, least)))
            if isinstance(command, c.ComplexOrder | c.StartBlock):
                shown["complex_orders" if isinstance(command, c.ComplexOrder) else "block_auctions"] = True
            elif getattr(command, "surrender_qty", None) is not None:
                shown["pip_surrender"] = True
            if getattr(command, "duration", None) == "session":
                shown["session_orders"] = True
        other = {name: value for name, value in shown.items() if getattr(usual, name) != value}
        return structs.replace(RuleOverrides(), **other) if other else None

    def _participants(self, day: LogDay, taken: list[c.Command], at: int) -> Iterator[c.Command]:
        classes: dict[str, set[str]] = {owner: set() for owner in self._owners.values()}
        for command in taken:
            if isinstance(command, c.Quote) and (command.bid_qty or command.ask_qty):
                classes[self._owners[command.connection]].add(osi_root(command.series))
            elif isinstance(command, c.SetProtection):
                classes[self._owners[command.connection]].add(command.underlying)
        notices = [(self._owners[told.connection], told.names[1]) for told in day.told if told.type == "UN"]
        for owner, series in notices:
            classes[owner].update(filter(None, [osi_root(series)]))
        executing = {owner for owner, _ in notices}
        for owner, appointments in classes.items():
            yield c.SetParticipant(
                at=at,
                participant=owner,
                appointments=tuple(sorted(appointments)),
                accepts_directed=owner in executing,
            )

    def _trading(self, day: LogDay, steps: list[Step], requests: list[tuple[Step, Line]]) -> Iterator[Line]:
        lines: defaultdict[int, list[Line]] = defaultdict(list)
        for placed, line in requests:
            lines[id(placed)].append(line)
        entered_on = {
            f"{self._owners[sent.connection]}:{sent.own_id}": sent.connection for sent in reversed(day.sent)
        }
        open_ms, open_seq = _opening(day, steps, requests)
        opening = [
            c.OpenClass(at=open_ms * MILLISECOND_NS, underlying=name)
            for name in sorted({*map(osi_root, self._listed)})
        ]
        up: set[str] = set()
        close_ms, steps, after_close = _closing(day, steps, open_ms)
        for step in (*steps, None, *after_close):
            if step is None:
                yield from map(Line, [*opening, c.CloseMarket(at=close_ms * MILLISECOND_NS)])
                opening = []
                continue
            if opening and (step.at_ms, step.seq) >= (open_ms, open_seq):
                yield from map(Line, opening)
                opening = []
            logged, at = step.logged, step.at_ms * MILLISECOND_NS
            name = logged.connection
            if isinstance(logged, LoggedResponse):
                name = entered_on.get(logged.report.order or "", "") if logged.report else ""
            # A Logon on a connection that seems to be up shows that it had been lost.
            if name in up and not isinstance(logged, LoggedRequest):
                up.remove(name)
                yield Line(c.Disconnect(at=at, connection=name, reason="logout" if logged.type == "5" else "lost"))
            if name not in up and (logged.type == "A" or lines[id(step)]):
                up.add(name)
                yield Line(c.Connect(at=at, connection=name, participant=self._owners[name]))
            yield from (replace(line, command=structs.replace(line.command, at=at)) for line in lines[id(step)])


def _closing(day: LogDay, steps: list[Step], open_ms: int) -> tuple[int, list[Step], list[Step]]:
    """The time of the close, and the steps before and after it. The Logouts that it caused are after it."""
    end = next((told for told in day.told if told.report and told.report.detail == "end_of_day"), None)
    before, after = list[Step](), list[Step]()
    for step in steps:
        if end is None or end.seq is None:
            is_later = False
        elif isinstance(step.logged, LoggedRequest | LoggedResponse):
            is_later = step.seq > end.seq or (step.seq == end.seq and not step.is_exact)
        else:
            is_later = step.seq > end.seq or step.logged.sent_ms >= end.sent_ms
        (after if is_later else before).append(step)
    close_ms = max((end and end.at_ms) or _CLOSE_MS, open_ms, *(step.at_ms for step in before[-1:]))
    for step in after:
        step.at_ms = max(step.at_ms, close_ms)
    return close_ms, before, after


def _opening(day: LogDay, steps: list[Step], requests: list[tuple[Step, Line]]) -> tuple[int, float]:
    """The opening's time and seq: 09:30, unless the log shows trading before then or an opening match after."""
    signs = [step.at_ms for step, line in requests if line.reason is None and _needs_open_class(line.command)]
    signs += [told.at_ms for told in day.told if told.type == "UN" and told.at_ms is not None]
    fills = [told for told in day.told if told.report and told.report.what == "fill" and told.seq and told.at_ms]
    if fills:
        first = min(fills, key=lambda told: told.seq or 0)
        at_ms, seq = first.at_ms or 0, first.seq or 0
        # Both sides are in the log, and no request of the log's made them trade.
        is_match = sum(told.seq == seq for told in fills) > 1 and all(step.seq != seq for step, _ in requests)
        if is_match and at_ms <= min(signs, default=at_ms):
            return at_ms, seq
        signs.append(at_ms)
    return (steps[0].at_ms if min(signs, default=_OPEN_MS) < _OPEN_MS else _OPEN_MS), 0


def _needs_open_class(command: c.Command) -> bool:
    if isinstance(command, c.NewOrder):
        return command.duration == "fak" or command.order_type == "box_top"
    return isinstance(command, c.StartPip | c.StartBlock | c.ComplexOrder)


def _grids(lines: list[Line]) -> dict[str, Grid]:
    """Each series that the exchange knew, with the finest grid that explains which of its prices were rejected."""
    good: dict[str, set[int]] = {}
    bad: defaultdict[str, set[int]] = defaultdict(set)
    series_of: dict[tuple[str, str], str] = {}
    for line in lines:
        command = line.command
        legs = [symbol for symbol, _ in split_legs(command.legs)] if isinstance(command, c.ComplexOrder) else []
        series = getattr(command, "series", None)
        if line.reason != "unknown_series":
            good.update((symbol, set()) for symbol in (*legs, series) if symbol and symbol not in good)
        prices: list[int | None] = []
        if isinstance(command, c.NewOrder):
            series_of.setdefault((command.connection, command.order_id), command.series)
            prices = [command.price]
        elif isinstance(command, c.ModifyOrder):
            series, prices = series_of.get((command.connection, command.order_id)), [command.price]
        elif isinstance(command, c.Quote):
            prices = [command.bid if command.bid_qty else None, command.ask if command.ask_qty else None]
        if series in good and line.reason in (None, "invalid_price"):
            (bad if line.reason else good)[series].update(price for price in prices if price and price > 0)

    def grid_of(series: str) -> Grid:
        fitting = [grid for grid in _FINEST_FIRST if all(on_grid(grid, price) for price in good[series])]
        return max(fitting, key=lambda grid: sum(not on_grid(grid, price) for price in bad[series]))

    return {series: grid_of(series) for series in good}
