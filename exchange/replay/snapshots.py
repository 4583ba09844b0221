"""States that come back in the same short time at any hour of the day.

Nearly all the cost of loading a late checkpoint is the day's used order ids (G3). They only ever grow, so one
`IdLedger` holds them for the whole day, and each state sees the part of it that is old enough, plus its own.
"""

from collections import deque
from collections.abc import Iterable
from hashlib import sha256
from itertools import repeat
from typing import TYPE_CHECKING, NamedTuple

from msgspec import Raw, json

from events.record.chain import Checkpoint
from events.record.store import Store
from exchange.core.snapshot import decode_state, encode_state
from exchange.core.state import State
from exchange.core.used_ids import UsedIds
from exchange.replay.checkpoints import decode_ids

if TYPE_CHECKING:
    from hashlib import _Hash

_NO_IDS = Raw(json.encode(UsedIds().digest()))


class _Refs(dict[str, None]):
    """The ledger's first `base` ids, which are never copied, and as its own items those used since."""

    def __init__(self, ledger: dict[str, int], base: int, since: Iterable[str]) -> None:
        super().__init__(zip(since, repeat(None)))
        self.ledger, self.base = ledger, base

    def __contains__(self, ref: object) -> bool:
        older = isinstance(ref, str) and self.ledger.get(ref, self.base + 1) <= self.base
        return older or super().__contains__(ref)

    def __len__(self) -> int:
        return self.base + super().__len__()


class Snapshot(NamedTuple):
    """A state encoded without its ids. Those are the ledger's first `base`, and then `later_ids`."""

    state: bytes
    base: int
    later_ids: tuple[str, ...]

    @property
    def size(self) -> int:
        return len(self.state) + 16 * len(self.later_ids)


class IdLedger:
    """The ids in one day's checkpoints, read as far as they have been needed."""

    def __init__(self, store: Store, day: str, revision: int) -> None:
        self._store, self._day, self._revision = store, day, revision
        # For each id, how many the day had used at the first checkpoint that lists it.
        self._used_by: dict[str, int] = {}
        self._hashers: dict[int, _Hash] = {0: sha256()}
        self._checkpoints_read = 0

    def save(self, state: State) -> Snapshot:
        ids, state.used_ids = state.used_ids, UsedIds()
        try:
            base = ids.refs.base if isinstance(ids.refs, _Refs) else 0
            return Snapshot(encode_state(state), base, tuple(ids.refs.keys()))
        finally:
            state.used_ids = ids

    def restore(self, snapshot: Snapshot) -> State:
        state = decode_state(snapshot.state, (), self._revision)
        refs = _Refs(self._used_by, snapshot.base, snapshot.later_ids)
        state.used_ids.share(refs, snapshot.base, self._hashers[snapshot.base])
        return state

    def decode(self, checkpoint: Checkpoint) -> State:
        """As `decode_state` with all the ids up to the checkpoint, and with the same errors."""
        fields = json.decode(checkpoint.state, type=dict[str, Raw])
        count = json.decode(fields["used_ids"], type=int)
        if count not in self._hashers:
            self._read_ids(checkpoint.seq)
        if count not in self._hashers or self._hashers[count].hexdigest() != json.decode(fields["used_ids_hash"]):
            raise ValueError("the used order ids are not the ones that the state names")
        return self.restore(Snapshot(json.encode(fields | {"used_ids_hash": _NO_IDS}), count, ()))

    def _read_ids(self, seq: int) -> None:
        for listed in self._store.checkpoint_ids(self._day, seq)[self._checkpoints_read :]:
            ids, before = decode_ids(listed), len(self._used_by)
            hasher, count = self._hashers[before].copy(), before + len(ids)
            # `setdefault`, so that a damaged list cannot change what a sound one said.
            deque(map(self._used_by.setdefault, ids, repeat(count)), maxlen=0)
            if len(self._used_by) != count:
                while len(self._used_by) > before:
                    self._used_by.popitem()
                raise ValueError("an order id is listed twice")
            hasher.update("\n".join([*ids, ""]).encode())
            self._hashers[count] = hasher
            self._checkpoints_read += 1
