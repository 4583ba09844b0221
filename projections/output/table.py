"""A result held in memory, with typed columns: what the Python API returns."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import time
from decimal import Decimal
from functools import cache
from io import StringIO
from operator import itemgetter
from typing import Any, ClassVar

from events.errors import InputError
from events.support.html import render
from events.support.text import Note, counted, safe
from projections.output.manual import LISTED, columns_of
from projections.output.result import (
    Cell,
    Kind,
    Result,
    as_date,
    as_nanoseconds,
    distinct,
    kind_of_cells,
    pages_of,
    spelled,
)
from projections.output.text import write_table

MAX_MB = 2000
# Roughly what a cell costs in memory, beside its text.
_CELL_BYTES = 50
_SHOWN_ROWS, _SHOWN_CHARACTERS, _SHOWN_WIDTH = 20, 300, 120
# A value that gives its type to a column which has none.
_EXAMPLES: dict[Kind, Cell] = {"text": "", "integer": 0, "decimal": Decimal("0.00")}
_TYPED: dict[Kind, Callable[[Any], Any]] = {
    "text": spelled,
    "integer": int,
    "decimal": Decimal,
    "date": as_date,
    "time": lambda text: time.fromisoformat(text[:15]),
}


class Row(tuple[Any, ...]):
    """A tuple whose values also go by name: `row.qty` or `row["qty"]`. `dict(row)` makes a dict of it."""

    __slots__ = ()
    _fields: ClassVar[tuple[str, ...]] = ()

    def keys(self) -> tuple[str, ...]:
        return self._fields

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str) and key not in self._fields:
            raise KeyError(key)
        return super().__getitem__(self._fields.index(key) if isinstance(key, str) else key)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"there is no column {name}; there are {', '.join(self._fields)}")

    def __repr__(self) -> str:
        return f"Row({', '.join(f'{name}={value!r}' for name, value in zip(self._fields, self, strict=True))})"

    def __reduce__(self) -> tuple[Any, ...]:
        return _row, (self._fields, tuple(self))


@cache
def _row_type(columns: tuple[str, ...]) -> type[Row]:
    named = {name: property(itemgetter(n)) for n, name in enumerate(columns) if name[:1] != "_" and name != "keys"}
    return type("Row", (Row,), {**named, "__slots__": (), "_fields": columns})


def _row(columns: tuple[str, ...], values: Sequence[Any]) -> Row:
    return _row_type(columns)(values)


class Table:
    """Rows with named, typed columns. pandas, Polars and DuckDB take it, and a notebook shows it.

    `types` gives each column's kind. `notes` are what a reader must know to judge the rows.
    """

    def __init__(self, result: Result, notes: Callable[[], Iterable[Note]] = list) -> None:
        self.columns = tuple(distinct(result.columns))
        self._cells: list[list[Cell]] = [[] for _ in self.columns]
        size = 0
        for page in pages_of(result.rows, 1000):
            for column, cells in zip(self._cells, zip(*page, strict=True), strict=True):
                column += cells
                size += _CELL_BYTES * len(cells) + sum([len(cell) for cell in cells if type(cell) is str])
            if size > MAX_MB * 2**20:
                raise InputError(
                    f"the answer is larger than the limit of {MAX_MB:,} MB; narrow it, or write it to a file with "
                    "the command line"
                )
        self.notes = tuple(map(str, notes()))
        self.types: dict[str, Kind] = {
            name: kind_of_cells(given, cells) or _declared_kinds().get(given, "text")
            for name, given, cells in zip(self.columns, result.columns, self._cells, strict=True)
        }

    def __len__(self) -> int:
        return len(self._cells[0])

    def __iter__(self) -> Iterator[Row]:
        columns = map(_typed, self.types.values(), self._cells)
        return map(_row_type(self.columns), zip(*columns, strict=True))

    def __getitem__(self, key: int | slice | str) -> Any:
        """A row by its number, a list of rows by a slice, or a column's values by its name."""
        if isinstance(key, slice):
            return [self[number] for number in range(len(self))[key]]
        if isinstance(key, str):
            return list(_typed(self.types[key], self._cells[self.columns.index(key)]))
        columns = zip(self.types.values(), self._cells, strict=True)
        return _row(self.columns, [next(_typed(kind, [cells[key]])) for kind, cells in columns])

    def to_pandas(self) -> Any:
        """Decimals stay exact, as objects. A time is a Timedelta, so that `day + at` is the moment."""
        try:
            import pandas
        except ImportError:
            raise InputError("to_pandas needs pandas: pip install pandas") from None

        def series(kind: Kind, cells: list[Cell]) -> Any:
            if kind == "time":
                return pandas.Series(pandas.to_timedelta(pandas.array(_nanoseconds(cells), "Int64"), unit="ns"))
            values = list(_typed(kind, cells))
            if kind == "integer" and all(abs(each) < 2**63 for each in values if each):
                return pandas.Series(values, dtype="Int64" if None in values else "int64")
            if kind == "date":
                return pandas.Series(values, dtype="datetime64[s]")
            return pandas.Series(values, dtype=None if kind == "text" and any(values) else object)

        frame = pandas.DataFrame(
            dict(zip(self.columns, map(series, self.types.values(), self._cells), strict=True))
        )
        frame.attrs["notes"] = list(self.notes)
        return frame

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        # First, since it says how to install pyarrow.
        from projections.output.parquet import Shape, array_of  # isort: skip

        import pyarrow

        def array(kind: Kind, cells: list[Cell]) -> Any:
            if kind == "time":
                return pyarrow.array(_nanoseconds(cells), pyarrow.time64("ns"))
            if kind == "date":
                return pyarrow.array(list(_typed(kind, cells)), pyarrow.date32())
            shape = Shape()
            shape.admit([*cells, _EXAMPLES[kind]])
            return array_of(cells, shape.type())

        arrays = list(map(array, self.types.values(), self._cells))
        return pyarrow.table(arrays, names=list(self.columns)).__arrow_c_stream__(requested_schema)

    def _first_rows(self) -> list[tuple[Cell, ...]]:
        def cut(cell: Cell) -> Cell:
            is_long = type(cell) is str and len(cell) > _SHOWN_CHARACTERS
            return f"{str(cell)[:_SHOWN_CHARACTERS]}..." if is_long else cell

        return list(zip(*(map(cut, cells[:_SHOWN_ROWS]) for cells in self._cells), strict=True))

    def _footing(self) -> list[str]:
        count = counted(len(self), "row")
        return [
            f"the first {_SHOWN_ROWS} of {count}" if len(self) > _SHOWN_ROWS else count,
            *map(safe, self.notes),
        ]

    def __repr__(self) -> str:
        write_table(Result(self.columns, self._first_rows()), out := StringIO(), _SHOWN_WIDTH)
        return out.getvalue() + "\n".join(self._footing())

    def _repr_html_(self) -> str:
        return render(
            "projections.output",
            "table.html",
            columns=self.columns,
            sides=["right" if kind in ("integer", "decimal") else "left" for kind in self.types.values()],
            rows=[list(map(spelled, row)) for row in self._first_rows()],
            footing=self._footing(),
        )


def _typed(kind: Kind, cells: Sequence[Cell]) -> Iterator[Any]:
    convert = _TYPED[kind]
    return (None if cell is None else convert(cell) for cell in cells)


def _nanoseconds(cells: Sequence[Cell]) -> list[int | None]:
    return [None if cell is None else as_nanoseconds(str(cell)) for cell in cells]


@cache
def _declared_kinds() -> dict[str, Kind]:
    """For a column with no values to judge it by: the kind of the tables' columns of that name."""
    kinds: dict[str, Kind] = {"text": "text", "integer": "integer", "dollars": "decimal", "time": "time"}
    declared = {name: kinds[kind] for table in LISTED for name, kind, *_ in columns_of(table)}
    return declared | dict.fromkeys(("day", "date", "first_day", "last_day", "expiry", "expires_on"), "date")
