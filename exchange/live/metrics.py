"""Prometheus metrics. They are public, so no label names anybody."""

from collections import Counter as Tally

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from events.vocabulary.events import Event
from events.vocabulary.text import type_name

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
