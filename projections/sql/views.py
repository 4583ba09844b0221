"""A folder of Parquet tables as DuckDB's views, for a user's own statement."""

import os
from collections.abc import Sequence
from pathlib import Path

from events.record.archived import table_file
from projections.sql.duck import as_pattern, open_duck, scan_of
from projections.sql.selecting import quoted
from projections.sql.tables import BESIDE, EARLIER_WIDTHS, PUBLIC


def views_of(folder: Path, days: Sequence[str], spill: str) -> str:
    """SQL that gives a user's statement every table, and lets it read their files alone."""
    statements, paths = [f"SET temp_directory = {quoted(spill)}"], list[str]()
    # A day that an earlier release projected lacks some tables and columns. Matching by name reads every footer.
    revisions = _revisions(folder, days)
    for table in (*PUBLIC, *BESIDE):
        written = (day for day in days if table in EARLIER_WIDTHS.get(revisions[day], PUBLIC))
        there = (day for day in days if os.path.exists(table_file(folder, table.name, day)))
        folders = dict.fromkeys(there if table in BESIDE else written, folder)
        paths += (str(table_file(folder, table.name, day)) for day in folders)
        if folders:
            scan = scan_of(table.name, folders, by_name=len(set(revisions.values())) > 1)
        else:
            scan = f"SELECT {', '.join(f'NULL AS {quoted(column.name)}' for column in table.c)} LIMIT 0"
        statements.append(f"CREATE VIEW {table.name} AS {scan}")
    allowed = ", ".join(map(quoted, {*paths, *map(as_pattern, paths)}))
    return "; ".join([*statements, f"SET allowed_paths = [{allowed}]"])


def _revisions(folder: Path, days: Sequence[str]) -> dict[str, int]:
    with open_duck() as duck:
        found = duck.over(dict.fromkeys(days, folder)).rows("SELECT day, revision FROM projected_days", {})
        return dict.fromkeys(days, 0) | {row.day: row.revision for row in found}
