"""`projections.api` gives what the command line gives, as typed tables."""

import json
import pickle
import sys
from datetime import date, time
from decimal import Decimal

import pytest

from events.record.store import open_store
from projections import api
from tests.compliance.test_projector import alter
from tests.support.cli import boxreplay
from tests.support.days import CALL, day
from tests.support.stores import recorded

WASH = """
    new_order 1.000000001 bd1 2013-04-15 sell 100 2.10
    new_order 2 bd1 <b>$x$</b> buy 100 2.10
    new_order 3 ofp m buy 1 market
    close_market 4
"""
ORDERS = "SELECT day, at, order_id, qty, price, nbo, 1 AS count FROM orders ORDER BY seq"


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return recorded(tmp_path_factory.mktemp("api") / "s.db", day(WASH))


def printed(store, *args):
    return json.loads(boxreplay(*args, "--json", "--store", store).stdout)


def test_rows_are_typed_and_users_text_stays_text(location):
    table = api.query(recorded(location, day(WASH)), f"{ORDERS} LIMIT 1")
    (row,) = table
    assert row == (date(2013, 4, 15), time(10, 0, 1), "2013-04-15", 100, Decimal("2.10"), None, 1)
    assert list(table.types.values()) == ["date", "time", "text", "integer", "decimal", "decimal", "integer"]
    assert (row.count, row["qty"], table[-1:], pickle.loads(pickle.dumps(row)).qty) == (1, 100, [row], 100)
    with pytest.raises(AttributeError, match="there are day, at"):
        _ = row.quantity


@pytest.mark.parametrize("rest", ["", " LIMIT 0"])
def test_pandas_and_arrow_get_exact_types_even_with_no_rows(store, rest):
    pandas, pyarrow = pytest.importorskip("pandas"), pytest.importorskip("pyarrow")
    table = api.query(store, ORDERS + rest)
    frame, arrow = table.to_pandas(), pyarrow.table(table)
    assert [str(kind) for kind in arrow.schema.types[:6]] == [
        "date32[day]", "time64[ns]", "string", "int64", "decimal128(38, 2)", "decimal128(38, 2)",
    ]  # fmt: skip
    assert [frame[name].dtype.kind for name in ("day", "at", "qty", "price")] == ["M", "m", "i", "O"]
    if not rest:
        assert frame["at"][0] == pandas.Timedelta(hours=10, seconds=1, nanoseconds=1)
        assert arrow["at"].cast("int64")[0].as_py() == 36_001_000_000_001
        assert list(frame["price"]) == arrow["price"].to_pylist() == [Decimal("2.10"), Decimal("2.10"), None]


def test_a_notebook_shows_users_text_as_text_with_the_notes(store):
    html = api.query(store, ORDERS)._repr_html_()
    assert "&lt;b&gt;$x$" in html and "<b>" not in html and "unproved" in html
    long = api.query(store, "SELECT a.seq FROM records a, records b")
    assert long._repr_html_().count("<tr>") == 21 and "the first 20 of 441 rows" in repr(long)


def test_each_function_means_what_its_command_means(store, tmp_path):
    assert (
        api.report(store, "blotter", date(2013, 4, 15), participant="BD1", since=time(10, 0, 2))["premium"]
        == [Decimal(row["premium"]) for row in printed(store, "report", "blotter")]
        == [21_000, 21_000]
    )
    (alert,) = api.surveil(store, series=CALL)
    assert [alert.alert_id] == [each["alert_id"] for each in printed(store, "surveil")]
    assert len(api.surveil(store, set={"wash_trade.min_qty": 101})) == 0
    assert len(api.audit(store)) == 0
    assert api.explain(store, "m").summary == printed(store, "explain", "m")["summary"]
    blotter = tmp_path / "fills.csv"
    blotter.write_text(f"date,order_id,series,side,qty,price\n2013-04-15,m,{CALL},buy,1,2.10\n")
    assert api.reconcile(store, blotter, participant="OFP")["kind"] == ["not_in_record"]


def test_the_audit_gives_its_findings_as_rows(small_day):
    alter(store := small_day(WASH), "UPDATE records SET events = replace(events, '210,\"qty\"', '215,\"qty\"')")
    assert 19 in api.audit(store, "2013-04-15")["seq"]


def test_an_open_bundle_is_a_store_and_a_users_replay_module_is_not_in_the_way(store, tmp_path, monkeypatch):
    bundle = tmp_path / "day.zip"
    assert boxreplay("export", "-o", bundle, "--store", store).returncode == 0
    monkeypatch.setitem(sys.modules, "replay", None)
    with open_store(bundle) as opened:
        assert api.query(opened, "SELECT qty FROM trades")["qty"] == [100]
        assert (len(api.audit(opened)), len(api.surveil(opened))) == (0, 1)
        assert api.explain(opened, "OFP:m").order == "OFP:m"
    assert len(api.report("nowhere.db", "blotter", bundle)) == 2


def test_mistakes_are_named(store, monkeypatch):
    with pytest.warns(UserWarning, match="did you mean BD1"):
        api.report(store, "blotter", participant="bd1")
    with pytest.raises(TypeError, match="no filter participants"):
        api.report(store, "blotter", participants="BD1")
    with pytest.raises(api.InputError, match="read-only"):
        api.query(store, "DELETE FROM trades")
    with pytest.raises(api.StoreError, match="does not hold 2013-04-16"):
        api.report(store, "blotter", "2013-04-16")
    monkeypatch.setattr("projections.output.table.MAX_MB", 1)
    with pytest.raises(api.InputError, match="limit of 1 MB"):
        api.query(store, "SELECT hex(zeroblob(100000)) FROM records")
