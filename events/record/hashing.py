"""A row's hash, and checking the chain as rows go by, in memory that does not grow with the size of a row.

An honest row can be very long: a close cancels every order in one. So can an altered one, and a few megabytes
of zip can hold hundreds. A reader therefore hands over a long row in pieces, and only its hashes are kept.
"""

from collections.abc import Callable, Iterable, Iterator
from hashlib import sha256
from tempfile import TemporaryFile
from typing import Final, NamedTuple

from events.record.chain import Row

# A row with more than this comes as a `LongRow`. A command is far shorter.
LONG_BYTES: Final = 2**20
_KEPT_BYTES: Final = 2000


class LongRow(NamedTuple):
    """`hash` may be called once `events` has been read to its end."""

    seq: int
    at: int
    command: bytes
    events: Iterator[bytes]
    hash: Callable[[], bytes]


class Run(NamedTuple):
    """Rows that follow each other in the chain, and then the row that does not, if there is one."""

    rows: list[Row]
    unchained: Row | None = None
    # Whether the one row's events are given as `abridged` gives them.
    is_abridged: bool = False


def chained_runs(pages: Iterable[list[Row] | LongRow], previous: bytes, day: str, first: int) -> Iterator[Run]:
    """The rows from seq `first` on, which follow the hash `previous`. It stops where the chain breaks."""
    for page in pages:
        if isinstance(page, LongRow):
            row, chains = _read_long(page, page.events, previous, day)
            run = Run([row], None, True) if chains and row[0] == first else Run([], row)
        else:
            count = _count_chained(previous, day.encode(), first, page)
            run = Run(page) if count == len(page) else Run(page[:count], page[count])
        yield run
        if run.unchained is not None:
            return
        previous, first = run.rows[-1][4], first + len(run.rows)


def row_hash(previous: bytes, day: bytes, seq: int, at: int, command: bytes, events: bytes) -> bytes:
    """SHA-256, in hex, of the hash before and all of this row. Canonical JSON holds no raw line feed."""
    return sha256(b"\n".join([previous, day, f"{seq}\n{at}".encode(), command, events])).hexdigest().encode()


def _count_chained(previous: bytes, day: bytes, first: int, rows: list[Row]) -> int:
    """How many of the rows, from the front, are numbered from `first` on and have their hash."""
    due = first
    for seq, at, command, events, digest in rows:
        if seq != due or row_hash(previous, day, seq, at, command, events) != digest:
            break
        previous, due = digest, due + 1
    return due - first


def abridged(pieces: Iterable[bytes]) -> bytes:
    """The start of a long text, with the size and hash of the whole. Two are equal only if the texts are."""
    start, size, hasher = b"", 0, sha256()
    for piece in pieces:
        start += piece[: _KEPT_BYTES - len(start)]
        size += len(piece)
        hasher.update(piece)
    return start + f" ... ({size:,} bytes in all, with SHA-256 {hasher.hexdigest()})".encode()


def whole_if_chained(long: LongRow, previous: bytes, day: str) -> Row:
    """For readers that need the events themselves. One without its hash is left abridged, and will not decode."""
    with TemporaryFile() as spool:
        row, chains = _read_long(long, _passed_to(spool.write, long.events), previous, day)
        spool.seek(0)
        return (row[0], row[1], row[2], spool.read(), row[4]) if chains else row


def _read_long(long: LongRow, pieces: Iterable[bytes], previous: bytes, day: str) -> tuple[Row, bool]:
    hasher = sha256(b"%b\n%b\n%d\n%d\n%b\n" % (previous, day.encode(), long.seq, long.at, long.command))
    row = long.seq, long.at, long.command, abridged(_passed_to(hasher.update, pieces)), long.hash()
    return row, hasher.hexdigest().encode() == row[4]


def _passed_to(take: Callable[[bytes], object], pieces: Iterable[bytes]) -> Iterator[bytes]:
    for piece in pieces:
        take(piece)
        yield piece
