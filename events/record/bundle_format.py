"""A bundle's members, their exact forms, and the limits on them. docs/record.md specifies the same.

Each byte of each member is either hashed, signed, or fixed by the form, so none can change unnoticed.
"""

import datetime
import re
import struct
import zlib
from typing import Annotated, Literal
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipInfo

from msgspec import Meta, Struct, json

from events.record.chain import FORMAT_VERSION, LAST_SEQ, Row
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

_Count = Annotated[int, Meta(ge=1, le=LAST_SEQ)]


class NotABundle(Exception):
    """Its text completes the sentence "FILE cannot be read as a bundle: "."""


class _Version(Struct):
    format_version: int


class Manifest(Struct, frozen=True):
    type: Literal["boxreplay_bundle"]
    format_version: int
    engine_revision: _Count
    date: datetime.date
    previous_day: str | None
    previous_hash: str
    header_hash: str
    commands: _Count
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


def decode_line(line: bytes) -> Row | None:
    """The row that `encode_line` turns into exactly this line, if there is one."""
    start, end = _LINE_START.match(line), _LINE_END.fullmatch(line[-_LINE_END_BYTES:])
    if start is None or end is None:
        return None
    # Inside a JSON string these quotes would be escaped, and no command has a field of this name.
    command, found, events = line[start.end() : -_LINE_END_BYTES].partition(b',"events":')
    return (int(start[1]), int(start[2]), command, events, end[1]) if found else None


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
