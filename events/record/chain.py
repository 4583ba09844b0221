"""What a recorded day consists of, and how it is hashed. Format version 1."""

from datetime import date
from hashlib import sha256
from typing import NamedTuple

from msgspec import Struct, json

from events.errors import Damaged, Unreadable
from events.record.archived import ArchivedDay
from events.vocabulary.parameters import Rules, RulesInForce, in_force
from events.vocabulary.revisions import LATEST, REVISIONS

FORMAT_VERSION = 1
# What a store's first day has in place of the last hash of the day before.
NO_HASH = "0" * 64
LAST_SEQ = 2**62

# seq, at, command, events, hash. Bytes as stored, since verification compares bytes.
Row = tuple[int, int, bytes, bytes, bytes]


class DayHeader(Struct, frozen=True):
    """All that a day needs, besides its rows, to be replayed alone. Its `hash` starts the day's chain."""

    day: str
    format_version: int
    engine_revision: int
    previous_day: str | None
    previous_hash: str
    rules: str
    opening_state: str
    hash: str


class Head(Struct, frozen=True):
    """A day's last committed row. The planned one is set while `record` has more of its file to commit."""

    seq: int
    hash: str
    planned_seq: int | None = None
    planned_hash: str | None = None


class RecordedDay(NamedTuple):
    """One day of a store or a bundle, as it says itself. A bundle that cannot be read goes by its file's name."""

    date: str
    location: str
    commands: int = 0
    chain_hash: str = ""
    previous_day: str | None = None
    previous_hash: str | None = None
    is_bundle: bool = False
    error: str | None = None
    # Of a bundle's file, to notice if it is overwritten.
    stamp: tuple[int, ...] = ()
    # The firm, if the file is its extract and no bundle.
    extract_of: str | None = None
    archived: ArchivedDay | None = None


class Checkpoint(Struct, frozen=True):
    """The state after `seq`. `new_ids` lists the order ids used since the checkpoint before, in JSON."""

    seq: int
    state_hash: str
    state: bytes
    new_ids: bytes


class Seal(Struct, frozen=True):
    """The exact text that was signed, the signer's public key in PEM, and the signature in hex."""

    statement: str
    public_key: str
    signature: str


class Batch(Struct):
    """Rows of one day that commit together. They follow the row whose hash is `after`."""

    day: str
    after: str
    rows: list[Row]
    checkpoints: list[Checkpoint]
    # Only with the day's first row.
    header: DayHeader | None = None


def understood(header: DayHeader) -> DayHeader:
    """Refuses a later release's day by name, before its rows can be taken for damaged ones."""
    if header.format_version != FORMAT_VERSION:
        raise Unreadable(
            f"{header.day} has format version {header.format_version}, and this boxreplay reads version "
            f"{FORMAT_VERSION}: it needs a newer one"
        )
    if header.engine_revision not in REVISIONS:
        raise Unreadable(
            f"{header.day} was recorded by engine revision {header.engine_revision}, and this boxreplay has "
            f"revisions up to {LATEST.number}: it needs a newer one"
        )
    return header


def header_hash(header: DayHeader) -> str:
    parts = (
        "boxreplay", header.format_version, header.engine_revision, header.day, header.previous_day or "",
        header.previous_hash, header.rules, header.opening_state,
    )  # fmt: skip
    return sha256("\n".join(map(str, parts)).encode()).hexdigest()


def stored_text(stored: bytes) -> str:
    """What is not UTF-8 comes back as a text that no sound record holds, for `verify` to find."""
    try:
        return stored.decode()
    except UnicodeDecodeError:
        return f"not UTF-8: {stored[:1000]!r}"


def rules_in(header: DayHeader) -> RulesInForce:
    """The parameters in force on the day."""
    try:
        return in_force(date.fromisoformat(header.day), json.decode(header.rules, type=Rules))
    except (ValueError, RecursionError) as error:
        raise Damaged(header.day, f"its rule parameters cannot be read: {error}") from None
