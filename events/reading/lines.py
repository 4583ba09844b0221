"""Numbered lines of text from chunks of bytes, in whatever encoding and with whatever line ends.

A byte-order mark, or the zero bytes of UTF-16 and UTF-32, settles the encoding at once. Otherwise the first
line that is not ASCII settles it: UTF-8 if it is valid as that, or else Windows-1252. Each decision is made
on a whole line, so the result does not depend on how the bytes arrive.
"""

import codecs
import re
from collections.abc import Iterator

from events.errors import InputError
from events.reading.limits import LINE_TOO_LONG, MAX_BLANK_LINES, MAX_LINE_CHARACTERS
from events.reading.messages import show

Lines = Iterator[tuple[int, str]]

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKED = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")
_ZERO_BYTES = {
    rb"[^\0][\s\S]\0\0[^\0][\s\S]\0\0": "utf-32-le",
    rb"\0\0[\s\S][^\0]\0\0": "utf-32-be",
    rb"(?:[^\0]{2}){0,6}[^\0]\0[^\0]\0": "utf-16-le",
    rb"(?:[^\0]{2}){0,6}\0[^\0]\0[^\0]": "utf-16-be",
}
_UNDECODED = re.compile("[\ud800-\udfff]")
# What other code pages look like when they are read as Windows-1252.
_NOT_WESTERN = re.compile(
    # Cyrillic, Greek, Chinese, Korean: whole words of accents, other than a mere list of umlauts.
    r"(?=[¡-ÿ]{5})(?![äöüßæøåáéíóúñÄÖÜÆØÅÁÉÍÓÚÑ]{5})"
    r"|[¡-ÿ][ðþýÿÐÞÝ\xd7÷][¡-ÿ]"
    # Shift JIS: each kana starts with a florin or a low quotation mark.
    r"|[ƒ\u201a].[ƒ\u201a]"
)
_NAME_IT = "name the file's encoding with --encoding, or save it as UTF-8"

# Decoding goes on past a bad byte, so that the lines before it are read and its own line can be named.
_MARK_BAD_BYTES = "boxreplay.mark_bad_bytes"
codecs.register_error(_MARK_BAD_BYTES, lambda error: ("\udfff", getattr(error, "end", 0)))


def numbered_lines(head: bytes, chunks: Iterator[bytes], encoding: str | None) -> Lines:
    """Every line, without its line end. `head` is the start of `chunks`."""
    encoding = settled_encoding(head, encoding)
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")(_MARK_BAD_BYTES if encoding else "surrogateescape")
    check = _LineCheck(encoding)
    count = 0
    for block in _whole_lines(_decoded(chunks, decoder)):
        lines = block.split("\n")
        if block.isascii() and "\0" not in block and max(map(len, lines)) <= MAX_LINE_CHARACTERS:
            yield from enumerate(lines, count + 1)
        else:
            for number, line in enumerate(lines, count + 1):
                yield number, check.checked(number, line)
        count += len(lines)


def settled_encoding(head: bytes, named: str | None) -> str | None:
    """The encoding, if the first bytes or the user's word settle it."""
    if named is not None:
        try:
            b"type".decode(named, _MARK_BAD_BYTES)
        except (LookupError, ValueError):
            raise InputError(f"{show(named)} is not a known text encoding; try utf-8 or cp1252") from None
        named = codecs.lookup(named).name
    for encoding in _MARKED:
        if head.startswith("\ufeff".encode(encoding)):
            return encoding
    if named not in (None, "utf-16", "utf-32"):
        return named
    found = next((encoding for zeros, encoding in _ZERO_BYTES.items() if re.match(zeros, head)), None)
    return found or (named and f"{named}-le")


def _decoded(chunks: Iterator[bytes], decoder: codecs.IncrementalDecoder) -> Iterator[str]:
    yield from filter(None, map(decoder.decode, chunks))
    yield decoder.decode(b"", final=True)


def _whole_lines(texts: Iterator[str]) -> Iterator[str]:
    """Blocks of whole lines with line feeds between them. A line past the limit is cut short, and is the last."""
    unfinished, after_return = "", False
    for text in texts:
        if after_return:
            text = text.removeprefix("\n")
        after_return = text.endswith("\r")
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        block, line_feed, unfinished = (unfinished + text).rpartition("\n")
        if line_feed:
            yield block
        if len(unfinished) > MAX_LINE_CHARACTERS + 1:
            break
    # DOS tools end a file with Ctrl-Z.
    if unfinished not in ("", "\x1a"):
        yield unfinished


class _LineCheck:
    def __init__(self, encoding: str | None) -> None:
        self._encoding = encoding
        self._first_utf8: int | None = None
        self._first_legacy: int | None = None

    def checked(self, number: int, line: str) -> str:
        if "\0" in line:
            cause = "the line holds a NUL byte: the file is binary or damaged, or needs --encoding"
            raise InputError(cause, line=number)
        # Files joined end to end have a byte-order mark at the start of each.
        text = line.removeprefix("\ufeff")
        if len(text) > MAX_LINE_CHARACTERS:
            raise InputError(LINE_TOO_LONG, line=number)
        if text.isascii():
            return text
        if not _UNDECODED.search(text):
            self._first_utf8 = self._first_utf8 or number
        elif self._encoding:
            raise InputError(f"not valid {self._encoding.upper()}; {_NAME_IT}", line=number)
        else:
            self._first_legacy = self._first_legacy or number
            text = _as_windows_1252(number, text)
        if self._first_utf8 and self._first_legacy:
            cause = f"mixed encodings: line {self._first_utf8} is UTF-8 and line {self._first_legacy} is not"
            raise InputError(f"{cause}; {_NAME_IT}", line=number)
        return text


def _as_windows_1252(number: int, line: str) -> str:
    text = line.encode("utf-8", "surrogateescape").decode("cp1252", "replace")
    if "\ufffd" in text or _NOT_WESTERN.search(text):
        raise InputError(f"the text is neither UTF-8 nor Windows-1252; {_NAME_IT}", line=number)
    return text


class BlankLines:
    """Counts the blank lines skipped, so that a small gzip file cannot keep the reader busy for hours."""

    def __init__(self) -> None:
        self._skipped = self._weight = 0

    def skip(self, number: int, text: str, *, weight: int = 1) -> None:
        """`weight` is what each line of `text` costs to read, in empty lines."""
        count = 1 + text.count("\n")
        self._skipped += count
        self._weight += weight * (count + len(text) // 128)
        # Each line with content earns a few more, so a double-spaced file can be of any length.
        if self._weight > MAX_BLANK_LINES + 4 * (number - self._skipped):
            cause = f"more blank lines than the limit of {MAX_BLANK_LINES:,} (a long one counts as several)"
            raise InputError(cause, line=number)
