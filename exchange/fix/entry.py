"""What the gateway checks of a request from its own memory, before the reducer sees it."""

from collections.abc import Callable, Iterable
from datetime import date
from typing import Final

from events.fix.message import Fields, Message
from events.fix.requests import (
    NO_EXPOSURE,
    Request,
    cancel_scopes,
    commands_of,
    is_multileg,
    quote_entries,
    read_firm_account,
    read_side,
)
from events.fix.scopes import Listings, Scope
from events.fix.values import (
    COMPLEX_SIDES,
    DURATIONS,
    ORDER_TYPES,
    ROUTINGS,
    Refusal,
    fits_series,
    is_number,
    read_account,
    read_date,
    read_legs,
    read_price,
    read_quantity,
)
from events.vocabulary import commands as c
from exchange.core.book import Order
from exchange.core.state import State
from exchange.fix.auctions import Auctions
from exchange.fix.order_status import Ticket, Tickets

# The messages that enter an order, each with the tag that holds the order's ClOrdID.
NEW_ORDER_TAGS: Final = {"D": "11", "AB": "11", "UP": "11", "UI": "11", "UA": "9701"}


class Entry:
    def __init__(self, tickets: Tickets, auctions: Auctions, state: Callable[[], State]) -> None:
        self._tickets, self._auctions, self._state = tickets, auctions, state
        self.instruments = Instruments(state)

    def order_id(self, participant: str, cl_ord_id: str) -> str:
        name = f"{participant}:{cl_ord_id}"
        ref = self._tickets.aliases.get(name) or name
        # A ClOrdID that has been replaced names a live order no longer. Any other is the reducer's to reject.
        ticket = self._tickets.get(ref)
        if ticket is not None and ticket.cl_ord_id != cl_ord_id:
            raise Refusal("unknown_order")
        return ref.partition(":")[2]

    def directed_order(self, ep: str, directed_id: str) -> str | None:
        return self._auctions.directed_order(ep, directed_id)

    def commands(self, request: Request) -> list[c.Command]:
        """Raises Refusal for a message that no command can express."""
        commands = commands_of(request, self)
        first, message = commands[0], request.message
        if type(first) is c.ModifyOrder:
            self._check_replacement(request, first)
        elif message.type in NEW_ORDER_TAGS:
            self._check_unused(request, NEW_ORDER_TAGS[message.type])
            if message.type == "UP":
                self._check_unused(request, "9701")
            elif type(first) is c.ImprovementOrder:
                self._check_side(first, message.fields)
        elif type(first) is c.SetProtection:
            self.instruments.check_scope(message.fields, Scope(first.underlying, None))
        elif type(first) is c.CancelAll:
            self.instruments.check_cancel(message)
            return commands
        fields = message.fields
        if ("231" in fields or "614" in fields or "436" in fields) and type(first) is not c.CancelOrder:
            self.instruments.check_multipliers(message, commands, self._held(request, first))
        return commands

    def _held(self, request: Request, command: c.Command) -> list[str]:
        """The series of the order that a replacement is for."""
        if not isinstance(command, c.ModifyOrder):
            return []
        ticket = self._tickets.get(f"{request.participant}:{command.order_id}")
        return [] if ticket is None else ticket.all_series()

    def _check_unused(self, request: Request, tag: str) -> None:
        """The reducer knows an order by its first ClOrdID, so the later ones are guarded here."""
        if self._tickets.aliases.get(f"{request.participant}:{request.message.fields[tag]}") is not None:
            raise Refusal("duplicate_id")

    def _check_replacement(self, request: Request, change: c.ModifyOrder) -> None:
        state, message = self._state(), request.message
        self._check_unused(request, "11")
        if f"{request.participant}:{message.fields['11']}" in state.used_ids.refs:
            raise Refusal("duplicate_id")
        order = state.orders.get(f"{request.participant}:{change.order_id}")
        # Only price and size can be replaced. To take the rest silently would leave the sender mistaken.
        if order is not None:
            ticket = self._tickets.of(order.ref)
            if _changes_terms(order, message.fields) or not _is_for(ticket, message):
                raise Refusal("not_modifiable")
            if "1" in message.fields and _changes_account(order, ticket, request):
                raise Refusal("not_modifiable")

    def _check_side(self, order: c.ImprovementOrder, fields: Fields) -> None:
        """The auction gives the order its side. A late one may meet the next auction, going the other way."""
        listed = self._state().series.get(order.series)
        auction = None if listed is None else listed.auction
        if fields.get("54", "7") != "7" and auction is not None and read_side(fields) != auction.primary.side:
            raise Refusal("invalid_side")


