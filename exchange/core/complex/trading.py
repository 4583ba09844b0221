"""How a complex order trades, and what becomes of the rest (C3 to C7)."""

from events.vocabulary.events import ComplexTrade, ExposureEnded, OrderExposed, OrderRested
from exchange.core.auctions.running import covering
from exchange.core.book import Ladder, Order
from exchange.core.complex.split import Leg, first_net, split
from exchange.core.complex.strategies import (
    book_net,
    book_price,
    implied,
    lift_complex,
    national_net,
    reduce_units,
    side_met,
)
from exchange.core.lifecycle import cancel, retire_complex, trade
from exchange.core.nbbo import national_best
from exchange.core.state import Series, State, Strategy
from exchange.core.timers import set_timer


def handle_incoming(state: State, strategy: Strategy, order: Order, was_exposed: bool = False) -> None:
    """C3: the first sell in the strategy's book, or failing that the legs, for as long as either is possible."""
    while _trade_with_complex(state, strategy, order) or _trade_with_legs(
        state, strategy, order, order.price, "C4"
    ):
        if not order.leaves:
            return
    _place_remainder(state, strategy, order, was_exposed)


def end_exposure(state: State, order: Order) -> None:
    strategy = state.strategies[order.series]
    lift_complex(strategy, order)
    state.events.append(ExposureEnded(state.seq, state.now, "C6", order.ref, order.series, order.leaves))
    handle_incoming(state, strategy, order, was_exposed=True)


def _trade_with_legs(state: State, strategy: Strategy, order: Order, limit: int | None, rule: str) -> bool:
    """C4: one step, if the order reaches the implied offer."""
    side = strategy.sides[order.side]
    offer = implied(strategy, side)
    if offer is None or not side.reaches(limit, offer[0]):
        return False
    units, queues = min(offer[1], order.leaves), []
    for series, ratio in strategy.legs:
        level = next(side_met(series, ratio, side).best_first())
        queues.append((series, ratio, level.price, covering(level.queue.values(), units * abs(ratio))))
    _announce(state, strategy, order, None, offer[0], units, sum(len(each[3]) for each in queues), rule)
    for series, ratio, price, queue in queues:
        leg, contracts = _leg_of(order, series, ratio), units * abs(ratio)
        for resting in queue:
            qty = min(contracts, resting.leaves)
            trade(state, series, leg, resting, price, qty, "legs", rule)
            contracts -= qty
    _fill(state, strategy, order, units)
    return True


def _trade_with_complex(state: State, strategy: Strategy, order: Order) -> bool:
    """C5: one trade with the first sell, if there is a permitted price for it."""
    side = strategy.sides[order.side]
    resting = strategy.facing(side).first()
    if resting is None or not side.reaches(order.price, book_price(resting)):
        return False
    legs = _price_ranges(strategy)
    net = None if legs is None else _lowest_permitted(strategy, side, legs, book_price(resting))
    if legs is None or net is None or not side.reaches(order.price, net):
        return False
    units = min(order.leaves, resting.leaves)
    _announce(state, strategy, order, resting, net, units, len(legs), "C5")
    for (series, ratio), price in zip(strategy.legs, split(legs, net), strict=True):
        taker, maker = _leg_of(order, series, ratio), _leg_of(resting, series, ratio)
        trade(state, series, taker, maker, price, units * abs(ratio), "complex", "C5")
    _fill(state, strategy, order, units)
    _fill(state, strategy, resting, units)
    return True


def _price_ranges(strategy: Strategy) -> list[Leg] | None:
    """C5: each leg from its NBB, or 0.01, to its NBO. None if a leg has no price."""
    legs = []
    for series, ratio in strategy.legs:
        nbb, nbo = national_best(series.bids), national_best(series.asks)
        low = 1 if nbb is None else nbb
        if nbo is None or low > nbo:
            return None
        legs.append(Leg(ratio, low, nbo))
    return legs


def _lowest_permitted(strategy: Strategy, side: Ladder, legs: list[Leg], start: int) -> int | None:
    """It must lie strictly inside the legs' own net market, so at one price the legs come first."""
    net_offer, net_bid = book_net(strategy, side), book_net(strategy, strategy.facing(side))
    if net_bid is not None and not side.better(start, net_bid):
        start = net_bid + side.sign
    net = first_net(legs, start, side.sign)
    return net if net is not None and (net_offer is None or side.better(net_offer, net)) else None


