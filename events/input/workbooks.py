"""The rows of a sheet in an Excel workbook (xlsx).

A cell stores something other than it shows, so this gives what the person who kept the sheet saw: a number to
Excel's 15 digits, a time from its fraction of a day, a merged cell on each of its rows. A cell that shows no value
(an error, or a formula never calculated) is described, so that it is refused and not taken for an empty one.
"""

import datetime
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from tempfile import TemporaryFile
from typing import TypeVar

from events.errors import InputError
from events.input import limits
from events.input.frames import plain
from events.input.lines import Rows
from events.input.messages import Described, show
from events.input.ooxml import Cell, Package, Worksheet, too_large
from events.input.spelling import CellTime
from events.support.text import printable

T = TypeVar("T")

_LAST_DAY = 2_958_000
_DAY_US = 86_400 * 10**6
_DATE_FORMAT = re.compile("[dmyhs]", re.IGNORECASE)
_NOT_CALCULATED = Described("a formula that was never calculated; open the workbook and save it again")


@contextmanager
def only_sheet(
    chunks: Iterator[bytes], find_header: Callable[[Rows], T | None], wanted: str, titles: int
) -> Iterator[tuple[T, Rows]]:
    """The header and the rows below it, of the one sheet that has such a header. `wanted` describes the header."""
    with TemporaryFile() as file:
        for chunk in chunks:
            file.write(chunk)
            if file.tell() > limits.MAX_WORKBOOK_BYTES:
                raise too_large("the file", f"{limits.MAX_WORKBOOK_BYTES >> 20} MiB")
        with _as_damage():
            book = Package(file)
        found: list[tuple[str, T, Rows]] = []
        for visible in (True, False):
            for sheet in book.sheets.values():
                if sheet.is_visible == visible and not found[1:]:
                    rows = _rows(book, sheet)
                    if (header := find_header(rows)) is not None:
                        found.append((sheet.title, header, rows))
            if found:
                break
        if not found:
            raise InputError(f"no sheet of the workbook has {wanted} in its first {titles + 1:,} rows")
        if found[1:]:
            both = f"{show(found[0][0])} and {show(found[1][0])}"
            raise InputError(f"the sheets {both} both have {wanted}; hide one, or save each in a file of its own")
        yield found[0][1:]


@contextmanager
def _as_damage() -> Iterator[None]:
    """A damaged archive or part raises whatever exception comes first."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        problem = printable(str(error) or type(error).__name__, 80)
        raise InputError(f"the workbook is damaged ({problem}); save it again, or save the sheet as CSV") from None


def _rows(book: Package, sheet: Worksheet) -> Rows:
    """The rows that are not blank."""
    with _as_damage():
        merges = book.merges(sheet)
        # By column, the last row and the value of a cell that is merged downwards.
        merged: dict[int, tuple[int, object]] = {}
        for number, cells in book.rows(sheet):
            values = {cell.column: value for cell in cells if (value := _value(book, cell)) is not None}
            for column in values if merges else ():
                if last := merges.get((number, column)):
                    merged[column] = last, values[column]
            if values:
                values |= {column: value for column, (last, value) in merged.items() if number <= last}
                yield number, [values.get(column) for column in range(max(values) + 1)]


def _value(book: Package, cell: Cell) -> object:
    text = cell.text.strip()
    if cell.kind == "n":
        if cell.is_formula and (not text or (book.zeros_are_stale and not float(text))):
            return _NOT_CALCULATED
        if text and _DATE_FORMAT.search(cell.shown_as):
            return _moment(float(text), book.counts_from_1904)
        return _number(float(text), cell.shown_as) if text else None
    if not text:
        return None
    if cell.kind == "e":
        return Described(f"the spreadsheet error {printable(text)}")
    if cell.kind == "d":
        return _iso_moment(text.removesuffix("Z"))
    return text in ("1", "true") if cell.kind == "b" else text


def _iso_moment(text: str) -> object:
    """Strict OOXML stores a date or a time as text, with the noise of the float that it came from."""
    if span := re.fullmatch(r"PT(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?", text):
        hours, minutes, seconds = (float(part or 0) for part in span.groups())
        return plain(datetime.timedelta(hours=hours, minutes=minutes, seconds=seconds))
    dated = text if "-" in text else f"1899-12-30T{text.removeprefix('T')}"
    moment = datetime.datetime.fromisoformat(dated)
    # Python cuts off the digits past a microsecond, which here are rounded.
    return plain(moment + datetime.timedelta(microseconds=bool(re.search(r"\.\d{6}[5-9]", text))))


def _number(value: float, shown_as: str) -> object:
    if not abs(value) < 10**15:
        return Described(f"{value:.15g}, a number with more digits than a spreadsheet keeps; make it text")
    number = Decimal(f"{value:.15g}")
    if "%" in shown_as:
        return f"{number.scaleb(2):f}%"
    if number != int(number):
        return number
    # An id kept as a number with a format such as 0000 shows its leading zeros.
    return str(int(number)).zfill(len(shown_as)) if re.fullmatch("00+", shown_as) else int(number)


def _moment(days: float, counts_from_1904: bool) -> Described:
    if not 0 <= days < _LAST_DAY:
        return Described(f"{days:.15g}, which is no date or time")
    microseconds = days % 1 * _DAY_US
    # With a date before it, 15 digits leave the time uncertain by 5 microseconds.
    nearest_ms = round(microseconds, -3)
    exact = nearest_ms if abs(nearest_ms - microseconds) <= (5 if days >= 1 else 0.5) else round(microseconds)
    whole, since_midnight = divmod(int(days) * _DAY_US + int(exact), _DAY_US)
    epoch = datetime.date(1904, 1, 1) if counts_from_1904 else datetime.date(1899, 12, 30)
    return CellTime(epoch + datetime.timedelta(whole) if whole else None, since_midnight * 1000)
