"""An Excel workbook: the table on the first sheet, and on the second what it was made from.

Rows go to disk as they come. Every cell is written with its type stated, so users' text is never a formula, a link
or a number. XlsxWriter makes the file, but takes several microseconds for each cell. So a column's distinct values
are spelled here as XML, once, and the rows are added to its sheet's temporary file.
"""

import logging
import re
from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from html import escape
from itertools import chain
from tempfile import TemporaryDirectory
from typing import IO, Any

from rich.cells import cell_len
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.utility import xl_col_to_name

from events.errors import InputError
from events.record.verdict import Verification
from events.support.text import counted, printable, safe
from events.vocabulary.values import DAY_NS
from projections.output.answer import Answer
from projections.output.result import Cell, Kind, Result, as_date, as_nanoseconds, kind_of_cells, pages_of, spelled

SHEET_ROWS = 1_048_576
_MEASURED_ROWS = 1000
# Of one column's spellings, from page to page.
_KEPT_CHARACTERS = 50_000
_CELL_CHARACTERS = 32_767
# A spreadsheet keeps this many digits of a number. A longer one is written as text, so that none is lost.
_DIGITS = 15
_LARGEST = 10**_DIGITS
_DAY_ZERO, _FIRST_DATE = date(1899, 12, 30), date(1900, 3, 1)
_WIDEST_COLUMN, _FILTER_BUTTON = 60, 3

# Stands for the row's number in a cell's address. No `safe` text has it.
_LINE = "\0"
# A spreadsheet would read _x0041_ as the letter A.
_LIKE_AN_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")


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
    """A cell is its XML from the end of its address on. An empty one has none."""

    def __init__(self, book: Any) -> None:
        def style(**properties: object) -> str:
            return f' s="{book.add_format(properties)._get_xf_index()}"'

        self._book = book
        self._bold = style(bold=True)
        self._heading = style(bold=True, bottom=1, bg_color="#EEEEEE")
        self._date = style(num_format="yyyy-mm-dd", align="left")
        # Excel shows no more than milliseconds. The value holds the nanoseconds too.
        self._time = style(num_format="hh:mm:ss.000", align="left")
        self._places = [style(num_format=f"0.{'0' * places}".rstrip(".")) for places in range(11)]

    def table(self, sheet: Any, result: Result) -> str:
        """Returns a sentence on how many rows there are, and where."""
        pages = pages_of(result.rows, _MEASURED_ROWS)
        first = next(pages, [])
        kinds = [kind_of_cells(name, [row[number] for row in first]) for number, name in enumerate(result.columns)]
        widths = [len(name) + _FILTER_BUTTON for name in result.columns]
        letters = list(map(xl_col_to_name, range(len(widths))))
        sheets, count, spellings = [sheet], 0, [dict[Cell, str]() for _ in widths]
        self._begin(sheet, result.columns)
        for page in chain([first], pages):
            columns = []
            for number, cells in enumerate(zip(*page, strict=True)):
                known, kind = spellings[number], kinds[number]
                if sum(map(len, known.values())) > _KEPT_CHARACTERS:
                    known.clear()
                new = set(cells).difference(known)
                known.update({cell: _in_column(letters[number], self._cell(cell, kind)) for cell in new})
                columns.append(map(known.__getitem__, cells))
                shown = 12 if kind == "time" else _width(list(map(spelled, new)))
                widths[number] = max(widths[number], min(_WIDEST_COLUMN, shown + 1))
            rows = list(zip(*columns, strict=True))
            while rows:
                if sheet.dim_rowmax + 1 == SHEET_ROWS:
                    sheets.append(sheet := self._book.add_worksheet(f"{sheets[0].name} {len(sheets) + 1}"))
                    self._begin(sheet, result.columns)
                room = SHEET_ROWS - sheet.dim_rowmax - 1
                _add_rows(sheet, rows[:room])
                del rows[:room]
            count += len(page)
        for each in sheets:
            each.autofilter(0, 0, each.dim_rowmax, len(widths) - 1)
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
        for name, value in facts:
            _add_row(sheet, [_text(name, self._bold), _text(safe(value)[:_CELL_CHARACTERS])])
        _add_row(sheet, [])
        names = ("day", "commands", "chain hash", "record", "tables", "seal", "signer", "verdict")
        _add_row(sheet, [_text(name, self._heading) for name in names])
        for day in verdict.days:
            said = day.chain_hash, day.status, day.tables, day.seal_in_words, day.seal.fingerprint, day.verdict
            texts = [_text(safe(text or "")[:_CELL_CHARACTERS]) for text in said]
            _add_row(sheet, [self._cell(day.date, "date"), self._cell(day.commands, "integer"), *texts])
        for number, width in enumerate((16, 12, 68, 30, 30, 30, 68, 80)):
            sheet.set_column(number, number, width)

    def _begin(self, sheet: Any, columns: Sequence[str]) -> None:
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        sheet.set_landscape()
        _add_row(sheet, [_text(name, self._heading) for name in columns])

    def _cell(self, cell: Cell, kind: Kind | None) -> str:
        if type(cell) is int and -_LARGEST < cell < _LARGEST:
            # The general format would show a large whole number with an exponent.
            return _number(cell, self._places[0] if abs(cell) >= 10**10 else "")
        if type(cell) is Decimal and len((parts := cell.as_tuple()).digits) <= _DIGITS:
            return _number(float(cell), self._places[min(10, max(0, -int(parts.exponent)))])
        if type(cell) is str and kind == "time" and (at := as_nanoseconds(cell)) is not None:
            return _number(at / DAY_NS, self._time)
        if type(cell) is str and kind == "date" and (day := as_date(cell)) is not None and day >= _FIRST_DATE:
            return _number((day - _DAY_ZERO).days, self._date)
        return _text(spelled(cell))


def _width(texts: list[str]) -> int:
    return max(map(len if "".join(texts).isascii() else cell_len, texts), default=0)


def _number(number: float, style: str) -> str:
    return f'"{style}><v>{number:.16G}</v></c>'


def _text(text: str, style: str = "") -> str:
    if len(text := safe(text)) > _CELL_CHARACTERS:
        raise InputError(
            f"{printable(text)} is past a cell's limit of {_CELL_CHARACTERS:,} characters; CSV can hold it"
        )
    shown = escape(_LIKE_AN_ESCAPE.sub("_x005F_", text) if "_x" in text else text, quote=False)
    space = ' xml:space="preserve"' * (text != text.strip())
    return text and f'"{style} t="inlineStr"><is><t{space}>{shown}</t></is></c>'


def _in_column(letter: str, cell: str) -> str:
    return cell and f'<c r="{letter}{_LINE}{cell}'


def _add_row(sheet: Any, cells: Sequence[str]) -> None:
    _add_rows(sheet, [[_in_column(xl_col_to_name(number), cell) for number, cell in enumerate(cells)]])


def _add_rows(sheet: Any, rows: Sequence[Sequence[str]]) -> None:
    """Their cells are `_in_column`."""
    first = 1 if sheet.dim_rowmax is None else sheet.dim_rowmax + 2
    sheet.dim_rowmin, sheet.dim_rowmax = 0, first + len(rows) - 2
    sheet.dim_colmin, sheet.dim_colmax = 0, max(sheet.dim_colmax or 0, len(rows[0]) - 1)
    texts = (f'<row r="{_LINE}">{"".join(row)}</row>' for row in rows)
    sheet.row_data_fh.write("".join([text.replace(_LINE, str(line)) for line, text in enumerate(texts, first)]))
