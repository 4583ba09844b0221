"""`query` reads, and does nothing else, on both databases."""

import json
import signal
import subprocess
import threading
import time
from itertools import islice

import pytest

from events.record.store import open_store
from projections.output.manual import LISTED
from projections.sql import querying
from projections.sql.querying import run_query
from tests.compliance.support import dump, refused, select, succeed
from tests.support.cli import boxreplay
from tests.support.days import day
from tests.support.stores import recorded

TRADES = """
    new_order 1 bd1 a sell 3 2.10
    new_order 1 bd1 b sell 7 2.05
    new_order 1 bd1 c sell 1 10.10
    new_order 2 ofp x buy 11 market
"""
ENDLESS = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT {} FROM n"


@pytest.fixture
def store(location):
    return recorded(location, day(TRADES))


def test_numbers_are_exact_and_alike_on_both_databases(store):
    for sql, expected in {
        "SELECT price FROM trades ORDER BY price DESC": ["10.10", "2.10", "2.05"],
        "SELECT qty FROM trades WHERE price = 2.05": ["7"],
        "SELECT qty FROM trades WHERE price > 10": ["1"],
        "SELECT count(*), sum(qty), sum(price * qty), sum(price_cents * qty) FROM trades": ["3 11 30.75 3075"],
        "SELECT price - 2.10 FROM trades ORDER BY seq, event_no": ["-0.05", "0.00", "8.00"],
        "SELECT avg(price), avg(qty), round(avg(price), 1), max(qty) > 1 FROM trades": [
            "4.75 3.6666666667 4.80 1"
        ],
        "SELECT order_id FROM orders WHERE order_ref LIKE 'OFP:%' AND at < '10:00:02.1';": ["x"],
        "SELECT ':name', '%s', '?' -- no parameters": [":name %s ?"],
    }.items():
        assert select(store, sql) == expected


def test_nothing_but_reading_is_done(store, tmp_path):
    succeed("project", "--store", store)
    before, target = dump(store), tmp_path / "made.db"
    for sql in (
        "DELETE FROM trades",
        "UPDATE heads SET seq = 1",
        "INSERT INTO appointments VALUES ('a', 'b', 'c') RETURNING day",
        "WITH gone AS (DELETE FROM trades RETURNING qty) SELECT * FROM gone",
        "WITH one AS (SELECT 1) DELETE FROM trades",
        "DROP TABLE trades",
        "CREATE TEMP TABLE mine (a int)",
        "SELECT * INTO mine FROM trades",
        "SELECT * FROM trades FOR UPDATE",
        "SELECT 1; DELETE FROM trades",
        "SELECT 1; COMMIT; DELETE FROM trades",
        "COMMIT",
        "SET TRANSACTION READ WRITE",
        "SELECT set_config('transaction_read_only', 'off', true)",
        "PRAGMA query_only = OFF",
        "PRAGMA user_version = 5",
        "UPDATE sqlite_master SET name = 'x'",
        f"ATTACH '{target}' AS other",
        f"VACUUM INTO '{target}'",
        f"SELECT load_extension('{target}')",
    ):
        assert refused("query", sql, "--store", store).startswith("error: "), sql
    assert dump(store) == before
    assert not target.exists()


def test_errors_name_their_cause(store):
    for sql, message in {
        "SELECT * FROM trade": "`query --tables`",
        "SELECT prise FROM trades": "prise",
        "SELEC 1": "syntax error",
        "DELETE FROM trades": "read-only",
        " ;": "empty",
        "SELECT '\udcff'": "not valid text",
        "SELECT 1" + " " * 10**6: "limit of 1,000,000",
    }.items():
        assert message in refused("query", sql, "--store", store)


@pytest.mark.parametrize("selected", ["count(*)", "i"])
def test_an_endless_query_is_stopped_and_leaves_no_file(store, tmp_path, selected):
    out = tmp_path / "out" / "answer.csv"
    out.parent.mkdir()
    out.write_text("as it was")
    message = refused("query", ENDLESS.format(selected), "--timeout", "0.05", "-o", out, "--store", store)
    assert "time limit of 0.05 s" in message
    assert [each.read_text() for each in out.parent.iterdir()] == ["as it was"]


