"""PIPs, block auctions and Directed Orders. Their fills are as traded: corrections are in `trades`."""

from typing import Annotated

from projections.sql.columns import (
    At,
    AtNs,
    Clock,
    Dollars,
    EndedAt,
    EndedSeq,
    EventNo,
    Row,
    Seq,
    Series,
    Underlying,
)


class PipAuctionRow(Row):
    """Each Price Improvement Period."""

    seq: Annotated[int, "The command that started it."]
    at: Annotated[At, "When it started."]
    order_ref: Annotated[str, "The PIP Order."]
    participant: Annotated[str, "The PIP Order's owner."]
    initiator: Annotated[str, "The participant that guaranteed it."]
    primary_order: Annotated[str, "The Primary Improvement Order."]
    series: Series
    underlying: Underlying
    side: Annotated[str, "The PIP Order's side."]
    qty: Annotated[int, "The PIP Order's size at the start."]
    primary_type: Annotated[str, "`single_price` or `max_improvement`."]
    start_price: Annotated[Dollars, "The start price."]
    improvement_limit: Annotated[Dollars | None, "The limit of a Max Improvement order."]
    nbb: Annotated[Dollars | None, "The national best bid at the start."]
    nbo: Annotated[Dollars | None, "The national best offer at the start."]
    directed: Annotated[int, "1 if the PIP Order was a Directed Order."]
    improvement_orders: Annotated[int, "How many Improvement Orders were accepted."] = 0
    filled_qty: Annotated[int, "Contracts filled."] = 0
    filled_cents: Annotated[int, "The sum of price in cents times size over the fills."] = 0
    initiator_qty: Annotated[int, "Contracts that the Primary Improvement Order filled."] = 0
    improvement_cents: Annotated[
        int | None,
        "Cents times size better than `nbo` for a buy, or `nbb` for a sell. Those lack a shelved quote.",
    ] = None
    ended_seq: EndedSeq = None
    ended_at: EndedAt = None
    end_reason: Annotated[str | None, "`timer`, `same_side_order`, `filled`, `halt` or `close`."] = None
    ended_by: Annotated[str | None, "The order or quote that ended it early."] = None
    surrender_qty: Annotated[int | None, "Contracts of its share that the initiator offered to give up."] = None


class PipAllocationRow(Row):
    """Each fill of a PIP Order, with the figures that decided it."""

    seq: Seq
    event_no: EventNo
    at: At
    trade_id: Annotated[int, "Its row in `trades`."]
    series: Series
    underlying: Underlying
    pip_order: Annotated[str, "The PIP Order: `order_ref` in `pip_auctions`."]
    order_ref: Annotated[str, "The order or quote that filled it."]
    participant: Annotated[str, "The owner of that order."]
    party: Annotated[str, "Its group: `customer`, `initiator` or `other`."]
    price: Annotated[Dollars, "The price."]
    price_cents: Annotated[int, "The price in cents, for exact sums."]
    qty: Annotated[int, "Contracts."]
    level_kind: Annotated[str, "`competitors_alone`, `matched`, `final`, or `immediate` for a trade under P8."]
    balance: Annotated[int | None, "What was left of the PIP Order as this level began."] = None
    competing: Annotated[
        int | None, "Contracts competing; a queue in the book counts until it covers the order."
    ] = None
    share: Annotated[int | None, "The initiator's entitlement at this level."] = None


