"""Events as execution reports, each to the owner of the order and to nobody else."""

from collections.abc import Callable
from typing import Any, Final

from events.fix.message import join
from events.fix.requests import Request, is_multileg, response_level
from events.fix.values import CODES, read_legs
from events.vocabulary import events as e
from events.vocabulary.commands import BustTrade, Command
from events.vocabulary.coverage import Coverage
from events.vocabulary.refs import participant_of
from events.vocabulary.values import MILLISECOND_NS, Side
from exchange.core.state import State
from exchange.fix.journal import Row
from exchange.fix.order_status import (
    Ticket,
    Tickets,
    echoed,
    order_ticket,
    price_text,
    quote_ticket,
    return_address,
    ticket_key,
)
from exchange.fix.outbox import Post

_NO_FILL: Final = "32=0\x0131=0\x01"
# ExecType and OrdStatus, where a cancellation's are not 4 and 4.
_CANCELLATIONS: Final = {"session": ("4", "I"), "expired": ("C", "C")}
# ExecRestatementReason: the order has a new price, or the exchange has moved it.
_REPRICED: Final = "378=3\x01"
_MOVED: Final = "378=4\x01"
# TrdType. A block trade's is that of its auction.
_TRADE_TYPES: Final = {
    "book": "F", "exposure": "F", "gdo": "F", "legs": "F", "complex": "F", "opening": "O", "pip": "A", "block": "",
}  # fmt: skip
_SIDES: Final[tuple[Side, Side]] = ("buy", "sell")


