"""A firm's blotter, which is its own list of fills, from CSV or a workbook. Its other columns are passed over."""

import datetime
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar

from events.errors import InputError
from events.fix.logs.log import Report, exchange_time, in_new_york
from events.input import spelling
from events.input.everyday import KEYWORD_WORDS
from events.input.limits import MAX_BAD_ROWS
from events.input.lines import MISSING_MARKS, BlankLines, Rows
from events.input.records import Layout, open_sheet
from events.input.spelling import DateOrder, DecimalMark
from events.input.streams import ZIP
from events.input.words import Keywords, parse_name, parse_order_id
from events.support.decoding import text_of
from events.vocabulary.values import DAY_NS, MILLISECOND_NS

T = TypeVar("T")
# Each column's place.
Columns = dict[str, int]

HEADER = "a header with a quantity, a price, and an order, a series or a side"

# Where a blotter has two of a column's names, the earlier wins: a fill's price before its order's.
_NAMES = {
    "qty": "fillqty lastqty lastshares execqty executedqty filledqty fillquantity filledquantity executedquantity "
    "tradeqty fillsize filled qty quantity contracts size lots volume",
    "price": "fillprice fillpx lastpx lastprice execprice execpx executionprice executedprice tradeprice price px",
    "order": "orderref exchangeorderid orderid order orderno ordernumber",
    "cl_ord_id": "clordid clientorderid clientid id",
    "series": "series osi osisymbol occsymbol optionsymbol instrument contract option symbol root underlying "
    "ticker",
    "expiry": "expiry expiration expirydate expirationdate expdate maturity maturitydate",
    "strike": "strike strikeprice",
    "put_call": "putcall callput pc cp putorcall right optiontype",
    "side": "side buysell bs action direction",
    "at": "exectime executiontime filltime tradetime transacttime at time timestamp datetime",
    "date": "tradedate day date tradingday execdate",
    "participant": "participant firm member",
    "trade_id": "tradeid",
    "status": "status",
}
_SIDES = Keywords(
    ("buy", "sell"), {"buy": f"{KEYWORD_WORDS['buy']}, 1", "sell": f"{KEYWORD_WORDS['sell']}, 2, sell short"}
)
_PUT_CALL = Keywords(("C", "P"), {"C": "call, 1", "P": "put, 0"})
_TOTAL = re.compile(r"(?:grand |sub-? ?)?totals?\b", re.IGNORECASE)
_ZONED = re.compile(r".*:\d\d(?:\.\d+)? ?(?:Z|[+-]\d\d:?\d\d)")
_LONGEST_ROOT = 6


class Fill(NamedTuple):
    """`names` are the row's ids for its order. The report's own `order` is filled in from the record."""

    file: str
    line: int
    day: str | None
    participant: str | None
    names: tuple[str, ...]
    trade_id: str | None
    report: Report


def read_blotter(
    file: str, head: bytes, chunks: Iterator[bytes], encoding: str | None, date_order: DateOrder | None
) -> list[Fill] | None:
    """None, with nothing taken from `chunks`, if the file does not begin as a blotter does."""
    blanks = BlankLines()
    if not head.startswith(ZIP):
        # The start is looked at by itself first, since a log may hold bytes that are no text.
        start, is_blotter = text_of(head, encoding or "utf-8").replace("\0", ""), False
        with (
            suppress(InputError),
            open_sheet(_BLOTTER, file, b"", iter([start.encode()]), "utf-8", blanks) as sheet,
        ):
            is_blotter = "8=FIX" not in start and sheet.header is not None
        if not is_blotter:
            return None
    with open_sheet(_BLOTTER, file, head, chunks, encoding, blanks) as sheet:
        assert sheet.header is not None
        columns, delimiter = sheet.header
        return _Reader(file, columns, "," if delimiter == ";" else ".", date_order).fills(sheet.rows)


def _header(cells: list[str], delimiter: str, *_: object) -> tuple[Columns, str] | None:
    return (columns, delimiter) if (columns := _columns(cells)) else None


_BLOTTER = Layout(HEADER, _header)


def _columns(cells: Sequence[object]) -> Columns | None:
    written = [re.sub(r"[^a-z]", "", cell.lower()) if isinstance(cell, str) else "" for cell in cells]
    columns: Columns = {}
    for column, names in _NAMES.items():
        if name := next((name for name in names.split() if name in written), None):
            columns[column] = written.index(name)
    is_blotter = {"qty", "price"} <= columns.keys() and {"order", "cl_ord_id", "series", "side"} & columns.keys()
    return columns | {"width": len(cells)} if is_blotter else None


