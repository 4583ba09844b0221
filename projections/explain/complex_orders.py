"""What a complex order asks for, why it traded or did not, and why legs are no strategy (C1 to C7)."""

from math import gcd

from events.vocabulary.commands import ComplexOrder
from events.vocabulary.events import ComplexTrade, OrderAccepted, OrderCancelled
from events.vocabulary.values import Side, dollars, format_price, split_legs
from projections.explain.life import Moment
from projections.explain.prices import implied, why_not_implied
from projections.explain.wording import BEYOND, NATIONAL, OTHER, QUOTE, a_few, at_price, count, reaches
from projections.market.book import Strategy


def what_it_means(event: OrderAccepted) -> str:
    sign = 1 if event.side == "buy" else -1
    legs = [
        f"{'buys' if sign * ratio > 0 else 'sells'} {abs(ratio)} {series}"
        for series, ratio in split_legs(event.series)
    ]
    said = f" Each unit {', '.join(legs[:-1])} and {legs[-1]}."
    if event.inverted:
        price = "" if event.price is None else f" {at_price(-event.price)}"
        said += f" It was sent as a {OTHER[event.side]}{price} of the opposite legs, which is the same order."
    return said


def traded(event: ComplexTrade, moment: Moment) -> str:
    side: Side = "buy" if event.buy == moment.life.order else "sell"
    other, leaves = (event.sell, event.buy_leaves) if side == "buy" else (event.buy, event.sell_leaves)
    verb, preposition = ("Bought", "from") if side == "buy" else ("Sold", "to")
    deal = f"{verb} {count(event.qty, 'unit')} {preposition} {other or 'the books of its legs'}"
    implied = f"the implied {QUOTE[OTHER[side]]}"
    if other is not None:
        why = _between_two(event, moment)
    elif event.rule == "C7":
        why = f"the legs had moved so that it reached {implied}"
    else:
        why = f"it reached {implied}, which the best prices in those books add up to"
    left = f"{count(leaves, 'unit')} left." if leaves else "That filled it."
    return f"{deal} at a net price of {format_price(event.price)}: {why}. {left}"


def _between_two(event: ComplexTrade, moment: Moment) -> str:
    """C5: the resting order's price, or the nearest to it that is permitted."""
    book, side = moment.book, OTHER[event.aggressor]
    resting = book.find((event.buy if side == "buy" else event.sell) or "")
    if resting is None or resting.price == event.price or not isinstance(book, Strategy):
        return "that was the price of the order that was first in the strategy's book"
    legs = f"{dollars(book.of_the_legs('buy')) or 'no bid'} to {dollars(book.of_the_legs('sell')) or 'no offer'}"
    return (
        f"that was the permitted price nearest to the resting order's {dollars(resting.price)}. A net price must "
        f"better the legs' own books ({legs}), and split into whole cents within each leg's NBBO"
    )


def why_no_trade(side: Side, limit: int | None, book: Strategy) -> str:
    """Why an incoming order can trade neither with its strategy's book nor with the legs (C3)."""
    contra, word = OTHER[side], QUOTE[OTHER[side]]
    if (first := book.best(contra)[0]) is None:
        in_the_book = f"the strategy's book had no {word}"
    elif reaches(side, limit, first):
        in_the_book = f"no permitted net price let it meet the strategy's best {word} of {format_price(first)}"
    else:
        in_the_book = f"it did not reach the strategy's best {word} of {format_price(first)}"
    if (why := why_not_implied(book, contra)) is not None:
        return f"{in_the_book}, and there was no implied {word}, as {why}"
    return f"{in_the_book}, and the legs' implied {word} of {dollars(implied(book, contra))} was out of its reach"


def why_cancelled(event: OrderCancelled, moment: Moment, book: Strategy) -> str:
    """C6's table."""
    side, contra, own = event.side, OTHER[event.side], book.find(event.order)
    no_trade, far_side = why_no_trade(side, moment.life.price, book), f"c{NATIONAL[contra]}"
    if event.reason == "fak":
        return f"a fill-and-kill order does not wait, and {no_trade}"
    if event.reason == "no_liquidity":
        return f"it had no price to rest at, and there was no {far_side} to expose it at: {no_trade}"
    if event.reason == "no_valid_price":
        return f"it would have locked or crossed its strategy's book, yet could not trade: {no_trade}"
    national = f"the {far_side} of {dollars(book.national(contra))}"
    if own is not None and own.status != "incoming":
        return (
            f"it was stale: its {dollars(own.price)} was {BEYOND[side]} {national}, and it stood in the way of an "
            f"incoming {contra}"
        )
    exposed = isinstance(moment.life.terms, OrderAccepted) and moment.life.terms.expose
    when = "after its exposure it still" if exposed else "it was not to be exposed, and it"
    return f"{when} reached {national}, so it could not rest; a complex order is never routed"


def unlisted_legs(command: ComplexOrder, moment: Moment) -> str:
    known = moment.market.series
    unlisted = list(dict.fromkeys(series for series, _ in split_legs(command.legs) if series not in known))
    return f"{a_few(unlisted)} {'was' if len(unlisted) == 1 else 'were'} not listed"


def why_no_strategy(command: ComplexOrder, moment: Moment) -> str:
    """C1."""
    try:
        legs = split_legs(command.legs)
    except ValueError:
        return "its legs were not written as SERIES:RATIO"
    sizes = [abs(ratio) for _, ratio in legs]
    books = [moment.market.book(series) for series, _ in legs]
    faults = (
        (not 2 <= len(legs) <= 4, f"a strategy has 2 to 4 legs, and this had {len(legs)}"),
        (len(dict(legs)) < len(legs), "two of its legs were in the same series"),
        (len({each.underlying for each in books}) > 1, "its legs were in different classes"),
        (len({each.multiplier for each in books}) > 1, "its legs had different multipliers"),
        (0 in sizes, "a ratio may not be 0"),
        (gcd(*sizes) > 1, f"its ratios had the common factor {gcd(*sizes)}"),
        (max(sizes) > 20, f"a ratio may be at most 20 in size, and one was {max(sizes)}"),
    )
    otherwise = f"its largest ratio, {max(sizes)}, was more than three times its smallest, {min(sizes)}"
    return next((why for broken, why in faults if broken), otherwise)
