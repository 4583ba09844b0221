"""The audit's own solution of C5, against trying every cent."""

from itertools import product
from random import Random

import pytest

from projections.audit.rules.complex_orders import Range, net_range, split


def every_split(legs):
    """For each net price, the split that C5 chooses: leg by leg the nearest to the middle, and then the lower."""
    choices = [
        sorted(range(leg.low, leg.high + 1), key=lambda price, leg=leg: abs(2 * price - leg.low - leg.high))
        for leg in legs
    ]
    chosen = {}
    for prices in product(*choices):
        chosen.setdefault(sum(leg.ratio * price for leg, price in zip(legs, prices, strict=True)), list(prices))
    return chosen


@pytest.mark.parametrize(("count", "widest"), [(2, 150), (3, 25), (4, 9)])
def test_the_split_is_the_one_found_by_trying_every_cent(count, widest):
    random = Random(count)
    for _ in range(40):
        largest, lows = random.choice([1, 3, 7, 20]), [random.randint(1, 300) for _ in range(count)]
        legs = [
            Range(random.choice([-1, 1]) * random.randint(1, largest), low, low + random.randint(0, widest))
            for low in lows
        ]
        right, (least, most) = every_split(legs), net_range(legs)
        assert (least, most) == (min(right), max(right))
        for net in [least - 1, least, most, most + 1, *[random.randint(least, most) for _ in range(25)]]:
            assert split(legs, net) == right.get(net), (legs, net)


def test_the_widest_market_is_split_without_walking_it():
    widest = [Range(ratio, 1, 999_999_999) for ratio in (19, -20, 17, -13)]
    assert split(widest, 3 * 500_000_000) == [500_000_000] * 4
    assert split([Range(3, 1, 999_999_999), Range(-3, 1, 999_999_999), Range(2, 7, 7)], 15) is None
