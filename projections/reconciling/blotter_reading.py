"""A firm's blotter, which is its own list of fills, from CSV or a workbook.

A broker's statement holds much else, in other rows and under other headers. What is passed over is counted.
"""

import datetime
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from events.errors import InputError
from events.fix.logs.log import Report
from events.input import spelling
from events.input.limits import MAX_BAD_ROWS
from events.input.lines import MISSING_MARKS, BlankLines, Rows
from events.input.messages import show
from events.input.records import Layout, Title, as_text, open_sheet
from events.input.spelling import DateOrder, DecimalMark
from events.input.streams import ZIP
from events.input.words import parse_name
from events.support.decoding import text_of
from events.support.text import counted, listed, no_match, printable
from projections.reconciling import blotter_cells as spelled
from projections.reconciling import blotter_columns as naming
from projections.reconciling import contracts
from projections.reconciling.blotter_columns import Named

T = TypeVar("T")

HEADER = "a header with a quantity, a price, and an order, a series or a side"

_MOST_TITLES = 2000
_ROWS_TRIED = 100
# Longer than any order id, which may hold whatever a message does.
_FIX_MESSAGE = re.compile(r'8=FIX[^\n,"]{64}')
_TOTAL = re.compile(r"(?:\S+ ){0,2}(?:(?:sub-? ?)?totals?\b|sum:?$)", re.IGNORECASE)
_NO_FILLS = re.compile(
    r"(?!.*(?:\bfill|execut|\btrade|transaction)).*(?:\borders?\b|position|holding)", re.IGNORECASE
)
_FRACTION = re.compile(r"-?\d*\.\d*[1-9]0*")
_CUSIP_OR_ISIN = re.compile(r"\d{3}[\dA-Z]{5}\d|[A-Z]{2}[\dA-Z]{9}\d")
# An apostrophe, or ="...", keeps a spreadsheet from taking text for a formula or a number.
_GUARDED = re.compile(r"""'(?=\s*[-=+@\uff1d\uff0b\uff0d\uff20])(.*)|="(.*)\"""")
_NO_OPTION = "trade", " in shares or other securities"
_TERMS = ("date", "time", "order", "root", "expiry", "put or call", "strike", "side", "quantity", "price")


class Fill(NamedTuple):
    """`names` are the row's ids for its order. The report's own `order` is filled in from the record."""

    table: "Table"
    line: int
    day: str | None
    participant: str | None
    names: tuple[str, ...]
    trade_id: str | None
    report: Report
    # What the row's other columns say of the contract, if its symbol says otherwise.
    other_series: str | None
    # The zone that the row gives its time. While `day` is unknown, the time is still in that zone.
    zone: datetime.tzinfo | None

    @property
    def file(self) -> str:
        return self.table.file


