"""The one loop that trades: take what has come in, commit it as a group, and only then answer.

The commit runs in a thread, so health is still answered while the store is slow. The loop waits while the thread
reads the Venue, and nothing else touches the Venue, so there is nothing to lock. What arrives meanwhile makes
the next group.

After a large group the loop does not wait for the disk as well. It works on the next group as soon as this one's
rows are written. That is safe because each group's answers are set aside before its commit begins, the next commit
begins only once this one has succeeded, and a read of the store waits for it too. To go on any sooner would be
slower, since the two threads would take the interpreter from each other at every statement.
"""

import asyncio
import socket
import ssl
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, wait
from typing import Any, NamedTuple, TypeVar

from events.errors import BoxreplayError, InputError
from events.record.writer import Writer
from events.vocabulary.events import Event
from exchange.core.days import day_is_over
from exchange.errors import ReducerError
from exchange.fix.dictionary import shipped_dictionary
from exchange.fix.session import SessionTime
from exchange.fix.session_layer import Link
from exchange.live.config import Config
from exchange.live.fence import Fences, Steps, Unsettled
from exchange.live.monitoring import Metrics, Problem
from exchange.live.sockets import SLICE_MESSAGES, Output, Peer, Peers
from exchange.live.stream import Books, MarketStream
from exchange.live.venue import NotTrading, Venue

_IDLE_S = 0.05
_STALLED_S = 2
_T = TypeVar("_T")
_Answer = asyncio.Future[Any]
# These fail one request, and leave the venue sound.
_REFUSALS = (InputError, NotTrading, ReducerError, Unsettled)


class Unavailable(BoxreplayError):
    """The command was not acknowledged."""


class _Group(NamedTuple):
    """All that may leave the process once one commit is durable."""

    outputs: list[Output]
    answers: list[tuple[object, _Answer]]
    commands: int
    events: list[Event]
    finished_days: list[str]
    position: tuple[str | None, int]
    books: Books


class _Commit(NamedTuple):
    group: _Group
    began_s: float
    # Of the seconds that it took.
    outcome: Future[float]


