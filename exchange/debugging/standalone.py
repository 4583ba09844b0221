"""A day that inherits participants, series and GTC orders (A7), as commands that need no day before them."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from msgspec import UNSET
from msgspec.structs import replace

from events.vocabulary import commands as c
from events.vocabulary.commands import AdjustTrade, BustTrade, Command
from events.vocabulary.events import DayStarted, Event, Trade
from events.vocabulary.refs import own_id
from events.vocabulary.values import STANDARD_MULTIPLIER
from exchange.core.reducer import reduce, step
from exchange.core.state import State

_SET_UP = "set-up"


def standalone_forms(opening: State, day: list[c.Command]) -> Iterator[list[c.Command]]:
    """The plainer form first: set-up commands just after the `start_day`.

    The second enters the same on a short day before, and so still shows what the carrying over itself does.
    """
    start = day[0]
    if not (opening.series or opening.participants):
        yield day
        return
    started = reduce(opening, [start])[0]
    rest = _less_earlier_fills(started, day[1:])
    yield [start, *_set_up(started, start.at), *rest]
    before = c.StartDay(at=start.at, date=opening.date)
    yield [before, *_set_up(opening, start.at), c.CloseMarket(at=start.at), start, *rest]


def set_up_commands(opening: State, start: c.Command) -> list[c.Command]:
    """What the plainer form puts just after the `start_day`."""
    return list(_set_up(reduce(opening, [start])[0], start.at))


def _set_up(state: State, at: int) -> Iterator[c.Command]:
    for series in state.series.values():
        yield c.ListSeries(
            at=at, series=series.symbol, grid=series.grid, underlying=series.option_class.underlying,
            previous_close=series.previous_close, component=series.component,
            multiplier=UNSET if series.multiplier == STANDARD_MULTIPLIER else series.multiplier,
        )  # fmt: skip
    for firm in state.participants.values():
        yield c.SetParticipant(
            at=at, participant=firm.name, appointments=firm.appointments, accepts_directed=firm.accepts_directed
        )
    yield from _gtc_orders(state, at)
    for firm in state.participants.values():
        for trader in [*([] if firm.enabled else [None]), *firm.disabled_traders]:
            yield c.SetEnabled(at=at, participant=firm.name, trader=trader, enabled=False)


def _gtc_orders(state: State, at: int) -> Iterator[c.Command]:
    """In order of priority, over connections of their own. No class is open, so nothing trades."""
    orders = sorted(state.orders.values(), key=lambda order: order.place)
    owners = dict.fromkeys(order.participant for order in orders)
    lines = {owner: f"{_SET_UP}-{number}" for number, owner in enumerate(owners, 1)}
    yield from (c.Connect(at=at, connection=line, participant=owner) for owner, line in lines.items())
    for order in orders:
        yield c.NewOrder(
            at=at, connection=lines[order.participant], order_id=own_id(order.ref), series=order.series,
            side=order.side, qty=order.leaves, order_type="limit", price=order.price, duration="gtc",
            expires_on=order.expires_on, account=order.account, routing=order.routing,
            firm_account=order.firm_account,
        )  # fmt: skip
    yield from (c.Disconnect(at=at, connection=line, reason="logout") for line in lines.values())


def _less_earlier_fills(state: State, commands: list[c.Command]) -> list[c.Command]:
    """A carried order is entered with what it has left, so a new total must not count its earlier fills (O7)."""
    filled = {ref: order.qty - order.leaves for ref, order in state.orders.items() if order.leaves < order.qty}
    owners: dict[str, str] = {}
    adjusted, is_later_day = [], False
    for command in commands:
        if isinstance(command, c.StartDay):
            owners, is_later_day = {}, True
        elif isinstance(command, c.Connect):
            owners.setdefault(command.connection, command.participant)
        elif is_later_day and isinstance(command, c.NewOrder):
            # Once the carried order is done, a later day may use its id again.
            filled.pop(f"{owners.get(command.connection)}:{command.order_id}", None)
        elif isinstance(command, c.ModifyOrder) and command.qty is not None and command.qty > 0:
            earlier = filled.get(f"{owners.get(command.connection)}:{command.order_id}", 0)
            if command.qty > earlier:
                command = replace(command, qty=command.qty - earlier)
            else:
                command = c.CancelOrder(
                    at=command.at, connection=command.connection, order_id=command.order_id,
                    request_id=command.request_id,
                )  # fmt: skip
        adjusted.append(command)
    return adjusted


# Keeps a bust or an adjustment aimed at the same trade when the day around it is changed.
#
# A correction names its trade by number, and one trade more or less renumbers all the later ones. So here a trade
# is known by its series and its two orders, and by how many trades those had made with each other before.


Correction = BustTrade | AdjustTrade
_Parties = tuple[str, str, str]
# None stands for a trade that never was.
TradeName = tuple[_Parties, int] | None
# No trade has this number, so a correction of it is rejected.
NO_TRADE = 0


class TradeIds:
    """The trades of one run of a day. `known_as` says what of an order's reference is the same in every run."""

    def __init__(self, known_as: Callable[[str], str] = str) -> None:
        self._known_as = known_as
        self._names: list[TradeName] = []
        self._ids: dict[_Parties, list[int]] = {}

    def follow(self, events: Iterable[Event]) -> None:
        for event in events:
            if type(event) is Trade:
                parties = event.series, self._known_as(event.buy), self._known_as(event.sell)
                ids = self._ids.setdefault(parties, [])
                self._names.append((parties, len(ids)))
                ids.append(event.trade_id)
            elif type(event) is DayStarted:
                self._names, self._ids = [], {}

    def name_of(self, trade_id: int) -> TradeName:
        return self._names[trade_id - 1] if 1 <= trade_id <= len(self._names) else None

    def id_of(self, name: TradeName) -> int:
        if name is None or name[1] >= len(ids := self._ids.get(name[0], ())):
            return NO_TRADE
        return ids[name[1]]


def _unowned(ref: str) -> str:
    """Shrinking may hand an order to another participant, and it is still the same order."""
    return own_id(ref) or ref.partition("#")[2]


def renumbered(
    commands: Sequence[Command], aims: dict[Command, TradeName], revision: int | None
) -> tuple[list[Command], dict[Command, TradeName]]:
    """The commands with each correction aimed as `aims` says, or as it stands, and the aims of the result."""
    result, new_aims = list(commands), {}
    last = max((number for number, each in enumerate(commands) if isinstance(each, Correction)), default=-1)
    state, trades = State(revision), TradeIds(_unowned)
    for number, command in enumerate(commands[: last + 1]):
        try:
            trades.follow(step(state, command))
        except Exception:
            # Whoever applies the commands will meet this too, and knows whether it is wanted.
            break
        # Afterwards, since the trade may come from a timer that fires with this very command.
        if isinstance(command, Correction):
            aim = aims.get(command, trades.name_of(command.trade_id))
            result[number] = replace(command, trade_id=trades.id_of(aim))
            new_aims[result[number]] = aim
    return result, new_aims
