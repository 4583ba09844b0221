"""Complex orders over FIX. Their owner hears of them in the terms in which they were sent."""

import pytest

from tests.support.fix_client import BUY, CALL, HIGH, PUT, SELL, mass_quote, pick, spread

LEGS = f"{CALL}:1 {HIGH}:-1"
FILL = (442, 654, 54, 39, 32, 31, 38, 14, 151)


def parts(strike, side, **more):
    return {600: "XYZ", 612: strike, 624: side} | {int(tag[1:]): value for tag, value in more.items()}


@pytest.fixture
def quoted(further):
    """The spread is 0.90 bid and 1.10 offered."""
    maker, *clients = further.logged_on("MM1", "OFP1", "OFP2")
    maker.send("i", mass_quote("m", (CALL, 10, "2.00", "2.10", 10), (HIGH, 10, "1.00", "1.10", 10)))
    return maker, *clients


@pytest.mark.parametrize(
    ("legs", "expected"),
    [
        ([{600: "XYZ   130518C00050000", 624: 1}, {600: HIGH, 624: 2, 564: "O"}], LEGS),
        ([{600: CALL, 623: "2.0"}, {600: PUT, 623: -3}], f"{CALL}:2 {PUT}:-3"),
        ([{654: "x", 600: CALL, 624: 1}, {654: "y", 600: HIGH, 624: 2}], LEGS),
        ([parts(50, 1, t608="OC", t611="20130518"), parts(55, 2, t608="OCXXXX", t610="20130518")], LEGS),
        (
            [parts(50, 1, t609="OPT", t610="201305", t611="20130518", t1358=call) for call in (1, 0)],
            f"{CALL}:1 {PUT}:1",
        ),
        (
            [parts(strike, side, t609="OC", t611="20130518") | {600: None} for strike, side in ((50, 1), (55, 2))],
            LEGS,
        ),
        (
            [{600: "XYZ", 602: CALL, 687: 5, 624: 1}, {600: "XYZ", 602: HIGH, 687: 10, 624: 2}],
            f"{CALL}:1 {HIGH}:-2",
        ),
        ([{600: CALL, 608: "OP"}, {600: HIGH}], "unknown_series"),
        ([{600: CALL, 612: 55}, {600: HIGH}], "unknown_series"),
        ([{600: CALL, 608: "ES"}, {600: HIGH}], "unknown_series"),
        ([parts(50, 1, t608="OC", t610="201306", t611="20130518"), {600: HIGH}], "unknown_series"),
        ([parts(50, 1, t608="OC", t610="201305"), {600: HIGH}], "unknown_series"),
        ([{600: CALL, 623: "1.5"}, {600: HIGH}], "invalid_strategy"),
        ([{600: CALL, 623: -1, 624: 1}, {600: HIGH}], "invalid_strategy"),
        ([{600: CALL, 623: 1, 687: 7}, {600: HIGH}], "invalid_strategy"),
        ([{600: CALL}], "invalid_strategy"),
        ([{600: CALL}] * 17, "invalid_strategy"),
        ([], "invalid_strategy"),
    ],
)
def test_legs_in_each_form(further, legs, expected):
    (client,) = further.logged_on("OFP1")
    (report,) = client.send("AB", spread("a", BUY, 5, "0.05", {555: legs}))
    assert (report[58] if report[39] == "8" else further.commands()[-1]["legs"]) == expected


@pytest.mark.parametrize(
    ("kind", "fields", "expected"),
    [
        ("D", {}, {"price": "0.50"}),
        ("AB", {55: None, 167: None, 44: "0"}, {"price": "0.00"}),
        ("AB", {55: "[N/A]", 44: "-0.25", 54: "C"}, {"price": "-0.25", "side": "sell"}),
        ("AB", {40: 1, 44: 0, 7906: 6, 54: "B"}, {"price": None, "expose": False, "side": "buy"}),
        ("AB", {59: "W", 204: 0, 1: "A"}, {"duration": "session", "account": "customer", "firm_account": "A"}),
    ],
)
def test_a_complex_orders_terms(further, kind, fields, expected):
    (client,) = further.logged_on("OFP1")
    assert client.send(kind, spread("a", BUY, 5, "0.50", fields))[0][39] == "0"
    assert {name: further.commands()[-1].get(name) for name in expected} == expected


