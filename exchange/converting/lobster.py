"""A LOBSTER message file, which is one stock's order flow on Nasdaq for one day, as commands.

The flow is put on one option series with a penny grid, where a contract is one share.
LOBSTER names the resting order of each execution but not the order that met it. So each execution becomes a FAK
order, and our exchange must choose the order that Nasdaq chose. A small book is kept here to know that it will.
Where it would not, the resting order is only made smaller, so that no trade is ever invented.

The file is read twice, and memory follows the orders that are live. The first pass finds the orders that the file
changes but never adds, so that the second can enter each where its id puts it in time.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

from sortedcontainers import SortedDict

from events.errors import InputError
from events.input.limits import MAX_PRICE_CENTS, MAX_TITLE_LINES
from events.input.lines import DELIMITERS, BlankLines, Lines, csv_rows, header_cells
from events.input.messages import show
from events.input.spelling import parse_date, parse_series
from events.input.words import Keywords, parse_underlying
from events.vocabulary import commands as c
from events.vocabulary.parameters import FIRST_SUPPORTED_DATE
from events.vocabulary.values import DAY_NS, SECOND_NS, Duration, Side

ADD, CUT, DELETE, EXECUTE, HIDDEN, CROSS, HALT = range(1, 8)

_FIRM, _CONNECTION = "N", "n"
_START, _OPEN, _CLOSE = (minutes * 60 * SECOND_NS for minutes in (7 * 60, 9 * 60 + 30, 16 * 60))
_LARGEST_ORDER = 999_999
_COLUMNS = ("time", "event type", "order id", "size", "price", "direction")
_HEADERS = Keywords(
    _COLUMNS,
    {
        "time": "timestamp, seconds, sec, ts, t",
        "event type": "type, event, message type, msg type, order type",
        "order id": "id, order, oid, ref, order number",
        "size": "qty, quantity, volume, vol, shares, order size",
        "price": "px",
        "direction": "side, dir, trade direction, buy/sell",
    },
)
_FILE_NAME = re.compile(r"(?:^|[/\\])([A-Za-z][A-Za-z0-9.-]*)_(\d{4}-\d\d-\d\d)(?:[_.][^/\\]*)?$")
_NUMERIC_CELL = re.compile(r"\W*+\d[\W\deE]*+")
_SECONDS = re.compile(r"(\d{1,5})(?:[.,](\d*))?", re.ASCII)
_WHOLE = re.compile(r"([+-]?\d{1,18})(?:[.,]0*)?", re.ASCII)
_EXPONENT = re.compile(r"-?\d(?:\.(\d{1,30}))?([eE])\+(\d\d)", re.ASCII)

# What the commands cannot express, and what is done in its place.
_REMARKS = {
    "hidden": ("hidden executions", "left out, since the file never shows their orders"),
    "cross": ("cross trades", "left out, since they are auctions"),
    "out of order": ("executions out of queue order", "each makes its order smaller, and is no trade"),
    "older": (
        "orders older than the file",
        "or from beyond its depth; each is entered with the size that the file shows of it",
    ),
    "lost": ("orders that the file lost sight of", "cancelled when a later order or execution passed them"),
    "unfit": ("orders with no whole cent for a price, or above 999,999 in size", "left out"),
    "gone": ("executions of orders that are not in the book", "left out"),
}


class LobsterRow(NamedTuple):
    """`price` is in ten-thousandths of a dollar, and `direction` is 1 for a buy and -1 for a sell."""

    line: int
    at: int
    kind: int
    order: int
    size: int
    price: int
    direction: int


def ticker_and_date(file: str, ticker: str | None, day: date | None) -> tuple[str, date]:
    """From the options, or else from a name such as AAPL_2012-06-21_34200000_57600000_message_10.csv."""
    if named := _FILE_NAME.search(file):
        ticker, day = ticker or named[1], day or parse_date(named[2])
    if ticker is None or day is None:
        missing = " and ".join(name for name, given in (("--ticker", ticker), ("--date", day)) if given is None)
        raise InputError(f"the file's name is not of the form TICKER_YYYY-MM-DD_...; give {missing}")
    if not FIRST_SUPPORTED_DATE <= day < date(2099, 12, 1):
        raise InputError(f"the rules are modelled from {FIRST_SUPPORTED_DATE}, not for {day}; give another --date")
    return parse_underlying(ticker), day


def series_for(ticker: str, day: date) -> str:
    """A call that expires in the next month, on the Saturday after its third Friday."""
    month = (day.replace(day=1) + timedelta(32)).replace(day=1)
    expiry = month + timedelta((4 - month.weekday()) % 7 + 15)
    return parse_series(f"{re.sub('[^A-Z0-9]', '', ticker)[:6]} {expiry:%y%m%d}C00005000")


def read_rows(lines: Lines) -> Iterator[LobsterRow]:
    """Titles are skipped, and so is any column but the six."""
    blanks, before, titles = BlankLines(), 0, []
    for number, first in lines:
        # Whatever may be a message is read as one, however it is spelled, so that none is lost as a title.
        if _has_numbers(first) or number > MAX_TITLE_LINES:
            break
        titles.append((number, first))
    else:
        raise InputError("the file holds no LOBSTER messages")
    delimiter = max(DELIMITERS, key=first.count)
    places = _places(titles, delimiter)
    for line, cells in csv_rows(chain([(number, first)], lines), delimiter, blanks):
        try:
            row = _row(line, [cells[place] for place in places if place < len(cells)])
            if row.at < before:
                raise InputError("time goes backwards", field="time")
        except InputError as error:
            error.line = line
            raise
        before = row.at
        yield row


def _has_numbers(line: str) -> bool:
    """pandas numbers the columns that have no names, and that is a header."""
    cells = re.split(f"[{DELIMITERS}]", line.lstrip(DELIMITERS))
    return cells[:6] != [*"012345"] and sum(bool(_NUMERIC_CELL.fullmatch(cell)) for cell in cells) >= 3


def _places(titles: list[tuple[int, str]], delimiter: str) -> list[int]:
    """Where each of the six columns stands: as the header says, or else in LOBSTER's own order."""
    for number, line in reversed(titles):
        cells = header_cells(line, delimiter)
        if len(cells) < len(_COLUMNS) or sum(map(bool, cells)) < 3:
            continue
        named = [_HEADERS.find(cell.partition("(")[0]) for cell in cells]
        if all(named.count(column) == 1 for column in _COLUMNS):
            return [named.index(column) for column in _COLUMNS]
        # pandas and R begin each row with its number, under an empty name.
        first = int(not cells[0])
        if any(name and name != _COLUMNS[place] for place, name in enumerate(named[first : first + 6])):
            cause = (
                f"the header is not in LOBSTER's order, so it must name each column once: {', '.join(_COLUMNS)}"
            )
            raise InputError(cause, line=number)
        return [*range(first, first + len(_COLUMNS))]
    return [*range(len(_COLUMNS))]


