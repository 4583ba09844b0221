"""The market that each order arrived in, and when appointments changed. The projector fills them, day by day."""

from alembic import op
from sqlalchemy import REAL, BigInteger, Column, Numeric, PrimaryKeyConstraint, Text

revision = "0007"
down_revision = "0006"

TEXT = Text().with_variant(Text(collation="C"), "postgresql")
DOLLARS = Numeric(12, 2).with_variant(REAL(), "sqlite")


def upgrade() -> None:
    for table, prefix in (("orders", ""), ("trades", "buy_"), ("trades", "sell_")):
        for price in ("nbb", "nbo"):
            op.add_column(table, Column(f"{prefix}arrival_{price}", DOLLARS))
    op.create_table(
        "participant_settings",
        Column("day", TEXT, nullable=False),
        Column("seq", BigInteger(), nullable=False),
        Column("at", TEXT, nullable=False),
        Column("at_ns", BigInteger(), nullable=False),
        Column("participant", TEXT, nullable=False),
        Column("appointments", TEXT, nullable=False),
        Column("accepts_directed", BigInteger(), nullable=False),
        PrimaryKeyConstraint("day", "seq", "participant"),
        sqlite_with_rowid=False,
    )
