"""The work of the process that keeps the tables up to date and makes the seals, and its word to the leader."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any, NamedTuple

from sqlalchemy import Connection, event

from events.errors import BoxreplayError
from events.record.databases.connecting import Database
from events.record.store import Store
from events.support.terminal import note

if TYPE_CHECKING:
    from events.support.wiring import Wiring

# Rounds that were further apart would each keep SQLite's lock from trading for longer.
_PROJECT_EVERY_S = 0.1
_RETRY_S = 5
# A day that fails verification is replayed again in this share of the time at most.
_RETRY_SHARE = 0.1


class ToSeal(NamedTuple):
    """From the leader: all the days that are due, in place of any that it sent before."""

    key: Path | None
    days: tuple[str, ...]


class SealNews(NamedTuple):
    """Unless the day is sealed or has a `failure`, work on it has begun."""

    day: str
    sealed: bool = False
    failure: str = ""


class TablesNews(NamedTuple):
    """Unless there is a `failure`, the tables have all that had been committed at `began_s`."""

    began_s: float
    failure: str = ""


def project_and_seal(
    inbox: SimpleQueue[Any], tell: Callable[[object], None], location: str, wiring: "Wiring"
) -> None:
    """Each has a thread, so that a missing key does not hold up the tables, nor a locked table the seals."""
    finishing = threading.Event()
    projector = threading.Thread(target=_project, args=(location, wiring, tell, finishing), daemon=True)
    projector.start()
    with Store(Database(location), writable=True) as store:
        due, retry_s = ToSeal(None, ()), 0.0
        # If the projector's thread dies, so does the process, which the leader then starts again.
        while projector.is_alive():
            try:
                if (due := inbox.get(timeout=1)) is None:
                    break
            except Empty:
                if time.monotonic() < retry_s:
                    continue
            began_s = time.monotonic()
            due = due._replace(days=tuple(day for day in due.days if not _seal(store, day, due.key, tell)))
            retry_s = began_s + max(_RETRY_S, (time.monotonic() - began_s) / _RETRY_SHARE)
    finishing.set()
    projector.join()


def _project(location: str, wiring: "Wiring", tell: Callable[[object], None], finishing: threading.Event) -> None:
    with YieldingStore(location) as store:
        is_last = migrated = False
        wait_s = 0.0
        while not is_last:
            is_last, began_s = finishing.wait(wait_s), time.monotonic()
            try:
                if not migrated:
                    # A takeover leaves the tables' migrations to us if a reader is in their way.
                    with store.database.errors():
                        store.check_schema(create=False)
                    migrated = True
                wiring.catch_up(store)
                tell(TablesNews(began_s))
                wait_s = _PROJECT_EVERY_S
            except BoxreplayError as error:
                tell(TablesNews(began_s, str(error)))
                wait_s = _RETRY_S


def _seal(store: Store, day: str, key: Path | None, tell: Callable[[object], None]) -> bool:
    from exchange.evidence.sealing import seal_day

    if key is None:
        return False
    tell(SealNews(day))
    try:
        if not store.is_sealed(day):
            note(f"sealed {day} with the key {seal_day(store, day, key).fingerprint}")
    except (BoxreplayError, OSError) as error:
        tell(SealNews(day, failure=str(error)))
        return False
    tell(SealNews(day, sealed=True))
    return True


# A store for the projector that keeps out of trading's way.
#
# SQLite has one write lock and no queue for it: a writer that finds it taken sleeps, longer each time. A projector
# that came straight back for the lock would keep the sequencer asleep, and more than halve its throughput.


# It then holds the lock a tenth of the time at most. In a burst it falls behind, and afterwards catches up.
_REST_PER_HOLD = 9
_LONGEST_REST_S = 1


class YieldingStore(Store):
    def __init__(self, location: str) -> None:
        super().__init__(Database(location), writable=True)
        self._rested_s = 0.0
        if self.is_sqlite:
            # No wait for the disk while the lock is held. A power cut loses whole batches, which are made again.
            event.listen(self.engine, "connect", lambda driver, _: driver.execute("PRAGMA synchronous=NORMAL"))

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        time.sleep(max(0, self._rested_s - time.monotonic()))
        with super().writing() as connection:
            began_s = time.monotonic()
            yield connection
        if self.is_sqlite:
            now_s = time.monotonic()
            self._rested_s = now_s + min(_LONGEST_REST_S, _REST_PER_HOLD * (now_s - began_s))
