"""Whatever stops `record`, the store verifies, holds all that was committed, and a second run finishes the job."""

import os
import resource
import shutil
import signal
import threading
from itertools import count
from random import Random

import pytest
from sqlalchemy import Engine, event

from events.errors import StoreError
from events.record.store import open_store
from exchange.evidence.verifying.days import verify
from exchange.recording import files
from tests.record.support import HISTORY, RECORD_TABLES, as_file, dump, in_child, recorded, unguarded
from tests.support.bulk import around_bulk_statements
from tests.support.cli import boxreplay
from tests.support.dense import dense_days


@pytest.fixture(autouse=True)
def _small_groups(monkeypatch):
    monkeypatch.setattr(files, "GROUP_ROWS", 3)


def record_watched(location, at_each_step, on_commit=None):
    """A step is the moment before or after a statement, or before a commit."""

    def step(*_):
        # The writer's chores run on a clock, in a thread of their own.
        if threading.current_thread() is threading.main_thread():
            at_each_step()

    moments = ("before_cursor_execute", "after_cursor_execute", "commit")
    for moment in moments:
        event.listen(Engine, moment, step)
    try:
        with around_bulk_statements(step), open_store(location, "create") as store:
            list(files.record_numbered(store, enumerate(HISTORY), None, on_commit=on_commit))
    finally:
        for moment in moments:
            event.remove(Engine, moment, step)


def check_and_finish(location, history, expected):
    """Returns how many rows had been committed."""
    with open_store(location, "create") as store:
        assert verify(store).ok
        rows = dump(location)["records"]
        assert rows == expected["records"][: len(rows)]
        files.record(store, history)
    assert dump(location) == expected
    return len(rows)


def killed_at(point, location):
    """Returns how many commits had been reported by then."""
    reports, report = os.pipe()
    steps = count()

    def die_at_the_point():
        if next(steps) == point:
            os.kill(os.getpid(), signal.SIGKILL)

    ended = in_child(lambda: record_watched(location, die_at_the_point, lambda *_: os.write(report, b".")))
    assert ended == -signal.SIGKILL
    os.close(report)
    with open(reports, "rb") as stream:
        return len(stream.read())


def empty(location):
    with unguarded(location) as sql:
        for table in RECORD_TABLES:
            sql(f"DELETE FROM {table}")


def test_kill_9_at_seeded_points(location, originals):
    """A hundred points on SQLite, and twenty on PostgreSQL."""
    expected, steps, reached = dump(originals / "unsealed.db"), count(), set()
    # A store's first writer takes a step more than the rest.
    record_watched(location, lambda: None)
    empty(location)
    commits = [0]
    record_watched(location, lambda: next(steps), lambda *_: commits.append(len(dump(location)["records"])))
    for point in Random(5).sample(range(next(steps)), 20 if "://" in location else 100):
        empty(location)
        reported = killed_at(point, location)
        held = check_and_finish(location, HISTORY, expected)
        assert held == commits[reported]
        reached.add(held)
    assert len(reached) > 5


@pytest.mark.parametrize("point", [5, 60])
def test_kill_9_while_the_store_is_being_made(location, originals, point):
    assert killed_at(point, location) == 0
    assert check_and_finish(location, HISTORY, dump(originals / "unsealed.db")) == 0


def without_room(room, *args, **options):
    """Whether the command exits 2 with one line, when no file can grow past `room` bytes."""

    def work():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
        done = boxreplay(*args, **options)
        return done.returncode if done.stderr.count("\n") == 1 else 98

    return in_child(work) == 2


def test_a_full_disk_under_the_spool_or_the_store(tmp_path):
    history = dense_days(2, 150, 2)
    expected, held = dump(recorded(tmp_path / "whole.db", history)), []
    for room in (40_000, 400_000, 1_500_000):
        open_store(store := tmp_path / f"{room}.db", "create").close()
        assert without_room(room, "record", "--store", store, stdin=as_file(history))
        held.append(check_and_finish(store, history, expected))
    assert 0 == held[0] < held[1] < held[2] < len(history)


def test_a_full_disk_leaves_no_half_of_a_store_a_key_or_a_bundle(tmp_path, bundles, originals):
    store = shutil.copy(originals / "sealed.db", tmp_path)
    (out := tmp_path / "out").mkdir()
    (out / "day.zip").write_bytes(b"PK, an earlier export")
    with open_store(store):
        assert without_room(1000, "export", "2013-04-15", "-o", out / "day.zip", "--store", store)
    assert without_room(50, "keygen", out / "key")
    assert without_room(1000, "log", bundles[0])
    assert without_room(50_000, "record", "--store", out / "s.db", stdin=as_file(HISTORY))
    assert {path.name: path.read_bytes() for path in out.iterdir() if path.name != "s.db-lock"} == {
        "day.zip": b"PK, an earlier export"
    }


def test_a_dropped_postgresql_connection(postgres, postgres_url, originals):
    expected, steps, stopped = dump(originals / "unsealed.db"), count(), 0
    recorded(postgres_url, [])
    record_watched(postgres_url, lambda: next(steps))
    for point in Random(6).sample(range(next(steps)), 8):
        empty(postgres_url)
        steps = count()
        try:
            record_watched(postgres_url, lambda: next(steps) == point and postgres.drop_connections())  # noqa: B023
        except StoreError:
            stopped += 1
        check_and_finish(postgres_url, HISTORY, expected)
    assert stopped > 4
