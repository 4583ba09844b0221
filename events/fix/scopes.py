"""Which series a mass request is for: one, those of a root or a class, or all."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from msgspec.structs import replace

from events.fix.message import Fields
from events.fix.values import Refusal, names_series, read_class, read_series
from events.vocabulary import commands as c
from events.vocabulary.values import osi_root

Breadth = Literal["series", "class", "all"]


class Scope(NamedTuple):
    """With neither, it is for everything. `underlying` may be a root that is not the name of its class."""

    underlying: str | None
    series: str | None


def read_scope(fields: Fields, breadth: Breadth) -> Scope:
    """Where a series is expected, a root alone will do. Fields that ask for less than the breadth are refused."""
    if breadth == "series" and names_series(fields):
        return Scope(None, read_series(fields))
    underlying = None if breadth == "all" else read_class(fields)
    if names_series(fields) or fields.get("167") == "MLEG" or ("309" in fields and "311" not in fields):
        raise Refusal("instrument_conflict")
    return Scope(underlying, None)


class Listings:
    """The listed series by class and by root. A mini option has a root of its own, within its stock's class."""

    def __init__(self, classes: Mapping[str, str]) -> None:
        """`classes` gives each series' class."""
        self._classes = classes
        self._by_class: dict[str, list[str]] = {}
        self._by_root: dict[str, list[str]] = {}
        for series, underlying in classes.items():
            self._by_class.setdefault(underlying, []).append(series)
            self._by_root.setdefault(osi_root(series), []).append(series)

    def named(self, name: str) -> list[str]:
        """The series of the class with this name, or else of the root."""
        return self._by_class.get(name) or self._by_root.get(name, [])

    def within(self, scope: Scope) -> list[str]:
        if scope.series is not None:
            return [scope.series] if scope.series in self._classes else []
        return list(self._classes) if scope.underlying is None else self.named(scope.underlying)

    def resolved(self, command: c.Command) -> list[c.Command]:
        """The reducer knows no roots. A cancel is for each of a root's series, and protection for its class."""
        if not isinstance(command, (c.CancelAll, c.SetProtection)) or command.underlying in self._by_class:
            return [command]
        listed = self._by_root.get(command.underlying or "")
        if listed is None:
            return [command]
        if isinstance(command, c.SetProtection):
            return [replace(command, underlying=self._classes[listed[0]])]
        return [replace(command, underlying=None, series=series) for series in listed]
