"""How a reader of the record says what it knows, so that nothing new can pass it in silence.

A module that acts on commands, events or trade origins declares `COVERAGE`, a tuple of these. One test finds
them all, and names each module that has yet to learn something in the vocabulary.
"""

from collections.abc import Iterable
from typing import Literal, NamedTuple


class Coverage(NamedTuple):
    of: Literal["commands", "events", "origins"]
    # The table that the module really dispatches on: its keys are classes, or origins by name.
    handled: Iterable[object]
    # Written out one by one. Worked out as "all the rest", it would prove nothing.
    ignored: Iterable[object] = ()
