"""Parquet tables straight from the record, and DuckDB over them."""

import json
import shutil
import subprocess
import sys
from itertools import permutations, product
from unittest.mock import Mock

import pyarrow.compute
import pyarrow.parquet
import pytest

from events.record.archived import table_file
from events.record.days import select_days
from events.record.store import open_store
from exchange.simulation.day import simulate
from projections import api, questions
from projections.filters import Filters
from projections.reports.catalogue import REPORTS, ask
from projections.sql import duck, to_parquet
from projections.sql.sources import open_sources
from projections.sql.tables import PUBLIC
from tests.archive.support import DATES
from tests.record.support import refused, succeed, verified
from tests.suites.history import csv_rows, exported
from tests.support.cli import ROOT, boxreplay
from tests.support.dense_mechanisms import mechanism_days
from tests.support.stores import recorded


def stored_and_in_files(folder, commands):
    bundles = exported(store := recorded(folder / "store.db", commands), folder / "bundles")
    succeed("project", "--store", bundles, "--parquet", bundles / "tables")
    return store, bundles


@pytest.fixture(scope="module")
def dense(tmp_path_factory):
    """A store of dense days, and a folder of their bundles with tables."""
    return stored_and_in_files(tmp_path_factory.mktemp("dense"), mechanism_days(5, 400, days=3))


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    """Each of its days has Limit Up-Limit Down periods, and spared Session Orders that filled later."""
    return stored_and_in_files(tmp_path_factory.mktemp("simulated"), simulate(1, 1000, days=3))


@pytest.fixture
def bundles(dense, tmp_path):
    return shutil.copytree(dense[1], tmp_path / "bundles")


def every_report(place, filters, **options):
    names = [name for name in REPORTS if name != "order-trail"]
    question = ask(names, Filters.parse(**filters), **options)
    with select_days(place, span=question.filters.span) as days, questions.report(days, names, question) as answer:
        results = [answer.result, *dict(answer.more).values()]
        return [([tuple(row) for row in each.rows], each.notes) for each in results], days.store


@pytest.mark.parametrize(
    ("filters", "options"),
    [
        ({}, {}),
        (
            {"participant": ["OFP", "MM1"], "since": "09:00:05", "class_": "XYZ"},
            {"by": "ep,sender", "horizon_s": 1, "total": True, "exclude_luld": True, "min_size": 1},
        ),
        ({"account": "A1", "trader": "x"}, {}),
        ({"account": "A-1", "series": "XYZ130518C00050000", "until": "09:00:30"}, {}),
        ({"from_": "2013-05-07", "to": "2013-05-07"}, {}),
    ],
)
def test_every_report_is_the_same_on_duckdb(dense, filters, options):
    (expected, _), (found, unpacked) = (every_report(place, filters, **options) for place in dense)
    assert found == expected and unpacked is None
    assert filters or sum(not rows for rows, _ in expected) <= 1


def test_days_that_are_too_large_for_one_statement_give_the_same_reports(dense, monkeypatch):
    monkeypatch.setattr(duck, "_COMMANDS_AT_ONCE", 1)
    assert every_report(dense[1], {})[0] == every_report(dense[0], {})[0]


def test_a_daily_statement_gives_each_day_its_own_rows_in_any_order_of_asking(dense):
    sql = "SELECT day, :last_seq AS last_seq FROM projected_days WHERE day = :day AND day <> :but"
    with select_days(dense[1]) as days, open_sources(days, None) as sources:
        for but, order in product(days.dates, permutations(range(3))):
            each = sources.one_by_one()
            for day, tables in (each[number] for number in order * 2):
                expected = [] if day.day == but else [(day.day, day.last_seq)]
                assert tables.daily(sql, day, {"but": but}) == expected


