"""The reducer's answers about a store, for the side of the project that may not import it."""

from collections import OrderedDict
from collections.abc import Sequence
from threading import Lock
from typing import Any

from msgspec import json

from events.record.store import Store
from exchange.debugging.cursor import Cursor
from exchange.evidence.verifying.days import verify

_DAYS_KEPT = 3


class StoreReplayer:
    """An `events.wiring.Replayer`: safe to share between threads, and right on a day that is still growing."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._lock = Lock()
        self._cursors: OrderedDict[str, tuple[Lock, Cursor]] = OrderedDict()

    def describe(self, day: str, seq: int, series: str | None = None) -> dict[str, Any]:
        lock, cursor = self._cursor(day)
        with lock:
            return cursor.describe(seq, series)

    def verify(self, day: str, public_keys: Sequence[str] = ()) -> dict[str, Any]:
        """Replays the whole day each time: an answer that was kept would hide later damage."""
        result = verify(self._store, [day], public_key=public_keys or None).days[0]
        return json.decode(json.encode(result), type=dict[str, Any])

    def _cursor(self, day: str) -> tuple[Lock, Cursor]:
        with self._lock:
            if day not in self._cursors:
                self._cursors[day] = Lock(), Cursor(self._store, day)
                if len(self._cursors) > _DAYS_KEPT:
                    self._cursors.popitem(last=False)
            self._cursors.move_to_end(day)
            return self._cursors[day]
