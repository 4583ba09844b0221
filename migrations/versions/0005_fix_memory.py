"""What the FIX gateway remembers of done orders, trades and requests, and the messages that it refused.

It only adds tables, so a server of the release before can go on writing while a standby upgrades the store.
"""

from typing import Any

from alembic import op
from sqlalchemy import BigInteger, Column, Integer, LargeBinary, PrimaryKeyConstraint, Text

revision = "0005"
down_revision = "0004"


def _create(table: str, key_columns: int, *, rowid: bool = False, optional: str = "", **types: Any) -> None:
    columns = [Column(name, kind, nullable=name == optional, autoincrement=False) for name, kind in types.items()]
    op.create_table(table, *columns, PrimaryKeyConstraint(*list(types)[:key_columns]), sqlite_with_rowid=rowid)


def upgrade() -> None:
    _create("fix_live_tickets", 1, ticket=Text, content=LargeBinary)
    _create("fix_unconfirmed", 1, rowid=True, connection=Text, seq=BigInteger)
    _create("fix_days", 1, rowid=True, optional="ended_ms", day=Text, whole=Integer, ended_ms=BigInteger)
    for archive in ("fix_done_orders", "fix_trades", "fix_requests"):
        _create(archive, 2, day=Text, name=Text, content=LargeBinary)
    _create(
        "refused_messages",
        2,
        rowid=True,
        optional="cl_ord_id",
        day=Text,
        refusal_no=BigInteger,
        after_seq=BigInteger,
        time=Text,
        connection=Text,
        participant=Text,
        msg_seq_num=BigInteger,
        msg_type=Text,
        cl_ord_id=Text,
        reason=Text,
        message=Text,
    )