class Loop:
    """It lasts for one hold of the writer's lock. `venue` has nothing uncommitted when the loop is made."""

    def __init__(
        self,
        config: Config,
        venue: Venue,
        writer: Writer,
        thread: Executor,
        stream: MarketStream,
        metrics: Metrics,
        on_finished_day: Callable[[str], None],
    ) -> None:
        self._config, self.venue, self._writer, self._thread = config, venue, writer, thread
        # Not asked of the Venue each time, which after a failed commit would go to the store for it.
        self._state = venue.state
        self._stream, self._metrics, self._on_finished_day = stream, metrics, on_finished_day
        self._now = SessionTime()
        self._peers = Peers(config.limits, metrics.dropped.inc)
        self._woken = asyncio.Event()
        self._stopping = False
        self._committing: _Commit | None = None
        self._asked: deque[tuple[Callable[[Venue], object], _Answer]] = deque()
        self._fences = Fences(venue, self._peers, config.limits.fence_seconds)
        # Requests to a held exchange, which take many turns each. The first is under way.
        self._stepping: deque[tuple[Steps[object], _Answer]] = deque()
        self._answered: list[tuple[object, _Answer]] = []
        # The day and the last seq that are durable.
        self.position: tuple[str | None, int] = (None, 0)
        self._release(self._gather(), 0)
        stream.restate(venue.state)

    @property
    def stalled(self) -> bool:
        """A commit is slow, or the lease has gone unrenewed for so long that a standby may have taken over."""
        now_s = time.monotonic()
        slow = self._committing is not None and now_s - self._committing.began_s > _STALLED_S
        return slow or now_s - self._writer.confirmed_s > self._config.lease_seconds

    def problems(self) -> Iterator[Problem]:
        state = self._state
        if state.closed and not self.venue.finished and not day_is_over(state):
            text = f"{state.date} has closed, but a routed order still lacks its route_result"
            yield Problem("routed", f"{text}, so the next day cannot start; GET /routed lists such orders")
        if not self.venue.finished and not state.series:
            yield Problem("series", "no series is listed, so nothing can trade")

    def reconfigure(self, config: Config) -> None:
        """The next turn takes it up."""
        self._config = config
        self._woken.set()

    def stop(self) -> None:
        self._stopping = True
        self._woken.set()

    def admit(self, accepted: socket.socket, address: str, tls: ssl.SSLContext | None) -> None:
        if self._stopping or not self._peers.make_room(address, time.monotonic()):
            accepted.close()
            return
        limits = self._config.limits
        self._now.set(time.monotonic(), time.time_ns())
        link = Link(
            self.venue.gateway,
            shipped_dictionary(),
            self._now,
            max_bytes=limits.message_bytes,
            logon_s=limits.logon_seconds,
        )
        peer = Peer(link, address, limits, self._now.steady_s, self._woken.set)
        self._peers.open.append(peer)
        peer.attach(accepted, tls)

    async def ask(self, request: Callable[[Venue], _T]) -> _T:
        """The operator's request is made in a turn, and answered once all that led up to it is durable."""
        answer: asyncio.Future[_T] = asyncio.get_running_loop().create_future()
        self._asked.append((request, answer))
        self._woken.set()
        return await answer

    async def ask_fenced(self, request: Callable[[Fences], Steps[_T]]) -> _T:
        """As `ask`. Such requests are made one after another, and meanwhile the sessions are fenced."""
        answer: asyncio.Future[_T] = asyncio.get_running_loop().create_future()
        self._stepping.append((request(self._fences), answer))
        self._woken.set()
        return await answer

    async def run(self) -> None:
        """Until `stop`. If it raises, not even a Logout is sent, since its sequence number could not be kept."""
        try:
            while not self._stopping:
                await self._rest(await self._turn())
            await self._settle()
            self._now.set(time.monotonic(), time.time_ns())
            self.venue.stop()
            await self._commit()
            await self._see_clients_out()
        except Exception:
            # If the last commit failed, that is the cause. If it did not, its answers are due.
            await self._settle()
            raise
        finally:
            self._drop_everyone()

    async def _turn(self) -> float:
        """Returns how long the loop may rest if nothing comes in."""
        if self._writer.deposed is not None:
            raise self._writer.deposed
        self._woken.clear()
        self._now.set(time.monotonic(), time.time_ns())
        venue = self.venue
        venue.reconfigure(self._config)
        fenced = bool(self._stepping)
        if not fenced:
            venue.keep_schedule()
        self._take_operators()
        wanted_s = self._peers.take_turn(self._now.steady_s, fenced=fenced)
        if fenced:
            wanted_s = min(self._take_steps(), _IDLE_S if wanted_s is None else wanted_s)
        elif venue.state.closed:
            # Again, so that a close and the logouts that follow it commit together.
            venue.keep_schedule()
        await self._commit(wait_for_disk=venue.commands < SLICE_MESSAGES and wanted_s != 0)
        waits = (wanted_s, venue.seconds_to_wait(), 0 if self._asked or self._committing else _IDLE_S)
        return min(each for each in waits if each is not None)

    async def _rest(self, seconds: float) -> None:
        if seconds <= 0 or self._woken.is_set():
            await asyncio.sleep(0)
            return
        timer = asyncio.get_running_loop().call_later(seconds, self._woken.set)
        await self._woken.wait()
        timer.cancel()

    def _take_operators(self) -> None:
        for _ in range(min(len(self._asked), SLICE_MESSAGES)):
            request, answer = self._asked[0]
            try:
                self._answered.append((request(self.venue), answer))
            except _REFUSALS as error:
                self._answered.append((error, answer))
            self._asked.popleft()

    def _take_steps(self) -> float:
        steps, answer = self._stepping[0]
        try:
            return next(steps)
        except StopIteration as end:
            self._answered.append((end.value, answer))
        except _REFUSALS as error:
            self._answered.append((error, answer))
        self._stepping.popleft()
        return 0

    async def _commit(self, *, wait_for_disk: bool = True) -> None:
        await self._settle()
        if not self.venue.has_changes():
            self._release(self._gather(), 0)
            return
        loop, began_s = asyncio.get_running_loop(), time.monotonic()
        written, group = asyncio.Event(), self._gather()

        def go_on(_: object = None) -> None:
            loop.call_soon_threadsafe(written.set)

        def commit() -> float:
            self.venue.save(on_written=None if wait_for_disk else go_on)
            return time.monotonic() - began_s

        self._committing = _Commit(group, began_s, self._thread.submit(commit))
        self._committing.outcome.add_done_callback(go_on)
        await written.wait()
        if wait_for_disk:
            await self._settle()

    async def _settle(self) -> None:
        """Waits for the commit that is under way, if there is one, and releases its group."""
        if (commit := self._committing) is not None:
            if not commit.outcome.done():
                await asyncio.wrap_future(commit.outcome)
            seconds = commit.outcome.result()
            self._committing = None
            self._release(commit.group, seconds)

    def wait_for_commit(self) -> None:
        """For the loop's own thread, before it reads the store: what it has handed over must be there."""
        if self._committing is not None:
            wait([self._committing.outcome])

    def _gather(self) -> _Group:
        state, answers, self._answered = self.venue.state, self._answered, []
        self._state = state
        position = (state.date.isoformat() if state.seq else None), state.seq
        commands, events, days = self.venue.take_news()
        books = self._stream.look(state, events)
        return _Group(self._peers.take_output(), answers, commands, events, days, position, books)

    def _release(self, group: _Group, commit_s: float) -> None:
        """The only place from which anything leaves the process."""
        self._peers.send(group.outputs, self._now.steady_s)
        for result, answer in group.answers:
            if answer.done():
                continue
            if isinstance(result, Exception):
                answer.set_exception(result)
            else:
                answer.set_result(result)
        if group.commands:
            self._stream.publish(group.events)
            self._metrics.committed(group.commands, group.events, commit_s)
        self._stream.publish_books(group.books)
        self.position = group.position
        for day in group.finished_days:
            self._on_finished_day(day)

    async def _see_clients_out(self) -> None:
        """Reads their Logouts, so that no sequence gap is left for the next Logon. Links close on a deadline."""
        self._peers.drop_strangers()
        while self._peers.open:
            self._woken.clear()
            self._now.set(time.monotonic(), time.time_ns())
            self._peers.take_turn(self._now.steady_s)
            await self._commit()
            await self._rest(0.01)

    def _drop_everyone(self) -> None:
        self._peers.abandon()
        self._stream.end_streams()
        in_doubt = self._committing.group.answers if self._committing else []
        for _, answer in (*in_doubt, *self._answered, *self._asked, *self._stepping):
            if not answer.done():
                answer.set_exception(Unavailable("not acknowledged; the record says whether it took effect"))
        self._answered, self._asked, self._stepping = [], deque(), deque()
