"""Recording's cost per command beside a very long queue, and how the opening match grows."""

from collections.abc import Iterator
from itertools import count, islice
from math import log2
from random import Random
from statistics import median
from time import process_time

from benchmarks.operations import SERIES, SET_UP
from events.vocabulary import commands as c
from events.vocabulary.values import MILLISECOND_NS
from exchange.core.reducer import step
from exchange.core.state import State
from exchange.recording.recorder import Recorder

ROUNDS = 3
# Long enough to hold the checkpoints of the largest queue at their usual rate.
CHURN = 640_000


def _order(at: int, name: str, side: str, price: int, connection: str = "p", duration: str = "day") -> c.Command:
    terms = {"side": side, "duration": duration, "price": price, "qty": 1, "order_type": "limit"}
    return c.NewOrder(at=at, connection=connection, order_id=name, series=SERIES, **terms)


def _churn(state: State, depth: int) -> Iterator[c.Command]:
    """Fills one price to `depth`, then trades, cancels, runs PIPs, disconnects and changes LULD state."""
    random, names = Random(1), map(str, count())
    yield from SET_UP
    yield c.SetParticipant(at=0, participant="Q")
    queue = [next(names) for _ in range(depth)]
    yield from (_order(0, name, "sell", 200) for name in queue)
    for at in count(0, 200 * MILLISECOND_NS):
        yield c.Connect(at=at, connection="q", participant="Q")
        yield _order(at, next(names), "sell", 200, "q", "session")
        yield c.Disconnect(at=at, connection="q")
        yield c.Connect(at=at, connection="q", participant="Q")
        yield c.StartPip(
            at=at, connection="q", order_id=next(names), series=SERIES, side="buy", qty=3, order_type="market",
            primary_id=next(names), start_price=200,
        )  # fmt: skip
        yield c.LuldState(at=at, underlying="XYZ", state="limit")
        yield c.LuldState(at=at, underlying="XYZ", state="normal")
        yield _order(at, next(names), "buy", 200, "q")
        yield c.Disconnect(at=at, connection="q")
        for _ in range(4):
            index = random.randrange(len(queue))
            yield c.CancelOrder(at=at, connection="p", order_id=queue[index])
            queue[index] = next(names)
            yield _order(at, queue[index], "sell", 200)
        while len(state.orders) < depth:
            yield _order(at, next(names), "sell", 200)


def queue_cost(depth: int) -> float:
    """Applying, encoding, hashing and checkpointing: all of recording but the disk."""
    recorder = Recorder(State())
    flow = _churn(recorder.state, depth)
    for command in islice(flow, depth + len(SET_UP) + 1):
        recorder.apply(command)
    start = process_time()
    for number, command in enumerate(islice(flow, CHURN)):
        recorder.apply(command)
        if not number % 1000:
            recorder.take()
    return (process_time() - start) / CHURN


def opening_cost(orders: int) -> float:
    """A crossed book with as many prices as orders."""
    random, state = Random(1), State()
    book = (_order(0, str(n), random.choice(("buy", "sell")), random.randint(1, orders)) for n in range(orders))
    for command in (*SET_UP[:-1], *book):
        step(state, command)
    start = process_time()
    step(state, SET_UP[-1])
    return process_time() - start


def main() -> None:
    rounds = [(queue_cost(100), queue_cost(100_000)) for _ in range(ROUNDS)]
    short, long = (median(each) * 1e6 for each in zip(*rounds, strict=True))
    print(f"100 and 100,000 orders at one price: {short:.1f} and {long:.1f} us a command, {long / short:.2f}x")
    for orders in (2000, 20_000, 200_000):
        seconds = median(opening_cost(orders) for _ in range(ROUNDS))
        unit = seconds * 1e9 / (orders * log2(orders))
        print(f"Opening {orders:,} orders: {seconds * 1e3:,.0f} ms, {unit:.0f} ns for each n log n")


if __name__ == "__main__":
    main()
