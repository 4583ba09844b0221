"""Who fills a PIP Order (P5, P6, P9; RC 2010-07). Arithmetic only: it knows no book and no state."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from events.vocabulary.events import FillGroup, LevelKind, PipFill, PipLevel
from events.vocabulary.values import PrimaryType


class Competitor(NamedTuple):
    order: str
    price: int
    qty: int
    customer: bool
    place: int


class Primary(NamedTuple):
    order: str
    price: int
    primary_type: PrimaryType
    improvement_limit: int | None
    # P9: the most that it keeps of its share, if it has surrendered some.
    retained: int | None = None


def allocate(
    qty: int, primary: Primary, competitors: Iterable[Competitor], share_percent: int, rank: Callable[[int], int]
) -> tuple[PipLevel, ...]:
    """Fills `qty` level by level. `rank` sorts prices best first for the PIP Order."""
    by_price: dict[int, list[Competitor]] = {primary.price: []}
    for competitor in sorted(competitors, key=lambda competitor: competitor.place):
        by_price.setdefault(competitor.price, []).append(competitor)

    # The primary's own price is always a final level, so the balance runs out there or sooner.
    prices = iter(sorted(by_price, key=rank))
    levels, balance = [], qty
    while balance:
        price = next(prices)
        competing = sum(competitor.qty for competitor in by_price[price])
        kind = _kind(primary, price, competing, balance, rank)
        share = {
            "competitors_alone": 0,
            # "allocated its full size at each price level where there are competing quotes or orders"
            "matched": competing,
            # "the greater of one contract or 40% of the remaining size of the PIP Order"
            "final": max(1, balance * share_percent // 100),
        }[kind]
        if primary.retained is not None:
            share = min(share, primary.retained)
        fills = _fill_level(primary.order, by_price[price], balance, share, takes_balance=kind == "final")
        levels.append(PipLevel(price, kind, balance, competing, share, fills))
        balance -= sum(fill.qty for fill in fills)
    return tuple(levels)


def _kind(primary: Primary, price: int, competing: int, balance: int, rank: Callable[[int], int]) -> LevelKind:
    """P5's table."""
    if price == primary.price:
        return "final"
    if primary.primary_type == "single_price":
        return "competitors_alone"
    # "except where restricted by any designated max improvement limit price"
    if primary.improvement_limit is not None and rank(price) < rank(primary.improvement_limit):
        return "competitors_alone"
    # "until a price level is reached where the balance of the PIP Order can be fully executed"
    return "matched" if 2 * competing < balance else "final"


def _fill_level(
    primary: str, competitors: list[Competitor], balance: int, share: int, *, takes_balance: bool
) -> tuple[PipFill, ...]:
    """Customers, then the initiator's share, then the others; at the final level the initiator takes the rest."""
    customers, balance = _in_turn([each for each in competitors if each.customer], "customer", balance)
    initiator_qty = min(share, balance)
    others, balance = _in_turn(
        [each for each in competitors if not each.customer], "other", balance - initiator_qty
    )
    if takes_balance:
        initiator_qty += balance
    initiator = [PipFill(primary, initiator_qty, "initiator")] if initiator_qty else []
    return (*customers, *initiator, *others)


def _in_turn(competitors: list[Competitor], group: FillGroup, balance: int) -> tuple[list[PipFill], int]:
    fills = []
    for competitor in competitors:
        if qty := min(competitor.qty, balance):
            fills.append(PipFill(competitor.order, qty, group))
            balance -= qty
    return fills, balance
