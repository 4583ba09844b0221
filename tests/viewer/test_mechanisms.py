"""Several days with every mechanism: their lists, alerts and downloads, and a day that is missing."""

import csv
import json
from io import BytesIO, StringIO

import openpyxl
import pytest

from events.record.bundles.seals import generate_keys
from events.record.store import open_store
from exchange.evidence.sealing import export_day, seal_day
from projections.cli.view import _market_path
from tests.debugging.recorded import SPREAD
from tests.support.cli import boxreplay
from tests.support.days import CALL, HIGH
from tests.viewer.support import WEEK, viewing

FIRST, MIDDLE, LAST = WEEK
DAY = f"/api/days/{FIRST}"


def asked(client, path, **parameters):
    while (response := client.get(path, params=parameters)).status_code == 202 or (
        response.json().get("status") == "checking"
    ):
        pass
    assert response.status_code == 200, response.text
    return response.json()


def test_block_auctions_complex_trades_and_strategies(week):
    (block,) = asked(week, f"{DAY}/blocks", participant="OFP")["blocks"]
    assert (block["mechanism"], block["outcome"], block["contra_qty"]) == ("facilitation", "facilitated", 40)
    (trade,) = asked(week, f"{DAY}/complex-trades", series=HIGH)["trades"]
    assert (trade["strategy"], trade["price"], trade["buy"], trade["sell"]) == (SPREAD, "1.10", "BD1:k", None)
    (strategy,) = asked(week, f"{DAY}/strategies", seq=block["seq"])["strategies"]
    assert [level["price"] for level in strategy["bids"]] == ["0.00"]
    assert asked(week, DAY)["rules"]["block_ms"] == 1000


def test_the_chart_and_the_tape_follow_corrections(week):
    call, high = (asked(week, f"{DAY}/chart", series=series) for series in (CALL, HIGH))
    assert (high["trade_count"], high["volume"], [each["qty"] for each in high["busted"]]) == (0, 0, [2])
    assert (call["trades"][0]["price"], call["trades"][0]["adjusted_from"]) == ("2.09", "2.10")
    entries = asked(week, f"{DAY}/tape", order="BD1:k")["entries"]
    assert [each["command"]["type"] for each in entries] == ["complex_order", "adjust_trade", "bust_trade"]


@pytest.mark.parametrize(
    ("path", "filters", "key", "said"),
    [
        ("tape", {"participant": "mm1"}, "note", "did you mean MM1?"),
        ("tape", {"order": "bd1:K"}, "note", "did you mean BD1:k?"),
        ("tape", {"series": CALL.replace("XYZ", "XZY")}, "note", f"did you mean {CALL}?"),
        ("blocks", {"participant": "OPF"}, "warnings", "did you mean OFP?"),
        ("alerts", {"participant": "bd2"}, "warnings", "did you mean BD2?"),
        ("alerts", {"pattern": "pip_widening"}, "note", "no pip_widening alerts"),
        ("reports/luld", {}, "note", "no Limit Up-Limit Down periods"),
    ],
)
def test_an_empty_answer_says_why(week, path, filters, key, said):
    assert said in str(asked(week, f"{DAY}/{path}", **filters)[key])


def test_alerts_are_those_of_surveil_and_their_orders_can_be_marked(week, week_store):
    alerts = asked(week, "/api/alerts")["alerts"]
    assert alerts == json.loads(boxreplay("surveil", "--store", week_store, "--json").stdout)
    (alert,) = asked(week, f"/api/days/{LAST}/alerts", pattern="layering")["alerts"]
    marked = asked(week, f"/api/days/{LAST}/chart", series=alert["series"], mark=alert["orders"])["marked"]
    assert [(each["order"], each["kind"], each["price"], each["end_at"]) for each in marked] == [
        ("BD2:bait", "stood", "2.05", "10:00:04.000000000"),
        ("BD2:real", "stood", "2.00", "10:00:03.000000000"),
        ("BD2:real", "trade", "2.00", None),
    ]


def test_a_marked_order_is_never_cut_from_its_queue(week):
    path, query = f"/api/days/{MIDDLE}/state", {"series": CALL, "seq": 13, "depth": 1, "queue": 1}
    assert [len(level["orders"]) for level in asked(week, path, **query)["series"][0]["bids"]] == [1]
    bids = asked(week, path, mark="BD1:n2", **query)["series"][0]["bids"]
    assert [[order["order"] for order in level["orders"]] for level in bids] == [["BD1:top"], ["BD1:n1", "BD1:n2"]]


