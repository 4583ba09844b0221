"""Words for people: counts, lists, notes, near names, and users' text made safe to show."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from heapq import nsmallest
from typing import Any, Literal, TypeVar

from events.errors import InputError

T = TypeVar("T")
_COMPARED, _COMPARED_CHARACTERS, _LISTED = 2000, 100, 6


@dataclass(frozen=True)
class Note:
    """What a reader must know to judge an answer. An `error` says that a part of the answer is left out."""

    text: str
    level: Literal["error", "warning", "note"] | None = None

    def __str__(self) -> str:
        return self.text if self.level is None else f"{self.level}: {self.text}"

    def sentence(self) -> str:
        """To stand by itself, on a page or after a story."""
        return f"{self.text[:1].upper()}{self.text[1:].removesuffix('.')}."


def safe(text: str) -> str:
    """The text with whatever is not printable spelled out, as in `\\x1b`."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else each.encode("unicode_escape").decode() for each in text)


def printable(text: str, limit: int = 40) -> str:
    """As `safe`, and short enough for a message."""
    return safe(text[:limit]) + ("..." if len(text) > limit else "")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(items: Sequence[str], most: int | None = None, total: int | None = None, last: str = "and") -> str:
    """As in "a, b, c and 4 more". `total` is how many there are, if `items` is only the first of them."""
    more = (len(items) if total is None else total) - len(items[:most])
    names = [*items[:most], *([f"{more:,} more"] if more else [])]
    return f" {last} ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def days_in_words(days: Sequence[str]) -> str:
    return f"{len(days):,} days, {days[0]} to {days[-1]}" if len(days) > 3 else ", ".join(days) or "no days"


def as_option(name: str) -> str:
    """How the command line spells a parameter. The viewer spells it as it is."""
    return f"--{name.replace('_', '-')}"


def parsed(name: str, parse: Callable[[Any], T], value: object) -> T:
    """An option's value, with an error that names the option."""
    try:
        return parse(value)
    except InputError as error:
        raise InputError(f"{name}: {error.cause}") from None


def parsed_if_given(name: str, parse: Callable[[Any], T], value: object) -> T | None:
    return None if value is None else parsed(name, parse, value)


def nearest(typed: str, known: Iterable[str]) -> str | None:
    """The known name that `typed` may be meant for. One that differs only in case comes first."""
    by_lower = {name.lower(): name for name in sorted(known, reverse=True)}
    key = typed.strip().lower()[:_COMPARED_CHARACTERS]
    # Comparing is slow, and a day has many orders. A slip of the finger leaves most of a name's letters there.
    letters = set(key)
    likely = nsmallest(_COMPARED, by_lower, key=lambda name: (len(letters ^ set(name)), abs(len(name) - len(key))))
    close = [key] if key in by_lower else get_close_matches(key, likely, 1)
    return by_lower[close[0]] if close else None


def did_you_mean(typed: str, known: Iterable[str], otherwise: str = "") -> str:
    """The end of a sentence about a name that matches nothing."""
    meant = nearest(typed, known)
    return f"; did you mean {meant}?" if meant else otherwise and f"; {otherwise}"


def near_names(typed: str, known: Iterable[str]) -> str:
    """As `did_you_mean`. If none is near, it lists a few."""
    names = sorted(set(known))
    more = f" and {len(names) - _LISTED:,} more" if len(names) > _LISTED else ""
    few = f"there {'is' if len(names) == 1 else 'are'} {', '.join(names[:_LISTED]) or 'none'}{more}"
    return did_you_mean(typed, names, few)


def no_match(what: str, typed: str, known: Iterable[str]) -> str:
    """As in `no participant matches "mm1"; did you mean MM1?`."""
    return f'no {what} matches "{printable(typed, _COMPARED_CHARACTERS)}"{near_names(typed, known)}'
