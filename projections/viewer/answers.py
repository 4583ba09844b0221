"""What the routes ask of the record.

Whatever may go through whole days is worked out in the background, and kept.
"""

import logging
from collections.abc import Callable, Collection, Hashable, Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache, partial
from itertools import pairwise
from threading import Lock
from typing import Any, NamedTuple

from msgspec import structs

from events.errors import BoxreplayError, StoreError
from events.record.bundles.reading import recorded_in, stamp_of
from events.record.chain import RecordedDay
from events.record.days import EVERY_DAY, Days, Span
from events.record.judging import Tables, judge
from events.record.store import Store
from events.record.verdict import DayResult, Verification
from events.support.wiring import Wiring
from events.vocabulary.findings import AuditResult
from projections import questions
from projections.market.seeking import Markets
from projections.output.answer import Answer
from projections.reports.scope import Question
from projections.reviews.standing import Reviews
from projections.reviews.trail import DEFAULT_REVIEWS, read_trail
from projections.sql.projector import OnDamage, current
from projections.surveillance.settings import Settings
from projections.viewer.background import Background, Kept, Rank, Run
from projections.viewer.timeline import Timelines

Data = dict[str, Any]
Leads = questions.Surveilled | questions.Referred
_ANSWERS_KEPT, _DAYS_KEPT = 16, 3


class Desk(NamedTuple):
    """What surveillance goes by, and where the decisions are. Without a `reviewer`, none can be added."""

    settings: Settings = Settings.parse()
    reviews: str = DEFAULT_REVIEWS
    reviewer: str | None = None


