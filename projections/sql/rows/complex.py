"""Complex orders. Sizes are in units, and strategies, sides and net prices are in normal form (C1)."""

from typing import Annotated

from projections.sql.columns import (
    At,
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
from projections.sql.rows.trading import (
    CancelledBy,
    CancelledVia,
    Modifications,
    ModifiedBy,
    ModifiedVia,
    RequestId,
)

Strategy = Annotated[str, "Each leg as `SERIES:RATIO`, in normal form. `complex_legs` has a row for each."]


class ComplexOrderRow(Row):
    """Each accepted complex order as it stands now. Sizes are in units, and a net price may be 0 or negative."""

    seq: Annotated[int, "The command that entered it."]
    at: Annotated[At, "When it was entered."]
    order_ref: Annotated[str, "Participant and order id, such as `OFP:o1`."]
    participant: Annotated[str, "Its owner."]
    order_id: Annotated[str, "The owner's id for it."]
    strategy: Strategy
    underlying: Underlying
    side: Annotated[str, "`buy` or `sell`, of the strategy in normal form."]
    inverted: Annotated[int, "1 if it was sent with the opposite ratios, side and sign of its price."]
    qty: Annotated[int, "Its total size, after any modification."]
    price: Annotated[Dollars | None, "Its net limit, after any modification; null for a market order."]
    order_type: Annotated[str, "`limit` or `market`."]
    duration: Annotated[str, "`day`, `fak` or `session`."]
    account: Annotated[str, "`customer`, `professional`, `broker_dealer` or `market_maker`."]
    expose: Annotated[int, "0 if it asked not to be exposed."]
    connection: Annotated[str, "The connection that entered it."]
    trader: Trader
    firm_account: FirmAccount
    original_qty: Annotated[int, "Its size when it was entered."]
    original_price: Annotated[Dollars | None, "Its net limit when it was entered."]
    leaves: Annotated[int, "Units still open."]
    filled_qty: Annotated[int, "Units filled."] = 0
    filled_cents: Annotated[int, "The sum of net price in cents times units over those fills."] = 0
    cancelled_qty: Annotated[int, "Units cancelled."] = 0
    status: Annotated[str, "`open`, `filled` or `cancelled`."] = "open"
    cancel_reason: Annotated[str | None, "Why it was cancelled, such as `requested` or `no_valid_price`."] = None
    ended_seq: EndedSeq = None
    ended_at: EndedAt = None
    request_id: RequestId = None
    modifications: Modifications = 0
    modified_by: ModifiedBy = None
    modified_via: ModifiedVia = None
    cancelled_by: CancelledBy = None
    cancelled_via: CancelledVia = None
    corrections: Annotated[int, "How many busts and adjustments its legs' trades have had."] = 0

    @property
    def series(self) -> str:
        """Events put the strategy in this place."""
        return self.strategy


class ComplexLegRow(Row):
    """Each leg of each strategy that had an accepted order."""

    strategy: Annotated[str, "The strategy, as in `complex_orders`."]
    series: Series
    underlying: Underlying
    ratio: Annotated[int, "Contracts that a buy of one unit buys; negative if it sells them."]


class ComplexTradeRow(Row):
    """Each trade of a strategy, as it traded. Its legs are the rows of `trades` with its `complex_id`."""

    seq: Seq
    event_no: EventNo
    at: At
    complex_id: Annotated[int, "The `trade_id` of its first leg."]
    last_trade_id: Annotated[int, "The `trade_id` of its last leg."]
    strategy: Strategy
    underlying: Underlying
    price: Annotated[Dollars, "The net price."]
    price_cents: Annotated[int, "The net price in cents, for exact sums."]
    qty: Annotated[int, "Units."]
    buyer: Annotated[str | None, "The buying participant; null if the legs' own books bought."]
    seller: Annotated[str | None, "The selling participant; null if the legs' own books sold."]
    buy_order: Annotated[str | None, "The complex order that bought."]
    sell_order: Annotated[str | None, "The complex order that sold."]
    aggressor: Annotated[str, "The side that took liquidity."]
    rule: Rule
    cnbb: Annotated[Dollars | None, "The net bid made of the legs' national best prices, just before it."]
    cnbo: Annotated[Dollars | None, "The net offer made in the same way."]
