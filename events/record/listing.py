"""What a store holds, as it says itself. Nothing here is verified."""

from typing import Literal

from msgspec import Struct

from events.record.days import Days
from events.record.store import Store
from events.vocabulary.values import format_time


class DayListing(Struct, frozen=True):
    date: str
    commands: int
    last_at: str | None
    status: Literal["sealed", "unsealed", "interrupted", "damaged"]
    chain_hash: str
    format_version: int
    engine_revision: int


def list_days(days: Days) -> list[DayListing]:
    store = days.open()
    return [_listing(store, day) for day in days.dates]


def _listing(store: Store, day: str) -> DayListing:
    header, head = store.find_header(day), store.find_head(day)
    versions = (header.format_version, header.engine_revision) if header else (0, 0)
    row = store.row(day, head.seq) if head else None
    if header is None or head is None or row is None or row[1] < 0 or row[4] != head.hash.encode():
        return DayListing(day, head.seq if head else 0, None, "damaged", "", *versions)
    return DayListing(
        day,
        head.seq,
        format_time(row[1]),
        "interrupted" if head.planned_seq else "sealed" if store.is_sealed(day) else "unsealed",
        head.hash,
        *versions,
    )
