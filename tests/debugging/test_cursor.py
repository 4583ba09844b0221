import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from random import Random

import pytest

from events.errors import StoreError
from events.record.store import open_store
from exchange.core.reducer import step
from exchange.core.state import State
from exchange.recording import recorder
from exchange.recording.files import record
from exchange.replay import seeking as cursors
from exchange.replay.describing import describe_state
from exchange.replay.seeking import Cursor, StoreReplayer
from tests.debugging.recorded import DATE
from tests.support.days import day
from tests.support.dense import dense_days
from tests.support.stores import recorded

COMMANDS = dense_days(3, 600)


@pytest.fixture(autouse=True)
def _close_together(monkeypatch):
    monkeypatch.setattr(recorder, "INTERVAL", 100)
    monkeypatch.setattr(recorder, "checkpoint_due", lambda state: state.seq % 100 == 0)
    monkeypatch.setattr(cursors, "_stride", lambda state: 20)
    monkeypatch.setattr(cursors, "_WORTH_LOADING", 2)


@pytest.fixture(scope="module")
def expected():
    """By plain replay from the start. The state hash in each covers the used ids."""
    state, described = State(), []
    for command in COMMANDS:
        described.append(describe_state(state))
        step(state, command)
    return [*described, describe_state(state)]


@pytest.fixture
def store(tmp_path):
    with open_store(recorded(tmp_path / "s.db", COMMANDS)) as opened:
        yield opened


@pytest.fixture
def replayed(monkeypatch):
    """How many commands each call of `advance` has applied."""
    counts, advance = [], cursors.advance

    def counting(store, day, state, seq):
        counts.append(seq - state.seq)
        advance(store, day, state, seq)

    monkeypatch.setattr(cursors, "advance", counting)
    return counts


@pytest.mark.parametrize("memory", [0, 2**20])
def test_any_walk_gives_the_states_of_plain_replay(location, expected, memory, caplog):
    with open_store(recorded(location, COMMANDS)) as store:
        cursor, dice, seq = Cursor(store, store.days()[0], memory), Random(memory), 0
        for _ in range(50):
            seq = dice.choice([seq - 1, seq + 1, dice.randrange(600), dice.randrange(7) * 100]) % len(expected)
            assert cursor.describe(seq) == expected[seq]
    assert not caplog.records


def test_an_id_is_a_duplicate_after_its_use_and_not_before(tmp_path, caplog):
    wait = "advance_time 1\n" * 120
    given = day(f"{wait}new_order 1 ofp x buy 1 2.00\n{wait}new_order 1 ofp x buy 1 2.00\n{wait}")
    with open_store(recorded(tmp_path / "s.db", given)) as store:
        cursor = Cursor(store, DATE)
        # The first seek reads the id, so the second replays its acceptance with the id already in the ledger.
        for seq in (len(given), 199, 299):
            assert cursor.seek(seq).orders["OFP:x"].leaves == 1
        assert "OFP:x" not in cursor.seek(110).used_ids.refs
    assert not caplog.records


@pytest.mark.parametrize("start", [300, 302, 310])
def test_no_step_back_replays_much(store, replayed, start):
    cursor = Cursor(store, store.days()[0])
    cursor.seek(start)
    for seq in range(start - 1, 180, -1):
        replayed.clear()
        cursor.seek(seq)
        assert sum(replayed) <= 40, seq


def test_snapshots_keep_within_their_memory(store):
    cursor = Cursor(store, store.days()[0], 30_000)
    for seq in range(0, 600, 7):
        cursor.seek(seq)
    assert 0 < sum(each.size for each, _ in cursor._snapshots.values()) <= 30_000


def test_threads_share_a_replayer(store, expected):
    replayer, date = StoreReplayer(store), store.days()[0]
    seqs = Random(1).sample(range(600), 60)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda seq: replayer.describe(date, seq), seqs)) == [expected[seq] for seq in seqs]


def test_it_follows_a_day_that_grows(tmp_path, expected):
    with open_store(recorded(tmp_path / "s.db", COMMANDS[:250]), "write") as store:
        replayer, date = StoreReplayer(store), store.days()[0]
        assert replayer.describe(date, 250) == expected[250]
        with pytest.raises(StoreError, match="no seq 251; its commands run from 1 to 250"):
            replayer.describe(date, 251)
        record(store, COMMANDS, extend=True)
        for seq in (251, 555, 249):
            assert replayer.describe(date, seq) == expected[seq]


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE checkpoints SET state = replace(state, 'OFP', 'PFO') WHERE seq = 400",
        "UPDATE checkpoints SET new_ids = (SELECT new_ids FROM checkpoints WHERE seq = 100) WHERE seq = 400",
        "UPDATE checkpoints SET new_ids = '{' WHERE seq = 300",
        "DELETE FROM checkpoints WHERE seq = 200",
    ],
)
def test_a_bad_checkpoint_is_reported_and_bypassed(store, expected, damage, caplog):
    with closing(sqlite3.connect(store.name)) as connection, connection:
        connection.execute(damage)
    cursor = Cursor(store, store.days()[0])
    for seq in (450, 150, 550):
        assert cursor.describe(seq) == expected[seq]
    assert "bypassed the checkpoint at seq 400" in caplog.text
    assert "departs" not in caplog.text