class BlockAuctionRow(Row):
    """Each Facilitation and Solicitation."""

    seq: Annotated[int, "The command that started it."]
    at: Annotated[At, "When it started."]
    order_ref: Annotated[str, "The Agency Order."]
    participant: Annotated[str, "The initiator, which owns the Agency Order and the Contra Order."]
    contra_order: Annotated[str, "The Contra Order."]
    mechanism: Annotated[str, "`facilitation` or `solicitation`."]
    series: Series
    underlying: Underlying
    side: Annotated[str, "The Agency Order's side."]
    qty: Annotated[int, "The Agency Order's size."]
    price: Annotated[Dollars, "The block price."]
    surrender_qty: Annotated[int | None, "In a Solicitation, contracts that the Contra Order may give up."]
    nbb: Annotated[Dollars | None, "The national best bid at the start."]
    nbo: Annotated[Dollars | None, "The national best offer at the start."]
    responses: Annotated[int, "How many Responses were accepted."] = 0
    filled_qty: Annotated[int, "Contracts filled."] = 0
    filled_cents: Annotated[int, "The sum of price in cents times size over the fills."] = 0
    contra_qty: Annotated[int, "Contracts that the Contra Order filled."] = 0
    ended_seq: EndedSeq = None
    ended_at: EndedAt = None
    outcome: Annotated[
        str | None,
        "Filled: `better_prices`, `facilitated`, `crossed`, `booked` or `surrendered`. Not filled: "
        "`failed_same_side`, `failed_away`, `failed_booked`, `halt` or `close`.",
    ] = None


class BlockAllocationRow(Row):
    """Each fill of an Agency Order."""

    seq: Seq
    event_no: EventNo
    at: At
    trade_id: Annotated[int, "Its row in `trades`."]
    series: Series
    underlying: Underlying
    agency_order: Annotated[str, "The Agency Order: `order_ref` in `block_auctions`."]
    order_ref: Annotated[str, "The order or quote that filled it."]
    participant: Annotated[str, "The owner of that order."]
    party: Annotated[str, "Its group: `customer`, `initiator` (the Contra Order) or `other`."]
    price: Annotated[Dollars, "The price."]
    price_cents: Annotated[int, "The price in cents, for exact sums."]
    qty: Annotated[int, "Contracts."]


class DirectedOrderRow(Row):
    """Each accepted order that named an Executing Participant (EP), with its GDO and the shelving of the quote."""

    seq: Annotated[int, "The command that entered it."]
    at: Annotated[At, "When it was received."]
    at_ns: AtNs
    order_ref: Annotated[str, "The order."]
    participant: Annotated[str, "Its owner."]
    ep: Annotated[str, "The EP that it named."]
    series: Series
    underlying: Underlying
    side: Annotated[str, "Its side."]
    qty: Annotated[int, "Its size on receipt."]
    price: Annotated[Dollars | None, "Its limit on receipt."]
    outcome: Annotated[
        str,
        "`not_held`, `held` (still), `pip`, `released`, `timed_out`, `modified`, `cancelled`, `halt` or `close`.",
    ] = "held"
    not_held_reason: Annotated[str | None, "Why it was a regular order, such as `gdo_pending`."] = None
    hold_ended_seq: Annotated[int | None, "The command at which it left the EP's hold."] = None
    hold_ended_at: Annotated[Clock | None, "When it left the hold."] = None
    held_ns: Annotated[int | None, "How long it was held, in nanoseconds."] = None
    gdo_price: Annotated[Dollars | None, "The GDO's price as created; null if there was no GDO."] = None
    gdo_qty: Annotated[int | None, "The GDO's size as created."] = None
    gdo_updates: Annotated[int, "How often the EP changed the GDO."] = 0
    gdo_filled_qty: Annotated[int, "Contracts that the GDO traded."] = 0
    gdo_fill_price: Annotated[Dollars | None, "The price at which it traded."] = None
    gdo_ended_at: Annotated[Clock | None, "When the GDO ended."] = None
    gdo_end_reason: Annotated[
        str | None, "`filled`, `cancelled`, `modified`, `pip`, `exposure_ended`, `halt` or `close`."
    ] = None
    shelved_at: Annotated[Clock | None, "When the GDO was created and the EP's quote was shelved."] = None
    returned_at: Annotated[Clock | None, "When the quote returned."] = None
    shelved_ns: Annotated[int | None, "How long it was shelved, in nanoseconds."] = None
