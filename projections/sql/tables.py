"""The projection tables. `migrations` creates them, and a test holds the two together.

`rows` declares their columns, and `layout` their keys. On SQLite a table is stored in the order of its key.
"""

from typing import Annotated

from sqlalchemy import MetaData

from events.record.databases.refusals import refused_messages
from events.record.tables import set_aside
from projections.sql.columns import At, AtNs, Row, declare
from projections.sql.layout import PUBLIC_NAMES
from projections.sql.layout import REVISION as REVISION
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


class PositionRow(Row):
    """How far each day is projected. It commits with the rows."""

    seq: Annotated[int, "The last command projected, which is also their count."]
    at: Annotated[At, "That command's time."]
    at_ns: AtNs
    hash: Annotated[str, "That command's hash in `records`."]
    revision: Annotated[int, "The revision of the projector. A day from another revision is projected anew."]
    event_no: Annotated[int, "The events of the next command that are projected too; 0 but within a huge one."]


# Where a day with no row in `projected_days` stands.
START = PositionRow(0, "00:00:00.000000000", 0, "", REVISION, 0)


class MemoryRow(Row):
    """The projector's own notes. Their form is private."""

    subject: Annotated[str, "What it is about."]
    state: Annotated[str, "JSON."]


metadata = MetaData()

orders = declare(metadata, "orders", OrderRow)
order_events = declare(metadata, "order_events", OrderEventRow)
trades = declare(metadata, "trades", TradeRow)
corrections = declare(metadata, "corrections", CorrectionRow)
quotes = declare(metadata, "quotes", QuoteRow)
nbbo = declare(metadata, "nbbo", NbboRow)
rejections = declare(metadata, "rejections", RejectionRow)
pip_auctions = declare(metadata, "pip_auctions", PipAuctionRow)
pip_allocations = declare(metadata, "pip_allocations", PipAllocationRow)
block_auctions = declare(metadata, "block_auctions", BlockAuctionRow)
block_allocations = declare(metadata, "block_allocations", BlockAllocationRow)
complex_orders = declare(metadata, "complex_orders", ComplexOrderRow)
complex_legs = declare(metadata, "complex_legs", ComplexLegRow)
complex_trades = declare(metadata, "complex_trades", ComplexTradeRow)
protections = declare(metadata, "protections", ProtectionRow)
protection_trips = declare(metadata, "protection_trips", ProtectionTripRow)
directed_orders = declare(metadata, "directed_orders", DirectedOrderRow)
connections = declare(metadata, "connections", ConnectionRow)
session_cancellations = declare(metadata, "session_cancellations", SessionCancellationRow)
luld_periods = declare(metadata, "luld_periods", LuldPeriodRow)
phases = declare(metadata, "phases", PhaseRow)
series = declare(metadata, "series", SeriesRow)
appointments = declare(metadata, "appointments", AppointmentRow)
participant_settings = declare(metadata, "participant_settings", ParticipantSettingRow)
projected_days = declare(metadata, "projected_days", PositionRow)
projector_memory = declare(metadata, "projector_memory", MemoryRow)

PUBLIC = [metadata.tables[name] for name in PUBLIC_NAMES]
# What an archive keeps beside them, for a day that has any. No bundle has these.
BESIDE = (set_aside, refused_messages)

# The tables of revision 1, each with how many columns it had. A store may hold days that it projected.
FIRST_WIDTHS = {
    orders: 30, order_events: 13, trades: 22, quotes: 16, nbbo: 15, rejections: 14, pip_auctions: 26,
    pip_allocations: 18, directed_orders: 27, connections: 10, session_cancellations: 17, luld_periods: 13,
    phases: 10, series: 11, appointments: 3, projected_days: 6,
}  # fmt: skip
# The same for each earlier revision.
EARLIER_WIDTHS = {
    1: FIRST_WIDTHS,
    2: {table: len(table.c) for table in PUBLIC if table is not participant_settings} | {orders: 45, trades: 33},
}
