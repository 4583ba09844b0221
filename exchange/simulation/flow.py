"""The order flow: customers through their providers, and broker-dealers for themselves."""

from datetime import timedelta

from msgspec.structs import replace

from events.vocabulary.commands import CancelOrder, ModifyOrder, NewOrder, StartPip
from events.vocabulary.refs import own_id
from events.vocabulary.values import Duration, OrderType
from exchange.core.checks import bars_unpriced
from exchange.core.nbbo import national_best
from exchange.core.state import SeriesSide
from exchange.simulation.contracts import Contract
from exchange.simulation.makers import improved_price, primary_terms
from exchange.simulation.scripts import DEALERS, PROVIDERS, Script, Simulation

_SIZES = (1, 1, 2, 2, 3, 5, 5, 5, 10, 10, 10, 15, 20, 25, 50, 100)
_DURATIONS: tuple[Duration, ...] = ("day", "day", "day", "day", "session", "session", "session", "gtc")
_TAKING_TYPES: tuple[OrderType, ...] = ("limit", "limit", "limit", "market", "market", "box_top")


def draft(sim: Simulation, contract: Contract, *, customer: bool) -> tuple[NewOrder, SeriesSide]:
    """A market order, for the caller to give its terms."""
    dice, series = sim.dice, sim.series(contract)
    side = dice.pick((series.bids, series.asks))
    order = NewOrder(
        at=sim.now, connection=dice.pick(PROVIDERS if customer else DEALERS)[0], order_id=sim.new_id("o"),
        series=contract.symbol, side=side.name, qty=dice.pick(_SIZES), order_type="market",
        account="broker_dealer" if not customer else "professional" if dice.chance(5) else "customer",
    )  # fmt: skip
    if sim.all_mechanisms and customer:
        order = replace(order, firm_account=f"ACC{dice.between(101, 120)}")
    return order, side


def passive_order(sim: Simulation, contract: Contract) -> Script:
    dice = sim.dice
    order, side = draft(sim, contract, customer=dice.chance(50))
    price, duration = sim.passive_price(contract, side, dice.between(0, 8)), dice.pick(_DURATIONS)
    expires = sim.state.date + timedelta(dice.between(0, 5)) if duration == "gtc" and dice.chance(50) else None
    if price is not None and sim.is_up(order.connection):
        yield replace(order, order_type="limit", price=price, duration=duration, expires_on=expires)


def _taking(sim: Simulation, contract: Contract, *, customer: bool) -> tuple[NewOrder, SeriesSide] | None:
    """An order that reaches the other side of the market, if one can be sent now."""
    order, side = draft(sim, contract, customer=customer)
    option_class, facing = sim.series(contract).option_class, national_best(side.other)
    if facing is None or option_class.phase != "open" or not sim.is_up(order.connection):
        return None
    order_type = sim.dice.pick(_TAKING_TYPES)
    if order_type == "limit" or not customer or bars_unpriced(sim.state, option_class):
        return replace(order, order_type="limit", price=facing), side
    return replace(order, order_type=order_type), side


def taking_order(sim: Simulation, contract: Contract) -> Script:
    dice = sim.dice
    if taking := _taking(sim, contract, customer=dice.chance(70)):
        order = taking[0]
        if order.account == "broker_dealer":
            yield replace(order, duration="fak", routing="iso" if dice.chance(25) else "no_route")
        else:
            order = replace(order, routing="route") if dice.chance(80) else order
            yield replace(order, duration="session") if dice.chance(20) else order


def directed_order(sim: Simulation, contract: Contract) -> Script:
    if taking := _taking(sim, contract, customer=True):
        ep = sim.dice.pick(("MM1", "MM1", "MM1", "MM2", "MM2", "MM3"))
        yield replace(taking[0], account="customer", routing="route", directed_to=ep)


def pip_order(sim: Simulation, contract: Contract) -> Script:
    taking = _taking(sim, contract, customer=True)
    if taking is None or sim.series(contract).auction is not None:
        return
    order, side = taking
    if (start := improved_price(sim, side, national_best(side.other), 2)) is not None:
        kind, limit = primary_terms(sim, side, start)
        surrenders = sim.all_mechanisms and kind == "single_price" and sim.dice.chance(25)
        yield StartPip(
            at=sim.now, connection=order.connection, order_id=order.order_id, series=order.series,
            side=order.side, qty=order.qty, order_type=order.order_type, price=order.price,
            primary_id=sim.new_id("g"), start_price=start, primary_type=kind, improvement_limit=limit,
            surrender_qty=sim.dice.between(1, order.qty) if surrenders else None, firm_account=order.firm_account,
        )  # fmt: skip


def second_thoughts(sim: Simulation, _: Contract) -> Script:
    """Cancels or changes a resting order. The fuller the book, the likelier a cancel, which keeps it in bounds."""
    dice, resting = sim.dice, sim.resting
    while resting:
        index = dice.between(0, len(resting) - 1)
        if order := sim.order(resting[index], "resting"):
            break
        resting[index] = resting[-1]
        resting.pop()
    else:
        return
    connection, order_id, contract = (
        order.connection,
        own_id(order.ref),
        sim.by_symbol.get(order.series),
    )
    if not sim.is_up(connection):
        return
    if contract is None or dice.chance(30 + 4 * len(sim.state.orders) // len(sim.contracts)):
        yield CancelOrder(at=sim.now, connection=connection, order_id=order_id)
    elif dice.chance(40):
        yield ModifyOrder(at=sim.now, connection=connection, order_id=order_id, qty=dice.pick(_SIZES))
    elif price := sim.passive_price(contract, sim.series(contract).sides[order.side], dice.between(0, 4)):
        yield ModifyOrder(at=sim.now, connection=connection, order_id=order_id, price=price)


def mistake(sim: Simulation, contract: Contract) -> Script:
    order, _ = draft(sim, contract, customer=True)
    yield sim.dice.pick(
        (
            replace(order, order_type=None),
            replace(order, qty=0),
            replace(order, duration="gtc"),
            CancelOrder(at=sim.now, connection=order.connection, order_id=order.order_id),
        )
    )
