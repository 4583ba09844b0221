"""Report figures on small days, worked out from the rules."""

import json

import pytest

from projections.reports.catalogue import REPORTS
from tests.compliance.support import SEED_WITH_EVERYTHING, lines, refused, succeed
from tests.support.cli import boxreplay
from tests.support.days import CALL, OTHER, PUT, day
from tests.support.dense_mechanisms import mechanism_days
from tests.support.stores import recorded

TWO_DAYS = f"""
    quote 1 mm1 10 2.00 2.10 10
    new_order 2 ofp a buy 4 2.10
    new_order 3 bd1 a sell 3 1.05 series={OTHER} duration=gtc
    new_order 4 bd2 b buy 2 1.05 series={OTHER}
    new_order 5 bd2 c buy 2 2.03
    new_order 6 bd2 s buy 2 1.00 duration=session
    disconnect 7 bd2
    luld_state 8 XYZ paused
    close_market 9
    start_day 0 2013-04-16
    connect 0 bd2 BD2
    open_class 1 ABC
    new_order 2 bd2 e buy 1 market series={OTHER}
"""


def report(store, *args):
    """Without the day."""
    return [line.partition(" ")[2] for line in lines(store, "report", *args)]


@pytest.mark.parametrize(
    ("filters", "expected"),
    [
        # 4 at 2.10 and 2 at 1.05, of 100 shares each. The next day, the last contract of the GTC order.
        ([], ["4 1 1 2 6 1050.00 0 0 1 1 1", "1 0 0 1 1 105.00 0 0 0 0 0"]),
        (["2013-04-16"], ["1 0 0 1 1 105.00 0 0 0 0 0"]),
        (["--day", "2013-04-15", "--class", "ABC"], ["2 0 0 1 2 210.00 0 0 0 0 0"]),
        (["--day", "2013-04-15", "--participant", "MM1"], ["0 1 0 1 4 840.00 0 0 0 1 1"]),
        (["--day", "2013-04-15", "--participant", "BD2", "--class", "XYZ"], ["1 0 1 0 0 0.00 0 0 1 1 1"]),
    ],
)
def test_day_summary(small_day, filters, expected):
    assert report(small_day(TWO_DAYS), "day-summary", *filters) == expected


def test_price_improvement(small_day):
    store = small_day(f"""
        away_quote 1 5 2.00 2.10 5
        start_pip 2 ofp buy buy 100 2.10 p1 2.09
        improvement_order 2.01 mm1 i 100 2.09
        start_pip 3 ofp sell sell 50 2.00 p2 2.00
        improvement_order 3.01 mm1 j 10 2.03
        start_pip 4 ofp unquoted buy 10 1.00 p3 1.00 series={PUT}
        start_pip 5 bd1 flat buy 7 2.10 p4 2.10
        start_pip 6 bd1 running buy 7 2.10 p5 2.05
    """)
    # OFP: 100 save a cent and 10 gain three, of 150 that had an NBBO. It keeps 40, 40 and 10 of 160.
    by_ofp = "XYZ OFP 3 2 160 150 0.0087 130.00 90 56.25"
    assert report(store, "price-improvement") == ["XYZ BD1 1 0 7 7 0.0000 0.00 7 100.00", by_ofp]
    assert report(store, "price-improvement", "--participant", "OFP") == [by_ofp]
    assert report(store, "price-improvement", "--class", "ABC") == []


def test_directed_orders(small_day):
    directed = "account=customer directed_to=MM1"
    store = small_day(f"""
        quote 1 mm1 50 2.00 2.10 50
        new_order 2 ofp pip buy 5 2.10 {directed}
        pip_directed 2.5 mm1 OFP:pip p 2.09
        new_order 10 ofp released buy 4 2.10 {directed}
        release_directed 11 mm1 OFP:released
        new_order 20 ofp late buy 3 2.10 {directed}
        new_order 21 ofp second buy 1 1.00 {directed}
        new_order 30 ofp gone buy 3 1.00 {directed}
        cancel_order 31 ofp gone
        new_order 32 bd1 other buy 3 1.00 account=customer directed_to=MM2
        new_order 40 ofp waiting buy 1 2.10 {directed}
        advance_time 41
    """)
    # Shelved for 0.5 s until the PIP, 1 + 3 s, 3 + 3 s, and 1 s so far.
    assert report(store, "directed-orders") == ["MM1 6 1 1 1 1 1 1 4 2 7 11.500", "MM2 1 1 0 0 0 0 0 0 0 0 0.000"]
    for party in ("BD1", "MM2"):
        assert report(store, "directed-orders", "--participant", party) == ["MM2 1 1 0 0 0 0 0 0 0 0 0.000"]


