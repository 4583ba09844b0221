"""How a row's declaration becomes a table.

A row is a Struct whose fields carry their descriptions. Its table has `day` in front of those fields. A `Dollars`
field holds cents in Python and dollars in SQL: NUMERIC on PostgreSQL, and on SQLite, which has no decimal type,
the double nearest to the amount. The literal 2.05 stands for that same double, so `price = 2.05` holds.
"""

from typing import Annotated, Any, Literal, get_args, get_origin

from msgspec import Struct, structs
from sqlalchemy import REAL, BigInteger, Column, Index, MetaData, Numeric, PrimaryKeyConstraint, Table, Text
from sqlalchemy.types import TypeEngine

from projections.sql.layout import INDEXES, KEYS

Kind = Literal["text", "integer", "dollars", "time"]

Dollars = Annotated[int, "dollars"]
Clock = Annotated[str, "time"]

Seq = Annotated[int, "The command that caused it, or let its timer fire."]
EventNo = Annotated[int, "The event's place among those of its command, from 1."]
At = Annotated[Clock, "When it happened."]
AtNs = Annotated[int, "`at` in nanoseconds since midnight."]
Series = Annotated[str, "The compact OSI symbol."]
Underlying = Annotated[str, "The class."]
Rule = Annotated[str, "The rule that was applied."]
Trader = Annotated[str | None, "The trader of the connection that sent it, if that named one."]
FirmAccount = Annotated[str | None, "The firm's own account for it (FIX tag 1)."]
EndedSeq = Annotated[int | None, "The command at which it ended; null until then."]
EndedAt = Annotated[Clock | None, "When it ended."]

# Byte order, as on SQLite, so that both databases sort alike.
_TEXT = Text().with_variant(Text(collation="C"), "postgresql")
_TYPES: dict[Kind, TypeEngine[Any]] = {
    "text": _TEXT,
    "time": _TEXT,
    "integer": BigInteger(),
    "dollars": Numeric(12, 2).with_variant(REAL(), "sqlite"),
}


class Row(Struct, gc=False):
    """The base of every table's row."""


def declare(metadata: MetaData, name: str, row: type[Row]) -> Table:
    index = INDEXES.get(name, "")
    return Table(
        name,
        metadata,
        _column("day", Annotated[str, "The trading day, as YYYY-MM-DD."]),
        *(_column(field.name, field.type) for field in structs.fields(row)),
        PrimaryKeyConstraint(*KEYS[name].split()),
        *([Index(f"{name}_by_{index.split()[0]}", *index.split())] if index else []),
        info={"row": row, "doc": " ".join((row.__doc__ or "").split())},
        sqlite_with_rowid=False,
    )


def _column(name: str, annotation: Any) -> Column[Any]:
    parts = _parts(annotation)
    kinds: tuple[tuple[object, Kind], ...] = (("dollars", "dollars"), ("time", "time"), (int, "integer"))
    kind: Kind = next((kind for mark, kind in kinds if mark in parts), "text")
    return Column(name, _TYPES[kind], nullable=type(None) in parts, doc=parts[-1], info={"kind": kind})


def _parts(annotation: Any) -> list[Any]:
    """The plain types and the marks in an annotation. Its description comes last."""
    if get_origin(annotation) is None:
        return [annotation]
    return [part for argument in get_args(annotation) for part in _parts(argument)]


def kind_of(column: Column[Any]) -> Kind:
    kind: Kind = column.info["kind"]
    return kind
