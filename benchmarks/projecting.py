"""Projects a simulated day and times the reports on it; then projects at ten times the commands, series and depth.

The argument is the size of the large day, a million commands by default.
"""

import re
import resource
import shutil
import sys
from collections import deque
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from random import Random
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter, process_time

from sqlalchemy import event

from benchmarks.days import FOLDER, simulated_store
from benchmarks.measuring import machine
from benchmarks.operations import SERIES, SET_UP
from events.record.store import Store, open_store
from events.vocabulary import commands as c
from exchange.recording.files import record
from projections.reports.catalogue import REPORTS, Question, open_report
from projections.sql.projector import catch_up, current, rebuild


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def time_projecting(store: Store) -> None:
    peaks: dict[int, float] = {}
    start, cpu = perf_counter(), process_time()
    count = rebuild(store, on_progress=lambda done, total: peaks.setdefault(4 * done // total, peak_mb()))
    elapsed, cpu = perf_counter() - start, process_time() - cpu
    print(f"projected {count:,} commands: {count / elapsed:,.0f}/s ({count / cpu:,.0f}/s of CPU time)")
    print(f"peak memory by quarter of the day: {', '.join(f'{peaks[n]:.0f}' for n in (1, 2, 3, 4))} MB")


def time_report(store: Store, name: str, question: Question) -> float:
    """In milliseconds, with the check that the tables are up to date."""
    start = perf_counter()
    with current(store) as level, open_report(level, name, question) as result:
        deque(result.rows, maxlen=0)
    return (perf_counter() - start) * 1000


def time_reports(store: Store) -> None:
    with store.reading() as connection:
        spread = "SELECT order_ref FROM orders WHERE seq % 997 = 0"
        longest = "SELECT order_ref FROM order_events GROUP BY order_ref ORDER BY count(*) DESC LIMIT 10"
        refs = [ref for sql in (spread, longest) for ref in connection.exec_driver_sql(sql).scalars()]
    trails = [time_report(store, "order-trail", Question(order=ref)) for ref in refs]
    print(f"order-trail, {len(refs)} orders: median {median(trails):.1f} ms, slowest {max(trails):.1f} ms")
    for name in REPORTS:
        if name != "order-trail":
            print(f"{name}: {time_report(store, name, Question()):,.0f} ms")


def deep_store(depth: int, ending: str) -> Path:
    """That many orders rest at one price. Then they are cancelled in a shuffled order, or by the close."""
    path, names = FOLDER / f"deep-{depth}-{ending}.db", [f"o{number}" for number in range(depth)]
    terms = {"at": 0, "connection": "p", "series": SERIES, "side": "buy", "qty": 5, "price": 200}
    orders = [c.NewOrder(order_id=name, order_type="limit", **terms) for name in names]
    Random(1).shuffle(names)
    cancels = [c.CancelOrder(at=0, connection="p", order_id=name) for name in names if ending == "cancels"]
    with open_store(path, "create") as store:
        record(store, [*SET_UP, *orders, *cancels, c.CloseMarket(at=0)])
    return path


def bytes_written() -> int:
    """0 where the system does not count them."""
    counts = Path("/proc/self/io")
    return int(re.findall(r"wchar: (\d+)", counts.read_text())[0]) if counts.exists() else 0


def cost(source: Path) -> tuple[float, float, float]:
    """Seconds and bytes written for each command, and the longest that the lock was held."""
    begun, held = [0.0], [0.0]
    with TemporaryDirectory() as folder, open_store(shutil.copy(source, folder), "write") as store:
        event.listen(store.engine, "begin", lambda _: begun.append(perf_counter()))
        # A connection goes back to the pool once its commit is done.
        event.listen(store.engine, "commit", lambda connection: connection.info.update(began=begun[-1]))
        event.listen(
            store.engine,
            "reset",
            lambda _, pooled, __: held.append(perf_counter() - pooled.info.pop("began", perf_counter())),
        )
        start, written = perf_counter(), bytes_written()
        count = catch_up(store)
        return (perf_counter() - start) / count, (bytes_written() - written) / count, max(held)


def compare(title: str, small: Path, large: Path) -> None:
    (seconds, written, _), (more_seconds, more_written, held) = cost(small), cost(large)
    print(
        f"{title}: {seconds * 1e6:.1f} and {more_seconds * 1e6:.1f} us a command, {more_seconds / seconds:.2f}x; "
        f"{written:,.0f} and {more_written:,.0f} bytes written; the lock held for at most {held:.2f} s"
    )


def main(commands: int = 1_000_000) -> None:
    print(machine())
    # In another process, so that recording the day does not count toward this one's memory.
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        source = pool.submit(simulated_store, commands).result()
    with TemporaryDirectory() as folder:
        path = Path(shutil.copy(source, folder))
        with open_store(path, "write") as store:
            time_projecting(store)
        print(f"tables: {(path.stat().st_size - source.stat().st_size) / commands:,.0f} bytes a command")
        with open_store(path) as store:
            time_reports(store)
    tenth, depth = commands // 10, commands // 5
    compare("10x the commands", simulated_store(tenth), source)
    compare("10x the series", simulated_store(tenth), simulated_store(tenth, 80))
    for ending in ("cancels", "close"):
        stores = (deep_store(each, ending) for each in (depth // 10, depth))
        compare(f"10x the depth, to {depth:,} orders, ended by {ending}", *stores)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
