"""Commands from the rows below a header, in a CSV file, a workbook or a data frame.

People keep more in a sheet than its commands need. A cell is passed over only where that loses nothing which its
writer could have meant the exchange to act on. Any other stray cell is an error.
"""

from collections.abc import Sequence
from typing import Any

from events.errors import InputError
from events.input.everyday import COMMAND_WORDS
from events.input.header import NOTE, RULE_COLUMNS, Header, is_header
from events.input.lines import MISSING_MARKS, BlankLines
from events.input.messages import show
from events.input.models import FIELD_TYPES, Notation, form_of
from events.input.parse import Today, parser_for
from events.input.spelling import DateOrder, DecimalMark, decimal_mark_of
from events.input.words import Keywords, letters
from events.vocabulary.commands import COMMAND_TYPES, Command
from events.vocabulary.values import Form

Fields = dict[str, Any]

_TYPES = Keywords(COMMAND_TYPES, COMMAND_WORDS)
_USED = {name: frozenset(("type", *kind.__struct_fields__)) for name, kind in COMMAND_TYPES.items()}
_PRICES = [name for name, annotation in FIELD_TYPES.items() if form_of(annotation) is Form.PRICE]
_NUMBERS = [name for name, each in FIELD_TYPES.items() if form_of(each) in (Form.PRICE, Form.QUANTITY, Form.TIME)]
# Where NA cannot be somebody's name.
_NEVER_NAMES = (*_NUMBERS, "series", "side")
_REPEATED_HEADER_WEIGHT = 50
_LONGEST_ROOT = 6

# Columns that say whom or what a row is about. A command that does not need one loses nothing without it...
_CONTEXT = frozenset(("connection", "participant", "trader", "series", "underlying"))
# ...unless it acts on everything, and the cell may be an attempt to narrow it.
_NARROWING = {
    "close_market": ("series", "underlying"),
    "withdraw": ("series", "underlying", "trader"),
}
_REMEMBERED_ORDERS = 50_000


class CommandTable:
    def __init__(self, header: Header, date_order: DateOrder | None, today: Today, blanks: BlankLines) -> None:
        self._header, self._columns = header, header.columns
        self._date_order, self._today, self._blanks = date_order, today, blanks
        self._has_rule_columns = not RULE_COLUMNS.keys().isdisjoint(header.columns)
        self._symbols = "symbol" in map(letters, header.names)
        self._spare = _SpareCells()
        self._usual_width = 0
        self._missing: frozenset[str] = frozenset()
        # Until a price shows the file's decimal mark, the delimiter is the only hint of it.
        self._mark_is_known = False
        price_mark: DecimalMark = "," if header.delimiter == ";" else "."
        self._parser = parser_for(Notation(date_order, price_mark, "." if header.delimiter in "," else None))

    def command(self, number: int, cells: Sequence[Any]) -> Command | None:
        """None for a row of notes alone, or a repeat of the header, as in files joined end to end."""
        row = self._fields(cells)
        if not row:
            return None
        written = row.get("type")
        name = written if not isinstance(written, str) or written in _USED else _TYPES.find(written)
        if not isinstance(name, str):
            if is_header(cells, self._header):
                self._blanks.skip(number, "".join(map(str, cells)), weight=_REPEATED_HEADER_WEIGHT)
                return None
            return self._parser.from_fields({"type": written})
        if self._has_rule_columns:
            _gather_rules(row)
        if self._symbols and "underlying" in _USED[name] and name != "list_series":
            _take_symbol_for_underlying(row)
        row["type"] = name
        if "date" in row and name != "start_day":
            self._today.check(row.pop("date"), self._date_order, "date")
        fields = self._spare.without(row, name)
        if not self._mark_is_known:
            self._learn_decimal_mark(fields)
        return self._parser.from_clean(dict(fields)) or self._parser.from_fields(fields, self._today)

    def _fields(self, cells: Sequence[Any]) -> Fields:
        if not self._usual_width:
            self._learn_layout(cells)
        # A short row has lost only its empty cells, as some spreadsheets save it.
        named = zip(self._columns, cells, strict=False)
        row = {name: cell for name, cell in named if cell != "" and cell is not None and name != NOTE}
        if self._missing:
            row = {name: cell for name, cell in row.items() if not self._is_missing(cell)}
        if "" in row or len(cells) > len(self._columns):
            self._refuse_stray_cells(cells)
            self._refuse_split_number(cells)
        return row

    def _is_missing(self, cell: object) -> bool:
        return type(cell) is str and cell in self._missing

    def _learn_layout(self, cells: Sequence[Any]) -> None:
        """The first row starts a day, and needs few columns. What it has in the others shows the file's habits."""
        columns = self._columns
        if cells and str(cells[0]).isdigit():
            after_type = cells[columns.index("type") + 1 :][:1] if "type" in columns else ()
            if not columns[0]:
                columns = (NOTE, *columns[1:])
            elif len(cells) == len(columns) + 1 and _TYPES.find(str(*after_type)):
                # R's write.table gives its row names no cell in the header.
                columns = (NOTE, *columns)
        self._columns, self._usual_width = columns, max(len(cells), len(columns))
        spare = (cell for name, cell in zip(columns, cells, strict=False) if name in _NEVER_NAMES)
        self._missing = MISSING_MARKS.intersection(cell for cell in spare if type(cell) is str)

    def _learn_decimal_mark(self, fields: Fields) -> None:
        for name in _PRICES:
            if mark := decimal_mark_of(fields.get(name)):
                self._parser = parser_for(Notation(self._date_order, mark, mark))
                self._mark_is_known = True
                return

    def _refuse_stray_cells(self, cells: Sequence[Any]) -> None:
        columns, delimiter = self._columns, self._header.delimiter
        for index, cell in enumerate(cells):
            if cell not in ("", None) and not self._is_missing(cell) and not "".join(columns[index : index + 1]):
                hint = "if the column is only a note, name it Notes"
                if delimiter and index >= len(columns):
                    hint = f"a value with {show(delimiter)} in it needs quotes"
                raise InputError(f"column {index + 1} holds {show(cell)} but has no name in the header; {hint}")

    def _refuse_split_number(self, cells: Sequence[Any]) -> None:
        """2,10 without quotes is two cells, and might pass for a price of 2 and a quantity of 10."""
        if self._header.delimiter != "," or len(cells) <= self._usual_width:
            return
        for name, cell, following in zip(self._columns, cells, cells[1:], strict=False):
            if name in _NUMBERS and cell[-1:].isdigit() and following[:1].isdigit():
                number = show(f"{cell},{following}")
                cause = f"the row has more cells than the header; if {number} is one value, it needs quotes"
                raise InputError(cause, field=name)


