"""What if I had been there: a recorded day again, with a function of the user's taking part.

The day's own commands arrive as they did, whatever the function does: the other participants do not react.
"""

from collections.abc import Callable, Iterable
from datetime import date
from heapq import heappop, heappush
from itertools import count

from msgspec.structs import replace

from events.errors import InputError
from events.record.store import Store
from events.vocabulary.commands import AdjustTrade, BustTrade, Command, StartDay
from events.vocabulary.events import Event, Trade
from events.vocabulary.stored import checked
from events.vocabulary.values import format_time
from exchange.core.state import State
from exchange.debugging.standalone import standalone_forms
from exchange.driving.stepping import Exchange
from exchange.states.seeking import state_at

Participant = Callable[[Exchange, Command, list[Event]], Iterable[Command] | Command | None]
# The function sees its own commands too, so one that always answers would never let the day go on.
MAX_OWN_IN_A_ROW = 100_000
# When, where and between whom. A trade's id cannot say which it is, since the function's trades take ids too.
_TradeKey = tuple[int, str, str, str]


def rerun(
    store: Store, participant: Participant, day: str | date | None = None, *, revision: int | None = None
) -> list[Command]:
    """The day's commands with the function's own among them, as a day that needs none before it."""
    day = store.find_day(day)
    recorded, corrected = _read(store, day)
    run = _Rerun(Exchange(State(revision)), participant)
    for command in next(standalone_forms(state_at(store, day, 0), recorded)):
        run.send_own(before=command.at)
        if isinstance(command, BustTrade | AdjustTrade):
            # 0 is no trade's id, so the correction of a trade that no longer happens is rejected.
            command = replace(command, trade_id=run.trade_ids.get(corrected.get(command.trade_id), 0))
        run.send(command)
    run.send_own(before=None)
    return run.commands


def _read(store: Store, day: str) -> tuple[list[Command], dict[int, tuple[_TradeKey, int]]]:
    commands: list[Command] = []
    trade_ids: dict[tuple[_TradeKey, int] | None, int] = {}
    for _, command, events in store.entries(day):
        commands.append(command)
        _number_trades(events, trade_ids)
    return commands, {trade_id: key for key, trade_id in trade_ids.items() if key is not None}


def _number_trades(events: list[Event], trade_ids: dict[tuple[_TradeKey, int] | None, int]) -> None:
    for event in events:
        if isinstance(event, Trade):
            key = event.at, event.series, event.buy, event.sell
            trade_ids[next((key, repeat) for repeat in count() if (key, repeat) not in trade_ids)] = event.trade_id


class _Rerun:
    def __init__(self, exchange: Exchange, participant: Participant) -> None:
        self._exchange, self._participant = exchange, participant
        self._waiting: list[tuple[int, int, Command]] = []
        self._turns = count()
        self.commands: list[Command] = []
        self.trade_ids: dict[tuple[_TradeKey, int] | None, int] = {}

    def send(self, command: Command) -> None:
        events = self._exchange.submit(command)
        self.commands.append(command)
        _number_trades(events, self.trade_ids)
        answer = self._participant(self._exchange, command, events)
        for own in map(checked, [answer] if isinstance(answer, Command) else answer or ()):
            now = self._exchange.state.now
            if isinstance(own, StartDay):
                raise InputError("a rerun is one day, so its function cannot send start_day", field="type")
            if own.at < now:
                raise InputError(
                    f"the function's command is for {format_time(own.at)}, and it is {format_time(now)}",
                    field="at",
                )
            heappush(self._waiting, (own.at, next(self._turns), own))

    def send_own(self, before: int | None) -> None:
        """At the same instant, the function's commands go ahead of the day's next."""
        for sent in count():
            if not self._waiting or (before is not None and self._waiting[0][0] > before):
                return
            if sent == MAX_OWN_IN_A_ROW:
                raise InputError(f"the function sent {sent:,} commands in a row; does it answer its own?")
            self.send(heappop(self._waiting)[2])
