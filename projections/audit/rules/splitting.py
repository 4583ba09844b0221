"""C5: which net prices can be split into leg prices, and how.

A split solves one equation in whole cents: the sum of ratio times price is the net price, with each price inside
its leg's range. A range may be millions of cents wide, so the cents cannot all be tried, and they need not be.

Take a rough solution that misses by less than R, the largest ratio, and walk from it to a true one, a cent at a
time, going up whenever the sum is short and down whenever it is over. The miss stays within R either way. So in a
walk of more than 2R + 1 steps some miss comes twice, and the steps between can be left out. Hence if there is a
solution at all, there is one that near, and `_solvable` lists the sums of all those as the bits of one integer.
"""

from typing import NamedTuple


class Range(NamedTuple):
    """A leg's ratio, and the lowest and highest price that it may take."""

    ratio: int
    low: int
    high: int


def net_range(legs: list[Range]) -> tuple[int, int]:
    """The lowest and highest net price. Between them, those that can be split are at most a ratio apart."""
    ends = [(leg.ratio * leg.low, leg.ratio * leg.high) for leg in legs]
    return sum([min(pair) for pair in ends]), sum([max(pair) for pair in ends])


def split(legs: list[Range], net: int) -> list[int] | None:
    if not _solvable(legs, net):
        return None
    prices = []
    for number, leg in enumerate(legs):
        prices.append(_nearest_middle(leg, legs[number + 1 :], net))
        net -= leg.ratio * prices[-1]
    return prices


def _nearest_middle(leg: Range, later: list[Range], net: int) -> int:
    """Given that some price leaves the later legs a solution. As above, one is then a few steps away."""
    least, most = net_range(later)
    one, other = (net - least) // leg.ratio, (net - most) // leg.ratio
    low, high = max(leg.low, min(one, other)), min(leg.high, max(one, other))
    twice_middle = leg.low + leg.high
    below = min(max(twice_middle // 2, low), high)
    above = below + 1
    while True:
        if above > high or (below >= low and twice_middle - 2 * below <= 2 * above - twice_middle):
            price, below = below, below - 1
        else:
            price, above = above, above + 1
        if _solvable(later, net - leg.ratio * price):
            return price


def _solvable(legs: list[Range], net: int) -> bool:
    least, most = net_range(legs)
    if not least <= net <= most:
        return False
    # From here each leg counts its cents from the end of its range that gives the least, so every step adds.
    reach = 2 * max([abs(leg.ratio) for leg in legs], default=0) + 2
    unplaced = wanted = net - least
    sums = 1
    for leg in legs:
        step, width = abs(leg.ratio), leg.high - leg.low
        rough = min(width, unplaced // step)
        unplaced -= rough * step
        first, last = max(0, rough - reach), min(width, rough + reach)
        wanted -= first * step
        for _ in range(last - first):
            sums |= sums << step
    return bool(sums >> wanted & 1)