class Blotters:
    """The fills of all the files, and an account of how each was read."""

    def __init__(self, named: Named, encoding: str | None, date_order: DateOrder | None) -> None:
        self._named, self._encoding, self._date_order = named, encoding, date_order
        self._layout = Layout(HEADER, self._header, most_titles=_MOST_TITLES)
        self.tables: list[Table] = []
        self.fills: list[Fill] = []
        # The first row that would have been a header, but for a column that it lacks.
        self.near_miss: tuple[int, list[str]] | None = None

    def read(self, file: str, head: bytes, chunks: Iterator[bytes]) -> int | None:
        """The number of its fills. None, with nothing taken from `chunks`, if it does not begin as a blotter."""
        if not head.startswith(ZIP) and not self._begins_as_one(file, head):
            return None
        with open_sheet(self._layout, file, head, chunks, self._encoding, BlankLines()) as sheet:
            if sheet.header is None:
                return 0
            line, cells, title, delimiter, above = sheet.header
            tables = self._tables(Table(file, line, cells, title, self._named), sheet.rows)
        tables[0].passed["line", " above the header"] = above
        own = [table for table in tables if table.has_fills_header]
        # A statement may list its orders and its positions beside its fills, under much the same names.
        sure = [set(table.header) for table in own if not table.seems_of_orders()]
        own = [table for table in own if not sure or (set(table.header) in sure and table.may_be_filled())]
        before = len(self.fills)
        for table in tables:
            if table in own:
                self.fills += table.fills("," if delimiter == ";" else ".", self._date_order)
            else:
                table.pass_over()
            table.rows = []
        self.tables += tables
        return len(self.fills) - before

    def check_named(self) -> None:
        headers = [cell for table in self.tables for cell in table.header if cell]
        for field, header in self._named.items():
            if not self.tables:
                raise InputError("--column is for a blotter, and none of the files is one")
            if header and naming.place_of(header, headers) is None:
                raise InputError(f"--column {field}: {no_match('header', header, map(printable, headers))}")

    def _begins_as_one(self, file: str, head: bytes) -> bool:
        """The start is looked at by itself first, since a log may hold bytes that are no text."""
        start = text_of(head, self._encoding or "utf-8").replace("\0", "")
        if _FIX_MESSAGE.search(start):
            return False
        # A header that the user names may not be ASCII, so only the file's true reading can find it.
        if not all(map(str.isascii, self._named.values())):
            return True
        with (
            suppress(InputError),
            open_sheet(self._layout, file, b"", iter([start.encode()]), "utf-8", BlankLines()) as sheet,
        ):
            return sheet.header is not None
        return False

    def _header(
        self, cells: list[str], delimiter: str, line: int, titles: Sequence[Title]
    ) -> tuple[int, list[str], str, str, list[int]] | None:
        if len(cells) < 2:
            return None
        if lacking := naming.lacking(cells, self._named):
            if self.near_miss is None and naming.names_columns(cells):
                self.near_miss = line, lacking
            return None
        above = titles[-1].readings.get(delimiter, []) if titles else []
        return line, cells, _as_title(above), delimiter, [title.number for title in titles]

    def _tables(self, first: "Table", rows: Rows) -> list["Table"]:
        tables = [table := first]
        for line, cells in rows:
            if table.has_figures(cells) or not naming.is_header(text := as_text(cells), self._named, table.header):
                table.rows.append((line, cells))
            elif table.rows and (title := _as_title(as_text(table.rows[-1][1]))):
                table.rows.pop()
                tables.append(table := Table(first.file, line, text, title, self._named))
            elif text != table.header:
                title = table.title if set(text) == set(table.header) else ""
                tables.append(table := Table(first.file, line, text, title, self._named))
        return tables


def _as_title(cells: list[str]) -> str:
    filled = [cell for cell in cells if cell]
    return filled[0][:100] if len(filled) == 1 else ""


def advice(lacking: list[str]) -> str:
    return f"no known column for {listed(lacking)}; name it, as in --column {lacking[0]}=HEADER"


def _looks_like_a_fill(cells: list[str]) -> bool:
    """It has an option, a side and two numbers, each in a cell of its own."""
    options = {cell for cell in cells if contracts.is_option(contracts.contract_in(cell, None))}
    numbers = [cell for cell in cells if re.fullmatch(r"[-+$(@]*[\d.,]+\)?", cell)]
    return bool(options and numbers[1:]) and any(map(spelled.side_in, {*cells} - options - {*numbers}))


