"""Every way of changing a stored day, and what `verify` says of it."""

import shutil
from contextlib import suppress

import pytest
import typer

from events.errors import StoreError
from events.record import tables
from events.record.store import open_store
from exchange.cli.replay import state
from exchange.cli.verify import print_verdict
from exchange.core import reducer
from exchange.evidence.sealing import seal_day
from exchange.evidence.verifying.days import verify
from projections.cli import record as reading
from tests.record.support import (
    DAYS,
    MONDAY,
    RECORD_TABLES,
    TUESDAY,
    WEDNESDAY,
    faults,
    rechain,
    succeed,
    unguarded,
    verified,
)
from tests.support.cli import boxreplay
from tests.support.days import commands

TUESDAYS = f"day = '{TUESDAY}'"
FORGE_A_TRADE = """UPDATE records SET events = replace(events, '"price":210', '"price":205') WHERE seq = 5"""
# Each is caught by the record alone, with this first bad seq.
CRUDE = {
    "a row deleted": (["DELETE FROM records WHERE seq = 4"], 4),
    "the first row deleted": (["DELETE FROM records WHERE seq = 1"], 1),
    "all rows deleted": (["DELETE FROM records WHERE seq > 0"], 1),
    "the tail cut off": (["DELETE FROM records WHERE seq > 6"], 7),
    "a row appended": (
        ["INSERT INTO records SELECT day, 9, at, command, events, hash FROM records WHERE seq = 8"],
        9,
    ),
    "a row put first": (
        ["INSERT INTO records SELECT day, 0, at, command, events, hash FROM records WHERE seq = 8"],
        0,
    ),
    "a row inserted": (
        [
            "UPDATE records SET seq = seq + 100 WHERE seq > 4",
            "UPDATE records SET seq = seq - 99 WHERE seq > 100",
            "INSERT INTO records SELECT day, 5, at, command, events, hash FROM records WHERE seq = 4",
        ],
        5,
    ),
    "two rows swapped": (
        [
            "UPDATE records SET seq = seq + 100 WHERE seq IN (4, 5)",
            "UPDATE records SET seq = 109 - seq WHERE seq > 100",
        ],
        4,
    ),
    "an event changed": ([FORGE_A_TRADE], 5),
    "the opening state changed": (
        ["""UPDATE days SET opening_state = replace(opening_state, '"qty":20', '"qty":21') WHERE true"""],
        1,
    ),
    "the head moved back": (["UPDATE heads SET seq = 6 WHERE true"], 7),
    "the head deleted": (["DELETE FROM heads WHERE true"], None),
    "the header deleted": (["DELETE FROM days WHERE true"], None),
}
# With the day then chained anew: what a seal says of it, and what is left without a seal or a next day.
THOROUGH = {
    "the tail cut off": ("DELETE FROM records WHERE seq > 6", ("altered", 7), None),
    "a command changed": (
        "UPDATE records SET command = replace(command, '203', '204') WHERE seq = 6",
        ("altered", None),
        None,
    ),
    "events forged": (FORGE_A_TRADE, ("altered", 5), ("diverged", 5)),
    "the opening state changed": (
        """UPDATE days SET opening_state = replace(opening_state, '"counter":', '"counter":1') WHERE true""",
        ("altered", None),
        ("altered", None),
    ),
}


def on(day, statement):
    return f"{statement} AND day = '{day}'"


def found(location, days=None, **options):
    with open_store(location) as store:
        result = verify(store, days, **options)
    return {day.date: (day.fault.kind, day.first_bad_seq) for day in result.days if not day.ok}


def tamperings(location):
    """Yields a function that runs SQL on the store as it first was."""
    with unguarded(location) as sql:
        for table in RECORD_TABLES:
            sql(f"CREATE TEMPORARY TABLE kept_{table} AS SELECT * FROM {table}")
        while True:
            yield sql
            for table in RECORD_TABLES:
                sql(f"DELETE FROM {table}")
                sql(f"INSERT INTO {table} SELECT * FROM kept_{table}")


def test_crude_changes_are_caught_at_their_seq(unsealed):
    assert found(unsealed) == {}
    for (name, (statements, seq)), sql in zip(CRUDE.items(), tamperings(unsealed), strict=False):
        for statement in statements:
            sql(on(TUESDAY, statement))
        assert found(unsealed) == {TUESDAY: ("altered", seq)}, name


