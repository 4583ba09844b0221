"""Reading, replaying and verifying a record while it is being written."""

import json
import shutil
import time
from types import SimpleNamespace

import pytest

from events.errors import StoreError
from events.record import following
from events.record.following import RecordChanged, Tail
from events.record.store import open_store
from events.record.writer import open_writer
from exchange.api import record, state_at, state_hash
from exchange.evidence.verifying.follower import Departure, Follower
from tests.record.support import (
    FIRST_DAY,
    HISTORY,
    MONDAY,
    RECORD_TABLES,
    TUESDAY,
    WEDNESDAY,
    connected,
    digest,
    dump,
    rechain,
    recorded,
    refused,
    unguarded,
)
from tests.support.cli import boxreplay

FORGE = f"""UPDATE records SET events = replace(events, '"price":210', '"price":205') WHERE day = '{TUESDAY}'"""


@pytest.fixture(autouse=True)
def _no_rest(monkeypatch):
    monkeypatch.setattr(following, "_BETWEEN_ROUNDS_S", 1e-9)
    monkeypatch.setattr(following, "_REREADING_SHARE", 1e9)
    monkeypatch.setattr(following, "_REREADING_SLICE_S", 60)


def caught_up(tail):
    return [(page.header.day, page.rows[0][0], page.rows[-1][0]) for page in iter(tail.read, None)]


def replayed(follower, limit=1000):
    return sum(iter(lambda: follower.step(limit), 0))


def test_a_tail_waits_for_a_first_day_stays_on_it_and_goes_on(location):
    with open_store(location, "create") as writing, open_store(location) as store:
        tail = Tail(store)
        assert caught_up(tail) == []
        record(writing, HISTORY[:5])
        assert (caught_up(tail), caught_up(tail)) == ([(MONDAY, 1, 5)], [])
        record(writing, HISTORY[:-1], extend=True)
        assert caught_up(tail) == [(MONDAY, 6, 20), (TUESDAY, 1, 8), (WEDNESDAY, 1, 7)]
        assert caught_up(Tail(store)) == [(WEDNESDAY, 1, 7)]
        assert Tail(store, TUESDAY).read().entries() == list(store.entries(TUESDAY))


@pytest.mark.parametrize(
    ("change", "day", "seq"),
    [
        (f"{FORGE} AND seq = 5", TUESDAY, 5),
        (f"UPDATE records SET at = at + 1 WHERE day = '{MONDAY}' AND seq = 2", MONDAY, 2),
        (f"DELETE FROM records WHERE day = '{WEDNESDAY}' AND seq = 3", WEDNESDAY, 3),
        (f"DELETE FROM records WHERE day = '{WEDNESDAY}' AND seq > 6", WEDNESDAY, 7),
        (f"UPDATE heads SET seq = 6 WHERE day = '{WEDNESDAY}'", WEDNESDAY, 7),
        (f"UPDATE days SET rules = '' WHERE day = '{TUESDAY}'", TUESDAY, 1),
    ],
)
def test_a_tail_notices_a_change_to_what_it_has_read(sealed_file, change, day, seq):
    with open_store(sealed_file) as store, unguarded(sealed_file) as sql:
        caught_up(tail := Tail(store, MONDAY))
        sql(change)
        with pytest.raises(RecordChanged) as raised:
            tail.read()
    assert (raised.value.day, raised.value.seq) == (day, seq)


def test_a_follower_reaches_the_state_and_hands_over_a_recorder_that_goes_on(long_day, long_original, tmp_path):
    with open_store(tmp_path / "s.db", "create") as store:
        record(store, long_day[:5100])
        follower = Follower(store)
        assert (follower.step(700), follower.behind, replayed(follower, 700)) == (700, 4400, 4400)
        recorder = follower.recorder
        assert state_hash(recorder.state) == state_hash(state_at(store))
        for command in long_day[5100:]:
            recorder.apply(command)
        with open_writer(store) as writer, writer.transaction():
            writer.append(*recorder.take())
    assert dump(tmp_path / "s.db") == dump(long_original)


@pytest.mark.parametrize(("chained", "kind"), [(False, "altered"), (True, "diverged")])
def test_a_follower_stops_for_good_at_the_first_difference(sealed_file, chained, kind):
    with open_store(sealed_file) as store, unguarded(sealed_file) as sql:
        sql(f"{FORGE} AND seq = 5")
        if chained:
            rechain(sql, TUESDAY)
        follower = Follower(store, MONDAY)
        for attempt in (lambda: replayed(follower), follower.step, lambda: follower.recorder):
            with pytest.raises(Departure) as raised:
                attempt()
            assert (raised.value.day, raised.value.seq, raised.value.fault.kind) == (TUESDAY, 5, kind)


