"""Durable recording and verified replay beside `eventsourcing`, both on SQLite with WAL and synchronous=FULL."""

from collections.abc import Iterator
from itertools import count, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from uuid import UUID

from eventsourcing.application import Application
from eventsourcing.domain import Aggregate, event

from benchmarks.measuring import print_rates, race
from benchmarks.operations import SERIES, SET_UP, Operation, as_commands, operations
from events.record.chain import row_hash
from events.record.store import open_store
from events.record.writer import open_writer
from events.vocabulary.stored import decode_command
from exchange.evidence.verifying.days import verify
from exchange.recording.sequencer import Sequencer

GROUP = 100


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


def groups(flow: list[Operation]) -> Iterator[list[Operation]]:
    remaining = iter(flow)
    return iter(lambda: list(islice(remaining, GROUP)), [])


def our_append(path: Path, flow: list[Operation]) -> None:
    with open_store(path, "create") as store, open_writer(store) as writer:
        sequencer = Sequencer(writer)
        for command in SET_UP:
            sequencer.submit(command)
        for group in groups(flow):
            for command in as_commands(group):
                sequencer.submit(command)
            sequencer.commit()


def our_replay(path: Path) -> int:
    with open_store(path) as store:
        (day,) = verify(store).days
    return day.commands - len(SET_UP) if day.ok else -1


def floor(path: Path) -> int:
    """Reading, hashing and decoding the same rows, with no reducer."""
    with open_store(path) as store:
        day, rows = store.find_day(None), 0
        previous, name = store.header(day).hash.encode(), day.encode()
        for page in store.pages(day):
            for seq, at, command, events, digest in page:
                previous = row_hash(previous, name, seq, at, command, events)
                rows += previous == digest
                decode_command(command)
    return rows - len(SET_UP)


def peer(path: Path) -> Any:
    application: Any = Application(env={"PERSISTENCE_MODULE": "eventsourcing.sqlite", "SQLITE_DBNAME": str(path)})
    with application.recorder.datastore.transaction(commit=False) as cursor:
        for pragma, wanted in (("journal_mode", "wal"), ("synchronous", 2)):
            cursor.execute(f"PRAGMA {pragma}")
            if cursor.fetchone()[0] != wanted:
                raise SystemExit(f"eventsourcing's {pragma} is not {wanted}")
    return application


def peer_append(path: Path, flow: list[Operation]) -> UUID:
    application, book = peer(path), Book()
    for group in groups(flow):
        for number, buys, price, qty in group:
            if qty:
                book.add(number, SERIES, buys, price, qty)
            else:
                book.cancel(number)
        application.save(book)
    application.close()
    return book.id


def peer_replay(path: Path, book: UUID) -> int:
    application = peer(path)
    version = application.repository.get(book).version
    application.close()
    return int(version) - 1


def main() -> None:
    flow, books = operations(), []
    with TemporaryDirectory() as folder:
        paths = (Path(folder, f"{number}.db") for number in count())
        ours, theirs = next(paths), next(paths)
        our_append(ours, flow)
        book = peer_append(theirs, flow)
        appending = {
            "boxreplay, applied and chained": lambda: our_append(next(paths), flow),
            "eventsourcing": lambda: books.append(peer_append(next(paths), flow)),
        }
        print_rates(f"Durable recording, groups of {GROUP}", race(appending), len(flow))
        replaying = {
            "boxreplay, verified": lambda: our_replay(ours),
            "eventsourcing, unverified": lambda: peer_replay(theirs, book),
            "floor: read, hash, decode": lambda: floor(ours),
        }
        print_rates("Replay, one core", race(replaying), len(flow))


if __name__ == "__main__":
    main()
