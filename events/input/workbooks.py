"""The rows of a sheet in an Excel workbook (xlsx).

A cell stores something other than it shows, so this gives what the person who kept the sheet saw: a number to
Excel's 15 digits, a time from its fraction of a day, a merged cell on each of its rows. A cell that shows no value
(an error, or a formula never calculated) is described, so that it is refused and not taken for an empty one.
"""

import datetime
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import repeat
from tempfile import TemporaryFile
from typing import IO, Any, TypeVar
from zipfile import ZipFile

from openpyxl import load_workbook
from openpyxl.styles.numbers import is_date_format
from openpyxl.utils.cell import range_boundaries

from events.errors import InputError
from events.input import limits
from events.input.frames import plain
from events.input.lines import Rows
from events.input.messages import Described, show
from events.input.spelling import CellTime
from events.support.text import printable

T = TypeVar("T")

_LAST_ROW = 1_048_576
_LAST_DAY = 2_958_000
_DAY_US = 86_400 * 10**6
_OTHER_ZIPS = {
    "manifest.json": "a bundle, which holds a day that is recorded already",
    "content.xml": "an OpenDocument spreadsheet; save it as xlsx or CSV",
    "xl/workbook.bin": "a binary workbook (xlsb); save it as xlsx or CSV",
}
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')
_FAR_VALUE = re.compile(rb' r="([A-Z]{3}\d+)"[^>/]*><[^/]')
_NOT_CALCULATED = Described("a formula that was never calculated; open the workbook and save it again")


@contextmanager
def only_sheet(
    chunks: Iterator[bytes], find_header: Callable[[Rows], T | None], wanted: str
) -> Iterator[tuple[T, Rows]]:
    """The header and the rows below it, of the one sheet that has such a header. `wanted` describes the header."""
    with TemporaryFile() as file:
        for chunk in chunks:
            file.write(chunk)
            if file.tell() > limits.MAX_WORKBOOK_BYTES:
                raise _too_large("the file", limits.MAX_WORKBOOK_BYTES)
        with _as_damage():
            book = _Book(file)
        found = []
        for visible in (True, False):
            for sheet in book.values.worksheets:
                if (sheet.sheet_state == "visible") == visible:
                    rows = book.rows(sheet)
                    if (header := find_header(rows)) is not None:
                        found.append((sheet.title, header, rows))
            if found:
                break
        if not found:
            raise InputError(
                f"no sheet of the workbook has {wanted} in its first {limits.MAX_TITLE_LINES + 1} rows"
            )
        if found[1:]:
            both = f"{show(found[0][0])} and {show(found[1][0])}"
            raise InputError(f"the sheets {both} both have {wanted}; hide one, or save each in a file of its own")
        yield found[0][1:]