def _row(line: int, cells: list[str]) -> LobsterRow:
    if len(cells) < len(_COLUMNS):
        raise InputError(f"expected the six columns of a LOBSTER message file ({', '.join(_COLUMNS)})")
    seconds = _SECONDS.fullmatch(cells[0]) or _SECONDS.fullmatch(_written_out(cells[0]))
    if not seconds or int(seconds[1]) * SECOND_NS >= DAY_NS:
        cause = f"expected seconds since midnight, not {show(cells[0])}; is this LOBSTER's message file?"
        raise InputError(cause, field="time")
    numbers = []
    for name, cell in zip(_COLUMNS[1:], cells[1:], strict=False):
        if not (whole := _WHOLE.fullmatch(cell) or _WHOLE.fullmatch(_written_out(cell))):
            raise InputError(f"expected a whole number, not {show(cell)}", field=name)
        numbers.append(int(whole[1]))
    # Digits past the ninth are the noise of a float.
    row = LobsterRow(line, int(seconds[1]) * SECOND_NS + int(f"{seconds[2] or '':0<9.9}"), *numbers)
    if not ADD <= row.kind <= HALT:
        raise InputError(f"expected 1 to 7, not {row.kind}", field="event type")
    if row.kind <= EXECUTE:
        for name, good in (
            ("size", row.size > 0),
            ("price", row.price > 0),
            ("direction", abs(row.direction) == 1),
        ):
            if not good:
                raise InputError(f"{cells[_COLUMNS.index(name)]} is no {name} of an order", field=name)
    return row


