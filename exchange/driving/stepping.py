"""The reducer's doors for a program. They check each command, so that replay need not."""

from collections.abc import Iterable
from datetime import date
from itertools import islice
from operator import index
from typing import SupportsIndex

from msgspec import Struct

from events.errors import InputError
from events.input.door import admitted
from events.input.messages import show
from events.input.spelling import parse_series
from events.record.locations import Location
from events.record.store import Store, open_store
from events.support.text import no_match
from events.vocabulary.commands import Command
from events.vocabulary.events import Event
from events.vocabulary.values import Account, Duration, OrderType, Side, is_strategy
from exchange.core import reducer, snapshot
from exchange.core.book import Ladder, Order
from exchange.core.checks import Rejection
from exchange.core.complex.strategies import national_net, normal_form
from exchange.core.nbbo import national_best
from exchange.core.state import Series, State, Strategy
from exchange.driving.submitting import Submitting
from exchange.replay import describing, seeking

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
    return reducer.reduce(_given_state(state), map(admitted, commands))


def state_hash(state: State) -> str:
    """The SHA-256 of the state's canonical encoding, in hex."""
    return snapshot.state_hash(_given_state(state))


def describe_state(state: State, series: str | None = None) -> describing.Data:
    """Books, auctions, GDOs, connections and LULD states. A series that is named comes with its strategies."""
    return describing.describe_state(_given_state(state), series)


def state_at(store: Store | Location, day: str | date | None = None, seq: SupportsIndex | None = None) -> State:
    """The state after command `seq`: by default the day's last. Seq 0 is the opening state."""
    if not isinstance(store, Store):
        with open_store(store) as opened:
            return state_at(opened, day, seq)
    if not isinstance(seq, SupportsIndex | None):
        raise InputError(f"expected a whole number, not {show(seq)}", field="seq")
    return seeking.state_at(store, day, None if seq is None else index(seq))


def _given_state(state: State) -> State:
    """Compiled code would raise a TypeError, and plain code whatever came first."""
    if not isinstance(state, State):
        raise InputError(f"expected a State, not {type(state).__name__}; state_at gives a recorded day's")
    return state


class Exchange(Submitting):
    """Owns a state and steps it in place. A state that is given is copied once, and left as it was."""

    def __init__(self, state: State | None = None) -> None:
        super().__init__(State() if state is None else snapshot.copy_state(_given_state(state)))

    def __getstate__(self) -> dict[str, object]:
        """The compiled base would leave a subclass's own attributes out of a copy or a pickle."""
        return {**vars(self), "_state": self._state}

    def __setstate__(self, attributes: dict[str, object]) -> None:
        for name, value in attributes.items():
            setattr(self, name, value)

    @property
    def state(self) -> State:
        """The current state itself, which the next `submit` changes. `Exchange(exchange.state)` branches off."""
        return self._state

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
        if isinstance(name, str) and is_strategy(name):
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
