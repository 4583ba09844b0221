"""An answer: its rows, with what they rest on. A day is called verified only if it has just been."""

from collections.abc import Collection, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from events.record.days import Days
from events.record.judging import Tables, judge
from events.record.verdict import Verification
from events.support.text import Note
from events.support.wiring import Replay
from projections.output.result import Result

if TYPE_CHECKING:
    from events.record.store import Store


class Answer(NamedTuple):
    """`title` names a workbook's sheet, and `asked` has each option with its value.

    `tables` is the store whose projection tables gave the rows, or a path if Parquet files alone did. `more` has
    the further sheets of a workbook, each with its name.
    """

    title: str
    result: Result
    days: Days | None = None
    asked: Sequence[tuple[str, str]] = ()
    tables: "Store | Path | None" = None
    more: Sequence[tuple[str, Result]] = ()

    def verdict(self, replay: Replay | None = None, trusted: Collection[str] = ()) -> Verification:
        """With `replay`, the days are verified, and so are the tables that the rows came from."""
        if self.days is None:
            return Verification(False, [])
        replays = replay(self.days, trusted) if replay else ()
        return judge(self.days, replays, trusted=trusted, tables=self.use_of_tables(is_checked=replay is not None))

    def use_of_tables(self, *, is_checked: bool) -> Tables:
        if self.tables is None or self.days is None:
            return "not used"
        store = None if isinstance(self.tables, Path) else self.tables
        is_copy = store is not None and (store.is_bundle or store is not self.days.store)
        if is_copy and not any(day.archived for day in self.days.copies):
            return "built afresh from the record"
        if not is_checked:
            return "not checked"
        from projections.sql.proving import check_tables

        return partial(check_tables, self.days, store=store)

    def notes(self, verdict: Verification | None = None) -> list[Note]:
        """All that a reader must know to judge the rows. They are whole once the rows have been read."""
        verdict = verdict or self.verdict()
        own = [note for result in (self.result, *dict(self.more).values()) for note in result.notes]
        return list(dict.fromkeys([*verdict.notes, *own, *verdict.caveats()]))
