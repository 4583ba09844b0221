"""What a query or report yields, in a form that is the same on both databases."""

import pickle
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from decimal import Context, Decimal
from tempfile import TemporaryFile
from typing import Literal, NamedTuple

from events.support.text import Note

# A Decimal is written out with `format(cell, "f")`, since `str` gives small ones an exponent.
Cell = int | str | Decimal | None
Page = list[Sequence[Cell]]
Kind = Literal["text", "integer", "decimal", "date", "time"]

_PLACES = 10
_DOUBLE_DIGITS = 15
# How far, relatively, a sum of a day's prices in doubles may drift from its whole number of cents.
_DRIFT = 1e-11
_CENT, _FINEST = Decimal("0.01"), Decimal(1).scaleb(-_PLACES)
_EXACT = Context(prec=200_000)
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_TIME = re.compile(r"([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]\.[0-9]{9}")
# Users choose these, so one that looks like a date or a time is text all the same.
_USERS_TEXT = re.compile(
    r"(.+_)?(id|account|participant|trader|connection|counterparty|buyer|seller|initiator|ep|source|detail|by|via)"
)
_PAGE_CHARACTERS = 4_000_000


class Result(NamedTuple):
    """The rows may be a stream, good for one pass. Dates and times are cells of text, as the tables have them.

    `notes` are the question's own, such as why there are no rows. An `Answer` adds those on its days.
    """

    columns: Sequence[str]
    rows: Iterable[Sequence[Cell]]
    notes: Sequence[Note] = ()


def pages_of(rows: Iterable[Sequence[Cell]], most: int) -> Iterator[Page]:
    """At most that many rows at a time, and fewer if they are wide, so that memory stays bounded."""
    page: Page = []
    size = 0
    for row in rows:
        page.append(row)
        size += sum([len(cell) for cell in row if type(cell) is str])
        if len(page) == most or size > _PAGE_CHARACTERS:
            yield page
            page, size = [], 0
    if page:
        yield page


@contextmanager
def spooled(rows: Iterable[Sequence[Cell]], page_rows: int = 1000) -> Iterator[Callable[[], Iterator[Page]]]:
    """Takes all the rows now, into a temporary file. Yields a function that reads them back."""

    def pages() -> Iterator[Page]:
        file.seek(0)
        while file.tell() < end:
            yield pickle.load(file)

    with TemporaryFile() as file:
        for page in pages_of(rows, page_rows):
            pickle.dump(page, file)
        end = file.tell()
        yield pages


def kind_of_cells(name: str, cells: Sequence[Cell]) -> Kind | None:
    """What a column holds, judged by its values, since SQLite has no other way to say. None if it has none."""
    values = {cell for cell in cells if type(cell) is str}
    numbers = {type(cell) for cell in cells} & {int, Decimal}
    if not values:
        return "decimal" if Decimal in numbers else "integer" if numbers else None
    if numbers or _USERS_TEXT.fullmatch(name):
        return "text"
    if all(map(as_date, values)):
        return "date"
    return "time" if all(map(_TIME.fullmatch, values)) else "text"


def as_date(text: str) -> date | None:
    if _DATE.fullmatch(text):
        with suppress(ValueError):
            return date.fromisoformat(text)
    return None


def as_nanoseconds(text: str) -> int | None:
    if not _TIME.fullmatch(text):
        return None
    return (int(text[:2]) * 3600 + int(text[3:5]) * 60 + int(text[6:8])) * 10**9 + int(text[9:])


def to_cell(value: object) -> Cell:
    """A driver's value as a cell. A number with a fraction has at least two decimals and no binary noise."""
    if value is None or type(value) is str or type(value) is int:
        return value
    if isinstance(value, float):
        return _from_float(value)
    if isinstance(value, Decimal):
        if not value.is_finite():
            return str(float(value))
        # PostgreSQL sums integers as NUMERIC.
        return int(value) if value.as_tuple().exponent == 0 and value.adjusted() < 38 else _trimmed(value)
    if isinstance(value, bool):
        return int(value)
    if isinstance(value, bytes | memoryview):
        return value.hex()
    return _within(value) if isinstance(value, list | tuple | dict) else str(value)


def _within(value: object) -> str:
    """An array or a structure, with each number in it as it would show in a cell."""
    if isinstance(value, list | tuple):
        return ("[{}]" if isinstance(value, list) else "({})").format(", ".join(map(_within, value)))
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_within(key)}: {_within(each)}" for key, each in value.items()) + "}"
    return repr(value) if value is None or isinstance(value, str | int | float) else spelled(to_cell(value))


def _from_float(value: float) -> Cell:
    if not abs(value) < 1e16:
        # Infinite, or so large that most of its digits would be made up.
        return str(value)
    cents = f"{value:.2f}"
    if abs(float(cents) - value) < abs(value) * _DRIFT:
        return Decimal(cents)
    whole_digits = len(cents.lstrip("-")) - 3
    return _trimmed(Decimal(f"{value:.{min(_PLACES, _DOUBLE_DIGITS - whole_digits)}f}"))


def _trimmed(number: Decimal) -> Decimal:
    if not (number := number.quantize(_FINEST, context=_EXACT)):
        return Decimal("0.00")
    in_cents = number.quantize(_CENT, context=_EXACT)
    return in_cents if in_cents == number else number.normalize(_EXACT)


def spelled(cell: Cell) -> str:
    return "" if cell is None else format(cell, "f") if type(cell) is Decimal else str(cell)


def distinct(columns: Sequence[str]) -> list[str]:
    """Names that can be keys: a second `price` becomes `price_2`."""
    names: list[str] = []
    for column in columns:
        name, count = column, 1
        while name in names or (count > 1 and name in columns):
            count += 1
            name = f"{column}_{count}"
        names.append(name)
    return names
