"""An Excel workbook: the table on the first sheet, and on the second what it was made from.

Rows go to disk as they come. Every cell is written with its type stated, so users' text is never a formula, a link
or a number.
"""

import logging
from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from itertools import chain
from tempfile import TemporaryDirectory
from typing import IO, Any

from rich.cells import cell_len
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from events.errors import InputError
from events.record.verdict import Verification
from events.support.text import counted, safe
from events.vocabulary.values import DAY_NS
from projections.output.answer import Answer
from projections.output.result import Cell, Result, as_date, as_nanoseconds, kind_of_cells, pages_of, spelled

SHEET_ROWS = 1_048_576
_MEASURED_ROWS = 1000
_CELL_CHARACTERS = 32_767
# A spreadsheet keeps this many digits of a number. A longer one is written as text, so that none is lost.
_DIGITS = 15
_LARGEST = 10**_DIGITS
_DAY_ZERO, _FIRST_DATE = date(1899, 12, 30), date(1900, 3, 1)
_WIDEST_COLUMN, _FILTER_BUTTON = 60, 3

_Write = Callable[[Any, int, int, Any], None]


def write_workbook(answer: Answer, out: IO[bytes], verdict: Callable[[], Verification]) -> None:
    """The answer's further tables follow the second sheet."""
    with TemporaryDirectory(prefix="boxreplay-") as folder:
        book = Workbook(out, {"constant_memory": True, "tmpdir": folder, "use_zip64": True})
        try:
            writer = _Writer(book)
            first, second = book.add_worksheet(answer.title[:26]), book.add_worksheet("About")
            sizes = [writer.table(first, answer.result)]
            sizes += [writer.table(book.add_worksheet(name[:26]), table) for name, table in answer.more]
            writer.about(second, answer, verdict(), sizes)
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None
        finally:
            for sheet in book.worksheets():
                sheet.row_data_fh.close()


