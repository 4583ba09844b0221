"""What one command changed: the difference between two described states."""

from collections.abc import Iterator

from msgspec import Struct

from exchange.replay.describing import Data

# Where it is and what it is, and then how it stands.
_Item = tuple[tuple[str, str], str]


class Change(Struct, frozen=True):
    """`where` is a series, a strategy or a kind of thing. `before` or `after` is null for what came or went."""

    where: str
    what: str
    before: str | None
    after: str | None


def changes_between(before: Data, after: Data) -> list[Change]:
    old, new = dict(_items(before)), dict(_items(after))
    return [Change(*key, old.get(key), new.get(key)) for key in new | old if old.get(key) != new.get(key)]


def _items(state: Data) -> Iterator[_Item]:
    if state["seq"]:
        yield ("market", state["date"]), "closed" if state["closed"] else "started"
    for each in state["classes"]:
        yield ("class", each["underlying"]), f"{each['phase']}, LULD {each['luld']}"
    for firm in state["participants"]:
        settings = (
            "enabled" if firm["enabled"] else "disabled",
            *(f"trader {trader} disabled" for trader in firm["disabled_traders"]),
            *(f"appointed in {underlying}" for underlying in firm["appointments"]),
            *["accepts Directed Orders"] * firm["accepts_directed"],
            *(f"notice for {order}" for order in firm["notices"]),
        )
        yield ("participant", firm["participant"]), ", ".join(settings)
    for each in state["connections"]:
        status = "up" if each["live"] else "down"
        yield ("connection", each["connection"]), f"{status}, {each['participant']} through {each['component']}"
    for series in state["series"]:
        yield from (((series["series"], what), value) for what, value in _of_series(series))
    for strategy in state["strategies"]:
        yield from (((strategy["strategy"], what), value) for what, value in _of_strategy(strategy))
    for limits in state["protections"]:
        counts = (
            f"{name} {limits[name]}" + ("" if limits[f"max_{name}"] is None else f" of {limits[f'max_{name}']}")
            for name in ("trades", "volume", "value", "delta")
        )
        standing = f"{', '.join(counts)}, interval {limits['interval_ms']} ms"
        yield ("protection", f"{limits['participant']} in {limits['underlying']}"), standing
    for trade_id in state["busted_trades"]:
        yield ("trade", str(trade_id)), "busted"


def _of_strategy(strategy: Data) -> Iterator[tuple[str, str]]:
    yield "cNBBO", f"{strategy['cnbb'] or '-'} / {strategy['cnbo'] or '-'}"
    for level in strategy["bids"] + strategy["asks"]:
        for each in level["orders"]:
            yield _order(each | {"price": level["price"]}, "exposed" if "until" in each else "in the book")


def _of_series(series: Data) -> Iterator[tuple[str, str]]:
    yield "NBBO", f"{series['nbb'] or '-'} / {series['nbo'] or '-'}"
    if series["last_trade"]:
        yield "last trade", series["last_trade"]
    for away in series["away"]:
        sides = (f"{away[side]} x {away[f'{side}_qty']}" if away[side] else "-" for side in ("bid", "ask"))
        yield f"away {away['venue']}", " / ".join(sides)
    for level in series["bids"] + series["asks"]:
        yield from (_order(each, "in the book") for each in level["orders"])
    yield from (_order(each, "waiting to open") for each in series["waiting"])
    yield from (_order(each, "exposed", "exposed_at") for each in series["exposed"])
    yield from (_order(each, f"held by {each['ep']}") for each in series["held"])
    yield from (_order(each, f"routed to {each['venue']}", "routed_at") for each in series["routed"])
    for gdo in series["gdos"]:
        shelved = f"{gdo['shelved_qty']} at {gdo['shelved_price']}" if gdo["shelved_qty"] else "nothing"
        yield (
            f"{gdo['ep']}#gdo {gdo['side']}",
            f"{gdo['qty']} at {gdo['price']} for {gdo['order']}, shelving {shelved}",
        )
    if pip := series["pip"]:
        yield "auction price", pip["auction_price"]
        yield _order(pip["order"], "PIP Order")
        yield _order(pip["primary"], "Primary Improvement Order")
        yield from (_order(each, "Improvement Order") for each in pip["improvements"])
    if block := series["block"]:
        yield _order(block["order"], f"Agency Order of a {block['mechanism'].capitalize()}")
        yield _order(block["contra"], "Contra Order")
        yield from (_order(each, "Response") for each in block["responses"])


def _order(order: Data, standing: str, price: str = "price") -> tuple[str, str]:
    until = f" until {order['until']}" if "until" in order else ""
    terms = f"{order['qty']} at {order[price] or order['order_type']}"
    return f"{order['order']} {order['side']}", f"{terms}, {standing}{until}"
