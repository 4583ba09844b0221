"""A described state as tables, with a price ladder for each book."""

from datetime import date

from events.support.terminal import print_table, say, say_wrapped
from events.vocabulary.refs import gdo_ref, quote_ref
from events.vocabulary.values import STANDARD_MULTIPLIER
from exchange.replay.describing import Data

# Unless one series is asked for.
_LEVELS_SHOWN = 5
_QUEUE_SHOWN = 3


def print_state(state: Data, *, full: bool) -> None:
    say(_heading(state))
    say(f"state hash {state['state_hash']}")
    rules = " ".join(f"{name}={value}".lower() for name, value in state["rules"].items())
    say_wrapped(f"engine revision {state['engine_revision']}, with {rules}")
    if busted := state["busted_trades"]:
        say_wrapped(f"busted trades: {_first_few([str(each) for each in busted], full)}")
    say()
    classes = [(each["underlying"], each["phase"], each["luld"]) for each in state["classes"]]
    print_table(["class", "phase", "LULD"], classes)
    _print_connections(state)
    _print_protections(state["protections"])
    empty = 0
    for series in state["series"]:
        rows = _outside_book(series)
        if not (full or rows or series["bids"] or series["asks"]):
            empty += 1
            continue
        _print_ladder(_series_title(series), series, full)
        if rows:
            print_table(["outside the book", "order", "side", "size", "price", ""], rows, right=[3, 4])
    for strategy in state["strategies"]:
        say_wrapped(strategy["strategy"])
        _print_ladder(_strategy_title(strategy), strategy, full)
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


def _print_protections(protections: list[Data]) -> None:
    def count(limits: Data, name: str) -> str:
        return f"{limits[name]}" + ("" if limits[f"max_{name}"] is None else f" of {limits[f'max_{name}']}")

    counters = ("trades", "volume", "value", "delta")
    rows = [
        (each["participant"], each["underlying"], each["interval_ms"], *(count(each, name) for name in counters))
        for each in protections
    ]
    if rows:
        print_table(["protection", "class", "interval, ms", *counters], rows, right=range(2, 7))


def _series_title(series: Data) -> str:
    title = f"{series['series']}  {series['phase']}  NBBO {series['nbb'] or '-'} / {series['nbo'] or '-'}"
    if series["last_trade"]:
        title += f"  last {series['last_trade']}"
    if series["multiplier"] != STANDARD_MULTIPLIER:
        title += f"  multiplier {series['multiplier']}"
    return title


def _strategy_title(strategy: Data) -> str:
    cnbb, cnbo, bid, ask = (strategy[name] or "-" for name in ("cnbb", "cnbo", "implied_bid", "implied_ask"))
    return f"{strategy['phase']}  cNBBO {cnbb} / {cnbo}  implied {bid} / {ask}"


def _print_ladder(title: str, book: Data, full: bool) -> None:
    depth = None if full else _LEVELS_SHOWN
    bids, asks = ({level["price"]: level for level in book[side][:depth]} for side in ("bids", "asks"))
    rows = []
    for price in sorted(bids | asks, key=lambda price: -int(price.replace(".", ""))):
        bid, ask = bids.get(price), asks.get(price)
        rows.append((_queue(bid, full), bid and bid["qty"], price, ask and ask["qty"], _queue(ask, full)))
    if hidden := len(book["bids"]) + len(book["asks"]) - len(bids) - len(asks):
        title += f"  ({hidden:,} more levels with --series)"
    say_wrapped(title)
    print_table(["buyers, oldest first", "size", "price", "size", "sellers, oldest first"], rows, right=[1, 2, 3])


def _queue(level: Data | None, full: bool) -> str | None:
    if level is None:
        return None
    # Only a complex order is exposed within a book (C3).
    names = [f"{each['order']} ({each['qty']}{', exposed' * ('until' in each)})" for each in level["orders"]]
    return _first_few(names, full)


def _first_few(names: list[str], full: bool) -> str:
    shown = names if full else names[:_QUEUE_SHOWN]
    return ", ".join(shown + [f"{len(names) - len(shown):,} more"] * (len(shown) < len(names)))


def _surrender(auction: Data) -> str:
    return "" if auction["surrender_qty"] is None else f", surrenders {auction['surrender_qty']:,}"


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
        rows.append(("GDO", gdo_ref(gdo["ep"]), gdo["side"], gdo["qty"], gdo["price"], f"for {gdo['order']}"))
        rows.append(("shelved", quote_ref(gdo["ep"]), gdo["side"], gdo["shelved_qty"], gdo["shelved_price"], ""))
    if pip := series["pip"]:
        limit = f", limit {pip['improvement_limit']}" if pip["improvement_limit"] else _surrender(pip)
        rows.append(row("PIP Order", pip["order"], f"auction price {pip['auction_price']}"))
        rows.append(row("primary", pip["primary"], pip["primary_type"] + limit))
        rows += [row("improvement", each) for each in pip["improvements"]]
    if block := series["block"]:
        rows.append(row("Agency Order", block["order"], block["mechanism"]))
        rows.append(row("Contra Order", block["contra"], _surrender(block).removeprefix(", ")))
        rows += [row("Response", each) for each in block["responses"]]
    for away in series["away"]:
        sides = (("buy", away["bid_qty"], away["bid"]), ("sell", away["ask_qty"], away["ask"]))
        rows += [("away", away["venue"], *side, "") for side in sides if side[1]]
    return rows