@pytest.mark.parametrize("name", ["day-summary", "price-improvement", "directed-orders", "session-orders", "luld"])
def test_a_summary_of_more_days_takes_no_more_statements(simulated, name, monkeypatch):
    def run(place, **span):
        question = ask(name, Filters.parse(**span))
        with monkeypatch.context() as patched, select_days(place, span=question.filters.span) as days:
            patched.setattr(duck, "scan_of", scans := Mock(wraps=duck.scan_of))
            with questions.report(days, name, question) as answer:
                return list(answer.result.rows), scans.call_count

    store, files = simulated
    (rows, for_three), (_, for_two) = run(files), run(files, to="2013-04-16")
    assert rows == run(store)[0] and len({row[0] for row in rows}) == 3
    assert for_three == for_two > 0


def test_a_report_on_a_bundles_tables_loads_no_code_for_stores(dense):
    line = [sys.executable, "-X", "importtime", ROOT / "replay.py", "report", "luld", "--store", dense[1]]
    loaded = subprocess.run(line, capture_output=True, text=True, check=True).stderr.split()
    assert "duckdb" in loaded and "sqlalchemy" not in loaded


def test_a_damaged_position_leaves_out_its_own_day_alone(bundles):
    (path := table_file(bundles / "tables", "projected_days", "2013-05-07")).write_text("cut short")
    done = boxreplay("report", "day-summary", "--store", bundles, "--format", "csv")
    assert [row[0] for row in csv_rows(done.stdout)[1:]] == ["2013-05-06", "2013-05-11"]
    assert done.returncode == 2 and str(path) in done.stderr


def test_small_batches_give_the_same_tables(dense, tmp_path, monkeypatch):
    monkeypatch.setattr(to_parquet, "_BATCH_EVENTS", 60)
    with open_store(dense[0]) as store:
        to_parquet.build(store, day := store.days()[1], tmp_path)
    for table in PUBLIC:
        order = [(name, "ascending") for name in table.primary_key.c.keys()[1:] or ["seq"]]
        paths = to_parquet.draft_of(tmp_path, table), table_file(dense[1] / "tables", table.name, day)
        found, expected = (pyarrow.parquet.ParquetFile(path).read().sort_by(order) for path in paths)
        assert found.equals(expected), table.name


def test_verify_names_the_file_the_row_and_both_values(bundles):
    assert {day["tables"] for day in verified(bundles).values()} == {"not checked"}
    days = verified(bundles, "--projections")
    assert {day["tables"] for day in days.values()} == {"match the record"}
    path = table_file(bundles / "tables", "trades", first := min(days))
    trades = pyarrow.parquet.ParquetFile(path).read()
    more = trades.set_column(trades.column_names.index("qty"), "qty", pyarrow.compute.add(trades["qty"], 1))
    pyarrow.parquet.write_table(more, path)
    detail = verified(bundles / f"{first}.zip", "--projections")[first]["fault"]["detail"]
    qty, seq = trades["qty"][0].as_py(), trades["seq"][0].as_py()
    assert f"{path} (seq {seq}," in detail and f"has qty {qty + 1}, where the record gives {qty}" in detail
    assert "`project --rebuild --store FOLDER --parquet FOLDER/tables`" in detail
    path.write_text("cut short")
    assert str(path) in refused(
        "report", "blotter", "--store", bundles, "--format", "json", "-o", bundles / "a.json"
    )


