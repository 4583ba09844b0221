"""What an operator should see to, and the Prometheus metrics.

Each problem is in `/health`, in a metric and in the log. The metrics are public, so no label names anybody.
"""

import logging
from collections import Counter as Tally
from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple, get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from events.vocabulary.events import Event
from events.vocabulary.text import type_name

log = logging.getLogger("boxreplay")
Kind = Literal["config", "diverged", "port", "routed", "seal", "series", "store", "tables", "viewer"]


class Problem(NamedTuple):
    """Anyone may read `text`. The `cause` may name a firm or a role, so it is for the operator alone."""

    kind: Kind
    text: str
    cause: str = ""
    # Whether the place that found it has logged it already.
    logged: bool = False

    def __str__(self) -> str:
        return f"{self.text}: {self.cause}" if self.cause else self.text


class Problems:
    """Each source gives the problems that it has at the moment, so none can outlast its cause."""

    def __init__(self, gauge: Gauge, *sources: Callable[[], Iterable[Problem]]) -> None:
        self._gauge, self._sources = gauge, sources
        self._last: list[Problem] = []

    def look(self) -> list[Problem]:
        found = [problem for source in self._sources for problem in source()]
        for problem in found:
            if problem not in self._last and not problem.logged:
                log.warning("%s", problem)
        for text in {each.text for each in self._last if not each.logged} - {each.text for each in found}:
            log.warning("no longer a problem: %s", text)
        for kind in get_args(Kind):
            self._gauge.labels(kind).set(sum(each.kind == kind for each in found))
        self._last = found
        return found


_COMMIT_BUCKETS_S = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 1, 5)


class Metrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self._commands = Counter("boxreplay_commands", "Commands committed.", registry=registry)
        self._events = Counter("boxreplay_events", "Events committed.", ["type"], registry=registry)
        self._commits = Histogram(
            "boxreplay_commit_seconds", "How long commits took.", buckets=_COMMIT_BUCKETS_S, registry=registry
        )
        self.failures = Counter("boxreplay_failures", "Times that trading stopped to rebuild.", registry=registry)
        self.dropped = Counter(
            "boxreplay_fix_dropped", "FIX sockets ended by a fault or a limit.", registry=registry
        )
        self.healthy = Gauge("boxreplay_healthy", "1 while the status is ok.", registry=registry)
        self.problems = Gauge("boxreplay_problems", "Problems that /health lists.", ["kind"], registry=registry)
        self.sessions = Gauge("boxreplay_fix_sessions", "FIX sessions logged on.", registry=registry)
        self.subscribers = Gauge("boxreplay_market_subscribers", "Open market data streams.", registry=registry)
        self.role = Gauge("boxreplay_role", "1 for the role that this server has.", ["role"], registry=registry)
        self.behind_commands = Gauge(
            "boxreplay_behind_commands", "Committed commands that a standby has yet to replay.", registry=registry
        )
        self.behind_seconds = Gauge(
            "boxreplay_behind_seconds",
            "How long ago a standby last had all that was committed.",
            registry=registry,
        )
        self._events_by_kind: dict[type[Event], Counter] = {}

    def committed(self, commands: int, events: list[Event], seconds: float) -> None:
        self._commands.inc(commands)
        self._commits.observe(seconds)
        for kind, count in Tally(map(type, events)).items():
            if kind not in self._events_by_kind:
                self._events_by_kind[kind] = self._events.labels(type_name(kind))
            self._events_by_kind[kind].inc(count)
