"""The four formats, files, and the export to Parquet."""

import csv
import io
import json
import os
import sys
from decimal import Decimal

import pytest

from events.record.store import open_store
from exchange.recording.files import record
from projections.output.result import distinct, spelled, to_cell
from projections.sql.tables import PUBLIC
from tests.compliance.support import dump, refused, succeed
from tests.support.cli import boxreplay
from tests.support.days import day
from tests.support.dense import dense_days
from tests.support.stores import recorded

MIXED = "SELECT 'é' AS name, 2.1 AS price, NULL AS gap, 7 AS qty UNION ALL SELECT '中文', -10.05, NULL, -12"


@pytest.fixture
def ask(small_day):
    store = small_day("")
    return lambda *args, run=succeed: run("query", *args, "--store", store)


@pytest.fixture
def parquet():
    return pytest.importorskip("pyarrow.parquet", reason="Parquet needs the parquet extra")


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (2.1, "2.10"),
        (2.1 - 2.05, "0.05"),
        (0.1 + 0.2 - 0.3, "0.00"),
        (-0.0, "0.00"),
        (sum([2.05] * 10_000), "20500.00"),
        (sum([9999.95] * 100_000), "999995000.00"),
        (123456789012.34, "123456789012.34"),
        (1 / 3, "0.3333333333"),
        (1e-7, "0.0000001"),
        (1e300, "1e+300"),
        (float("inf"), "inf"),
        (Decimal("2.0750000000000000"), "2.075"),
        (Decimal("300"), "300"),
        (Decimal("300.0"), "300.00"),
        (Decimal("NaN"), "nan"),
        (b"\x1b\x00", "1b00"),
    ],
)
def test_numbers_carry_no_noise(value, text):
    assert spelled(to_cell(value)) == text


def test_repeated_names_become_distinct():
    assert distinct(["a", "a", "a_2", "a"]) == ["a", "a_3", "a_2", "a_4"]


def test_table(ask):
    assert ask(MIXED).splitlines() == [
        "name   price  gap  qty",
        "----  ------  ---  ---",
        "é       2.10         7",
        "中文  -10.05       -12",
    ]


def test_csv_and_json(ask):
    assert ask(MIXED, "--format", "csv") == "name,price,gap,qty\né,2.10,,7\n中文,-10.05,,-12\n"
    assert ask("SELECT 1 AS a", "--format", "csv", "--bom") == "\ufeffa\n1\n"
    assert json.loads(ask(MIXED, "--format", "json")) == [
        {"name": "é", "price": "2.10", "gap": None, "qty": 7},
        {"name": "中文", "price": "-10.05", "gap": None, "qty": -12},
    ]


def test_no_rows(ask):
    assert ask("SELECT qty FROM trades", "--json") == "[]\n"
    assert ask("SELECT qty FROM trades", "--format", "csv") == "qty\n"
    assert ask("SELECT qty FROM trades") == "qty\n---\n"


def test_an_order_id_that_looks_like_a_formula_stays_text(small_day):
    ids = ["=1+1", "+1", "-1", "@SUM(A1)", '=A1,"x"', "\uff1d1"]
    store = small_day("\n".join(f"new_order 1 bd1 order_id={each} side=buy qty=1 price=2.00" for each in ids))
    others = "-qty AS n, char(9) || 1 AS t, char(13) || 1 AS r, ' =1' AS s"
    sql = f'SELECT order_id AS "=id", {others} FROM orders ORDER BY seq'
    rows = list(csv.reader(io.StringIO(succeed("query", sql, "--format", "csv", "--store", store))))
    assert rows == [["'=id", "n", "t", "r", "s"], *([f"'{each}", "-1", r"'\t1", r"'\r1", "' =1"] for each in ids)]
    assert [row["=id"] for row in json.loads(succeed("query", sql, "--json", "--store", store))] == ids


@pytest.mark.parametrize("form", ["table", "csv", "json"])
def test_no_control_character_is_printed(ask, form):
    printed = ask("SELECT char(27, 7, 8, 13, 127, 155, 0x202e) || '[2J' AS \"\x1b[31m\"", "--format", form)
    assert "[2J" in printed
    assert printed.replace("\n", "").isprintable()


def test_no_control_character_is_in_an_error(ask):
    assert "\x1b" not in ask("SELECT * FROM [\x1b]", run=refused)


