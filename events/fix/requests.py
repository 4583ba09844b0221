"""Clients' messages as commands. The dictionary has checked their form; the reducer will judge the rest.

Nothing here knows the state of the exchange, so a message in a log reads as it did in the gateway.
"""

from collections.abc import Callable
from typing import Any, Final, Protocol

from events.errors import InputError
from events.fix.message import Fields, Message, entries
from events.fix.scopes import Breadth, Scope, read_scope
from events.fix.values import (
    COMPLEX_SIDES,
    DURATIONS,
    MECHANISMS,
    ORDER_TYPES,
    PIP,
    PRIMARY_TYPES,
    ROUTINGS,
    SIDES,
    Refusal,
    read_account,
    read_date,
    read_id,
    read_legs,
    read_price,
    read_quantity,
    read_series,
)
from events.input.words import parse_name
from events.vocabulary import commands as c
from events.vocabulary.revisions import Revision
from events.vocabulary.values import DAY_NS, MILLISECOND_NS, OrderType, Side, join_legs

# The reasons that the gateway can give from what it remembers, for a message that reads well here.
STATEFUL_REASONS: Final = frozenset(
    (
        "duplicate_id",
        "unknown_order",
        "not_modifiable",
        "instrument_conflict",
        "invalid_side",
        "stale",
        "needs_dialect_2",
        "internal_error",
    )
)
NO_EXPOSURE: Final = "6"

_SERIES_TAGS: Final = frozenset(("55", "48", "107", "167", "200", "205", "201", "202", "231"))
_QUOTE_TAGS: Final = _SERIES_TAGS | {"299", "132", "133", "134", "135"}
_CANCEL_TAGS: Final = _SERIES_TAGS | {"299", "309", "311"}
# By QuoteCancelType. Options are the only security type here, so a cancel by type (2) is for all quotes.
_QUOTE_BREADTHS: Final[dict[int, Breadth]] = {1: "series", 2: "all", 3: "class", 4: "all"}
# By MassCancelRequestType or MassStatusReqType. A firm's only party (8) is itself.
ORDER_BREADTHS: Final[dict[int, Breadth]] = {1: "series", 2: "class", 7: "all", 8: "all"}


class Request:
    """A message, with who sent it, when, and under which engine revision."""

    __slots__ = ("at", "connection", "message", "participant", "revision")

    def __init__(self, message: Message, connection: str, participant: str, at: int, revision: Revision) -> None:
        self.message = message
        self.connection = connection
        self.participant = participant
        self.at = at
        self.revision = revision


class Names(Protocol):
    """What a message cannot say for itself. Either method may raise Refusal."""

    def order_id(self, participant: str, cl_ord_id: str) -> str:
        """The first ClOrdID of the order that has this one."""

    def directed_order(self, ep: str, directed_id: str) -> str | None:
        """The reference of the order that an Executing Participant knows by this DirectedID."""


def commands_of(request: Request, names: Names) -> list[c.Command]:
    """One command, or one for each entry of a MassQuote or QuoteCancel. Raises Refusal if any cannot be made."""
    commands = READERS[request.message.type](request, request.message.fields, names)
    if not request.revision.is_latest:
        try:
            for command in commands:
                request.revision.check(command)
        except InputError:
            raise Refusal("needs_revision_2") from None
    return commands


def is_multileg(message: Message) -> bool:
    """BOX also takes a complex order as a NewOrderSingle with legs."""
    return message.type in ("AB", "AC") or "555" in message.fields or message.fields.get("167") == "MLEG"


def response_level(message: Message) -> int:
    """QuoteResponseLevel: 0 asks for no answer, 1 for one only where something is wrong, and 2 for one always."""
    return int(message.fields["301"]) if "301" in message.fields else 2


def _request_id(request: Request, text: str) -> str | None:
    checked = read_id(text)
    return checked if request.revision.is_latest or request.revision.takes(c.Quote, "request_id") else None


def read_firm_account(request: Request, fields: Fields) -> str | None:
    """No rule reads it, so one that the record cannot hold is no reason to refuse an order."""
    if "1" not in fields or not request.revision.takes(c.NewOrder, "firm_account"):
        return None
    try:
        return read_id(fields["1"])
    except Refusal:
        return None