def test_a_follower_holds_each_day_to_the_close_of_the_last(sealed_file):
    with open_store(sealed_file) as store, unguarded(sealed_file) as sql:
        changed = """replace(opening_state, '"counter":', '"counter":1')"""
        sql(f"UPDATE days SET opening_state = {changed} WHERE day = ?", WEDNESDAY)
        rechain(sql, WEDNESDAY)
        with pytest.raises(Departure, match=f"does not open from the close of {TUESDAY}"):
            replayed(Follower(store, MONDAY))
        for table in RECORD_TABLES:
            sql(f"DELETE FROM {table} WHERE day = ?", TUESDAY)
        with pytest.raises(Departure, match=f"{TUESDAY}, is missing"):
            replayed(Follower(store, MONDAY))


def test_only_a_thorough_follower_minds_a_forged_checkpoint(long_original, tmp_path):
    with connected(copy := shutil.copy(long_original, tmp_path)) as sql, open_store(copy) as store:
        sql("INSERT INTO checkpoints VALUES (?, 7, ?, '{}', '[]')", MONDAY, digest("{}"))
        assert Follower(store).step() == 1000
        with pytest.raises(Departure, match="checkpoint at seq 7 is forged"):
            Follower(store, thorough=True).step()


def test_a_follower_goes_on_after_the_database_was_down(sealed_file, monkeypatch):
    def down(*_):
        raise StoreError("down")

    with open_store(sealed_file) as store:
        follower = Follower(store, MONDAY)
        follower.step(20)
        with monkeypatch.context() as patch, pytest.raises(StoreError):
            patch.setattr(store, "pages", down)
            follower.step()
        assert (replayed(follower), follower.day, follower.seq) == (16, WEDNESDAY, 8)


def test_verify_follow_goes_from_day_to_day_and_exits_1_when_a_row_changes(tmp_path, monkeypatch):
    store = recorded(tmp_path / "s.db", FIRST_DAY[:-1])

    def go_on():
        with open_store(store, "write") as opened:
            record(opened, HISTORY, extend=True)

    def tamper():
        with unguarded(store) as sql:
            sql(f"{FORGE} AND seq = 5")

    meanwhile = iter([go_on, tamper])
    monkeypatch.setattr("exchange.cli.verify.sleep", lambda _: next(meanwhile)())
    monkeypatch.setattr("exchange.cli.verify._BETWEEN_REPORTS_S", 0)
    done = boxreplay("verify", "--follow", "--json", "--store", store)
    *progress, end = map(json.loads, done.stdout.splitlines())
    points = [(each["date"], each["commands"]) for each in progress]
    assert points == [(MONDAY, 19), (MONDAY, 20), (TUESDAY, 8), (WEDNESDAY, 8)]
    assert (done.returncode, end["days"][0]["date"], end["days"][0]["first_bad_seq"]) == (1, TUESDAY, 5)


def test_what_cannot_be_followed_is_refused(bundles, sealed_file, public_key):
    assert "never grow" in refused("verify", "--follow", bundles[0])
    assert "--public-key" in refused("verify", "--follow", "--store", sealed_file, "--public-key", public_key)


@pytest.mark.parametrize("command", ["verify", "audit", "surveil"])
def test_a_follower_outlasts_an_outage_and_notices_what_changed_in_it(
    postgres, postgres_url, monkeypatch, command
):
    database = recorded(postgres_url, HISTORY).split("/")[3].partition("?")[0]
    with unguarded(postgres_url) as sql:

        def go_down():
            postgres.execute(f"ALTER DATABASE {database} ALLOW_CONNECTIONS false")
            others = "FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
            sql(f"SELECT pg_terminate_backend(pid, 10000) {others}")

        def come_back():
            sql(f"{FORGE} AND seq = 5")
            postgres.execute(f"ALTER DATABASE {database} ALLOW_CONNECTIONS true")

        meanwhile = iter([go_down, come_back])
        clock = SimpleNamespace(monotonic=time.monotonic, sleep=lambda _: next(meanwhile)())
        monkeypatch.setattr(following, "time", clock)
        monkeypatch.setattr("exchange.cli.verify.sleep", clock.sleep)
        done = boxreplay(command, TUESDAY, "--follow", "--store", postgres_url)
    assert done.returncode == 1 and "seq 5" in done.stdout + done.stderr
    assert "cannot be read" in done.stderr and "is back" in done.stderr
