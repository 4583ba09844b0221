"""Rebuilding a day's tables finds any edit to them, and large work is saved in short transactions."""

import lzma
import shutil
import sqlite3
from contextlib import closing

import pytest
from sqlalchemy import event, text

from events.record.store import open_store
from events.record.writer import open_writer
from projections.sql import folding, projector, tables
from projections.sql.projector import catch_up, forget
from projections.sql.proving import check_projections
from tests.compliance.support import SEED_WITH_EVERYTHING, dump, select, succeed
from tests.support.cli import ROOT, boxreplay
from tests.support.days import day
from tests.support.dense_mechanisms import mechanism_days
from tests.support.stores import recorded

TRADE = "new_order 1 bd1 s sell 5 2.10\nnew_order 2 ofp b buy 3 2.10"


def differences(location):
    with open_store(location) as store:
        return [each for date in store.days() for each in check_projections(store, date)[1]]


def edit(location, *statements):
    with open_store(location, "write") as store, store.writing() as connection:
        for sql in statements:
            connection.execute(text(sql))


def test_an_edit_to_any_table_is_found(location):
    succeed("project", "--store", recorded(location, mechanism_days(SEED_WITH_EVERYTHING, 600, days=2)))
    assert differences(location) == []
    edited = [table for table in tables.metadata.tables.values() if table is not tables.projected_days]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("projections.sql.proving._TOLD", 10**6)
        for table in edited:
            last = list(table.c)[-1]
            value = (
                f"coalesce({last.name}, '') || 'x'"
                if last.type.python_type is str
                else f"coalesce({last.name}, 0) + 1"
            )
            edit(location, f"UPDATE {table.name} SET {last.name} = {value}")
        assert {each.split()[0] for each in differences(location)} == {table.name for table in edited}


@pytest.mark.parametrize(
    ("sql", "told"),
    [
        ("UPDATE trades SET qty = 7777", "trades (seq 19, event_no 2) has qty 7777, where the record gives 3"),
        ("UPDATE trades SET price = 2.1000001", "has price 2.1000001, where the record gives 2.10"),
        ("UPDATE trades SET seq = 'x'", "trades lacks a row that the record gives (seq 19, event_no 2)"),
        ("DELETE FROM order_events WHERE event = 'trade'", "order_events lacks a row"),
        ("INSERT INTO appointments VALUES ('2013-04-15', 'X', 'Y')", "has a row that the record does not give"),
        ("INSERT INTO appointments VALUES ('2013-04-19', 'X', 'Y')", "2013-04-19, which is no day of the record"),
        ("DELETE FROM projected_days", "orders has a row that the record does not give"),
        ("UPDATE projected_days SET seq = 18", "where the record gives"),
        ("UPDATE projected_days SET seq = 99", "projected_days (2013-04-15) has seq 99"),
        ("UPDATE projected_days SET seq = 'x'", "orders has a row"),
        ("UPDATE orders SET account = CAST(x'ff' AS TEXT)", "cannot be read"),
        ("DROP TABLE corrections", "the table corrections is gone"),
        ("UPDATE orders SET account = hex(zeroblob(500000))", "has account 0000"),
    ],
)
def test_each_kind_of_edit_is_told_briefly(small_day, sql, told):
    succeed("project", "--store", store := small_day(TRADE))
    edit(store, sql)
    found = "\n".join(differences(store))
    assert told in found
    assert len(found) < 3000


def test_verify_fails_on_an_edited_table_only_if_asked_and_a_rebuild_mends_it(small_day):
    succeed("project", "--store", store := small_day(TRADE))
    edit(store, "UPDATE trades SET qty = 7777", "INSERT INTO appointments VALUES ('2013-04-19', 'X', 'Y')")
    assert "unproved" in boxreplay("report", "blotter", "--store", store).stderr
    assert [boxreplay("verify", *flag, "--store", store).returncode for flag in ([], ["--projections"])] == [0, 1]
    succeed("project", "--rebuild", "--store", store)
    assert boxreplay("verify", "--projections", "--store", store).returncode == 0


