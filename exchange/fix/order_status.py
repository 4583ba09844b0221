"""What a client is told of each order and quote side: its ClOrdID, its connection, its fills and its end."""

from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from typing import Any, Final

from mypy_extensions import mypyc_attr

from events.fix.message import Fields, join
from events.fix.values import CODES, Leg, average_price, series_fields
from events.vocabulary.refs import participant_of
from events.vocabulary.values import Side, format_price, is_strategy, osi_root, split_legs
from exchange.core.book import Order
from exchange.core.state import State
from exchange.fix import tables
from exchange.fix.journal import Archive, Journal, Row, pack, unpack

# The OrdStatus of an order that stands somewhere other than the book.
AWAY_FROM_BOOK: Final = {"exposed": "P", "guaranteed": "P", "held": "Q", "routed": "L"}
# An answer goes back the way that its request came: each tag of the answer, with the request's tag that fills it.
_RETURN_ADDRESS: Final = (
    ("50", "57"), ("57", "50"), ("115", "128"), ("116", "129"), ("128", "115"), ("129", "116"),
    ("142", "143"), ("143", "142"), ("144", "145"), ("145", "144"),
)  # fmt: skip
_ADDRESS_TAGS: Final = tuple(source for _, source in _RETURN_ADDRESS)
_ALIASES_IN_A_PAGE: Final = 1000

price_text: Final = lru_cache(maxsize=4096)(format_price)


class LegFills:
    """One leg of a complex order, as it was sent, and what it has traded."""

    def __init__(self, series: str, ratio: int, ref_id: str, filled_qty: int = 0, filled_cents: int = 0) -> None:
        self.series, self.ratio, self.ref_id = series, ratio, ref_id
        self.filled_qty, self.filled_cents = filled_qty, filled_cents

    def content(self) -> Row:
        return self.series, self.ratio, self.ref_id, self.filled_qty, self.filled_cents


# It refers to nothing that could refer back, so the garbage collector need not walk a large book.
@mypyc_attr(acyclic=True)
class Ticket:
    """A complex order's side, price and legs are as its owner sent them, and not in normal form."""

    __slots__ = (
        "address", "away_status", "cl_ord_id", "connection", "echo", "ended", "filled_cents", "filled_qty",
        "is_plain", "leaves", "legs", "participant", "price", "qty", "ref", "series", "side", "sign", "terms",
    )  # fmt: skip

    def __init__(
        self, ref: str, connection: str, series: str, side: Side, terms: str, price: int | None, qty: int
    ) -> None:
        participant, _, self.cl_ord_id = ref.partition(":")
        self.participant = participant if self.cl_ord_id else participant_of(ref)
        self.ref, self.connection, self.series, self.side = ref, connection, series, side
        # The fields that every report repeats.
        self.terms = terms
        self.price, self.qty, self.leaves = price, qty, qty
        # Less what has been busted, and at adjusted prices.
        self.filled_qty = self.filled_cents = 0
        # The OrdStatus of an order that is away from the book, and of one that was cancelled or expired.
        self.away_status = self.ended = ""
        # What dialect 2 adds to every report: in the header, and in the body.
        self.address = self.echo = ""
        # Whether dialect 1 has all the rest.
        self.is_plain = True
        self.legs: list[LegFills] | None = None
        # A net price in normal form, times this, is in the order's own terms.
        self.sign = 1

    @property
    def status(self) -> str:
        if self.leaves:
            return self.away_status or ("1" if self.filled_qty else "0")
        # Busted contracts do not return to the book, so the order is short of them for good.
        return self.ended or ("2" if self.filled_qty == self.qty else "4")

    @property
    def exec_type(self) -> str:
        """For a report that tells of no change in the order's state."""
        if self.leaves:
            return "1" if self.filled_qty else "0"
        return "4" if self.status == "I" else self.status

    @property
    def account(self) -> str | None:
        return f"\x01{self.echo}".partition("\x011=")[2].partition("\x01")[0] or None

    def all_series(self) -> list[str]:
        return [self.series] if self.legs is None else [leg.series for leg in self.legs]

    def report(self, exec_id: str, kind: str, status: str, time: str, more: str, transaction: str = "0") -> str:
        """The fields of both dialects. Written out for speed. Ids are printable, so none holds a separator."""
        filled = self.filled_qty
        price = "" if self.price is None else f"44={price_text(self.price)}\x01"
        return (
            f"37={self.ref}\x0111={self.cl_ord_id}\x0117={exec_id}\x0120={transaction}\x01"
            f"150={kind}\x0139={status}\x01{self.terms}38={self.qty}\x01{price}151={self.leaves}\x0114={filled}\x01"
            f"6={average_price(self.filled_cents, filled) if filled else '0'}\x0160={time}\x01{more}"
        )

    def in_dialect_2(self, report: str, more: str = "") -> str:
        whole = f"{self.address}{report}{more}{self.echo}"
        if self.legs is None:
            return whole
        legs = [
            join((600, leg.series), (623, abs(leg.ratio)), (624, 1 if leg.ratio > 0 else 2), (654, leg.ref_id))
            for leg in self.legs
        ]
        return f"{whole}442=3\x01555={len(legs)}\x01{''.join(legs)}"

    def leg_in(self, series: str) -> LegFills | None:
        for leg in self.legs or []:
            if leg.series == series:
                return leg
        return None

    def as_leg(self, leg: LegFills, side: Side, leaves: int) -> "Ticket":
        """The order as one of its legs shows it, in contracts of that series."""
        shown = series_fields(leg.series) + f"54={CODES[side]}\x01" + self.terms[self.terms.index("\x0140=") + 1 :]
        view = Ticket(self.ref, self.connection, leg.series, side, shown, None, self.qty * abs(leg.ratio))
        view.cl_ord_id, view.leaves, view.ended, view.is_plain = self.cl_ord_id, leaves, self.ended, False
        view.filled_qty, view.filled_cents = leg.filled_qty, leg.filled_cents
        view.address, view.echo = self.address, f"{self.echo}442=2\x01654={leg.ref_id}\x01"
        return view

    def take_legs(self, legs: Iterable[Leg]) -> None:
        self.legs = [LegFills(leg.series, leg.ratio, leg.ref_id) for leg in legs]

    def content(self) -> Row:
        legs = None if self.legs is None else [leg.content() for leg in self.legs]
        return (
            self.connection, self.series, self.side, self.terms, self.price, self.qty,
            self.cl_ord_id, self.filled_qty, self.filled_cents, self.ended,
            self.address, self.echo, self.is_plain, legs, self.sign,
        )  # fmt: skip


