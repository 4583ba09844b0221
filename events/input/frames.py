"""Data frames and their rows, and Python's values in general, as the plain values that the readers know.

Neither pandas nor Polars nor NumPy is imported: a caller who has one of their objects has imported it already.
"""

import datetime
import math
from collections.abc import Iterable, Mapping
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, Protocol, TypeGuard

from events.input.header import NOTE, header_of
from events.input.lines import Rows
from events.input.messages import Described
from events.input.spelling import CellTime, parse_time
from events.vocabulary.values import DAY_NS, SECOND_NS

# Spreadsheets and pandas put a time that has no date on a day at the start of their calendar.
_NO_DATE_BEFORE = datetime.date(1905, 1, 1)


class Frame(Protocol):
    """A pandas or Polars DataFrame."""

    @property
    def columns(self) -> Any: ...


class _Series(Protocol):
    def items(self) -> Iterable[tuple[Any, Any]]: ...


# What pandas' `iterrows` and `itertuples` give.
Row = _Series | tuple[Any, ...]


def is_frame(source: object) -> TypeGuard[Frame]:
    return hasattr(type(source), "itertuples") or hasattr(type(source), "iter_rows")


def frame_names(frame: Any) -> list[str]:
    return [str(name).strip() for name in _with_named_index(frame).columns]


def frame_rows(frame: Any) -> Rows:
    """The rows, counted from 1."""
    if hasattr(type(frame), "itertuples"):
        frame = _with_named_index(frame)
        # By column, since a row would widen a float32 into digits that nobody wrote.
        columns = [frame.iloc[:, index].array for index in range(len(frame.columns))]
    else:
        columns = [_polars_values(column) for column in frame.get_columns()]
    for number, row in enumerate(zip(*columns, strict=True), 1):
        yield number, [plain(value) for value in row]


def _with_named_index(frame: Any) -> Any:
    """A pandas index that has a name was a column, as after `set_index("at")`."""
    names = frame.index.names if hasattr(type(frame), "itertuples") else ()
    levels = [name for name in names if name is not None and name not in frame.columns]
    return frame.reset_index(levels) if levels else frame


def _polars_values(column: Any) -> Iterable[object]:
    """Polars would cut its nanoseconds down to Python's microseconds."""
    kind = str(column.dtype).partition("(")[0]
    if kind == "Float32":
        return (None if text is None else float(text) for text in column.cast(str))
    if kind in ("Time", "Datetime"):
        finer = column.dt.nanosecond() % 1000
        return (None if value is None else _moment(value, ns) for value, ns in zip(column, finer, strict=True))
    if kind == "Duration":
        return (None if ns is None else _since_midnight(ns) for ns in column.dt.total_nanoseconds())
    return column.to_list()  # type: ignore[no-any-return]


def plain_fields(row: Any) -> object:
    """A mapping's or a row's fields, with plain values. A row may have notes and an index, as a sheet may."""
    if isinstance(row, Mapping):
        return {key: plain(value) for key, value in row.items()}
    if hasattr(row, "_asdict"):
        row = row._asdict()
    elif is_frame(row) or not hasattr(row, "items"):
        return row
    cells = [(str(name), value) for name, value in row.items()]
    columns = header_of([name for name, _ in cells]).columns
    return {name: plain(cell[1]) for name, cell in zip(columns, cells, strict=True) if name not in ("", NOTE)}


def plain(value: Any) -> object:
    """None for any kind of missing value, an integer for 7.0, a decimal for 2.1, and a Moment for a time."""
    if value is None or type(value) in (str, int, bool, Decimal):
        return value
    kind = type(value).__name__
    if kind in ("NAType", "NaTType"):
        return None
    if isinstance(value, str):
        # Not `str(value)`, which for a member of an enum may be its name.
        return "".join(value)
    if kind in ("datetime64", "timedelta64"):
        return _numpy_time(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real) and kind != "Fraction":
        return _from_float(value)
    if isinstance(value, datetime.datetime | datetime.time):
        return _moment(value, getattr(value, "nanosecond", 0))
    if isinstance(value, datetime.timedelta):
        return _since_midnight(
            value // datetime.timedelta(microseconds=1) * 1000 + getattr(value, "nanoseconds", 0)
        )
    if isinstance(value, Mapping):
        return {key: _inner(each) for key, each in value.items()}
    if kind in ("ndarray", "bool", "bool_"):
        value = value.tolist()
    return [_inner(each) for each in value] if isinstance(value, list) else value


def _inner(value: object) -> object:
    """No field nests further, so what does is left for its reader to refuse."""
    return value if isinstance(value, Mapping | list) else plain(value)


def _from_float(value: Any) -> object:
    if math.isnan(value):
        return None
    if not float(value).is_integer():
        # The shortest decimal that gives this float is the one that was written.
        return Decimal(str(value))
    # Where adding one changes nothing, the float stands for several whole numbers.
    exact = abs(value) + type(value)(1) != abs(value)
    return int(value) if exact else Described(f"{value}, a float too large to have kept its last digits")


def _moment(value: datetime.datetime | datetime.time, nanoseconds: int) -> Described:
    if value.tzinfo is not None and str(value.tzinfo) not in ("America/New_York", "US/Eastern"):
        return Described(f"{value}, which is not in New York's time zone")
    seconds = value.hour * 3600 + value.minute * 60 + value.second
    day = value.date() if isinstance(value, datetime.datetime) and value.date() >= _NO_DATE_BEFORE else None
    return CellTime(day, seconds * SECOND_NS + value.microsecond * 1000 + nanoseconds)


def _since_midnight(nanoseconds: int) -> Described:
    return CellTime(None, nanoseconds) if 0 <= nanoseconds < DAY_NS else Described("a duration outside the day")


def _numpy_time(value: Any) -> object:
    if str(value) == "NaT":
        return None
    if value.dtype.kind == "m":
        return _since_midnight(int(value.astype("timedelta64[ns]").astype("int64")))
    day, _, clock = str(value.astype("datetime64[ns]")).partition("T")
    date = datetime.date.fromisoformat(day)
    return CellTime(date if date >= _NO_DATE_BEFORE else None, parse_time(clock))
