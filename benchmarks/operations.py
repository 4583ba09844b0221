"""The order flow that every engine is given: 50% adds, 40% cancels of live orders, 10% marketable orders."""

from collections.abc import Iterable, Iterator
from datetime import date
from itertools import islice
from random import Random

from events.vocabulary import commands as c
from exchange.core.reducer import step
from exchange.core.state import State

SERIES = "XYZ130518C00050000"
MID = 10_000
# How many operations a recorder commits together.
GROUP = 100
# An order's number, whether it buys, its price and its size. A cancel has the number alone, and size 0.
Operation = tuple[int, bool, int, int]

SET_UP = (
    c.StartDay(at=0, date=date(2013, 4, 15)),
    c.ListSeries(at=0, series=SERIES, grid="penny"),
    c.SetParticipant(at=0, participant="P"),
    c.Connect(at=0, connection="p", participant="P"),
    c.OpenClass(at=0, underlying="XYZ"),
)


def open_exchange() -> State:
    state = State()
    for command in SET_UP:
        step(state, command)
    return state


def as_commands(operations: Iterable[Operation]) -> Iterator[c.Command]:
    for number, buys, price, qty in operations:
        if qty:
            yield c.NewOrder(
                at=0, connection="p", order_id=str(number), series=SERIES, side="buy" if buys else "sell", qty=qty,
                order_type="limit", price=price,
            )  # fmt: skip
        else:
            yield c.CancelOrder(at=0, connection="p", order_id=str(number))


def operations(count: int = 200_000, ticks: int = 50, marketable_qty: int = 50) -> list[Operation]:
    """Adds are 1 to 100 lots, within `ticks` of the middle. Marketable orders are smaller, so the book grows."""
    random, state, made = Random(1), open_exchange(), []
    live: list[int] = []
    while len(made) < count:
        number, roll, buys = len(made), random.random(), random.random() < 0.5
        own = state.series[SERIES].sides["buy" if buys else "sell"]
        if roll < 0.5:
            operation = (number, buys, MID - own.sign * random.randint(1, ticks), random.randint(1, 100))
            live.append(number)
        elif roll < 0.9 and (target := _take_live(state, live, random)) is not None:
            operation = (target, False, 0, 0)
        elif roll >= 0.9 and own.other.best is not None:
            # Never more than the other side holds, so that none of it rests.
            held = sum(level.qty for level in own.other.levels.values())
            operation = (number, buys, MID + own.sign * ticks, min(held, random.randint(1, marketable_qty)))
        else:
            continue
        step(state, next(as_commands([operation])))
        made.append(operation)
    return made


def groups(flow: list[Operation]) -> Iterator[list[Operation]]:
    remaining = iter(flow)
    return iter(lambda: list(islice(remaining, GROUP)), [])


def _take_live(state: State, live: list[int], random: Random) -> int | None:
    while live:
        index = random.randrange(len(live))
        live[index], live[-1] = live[-1], live[index]
        if f"P:{(number := live.pop())}" in state.orders:
            return number
    return None
