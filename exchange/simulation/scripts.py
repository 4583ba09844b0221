"""What the simulated participants share: the clock, the exchange's state, and the scripts that wait their turn."""

from collections.abc import Iterator
from heapq import heappop, heappush

from events.vocabulary.commands import Command, Connect
from events.vocabulary.events import Trade
from exchange.core.book import Order
from exchange.core.nbbo import national_best
from exchange.core.state import Series, SeriesSide, State
from exchange.simulation.contracts import Contract, Stock
from exchange.simulation.dice import Dice

Script = Iterator[Command | int]

# Connection, participant and component.
Line = tuple[str, str, str]
PROVIDERS = (("ofp1", "OFP1", "gateway"), ("ofp1b", "OFP1", "gateway2"), ("ofp2", "OFP2", "gateway"))
DEALERS = (("bd1", "BD1", "gateway"), ("bd2", "BD2", "gateway2"))
MAKERS = (("mm1", "MM1", "gateway"), ("mm2", "MM2", "gateway"), ("mm3", "MM3", "gateway2"))
LINES = PROVIDERS + DEALERS + MAKERS
VENUES = ("CBOE", "ISE", "PHLX")


class Simulation:
    def __init__(self, dice: Dice, stocks: list[Stock], all_mechanisms: bool) -> None:
        # Without `all_mechanisms` no further die may be thrown, or a seed would give another file.
        self.dice, self.stocks, self.all_mechanisms = dice, stocks, all_mechanisms
        self.state = State()
        self.now = 0
        self.contracts: list[Contract] = []
        self.by_symbol: dict[str, Contract] = {}
        # Orders that may still be resting, for their owners to change their minds about.
        self.resting: list[str] = []
        # The orders of planted episodes, which nothing else may change or cancel.
        self.planted: set[str] = set()
        self.last_trade: Trade | None = None
        self._ids = 0
        self._turns = 0
        self._waiting: list[tuple[int, int, Script]] = []

    def begin_day(self, contracts: list[Contract]) -> None:
        self.contracts, self.by_symbol = contracts, {contract.symbol: contract for contract in contracts}
        self._waiting, self.planted, self.last_trade = [], set(), None

    def schedule(self, script: Script, at: int) -> None:
        self._turns += 1
        heappush(self._waiting, (at, self._turns, script))

    def commands(self, until: int) -> Iterator[Command]:
        """Runs the scripts in time order. The caller applies each command before it asks for the next."""
        while self._waiting and self._waiting[0][0] < until:
            at, _, script = heappop(self._waiting)
            self.now = max(self.now, at)
            for item in script:
                if isinstance(item, int):
                    self.schedule(script, self.now + item)
                    break
                yield item

    def new_id(self, prefix: str) -> str:
        self._ids += 1
        return f"{prefix}{self._ids}"

    def is_up(self, connection: str) -> bool:
        known = self.state.connections.get(connection)
        return known is not None and known.live and self.state.participants[known.participant].enabled

    def connect(self, line: Line, *, named: bool = False) -> Connect:
        trader = f"{line[0]}-desk" if named or self.all_mechanisms else None
        return Connect(at=self.now, connection=line[0], participant=line[1], trader=trader, component=line[2])

    def reconnect(self, line: Line) -> Script:
        known = self.state.connections.get(line[0])
        if known is None or not known.live:
            yield self.connect(line)

    def series(self, contract: Contract) -> Series:
        return self.state.series[contract.symbol]

    def value(self, contract: Contract) -> int:
        return contract.value(contract.stock.price_at(self.now, self.dice))

    def passive_price(self, contract: Contract, side: SeriesSide, ticks: int) -> int | None:
        """Some ticks behind the option's value, and never locking the other side of the market."""
        value, facing = self.value(contract), national_best(side.other)
        price = value - side.sign * (ticks * contract.tick(value) + value // 100)
        if facing is not None and side.reaches(price, facing):
            price = facing - side.sign
        price = contract.on_grid(price, side.sign)
        return price if price > 0 else None

    def order(self, ref: str, *statuses: str) -> Order | None:
        """The order, if it has one of these statuses and its timer has not run out since the last command."""
        order = self.state.orders.get(ref)
        if order is None or order.status not in statuses or (order.deadline or self.now + 1) <= self.now:
            return None
        return order