def _leg_of(order: Order, series: Series, ratio: int) -> Order:
    """A complex order as one leg sees it, for the length of a step."""
    ratio_bought = ratio if order.side == "buy" else -ratio
    contracts = order.leaves * abs(ratio)
    return Order(
        order.ref, order.participant, series.symbol, "buy" if ratio_bought > 0 else "sell", None, contracts,
        contracts, order.accepted, order.place, status="incoming", role="leg",
    )  # fmt: skip


def _announce(
    state: State,
    strategy: Strategy,
    taker: Order,
    maker: Order | None,
    net: int,
    units: int,
    trades: int,
    rule: str,
) -> None:
    buy, sell = (taker, maker) if taker.side == "buy" else (maker, taker)
    state.events.append(
        ComplexTrade(
            state.seq, state.now, rule, strategy.symbol, net, units,
            None if buy is None else buy.ref, None if sell is None else sell.ref, taker.side,
            None if buy is None else buy.leaves - units, None if sell is None else sell.leaves - units,
            state.trades + 1, state.trades + trades,
            national_net(strategy, strategy.asks), national_net(strategy, strategy.bids),
        )
    )  # fmt: skip


def _fill(state: State, strategy: Strategy, order: Order, units: int) -> None:
    reduce_units(strategy, order, units)
    if not order.leaves:
        retire_complex(state, order)


def _place_remainder(state: State, strategy: Strategy, order: Order, was_exposed: bool) -> None:
    """C6's table, row by row."""
    side = strategy.sides[order.side]
    cnbo = national_net(strategy, side)
    reaches_cnbo = cnbo is not None and side.reaches(order.price, cnbo)
    stands_at = cnbo if reaches_cnbo else order.price
    if order.duration == "fak":
        cancel(state, order, "fak", "C6")
    elif reaches_cnbo and (was_exposed or not order.expose):
        cancel(state, order, "not_routable", "C6")
    elif stands_at is None:
        cancel(state, order, "no_liquidity", "C6")
    elif _crosses_after_stale_sells(state, strategy, side, stands_at):
        cancel(state, order, "no_valid_price", "C6")
    elif reaches_cnbo:
        order.status, order.filter_price = "exposed", stands_at
        until = set_timer(state, order, state.in_force.complex_exposure_ms)
        side.add(order, stands_at)
        state.events.append(
            OrderExposed(
                state.seq, state.now, "C6", order.ref, order.series, order.side, order.leaves, stands_at, until
            )
        )
    else:
        order.status, order.place = "resting", state.next_place()
        side.add(order, stands_at)
        state.events.append(
            OrderRested(state.seq, state.now, "C6", order.ref, order.series, order.side, order.leaves, stands_at)
        )


def _crosses_after_stale_sells(state: State, strategy: Strategy, side: Ladder, price: int) -> bool:
    """Cancels the sells in the way that are below the cNBB, and says whether one is still in the way."""
    contra = strategy.facing(side)
    cnbb = national_net(strategy, contra)
    while (resting := contra.first()) is not None and side.reaches(price, book_price(resting)):
        if cnbb is None or not contra.better(book_price(resting), cnbb):
            return True
        cancel(state, resting, "not_routable", "C6")
    return False


class Steps:
    """C7, within one settling. It follows `State.moved`, and so looks only at strategies that were touched."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._seen = 0
        # The first orders that can trade, by strategy and side.
        self._ready: dict[tuple[str, str], Order] = {}

    def take_one(self) -> bool:
        """The oldest order that reaches its implied price takes a step. False if there is none."""
        state = self._state
        for symbol, strategy in self._touched().items():
            for name in ("buy", "sell"):
                self._ready.pop((symbol, name), None)
            if strategy is not None and strategy.option_class.phase == "open":
                self._look_at(strategy, strategy.bids)
                self._look_at(strategy, strategy.asks)
        if not self._ready:
            return False
        order = min(self._ready.values(), key=lambda order: order.place)
        return _trade_with_legs(state, state.strategies[order.series], order, book_price(order), "C7")

    def _touched(self) -> dict[str, Strategy | None]:
        """Since the last look. A strategy whose last order has gone is None."""
        state = self._state
        touched: dict[str, Strategy | None] = {}
        for symbol in dict.fromkeys(state.moved[self._seen :]):
            series = state.series.get(symbol)
            if series is None:
                touched[symbol] = state.strategies.get(symbol)
            else:
                touched.update(series.strategies)
        self._seen = len(state.moved)
        return touched

    def _look_at(self, strategy: Strategy, side: Ladder) -> None:
        order = side.first()
        if order is not None:
            offer = implied(strategy, side)
            if offer is not None and side.reaches(book_price(order), offer[0]):
                self._ready[strategy.symbol, side.name] = order
