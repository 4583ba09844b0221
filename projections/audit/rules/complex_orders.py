"""Complex orders: their normal form, their two ways to trade, and what becomes of a remainder (C1, C3 to C8)."""

from typing import Final, NamedTuple

from events.vocabulary import commands as c
from events.vocabulary.values import format_price, join_legs, split_legs
from projections.audit.book import BUY, SELL, SIGNS, ComplexOrder, Leg, Order, Strategy, reaches, tighter
from projections.audit.checks import Basis
from projections.audit.fixed_events import ComplexTrade, Exposed
from projections.audit.model import ReferenceModel

# C5: which net prices can be split into leg prices, and how.
#
# A split solves one equation in whole cents: the sum of ratio times price is the net price, with each price inside
# its leg's range. A range may be millions of cents wide, so the cents cannot all be tried, and they need not be.
#
# Take a rough solution that misses by less than R, the largest ratio, and walk from it to a true one, a cent at a
# time, going up whenever the sum is short and down whenever it is over. The miss stays within R either way. So in
# a walk of more than 2R + 1 steps some miss comes twice, and the steps between can be left out. Hence if there is
# a solution at all, there is one that near, and `_solvable` lists the sums of all those as the bits of one
# integer.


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


_KILLED: Final = Basis("C6", "what a FAK complex order cannot trade at once is cancelled")
_NOT_ROUTABLE: Final = Basis("C6", "it reached the legs' NBBO, and could not be exposed, or had been already")
_NO_LIQUIDITY: Final = Basis("C6", "it was a complex market order, and a leg had no national best price")
_STALE: Final = Basis("C6", "it stood in an incoming order's way, at a price that was through the legs' NBBO")
_WOULD_CROSS: Final = Basis("C6", "it would have locked or crossed its strategy's book, and could not trade there")
_FILTERED: Final = Basis("C6", "what was left of it reached the net price of the legs' NBBO")
_TAKES_LEGS: Final = Basis(
    "C4", "a complex order that reaches the implied price trades with each leg's best queue"
)
_LEGS_CAME: Final = Basis("C7", "it was the oldest complex order at the front of a book that the legs had reached")


def complex_order(model: ReferenceModel, command: c.ComplexOrder) -> None:
    """C1: an order takes its normal form as it comes in."""
    legs = sorted(split_legs(command.legs))
    as_sent = 1 if legs[0][1] > 0 else -1
    name = join_legs([(symbol, as_sent * ratio) for symbol, ratio in legs])
    strategy = model.strategies.get(name)
    if strategy is None:
        normal = [Leg(model.series[symbol], as_sent * ratio) for symbol, ratio in legs]
        strategy = model.strategies[name] = Strategy(name, normal)
    owner, sign = model.sender(command.connection), as_sent * SIGNS[command.side]
    limit = None if command.price is None else as_sent * command.price
    order = ComplexOrder(f"{owner}:{command.order_id}", owner, strategy, sign, command.qty, limit)
    order.as_sent, order.may_expose, order.duration = as_sent, command.expose, command.duration
    model.admit(order, command.connection)
    handle(model, order)


def handle(model: ReferenceModel, order: ComplexOrder, *, was_exposed: bool = False) -> None:
    """C3, for an incoming order."""
    order.incoming_seq = model.seq
    while order.leaves:
        if not (_trade_with_book(model, order) or _trade_with_legs(model, order, order.limit, _TAKES_LEGS)):
            _leave_remainder(model, order, may_expose=order.may_expose and not was_exposed)
            return


def _net_price(strategy: Strategy, sign: int, *, national: bool) -> int | None:
    """For buyers, the cNBO, or else the book's net offer."""
    net = 0
    for leg in strategy.legs:
        side = leg.series.side(-leg.sign_for(sign))
        price = side.national() if national else side.book.best()
        if price is None:
            return None
        net += leg.ratio * price
    return net


