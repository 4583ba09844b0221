"""Decoding rows, as they stand. It is apart from the store so that it can be compiled."""

from collections.abc import Iterable, Iterator
from typing import Any

from events.errors import Damaged
from events.vocabulary.commands import Command
from events.vocabulary.events import Event
from events.vocabulary.stored import UNDECODABLE, Entry, decode_command, decode_events

# A `Row`, whose five fields compiled code would otherwise check and copy.
_Row = tuple[Any, ...]


def decode_row(day: str, row: _Row) -> tuple[Command, list[Event]]:
    try:
        return decode_command(row[2]), decode_events(row[3])
    except UNDECODABLE as error:
        raise Damaged(day, error, row[0]) from None


def entries_of(day: str, rows: Iterable[_Row]) -> Iterator[Entry]:
    for row in rows:
        command, events = decode_row(day, row)
        yield row[0], command, events
