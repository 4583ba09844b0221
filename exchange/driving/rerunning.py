"""What if I had been there: recorded days again, with a function of the user's taking part."""

from collections.abc import Callable, Iterable
from datetime import date
from heapq import heappop, heappush
from itertools import count
from os import PathLike
from typing import Any

from events.errors import InputError
from events.input.door import admitted
from events.record.days import select_days
from events.record.store import Store
from events.vocabulary.commands import AdvanceTime, Command, StartDay
from events.vocabulary.events import Event
from events.vocabulary.values import format_time
from exchange.core.reducer import timers_before
from exchange.core.state import State
from exchange.core.timers import next_deadline
from exchange.driving.scenario import Scenario, from_days
from exchange.driving.stepping import Exchange

Participant = Callable[[Exchange, Command, list[Event]], Iterable[Command] | Command | None]
# The function sees its own commands too, so one that always answers would never let the day go on.
MAX_OWN_IN_A_ROW = 100_000


def rerun(
    store: Store | str | PathLike[str],
    participant: Participant,
    day: str | date | Iterable[str | date] | None = None,
    *,
    revision: int | None = None,
) -> list[Command]:
    """The commands of the days named, or of all, with the function's own among them. They need no day before."""
    with select_days(store, day) as days:
        scenario = from_days(days)
    return _Rerun(scenario, participant, revision).play()


class _Rerun(Exchange):
    """The function is given this very object, so that what it submits directly is kept too."""

    def __init__(self, scenario: Scenario, participant: Participant, revision: int | None) -> None:
        super().__init__(State(revision))
        self._scenario, self._participant = scenario, participant
        self._waiting: list[tuple[int, int, Command]] = []
        self._turns = count()
        self._commands: list[Command] = []

    def submit(self, command: Command) -> list[Event]:
        own = self._allowed(command)
        if own.at > self.state.now:
            cause = "the day's own commands may come first, so return or yield a later one instead"
            raise InputError(f"in a rerun, submit is for {format_time(self.state.now)}: {cause}", field="at")
        return self._apply(own)

    def play(self) -> list[Command]:
        while self._scenario.next_day():
            self._send(self._scenario.start_day())
            self._play_day()
        return self._commands

    def _play_day(self) -> None:
        """At the same instant timers come first, then the function's commands, and then the day's."""
        in_a_row = 0
        while True:
            theirs = self._scenario.upcoming(self.state)
            own = self._waiting[0][2] if self._waiting else None
            first = own if theirs is None or (own is not None and own.at <= theirs.at) else theirs
            if first is None:
                return
            deadline = next_deadline(self.state)
            if deadline is not None and deadline <= first.at:
                self._fire_timers(deadline)
            elif first is theirs:
                self._send(self._scenario.take(first))
                in_a_row = 0
            elif in_a_row < MAX_OWN_IN_A_ROW:
                self._send(heappop(self._waiting)[2])
                in_a_row += 1
            else:
                raise InputError(f"the function sent {in_a_row:,} commands in a row; does it answer its own?")

    def _fire_timers(self, at: int) -> None:
        """The advance_time is not kept: the next command fires the same timers, to the same events."""
        passing = AdvanceTime(at=at)
        events = timers_before(self.state, passing)
        self._scenario.follow(events)
        self._tell(passing, events)

    def _apply(self, command: Command) -> list[Event]:
        events = super().submit(command)
        self._commands.append(command)
        self._scenario.follow(events)
        return events

    def _send(self, command: Command) -> None:
        self._tell(command, self._apply(command))

    def _tell(self, command: Command, events: list[Event]) -> None:
        answer = self._participant(self, command, events)
        given: Any = [answer] if isinstance(answer, Command | dict) else answer or ()
        for own in map(self._allowed, given):
            heappush(self._waiting, (own.at, next(self._turns), own))

    def _allowed(self, command: Command) -> Command:
        own, now = admitted(command), self.state.now
        if isinstance(own, StartDay):
            raise InputError("the days come from the record, so the function cannot send start_day", field="type")
        if own.at < now:
            cause = f"the function's command is for {format_time(own.at)}, and it is {format_time(now)}"
            raise InputError(cause, field="at")
        return own