def _implied(strategy: Strategy, sign: int) -> tuple[int, int] | None:
    """For buyers, the implied offer and its size in units."""
    net, units = 0, []
    for leg in strategy.legs:
        series = leg.series
        side = series.side(-leg.sign_for(sign))
        top = side.book.top
        if top is None or top.size < abs(leg.ratio) or top.price != side.national():
            return None
        if series.auction is not None or series.bids.exposed.levels or series.offers.exposed.levels:
            return None
        net += leg.ratio * top.price
        units.append(top.size // abs(leg.ratio))
    return net, min(units)


def _trade_with_legs(model: ReferenceModel, order: ComplexOrder, limit: int | None, basis: Basis) -> bool:
    """C4: one step, if there is one to take."""
    implied = _implied(order.strategy, order.sign)
    if implied is None or not reaches(order.sign, limit, implied[0]):
        return False
    units = min(order.leaves, implied[1])
    _print(model, order, None, implied[0], units, basis)
    for leg in order.strategy.legs:
        sign, wanted = leg.sign_for(order.sign), units * abs(leg.ratio)
        book = leg.series.side(-sign).book
        while wanted and (top := book.top) is not None:
            other = top.first()
            qty = min(wanted, other.leaves)
            model.print_trade(leg.series, sign, order.ref, other.ref, top.price, qty, basis)
            model.fill(other, top.price, qty)
            wanted -= qty
    model.resize(order, order.leaves - units)
    return True


def _trade_with_book(model: ReferenceModel, order: ComplexOrder) -> bool:
    """C5: one trade with the first complex order on the other side, if a net price is permitted."""
    top = order.strategy.book(-order.sign).top
    found = None if top is None else _first_permitted(order, top.price)
    if top is None or found is None:
        return False
    other, net, prices = top.first(), found[0], found[1]
    units = min(order.leaves, other.leaves)
    why = (
        f"{other.ref} was first in the strategy's book, and the permitted net price nearest to its own was "
        f"{format_price(net)}, with each leg in turn as near the middle of its NBBO as the later legs allow"
    )
    basis = Basis("C5", why)
    _print(model, order, other.ref, net, units, basis)
    for leg, price in zip(order.strategy.legs, prices, strict=True):
        qty = units * abs(leg.ratio)
        model.print_trade(leg.series, leg.sign_for(order.sign), order.ref, other.ref, price, qty, basis)
    model.resize(order, order.leaves - units)
    model.resize(other, other.leaves - units)
    return True


def _first_permitted(order: ComplexOrder, start: int) -> tuple[int, list[int]] | None:
    """The first permitted net price from `start` toward the order's limit, and its legs' prices."""
    ranges = []
    for leg in order.strategy.legs:
        bid, offer = leg.series.bids.national(), leg.series.offers.national()
        if offer is None or (bid is not None and bid > offer):
            return None
        ranges.append(Range(leg.ratio, 1 if bid is None else bid, offer))
    low, high = net_range(ranges)
    if (net_bid := _net_price(order.strategy, SELL, national=False)) is not None:
        low = max(low, net_bid + 1)
    if (net_offer := _net_price(order.strategy, BUY, national=False)) is not None:
        high = min(high, net_offer - 1)
    sign = order.sign
    first, last = (low, high) if sign == BUY else (high, low)
    for net in range(tighter(-sign, first, start), tighter(sign, last, order.limit) + sign, sign):
        if (prices := split(ranges, net)) is not None:
            return net, prices
    return None


def _print(
    model: ReferenceModel, order: ComplexOrder, other: str | None, net: int, units: int, basis: Basis
) -> None:
    model.examined["complex_orders"] += 1
    buy, sell = (order.ref, other) if order.sign == BUY else (other, order.ref)
    model.expect(ComplexTrade(model.now, order.strategy.name, net, units, buy, sell), basis)


def _leave_remainder(model: ReferenceModel, order: ComplexOrder, *, may_expose: bool) -> None:
    """The rows of C6's table, in their order."""
    model.examined["complex_orders"] += 1
    national = _net_price(order.strategy, order.sign, national=True)
    marketable = national is not None and reaches(order.sign, order.limit, national)
    price = national if marketable else order.limit
    if order.duration == "fak":
        model.cancel(order, "fak", _KILLED)
    elif marketable and not may_expose:
        model.cancel(order, "not_routable", _NOT_ROUTABLE)
    elif price is None:
        model.cancel(order, "no_liquidity", _NO_LIQUIDITY)
    elif _blocked_after_clearing_stale(model, order, price):
        model.cancel(order, "no_valid_price", _WOULD_CROSS)
    elif marketable:
        model.place_complex(order, "exposed", price)
        model.expect(Exposed(model.now, order.ref, order.leaves, price), _FILTERED)
        model.set_timer(order, model.rules.complex_exposure_ms, _exposure_ends)
    else:
        model.place_complex(order, "resting", price)


def _blocked_after_clearing_stale(model: ReferenceModel, order: ComplexOrder, price: int) -> bool:
    """Cancels the stale sells that a buy at `price` meets, and says whether it meets any other."""
    sign, sells = order.sign, order.strategy.book(-order.sign)
    national_bid = _net_price(order.strategy, -sign, national=True)
    while (top := sells.top) is not None and reaches(sign, price, top.price):
        if national_bid is None or reaches(sign, top.price, national_bid):
            return True
        model.cancel(top.first(), "not_routable", _STALE)
    return False


def _exposure_ends(model: ReferenceModel, order: Order) -> None:
    if isinstance(order, ComplexOrder):
        model.lift(order)
        handle(model, order, was_exposed=True)


def take_one_step(model: ReferenceModel) -> bool:
    """C7: the oldest order that can trade with its legs does so once. Only a change in a leg can let it."""
    oldest: Order | None = None
    for series in model.touched:
        if not series.strategies or series.option_class.phase != "open":
            continue
        for strategy in list(series.strategies):
            if strategy.bids.top is None and strategy.offers.top is None:
                del series.strategies[strategy]
            for sign in (BUY, SELL):
                top = strategy.book(sign).top
                implied = None if top is None else _implied(strategy, sign)
                if top is None or implied is None or not reaches(sign, top.price, implied[0]):
                    continue
                if oldest is None or top.first().place < oldest.place:
                    oldest = top.first()
    return isinstance(oldest, ComplexOrder) and _trade_with_legs(model, oldest, oldest.price, _LEGS_CAME)