def test_rows_are_streamed_and_the_store_is_left_writable(store):
    with open_store(store, "write") as opened:
        with run_query(opened, ENDLESS.format("i"), 0) as result:
            assert list(islice(result.rows, 2499, 2500)) == [[2500]]
        with opened.writing() as connection:
            assert connection.exec_driver_sql("UPDATE heads SET seq = seq").rowcount == 1


def test_the_record_can_be_read_with_sqlites_json_functions(small_day):
    sql = "SELECT count(*) FROM records, json_each(events) WHERE json_extract(value, '$.type') = 'trade'"
    assert select(small_day(TRADES), sql) == ["3"]


def test_sql_from_standard_input(small_day):
    done = boxreplay(
        "query", "-", "--json", "--store", small_day(TRADES), stdin="\ufeff-- saved\nSELECT 1 AS one;\n"
    )
    assert json.loads(done.stdout) == [{"one": 1}]


def test_tables_describes_every_column_without_a_store():
    described = json.loads(succeed("query", "--tables", "--json"))
    assert [(row["table"], row["column"]) for row in described] == [(t.name, c.name) for t in LISTED for c in t.c]
    assert all(row["description"].endswith(".") for row in described)
    assert "trades: Each trade on this exchange." in succeed("query", "--tables")


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ([], "give SQL"),
        (["SELECT 1", "--tables"], "or else --tables"),
        (["SELECT", "1"], "Put the SQL in quotes"),
        (["2013-04-15", "SELECT 1"], "WHERE day ="),
        (["SELECT 1", "--timeout", "nan"], "--timeout"),
        (["SELECT 1", "--json", "--format", "csv"], "not both"),
        (["SELECT 1", "--bom"], "for CSV"),
        (["SELECT 1", "-o", "answer.xls"], "its name says .xls"),
        (["SELECT 1", "-o", "answer.json", "--format", "csv"], "answer.csv"),
        (["SELECT 1", "--participant", "MM1"], "narrowed with WHERE"),
    ],
)
def test_bad_usage(store, args, message):
    assert message in refused("query", *args, "--store", store)


def test_the_limit_holds_inside_one_function_call(store):
    # One call, which compares some 10^13 characters.
    sql = "SELECT instr(hex(zeroblob(4000000)), hex(zeroblob(2000000)) || '1')"
    if "://" in store:
        sql = "SELECT count(*) FROM pg_sleep(600)"
    assert "time limit of 0.3 s" in refused("query", sql, "--timeout", "0.3", "--store", store)


def test_ctrl_c_ends_a_long_call_and_its_process(small_day, monkeypatch):
    signal.siginterrupt(signal.SIGINT, False)  # As importing Polars leaves it.
    started, popen = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(popen(*a, **k)) or started[0])
    sql = "SELECT instr(hex(zeroblob(4000000)), hex(zeroblob(2000000)) || '1')"

    timed_out, timer = [], threading.Timer
    monkeypatch.setattr(querying, "Timer", lambda wait, end: timer(wait, lambda: (timed_out.append(True), end())))

    def interrupt():
        while not started:
            time.sleep(0.01)
        time.sleep(0.2)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    with open_store(small_day("")) as opened, pytest.raises(KeyboardInterrupt):
        threading.Thread(target=interrupt, daemon=True).start()
        with run_query(opened, sql, 60):
            pass
    assert started[0].returncode == -signal.SIGKILL
    assert not timed_out


def test_a_row_past_the_limit_gets_a_brief_answer(store):
    text = "repeat('x', 20000000)" if "://" in store else "hex(zeroblob(10000000))"
    message = refused("query", f"SELECT {text}, {text}", "--store", store)
    assert "limit of 32 MB" in message and len(message) < 200


def test_an_answer_says_that_it_is_unproved_and_why_it_is_empty(small_day):
    done = boxreplay("query", "SELECT * FROM refused_messages", "--json", "--store", small_day(""))
    assert json.loads(done.stdout) == []
    assert "no rows match the query" in done.stderr and "unproved" in done.stderr