def _from_content(ref: str, content: list[Any]) -> Ticket:
    """With nothing left. For a live order, the reducer's state says what is."""
    ticket = Ticket(ref, content[0], content[1], content[2], content[3], content[4], content[5])
    ticket.cl_ord_id, ticket.filled_qty, ticket.filled_cents, ticket.ended = content[6:10]
    ticket.address, ticket.echo, ticket.is_plain, legs, ticket.sign = content[10:]
    ticket.leaves, ticket.legs = 0, None if legs is None else [LegFills(*leg) for leg in legs]
    return ticket


@lru_cache(maxsize=4096)
def terms(series: str, side: Side, order_type: str, duration: str, account: str, dated: bool) -> str:
    named = join((55, osi_root(split_legs(series)[0][0])), (167, "MLEG")) if is_strategy(series) else None
    return (named or series_fields(series)) + join(
        (54, CODES[side]), (40, CODES[order_type]), (59, "6" if dated else CODES[duration]), (47, CODES[account])
    )


def order_ticket(
    ref: str, connection: str, series: str, side: Side, qty: int, price: int | None, order_type: str,
    duration: str, account: str, expires_on: date | None, firm_account: str | None, inverted: bool,
) -> Ticket:  # fmt: skip
    """From what the record says of an order."""
    if inverted:
        side, price = "sell" if side == "buy" else "buy", None if price is None else -price
    shown = terms(series, side, order_type, duration, account, expires_on is not None)
    ticket = Ticket(ref, connection, series, side, shown, price, qty)
    if firm_account is not None:
        ticket.echo = f"1={firm_account}\x01"
    if expires_on is not None:
        ticket.echo += f"432={expires_on:%Y%m%d}\x01"
    if is_strategy(series):
        sign = ticket.sign = -1 if inverted else 1
        ticket.is_plain = False
        ticket.take_legs(
            [Leg(name, sign * ratio, str(n)) for n, (name, ratio) in enumerate(split_legs(series), 1)]
        )
    return ticket


