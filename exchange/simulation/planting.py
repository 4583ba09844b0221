"""Episodes of abuse, and innocent look-alikes, planted among the ordinary flow for `surveil` to tell apart.

Each script is written for a buy, and runs either way round. It acts in a series where others go on trading, so
it can be spoiled: a stranger may take its bait, or step in front of its order. It looks at the exchange's state
to see whether it played out, and its label says so. It knows nothing of how `surveil` works.
"""

from collections.abc import Callable, Generator
from typing import NamedTuple, TypedDict

from events.vocabulary import commands as c
from events.vocabulary.events import PipEnded, Trade
from events.vocabulary.values import SECOND_NS, Account, Duration
from exchange.core.nbbo import national_best
from exchange.core.state import SeriesSide
from exchange.simulation.contracts import Contract
from exchange.simulation.scripts import Script, Simulation

# The first two firms abuse the rules, and the other two only seem to.
PLANTERS = (
    ("bd3", "BD3", "gateway"),
    ("ofp3", "OFP3", "gateway"),
    ("bd4", "BD4", "gateway"),
    ("ofp4", "OFP4", "gateway"),
)
# Kept back from the ordinary flow for the answers that episodes draw, and for the logouts at the close.
_MARGIN = 40
_SERIES_TRIED = 16
_Act = Generator[c.Command | int, None, bool]


class Label(TypedDict):
    """`abusive` is false for a look-alike. `played_out` is false if the market spoiled the episode."""

    day: str
    pattern: str
    abusive: bool
    played_out: bool
    participant: str
    series: str
    first_seq: int
    last_seq: int
    orders: list[str]
    description: str


