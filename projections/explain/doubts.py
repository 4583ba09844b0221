"""What a story's reader must know before relying on it: what was found amiss, and what was taken on trust."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from sqlalchemy import Connection, and_, inspect, or_, select

from events.record.runs import row_hash
from events.record.sifting import Entry
from events.record.store import Store
from events.record.tables import records
from events.vocabulary import events as e
from events.vocabulary.text import type_name
from projections.explain.life import Life
from projections.explain.search import trades_in
from projections.explain.wording import listed
from projections.sql.projector import REVISION
from projections.sql.statements import snapshot_of
from projections.sql.tables import complex_orders, order_events, orders, projected_days, trades

_COMPARED = (e.OrderAccepted, e.OrderCarried, e.OrderModified, e.OrderCancelled, e.Trade)


def unproved(store: Store, day: str, last_told: int) -> tuple[str, ...]:
    said = "Not proved: this is told from the record as it is stored"
    if any(0 < seq < last_told for seq in store.checkpoint_seqs(day)):
        said += ", and the markets shown are replayed from checkpoints, which no hash covers"
    return (f"{said}. `verify {day}` checks the whole day.",)


def altered_rows(store: Store, day: str, seqs: Iterable[int]) -> Iterator[str]:
    """A warning if the day lacks a row, or if one that the story draws on does not have its own hash."""
    if store.stray_seq(day) is not None:
        yield f"the record of {day} has rows missing or out of place, so steps may be missing here. Run `verify`"
    altered = []
    for seq in sorted(set(seqs)):
        *before, (_, at, command, events, digest) = store.rows(day, seq - 1, seq)
        previous = before[0][4] if before else store.header(day).hash.encode()
        if row_hash(previous, day.encode(), seq, at, command, events) != digest:
            altered.append(str(seq))
    if altered:
        yield f"the record has been altered at seq {listed(altered)}, so this story may be false. Run `verify`"


def disagreeing_tables(store: Store, day: str, ref: str, entries: list[Entry]) -> Iterator[str]:
    """A warning if the projection tables, as far as they claim to go, tell of the order otherwise."""
    with snapshot_of(store) as connection:
        last, is_partway = _position(connection, day)
        if not last or (is_partway and any(entry[0] == last + 1 for entry in entries)):
            return
        entries = [entry for entry in entries if entry[0] <= last]
        differing = [name for name, agrees in _TABLES.items() if not agrees(connection, day, ref, entries)]
    if differing:
        yield (
            f"the projection tables disagree with the record about {ref}, in {listed(differing)}. This story is "
            "the record's, but reports and queries are not to be trusted. Run `verify --projections`"
        )


def _position(connection: Connection, day: str) -> tuple[int, bool]:
    """The last seq that the tables hold of this very record, or 0, and whether they hold part of the next."""
    if not inspect(connection).has_table(projected_days.name):
        return 0, False
    position, row = projected_days.c, records.c
    stands = and_(row.day == day, row.seq == position.seq, row.hash == position.hash)
    if not connection.scalar(
        select(position.seq).where(position.day == day, position.revision == REVISION, stands)
    ):
        return 0, False
    seq, event_no = connection.execute(select(position.seq, position.event_no).where(position.day == day)).one()
    return seq, bool(event_no)


def _own_events(ref: str, entries: list[Entry]) -> Iterator[Any]:
    for _, _, events in entries:
        for event in events:
            if ref in (getattr(event, name, None) for name in ("order", "buy", "sell")):
                yield event


def _trail_agrees(connection: Connection, day: str, ref: str, entries: list[Entry]) -> bool:
    row = order_events.c
    stored = select(row.seq, row.event, row.qty).where(
        row.order_ref == ref, row.day == day, row.event.in_([type_name(kind) for kind in _COMPARED])
    )
    recorded = (each for each in _own_events(ref, entries) if isinstance(each, _COMPARED))
    return Counter(map(tuple, connection.execute(stored))) == Counter(
        (each.seq, type_name(each), each.qty) for each in recorded
    )


def _trades_agree(connection: Connection, day: str, ref: str, entries: list[Entry]) -> bool:
    row = trades.c
    stored = select(row.trade_id, row.series, row.qty, row.price_cents, row.buy_order, row.sell_order).where(
        row.day == day, or_(row.buy_order == ref, row.sell_order == ref)
    )
    return Counter(map(tuple, connection.execute(stored))) == Counter(
        (each.trade_id, each.series, each.qty, each.price, each.buy, each.sell)
        for each in trades_in(entries)
        if ref in (each.buy, each.sell)
    )


def _order_agrees(connection: Connection, day: str, ref: str, entries: list[Entry]) -> bool:
    life = Life(ref, {})
    for event in _own_events(ref, entries):
        life.follow(event)
    row = (complex_orders if life.role == "complex" else orders).c
    filled = row.filled_qty if life.role == "complex" else row.filled_qty + row.away_qty
    stored = select(row.side, row.qty, row.leaves, filled, row.status)
    found = connection.execute(stored.where(row.order_ref == ref, row.day == day).order_by(row.seq)).all()
    if life.terms is None or len(found) > 1:
        # A GTC order that expired overnight frees its id, so a reference may have two orders in a day.
        return (life.terms is None) == (not found)
    status = "open" if life.leaves else "cancelled" if isinstance(life.ended_by, e.OrderCancelled) else "filled"
    return list(map(tuple, found)) == [(life.terms.side, life.qty, life.leaves, life.filled, status)]


_TABLES = {"orders": _order_agrees, "order_events": _trail_agrees, "trades": _trades_agree}