def test_session_orders(small_day):
    store = small_day(f"""
        away_quote 1 5 2.00 2.10 5
        new_order 2 ofp rests buy 5 1.00 duration=session
        new_order 2 ofp shown buy 2 2.10 duration=session
        disconnect 2.5 ofp
        new_order 4 bd1 abc buy 1 1.00 duration=session series={OTHER}
        component_failure 5 engine2 error
        new_order 6 bd2 never buy 3 1.00 duration=session
        disconnect 7 bd2 logout
        connect 8 ofp3 OFP
    """)
    assert report(store, "session-orders") == [
        f"21 10:00:02.500000000 OFP:rests {CALL} 5 lost ofp cancelled - delivered 10:00:08 - -",
        f"21 10:00:02.500000000 OFP:shown {CALL} 2 lost ofp spared exposed - - 0 -",
        f"23 10:00:05 BD1:abc {OTHER} 1 component_error engine2 cancelled - at_once - - -",
        f"25 10:00:07 BD2:never {CALL} 3 logout bd2 cancelled - undelivered - - -",
    ]


def test_luld(small_day):
    store = small_day(f"""
        away_quote 1 5 2.00 2.10 5
        start_pip 1 ofp before buy 1 2.10 p0 2.09
        new_order 1.5 bd1 m sell 5 market
        luld_state 2 XYZ limit
        new_order 3 ofp r buy 1 market
        new_order 3 ofp s buy 1 box_top
        new_order 3 bd1 x sell 1 1.00 series={OTHER}
        new_order 3 bd2 y buy 1 market series={OTHER}
        start_pip 4 ofp within buy 6 2.10 p1 2.09
        luld_state 10 XYZ straddle
        advance_time 12.5
    """)
    # The second PIP's timer fires with the command that ends the limit state, yet within it.
    assert report(store, "luld") == [
        "XYZ limit 21 10:00:02 10:00:10 8.000 1 2 1 1 6",
        "XYZ straddle 27 10:00:10 - 2.500 1 0 0 0 0",
    ]
    assert report(store, "luld", "--participant", "BD1")[0].endswith(" 0 1 0 0")


QUOTING = f"""
    quote 0 mm1 10 2.00 2.10 10
    quote 0 mm1 10 1.00 1.10 10 series={PUT}
    quote 0 bd1 0 - - 0
    new_order 10 ofp d buy 4 2.10 account=customer directed_to=MM1
    halt_class 20 XYZ
    open_class 40 XYZ
    new_order 70 bd1 a sell 10 1.00 series={PUT}
    list_series 100 XYZ130518C00055000
    close_market 120
    advance_time 500
"""


def test_quoting_leaves_out_shelved_and_halted_time(small_day):
    # Open for 100 s in two series and 20 s in the third. The call is shelved for 3 + 3 s, and the put loses its
    # bid after 50 s of open time: 94 + 50 of 220.
    # The GDO leaves the call's offer at 6 contracts, so the call is valid for 10 s, and the put for 50.
    assert report(small_day(QUOTING), "quoting") == [
        "MM1 XYZ 3 2 220.000 144.000 6.000 65.45 - 60.000 27.27 - 2013-04-15 2013-04-15",
        "MM2 XYZ 3 0 220.000 0.000 0.000 0.00 - 0.000 0.00 - 2013-04-15 2013-04-15",
    ]


@pytest.mark.parametrize(("threshold", "verdicts"), [("65.454", "yes no"), ("65.455%", "no no"), ("0", "yes yes")])
def test_the_threshold_is_held_against_the_exact_share(small_day, threshold, verdicts):
    rows = report(small_day(QUOTING), "quoting", "--threshold", threshold)
    assert [row.split()[8] for row in rows] == verdicts.split()


def test_quoting_before_the_opening_has_no_share(small_day):
    store = small_day("quote 1 mm1 10 2.00 2.10 10\nadvance_time 9", opened=False)
    assert report(store, "quoting", "--participant", "MM1", "--threshold", "50") == [
        "MM1 XYZ 2 1 0.000 0.000 0.000 - - 0.000 - - 2013-04-15 2013-04-15"
    ]


@pytest.mark.parametrize("order", [["BD1:a"], ["--order", "BD1:a"], ["a", "--participant", "BD1"]])
def test_order_trail_spans_days(small_day, order):
    assert lines(small_day(TWO_DAYS), "report", "order-trail", *order) == [
        f"2013-04-15 20 10:00:03 BD1:a {OTHER} order_accepted O2 3 1.05 3 sell limit gtc",
        f"2013-04-15 20 10:00:03 BD1:a {OTHER} order_rested F2 3 1.05 3 -",
        f"2013-04-15 21 10:00:04 BD1:a {OTHER} trade O4 2 1.05 1 BD2:b",
        f"2013-04-16 1 10:00:00 BD1:a {OTHER} order_carried A7 3 1.05 1 sell limit gtc",
        f"2013-04-16 4 10:00:02 BD1:a {OTHER} trade O4 1 1.05 0 BD2:e",
    ]