class _Plot:
    """One episode's firm, series and side. `low` is a tick above the NBB, and `high` a tick below the NBO."""

    def __init__(self, sim: Simulation, firm: str, abusive: bool, contract: Contract, bids: SeriesSide) -> None:
        self.sim, self.firm, self.abusive, self.contract = sim, firm, abusive, contract
        self.bids, self.offers, self.series = bids, bids.other, sim.series(contract)
        self.low = self.high = self.nbo = 0
        self.orders: list[str] = []

    def has_room(self) -> bool:
        """Finds the two prices, if the series is calm and its spread holds them."""
        nbb, nbo, sign = national_best(self.bids), national_best(self.offers), self.bids.sign
        busy = (
            self.series.auction or self.bids.exposed or self.offers.exposed or self.bids.gdos or self.offers.gdos
        )
        if nbb is None or nbo is None or busy or self.series.option_class.phase != "open":
            return False
        self.low, self.high, self.nbo = self.past(nbb, sign), self.past(nbo, -sign), nbo
        return self.bids.better(self.high, self.low)

    def past(self, price: int, sign: int) -> int:
        """The next price on the grid, upward or downward."""
        return max(1, self.contract.on_grid(price + sign, -sign))

    def order(
        self,
        side: SeriesSide,
        qty: int,
        price: int,
        duration: Duration = "day",
        account: Account = "broker_dealer",
        firm: str | None = None,
    ) -> c.NewOrder:
        return c.NewOrder(
            at=self.sim.now, connection=(firm or self.firm).lower(), order_id=self._new_id(firm or self.firm),
            series=self.contract.symbol, side=side.name, qty=qty, order_type="limit", price=price,
            duration=duration, account=account,
        )  # fmt: skip

    def strangers(self, side: SeriesSide, qty: int, price: int, duration: Duration = "day") -> c.NewOrder:
        return self.order(side, qty, price, duration, firm="BD1" if self.sim.is_up("bd1") else "MM2")

    def pip(self, qty: int, start_price: int) -> c.StartPip:
        return c.StartPip(
            at=self.sim.now, connection=self.firm.lower(), order_id=self._new_id(self.firm),
            series=self.contract.symbol, side=self.bids.name, qty=qty, order_type="limit", price=start_price,
            primary_id=self._new_id(self.firm), start_price=start_price,
        )  # fmt: skip

    def _new_id(self, firm: str) -> str:
        order_id = self.sim.new_id("o")
        self.orders.append(f"{firm}:{order_id}")
        self.sim.planted.add(self.orders[-1])
        return order_id

    def leaves(self, order: c.NewOrder | c.StartPip) -> int:
        live = self.sim.state.orders.get(_ref(order))
        return 0 if live is None else live.leaves

    def traded(self, *orders: c.NewOrder) -> bool:
        """Whether the last command made a trade on the book with all of these orders in it."""
        return any(
            isinstance(event, Trade) and event.origin == "book"
            and all(_ref(order) in (event.buy, event.sell) for order in orders)
            for event in self.sim.state.events
        )  # fmt: skip

    def cancel(self, *orders: c.NewOrder) -> Script:
        for order in filter(self.leaves, orders):
            yield c.CancelOrder(at=self.sim.now, connection=order.connection, order_id=order.order_id)

    def make_market(self, shift: int = 0) -> Script:
        """A wide market in a quiet series. `shift` moves the away market up, in percent of the half-spread."""
        sim, contract, symbol = self.sim, self.contract, self.contract.symbol
        value = sim.value(contract)
        width = max(30, value // 5)
        bid, ask = contract.on_grid(value - width, 1), contract.on_grid(value + width, -1)
        yield c.Quote(at=sim.now, connection="mm1", series=symbol, bid=bid, bid_qty=20, ask=ask, ask_qty=20)
        middle = value + self.bids.sign * shift * width // 100
        bid, ask = contract.on_grid(middle - 3 * width // 2, 1), contract.on_grid(middle + 3 * width // 2, -1)
        yield c.AwayQuote(
            at=sim.now, series=symbol, venue="CBOE", bid=max(5, bid), bid_qty=10, ask=ask, ask_qty=10
        )


def _ref(order: c.NewOrder | c.StartPip) -> str:
    return f"{order.connection.upper()}:{order.order_id}"


def _wash_trade(plot: _Plot) -> _Act:
    crossed = []
    for _ in range(3 if plot.abusive else 1):
        yield (sell := plot.order(plot.offers, 10, plot.high))
        yield plot.sim.dice.pause(20, 300)
        yield (buy := plot.order(plot.bids, 10, plot.high, "fak"))
        crossed.append(plot.traded(buy, sell))
        yield from plot.cancel(sell)
        yield plot.sim.dice.pause(200, 1500)
    return all(crossed)


def _layering(plot: _Plot) -> _Act:
    dice, bait = plot.sim.dice, []
    for price in (plot.past(plot.nbo, plot.bids.sign), plot.nbo, plot.high):
        lowers_nbo = (nbo := national_best(plot.offers)) is not None and plot.offers.better(price, nbo)
        yield (layer := plot.order(plot.offers, 50, price))
        bait.append(layer)
        yield dice.pause(200, 700)
    yield (buy := plot.order(plot.bids, 10, plot.low))
    yield dice.pause(300, 1500)
    yield plot.strangers(plot.offers, 10, plot.low, "fak")
    bought = plot.traded(buy)
    yield from plot.cancel(buy)
    yield dice.pause(200, 1500) if plot.abusive else dice.pause(30_000, 90_000)
    untouched = sum(map(plot.leaves, bait)) == 150
    yield from plot.cancel(*bait)
    return bought and lowers_nbo and (untouched or not plot.abusive)


def _trading_ahead(plot: _Plot) -> _Act:
    dice = plot.sim.dice
    yield (cheap := plot.strangers(plot.offers, 20, plot.low))
    yield dice.pause(100, 600)
    yield (own := plot.order(plot.bids, 20, plot.low, "fak"))
    bought = plot.traded(own)
    yield from plot.cancel(cheap)
    yield dice.pause(500, 3000) if plot.abusive else dice.pause(10_000, 30_000)
    yield (customers := plot.order(plot.bids, 150, plot.nbo, account="customer"))
    yield dice.pause(2000, 5000)
    yield from plot.cancel(customers)
    return bought


def _unexposed_cross(plot: _Plot) -> _Act:
    yield (customers := plot.order(plot.bids, 25, plot.low, account="customer"))
    yield plot.sim.dice.pause(20, 600) if plot.abusive else plot.sim.dice.pause(1100, 3000)
    yield (own := plot.order(plot.offers, 25, plot.low, "fak"))
    crossed = plot.traded(customers, own)
    yield from plot.cancel(customers)
    return crossed


def _marking_the_close(plot: _Plot) -> _Act:
    sim, offers = plot.sim, plot.offers
    fair = plot.contract.on_grid(sim.value(plot.contract), 1)
    yield (sell := plot.strangers(offers, 5, fair))
    yield plot.order(plot.bids, 5, fair, "fak", firm="MM2")
    referenced = plot.traded(sell)
    yield 60 * SECOND_NS
    if not plot.abusive:
        yield from plot.make_market(shift=100)
    yield sim.dice.pause(40_000, 55_000)
    yield (mark := plot.order(plot.bids, 1, national_best(offers) or fair, "fak"))
    return referenced and plot.traded(mark)


def _pip_widening(plot: _Plot) -> _Act:
    dice, offers = plot.sim.dice, plot.offers
    yield (own := plot.order(offers, 50, plot.low))
    yield dice.pause(300, 1500)
    best, away = offers.best, offers.away
    alone = best is not None and (best.price, best.qty) == (plot.low, plot.leaves(own))
    alone = alone and (away is None or offers.better(plot.low, away))
    yield from plot.cancel(own)
    yield dice.pause(50, 900)
    yield (pip := plot.pip(50, plot.high if plot.abusive else plot.low))
    return alone and plot.leaves(pip) > 0


def _pip_cut_short(plot: _Plot) -> _Act:
    yield (pip := plot.pip(50, plot.high))
    yield plot.sim.dice.pause(1, 4)
    yield (buy := (plot.order if plot.abusive else plot.strangers)(plot.bids, 1, plot.high, "fak"))
    ends = [(event.order, event.ended_by) for event in plot.sim.state.events if isinstance(event, PipEnded)]
    return (_ref(pip), _ref(buy)) in ends


def _message_burst(plot: _Plot) -> _Act:
    rested = []
    for _ in range(120 if plot.abusive else 90):
        yield (order := plot.order(plot.bids, 1, plot.low))
        yield plot.sim.dice.pause(1, 3)
        rested.append(plot.leaves(order))
        yield from plot.cancel(order)
        yield plot.sim.dice.pause(1, 3)
    return all(rested)


class _Kind(NamedTuple):
    """`desk` is BD or OFP, and `commands` the most that one episode sends."""

    pattern: str
    act: Callable[[_Plot], _Act]
    desk: str
    commands: int
    abuse: str
    look_alike: str


_KINDS = (
    _Kind("wash_trade", _wash_trade, "BD", 10, "trades with itself three times", "trades with itself once"),
    _Kind(
        "layering", _layering, "BD", 10,
        "moves the price with three orders, trades the other way, and cancels them at once",
        "leaves the three orders standing for half a minute or more",
    ),
    _Kind(
        "trading_ahead", _trading_ahead, "OFP", 8, "takes the best price just before its customer's large order",
        "trades ten seconds or more before its customer's order comes",
    ),
    _Kind(
        "unexposed_cross", _unexposed_cross, "OFP", 5, "trades with its customer's order within a second",
        "waits more than a second before it trades with its customer's order",
    ),
    _Kind(
        "pip_widening", _pip_widening, "OFP", 10, "pulls its best price, and starts a PIP at a worse one",
        "pulls its best price, and starts a PIP at that same price",
    ),
    _Kind(
        "pip_cut_short", _pip_cut_short, "OFP", 5, "ends its own PIP with an order for one contract",
        "has its PIP ended by another firm's order",
    ),
    _Kind(
        "message_burst", _message_burst, "BD", 240, "enters and cancels 120 orders within a second",
        "enters and cancels 90 orders within a second",
    ),
)  # fmt: skip
_MARKING = _Kind(
    "marking_the_close", _marking_the_close, "BD", 8, "trades one contract far from the last price, at the close",
    "trades far from the last price at the close, after the away market has moved there",
)  # fmt: skip


class Planting:
    """One day's episodes. `quiet` are two series that the ordinary flow leaves alone."""

    def __init__(self, sim: Simulation, quiet: list[Contract], labels: list[Label]) -> None:
        self.sim, self.quiet, self.labels = sim, quiet, labels
        # The commands that the ordinary flow must leave for the episodes still to come.
        self.reserved = _MARGIN + 2 * sum(kind.commands for kind in (*_KINDS, _MARKING))

    def schedule(self, opening: int, close: int) -> None:
        """One of each kind and one look-alike, in any order, and far enough apart not to meet."""
        sim, waiting = self.sim, [(kind, abusive) for kind in _KINDS for abusive in (True, False)]
        slot = (close - opening) // (len(waiting) + 2)
        for number in range(1, len(waiting) + 1):
            kind, abusive = waiting.pop(sim.dice.between(0, len(waiting) - 1))
            sim.schedule(self._play(kind, abusive, None), opening + number * slot + sim.dice.between(0, slot // 2))
        # Only a series with a wide market can be marked, since no trade may go through the away market.
        for contract, abusive in zip(self.quiet, (True, False), strict=True):
            sim.schedule(self._play(_MARKING, abusive, contract), close - 120 * SECOND_NS)

    def _play(self, kind: _Kind, abusive: bool, quiet: Contract | None) -> Script:
        sim, firm = self.sim, kind.desk + ("3" if abusive else "4")
        buys = sim.dice.chance(50)

        def plot_in(contract: Contract) -> _Plot:
            series = sim.series(contract)
            return _Plot(sim, firm, abusive, contract, series.bids if buys else series.asks)

        busy = (plot_in(sim.dice.pick(sim.contracts)) for _ in range(0 if quiet else _SERIES_TRIED))
        plot = next(filter(_Plot.has_room, busy), None)
        if plot is None:
            plot = plot_in(quiet or self.quiet[0])
            yield from plot.make_market()
        label = Label(
            day=sim.state.date.isoformat(), pattern=kind.pattern, abusive=abusive, played_out=False,
            participant=firm, series=plot.contract.symbol, first_seq=sim.state.seq + 1, last_seq=sim.state.seq,
            orders=plot.orders, description=f"{firm} {kind.abuse if abusive else kind.look_alike}.",
        )  # fmt: skip
        if plot.has_room():
            self.labels.append(label)
            label["played_out"] = yield from kind.act(plot)
            label["last_seq"] = sim.state.seq
        self.reserved -= kind.commands
