"""What to say when a name that the user typed matches nothing."""

from collections.abc import Iterable
from difflib import get_close_matches

from events.reading.messages import printable

_COMPARED_CHARACTERS, _LISTED = 100, 6


def nearest(typed: str, known: Iterable[str]) -> str | None:
    """The known name that `typed` may be meant for. One that differs only in case comes first."""
    by_lower = {name.lower(): name for name in sorted(known, reverse=True)}
    close = get_close_matches(typed.strip().lower()[:_COMPARED_CHARACTERS], by_lower, 1)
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
