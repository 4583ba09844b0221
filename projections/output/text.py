"""The text formats, each streamed. Users' text stays text, and no control character gets through."""

import csv
from decimal import Decimal
from itertools import chain
from json import dumps
from typing import TextIO

from msgspec import json

from events.support.tables import table_lines
from events.support.text import safe
from projections.output.result import Result, distinct, pages_of, spelled

_MEASURED_ROWS = 1000
# Some spreadsheets take the full-width forms for operators too.
_STARTS_FORMULA = (*"=+-@", *"\uff1d\uff0b\uff0d\uff20")


def write_table(result: Result, out: TextIO, screen: int | None = None) -> None:
    """`screen` is the width to keep within."""
    pages = pages_of(result.rows, _MEASURED_ROWS)
    first = next(pages, [])
    right = {number for row in first for number, cell in enumerate(row) if isinstance(cell, int | Decimal)}
    rows = ([safe(spelled(cell)) for cell in row] for row in chain(first, chain.from_iterable(pages)))
    for line in table_lines(list(map(safe, result.columns)), rows, right, screen, measure=len(first)):
        out.write(line + "\n")


def write_csv(result: Result, out: TextIO) -> None:
    csv.writer(out, lineterminator="\n").writerows(
        [_as_text(cell) if type(cell) is str else spelled(cell) for cell in row]
        for row in chain([result.columns], result.rows)
    )


def _as_text(text: str) -> str:
    """A spreadsheet evaluates nothing that follows an apostrophe."""
    risky = text.startswith(("\t", "\r")) or text.lstrip().startswith(_STARTS_FORMULA)
    return f"'{safe(text)}" if risky else safe(text)


def write_json(result: Result, out: TextIO) -> None:
    """An array with an object a line. Decimals are strings, as prices are in events, so that they stay exact."""
    names, before = distinct(result.columns), "[\n"
    for row in result.rows:
        cells = (spelled(cell) if type(cell) is Decimal else cell for cell in row)
        line = json.encode(dict(zip(names, cells, strict=True))).decode()
        # The standard encoder is slower, but escapes all that is not ASCII.
        out.write(before + (line if line.isprintable() else dumps(json.decode(line), separators=(",", ":"))))
        before = ",\n"
    out.write("[]\n" if before == "[\n" else "\n]\n")
