"""Orders, trades and their corrections, quotes and their protection, and rejections."""

from typing import Annotated

from projections.sql.columns import (
    At,
    AtNs,
    Dollars,
    EndedAt,
    EndedSeq,
    EventNo,
    FirmAccount,
    Row,
    Rule,
    Seq,
    Series,
    Trader,
    Underlying,
)

RequestId = Annotated[str | None, "The owner's id for its latest accepted modification or cancellation."]
Modifications = Annotated[int, "How often it was modified on this day."]
ModifiedBy = Annotated[str | None, "The traders who modified it, or their connections if those named none."]
ModifiedVia = Annotated[str | None, "The connections through which it was modified."]
CancelledBy = Annotated[str | None, "The trader or connection that cancelled it, or else `exchange`."]
CancelledVia = Annotated[str | None, "The connection through which it was cancelled; null if the exchange did."]


class OrderRow(Row):
    """Each accepted order in one series, as it stands now. A GTC order has a row for each day of its life."""

    seq: Annotated[int, "The command that entered it; 1 if it was carried."]
    at: Annotated[At, "When it was entered or carried."]
    order_ref: Annotated[str, "Participant and order id, such as `OFP:o1`."]
    participant: Annotated[str, "Its owner."]
    order_id: Annotated[str, "The owner's id for it."]
    series: Series
    underlying: Underlying
    side: Annotated[str, "`buy` or `sell`."]
    qty: Annotated[int, "Its total size, after any modification."]
    price: Annotated[Dollars | None, "Its limit, after any modification or conversion; null if unpriced."]
    order_type: Annotated[str, "As entered: `limit`, `market`, `box_top` or `market_on_opening`."]
    duration: Annotated[str, "As entered: `day`, `gtc`, `fak` or `session`."]
    account: Annotated[str, "`customer`, `professional`, `broker_dealer` or `market_maker`."]
    routing: Annotated[str, "`route`, `no_route` or `iso`."]
    role: Annotated[
        str, "`order`; in a PIP `pip`, `primary` or `improvement`; in a block `agency`, `contra` or `response`."
    ]
    connection: Annotated[str | None, "The connection that entered it; null if it was carried."]
    directed_to: Annotated[str | None, "The Executing Participant that it named."]
    expires_on: Annotated[str | None, "The last day that a GTC order named."]
    carried: Annotated[int, "1 if it is a GTC order from an earlier day."]
    leaves: Annotated[int, "Contracts still open."]
    earlier_qty: Annotated[int, "Contracts filled on earlier days."] = 0
    filled_qty: Annotated[int, "Contracts filled on this exchange on this day."] = 0
    filled_cents: Annotated[int, "The sum of price in cents times size over those fills."] = 0
    away_qty: Annotated[int, "Contracts filled by other exchanges on this day."] = 0
    cancelled_qty: Annotated[int, "Contracts cancelled."] = 0
    status: Annotated[str, "`open`, `filled` or `cancelled`."] = "open"
    cancel_reason: Annotated[str | None, "Why it was cancelled, such as `requested` or `session`."] = None
    ended_seq: EndedSeq = None
    ended_at: EndedAt = None
    trader: Annotated[str | None, "The trader who entered it; null if none was named, or if it was carried."] = (
        None
    )
    firm_account: FirmAccount = None
    original_qty: Annotated[int, "Its total size when it was entered or carried."] = 0
    original_price: Annotated[Dollars | None, "Its limit when it was entered or carried."] = None
    nbb: Annotated[Dollars | None, "The national best bid when it was entered."] = None
    nbo: Annotated[Dollars | None, "The national best offer when it was entered."] = None
    marketable: Annotated[int, "1 if its class was open, and it was unpriced or reached the other side then."] = 0
    request_id: RequestId = None
    modifications: Modifications = 0
    modified_by: ModifiedBy = None
    modified_via: ModifiedVia = None
    cancelled_by: CancelledBy = None
    cancelled_via: CancelledVia = None
    busted_qty: Annotated[int, "Contracts of `filled_qty` whose trades were busted."] = 0
    corrected_cents: Annotated[int, "What to add to `filled_cents` for the busts and adjustments."] = 0
    arrival_nbb: Annotated[
        Dollars | None, "The national best bid when it was entered, or last lost its place by a modification."
    ] = None
    arrival_nbo: Annotated[Dollars | None, "The national best offer then."] = None


