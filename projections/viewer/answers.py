"""Reports and alerts, worked out in the background and kept, since either may have to go through whole days."""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import dataclass
from threading import Lock
from typing import Generic, TypeVar

from events.errors import BoxreplayError
from events.record.chain import Head
from events.record.store import Store
from projections.output.result import Result
from projections.reports.catalogue import Question, days_covered, run_report
from projections.sql.projector import current
from projections.sql.proving import check_projections
from projections.surveillance.days import SurveyedDay, survey_entries
from projections.viewer.background import Background, Rank

T = TypeVar("T")
_KEPT = 16


@dataclass
class _Run(Generic[T]):
    heads: list[Head | None]
    result: Future[T]
    collected: bool = False

    def is_spent(self, heads: list[Head | None]) -> bool:
        """A result is given once even if a day has grown meanwhile, or a live day would never get one."""
        return self.collected and (self.heads != heads or self.result.exception() is not None)


class _Answers(Generic[T]):
    def __init__(self, store: Store, background: Background, rank: Rank) -> None:
        self._store, self._background, self._rank = store, background, rank
        self._runs: OrderedDict[Hashable, _Run[T]] = OrderedDict()
        self._lock = Lock()

    def _answer(self, key: Hashable, days: Sequence[str], work: Callable[[], T], wait_s: float | None) -> T | None:
        """None if it takes longer than that; ask again."""
        heads = [self._store.find_head(day) for day in days]
        with self._lock:
            run = self._runs.pop(key, None)
            if run is None or run.is_spent(heads):
                run = _Run(heads, self._background.submit(self._rank, work))
            self._runs[key] = run
            if len(self._runs) > _KEPT:
                self._runs.popitem(last=False)
        if not self._background.finishes(run.result, wait_s):
            return None
        run.collected = True
        return run.result.result()


class Reports(_Answers[Result]):
    def __init__(self, store: Store, background: Background) -> None:
        super().__init__(store, background, Rank.REPORT)
        # For a store that cannot be written this holds a copy, which is too dear to make for each report.
        self._open = ExitStack()
        self._projected: tuple[list[Head | None], Store] | None = None
        # Commands projected, and how many there are to do.
        self.progress: tuple[int, int] | None = None

    def result(self, name: str, question: Question, wait_s: float | None) -> Result | None:
        days = days_covered(self._store, question)
        return self._answer((name, question), days, lambda: run_report(self._level(), name, question), wait_s)

    def differences(self, day: str) -> list[str]:
        """How the tables that the reports read differ from the record."""
        work = self._background.submit(Rank.REPORT, lambda: check_projections(self._level(), day)[1])
        self._background.finishes(work, None)
        return work.result()

    def forget(self) -> None:
        with self._lock:
            self._runs.clear()

    def close(self) -> None:
        self._projected = None
        self._open.close()

    def _level(self) -> Store:
        heads = [self._store.find_head(day) for day in self._store.days()]
        if self._projected is None or self._projected[0] != heads:
            self.close()
            try:
                self._projected = heads, self._open.enter_context(current(self._store, self._note_progress))
            finally:
                self.progress = None
        return self._projected[1]

    def _note_progress(self, done: int, total: int) -> None:
        self.progress = done, total


class Alerts(_Answers[list[SurveyedDay | BoxreplayError]]):
    """Every pattern, with its usual thresholds. A day is read again only if it has grown."""

    def __init__(self, store: Store, background: Background) -> None:
        super().__init__(store, background, Rank.ALERTS)
        self._days: dict[str, tuple[Head, SurveyedDay]] = {}

    def of(self, days: Sequence[str], wait_s: float | None) -> list[SurveyedDay | BoxreplayError] | None:
        return self._answer(tuple(days), days, lambda: list(map(self._survey, days)), wait_s)

    def _survey(self, day: str) -> SurveyedDay | BoxreplayError:
        try:
            head = self._store.head(day)
            if day not in self._days or self._days[day][0] != head:
                self._days[day] = head, survey_entries(day, self._store.entries(day, 1, head.seq))
        except BoxreplayError as error:
            return error
        return self._days[day][1]