def test_a_table_is_sorted_whole_and_downloaded_as_sorted(week):
    path, query = "/api/reports/orders", {"participant": ["BD1", "BD2"], "to": MIDDLE, "sort": "-original_qty"}
    page = asked(week, path, limit=2, **query)
    qty = page["columns"].index("original_qty")
    header, *rows = csv.reader(StringIO(week.get(path, params=query | {"format": "csv"}).text))
    assert (header, len(rows)) == (page["columns"], page["total"])
    assert [int(row[qty]) for row in rows] == sorted((int(row[qty]) for row in rows), reverse=True)
    assert [row[qty] for row in page["rows"]] == [20, 10]
    assert {row[header.index("participant")] for row in rows} == {"BD1", "BD2"}


@pytest.mark.parametrize(
    "path", [f"{DAY}/blocks", f"{DAY}/reports/blotter", f"{DAY}/order?order=OFP:a", "/api/alerts"]
)
def test_a_workbook_has_numbers_and_says_that_its_days_verified(week, path):
    response = week.get(f"{path}{'&' if '?' in path else '?'}format=xlsx")
    table, about = openpyxl.load_workbook(BytesIO(response.content)).worksheets
    header, first, *_ = table.values
    assert all(
        isinstance(cell, int | float) for name, cell in zip(header, first, strict=True) if name in ("seq", "price")
    )
    said = {cell for row in about.values for cell in row}
    assert {"verified", asked(week, DAY)["chain_hash"]} <= said


def test_a_folder_of_bundles_names_its_missing_day_and_demands_the_key(week_store, tmp_path):
    copy, folder = tmp_path / "copy.db", tmp_path / "bundles"
    folder.mkdir()
    with open_store(week_store) as store:
        for day in WEEK:
            export_day(store, day, tmp_path / f"{day}.zip")
    boxreplay("import", *(tmp_path / f"{day}.zip" for day in WEEK), "--store", copy)
    with open_store(copy, "write") as store:
        for day, key in ((FIRST, "ours"), (LAST, "theirs")):
            generate_keys(tmp_path / key)
            seal_day(store, day, tmp_path / key)
            export_day(store, day, folder / f"{day}.zip")
    with viewing(folder, public_keys=[str(tmp_path / "ours.pub")]) as client:
        assert asked(client, "/api/days")["missing"] == [{"date": MIDDLE, "before": LAST}]
        assert asked(client, f"/api/days/{LAST}")["missing_day"] == MIDDLE
        assert "it is missing" in client.get(f"/api/days/{MIDDLE}").json()["error"]
        for path in ("/api/alerts", "/api/reports/activity"):
            assert any(f"{MIDDLE} is missing" in each for each in asked(client, path)["warnings"])
        ours, theirs = (asked(client, f"/api/days/{day}/verification") for day in (FIRST, LAST))
        assert any(f"{LAST}: FAILED" in each for each in asked(client, "/api/alerts")["warnings"])
    assert (ours["status"], ours["result"]["seal"]["status"]) == ("verified", "trusted")
    assert (theirs["status"], theirs["result"]["seal"]["status"]) == ("failed", "other_key")


def test_view_opens_where_it_is_asked_to_or_says_what_is_wrong(week_store, tmp_path):
    with open_store(week_store) as store:
        assert _market_path(store, LAST, None, CALL, ["bait", "MM1#quote"]) == (
            f"/days/{LAST}/market?series={CALL}&seq=10&mark=BD2:bait&mark=MM1%23quote&from=09:59:31&to=10:00:31"
        )
    (tmp_path / "day.jsonl").write_text(boxreplay("log", FIRST, "--store", week_store, "--commands").stdout)
    for arguments, message in [
        ([LAST, "--seq", 999], "has no seq 999"),
        ([LAST, "--order", "BD2:Bait"], "did you mean BD2:bait?"),
        ([LAST, "--order", "mm1#quote"], "did you mean MM1?"),
        (["--seq", 3], "name one"),
        ([FIRST, LAST], "name one date"),
        (["--public-key", tmp_path / "typo.pub"], "typo.pub"),
        ([tmp_path / "day.jsonl"], "record"),
    ]:
        result = boxreplay("view", *arguments, "--store", week_store, "--port", 0)
        assert (result.returncode, message in result.stderr) == (2, True), result.stderr