def test_a_folders_name_never_makes_sound_tables_look_altered(bundles, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(bundles, "~")
    assert {day["tables"] for day in verified("./~", "--projections").values()} == {"match the record"}
    latin = shutil.move("~", "caf\udce9")
    for line in (
        ("verify", latin, "--projections"),
        ("project", "--store", latin, "--parquet", f"{latin}/new"),
        ("report", "luld", "--store", latin),
        ("query", "SELECT 1", f"{latin}/tables"),
    ):
        assert "need a path that is UTF-8" in refused(*line)


def test_a_day_without_tables_is_projected_afresh_and_project_adds_only_that(bundles, dense):
    shutil.rmtree(bundles / "tables" / "projected_days" / "day=2013-05-06")
    done = boxreplay("report", "orders", "--store", bundles, "--format", "csv")
    assert "made afresh" in done.stderr
    assert done.stdout == succeed("report", "orders", "--store", dense[0], "--format", "csv")
    assert "lacks its tables" in boxreplay("query", "SELECT 1", "--store", bundles / "tables").stderr
    days = json.loads(succeed("project", "--store", bundles, "--parquet", bundles / "tables", "--json"))["days"]
    assert [day["exported"] for day in days] == [True, False, False]


def test_processes_write_the_same_files(whole, tmp_path):
    for jobs in (1, 2):
        succeed("project", "--store", whole, "--to", DATES[1], "--parquet", tmp_path / str(jobs), "--jobs", jobs)
    one, two = ([path.read_bytes() for path in sorted((tmp_path / each).rglob("*.parquet"))] for each in "12")
    assert one == two and len(one) == 2 * len(PUBLIC)
    # Tables with no bundles beside them can be queried, and nothing else.
    assert csv_rows(
        succeed("query", "SELECT day, price FROM trades LIMIT 1", tmp_path / "1", "--format", "csv")
    ) == [
        ["day", "price"],
        [DATES[0], "2.10"],
    ]
    assert "only `query`" in refused("report", "blotter", "--store", tmp_path / "1")


def test_query_reads_the_tables_and_nothing_else(dense, tmp_path):
    tables, secret = dense[1] / "tables", tmp_path / "secret.csv"
    secret.write_text("a\n1\n")
    sql = 'SELECT day, min("at"), sum(qty * price) FROM trades GROUP BY day ORDER BY day'
    assert [*map(tuple, api.query(tables, sql))] == [*map(tuple, api.query(dense[0], sql))]
    switches = "enable_external_access", "autoinstall_known_extensions", "autoload_known_extensions"
    settings = " OR ".join(f"current_setting('{name}')" for name in switches)
    assert [*map(tuple, api.query(tables, f"SELECT {settings}, current_setting('lock_configuration')"))] == [
        (0, 1)
    ]
    own = table_file(tables, "trades", "2013-05-06")
    for statement, said in (
        (f"SELECT * FROM read_csv('{secret}')", "disabled"),
        (f"SELECT * FROM read_blob('{tables}/../2013-05-06.zip')", "disabled"),
        (f"SELECT 1; COPY (SELECT 1) TO '{own}'", "read-only"),
        (f"LOAD '{secret}'", "read-only"),
        ("SELECT at FROM trades", 'write that column as "at"'),
    ):
        assert said in refused("query", statement, "--store", tables)
    assert "time limit" in refused(
        "query", "SELECT sum(hash(range)) FROM range(1e15::bigint)", tables, "--timeout", 0.4
    )


@pytest.mark.skipif(sys.platform != "linux", reason="other systems enforce no limit on a process's data")
def test_a_value_that_duckdb_cannot_spill_is_held_to_the_limit_of_memory(dense):
    assert "MB of memory" in refused("query", "SELECT len(range(300000000))", dense[1] / "tables")


def test_numbers_in_an_array_show_as_numbers(dense):
    sql = "SELECT [1.5, NULL], {'a': ['b'], 'on': row(1.5, DATE '2013-05-06')}"
    assert [*map(tuple, api.query(dense[1] / "tables", sql))] == [
        ("[1.50, None]", "{'a': ['b'], 'on': (1.50, 2013-05-06)}")
    ]


def test_without_duckdb_a_command_that_needs_it_says_so(archived, dense, monkeypatch):
    monkeypatch.setitem(sys.modules, "duckdb", None)
    for module in ("duck", "views"):
        monkeypatch.delitem(sys.modules, f"projections.sql.{module}", raising=False)
    assert "parquet extra" in refused("report", "blotter", "--store", archived)
    assert "parquet extra" in refused("query", "SELECT 1", "--store", dense[1] / "tables")
    succeed("report", "luld", "--store", dense[1])
