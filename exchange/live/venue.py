"""The trading host: one sequencer, the schedule that drives it, and the gateway that speaks for it.

All that a Venue holds in memory is worked out from the store when it is made. So recovery from a crash and from
a failed commit are the same thing: make a new one.
"""

import logging
from collections.abc import Callable

from msgspec.structs import replace
from sqlalchemy import Connection

from events.errors import BoxreplayError, InputError, StoreError
from events.record.writer import Writer
from events.vocabulary import commands as c
from events.vocabulary.events import Event
from events.vocabulary.values import DAY_NS, osi_expiry
from exchange.core.days import day_is_over
from exchange.core.state import State
from exchange.core.timers import next_deadline
from exchange.fix.codec import format_timestamp
from exchange.fix.gateway import Gateway, Login, Request
from exchange.fix.journal import served_days
from exchange.live.clock import Clock, date_of, midnight, next_trading_day, time_ns, utc_midnight_ns
from exchange.live.config import Config
from exchange.recording.recorder import Recorder
from exchange.recording.sequencer import Sequencer

log = logging.getLogger("boxreplay")


class NotTrading(BoxreplayError):
    """A command came between two trading days."""


def _logins(config: Config) -> list[Login]:
    return [
        Login(
            each.connection,
            each.participant,
            each.trader,
            each.component,
            each.password.get_secret_value() if each.password else None,
            config.dialect_of(each),
            each.role,
        )
        for each in config.connections
    ]