def _new_order(request: Request, fields: Fields, names: Names) -> list[c.Command]:
    if is_multileg(request.message):
        return _complex_order(request, fields, names)
    order_type, duration = ORDER_TYPES.get(fields.get("40", "")), fields.get("59", "0")
    # An order lasts to the end of a day, and never to an ExpireTime.
    if (duration == "6" and "432" not in fields) or "126" in fields:
        raise Refusal("invalid_duration")
    routing = ROUTINGS.get(fields.get("7906", "3"))
    if routing is None:
        raise Refusal("not_allowed")
    order = c.NewOrder(
        at=request.at,
        connection=request.connection,
        order_id=read_id(fields["11"]),
        series=read_series(fields),
        side=read_side(fields),
        qty=read_quantity(fields["38"]),
        order_type=order_type,
        price=_limit(fields, order_type),
        duration=DURATIONS[duration],
        expires_on=read_date(fields["432"]) if "432" in fields else None,
        account=read_account(fields),
        routing=routing,
        directed_to=_executing_participant(fields) if fields.get("9303") == "O" else None,
        firm_account=read_firm_account(request, fields),
    )
    return [order]


def _complex_order(request: Request, fields: Fields, _: Names) -> list[c.Command]:
    order_type = ORDER_TYPES.get(fields.get("40", ""))
    # C2: it is never directed or routed, and it has no ISO form.
    if fields.get("9303") == "O" or fields.get("7906") == "2":
        raise Refusal("not_allowed")
    if "432" in fields or "126" in fields:
        raise Refusal("invalid_duration")
    order = c.ComplexOrder(
        at=request.at,
        connection=request.connection,
        order_id=read_id(fields["11"]),
        legs=join_legs([(leg.series, leg.ratio) for leg in read_legs(request.message)]),
        side=read_side(fields, COMPLEX_SIDES),
        qty=read_quantity(fields["38"]),
        order_type=order_type,
        price=_limit(fields, order_type),
        duration=DURATIONS[fields.get("59", "0")],
        account=read_account(fields),
        expose=fields.get("7906") != NO_EXPOSURE,
        firm_account=read_firm_account(request, fields),
    )
    return [order]


def _cancel(request: Request, fields: Fields, names: Names) -> list[c.Command]:
    cancel = c.CancelOrder(
        at=request.at,
        connection=request.connection,
        request_id=_request_id(request, fields["11"]),
        order_id=read_id(names.order_id(request.participant, fields["41"])),
    )
    return [cancel]


def _replace(request: Request, fields: Fields, names: Names) -> list[c.Command]:
    change = c.ModifyOrder(
        at=request.at,
        connection=request.connection,
        order_id=read_id(names.order_id(request.participant, fields["41"])),
        request_id=_request_id(request, fields["11"]),
        qty=_quantity(fields, "38"),
        price=_limit(fields, ORDER_TYPES[fields.get("40", "2")]),
    )
    return [change]


def _quote_in(request: Request, fields: Fields, request_id: str | None) -> c.Command:
    return c.Quote(
        at=request.at, connection=request.connection, series=read_series(fields),
        bid=_price(fields, "132"), bid_qty=_quantity(fields, "134"),
        ask=_price(fields, "133"), ask_qty=_quantity(fields, "135"), request_id=request_id,
    )  # fmt: skip


def _quote(request: Request, fields: Fields, _: Names) -> list[c.Command]:
    return [_quote_in(request, fields, _request_id(request, fields["117"]))]


def quote_entries(message: Message) -> list[Fields]:
    """A MassQuote's entries, each with its set's id (302) and what it inherits from the set and the message."""
    pairs = list(zip(message.tags, message.values, strict=True))
    starts = [index for index, tag in enumerate(message.tags) if tag == "295"]
    found: list[Fields] = []
    previous = 0
    for start, end in zip(starts, [*starts[1:], len(pairs)], strict=False):
        head = {tag: value for tag, value in pairs[previous:start] if tag in ("302", "311", "436")}
        inherited = {"302": "1", "55": head.get("311", "")} | head
        own = entries(pairs[start:end], _QUOTE_TAGS)
        if len(own) != int(pairs[start][1]):
            raise Refusal("invalid_group")
        found += [inherited | each for each in own]
        previous = start
    for entry in found:
        for price, size, default in (("132", "134", "293"), ("133", "135", "294")):
            # A price of zero withdraws its side.
            if size not in entry and default in message.fields and _price(entry, price):
                entry[size] = message.fields[default]
    if not found or not {"48", "231"}.isdisjoint(message.tags[: starts[0]]):
        raise Refusal("invalid_group")
    return found


