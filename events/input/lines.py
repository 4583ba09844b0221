"""Numbered lines of text, and the rows of a CSV file, each within a limit."""

import csv
import re
from collections.abc import Iterator, Sequence
from typing import Any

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


# A cell is text, or in a workbook or a data frame whatever `frames.plain` gives. None and "" are empty.
Rows = Iterator[tuple[int, Sequence[Any]]]

DELIMITERS = ",;\t|"
DECLARED_DELIMITER = re.compile(r'\s*"?sep=([^"])"?[\s,;]*', re.IGNORECASE)
# What R, pandas, databases and people write for a missing value.
MISSING_MARKS = frozenset(("NA", "NaN", "nan", "<NA>", "NaT", "NULL", "null", "None", "\\N", "N/A", "n/a", "-"))

_QUOTED = re.compile(r'"(?:[^"]|"")*+"')
_SPACE_AFTER_QUOTED = re.compile(rf"({_QUOTED.pattern}) *")


class Quoted(str):
    """Text that looks like a mark for a missing value, but that stood in quotes, as R's own marks never do."""

    __slots__ = ()


def header_cells(line: str, delimiter: str) -> list[str]:
    """The cells of a line that may be anything, such as a title."""
    rows = csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != " ")
    return [cell.strip() for cell in next(rows)]


def csv_rows(lines: Lines, delimiter: str, blanks: BlankLines) -> Rows:
    """The rows that are not blank, with their cells trimmed. A row has the number of its first line."""
    padding = f" \t{delimiter}"
    for number, line in lines:
        if not line.strip(padding):
            blanks.skip(number, line)
        elif '"' not in line:
            yield number, [cell.strip() for cell in line.split(delimiter)]
        else:
            try:
                written = _quoted_cells(line, lines, delimiter)
            except InputError as error:
                error.line = error.line or number
                raise
            cells = [cell.strip() for cell in written]
            if not any(cells):
                blanks.skip(number, line + "".join(written))
                continue
            if not MISSING_MARKS.isdisjoint(cells):
                bare = _QUOTED.sub("", line).split(delimiter)
                for index, (cell, unquoted) in enumerate(zip(cells, bare, strict=False)):
                    if cell in MISSING_MARKS and not unquoted.strip():
                        cells[index] = Quoted(cell)
            yield number, cells


def _quoted_cells(line: str, more: Lines, delimiter: str) -> list[str]:
    """The cells of a row with quotes, which takes further lines from `more` while a quote is open."""
    taken = [line]

    def row_lines() -> Iterator[str]:
        yield f"{line}\n"
        length = len(line)
        for _, following in more:
            length += len(following) + 1
            if length > MAX_LINE_CHARACTERS:
                break
            taken.append(following)
            yield f"{following}\n"
        raise InputError(f"a quote opens here and is not closed within {MAX_LINE_CHARACTERS:,} characters")

    options: dict[str, Any] = {"delimiter": delimiter, "skipinitialspace": delimiter != " ", "strict": True}
    try:
        return next(csv.reader(row_lines(), **options))
    except csv.Error:
        row = _SPACE_AFTER_QUOTED.sub(r"\1", "\n".join(taken))
    try:
        return next(csv.reader([row], **options))
    except csv.Error:
        raise InputError('a quote is not closed, or text follows it; inside quotes, write " as ""') from None
