"""Workbooks, and tables in a narrow terminal."""

import csv
import shutil
import subprocess
from datetime import datetime, time
from io import BytesIO

import pytest
from openpyxl import load_workbook

from events.record.store import open_store
from events.support.tables import table_lines
from projections.output.answer import Answer
from projections.output.result import Result
from projections.output.workbook import write_workbook
from projections.reports.catalogue import REPORTS
from tests.compliance.support import refused, succeed
from tests.compliance.test_projector import alter
from tests.support.cli import boxreplay, use_terminal
from tests.support.days import CALL

IDS = ["=1+1", "007", "2013-04-15", "<r>&</r>", "http://x.example", "_x0041_"]
DAY = "\n".join(f"new_order 1.25 bd1 order_id={each} side=sell qty=2 price=2.10" for each in IDS) + (
    "\nnew_order 2.5 ofp b buy 3 2.10\nclose_market 3"
)


def sheets(path):
    return {sheet.title: list(sheet.values) for sheet in load_workbook(path)}


def test_the_table_has_typed_cells_and_the_second_sheet_its_proof(small_day, tmp_path):
    store, out = small_day(DAY), tmp_path / "blotter.xlsx"
    done = boxreplay("report", "blotter", "--participant", "OFP", "-o", out, "--store", store)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    table, about = load_workbook(out)
    header, first, _ = table.values
    row = dict(zip(header, first, strict=True))
    assert list(header) == REPORTS["blotter"].columns
    assert [row[name] for name in ("day", "at", "qty", "price", "premium", "trader")] == [
        datetime(2013, 4, 15), time(10, 0, 2, 500_000), 2, 2.1, 420, None,
    ]  # fmt: skip
    assert (table.freeze_panes, table.auto_filter.ref) == ("A2", "A1:AB3")
    assert table.column_dimensions["K"].width > len(CALL)
    with open_store(store) as opened:
        head = opened.head("2013-04-15")
    assert ("--participant", "OFP") in [row[:2] for row in about.values]
    assert list(about.values)[-1][:6] == (
        datetime(2013, 4, 15), head.seq, head.hash, "verified", "match the record", "none",
    )  # fmt: skip


@pytest.mark.parametrize(
    ("damage", "flags", "record", "tables"),
    [
        ("SELECT 1", ["--no-verify"], "not checked", "not checked"),
        ("UPDATE trades SET qty = 9", [], "FAILED (altered)", "DIFFER from the record"),
        (
            "UPDATE records SET command = replace(command, '\"qty\":3', '\"qty\":4')",
            [],
            "FAILED (altered)",
            "not checked",
        ),
    ],
)
@pytest.mark.parametrize("command", [["report", "positions"], ["query", "SELECT * FROM trades"]])
def test_the_second_sheet_claims_only_what_was_proved(small_day, tmp_path, command, damage, flags, record, tables):
    succeed("project", "--store", store := small_day(DAY))
    alter(store, damage)
    done = boxreplay(*command, *flags, "-o", tmp_path / "a.xlsx", "--store", store)
    *facts, said = sheets(tmp_path / "a.xlsx")["About"]
    assert (said[3][: len(record)], said[4][: len(tables)]) == (record, tables)
    doubt = "unproved" if flags else "FAILED"
    assert doubt in str(facts) and doubt in done.stderr


def test_users_text_stays_text_and_libreoffice_reads_the_same(small_day, tmp_path):
    store, out = small_day(DAY), tmp_path / "a.xlsx"
    sql = (
        'SELECT day, at, order_id, price, -qty AS "=n", price / 8 AS part, 1234567890123456789 AS huge, '
        "30000000000000 AS long FROM orders WHERE participant = 'BD1' ORDER BY seq"
    )
    succeed("query", sql, "-o", out, "--store", store)
    table = load_workbook(out).active
    assert {cell.data_type for cell in table["C"]} == {"s"} == {table["E1"].data_type}
    assert not any(cell.hyperlink for cell in table["C"])
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    convert = ["soffice", profile, "--headless", "--convert-to", "csv:Text - txt - csv (StarCalc):44,34,76"]
    subprocess.run([*convert, "--outdir", tmp_path, out], check=True, capture_output=True, timeout=300)
    assert list(csv.reader((tmp_path / "a.csv").read_text().splitlines())) == [
        ["day", "at", "order_id", "price", "=n", "part", "huge", "long"],
        *(
            ["2013-04-15", "10:00:01.250", each, "2.10", "-2", "0.2625", "1234567890123456789", "30000000000000"]
            for each in IDS
        ),
    ]


def test_past_the_row_limit_it_goes_on_and_says_so(monkeypatch, caplog):
    monkeypatch.setattr("projections.output.workbook.SHEET_ROWS", 3)
    answer = Answer("Table", Result(["n"], ([number] for number in range(5))))
    write_workbook(answer, out := BytesIO(), answer.verdict)
    found = sheets(out)
    assert list(found) == ["Table", "About", "Table 2", "Table 3"]
    assert [found[name] for name in ("Table", "Table 2", "Table 3")] == [
        [("n",), (0,), (1,)], [("n",), (2,), (3,)], [("n",), (4,)],
    ]  # fmt: skip
    assert "continued on Table 2, Table 3" in str(found["About"]) and "continued on" in caplog.text


def test_a_value_too_long_for_a_cell_is_refused_and_the_old_file_stays(small_day, tmp_path):
    store, out = small_day(""), tmp_path / "a.xlsx"
    succeed("query", "SELECT qty FROM trades", "-o", out, "--store", store)
    assert "32,767" in refused("query", "SELECT hex(zeroblob(20000))", "-o", out, "--store", store)
    found = sheets(out)
    assert found["query"] == [("qty",)] and "no rows match the query" in str(found["About"])


@pytest.mark.parametrize(
    "args", [["report", name] for name in ("blotter", "orders", "positions")] + [["report"], ["query", "--tables"]]
)
def test_every_line_fits_80_columns_and_no_word_is_broken(small_day, monkeypatch, args):
    store = small_day(DAY)
    wide = succeed(*args, "--store", store)
    use_terminal(monkeypatch, 80)
    narrow = succeed(*args, "--store", store)
    assert max(map(len, narrow.splitlines())) <= 80 < max(map(len, wide.splitlines()))
    words = {word.rstrip(":") for word in narrow.split()}
    assert {word.rstrip(":") for word in wide.split() if word.strip("-")} <= words


def test_prose_is_wrapped_before_rows_become_blocks():
    rows = [["A:1", "one two three four five six seven eight"]]
    assert list(table_lines(["ref", "text"], rows, screen=30))[2:] == [
        "A:1  one two three four five",
        "     six seven eight",
    ]
    assert list(table_lines(["ref", "series", "qty"], [["A:1", CALL, "5"]] * 2, screen=26)) == [
        "ref: A:1", f"series: {CALL}", "qty: 5", "", "ref: A:1", f"series: {CALL}", "qty: 5",
    ]  # fmt: skip