class _Writer:
    def __init__(self, book: Any) -> None:
        self._book = book
        self._bold = book.add_format({"bold": True})
        self._heading = book.add_format({"bold": True, "bottom": 1, "bg_color": "#EEEEEE"})
        self._date = book.add_format({"num_format": "yyyy-mm-dd", "align": "left"})
        # Excel shows no more than milliseconds. The value holds the nanoseconds too.
        self._time = book.add_format({"num_format": "hh:mm:ss.000", "align": "left"})
        self._places = [book.add_format({"num_format": f"0.{'0' * places}".rstrip(".")}) for places in range(11)]

    def table(self, sheet: Any, result: Result) -> str:
        """Returns a sentence on how many rows there are, and where."""
        pages = pages_of(result.rows, _MEASURED_ROWS)
        first = next(pages, [])
        measured = [(name, [row[number] for row in first]) for number, name in enumerate(result.columns)]
        by_kind: dict[object, _Write] = {"date": self._as_date, "time": self._as_time}
        writes = [by_kind.get(kind_of_cells(*column), self._as_text) for column in measured]
        widths = [len(name) + _FILTER_BUTTON for name in result.columns]
        sheets, line, count = [sheet], 0, 0
        self._begin(sheet, result.columns)
        for page in chain([first], pages):
            for number, cells in enumerate(zip(*page, strict=True)):
                shown = 12 if writes[number] == self._as_time else max(map(cell_len, map(spelled, set(cells))))
                widths[number] = max(widths[number], min(_WIDEST_COLUMN, shown + 1))
            for row in page:
                line += 1
                if line == SHEET_ROWS:
                    sheet, line = self._book.add_worksheet(f"{sheets[0].name} {len(sheets) + 1}"), 1
                    sheets.append(sheet)
                    self._begin(sheet, result.columns)
                for number, cell in enumerate(row):
                    if type(cell) is str:
                        writes[number](sheet, line, number, cell)
                    elif cell is not None:
                        self._as_number(sheet, line, number, cell)
            count += len(page)
        for each in sheets:
            each.autofilter(0, 0, line if each is sheet else SHEET_ROWS - 1, len(widths) - 1)
            for number, width in enumerate(widths):
                each.set_column(number, number, width + 1)
        size = f"{counted(count, 'row')} on the sheet {sheets[0].name}"
        if len(sheets) > 1:
            later = ", ".join(each.name for each in sheets[1:])
            size += f", continued on {later}, since a sheet holds only {SHEET_ROWS:,} rows"
            logging.getLogger("boxreplay").warning("the workbook has %s", size)
        return size

    def about(self, sheet: Any, answer: Answer, verdict: Verification, sizes: Sequence[str]) -> None:
        facts = [("Table", ", ".join([answer.title, *dict(answer.more)])), *(("Rows", size) for size in sizes)]
        facts += answer.asked or [("Filters", "none")]
        facts += [("Note", str(note)) for note in answer.notes(verdict)]
        facts += [("Proved", claim) for claim in verdict.claims("proved")]
        facts += [("Not proved", claim) for claim in verdict.claims("not_proved")]
        for line, (name, value) in enumerate(facts):
            self._as_text(sheet, line, 0, name, self._bold)
            self._as_text(sheet, line, 1, value[:_CELL_CHARACTERS])
        line = len(facts) + 1
        for number, name in enumerate(
            ("day", "commands", "chain hash", "record", "tables", "seal", "signer", "verdict")
        ):
            self._as_text(sheet, line, number, name, self._heading)
        for day in verdict.days:
            line += 1
            self._as_date(sheet, line, 0, day.date)
            self._as_number(sheet, line, 1, day.commands)
            said = day.chain_hash, day.status, day.tables, day.seal_in_words, day.seal.fingerprint, day.verdict
            for number, text in enumerate(said, 2):
                self._as_text(sheet, line, number, (text or "")[:_CELL_CHARACTERS])
        for number, width in enumerate((16, 12, 68, 30, 30, 30, 68, 80)):
            sheet.set_column(number, number, width)

    def _begin(self, sheet: Any, columns: Sequence[str]) -> None:
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        sheet.set_landscape()
        for number, name in enumerate(columns):
            self._as_text(sheet, 0, number, name, self._heading)

    def _as_text(self, sheet: Any, line: int, number: int, text: str, style: Any = None) -> None:
        text = safe(text)
        if len(text) > _CELL_CHARACTERS:
            raise InputError(
                f"row {line:,} has a value past a cell's limit of {_CELL_CHARACTERS:,} characters; CSV can hold it"
            )
        if text.startswith("<r>") and text.endswith("</r>"):
            # An older XlsxWriter takes such a string for its own markup. In pieces, it is escaped.
            sheet.write_rich_string(line, number, text[0], text[1], text[2:])
        elif text:
            sheet.write_string(line, number, text, style)

    def _as_number(self, sheet: Any, line: int, number: int, cell: Cell) -> None:
        if type(cell) is int and -_LARGEST < cell < _LARGEST:
            # The general format would show a large whole number with an exponent.
            sheet.write_number(line, number, cell, self._places[0] if abs(cell) >= 10**10 else None)
        elif type(cell) is Decimal and len((parts := cell.as_tuple()).digits) <= _DIGITS:
            sheet.write_number(line, number, float(cell), self._places[min(10, max(0, -int(parts.exponent)))])
        else:
            self._as_text(sheet, line, number, spelled(cell))

    def _as_date(self, sheet: Any, line: int, number: int, text: str) -> None:
        if (day := as_date(text)) is None or day < _FIRST_DATE:
            self._as_text(sheet, line, number, text)
        else:
            sheet.write_number(line, number, (day - _DAY_ZERO).days, self._date)

    def _as_time(self, sheet: Any, line: int, number: int, text: str) -> None:
        if (at := as_nanoseconds(text)) is None:
            self._as_text(sheet, line, number, text)
        else:
            sheet.write_number(line, number, at / DAY_NS, self._time)
