"""What to say when a name that the user typed matches nothing."""

from collections.abc import Iterable
from difflib import get_close_matches
from heapq import nsmallest

from events.reading.messages import printable

_COMPARED, _COMPARED_CHARACTERS, _LISTED = 2000, 100, 6


def nearest(typed: str, known: Iterable[str]) -> str | None:
    """The known name that `typed` may be meant for. One that differs only in case comes first."""
    by_lower = {name.lower(): name for name in sorted(known, reverse=True)}
    key = typed.strip().lower()[:_COMPARED_CHARACTERS]
    # Comparing is slow, and a day has many orders. A slip of the finger leaves most of a name's letters there.
    letters = set(key)
    likely = nsmallest(_COMPARED, by_lower, key=lambda name: (len(letters ^ set(name)), abs(len(name) - len(key))))
    close = [key] if key in by_lower else get_close_matches(key, likely, 1)
    return by_lower[close[0]] if close else None


def no_match(what: str, typed: str, known: Iterable[str]) -> str:
    """As in `no participant matches "mm1"; did you mean MM1?`. If none is near, it lists a few."""
    names = sorted(set(known))
    said = f'no {what} matches "{printable(typed, _COMPARED_CHARACTERS)}"'
    if meant := nearest(typed, names):
        return f"{said}; did you mean {meant}?"
    if not names:
        return f"{said}; there are none"
    more = f" and {len(names) - _LISTED:,} more" if len(names) > _LISTED else ""
    return f"{said}; there {'is' if len(names) == 1 else 'are'} {', '.join(names[:_LISTED])}{more}"
