"""Orders, cancels, replaces and quotes: the commands that they become, and the reports that come back."""

import pytest

from tests.support.fix_client import BUY, CALL, SELL, SERIES, order, pick, quote

# ClOrdID, ExecType, OrdStatus, OrderQty, LeavesQty, CumQty, AvgPx, LastShares, LastPx.
REPORT = (11, 150, 39, 38, 151, 14, 6, 32, 31)
NO_SERIES = dict.fromkeys(SERIES)


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({}, {}),
        ({21: 1, 60: "20260101-00:00:00.000", 77: "O", 202: "50.00", 38: "5.0", 44: "2.050", 59: 0}, {}),
        (NO_SERIES | {55: CALL}, {}),
        ({55: "XYZ   130518C00050000"}, {}),
        ({200: "20130518", 205: None}, {}),
        ({55: CALL, 205: None}, {}),
        ({201: "01", 205: "018"}, {}),
        ({59: "W"}, {"duration": "session"}),
        ({59: 1}, {"duration": "gtc"}),
        ({59: 6, 432: "20130501"}, {"duration": "gtc", "expires_on": "2013-05-01"}),
        ({59: 3, 7906: 2}, {"duration": "fak", "routing": "iso"}),
        ({47: "C", 7906: 1}, {"account": "customer", "routing": "route"}),
        ({47: "T", 7906: 3}, {"account": "professional"}),
        ({47: "M"}, {"account": "market_maker"}),
        ({47: "C", 9303: "O", 7901: "MM1"}, {"account": "customer", "directed_to": "MM1"}),
        ({40: 1, 44: 0}, {"order_type": "market", "price": None}),
        ({40: "K", 44: None}, {"order_type": "box_top", "price": None}),
        ({40: "O", 44: None}, {"order_type": "market_on_opening", "price": None}),
    ],
)
def test_an_order_becomes_its_command(bench, fields, expected):
    (client,) = bench.logged_on("OFP1")
    client.send("D", order("a", BUY, 5, "2.05", fields))
    plain = {
        "type": "new_order",
        "at": "09:30:00.000000000",
        "connection": "OFP1",
        "order_id": "a",
        "series": CALL,
    }
    plain |= {"side": "buy", "qty": 5, "order_type": "limit", "price": "2.05"}
    assert bench.commands()[-1] == {name: value for name, value in (plain | expected).items() if value}


@pytest.mark.parametrize(
    ("fields", "reason", "recorded"),
    [
        ({44: "2.03"}, "invalid_price", True),
        ({44: None}, "invalid_price", True),
        ({38: 0}, "invalid_quantity", True),
        ({40: None}, "missing_order_type", True),
        ({202: 55}, "unknown_series", True),
        ({44: "2.055"}, "invalid_price", False),
        ({38: "1.5"}, "invalid_quantity", False),
        ({59: 6}, "invalid_duration", False),
        ({205: 32}, "unknown_series", False),
        ({55: CALL, 201: 0}, "unknown_series", False),
        (NO_SERIES | {55: CALL, 201: 0}, "unknown_series", False),
        (NO_SERIES | {55: CALL, 202: 55}, "unknown_series", False),
        (NO_SERIES | {55: CALL, 200: "201306"}, "unknown_series", False),
        (NO_SERIES | {55: CALL, 205: 17}, "unknown_series", False),
        ({200: "20130517"}, "unknown_series", False),
        ({202: "50.0001"}, "unknown_series", False),
        ({55: "XY", 205: 118}, "unknown_series", False),
        ({9303: "O"}, "unknown_participant", False),
        ({11: "x" * 65}, "invalid_id", False),
    ],
)
def test_a_rejection_gives_the_reason_code(bench, fields, reason, recorded):
    (client,) = bench.logged_on("OFP1")
    assert pick(client.send("D", order("a", BUY, 5, "2.05", fields)), 35, 150, 39, 151, 58) == [
        f"8 8 8 0 {reason}"
    ]
    assert (bench.commands()[-1]["type"] == "new_order") == recorded


def test_each_side_hears_of_its_own_fills_only(bench):
    buyer, seller, other = bench.logged_on("OFP1", "OFP2", "MM1")
    seller.send("D", order("s1", SELL, 1, "2.00"))
    seller.send("D", order("s2", SELL, 5, "2.10"))
    bought, sold = buyer.send("D", order("b", BUY, 3, "2.10")), seller.take()
    assert pick(bought, *REPORT) == ["b 0 0 3 3 0 0 0 0", "b 1 1 3 2 1 2.00 1 2.00", "b 2 2 3 0 3 2.066667 2 2.10"]
    assert pick(sold, *REPORT) == ["s1 2 2 1 0 1 2.00 1 2.00", "s2 1 1 5 3 2 2.10 2 2.10"]
    assert len({report[17] for report in bought + sold}) == 5
    assert "OFP2" not in str(bought) and "OFP1" not in str(sold) and other.take() == []
    assert pick(bought[:1], 37, 20, 54, *SERIES, 60) == ["OFP1:b 0 1 XYZ OPT 201305 18 1 50 20130415-13:30:00.000"]