class OrderEventRow(Row):
    """Each event in the life of each order, refused commands included. A trade has a row for either order."""

    seq: Seq
    event_no: EventNo
    at: At
    order_ref: Annotated[str, "The order."]
    participant: Annotated[str, "Its owner."]
    series: Annotated[str | None, "Its series, or a complex order's strategy; null if a refused command has none."]
    event: Annotated[str, "The event's type, such as `order_accepted` or `trade`."]
    rule: Rule
    qty: Annotated[int | None, "The size in the event."]
    price: Annotated[Dollars | None, "The price in the event."]
    leaves: Annotated[int, "The order's contracts, or a complex order's units, still open afterwards."]
    detail: Annotated[str, "The reason, other party, venue, connection or deadline; empty if it has none."]
    connection: Annotated[str | None, "For an entry, modification, cancellation or refusal: who sent it."] = None
    trader: Annotated[str | None, "The trader of that connection, if it named one."] = None
    request_id: Annotated[str | None, "The sender's own id for that modification or cancellation."] = None


class TradeRow(Row):
    """Each trade on this exchange. A busted trade keeps its row: see `status` and `final_price`."""

    seq: Seq
    event_no: EventNo
    at: At
    at_ns: AtNs
    trade_id: Annotated[int, "The trade's number in its day, from 1."]
    series: Series
    underlying: Underlying
    price: Annotated[Dollars, "The price at which it traded, before any correction."]
    price_cents: Annotated[int, "That price in cents, for exact sums."]
    qty: Annotated[int, "Contracts."]
    buyer: Annotated[str, "The buying participant."]
    seller: Annotated[str, "The selling participant."]
    buy_order: Annotated[str, "The buyer's order reference, such as `OFP:o1`, `MM1#quote` or `MM1#gdo`."]
    sell_order: Annotated[str, "The seller's order reference."]
    buy_account: Annotated[str, "The buy order's account; `market_maker` for a quote or GDO."]
    sell_account: Annotated[str, "The sell order's account."]
    origin: Annotated[
        str, "How it arose: `book`, `opening`, `exposure`, `pip`, `gdo`, `block`, `legs` or `complex`."
    ]
    aggressor: Annotated[str | None, "The side that took liquidity; null at an opening."]
    rule: Rule
    nbb: Annotated[Dollars | None, "The national best bid just before it; at an opening, the away bid."]
    nbo: Annotated[Dollars | None, "The national best offer just before it; at an opening, the away offer."]
    status: Annotated[str, "`traded`, `adjusted` or `busted`."]
    final_price: Annotated[Dollars | None, "The price after any adjustment; null if it was busted."]
    final_price_cents: Annotated[int | None, "That price in cents."]
    multiplier: Annotated[int, "The shares that a contract stands for: money is price times size times this."]
    buy_trader: Annotated[str | None, "Who entered the buyer's order or quote; null for a carried order."]
    buy_firm_account: Annotated[str | None, "The buyer's own account for its order."]
    buy_request_id: Annotated[str | None, "The buyer's id for its latest modification or quote by then."]
    sell_trader: Annotated[str | None, "Who entered the seller's order or quote."]
    sell_firm_account: Annotated[str | None, "The seller's own account for its order."]
    sell_request_id: Annotated[str | None, "The seller's id for its latest modification or quote by then."]
    complex_id: Annotated[int | None, "For a leg, its row in `complex_trades`."]
    buy_arrival_nbb: Annotated[
        Dollars | None, "The national best bid when the buyer's order or quote last arrived on this day."
    ]
    buy_arrival_nbo: Annotated[Dollars | None, "The national best offer then."]
    sell_arrival_nbb: Annotated[Dollars | None, "The national best bid when the seller's did."]
    sell_arrival_nbo: Annotated[Dollars | None, "The national best offer then."]


