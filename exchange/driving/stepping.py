"""The reducer's doors for a program. They check each command, so that replay need not."""

from collections.abc import Iterable
from itertools import islice

from msgspec import Struct

from events.errors import InputError
from events.input.spelling import parse_series
from events.support.text import no_match
from events.vocabulary.commands import Command
from events.vocabulary.events import Event
from events.vocabulary.stored import checked
from events.vocabulary.values import Account, Duration, OrderType, Side, is_strategy
from exchange.core import reducer
from exchange.core.book import Ladder, Order
from exchange.core.checks import Rejection
from exchange.core.complex.strategies import national_net, normal_form
from exchange.core.nbbo import national_best
from exchange.core.snapshot import copy_state
from exchange.core.state import Series, State, Strategy

# A view is what a program may see of a live state: a copy, in integer cents, whose fields are public.


class OrderView(Struct, frozen=True):
    """A live order, or one side of a quote. `qty` is its total, and `leaves` what has yet to trade."""

    order: str
    participant: str
    series: str
    side: Side
    price: int | None
    qty: int
    leaves: int
    status: str
    order_type: OrderType
    account: Account
    duration: Duration


class PriceLevel(Struct, frozen=True):
    price: int
    qty: int
    orders: tuple[OrderView, ...]


class Book(Struct, frozen=True):
    """Each side best price first, and each level's orders in their priority."""

    bids: tuple[PriceLevel, ...]
    asks: tuple[PriceLevel, ...]


class Nbbo(Struct, frozen=True):
    bid: int | None
    ask: int | None


def order_view(order: Order) -> OrderView:
    return OrderView(
        order.ref, order.participant, order.series, order.side, order.price, order.qty, order.leaves,
        order.status, order.order_type, order.account, order.duration,
    )  # fmt: skip


def levels_of(side: Ladder, depth: int | None) -> tuple[PriceLevel, ...]:
    return tuple(
        PriceLevel(level.price, level.qty, tuple(map(order_view, level.queue.values())))
        for level in islice(side.best_first(), depth)
    )


def reduce(state: State, commands: Iterable[Command]) -> tuple[State, list[Event]]:
    """The state after the commands, and their events. The state given is left as it was."""
    return reducer.reduce(state, map(checked, commands))


class Exchange:
    """Owns a state and steps it in place. A state that is given is copied once, and left as it was."""

    def __init__(self, state: State | None = None) -> None:
        if not isinstance(state, State | None):
            raise InputError(f"expected a State, not {type(state).__name__}; state_at gives a recorded day's")
        self._state = State() if state is None else copy_state(state)

    @property
    def state(self) -> State:
        """The current state itself, which the next `submit` changes. `Exchange(exchange.state)` branches off."""
        return self._state

    def submit(self, command: Command) -> list[Event]:
        """Applies one command, and returns its events with those of the timers that fired before it."""
        return reducer.step(self._state, checked(command))

    def book(self, series: str, depth: int | None = None) -> Book:
        """The book of a series, or of a strategy in normal form, to `depth` prices a side."""
        found = self._find(series)
        return Book(levels_of(found.bids, depth), levels_of(found.asks, depth))

    def nbbo(self, series: str) -> Nbbo:
        """The national best bid and offer of a series, or the net ones of a strategy in normal form."""
        found = self._find(series)
        if isinstance(found, Strategy):
            return Nbbo(national_net(found, found.asks), national_net(found, found.bids))
        return Nbbo(national_best(found.bids), national_best(found.asks))

    def order(self, ref: str) -> OrderView | None:
        """The order with a reference such as `OFP:o1`, or None if it is not live."""
        order = self._state.orders.get(ref)
        return None if order is None else order_view(order)

    def _find(self, name: str) -> Series | Strategy:
        if name in self._state.series:
            return self._state.series[name]
        if is_strategy(name):
            try:
                strategy = normal_form(self._state, name)[0]
            except Rejection as rejection:
                raise InputError(f"{name} is no strategy here: {rejection.reason}", field="series") from None
            if strategy.symbol != name:
                raise InputError(f"name the strategy in normal form: {strategy.symbol}", field="series")
            return strategy
        symbol = parse_series(name)
        if symbol not in self._state.series:
            raise InputError(no_match("series", symbol, self._state.series), field="series")
        return self._state.series[symbol]
