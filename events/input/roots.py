"""Tells a root that ends in 20 from a four-digit year.

AB20130518C00050000 is the root AB20, or else AB with the year written out. The symbol cannot say which, so the
rest of the input must: by naming AB20 as a class, or by writing it once with a space before the expiry.
"""

import re
from collections.abc import Iterator

from events.errors import InputError
from events.input.limits import MAX_BAD_ROWS
from events.vocabulary.commands import Command
from events.vocabulary.values import osi_root, split_legs


def may_have_century(symbol: str) -> bool:
    """Whether the root of a compact symbol ends in 20."""
    return symbol[-17:-15] == "20"


def symbols_of(command: Command) -> list[str]:
    if series := getattr(command, "series", None):
        return [series]
    return [symbol for symbol, _ in split_legs(legs)] if (legs := getattr(command, "legs", None)) else []


class Roots:
    """What one input has shown of its roots so far."""

    def __init__(self) -> None:
        self._shown: set[str] = set()
        # By root, an error for each command that stands or falls with it.
        self.doubts: dict[str, list[InputError]] = {}

    def note(self, command: Command, written: object, line: int | None = None) -> None:
        """`written` is the line, the cells or the fields that gave the command."""
        series = getattr(command, "series", None)
        if series is not None and not may_have_century(series) and not hasattr(command, "underlying"):
            return
        for name in (getattr(command, "underlying", None), *getattr(command, "appointments", ())):
            if name and name.endswith("20"):
                self._show(name)
        for root, symbol in {osi_root(each): each for each in symbols_of(command)}.items():
            if not may_have_century(symbol) or root in self._shown:
                continue
            if re.search(rf"(?<![A-Z0-9]){root}\s+(?:\d\d\s*){{3}}[CP]", str(written).upper()):
                self._show(root)
            elif len(errors := self.doubts.setdefault(root, [])) < MAX_BAD_ROWS:
                errors.append(four_digit_year(symbol, "series" if series else "legs", line))

    def errors(self) -> Iterator[InputError]:
        """Ends the doubts, as errors."""
        doubts, self.doubts = self.doubts, {}
        return (error for errors in doubts.values() for error in errors)

    def _show(self, root: str) -> None:
        self._shown.add(root)
        self.doubts.pop(root, None)


def check_alone(command: Command, written: object) -> Command:
    """For a command that has no others around it."""
    roots = Roots()
    roots.note(command, written)
    for error in roots.errors():
        raise error
    return command


def four_digit_year(symbol: str, field: str, line: int | None) -> InputError:
    root = osi_root(symbol)
    error = InputError(
        f'"{symbol}" seems to have a four-digit year, where an OSI symbol has YYMMDD; '
        f"write {root[:-2] or 'ROOT'}{symbol[-15:]}, or if the root is {root}, put a space after it",
        field=field,
    )
    error.line = line
    return error
