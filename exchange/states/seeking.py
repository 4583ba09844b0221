"""The state at any point of a recorded day: the nearest checkpoint, then replay."""

import logging
from datetime import date

from msgspec import DecodeError

from events.errors import InputError, StoreError
from events.record.chain import DayHeader, understood
from events.record.store import Store
from events.vocabulary.stored import UNDECODABLE, decode_command, encode
from events.vocabulary.values import format_time
from exchange.core.reducer import fire_timers, step
from exchange.core.snapshot import decode_state
from exchange.core.state import State
from exchange.errors import ReducerError
from exchange.states.checkpoints import BadCheckpoint, load_checkpoint

log = logging.getLogger("boxreplay")
# Damage to one checkpoint's ids spoils all later ones, so trying each in turn could take longer than replay.
_CHECKPOINTS_TRIED = 3


def opening_state(header: DayHeader) -> State:
    """The state that the day's `start_day` is applied to, under the day's revision."""
    revision = understood(header).engine_revision
    try:
        return decode_state(header.opening_state.encode(), (), revision)
    except (ValueError, DecodeError, RecursionError) as error:
        raise StoreError(f"the opening state of {header.day} is damaged: {error}. Run `verify`") from None


def state_at(store: Store, day: str | date | None = None, seq: int | None = None) -> State:
    """The state after command `seq`: by default the day's last. Seq 0 is the opening state."""
    return seek(store, store.find_day(day), seq)[0]


def seek(
    store: Store, day: str, seq: int | None = None, at: int | None = None, *, from_start: bool = False
) -> tuple[State, int]:
    """The state after `seq` or at the time `at`, and the seq of the checkpoint that it rests on, or 0.

    At a time, timers fire as they would have. The record shows their events with the next command.
    """
    last = store.head(day).seq
    if at is not None and not (seq := store.seq_at(day, at)):
        raise StoreError(f"{day} had not started at {format_time(at)}")
    if seq is not None and not 0 <= seq <= last:
        raise StoreError(f"{day} has no seq {seq}; its commands run from 1 to {last}")
    seq = last if seq is None else seq
    state = nearest_checkpoint(store, day, 0 if from_start else seq)
    rests_on = state.seq
    advance(store, day, state, seq)
    if at is not None and seq < last:
        fire_timers(state, at)
    return state, rests_on


def nearest_checkpoint(store: Store, day: str, seq: int) -> State:
    """The latest sound checkpoint at or before `seq`, or else the opening state."""
    header = store.header(day)
    candidates = [each for each in store.checkpoint_seqs(day) if 0 < each <= seq]
    for candidate in reversed(candidates[-_CHECKPOINTS_TRIED:]):
        try:
            return load_checkpoint(store, day, candidate)
        except BadCheckpoint as error:
            log.warning("%s: bypassed the checkpoint at seq %d: %s", day, candidate, error)
    return opening_state(header)


def advance(store: Store, day: str, state: State, seq: int, *, strict: bool = False) -> None:
    """Replays in place up to `seq`. Unless `strict`, it goes on where the record disagrees, to help find why."""
    agrees = True
    for number, _, command, events, _ in store.rows(day, state.seq + 1, seq):
        if number != state.seq + 1:
            break
        try:
            replayed = encode(step(state, decode_command(command)))
        except (*UNDECODABLE, InputError) as error:
            raise StoreError(
                f"the record of {day} is damaged at seq {number}: {error!s:.200}. Run `verify`"
            ) from None
        except Exception as error:
            raise ReducerError(error, f"{day}, seq {number}") from error
        if replayed != events and agrees:
            if strict:
                raise StoreError(
                    f"cannot go on from {day}: replay departs from the record at seq {number}. Run `verify`"
                )
            log.warning("%s: replay departs from the record at seq %d. Run `verify`", day, number)
            agrees = False
    if state.seq != seq:
        raise StoreError(f"the record of {day} is damaged: seq {state.seq + 1} is missing. Run `verify`")
