"""Large days. Simulated ones are recorded once, and kept in the temporary folder for all the benchmarks."""

from collections.abc import Iterator
from pathlib import Path
from random import Random

from filelock import FileLock

from benchmarks.measuring import FOLDER
from benchmarks.operations import SERIES, SET_UP
from events.record.store import open_store
from events.vocabulary import commands as c
from exchange.recording.files import record
from exchange.simulation.day import simulate


def simulated_store(commands: int = 1_000_000, series: int = 8) -> Path:
    """A store with one simulated day. Copy it before writing to it."""
    FOLDER.mkdir(exist_ok=True)
    path = FOLDER / f"simulated-{commands}-{series}.db"
    with FileLock(FOLDER / "lock"), open_store(path, "create") as store:
        if not store.days() or store.head(store.days()[0]).planned_seq:
            record(store, simulate(1, commands, series=series))
    return path


def deep_day(depth: int) -> Iterator[c.Command]:
    """That many orders rest at one price. A third are cancelled, a third trade, and the close ends the rest."""
    names = [f"o{number}" for number in range(depth)]
    terms = {"at": 0, "connection": "p", "series": SERIES, "qty": 5, "order_type": "limit", "price": 200}
    yield from SET_UP
    yield from (c.NewOrder(order_id=name, side="buy", **terms) for name in names)
    yield from (c.CancelOrder(at=0, connection="p", order_id=name) for name in Random(1).sample(names, depth // 3))
    yield from (c.NewOrder(order_id=f"s{number}", side="sell", **terms) for number in range(depth // 3))
    yield c.CloseMarket(at=0)
