"""The one place where the bytes of a user's file become text. chardet names the encoding."""

import codecs
import io
import logging
from collections.abc import Iterable, Iterator

from events.errors import InputError
from events.support.text import printable

# What a file may be in without saying so. Those that mark themselves hold whatever --encoding says.
_SELF_EVIDENT = ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be")
_UNNAMED = ("utf-8", "cp1252", *_SELF_EVIDENT)
_LONGEST_SAMPLE = 2**17


class Undecodable(InputError):
    """Whoever counts the lines adds the place."""


def texts(
    chunks: Iterable[bytes], named: str | None = None, *, errors: str = "strict", file: str | None = None
) -> Iterator[str]:
    """The text as it arrives, with a line feed at each line's end. A bad byte fails after the text before it."""
    if named is not None:
        try:
            b"type".decode(named, "replace")
        except (LookupError, ValueError):
            raise InputError(f'"{printable(named)}" is not a known text encoding; try utf-8 or cp1252') from None
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    for text in _decoded(iter(chunks), named, errors, file):
        yield newlines.decode(text)
    yield newlines.decode("", final=True)


def text_of(content: bytes, named: str = "utf-8") -> str:
    """For a short file whose words are ASCII, such as a key. Any other byte can stand only in a comment."""
    return "".join(texts([content], named, errors="replace"))


def _decoded(chunks: Iterator[bytes], named: str | None, errors: str, file: str | None) -> Iterator[str]:
    # ASCII is the same in all but a named encoding, so the question waits for the first chunk that has more.
    while (chunk := next(chunks, None)) is not None and chunk.isascii() and b"\0" not in chunk and not named:
        yield chunk.decode()
    if chunk is None:
        return
    while _is_cut(chunk) and len(chunk) < _LONGEST_SAMPLE and (more := next(chunks, b"")):
        chunk += more
    encoding = _encoding_of(chunk, named)
    if encoding == "cp1252" and named is None:
        logging.getLogger("boxreplay").warning(
            "%s is not UTF-8, so it is read as Windows-1252. If that is wrong, name its encoding with --encoding",
            file or "the input",
        )
    decoder = codecs.getincrementaldecoder(encoding)(errors)
    try:
        while chunk is not None:
            yield decoder.decode(chunk)
            chunk = next(chunks, None)
        yield decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        yield decoder.decode((chunk or b"")[: error.start - len(error.object)]) if chunk else ""
        advice = "name the file's encoding with --encoding, or save it as UTF-8"
        raise Undecodable(f"not valid {encoding.upper().removesuffix('-SIG')}; {advice}") from None


def _is_cut(sample: bytes) -> bool:
    """Whether it may end within a character, which would then pass for another encoding's."""
    return len(sample) % 4 > 0 if b"\0" in sample else not sample[-1:].isascii()


def _encoding_of(sample: bytes, named: str | None) -> str:
    if named is not None and sample.isascii() and b"\0" not in sample:
        return named
    import chardet

    # FIX's separator would make a log look like no text at all.
    found = chardet.detect(sample.replace(b"\x01", b"|"), include_encodings=_UNNAMED, compat_names=False)[
        "encoding"
    ]
    return found if found in _SELF_EVIDENT else named or found or "utf-8"