def test_any_one_column_of_any_row_changed(unsealed):
    changes = [(column, seq) for column in tables.records.columns for seq in range(1, 9)]
    for (column, seq), sql in zip(changes, tamperings(unsealed), strict=False):
        change = "+ 1000" if column.type.python_type is int else "|| ' '"
        sql(f"UPDATE records SET {column.name} = {column.name} {change} WHERE {TUESDAYS} AND seq = {seq}")
        assert found(unsealed, [TUESDAY]) == {TUESDAY: ("altered", seq)}, column


def test_any_one_column_of_a_header_head_or_seal_changed(sealed):
    columns = [column for table in (tables.days, tables.heads, tables.seals) for column in table.columns]
    changes = [(column, day) for column in columns for day in (MONDAY, WEDNESDAY)]
    for (column, day), sql in zip(changes, tamperings(sealed), strict=False):
        name, is_number = column.name, column.type.python_type is int
        value = f"coalesce({name} + 1, 99)" if is_number else f"coalesce({name} || ' ', '')"
        sql(f"UPDATE {column.table} SET {name} = {value} WHERE day = ?", day)
        assert day in map(str.strip, found(sealed)), column


def test_a_day_chained_anew_is_caught_by_its_seal(sealed):
    for (name, (statement, fault, _)), sql in zip(THOROUGH.items(), tamperings(sealed), strict=False):
        sql(on(WEDNESDAY, statement))
        rechain(sql, WEDNESDAY)
        assert found(sealed) == found(sealed, [WEDNESDAY]) == {WEDNESDAY: fault}, name


def test_a_day_chained_anew_is_caught_by_the_next_but_the_last_day_only_in_part(unsealed):
    changes = [(day, *change) for day in (TUESDAY, WEDNESDAY) for change in THOROUGH.values()]
    for (day, statement, _, fault), sql in zip(changes, tamperings(unsealed), strict=False):
        sql(on(day, statement))
        rechain(sql, day)
        if day == TUESDAY:
            assert found(unsealed, [TUESDAY])[TUESDAY][0] == "altered", statement
        else:
            assert found(unsealed).get(WEDNESDAY) == fault, statement


def test_a_first_day_must_open_from_an_empty_exchange(sealed_file):
    with unguarded(sealed_file) as sql:
        sql("DELETE FROM seals")
        sql(on(MONDAY, THOROUGH["the opening state changed"][0]))
        rechain(sql, MONDAY)
    assert found(sealed_file, [MONDAY]) == {MONDAY: ("altered", 1)}


def test_a_forger_who_drops_the_seal_or_makes_another_is_caught_by_the_key(sealed, originals, public_key):
    with unguarded(sealed) as sql:
        sql(on(WEDNESDAY, THOROUGH["a command changed"][0]))
        sql(on(WEDNESDAY, "DELETE FROM seals WHERE true"))
        rechain(sql, WEDNESDAY)
    assert faults("--all", "--store", sealed, "--public-key", public_key) == {WEDNESDAY: ("untrusted", None)}
    with open_store(sealed, "write") as store:
        seal_day(store, WEDNESDAY, originals / "other")
    assert faults("--all", "--store", sealed) == {}
    day = verified(WEDNESDAY, "--store", sealed, "--public-key", public_key)[WEDNESDAY]
    assert (day["ok"], day["seal"]["status"]) == (False, "other_key")
    assert faults("--store", sealed, "--public-key", public_key, "--public-key", originals / "other.pub") == {}


def test_the_seal_of_another_day_does_not_do(sealed_file):
    with unguarded(sealed_file) as sql:
        sql(f"DELETE FROM seals WHERE {TUESDAYS}")
        sql("UPDATE seals SET day = ? WHERE day = ?", TUESDAY, WEDNESDAY)
    assert verified("--store", sealed_file)[TUESDAY]["fault"]["detail"] == f"its seal is that of {WEDNESDAY}"


def test_a_day_removed(sealed):
    expected = [{TUESDAY: ("incomplete", None)}, {WEDNESDAY: ("incomplete", None)}, {}]
    for day, fault, sql in zip(DAYS, expected, tamperings(sealed), strict=False):
        for table in RECORD_TABLES:
            sql(f"DELETE FROM {table} WHERE day = ?", day)
        assert found(sealed) == fault
        if fault:
            assert (
                f"the day before it, {day}, is missing" in boxreplay("verify", "--all", "--store", sealed).stdout
            )
            assert found(sealed, fault) == {}


def test_any_trace_of_a_removed_last_day_shows(sealed):
    for spared, sql in zip(("days", "records", "heads", "seals"), tamperings(sealed), strict=False):
        for table in set(RECORD_TABLES) - {spared}:
            sql(f"DELETE FROM {table} WHERE day = ?", WEDNESDAY)
        assert found(sealed) == {WEDNESDAY: ("altered", None)}, spared


