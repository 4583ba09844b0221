"""Stores with small days in them, and their tables as plain rows."""

import csv
import io
import json

from events.record.store import open_store
from projections.output.result import spelled, to_cell
from projections.sql.tables import metadata
from tests.support.cli import boxreplay

# Two days of 600 commands from `mechanism_days` with this seed put a row in every table.
SEED_WITH_EVERYTHING = 0


def dump(location, tables=metadata.tables):
    """Every table's rows as they stand, without catching up."""
    with open_store(location) as store:
        return {name: _rows(store, metadata.tables[name]) for name in tables}


def _rows(store, table):
    sql = f"SELECT * FROM {table.name} ORDER BY {', '.join(table.primary_key.c.keys())}"
    with store.reading() as connection:
        rows = connection.exec_driver_sql(sql).all()
    return [[None if cell is None else spelled(to_cell(cell)) for cell in row] for row in rows]


def succeed(*args):
    done = boxreplay(*args)
    assert done.returncode == 0, done.stderr
    said = [line for line in done.stderr.splitlines() if not line.endswith(" has not closed")]
    assert [line for line in said if not line.startswith("note: ")] == [], done.stderr
    return done.stdout


def refused(*args, **options):
    """The message of a command that must fail as bad input, having printed nothing."""
    done = boxreplay(*args, **options)
    assert (done.returncode, done.stdout) == (2, "")
    return done.stderr


def lines(location, *args):
    """The rows that a command prints, each as its cells joined by spaces, with `-` for an empty one."""
    _, *rows = csv.reader(io.StringIO(succeed(*args, "--store", location, "--format", "csv")))
    return [" ".join(cell or "-" for cell in row).replace(".000000000", "") for row in rows]


def select(location, sql):
    return lines(location, "query", sql)


def picked(location, columns, *args):
    """Some columns of a report's rows, as `lines` gives them."""
    rows = json.loads(succeed("report", *args, "--store", location, "--json"))
    return [" ".join("-" if row[name] is None else str(row[name]) for name in columns.split()) for row in rows]