def quote_ticket(
    ref: str, connection: str, quote_id: str, series: str, side: Side, price: int | None, qty: int
) -> Ticket:
    shown = terms(series, side, "limit", "day", "market_maker", False)
    ticket = Ticket(ref, connection, series, side, shown, price, qty)
    ticket.cl_ord_id = quote_id
    return ticket


def ticket_key(ref: str, series: str, side: Side) -> str:
    """An order's is its reference. A market maker's quotes share one reference, so theirs say more."""
    return ref if ":" in ref else f"{ref} {series} {side}"


def echoed(fields: Fields, tag: str, source: str) -> str:
    """Only printable text is echoed, since a report may have to wait in a column of text."""
    value = fields.get(source, "")
    return f"{tag}={value}\x01" if value and value.isprintable() else ""


def return_address(fields: Fields) -> str:
    if fields.keys().isdisjoint(_ADDRESS_TAGS):
        return ""
    return "".join([echoed(fields, tag, source) for tag, source in _RETURN_ADDRESS])


class Aliases:
    """The ClOrdIDs that the day's replacements have used, each with its order. The reducer knows none of them.

    Every new id is checked here, so they belong in memory. After a start they are loaded a page with each
    question, and until the last page is in, the store is asked as well.
    """

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._known: dict[str, str] = {}
        self._loaded_to: str | None = ""

    def get(self, alias: str) -> str | None:
        if self._loaded_to is not None:
            page = self._journal.page(tables.fix_aliases, self._loaded_to, _ALIASES_IN_A_PAGE)
            self._loaded_to = page[-1][0] if len(page) == _ALIASES_IN_A_PAGE else None
            if self._loaded_to is not None and alias.isprintable():
                page += filter(None, [self._journal.find(tables.fix_aliases, alias)])
            for name, ref in page:
                self._known.setdefault(name, ref)
        return self._known.get(alias)

    def add(self, alias: str, ref: str) -> None:
        self._known[alias] = ref
        self._journal.put(tables.fix_aliases, (alias, ref))

    def clear(self) -> None:
        self._known, self._loaded_to = {}, None
        self._journal.clear(tables.fix_aliases)


