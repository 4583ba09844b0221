"""What if I had been there: a recorded day again, with a function of the user's taking part.

The day's own commands arrive as they did, whatever the function does: the other participants do not react.
"""

from collections.abc import Callable, Iterable
from datetime import date
from heapq import heappop, heappush
from itertools import count
from os import PathLike
from typing import Any

from msgspec.structs import replace

from events.errors import InputError
from events.record.store import Store, open_store
from events.vocabulary.commands import AdvanceTime, Command, StartDay
from events.vocabulary.events import Event
from events.vocabulary.stored import checked
from events.vocabulary.values import format_time
from exchange.core.state import State
from exchange.core.timers import next_deadline
from exchange.debugging.standalone import Correction, TradeIds, standalone_forms
from exchange.driving.stepping import Exchange
from exchange.replay.seeking import state_at

Participant = Callable[[Exchange, Command, list[Event]], Iterable[Command] | Command | None]
# The function sees its own commands too, so one that always answers would never let the day go on.
MAX_OWN_IN_A_ROW = 100_000


def rerun(
    store: Store | str | PathLike[str],
    participant: Participant,
    day: str | date | None = None,
    *,
    revision: int | None = None,
) -> list[Command]:
    """The day's commands with the function's own among them, as a day that needs none before it."""
    if not isinstance(store, Store):
        with open_store(store) as opened:
            return rerun(opened, participant, day, revision=revision)
    day = store.find_day(day)
    recorded, recorded_trades = [], TradeIds()
    for _, command, events in store.entries(day):
        recorded.append(command)
        recorded_trades.follow(events)
    run = _Rerun(Exchange(State(revision)), participant)
    for command in next(standalone_forms(state_at(store, day, 0), recorded)):
        run.send_own(before=command.at)
        if isinstance(command, Correction):
            # The trade may come from a timer that this very command lets fire.
            run.fire_timers(command.at)
            command = replace(command, trade_id=run.trades.id_of(recorded_trades.name_of(command.trade_id)))
        run.send(command)
    run.send_own(before=None)
    return run.commands


class _Rerun:
    def __init__(self, exchange: Exchange, participant: Participant) -> None:
        self._exchange, self._participant = exchange, participant
        self._waiting: list[tuple[int, int, Command]] = []
        self._turns = count()
        self.commands: list[Command] = []
        self.trades = TradeIds()

    def send(self, command: Command) -> None:
        events = self._exchange.submit(command)
        self.commands.append(command)
        self.trades.follow(events)
        answer = self._participant(self._exchange, command, events)
        given: Any = [answer] if isinstance(answer, Command | dict) else answer or ()
        for own in map(checked, given):
            now = self._exchange.state.now
            if isinstance(own, StartDay):
                raise InputError("a rerun is one day, so its function cannot send start_day", field="type")
            if own.at < now:
                raise InputError(
                    f"the function's command is for {format_time(own.at)}, and it is {format_time(now)}",
                    field="at",
                )
            heappush(self._waiting, (own.at, next(self._turns), own))

    def fire_timers(self, at: int) -> None:
        deadline = next_deadline(self._exchange.state)
        if deadline is not None and deadline <= at:
            self.send(AdvanceTime(at=at))

    def send_own(self, before: int | None) -> None:
        """At the same instant, the function's commands go ahead of the day's next."""
        for sent in count():
            if not self._waiting or (before is not None and self._waiting[0][0] > before):
                return
            if sent == MAX_OWN_IN_A_ROW:
                raise InputError(f"the function sent {sent:,} commands in a row; does it answer its own?")
            self.send(heappop(self._waiting)[2])
