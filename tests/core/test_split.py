"""C5's split against trying every cent."""

from itertools import product
from random import Random

from exchange.core.complex.split import Leg, first_net, split


def every_split(legs):
    """For each net price, the prices that C5 chooses: leg by leg, nearest the middle and then the lower."""
    best = {}
    ranked = [
        sorted(range(leg.low, leg.high + 1), key=lambda p, leg=leg: abs(2 * p - leg.low - leg.high))
        for leg in legs
    ]
    for prices in product(*ranked):
        best.setdefault(sum(leg.ratio * price for leg, price in zip(legs, prices, strict=True)), list(prices))
    return best


def test_it_agrees_with_trying_every_cent():
    random, gaps = Random(5), 0
    for _ in range(300):
        count, largest = random.choice([2, 3, 4]), random.choice([3, 7, 20])
        widths = [random.choice([0, 1, 2, 5, {2: 60, 3: 24, 4: 8}[count]]) for _ in range(count)]
        lows = [random.randint(1, 300) for _ in widths]
        legs = [
            Leg(random.choice([1, -1]) * random.randint(1, largest), low, low + width)
            for low, width in zip(lows, widths, strict=True)
        ]
        best = every_split(legs)
        for start in [random.randint(min(best) - 3, max(best) + 3) for _ in range(12)]:
            gaps += min(best) < start < max(best) and start not in best
            assert first_net(legs, start, 1) == min((net for net in best if net >= start), default=None)
            assert first_net(legs, start, -1) == max((net for net in best if net <= start), default=None)
        for net in random.sample(sorted(best), min(8, len(best))):
            assert split(legs, net) == best[net], (legs, net)
    assert gaps > 500


def test_it_does_not_walk_the_cents():
    """A million million cents could not be walked. The middle of each range is a solution, so it is chosen."""
    legs = [Leg(ratio, 2, 10**12) for ratio in (20, -19, 17, -7)]
    middle = 10**12 // 2 + 1
    assert first_net(legs, 11 * middle, 1) == 11 * middle
    assert split(legs, 11 * middle) == [middle] * 4
