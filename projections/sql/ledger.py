"""The rows that one batch of a day adds or changes, and the earlier rows that it builds on.

All that the projector knows is in the database, and what is in memory is only a cache of it. So it can stop after
any batch, start again at no cost, and keep the cache to a fixed size.
"""

from collections.abc import Callable
from itertools import islice
from operator import attrgetter
from typing import Any, Generic, TypeVar

from msgspec import Struct, json
from sqlalchemy import Table

from projections.sql import tables
from projections.sql.columns import Row
from projections.sql.notes import ClassNote, DayNote, SeriesNote
from projections.sql.rows.auctions import (
    BlockAllocationRow,
    BlockAuctionRow,
    DirectedOrderRow,
    PipAllocationRow,
    PipAuctionRow,
)
from projections.sql.rows.complex import ComplexLegRow, ComplexOrderRow, ComplexTradeRow
from projections.sql.rows.market import (
    AppointmentRow,
    ConnectionRow,
    LuldPeriodRow,
    NbboRow,
    ParticipantSettingRow,
    PhaseRow,
    SeriesRow,
    SessionCancellationRow,
)
from projections.sql.rows.trading import (
    CorrectionRow,
    OrderEventRow,
    OrderRow,
    ProtectionRow,
    ProtectionTripRow,
    QuoteRow,
    RejectionRow,
    TradeRow,
)
from projections.sql.statements import Saved, Sink

R = TypeVar("R", bound=Row)
S = TypeVar("S", bound=Struct)
Loader = Callable[[Table, str], tuple[Any, ...] | None]


def _cache(saved: dict[str, S], fresh: dict[str, S], most: int) -> None:
    """A name leaves `saved` when it is touched, so those in front have been unused the longest."""
    saved.update(fresh)
    for name in list(islice(saved, max(0, len(saved) - most))):
        del saved[name]


class Register(Generic[R]):
    """A table whose rows change. A name, such as an order reference, stands for its latest row.

    A row that is `done` is unlikely to be wanted again, and is not cached.
    """

    def __init__(self, table: Table, load: Loader, done: Callable[[R], object] | None = None) -> None:
        self._table, self._load = table, load
        self._done: Callable[[R], object] = done or attrgetter("ended_seq")
        self._added: list[R] = []
        self._changed: list[R] = []
        self._touched: dict[str, R] = {}
        self._saved: dict[str, R] = {}
        # Most values recur from row to row, such as the series, and the driver makes each one anew.
        self._shared: dict[object, object] = {}

    def add(self, name: str, row: R) -> None:
        self._saved.pop(name, None)
        self._touched[name] = row
        self._added.append(row)

    def find(self, name: str) -> R | None:
        """The row, which will be saved with whatever is done to it."""
        row = self._touched.get(name)
        if row is None:
            row = self._saved.pop(name, None)
            if row is None:
                fields = self._load(self._table, name)
                if fields is None:
                    return None
                row = self._table.info["row"](*map(self._shared.setdefault, fields, fields))
            self._touched[name] = row
            self._changed.append(row)
        return row

    def __getitem__(self, name: str) -> R:
        row = self._touched.get(name)
        if row is None:
            row = self.find(name)
            if row is None:
                raise KeyError(name)
        return row

    def touched(self) -> int:
        return len(self._touched)

    def hand_over(self, changes: Sink, cache_rows: int) -> None:
        # In the order of the key, so that each page of the table is visited once.
        key = attrgetter(self._table.primary_key.c.keys()[1])
        changes.insert(self._table, sorted(self._added, key=key))
        changes.replace(self._table, sorted(self._changed, key=key))
        _cache(self._saved, {name: row for name, row in self._touched.items() if not self._done(row)}, cache_rows)
        self._added, self._changed, self._touched, self._shared = [], [], {}, {}


class Memory(Generic[S]):
    """Notes of one kind, by name. One that is looked at will be saved, with whatever is done to it."""

    def __init__(self, kind: type[S], load: Loader) -> None:
        self._kind, self._load = kind, load
        self._touched: dict[str, S] = {}
        self._saved: dict[str, S] = {}

    def _subject(self, name: str) -> str:
        return f"{self._kind.__name__} {name}"

    def add(self, name: str, note: S) -> S:
        self._touched[name] = note
        return note

    def find(self, name: str) -> S | None:
        note = self._touched.get(name) or self._saved.pop(name, None)
        if note is None:
            fields = self._load(tables.projector_memory, self._subject(name))
            if fields is None:
                return None
            note = json.decode(fields[1], type=self._kind)
        return self.add(name, note)

    def __getitem__(self, name: str) -> S:
        note = self._touched.get(name)
        if note is None:
            note = self.find(name)
            if note is None:
                raise KeyError(name)
        return note

    def hand_over(self, changes: Sink, cache_rows: int) -> None:
        rows = [
            tables.MemoryRow(self._subject(name), json.encode(note).decode())
            for name, note in self._touched.items()
        ]
        changes.replace(tables.projector_memory, rows)
        _cache(self._saved, self._touched, cache_rows)
        self._touched = {}