def _mass_quote(request: Request, fields: Fields, _: Names) -> list[c.Command]:
    request_id = _request_id(request, fields["117"])
    return [_quote_in(request, entry, request_id) for entry in quote_entries(request.message)]


def cancel_scopes(message: Message) -> list[tuple[Fields, Scope]]:
    """What each entry of a QuoteCancel is for, or the whole of a mass cancel, with the fields that say so."""
    fields = message.fields
    if message.type == "q":
        # The command takes both sides, and to cancel more than was asked would leave the sender mistaken.
        if "54" in fields:
            raise Refusal("invalid_side")
        return [(fields, read_scope(fields, ORDER_BREADTHS[int(fields["530"])]))]
    breadth = _QUOTE_BREADTHS[int(fields["298"])]
    found = [(entry, read_scope(entry, breadth)) for entry in message.group(_CANCEL_TAGS) or [{}]]
    if breadth != "all":
        return found
    # FIX 4.2 requires an entry and its Symbol even here, so a bare symbol says nothing.
    return [({"231": fields["231"]} if "231" in fields else {}, found[0][1])]


def entry_names(message: Message) -> list[tuple[str, str]]:
    """The QuoteSetID and QuoteEntryID of each entry of a MassQuote or QuoteCancel. Places stand in for ids."""
    given = quote_entries(message) if message.type == "i" else [entry for entry, _ in cancel_scopes(message)]
    return [(entry.get("302", "1"), entry.get("299", str(place))) for place, entry in enumerate(given, 1)]


def _cancel_all(request: Request, fields: Fields, _: Names) -> list[c.Command]:
    of_quotes = request.message.type == "Z"
    return [
        c.CancelAll(
            at=request.at,
            connection=request.connection,
            underlying=scope.underlying,
            series=scope.series,
            what="quotes" if of_quotes else "orders",
            request_id=read_id(fields["117" if of_quotes else "11"]),
        )
        for _entry, scope in cancel_scopes(request.message)
    ]


def _protection(request: Request, fields: Fields, _: Names) -> list[c.Command]:
    read_id(fields["117"])
    underlying = read_scope(fields, "class").underlying or ""
    interval_ms = int(fields["9720"])
    if not 0 <= interval_ms <= DAY_NS // MILLISECOND_NS:
        raise Refusal("invalid_quantity")
    protection = c.SetProtection(
        at=request.at, connection=request.connection, underlying=underlying, interval_ms=interval_ms,
        max_trades=_quantity(fields, "9721"), max_volume=_quantity(fields, "9722"),
        max_value=_price(fields, "9723"), max_delta=_quantity(fields, "9724"),
    )  # fmt: skip
    return [protection]


def _surrender(fields: Fields) -> int | None:
    if "854" in fields and "9461" not in fields:
        raise Refusal("invalid_quantity")
    return _quantity(fields, "9461")


def _primary(request: Request, fields: Fields) -> dict[str, Any]:
    if "9702" not in fields:
        raise Refusal("invalid_price")
    return {
        "at": request.at,
        "connection": request.connection,
        "primary_id": read_id(fields["9701"]),
        "start_price": read_price(fields["9702"]),
        "primary_type": PRIMARY_TYPES[fields.get("9703", "S")],
        "improvement_limit": _price(fields, "9704"),
        "primary_duration": DURATIONS[fields.get("9705", "0")],
        "surrender_qty": _surrender(fields),
    }


def _start_auction(request: Request, fields: Fields, _: Names) -> list[c.Command]:
    # Neither command has an account: the record takes every auctioned order for a customer's.
    if read_account(fields, "C") != "customer":
        raise Refusal("not_allowed")
    if fields.get("9383", PIP) != PIP:
        return [_start_block(request, fields)]
    # The command has no date, and would make the order good till cancelled.
    if fields.get("59") == "6":
        raise Refusal("invalid_duration")
    order_type = ORDER_TYPES.get(fields.get("40", ""))
    pip = c.StartPip(
        order_id=read_id(fields["11"]),
        series=read_series(fields),
        side=read_side(fields),
        qty=read_quantity(fields["38"]),
        order_type=order_type,
        price=_limit(fields, order_type),
        duration=DURATIONS[fields.get("59", "0")],
        firm_account=read_firm_account(request, fields),
        **_primary(request, fields),
    )
    return [pip]