def _changes_terms(order: Order, fields: Fields) -> bool:
    # A BOX-Top or market-on-opening order may have become a limit order without its owner's knowledge.
    types = {order.order_type, *(("box_top", "market_on_opening") if order.order_type == "limit" else ())}
    # GTC and GTD are one duration, told apart by the date.
    dated = fields.get("59") == "6" or "432" in fields
    # Alone, CustomerOrFirm cannot tell a market maker from a broker-dealer.
    account = read_account(fields)
    return (
        ("59" in fields and DURATIONS[fields["59"]] != order.duration)
        or ("47" in fields and account != order.account)
        or ("204" in fields and "47" not in fields and (account == "customer") != _is_public(order))
        or ("7906" in fields and _changes_routing(order, fields["7906"]))
        or ("40" in fields and ORDER_TYPES[fields["40"]] not in types)
        or ("432" in fields and read_date(fields["432"]) != order.expires_on)
        or ("59" in fields and dated != (order.expires_on is not None))
        or "126" in fields
    )


def _changes_account(order: Order, ticket: Ticket, request: Request) -> bool:
    fields = request.message.fields
    if ticket.account is not None:
        return fields["1"] != ticket.account
    # No account is kept for an auction's guarantee, nor was one for an order carried from a revision-1 day.
    is_known = order.role not in ("primary", "contra") and order.duration != "gtc"
    return is_known and read_firm_account(request, fields) is not None


def _is_public(order: Order) -> bool:
    return order.account in ("customer", "professional")


def _changes_routing(order: Order, code: str) -> bool:
    if order.role == "complex":
        return (code != NO_EXPOSURE) != order.expose
    return ROUTINGS.get(code) != order.routing


def _is_for(ticket: Ticket, message: Message) -> bool:
    """Whether all that a message says of a series, legs and side is true of this order."""
    fields = message.fields
    if "54" in fields and COMPLEX_SIDES.get(fields["54"]) != ticket.side:
        return False
    if ticket.legs is None:
        return not is_multileg(message) and fits_series(fields, ticket.series)
    own = sorted([(leg.series, leg.ratio) for leg in ticket.legs])
    return "555" not in fields or own == sorted([(leg.series, leg.ratio) for leg in read_legs(message)])


def restates(ticket: Ticket, message: Message) -> bool:
    """Whether a message that enters an order could be the one that entered this order. It may raise Refusal."""
    fields = message.fields
    if fields.get("54") == "7":
        message = Message.of([(tag, value) for tag, value in fields.items() if tag != "54"])
    if not _is_for(ticket, message):
        return False
    # After a replacement, the first price and size are gone.
    if ticket.cl_ord_id != fields["11"]:
        return True
    is_limit = fields.get("40", "2") == "2" and "44" in fields and "9702" not in fields
    return read_quantity(fields["38"]) == ticket.qty and (not is_limit or read_price(fields["44"]) == ticket.price)


# Holds what a request says of its instruments against the listings. A log cannot, since it has no listings.


class Instruments:
    """A series that is not listed passes here, and is the reducer's to reject."""

    def __init__(self, state: Callable[[], State]) -> None:
        self._state = state
        self._listings, self._as_of = Listings({}), (date.min, 0)

    @property
    def listings(self) -> Listings:
        state = self._state()
        # Within a day, series are only ever added.
        if self._as_of != (state.date, len(state.series)):
            self._as_of = state.date, len(state.series)
            self._listings = Listings({name: each.option_class.underlying for name, each in state.series.items()})
        return self._listings

    def check_scope(self, fields: Fields, scope: Scope) -> list[str]:
        """Returns the scope's series. A symbol that is not listed is taken for an engine's filler."""
        listings = self.listings
        within = listings.within(scope)
        for tag in ("55", "311"):
            named = listings.named(fields.get(tag, "").strip().upper())
            if named and named is not within and not set(named).issuperset(within):
                raise Refusal("instrument_conflict")
        self.check_multiplier(fields.get("231"), within)
        return within

    def check_cancel(self, message: Message) -> None:
        for fields, scope in cancel_scopes(message):
            self.check_scope(fields, scope)

    def check_multipliers(self, message: Message, commands: list[c.Command], held: list[str]) -> None:
        """Of an order or of quotes. `held` are the series of the order that a replacement is for."""
        if message.type == "i":
            for entry, command in zip(quote_entries(message), commands, strict=True):
                for tag in ("231", "436"):
                    self.check_multiplier(entry.get(tag), [getattr(command, "series", "")])
            return
        series = [*held, getattr(commands[0], "series", "")]
        for leg in read_legs(message) if "555" in message.fields else []:
            self.check_multiplier(leg.multiplier, [leg.series])
            series.append(leg.series)
        self.check_multiplier(message.fields.get("231"), series)

    def check_multiplier(self, text: str | None, symbols: Iterable[str]) -> None:
        if text is not None:
            listed = self._state().series
            if not all(is_number(text, listed[each].multiplier) for each in symbols if each in listed):
                raise Refusal("instrument_conflict")
