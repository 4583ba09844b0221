"""Numbered lines of text, each within a limit, from chunks of bytes."""

from collections.abc import Iterator

from events.errors import InputError
from events.input.limits import LINE_TOO_LONG, MAX_BLANK_LINES, MAX_LINE_CHARACTERS
from events.support.decoding import Undecodable, texts

Lines = Iterator[tuple[int, str]]


def numbered_lines(chunks: Iterator[bytes], encoding: str | None, file: str) -> Lines:
    """Every line, without its line end."""
    count, unfinished = 0, ""
    try:
        for text in texts(chunks, encoding, file=file):
            *lines, unfinished = (block := unfinished + text).split("\n")
            if "\0" in block or "\ufeff" in block or max(map(len, lines), default=0) > MAX_LINE_CHARACTERS:
                yield from ((number, _checked(number, line)) for number, line in enumerate(lines, count + 1))
            else:
                yield from enumerate(lines, count + 1)
            count += len(lines)
            if len(unfinished) > MAX_LINE_CHARACTERS + 1:
                break
    except Undecodable as error:
        error.line = count + 1
        raise
    # DOS tools end a file with Ctrl-Z.
    if unfinished not in ("", "\x1a"):
        yield count + 1, _checked(count + 1, unfinished)


def _checked(number: int, line: str) -> str:
    if "\0" in line:
        raise InputError(
            "the line holds a NUL byte: the file is binary or damaged, or needs --encoding", line=number
        )
    # Files joined end to end have a byte-order mark at the start of each.
    if len(text := line.removeprefix("\ufeff")) > MAX_LINE_CHARACTERS:
        raise InputError(LINE_TOO_LONG, line=number)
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
