"""An order's life, be it simple or complex: `orders`, `complex_orders`, `order_events` and `rejections`."""

from events.vocabulary import events as e
from events.vocabulary.commands import ComplexOrder
from events.vocabulary.refs import is_order, participant_of
from events.vocabulary.stored import decode_command
from events.vocabulary.values import format_time, split_legs
from projections.sql.folds import auctions, directed, quotes, sessions
from projections.sql.folds.context import AnyOrder, Context
from projections.sql.rows.complex import ComplexLegRow, ComplexOrderRow
from projections.sql.rows.trading import OrderEventRow, OrderRow, RejectionRow


def accepted(c: Context, event: e.OrderAccepted) -> None:
    order: AnyOrder = _complex_order(c, event) if event.role == "complex" else _simple_order(c, event)
    row = c.trail(event, order, event.qty, event.price, f"{event.side} {event.order_type} {event.duration}")
    row.connection, row.trader = event.connection, order.trader
    if event.role == "improvement":
        c.ledger.pip_auctions[auctions.latest_in(c, event.series)].improvement_orders += 1
    elif event.role == "response":
        c.ledger.block_auctions[auctions.latest_in(c, event.series)].responses += 1


def _simple_order(c: Context, event: e.OrderAccepted) -> OrderRow:
    note, price = c.ledger.series_notes[event.series], event.price
    participant, _, order_id = event.order.partition(":")
    order = OrderRow(
        event.seq, c.at, event.order, participant, order_id, event.series, note.underlying, event.side,
        event.qty, price, event.order_type, event.duration, event.account, event.routing, event.role,
        event.connection, event.directed_to, event.expires_on.isoformat() if event.expires_on else None, 0,
        event.qty,
    )  # fmt: skip
    order.trader, order.firm_account = c.trader_of(event.connection), event.firm_account
    order.original_qty, order.original_price, order.nbb, order.nbo = event.qty, price, note.nbb, note.nbo
    order.arrival_nbb, order.arrival_nbo = note.nbb, note.nbo
    if note.is_open and (
        price is None
        or (event.side == "buy" and note.nbo is not None and price >= note.nbo)
        or (event.side == "sell" and note.nbb is not None and price <= note.nbb)
    ):
        order.marketable = 1
    c.ledger.orders.add(event.order, order)
    return order


def _complex_order(c: Context, event: e.OrderAccepted) -> ComplexOrderRow:
    legs = split_legs(event.series)
    underlying = c.ledger.series_notes[legs[0][0]].underlying
    c.ledger.complex_legs.extend(
        [ComplexLegRow(event.series, series, underlying, ratio) for series, ratio in legs]
    )
    participant, _, order_id = event.order.partition(":")
    order = ComplexOrderRow(
        event.seq, c.at, event.order, participant, order_id, event.series, underlying, event.side,
        int(event.inverted), event.qty, event.price, event.order_type, event.duration, event.account,
        int(event.expose), event.connection, c.trader_of(event.connection), event.firm_account, event.qty,
        event.price, event.qty,
    )  # fmt: skip
    c.ledger.complex_orders.add(event.order, order)
    return order


def carried(c: Context, event: e.OrderCarried) -> None:
    participant, _, order_id = event.order.partition(":")
    order = OrderRow(
        event.seq, c.at, event.order, participant, order_id, event.series,
        c.ledger.series_notes[event.series].underlying, event.side, event.qty, event.price, "limit", "gtc",
        event.account, event.routing, "order", None, None,
        event.expires_on.isoformat() if event.expires_on else None, 1, event.leaves, event.qty - event.leaves,
        firm_account=event.firm_account, original_qty=event.qty, original_price=event.price,
    )  # fmt: skip
    c.ledger.orders.add(event.order, order)
    c.trail(event, order, event.qty, event.price, f"{event.side} limit gtc")


def rested(c: Context, event: e.OrderRested) -> None:
    if is_order(event.order):
        c.trail(event, c.order(event.order, event.series), event.qty, event.price)


def modified(c: Context, event: e.OrderModified) -> None:
    order = c.order(event.order, event.series)
    order.qty, order.leaves, order.price = event.qty, event.leaves, event.price
    row = c.trail(
        event, order, event.qty, event.price, "keeps its place" if event.keeps_place else "loses its place"
    )
    _note_sender(c, order, row)
    order.modifications += 1
    order.modified_by = _including(order.modified_by, row.trader or row.connection)
    order.modified_via = _including(order.modified_via, row.connection)
    if isinstance(order, OrderRow) and not event.keeps_place and not _has_shelved_a_quote(c, order):
        note = c.ledger.series_notes[event.series]
        order.arrival_nbb, order.arrival_nbo = note.nbb, note.nbo


