"""A bundle's members, their exact forms, and the limits on them. docs/reference/record.md specifies the same.

Each byte of each member is either hashed, signed, or fixed by the form, so none can change unnoticed.
"""

import datetime
import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from typing import IO, Annotated, Literal
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipInfo

from msgspec import Meta, Raw, Struct, json

from events.record.chain import FORMAT_VERSION, LAST_SEQ, Row
from events.record.hashing import LONG_BYTES, LongRow
from events.vocabulary.stored import UNDECODABLE

MANIFEST, RULES, OPENING_STATE, RECORDS = "manifest.json", "rules.json", "opening_state.json", "records.jsonl"
STATEMENT, SIGNATURE, PUBLIC_KEY = SEAL_MEMBERS = "seal.json", "seal.sig", "seal.pub"

MAX_LINE_BYTES = 256 * 2**20
MAX_BYTES = {MANIFEST: 2**16, RULES: 2**16, OPENING_STATE: MAX_LINE_BYTES, RECORDS: 64 * 2**30}
MAX_BYTES |= dict.fromkeys(SEAL_MEMBERS, 2**16)
# Every row holds a hash, which does not compress, so a real bundle stays far below this.
MAX_RATIO = 200
# All that `zipfile` raises on a damaged file.
ZIP_ERRORS = (BadZipFile, zlib.error, struct.error, EOFError, OSError, ValueError, OverflowError, RuntimeError)

_LINE_START = re.compile(rb'\{"seq":([1-9][0-9]{0,17}),"at":(0|[1-9][0-9]{0,17}),"command":')
_LINE_END = re.compile(rb',"hash":"(.{64})"\}\n')
_LINE_END_BYTES = 76
_EVENTS_KEY = b',"events":'
_CHUNK_BYTES, _SHOWN_OF_A_BAD_LINE = 2**18, 1000

Count = Annotated[int, Meta(ge=1, le=LAST_SEQ)]


class NotABundle(Exception):
    """Its text completes the sentence "FILE cannot be read as a bundle: "."""


class _Version(Struct):
    format_version: int


class Manifest(Struct, frozen=True):
    type: Literal["boxreplay_bundle"]
    format_version: int
    engine_revision: Count
    date: datetime.date
    previous_day: str | None
    previous_hash: str
    header_hash: str
    commands: Count
    chain_hash: str


def encode_manifest(manifest: Manifest) -> bytes:
    return json.encode(manifest) + b"\n"


def decode_manifest(text: bytes) -> Manifest:
    try:
        version = json.decode(text, type=_Version).format_version
        if version != FORMAT_VERSION:
            raise NotABundle(
                f"it has format version {version}, and this boxreplay reads version {FORMAT_VERSION}: "
                "it needs a newer one"
            )
        manifest = json.decode(text, type=Manifest)
    except UNDECODABLE as error:
        raise NotABundle(f"{MANIFEST} is damaged: {error}") from None
    if encode_manifest(manifest) != text:
        raise NotABundle(f"{MANIFEST} is not in canonical form")
    return manifest


def encode_line(row: Row) -> bytes:
    return b'{"seq":%d,"at":%d,"command":%b,"events":%b,"hash":"%b"}\n' % row


def _decode_line(line: bytes) -> Row | None:
    """The row that `encode_line` turns into exactly this line, if there is one."""
    start, end = _LINE_START.match(line), _LINE_END.fullmatch(line[-_LINE_END_BYTES:])
    if start is None or end is None:
        return None
    # Inside a JSON string these quotes would be escaped, and no command has a field of this name.
    command, found, events = line[start.end() : -_LINE_END_BYTES].partition(_EVENTS_KEY)
    return (int(start[1]), int(start[2]), command, events, end[1]) if found else None


class _Line(Struct, gc=False):
    seq: int
    at: Annotated[int, Meta(ge=0, lt=10**18)]
    command: Raw
    events: Raw
    hash: str


_lines_of, _text_of = json.Decoder(_Line).decode_lines, json.Encoder().encode_lines


