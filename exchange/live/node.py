"""One `serve` process, which is the leader while it has the writer's lock and a standby while it has not.

    standby --(the lock is free, and its replay agrees with the record)--> leader
    leader  --(a commit fails, or the lock is lost)--> failed
    failed  --(it gets the lock again, and rebuilds from the record)--> leader
    failed  --(another has the lock)--> standby
    either  --(the record has lost commands that were acknowledged)--> diverged, for good

A leader that fails lets go of the lock and its ports at once, so that a standby need not wait for it.
"""

import asyncio
import logging
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, suppress
from typing import Literal, TypeVar

from sqlalchemy import event

from events.errors import BoxreplayError, StoreError
from events.record.databases import losses
from events.record.databases.locks import SecondWriter
from events.record.store import Store
from events.record.writer import Writer, open_writer
from exchange.evidence.verifying.follower import Departure
from exchange.live.clock import clock_for
from exchange.live.config import Config
from exchange.live.loop import Loop, Unavailable
from exchange.live.monitoring import Metrics, Problem
from exchange.live.playing import Play, ScenarioVenue
from exchange.live.standby import Standby
from exchange.live.stream import MarketStream
from exchange.live.venue import Venue

log = logging.getLogger("boxreplay")
_RETRY_S = 1
_FOLLOW_S = 0.02
_T = TypeVar("_T")
Role = Literal["leader", "standby"]