class Reports:
    """Keeps the tickets up to date, and tells their owners. `find` and `find_trade` reach into the day's past."""

    def __init__(
        self,
        tickets: Tickets,
        post: Post,
        state: Callable[[], State],
        timestamp: Callable[[int], str],
        find: Callable[[str], Ticket | None],
        find_trade: Callable[[str], list[Any] | None],
    ) -> None:
        self._tickets, self._post, self._state, self._timestamp = tickets, post, state, timestamp
        self._find, self._find_trade = find, find_trade
        self._command: Command | None = None
        self._request: Request | None = None
        self._count = 0
        # Worked out when the first report needs them.
        self._exec_id_start = self._time = ""
        self._time_ms = -1
        # The complex orders of the step that is being reported, and the last of its legs' trades.
        self._stepping: list[Ticket] = []
        self._last_leg = 0
        # The kind of the block auction in each series, which its trades do not say.
        self._block_types = {
            symbol: CODES[series.auction.kind]
            for symbol, series in state().series.items()
            if series.auction is not None and series.pip is None
        }
        self._keeps_trades = False
        self.day = ""
        self.start_day()

    def start_day(self) -> None:
        self.day, self._time_ms = self._tickets.day.replace("-", ""), -1
        self._keeps_trades = self._state().revision.takes(BustTrade)

    def begin(self, command: Command, request: Request | None) -> None:
        """The events that follow are this command's own, since timers fire from a command of theirs."""
        self._command, self._request, self._count = command, request, 0

    def _exec_id(self, event: e.Event) -> str:
        if not self._count:
            self._exec_id_start = f"{self.day}-{event.seq}-"
        self._count += 1
        return f"{self._exec_id_start}{self._count}"

    def _body(self, ticket: Ticket, event: e.Event, exec_id: str, kind: str, status: str, more: str) -> str:
        at: int = event.at
        if at // MILLISECOND_NS != self._time_ms:
            self._time_ms, self._time = at // MILLISECOND_NS, self._timestamp(at)
        return ticket.report(exec_id, kind, status, self._time, more)

    def _report(self, ticket: Ticket, event: e.Event, kind: str, status: str, more: str, newer: str = "") -> str:
        """`newer` holds the fields that only dialect 2 has. Returns the ExecID."""
        exec_id, post, connection = self._exec_id(event), self._post, ticket.connection
        is_copied = ticket.participant in post.copies
        if not is_copied and not post.is_for(connection, ticket.participant):
            return exec_id
        body = self._body(ticket, event, exec_id, kind, status, more)
        if is_copied:
            self._copy(ticket, connection, ticket.in_dialect_2(body, newer))
            if not post.is_for(connection, ticket.participant):
                return exec_id
        link = post.online.get(connection)
        # Most reports can go straight out, without being taken apart again for their dialect.
        if link is None or not ticket.is_plain:
            post.report(connection, ticket.in_dialect_2(body, newer))
        elif connection in post.in_dialect_1:
            link.send("8", body)
        else:
            link.send("8", ticket.in_dialect_2(body, newer))
        return exec_id

    def _copy(self, ticket: Ticket, connection: str, report: str) -> None:
        self._post.copy(ticket.participant, connection, report.removeprefix(ticket.address))

    def _answer(self, ticket: Ticket, event: e.Event, kind: str, status: str, more: str) -> None:
        """A change goes to the order's connection, and to the owner's other one if that asked for it."""
        exec_id, request = self._report(ticket, event, kind, status, more), self._request
        if request is not None and request.connection != ticket.connection:
            body = ticket.in_dialect_2(self._body(ticket, event, exec_id, kind, status, more))
            address = return_address(request.message.fields)
            self._post.report(request.connection, address + body.removeprefix(ticket.address))

    def accepted(self, event: e.OrderAccepted) -> None:
        ticket = order_ticket(
            event.order, event.connection, event.series, event.side, event.qty, event.price, event.order_type,
            event.duration, event.account, event.expires_on, event.firm_account, event.inverted,
        )  # fmt: skip
        self._tickets.add(event.order, ticket)
        if self._request is not None and event.connection not in self._post.in_dialect_1:
            self._take_details(ticket, event, self._request)
        self._report(ticket, event, "0", "0", _NO_FILL)

    def _take_details(self, ticket: Ticket, event: e.OrderAccepted, request: Request) -> None:
        """What the order's message said, and the record does not."""
        fields, before = request.message.fields, (ticket.terms, ticket.echo)
        ticket.address = return_address(fields)
        # An auction's message also enters the initiator's own order, which is for another account.
        if fields.get("11") == ticket.cl_ord_id:
            if event.firm_account is None:
                ticket.echo += echoed(fields, "1", "1")
            if fields.get("47") in ("W", "X"):
                ticket.terms, ticket.is_plain = f"{ticket.terms[:-2]}{fields['47']}\x01", False
            if is_multileg(request.message) and ticket.legs is not None:
                ticket.take_legs(read_legs(request.message))
        if ticket.address or ticket.legs is not None or before != (ticket.terms, ticket.echo):
            self._tickets.changed(ticket.ref)

    def carried(self, event: e.OrderCarried) -> None:
        """Its ticket is there already, unless the day is being read from the record."""
        if self._tickets.get(event.order) is None:
            ticket = order_ticket(
                event.order, "", event.series, event.side, event.qty, event.price, "limit", "gtc", event.account,
                event.expires_on, event.firm_account, False,
            )  # fmt: skip
            self._tickets.add(event.order, ticket)
            ticket.leaves, ticket.filled_qty = event.leaves, event.qty - event.leaves
            ticket.filled_cents = ticket.filled_qty * event.price

    def exposed(self, event: e.OrderExposed) -> None:
        self._moved(event, event.order, "P", "exposed")

    def held(self, event: e.OrderHeld) -> None:
        self._moved(event, event.order, "Q", "directed")

    def routed(self, event: e.OrderRouted) -> None:
        self._moved(event, event.order, "L", "routed")

    def rested(self, event: e.OrderRested) -> None:
        self._moved(event, event.order, "", "booked")

    def in_pip(self, event: e.PipStarted) -> None:
        self._moved(event, event.order, "", "in_pip")

    def _moved(self, event: e.Event, ref: str, away_status: str, text: str) -> None:
        """Its owner is told when an order is exposed, directed or routed, and when it is so no longer."""
        ticket = self._tickets.get(ref)
        if ticket is not None and (away_status or ticket.away_status):
            ticket.away_status = away_status
            self._report(ticket, event, "D", ticket.status, f"{_NO_FILL}58={text}\x01", _MOVED)

    def converted(self, event: e.OrderConverted) -> None:
        ticket = self._tickets.of(event.order)
        ticket.price = event.price
        self._report(ticket, event, "D", ticket.status, f"{_NO_FILL}58=converted\x01", _REPRICED)

    def _next_in_chain(self, ticket: Ticket) -> str:
        """Gives the order the ClOrdID of the request that changes it, and returns the OrigClOrdID field."""
        if self._request is None or self._request.message.type not in ("F", "G", "AC"):
            return ""
        message, previous = self._request.message, ticket.cl_ord_id
        if message.type != "F":
            self._tickets.rename(ticket, message.fields["11"])
        ticket.cl_ord_id = message.fields["11"]
        return f"41={previous}\x01"

    def modified(self, event: e.OrderModified) -> None:
        ticket = self._tickets.of(event.order)
        ticket.qty, ticket.leaves = event.qty, event.leaves
        ticket.price = None if event.price is None else ticket.sign * event.price
        if not event.keeps_place:
            ticket.away_status = ""
        # In FIX 4.2, partly filled takes precedence over replaced.
        self._answer(ticket, event, "5", "1" if ticket.filled_qty else "5", self._next_in_chain(ticket) + _NO_FILL)

    def cancelled(self, event: e.OrderCancelled) -> None:
        key = ticket_key(event.order, event.series, event.side)
        ticket = self._tickets.get(key)
        if ticket is None:
            return
        kind, status = _CANCELLATIONS.get(event.reason, ("4", "4"))
        ticket.leaves, ticket.ended = 0, status
        more = f"{_NO_FILL}58={event.reason}\x01"
        if event.reason == "requested":
            cl_ord_id = ticket.cl_ord_id
            self._answer(ticket, event, kind, status, self._next_in_chain(ticket) + more)
            # Kept under the ClOrdID that gave it its terms, by which a duplicate is recognised.
            ticket.cl_ord_id = cl_ord_id
        elif event.reason == "session" and not self._is_up(ticket.connection):
            body = self._body(ticket, event, self._exec_id(event), kind, status, more)
            self._post.keep(ticket.ref, ticket.in_dialect_2(body))
            self._copy(ticket, ticket.connection, ticket.in_dialect_2(body))
        else:
            self._report(ticket, event, kind, status, more)
        self._tickets.finish(key, ticket)

    def _is_up(self, connection: str) -> bool:
        known = self._state().connections.get(connection)
        return known is not None and known.live

    def notice_delivered(self, event: e.NoticeDelivered) -> None:
        for body in self._post.take(event.order):
            self._post.tell(event.connection, "8", body)

    def block_started(self, event: e.BlockStarted) -> None:
        self._block_types[event.series] = CODES[event.mechanism]

    def trade(self, event: e.Trade) -> None:
        trade_type = _TRADE_TYPES[event.origin] or self._block_types[event.series]
        fill, newer = f"32={event.qty}\x0131={price_text(event.price)}\x01", f"828={trade_type}\x01"
        bought = self._trade_side(event, event.buy, "buy", event.buy_leaves, fill, newer)
        sold = self._trade_side(event, event.sell, "sell", event.sell_leaves, fill, newer)
        if self._keeps_trades:
            content = (event.series, event.qty, event.price, bought, sold)
            self._tickets.trades.put(self._tickets.day, trade_name(event.trade_id), content)
        if self._stepping and event.trade_id == self._last_leg:
            for ticket in self._stepping:
                self._settle(ticket.ref, ticket)
            self._stepping = []

    def _trade_side(self, event: e.Trade, ref: str, side: Side, leaves: int, fill: str, newer: str) -> Row:
        """Returns what a correction would need to know of this side."""
        series, qty, price = event.series, event.qty, event.price
        key = ticket_key(ref, series, side)
        # What is left of a GDO lapses with its one trade.
        if key != ref and ref.endswith("#gdo"):
            leaves = 0
        ticket = self._tickets.get(key) or self._stand_in(ref, series, side, price, qty + leaves)
        newer += _liquidity(side, event.aggressor)
        leg = None if ticket.legs is None else ticket.leg_in(series)
        if leg is None:
            exec_id = self._fill(ticket, event, qty, price, leaves, fill, newer)
            self._settle(key, ticket)
        else:
            exec_id = self._fill(ticket.as_leg(leg, side, leaves), event, qty, price, leaves, fill, newer)
            leg.filled_qty += qty
            leg.filled_cents += qty * price
        return ref, ticket.connection, ticket.cl_ord_id, exec_id

    def complex_trade(self, event: e.ComplexTrade) -> None:
        """The strategy's fill comes first. Its ticket must outlast the legs' trades, which follow."""
        self._last_leg = event.last_trade_id
        for side, ref, leaves in (
            (_SIDES[0], event.buy, event.buy_leaves),
            (_SIDES[1], event.sell, event.sell_leaves),
        ):
            if ref is not None and leaves is not None:
                ticket = self._tickets.of(ref)
                price = ticket.sign * event.price
                fill, newer = join((32, event.qty), (31, price_text(price))), _liquidity(side, event.aggressor)
                self._fill(ticket, event, event.qty, price, leaves, fill, f"828=F\x01{newer}")
                self._stepping.append(ticket)

    def route_returned(self, event: e.RouteReturned) -> None:
        if event.qty and event.price is not None:
            ticket = self._tickets.of(event.order)
            ticket.away_status = ""
            fill = join((32, event.qty), (31, price_text(event.price)), (30, event.venue))
            self._fill(ticket, event, event.qty, event.price, event.leaves, fill, "")
            self._settle(ticket.ref, ticket)

    def _fill(
        self, ticket: Ticket, event: e.Event, qty: int, price: int, leaves: int, fill: str, newer: str
    ) -> str:
        ticket.leaves = leaves
        ticket.filled_qty += qty
        ticket.filled_cents += qty * price
        kind = "1" if leaves else "2"
        return self._report(ticket, event, kind, kind if leaves else ticket.status, fill, newer)

    def _settle(self, key: str, ticket: Ticket) -> None:
        if ticket.leaves:
            self._tickets.changed(key)
        else:
            self._tickets.finish(key, ticket)

    def _stand_in(self, ref: str, series: str, side: Side, price: int, size: int) -> Ticket:
        """For a GDO, or a quote from before the gateway's time: its report goes where the maker's quotes go."""
        maker = participant_of(ref)
        quote = self._tickets.get(ticket_key(f"{maker}#quote", series, side))
        if quote is not None:
            return quote_ticket(ref, quote.connection, quote.cl_ord_id, series, side, price, size)
        own = [each.name for each in self._state().connections.values() if each.participant == maker]
        connection = max(own, key=self._post.online.__contains__, default="")
        return quote_ticket(ref, connection, "NONE", series, side, price, size)

    def busted(self, event: e.TradeBusted) -> None:
        self._correct(event, event.trade_id, None)

    def adjusted(self, event: e.TradeAdjusted) -> None:
        self._correct(event, event.trade_id, event.price)

    def _correct(self, event: e.Event, trade_id: int, new_price: int | None) -> None:
        """E1 changes no order, so only what has been filled changes: its size by a bust, its cost by either."""
        name = trade_name(trade_id)
        trade = self._find_trade(name)
        if trade is None:
            raise LookupError(f"trade {trade_id} was corrected, but is not in the day's record")
        series, qty, price = trade[:3]
        less_qty, shown = (qty, price) if new_price is None else (0, new_price)
        less_cents, told = qty * (price - (new_price or 0)), []
        for side, (ref, connection, cl_ord_id, exec_ref) in zip(_SIDES, trade[3:], strict=True):
            key = ticket_key(ref, series, side)
            ticket = self._find(ref) if key == ref else self._tickets.get(key)
            # A quote that has been replaced since is shown as if this fill had been all of it.
            if ticket is None or (key != ref and (ticket.cl_ord_id != cl_ord_id or ticket.filled_qty < qty)):
                ticket = view = quote_ticket(ref, connection, cl_ord_id, series, side, price, qty)
                ticket.leaves, ticket.filled_qty, ticket.filled_cents = 0, qty - less_qty, qty * price - less_cents
            else:
                view = _take_back(ticket, series, side, less_qty, less_cents)
                self._settle(key, ticket)
            exec_id = self._exec_id(event)
            fill = join((32, qty), (31, price_text(shown)), (19, exec_ref))
            transaction = "1" if new_price is None else "2"
            body = view.report(exec_id, view.exec_type, view.status, self._timestamp(event.at), fill, transaction)
            self._post.report(view.connection or connection, view.in_dialect_2(body))
            self._copy(view, view.connection or connection, view.in_dialect_2(body))
            # FIX 4.2 has a further correction refer to this one.
            told.append((ref, connection, cl_ord_id, exec_id))
        self._tickets.trades.put(self._tickets.day, name, (series, qty, shown, *told))

    def quote_accepted(self, event: e.QuoteAccepted) -> None:
        ref, connection = f"{event.participant}#quote", getattr(self._command, "connection", "")
        request, quote_id, address = self._request, "NONE", ""
        if request is not None:
            quote_id, address = request.message.fields["117"], return_address(request.message.fields)
        for side, price, qty in ((_SIDES[0], event.bid, event.bid_qty), (_SIDES[1], event.ask, event.ask_qty)):
            key = ticket_key(ref, event.series, side)
            ticket = quote_ticket(ref, connection, quote_id, event.series, side, price, qty)
            ticket.address = address
            self._tickets.add(key, ticket)
            self._tickets.changed(key)
        # Here, so that it comes before any fill. A MassQuote has one answer, after all its entries.
        if request is not None and request.message.type == "S" and response_level(request.message) == 2:
            body = f"117={quote_id}\x01297=0\x01"
            if connection not in self._post.in_dialect_1:
                body = address + body
            self._post.online[connection].send("b", body)

    def quote_returned(self, event: e.QuoteReturned) -> None:
        if ticket := self._tickets.get(ticket_key(f"{event.participant}#quote", event.series, event.side)):
            ticket.qty, ticket.leaves = ticket.filled_qty + event.qty, event.qty

    def quote_withdrawn(self, event: e.QuoteWithdrawn) -> None:
        """Each side is reported as cancelled, but not at the close, nor to the connection that asked."""
        asker = None if self._request is None or event.reason != "requested" else self._request.connection
        for side in _SIDES:
            ticket = self._tickets.get(ticket_key(f"{event.participant}#quote", event.series, side))
            # The ticket stays, since a GDO's fill goes where the quote's would.
            if ticket is not None and ticket.leaves:
                ticket.leaves, ticket.ended = 0, "4"
                if event.reason != "end_of_day" and ticket.connection != asker:
                    self._report(ticket, event, "4", "4", f"{_NO_FILL}58={event.reason}\x01")

    def quotes_pulled(self, event: e.QuotesPulled) -> None:
        body = join((297, 3), (311, event.underlying), (9725, event.reason), (58, "protection"))
        for connection in self._post.trading(event.participant):
            self._post.tell(connection, "b", body)