class _Reader:
    def __init__(self, file: str, columns: Columns, mark: DecimalMark, date_order: DateOrder | None) -> None:
        self._file, self._columns, self._width = file, columns, columns.pop("width")
        self._mark, self._date_order = mark, date_order

    def fills(self, rows: Rows) -> list[Fill]:
        fills: list[Fill] = []
        bad: list[InputError] = []
        for line, cells in rows:
            try:
                if fill := self._fill(line, cells):
                    fills.append(fill)
            except InputError as error:
                error.file, error.line = self._file, line
                bad.append(error)
                if len(bad) == MAX_BAD_ROWS:
                    break
        if bad:
            for other in bad[1:]:
                bad[0].add_note(str(other))
            raise bad[0]
        return fills

    def _fill(self, line: int, cells: Sequence[Any]) -> Fill | None:
        """None for a row of totals, a repeat of the header, or a fill that the blotter itself shows as busted."""
        row = {name: cells[place] for name, place in self._columns.items() if place < len(cells)}
        row = {name: cell for name, cell in row.items() if cell not in (None, "") and not _is_missing(cell)}
        if any(cell not in (None, "") for cell in cells[self._width :]):
            raise InputError(
                "the row has more cells than the header; a value with the delimiter in it needs quotes"
            )
        first = next((cell for cell in cells if cell not in (None, "")), "")
        is_total = isinstance(first, str) and _TOTAL.match(first) and not {"side", "series"} & row.keys()
        if not row or is_total or str(row.get("status", "")).lower() in ("busted", "bust", "broken"):
            return None
        if isinstance(row.get("qty"), str) and row["qty"][:1].isalpha() and _columns(cells):
            return None

        def read(name: str, parse: Callable[[Any], T]) -> T | None:
            try:
                return parse(row[name]) if name in row else None
            except InputError as error:
                raise InputError(error.cause, field=name) from None

        qty = read("qty", lambda cell: spelling.parse_whole(cell, self._mark))
        price = read("price", lambda cell: spelling.parse_price(cell, self._mark))
        if qty == 0:
            return None
        if qty is None or price is None:
            raise InputError("missing, and a fill needs it", field="qty" if qty is None else "price")
        side = read("side", lambda cell: _SIDES.parse(str(cell) if type(cell) is int else cell))
        if qty < 0 and side == "buy":
            raise InputError("a negative quantity is a sale, but the side is buy", field="qty")
        day, at_ms = read("at", self._time) or (None, None)
        series = read("series", lambda cell: self._series(cell, read))
        return Fill(
            self._file,
            line,
            read("date", self._date) or day,
            read("participant", parse_name),
            tuple(name for name in (read("order", _reference), read("cl_ord_id", parse_order_id)) if name),
            str(row["trade_id"]) if "trade_id" in row else None,
            Report(None, "fill", at_ms, series, "sell" if qty < 0 else side, abs(qty), price),
        )

    def _date(self, cell: object) -> str:
        day, _ = spelling.split_date(cell)
        return spelling.parse_date(cell if day is None else day, self._date_order).isoformat()

    def _time(self, cell: object) -> tuple[str | None, int]:
        """New York's, unless it is written as FIX writes UTC, or names its zone."""
        if isinstance(cell, str) and (in_fix := exchange_time(cell)):
            return in_fix
        # pandas gives a workbook a time as a part of a day, without a time's format.
        if isinstance(cell, float | Decimal) and 0 < cell < 1:
            return None, round(cell * DAY_NS / 1000) // 1000
        if isinstance(cell, str) and _ZONED.fullmatch(cell):
            with suppress(ValueError, OverflowError, OSError):
                moment = datetime.datetime.fromisoformat(cell)
                return in_new_york(
                    int(moment.replace(microsecond=0).timestamp()) * 1000 + moment.microsecond // 1000
                )
        day, time = spelling.split_date(cell)
        return None if day is None else self._date(day), spelling.parse_time(time) // MILLISECOND_NS

    def _series(self, cell: object, read: Callable[[str, Callable[[Any], Any]], Any]) -> str | None:
        """From an OSI symbol, or from a root with an expiry, a strike and put or call. None for a root alone."""
        if not isinstance(cell, str) or len(cell) > _LONGEST_ROOT:
            return spelling.parse_series(cell)
        expiry, cents = (
            read("expiry", self._date),
            read("strike", lambda each: spelling.parse_price(each, self._mark)),
        )
        kind = read("put_call", lambda each: _PUT_CALL.parse(str(each) if type(each) is int else each))
        if None in (expiry, cents, kind):
            return None
        return spelling.parse_series(f"{cell} {expiry[2:].replace('-', '')}{kind}{cents * 10:08}")


def _is_missing(cell: object) -> bool:
    return type(cell) is str and cell in MISSING_MARKS


def _reference(cell: object) -> str:
    """An id, perhaps with its participant before it."""
    if isinstance(cell, str) and ":" in cell:
        participant, _, order_id = cell.partition(":")
        return f"{participant[:32]}:{parse_order_id(order_id)}"
    return parse_order_id(cell)