def read_pages(stream: IO[bytes]) -> Iterator[list[Row] | LongRow]:
    """Up to the first line that is out of place or out of form, which becomes a row that cannot verify."""
    seq = 1
    while text := stream.read(_CHUNK_BYTES):
        text += (rest := stream.readline(LONG_BYTES))
        unfinished = b""
        if len(rest) == LONG_BYTES and not rest.endswith(b"\n"):
            cut = text.rfind(b"\n") + 1
            text, unfinished = text[:cut], text[cut:]
        if text:
            yield (rows := _sound_rows(text, seq) or _rows_up_to_fault(text, seq))
            seq += len(rows)
            if rows[-1][0] != seq - 1 or rows[-1][1] < 0:
                return
        if unfinished:
            long = _long_row(unfinished, stream, seq)
            yield long or [_bad_row(unfinished, seq)]
            if long is None or long.hash() == b"":
                return
            seq += 1


def _sound_rows(text: bytes, first: int) -> list[Row] | None:
    """The usual case, done in bulk: every line is in form and in its place."""
    with suppress(*UNDECODABLE):
        lines = _lines_of(text)
        in_place = [line.seq for line in lines] == list(range(first, first + text.count(b"\n")))
        if in_place and len(text) <= MAX_LINE_BYTES and _text_of(lines) == text:
            return [
                (each.seq, each.at, bytes(each.command), bytes(each.events), each.hash.encode()) for each in lines
            ]
    return None


def _rows_up_to_fault(text: bytes, first: int) -> list[Row]:
    rows = []
    for seq, line in enumerate(BytesIO(text), first):
        _check_length(len(line), seq)
        row = _decode_line(line)
        rows.append(_bad_row(line, seq) if row is None or row[0] < seq else row)
        if row is None or row[0] != seq:
            break
    return rows


def _bad_row(line: bytes, seq: int) -> Row:
    return seq, -1, line[:_SHOWN_OF_A_BAD_LINE], b"", b""


def _long_row(start: bytes, stream: IO[bytes], seq: int) -> LongRow | None:
    """The rest of its line is read from the stream as its events are asked for."""
    found = _LINE_START.match(start)
    if found is None or int(found[1]) != seq or (cut := start.find(_EVENTS_KEY)) < 0:
        return None
    digest = b""

    def events() -> Iterator[bytes]:
        nonlocal digest
        held, size = start[cut + len(_EVENTS_KEY) :], len(start)
        while not held.endswith(b"\n") and (more := stream.readline(_CHUNK_BYTES)):
            _check_length(size := size + len(more), seq)
            yield held[:-_LINE_END_BYTES]
            held = held[-_LINE_END_BYTES:] + more
        yield held[:-_LINE_END_BYTES]
        if end := _LINE_END.fullmatch(held[-_LINE_END_BYTES:]):
            digest = end[1]

    return LongRow(seq, int(found[2]), start[found.end() : cut], events(), lambda: digest)


def _check_length(size: int, seq: int) -> None:
    if size > MAX_LINE_BYTES:
        raise NotABundle(f"line {seq} of {RECORDS} is past the limit of {MAX_LINE_BYTES:,} bytes")


def check_safe(members: list[ZipInfo], file_bytes: int) -> None:
    """What must hold before anything is unpacked. `zipfile` stops at the sizes that are declared here."""
    for member in members:
        name = member.orig_filename
        if re.search(r"^[/\\]|^\w:|(^|[/\\])\.\.([/\\]|$)", name):
            raise NotABundle(f"it has a path outside itself, {name[:100]!r}")
        if member.compress_type not in (ZIP_STORED, ZIP_DEFLATED) or member.flag_bits & 1:
            raise NotABundle(f"{name[:100]!r} is encrypted, or compressed by another method than deflate")
        if member.file_size > MAX_BYTES.get(name, MAX_BYTES[RECORDS]):
            limit = MAX_BYTES.get(name, MAX_BYTES[RECORDS])
            raise NotABundle(f"{name[:100]!r} unpacks past the limit of {limit:,} bytes")
    if sum(member.file_size for member in members) > MAX_RATIO * file_bytes:
        raise NotABundle(f"it unpacks past the limit of {MAX_RATIO} times its own size")


def check_names(members: list[ZipInfo]) -> None:
    seen: set[str] = set()
    for name in (member.orig_filename for member in members):
        if name not in MAX_BYTES:
            raise NotABundle(f"it has an unknown member, {name[:100]!r}")
        if name in seen:
            raise NotABundle(f"it has {name} twice")
        seen.add(name)
    optional = SEAL_MEMBERS if seen.isdisjoint(SEAL_MEMBERS) else ()
    if missing := [name for name in MAX_BYTES if name not in seen and name not in optional]:
        raise NotABundle(f"it lacks {', '.join(missing)}")
