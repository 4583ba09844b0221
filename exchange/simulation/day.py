"""Whole simulated days: set-up, the opening, the flow with its episodes, and the close."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date, timedelta
from itertools import chain, repeat
from numbers import Integral

from msgspec.structs import replace

from events.errors import InputError
from events.vocabulary import commands as c
from events.vocabulary import events as e
from events.vocabulary.values import SECOND_NS, STANDARD_MULTIPLIER, is_strategy
from exchange.core.reducer import step
from exchange.core.timers import next_deadline
from exchange.simulation import episodes, flow, makers, special_orders
from exchange.simulation.contracts import Contract, contracts_for, far_months_for, minis_for, stocks_for
from exchange.simulation.dice import Dice
from exchange.simulation.planting import PLANTERS, Label, Planting
from exchange.simulation.scripts import LINES, MAKERS, VENUES, Script, Simulation

FIRST_DAY = date(2013, 4, 15)
# The first Monday on which every mechanism was in force.
FIRST_DAY_OF_ALL_MECHANISMS = date(2013, 5, 6)
MOST_COMMANDS, MOST_DAYS, MOST_SERIES = 10**9, 5000, 100_000
_MINUTE_NS = 60 * SECOND_NS
_SET_UP, _PRE_OPENING, _OPEN, _CLOSE = (minutes * _MINUTE_NS for minutes in (420, 540, 570, 960))
_ROOM_FOR_PLANTING = 1000

_Action = Callable[[Simulation, Contract], Script]
# Each with its weight: how often it is chosen, in 500.
_MIX: tuple[tuple[_Action, int], ...] = (
    (lambda sim, contract: makers.quote(sim, contract, sim.dice.pick(MAKERS)[0]), 145),
    (lambda sim, contract: makers.away_quote(sim, contract, sim.dice.pick(VENUES)), 110),
    (flow.passive_order, 85),
    (flow.second_thoughts, 85),
    (flow.taking_order, 42),
    (flow.pip_order, 16),
    (flow.directed_order, 16),
    (flow.mistake, 1),
)
_FURTHER_MIX: tuple[tuple[_Action, int], ...] = (
    (special_orders.complex_order, 22),
    (special_orders.meet_complex_order, 5),
    (special_orders.block_order, 4),
    (special_orders.mass_cancel, 2),
)
_EPISODES = (
    episodes.straddle_state, episodes.dropped_connection, episodes.failed_gateway, episodes.limit_state_and_pause,
    episodes.dropped_connection, episodes.disabled_firm, episodes.failed_engine, episodes.dropped_connection,
)  # fmt: skip
_FURTHER_EPISODES = (
    special_orders.swept_quote,
    special_orders.bust,
    special_orders.withdrawal,
    special_orders.adjustment,
)


def simulate(
    seed: int = 1,
    commands: int = 10_000,
    days: int = 1,
    series: int = 8,
    *,
    all_mechanisms: bool = False,
    plant: list[Label] | None = None,
) -> Iterator[c.Command]:
    """Exactly `commands` commands for each of `days` weekdays. The same arguments give the same commands.

    `all_mechanisms` adds those of engine revision 2. Given a list as `plant`, it plants episodes of abuse and
    innocent look-alikes, and appends a label for each as the commands are taken.
    """
    counts = {"commands": (commands, MOST_COMMANDS), "days": (days, MOST_DAYS), "series": (series, MOST_SERIES)}
    for name, (count, most) in counts.items():
        if not isinstance(count, Integral) or not 1 <= count <= most:
            raise InputError(f"{name} is a whole number from 1 to {most:,}")
    if not isinstance(seed, Integral):
        raise InputError("seed is a whole number")
    if not (plant is None or isinstance(plant, list)):
        raise InputError("plant takes a list, to which the labels are appended")
    sim = Simulation(Dice(int(seed)), stocks_for(series), all_mechanisms)
    least = series + len(sim.stocks) + 2 * len(LINES) + 2 + (2 if all_mechanisms else 0)
    least += 0 if plant is None else _ROOM_FOR_PLANTING
    if commands < least:
        planted = "" if plant is None else " and planted episodes"
        raise InputError(f"a day with {series:,} series{planted} needs at least {least:,} commands")
    return _days(sim, int(commands), days, series, plant)


def _days(
    sim: Simulation, commands: int, days: int, series: int, labels: list[Label] | None
) -> Iterator[c.Command]:
    day = FIRST_DAY_OF_ALL_MECHANISMS if sim.all_mechanisms else FIRST_DAY
    for _ in range(days):
        minis = minis_for(sim.stocks[0], day) if sim.all_mechanisms else []
        sim.begin_day(contracts_for(sim.stocks, series, day) + minis)
        planting = None if labels is None else Planting(sim, far_months_for(sim.stocks[-1], day), labels)
        yield from _Day(sim, day, commands, planting).commands()
        day += timedelta(3 if day.weekday() == 4 else 1)


class _Day:
    def __init__(self, sim: Simulation, day: date, budget: int, planting: Planting | None) -> None:
        self.sim, self.day, self.budget, self.planting = sim, day, budget, planting
        self.routed: dict[str, None] = {}

    def commands(self) -> Iterator[c.Command]:
        sim = self.sim
        yield from map(self._apply, self._set_up())
        sim.schedule(self._flow(), _PRE_OPENING)
        self._spread(_EPISODES)
        if sim.all_mechanisms:
            sim.schedule(special_orders.protect(sim), _OPEN)
            self._spread(_FURTHER_EPISODES)
        if self.planting is not None:
            self.planting.schedule(_OPEN, _CLOSE)
        trading = sim.commands(_CLOSE)
        # Every order with a timer may yet be routed, and the day needs a command left to answer it.
        while self._left() > 2 + len(sim.state.timers) + len(self.routed) and (command := next(trading, None)):
            yield self._apply(command)
        ending = chain(self._close(), repeat(c.AdvanceTime(at=_CLOSE + SECOND_NS)))
        while self._left():
            yield self._apply(next(ending))

    def _spread(self, scripts: Sequence[Callable[[Simulation], Script]]) -> None:
        """Schedules them one after another through the day."""
        sim, slot = self.sim, (_CLOSE - _OPEN) // (len(scripts) + 2)
        for number, script in enumerate(scripts, 1):
            sim.schedule(script(sim), _OPEN + number * slot + sim.dice.between(0, slot // 2))

    def _left(self) -> int:
        return self.budget - self.sim.state.seq

    def _spare(self) -> int:
        """What the ordinary flow may use."""
        return self._left() - (self.planting.reserved if self.planting else 0)

    def _apply(self, command: c.Command) -> c.Command:
        sim = self.sim
        for event in step(sim.state, command):
            match event:
                case e.OrderRested() if event.order in sim.state.orders and event.order not in sim.planted:
                    sim.resting.append(event.order)
                case e.Trade():
                    sim.last_trade = event
                case e.OrderExposed():
                    answer = (
                        special_orders.answer_exposure if is_strategy(event.series) else makers.answer_exposure
                    )
                    sim.schedule(answer(sim, event), event.at)
                    sim.schedule(self._advance_time(), event.until)
                case e.OrderHeld():
                    sim.schedule(makers.answer_directed(sim, event), event.at)
                    sim.schedule(self._advance_time(), event.until)
                case e.PipStarted() | e.BlockStarted():
                    for line in makers.competitors(sim):
                        sim.schedule(makers.compete(sim, event, line), event.at)
                case e.OrderRouted():
                    self.routed[event.order] = None
                    sim.schedule(makers.answer_route(sim, event), event.at)
                case e.RouteReturned():
                    del self.routed[event.order]
                case e.QuotesPulled():
                    sim.schedule(special_orders.quote_again(sim, event), event.at)
        return command

    def _advance_time(self) -> Script:
        """As a live sequencer does, so that on a thin day a route is not answered minutes late."""
        deadline = next_deadline(self.sim.state)
        if deadline is not None and deadline <= self.sim.now:
            yield c.AdvanceTime(at=self.sim.now)

    def _set_up(self) -> Iterator[c.Command]:
        sim, at = self.sim, _SET_UP
        sim.now = at
        yield c.StartDay(at=at, date=self.day)
        for stock in sim.stocks:
            stock.moved_at = _PRE_OPENING
        for contract in sim.contracts + (self.planting.quiet if self.planting else []):
            if contract.symbol not in sim.state.series:
                stock = contract.stock
                close = contract.on_grid(contract.value(stock.price), -1)
                listing = c.ListSeries(
                    at=at, series=contract.symbol, grid=stock.grid, previous_close=close, component=stock.component
                )
                mini = contract.multiplier != STANDARD_MULTIPLIER
                yield replace(listing, underlying=stock.name, multiplier=contract.multiplier) if mini else listing
        for line in LINES + (PLANTERS if self.planting else ()):
            if (firm := line[1]) not in sim.state.participants:
                classes = tuple(stock.name for stock in sim.stocks) if line in MAKERS else ()
                directed = firm in ("MM1", "MM2")
                yield c.SetParticipant(at=at, participant=firm, appointments=classes, accepts_directed=directed)
            yield sim.connect(line, named=line in PLANTERS)

    def _flow(self) -> Script:
        sim, dice = self.sim, self.sim.dice
        # On a day with few commands for its series, most of them open without a quote.
        for contract in sim.contracts[: self._spare() // 40]:
            yield dice.pause(0, 20)
            yield from makers.away_quote(sim, contract, dice.pick(VENUES))
            for line in MAKERS:
                yield from makers.quote(sim, contract, line[0])
            order = flow.draft(sim, contract, customer=True)[0]
            yield replace(order, order_type="market_on_opening" if dice.chance(60) else "market")
        yield max(0, _OPEN - sim.now)
        for stock in sim.stocks:
            yield c.OpenClass(at=sim.now, underlying=stock.name)
        mix = _MIX + (_FURTHER_MIX if sim.all_mechanisms else ())
        actions = [action for action, weight in mix for _ in range(weight)]
        while True:
            # The pace is set anew each time, so that the commands last until the close.
            yield dice.between(1, 5 * max(1, _CLOSE - sim.now) // (2 * max(1, self._spare())) + 1)
            if self._spare() > 0:
                yield from dice.pick(actions)(sim, dice.pick(sim.contracts))

    def _close(self) -> Iterator[c.Command]:
        yield c.CloseMarket(at=_CLOSE)
        for ref in list(self.routed):
            yield c.RouteResult(at=_CLOSE + SECOND_NS, order=ref, qty=0)
        for connection in self.sim.state.connections.values():
            if connection.live:
                yield c.Disconnect(at=_CLOSE + SECOND_NS, connection=connection.name, reason="logout")
