"""The words that sentences share. The rules speak of a buy; these tables give the mirror image too."""

from collections.abc import Sequence

from events.support.text import counted, listed
from events.vocabulary.values import MILLISECOND_NS, Side, format_price, format_time, is_strategy
from projections.explain.model import Ahead

OTHER: dict[Side, Side] = {"buy": "sell", "sell": "buy"}
QUOTE: dict[Side, str] = {"buy": "bid", "sell": "offer"}
NATIONAL: dict[Side, str] = {"buy": "NBB", "sell": "NBO"}
# Where a more aggressive price lies.
BEYOND: dict[Side, str] = {"buy": "above", "sell": "below"}
TYPES = {"limit": "limit", "market": "market", "box_top": "BOX-Top", "market_on_opening": "market-on-opening"}
ACCOUNTS = {
    "customer": "a customer",
    "professional": "a professional",
    "broker_dealer": "a broker-dealer",
    "market_maker": "a market maker",
}
PHASES = {"pre_opening": "had not opened yet", "open": "was open", "halted": "was halted", "closed": "was closed"}
ROLES = {
    "pip": "PIP Order",
    "primary": "Primary Improvement Order",
    "improvement": "Improvement Order",
    "agency": "Agency Order",
    "contra": "Contra Order",
    "response": "Response",
}
_NAMED = 3
SEE_AUDIT = "`audit` checks the day against the rules"


def rank(side: Side, price: int) -> int:
    """Sorts a side's prices best first."""
    return -price if side == "buy" else price


def reaches(side: Side, limit: int | None, price: int) -> bool:
    """Whether an order on this side, with this limit or none, would trade at `price`."""
    return limit is None or rank(side, limit) <= rank(side, price)


def clock(at: int) -> str:
    """A time in milliseconds, unless it needs microseconds or nanoseconds."""
    return format_time(at).removesuffix("000").removesuffix("000")


def span(nanoseconds: int) -> str:
    return f"{nanoseconds // MILLISECOND_NS:,} ms"


def against_the_rule(rule: str, figures: dict[str, tuple[int, int]]) -> str:
    """A sentence, with a space before it, if any figure as ruled is not that figure as recorded."""
    wrong = [
        f"{ruled:,} for {what}, where the record has {recorded:,}"
        for what, (ruled, recorded) in figures.items()
        if ruled != recorded
    ]
    return f" The record departs from {rule}, which gives {'; and '.join(wrong)}. {SEE_AUDIT}." if wrong else ""


def mistimed(parameter: str, ruled_ms: int, at: int, until: int) -> str:
    return against_the_rule(parameter, {"the milliseconds": (ruled_ms, (until - at) // MILLISECOND_NS)})


def count(number: int, noun: str = "contract") -> str:
    return counted(number, noun)


def size(number: int, instrument: str | None) -> str:
    """Contracts of a series, or units of a strategy."""
    return count(number, "unit" if instrument is not None and is_strategy(instrument) else "contract")


def at_price(price: int | None) -> str:
    return "with no price" if price is None else f"at {format_price(price)}"


def a_few(items: Sequence[str], total: int | None = None, last: str = "and") -> str:
    return listed(items, _NAMED, total, last)


def who_is_ahead(ahead: Ahead | None, instrument: str, adverb: str = "") -> str:
    """A sentence, with a space before it; nothing for an order that is in no queue."""
    if ahead is None:
        return ""
    if not ahead.count:
        return " Nobody was ahead of it."
    names = [
        f"{each.order} ({each.qty:,} {f'at {each.price}' if each.price else 'unpriced'})" for each in ahead.orders
    ]
    verb = "was" if ahead.qty == 1 else "were"
    whose = f": {a_few(names, ahead.count)}" * bool(names)
    return f" {size(ahead.qty, instrument)} {verb} {adverb}ahead of it{whose}."
