"""A day's commands kept with `eventsourcing`, on SQLite with WAL and synchronous=FULL."""

import json
from pathlib import Path
from typing import Any
from uuid import UUID

from eventsourcing.application import Application
from eventsourcing.domain import Aggregate, event

from events.vocabulary.commands import Command
from events.vocabulary.stored import encode
from exchange.recording.files import GROUP_ROWS


class Day(Aggregate):
    """It only keeps each order's or quote's last command. It matches nothing, so it does less than we do."""

    def __init__(self) -> None:
        self.latest: dict[tuple[object, ...], dict[str, Any]] = {}

    @event("Commanded")
    def take(self, fields: dict[str, Any]) -> None:
        self.latest[fields.get("connection"), fields.get("order_id") or fields.get("series")] = fields


def peer(path: str) -> Any:
    application: Any = Application(env={"PERSISTENCE_MODULE": "eventsourcing.sqlite", "SQLITE_DBNAME": path})
    with application.recorder.datastore.transaction(commit=False) as cursor:
        for pragma, wanted in (("journal_mode", "wal"), ("synchronous", 2)):
            cursor.execute(f"PRAGMA {pragma}")
            if cursor.fetchone()[0] != wanted:
                raise SystemExit(f"eventsourcing's {pragma} is not {wanted}")
    return application


def append(path: str, commands: list[Command]) -> None:
    application, day = peer(path), Day()
    for start in range(0, len(commands), GROUP_ROWS):
        for fields in json.loads(encode(commands[start : start + GROUP_ROWS])):
            day.take(fields)
        application.save(day)
    application.close()
    Path(f"{path}.id").write_text(str(day.id))


def replay(path: str) -> int:
    application = peer(path)
    version = application.repository.get(UUID(Path(f"{path}.id").read_text())).version
    application.close()
    return int(version) - 1