@pytest.mark.parametrize("sql", ["DELETE FROM projected_days", "UPDATE projected_days SET seq = 'x'"])
def test_rows_without_a_sound_position_are_projected_anew(small_day, sql):
    succeed("project", "--store", store := small_day(TRADE))
    edit(store, "UPDATE trades SET qty = 7777", sql)
    assert select(store, "SELECT qty FROM trades") == ["3"]


def test_a_value_of_the_wrong_type_gives_a_report_no_traceback(small_day):
    succeed("project", "--store", store := small_day(TRADE))
    edit(store, "UPDATE trades SET final_price_cents = NULL")
    done = boxreplay("report", "blotter", "--store", store)
    assert (done.returncode, "verify --projections" in done.stderr) == (2, True)


def test_tables_that_the_release_projected_are_proved_as_they_stand(tmp_path):
    path = tmp_path / "released.db"
    with lzma.open(ROOT / "tests/golden/v1-r1-wide/store.sqlite.xz") as packed, open(path, "wb") as out:
        shutil.copyfileobj(packed, out)
    with closing(sqlite3.connect(path)) as connection, connection:
        for table, width in tables.FIRST_WIDTHS.items():
            released = [row[1] for row in connection.execute(f"PRAGMA table_info({table.name})")]
            assert released == table.c.keys()[:width]
        (first,), (second,) = connection.execute("SELECT DISTINCT day FROM trades ORDER BY day LIMIT 2")
        connection.execute("UPDATE trades SET qty = qty + 1 WHERE day = ? AND trade_id = 1", (second,))
    # Before the migration, and after it.
    for mode in ("read", "write"):
        with open_store(path, mode) as store:
            assert check_projections(store, first) == (store.head(first).seq, [])
            assert len(check_projections(store, second)[1]) == 1


def rows_in_each_transaction(store, work):
    counts = []

    def note(connection):
        counts.append(connection.connection.driver_connection.total_changes - begun[0])

    def begin(connection):
        begun[0] = connection.connection.driver_connection.total_changes

    begun = [0]
    event.listen(store.engine, "begin", begin)
    event.listen(store.engine, "commit", note)
    work()
    return counts


DEEP = "\n".join(f"new_order 1 bd1 o{number} buy 1 2.00" for number in range(400)) + "\nclose_market 2"


@pytest.mark.plain_source
def test_a_huge_close_is_saved_in_parts_and_proved_at_each(small_day, tmp_path, monkeypatch):
    whole = recorded(tmp_path / "whole.db", day(f"away_quote 0 5 1.00 3.00 5\n{DEEP}"))
    succeed("project", "--store", whole)
    monkeypatch.setattr(folding, "MOST_OF_A_COMMAND", 90)
    parts = []

    def look(*_):
        ((*_, event_no),) = dump(location, ["projected_days"])["projected_days"]
        parts.append(int(event_no))
        assert differences(location) == []

    with open_store(location := small_day(f"away_quote 0 5 1.00 3.00 5\n{DEEP}"), "write") as store:
        catch_up(store, on_progress=look)
    assert parts == [90, 180, 270, 360, 0]
    assert dump(location) == dump(whole)


def test_beside_a_writer_every_transaction_is_small_even_to_rebuild(small_day, monkeypatch):
    monkeypatch.setattr(projector, "SMALL_BATCH", 50)
    with open_store(small_day(DEEP), "write") as store:
        alone = rows_in_each_transaction(store, lambda: catch_up(store))
        with open_writer(store):
            beside = rows_in_each_transaction(store, lambda: (forget(store), catch_up(store)))
    # An event changes an order and adds to its trail.
    assert max(beside) <= 2 * 62 + 10 < max(alone)


def test_the_proof_of_a_day_costs_the_same_beside_any_number_of_other_days(tmp_path):
    def steps(days):
        dates = (f"2013-03-{number:02}" for number in range(1, days + 1))
        given = [each for date in dates for each in day(f"{TRADE}\nclose_market 3", start=date)]
        store, taken = recorded(tmp_path / f"{days}.db", given), []
        succeed("project", "--store", store)
        with open_store(store) as opened:

            @event.listens_for(opened.engine, "checkout")
            def count(connection, *_):
                connection.set_progress_handler(lambda: taken.append(1), 10)

            assert check_projections(opened, opened.days()[1])[1] == []
        return len(taken)

    assert 0 < steps(20) < 1.2 * steps(3)