def test_an_altered_row_is_shown_beside_its_replay(sealed_file):
    with unguarded(sealed_file) as sql:
        sql(on(TUESDAY, FORGE_A_TRADE))
    done = boxreplay("verify", TUESDAY, "--store", sealed_file)
    assert f"{TUESDAY}: FAILED at seq 5. The record was altered" in done.stdout
    assert "Proved" not in done.stdout
    (trade,) = [line for line in done.stdout.splitlines() if " trade " in line]
    assert trade.startswith("!")
    assert trade.index("price=2.05") < trade.index("price=2.10")


@pytest.mark.parametrize("behaviour", [lambda state, command: None, lambda state, command: 1 / 0])
def test_changed_code_is_told_from_an_altered_record(sealed_file, public_key, monkeypatch, behaviour):
    monkeypatch.setitem(reducer.HANDLERS, type(commands("cancel_order 0 ofp low")[0]), behaviour)
    trusting = boxreplay("verify", TUESDAY, "--store", sealed_file, "--public-key", public_key).stdout
    assert "FAILED at seq 7. The chain is whole, and the code now behaves differently" in trusting
    assert "order_cancelled" in trusting
    assert "forged" not in trusting
    assert "forged" in boxreplay("verify", TUESDAY, "--store", sealed_file).stdout
    with unguarded(sealed_file) as sql:
        sql(on(TUESDAY, "DELETE FROM records WHERE seq = 8"))
    assert found(sealed_file, [TUESDAY]) == {TUESDAY: ("altered", 7)}


def test_a_final_state_other_than_the_sealed_one_fails(sealed_file, monkeypatch):
    kind = type(commands("close_market 0")[0])
    close = reducer.HANDLERS[kind]
    monkeypatch.setitem(reducer.HANDLERS, kind, lambda state, command: (close(state, command), state.next_place()))
    assert found(sealed_file, [WEDNESDAY]) == {WEDNESDAY: ("diverged", None)}


@pytest.mark.parametrize(
    "junk", ["NULL", "7.5", "CAST(x'ff1b5b' AS TEXT)", "CAST({} AS BLOB)", "-9223372036854775808"]
)
def test_junk_in_any_column_fails_verification_and_gives_no_traceback(originals, tmp_path, junk):
    store = str(shutil.copy(originals / "sealed.db", tmp_path))
    with unguarded(store) as sql:
        for table in RECORD_TABLES:
            # A copy has no NOT NULL.
            sql(f"CREATE TABLE loose AS SELECT * FROM {table}")
            sql(f"DROP TABLE {table}")
            sql(f"ALTER TABLE loose RENAME TO {table}")
    columns = [
        each for table in (tables.days, tables.records, tables.heads, tables.seals) for each in table.columns
    ]
    columns = [each for each in columns if not (junk == "NULL" or "BLOB" in junk) or "planned" not in each.name]
    for column, sql in zip(columns, tamperings(store), strict=False):
        row = "AND seq = 8" if column.table is tables.records else ""
        sql(f"UPDATE {column.table} SET {column.name} = {junk.format(column.name)} WHERE {TUESDAYS} {row}")
        with open_store(store) as opened:
            result = verify(opened)
            assert {tuple(map(type, row)) for row in opened.rows(TUESDAY)} == {(int, int, bytes, bytes, bytes)}
        assert not result.ok, column
        print_verdict(result)
        with suppress(typer.Exit):
            reading.days(store)
        for command in (reading.log, state):
            with suppress(StoreError):
                command(TUESDAY, store)


def test_the_projection_tables_are_disclaimed_until_they_are_compared(sealed_file, bundles):
    def on_tables(claims, *args):
        return [each for each in verified(*args)[TUESDAY][claims] if "projection" in each]

    store = "--store", sealed_file
    assert on_tables("not_proved", *store) == []
    assert "not been projected" in on_tables("not_proved", *store, "--projections")[0]
    succeed("project", *store)
    assert "--projections" in on_tables("not_proved", *store)[0]
    assert on_tables("not_proved", bundles[1], "--projections") == []
    boxreplay("project", *store)
    assert (
        len(on_tables("proved", *store, "--projections")),
        on_tables("not_proved", *store, "--projections"),
    ) == (1, [])
    with unguarded(sealed_file) as sql:
        sql(f"UPDATE trades SET qty = 7777 WHERE {TUESDAYS}")
    assert (faults(*store), faults(*store, "--projections")) == ({}, {TUESDAY: ("altered", None)})
    assert "7777" in boxreplay("verify", *store, "--projections").stdout
