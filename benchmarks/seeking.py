"""Seeking and stepping back in a million-command day, explaining an order in it, and shrinking a PIP."""

import gc
from collections.abc import Callable, Iterable
from random import Random
from statistics import median
from time import perf_counter

from benchmarks.days import simulated_store
from benchmarks.measuring import machine
from events.record.store import Store, open_store
from events.vocabulary.events import PipEnded, Trade
from events.vocabulary.text import to_dict
from exchange.debugging.conditions import EventPattern
from exchange.debugging.goals import Goal
from exchange.debugging.shrinking import from_day
from exchange.replay.describing import describe_state
from exchange.replay.seeking import StoreReplayer, state_at
from projections.explain.story import explain_order
from projections.market.seeking import Markets

SEEK_MS, STEP_BACK_MS, SHRINK_S, SHRUNK_TO = 300, 100, 60, 15


def milliseconds(run: Callable[..., object], *arguments: object) -> float:
    start = perf_counter()
    run(*arguments)
    return 1000 * (perf_counter() - start)


def report(name: str, samples: Iterable[float], limit: int | None = None) -> bool:
    taken = list(samples)
    bound = f"   (limit {limit})" if limit else ""
    print(f"  {name:<50}{len(taken):>5}{median(taken):>9.1f}{max(taken):>9.1f}{bound}")
    return limit is None or max(taken) < limit


def seeking(store: Store, day: str) -> bool:
    """Each time includes describing the state. The worst seqs lie just before a checkpoint, and on one."""
    last, checkpoints, dice = store.head(day).seq, store.checkpoint_seqs(day), Random(1)
    replayer = StoreReplayer(store)
    awkward = [seq + offset for seq in checkpoints[::-10] for offset in (-1, 0)]
    anywhere = [dice.randint(1, last) for _ in range(200)]

    def fresh() -> StoreReplayer:
        # Freeing the one before is no part of any seek.
        gc.collect()
        return StoreReplayer(store)

    def steps_back(seq: int, steps: int) -> list[float]:
        walker = fresh()
        walker.describe(day, seq)
        return [milliseconds(walker.describe, day, seq - step) for step in range(1, steps + 1)]

    print(f"\n{f'A day of {last:,} commands, in ms':<52}{'runs':>5}{'median':>9}{'worst':>9}")
    met = [
        report(
            "first seek, with nothing in memory",
            (milliseconds(fresh().describe, day, seq) for seq in awkward),
            SEEK_MS,
        ),
        report("later seeks", (milliseconds(replayer.describe, day, seq) for seq in anywhere), SEEK_MS),
        report(
            "step back", (each for seq in anywhere[:10] for each in steps_back(seq, min(seq, 20))), STEP_BACK_MS
        ),
        report(
            "step back, up to and over a checkpoint",
            (each for seq in checkpoints[-2::-40] for ahead in (0, 8) for each in steps_back(seq + ahead, 10)),
            STEP_BACK_MS,
        ),
    ]
    for seq in anywhere[:5]:
        if replayer.describe(day, seq) != describe_state(state_at(store, day, seq)):
            raise SystemExit(f"the cursor and `state` disagree at seq {seq}")
    orders = [event.order for _, event in pips(store, day, last - 2000)[:5]]
    report(
        "explain, by a scan of the record",
        (milliseconds(explain_order, Markets(store, day), each) for each in orders),
    )
    return all(met)


def pips(store: Store, day: str, first: int) -> list[tuple[int, PipEnded]]:
    entries = store.entries(day, first)
    return [(seq, event) for seq, _, events in entries for event in events if isinstance(event, PipEnded)]


def shrinking(store: Store, day: str) -> bool:
    """The late PIPs with most fills. Each is cut down to its last trade, which hangs on all those before it.

    Then to its whole allocation. That names every party, each of whom needs three commands, so it has no limit.
    """
    last = store.head(day).seq
    late = pips(store, day, last * 9 // 10)
    busiest = sorted(late, key=lambda each: -sum(len(level.fills) for level in each[1].levels))[:3]
    print(f"\nShrinking a day of {last:,} commands")
    met = []
    for seq, ended in busiest:
        events = next(store.entries(day, seq, seq))[2]
        trade = [each for each in events if isinstance(each, Trade) and ended.order in (each.buy, each.sell)][-1]
        left, seconds = shrink(store, day, EventPattern(Trade, {"trade_id": trade.trade_id}))
        met.append(left <= SHRUNK_TO and seconds < SHRINK_S)
        name, limits = f"the last trade of {ended.order}'s PIP", f"(limits {SHRUNK_TO} and {SHRINK_S})"
        print(f"  {name:<50}{left:>5} commands{seconds:>7.1f} s   {limits}")
        whole = EventPattern(PipEnded, {"order": ended.order, "levels": to_dict(ended)["levels"]})
        left, seconds = shrink(store, day, whole)
        name = f"all {sum(len(level.fills) for level in ended.levels)} of its fills, as they were"
        print(f"  {name:<50}{left:>5} commands{seconds:>7.1f} s")
    return all(met)


def shrink(store: Store, day: str, pattern: EventPattern) -> tuple[int, float]:
    start = perf_counter()
    left = len(from_day(store, day, Goal([pattern])).shrink())
    return left, perf_counter() - start


def main() -> None:
    print(machine())
    with open_store(simulated_store()) as large, open_store(simulated_store(100_000)) as small:
        met = [seeking(large, large.days()[0]), shrinking(small, small.days()[0])]
    print("\nEvery limit was met." if all(met) else "\nA limit was missed.")


if __name__ == "__main__":
    main()
