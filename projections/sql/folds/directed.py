"""`directed_orders`."""

from events.vocabulary import events as e
from projections.sql.folds import quotes
from projections.sql.folds.context import Context
from projections.sql.rows.auctions import DirectedOrderRow
from projections.sql.rows.trading import TradeRow


def received(c: Context, event: e.OrderHeld | e.OrderNotHeld) -> None:
    order = c.ledger.orders[event.order]
    row = DirectedOrderRow(
        event.seq, c.at, event.at, event.order, order.participant, event.ep, order.series, order.underlying,
        order.side, order.qty, order.price,
    )  # fmt: skip
    c.ledger.directed_orders.add(event.order, row)
    if isinstance(event, e.OrderNotHeld):
        row.outcome, row.not_held_reason = "not_held", event.reason
    c.trail(event, order, order.qty, order.price, row.not_held_reason or event.ep)


def released(c: Context, event: e.OrderReleased) -> None:
    end_hold(c, event, event.order, event.reason)
    c.trail(event, c.ledger.orders[event.order], None, None, event.reason)


def end_hold(c: Context, event: e.Event, ref: str, outcome: str) -> None:
    row = c.ledger.directed_orders[ref]
    if row.outcome == "held":
        row.outcome, row.hold_ended_seq, row.hold_ended_at = outcome, event.seq, c.at
        row.held_ns = event.at - row.at_ns


def gdo_created(c: Context, event: e.GdoCreated) -> None:
    row = c.ledger.directed_orders[event.order]
    row.gdo_price, row.gdo_qty = event.price, event.qty
    c.trail(event, c.ledger.orders[event.order], event.qty, event.price, event.ep)


def gdo_updated(c: Context, event: e.GdoUpdated) -> None:
    c.ledger.directed_orders[event.order].gdo_updates += 1
    c.trail(event, c.ledger.orders[event.order], event.qty, event.price, event.ep)


def gdo_traded(c: Context, trade: TradeRow) -> None:
    row = c.ledger.directed_orders[trade.buy_order if trade.aggressor == "buy" else trade.sell_order]
    row.gdo_filled_qty, row.gdo_fill_price = trade.qty, trade.price


def gdo_ended(c: Context, event: e.GdoEnded) -> None:
    row = c.ledger.directed_orders[event.order]
    row.gdo_ended_at, row.gdo_end_reason = c.at, event.reason
    c.trail(event, c.ledger.orders[event.order], event.traded, None, event.reason)


def shelving(c: Context, event: e.QuoteShelved | e.QuoteReturned) -> None:
    row = c.ledger.directed_orders[event.order]
    if isinstance(event, e.QuoteShelved):
        row.shelved_at = c.at
    else:
        # A quote is shelved on receipt or not at all (D2).
        row.returned_at, row.shelved_ns = c.at, event.at - row.at_ns
    quotes.shelving(c, event)
    c.trail(event, c.ledger.orders[event.order], event.qty, event.price, event.participant)
