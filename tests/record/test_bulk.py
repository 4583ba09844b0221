"""Rows written in bulk arrive whole and in order, however they fall into statements."""

import pytest

from events.errors import StoreError
from events.record.databases import bulk_insert
from events.record.store import open_store


@pytest.fixture
def store(location):
    with open_store(location, "create") as opened:
        with opened.writing() as connection:
            connection.exec_driver_sql("CREATE TABLE pairs (name BIGINT PRIMARY KEY, number BIGINT NOT NULL)")
        yield opened


def write(store, rows, ending=""):
    insert = bulk_insert.Insert("pairs", "(?, ?)", ending, is_sqlite=store.is_sqlite)
    with store.writing() as connection:
        bulk_insert.run(connection, insert.of(iter(rows), len(rows)))


def held(store):
    with store.reading() as connection:
        return dict(map(tuple, connection.exec_driver_sql("SELECT * FROM pairs")))


# With two columns, SQLite's statements take 499, 16 and 1 rows.
@pytest.mark.parametrize("count", [0, 1, 15, 16, 17, 498, 499, 500, 499 * 2 + 16 * 3 + 5])
def test_every_row_arrives_and_the_last_with_a_key_wins(store, count):
    rows = [(number // 3, number) for number in range(count)]
    write(store, rows, bulk_insert.overwriting(["name"], ["number"]))
    assert held(store) == dict(rows)


def test_an_error_within_a_statement_leaves_none_of_its_rows(store):
    with pytest.raises(StoreError):
        write(store, [(min(number, 520), number) for number in range(600)])
    assert held(store) == {}


def test_sqlite_keeps_temporary_data_in_memory_only_while_it_writes(tmp_path):
    with open_store(tmp_path / "s.db", "create") as store:
        with store.writing() as connection:
            assert connection.exec_driver_sql("PRAGMA temp_store").scalar() == 2
            driver = connection.connection.driver_connection
        assert driver.execute("PRAGMA temp_store").fetchone() == (0,)
