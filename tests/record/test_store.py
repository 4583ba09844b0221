"""The contract of a store, on SQLite and on PostgreSQL."""

import threading

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import inspect

from events.errors import StoreError
from events.record import schema, tables
from events.record.databases import lease
from events.record.store import open_store
from events.record.writer import open_writer
from exchange.evidence.verifying.days import verify
from exchange.fix import tables as gateway
from exchange.recording.sequencer import Sequencer
from projections.sql import tables as projections
from tests.record.support import (
    DAYS,
    FIRST_DAY,
    HISTORY,
    MONDAY,
    as_file,
    connected,
    dump,
    rechain,
    recorded,
    refused,
    succeed,
    unguarded,
)
from tests.support.cli import boxreplay_process
from tests.support.days import commands


def test_migrations_make_exactly_the_tables_that_are_declared(location):
    declared = [tables.metadata, lease.metadata, projections.metadata, gateway.metadata]
    with open_store(location, "create") as store, store.reading() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": schema.VERSION_TABLE})
        assert compare_metadata(context, declared) == []
        # Alembic does not compare keys.
        for table in (table for each in declared for table in each.tables.values()):
            made = inspect(connection).get_pk_constraint(table.name)["constrained_columns"]
            assert made == table.primary_key.columns.keys()


def test_an_older_schema_is_read_as_it_is_and_upgraded_by_a_writer(unsealed):
    with connected(unsealed) as sql:
        for name in [*projections.metadata.tables, *gateway.metadata.tables, "lease", "archived_days"]:
            sql(f"DROP TABLE {name}")
        sql(
            "DROP TRIGGER records_archived_only ON records"
            if "://" in unsealed
            else "DROP TRIGGER records_no_delete"
        )
        sql("UPDATE boxreplay_version SET version_num = '0001'")
        succeed("verify", "--all", "--store", unsealed)
        assert sql("SELECT * FROM boxreplay_version") == [("0001",)]
        open_store(unsealed, "write").close()
        assert sql("SELECT * FROM boxreplay_version") == [(schema.known_revisions()[-1],)]


def test_the_record_is_append_only(sealed):
    with open_store(sealed, "write") as store, open_writer(store) as writer:
        writer.set_aside(MONDAY, 1, b"{}", "an error")
    before = dump(sealed)
    with connected(sealed) as sql:
        for table in ("days", "records", "seals", "set_aside"):
            sneaky = f"TRUNCATE {table}" if "://" in sealed else f"REPLACE INTO {table} SELECT * FROM {table}"
            for statement in (f"UPDATE {table} SET day = day", f"DELETE FROM {table}", sneaky):
                with pytest.raises(Exception, match=f"{table} is append-only"):
                    sql(statement)
    assert dump(sealed) == before


def test_both_databases_hold_the_same_bytes_hashed_as_documented(sealed, originals):
    with unguarded(sealed) as sql:
        sql("UPDATE records SET hash = ''")
        for day in DAYS:
            rechain(sql, day)
    assert dump(sealed) == dump(originals / "sealed.db")


def test_a_second_writer_is_refused_until_the_first_has_gone(location):
    with open_store(location, "create") as store, open_writer(store):
        assert "another writer" in refused("record", "--store", location, stdin=as_file(FIRST_DAY))
    assert "recorded" in succeed("record", "--store", location, stdin=as_file(FIRST_DAY))


def test_a_second_writer_in_another_process_is_refused(tmp_path):
    with open_store(tmp_path / "s.db", "create") as store, open_writer(store):
        done = boxreplay_process("record", "--store", tmp_path / "s.db", input=as_file(FIRST_DAY).decode())
    assert (done.returncode, "another writer" in done.stderr) == (2, True)


def test_of_two_writers_past_the_lock_only_one_extends_the_chain(location):
    tick, tock = commands("advance_time 5\nadvance_time 6")
    with open_store(recorded(location, FIRST_DAY[:-1]), "write") as store, open_writer(store) as writer:
        first, second = Sequencer(writer), Sequencer(writer)
        first.submit(tick)
        second.submit(tock)
        first.commit()
        with pytest.raises(StoreError, match="another writer has changed"):
            second.commit()
        assert [entry[1] for entry in store.entries(MONDAY)] == [*FIRST_DAY[:-1], tick]


def test_a_reader_that_follows_a_live_writer_skips_nothing(location):
    ticks = commands("advance_time 5") * 300
    recorded(location, FIRST_DAY[:-1])
    caught_up = threading.Semaphore(0)

    def write():
        with open_store(location, "write") as store, open_writer(store) as writer:
            sequencer = Sequencer(writer)
            for number, tick in enumerate(ticks, 1):
                sequencer.submit(tick)
                if not number % 3:
                    sequencer.commit()
                # So that on any machine the reader looks many times while the day grows.
                if not number % 30:
                    caught_up.acquire(timeout=60)

    writing, seen = threading.Thread(target=write), []
    writing.start()
    with open_store(location) as store:
        while True:
            live = writing.is_alive()
            if rows := [row[0] for row in store.rows(MONDAY, len(seen) + 1)]:
                seen += rows
                assert verify(store).ok
                caught_up.release()
            if not live:
                break
            writing.join(0.002)
    assert seen == list(range(1, len(FIRST_DAY) + len(ticks)))


def test_a_store_opened_for_reading_cannot_be_written(unsealed):
    with open_store(unsealed) as store:
        with pytest.raises(StoreError, match="reading only"), open_writer(store):
            pass
        with pytest.raises(StoreError, match=r"read-?only"), store.reading() as connection:
            connection.exec_driver_sql("DELETE FROM heads")


def test_commits_are_durable_even_where_the_server_says_otherwise(postgres_url, tmp_path):
    lax = f"{postgres_url}&options=-csynchronous_commit%3Doff"
    with open_store(lax, "create") as store, store.writing() as connection:
        assert connection.exec_driver_sql("SHOW synchronous_commit").scalar() == "on"
    with open_store(tmp_path / "s.db", "create") as store, store.writing() as connection:
        settings = [
            connection.exec_driver_sql(f"PRAGMA {name}").scalar() for name in ("synchronous", "journal_mode")
        ]
    assert settings == [2, "wal"]


def test_each_postgresql_schema_is_a_store_of_its_own(postgres_url):
    with connected(postgres_url) as sql:
        sql("CREATE SCHEMA second")
    second = f"{postgres_url}&options=-csearch_path%3Dsecond"
    with open_store(recorded(postgres_url, FIRST_DAY), "write") as first, open_writer(first):
        with open_store(recorded(second, HISTORY)) as store:
            assert store.days() == list(DAYS)
        assert first.days() == [MONDAY]
