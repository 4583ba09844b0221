"""When checkpoints are taken, and how a state comes back from one. They are caches, and never trusted blindly."""

from hashlib import sha256
from itertools import chain

from msgspec import DecodeError, json

from events.record.chain import Checkpoint
from events.record.store import Store
from exchange.core.snapshot import decode_state, encode_state
from exchange.core.state import State

INTERVAL = 5000
_decode_ids = json.Decoder(list[str]).decode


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


def load_checkpoint(store: Store, day: str, seq: int) -> State:
    checkpoint = store.checkpoint(day, seq)
    if checkpoint is None or sha256(checkpoint.state).hexdigest() != checkpoint.state_hash:
        raise BadCheckpoint("its state does not have its hash")
    try:
        state = decode_state(
            checkpoint.state, chain.from_iterable(map(_decode_ids, store.checkpoint_ids(day, seq)))
        )
    except (ValueError, DecodeError, RecursionError) as error:
        raise BadCheckpoint(f"{error}, so it or one before it is damaged or missing") from error
    if (state.date.isoformat(), state.seq) != (day, seq):
        raise BadCheckpoint(f"it holds the state of {state.date} at seq {state.seq}")
    return state
