"""What a report is asked about, and the arithmetic that reports share. It is all on whole numbers."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from events.support.text import Note
from events.vocabulary.values import SECOND_NS, format_time
from projections.filters import Filters
from projections.output.result import Cell
from projections.sql.selecting import Day, Tables, as_cents
from projections.sql.sources import Sources

Rows = Iterator[Sequence[Cell]]
# The NBB and the NBO in cents.
Nbbo = tuple[int | None, int | None]
_OF_TRADERS = "carried_by_traders"


class Party(NamedTuple):
    """SQL for one who took part. Its account is a column, or else that of the order in the column `order`."""

    firm: str
    trader: str = "CAST(NULL AS TEXT)"
    account: str | None = None
    order: str | None = None


class Past(NamedTuple):
    """What earlier days say of a carried order: its row on the day of its entry, and what it has met since."""

    entry: Any
    arrival: Nbbo
    busted_qty: int
    # If so, its id is free for a new order on this day.
    expired_overnight: bool = False


class Question(NamedTuple):
    """All but the filters belong to the reports that name them as options.

    `threshold` is a percentage and `max_width` is in cents. None takes the report's default.
    """

    filters: Filters = Filters()
    order: str | None = None
    threshold: Decimal | None = None
    max_width: int | None = None
    min_size: int | None = None
    horizon_s: int | None = None
    by: str | None = None
    total: bool | None = None
    exclude_luld: bool | None = None
    table: str | None = None


def trader_who_entered(ref: str, *, carried: bool = False) -> str:
    """SQL for the filters: who entered an order. Of a carried one it tells only if a wanted trader did.

    `carried` passes over this day, on which a new order may have the id of one that expired overnight.
    """
    earlier = f"CASE WHEN {ref} IN :{_OF_TRADERS} THEN :traders_0 END"
    today = (
        f"(SELECT coalesce(entry.trader, '') FROM order_events entry WHERE entry.order_ref = {ref} "
        "AND entry.day = :day AND entry.event = 'order_accepted' ORDER BY entry.seq DESC LIMIT 1)"
    )
    return earlier if carried else f"coalesce({today}, {earlier})"


def owner(table: str) -> Party:
    """The owner of a row's `order_ref`, in a table that does not itself name the trader."""
    return Party("participant", trader_who_entered(f"{table}.order_ref"), order="order_ref")


_CARRIED = "SELECT order_ref FROM orders WHERE day = :day AND carried = 1"


def _of_trade(firm: str, side: str) -> Party:
    """A day's tables are made from that day alone, so they lack the trader of an order that was carried."""
    trader = (
        f"CASE WHEN {side}_trader IS NULL AND {side}_order IN ({_CARRIED}) "
        f"THEN {trader_who_entered(f'{side}_order')} ELSE {side}_trader END"
    )
    return Party(firm, trader, f"{side}_firm_account")


# In the tables of orders, of their events, of quotes, of rejections and of trades.
SENDER = Party("participant", "trader", "firm_account")
REQUESTER = Party("participant", "trader", order="order_ref")
QUOTER = Party("participant", "trader")
REFUSED = Party("participant", "trader", "firm_account", "order_ref")
BUYER, SELLER = _of_trade("buyer", "buy"), _of_trade("seller", "sell")