class Venue:
    def __init__(self, config: Config, writer: Writer, clock: Clock, recorder: Recorder | None = None) -> None:
        """`recorder` is a standby's, at the store's last row. It spares rebuilding the state."""
        self._config, self._store, self.clock = config, writer.store, clock
        self._sequencer = Sequencer(writer, recorder)
        # Whether the day takes no more commands, and whether the schedule has opened it.
        self.finished, self._opened = day_is_over(self.state), False
        self._open_at = self._close_at = 0
        self._set_hours()
        # What has happened since the last commit.
        self.events: list[Event] = []
        self.commands = 0
        self.finished_days: list[str] = []
        # A day that is over, and is kept from its seal until the schedule's time so that it can be corrected.
        self._awaiting_seal: str | None = None
        self.gateway = Gateway(self, writer.store, config.comp_id, _logins(config))
        if self._sequencer.follows_loss:
            self.gateway.go_on_after_loss()

    def _set_hours(self) -> None:
        schedule = self._config.schedule
        self._open_at, self._close_at = time_ns(schedule.open), time_ns(schedule.close_on(self.state.date))

    def reconfigure(self, config: Config) -> None:
        """Only what has changed in the configuration overrules what the operator has set over HTTP."""
        if config is self._config:
            return
        before, self._config = self._config, config
        self._set_hours()
        self.gateway.set_logins(_logins(config))
        if self.state.closed:
            return
        classes = set(self.state.classes)
        self._set_up(overrule=False)
        firms = {each.participant: each for each in before.participants}
        for wanted in config.participants:
            if firms.get(wanted.participant, wanted) != wanted:
                self.submit(replace(wanted, at=self.stamp()))
        for underlying in [each for each in self.state.classes if self._opened and each not in classes]:
            self.submit(c.OpenClass(at=self.stamp(), underlying=underlying))

    @property
    def state(self) -> State:
        return self._sequencer.state

    @property
    def chain_hash(self) -> str:
        return self._sequencer.chain_hash

    def resume(self) -> None:
        """Takes up the store's last day where it stands, and records the crash if there was one."""
        state, served = self.state, served_days(self._store)
        day = state.date.isoformat()
        if state.seq:
            self.clock.skip_to(midnight(state.date) + state.now)
            if self._store.head(day).planned_seq is not None:
                raise StoreError(f"the recording of {day} was interrupted; record its file again before serving")
        # A crash or a stop may have come between a close and its seal.
        unsealed = [each for each in served if not self._store.is_sealed(each)]
        self.finished_days += [each for each in unsealed if each < day]
        self._awaiting_seal = day if self.finished and day in unsealed else None
        if not self.finished:
            if state.date > date_of(self.clock.now()):
                raise StoreError(f"{self._store.name} holds {day}, which by the clock has not yet come")
            if day not in served:
                self.gateway.begin_sessions()
        if state.seq and day not in served:
            self.gateway.take_over_orders()
        if not self.finished:
            self.gateway.journal.note_run(day, running=True)
            if served.get(day) or any(connection.live for connection in state.connections.values()):
                self._record_failure()
            self._set_up(overrule=False)
        self.keep_schedule()

    def _record_failure(self) -> None:
        """S3: every component that orders came in through went down with the process."""
        state = self.state
        components = {each.component for each in self._config.connections if each.role == "trading"}
        components |= {each.component for each in state.connections.values() if each.live}
        components |= {order.component for order in state.orders.values() if order.duration == "session"}
        for component in sorted(components or {"gateway"}):
            at = self._fire_timers(max(self.state.now, min(self._now(), self._close_at)))
            self.submit(c.ComponentFailure(at=at, component=component, kind="error"))

    def _now(self) -> int:
        return self._now_in(self.state)

    def _now_in(self, state: State) -> int:
        """Never before the last command, whatever the clock does, and never past the day's own date."""
        at = self.clock.now() - midnight(state.date)
        return at if state.now <= at < DAY_NS else max(state.now, min(at, DAY_NS - 1))

    def _fire_timers(self, at: int) -> int:
        state = self.state
        if state.timers and (deadline := next_deadline(state)) is not None and deadline <= at:
            self.submit(c.AdvanceTime(at=at))
        return at

    def stamp(self) -> int:
        """The time for the next command. Timers that are due by then have fired, and the close has come if due."""
        state = self._sequencer.state
        at = self._now_in(state)
        if at < self._close_at and not state.timers:
            return at
        if at >= self._close_at and not state.closed:
            # At its own time, even if the server was down then.
            self.submit(c.CloseMarket(at=self._fire_timers(max(self.state.now, self._close_at))))
        return self._fire_timers(at)

    def timestamp(self, at: int) -> str:
        return format_timestamp(utc_midnight_ns(self.state.date, self._config.schedule.timezone) + at)

    def submit(self, command: c.Command, request: Request | None = None) -> list[Event]:
        events = self._sequencer.submit(command)
        self.commands += 1
        self.events += events
        self.gateway.publish(command, events, request)
        if not self.clock.speed:
            # Or else what a subscriber sees would depend on which commands happened to share a commit.
            self.gateway.market_data.flush()
        return events

    def operate(self, command: c.Command) -> list[Event]:
        """Applies an operator's command, at the exchange's own time."""
        if isinstance(command, c.Disconnect) and self.gateway.end_read_only(command):
            return []
        at = 0 if self.finished else self.stamp()
        if not self._is_over():
            return self.submit(replace(command, at=at))
        if isinstance(command, c.StartDay) and command.date == date_of(self.clock.now()):
            return self._start_day(self._as_of_now(command))
        if isinstance(command, c.BustTrade | c.AdjustTrade) and self.state.seq:
            return self._correct_after_the_close(command)
        raise NotTrading("no trading day is under way; the only command now is a start_day for today")

    def _correct_after_the_close(self, command: c.BustTrade | c.AdjustTrade) -> list[Event]:
        """E1 allows it until the next day starts, but a seal is final."""
        day = self.state.date.isoformat()
        if (self._config.seal_key is not None and self._awaiting_seal is None) or self._store.is_sealed(day):
            raise NotTrading(f"{day} is over and sealed; `seal` in the schedule leaves time for corrections")
        return self.submit(replace(command, at=self._now()))

    def _is_over(self) -> bool:
        """After the close a day lasts until its routed orders are back. Then everyone is logged out."""
        if not self.finished and self.state.closed and day_is_over(self.state):
            self._take_down("The market has closed")
            self.finished = True
            self._awaiting_seal = self.state.date.isoformat()
            self.gateway.journal.note_run(self._awaiting_seal, running=False)
        seal = self._config.schedule.seal
        if self._awaiting_seal is not None and (seal is None or self._now() >= time_ns(seal)):
            self._send_for_sealing()
        return self.finished

    def _send_for_sealing(self) -> None:
        if self._awaiting_seal is not None:
            self.finished_days.append(self._awaiting_seal)
            self._awaiting_seal = None

    def keep_time(self) -> None:
        """Does whatever is due within the day: timers, the close, the opening."""
        if self.finished:
            return
        self.stamp()
        if not self._opened and self._now() >= self._open_at:
            self._opened = True
            for option_class in list(self.state.classes.values()):
                if option_class.phase == "pre_opening" and option_class.luld != "paused":
                    self.submit(c.OpenClass(at=self.stamp(), underlying=option_class.underlying))

    def keep_schedule(self) -> None:
        """Keeps time, ends a day that is over, and starts the next when that is due."""
        self.keep_time()
        start = self._next_day() if self._is_over() else None
        if start is None:
            return
        # A held clock passes a night only when it is told to.
        if self.clock.speed or not self.state.seq:
            self.clock.skip_to(midnight(start.date) + start.at)
        if self.clock.now() >= midnight(start.date) + start.at:
            self._start_on_schedule(start)
            self.keep_time()

    def _next_day(self) -> c.StartDay | None:
        schedule = self._config.schedule
        day = next_trading_day(schedule, self.state.date, self.clock.now())
        return c.StartDay(at=time_ns(schedule.start), date=day, rules=self._config.rules)

    def _start_on_schedule(self, start: c.StartDay) -> None:
        self._start_day(self._as_of_now(start))

    def _as_of_now(self, start: c.StartDay) -> c.StartDay:
        return replace(start, at=min(max(0, self.clock.now() - midnight(start.date)), DAY_NS - 1))

    def _start_day(self, command: c.StartDay) -> list[Event]:
        events = self.submit(command)
        self._send_for_sealing()
        self.finished = self._opened = False
        self._set_hours()
        self._set_up(overrule=True)
        return events

    def _set_up(self, *, overrule: bool) -> None:
        """Adds what the configuration has and the day lacks. A restart leaves the operator's changes alone."""
        expired = []
        for listing in self._config.series:
            if osi_expiry(listing.series) < self.state.date:
                expired.append(listing.series)
            elif listing.series not in self.state.series:
                self._list(listing)
        if expired:
            others = f" and {len(expired) - 1} more" if len(expired) > 1 else ""
            log.warning("expired before %s, so not listed: %s%s", self.state.date, expired[0], others)
        for wanted in self._config.participants:
            firm = self.state.participants.get(wanted.participant)
            settings = wanted.appointments, wanted.accepts_directed
            if firm is None or (overrule and (firm.appointments, firm.accepts_directed) != settings):
                self.submit(replace(wanted, at=self.stamp()))

    def _list(self, listing: c.ListSeries) -> None:
        try:
            self.submit(replace(listing, at=self.stamp()))
        except InputError as error:
            # The day was begun by an older release, and keeps that revision.
            log.warning("%s is not listed until the next day: %s", listing.series, error.cause)

    def _next_at(self) -> int | None:
        """The time of the next thing that must not be late."""
        return next_deadline(self.state)

    def seconds_to_wait(self) -> float | None:
        at, speed = self._next_at(), self.clock.speed
        return None if at is None or not speed else (at - self._now()) / 1e9 / speed

    def step_towards(self, target: int) -> None:
        """Moves a held clock to the next thing that is due, or else to the target, and does it."""
        due = self._next_due()
        self.clock.skip_to(target if due is None else min(due, target))
        self.keep_time()

    def _next_due(self) -> int | None:
        """The instant at which `keep_schedule` next has something to do."""
        if self.finished:
            start = self._next_day()
            return None if start is None else midnight(start.date) + start.at
        state = self.state
        times = [
            self._next_at(),
            None if self._opened else self._open_at,
            None if state.closed else self._close_at,
        ]
        due = [each for each in times if each is not None]
        return midnight(state.date) + min(due) if due else None

    def _take_down(self, text: str) -> None:
        self.gateway.log_out_all(text)
        for name in [each.name for each in self.state.connections.values() if each.live]:
            self.submit(c.Disconnect(at=self.stamp(), connection=name, reason="logout"))

    def stop(self) -> None:
        """Logs everyone out, and leaves word for the next start that this was no crash."""
        if not self._is_over():
            self._take_down("The exchange is stopping")
            self.gateway.journal.note_run(self.state.date.isoformat(), running=False)

    def has_changes(self) -> bool:
        self.gateway.note_changes()
        return bool(self.commands) or self.gateway.journal.pending

    def commit(self) -> None:
        """Makes commands and FIX state durable as one. If it raises, this Venue is spoilt."""
        if self.has_changes():
            self.save()

    def save(self, on_written: Callable[[], None] | None = None) -> None:
        """Commits what `has_changes` found. From `on_written` on, it only waits for the disk."""

        def finish(connection: Connection) -> None:
            self.gateway.journal.save(connection)
            if on_written is not None:
                on_written()

        self._sequencer.commit(also=finish)

    def take_news(self) -> tuple[int, list[Event], list[str]]:
        """The number of commands, their events and the days that they ended. They are news only once committed."""
        news = self.commands, self.events, self.finished_days
        self.commands, self.events, self.finished_days = 0, [], []
        return news