def _written_out(cell: str) -> str:
    """NumPy and R write exact numbers with an exponent. A spreadsheet, with its capital E, may have rounded."""
    found = _EXPONENT.fullmatch(cell)
    is_exact = found and (found[2] == "e" or len(found[1] or "") >= int(found[3]))
    return f"{Decimal(cell):f}" if is_exact else cell


class _Survey:
    """What the first pass learns."""

    def __init__(self, rows: Iterator[LobsterRow]) -> None:
        # Each order that the file never adds, as the row that would have added it.
        self.older: dict[int, LobsterRow] = {}
        # For each order that the file never finishes, the last line that mentions it.
        self.last_seen: dict[int, int] = {}
        self.first_at, self.last_at = DAY_NS, 0
        left: dict[int, int] = {}
        # A bit for each id that has been added.
        added: dict[int, int] = {}
        for row in rows:
            self.first_at, self.last_at = min(self.first_at, row.at), row.at
            if row.kind > EXECUTE:
                continue
            order, (block, place) = row.order, divmod(row.order, 1024)
            is_added = added.get(block, 0) >> place & 1
            if row.kind == ADD:
                if is_added or order in self.older:
                    raise InputError(f"order {order} has been seen before", line=row.line, field="order id")
                added[block] = added.get(block, 0) | 1 << place
                left[order], self.last_seen[order] = row.size, row.line
            elif not is_added:
                known = self.older.get(order, row._replace(kind=ADD, size=0))
                self.older[order] = known._replace(size=known.size + row.size)
            elif row.kind == DELETE or left.get(order, 0) <= row.size:
                left.pop(order, None)
                self.last_seen.pop(order, None)
            else:
                left[order], self.last_seen[order] = left[order] - row.size, row.line


class _Resting:
    def __init__(self, row: LobsterRow) -> None:
        self.direction, self.price = row.direction, row.price
        self.total = self.left = row.size


