"""The reducer's answers about a store, for the side of the project that may not import it."""

from functools import lru_cache
from threading import Lock
from typing import Any

from events.record.store import Store
from exchange.replay.seeking import Cursor

_DAYS_KEPT = 3


class StoreReplayer:
    """A `wiring.Replayer`: safe to share between threads, and right on a day that is still growing."""

    def __init__(self, store: Store) -> None:
        self._cursor = lru_cache(_DAYS_KEPT)(lambda day: (Lock(), Cursor(store, day)))

    def describe(self, day: str, seq: int, series: str | None = None) -> dict[str, Any]:
        lock, cursor = self._cursor(day)
        with lock:
            return cursor.describe(seq, series)
