"""The allocation as a function of its own, on arbitrary competition."""

from hypothesis import given, settings
from hypothesis import strategies as st

from exchange.core.auctions.allocation import Competitor, Primary, allocate

START = 209
offers = st.lists(st.tuples(st.integers(203, START), st.integers(1, 30), st.booleans()), max_size=8)
primaries = st.sampled_from(
    [
        Primary("g", START, "single_price", None),
        *(Primary("g", START, "max_improvement", at) for at in (None, 206)),
    ]
)


@settings(derandomize=True, max_examples=300, database=None, deadline=None)
@given(st.integers(1, 80), primaries, offers)
def test_the_order_fills_exactly_and_nobody_is_passed_over_for_a_worse_price(qty, primary, offers):
    competitors = [Competitor(f"c{place}", *offer, place) for place, offer in enumerate(offers)]
    levels = allocate(qty, primary, competitors, 40, lambda price: price)
    filled = {fill.order: fill.qty for level in levels for fill in level.fills if fill.order != "g"}

    assert sum(fill.qty for level in levels for fill in level.fills) == qty
    for each in competitors:
        assert filled.get(each.order, 0) <= each.qty
        if each.price < levels[-1].price:
            assert filled[each.order] == each.qty
        elif each.customer and each.price == levels[-1].price and filled.get(each.order) != each.qty:
            assert {fill.group for fill in levels[-1].fills} == {"customer"}
