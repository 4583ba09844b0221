"""Market makers, who quote, answer Directed Orders and compete in auctions; and the other exchanges."""

from events.vocabulary.commands import (
    AwayQuote,
    ImprovementOrder,
    ModifyOrder,
    NewOrder,
    PipDirected,
    Quote,
    ReleaseDirected,
    RouteResult,
    UpdateGdo,
)
from events.vocabulary.events import BlockStarted, OrderExposed, OrderHeld, OrderRouted, PipStarted
from events.vocabulary.refs import participant_of
from events.vocabulary.values import PrimaryType
from exchange.core.nbbo import national_best
from exchange.core.state import SeriesSide
from exchange.simulation.contracts import Contract
from exchange.simulation.scripts import DEALERS, MAKERS, PROVIDERS, Line, Script, Simulation


def _two_sides(
    sim: Simulation, contract: Contract, lot: int
) -> tuple[int | None, int | None, int | None, int | None]:
    series, dice = sim.series(contract), sim.dice
    bid = sim.passive_price(contract, series.bids, dice.between(1, 3))
    ask = sim.passive_price(contract, series.asks, dice.between(1, 3))
    return bid, bid and lot * dice.between(1, 10), ask, ask and lot * dice.between(1, 10)


def quote(sim: Simulation, contract: Contract, connection: str) -> Script:
    if sim.is_up(connection):
        bid, bid_qty, ask, ask_qty = _two_sides(sim, contract, 5)
        yield Quote(
            at=sim.now, connection=connection, series=contract.symbol, bid=bid, bid_qty=bid_qty, ask=ask,
            ask_qty=ask_qty,
        )  # fmt: skip


def away_quote(sim: Simulation, contract: Contract, venue: str) -> Script:
    bid, bid_qty, ask, ask_qty = _two_sides(sim, contract, 10)
    yield AwayQuote(
        at=sim.now, series=contract.symbol, venue=venue, bid=bid, bid_qty=bid_qty, ask=ask, ask_qty=ask_qty
    )


def answer_route(sim: Simulation, routed: OrderRouted) -> Script:
    yield sim.dice.pause(5, 120)
    qty = routed.qty if sim.dice.chance(75) else sim.dice.between(0, routed.qty)
    if contract := sim.by_symbol.get(routed.series):
        yield from away_quote(sim, contract, routed.venue)
    yield RouteResult(at=sim.now, order=routed.order, qty=qty, price=routed.price if qty else None)


def improved_price(sim: Simulation, side: SeriesSide, ceiling: int | None, most_cents: int) -> int | None:
    """A price for a PIP Order on `side`, up to some cents better than `ceiling`, if the market leaves room."""
    if ceiling is None:
        return None
    floor = national_best(side)
    for cents in range(sim.dice.between(0, most_cents), -1, -1):
        price = ceiling - side.sign * cents
        if price > 0 and (floor is None or side.better(price, floor)):
            return price
    return None


def primary_terms(sim: Simulation, side: SeriesSide, start_price: int) -> tuple[PrimaryType, int | None]:
    if sim.dice.chance(45):
        return "single_price", None
    limit = start_price - side.sign * sim.dice.between(1, 2)
    return "max_improvement", limit if limit > 0 and sim.dice.chance(40) else None


def answer_directed(sim: Simulation, held: OrderHeld) -> Script:
    """A PIP or a release; now and then no answer at all."""
    dice, connection = sim.dice, held.ep.lower()
    yield dice.pause(20, 900)
    order = sim.order(held.order, "held")
    if order is None or not sim.is_up(connection) or dice.chance(10):
        return
    series, gdo = sim.state.series[held.series], sim.state.gdos.get(held.order)
    side = series.sides[held.side]
    ceiling = side.tighter(side.tighter(order.price, national_best(side.other)), gdo.price if gdo else None)
    start = improved_price(sim, side, ceiling, 2)
    if start is not None and series.auction is None and dice.chance(50):
        kind, limit = primary_terms(sim, side, start)
        yield PipDirected(
            at=sim.now, connection=connection, order=order.ref, primary_id=sim.new_id("g"),
            start_price=start, primary_type=kind, improvement_limit=limit,
        )  # fmt: skip
        return
    yield ReleaseDirected(at=sim.now, connection=connection, order=order.ref)
    yield dice.pause(100, 2000)
    if gdo is not None and sim.order(held.order, "guaranteed") and dice.chance(25):
        yield UpdateGdo(at=sim.now, connection=connection, order=order.ref, qty=gdo.qty + 5)


def compete(sim: Simulation, started: PipStarted | BlockStarted, line: Line) -> Script:
    """An Improvement Order or a Response, and now and then a better price for it."""
    dice, (connection, firm, _) = sim.dice, line
    side = sim.state.series[started.series].sides[started.side]
    start = started.start_price if isinstance(started, PipStarted) else started.price
    initiator = participant_of(started.primary if isinstance(started, PipStarted) else started.contra)
    yield dice.pause(5, 70)
    price = improved_price(sim, side, start, 3)
    if price is None or firm == initiator or not sim.order(started.order, "in_pip", "in_block"):
        return
    order_id = sim.new_id("i")
    yield ImprovementOrder(
        at=sim.now, connection=connection, order_id=order_id, series=started.series, price=price,
        qty=dice.between(1, started.qty) if dice.chance(70) else started.qty,
        account="market_maker" if line in MAKERS else "customer" if line in PROVIDERS else "broker_dealer",
    )  # fmt: skip
    yield dice.pause(5, 25)
    better = improved_price(sim, side, price - side.sign, 0)
    if better is not None and sim.order(started.order, "in_pip", "in_block") and dice.chance(20):
        yield ModifyOrder(at=sim.now, connection=connection, order_id=order_id, price=better)


def competitors(sim: Simulation) -> list[Line]:
    keen = [line for line in MAKERS if sim.dice.chance(55)]
    occasional = [line for line in DEALERS + PROVIDERS[::2] if sim.dice.chance(10)]
    return [line for line in keen + occasional if sim.is_up(line[0])]


def answer_exposure(sim: Simulation, exposed: OrderExposed) -> Script:
    dice = sim.dice
    yield dice.pause(20, 800)
    connection, firm, _ = dice.pick(MAKERS)
    order = sim.order(exposed.order, "exposed", "guaranteed")
    contra = sim.state.series[exposed.series].sides[exposed.side].other
    if order is not None and sim.is_up(connection) and firm not in contra.gdos and dice.chance(40):
        yield NewOrder(
            at=sim.now, connection=connection, order_id=sim.new_id("m"), series=exposed.series,
            side=contra.name, qty=dice.between(1, order.leaves), order_type="limit", price=exposed.price,
            duration="fak", account="market_maker",
        )  # fmt: skip
