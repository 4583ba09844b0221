"""What the record says of the live orders that a gateway takes over from days that it did not serve.

A bundle holds none of the gateway's tables. So after `export` and `import`, an order's current ClOrdID and the
cost of its fills are read from the record, once, back to the day on which it was entered.
"""

from collections.abc import Collection, Iterator

from events.record.entries import decode_row
from events.record.store import Store
from events.vocabulary import commands as c
from events.vocabulary import events as e
from exchange.core.state import State
from exchange.fix.order_status import Tickets


def inherit(store: Store, state: State, tickets: Tickets) -> None:
    today = state.date.isoformat()
    traded = {ref for ref, order in state.orders.items() if order.leaves < order.qty and order.role != "complex"}
    wanted = set(state.orders)
    names: dict[str, str] = {}
    fills: dict[str, list[tuple[int, int]]] = {ref: [] for ref in traded}
    for day in reversed(store.days()):
        # The ClOrdIDs of done orders matter too, while their day lasts.
        is_open = day == today and not state.closed
        if not wanted and not is_open:
            break
        latest: dict[str, str] = {}
        for ref, cl_ord_id in _replacements(store, day):
            alias = f"{ref.partition(':')[0]}:{cl_ord_id}"
            # Nobody checked the request ids of a day that was recorded from a file.
            if alias not in state.used_ids.refs:
                latest[ref] = cl_ord_id
                if is_open:
                    tickets.aliases.add(alias, ref)
        names = {ref: name for ref, name in latest.items() if ref in wanted} | names
        for ref, qty, price in _fills(store, day, wanted & traded):
            fills[ref].append((qty, price))
        carried = {each.order for each in next(store.entries(day, 1, 1))[2] if isinstance(each, e.OrderCarried)}
        wanted = {ref for ref in wanted & carried if ref in traded or ref not in names}
    for ref, name in names.items():
        tickets.rename(tickets.of(ref), name)
    # The store may lack the first days of the orders that are still wanted.
    for ref in traded - wanted:
        ticket = tickets.of(ref)
        ticket.filled_qty = sum([qty for qty, _ in fills[ref]])
        ticket.filled_cents = sum([qty * price for qty, price in fills[ref]])
        tickets.changed(ref)


def _replacements(store: Store, day: str) -> Iterator[tuple[str, str]]:
    for row in store.rows(day):
        if b'"modify_order"' in row[2]:
            command, events = decode_row(day, row)
            for event in events:
                if (
                    isinstance(command, c.ModifyOrder)
                    and command.request_id
                    and isinstance(event, e.OrderModified)
                ):
                    yield event.order, command.request_id
                    break


def _fills(store: Store, day: str, refs: Collection[str]) -> list[tuple[str, int, int]]:
    """Each with its size and price, after the day's busts and adjustments."""
    if not refs:
        return []
    trades: dict[int, list[tuple[str, int, int]]] = {}
    away: list[tuple[str, int, int]] = []
    for row in store.rows(day):
        if b'"type":"trade' not in row[3] and b'"route_returned"' not in row[3]:
            continue
        for event in decode_row(day, row)[1]:
            if isinstance(event, e.Trade) and (event.buy in refs or event.sell in refs):
                trades[event.trade_id] = [
                    (ref, event.qty, event.price) for ref in (event.buy, event.sell) if ref in refs
                ]
            elif isinstance(event, e.TradeBusted):
                trades.pop(event.trade_id, None)
            elif isinstance(event, e.TradeAdjusted) and event.trade_id in trades:
                trades[event.trade_id] = [(ref, qty, event.price) for ref, qty, _ in trades[event.trade_id]]
            elif isinstance(event, e.RouteReturned) and event.order in refs and event.price is not None:
                away.append((event.order, event.qty, event.price))
    return away + [fill for each in trades.values() for fill in each]
