"""Commands that were acknowledged and are no longer in the record, as when an asynchronous replica is promoted.

Firms hold ExecIDs made of those seqs, so the seqs must not be used for anything else. A server that finds a loss
notes it in the store, where it stops every server that would lead next, until the operator accepts it. From then
on the sequencer passes over the lost seqs. The table is made when it is first needed: a standby may have to write
it before it may migrate.
"""

from collections.abc import Mapping

from sqlalchemy import BigInteger, Boolean, Column, MetaData, Table, Text, inspect, select

from events.errors import InputError, StoreError
from events.record.store import Store

# A day and a seq.
Position = tuple[str, int]
# Each seq that is passed over becomes a row, so a slip of the finger must not be obeyed.
MOST_SEQS = 5_000_000
_lost_seqs = Table(
    "lost_seqs",
    MetaData(),
    Column("day", Text, nullable=False),
    Column("last_seq", BigInteger, nullable=False),
    Column("accepted", Boolean, nullable=False),
)


class CommandsLost(StoreError):
    """`lost` has each day's first and last lost seq."""

    exit_code = 1

    def __init__(self, lost: Mapping[str, tuple[int, int]]) -> None:
        self.day, last_day = min(lost), max(lost)
        self.seq = lost[self.day][0]
        seqs = " and ".join(f"seq {first} to {last} of {day}" for day, (first, last) in sorted(lost.items()))
        super().__init__(
            f"the record has lost commands that were acknowledged: {seqs}. To go on without them, start one "
            f"server with --lost-through {last_day}:{lost[last_day][1]}"
        )


def _end_of(store: Store, day: str) -> int:
    head = store.find_head(day)
    return 0 if head is None else head.seq


def _note(store: Store, last_seqs: Mapping[str, int], *, accepted: bool) -> None:
    with store.writing() as connection:
        _lost_seqs.create(connection, checkfirst=True)
        for day, seq in last_seqs.items():
            connection.execute(_lost_seqs.insert().values(day=day, last_seq=seq, accepted=accepted))


def _noted(store: Store, *, accepted: bool) -> dict[str, int]:
    """Each day's last lost seq, unless the record has gone past it."""
    query = select(_lost_seqs.c.day, _lost_seqs.c.last_seq).filter_by(accepted=accepted).order_by("last_seq")
    with store.reading() as connection:
        rows = connection.execute(query).all() if inspect(connection).has_table(_lost_seqs.name) else []
    today = max(store.days(), default="")
    return {day: seq for day, seq in rows if day >= today and seq > _end_of(store, day)}


def check_still_held(store: Store, known: Mapping[str, tuple[int, bytes]]) -> None:
    """Raises CommandsLost, having noted it, unless each day still has the row with this seq and hash."""
    gone = {}
    # A row's hash vouches for all that came before it.
    for day, (seq, digest) in sorted(known.items(), reverse=True):
        if store.hash_at(day, seq) == digest:
            break
        gone[day] = seq
    if gone:
        _note(store, gone, accepted=False)
        # Where another writer has gone on from the shorter record, the loss may well begin earlier.
        raise CommandsLost({day: (min(_end_of(store, day) + 1, seq), seq) for day, seq in gone.items()})


def accept(store: Store, through: Position) -> bool:
    """The operator's word that all up to `through` may be lost. False if the record has come so far."""
    day, seq = through
    last_day = max(store.days(), default="")
    if through <= (last_day, _end_of(store, last_day)):
        return False
    if store.is_sealed(day):
        raise InputError(f"--lost-through: {day} is sealed, so none of it has been lost")
    if seq - _end_of(store, day) > MOST_SEQS:
        raise InputError(f"--lost-through: no more than {MOST_SEQS:,} seqs of a day can be passed over")
    earlier = {each: last for each, last in _noted(store, accepted=False).items() if each < day}
    _note(store, earlier | {day: seq}, accepted=True)
    return True


def seqs_to_pass_over(store: Store) -> dict[str, int]:
    """Each day's last lost seq. Raises CommandsLost if the operator has yet to accept one."""
    accepted = _noted(store, accepted=True)
    waiting = {day: seq for day, seq in _noted(store, accepted=False).items() if seq > accepted.get(day, 0)}
    if waiting:
        raise CommandsLost({day: (_end_of(store, day) + 1, seq) for day, seq in waiting.items()})
    return accepted
