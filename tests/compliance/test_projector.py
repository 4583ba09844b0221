"""Catching up: from any point, on both databases, and only onto the record that was projected."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import inspect, text

from events.record import schema
from events.record.databases.connecting import sqlite_engine
from events.record.store import open_store
from exchange.recording.files import record
from projections.sql import folding, projector
from projections.sql.projector import catch_up
from projections.sql.tables import metadata
from tests.compliance.support import SEED_WITH_EVERYTHING, dump, lines, refused, select, succeed
from tests.support.cli import boxreplay
from tests.support.days import day
from tests.support.dense import dense_days
from tests.support.dense_mechanisms import mechanism_days
from tests.support.stores import recorded

TRADE = "new_order 1 bd1 s sell 5 2.10\nnew_order 2 ofp b buy 3 2.10"


class Stop(Exception):
    pass


def stop(*_):
    raise Stop


def projected(location, commands):
    with open_store(recorded(location, commands), "write") as store:
        catch_up(store)
    return dump(location)


def alter(path, *statements):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(
            "DROP TRIGGER records_no_update; DROP TRIGGER records_no_delete; DROP TRIGGER days_no_delete;"
            + ";".join(statements)
        )


def test_a_fresh_projector_can_take_over_after_any_command(tmp_path):
    commands = mechanism_days(3, 250, days=2)
    with open_store(recorded(tmp_path / "cut.db", commands), "write") as store:
        for _ in commands:
            with pytest.raises(Stop):
                catch_up(store, 1, stop)
        # A batch of one command takes four events, so some commands took several.
        assert catch_up(store, 1) > 0
    assert dump(tmp_path / "cut.db") == projected(tmp_path / "whole.db", commands)


@pytest.mark.parametrize("cache_rows", [0, 1000])
def test_both_databases_give_the_same_tables_in_any_batches(location, tmp_path, monkeypatch, cache_rows):
    commands = mechanism_days(SEED_WITH_EVERYTHING, 600, days=2)
    expected = projected(tmp_path / "whole.db", commands)
    assert all(expected.values())
    monkeypatch.setattr(projector, "CACHE_ROWS", cache_rows)
    with open_store(recorded(location, commands), "write") as store:
        assert catch_up(store, 37) == len(commands)
    assert dump(location) == expected


def test_rebuild_mends_altered_tables(location):
    commands = dense_days(4, 200, days=2)
    expected = projected(location, commands)
    with open_store(location, "write") as store, store.writing() as connection:
        connection.execute(text("UPDATE trades SET qty = qty + 1"))
    assert json.loads(succeed("project", "--store", location, "--json"))["projected"] == 0
    assert json.loads(succeed("project", "--store", location, "--rebuild", "--json"))["projected"] == len(commands)
    assert dump(location) == expected


def test_query_and_report_catch_up_first(location):
    recorded(location, day(TRADE))
    assert select(location, "SELECT sum(qty) FROM trades") == ["3"]
    with open_store(location, "write") as store:
        record(store, day(f"{TRADE}\nnew_order 3 ofp c buy 1 2.10"), extend=True)
    assert lines(location, "report", "day-summary") == ["2013-04-15 3 0 0 2 4 840.00 0 0 0 0 0"]


def test_the_migration_makes_the_declared_tables(location):
    def ours(name, kind, _):
        return kind != "table" or name in metadata.tables

    with open_store(location, "create") as store, store.reading() as connection:
        context = MigrationContext.configure(connection, opts={"include_name": ours})
        assert compare_metadata(context, metadata) == []
        made = inspect(connection)
        for name, table in metadata.tables.items():
            assert [column["name"] for column in made.get_columns(name)] == table.c.keys()
            assert made.get_pk_constraint(name)["constrained_columns"] == table.primary_key.c.keys()


@pytest.mark.parametrize(
    "sql",
    [
        "order_events WHERE day = 'd' AND order_ref = 'o' ORDER BY seq, event_no",
        "orders WHERE order_ref = 'o'",
        "trades WHERE day = 'd' AND series = 's' AND seq <= 9 ORDER BY seq DESC LIMIT 5",
        "nbbo WHERE day = 'd' AND series = 's' AND seq <= 9 ORDER BY seq DESC, event_no DESC LIMIT 1",
    ],
)
def test_sqlite_finds_an_order_or_series_without_reading_the_day(small_day, sql):
    (plan,) = select(small_day(""), f"EXPLAIN QUERY PLAN SELECT * FROM {sql}")
    assert "order_ref=?" in plan or "series=?" in plan


def test_a_day_whose_record_was_replaced_is_projected_anew(tmp_path):
    old, new = tmp_path / "old.db", tmp_path / "new.db"
    projected(old, day(TRADE))
    expected = projected(new, day(TRADE.replace("buy 3", "buy 4")))
    swaps = [f"DELETE FROM {name}; INSERT INTO {name} SELECT * FROM new.{name}" for name in ("records", "heads")]
    alter(old, f"ATTACH '{new}' AS new", *swaps)
    assert "is not the one that was projected" in boxreplay("project", "--store", old).stderr
    assert dump(old) == expected


def test_a_day_that_is_gone_leaves_the_tables(tmp_path):
    projected(tmp_path / "s.db", day(TRADE))
    alter(tmp_path / "s.db", "DELETE FROM records", "DELETE FROM heads", "DELETE FROM days")
    succeed("project", "--store", tmp_path / "s.db")
    assert not any(dump(tmp_path / "s.db").values())


def test_another_revision_of_the_projector_projects_anew(tmp_path, monkeypatch):
    projected(tmp_path / "s.db", day(TRADE))
    alter(tmp_path / "s.db", "UPDATE trades SET qty = 9")
    monkeypatch.setattr(projector, "REVISION", projector.REVISION + 1)
    assert select(tmp_path / "s.db", "SELECT qty FROM trades") == ["3"]


@pytest.mark.parametrize(
    ("damage", "seq"),
    [
        ("DELETE FROM records WHERE seq = 18", 18),
        ("DELETE FROM records WHERE seq = 19", 19),
        ("UPDATE records SET events = '[{' WHERE seq = 18", 18),
        ("UPDATE records SET events = '[]' WHERE seq = 18", 19),
        ("UPDATE records SET hash = x'ff' WHERE seq = 19", 19),
        ("UPDATE records SET events = replace(events, '\"qty\":3', '\"qty\":9223372036854775807')", 19),
    ],
)
def test_a_damaged_record_is_refused_with_its_seq(small_day, damage, seq):
    store = small_day(TRADE)
    alter(store, damage)
    message = refused("query", "SELECT * FROM trades", "--store", store)
    assert "2013-04-15 is damaged" in message
    assert f"seq {seq}" in message
    assert not any(dump(store).values())


def test_a_read_only_store_is_queried_through_a_copy(small_day, tmp_path):
    store = Path(small_day(TRADE))
    store.chmod(0o444)
    before = store.read_bytes(), sorted(tmp_path.iterdir())
    assert select(store, "SELECT sum(qty) FROM trades") == ["3"]
    assert "read-only" in refused("project", "--store", store)
    assert (store.read_bytes(), sorted(tmp_path.iterdir())) == before


def test_a_postgresql_role_that_only_reads_is_never_given_stale_rows(postgres, postgres_url):
    recorded(postgres_url, day(TRADE))
    postgres.execute("CREATE ROLE compliance_reader LOGIN PASSWORD 'pw-reader' IN ROLE pg_read_all_data")
    reader = "postgresql://compliance_reader:pw-reader@" + postgres_url.partition("@")[2]
    behind = boxreplay("query", "SELECT sum(qty) AS n FROM trades", "--json", "--store", reader)
    assert json.loads(behind.stdout) == [{"n": 3}]
    assert "temporary SQLite copy" in behind.stderr
    assert "pw-reader" not in behind.stderr
    succeed("project", "--store", postgres_url)
    assert select(reader, "SELECT sum(qty)::int FROM trades") == ["3"]


@pytest.mark.parametrize("mode", [0o644, 0o444])
def test_a_store_from_before_the_projections_is_queried(small_day, tmp_path, mode):
    old = tmp_path / "old.db"
    old.touch()
    engine = sqlite_engine(old, write=True)
    schema.upgrade(engine, "0001")
    engine.dispose()
    copies = [f"INSERT INTO {table} SELECT * FROM new.{table}" for table in ("days", "records", "heads")]
    alter(old, f"ATTACH '{small_day(TRADE)}' AS new", *copies)
    old.chmod(mode)
    assert select(old, "SELECT sum(qty) FROM trades") == ["3"]


def test_a_bundle_is_queried_and_reported_on(small_day, tmp_path):
    store, bundle = small_day(f"{TRADE}\nclose_market 3"), tmp_path / "day.zip"
    assert boxreplay("export", "2013-04-15", "-o", bundle, "--store", store).returncode == 0
    sql, nowhere = "SELECT price FROM trades", tmp_path / "none.db"
    assert select(bundle, sql) == lines(nowhere, "query", sql, bundle) == lines(nowhere, "query", bundle, sql)
    assert select(bundle, sql) == ["2.10"]
    for name in (["day-summary"], ["order-trail", "OFP:b"]):
        expected = lines(store, "report", *name)
        assert lines(bundle, "report", *name) == lines(nowhere, "report", *name, bundle) == expected
        assert lines(nowhere, "report", *name, "--day", bundle) == expected
    assert "bundle" in refused("project", "--store", bundle)


@pytest.mark.parametrize("command", [["project"], ["query", "SELECT 1"], ["report", "luld"]])
def test_a_mistyped_path_makes_no_store(tmp_path, command):
    assert "there is no store" in refused(*command, "--store", tmp_path / "typo.db")
    assert list(tmp_path.iterdir()) == []


def test_a_command_may_have_several_rejections(small_day):
    store = small_day("new_order 1 bd1 a buy 0 2.00")
    twice = "substr(events, 1, length(events) - 1) || ',' || substr(events, 2)"
    alter(store, f"UPDATE records SET events = {twice} WHERE seq = 18")
    assert select(store, "SELECT seq, event_no FROM rejections") == ["18 1", "18 2"]


@pytest.mark.parametrize("batch_size", [1, None])
def test_a_huge_commands_events_give_the_same_tables_a_page_at_a_time(tmp_path, monkeypatch, batch_size):
    commands = mechanism_days(3, 150, days=2)
    expected = projected(tmp_path / "whole.db", commands)
    monkeypatch.setattr(folding, "HUGE_BYTES", 0)
    monkeypatch.setattr(folding, "PAGE_EVENTS", 3)
    with open_store(recorded(tmp_path / "paged.db", commands), "write") as store:
        catch_up(store, batch_size)
    assert dump(tmp_path / "paged.db") == expected


def test_a_batch_ends_once_it_holds_the_most_orders(tmp_path, monkeypatch):
    commands, done = day("\n".join(f"new_order 1 bd1 o{n} buy 1 2.00" for n in range(25))), []
    monkeypatch.setattr(folding, "MOST_ORDERS", 10)
    with open_store(recorded(tmp_path / "s.db", commands), "write") as store:
        catch_up(store, on_progress=lambda count, total: done.append(total - count))
    assert done == [15, 5, 0]
