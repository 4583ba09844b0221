"""Buys for sells: the same day reflected about 2.05, under which the 0.05 grid maps onto itself."""

from decimal import Decimal

from events.vocabulary.values import is_strategy, split_legs

PRICES = ("price", "bid", "ask", "start_price", "improvement_limit", "previous_close", "nbb", "nbo", "reference")
SWAPS = (("bid", "ask"), ("bid_qty", "ask_qty"), ("buy", "sell"), ("lower_band", "upper_band"))
OPPOSITE = dict(SWAPS) | {right: left for left, right in SWAPS}


def mirror_price(price):
    """Prices that would cross 3.00, where the grid changes, stay put. Tests use those only to be refused."""
    reflected = Decimal("4.10") - Decimal(price)
    return str(reflected) if max(reflected, Decimal(price)) < 3 else price


def mirror_net(price, legs):
    """With every leg reflected, a net price is reflected about 2.05 for each contract that a unit buys net."""
    return str(Decimal("4.10") * sum(ratio for _, ratio in split_legs(legs)) - Decimal(price) + 0)


def mirror(fields, legs=None):
    """A command or event in its text form, reflected. Doing it twice gives the original.

    `legs` are those of the complex order that a `modify_order` changes.
    """
    mirrored = {OPPOSITE.get(name, name): value for name, value in fields.items()}
    if fields.get("type") == "underlying_quote":
        stock_prices = ("bid", "ask", "lower_band", "upper_band")
        given = {name: Decimal(mirrored[name]) for name in stock_prices if name in mirrored}
        return mirrored | {name: str(100 - price) for name, price in given.items() if price > 0}
    if "side" in fields:
        mirrored["side"] = OPPOSITE[fields["side"]]
    legs = legs or fields.get("legs") or fields.get("strategy") or fields.get("series") or ""
    if is_strategy(legs):
        return mirrored | ({} if fields.get("price") is None else {"price": mirror_net(fields["price"], legs)})
    return mirrored | {name: mirror_price(mirrored[name]) for name in PRICES if mirrored.get(name) is not None}
