"""What complex orders cost others, what C5's split costs, and `Exchange.submit` beside one `reduce`."""

from collections.abc import Callable
from datetime import date
from functools import partial
from itertools import combinations, islice

from benchmarks.measuring import race
from events.vocabulary import commands as c
from exchange.api import Exchange, State, reduce, simulate
from exchange.core.complex.split import Leg, first_net, split
from exchange.core.reducer import step

SERIES = [f"XYZ130518C{strike:05}000" for strike in range(1, 151)]
QUOTED, QUOTES = SERIES[0], 50_000


def quoting_beside(strategies: int) -> Callable[[], None]:
    """Every strategy has a resting order, and none holds the series that is quoted."""
    commands = [
        c.StartDay(at=0, date=date(2013, 5, 6)),
        *(c.ListSeries(at=0, series=series) for series in SERIES),
        c.SetParticipant(at=0, participant="P", appointments=("XYZ",)),
        c.Connect(at=0, connection="p", participant="P"),
        c.OpenClass(at=0, underlying="XYZ"),
    ]
    for number, (low, high) in enumerate(islice(combinations(SERIES[1:], 2), strategies)):
        terms = {"legs": f"{low}:1 {high}:-1", "side": "buy", "qty": 1, "order_type": "limit", "price": 5}
        commands.append(c.ComplexOrder(at=0, connection="p", order_id=str(number), **terms))
    state = reduce(State(), commands)[0]
    if len(state.strategies) != strategies:
        raise SystemExit(f"{len(state.strategies)} strategies rest, not {strategies}")
    quotes = [
        c.Quote(at=0, connection="p", series=QUOTED, bid=bid, bid_qty=10, ask=bid + 10, ask_qty=10)
        for bid in (200, 205)
    ] * (QUOTES // 2)

    def quote() -> None:
        for each in quotes:
            step(state, each)

    return quote


def splitting(ratios: tuple[int, ...], width: int) -> None:
    legs = [Leg(ratio, 100, 100 + width) for ratio in ratios]
    for _ in range(1000):
        split(legs, first_net(legs, sum(ratios) * (100 + width // 2), 1))


def submitting(commands: list[c.Command]) -> int:
    exchange, events = Exchange(), []
    for command in commands:
        events += exchange.submit(command)
    return len(events)


def medians(contenders: dict[str, Callable[[], object]]) -> list[float]:
    return [seconds.median for seconds in race(contenders).values()]


def main() -> None:
    none, few, many = medians({str(count): quoting_beside(count) for count in (0, 10, 10_000)})
    each = ", ".join(f"{seconds / QUOTES * 1e6:.2f}" for seconds in (none, few, many))
    print(f"A quote beside 0, 10 and 10,000 other strategies: {each} us; the last two {many / few:.2f}x")
    for ratios in ((1, -1), (1, -2, 1), (20, -19, 17, -7)):
        narrow, wide = medians({str(width): partial(splitting, ratios, width) for width in (5, 5000)})
        print(f"{ratios}, 0.05 and 50.00 wide: {narrow * 1e3:.1f} and {wide * 1e3:.1f} us, {wide / narrow:.2f}x")
    day = list(simulate(1, 100_000))
    once, looped = medians({"reduce": lambda: len(reduce(State(), day)[1]), "submit": partial(submitting, day)})
    print(f"reduce and submit: {once * 10:.2f} and {looped * 10:.2f} us a command, {looped / once:.2f}x")


if __name__ == "__main__":
    main()
