"""Writing a day as a bundle. Nothing of the time, the machine or the database gets into it."""

import os
from datetime import date
from pathlib import Path
from typing import IO
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from events.errors import StoreError
from events.record.bundles import format as form
from events.record.bundles.format import Manifest, NotABundle
from events.record.store import Store
from events.support.output_files import whole_file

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


def _member(name: str) -> ZipInfo:
    member = ZipInfo(name, date_time=(1980, 1, 1, 0, 0, 0))
    member.compress_type, member.create_system, member.external_attr = ZIP_DEFLATED, _UNIX, 0o100644 << 16
    return member
