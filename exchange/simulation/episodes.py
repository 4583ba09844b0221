"""What goes wrong in a day: dropped connections, failed components, price bands and a pause."""

from msgspec.structs import replace

from events.vocabulary.commands import (
    ComponentFailure,
    Disconnect,
    LuldState,
    NewOrder,
    OpenClass,
    SetEnabled,
    UnderlyingQuote,
)
from exchange.core.nbbo import national_best
from exchange.simulation.contracts import Stock
from exchange.simulation.flow import draft, passive_order
from exchange.simulation.scripts import DEALERS, LINES, PROVIDERS, Script, Simulation


def _held_market_order(sim: Simulation, stock: Stock) -> NewOrder:
    """A Directed Order, which is still with its EP when trouble comes a moment later."""
    contract = next(each for each in sim.contracts if each.stock is stock)
    return replace(draft(sim, contract, customer=True)[0], account="customer", directed_to="MM1", routing="route")


def dropped_connection(sim: Simulation) -> Script:
    line = sim.dice.pick(PROVIDERS + DEALERS)
    if sim.is_up(line[0]):
        contract = sim.dice.pick(sim.contracts)
        order, side = draft(sim, contract, customer=line in PROVIDERS)
        if price := sim.passive_price(contract, side, 3):
            yield replace(order, connection=line[0], order_type="limit", price=price, duration="session")
        if line in PROVIDERS and national_best(side.other):
            yield replace(_held_market_order(sim, contract.stock), connection=line[0], duration="session")
        yield sim.dice.pause(1, 15)
    if sim.is_up(line[0]):
        yield Disconnect(at=sim.now, connection=line[0])
        yield sim.dice.pause(2000, 40_000)
        yield from sim.reconnect(line)


def failed_gateway(sim: Simulation) -> Script:
    yield ComponentFailure(at=sim.now, component="gateway2", kind="disconnect")
    for line in LINES:
        if line[2] == "gateway2":
            yield sim.dice.pause(1000, 8000)
            yield from sim.reconnect(line)


def failed_engine(sim: Simulation) -> Script:
    yield ComponentFailure(at=sim.now, component=sim.stocks[-1].component, kind="error")


def disabled_firm(sim: Simulation) -> Script:
    yield SetEnabled(at=sim.now, participant="BD2", enabled=False)
    yield sim.dice.pause(30_000, 120_000)
    yield SetEnabled(at=sim.now, participant="BD2", enabled=True)


def _bands(sim: Simulation, stock: Stock, bid_over_lower_band: int | None) -> UnderlyingQuote:
    """The stock's quote, two cents wide, with the bands placed so that the bid is this far above the lower one."""
    bid = stock.price_at(sim.now, sim.dice)
    lower = bid - (bid // 20 if bid_over_lower_band is None else bid_over_lower_band)
    return UnderlyingQuote(
        at=sim.now, underlying=stock.name, bid=bid, ask=bid + 2, lower_band=lower, upper_band=lower + bid // 10
    )


def straddle_state(sim: Simulation) -> Script:
    stock = sim.stocks[-1]
    yield _bands(sim, stock, -1)
    yield sim.dice.pause(5000, 40_000)
    yield _bands(sim, stock, None)


def limit_state_and_pause(sim: Simulation) -> Script:
    """Under the Plan, a limit state that lasts 15 seconds brings a pause of five minutes."""
    stock = sim.stocks[0]
    yield _held_market_order(sim, stock)
    yield sim.dice.pause(1, 15)
    yield _bands(sim, stock, -2)
    yield sim.dice.pause(5000, 5000)
    yield _held_market_order(sim, stock)
    yield sim.dice.pause(10_000, 10_000)
    yield LuldState(at=sim.now, underlying=stock.name, state="paused")
    yield from passive_order(sim, sim.contracts[0])
    yield sim.dice.pause(300_000, 300_000)
    yield LuldState(at=sim.now, underlying=stock.name, state="normal")
    yield OpenClass(at=sim.now, underlying=stock.name)
