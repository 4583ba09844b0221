"""A stretch of a day, replayed. It stands apart because a compiled module cannot declare a Struct."""

from msgspec import Struct

from events.record.verdict import Fault


class Piece(Struct):
    """The replay of seqs `after` + 1 to `last`. It counts only if the piece before ends on `first_state`."""

    after: int
    last: int
    first_state: str | None = None
    last_state: str | None = None
    chain_hash: str | None = None
    next_opening_hash: str | None = None
    fault: Fault | None = None
    warnings: list[str] = []
    # For each false checkpoint: its seq, the hash of that row, and the state hash that it claims.
    forged: list[tuple[int, str, str]] = []
