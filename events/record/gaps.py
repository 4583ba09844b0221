"""The days that are missing among several. Each header names the day before it, so no calendar is needed."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from events.record.store import Store


class Gap(NamedTuple):
    """`missing` was recorded just before `before`. Other days since `after` may be missing with it."""

    after: str | None
    missing: str
    before: str

    def __str__(self) -> str:
        said = f"{self.missing} is missing: {self.before} names it as the day before"
        return f"{said}. Other days since {self.after} may be missing too" if self._has_room() else said

    def _has_room(self) -> bool:
        try:
            return (date.fromisoformat(self.missing) - date.fromisoformat(self.after or "")).days > 1
        except ValueError:
            return False


def gaps_among(
    links: Iterable[tuple[str, str | None]], first: str | date | None = None, last: str | date | None = None
) -> list[Gap]:
    """The gaps that may hide a day from `first` to `last`. Each day is given as (day, previous_day), in any order.

    The days need not go back to the exchange's first, so what precedes them counts only if `first` asks for it.
    """
    return [
        gap
        for gap in _gaps(links)
        if (gap.missing >= str(first) if first else gap.after is not None)
        and (last is None or (gap.after or "") < str(last))
    ]


def gaps_in(store: Store, first: str | date | None = None, last: str | date | None = None) -> list[Gap]:
    return gaps_among(store.links(), first, last)


def _gaps(links: Iterable[tuple[str, str | None]]) -> list[Gap]:
    gaps, after = [], None
    for day, previous in sorted(links, key=lambda link: link[0]):
        if previous is not None and (after or "") < previous < day:
            gaps.append(Gap(after, previous, day))
        after = day
    return gaps
