"""How a report asks for rows, whichever database has the days. Its SQL names each value, as in `:day`."""

from abc import ABC, abstractmethod
from collections import namedtuple
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, partial
from typing import Any, NamedTuple

# A set is written into the statement, since it may have more members than a database takes parameters.
Values = Mapping[str, object]
PAGE_ROWS = 2000


class Day(NamedTuple):
    """What a statement about one day may name: its date, and the last command that its tables have."""

    day: str
    last_seq: int
    last_ns: int


class Tables(ABC):
    """Rows come as named tuples."""

    @abstractmethod
    def stream(self, sql: str, values: Values) -> Iterator[Any]: ...

    def rows(self, sql: str, values: Values) -> list[Any]:
        return list(self.stream(sql, values))

    def daily(self, sql: str, day: Day, values: Values) -> list[Any]:
        """One day's rows, in no order. The later days are likely to be asked the same, with the same values."""
        return self.rows(sql, {**values, **day._asdict()})


def members(values: set[str]) -> list[str]:
    """No name is empty, and databases differ on an empty list."""
    return sorted(values) or [""]


@cache
def row_maker(columns: tuple[str, ...]) -> Callable[[Iterable[object]], Any]:
    return partial(tuple.__new__, namedtuple("Row", columns, rename=True))


def quoted(text: object) -> str:
    """As an SQL literal."""
    return "'" + str(text).replace("'", "''") + "'"


def as_cents(name: str) -> str:
    """SQL for a column of dollars as whole cents."""
    return f"CAST(round({name} * 100) AS BIGINT)"
