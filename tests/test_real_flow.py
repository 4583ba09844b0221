"""Real Nasdaq order flow. The data may not be shipped, so these run only beside the shared folder."""

import csv
import gzip
import json
import subprocess
import sys

import pytest

from tests.support.cli import SHARED, boxreplay

CHECKER, DATA = SHARED / "real/nasdaq-hour", SHARED / "data/lobster"
pytestmark = pytest.mark.skipif(not CHECKER.exists(), reason="the Nasdaq sample is not in ../shared")


def test_the_hour_matches_nasdaq_and_is_recorded_and_verified(tmp_path):
    day, events, store = tmp_path / "day.jsonl", tmp_path / "events.jsonl", tmp_path / "store"
    done = boxreplay("convert", DATA / "AAPL_2012-06-21_message_50.csv.gz", "--from", "lobster", "-o", day)
    assert done.stderr.startswith("4,043 of the file's 4,067 visible executions are trades")
    events.write_text(boxreplay("run", day).stdout)

    checked = subprocess.run([sys.executable, CHECKER, "check", events], capture_output=True, text=True)
    assert checked.stdout.startswith("4043 of 4043 trades and 15999 of 15999 tops of book match")
    assert checked.returncode == 0

    assert boxreplay("record", day, "--store", store).returncode == 0
    verified = json.loads(boxreplay("verify", "--store", store, "--json").stdout)
    assert (verified["ok"], verified["days"][0]["commands"]) == (True, 89_882)


def test_microsofts_executions_are_all_trades_with_the_orders_that_nasdaq_chose():
    file = DATA / "MSFT_2012-06-21_message_50.csv.gz"
    with gzip.open(file, "rt") as lines:
        wanted = [
            (f"N:{row[2]}", int(row[3]), f"{int(row[4]) / 10_000:.2f}")
            for row in csv.reader(lines)
            if row[1] == "4"
        ]
    printed = boxreplay("run", "-", stdin=boxreplay("convert", file, "--from", "lobster").stdout).stdout
    trades = [event for event in map(json.loads, printed.splitlines()) if event["type"] == "trade"]
    assert [
        (each["sell" if each["aggressor"] == "buy" else "buy"], each["qty"], each["price"]) for each in trades
    ] == wanted
    assert len(wanted) == 110
