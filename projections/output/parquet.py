"""Parquet, through the `parquet` extra. Decimals stay exact, and only one page of rows is in memory."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import IO, Any

from sqlalchemy import Connection, Table, select, text

from events.errors import InputError
from events.record.store import Store
from events.record.verdict import UNPROVED_TABLES
from events.support.output_files import whole_file
from events.support.text import Note
from projections.output.result import Cell, Result, distinct, pages_of, spelled, spooled
from projections.sql.columns import kind_of
from projections.sql.statements import as_cents, snapshot_of
from projections.sql.tables import PUBLIC, projected_days

try:
    import pyarrow
    import pyarrow.parquet
except ImportError:
    raise InputError("Parquet and Arrow need the parquet extra: pip install '.[parquet]'") from None

PAGE_ROWS = 32_768
NOTES_KEY = "boxreplay.notes"


def write_parquet(result: Result, out: IO[bytes], notes: Callable[[], Iterable[Note]] = list) -> None:
    """SQLite knows a column's type only value by value, so the rows wait in a file until all have been seen."""
    with spooled(result.rows, PAGE_ROWS) as pages:
        shapes = [Shape() for _ in result.columns]
        for page in pages():
            for shape, cells in zip(shapes, zip(*page, strict=True), strict=True):
                shape.admit(cells)
        schema = pyarrow.schema(zip(distinct(result.columns), (shape.type() for shape in shapes), strict=True))
        with _writer(out, schema, map(str, notes())) as writer:
            for page in pages():
                columns = zip(zip(*page, strict=True), schema, strict=True)
                arrays = [array_of(cells, field.type) for cells, field in columns]
                writer.write_batch(pyarrow.record_batch(arrays, schema=schema))


def _writer(out: IO[bytes], schema: Any, notes: Iterable[str]) -> Any:
    """The notes go into the file, since whoever reads it later never saw the terminal."""
    text = "\n".join(dict.fromkeys(notes)).encode(errors="backslashreplace")
    return pyarrow.parquet.ParquetWriter(out, schema.with_metadata({NOTES_KEY: text}), compression="zstd")


class Shape:
    """The narrowest type that holds all the cells of a column."""

    def __init__(self) -> None:
        self.text = self.numbers = False
        self.places = 0
        self.largest: int | Decimal = 0

    def admit(self, cells: Sequence[Cell]) -> None:
        for cell in cells:
            if isinstance(cell, str):
                self.text = True
                return
            if cell is not None:
                self.numbers, self.largest = True, max(self.largest, cell, -cell)
                if isinstance(cell, Decimal):
                    self.places = max(self.places, -int(cell.as_tuple().exponent))

    def type(self) -> Any:
        if self.text or not self.numbers or self.largest >= 10 ** (38 - self.places):
            return pyarrow.string()
        return pyarrow.decimal128(38, self.places) if self.places or self.largest >= 2**63 else pyarrow.int64()


def array_of(cells: Sequence[Cell], kind: Any) -> Any:
    if kind == pyarrow.string():
        cells = [None if cell is None else spelled(cell) for cell in cells]
    return pyarrow.array(cells, kind)


def write_typed(kinds: dict[str, str], rows: Iterable[Sequence[Any]], out: IO[bytes]) -> None:
    """Rows of a table whose kinds of column are known. Dollars are given as cents."""
    types = {"integer": pyarrow.int64(), "dollars": pyarrow.decimal128(12, 2)}
    schema = pyarrow.schema((name, types.get(kind, pyarrow.string())) for name, kind in kinds.items())
    with _writer(out, schema, [str(UNPROVED_TABLES)]) as writer:
        for page in pages_of(rows, PAGE_ROWS):
            arrays = [
                # A decimal is stored as its digits without the point, which is what cents are.
                pyarrow.array(cells, pyarrow.decimal128(12, 0)).view(field.type)
                if field.type == types["dollars"]
                else pyarrow.array(cells, field.type)
                for cells, field in zip(zip(*page, strict=True), schema, strict=True)
            ]
            writer.write_batch(pyarrow.record_batch(arrays, schema=schema))


def read_small(path: Path) -> list[tuple[object, ...]] | None:
    """A file's rows; None if it is not Parquet."""
    try:
        with pyarrow.parquet.ParquetFile(path) as file:
            return [tuple(row.values()) for row in file.read().to_pylist()]
    except pyarrow.ArrowInvalid:
        return None


# The projections as a folder of Parquet files, partitioned as Hive does: `TABLE/day=DATE/part-0.parquet`.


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
