"""Dividing a net price among the legs (C5). Arithmetic only: it knows no book and no state.

Each leg's price may be any cent of a range, and the net price is the sum of ratio times price. Which sums can be
made? One leg alone makes a run: evenly spaced values, one ratio apart. Adding another leg shifts that run by each
of its own values. Shifts that differ by a multiple of the spacing overlap, and join into one longer run. So the
sums of any legs are a few runs of the same spacing. Their number depends on the ratios, which C1 keeps small, and
not on how wide the markets are. Everything here works on the ends of those runs, and nothing walks the cents.
"""

from math import gcd
from typing import NamedTuple


class Leg(NamedTuple):
    ratio: int
    low: int
    high: int


class Sums(NamedTuple):
    """Every value from each run's first to its last, `spacing` apart."""

    spacing: int
    runs: list[tuple[int, int]]


def _sums(legs: list[Leg]) -> Sums:
    if not legs:
        return Sums(1, [(0, 0)])
    # With the widest leg first, either the runs are long enough to join, or no leg has many prices.
    widest, *others = sorted(legs, key=lambda leg: leg.low - leg.high)
    ends = widest.ratio * widest.low, widest.ratio * widest.high
    sums = Sums(abs(widest.ratio), [(min(ends), max(ends))])
    for leg in others:
        sums = _plus(sums, leg)
    return sums


def _plus(sums: Sums, leg: Leg) -> Sums:
    spacing, size, width = sums.spacing, abs(leg.ratio), leg.high - leg.low
    least = min(leg.ratio * leg.low, leg.ratio * leg.high)
    # Prices this many cents apart shift a run by a multiple of its spacing.
    period = spacing // gcd(spacing, size)
    stride, runs = size * period, []
    for cents in range(min(period, width + 1)):
        shift, repeats = least + size * cents, (width - cents) // period
        for first, last in sums.runs:
            if last - first + spacing >= stride:
                runs.append((first + shift, last + shift + repeats * stride))
            else:
                runs += [(first + shift + n * stride, last + shift + n * stride) for n in range(repeats + 1)]
    return Sums(spacing, _joined(runs, spacing))


def _joined(runs: list[tuple[int, int]], spacing: int) -> list[tuple[int, int]]:
    joined: list[tuple[int, int]] = []
    for first, last in sorted(runs, key=lambda run: (run[0] % spacing, run[0])):
        if joined and (first - joined[-1][0]) % spacing == 0 and first <= joined[-1][1] + spacing:
            joined[-1] = joined[-1][0], max(joined[-1][1], last)
        else:
            joined.append((first, last))
    return joined


def first_net(legs: list[Leg], start: int, sign: int) -> int | None:
    """The first net price that can be split, going from `start` up if `sign` is 1, and down if it is -1."""
    sums, found = _sums(legs), []
    for first, last in sums.runs:
        near, far = (first, last) if sign > 0 else (-last, -first)
        if sign * start <= far:
            found.append(max(near, sign * start + (near - sign * start) % sums.spacing))
    return sign * min(found) if found else None


def split(legs: list[Leg], net: int) -> list[int]:
    """Each leg in turn takes the price nearest its middle that leaves the later legs a solution."""
    prices = []
    for position, leg in enumerate(legs):
        price = _nearest_middle(leg, _sums(legs[position + 1 :]), net)
        prices.append(price)
        net -= leg.ratio * price
    return prices


def _nearest_middle(leg: Leg, later: Sums, net: int) -> int:
    twice_middle, size, found = leg.low + leg.high, abs(leg.ratio), []
    for first, last in later.runs:
        # The prices that leave the later legs something between this run's ends.
        least, most = (net - last, net - first) if leg.ratio > 0 else (first - net, last - net)
        low, high = max(leg.low, -(-least // size)), min(leg.high, most // size)
        # Those that hit the run itself recur within its spacing, so the nearest is no further off than that.
        near = min(max(twice_middle // 2, low), high)
        for price in range(max(low, near - later.spacing), min(high, near + later.spacing) + 1):
            if (net - leg.ratio * price - first) % later.spacing == 0:
                found.append((abs(2 * price - twice_middle), price))
    return min(found)[1]
