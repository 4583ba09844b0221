"""A day that inherits participants, series and GTC orders (A7), as commands that need no day before them."""

from collections.abc import Iterator

from msgspec import UNSET
from msgspec.structs import replace

from events.vocabulary import commands as c
from events.vocabulary.refs import own_id
from events.vocabulary.values import STANDARD_MULTIPLIER
from exchange.core.reducer import reduce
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
    adjusted = []
    for command in commands:
        if isinstance(command, c.Connect):
            owners.setdefault(command.connection, command.participant)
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
