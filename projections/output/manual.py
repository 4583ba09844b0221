"""The tables' descriptions, for `query --tables`."""

from typing import Any, TextIO

from sqlalchemy import Column, Table

from events.record.databases.refusals import refused_messages
from events.support.tables import screen_width, wrap
from projections.output.result import Result
from projections.output.text import write_table
from projections.sql.tables import PUBLIC

# The gateway's log of refusals is no projection, but it is there to be queried.
LISTED = [*PUBLIC, refused_messages]


def description_of(part: Table | Column[Any]) -> str:
    text = str(part.info.get("doc") or getattr(part, "doc", ""))
    return text[0].upper() + text[1:].removesuffix(".") + "."


def columns_of(table: Table) -> list[tuple[str, str, int, str]]:
    """Each column's name, its type, 1 if it may be null, and its description."""
    return [
        (
            str(column.name),
            column.info.get("kind", "integer" if column.type.python_type is int else "text"),
            int(bool(column.nullable)),
            description_of(column),
        )
        for column in table.c
    ]


def describe_columns() -> Result:
    rows = [(str(table.name), *column) for table in LISTED for column in columns_of(table)]
    return Result(["table", "column", "type", "nullable", "description"], rows)


def write_manual(out: TextIO) -> None:
    screen = screen_width(out)
    for table in LISTED:
        heading = f"{table.name}: {description_of(table)}".replace("`", "")
        out.write("\n".join(wrap(heading, screen or len(heading))) + "\n\n")
        rows = [(name, kind, text.replace("`", "")) for name, kind, _, text in columns_of(table)]
        write_table(Result(["column", "type", "description"], rows), out, screen)
        out.write("\n")