def test_a_chain_of_replacements_is_one_order(bench):
    client, seller = bench.logged_on("OFP1", "OFP2")
    client.send("D", order("a", BUY, 5, "2.00"))
    assert pick(client.send("G", order("b", BUY, 8, "2.05", {41: "a"})), 37, 41, 44, *REPORT) == [
        "OFP1:a a 2.05 b 5 5 8 8 0 0 0 0"
    ]
    seller.send("D", order("s", SELL, 2, "2.05"))
    assert pick(client.send("G", {11: "c", 41: "b", 38: 6}), 41, *REPORT) == [
        "- b 1 1 8 6 2 2.05 2 2.05",
        "b c 5 1 6 4 2 2.05 0 0",
    ]
    assert pick(client.send("H", {11: "c", **SERIES, 54: 1}), 20, 39, 151, 14) == ["3 1 4 2"]
    assert pick(client.send("F", {11: "d", 41: "c"}), 37, 41, 58, *REPORT) == [
        "OFP1:a c requested d 4 4 6 0 2 2.05 0 0"
    ]
    assert pick(client.send("F", {11: "e", 41: "d"}), 35, 434, 102, 58) == ["9 1 2 too_late"]


@pytest.mark.parametrize(
    ("kind", "fields", "answer"),
    [
        ("F", {11: "x", 41: "a"}, "9 1 8 unknown_order"),
        ("G", {11: "x", 41: "a", 38: 9}, "9 2 8 unknown_order"),
        ("G", {11: "a", 41: "b", 38: 9}, "9 2 0 duplicate_id"),
        ("G", {11: "b", 41: "b", 38: 9}, "9 2 0 duplicate_id"),
        ("G", {11: "x", 41: "b", 44: "2.03"}, "9 2 0 invalid_price"),
        ("G", {11: "x", 41: "b", 54: SELL}, "9 2 0 not_modifiable"),
        ("G", {11: "x", 41: "b", 59: "W"}, "9 2 0 not_modifiable"),
        ("G", {11: "x", 41: "b", 40: 1}, "9 2 0 not_modifiable"),
        ("G", {11: "x", 41: "b", **SERIES, 201: 0}, "9 2 0 not_modifiable"),
        ("G", {11: "x", 41: "b", 55: "ABC"}, "9 2 0 not_modifiable"),
        ("G", {11: "x", 41: "b", 55: "XYZ", 201: 0}, "9 2 0 not_modifiable"),
        ("G", {11: "x", 41: "b", 202: 55}, "9 2 0 not_modifiable"),
        ("D", order("a", BUY, 1, "1.00"), "8 - 8 duplicate_id"),
        ("D", order("b", BUY, 1, "1.00"), "8 - 8 duplicate_id"),
    ],
)
def test_a_refused_request_leaves_the_chain_as_it_was(bench, kind, fields, answer):
    (client,) = bench.logged_on("OFP1")
    client.send("D", order("a", BUY, 5, "2.00"))
    client.send("G", {11: "b", 41: "a", 38: 4})
    assert pick(client.send(kind, fields), 35, 434, 39, 58) == [answer]
    assert pick(client.send("G", {11: "x", 41: "b", 38: 3}), 150, 151) == ["5 3"]


@pytest.mark.parametrize(
    ("entered", "replaced", "answer"),
    [
        ({59: 6, 432: "20130501"}, {59: 1}, "9 not_modifiable"),
        ({59: 1}, {59: 6}, "9 not_modifiable"),
        ({59: 6, 432: "20130501"}, {59: 6}, "8 -"),
        ({59: 1, 432: "20130501"}, {59: 1, 432: "20130501"}, "8 -"),
        ({59: 1}, {59: 1, 205: None}, "8 -"),
    ],
)
def test_a_replacement_neither_adds_nor_removes_an_expiry(bench, entered, replaced, answer):
    (client,) = bench.logged_on("OFP1")
    client.send("D", order("a", BUY, 5, "2.00", entered))
    assert pick(client.send("G", order("b", BUY, 4, "2.00", {41: "a", **replaced})), 35, 58) == [answer]


@pytest.mark.parametrize(("kind", "ids", "status"), [("F", {11: "x", 41: "a"}, "4"), ("H", {}, "Q")])
def test_a_request_may_repeat_all_the_fields_of_its_order(bench, kind, ids, status):
    client, _ = bench.logged_on("OFP1", "MM1")
    fields = order("a", BUY, 5, "2.00", {21: 1, 59: "W", 47: "C", 77: "O", 7906: 1, 9303: "O", 7901: "MM1"})
    client.send("D", fields)
    assert pick(client.send(kind, fields | ids), 35, 39) == [f"8 {status}"]