class History:
    """The pasts of carried orders. Asked about days in order, it reads each earlier day only once."""

    def __init__(self, sources: Sources) -> None:
        self._sources, self._day = sources, ""
        self._pasts: dict[str, Past] = {}

    def before(self, scope: "Scope") -> dict[str, Past]:
        if scope.day == self._day:
            return self._pasts
        if not (linked_from := self._sources.linked_from(scope.day)) <= self._day < scope.day:
            self._day, self._pasts = linked_from, {}
        carried, pasts = scope.rows(_CARRIED.replace("order_ref", "order_ref, ended_seq")), self._pasts
        for row in self._earlier_rows({ref for ref, _ in carried}, scope.day):
            arrival = row.arrival_nbb, row.arrival_nbo
            if not row.carried:
                pasts[row.order_ref] = Past(row, arrival, row.busted_qty)
            elif past := pasts.get(row.order_ref):
                pasts[row.order_ref] = Past(past.entry, latest(arrival, past), past.busted_qty + row.busted_qty)
        self._day = scope.day
        self._pasts = {
            ref: pasts[ref]._replace(expired_overnight=end == 1) for ref, end in carried if ref in pasts
        }
        return self._pasts

    def _earlier_rows(self, refs: set[str], day: str) -> list[Any]:
        """Oldest first, and only as far back as each order's entry."""
        rows: list[Any] = []
        for tables, first, last in self._sources.backwards(self._day, day) if refs else ():
            rows[:0] = found = tables.rows(_EARLIER_ROWS, {"first": first, "last": last, "refs": refs})
            if not (refs := refs - {row.order_ref for row in found if not row.carried}):
                break
        return rows


# By way of the index of orders' trails, so that days on which nothing happened to them cost nothing.
_EARLIER_ROWS = f"""
    SELECT o.day, o.order_ref, o.carried, o.trader, o.original_qty, o.busted_qty,
        {as_cents("o.original_price")} AS original_price, {as_cents("o.arrival_nbb")} AS arrival_nbb,
        {as_cents("o.arrival_nbo")} AS arrival_nbo
    FROM (
        SELECT DISTINCT day, order_ref FROM order_events
        WHERE order_ref IN :refs AND day >= :first AND day <= :last
            AND event IN ('order_accepted', 'order_modified', 'trade_busted')
    ) e
    JOIN orders o ON o.day = e.day AND o.order_ref = e.order_ref AND o.duration = 'gtc' AND o.status = 'open'
    ORDER BY o.day, o.seq
"""


def latest(arrival: Nbbo, past: Past | None) -> Nbbo:
    """An order's arrival on this day, or else on an earlier one."""
    return past.arrival if past and arrival == (None, None) else arrival


def improvement(side: str, nbb: int | None, nbo: int | None, qty: int, cents: int) -> int | None:
    """What `qty` that cost or brought `cents` in all did better than the far side of an order's arrival NBBO."""
    if side == "buy":
        return None if nbo is None else nbo * qty - cents
    return None if nbb is None else cents - nbb * qty