class Conversion:
    """`lines` gives the file's lines afresh each time that it is called."""

    def __init__(self, lines: Callable[[], Lines], ticker: str, day: date) -> None:
        self._lines, self._ticker, self._day = lines, ticker, day
        self._series = series_for(ticker, day)
        self._survey = _Survey(read_rows(lines()))
        self._orders: dict[int, _Resting] = {}
        # For each direction, the queues by price with the best first.
        self._queues: dict[int, SortedDict[int, dict[int, None]]] = {1: SortedDict(), -1: SortedDict()}
        self._halted = False
        self._counts: Counter[str] = Counter(older=len(self._survey.older))

    def remarks(self) -> list[str]:
        """What became of the file, once `commands` has ended."""
        counts = self._counts
        traded = f"{counts['traded']:,} of the file's {counts['visible']:,} visible executions are trades"
        lost = [f"{what}: {counts[name]:,} ({done})" for name, (what, done) in _REMARKS.items() if counts[name]]
        return [f"{traded} in {self._series}", *lost]

    def commands(self) -> Iterator[c.Command]:
        survey = self._survey
        start = min(_START, survey.first_at)
        underlying = None if self._series[:-15] == self._ticker else self._ticker
        yield c.StartDay(at=start, date=self._day)
        yield c.ListSeries(at=start, series=self._series, grid="penny", underlying=underlying, multiplier=1)
        yield c.SetParticipant(at=start, participant=_FIRM)
        yield c.Connect(at=start, connection=_CONNECTION, participant=_FIRM)
        yield c.OpenClass(at=min(_OPEN, survey.first_at), underlying=self._ticker)
        number = 0
        for row in self._with_older_orders():
            if row.kind == ADD:
                yield from self._add(row)
            elif row.kind <= EXECUTE:
                yield from self._reduce(row, f"x{number}")
            elif row.kind == HALT:
                # The price is -1 for a halt, 0 when quoting resumes, and 1 when trading does.
                yield from self._set_halted(row.at, row.price < 0 or (self._halted and row.price == 0))
            else:
                self._counts["hidden" if row.kind == HIDDEN else "cross"] += 1
            number += row.kind <= EXECUTE
        yield c.CloseMarket(at=max(_CLOSE, survey.last_at))

    def _with_older_orders(self) -> Iterator[LobsterRow]:
        waiting = dict(self._survey.older)
        oldest_last = sorted(waiting, reverse=True)
        for row in read_rows(self._lines()):
            due = [row.order] if ADD < row.kind <= EXECUTE else []
            while row.kind == ADD and oldest_last and oldest_last[-1] < row.order:
                due.append(oldest_last.pop())
            for order in due:
                if older := waiting.pop(order, None):
                    yield older._replace(line=row.line, at=row.at)
            yield row

    def _set_halted(self, at: int, halted: bool) -> Iterator[c.Command]:
        """The book is never crossed, so a reopening trades nothing."""
        if halted != self._halted:
            self._halted = halted
            yield (c.HaltClass if halted else c.OpenClass)(at=at, underlying=self._ticker)

    def _add(self, row: LobsterRow) -> Iterator[c.Command]:
        if row.price % 100 or row.price // 100 > MAX_PRICE_CENTS or row.size > _LARGEST_ORDER:
            self._counts["unfit"] += 1
            return
        # This order rested on Nasdaq, so what it would meet here was no longer there.
        while (first := self._first(-row.direction)) is not None:
            if (row.price - self._orders[first].price) * row.direction < 0:
                break
            self._counts["lost"] += 1
            yield self._cancel(first, row.at)
        self._orders[row.order] = _Resting(row)
        self._queues[row.direction].setdefault(-row.direction * row.price, {})[row.order] = None
        yield self._order(row, str(row.order), row.direction, "day")

    def _reduce(self, row: LobsterRow, taker: str) -> Iterator[c.Command]:
        self._counts["visible"] += row.kind == EXECUTE
        order = self._orders.get(row.order)
        if order is None:
            self._counts["gone"] += row.kind == EXECUTE
            return
        if row.kind == EXECUTE:
            yield from self._cancel_lost_ahead_of(order, row)
            if self._first(order.direction) == row.order and row.price == order.price and row.size <= order.left:
                yield from self._set_halted(row.at, False)
                self._counts["traded"] += 1
                order.left -= row.size
                if not order.left:
                    self._remove(row.order)
                yield self._order(row, taker, -order.direction, "fak")
                return
            self._counts["out of order"] += 1
        if row.kind == DELETE or row.size >= order.left:
            yield self._cancel(row.order, row.at)
        else:
            order.left, order.total = order.left - row.size, order.total - row.size
            yield c.ModifyOrder(at=row.at, connection=_CONNECTION, order_id=str(row.order), qty=order.total)

    def _cancel_lost_ahead_of(self, order: _Resting, row: LobsterRow) -> Iterator[c.Command]:
        """A file of limited depth misses the deletion of an order that has drifted too far from the market."""
        while (first := self._first(order.direction)) is not None and self._orders[first].price != order.price:
            if self._survey.last_seen.get(first, row.line) >= row.line:
                break
            self._counts["lost"] += 1
            yield self._cancel(first, row.at)

    def _first(self, direction: int) -> int | None:
        queues = self._queues[direction]
        return next(iter(queues.peekitem(0)[1])) if queues else None

    def _remove(self, order_id: int) -> None:
        order = self._orders.pop(order_id)
        queues, rank = self._queues[order.direction], -order.direction * order.price
        del queues[rank][order_id]
        if not queues[rank]:
            del queues[rank]

    def _cancel(self, order_id: int, at: int) -> c.Command:
        self._remove(order_id)
        return c.CancelOrder(at=at, connection=_CONNECTION, order_id=str(order_id))

    def _order(self, row: LobsterRow, order_id: str, direction: int, duration: Duration) -> c.Command:
        side: Side = "buy" if direction == 1 else "sell"
        return c.NewOrder(
            at=row.at, connection=_CONNECTION, order_id=order_id, series=self._series, side=side, qty=row.size,
            order_type="limit", price=row.price // 100, duration=duration,
        )  # fmt: skip