class CorrectionRow(Row):
    """Each bust or adjustment of a trade."""

    seq: Annotated[int, "The command."]
    event_no: EventNo
    at: Annotated[At, "When the trade was corrected."]
    trade_id: Annotated[int, "Its row in `trades`."]
    kind: Annotated[str, "`bust` or `adjust`."]
    series: Series
    underlying: Underlying
    qty: Annotated[int, "The trade's contracts."]
    old_price: Annotated[Dollars, "Its price until then."]
    new_price: Annotated[Dollars | None, "Its price from then on; null for a bust."]
    buyer: Annotated[str, "The buying participant."]
    seller: Annotated[str, "The selling participant."]
    buy_order: Annotated[str, "The buyer's order reference."]
    sell_order: Annotated[str, "The seller's order reference."]


class QuoteRow(Row):
    """A market maker's quote after each change to it. A shelved side shows the pending quote."""

    seq: Seq
    event_no: EventNo
    at: At
    at_ns: AtNs
    participant: Annotated[str, "The market maker."]
    series: Series
    underlying: Underlying
    cause: Annotated[
        str,
        "`quoted`, `traded`, `cancelled`, `shelved`, `returned`, `withdrawn` (by the close), `mass_cancelled`, "
        "`withdrawn_on_request` (by the exchange) or `pulled` (by its protection).",
    ]
    bid: Annotated[Dollars | None, "The bid; null if there is none."]
    bid_qty: Annotated[int, "Contracts left of the bid."]
    ask: Annotated[Dollars | None, "The offer; null if there is none."]
    ask_qty: Annotated[int, "Contracts left of the offer."]
    bid_shelved: Annotated[int, "1 while the bid is out of the book for a GDO."]
    ask_shelved: Annotated[int, "1 while the offer is out of the book for a GDO."]
    two_sided: Annotated[int, "1 if it has both sides and neither is shelved."]
    trader: Annotated[str | None, "The trader who last quoted or mass-cancelled it, if one was named."]
    request_id: Annotated[str | None, "The market maker's own id for that request."]


class ProtectionRow(Row):
    """Each time that a market maker set its protection in a class. A limit that it left out is null."""

    seq: Annotated[int, "The command."]
    at: At
    participant: Annotated[str, "The market maker."]
    underlying: Underlying
    interval_ms: Annotated[int, "A pause longer than this between trades clears the counters."]
    max_trades: Annotated[int | None, "The limit on trades."]
    max_volume: Annotated[int | None, "The limit on contracts."]
    max_value_cents: Annotated[int | None, "The limit on money, in cents."]
    max_delta: Annotated[int | None, "The limit on net contracts in one direction of the underlying."]


class ProtectionTripRow(Row):
    """Each time that a market maker's protection pulled its quotes in a class."""

    seq: Seq
    event_no: EventNo
    at: At
    participant: Annotated[str, "The market maker."]
    underlying: Underlying
    reason: Annotated[str, "The counter that reached its limit: `trades`, `volume`, `value` or `delta`."]
    trade_id: Annotated[int, "The trade that tripped it. The counters are as that trade left them."]
    trades: Annotated[int, "Trades counted."]
    volume: Annotated[int, "Contracts counted."]
    value_cents: Annotated[int, "Money counted, in cents."]
    delta: Annotated[int, "Calls bought and puts sold, less calls sold and puts bought."]


class RejectionRow(Row):
    """Each command that broke a rule."""

    seq: Annotated[int, "The command."]
    event_no: EventNo
    at: At
    command: Annotated[str, "The command's type, such as `new_order`."]
    reason: Annotated[str, "The reason code, such as `invalid_price`."]
    rule: Annotated[str, "The rule that it broke."]
    participant: Annotated[str | None, "Who sent it, or whom it named."]
    connection: Annotated[str | None, "The connection that it named."]
    order_ref: Annotated[str | None, "The order that it was about."]
    series: Annotated[str | None, "The series that it, or its order, named."]
    underlying: Annotated[str | None, "The class of that series, or the one that it named."]
    qty: Annotated[int | None, "The size that it gave."]
    price: Annotated[Dollars | None, "The price that it gave."]
    trader: Trader
    request_id: Annotated[str | None, "The sender's own id for the request."]
    firm_account: Annotated[str | None, "The firm's own account that it gave."]