class Scope:
    """One day of a report. Its SQL may name the fields of a `Day`, and use the conditions that `where` makes."""

    def __init__(self, day: Day, tables: Tables, question: Question, notes: list[Note], history: History) -> None:
        """The days of one report share `notes` and `history`."""
        self._day, self._tables, self.question, self.filters = day, tables, question, question.filters
        self._notes, self._history = notes, history
        # Whatever has not ended is taken to end at the day's last command.
        self.day, self.last_ns = day.day, day.last_ns
        self._values: dict[str, object] = {}

    def note(self, sentence: str) -> None:
        self._notes.append(Note(sentence, "note"))

    def past(self, ref: str) -> Past | None:
        """None unless the order was carried into this day, from days that are at hand."""
        return self._history.before(self).get(ref)

    def before_close(self, series: str) -> tuple[str, bool]:
        """The condition that a row precedes the close of the series' class, and whether there has been one."""
        if close := self._closes.get(series):
            self._values |= {"closed_seq": close.seq, "closed_at": close.at}
            # A timer that was due fires within the close's command, at its own earlier time.
            return "(seq < :closed_seq OR seq = :closed_seq AND at < :closed_at)", True
        return "1 = 1", False

    @cached_property
    def _closes(self) -> dict[str, Any]:
        closes = self.rows("SELECT seq, at, underlying FROM phases WHERE day = :day AND phase = 'closed'")
        first = {close.underlying: close for close in sorted(closes, reverse=True)}
        listed = self.rows("SELECT series, underlying FROM series WHERE day = :day")
        return {series: first.get(underlying) for series, underlying in listed}

    def where(self, *parties: Party, timed: bool = True, has: str = "series underlying") -> str:
        """The filters as a condition on a table. One of `parties` must be the firm, trader and account wanted.

        `has` says which of the columns `series`, `strategy` and `underlying` the table has.
        """
        conditions, wanted, columns = ["day = :day"], self.filters, has.split()
        if timed:
            for name, test, at in (("since", ">=", wanted.since), ("until", "<=", wanted.until)):
                if at is not None:
                    self._values[name] = format_time(at)
                    conditions.append(f"at {test} :{name}")
        if wanted.classes:
            of_class = self.among("underlying", "classes")
            conditions.append(of_class if "underlying" in columns else _in_series(columns[0], of_class))
        if wanted.series:
            of_series = self.among("series", "series")
            classes = f"underlying IN (SELECT underlying FROM series WHERE day = :day AND {of_series})"
            conditions.append(classes if columns == ["underlying"] else _in_series(columns[0], of_series))
        if parties and (wanted.participants or wanted.traders or wanted.accounts):
            each = (
                f"{self.among(party.firm, 'participants')} AND {self.among(party.trader, 'traders')} "
                f"AND {self._has_account(party)}"
                for party in parties
            )
            conditions.append(f"({' OR '.join(each)})")
        return " AND ".join(conditions)

    def _has_account(self, party: Party) -> str:
        if not self.filters.accounts:
            return "1 = 1"
        ways = [self.among(party.account, "accounts")] if party.account else []
        if party.order:
            wanted = f"WHERE day = :day AND {self.among('firm_account', 'accounts')}"
            refs = " UNION ".join(
                f"SELECT order_ref FROM {each} {wanted}" for each in ("orders", "complex_orders")
            )
            ways.append(f"{party.order} IN ({refs})")
        return f"({' OR '.join(ways) or '1 = 0'})"

    def among(self, sql: str, kind: str) -> str:
        """The condition that a value is among one kind of the filters' names, such as `participants`."""
        names = {f"{kind}_{number}": name for number, name in enumerate(getattr(self.filters, kind))}
        self._values |= names
        return f"{sql} IN ({', '.join(f':{name}' for name in names)})" if names else "1 = 1"

    def rows(self, sql: str, **values: object) -> list[Any]:
        """With no ORDER BY and no values of its own, a statement may be answered for many days at once."""
        if values or _OF_TRADERS in sql or "ORDER BY" in sql:
            return self._tables.rows(sql, self._values_for(sql) | values)
        return self._tables.daily(sql, self._day, self._values)

    def stream(self, sql: str, **values: object) -> Iterator[Any]:
        return self._tables.stream(sql, self._values_for(sql) | values)

    def _values_for(self, sql: str) -> dict[str, object]:
        values = self._values | self._day._asdict()
        if _OF_TRADERS in sql:
            pasts = self._history.before(self).items()
            values[_OF_TRADERS] = {ref for ref, past in pasts if past.entry.trader in self.filters.traders}
        return values

    def whole(self, sql: str, **values: object) -> list[int]:
        """One row of counts and sums. The sum of no rows is 0."""
        return [int(value or 0) for value in self.rows(sql, **values)[0]]


def _in_series(column: str, condition: str) -> str:
    """A strategy is within a series, or a class, if one of its legs is."""
    return (
        f"{column} IN (SELECT series FROM series WHERE day = :day AND {condition} "
        f"UNION SELECT strategy FROM complex_legs WHERE day = :day AND {condition})"
    )


def count_where(condition: str) -> str:
    return f"count(*) FILTER (WHERE {condition})"


@lru_cache(maxsize=4096)
def ratio(part: int, whole: int, places: int) -> Decimal | None:
    """Rounded half away from zero; None where there is no whole."""
    if not whole:
        return None
    size = (2 * abs(part) * 10**places + whole) // (2 * whole)
    return Decimal(-size if part < 0 else size).scaleb(-places)


def percent(part: int, whole: int) -> Decimal | None:
    return ratio(100 * part, whole, 2)


def seconds(nanoseconds: int) -> Decimal | None:
    return ratio(nanoseconds, SECOND_NS, 3)


@lru_cache(maxsize=4096)
def dollars(cents: int | None) -> Decimal | None:
    return None if cents is None else Decimal(cents).scaleb(-2)