def test_order_trail_of_a_rejected_order_and_under_filters(small_day):
    store = small_day(TWO_DAYS)
    assert report(store, "order-trail", "BD2:c") == [
        f"22 10:00:05 BD2:c {CALL} rejected O2 2 2.03 0 new_order: invalid_price"
    ]
    assert len(report(store, "order-trail", "2013-04-16", "BD1:a", "--class", "ABC")) == 2
    assert report(store, "order-trail", "e", "--class", "XYZ") == []


@pytest.mark.parametrize("args", [["c"], ["20130415", "c"], ["c", "2013-04-15"], ["c", "--date", "2013-04-15"]])
def test_order_trail_finds_a_rejected_order_by_its_id(small_day, args):
    assert report(small_day(TWO_DAYS), "order-trail", *args) == [
        f"22 10:00:05 BD2:c {CALL} rejected O2 2 2.03 0 new_order: invalid_price"
    ]


def test_order_trail_does_not_choose_between_an_accepted_and_a_rejected_order(tmp_path):
    store = recorded(tmp_path / "s.db", day("new_order 1 ofp a buy 1 2.00\nnew_order 1 bd1 a buy 0 2.00"))
    assert "BD1:a or OFP:a" in refused("report", "order-trail", "a", "--store", store)


@pytest.mark.parametrize("args", [["report", "day-summary"], ["query", "SELECT 1"], ["audit", "--all"]])
def test_a_dash_is_standard_output(small_day, tmp_path, monkeypatch, args):
    args = [*args, "--store", small_day(TWO_DAYS), "--format", "csv"]
    monkeypatch.chdir(tmp_path)
    assert boxreplay(*args, "-o", "-").stdout == boxreplay(*args).stdout != ""
    assert not (tmp_path / "-").exists()


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["day-sumary"], "did you mean day-summary?"),
        (["luld", "--day", "2013-04-17"], "does not hold 2013-04-17"),
        (["luld", "--order", "a"], "--order is for"),
        (["luld", "--threshold", "5"], "--threshold is for"),
        (["luld", "--participant", "\udcff"], "not printable"),
        (["quoting", "--threshold", "101"], "not a percentage"),
        (["quoting", "--threshold", "nan"], "not a percentage"),
        (["order-trail"], "needs an order"),
        (["order-trail", "OFP:zz"], "there is no order OFP:zz"),
        (["order-trail", "OFP:a", "--day", "2013-04-16"], "there is no order OFP:a on 2013-04-16"),
        (["order-trail", "C"], "there is no order C"),
        (["order-trail", "%"], "there is no order %"),
        (["order-trail", "c", "--day", "2013-04-16"], "there is no order c on 2013-04-16"),
        (["order-trail", "c", "--participant", "BD1"], "there is no order c"),
        (["order-trail", "a"], "BD1:a or OFP:a"),
    ],
)
def test_bad_usage(small_day, args, message):
    assert message in refused("report", *args, "--store", small_day(TWO_DAYS))


def test_a_name_that_never_occurs_is_pointed_out(small_day):
    done = boxreplay(
        "report", "day-summary", "--participant", "' OR 1=1 --", "--json", "--store", small_day(TWO_DAYS)
    )
    assert [row["trades"] for row in json.loads(done.stdout)] == [0, 0]
    assert "no participant matches \"' OR 1=1 --" in done.stderr


def test_without_a_name_the_reports_are_listed():
    assert [row["report"] for row in json.loads(succeed("report", "--json"))] == list(REPORTS)


def test_reports_are_the_same_on_postgresql(tmp_path, postgres_url):
    commands = mechanism_days(SEED_WITH_EVERYTHING, 600, days=2)
    stores = [recorded(each, commands) for each in (tmp_path / "s.db", postgres_url)]
    (order,) = lines(stores[0], "query", "SELECT min(pip_order) FROM pip_allocations")
    (trader,) = lines(stores[0], "query", "SELECT min(trader) FROM orders")
    for name in REPORTS:
        firm = ["--participant", "OFP" if name != "quoting" else "MM1", "--class", "XYZ"]
        for filters in (
            [],
            firm,
            ["--trader", trader, "--series", CALL, "--since", "9:00:05", "--until", "16:00"],
        ):
            own = {"order-trail": [order], "obvious-errors": ["--table", "0.00"]}.get(name, [])
            args = ["report", name, *filters, *own, "--json"]
            ours, theirs = (succeed(*args, "--store", each) for each in stores)
            assert ours == theirs
            assert filters or json.loads(ours)


def test_a_store_with_no_trading_reports_noughts(tmp_path):
    store = recorded(tmp_path / "s.db", day("")[:1])
    assert {name: report(store, name) for name in REPORTS if name != "order-trail" and report(store, name)} == {
        "day-summary": ["0 0 0 0 0 0.00 0 0 0 0 0"]
    }