class Tickets:
    """Most live tickets can be read off the reducer's state, so only those that say more are stored.

    After a start, a resting order's ticket is made when it is first wanted, so that a deep book does not hold up a
    takeover. By then a command may have changed the order's size or price, but its event sets those anyway.
    """

    def __init__(self, journal: Journal, day: str) -> None:
        self._journal, self.day = journal, day
        self._live: dict[str, Ticket] = {}
        self._unmade: dict[str, Order] = {}
        self._unmade_contents: dict[str, bytes] = {}
        self.aliases = Aliases(journal)
        self.done = Archive(journal, tables.fix_done_orders)
        # Who was told of each trade, and under which ExecID. The reducer keeps no trades.
        self.trades = Archive(journal, tables.fix_trades)
        self._stored: set[str] = set()
        self._changed: set[str] = set()

    def restore(self, state: State) -> None:
        contents: dict[str, bytes] = dict(self._journal.rows(tables.fix_live_tickets))
        self._unmade, self._unmade_contents, self._stored = dict(state.orders), contents, set(contents)
        for key in contents.keys() - state.orders.keys():
            quote, content = _standing_quote(state, key), contents.pop(key)
            if quote is None:
                self._changed.add(key)
            else:
                ticket = self._live[key] = _brought_up_to(quote, content)
                ticket.qty = ticket.filled_qty + ticket.leaves
        for ref, order in state.orders.items():
            if order.status != "resting" or (order.leaves != order.qty and ref not in contents):
                _note_standing(self.of(ref), order, ref in self._stored)
        if released := self._journal.rows(tables.fix_tickets):
            self._journal.clear(tables.fix_tickets)
            for key, *row in released:
                if found := self.get(key) or _standing_quote(state, key):
                    found.connection, found.cl_ord_id, found.filled_qty, found.filled_cents = row
                    found.qty = found.filled_qty + found.leaves
                    self._live[key] = found
                    self._changed.add(key)

    def get(self, key: str) -> Ticket | None:
        """The ticket of a live order or a quote side."""
        ticket = self._live.get(key)
        if ticket is None and key in self._unmade:
            ticket, content = _from_order(self._unmade.pop(key)), self._unmade_contents.pop(key, None)
            ticket = self._live[key] = ticket if content is None else _brought_up_to(ticket, content)
        return ticket

    def of(self, ref: str) -> Ticket:
        ticket = self.get(ref)
        if ticket is None:
            raise LookupError(f"{ref} has no ticket")
        return ticket

    def all(self) -> dict[str, Ticket]:
        for ref in list(self._unmade):
            self.get(ref)
        return self._live

    def add(self, key: str, ticket: Ticket) -> None:
        self._live[key] = ticket

    def done_on(self, day: str, ref: str) -> Ticket | None:
        content = self.done.get(day, ref) if ref.isprintable() else None
        return None if content is None else _from_content(ref, content)

    def recalled(self, ref: str) -> Ticket | None:
        """As `done_on`, without asking the store."""
        content = self.done.remembered(self.day, ref)
        return None if content is None else _from_content(ref, content)

    def rename(self, ticket: Ticket, cl_ord_id: str) -> None:
        ticket.cl_ord_id = cl_ord_id
        self.aliases.add(f"{ticket.participant}:{cl_ord_id}", ticket.ref)
        self._changed.add(ticket.ref)

    def changed(self, key: str) -> None:
        self._changed.add(key)

    def finish(self, key: str, ticket: Ticket) -> None:
        """An order goes to the archive. A quote side is of no more interest."""
        self._live.pop(key, None)
        if key in self._stored:
            self._changed.add(key)
        if key == ticket.ref:
            self.done.put(self.day, key, ticket.content())

    def start_day(self, day: str) -> None:
        """Frees the old day's ClOrdIDs, but for those that carried orders now go by."""
        self.day = day
        self.aliases.clear()
        for key, ticket in list(self.all().items()):
            if ":" not in key:
                self.finish(key, ticket)
            elif ticket.cl_ord_id != key.partition(":")[2]:
                self.rename(ticket, ticket.cl_ord_id)

    def note_changes(self) -> None:
        self.done.note_changes()
        self.trades.note_changes()
        if not self._changed:
            return
        kept = {key: self._live[key] for key in self._changed if key in self._live}
        gone = (self._changed - kept.keys()) & self._stored
        self._journal.delete(tables.fix_live_tickets, *gone)
        self._journal.put(tables.fix_live_tickets, *[(key, pack(each.content())) for key, each in kept.items()])
        self._stored -= gone
        self._stored.update(kept)
        self._changed = set()


def _brought_up_to(now: Ticket, content: bytes) -> Ticket:
    """The stored ticket, with what the reducer's state says of it."""
    ticket = _from_content(now.ref, unpack(content))
    ticket.price, ticket.qty, ticket.leaves = now.price, now.qty, now.leaves
    return ticket


def _standing_quote(state: State, key: str) -> Ticket | None:
    """The quote side as the reducer has it, if the key is a quote side's and it has."""
    if ":" in key:
        return None
    ref, symbol, side_name = key.split()
    if symbol not in state.series:
        return None
    side = state.series[symbol].sides["buy" if side_name == "buy" else "sell"]
    if quote := side.quotes.get(participant_of(ref)):
        return quote_ticket(ref, "", "", symbol, side.name, quote.price, quote.leaves)
    if gdo := side.gdos.get(participant_of(ref)):
        return quote_ticket(ref, "", "", symbol, side.name, gdo.pending_price, gdo.pending_qty)
    return None


def _from_order(order: Order) -> Ticket:
    ticket = order_ticket(
        order.ref, order.connection, order.series, order.side, order.qty, order.price, order.order_type,
        order.duration, order.account, order.expires_on, order.firm_account, order.inverted,
    )  # fmt: skip
    ticket.leaves = order.leaves
    return ticket


def _note_standing(ticket: Ticket, order: Order, is_stored: bool) -> None:
    """What must be read before any command changes the order."""
    ticket.away_status = AWAY_FROM_BOOK.get(order.status, "")
    # Fills from before the gateway knew the order, as on a day recorded from a file, count at its limit.
    if not is_stored:
        ticket.filled_qty = order.qty - order.leaves
        ticket.filled_cents = ticket.filled_qty * (ticket.price or 0)
        for leg in ticket.legs or []:
            leg.filled_qty = ticket.filled_qty * abs(leg.ratio)