def trade_name(trade_id: int) -> str:
    # Of one width, so that the archive only ever grows at its end.
    return str(trade_id).zfill(10)


def _liquidity(side: Side, aggressor: Side | None) -> str:
    """At an opening, neither side adds or removes any."""
    return "" if aggressor is None else "9730=R\x01" if side == aggressor else "9730=A\x01"


def _take_back(ticket: Ticket, series: str, side: Side, qty: int, cents: int) -> Ticket:
    """Returns the ticket to report. A leg's correction leaves the strategy's units as they were."""
    leg = ticket.leg_in(series)
    if leg is None:
        ticket.filled_qty -= qty
        ticket.filled_cents = ticket.filled_cents - cents if ticket.filled_qty else 0
        return ticket
    leg.filled_qty -= qty
    leg.filled_cents -= cents
    return ticket.as_leg(leg, side, ticket.leaves * abs(leg.ratio))


HANDLERS: Final[dict[type[e.Event], Callable[[Reports, Any], None]]] = {
    e.OrderAccepted: Reports.accepted,
    e.OrderCarried: Reports.carried,
    e.OrderRested: Reports.rested,
    e.OrderModified: Reports.modified,
    e.OrderConverted: Reports.converted,
    e.OrderCancelled: Reports.cancelled,
    e.OrderExposed: Reports.exposed,
    e.OrderHeld: Reports.held,
    e.OrderRouted: Reports.routed,
    e.PipStarted: Reports.in_pip,
    e.BlockStarted: Reports.block_started,
    e.RouteReturned: Reports.route_returned,
    e.Trade: Reports.trade,
    e.ComplexTrade: Reports.complex_trade,
    e.TradeBusted: Reports.busted,
    e.TradeAdjusted: Reports.adjusted,
    e.QuoteAccepted: Reports.quote_accepted,
    e.QuoteReturned: Reports.quote_returned,
    e.QuoteWithdrawn: Reports.quote_withdrawn,
    e.QuotesPulled: Reports.quotes_pulled,
    e.NoticeDelivered: Reports.notice_delivered,
}
COVERAGE = (Coverage("origins", _TRADE_TYPES),)
