"""Requests that reach many quotes or orders at once, and market makers' protection."""

import pytest

from exchange.fix import order_entry
from tests.support.fix_client import BUY, CALL, HIGH, PUT, SELL, SERIES, mass_quote, order, pick, spread

BOTH = (CALL, 10, "2.00", "2.10", 10), (HIGH, 10, "1.00", "1.10", 10)


def quoted_series(bench):
    return [symbol for symbol, series in bench.venue.state.series.items() if series.bids.quotes]


def test_a_mass_quote_is_a_quote_for_each_entry(further):
    maker, client = further.logged_on("MM1", "OFP1")
    by_parts = {299: 1, **SERIES, 55: None, 132: "2.00", 133: "2.10", 135: 7}
    sets = [
        {302: 1, 311: "XYZ", 295: [by_parts]},
        {302: 2, 295: [{55: HIGH, 132: "1.00"}, {55: PUT, 133: "3.00"}]},
    ]
    assert pick(maker.send("i", {117: "m", 293: 3, 294: 4, 296: sets}), 35, 117, 297, 296) == ["b m 0 -"]
    assert [
        [each.get(name) for name in ("series", "bid_qty", "ask_qty", "request_id")]
        for each in further.commands()[-3:]
    ] == [[CALL, 3, 7, "m"], [HIGH, 3, None, "m"], [PUT, None, 4, "m"]]
    client.send("D", order("a", BUY, 2, "2.10"))
    assert pick(maker.take(), 37, 11, 32, 151) == ["MM1#quote m 2 5"]


def test_a_rejected_entry_is_named_and_the_rest_stand(further):
    maker, client = further.logged_on("MM1", "OFP1")
    unlisted, off_grid = ("XYZ130518C00099000", 1, "1.00", "2.00", 1), (PUT, 1, "1.01", "2.00", 1)
    (answer,) = maker.send("i", mass_quote("m", unlisted, *BOTH, off_grid))
    assert (answer[297], answer.all(299), answer.all(368)) == ("0", ["e1", "e4"], ["1", "8"])
    assert answer.all(9726) == ["unknown_series", "invalid_price"] and quoted_series(further) == [CALL, HIGH]
    assert pick(client.send("i", mass_quote("m", *BOTH)), 297, 300, 58) == ["5 9 not_allowed"]


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        (mass_quote("m", *BOTH, (PUT, 1, "1.005", "2.00", 1)), "invalid_price"),
        (mass_quote("m"), "invalid_group"),
        ({117: "m", 296: [{302: 1, 295: 2, 299: "e", 55: CALL, 132: "2.00", 134: 1}]}, "invalid_group"),
    ],
)
def test_a_mass_quote_that_cannot_be_read_whole_enters_nothing(further, fields, reason):
    (maker,) = further.logged_on("MM1")
    assert pick(maker.send("i", fields), 297, 58) == [f"5 {reason}"] and quoted_series(further) == []


@pytest.mark.parametrize(("level", "answers"), [(0, 0), (1, 1), (2, 2)])
def test_the_response_level_is_honoured(further, level, answers):
    (maker,) = further.logged_on("MM1")
    heard = maker.send("i", {301: level} | mass_quote("good", *BOTH))
    heard += maker.send("i", {301: level} | mass_quote("bad", (PUT, 1, "1.01", "2.00", 1)))
    assert len(heard) == answers


@pytest.mark.parametrize(
    ("fields", "answer", "left"),
    [
        ({298: 4}, "4 -", []),
        ({298: 4, 295: []}, "4 -", []),
        ({298: 2, 295: [{55: "[N/A]", 167: "OPT"}]}, "2 -", []),
        ({298: 3, 295: [{55: "XYZ"}]}, "3 -", []),
        ({298: 3, 295: [{55: "[N/A]", 311: "XYZ"}]}, "3 -", []),
        ({298: 1, 295: [{55: "XYZ"}]}, "1 -", []),
        ({298: 1, 295: [SERIES]}, "1 -", [HIGH]),
        ({298: 1, 295: [{55: HIGH}, {55: PUT}]}, "1 -", [CALL]),
        ({298: 1, 55: HIGH}, "1 -", [CALL]),
        ({298: 1, 295: [{55: "XYZ", 201: 1}]}, "5 unknown_series", [CALL, HIGH]),
        ({298: 3, 295: [{55: "ABC"}]}, "5 unknown_class", [CALL, HIGH]),
        ({298: 1}, "5 unknown_class", [CALL, HIGH]),
    ],
)
def test_a_quote_cancel_takes_quotes_and_leaves_orders(further, fields, answer, left):
    (maker,) = further.logged_on("MM1")
    maker.send("i", mass_quote("m", *BOTH))
    maker.send("D", order("a", BUY, 1, "1.00"))
    assert pick(maker.send("Z", {117: "z"} | fields), 297, 58) == [answer]
    assert quoted_series(further) == left and list(further.venue.state.orders) == ["MM1:a"]


