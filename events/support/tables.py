"""Laying out a table for a terminal, so that no word is broken across lines.

A table that fits is printed as it is. If it is too wide, its columns of prose are wrapped at their spaces. If it
is too wide still, each row becomes a block of `name value` pairs, which line up from one block to the next.
"""

import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, islice, zip_longest
from typing import TextIO

from rich.cells import cell_len

_WIDEST_COLUMN = 120
_NARROWEST_PROSE = 24
_GAP = "  "

Cells = Sequence[str]


def screen_width(out: TextIO) -> int | None:
    """The terminal's width, or what COLUMNS says it is. None for a file or a pipe, which a program may read."""
    try:
        if not out.isatty():
            return None
        named = os.environ.get("COLUMNS", "")
        return (int(named) if named.isdecimal() else 0) or os.get_terminal_size(out.fileno()).columns or 80
    except (OSError, ValueError):
        return None


def table_lines(
    columns: Cells,
    rows: Iterable[Cells],
    right: Collection[int] = (),
    screen: int | None = None,
    *,
    measure: int | None = None,
) -> Iterator[str]:
    """The cells must be printable. `right` has the numbers of the columns to align right.

    The first `measure` rows, or all, set the widths. A longer cell further down pushes its row out.
    """
    rows = iter(rows)
    first = list(islice(rows, measure))
    measured = list(zip(columns, *first, strict=True))
    widths = [min(_WIDEST_COLUMN, max(map(_width, column))) for column in measured]
    rows = chain(first, rows)
    if screen is not None and _total(widths) > screen:
        narrowed = _narrowed(measured, widths, screen)
        if narrowed is None:
            yield from _blocks(measured, rows, screen)
            return
        widths, rows = narrowed, (line for row in rows for line in _wrapped(row, narrowed))
    for row in chain([columns, ["-" * width for width in widths]], rows):
        cells = (_padded(cell, widths[number], number in right) for number, cell in enumerate(row))
        yield _GAP.join(cells).rstrip(" ")


def wrap(text: str, width: int) -> list[str]:
    """Breaks at spaces only. A word longer than the width has a line of its own."""
    if _width(text) <= width:
        return [text]
    lines: list[str] = []
    used = width
    for word in text.split(" "):
        if used + 1 + _width(word) > width:
            lines.append(word)
            used = _width(word)
        else:
            lines[-1] += f" {word}"
            used += 1 + _width(word)
    return lines


def _width(text: str) -> int:
    return len(text) if text.isascii() else cell_len(text)


def _total(widths: Sequence[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _padded(text: str, width: int, right: bool = False) -> str:
    padding = " " * (width - _width(text))
    return padding + text if right else text + padding


def _narrowed(measured: Sequence[Cells], widths: Sequence[int], screen: int) -> list[int] | None:
    """Widths that fit the screen, taken from the widest columns of prose; None if there are none such."""
    least = [
        min(width, max(_NARROWEST_PROSE, _width(name), *(_width(word) for cell in cells for word in cell.split())))
        for width, (name, *cells) in zip(widths, measured, strict=True)
    ]
    if _total(least) > screen:
        return None
    narrowed = list(widths)
    for _ in range(_total(widths) - screen):
        loose = (number for number, width in enumerate(narrowed) if width > least[number])
        narrowed[max(loose, key=narrowed.__getitem__)] -= 1
    return narrowed


def _wrapped(row: Cells, widths: Sequence[int]) -> Iterator[Cells]:
    return zip_longest(*map(wrap, row, widths), fillvalue="")


def _blocks(measured: Sequence[Cells], rows: Iterable[Cells], screen: int) -> Iterator[str]:
    names = [f"{column[0]}: " for column in measured]
    if len(measured[0]) == 1:
        yield from wrap(" ".join(column[0] for column in measured), screen)
        return
    widths = [
        _width(name) + max(1, *map(_width, column[1:])) for name, column in zip(names, measured, strict=True)
    ]
    # Which columns share each line of a block.
    lines: list[list[int]] = []
    for number, width in enumerate(widths):
        if not lines or _total([width, *(widths[each] for each in lines[-1])]) > screen:
            lines.append([])
        lines[-1].append(number)
    for count, row in enumerate(rows):
        if count:
            yield ""
        for numbers in lines:
            line = _GAP.join(_padded(names[each] + (row[each] or "-"), widths[each]) for each in numbers).rstrip(
                " "
            )
            start, *rest = [line] if _width(line) <= screen else wrap(line, screen - len(_GAP))
            yield from (start, *(_GAP + each for each in rest))
