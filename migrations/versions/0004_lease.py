"""The writer's term and lease."""

from alembic import op
from sqlalchemy import BigInteger, Column, Integer

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "lease",
        Column("term", BigInteger, primary_key=True, autoincrement=False),
        Column("renewals", BigInteger, nullable=False),
        Column("lease_ms", BigInteger),
        Column("session", Integer),
    )
