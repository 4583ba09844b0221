"""A firm's extract: its members, its statement and its rows. See docs/reference/extracts.md.

`events.vocabulary.disclosure` decides what is in the rows. They have no hashes of the chain, with which a
withheld row could be guessed at.
"""

import datetime
import io
from collections.abc import Iterator
from hashlib import file_digest
from itertools import islice
from typing import Annotated, cast

from msgspec import Meta, Raw, Struct, json

from events.errors import StoreError
from events.record.bundles.format import MAX_LINE_BYTES, Count, NotABundle
from events.record.bundles.opening import opened_zip, read_member
from events.record.chain import DayHeader, Head, Row, Seal, stored_text, understood
from events.record.hashing import row_hash
from events.support.text import printable
from events.vocabulary.disclosure import RULE
from events.vocabulary.stored import UNDECODABLE

ROWS = "extract.jsonl"
STATEMENT, SIGNATURE, PUBLIC_KEY = SIGNED = "extract.json", "extract.sig", "extract.pub"
_MAX_SIGNED_BYTES, _PAGE_ROWS = 2**16, 1000
_KIND = "an extract"


class ExtractStatement(Struct, frozen=True, tag="boxreplay_extract", tag_field="type"):
    """What is signed. Its `type` keeps it from passing for a seal's."""

    rule: int
    format_version: int
    engine_revision: Count
    date: datetime.date
    participant: str
    commands: Count
    chain_hash: str
    previous_day: str | None
    previous_hash: str
    rows_hash: str


class ExtractLine(Struct, gc=False):
    seq: Count
    at: Annotated[int, Meta(ge=0, lt=10**18)]
    command: Raw
    events: Raw


class IsExtract(StoreError):
    """The file is an extract, and a whole day was wanted."""

    @classmethod
    def at(cls, path: str) -> "IsExtract":
        return cls(
            f"{path} is a firm's extract, and this needs the whole day; "
            "only `verify`, `log` and `reconcile` take an extract"
        )


class _Rule(Struct):
    rule: int


class Extract:
    """One extract, read in place. It answers what unpacking asks of a `Bundle`, whichever day is named."""

    def __init__(self, path: str) -> None:
        with opened_zip(path, _KIND) as archive:
            if sorted(archive.namelist()) != sorted([ROWS, *SIGNED]):
                raise NotABundle(f"its members are not just {', '.join(SIGNED)} and {ROWS}")
            if any(archive.getinfo(name).file_size > _MAX_SIGNED_BYTES for name in SIGNED):
                raise NotABundle(f"its statement, signature or key is past {_MAX_SIGNED_BYTES:,} bytes")
            signed, signature, public_key = (read_member(archive, name) for name in SIGNED)
            self.statement = _statement(signed)
        self.path, self.day = path, self.statement.date.isoformat()
        self.signed = Seal(stored_text(signed), stored_text(public_key), signature.hex())
        understood(self.header(self.day))

    def header(self, day: str) -> DayHeader:
        said = self.statement
        versions = said.format_version, said.engine_revision
        return DayHeader(self.day, *versions, said.previous_day, said.previous_hash, "", "", "")

    def head(self, day: str) -> Head:
        return Head(self.statement.commands, self.statement.chain_hash)

    def seal(self, day: str) -> None:
        return None

    def rows_hash(self) -> str:
        with opened_zip(self.path, _KIND) as archive, archive.open(ROWS) as stream:
            return file_digest(cast(io.BufferedIOBase, stream), "sha256").hexdigest()

    def lines(self) -> Iterator[ExtractLine]:
        decode, seq = json.Decoder(ExtractLine).decode, 0
        with opened_zip(self.path, _KIND) as archive, archive.open(ROWS) as member:
            stream = io.BufferedReader(member, 2**16)  # type: ignore[type-var]
            for number, text in enumerate(iter(lambda: stream.readline(MAX_LINE_BYTES), b""), 1):
                try:
                    line = decode(text)
                except UNDECODABLE as error:
                    raise NotABundle(f"line {number} of {ROWS} is damaged: {error}") from None
                if not seq < line.seq <= self.statement.commands:
                    raise NotABundle(f"line {number} of {ROWS} is out of its place")
                seq = line.seq
                yield line

    def pages(self) -> Iterator[list[Row]]:
        rows = self._rows()
        return iter(lambda: list(islice(rows, _PAGE_ROWS)), [])

    def _rows(self) -> Iterator[Row]:
        """Hashed here, since a store gives a very long row whole only if that follows from the seq before."""
        seq, digest = 0, b""
        for line in self.lines():
            row = line.seq, line.at, bytes(line.command), bytes(line.events)
            seq, digest = line.seq, row_hash(digest if line.seq == seq + 1 else b"", self.day.encode(), *row)
            yield (*row, digest)


def _statement(signed: bytes) -> ExtractStatement:
    try:
        if (rule := json.decode(signed, type=_Rule).rule) != RULE:
            raise NotABundle(
                f"it was made by rule {rule}, and this boxreplay has rule {RULE}: it needs a newer one"
            )
        statement = json.decode(signed, type=ExtractStatement)
    except UNDECODABLE as error:
        raise NotABundle(f"{STATEMENT} is not an extract's statement: {printable(str(error), 200)}") from None
    if json.encode(statement) != signed:
        raise NotABundle(f"{STATEMENT} is not in canonical form")
    return statement