class Table:
    """The rows under one header."""

    def __init__(self, file: str, line: int, header: list[str], title: str, named: Named) -> None:
        self.file, self.line, self.header, self.title, self._named = file, line, header, title, named
        self.has_fills_header = not naming.lacking(header, named)
        self.rows: list[tuple[int, Sequence[Any]]] = []
        # By a noun and the words that follow it, the lines that hold no fill.
        self.passed: defaultdict[tuple[str, str], list[int]] = defaultdict(list)
        # Whether the record knows any of its order ids, and whether it names the contract of any fill.
        self.has_our_ids = self.names_contracts = False
        self._columns = naming.columns_of(header, named)
        # By term, the columns that gave it, and in how many fills.
        self._sources: defaultdict[str, set[str]] = defaultdict(set)
        self._counts: defaultdict[str, int] = defaultdict(int)
        self._remarks: dict[str, None] = {}
        self._values: dict[tuple[str, object], Any] = {}

    def has_figures(self, cells: Sequence[Any]) -> bool:
        places = (self._columns.get(field, len(cells)) for field in ("qty", "price"))
        return any(place < len(cells) and spelled.is_figure(cells[place]) for place in places)

    def may_be_filled(self) -> bool:
        return not self.seems_of_orders() or spelled.is_fill(self.title)

    def seems_of_orders(self) -> bool:
        """Or of positions, which have neither a side nor a time."""
        is_placed = "status" in self._columns and any("placed" in cell.lower() for cell in self.header)
        has_moves = self._columns.keys() & {"side", "time", "date", "order", "cl_ord_id"}
        return is_placed or self._is_titled_otherwise() or not has_moves

    def _is_titled_otherwise(self) -> bool:
        return bool(_NO_FILLS.match(self.title)) or (self.header[1:2] == ["Header"] and self.header[0] != "Trades")

    def pass_over(self) -> None:
        """Refuses a header that is not understood, if what stands under it may be fills."""
        if not (self.has_fills_header or self._is_titled_otherwise() or "status" in self._columns):
            for line, cells in self.rows[:_ROWS_TRIED]:
                if _looks_like_a_fill(as_text(cells)):
                    cause = f"line {line} seems to be a fill, but this header above it has "
                    cause += advice(naming.lacking(self.header, self._named))
                    raise InputError(cause, file=self.file, line=self.line)
        self.passed["row", " under this header, which is not one of fills"] = [at for at, _ in self.rows]

    def fills(self, mark: DecimalMark, date_order: DateOrder | None) -> list[Fill]:
        self._columns = naming.columns_of(self.header, self._named, [cells for _, cells in self.rows])
        rows = [(line, self._fields(cells), cells) for line, cells in self.rows]
        marks = (spelling.decimal_mark_of(row.get("price")) for _, row, _ in rows)
        self._mark: DecimalMark = next(filter(None, marks), mark)
        self._date_order = date_order
        self._counts_fills = naming.counts_fills(self._name("qty"))
        self._status_is_code = naming.plain_name(self._name("status")) == "ordstatus"
        self._lists_orders = (
            self.seems_of_orders()
            or "ord" in self._name("status").lower()
            or spelled.are_of_orders(row.get("status") for _, row, _ in rows)
        )
        self._orders = {
            field: date_order or spelled.date_order_in(row.get(field) for _, row, _ in rows)
            for field in ("date", "time", "expiry")
        }
        fills: list[Fill] = []
        bad: list[InputError] = []
        for line, row, cells in rows:
            try:
                if why := self._why_no_fill(row, cells):
                    self.passed[why].append(line)
                else:
                    fills.append(self._fill(line, row, fills[-1].day if fills else None))
            except InputError as error:
                error.file, error.line = self.file, line
                bad.append(error)
                if len(bad) == MAX_BAD_ROWS:
                    break
        if bad:
            for other in bad[1:]:
                bad[0].add_note(str(other))
            raise bad[0]
        return self._with_signs(fills)

    def _fields(self, cells: Sequence[Any]) -> dict[str, Any]:
        row = {}
        for field, place in self._columns.items():
            cell = cells[place] if place < len(cells) else None
            if isinstance(cell, str) and (guarded := _GUARDED.fullmatch(cell)):
                cell = guarded[1] or guarded[2]
            if cell not in (None, "", "--") and not (type(cell) is str and cell in MISSING_MARKS):
                row[field] = cell
        # Beside such a status, the price is the order's limit.
        if "price" not in self._named and spelled.tells_price(row.get("status")):
            row["price"] = row["status"]
        return row

    def _why_no_fill(self, row: dict[str, Any], cells: Sequence[Any]) -> tuple[str, str] | None:
        has_qty, has_price = spelled.is_figure(row.get("qty")), spelled.is_figure(row.get("price"))
        has_side = spelled.side_in(row.get("side")) is not None
        filled = [cell for cell in cells if cell not in (None, "")]
        # An id or a description may begin with any word.
        labels = [row.get("date"), row.get("time"), *(() if has_side else filled[: 2 if has_price else None])]
        if any(isinstance(each, str) and _TOTAL.match(each) for each in labels):
            return "total", ""
        if "status" in row and not spelled.is_fill(
            row["status"],
            counts_fills=has_price and self._counts_fills,
            is_code=self._status_is_code,
            of_order=self._lists_orders,
        ):
            return "row", " whose status is not filled"
        symbols = (
            contracts.contract_in(str(row[each]), self._date_order)
            for each in ("series", "description")
            if each in row
        )
        is_option = "strike" in row or any(each and not contracts.is_root_alone(each) for each in symbols)
        if has_side:
            is_other = not (has_qty or has_price or is_option)
        elif "side" not in self._columns:
            is_other = not (has_qty or has_price) if is_option else not (has_qty and has_price)
        elif spelled.is_no_trade(row.get("side")) or not (has_qty and has_price):
            is_other = True
        else:
            is_other = "side" in row and "series" in self._columns and not is_option
        if is_other or len(filled) < 2:
            return "row", " of cash, a notice or another entry that is no trade"
        if any(cell not in (None, "") for cell in cells[len(self.header) :]):
            raise InputError(
                "the row has more cells than the header; a value with the delimiter in it needs quotes"
            )
        if (
            not is_option
            and "series" in row
            and (_FRACTION.fullmatch(str(row.get("qty"))) or _CUSIP_OR_ISIN.fullmatch(str(row["series"])))
        ):
            return _NO_OPTION
        return ("row", " with a quantity of 0") if self._read(row, "qty", self._quantity) == 0 else None

    def _fill(self, line: int, row: dict[str, Any], day_above: str | None) -> Fill:
        qty = self._read(row, "qty", self._quantity)
        price = self._read(row, "price", lambda cell: spelled.parse_fill_price(cell, self._mark))
        if qty is None or price is None:
            raise InputError("missing, and a fill needs it", field="qty" if qty is None else "price")
        side = spelled.side_in(row.get("side"))
        if side is None and "side" in row and not naming.is_vague("side", self._name("side")):
            raise InputError(f"{show(row['side'])} is not known as a purchase or a sale", field="side")
        if qty < 0 and side == "buy":
            raise InputError("a negative quantity is a sale, but the side is buy", field="qty")
        self._gave("quantity", "qty")
        self._gave("price", "status" if row["price"] is row.get("status") else "price")
        if side:
            self._gave("side", "side")
        ids = [field for field in ("order", "cl_ord_id") if field in row]
        if ids:
            self._gave("order", *ids)
        day, at_ms, zone = self._moment(row, day_above)
        series, other_series = self._contract(row)
        return Fill(
            self,
            line,
            day,
            self._read(row, "participant", parse_name),
            tuple(as_text([row[field] for field in ids])),
            str(row["trade_id"]) if "trade_id" in row else None,
            Report(None, "fill", at_ms, series, side, qty, price),
            other_series,
            zone,
        )

    def _with_signs(self, fills: list[Fill]) -> list[Fill]:
        """Where sales are negative, what is positive is a purchase."""
        sizes = [int(fill.report.qty or 0) for fill in fills]
        if min(sizes, default=0) >= 0:
            return fills
        signed = []
        for fill, qty in zip(fills, sizes, strict=True):
            if fill.report.side is None:
                self._gave("side", "qty")
            side = fill.report.side or ("sell" if qty < 0 else "buy")
            signed.append(fill._replace(report=fill.report._replace(side=side, qty=abs(qty))))
        return signed

    def _moment(
        self, row: dict[str, Any], day_above: str | None
    ) -> tuple[str | None, int | None, datetime.tzinfo | None]:
        """In New York, unless the cell or its header names a zone, or it has the form in which FIX gives UTC."""
        day, at_ms, zone = self._read(row, "date", lambda cell: self._dated(cell, "date")) or (None, None, None)
        # Spreadsheets and data frames add midnight to a date.
        at_ms, source, dated_by = at_ms or None, "date", "date"
        if own := self._read(row, "time", lambda cell: self._dated(cell, "time")):
            if day and at_ms and zone:
                day = datetime.date.fromisoformat(spelled.at_the_exchange(day, at_ms, zone)[0])
            own_day, at_ms, zone = own
            source = "time"
            if own_day and (zone or not day):
                stated, day, dated_by = day, own_day, "time"
                if stated and abs((stated - own_day).days) > 1:
                    raise InputError(f"the time is on {own_day}, but the row's date is {stated}", field="time")
            elif own_day and own_day != day:
                self._remarks[
                    f"the date under {self._name('time')} is not that of its row, and is not compared"
                ] = None
        if day:
            self._gave("date", dated_by)
        date = day.isoformat() if day else day_above
        if date and zone and at_ms is not None:
            there, at_ms = spelled.at_the_exchange(datetime.date.fromisoformat(date), at_ms, zone)
            date = there if day else date
        if at_ms is None or (source == "date" and not at_ms):
            return date, None, None
        self._gave("time", source)
        return date, at_ms, zone

    def _dated(self, cell: object, field: str) -> tuple[datetime.date | None, int | None, datetime.tzinfo | None]:
        day, at_ms, zone = spelled.split_moment(cell)
        if field == "date" and day is None:
            day, at_ms = cell, None
        if field == "time" and at_ms is None and ":" in str(cell):
            raise InputError(f"expected a time such as 09:30:00, not {show(cell)}")
        in_header = re.search(r"\((.*)\)", self._name(field))
        zone = zone or (spelled.zone_named(in_header[1]) if in_header else None)
        return None if day is None else spelling.parse_date(day, self._orders[field]), at_ms, zone

    def _contract(self, row: dict[str, Any]) -> tuple[str | None, str | None]:
        """From the symbol, then the columns of its parts, then the description."""
        symbol = contracts.contract_in(str(row["series"]), self._date_order) if "series" in row else None
        expiry = self._read(row, "expiry", lambda cell: contracts.parse_expiry(cell, self._orders["expiry"]))
        cents = self._read(row, "strike", lambda cell: spelling.parse_price(cell, self._mark))
        is_vague = naming.is_vague("put_call", self._name("put_call"))
        kind = self._read(
            row,
            "put_call",
            lambda cell: (spelled.PUT_CALL.find if is_vague else spelled.PUT_CALL.parse)(str(cell)),
        )
        parts = contracts.tail_of(expiry, kind, cents * 10 if cents else None)
        known = contracts.joined(symbol or contracts.UNKNOWN_TAIL, parts)
        described = None
        if "description" in row and ("?" in known or len(known) == len(parts)):
            described = contracts.contract_in(str(row["description"]), self._date_order)
            described = None if contracts.is_root_alone(described) else described
        if symbol is None and described is None and parts == contracts.UNKNOWN_TAIL:
            if len(str(row.get("series", ""))) > 6:
                wanted = "an OSI symbol, or a root, an expiry, a strike and call or put"
                raise InputError(f"expected {wanted}, not {show(row['series'])}", field="series")
            return None, None
        whole = contracts.joined(known, described or known)
        by_column = {"expiry": "expiry", "put or call": "put_call", "strike": "strike"}
        for part in contracts.parts_of(whole):
            fields = ["series"] if symbol and part in contracts.parts_of(symbol) else []
            fields += [by_column[part]] if part in contracts.parts_of(parts) else []
            self._gave(part, *fields or ["description"])
        self.names_contracts = self.names_contracts or contracts.is_option(whole)
        other = contracts.joined(parts, whole)
        return whole, None if other == whole else other

    def _read(self, row: dict[str, Any], field: str, parse: Callable[[Any], T]) -> T | None:
        """Most texts but times come again and again, so each is read once."""
        if (cell := row.get(field)) is None:
            return None
        value: T | None = self._values.get((field, cell))
        try:
            value = parse(cell) if value is None else value
        except InputError as error:
            raise InputError(error.cause, field=field) from None
        if type(cell) is str and field != "time":
            self._values[field, cell] = value
        return value

    def _quantity(self, cell: object) -> int:
        return spelled.parse_quantity(cell, self._mark)

    def _name(self, field: str) -> str:
        return printable(self.header[self._columns[field]]) if field in self._columns else ""

    def _gave(self, term: str, *fields: str) -> None:
        self._sources[term].update(fields)
        self._counts[term] += 1

    def pass_over_shares(self, fill: Fill) -> None:
        """For a row that was read as a fill, and that the record shows to be none."""
        self.passed[_NO_OPTION].append(fill.line)
        self._counts["price"] -= 1

    def notes(self) -> list[str]:
        """What was compared and from where, and all that was not."""
        notes = []
        if count := self._counts["price"]:
            terms = [term for term in _TERMS if self._counts[term] and (term != "order" or self.has_our_ids)]
            by_source: defaultdict[str, list[str]] = defaultdict(list)
            for term in terms:
                names = " and ".join(sorted({f'"{self._name(field)}"' for field in self._sources[term]}))
                some = f" in {self._counts[term]:,} of {count:,} fills" if self._counts[term] < count else ""
                by_source[names + some].append(term)
            notes.append(
                "compared " + "; ".join(f"{listed(own)} from {names}" for names, own in by_source.items())
            )
            if missing := [term for term in _TERMS if term not in terms]:
                notes.append(f"not compared: {listed(missing)}")
            heeded = [field for field in ("participant", "status") if field in self._columns]
            if heeded:
                notes.append("took " + "; ".join(f'the {field} from "{self._name(field)}"' for field in heeded))
            used = {field for term in terms for field in self._sources[term]}.union(heeded)
            places = {place for field, place in self._columns.items() if field in used}
            if unused := [
                f'"{printable(name)}"' for at, name in enumerate(self.header) if name and at not in places
            ]:
                notes.append(f"columns not used: {', '.join(unused)}; --column FIELD=HEADER names one")
        for (noun, rest), lines in self.passed.items():
            if lines:
                shown = f"line{'s' * (len(lines) > 1)} {listed([*map(str, sorted(lines)[:5])], total=len(lines))}"
                notes.append(f"passed over {counted(len(lines), noun)}{rest} ({shown})")
        notes += self._remarks
        return [f"{self.file}, header on line {self.line}:", *(f"  {note}" for note in notes)] if notes else []
