"""Buys for sells: the same day with every price taken from a sum, under which the 0.05 grid maps onto itself."""

from decimal import Decimal

from events.vocabulary.values import is_strategy, join_legs, split_legs

PRICES = ("price", "bid", "ask", "start_price", "improvement_limit", "previous_close", "nbb", "nbo", "reference")
SWAPS = (("bid", "ask"), ("bid_qty", "ask_qty"), ("buy", "sell"), ("lower_band", "upper_band"))
OPPOSITE = dict(SWAPS) | {right: left for left, right in SWAPS}


def mirror_price(price, total="4.10"):
    """Prices that would cross 3.00, where the grid changes, stay put. Tests use those only to be refused."""
    reflected = Decimal(total) - Decimal(price)
    return str(reflected) if max(reflected, Decimal(price)) < 3 else price


def mirror(fields, legs=None, total="4.10"):
    """A command or event in its text form, reflected. Doing it twice gives the original.

    `legs` are those of the complex order that a `modify_order` changes.
    """
    mirrored = {OPPOSITE.get(name, name): value for name, value in fields.items()}
    if fields.get("type") == "underlying_quote":
        stock = {name: mirrored.get(name) for name in ("bid", "ask", "lower_band", "upper_band")}
        return mirrored | {name: str(100 - Decimal(p)) for name, p in stock.items() if p and Decimal(p) > 0}
    if "side" in fields:
        mirrored["side"] = OPPOSITE[fields["side"]]
    legs = legs or fields.get("legs") or fields.get("strategy") or fields.get("series") or ""
    if is_strategy(legs) and fields.get("price") is not None:
        contracts = sum(ratio for _, ratio in split_legs(legs))
        return mirrored | {"price": str(Decimal(total) * contracts - Decimal(fields["price"]))}
    return mirrored | {
        name: mirror_price(mirrored[name], total) for name in PRICES if mirrored.get(name) is not None
    }


def with_opposite_signs(fields):
    """Buys for sells in another way: a complex order as the opposite order for the opposite legs (C1)."""
    if "legs" not in fields:
        return fields
    legs = join_legs((symbol, -ratio) for symbol, ratio in split_legs(fields["legs"]))
    return fields | {"legs": legs, "side": OPPOSITE[fields["side"]], "price": str(-Decimal(fields["price"]))}