@contextmanager
def _as_damage() -> Iterator[None]:
    """openpyxl meets a damaged file with whatever exception comes first, and warns of features that it drops."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        problem = printable(str(error) or type(error).__name__, 80)
        raise InputError(f"the workbook is damaged ({problem}); save it again, or save the sheet as CSV") from None


def _too_large(what: str, limit: int) -> InputError:
    return InputError(f"{what} is past a workbook's limit of {limit // 2**20} MiB; save the sheet as CSV")


class _Book:
    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._archive = file, ZipFile(file)
        self._check_parts()
        self.values: Any = load_workbook(file, read_only=True, data_only=True, keep_links=False)
        # openpyxl would round times to milliseconds. Without its list of date styles, it leaves them as numbers.
        vars(self.values)["_date_formats"] = set()
        self._formulas: Any = None
        # A program that writes formulas leaves 0 for their values, and this request to work them out.
        self._zeros_are_stale = b'fullCalcOnLoad="1"' in self._archive.read("xl/workbook.xml")

    def _check_parts(self) -> None:
        """The sizes can be trusted, since zipfile unpacks no more than they say."""
        parts, names = self._archive.infolist(), self._archive.namelist()
        if "xl/workbook.xml" not in names:
            what = next(
                (what for name, what in _OTHER_ZIPS.items() if name in names), "a zip archive; unpack it first"
            )
            raise InputError(f"the file is {what}")
        if len(parts) > limits.MAX_WORKBOOK_PARTS:
            raise InputError(f"the workbook has more parts than the limit of {limits.MAX_WORKBOOK_PARTS:,}")
        sheets = sum(part.file_size for part in parts if part.filename.startswith("xl/worksheets/"))
        if sheets > limits.MAX_SHEETS_BYTES:
            raise _too_large("unpacked, the content of the sheets", limits.MAX_SHEETS_BYTES)
        if sum(part.file_size for part in parts) - sheets > limits.MAX_OTHER_PARTS_BYTES:
            raise _too_large("unpacked, what goes with the sheets", limits.MAX_OTHER_PARTS_BYTES)
        if any(part.file_size > max(2**22, limits.MAX_PACKING_RATIO * part.compress_size) for part in parts):
            limit = f"the limit of {limits.MAX_PACKING_RATIO} times its size"
            raise InputError(f"a part of the workbook unpacks to more than {limit}; save the sheet as CSV")

    def rows(self, sheet: Any) -> Rows:
        """The rows that are not blank."""
        rows = self._rows(sheet)
        while True:
            with _as_damage():
                row = next(rows, None)
            if row is None:
                return
            yield row

    def _rows(self, sheet: Any) -> Rows:
        has_formulas, merges = self._survey(sheet)
        merged: dict[int, tuple[int, object]] = {}
        written = _all_rows(self._formula_sheet(sheet.title)) if has_formulas else repeat(())
        for number, (row, as_written) in enumerate(zip(_all_rows(sheet), written, strict=False), 1):
            if number > _LAST_ROW:
                raise InputError(f"the sheet has more rows than the limit of {_LAST_ROW:,}", line=number)
            cells = [self._value(cell) for cell in row[: limits.MAX_COLUMNS]]
            for index, cell in enumerate(as_written[: len(cells)]):
                if cell.data_type == "f" and self._not_calculated(row[index]):
                    cells[index] = _NOT_CALCULATED
            for index, last in merges.get(number, ()):
                merged[index] = last, cells[index] if index < len(cells) else None
            if any(cell is not None for cell in cells):
                for index, (last, value) in merged.items():
                    if number <= last:
                        cells += [None] * (index + 1 - len(cells))
                        cells[index] = value
                yield number, cells

    def _survey(self, sheet: Any) -> tuple[bool, dict[int, list[tuple[int, int]]]]:
        """What a streamed sheet does not tell: whether it has formulas, and its merged cells by first row."""
        has_formulas, ranges, tail = False, set(), b""
        with self._archive.open(sheet._worksheet_path) as xml:
            while block := xml.read(2**20):
                text, tail = tail + block, block[-100:]
                has_formulas = has_formulas or bool(_FORMULA.search(text))
                ranges.update(_MERGED.findall(text))
                if far := _FAR_VALUE.search(text):
                    limit = f"the limit of {limits.MAX_COLUMNS} columns"
                    raise InputError(f"cell {far[1].decode()} of sheet {show(sheet.title)} is past {limit}")
        merges: dict[int, list[tuple[int, int]]] = {}
        for each in ranges:
            column, first, _, last = (bound or 1 for bound in range_boundaries(each.decode()))
            if last > first and column <= limits.MAX_COLUMNS:
                merges.setdefault(first, []).append((column - 1, last))
        return has_formulas, merges

    def _formula_sheet(self, title: str) -> Any:
        self._formulas = self._formulas or load_workbook(self._file, read_only=True, keep_links=False)
        return self._formulas[title]

    def _not_calculated(self, cell: Any) -> bool:
        # A formula that gave empty text has the type "str".
        return cell.data_type == "n" and (cell.value is None or (cell.value == 0 and self._zeros_are_stale))

    def _value(self, cell: Any) -> object:
        value = cell.value
        if value is None:
            return None
        if cell.data_type == "e":
            return Described(f"the spreadsheet error {printable(str(value))}")
        if isinstance(value, str):
            return value.strip() or None
        return self._number(value, cell.number_format or "") if cell.data_type == "n" else plain(value)

    def _number(self, value: float, shown_as: str) -> object:
        if shown_as != "General" and is_date_format(shown_as):
            return self._moment(value)
        if not abs(value) < 10**15:
            return Described(f"{value:.15g}, a number with more digits than a spreadsheet keeps; make it text")
        number = Decimal(f"{value:.15g}")
        if "%" in shown_as:
            return f"{number.scaleb(2):f}%"
        if number != int(number):
            return number
        # An id kept as a number with a format such as 0000 shows its leading zeros.
        return str(int(number)).zfill(len(shown_as)) if re.fullmatch("00+", shown_as) else int(number)

    def _moment(self, days: float) -> Described:
        if not 0 <= days < _LAST_DAY:
            return Described(f"{days:.15g}, which is no date or time")
        microseconds = days % 1 * _DAY_US
        # With a date before it, 15 digits leave the time uncertain by 5 microseconds.
        nearest_ms = round(microseconds, -3)
        exact = nearest_ms if abs(nearest_ms - microseconds) <= (5 if days >= 1 else 0.5) else round(microseconds)
        whole, since_midnight = divmod(int(days) * _DAY_US + int(exact), _DAY_US)
        day = self.values.epoch.date() + datetime.timedelta(whole)
        return CellTime(day if whole else None, since_midnight * 1000)


def _all_rows(sheet: Any) -> Any:
    # The size that a sheet claims for itself is often wrong, and rows past it would be dropped.
    sheet.reset_dimensions()
    return sheet.iter_rows()