def _has_shelved_a_quote(c: Context, order: OrderRow) -> bool:
    """The NBBO then lacks that quote, so the order is still measured against the market that it first met."""
    if order.directed_to is None:
        return False
    row = c.ledger.directed_orders[order.order_ref]
    return row.shelved_at is not None and row.returned_at in (None, c.at)


def _note_sender(c: Context, order: AnyOrder, row: OrderEventRow) -> None:
    sender = c.sender()
    row.connection, row.trader = sender.connection, c.trader_of(sender.connection)
    if sender.request_id is not None:
        order.request_id = row.request_id = sender.request_id


def _including(names: str | None, name: str | None) -> str | None:
    if names is None or name is None:
        return names or name
    return names if name in names.split(", ") else f"{names}, {name}"


def converted(c: Context, event: e.OrderConverted) -> None:
    order = c.ledger.orders[event.order]
    order.price = event.price
    c.trail(event, order, None, event.price)


def cancelled(c: Context, event: e.OrderCancelled) -> None:
    if not is_order(event.order):
        quotes.reduced(c, event, event.order, event.series, event.side, 0, "cancelled")
        return
    order = c.order(event.order, event.series)
    order.leaves, order.cancelled_qty, order.cancel_reason = 0, event.qty, event.reason
    order.status, order.ended_seq, order.ended_at = "cancelled", event.seq, c.at
    row = c.trail(event, order, event.qty, None, event.reason)
    if event.reason == "requested":
        _note_sender(c, order, row)
    order.cancelled_by, order.cancelled_via = row.trader or row.connection or "exchange", row.connection
    if isinstance(order, OrderRow) and order.directed_to is not None:
        directed.end_hold(c, event, event.order, "cancelled")
    if event.reason == "session":
        sessions.reached(c, event.seq, order, event.qty, None)


def leave(c: Context, event: e.Event, order: AnyOrder, leaves: int) -> None:
    """After a fill, here or away."""
    order.leaves = leaves
    if not leaves:
        order.status, order.ended_seq, order.ended_at = "filled", event.seq, c.at


def exposed(c: Context, event: e.OrderExposed) -> None:
    c.trail(event, c.order(event.order, event.series), event.qty, event.price, f"until {format_time(event.until)}")


def exposure_ended(c: Context, event: e.ExposureEnded) -> None:
    c.trail(event, c.order(event.order, event.series), event.qty, None)


def routed(c: Context, event: e.OrderRouted) -> None:
    c.trail(event, c.ledger.orders[event.order], event.qty, event.price, event.venue)


def route_returned(c: Context, event: e.RouteReturned) -> None:
    order = c.ledger.orders[event.order]
    order.away_qty += event.qty
    leave(c, event, order, event.leaves)
    c.trail(event, order, event.qty, event.price, event.venue)


def rejected(c: Context, event: e.Rejected) -> None:
    ledger, command, ref = c.ledger, decode_command(c.command), event.order
    order = None if ref is None else c.find_order(ref)
    series = event.series or (order.series if order else None)
    named = command.legs if isinstance(command, ComplexOrder) else series
    # A strategy is in the class of its first leg.
    note = None if named is None else ledger.series_notes.find(named.partition(":")[0])
    qty, price = getattr(command, "qty", None), getattr(command, "price", None)
    sender = c.sender()
    trader = getattr(command, "trader", c.trader_of(sender.connection)) if sender.connection else None
    ledger.rejections.append(
        RejectionRow(
            event.seq, c.event_no, c.at, event.command, event.reason, event.rule, event.participant,
            sender.connection, ref, series, note.underlying if note else getattr(command, "underlying", None),
            qty, price, trader, sender.request_id, getattr(command, "firm_account", None),
        )
    )  # fmt: skip
    if ref is not None:
        ledger.order_events.append(
            OrderEventRow(
                event.seq, c.event_no, c.at, ref, participant_of(ref), series, "rejected", event.rule, qty, price,
                order.leaves if order else 0, f"{event.command}: {event.reason}", sender.connection, trader,
                sender.request_id,
            )
        )  # fmt: skip
