"""What `exchange` and `projections` need of each other. Neither may import the other, so `replay.py` supplies it.

A command gets it as `ctx.obj`. Its functions are plain and top-level, so they can be sent to another process.
"""

from collections.abc import Callable, Collection, Iterable
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

if TYPE_CHECKING:
    from starlette.types import ASGIApp

    from events.record.days import Days
    from events.record.store import Store
    from events.record.verdict import DayResult
    from events.vocabulary.findings import AuditResult
    from events.vocabulary.stored import Entry


# Replays each of the days by itself, for `judge`. It takes the fingerprints of the keys demanded.
Replay = Callable[["Days", Collection[str]], list["DayResult"]]


class Replayer(Protocol):
    """The reducer's answers about one store, as plain data. Safe to share between threads."""

    def describe(self, day: str, seq: int, series: str | None = None) -> dict[str, Any]:
        """What `state --json` prints for that point."""


class Wiring(NamedTuple):
    replayer: Callable[["Store"], Replayer]
    # Takes each seq with its command and events, from a start_day on, and the engine revision, if known.
    audit: Callable[[Iterable["Entry"], int | None], list["AuditResult"]]
    catch_up: Callable[["Store"], object]
    viewer: Callable[["Store"], "ASGIApp"]
    # Rebuilds a day's tables. Gives the seq up to which the stored ones were compared, and how they differ.
    check_projections: Callable[["Days", str], tuple[int, list[str]]]
    replay: Replay