def test_a_spread_trades_with_the_legs(quoted):
    maker, client, _ = quoted
    accepted, *fills = client.send("AB", spread("a", BUY, 4, "1.10"))
    assert pick([accepted], 39, 55, 167, 442, 44) == ["0 XYZ MLEG 3 1.10"]
    assert [accepted.all(tag) for tag in (600, 624, 654)] == [[CALL, HIGH], ["1", "2"], ["low", "high"]]
    assert pick(fills, *FILL) == ["3 high 1 2 4 1.10 4 4 0", "2 low 1 2 4 2.10 4 4 0", "2 high 2 2 4 1.00 4 4 0"]
    assert pick(fills, 202, 828, 9730) == ["- F R", "50 F R", "55 F R"]
    assert pick(maker.take(), 442, 54, 32, 9730) == ["- 2 4 A", "- 1 4 A"]


def test_an_order_sent_the_other_way_round_is_reported_that_way_even_after_a_crash(further, quoted):
    _, client, other = quoted
    legs = [{600: HIGH, 624: BUY, 654: "h"}, {600: CALL, 624: SELL, 654: "c"}]
    assert pick(client.send("AB", spread("a", BUY, 5, "-1.05", {555: legs})), 54, 44) == ["1 -1.05"]
    assert pick(client.send("AC", spread("b", BUY, 6, "-1.00", {555: legs, 41: "a"})), 150, 38, 44) == [
        "5 6 -1.00"
    ]
    further.restart()
    client.log_on()
    other.log_on()
    assert pick(other.send("AB", spread("x", BUY, 2, "1.00"))[1:2], 442, 31) == ["3 1.00"]
    # C5: each leg takes the middle of its market.
    fills = client.take()
    assert pick(fills, *FILL) == ["3 c 1 1 2 -1.00 6 2 4", "2 c 2 1 2 2.05 6 2 4", "2 h 1 1 2 1.05 6 2 4"]
    assert (fills[0][6], fills[0].all(600)) == ("-1.00", [HIGH, CALL])
    assert pick(client.send("F", {11: "c", 41: "b"}), 39, 442, 14, 44) == ["4 3 2 -1.00"]


@pytest.mark.parametrize(
    ("kind", "fields", "answer"),
    [
        ("AC", {44: "0"}, "8 0.00 -"),
        ("G", {555: None, 167: None, 44: "-0.05"}, "8 -0.05 -"),
        ("AC", {555: [{600: HIGH, 624: SELL}, {600: CALL, 624: BUY}]}, "8 0.50 -"),
        ("AC", {555: [{600: CALL, 624: BUY}, {600: PUT, 624: SELL}]}, "9 - not_modifiable"),
        ("AC", {54: SELL}, "9 - not_modifiable"),
        ("AC", {7906: 6}, "9 - not_modifiable"),
    ],
)
def test_only_price_and_size_can_be_replaced(further, kind, fields, answer):
    (client,) = further.logged_on("OFP1")
    client.send("AB", spread("a", BUY, 5, "0.50"))
    assert pick(client.send(kind, spread("b", BUY, 5, "0.50", {41: "a"} | fields)), 35, 44, 58) == [answer]


@pytest.mark.parametrize(("more", "answer"), [({}, "D P exposed"), ({7906: 6}, "4 4 not_routable")])
def test_exposure_can_be_declined(further, more, answer):
    (client,) = further.logged_on("OFP1")
    further.operate("away_quote", series=CALL, ask="2.10", ask_qty=5)
    further.operate("away_quote", series=HIGH, bid="1.00", bid_qty=5)
    assert pick(client.send("AB", spread("a", BUY, 1, "1.10", more))[1:], 150, 39, 58) == [answer]


def test_dialect_1_counts_only_the_legs_as_fills(further, quoted):
    (old,) = further.logged_on("OFP1B")
    fields = {"legs": LEGS, "side": "buy", "qty": 4, "order_type": "limit", "price": "1.10"}
    further.operate("complex_order", connection="OFP1B", order_id="a", **fields)
    assert pick(old.take(), 20, 167, 32, 31) == ["0 - 0 0", "3 - 0 0", "0 OPT 4 2.10", "0 OPT 4 1.00"]


def test_a_legs_bust_leaves_the_strategys_units(further, quoted):
    _, client, _ = quoted
    fills = client.send("AB", spread("a", BUY, 4, "1.10"))
    further.operate("bust_trade", trade_id=2)
    assert pick(client.take(), 20, 19, 442, 654, 32, 14) == [f"1 {fills[3][17]} 2 high 4 0"]
    assert pick(client.send("H", {11: "a", 55: "XYZ", 54: 1}), 39, 14, 442) == ["2 4 3"]
