"""The one way to narrow a report, `surveil` or a case file: by date, time of day, firm, trader, class and series.

Every filter that is given must hold. One that is given several values holds if any of them does. Bounds are
included.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from events.errors import InputError
from events.suggestions import no_match
from events.vocabulary.values import format_time

T = TypeVar("T")
Values = str | Iterable[str] | None
_LONGEST_NAME = 64
# Each becomes a bound value in SQL, and an old SQLite takes 999 of those in a statement.
_MOST_VALUES = 200


@dataclass
class Names:
    """The names that occur in some days, against which the filters are checked."""

    participants: set[str] = field(default_factory=set)
    traders: set[str] = field(default_factory=set)
    classes: set[str] = field(default_factory=set)
    series: set[str] = field(default_factory=set)
    # Each firm with each of its traders, and each class with each of its series.
    desks: set[tuple[str, str]] = field(default_factory=set)
    listings: set[tuple[str, str]] = field(default_factory=set)

    def update(self, other: "Names") -> None:
        for kind, names in vars(other).items():
            getattr(self, kind).update(names)


class Narrowing(NamedTuple):
    """None, or an empty tuple, keeps everything. Days are ISO dates, and times nanoseconds since midnight."""

    first_day: str | None = None
    last_day: str | None = None
    since: int | None = None
    until: int | None = None
    participants: tuple[str, ...] = ()
    traders: tuple[str, ...] = ()
    classes: tuple[str, ...] = ()
    series: tuple[str, ...] = ()

    @classmethod
    def parse(
        cls,
        from_: object = None,
        to: object = None,
        since: object = None,
        until: object = None,
        participant: Values = None,
        trader: Values = None,
        class_: Values = None,
        series: Values = None,
    ) -> "Narrowing":
        """From the values of the options of those names, as people type them."""
        from events.reading.spelling import parse_date, parse_series, parse_time

        first, last = (
            None if value is None else _parsed(option, parse_date, value).isoformat()
            for option, value in (("--from", from_), ("--to", to))
        )
        start, end = (
            None if value is None else _parsed(option, parse_time, str(value))
            for option, value in (("--since", since), ("--until", until))
        )
        if first is not None and last is not None and first > last:
            raise InputError(f"--from {first} is after --to {last}")
        if start is not None and end is not None and start > end:
            raise InputError(f"--since {since} is after --until {until}")
        return cls(
            first,
            last,
            start,
            end,
            _each("--participant", _name, participant),
            _each("--trader", _name, trader),
            _each("--class", lambda value: _name(value).upper(), class_),
            _each("--series", parse_series, series),
        )

    def has_day(self, day: str) -> bool:
        return (self.first_day or day) <= day <= (self.last_day or day)

    def has_time(self, at: int) -> bool:
        return (self.since is None or at >= self.since) and (self.until is None or at <= self.until)

    def has_party(self, participant: str | None, trader: str | None) -> bool:
        return (not self.participants or participant in self.participants) and (
            not self.traders or trader in self.traders
        )

    def has_series(self, series: str | None, underlying: str | None) -> bool:
        return (not self.series or series in self.series) and (not self.classes or underlying in self.classes)

    def days_of(self, held: Collection[str]) -> list[str]:
        """Those of the days that are kept. Keeping none is an error, since no answer could be about them."""
        kept = sorted(filter(self.has_day, held))
        if held and not kept:
            span = " ".join(f"{name} {value}" for name, value in self.options() if name in ("--from", "--to"))
            there = f"only {min(held)}" if len(set(held)) == 1 else f"days from {min(held)} to {max(held)}"
            raise InputError(f"no day matches {span}; the record has {there}")
        return kept

    def options(self) -> list[tuple[str, str]]:
        """The filters as they would be typed: each option with one value."""
        since, until = (None if at is None else _short_time(at) for at in (self.since, self.until))
        bounds = {"--from": self.first_day, "--to": self.last_day, "--since": since, "--until": until}
        names = {
            "--participant": self.participants,
            "--trader": self.traders,
            "--class": self.classes,
            "--series": self.series,
        }
        return [(option, value) for option, value in bounds.items() if value is not None] + [
            (option, value) for option, values in names.items() for value in values
        ]

    def unmatched(self, known: Names) -> list[str]:
        """A warning for each name that does not occur. A mistyped one gives noughts, which read as clean.

        So does a trader of none of the firms named, or a series of none of the classes.
        """
        unknown = [
            no_match(kind, name, names)
            for kind, wanted, names in (
                ("participant", self.participants, known.participants),
                ("trader", self.traders, known.traders),
                ("class", self.classes, known.classes),
                ("series", self.series, known.series),
            )
            for name in wanted
            if name not in names
        ]
        return unknown or [
            *_strangers("trader", self.traders, self.participants, known.desks),
            *_strangers("series", self.series, self.classes, known.listings),
        ]

    def why_empty(self, things: str) -> str:
        """The sentence for an answer with nothing in it."""
        typed = " ".join(f"{option} {value}" for option, value in self.options())
        return f"no {things} match {typed}" if typed else f"there are no {things} on the days covered"


def _strangers(
    kind: str, names: Sequence[str], owners: Sequence[str], pairs: set[tuple[str, str]]
) -> Iterator[str]:
    for name in names if owners else ():
        own = sorted(owner for owner, each in pairs if each == name)
        if own and set(own).isdisjoint(owners):
            yield f"{kind} {name} belongs to {', '.join(own)}, not to {' or '.join(owners)}, so it matches nothing"


def _short_time(at: int) -> str:
    return format_time(at).rstrip("0").rstrip(".")


def _parsed(option: str, parse: Callable[[object], T], value: object) -> T:
    try:
        return parse(value)
    except InputError as error:
        raise InputError(f"{option}: {error.cause}") from None


def _each(option: str, parse: Callable[[object], str], values: Values) -> tuple[str, ...]:
    given = [] if values is None else [values] if isinstance(values, str | int) else list(values)
    if len(given) > _MOST_VALUES:
        raise InputError(f"{option} is given more than {_MOST_VALUES} times; `query` can take a longer list")
    return tuple(dict.fromkeys(_parsed(option, parse, value) for value in given))


def _name(value: object) -> str:
    name = str(value).strip()
    if not name.isprintable():
        raise InputError(f"{name[:_LONGEST_NAME]!r} is not printable text")
    if not 0 < len(name) <= _LONGEST_NAME:
        raise InputError(f"expected a name of 1 to {_LONGEST_NAME} characters")
    return name
