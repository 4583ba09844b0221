"""The venue of a practice exchange, in which a scenario takes the place of the schedule."""

import logging
from typing import Final, NamedTuple

from msgspec.structs import replace

from events.errors import InputError, StoreError
from events.record.writer import Writer
from events.vocabulary import commands as c
from events.vocabulary.events import Event
from events.vocabulary.values import DAY_NS
from exchange.core.state import State
from exchange.core.timers import next_deadline
from exchange.driving.scenario import Scenario
from exchange.errors import ReducerError
from exchange.fix.gateway import Request
from exchange.live.clock import Clock, midnight
from exchange.live.config import Config
from exchange.live.venue import Venue

log = logging.getLogger("boxreplay")
# When the scenario has fallen behind a fast clock, clients get a turn after this many of its commands.
_SLICE_COMMANDS: Final = 256


class Play(NamedTuple):
    """A scenario, and the firms that are added to it."""

    scenario: Scenario
    clients: tuple[str, ...]


class ScenarioVenue(Venue):
    def __init__(self, config: Config, writer: Writer, clock: Clock, play: Play) -> None:
        self._scenario, self._clients = play.scenario, play.clients
        self._has_new_series = True
        super().__init__(config, writer, clock)

    def resume(self) -> None:
        if self._scenario.played:
            raise StoreError("a scenario cannot go on after a failure; start it again, with a new store")
        self.keep_schedule()

    def _set_hours(self) -> None:
        """The scenario opens its own classes. If it has no close, the end of its date is one."""
        self._open_at, self._close_at, self._opened = 0, DAY_NS - 1, True

    def _now_in(self, state: State) -> int:
        """Time does not pass a command that has yet to be played, so each keeps its own `at`."""
        now, upcoming = super()._now_in(state), self._scenario.upcoming(state)
        return now if upcoming is None else max(state.now, min(now, upcoming.at))

    def _next_at(self) -> int | None:
        deadline, upcoming = super()._next_at(), self._scenario.upcoming(self.state)
        if upcoming is None or (deadline is not None and deadline < upcoming.at):
            return deadline
        return upcoming.at

    def _is_over(self) -> bool:
        return self._scenario.upcoming(self.state) is None and super()._is_over()

    def _next_day(self) -> c.StartDay | None:
        start = self._scenario.next_day()
        # The operator may have started that date, or a later one, by hand.
        return start if start is not None and start.date > self.state.date else None

    def _start_on_schedule(self, start: c.StartDay) -> None:
        self._start_day(self._scenario.start_day())

    def submit(self, command: c.Command, request: Request | None = None) -> list[Event]:
        events = super().submit(command, request)
        self._scenario.follow(events)
        self._has_new_series |= type(command) is c.ListSeries
        return events

    def keep_time(self) -> None:
        if not self.finished:
            self._play()
        super().keep_time()

    def step_towards(self, target: int) -> None:
        """One step takes in the commands that follow, for as long as no timer is due and no client is told."""
        super().step_towards(target)
        state, post = self.state, self.gateway.post
        until = min(target - midnight(state.date), self._close_at - 1)
        for _ in range(_SLICE_COMMANDS):
            command, deadline = self._scenario.upcoming(state), next_deadline(state)
            if command is None or command.at > until or (deadline is not None and deadline <= command.at):
                break
            if state.closed or self._has_new_series or post.has_news():
                break
            self._apply(self._scenario.take(command))
            state = self.state
        # The rest of that instant's commands, as in any step.
        self.clock.skip_to(midnight(state.date) + state.now)
        self.keep_time()

    def _play(self) -> None:
        now, before = self.clock.now() - midnight(self.state.date), self.commands
        while (command := self._scenario.upcoming(self.state)) is not None and command.at <= now:
            state = self.state
            if command.at > state.now and self.commands - before >= _SLICE_COMMANDS:
                break
            deadline = next_deadline(state)
            if deadline is not None and deadline <= command.at and command != c.AdvanceTime(at=deadline):
                self.submit(c.AdvanceTime(at=deadline))
            else:
                self._apply(self._scenario.take(command))
        if self._has_new_series:
            self._appoint_clients()

    def _apply(self, command: c.Command) -> None:
        now = self.state.now
        try:
            self.submit(command if command.at >= now else replace(command, at=now))
        except (InputError, ReducerError) as error:
            log.warning("the scenario's command %d is left out: %s", self._scenario.played, error)

    def _appoint_clients(self) -> None:
        self._has_new_series, classes = False, tuple(self.state.classes)
        for name in self._clients:
            firm = self.state.participants.get(name)
            if firm is None or not set(classes) <= set(firm.appointments):
                at = self.stamp()
                self.submit(c.SetParticipant(at=at, participant=name, appointments=classes, accepts_directed=True))
