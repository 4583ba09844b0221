"""Parquet tables straight from the record, and DuckDB over them."""

import json
import shutil
import sys

import pyarrow.compute
import pyarrow.parquet
import pytest

from events.record.archived import table_file
from events.record.days import select_days
from events.record.store import open_store
from projections import api, questions
from projections.filters import Filters
from projections.reports.catalogue import REPORTS, ask
from projections.sql import to_parquet
from projections.sql.tables import PUBLIC
from tests.archive.support import DATES
from tests.record.support import refused, succeed, verified
from tests.suites.history import csv_rows, exported
from tests.support.cli import boxreplay
from tests.support.dense_mechanisms import mechanism_days
from tests.support.stores import recorded


@pytest.fixture(scope="module")
def dense(tmp_path_factory):
    """A store of dense days, and a folder of their bundles with tables."""
    folder = tmp_path_factory.mktemp("dense")
    bundles = exported(store := recorded(folder / "dense.db", mechanism_days(5, 400, days=3)), folder / "bundles")
    succeed("project", "--store", bundles, "--parquet", bundles / "tables")
    return store, bundles


@pytest.fixture
def bundles(dense, tmp_path):
    return shutil.copytree(dense[1], tmp_path / "bundles")


@pytest.mark.parametrize(
    ("filters", "options"),
    [
        ({}, {}),
        (
            {"participant": ["OFP", "MM1"], "since": "09:00:05", "class_": "XYZ"},
            {"by": "ep,sender", "horizon_s": 1, "total": True, "exclude_luld": True, "min_size": 1},
        ),
        ({"account": "A1", "trader": "x"}, {}),
    ],
)
def test_every_report_is_the_same_on_duckdb(dense, filters, options):
    def rows(place):
        names = [name for name in REPORTS if name != "order-trail"]
        question = ask(names, Filters.parse(**filters), **options)
        with select_days(place) as days, questions.report(days, names, question) as answer:
            results = [answer.result, *dict(answer.more).values()]
            return [([tuple(row) for row in each.rows], each.notes) for each in results], days.store

    (expected, _), (found, unpacked) = map(rows, dense)
    assert found == expected and unpacked is None
    assert filters or sum(not rows for rows, _ in expected) <= 1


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
    for line in (("verify", latin, "--projections"), ("project", "--store", latin, "--parquet", f"{latin}/new")):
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


def test_without_duckdb_a_command_that_needs_it_says_so(archived, dense, monkeypatch):
    monkeypatch.setitem(sys.modules, "duckdb", None)
    monkeypatch.delitem(sys.modules, "projections.sql.duck", raising=False)
    assert "parquet extra" in refused("report", "blotter", "--store", archived)
    assert "parquet extra" in refused("query", "SELECT 1", "--store", dense[1] / "tables")
    succeed("report", "luld", "--store", dense[1])
