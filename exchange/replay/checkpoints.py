"""When checkpoints are taken, and how a state comes back from one.

A checkpoint is a cache, outside the chain and the seal. Its own hash catches damage, but whoever can edit a store
can forge both. Only replay can show that, so `verify` notes each forged one that it finds, and from then on
nothing uses it. The notes are kept in the cache folder of whoever verified: the store is the forger's to edit.
"""

import logging
import os
from collections.abc import Callable
from hashlib import sha256
from itertools import chain
from pathlib import Path

from msgspec import DecodeError, json

from events.record.chain import Checkpoint
from events.record.store import Store
from exchange.core.snapshot import decode_state, encode_state
from exchange.core.state import State

INTERVAL = 5000
decode_ids = json.Decoder(list[str]).decode
# For this process, should the cache folder be read-only.
_shown_false: set[Path] = set()


class BadCheckpoint(Exception):
    pass


def checkpoint_due(state: State) -> bool:
    """A large state is saved less often, so that checkpoints cost each command the same in any market."""
    if state.seq % INTERVAL:
        return False
    size = len(state.orders) + sum(
        2 + len(each.bids.quotes) + len(each.asks.quotes) for each in state.series.values()
    )
    interval = INTERVAL
    while interval < 6 * size:
        interval *= 2
    return state.seq % interval == 0


def take_checkpoint(state: State, ids_before: int) -> Checkpoint:
    """`ids_before` is how many order ids the day had used at the checkpoint before this one."""
    encoded = encode_state(state)
    new_ids = json.encode(state.used_ids.since(ids_before))
    return Checkpoint(state.seq, sha256(encoded).hexdigest(), encoded, new_ids)


def sound_checkpoint(store: Store, day: str, seq: int) -> Checkpoint:
    """As stored, unless it is damaged or verification has shown it false."""
    checkpoint = store.checkpoint(day, seq) if seq > 0 else None
    if checkpoint is None or not has_its_hash(checkpoint):
        raise BadCheckpoint("its state does not have its hash")
    note = _note_on(store.hash_at(day, seq), checkpoint.state_hash)
    if note in _shown_false or os.path.exists(note):
        raise BadCheckpoint("verification has shown that it is forged")
    return checkpoint


def has_its_hash(checkpoint: Checkpoint) -> bool:
    return sha256(checkpoint.state).hexdigest() == checkpoint.state_hash


def note_false(chain_hash: str, state_hash: str) -> None:
    """Replay as far as the row with `chain_hash` did not give the state with `state_hash`."""
    _shown_false.add(note := _note_on(chain_hash.encode(), state_hash))
    try:
        note.parent.mkdir(parents=True, exist_ok=True)
        note.touch()
    except OSError as error:
        logging.getLogger("boxreplay").warning(
            "cannot note the forged checkpoint in %s (%s), so other commands may still use it",
            note.parent, error.strerror,
        )  # fmt: skip


def _note_on(chain_hash: bytes, state_hash: str) -> Path:
    """Named by content, so that it holds for every copy of the store and for no other history."""
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(cache, "boxreplay", "false-checkpoints", sha256(chain_hash + state_hash.encode()).hexdigest())


def unproved(seq: int) -> str:
    """For whoever is shown a state that was replayed from the checkpoint at `seq`."""
    return (
        f"this state rests on the checkpoint at seq {seq}, which no chain hash or seal covers; `verify` checks it"
    )


def load_checkpoint(
    store: Store, day: str, seq: int, decode: Callable[[Checkpoint], State] | None = None
) -> tuple[State, str]:
    """The state, and its hash. `decode` is for a caller that keeps the day's used ids itself."""
    checkpoint, revision = sound_checkpoint(store, day, seq), store.header(day).engine_revision
    try:
        if decode is None:
            ids = chain.from_iterable(map(decode_ids, store.checkpoint_ids(day, seq)))
            state = decode_state(checkpoint.state, ids, revision)
        else:
            state = decode(checkpoint)
    except (ValueError, KeyError, DecodeError, RecursionError) as error:
        raise BadCheckpoint(f"{error}, so it or one before it is damaged or missing") from error
    if (state.date.isoformat(), state.seq) != (day, seq):
        raise BadCheckpoint(f"it holds the state of {state.date} at seq {state.seq}")
    return state, checkpoint.state_hash
