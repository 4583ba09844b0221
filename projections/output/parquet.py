"""Parquet, through the `parquet` extra. Decimals stay exact, and only one page of rows is in memory."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import IO, Any, Self

from events.errors import InputError
from events.record.archived import library_path
from events.record.verdict import UNPROVED_TABLES
from events.support.text import Note
from projections.output.result import Cell, Result, distinct, spelled, spooled

try:
    import pyarrow
    import pyarrow.parquet
except ImportError:
    raise InputError("Parquet and Arrow need the parquet extra: pip install '.[parquet]'") from None

PAGE_ROWS = 32_768
NOTES_KEY = "boxreplay.notes"
_TYPED_ROWS = 2000
_DOLLARS = pyarrow.decimal128(12, 2)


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


def _writer(out: IO[bytes] | str, schema: Any, notes: Iterable[str], **options: object) -> Any:
    """The notes go into the file, since whoever reads it later never saw the terminal."""
    text = "\n".join(dict.fromkeys(notes)).encode(errors="backslashreplace")
    return pyarrow.parquet.ParquetWriter(
        out, schema.with_metadata({NOTES_KEY: text}), compression="zstd", **options
    )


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


class TypedWriter:
    """A file of a table whose kinds of column are known. Dollars are given as cents."""

    def __init__(self, kinds: Mapping[str, str], path: Path) -> None:
        types = {"integer": pyarrow.int64(), "dollars": _DOLLARS}
        self._schema = pyarrow.schema((name, types.get(kind, pyarrow.string())) for name, kind in kinds.items())
        # Seqs and times rise from row to row, so their differences are far smaller than a dictionary of them.
        deltas = {name: "DELTA_BYTE_ARRAY" for name, kind in kinds.items() if kind == "time"}
        deltas |= {name: "DELTA_BINARY_PACKED" for name in kinds if name.endswith(("seq", "_ns", "trade_id"))}
        others = [name for name in kinds if name not in deltas]
        self._writer = _writer(
            library_path(path), self._schema, [str(UNPROVED_TABLES)], column_encoding=deltas, use_dictionary=others
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._writer.close()

    def write(self, rows: Iterable[Sequence[Any]]) -> None:
        remaining, batches = iter(rows), []
        # So few rows stay in the processor's cache while they are turned into columns.
        while page := list(islice(remaining, _TYPED_ROWS)):
            columns = zip(zip(*page, strict=True), self._schema.types, strict=True)
            batches.append(pyarrow.record_batch([_typed(*column) for column in columns], schema=self._schema))
        if batches:
            self._writer.write_table(pyarrow.Table.from_batches(batches))


def _typed(cells: Sequence[Any], kind: Any) -> Any:
    # A decimal is stored as its digits without the point, which is what cents are.
    if kind == _DOLLARS:
        return pyarrow.array(cells, pyarrow.decimal128(12, 0)).view(kind)
    return pyarrow.array(cells, kind)


def read_table(path: Path) -> Any:
    """None if the file is missing, or is not Parquet."""
    name = library_path(path)
    try:
        with pyarrow.parquet.ParquetFile(name) as file:
            return file.read()
    except (pyarrow.ArrowException, OSError, ValueError):
        return None


def read_small(path: Path) -> list[dict[str, object]]:
    table = read_table(path)
    return [] if table is None else list(table.to_pylist())


def is_same_table(one: Path, other: Path) -> bool:
    first, second = read_table(one), read_table(other)
    return first is not None and second is not None and bool(first.equals(second))