class Node:
    def __init__(
        self,
        config: Config,
        store: Store,
        on_finished_day: Callable[[str], None],
        *,
        standby: bool,
        lost_through: losses.Position | None = None,
        speed: float = 1.0,
        play: Play | None = None,
    ) -> None:
        self.speed, self._play = speed, play
        self._config, self._store, self._on_finished_day = config, store, on_finished_day
        self.stream, self.metrics = MarketStream(config.limits.unread_bytes), Metrics()
        # All that waits for the store runs here, so that health is answered meanwhile.
        self._thread = ThreadPoolExecutor(1, "store")
        self._clock, self._lock = clock_for(config.schedule, speed), ExitStack()
        self._stopped = asyncio.Event()
        # Why the store cannot be used, while it cannot.
        self._trouble: str | None = None
        self._position: tuple[str | None, int] = (None, 0)
        self._loop: Loop | None = None
        # The last row of each day that this server has answered for, as leader.
        self._acknowledged: dict[str, tuple[int, bytes]] = {}
        self._loss: losses.CommandsLost | None = None
        event.listen(store.engine, "checkout", self._before_reading)
        if play is not None and store.is_sqlite:
            # Every fence is a commit. A scenario never goes on after a power cut, so none need wait for the disk.
            event.listen(store.engine, "checkout", lambda driver, *_: driver.execute("PRAGMA synchronous=NORMAL"))
        self.standby = Standby(store) if standby else None
        if self.standby is None:
            self._lead(*self._take_lock(lost_through))
        self._set_gauges()

    def _before_reading(self, *_: object) -> None:
        if self._loop is not None and threading.current_thread() is threading.main_thread():
            self._loop.wait_for_commit()

    def _set_gauges(self) -> None:
        metrics = self.metrics
        metrics.healthy.set_function(lambda: self.status == "ok")
        metrics.role.labels("leader").set_function(lambda: self.role == "leader")
        metrics.role.labels("standby").set_function(lambda: self.role == "standby")
        metrics.behind_commands.set_function(lambda: self.standby.behind if self.standby else 0)
        metrics.behind_seconds.set_function(lambda: self.standby.behind_s if self.standby else 0)
        metrics.sessions.set_function(lambda: len(self._loop.venue.gateway.post.online) if self._loop else 0)
        metrics.subscribers.set_function(lambda: len(self.stream.subscribers))

    @property
    def role(self) -> Role:
        return "standby" if self._loop is None else "leader"

    @property
    def divergence(self) -> losses.CommandsLost | Departure | None:
        return self._loss or (self.standby.divergence if self.standby else None)

    @property
    def status(self) -> str:
        if self.divergence is not None:
            return "diverged"
        if self._trouble is not None:
            return "store_failed"
        if (holder := self._loop or self.standby) and holder.stalled:
            return "store_stalled"
        return "stopping" if self._stopped.is_set() else "ok"

    @property
    def position(self) -> tuple[str | None, int]:
        """The day and the last seq that a leader has committed, or that a standby has replayed."""
        holder = self._loop or self.standby
        return self._position if holder is None else holder.position

    def health(self) -> dict[str, object]:
        standby, (day, seq) = self.standby, self.position
        report: dict[str, object] = {
            "status": self.status,
            "role": self.role,
            "trading": self._loop is not None and not self._loop.venue.finished,
            "day": day,
            "seq": seq,
            "behind": standby.behind if standby else 0,
            "behind_seconds": round(standby.behind_s, 3) if standby else 0,
        }
        if self.divergence is not None:
            report["diverged_at"] = {"day": self.divergence.day, "seq": self.divergence.seq}
        return report

    def problems(self) -> Iterator[Problem]:
        status = self.status
        if self._loss is not None:
            yield Problem("diverged", str(self._loss), logged=True)
        elif status == "diverged":
            yield Problem("diverged", "this standby disagrees with the record", str(self.divergence), logged=True)
        elif status == "store_failed":
            yield Problem("store", "the store cannot be used", str(self._trouble), logged=True)
        elif status == "store_stalled":
            yield Problem("store", "the store is slow to answer")
        for wait in self._store.database.waits.now:
            yield Problem("store", "the store is held up", wait, logged=True)
        if self._loop is not None:
            yield from self._loop.problems()

    def reconfigure(self, config: Config) -> None:
        self._config = config
        if self._loop is not None:
            self._loop.reconfigure(config)

    def leader(self) -> Loop:
        """The loop, for an operator's request."""
        if self.standby is not None:
            raise Unavailable("this is a standby, which takes no commands; send them to the leader")
        if self._loop is None or self._stopped.is_set():
            raise Unavailable(f"the exchange is not taking commands: {self.status}")
        return self._loop

    def stop(self) -> None:
        self._stopped.set()
        if self._loop is not None:
            self._loop.stop()

    def close(self) -> None:
        self._thread.shutdown()
        self._let_go()

    async def run(self, leading: Callable[[Loop], AbstractContextManager[None]]) -> None:
        """Until `stop`. `leading` holds the ports open. Raises StoreError if a leader's stop was not recorded."""
        while self._loop is not None or not self._stopped.is_set():
            try:
                if self._loop is not None:
                    await self._trade(self._loop, leading)
                    return
                await (self._recover() if self.standby is None else self._stand_by(self.standby))
            except losses.CommandsLost as loss:
                self._loss = loss
                log.error("THIS SERVER HAS DIVERGED, AND WILL NOT LEAD: %s", loss)
                await self._stopped.wait()
                return
            except Exception as error:
                if self._trouble != str(error):
                    log.error(
                        "trading has stopped: %s" if self.standby is None else "cannot stand by: %s", _cause(error)
                    )
                self._trouble = str(error)
                await self._pause(_RETRY_S)
        if self.standby is None:
            day, seq = self.position
            raise StoreError(
                f"stopped while {self._store.name} was failing; the next start will recover. The record must "
                f"reach seq {seq} of {day}, which was the last to be acknowledged"
            )

    async def _trade(self, loop: Loop, leading: Callable[[Loop], AbstractContextManager[None]]) -> None:
        try:
            with leading(loop):
                await loop.run()
        except Exception as error:
            self.metrics.failures.inc()
            self._trouble = f"it failed: {error}"
            raise
        finally:
            self._loop, self._position = None, loop.position
            await self._in_thread(self._let_go)

    async def _recover(self) -> None:
        try:
            self._lead(*await self._in_thread(self._take_lock))
            log.warning("trading has resumed")
        except SecondWriter:
            await self._in_thread(lambda: losses.check_still_held(self._store, self._acknowledged))
            # From here on, what the standby replays is what this server knows.
            self._acknowledged = {}
            self.standby, self._trouble = await self._in_thread(lambda: Standby(self._store)), None
            log.warning("another writer has the store, so this server is now a standby")

    async def _stand_by(self, standby: Standby) -> None:
        time_to_lead = await self._in_thread(standby.look)
        if not time_to_lead:
            self._trouble = None
            await self._pause(0 if standby.behind and standby.divergence is None else _FOLLOW_S)
        elif not self._stopped.is_set():
            began_s = time.monotonic()
            # A simulated clock goes on from the record, not from when this process started.
            self._clock = clock_for(self._config.schedule, self.speed)
            # Another standby may be quicker.
            with suppress(SecondWriter):
                self._lead(*await self._in_thread(self._take_lock))
                day, seq = self.position
                log.warning(
                    "took over %s at seq %d, in %.2f s", day or "with no day", seq, time.monotonic() - began_s
                )

    def _take_lock(self, lost_through: losses.Position | None = None) -> tuple[Venue, Writer]:
        with ExitStack() as stack:
            writer = stack.enter_context(open_writer(self._store, self._config.lease_seconds))
            losses.check_still_held(self._store, self._acknowledged)
            if lost_through is not None and not losses.accept(self._store, lost_through):
                log.warning("the record has reached %s:%d already, so --lost-through does nothing", *lost_through)
            if self._play is None:
                venue = Venue(
                    self._config, writer, self._clock, self.standby.hand_over() if self.standby else None
                )
            else:
                venue = ScenarioVenue(self._config, writer, self._clock, self._play)
            venue.resume()
            venue.commit()
            # The rows that it took over were acknowledged too, by the leaders before it.
            for day in self._store.days()[-2:]:
                head = self._store.head(day)
                writer.committed[day] = head.seq, head.hash.encode()
            self._lock, self._acknowledged = stack.pop_all(), writer.committed
        return venue, writer

    def _lead(self, venue: Venue, writer: Writer) -> None:
        self._loop = Loop(
            self._config, venue, writer, self._thread, self.stream, self.metrics, self._on_finished_day
        )
        self.standby = self._trouble = None
        if self._stopped.is_set():
            self._loop.stop()

    def _let_go(self) -> None:
        # A writer whose store has failed may fail to close as well.
        with suppress(BoxreplayError):
            self._lock.close()

    async def _in_thread(self, work: Callable[[], _T]) -> _T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work)

    async def _pause(self, seconds: float) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._stopped.wait()


def _cause(error: Exception) -> str:
    return str(error) if isinstance(error, BoxreplayError) else "".join(traceback.format_exception(error))
