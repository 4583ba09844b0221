"""Finding the few rows of a day that matter without decoding the rest: the database sifts them by their text.

Stored text is canonical, so a row that names something holds a known string. Holding the string proves nothing,
and the decoded row has the last word.
"""

from collections.abc import Iterable, Iterator
from typing import Any

from msgspec import json
from sqlalchemy import ColumnElement, func, or_, select

from events.record.store import LAST_SEQ, Store, decode_row
from events.record.tables import records
from events.vocabulary.commands import Command
from events.vocabulary.events import Event, ParticipantSet, SeriesListed

Entry = tuple[int, Command, list[Event]]
Test = ColumnElement[bool]
# Only a bust or an adjustment has this in its command. It names no order, series or participant.
CORRECTION = '"trade_id":'
_BATCH_ROWS = 100


def stored(text: str) -> str:
    """As it stands between the quotation marks of a stored row."""
    return json.encode(text).decode()[1:-1]


def holds(
    store: Store, in_events: Iterable[str] = (), in_command: Iterable[str] = (), *, any_case: bool = False
) -> Test:
    """Whether a row holds any of these texts."""
    find = func.instr if store.is_sqlite else func.strpos
    return or_(
        *(
            find(func.lower(column), func.lower(text)) > 0 if any_case else find(column, text) > 0
            for column, texts in ((records.c.events, in_events), (records.c.command, in_command))
            for text in texts
        )
    )


def sifted(
    store: Store, day: str, tests: Iterable[Test], first: int = 1, last: int = LAST_SEQ, *, backwards: bool = False
) -> Iterator[Entry]:
    """The entries from `first` to `last` whose rows pass all the tests. Put the rarest test first."""
    seq = records.c.seq
    query = select(seq).where(records.c.day == day, *tests).order_by(seq.desc() if backwards else seq)
    store.header(day)
    while first <= last:
        with store.reading() as connection:
            seqs: list[Any] = list(connection.scalars(query.where(seq.between(first, last)).limit(_BATCH_ROWS)))
        wanted = set(seqs)
        # Rows that lie close together are read in one go.
        spans = (
            [(min(seqs), max(seqs))]
            if seqs and max(seqs) - min(seqs) < 4 * len(seqs)
            else zip(seqs, seqs, strict=True)
        )
        for span in spans:
            rows = [row for row in store.rows(day, *span) if row[0] in wanted]
            yield from ((row[0], *decode_row(day, row)) for row in (rows[::-1] if backwards else rows))
        if len(seqs) < _BATCH_ROWS:
            return
        first, last = (first, seqs[-1] - 1) if backwards else (seqs[-1] + 1, last)


def announced(store: Store, day: str) -> tuple[dict[str, str], list[str]]:
    """The day's series, each with its underlying, and its participants."""
    test = holds(store, ['"series_listed"', '"participant_set"'])
    events = [event for _, _, each in sifted(store, day, [test]) for event in each]
    return (
        {each.series: each.underlying for each in events if isinstance(each, SeriesListed)},
        list(dict.fromkeys(each.participant for each in events if isinstance(each, ParticipantSet))),
    )


def with_id_like(store: Store, day: str, name: str) -> Iterator[Entry]:
    """The entries that may name an order or a request with the id of `name`, whoever owns it, in any capitals."""
    own = stored(name.partition(":")[2] or name)
    return sifted(store, day, [holds(store, [f'{own}"'], [f'"request_id":"{own}"'], any_case=True)])
