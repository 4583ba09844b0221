"""`pip_auctions` and `block_auctions`, with their allocations."""

from events.vocabulary import events as e
from events.vocabulary.refs import participant_of
from projections.sql.folds import directed
from projections.sql.folds.context import Context
from projections.sql.rows.auctions import BlockAllocationRow, BlockAuctionRow, PipAllocationRow, PipAuctionRow
from projections.sql.rows.trading import TradeRow


def latest_in(c: Context, series: str) -> str:
    """The order that the series' latest auction is for."""
    ref = c.ledger.series_notes[series].auction
    if ref is None:
        raise LookupError(f"an auction in {series}")
    return ref


def pip_started(c: Context, event: e.PipStarted) -> None:
    order = c.ledger.orders[event.order]
    auction = PipAuctionRow(
        event.seq, c.at, event.order, order.participant, participant_of(event.primary), event.primary,
        event.series, order.underlying, event.side, event.qty, event.primary_type, event.start_price,
        event.improvement_limit, event.nbb, event.nbo, int(order.directed_to is not None),
        surrender_qty=event.surrender_qty,
    )  # fmt: skip
    c.ledger.pip_auctions.add(event.order, auction)
    c.ledger.series_notes[event.series].auction = event.order
    c.trail(event, order, event.qty, event.start_price, event.primary)
    if auction.directed:
        directed.end_hold(c, event, event.order, "pip")


def pip_ended(c: Context, event: e.PipEnded) -> None:
    auction = c.ledger.pip_auctions[event.order]
    auction.ended_seq, auction.ended_at = event.seq, c.at
    auction.end_reason, auction.ended_by = event.reason, event.ended_by
    c.trail(event, c.ledger.orders[event.order], None, None, event.reason)
    c.pip_fills.extend([(level, fill) for level in event.levels for fill in level.fills])


def pip_traded(c: Context, trade: TradeRow) -> None:
    auction = c.ledger.pip_auctions[latest_in(c, trade.series)]
    if auction.side == "buy":
        ref, owner, account = trade.sell_order, trade.seller, trade.sell_account
        saved = None if auction.nbo is None else auction.nbo - trade.price
    else:
        ref, owner, account = trade.buy_order, trade.buyer, trade.buy_account
        saved = None if auction.nbb is None else trade.price - auction.nbb
    row = PipAllocationRow(
        trade.seq, trade.event_no, trade.at, trade.trade_id, trade.series, trade.underlying, auction.order_ref,
        ref, owner, "customer" if account == "customer" else "other", trade.price, trade.price, trade.qty,
        "immediate",
    )  # fmt: skip
    if auction.ended_seq is not None:
        level, fill = c.pip_fills.popleft()
        row.party, row.level_kind = fill.group, level.kind
        row.balance, row.competing, row.share = level.balance, level.competing, level.share
    c.ledger.pip_allocations.append(row)

    auction.filled_qty += trade.qty
    auction.filled_cents += trade.qty * trade.price
    if ref == auction.primary_order:
        auction.initiator_qty += trade.qty
    if saved is not None:
        auction.improvement_cents = (auction.improvement_cents or 0) + saved * trade.qty


def block_started(c: Context, event: e.BlockStarted) -> None:
    order = c.ledger.orders[event.order]
    auction = BlockAuctionRow(
        event.seq, c.at, event.order, order.participant, event.contra, event.mechanism, event.series,
        order.underlying, event.side, event.qty, event.price, event.surrender_qty, event.nbb, event.nbo,
    )  # fmt: skip
    c.ledger.block_auctions.add(event.order, auction)
    c.ledger.series_notes[event.series].auction = event.order
    c.trail(event, order, event.qty, event.price, f"{event.mechanism} with {event.contra}")


def block_ended(c: Context, event: e.BlockEnded) -> None:
    auction = c.ledger.block_auctions[event.order]
    auction.ended_seq, auction.ended_at, auction.outcome = event.seq, c.at, event.outcome
    c.trail(event, c.ledger.orders[event.order], None, None, event.outcome)
    c.block_fills.extend(event.fills)


def block_traded(c: Context, trade: TradeRow) -> None:
    auction, fill = c.ledger.block_auctions[latest_in(c, trade.series)], c.block_fills.popleft()
    c.ledger.block_allocations.append(
        BlockAllocationRow(
            trade.seq, trade.event_no, trade.at, trade.trade_id, trade.series, trade.underlying,
            auction.order_ref, fill.order, participant_of(fill.order), fill.group, trade.price, trade.price,
            trade.qty,
        )
    )  # fmt: skip
    auction.filled_qty += trade.qty
    auction.filled_cents += trade.qty * trade.price
    if fill.order == auction.contra_order:
        auction.contra_qty += trade.qty