class _SpareCells:
    """Judges the cells that a row's command does not use.

    One that was filled down, or that repeats what the sheet has said of the row's order or connection, means
    nothing new. Any other may be a value in the wrong column, or a change that the command cannot make.
    """

    def __init__(self) -> None:
        self._top: Fields = {}
        self._above: Fields = {}
        self._orders: dict[tuple[str, str], Fields] = {}
        self._connections: dict[str, Fields] = {}

    def without(self, row: Fields, command: str) -> Fields:
        used = _USED[command]
        above, self._above, self._top = self._above, row, self._top or row
        fields = row
        if not used.issuperset(row):
            fields = {name: cell for name, cell in row.items() if name in used}
            for name, cell in row.items():
                if name not in used and not _same(cell, above.get(name)) and not _same(cell, self._top.get(name)):
                    self._check(name, cell, row, command)
        if command == "connect":
            self._connections[str(row.get("connection"))] = fields
        elif "order_id" in fields and command != "cancel_order":
            self._remember(fields, changes=command == "modify_order")
        return fields

    def _owner_and_id(self, row: Fields) -> tuple[str, str]:
        login = self._connections.get(str(row.get("connection")), row)
        return str(login.get("participant")), str(row.get("order_id"))

    def _remember(self, fields: Fields, *, changes: bool) -> None:
        if len(self._orders) >= 2 * _REMEMBERED_ORDERS:
            self._orders = dict(list(self._orders.items())[_REMEMBERED_ORDERS:])
        key = self._owner_and_id(fields)
        self._orders[key] = self._orders[key] | fields if changes and key in self._orders else fields

    def _check(self, name: str, cell: object, row: Fields, command: str) -> None:
        earlier: Fields = {}
        if name in ("participant", "trader"):
            earlier = (
                self._connections.get(str(row.get("connection")), {}) if "connection" in _USED[command] else {}
            )
        elif command in ("cancel_order", "modify_order", "withdraw"):
            earlier = self._orders.get(self._owner_and_id(row), {})
        if name in earlier:
            if _same(cell, earlier[name]):
                return
            whose = "connection" if name in ("participant", "trader") else "order"
            problem = f"{show(cell)} contradicts the {whose}'s {show(earlier[name])}"
        elif name in _CONTEXT and name not in _NARROWING.get(command, ()):
            return
        else:
            problem = f"{show(cell)} is not filled down from the row above"
        raise InputError(f"not a field of {command}, and {problem}; move the value or clear the cell", field=name)


def _same(cell: object, other: object) -> bool:
    return other is not None and (cell == other or show(cell).lower() == show(other).lower())


def _take_symbol_for_underlying(row: Fields) -> None:
    """One column called Symbol serves for the series on some rows and for the class on others."""
    symbol = row.get("series")
    if isinstance(symbol, str) and len(symbol) <= _LONGEST_ROOT and row.setdefault("underlying", symbol) == symbol:
        del row["series"]


def _gather_rules(row: Fields) -> None:
    rules = {name: row.pop(column) for column, name in RULE_COLUMNS.items() if column in row}
    if rules and "rules" in row:
        raise InputError("given twice: in this column, and in columns such as rules.pip_ms", field="rules")
    if rules:
        row["rules"] = rules