def _start_block(request: Request, fields: Fields) -> c.Command:
    """Both orders stand at the block price, for the auction only. The command can hold no other terms."""
    if fields.get("9703", "S") != "S" or "9704" in fields or fields.get("40") == "O":
        raise Refusal("not_allowed")
    for duration in (fields.get("59", "0"), fields.get("9705", "0")):
        if duration != "0":
            raise Refusal("session_not_allowed" if duration == "W" else "invalid_duration")
    side, limit = read_side(fields), _limit(fields, ORDER_TYPES[fields.get("40", "2")])
    price = _price(fields, "9702") if "9702" in fields else limit
    if price is None or (limit is not None and (limit < price if side == "buy" else limit > price)):
        raise Refusal("invalid_price")
    return c.StartBlock(
        at=request.at,
        connection=request.connection,
        order_id=read_id(fields["11"]),
        contra_id=read_id(fields["9701"]),
        mechanism=MECHANISMS[fields["9383"]],
        series=read_series(fields),
        side=side,
        qty=read_quantity(fields["38"]),
        price=price,
        surrender_qty=_surrender(fields),
        firm_account=read_firm_account(request, fields),
    )


def _improve(request: Request, fields: Fields, _: Names) -> list[c.Command]:
    order = c.ImprovementOrder(
        at=request.at,
        connection=request.connection,
        series=read_series(fields),
        order_id=read_id(fields["11"]),
        price=read_price(fields["44"]),
        qty=read_quantity(fields["38"]),
        account=read_account(fields),
        duration=DURATIONS[fields.get("59", "0")],
        firm_account=read_firm_account(request, fields),
    )
    return [order]


def _directed(request: Request, fields: Fields, names: Names) -> str:
    ref = names.directed_order(request.participant, fields["9710"])
    if ref is None:
        raise Refusal("unknown_order")
    return ref


def _auction_directed(request: Request, fields: Fields, names: Names) -> list[c.Command]:
    return [c.PipDirected(order=_directed(request, fields, names), **_primary(request, fields))]


def _release(request: Request, fields: Fields, names: Names) -> list[c.Command]:
    return [
        c.ReleaseDirected(at=request.at, connection=request.connection, order=_directed(request, fields, names))
    ]


def _update_gdo(request: Request, fields: Fields, names: Names) -> list[c.Command]:
    update = c.UpdateGdo(
        at=request.at, connection=request.connection, order=_directed(request, fields, names),
        price=_price(fields, "9712"), qty=_quantity(fields, "9713"),
    )  # fmt: skip
    return [update]


def read_side(fields: Fields, codes: dict[str, Side] = SIDES) -> Side:
    side = codes.get(fields["54"])
    if side is None:
        raise Refusal("invalid_side")
    return side


def _price(fields: Fields, tag: str) -> int | None:
    return read_price(fields[tag]) if tag in fields else None


def _quantity(fields: Fields, tag: str) -> int | None:
    return read_quantity(fields[tag]) if tag in fields else None


def _limit(fields: Fields, order_type: OrderType | None) -> int | None:
    """Some engines put Price 0 on an order that has none. On a limit order it is a price: a spread can cost 0."""
    price = read_price(fields["44"]) if "44" in fields else None
    return None if price == 0 and order_type != "limit" else price


def _executing_participant(fields: Fields) -> str:
    try:
        return parse_name(fields.get("7901", ""))
    except InputError:
        raise Refusal("unknown_participant") from None


READERS: Final[dict[str, Callable[[Request, Fields, Names], list[c.Command]]]] = {
    "D": _new_order,
    "F": _cancel,
    "G": _replace,
    "S": _quote,
    "AB": _complex_order,
    "AC": _replace,
    "i": _mass_quote,
    "Z": _cancel_all,
    "q": _cancel_all,
    "UM": _protection,
    "UP": _start_auction,
    "UI": _improve,
    "UA": _auction_directed,
    "UR": _release,
    "UG": _update_gdo,
}
