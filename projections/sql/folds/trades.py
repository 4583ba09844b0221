"""`trades`, `complex_trades` and `corrections`, and what each does to its two parties."""

from collections.abc import Callable

from events.vocabulary import events as e
from events.vocabulary.refs import is_order, is_quote, participant_of
from events.vocabulary.values import Side
from projections.sql.folds import auctions, directed, orders, quotes
from projections.sql.folds.context import Context
from projections.sql.rows.complex import ComplexTradeRow
from projections.sql.rows.trading import CorrectionRow, TradeRow

# The participant, its kind of account, its trader, its own account, its request's id, and the NBBO at its arrival.
Party = tuple[str, str, str | None, str | None, str | None, int | None, int | None]


def traded(c: Context, event: e.Trade) -> None:
    note, price = c.ledger.series_notes[event.series], event.price
    buy = _fill(c, event, "buy", event.buy, event.buy_leaves, event.sell)
    sell = _fill(c, event, "sell", event.sell, event.sell_leaves, event.buy)
    row = TradeRow(
        event.seq, c.event_no, c.at, event.at, event.trade_id, event.series, note.underlying, price, price,
        event.qty, buy[0], sell[0], event.buy, event.sell, buy[1], sell[1], event.origin, event.aggressor,
        event.rule, event.nbb, event.nbo, "traded", price, price, note.multiplier, buy[2], buy[3], buy[4],
        sell[2], sell[3], sell[4], None, buy[5], buy[6], sell[5], sell[6],
    )  # fmt: skip
    c.ledger.trades.append(row)
    further = ORIGINS[event.origin]
    if further is not None:
        further(c, row)


def _is_complex(origin: str, aggressor: str | None, side: str) -> bool:
    """Whether that side of a trade is a complex order's leg."""
    return origin == "complex" or (origin == "legs" and aggressor == side)


def _fill(c: Context, event: e.Trade, side: Side, ref: str, leaves: int, other: str) -> Party:
    if not is_order(ref):
        if is_quote(ref):
            quotes.reduced(c, event, ref, event.series, side, leaves, "traded")
        maker = participant_of(ref)
        quote = c.ledger.series_notes[event.series].quotes[maker]
        return maker, "market_maker", quote.trader, None, quote.request_id, quote.arrival_nbb, quote.arrival_nbo
    if _is_complex(event.origin, event.aggressor, side):
        # Its units were taken by the complex trade.
        whole = c.ledger.complex_orders[ref]
        c.trail(event, whole, event.qty, event.price, other).series = event.series
        return whole.participant, whole.account, whole.trader, whole.firm_account, whole.request_id, None, None
    order = c.ledger.orders[ref]
    order.filled_qty += event.qty
    order.filled_cents += event.qty * event.price
    orders.leave(c, event, order, leaves)
    c.trail(event, order, event.qty, event.price, other)
    return (
        order.participant, order.account, order.trader, order.firm_account, order.request_id, order.arrival_nbb,
        order.arrival_nbo,
    )  # fmt: skip


def complex_traded(c: Context, event: e.ComplexTrade) -> None:
    underlying = c.ledger.series_notes[event.strategy.partition(":")[0]].underlying
    buy, sell = event.buy, event.sell
    c.complex_trade = ComplexTradeRow(
        event.seq, c.event_no, c.at, event.first_trade_id, event.last_trade_id, event.strategy, underlying,
        event.price, event.price, event.qty, buy and participant_of(buy), sell and participant_of(sell), buy, sell,
        event.aggressor, event.rule, event.cnbb, event.cnbo,
    )  # fmt: skip
    c.ledger.complex_trades.append(c.complex_trade)
    for ref, leaves, other in ((buy, event.buy_leaves, sell), (sell, event.sell_leaves, buy)):
        if ref is not None and leaves is not None:
            order = c.ledger.complex_orders[ref]
            order.filled_qty += event.qty
            order.filled_cents += event.qty * event.price
            orders.leave(c, event, order, leaves)
            c.trail(event, order, event.qty, event.price, other or "legs")


def _leg_traded(c: Context, trade: TradeRow) -> None:
    whole = c.complex_trade
    if whole is None:
        raise LookupError("a complex trade")
    trade.complex_id = whole.complex_id
    if trade.trade_id == whole.last_trade_id:
        c.complex_trade = None


def corrected(c: Context, event: e.TradeBusted | e.TradeAdjusted) -> None:
    """The orders keep their sizes (E1), and note beside them what the corrections come to."""
    trade = c.ledger.trade(event.trade_id, event.seq)
    old, new = trade.final_price, event.price if isinstance(event, e.TradeAdjusted) else None
    if old is None:
        raise LookupError(f"trade {event.trade_id} unbusted")
    trade.status, trade.final_price, trade.final_price_cents = "busted" if new is None else "adjusted", new, new
    c.ledger.corrections.append(
        CorrectionRow(
            event.seq, c.event_no, c.at, trade.trade_id, "bust" if new is None else "adjust", trade.series,
            trade.underlying, trade.qty, old, new, trade.buyer, trade.seller, trade.buy_order, trade.sell_order,
        )
    )  # fmt: skip
    detail = f"trade {trade.trade_id}"
    for side, ref in (("buy", trade.buy_order), ("sell", trade.sell_order)):
        if _is_complex(trade.origin, trade.aggressor, side):
            whole = c.ledger.complex_orders[ref]
            whole.corrections += 1
            c.trail(event, whole, trade.qty, new, detail).series = trade.series
        elif is_order(ref):
            order = c.ledger.orders[ref]
            order.corrected_cents -= old * trade.qty
            if new is None:
                order.busted_qty += trade.qty
            else:
                order.corrected_cents += new * trade.qty
            c.trail(event, order, trade.qty, new, detail)


# What a trade of each origin adds to its own row; None where that says all.
ORIGINS: dict[str, Callable[[Context, TradeRow], None] | None] = {
    "book": None,
    "opening": None,
    "exposure": None,
    "pip": auctions.pip_traded,
    "gdo": directed.gdo_traded,
    "block": auctions.block_traded,
    "legs": _leg_traded,
    "complex": _leg_traded,
}