class Viewer:
    """`trusted` has the fingerprints of the keys that must have sealed a day."""

    def __init__(self, days: Days, wiring: Wiring, trusted: Collection[str], desk: Desk) -> None:
        self._wiring, self._trusted, self.desk = wiring, trusted, desk
        self.background = Background()
        # For a store that cannot be written this holds a copy, which is too dear to make for each report.
        self._open = ExitStack()
        # Bundles that were unpacked anew. A request may still be reading the ones before.
        self._unpacked, self._unpacking = ExitStack(), Lock()
        self._begin(days)

    def _begin(self, days: Days) -> None:
        self.store, self._days, background = days.open(), days, self.background
        self._stamps = {day.location: day.stamp or stamp_of(day.location) for day in days.held if day.is_bundle}
        self.replayer = self._wiring.replayer(self.store)
        self.timelines = Timelines(self.store, background)
        self._replays = Kept[list[DayResult]](background, Rank.VERIFICATION)
        self._audits = Kept[AuditResult](background, Rank.AUDIT)
        self._reports = Kept[Answer](background, Rank.REPORT, _ANSWERS_KEPT)
        self._leads = Kept[Leads](background, Rank.ALERTS, _ANSWERS_KEPT)
        self.surveyed: dict[Any, Any] = {}
        self._markets = lru_cache(_DAYS_KEPT)(lambda day: (Lock(), Markets(self.store, day)))
        self._level: tuple[list[RecordedDay], Store, dict[str, StoreError]] | None = None
        # Commands projected, and how many there are to do.
        self.progress: tuple[int, int] | None = None

    def close(self) -> None:
        self.background.stop()
        self._open.close()
        self._unpacked.close()

    def read_bundles_again(self) -> None:
        """If a file has changed, all that was worked out is dropped, so that the page shows what is checked."""
        with self._unpacking:
            if any(stamp != stamp_of(path) for path, stamp in self._stamps.items()):
                fresh = Days(self._days.name, recorded_in(self._stamps), None)
                self._begin(self._unpacked.enter_context(fresh.choose()))

    def days(self, *dates: str, span: Span = EVERY_DAY) -> Days:
        held = self._days.again()
        return held.choose(dates, span) if dates or span.options() else held

    @contextmanager
    def markets(self, _: Store, day: str) -> Iterator[Markets]:
        lock, markets = self._markets(day)
        with lock:
            yield markets

    def verdict(
        self,
        days: Days,
        *,
        start: bool = False,
        again: bool = False,
        afresh: bool = False,
        tables: Tables = "not used",
    ) -> Verification:
        """By the replays that have finished. With `afresh`, it waits for new ones.

        A day is judged as `verify` would judge it among all that the viewer shows. So it counts as replayed only
        once the day before it has been too, since it must open from that day's close.
        """
        if days.named:
            days = self.days().only(days.named)
        held = [day for day in days.held if not day.error]
        earlier = {later.date: day for day, later in pairwise(held) if day.date < later.date}
        wanted = {each.date: each for day in days for each in (earlier.get(day.date), day) if each}
        runs = {
            date: self._replay_of(days, day, start=start or afresh, again=again or afresh)
            for date, day in wanted.items()
        }
        for run in filter(None, runs.values() if afresh else ()):
            run.is_seen = self.background.finishes(run.future, None)
        replays = {date: self._still_true(wanted[date], run, date == held[-1].date) for date, run in runs.items()}
        chosen = set(days.dates)
        counted = [
            result
            for date, results in replays.items()
            for result in results
            if result.fault or date not in chosen or date not in earlier or replays[earlier[date].date]
        ]
        return judge(days, counted, trusted=self._trusted, tables=tables)

    def _replay_of(self, days: Days, day: RecordedDay, **when: bool) -> Run[list[DayResult]] | None:
        def work() -> list[DayResult]:
            return self._wiring.replay(days.choose([day.date]), self._trusted)

        return self._replays.run(day.date, self._subject(day), work, **when)

    def _subject(self, day: RecordedDay) -> tuple[RecordedDay, bool]:
        return day, self.store.is_sealed(day.date)

    def _still_true(self, day: RecordedDay, run: Run[Any] | None, may_have_grown: bool = True) -> Any:
        """A check's result, if the day is as it was or has only grown. Of another record it says nothing."""
        if run is None or not run.is_seen or run.future.exception():
            return []
        then: RecordedDay = run.subject[0]
        holds = then == day or (
            may_have_grown and self.store.hash_at(day.date, then.commands) == then.chain_hash.encode()
        )
        return run.future.result() if holds else []

    def verification(self, day: RecordedDay, result: DayResult) -> Data:
        """A day's part of a verdict, with how the check stands."""
        runs = [self._replays.last(each) for each in (day.date, day.previous_day)]
        status = self._status(day, runs[0], result if result.replayed or result.fault else None)
        if not result.replayed and any(run and not run.is_seen for run in runs) and runs[0]:
            status = {"status": "checking", "current": False}
        elif status["status"] == "done":
            status |= {"status": "verified" if result.ok else "failed", "commands": result.commands}
        return status | ({"result": result} if result.replayed or result.fault else {})

    def audit(self, day: RecordedDay, *, start: bool = False, again: bool = False) -> Data:
        def work() -> AuditResult:
            return questions.audit(self.days(day.date)).results[0]

        run = self._audits.run(day.date, self._subject(day), work, start=start, again=again)
        found = self._still_true(day, run)
        status = self._status(day, run, found or None)
        if status["status"] != "done":
            return status
        outcome = {"status": "findings" if found.findings else "clean", "total": len(found.findings)}
        return status | structs.asdict(found) | outcome

    def _status(self, day: RecordedDay, run: Run[Any] | None, found: object) -> Data:
        if run is not None and not run.is_seen:
            return {"status": "checking", "current": False}
        ran: Data = {"commands": day.commands, "current": run is None or run.subject == self._subject(day)}
        if run is not None:
            ran["checked_at"] = run.finished_at
            if error := run.future.exception():
                if not isinstance(error, BoxreplayError):
                    logging.getLogger("boxreplay").warning("checking %s broke off: %r", day.date, error)
                said = str(error) if isinstance(error, BoxreplayError) else f"the check broke off: {error!r}"
                return ran | {"status": "error", "error": said}
        return {"status": "not_checked", "current": False} if found is None else ran | {"status": "done"}

    def report(
        self, days: Days, name: str, question: Question, wait_s: float | None, *, again: bool
    ) -> Answer | None:
        """None if it takes longer than that; ask again."""

        def work() -> Answer:
            with questions.report(days, name, question, self._projected) as answer:
                return answer._replace(result=answer.result._replace(rows=list(answer.result.rows)))

        return self._reports.result((name, question, *days.named), days.copies, work, wait_s, again=again)

    def leads(
        self, asked: Hashable, days: Days, reviews: Reviews, ask: Callable[..., Any], wait_s: float | None
    ) -> Leads | None:
        """`ask` is a question. A new decision changes its answer, though no day is read again."""
        work = partial(ask, reviews=reviews, kept=self.surveyed)
        subject = days.copies, read_trail(reviews.location)
        return self._leads.result((asked, reviews.statuses, *days.named), subject, work, wait_s)

    @contextmanager
    def _projected(self, store: Store, on_damage: OnDamage) -> Iterator[Store]:
        held = store.recorded()
        if self._level is None or self._level[0] != held:
            self._level, damaged = None, dict[str, StoreError]()
            self._open.close()
            try:
                level = self._open.enter_context(current(store, damaged.__setitem__, self._note_progress))
            finally:
                self.progress = None
            self._level = held, level, damaged
        for day, error in self._level[2].items():
            on_damage(day, error)
        yield self._level[1]

    def _note_progress(self, done: int, total: int) -> None:
        self.progress = done, total
