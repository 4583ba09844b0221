"""The live writer: group commit, and how it recovers from a failed commit or a failing reducer."""

import os

import pytest

from events.errors import InputError, StoreError
from events.record.databases.lease import Deposed
from events.record.store import open_store
from events.record.writer import open_writer
from exchange.core import reducer
from exchange.core.snapshot import state_hash
from exchange.core.state import State
from exchange.errors import ReducerError
from exchange.evidence.verifying.days import verify
from exchange.recording import sequencer as sequencing
from exchange.recording.sequencer import Sequencer
from tests.record.support import FIRST_DAY, HISTORY, MONDAY, connected, dump, recorded
from tests.support.days import commands

OPEN_DAY = FIRST_DAY[:-1]
FIRST, SECOND, POISON = commands("""
    new_order 3 ofp a buy 1 2.10
    new_order 4 ofp b buy 2 2.10
    advance_time 4
""")


@pytest.fixture
def store(location):
    with open_store(recorded(location, OPEN_DAY), "write") as opened:
        yield opened


@pytest.fixture
def sequencer(store):
    with open_writer(store) as writer:
        yield Sequencer(writer)


@pytest.fixture
def poisoned(monkeypatch):
    def spoil_and_fail(state, command):
        state.orders.clear()
        raise ZeroDivisionError("a bug")

    monkeypatch.setitem(reducer.HANDLERS, type(POISON), spoil_and_fail)


def check_holds(store, sequencer, added):
    assert [entry[1] for entry in store.entries(MONDAY)] == OPEN_DAY + added
    assert state_hash(sequencer.state) == state_hash(reducer.reduce(State(), OPEN_DAY + added)[0])
    assert verify(store).ok


def test_a_group_is_seen_whole_or_not_at_all_and_gives_the_rows_of_a_file(store, sequencer, location, originals):
    for command in HISTORY[len(OPEN_DAY) :]:
        sequencer.submit(command)
    assert len(dump(location)["records"]) == len(OPEN_DAY)
    sequencer.commit()
    assert dump(location) == dump(originals / "unsealed.db")


def test_a_failed_commit_drops_its_commands_and_the_state_is_rebuilt(store, sequencer):
    sequencer.submit(FIRST)
    with pytest.raises(StoreError, match="absent"):
        sequencer.commit(lambda connection: connection.exec_driver_sql("DELETE FROM absent"))
    check_holds(store, sequencer, [])
    sequencer.submit(SECOND)
    sequencer.commit()
    check_holds(store, sequencer, [SECOND])


def test_a_command_out_of_sequence_changes_nothing(store, sequencer):
    sequencer.submit(SECOND)
    with pytest.raises(InputError, match="backwards"):
        sequencer.submit(FIRST)
    sequencer.commit()
    check_holds(store, sequencer, [SECOND])


def test_a_command_that_breaks_the_reducer_is_set_aside_and_its_group_kept(store, sequencer, location, poisoned):
    sequencer.submit(FIRST)
    with pytest.raises(ReducerError, match="a bug"):
        sequencer.submit(POISON)
    sequencer.submit(SECOND)
    sequencer.commit()
    check_holds(store, sequencer, [FIRST, SECOND])
    with connected(location) as sql:
        ((day, after, command, error),) = sql("SELECT day, after_seq, command, error FROM set_aside")
    assert (day, after, command) == (MONDAY, len(OPEN_DAY) + 1, '{"type":"advance_time","at":36004000000000}')
    assert "ZeroDivisionError" in error


@pytest.mark.plain_source
def test_commands_lost_in_a_failed_rebuild_are_never_acknowledged(store, sequencer, poisoned, monkeypatch):
    def unreachable(store):
        raise StoreError("the store is unreachable")

    sequencer.submit(FIRST)
    with monkeypatch.context() as patch, pytest.raises(StoreError, match="unreachable"):
        patch.setattr(sequencing, "recorder_at_end", unreachable)
        sequencer.submit(POISON)
    with pytest.raises(StoreError, match="dropped"):
        sequencer.commit()
    sequencer.submit(SECOND)
    sequencer.commit()
    check_holds(store, sequencer, [SECOND])


def test_a_writer_whose_session_was_dropped_commits_nothing_more(postgres, postgres_url):
    with open_store(recorded(postgres_url, OPEN_DAY), "write") as store, open_writer(store) as writer:
        sequencer = Sequencer(writer)
        postgres.drop_connections()
        for cause in ("terminating connection", "lock on .* was lost"):
            sequencer.submit(FIRST)
            with pytest.raises(StoreError, match=cause):
                sequencer.commit()
        with open_writer(store) as successor:
            sequencer = Sequencer(successor)
            sequencer.submit(SECOND)
            sequencer.commit()
            check_holds(store, sequencer, [SECOND])


def test_a_writer_that_lost_its_lock_unawares_is_fenced_inside_the_commit(store, location):
    """The successor has written no row, so the chain itself would let the old writer through."""
    with open_writer(store) as old:
        if store.is_sqlite:
            os.unlink(f"{location}-lock")
        else:
            with old.transaction() as connection:
                connection.exec_driver_sql("SELECT pg_advisory_unlock_all()")
        with open_writer(store) as new:
            sequencer = Sequencer(old)
            sequencer.submit(FIRST)
            with pytest.raises(Deposed):
                sequencer.commit()
            with pytest.raises(Deposed):
                sequencer.commit(also=lambda connection: connection.exec_driver_sql("DELETE FROM fix_run"))
            old.tend()
            assert old.deposed and not new.deposed
            check_holds(store, Sequencer(new), [])
