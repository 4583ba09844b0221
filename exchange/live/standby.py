"""A standby replays the leader's record as it is committed, and watches the writer's lock.

It needs nothing from the leader but the store. It looks at the lock only while it has replayed all that there is
and agrees with all of it, so one that is behind or in disagreement neither takes over nor ends a leader's session.
"""

import logging
import time

from events.record.databases.lease import LeaderWatch
from events.record.databases.losses import check_still_held
from events.record.store import Store
from exchange.evidence.verifying.follower import Departure, Follower
from exchange.recording.recorder import Recorder

log = logging.getLogger("boxreplay")
_WATCH_S = 0.04
_STALLED_S = 2


class Standby:
    def __init__(self, store: Store) -> None:
        self._store, self._follower, self._watch = store, Follower(store), LeaderWatch(store)
        self.divergence: Departure | None = None
        # The day and the last seq replayed, and how many committed commands were then left.
        self.position: tuple[str | None, int] = (None, 0)
        self.behind, self._looked_for_loss = 0, False
        # The seq and hash of the last row that it has replayed of each day.
        self._replayed: dict[str, tuple[int, bytes]] = {}
        self._level_s = self._answered_s = self._watched_s = time.monotonic()
        self._replay_some()

    @property
    def behind_s(self) -> float:
        """It has replayed all that had been committed this long ago."""
        return time.monotonic() - self._level_s

    @property
    def stalled(self) -> bool:
        return time.monotonic() - self._answered_s > _STALLED_S

    def look(self) -> bool:
        """Replays a page of what is new. True if it is time to take over."""
        self._replay_some()
        if self.divergence is not None and not self._looked_for_loss:
            self._note_any_loss()
            self._looked_for_loss = True
        if self.divergence is not None or self.behind or time.monotonic() - self._watched_s < _WATCH_S:
            return False
        self._watched_s = time.monotonic()
        if not self._watch.lock_is_free():
            return False
        # The leader's last commit may have come since. A difference there must be found before any migration.
        self._replay_all()
        return self.divergence is None

    def _note_any_loss(self) -> None:
        """Raises CommandsLost if the record ends before the last row that was replayed."""
        day, seq = self.position
        if day is not None and not self._store.hash_at(day, seq):
            check_still_held(self._store, self._replayed)

    def hand_over(self) -> Recorder:
        """The warm state, for one who now has the lock. Should the takeover fail, the day is replayed anew."""
        self._replay_all()
        recorder, self._follower = self._follower.recorder, Follower(self._store)
        return recorder

    def _replay_all(self) -> None:
        while self._replay_some():
            pass

    def _replay_some(self) -> int:
        if self.divergence is not None:
            return 0
        follower, began_s = self._follower, time.monotonic()
        try:
            count = follower.step()
        except Departure as departure:
            self.divergence = departure
            log.error(
                "THIS STANDBY DISAGREES WITH THE RECORD, AND WILL NOT TAKE OVER. %s. Run `verify` with the "
                "leader's release and with this one",
                departure,
            )
            return 0
        self.position, self.behind, self._answered_s = (
            (follower.day, follower.seq),
            follower.behind,
            time.monotonic(),
        )
        if count:
            self._replayed[str(follower.day)] = follower.seq, str(follower.chain_hash).encode()
        if not self.behind:
            self._level_s = began_s
        return count
