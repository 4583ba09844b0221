"""The bytes of an input in bounded chunks, unzipped if they are gzip. Nothing here seeks, so pipes work."""

import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain
from select import select
from typing import IO

from events.errors import InputError

_CHUNK_BYTES = 65_536
_GZIP = b"\x1f\x8b"
_UNPACK = "unpack it first, or use gzip"
_PATIENCE_S = 1.0

ZIP = b"PK\x03\x04"
_OTHER_FORMATS = {
    rb"PK\x03\x04|PK\x05\x06": "a zip archive or a workbook; unpack it, or save the sheet as CSV",
    rb"\xd0\xcf\x11\xe0": "an old Excel workbook (xls), or one with a password; save it as plain xlsx or as CSV",
    rb"BZh[1-9]": f"compressed with bzip2; {_UNPACK}",
    rb"\xfd7zXZ": f"compressed with xz; {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"compressed with Zstandard; {_UNPACK}",
    rb"7z\xbc\xaf": f"a 7-Zip archive; {_UNPACK}",
    rb"(?s:.{257})ustar[\x00 ]": "a tar archive; unpack it first",
    rb"SQLite format": "a SQLite database, not a command file",
    rb"PAR1\x15": "a Parquet file; save the table as CSV or JSON Lines",
    rb"%PDF": "a PDF document, not a command file",
    rb"\x1f\x8b": "gzipped twice; unpack it once",
}


class Truncated(InputError):
    """Gzip data that ends too soon. All that came before the end has been given."""


class Stalled(Exception):
    """A pipe has gone quiet, and its reader had stopped waiting for it."""


class Impatient:
    """A stream that can be told to wait no longer. The program that feeds it may be waiting for an answer."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream, self._read = stream, getattr(stream, "read1", stream.read)
        self.waits = True

    def read(self, size: int) -> bytes:
        if not self.waits:
            # What cannot be asked whether it is ready is in memory, or is read as patiently as before.
            with suppress(OSError, ValueError, TypeError):
                if not select([self._stream], [], [], _PATIENCE_S)[0]:
                    raise Stalled
        chunk: bytes = self._read(size)
        return chunk


def open_chunks(
    stream: IO[bytes] | Impatient, on_progress: Callable[[int], None] | None, *, workbooks: bool = False
) -> tuple[bytes, Iterator[bytes]]:
    """The first bytes of the content, and all of its chunks. With `workbooks`, they may begin with ZIP."""
    head, chunks = _peek(_raw_chunks(stream, on_progress))
    if head.startswith(_GZIP):
        head, chunks = _peek(_unzipped(chunks))
    for signature, what in _OTHER_FORMATS.items():
        if re.match(signature, head) and not (workbooks and head.startswith(ZIP)):
            raise InputError(f"the file is {what}")
    return head, chunks


def _raw_chunks(stream: IO[bytes] | Impatient, on_progress: Callable[[int], None] | None) -> Iterator[bytes]:
    # read1 returns what has arrived, where read would wait for a whole chunk.
    read = getattr(stream, "read1", stream.read)
    consumed = 0
    while True:
        try:
            chunk = read(_CHUNK_BYTES)
        except (OSError, EOFError) as error:
            raise unreadable(error) from None
        if isinstance(chunk, str):
            raise InputError("the file is open as text; open it in binary mode")
        if not chunk:
            return
        yield chunk
        consumed += len(chunk)
        if on_progress:
            on_progress(consumed)


def unreadable(error: Exception) -> InputError:
    return InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}")


def _peek(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    head = b""
    while len(head) < 16 and (chunk := next(chunks, b"")):
        head += chunk
    return head, chain([head], chunks)


def _unzipped(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Every gzip member in turn. GzipFile would wait on a pipe for bytes that it does not need yet."""
    member = zlib.decompressobj(wbits=31)
    for data in chunks:
        plain = b""
        while data or (len(plain) == _CHUNK_BYTES and not member.eof):
            if member.eof:
                if not (data := data.lstrip(b"\0")):
                    break
                member = zlib.decompressobj(wbits=31)
            try:
                plain = member.decompress(data, _CHUNK_BYTES)
            except zlib.error as error:
                raise InputError(f"the gzip data is damaged ({str(error).rpartition(': ')[2]})") from None
            data = member.unused_data if member.eof else member.unconsumed_tail
            if plain:
                yield plain
    if not member.eof:
        raise Truncated("the gzip data is truncated: the file ends too soon")
