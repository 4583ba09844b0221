"""Writing a day as a bundle, or as a firm's extract. Nothing of the time, the machine or the database gets in."""

import os
from collections.abc import Iterator
from datetime import date
from hashlib import sha256
from pathlib import Path
from typing import IO
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from msgspec import Raw

from events.errors import StoreError
from events.record.bundles import extracts
from events.record.bundles import format as form
from events.record.bundles.extracts import ExtractLine, ExtractStatement
from events.record.bundles.format import Manifest, NotABundle
from events.record.bundles.seals import sign
from events.record.entries import decode_row
from events.record.store import Store
from events.support.output_files import whole_file
from events.vocabulary.disclosure import RULE, Disclosure
from events.vocabulary.stored import encode

_UNIX = 3


def write_bundle(store: Store, day: str, commands: int, chain_hash: str, path: str | os.PathLike[str]) -> None:
    """The day's first `commands` rows, which the caller has verified to end on `chain_hash`."""
    with whole_file(Path(path), "bundle") as file:
        try:
            with ZipFile(file, "w") as archive:
                for name, contents in _small_members(store, day, commands, chain_hash).items():
                    archive.writestr(_member(name), contents)
                with archive.open(_member(form.RECORDS), "w", force_zip64=True) as records:
                    _write_rows(store, day, commands, records)
            form.check_safe(archive.infolist(), file.tell())
        except NotABundle as error:
            raise StoreError(f"{day} is too large for a bundle: {error}") from None


def _small_members(store: Store, day: str, commands: int, chain_hash: str) -> dict[str, bytes]:
    header = store.header(day)
    manifest = Manifest(
        "boxreplay_bundle", header.format_version, header.engine_revision, date.fromisoformat(day),
        header.previous_day, header.previous_hash, header.hash, commands, chain_hash,
    )  # fmt: skip
    members = {
        form.MANIFEST: form.encode_manifest(manifest),
        form.RULES: header.rules.encode(),
        form.OPENING_STATE: header.opening_state.encode(),
    }
    if seal := store.seal(day):
        members[form.STATEMENT] = seal.statement.encode()
        members[form.SIGNATURE] = bytes.fromhex(seal.signature)
        members[form.PUBLIC_KEY] = seal.public_key.encode()
    return members


def _write_rows(store: Store, day: str, commands: int, records: IO[bytes]) -> None:
    for page in store.pages(day, 1, commands):
        lines = list(map(form.encode_line, page))
        if max(map(len, lines)) > form.MAX_LINE_BYTES:
            raise NotABundle(f"a row is past the limit of {form.MAX_LINE_BYTES:,} bytes")
        records.write(b"".join(lines))


def write_extract(store: Store, day: str, firm: str, key: Ed25519PrivateKey, path: Path) -> int:
    """Of a sealed day that the caller has verified. Returns how many rows it has."""
    hasher, count = sha256(), 0
    # As "zip", since only a bundle may take a bundle's place.
    with whole_file(path, "zip") as file, ZipFile(file, "w") as archive:
        with archive.open(_member(extracts.ROWS), "w", force_zip64=True) as rows:
            for line in extract_lines(store, day, firm):
                rows.write(text := encode(line) + b"\n")
                hasher.update(text)
                count += 1
        signed = sign(extract_statement(store, day, firm, hasher.hexdigest()), key)
        contents = signed.statement.encode(), bytes.fromhex(signed.signature), signed.public_key.encode()
        for name, content in zip(extracts.SIGNED, contents, strict=True):
            archive.writestr(_member(name), content)
    return count


def extract_lines(store: Store, day: str, firm: str) -> Iterator[ExtractLine]:
    disclosure = Disclosure([firm])
    for row in store.whole_rows(day):
        if shown := disclosure.entry((row[0], *decode_row(day, row))):
            yield ExtractLine(row[0], row[1], Raw(encode(shown[1])), Raw(encode(shown[2])))


def extract_statement(store: Store, day: str, firm: str, rows_hash: str) -> ExtractStatement:
    header, head = store.header(day), store.head(day)
    return ExtractStatement(
        RULE, header.format_version, header.engine_revision, date.fromisoformat(day), firm, head.seq, head.hash,
        header.previous_day, header.previous_hash, rows_hash,
    )  # fmt: skip


def _member(name: str) -> ZipInfo:
    member = ZipInfo(name, date_time=(1980, 1, 1, 0, 0, 0))
    member.compress_type, member.create_system, member.external_attr = ZIP_DEFLATED, _UNIX, 0o100644 << 16
    return member
