"""Checkpoints make seeking and `verify --jobs` quick, and never change a result."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from hashlib import sha256

import pytest

from events.record.store import open_store
from events.record.writer import open_writer
from exchange.core.reducer import reduce
from exchange.core.snapshot import encode_state
from exchange.core.state import State
from exchange.evidence.sealing import export_day
from exchange.evidence.verifying import days
from exchange.evidence.verifying.day import DayCheck
from exchange.evidence.verifying.days import verify
from exchange.recording.files import record
from exchange.recording.sequencer import Sequencer
from exchange.replay import checkpoints, seeking
from exchange.replay.seeking import state_at
from tests.record.support import (
    MONDAY,
    TUESDAY,
    WEDNESDAY,
    connected,
    dump,
    faults,
    succeed,
    unguarded,
    verified,
    wherever_read,
)
from tests.support.cli import boxreplay
from tests.support.days import commands

DAMAGE = {
    "state": (
        "UPDATE checkpoints SET state = replace(state, '\"trades\":', '\"trades\":1') WHERE seq = 10000",
        10000,
    ),
    "ids": ("UPDATE checkpoints SET new_ids = CAST(x'5b22ff225d' AS TEXT) WHERE seq = 5000", 5000),
    "missing": ("DELETE FROM checkpoints WHERE seq = 5000", 5000),
}


@pytest.fixture
def copy(long_original, tmp_path):
    return shutil.copy(long_original, tmp_path)


@pytest.fixture(scope="module")
def from_the_start(long_day):
    """The states after some seqs, with no store involved."""
    states, state, done = {}, State(), 0
    for seq in (5000, 5001, 10_100, len(long_day)):
        state, done = reduce(state, long_day[done:seq])[0], seq
        states[seq] = encode_state(state)
    return states


@pytest.fixture
def threads(monkeypatch):
    """In place of processes, each of which takes a second to start."""
    monkeypatch.setattr(days, "processes", ThreadPoolExecutor)


def test_seeking_from_a_checkpoint_gives_the_bytes_of_a_replay_from_the_start(long_original, from_the_start):
    with open_store(long_original) as store:
        assert store.checkpoint_seqs(MONDAY) == [5000, 10_000]
        assert seeking.Cursor(store, MONDAY).nearest_start(10_100).seq == 10_000
        assert {seq: encode_state(state_at(store, MONDAY, seq)) for seq in from_the_start} == from_the_start


@pytest.mark.parametrize("name", DAMAGE)
def test_a_damaged_or_missing_checkpoint_is_reported_and_changes_nothing(
    copy, name, from_the_start, threads, caplog
):
    statement, seq = DAMAGE[name]
    with connected(copy) as sql:
        sql(statement)
    with open_store(copy) as store:
        assert encode_state(state_at(store, MONDAY, 10_100)) == from_the_start[10_100]
        assert "bypassed the checkpoint at seq 10000" in caplog.text
        (alone,), (shared,) = verify(store).days, verify(store, jobs=20).days
    assert alone == shared
    assert (alone.ok, alone.state_hash) == (True, sha256(from_the_start[10_200]).hexdigest())
    assert alone.warnings == [f"the checkpoint at seq {seq} is {'missing' if name == 'missing' else 'damaged'}"]


def forge(store, seq, state):
    with connected(store) as sql:
        sql("DELETE FROM checkpoints WHERE seq = ? AND seq % 5000 > 0", seq)
        sql("INSERT OR IGNORE INTO checkpoints VALUES (?, ?, '', '', '[]')", MONDAY, seq)
        forged = state.replace(b'"trades":', b'"trades":1')
        sql(
            "UPDATE checkpoints SET state = ?, state_hash = ? WHERE seq = ?",
            forged.decode(),
            sha256(forged).hexdigest(),
            seq,
        )


@pytest.mark.parametrize("seq", [5000, 5001], ids=["due", "never due"])
def test_a_forged_checkpoint_with_its_hash_is_altered_and_is_not_used_again(
    copy, seq, from_the_start, threads, monkeypatch
):
    forge(copy, seq, from_the_start[seq])
    with open_store(copy) as store:
        (alone,), (shared,) = verify(store).days, verify(store, jobs=20).days
        assert alone == shared
        assert (alone.fault.kind, alone.first_bad_seq, alone.false_checkpoints) == ("altered", seq, [seq])
        # As another process would be.
        monkeypatch.setattr(checkpoints, "_shown_false", set())
        assert encode_state(state_at(store, MONDAY, 5001)) == from_the_start[5001]
        # A piece that began from the forged one must not have blackened the true one after it.
        assert seeking.Cursor(store, MONDAY).nearest_start(10_100).seq == 10_000
    with connected(copy) as sql:
        sql("DELETE FROM checkpoints WHERE seq = ?", seq)
    assert faults("--store", copy) == {}


def test_a_forged_checkpoint_is_not_used_in_this_process_if_no_note_can_be_kept(
    copy, from_the_start, monkeypatch, caplog
):
    monkeypatch.setenv("XDG_CACHE_HOME", str(copy))
    forge(copy, 5000, from_the_start[5000])
    with open_store(copy) as store:
        assert not verify(store).ok
        assert encode_state(state_at(store, MONDAY, 5001)) == from_the_start[5001]
    assert "other commands may still use it" in caplog.text


def test_state_says_what_it_rests_on_and_can_do_without(copy, from_the_start):
    forge(copy, 5000, from_the_start[5000])
    true = sha256(from_the_start[5001]).hexdigest()
    quick, slow = (boxreplay("state", "--seq", 5001, "--store", copy, *more) for more in ([], ["--from-start"]))
    assert true not in quick.stdout and "rests on the checkpoint at seq 5000" in quick.stderr
    assert true in slow.stdout and slow.stderr == ""
    assert "Not verified" in slow.stdout


def test_record_begins_the_next_day_from_no_checkpoint(copy):
    with connected(copy) as sql:
        ((saved,),) = sql("SELECT state FROM checkpoints WHERE seq = 10000")
        state = json.loads(saved)
        first = state["participants"][0]
        state["participants"].append(first | {next(iter(first)): "PLANTED"})
        forged = json.dumps(state, separators=(",", ":"))
        digest = sha256(forged.encode()).hexdigest()
        sql("UPDATE checkpoints SET state = ?, state_hash = ? WHERE seq = 10000", forged, digest)
    with open_store(copy, "write") as store:
        assert "PLANTED" in state_at(store, MONDAY).participants
        record(store, commands(f"start_day 0 {TUESDAY}"))
        assert "PLANTED" not in store.header(TUESDAY).opening_state


def test_a_restarting_writer_says_which_checkpoint_it_rests_on(copy, caplog):
    with open_store(copy, "write") as store, open_writer(store) as writer:
        assert Sequencer(writer).state.seq == 10_200
    assert "going on from seq 10200; this state rests on the checkpoint at seq 10000" in caplog.text


def test_jobs_cut_a_day_at_its_checkpoints_and_name_the_first_bad_seq(copy, threads):
    with unguarded(copy) as sql:
        sql("UPDATE records SET at = at + 1 WHERE seq IN (7000, 10100)")
    with open_store(copy) as store:
        assert DayCheck(store, MONDAY).spans(20) == [(0, 5000), (5000, 10_000), (10_000, 10_200)]
    assert faults("--store", copy, "--jobs", 20) == {MONDAY: ("altered", 7000)}


def test_jobs_count_each_piece_once_towards_progress(copy, threads):
    done = []
    with open_store(copy) as store:
        assert verify(store, jobs=2, progress=done.append).ok
    assert sorted(done) == [200, 5000, 5000]


def test_jobs_report_each_day_as_one_process_does(sealed_file, threads):
    with unguarded(sealed_file) as sql:
        sql("UPDATE days SET engine_revision = 7 WHERE day = ?", TUESDAY)
        sql("DELETE FROM heads WHERE day = ?", WEDNESDAY)
    assert verified("--store", sealed_file, "--jobs", 2) == verified("--store", sealed_file)


def test_a_writer_that_starts_without_a_checkpoint_still_writes_the_next_one_right(
    long_day, long_original, tmp_path
):
    with open_store(tmp_path / "s.db", "create") as store:
        record(store, long_day[:5100])
        with connected(tmp_path / "s.db") as sql:
            sql("DELETE FROM checkpoints")
        with open_writer(store) as writer:
            sequencer = Sequencer(writer)
            for command in long_day[5100:10_000]:
                sequencer.submit(command)
            sequencer.commit()
        with open_store(long_original) as original:
            assert store.checkpoint(MONDAY, 10_000) == original.checkpoint(MONDAY, 10_000)


def test_a_bundle_has_no_checkpoints_and_an_import_makes_them_anew(long_original, postgres_url, tmp_path):
    with open_store(long_original) as store:
        assert export_day(store, MONDAY, tmp_path / "day.zip").warnings == []
    expected = verified(tmp_path / "day.zip")[MONDAY]
    assert expected["warnings"] == []
    succeed("import", tmp_path / "day.zip", "--store", postgres_url)
    assert dump(postgres_url) == dump(long_original)
    assert wherever_read(verified("--store", postgres_url, "--jobs", 2)[MONDAY]) == wherever_read(expected)
