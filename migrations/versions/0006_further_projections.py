"""The projections of engine revision 2, and who sent each order. The projector fills them, day by day.

Tables gain columns rather than being made again, so that it is quick, and users' grants and views survive.
"""

from typing import Any

from alembic import op
from sqlalchemy import REAL, BigInteger, Column, Numeric, PrimaryKeyConstraint, Text
from sqlalchemy.types import TypeEngine

revision = "0006"
down_revision = "0005"

TYPES: dict[str, TypeEngine[Any]] = {
    "": Text().with_variant(Text(collation="C"), "postgresql"),
    "int": BigInteger(),
    "usd": Numeric(12, 2).with_variant(REAL(), "sqlite"),
}
CHANGERS = "request_id? modifications:int=0 modified_by? modified_via? cancelled_by? cancelled_via?"
REJECTIONS = (
    "seq:int event_no:int at command reason rule participant? connection? order_ref? series? underlying? "
    "qty:int? price:usd?"
)
# For SQLite's planner, as in 0002.
STATISTICS = {
    "rejections": "400000 40000 1 1",
    "block_auctions": "40000 4000 1 1",
    "block_allocations": "100000 10000 3 1",
    "complex_orders": "400000 40000 1 1",
    "complex_trades": "200000 20000 1",
}


def _columns(spec: str) -> list[Column[Any]]:
    """A column is `name` for text, or `name:type`. Then `?` if it may be null, or `=value` for rows now there."""
    made = []
    for column in spec.split():
        declared, _, default = column.rstrip("?").partition("=")
        name, _, kind = declared.partition(":")
        made.append(Column(name, TYPES[kind], nullable=column.endswith("?"), server_default=default or None))
    return made


def _create(table: str, columns: str, key: str) -> None:
    op.create_table(
        table, *_columns(f"day {columns}"), PrimaryKeyConstraint(*key.split()), sqlite_with_rowid=False
    )


def _add(table: str, columns: str) -> None:
    for column in _columns(columns):
        op.add_column(table, column)


def _let_a_command_have_several_rejections() -> None:
    key = "day seq event_no"
    if op.get_bind().dialect.name != "sqlite":
        op.drop_constraint("rejections_pkey", "rejections")
        op.create_primary_key("rejections_pkey", "rejections", key.split())
        return
    # Not by renaming, which would rewrite or refuse a user's view of the table.
    op.execute("CREATE TABLE old_rejections AS SELECT * FROM rejections")
    op.drop_table("rejections")
    _create("rejections", REJECTIONS, key)
    op.execute("INSERT INTO rejections SELECT * FROM old_rejections")
    op.drop_table("old_rejections")


def upgrade() -> None:
    _let_a_command_have_several_rejections()
    _add("rejections", "trader? request_id? firm_account?")
    _add(
        "orders",
        "trader? firm_account? original_qty:int=0 original_price:usd? nbb:usd? nbo:usd? marketable:int=0 "
        f"{CHANGERS} busted_qty:int=0 corrected_cents:int=0",
    )
    _add("order_events", "connection? trader? request_id?")
    _add(
        "trades",
        "status=traded final_price:usd? final_price_cents:int? multiplier:int=100 buy_trader? buy_firm_account? "
        "buy_request_id? sell_trader? sell_firm_account? sell_request_id? complex_id:int?",
    )
    _add("quotes", "trader? request_id?")
    _add("pip_auctions", "surrender_qty:int?")
    _add("series", "multiplier:int=100")
    _add("projected_days", "event_no:int=0")
    _create(
        "corrections",
        "seq:int event_no:int at trade_id:int kind series underlying qty:int old_price:usd new_price:usd? buyer "
        "seller buy_order sell_order",
        key="day seq event_no",
    )
    _create(
        "block_auctions",
        "seq:int at order_ref participant contra_order mechanism series underlying side qty:int price:usd "
        "surrender_qty:int? nbb:usd? nbo:usd? responses:int filled_qty:int filled_cents:int contra_qty:int "
        "ended_seq:int? ended_at? outcome?",
        key="day order_ref seq",
    )
    _create(
        "block_allocations",
        "seq:int event_no:int at trade_id:int series underlying agency_order order_ref participant party "
        "price:usd price_cents:int qty:int",
        key="day agency_order trade_id",
    )
    _create(
        "complex_orders",
        "seq:int at order_ref participant order_id strategy underlying side inverted:int qty:int price:usd? "
        "order_type duration account expose:int connection trader? firm_account? original_qty:int "
        "original_price:usd? leaves:int filled_qty:int filled_cents:int cancelled_qty:int status cancel_reason? "
        f"ended_seq:int? ended_at? {CHANGERS} corrections:int",
        key="day order_ref seq",
    )
    _create("complex_legs", "strategy series underlying ratio:int", key="day strategy series")
    _create(
        "complex_trades",
        "seq:int event_no:int at complex_id:int last_trade_id:int strategy underlying price:usd price_cents:int "
        "qty:int buyer? seller? buy_order? sell_order? aggressor rule cnbb:usd? cnbo:usd?",
        key="day complex_id",
    )
    _create(
        "protections",
        "seq:int at participant underlying interval_ms:int max_trades:int? max_volume:int? max_value_cents:int? "
        "max_delta:int?",
        key="day seq",
    )
    _create(
        "protection_trips",
        "seq:int event_no:int at participant underlying reason trade_id:int trades:int volume:int "
        "value_cents:int delta:int",
        key="day seq event_no",
    )
    if op.get_bind().dialect.name == "sqlite":
        op.execute("ANALYZE sqlite_master")
        for table, rows in STATISTICS.items():
            op.execute(f"INSERT INTO sqlite_stat1 VALUES ('{table}', '{table}', '{rows}')")
        op.execute("ANALYZE sqlite_master")
