"""The record's tables. `migrations` creates them, and a test holds the two together."""

from sqlalchemy import BigInteger, Column, Integer, MetaData, Table, Text

metadata = MetaData()

days = Table(
    "days",
    metadata,
    Column("day", Text, primary_key=True),
    Column("format_version", Integer, nullable=False),
    Column("engine_revision", Integer, nullable=False),
    Column("previous_day", Text),
    Column("previous_hash", Text, nullable=False),
    Column("rules", Text, nullable=False),
    Column("opening_state", Text, nullable=False),
    Column("hash", Text, nullable=False),
)

records = Table(
    "records",
    metadata,
    Column("day", Text, primary_key=True),
    Column("seq", BigInteger, primary_key=True, autoincrement=False),
    Column("at", BigInteger, nullable=False),
    Column("command", Text, nullable=False),
    Column("events", Text, nullable=False),
    Column("hash", Text, nullable=False),
)

# Moves with every commit: a writer that finds it moved has been overtaken, and a lost tail shows against it.
heads = Table(
    "heads",
    metadata,
    Column("day", Text, primary_key=True),
    Column("seq", BigInteger, nullable=False),
    Column("hash", Text, nullable=False),
    Column("planned_seq", BigInteger),
    Column("planned_hash", Text),
)

checkpoints = Table(
    "checkpoints",
    metadata,
    Column("day", Text, primary_key=True),
    Column("seq", BigInteger, primary_key=True, autoincrement=False),
    Column("state_hash", Text, nullable=False),
    Column("state", Text, nullable=False),
    Column("new_ids", Text, nullable=False),
)

# `statement` is the exact text that was signed.
seals = Table(
    "seals",
    metadata,
    Column("day", Text, primary_key=True),
    Column("statement", Text, nullable=False),
    Column("public_key", Text, nullable=False),
    Column("signature", Text, nullable=False),
)

# Commands that made the reducer raise. They are no part of any chain.
set_aside = Table(
    "set_aside",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("day", Text, nullable=False),
    Column("after_seq", BigInteger, nullable=False),
    Column("command", Text, nullable=False),
    Column("error", Text, nullable=False),
)

# The days whose rows are in an archive. `archived` has the form of the last two columns.
archived_days = Table(
    "archived_days",
    metadata,
    Column("day", Text, primary_key=True),
    Column("folder", Text, nullable=False),
    Column("last_at", BigInteger, nullable=False),
    Column("bundle", Text, nullable=False),
    Column("tables", Text, nullable=False),
)
