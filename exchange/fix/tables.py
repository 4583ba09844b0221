"""The gateway's working state. It commits with the record, but is no part of any chain."""

from sqlalchemy import BigInteger, Column, Integer, LargeBinary, Table, Text

# It has the one table of the gateway's that others read.
from events.record.databases.refusals import metadata as metadata

# The days traded live. `running` is 1 from a server's start until the day's end or a clean stop.
fix_run = Table(
    "fix_run",
    metadata,
    Column("day", Text, primary_key=True),
    Column("running", Integer, nullable=False),
)

fix_sessions = Table(
    "fix_sessions",
    metadata,
    Column("connection", Text, primary_key=True),
    Column("epoch", BigInteger, nullable=False),
    Column("next_in", BigInteger, nullable=False),
    Column("next_out", BigInteger, nullable=False),
)

# The day's application messages, for resending. A row with no `msg_type` holds a run of them, up to its `seq`.
fix_sent = Table(
    "fix_sent",
    metadata,
    Column("connection", Text, primary_key=True),
    Column("epoch", BigInteger, primary_key=True, autoincrement=False),
    Column("seq", BigInteger, primary_key=True, autoincrement=False),
    Column("msg_type", Text, nullable=False),
    Column("sending_time", Text, nullable=False),
    Column("body", LargeBinary, nullable=False),
    sqlite_with_rowid=False,
)

# The first release's form of `fix_live_tickets`. Its rows are moved there when a server starts.
fix_tickets = Table(
    "fix_tickets",
    metadata,
    Column("ticket", Text, primary_key=True),
    Column("connection", Text, nullable=False),
    Column("cl_ord_id", Text, nullable=False),
    Column("filled_qty", BigInteger, nullable=False),
    Column("filled_cents", BigInteger, nullable=False),
    sqlite_with_rowid=False,
)

# The day's ClOrdID chains. `alias` is a participant and a replacement's ClOrdID, written as an order reference.
fix_aliases = Table(
    "fix_aliases",
    metadata,
    Column("alias", Text, primary_key=True),
    Column("order_ref", Text, nullable=False),
    sqlite_with_rowid=False,
)

# Reports that wait for a Logon. `addressee` is a connection, or an order reference for a notice (S6).
fix_waiting = Table(
    "fix_waiting",
    metadata,
    Column("addressee", Text, primary_key=True),
    Column("position", BigInteger, primary_key=True, autoincrement=False),
    Column("body", Text, nullable=False),
    sqlite_with_rowid=False,
)

# What reports need and the reducer does not know, for those live orders and quote sides that have any such thing.
fix_live_tickets = Table(
    "fix_live_tickets",
    metadata,
    Column("ticket", Text, primary_key=True),
    Column("content", LargeBinary, nullable=False),
    sqlite_with_rowid=False,
)

# A session's client has given no receipt for the messages from `seq` on.
fix_unconfirmed = Table(
    "fix_unconfirmed",
    metadata,
    Column("connection", Text, primary_key=True),
    Column("seq", BigInteger, nullable=False),
)

# A day is `whole` if the archives have all of it. It acted on no message first sent after `ended_ms`, in UTC.
fix_days = Table(
    "fix_days",
    metadata,
    Column("day", Text, primary_key=True),
    Column("whole", Integer, nullable=False),
    Column("ended_ms", BigInteger),
)


def _archive(name: str) -> Table:
    return Table(
        name,
        metadata,
        Column("day", Text, primary_key=True),
        Column("name", Text, primary_key=True),
        Column("content", LargeBinary, nullable=False),
        sqlite_with_rowid=False,
    )


# The archives grow all day, and are only ever read a row at a time. Contents are MessagePack.
fix_done_orders = _archive("fix_done_orders")
fix_trades = _archive("fix_trades")
fix_requests = _archive("fix_requests")
