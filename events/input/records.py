"""The one reader of a file of records: a workbook, delimited text or JSON Lines, gzipped or not.

Commands, blotters and another system's events all come through here. Each brings only its `Layout`: how its header
is known, and what a line that is no header may be.
"""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from itertools import islice
from typing import IO, Generic, NamedTuple, TypeVar

from events.errors import InputError
from events.input.limits import MAX_TITLE_LINES
from events.input.lines import (
    DECLARED_DELIMITER,
    DELIMITERS,
    BlankLines,
    Lines,
    Rows,
    csv_rows,
    header_cells,
    numbered_lines,
)
from events.input.messages import show
from events.input.streams import ZIP, unreadable
from events.support.text import printable

H = TypeVar("H")
Source = str | os.PathLike[str] | IO[bytes]
_PADDING = f'{DELIMITERS} "\N{NO-BREAK SPACE}'


class Title(NamedTuple):
    """A line or row above the header. A workbook's has no `text`, and its one reading has no delimiter."""

    number: int
    text: str
    # Its cells, by each delimiter that the file may have.
    readings: dict[str, list[str]]


class Layout(NamedTuple, Generic[H]):
    """`header` takes a row's cells, its delimiter and number, and the titles above. It gives None for a title."""

    wanted: str
    header: Callable[[list[str], str, int, Sequence[Title]], H | None]
    # Whether the search for a header must stop at this line, since it may be a record.
    is_record: Callable[[Title], bool] = lambda _: False
    most_titles: int = MAX_TITLE_LINES


class Sheet(NamedTuple, Generic[H]):
    """Without a header, `titles` are the lines that were taken in the search, and `lines` are the rest."""

    header: H | None
    rows: Rows
    titles: Sequence[Title] = ()
    lines: Lines = iter(())


@contextmanager
def open_sheet(
    layout: Layout[H], file: str, head: bytes, chunks: Iterator[bytes], encoding: str | None, blanks: BlankLines
) -> Iterator[Sheet[H]]:
    """`head` is the start of `chunks`. A workbook without the header is an error."""
    if head.startswith(ZIP):
        from events.input.workbooks import only_sheet

        def header_among(rows: Rows) -> H | None:
            return _find(layout, (Title(number, "", {"": as_text(row)}) for number, row in rows))[0]

        with only_sheet(chunks, header_among, layout.wanted, layout.most_titles) as (header, rows):
            yield Sheet(header, rows)
        return
    lines = numbered_lines(chunks, encoding, file)
    found, delimiter, titles = _find(layout, _candidates(lines, blanks))
    yield Sheet(found, iter(()) if found is None else csv_rows(lines, delimiter, blanks), titles, lines)


def _candidates(lines: Lines, blanks: BlankLines) -> Iterator[Title]:
    delimiters = DELIMITERS
    for number, line in lines:
        if not line.strip().strip(_PADDING):
            blanks.skip(number, line)
        elif delimiters == DELIMITERS and (declared := DECLARED_DELIMITER.fullmatch(line)):
            delimiters = declared[1]
        else:
            yield Title(number, line, {each: header_cells(line, each) for each in delimiters})


def _find(layout: Layout[H], candidates: Iterator[Title]) -> tuple[H | None, str, list[Title]]:
    titles: list[Title] = []
    for title in islice(candidates, layout.most_titles + 1):
        for delimiter, cells in title.readings.items():
            if (header := layout.header(cells, delimiter, title.number, titles)) is not None:
                return header, delimiter, titles
        titles.append(title)
        if layout.is_record(title):
            break
    return None, "", titles


def as_text(cells: Sequence[object]) -> list[str]:
    """A workbook's time is given as a clock shows it."""
    return [
        "" if cell is None else cell.strip() if isinstance(cell, str) else show(cell).removeprefix("the time ")
        for cell in cells
    ]


def source_name(source: Source) -> str:
    """What messages call the input."""
    if source == "-":
        return "standard input"
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return printable(os.fsdecode(name), 1024) if isinstance(name, str | os.PathLike) else "input"


def files_in(names: Sequence[str]) -> list[str]:
    """Each file once, with a folder's own files in its place. Hidden ones and Excel's locks are left out."""
    files = []
    for name in names:
        if not os.path.isdir(name):
            files.append(name)
            continue
        inside = [
            each.path for each in os.scandir(name) if each.is_file() and not each.name.startswith((".", "~$"))
        ]
        if not inside and len(names) == 1:
            raise InputError(f"the folder {source_name(name)} holds no file")
        files += sorted(inside)
    return list(dict.fromkeys(files))


def opened(source: Source) -> AbstractContextManager[IO[bytes]]:
    if source == "-":
        if sys.stdin is None:
            raise InputError("cannot be read: it is closed")
        return nullcontext(sys.stdin.buffer)
    if not isinstance(source, str | os.PathLike):
        return nullcontext(source)
    try:
        return open(source, "rb")
    except (OSError, ValueError) as error:
        raise unreadable(error) from None
