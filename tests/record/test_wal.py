"""Only the holder of the writer's lock checkpoints an SQLite store, and the log stays short all the same."""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from events.record.databases import wal
from events.record.databases.locks import file_lock
from events.record.store import open_store
from events.record.writer import open_writer
from tests.live.running import eventually
from tests.record.support import DAYS, HISTORY, recorded, refused

LONG = 2**19


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(wal, "LONG_BYTES", LONG)
    with open_store(tmp_path / "s.db", "create") as store, store.writing() as connection:
        connection.exec_driver_sql("CREATE TABLE filler (bytes)")
    return tmp_path / "s.db"


def fill(store, size):
    with store.writing() as connection:
        connection.exec_driver_sql(f"INSERT INTO filler VALUES (zeroblob({size}))")


def filled(path):
    with open_store(path) as store, store.reading() as connection:
        return connection.exec_driver_sql("SELECT sum(length(bytes)) FROM filler").scalar()


def log_of(path):
    return Path(f"{path}-wal")


def test_without_the_lock_nobody_checkpoints_not_even_in_closing(path):
    size = path.stat().st_size
    with file_lock(path, wait_s=0):
        with open_store(path, "write") as store:
            # Past SQLite's own threshold too.
            fill(store, 9_000_000)
        assert filled(path) == 9_000_000 and path.stat().st_size == size
    assert filled(path) == 9_000_000 < path.stat().st_size
    assert sorted(os.listdir(path.parent)) == ["s.db", "s.db-lock"]


def test_with_no_writer_the_others_borrow_its_lock_to_keep_the_log_short(path):
    with open_store(path, "write") as store:
        for _ in range(20):
            fill(store, LONG // 4)
            assert log_of(path).stat().st_size <= LONG
    assert filled(path) == 5 * LONG


def test_an_idle_writer_trims_what_others_have_written(path):
    with open_store(path, "write") as store, open_writer(store), open_store(path, "write") as projector:
        for _ in range(3):
            fill(projector, 2 * LONG)
            eventually(lambda: log_of(path).stat().st_size <= LONG)
    assert filled(path) == 6 * LONG


def test_a_long_reader_delays_the_trim_and_no_more(path):
    with open_store(path, "write") as store:
        with store.reading() as reader:
            reader.exec_driver_sql("SELECT count(*) FROM filler").scalar()
            fill(store, 2 * LONG)
            assert log_of(path).stat().st_size > LONG
        fill(store, 3 * LONG)
        assert log_of(path).stat().st_size <= LONG


def test_a_connection_checkpoints_only_while_it_is_the_writers(path):
    def settings(connection):
        return [
            connection.exec_driver_sql(f"PRAGMA {name}").scalar() for name in ("wal_autocheckpoint", "fullfsync")
        ]

    with open_store(path, "write") as store:
        with open_writer(store) as writer, writer.transaction() as connection:
            assert settings(connection) == [1000, 1]
        with store.reading() as first, store.reading() as second:
            assert settings(first) == settings(second) == [0, 1]


@pytest.mark.parametrize("sides", [["-wal"], ["-wal", "-shm"]])
def test_a_read_only_copy_is_read_with_its_log_and_left_as_it_was(path, tmp_path, sides):
    (archive := tmp_path / "archive").mkdir()
    with closing(sqlite3.connect(path)) as reader:
        reader.execute("SELECT * FROM days").fetchall()
        recorded(path, HISTORY)
        for side in ["", *sides]:
            Path(shutil.copy(f"{path}{side}", archive)).chmod(0o444)
    before = {file: file.read_bytes() for file in archive.iterdir()}
    assert before[archive / "s.db-wal"]
    with open_store(archive / "s.db") as store, store.reading():
        assert store.days() == list(DAYS)
    assert {file: file.read_bytes() for file in archive.iterdir()} == before


def test_an_sqlite_that_is_too_old_is_named(path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 29, 0))
    for command in ("days", "record"):
        assert "needs 3.30 or later" in refused(command, "--store", path)
