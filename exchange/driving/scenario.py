"""Days played again beside a newcomer: a strategy in `rerun`, or a firm's own client in `serve --scenario`.

The days' own commands arrive as they did, since their senders do not react. But two kinds of command answer to
what has happened, and a newcomer changes that. A correction names its trade by a number, so it is aimed anew. An
order may be routed that never was, so the other exchange is made to answer it.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import chain, pairwise
from typing import NamedTuple

from msgspec.structs import replace

from events.errors import InputError, StoreError
from events.record.days import Days, whole_day
from events.vocabulary.commands import AdvanceTime, Command, RouteResult, StartDay
from events.vocabulary.events import Event, OrderRouted, Rejected, RouteReturned
from events.vocabulary.stored import Entry
from events.vocabulary.values import DAY_NS, MILLISECOND_NS
from exchange.core.exposures import filter_price
from exchange.core.reducer import step
from exchange.core.state import State
from exchange.debugging.standalone import Correction, TradeIds, TradeName, standalone_forms
from exchange.errors import placed
from exchange.replay.seeking import state_at

AWAY_LATENCY_NS = 10 * MILLISECOND_NS


class Original(NamedTuple):
    """What happened when nobody else took part."""

    commands: list[Command]
    # The trade that each correction was for.
    aims: list[TradeName]
    # The orders that were still away when the commands ended.
    unanswered: set[str]


class Scenario:
    """`commands` begin with a start_day. `original` is called only if it is needed, since it may cost a replay."""

    def __init__(self, commands: list[Command], original: Callable[[], Original]) -> None:
        self.commands, self._original = commands, cache(original)
        self.played = self._corrections = 0
        self._trades = TradeIds()
        self._answers_to_come: Counter[str] = Counter()
        # The orders that are away, and when those that the day has no answer for will get one.
        self._away: dict[str, None] = {}
        self._answer_at: dict[str, int] = {}

    def next_day(self) -> StartDay | None:
        """The next command, if it starts a day."""
        command = self.commands[self.played] if self.played < len(self.commands) else None
        return command if isinstance(command, StartDay) else None

    def start_day(self) -> StartDay:
        """Takes the command that `next_day` gave."""
        start = self.commands[self.played]
        assert isinstance(start, StartDay)
        self.played += 1
        self._answers_to_come.clear()
        for command in self.commands[self.played :]:
            if type(command) is StartDay:
                break
            if type(command) is RouteResult:
                self._answers_to_come[command.order] += 1
        return start

    def upcoming(self, state: State) -> Command | None:
        """The next command of the day under way. None if it has no more."""
        command = self.commands[self.played] if self.played < len(self.commands) else None
        if type(command) is StartDay:
            command = None
        if self._answer_at:
            ref = min(self._answer_at, key=self._answer_at.__getitem__)
            if command is None or self._answer_at[ref] < command.at:
                return _away_answer(state, ref, self._answer_at[ref])
        if command is None and state.closed and self._away:
            # Or else the day could never end (A7).
            return RouteResult(at=state.now, order=next(iter(self._away)), qty=0)
        return command

    def take(self, command: Command) -> Command:
        """Gives the `upcoming` command as it is to be applied, once the timers before it have fired."""
        if self.played == len(self.commands) or command is not self.commands[self.played]:
            return command
        self.played += 1
        if type(command) is RouteResult:
            self._answers_to_come[command.order] -= 1
        elif isinstance(command, Correction):
            aim = self._original().aims[self._corrections]
            self._corrections += 1
            return replace(command, trade_id=self._trades.id_of(aim))
        return command

    def follow(self, events: list[Event]) -> None:
        """Must hear of every event, whoever caused it."""
        self._trades.follow(events)
        for event in events:
            if type(event) is OrderRouted:
                self._away[event.order] = None
                self._plan_answer(event.order, event.at)
            elif type(event) is RouteReturned:
                del self._away[event.order]
                self._answer_at.pop(event.order, None)
            elif type(event) is Rejected and event.command == "route_result" and event.order in self._away:
                # The day's own answer was for another size or price.
                self._plan_answer(event.order, event.at)

    def _plan_answer(self, ref: str, now: int) -> None:
        if not self._answers_to_come[ref] and ref not in self._original().unanswered:
            self._answer_at.setdefault(ref, min(now + AWAY_LATENCY_NS, DAY_NS - 1))


def _away_answer(state: State, ref: str, at: int) -> RouteResult:
    """The other exchange fills as much as its quote shows, if the order's price still reaches it."""
    order = state.orders[ref]
    series = state.series[order.series]
    bid, bid_qty, ask, ask_qty = series.away_quotes.get(order.sent_to, (None, 0, None, 0))
    price, shown = (ask, ask_qty) if order.side == "buy" else (bid, bid_qty)
    if not price or not series.sides[order.side].reaches(filter_price(order), price):
        return RouteResult(at=at, order=ref, qty=0)
    return RouteResult(at=at, order=ref, qty=min(shown, order.leaves), price=price)


def _original_of(entries: Iterable[Entry]) -> Original:
    original, trades = Original([], [], set()), TradeIds()
    for seq, command, events in entries:
        trades.follow(events)
        if isinstance(command, Correction):
            original.aims.append(trades.name_of(command.trade_id))
        elif isinstance(command, StartDay) and seq > 1:
            # It was rejected. This time it might end the day, whose other commands are still to come.
            command = AdvanceTime(at=max(command.at, original.commands[-1].at))
        original.commands.append(command)
        for event in events:
            if type(event) is OrderRouted:
                original.unanswered.add(event.order)
            elif type(event) is RouteReturned:
                original.unanswered.discard(event.order)
    return original


def from_days(days: Days) -> Scenario:
    """What the first day inherited is entered just after its start_day."""
    store = days.open()
    if days.errors or not days.dates:
        raise StoreError("; ".join(days.errors.values()) or f"{days.name} holds no days")
    for before, day in pairwise(days.dates):
        if (previous := store.header(day).previous_day) != before:
            raise InputError(f"the days must follow one another, and {day} follows {previous or 'no day'}")
    original = _original_of(chain.from_iterable(whole_day(store, day) for day in days.dates))
    return Scenario(next(standalone_forms(state_at(store, days.dates[0], 0), original.commands)), lambda: original)


def from_file(numbered: Iterable[tuple[int, Command]], name: str) -> Scenario:
    """Raises InputError for whatever `run` would refuse."""
    lines = list(numbered)
    commands = [command for _, command in lines]
    if [number for number, each in enumerate(commands) if type(each) is StartDay] != [0]:
        # Only the reducer can say which of several start_days are in order.
        original = _original_of(_applied(lines, name))
        return Scenario(original.commands, lambda: original)
    next(_applied(lines, name))
    return Scenario(commands, lambda: _original_of(_applied(lines, name)))


def _applied(lines: list[tuple[int, Command]], name: str) -> Iterator[Entry]:
    state = State()
    for line, command in lines:
        try:
            events = step(state, command)
        except Exception as error:
            raise placed(error, name, line) from error
        yield state.seq, command, events
