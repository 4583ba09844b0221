"""The order flow that every engine is given: 50% adds, 40% cancels of live orders, 10% marketable orders."""

from datetime import date
from functools import partial
from random import Random

from events.vocabulary import commands as c
from exchange.api import Exchange

SERIES = "XYZ130518C00050000"
MID = 10_000
# An order's number, whether it buys, its price and its size. A cancel has the number alone, and size 0.
Operation = tuple[int, bool, int, int]

SET_UP = (
    c.StartDay(at=0, date=date(2013, 4, 15)),
    c.ListSeries(at=0, series=SERIES, grid="penny"),
    c.SetParticipant(at=0, participant="P"),
    c.Connect(at=0, connection="p", participant="P"),
    c.OpenClass(at=0, underlying="XYZ"),
)


def open_exchange() -> Exchange:
    exchange = Exchange()
    for command in SET_UP:
        exchange.submit(command)
    return exchange


def _command(number: int, buys: bool, price: int, qty: int) -> c.Command:
    if not qty:
        return c.CancelOrder(at=0, connection="p", order_id=str(number))
    return c.NewOrder(
        at=0, connection="p", order_id=str(number), series=SERIES, side="buy" if buys else "sell", qty=qty,
        order_type="limit", price=price,
    )  # fmt: skip


def operations(count: int, marketable_qty: int, *, is_wide: bool = False) -> list[Operation]:
    """Adds are 1 to 100 lots. The smaller the marketable orders are, the more the book grows.

    On a narrow book, prices lie evenly within 50 ticks of the middle. On a wide one the middle wanders, prices
    thin out with their distance from it, and a marketable order reaches at most two ticks past the best price.
    """
    random, exchange, made, middle = Random(1), open_exchange(), [], MID
    live: list[int] = []
    while len(made) < count:
        number, roll, buys = len(made), random.random(), random.random() < 0.5
        middle += random.choice((-1, 1)) if is_wide and random.random() < 0.01 else 0
        sign, best = (1, exchange.nbbo(SERIES).ask) if buys else (-1, exchange.nbbo(SERIES).bid)
        if roll < 0.5:
            price = middle - sign * (1 + int(random.expovariate(1 / 12)) if is_wide else random.randint(1, 50))
            if best is not None and (price - best) * sign >= 0:
                price = best - sign
            operation = (number, buys, price, random.randint(1, 100))
        elif roll < 0.9 and (target := _take_live(exchange, live, random)) is not None:
            operation = (target, False, 0, 0)
        elif roll >= 0.9 and best is not None:
            limit = best + sign * random.randint(0, 2) if is_wide else middle + sign * 50
            operation = (number, buys, limit, random.randint(1, marketable_qty))
        else:
            continue
        exchange.submit(_command(*operation))
        live += [number] if operation[3] else []
        made.append(operation)
    return made


BOOKS = {
    "a growing book": partial(operations, marketable_qty=50),
    "a thin book": partial(operations, marketable_qty=100),
    "a wide book": partial(operations, marketable_qty=80, is_wide=True),
}


def _take_live(exchange: Exchange, live: list[int], random: Random) -> int | None:
    while live:
        index = random.randrange(len(live))
        live[index], live[-1] = live[-1], live[index]
        if exchange.order(f"P:{(number := live.pop())}") is not None:
            return number
    return None