def _unguarded(row: DirectedOrderRow) -> bool:
    return row.outcome != "held" and (row.shelved_at is None or row.returned_at is not None)


def _notified(row: SessionCancellationRow) -> bool:
    return not row.notice_kept or row.notice_seq is not None


class Ledger:
    """`snapshot` must show the tables as they were when the last batch was saved."""

    def __init__(self, day: str, snapshot: Saved, cache_rows: int) -> None:
        self.day, self.snapshot, self._cache_rows = day, snapshot, cache_rows
        # New rows, of tables that only grow.
        self.order_events: list[OrderEventRow] = []
        self.trades: list[TradeRow] = []
        self.corrections: list[CorrectionRow] = []
        self.quotes: list[QuoteRow] = []
        self.nbbo: list[NbboRow] = []
        self.rejections: list[RejectionRow] = []
        self.pip_allocations: list[PipAllocationRow] = []
        self.block_allocations: list[BlockAllocationRow] = []
        self.complex_trades: list[ComplexTradeRow] = []
        self.protections: list[ProtectionRow] = []
        self.protection_trips: list[ProtectionTripRow] = []
        self.series: list[SeriesRow] = []
        self.participant_settings: list[ParticipantSettingRow] = []
        # Rows that may be there already.
        self.appointments: list[AppointmentRow] = []
        self.complex_legs: list[ComplexLegRow] = []
        self._corrected: dict[int, TradeRow] = {}

        load = self._load
        self.orders: Register[OrderRow] = Register(tables.orders, load)
        self.complex_orders: Register[ComplexOrderRow] = Register(tables.complex_orders, load)
        self.pip_auctions: Register[PipAuctionRow] = Register(tables.pip_auctions, load)
        self.block_auctions: Register[BlockAuctionRow] = Register(tables.block_auctions, load)
        self.directed_orders: Register[DirectedOrderRow] = Register(tables.directed_orders, load, _unguarded)
        self.connections: Register[ConnectionRow] = Register(tables.connections, load)
        self.session_cancellations: Register[SessionCancellationRow] = Register(
            tables.session_cancellations, load, _notified
        )
        self.luld_periods: Register[LuldPeriodRow] = Register(tables.luld_periods, load)
        self.phases: Register[PhaseRow] = Register(tables.phases, load)
        self.series_notes = Memory(SeriesNote, load)
        self.class_notes = Memory(ClassNote, load)
        self.day_notes = Memory(DayNote, load)

    def _load(self, table: Table, name: str) -> tuple[Any, ...] | None:
        return self.snapshot.latest(table, name)

    def trade(self, trade_id: int, before_seq: int) -> TradeRow:
        """A trade of the day, which will be saved with whatever is done to it."""
        if self.trades and trade_id >= self.trades[0].trade_id:
            return self.trades[trade_id - self.trades[0].trade_id]
        if trade_id not in self._corrected:
            self._corrected[trade_id] = TradeRow(*self.snapshot.trade(trade_id, before_seq))
        return self._corrected[trade_id]

    def hand_over(self, changes: Sink) -> None:
        """All that has been added or changed since the last call."""
        new: list[tuple[Table, list[Any]]] = [
            (tables.order_events, self.order_events), (tables.trades, self.trades),
            (tables.corrections, self.corrections), (tables.quotes, self.quotes), (tables.nbbo, self.nbbo),
            (tables.rejections, self.rejections), (tables.pip_allocations, self.pip_allocations),
            (tables.block_allocations, self.block_allocations), (tables.complex_trades, self.complex_trades),
            (tables.protections, self.protections), (tables.protection_trips, self.protection_trips),
            (tables.series, self.series), (tables.participant_settings, self.participant_settings),
        ]  # fmt: skip
        for table, rows in new:
            changes.insert(table, rows)
            rows.clear()
        changes.replace(tables.appointments, self.appointments)
        changes.replace(tables.complex_legs, self.complex_legs)
        changes.replace(tables.trades, list(self._corrected.values()))
        self.appointments, self.complex_legs, self._corrected = [], [], {}
        kept: list[Register[Any] | Memory[Any]] = [
            self.orders, self.complex_orders, self.pip_auctions, self.block_auctions, self.directed_orders,
            self.connections, self.session_cancellations, self.luld_periods, self.phases, self.series_notes,
            self.class_notes, self.day_notes,
        ]  # fmt: skip
        for part in kept:
            part.hand_over(changes, self._cache_rows)
