"""The mechanisms of engine revision 2: block auctions, complex orders, bulk cancellation and corrections."""

from msgspec.structs import replace

from events.vocabulary import commands as c
from events.vocabulary.events import OrderExposed, QuotesPulled
from events.vocabulary.refs import own_id, participant_of
from events.vocabulary.values import Side, is_strategy, join_legs
from exchange.core.checks import bars_unpriced
from exchange.core.complex.strategies import national_net, normal_form
from exchange.core.nbbo import national_best
from exchange.simulation import makers
from exchange.simulation.contracts import Contract
from exchange.simulation.flow import draft
from exchange.simulation.scripts import DEALERS, MAKERS, PROVIDERS, Script, Simulation

# Spreads, straddles, ratio spreads and butterflies.
_RATIOS = ((1, -1), (1, -1), (1, -1), (1, 1), (1, 1), (1, -2), (2, -3), (1, -2, 1))
_UNITS = (1, 1, 2, 2, 3, 5, 5, 10, 20)
# How many of a class's series a market maker quotes again at once, or looks through for a leg.
_NEARBY = 12


def block_order(sim: Simulation, contract: Contract) -> Script:
    dice, series = sim.dice, sim.series(contract)
    order, side = draft(sim, contract, customer=True)
    if series.auction is not None or series.option_class.phase != "open" or not sim.is_up(order.connection):
        return
    if (price := makers.improved_price(sim, side, national_best(side.other), 3)) is None:
        return
    block = c.StartBlock(
        at=sim.now, connection=order.connection, order_id=order.order_id, contra_id=sim.new_id("c"),
        mechanism="facilitation", series=order.series, side=order.side, qty=50 * dice.between(1, 5), price=price,
        firm_account=order.firm_account,
    )  # fmt: skip
    if dice.chance(35):
        surrender_qty = 50 * dice.between(1, 4) if dice.chance(50) else None
        block = replace(block, mechanism="solicitation", qty=100 * dice.between(5, 8), surrender_qty=surrender_qty)
    yield block


def _legs(sim: Simulation, contract: Contract) -> str | None:
    """As a customer would type them: in any order, and not always with the first leg bought."""
    ratios, sign = sim.dice.pick(_RATIOS), sim.dice.pick((1, 1, -1))
    others = [
        series.symbol
        for series in sim.series(contract).option_class.series[:_NEARBY]
        if series.symbol in sim.by_symbol and series.symbol != contract.symbol
        and series.multiplier == contract.multiplier
    ]  # fmt: skip
    if len(others) < len(ratios) - 1:
        return None
    symbols = [contract.symbol, *(others.pop(sim.dice.between(0, len(others) - 1)) for _ in ratios[1:])]
    return join_legs((symbol, sign * ratio) for symbol, ratio in zip(symbols, ratios, strict=True))


