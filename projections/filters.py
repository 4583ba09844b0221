"""The one way to narrow a report, `surveil` or a case file: by time, firm, trader, account, class and series.

Every filter that is given must hold. One that is given several values holds if any of them does. Bounds are
included.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from events.errors import InputError
from events.input.spelling import parse_series, parse_time
from events.record.days import EVERY_DAY, Span
from events.support.text import as_option, no_match, parsed
from events.vocabulary.values import format_time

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
    accounts: set[str] = field(default_factory=set)

    def update(self, other: "Names") -> None:
        for kind, names in vars(other).items():
            getattr(self, kind).update(names)


class Filters(NamedTuple):
    """None, or an empty tuple, keeps everything. Times are nanoseconds since midnight."""

    span: Span = EVERY_DAY
    since: int | None = None
    until: int | None = None
    participants: tuple[str, ...] = ()
    traders: tuple[str, ...] = ()
    classes: tuple[str, ...] = ()
    series: tuple[str, ...] = ()
    # Values of `firm_account`. A quote has none, so these keep no quote.
    accounts: tuple[str, ...] = ()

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
        account: Values = None,
        named: Callable[[str], str] = as_option,
    ) -> "Filters":
        """From the values of the options of those names, as people type them. `named` spells a name for errors."""
        span = Span.parse(from_, to, named)
        start, end = (
            None if value is None else parsed(named(name), parse_time, str(value))
            for name, value in (("since", since), ("until", until))
        )
        if start is not None and end is not None and start > end:
            raise InputError(f"{named('since')} {since} is after {named('until')} {until}")
        return cls(
            span,
            start,
            end,
            _each(named("participant"), _name, participant),
            _each(named("trader"), _name, trader),
            _each(named("class"), lambda value: _name(value).upper(), class_),
            _each(named("series"), parse_series, series),
            _each(named("account"), _name, account),
        )

    def has_party(self, participant: str | None, trader: str | None) -> bool:
        return (not self.participants or participant in self.participants) and (
            not self.traders or trader in self.traders
        )

    def has_account(self, firm_account: str | None) -> bool:
        return not self.accounts or firm_account in self.accounts

    def has_series(self, series: str | None, underlying: str | None) -> bool:
        return (not self.series or series in self.series) and (not self.classes or underlying in self.classes)

    def options(self) -> list[tuple[str, str]]:
        """The filters as they would be typed: each option with one value."""
        since, until = ([] if at is None else [format_time(at, None)] for at in (self.since, self.until))
        given = {
            "since": since,
            "until": until,
            "participant": self.participants,
            "trader": self.traders,
            "account": self.accounts,
            "class": self.classes,
            "series": self.series,
        }
        return self.span.options() + [(self.span.named(name), each) for name in given for each in given[name]]

    def unmatched(self, known: Names) -> list[str]:
        """A warning for each name that does not occur. A mistyped one gives noughts, which read as clean.

        So does a trader of none of the firms named, or a series of none of the classes.
        """
        unknown = [
            no_match(kind, name, names)
            for kind, wanted, names in (
                ("participant", self.participants, known.participants),
                ("trader", self.traders, known.traders),
                ("account", self.accounts, known.accounts),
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


def _each(option: str, parse: Callable[[object], str], values: Values) -> tuple[str, ...]:
    given = [] if values is None else [values] if isinstance(values, str | int) else list(values)
    if len(given) > _MOST_VALUES:
        raise InputError(f"{option} is given more than {_MOST_VALUES} times; `query` can take a longer list")
    return tuple(dict.fromkeys(parsed(option, parse, value) for value in given))


def _name(value: object) -> str:
    name = str(value).strip()
    if not name.isprintable():
        raise InputError(f"{name[:_LONGEST_NAME]!r} is not printable text")
    if not 0 < len(name) <= _LONGEST_NAME:
        raise InputError(f"expected a name of 1 to {_LONGEST_NAME} characters")
    return name
