"""The projections as a folder of Parquet files, partitioned as Hive does: `TABLE/day=DATE/part-0.parquet`."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path

from sqlalchemy import Connection, Table, select, text

from events.record.store import Store
from events.support.output_files import whole_file
from projections.output.parquet import read_small, write_typed
from projections.sql.columns import kind_of
from projections.sql.statements import as_cents, snapshot_of
from projections.sql.tables import PUBLIC, projected_days


def export_parquet(store: Store, folder: Path, days: Iterable[str], *, afresh: bool = False) -> list[str]:
    """Writes the days that the folder lacks, or holds at another position, and returns them."""
    return [day for day in days if _export_day(store, folder, day, afresh)]


def _export_day(store: Store, folder: Path, day: str, afresh: bool) -> bool:
    paths = {table: folder / table.name / f"day={date.fromisoformat(day)}" / "part-0.parquet" for table in PUBLIC}
    with snapshot_of(store) as snapshot:
        position = [row[1:] for row in snapshot.execute(select(projected_days).where(projected_days.c.day == day))]
        if not afresh and all(map(Path.exists, paths.values())) and read_small(paths[projected_days]) == position:
            return False
        # It goes first and comes back last, so a day that has it is whole.
        paths[projected_days].unlink(missing_ok=True)
        for table in sorted(PUBLIC, key=lambda table: table is projected_days):
            _export_table(snapshot, table, day, paths[table])
    return True


def _export_table(snapshot: Connection, table: Table, day: str, path: Path) -> None:
    # The day is in the path. Spark refuses a file that has it as a column too.
    kinds = {column.name: str(kind_of(column)) for column in table.c if column.name != "day"}
    fields = ", ".join(as_cents(name) if kind == "dollars" else name for name, kind in kinds.items())
    sql = f"SELECT {fields} FROM {table.name} WHERE day = :day ORDER BY {', '.join(table.primary_key.c.keys())}"
    path.parent.mkdir(parents=True, exist_ok=True)
    with whole_file(path, "parquet") as out:
        write_typed(kinds, snapshot.execute(text(sql), {"day": day}, execution_options={"yield_per": 5000}), out)