def test_a_quote_is_not_taken_with_a_lifetime_that_it_would_outlast(bench):
    (maker,) = bench.logged_on("MM1")
    fields = quote("q", 10, "2.00", "2.10", 10) | {62: "20130415-13:30:01"}
    assert pick(maker.send("S", fields), 35, 371) == ["3 62"]


def test_only_the_owner_can_touch_or_see_an_order(bench):
    owner, second, stranger = bench.logged_on("OFP1", "OFP1B", "OFP2")
    owner.send("D", order("a", BUY, 5, "2.00"))
    for name in ("a", "OFP1:a"):
        assert pick(stranger.send("F", {11: "x", 41: name, 37: "OFP1:a"}), 35, 37, 58) == ["9 NONE unknown_order"]
        assert pick(stranger.send("H", {11: name, **SERIES, 54: 1}), 39, 58) == ["8 unknown_order"]
    assert pick(second.send("F", {11: "x", 41: "a"}) + owner.take(), 11, 41, 39) == ["x a 4"] * 2


def test_quotes_are_acknowledged_and_their_fills_add_up(bench):
    maker, client = bench.logged_on("MM1", "OFP1")
    assert pick(client.send("S", quote("q0", 10, "2.00", "2.10", 10)), 35, 297, 58) == ["b 5 not_allowed"]
    assert pick(maker.send("S", quote("q1", 10, "2.00", "2.10", 10)), 35, 117, 297) == ["b q1 0"]
    for name, qty in (("a", 4), ("b", 6)):
        client.send("D", order(name, BUY, qty, "2.10"))
    assert pick(maker.take(), 37, 54, *REPORT) == [
        "MM1#quote 2 q1 1 1 10 6 4 2.10 4 2.10",
        "MM1#quote 2 q1 2 2 10 0 10 2.10 6 2.10",
    ]
    bench.operate("away_quote", series=CALL, ask="2.05", ask_qty=5)
    assert pick(maker.send("S", quote("q2", 3, "2.05", None, None)), 35, 39, 54, 58) == [
        "b - - -",
        "8 4 1 would_lock_away",
    ]


def test_an_order_is_exposed_routed_and_comes_back(bench):
    (client,) = bench.logged_on("OFP1")
    bench.operate("away_quote", series=CALL, venue="ISE", ask="2.05", ask_qty=5)
    assert pick(client.send("D", order("a", BUY, 5, "2.05", {47: "C", 7906: 1})), 150, 39) == ["0 0", "D P"]
    bench.wait(1)
    assert pick(client.send("F", {11: "x", 41: "a"}), 35, 39, 58) == ["8 L routed", "9 L not_cancellable"]
    bench.operate("away_quote", series=CALL, venue="ISE")
    bench.operate("route_result", order="OFP1:a", qty=2, price="2.00")
    assert pick(client.take(), 30, *REPORT) == ["ISE a 1 1 5 3 2 2.00 2 2.00"]


def test_a_timer_that_is_due_is_not_taken_for_the_answer_to_a_cancel(bench):
    (client,) = bench.logged_on("OFP1")
    bench.operate("away_quote", series=CALL, ask="2.05", ask_qty=5)
    client.send("D", order("a", BUY, 5, "2.05"))
    bench.clock.instant += 10**9
    assert pick(client.send("F", {11: "x", 41: "a"}), 35, 11, 58) == ["8 a not_routable", "9 x too_late"]
    assert [command["type"] for command in bench.commands()[-2:]] == ["advance_time", "cancel_order"]


@pytest.mark.parametrize("order_id", ["a|35=8|10=000", "größe 注文 😀", " 58=x ", "x#gdo", "a:b"])
def test_an_operators_order_id_stays_one_field(bench, order_id):
    (client,) = bench.logged_on("OFP1")
    fields = {"series": CALL, "side": "buy", "qty": 5, "order_type": "limit", "price": "2.00"}
    bench.operate("new_order", connection="OFP1", order_id=order_id, **fields)
    reports = client.send("F", {11: "x", 41: order_id})
    assert [(each[11], each.get(41), each[39]) for each in reports] == [
        (order_id, None, "0"),
        ("x", order_id, "4"),
    ]


def test_a_command_that_breaks_the_reducer_is_rejected_and_trading_goes_on(bench, monkeypatch):
    (client,) = bench.logged_on("OFP1")
    client.send("D", order("a", BUY, 5, "2.00"), commit=False)
    with monkeypatch.context() as patch:
        patch.setattr("exchange.core.orders.cancel", lambda *_: 1 / 0)
        assert pick(client.send("F", {11: "x", 41: "a"}), 35, 58) == ["8 -", "9 internal_error"]
    assert pick(client.send("F", {11: "y", 41: "a"}), 39) == ["4"]
