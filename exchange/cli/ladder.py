"""A described state as tables, with a price ladder for each book."""

from datetime import date

from events.cli.terminal import print_table, say
from exchange.states.describing import Data

# Unless one series is asked for.
_LEVELS_SHOWN = 5
_QUEUE_SHOWN = 3


def print_state(state: Data, *, full: bool) -> None:
    say(_heading(state))
    say(f"state hash {state['state_hash']}")
    say()
    classes = [(each["underlying"], each["phase"], each["luld"]) for each in state["classes"]]
    print_table(["class", "phase", "LULD"], classes)
    _print_connections(state)
    empty = 0
    for series in state["series"]:
        rows = _outside_book(series)
        if not (full or rows or series["bids"] or series["asks"]):
            empty += 1
            continue
        _print_ladder(series, full)
        if rows:
            print_table(["outside the book", "order", "side", "size", "price", ""], rows, right=[3, 4])
    if empty:
        say(f"{empty:,} series with no orders or quotes")


def _heading(state: Data) -> str:
    if state["seq"]:
        return f"{state['date']}, seq {state['seq']:,}, {state['at']}{', closed' if state['closed'] else ''}"
    # An opening state still has the date of the day before, if there was one.
    if state["date"] == date.min.isoformat():
        return "seq 0: the empty exchange, before its first day"
    return f"seq 0: what {state['date']} handed on"


def _print_connections(state: Data) -> None:
    firms = {firm["participant"]: firm for firm in state["participants"]}
    rows = []
    for each in state["connections"]:
        firm = firms[each["participant"]]
        disabled = not firm["enabled"] or each["trader"] in firm["disabled_traders"]
        status = ("up" if each["live"] else "down") + (", disabled" if disabled else "")
        counts = (each["session_orders"] or None, len(firm["notices"]) or None)
        rows.append((each["connection"], each["participant"], each["component"], status, *counts))
    columns = ["connection", "participant", "component", "status", "Session Orders", "notices"]
    print_table(columns, rows, right=[4, 5])


def _print_ladder(series: Data, full: bool) -> None:
    depth = None if full else _LEVELS_SHOWN
    bids, asks = ({level["price"]: level for level in series[side][:depth]} for side in ("bids", "asks"))
    rows = []
    for price in sorted(bids | asks, key=lambda price: -int(price.replace(".", ""))):
        bid, ask = bids.get(price), asks.get(price)
        rows.append((_queue(bid, full), bid and bid["qty"], price, ask and ask["qty"], _queue(ask, full)))
    title = f"{series['series']}  {series['phase']}  NBBO {series['nbb'] or '-'} / {series['nbo'] or '-'}"
    if series["last_trade"]:
        title += f"  last {series['last_trade']}"
    if hidden := len(series["bids"]) + len(series["asks"]) - len(bids) - len(asks):
        title += f"  ({hidden:,} more levels with --series)"
    print_table(
        ["buyers, oldest first", "size", "price", "size", "sellers, oldest first"],
        rows,
        title=title,
        right=[1, 2, 3],
    )


def _queue(level: Data | None, full: bool) -> str | None:
    if level is None:
        return None
    orders = level["orders"] if full else level["orders"][:_QUEUE_SHOWN]
    more = len(level["orders"]) - len(orders)
    return ", ".join([f"{each['order']} ({each['qty']})" for each in orders] + [f"{more:,} more"] * bool(more))


def _outside_book(series: Data) -> list[tuple[object, ...]]:
    def row(what: str, order: Data, remark: str = "", price: str = "price") -> tuple[object, ...]:
        until = f" until {order['until']}" if "until" in order else ""
        shown = order[price] or order["order_type"]
        return what, order["order"], order["side"], order["qty"], shown, (remark + until).strip()

    rows = [row("waiting to open", each) for each in series["waiting"]]
    rows += [row("exposed", each, price="exposed_at") for each in series["exposed"]]
    rows += [row("held", each, f"by {each['ep']}") for each in series["held"]]
    rows += [row("routed", each, f"to {each['venue']}", "routed_at") for each in series["routed"]]
    for gdo in series["gdos"]:
        rows.append(("GDO", f"{gdo['ep']}#gdo", gdo["side"], gdo["qty"], gdo["price"], f"for {gdo['order']}"))
        rows.append(("shelved", f"{gdo['ep']}#quote", gdo["side"], gdo["shelved_qty"], gdo["shelved_price"], ""))
    if pip := series["pip"]:
        limit = f", limit {pip['improvement_limit']}" if pip["improvement_limit"] else ""
        rows.append(row("PIP Order", pip["order"], f"auction price {pip['auction_price']}"))
        rows.append(row("primary", pip["primary"], pip["primary_type"] + limit))
        rows += [row("improvement", each) for each in pip["improvements"]]
    for away in series["away"]:
        sides = (("buy", away["bid_qty"], away["bid"]), ("sell", away["ask_qty"], away["ask"]))
        rows += [("away", away["venue"], *side, "") for side in sides if side[1]]
    return rows
