"""What `exchange` and `projections` need of each other. Neither may import the other, so `replay.py` supplies it.

A command gets it as `ctx.obj`. Its functions are plain and top-level, so they can be sent to another process.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

if TYPE_CHECKING:
    from starlette.types import ASGIApp

    from events.findings import AuditResult
    from events.record.store import Store
    from events.vocabulary.commands import Command
    from events.vocabulary.events import Event


class Replayer(Protocol):
    """The reducer's answers about one store, as plain data. Safe to share between threads."""

    def describe(self, day: str, seq: int, series: str | None = None) -> dict[str, Any]:
        """What `state --json` prints for that point."""

    def verify(self, day: str, public_keys: Sequence[str] = ()) -> dict[str, Any]:
        """The day's entry in `verify --json`."""


class Wiring(NamedTuple):
    replayer: Callable[["Store"], Replayer]
    # Takes each seq with its command and events, from a start_day on, and the engine revision, if known.
    audit: Callable[[Iterable[tuple[int, "Command", list["Event"]]], int | None], list["AuditResult"]]
    catch_up: Callable[["Store"], object]
    viewer: Callable[["Store"], "ASGIApp"]
    # Rebuilds a day's tables. Gives the seq up to which the stored ones were compared, and how they differ.
    check_projections: Callable[["Store", str], tuple[int, list[str]]]
    # What `verify --json` gives for these days of a store, with the public keys to demand and a progress callback.
    verify: Callable[["Store", list[str], list[str], Callable[[int], None] | None], dict[str, Any]]