def test_a_files_name_chooses_its_format_and_its_mode_is_kept(ask, tmp_path):
    out = tmp_path / "answer.CSV"
    out.touch(0o600)
    assert ask("SELECT 1 AS a", "-o", out) == ""
    assert (out.read_text(), out.stat().st_mode & 0o777) == ("a\n1\n", 0o600)


def test_a_pipe_is_written_and_not_replaced(ask, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        ask("SELECT 1 AS a", "--format", "csv", "-o", pipe)
        assert reader.read() == "a\n1\n"


def test_files_that_cannot_or_must_not_be_written(ask, tmp_path):
    assert "will not overwrite" in ask("SELECT 1", "-o", tmp_path / "small.db", run=refused)
    assert "cannot write" in ask("SELECT 1", "-o", tmp_path / "no" / "a.csv", run=refused)
    assert "is a folder" in ask("SELECT 1", "-o", tmp_path, run=refused)


def test_parquet_keeps_types(ask, tmp_path, parquet):
    ask(MIXED, "-o", tmp_path / "a.parquet")
    assert parquet.read_table(tmp_path / "a.parquet").to_pylist() == [
        {"name": "é", "price": Decimal("2.10"), "gap": None, "qty": 7},
        {"name": "中文", "price": Decimal("-10.05"), "gap": None, "qty": -12},
    ]


def test_parquet_types_fit_rows_that_come_late(ask, tmp_path, parquet, monkeypatch):
    monkeypatch.setattr("projections.output.parquet.PAGE_ROWS", 1)
    ask("SELECT 1 AS a, NULL AS b, 2 AS c UNION ALL SELECT 2.075, 5, 'x'", "-o", tmp_path / "a.parquet")
    assert parquet.read_table(tmp_path / "a.parquet").to_pydict() == {
        "a": [Decimal(1), Decimal("2.075")],
        "b": [None, 5],
        "c": ["2", "x"],
    }


def test_without_pyarrow_the_extra_is_named(ask, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    for name in ("projections.output.parquet", "projections.sql.to_parquet"):
        monkeypatch.delitem(sys.modules, name, raising=False)
    assert "parquet extra" in ask("SELECT 1", "--format", "parquet", run=refused)
    assert "parquet extra" in refused("project", "--parquet", tmp_path / "out")


def test_the_export_is_a_hive_dataset_with_every_row(location, tmp_path, parquet):
    from pyarrow.dataset import dataset

    succeed("project", "--parquet", tmp_path / "out", "--store", recorded(location, dense_days(3, 300, days=2)))
    expected = dump(location)
    for table in PUBLIC:
        read = dataset(tmp_path / "out" / table.name, partitioning="hive").to_table(columns=table.c.keys())
        rows = [[None if cell is None else str(cell) for cell in row.values()] for row in read.to_pylist()]
        assert rows == expected[table.name]
    trades = parquet.read_schema(tmp_path / "out" / "trades" / "day=2013-04-18" / "part-0.parquet")
    assert str(trades.field("price").type) == "decimal128(12, 2)"


@pytest.mark.parametrize("more", [(), ("--json",)])
def test_parquet_says_that_it_is_unproved_and_so_do_its_files(small_day, tmp_path, parquet, more):
    store = small_day("")
    assert "unproved" in boxreplay("project", "--parquet", tmp_path / "out", "--store", store, *more).stderr
    assert "unproved" not in boxreplay("project", "--store", store, *more).stderr
    succeed("report", "blotter", "--store", store, "-o", tmp_path / "blotter.parquet")
    files = list(tmp_path.rglob("*.parquet"))
    assert len(files) == len(PUBLIC) + 1
    assert all(b"unproved" in parquet.read_metadata(each).metadata[b"boxreplay.notes"] for each in files)


def test_the_export_writes_only_what_the_folder_lacks(tmp_path, parquet):
    script, out = "close_market 1\nstart_day 0 2013-04-16", tmp_path / "out"
    store = recorded(tmp_path / "s.db", day(script))

    def exported(*args):
        done = json.loads(succeed("project", "--parquet", out, "--store", store, "--json", *args))
        return [each["date"][-2:] for each in done["days"] if each["exported"]]

    assert (exported(), exported(), exported("--rebuild")) == (["15", "16"], [], ["15", "16"])
    with open_store(store, "write") as opened:
        record(opened, day(f"{script}\nadvance_time 5"), extend=True)
    assert exported() == ["16"]
    (out / "trades" / "day=2013-04-15" / "part-0.parquet").unlink()
    (out / "projected_days" / "day=2013-04-16" / "part-0.parquet").write_text("cut short")
    assert exported() == ["15", "16"]
