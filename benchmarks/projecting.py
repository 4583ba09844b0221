"""Times the reports on a simulated day, and shows what projecting a deep book writes and how long it locks.

The argument is the size of the day, a million commands by default.
"""

import re
import shutil
import sys
from collections import deque
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

from sqlalchemy import event

from benchmarks.days import deep_day, simulated_store
from benchmarks.measuring import machine
from events.record.days import select_days
from events.record.store import Store, open_store
from exchange.recording.files import record
from projections import questions
from projections.reports.catalogue import REPORTS
from projections.reports.scope import Question
from projections.sql.projector import catch_up


def time_report(store: Store, name: str, question: Question) -> float:
    """In milliseconds, with the check that the tables are up to date."""
    start = perf_counter()
    with questions.report(select_days(store), name, question) as (_, result, *_):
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


def bytes_written() -> int:
    """0 where the system does not count them."""
    counts = Path("/proc/self/io")
    return int(re.findall(r"wchar: (\d+)", counts.read_text())[0]) if counts.exists() else 0


def on_a_deep_book(depth: int) -> None:
    begun, held = [0.0], [0.0]
    with TemporaryDirectory() as folder, open_store(Path(folder, "deep.db"), "create") as store:
        record(store, deep_day(depth))
        event.listen(store.engine, "begin", lambda _: begun.append(perf_counter()))
        # A connection goes back to the pool once its commit is done.
        event.listen(store.engine, "commit", lambda connection: connection.info.update(began=begun[-1]))
        event.listen(
            store.engine,
            "reset",
            lambda _, pooled, __: held.append(perf_counter() - pooled.info.pop("began", perf_counter())),
        )
        before = bytes_written()
        count = catch_up(store)
        written = (bytes_written() - before) / count
    print(f"a book of {depth:,}: {written:,.0f} bytes written a command; the longest lock was {max(held):.2f} s")


def main(commands: int = 1_000_000) -> None:
    print(machine())
    source = simulated_store(commands)
    with TemporaryDirectory() as folder:
        path = Path(shutil.copy(source, folder))
        with open_store(path, "write") as store:
            catch_up(store)
        print(f"tables: {(path.stat().st_size - source.stat().st_size) / commands:,.0f} bytes a command")
        with open_store(path) as store:
            time_reports(store)
    for depth in (commands // 50, commands // 5):
        on_a_deep_book(depth)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
