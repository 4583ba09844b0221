"""The same flow kept with `eventsourcing`, on SQLite with WAL and synchronous=FULL."""

from pathlib import Path
from typing import Any
from uuid import UUID

from eventsourcing.application import Application
from eventsourcing.domain import Aggregate, event

from benchmarks.operations import SERIES, Operation, groups


class Book(Aggregate):
    """It only keeps the live orders: no matching and no checks, so the peer does less work than we do."""

    def __init__(self) -> None:
        self.orders: dict[int, tuple[str, bool, int, int]] = {}

    @event("Added")
    def add(self, number: int, series: str, buys: bool, price: int, qty: int) -> None:
        self.orders[number] = (series, buys, price, qty)

    @event("Cancelled")
    def cancel(self, number: int) -> None:
        del self.orders[number]


def peer(path: str) -> Any:
    application: Any = Application(env={"PERSISTENCE_MODULE": "eventsourcing.sqlite", "SQLITE_DBNAME": path})
    with application.recorder.datastore.transaction(commit=False) as cursor:
        for pragma, wanted in (("journal_mode", "wal"), ("synchronous", 2)):
            cursor.execute(f"PRAGMA {pragma}")
            if cursor.fetchone()[0] != wanted:
                raise SystemExit(f"eventsourcing's {pragma} is not {wanted}")
    return application


def append(path: str, flow: list[Operation]) -> None:
    application, book = peer(path), Book()
    for group in groups(flow):
        for number, buys, price, qty in group:
            if qty:
                book.add(number, SERIES, buys, price, qty)
            else:
                book.cancel(number)
        application.save(book)
    application.close()
    Path(f"{path}.id").write_text(str(book.id))


def replay(path: str) -> int:
    application = peer(path)
    version = application.repository.get(UUID(Path(f"{path}.id").read_text())).version
    application.close()
    return int(version) - 1
