"""What an operator should see to. Each problem is in `/health`, in a metric and in the log."""

import logging
from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple, get_args

from prometheus_client import Gauge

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