def complex_order(sim: Simulation, contract: Contract) -> Script:
    """Half of them reach the other side of the net market, and half rest inside it."""
    dice, option_class = sim.dice, sim.series(contract).option_class
    order, legs = draft(sim, contract, customer=dice.chance(70))[0], _legs(sim, contract)
    if legs is None or option_class.phase != "open" or not sim.is_up(order.connection):
        return
    strategy, inverted = normal_form(sim.state, legs)
    side = strategy.facing(strategy.sides[order.side]) if inverted else strategy.sides[order.side]
    far, near = national_net(strategy, side), national_net(strategy, strategy.facing(side))
    if far is None or near is None:
        return
    takes = dice.chance(50)
    price = far if takes else far - side.sign * dice.between(1, max(1, abs(far - near) * 2 // 3))
    sent = c.ComplexOrder(
        at=sim.now, connection=order.connection, order_id=order.order_id, legs=legs, side=order.side,
        qty=dice.pick(_UNITS), order_type="limit", price=-price if inverted else price,
        duration=dice.pick(("day", "day", "session")), account=order.account, expose=dice.chance(85),
        firm_account=order.firm_account,
    )  # fmt: skip
    if takes and dice.chance(20) and not bars_unpriced(sim.state, option_class):
        sent = replace(sent, order_type="market", price=None)
    yield sent


def _facing(sim: Simulation, strategy: str, side: Side, units: int, price: int) -> Script:
    """A market maker takes the other side of a complex order."""
    connection = sim.dice.pick(MAKERS)[0]
    if sim.is_up(connection) and sim.state.strategies[strategy].option_class.phase == "open":
        yield c.ComplexOrder(
            at=sim.now, connection=connection, order_id=sim.new_id("m"), legs=strategy,
            side="sell" if side == "buy" else "buy", qty=sim.dice.between(1, units), order_type="limit",
            price=price, duration="fak", account="market_maker",
        )  # fmt: skip


def answer_exposure(sim: Simulation, exposed: OrderExposed) -> Script:
    yield sim.dice.pause(20, 800)
    if (order := sim.order(exposed.order, "exposed")) and sim.dice.chance(60):
        yield from _facing(sim, exposed.series, exposed.side, order.leaves, exposed.price)


def meet_complex_order(sim: Simulation, _: Contract) -> Script:
    """One of the latest to rest trades with a market maker, or its owner changes its size."""
    latest = (sim.order(ref, "resting") for ref in reversed(sim.resting[-4 * _NEARBY :]))
    order = next((each for each in latest if each and is_strategy(each.series)), None)
    if order is None or order.price is None:
        return
    if sim.dice.chance(80):
        yield from _facing(sim, order.series, order.side, order.leaves, order.price)
    elif sim.is_up(order.connection):
        order_id = own_id(order.ref)
        yield c.ModifyOrder(at=sim.now, connection=order.connection, order_id=order_id, qty=sim.dice.pick(_UNITS))


def mass_cancel(sim: Simulation, contract: Contract) -> Script:
    dice = sim.dice
    line = dice.pick(MAKERS + DEALERS)
    if sim.is_up(line[0]):
        cancel = c.CancelAll(at=sim.now, connection=line[0], what="quotes" if line in MAKERS else "orders")
        if dice.chance(75):
            yield replace(cancel, series=contract.symbol)
        else:
            yield replace(cancel, underlying=contract.stock.name, what="all")


def protect(sim: Simulation) -> Script:
    """Between them, the market makers use every counter."""
    for stock in sim.stocks[:2]:
        limits = c.SetProtection(at=sim.now, connection="mm1", underlying=stock.name, interval_ms=2000)
        yield replace(limits, max_value=800_000, max_delta=70)
        yield replace(limits, connection="mm2", max_trades=3)
        yield replace(limits, connection="mm3", max_volume=50)


def swept_quote(sim: Simulation) -> Script:
    """MM3 shows more at the best bid than its protection allows it to trade, and a dealer takes it all."""
    contract = sim.contracts[0]
    series = sim.series(contract)
    bid, ask = national_best(series.bids), national_best(series.asks)
    if bid and ask and bid < ask and series.option_class.phase == "open" and sim.is_up("mm3"):
        yield c.Quote(
            at=sim.now, connection="mm3", series=contract.symbol, bid=bid, bid_qty=60, ask=ask, ask_qty=60
        )
        if sim.is_up("bd1") and (best := series.bids.best) is not None:
            yield c.NewOrder(
                at=sim.now, connection="bd1", order_id=sim.new_id("o"), series=contract.symbol, side="sell",
                qty=best.qty, order_type="limit", price=bid, duration="fak",
            )  # fmt: skip


def quote_again(sim: Simulation, pulled: QuotesPulled) -> Script:
    for series in sim.state.classes[pulled.underlying].series[:_NEARBY]:
        if contract := sim.by_symbol.get(series.symbol):
            yield sim.dice.pause(50, 900)
            yield from makers.quote(sim, contract, pulled.participant.lower())


def withdrawal(sim: Simulation) -> Script:
    """Firms ask the exchange to withdraw one order, and then everything."""
    firms = [line[1] for line in PROVIDERS]
    if ref := next(
        (ref for ref in sim.resting if participant_of(ref) in firms and sim.order(ref, "resting")), None
    ):
        yield c.Withdraw(at=sim.now, participant=participant_of(ref), order_id=own_id(ref))
    yield sim.dice.pause(30_000, 120_000)
    yield c.Withdraw(at=sim.now, participant="BD2")


def bust(sim: Simulation) -> Script:
    if trade := sim.last_trade:
        yield sim.dice.pause(60_000, 600_000)
        yield c.BustTrade(at=sim.now, trade_id=trade.trade_id)


def adjustment(sim: Simulation) -> Script:
    if trade := sim.last_trade:
        yield sim.dice.pause(60_000, 600_000)
        yield c.AdjustTrade(
            at=sim.now, trade_id=trade.trade_id, price=max(1, trade.price + sim.dice.pick((-5, 5)))
        )