@pytest.fixture
def holder(further):
    client, second, other = further.logged_on("OFP1", "OFP1B", "OFP2")
    client.send("D", order("call", BUY, 1, "1.00"))
    second.send("D", {11: "put", 55: PUT, 54: SELL, 38: 2, 40: 2, 44: "3.00"})
    client.send("AB", spread("spread", BUY, 1, "0.05"))
    client.send("D", order("gone", BUY, 1, "1.00", {59: 3}))
    other.send("D", order("theirs", BUY, 1, "1.00"))
    return client, second


@pytest.mark.parametrize(
    ("fields", "cancelled", "answer"),
    [
        ({530: 7}, ["call", "put", "spread"], "7 3 -"),
        ({530: 2, 311: "XYZ"}, ["call", "put", "spread"], "2 3 -"),
        ({530: 1, **SERIES}, ["call", "spread"], "1 2 -"),
        ({530: 2, 55: "ABC"}, [], "0 - unknown_class"),
        ({530: 7, 54: BUY}, [], "0 - invalid_side"),
    ],
)
def test_a_mass_cancel_reports_each_order_and_then_the_count(holder, fields, cancelled, answer):
    client, second = holder
    *reports, last = client.send("q", {11: "mass"} | fields)
    assert pick(reports, 11, 41, 39) == [f"{name} - 4" for name in cancelled]
    assert pick([last], 35, 11, 531, 533, 58) == [f"r mass {answer}"]
    assert pick(second.take(), 11) == [name for name in cancelled if name == "put"]


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({585: 7}, ["call 0 3 N", "put 0 3 N", "spread 0 3 Y"]),
        ({585: 2, 311: "XYZ", 54: SELL}, ["put 0 1 Y"]),
        ({585: 1, 55: HIGH}, ["spread 0 1 Y"]),
        ({585: 1, 55: HIGH, 54: SELL}, ["- 8 0 Y"]),
        ({585: 2, 311: "ABC"}, ["- 8 0 Y"]),
    ],
)
def test_a_mass_status_lists_the_firms_live_orders(holder, fields, expected):
    reports = holder[0].send("AF", {584: "ask"} | fields)
    assert pick(reports, 11, 39, 911, 912) == expected and set(pick(reports, 584, 20, 17)) == {"ask 3 0"}


@pytest.mark.plain_source
def test_mass_status_requests_are_rationed(further, holder, monkeypatch):
    monkeypatch.setattr(order_entry, "MASS_STATUS_ORDERS_PER_S", 6)
    further.wait(1)
    answers = [holder[0].send("AF", {584: "ask", 585: 7})[-1].get(58) for _ in range(3)]
    further.wait(1)
    assert answers == [None, None, "too_many_requests"] and len(holder[0].send("AF", {584: "ask"})) == 3


def test_protection_is_set_trips_and_is_reported_in_both_dialects(further):
    maker, old, client = further.logged_on("MM1", "MM1B", "OFP1")
    limits = {117: "p", 311: "XYZ", 9720: 1000, 9721: 9, 9722: 5, 9723: "5000.50", 9724: 7}
    assert pick(client.send("UM", limits) + maker.send("UM", limits), 117, 297, 58) == ["p 5 not_allowed", "p 0 -"]
    names = ("underlying", "interval_ms", "max_trades", "max_volume", "max_value", "max_delta")
    assert [further.commands()[-1][name] for name in names] == ["XYZ", 1000, 9, 5, "5000.50", 7]
    maker.send("i", mass_quote("m", BOTH[0]))
    old.send("S", {117: "q", 55: HIGH, 132: "1.00", 134: 10})
    client.send("D", order("a", BUY, 6, "2.10"))
    assert pick(maker.take(), 35, 297, 311, 9725, 54, 39, 14, 58) == [
        "8 - - - 2 1 6 -",
        "b 3 XYZ volume - - - protection",
        "8 - - - 1 4 0 protection",
        "8 - - - 2 4 6 protection",
    ]
    assert pick(old.take(), 35, 11, 39, 58) == ["8 q 4 protection"]
    assert pick(maker.send("UM", limits | {9720: -1}), 297, 58) == ["5 invalid_quantity"]


def test_what_the_exchange_withdraws_is_reported_even_to_a_firm_that_was_away(further):
    (maker,) = further.logged_on("MM1")
    maker.send("i", mass_quote("m", (CALL, 10, "2.00", None, None)))
    maker.send("D", order("a", BUY, 1, "1.00"))
    maker.drop()
    further.operate("withdraw", participant="MM1")
    assert sorted(pick(maker.log_on()[1:], 11, 39, 58)) == ["a 4 withdrawn", "m 4 withdrawn"]
