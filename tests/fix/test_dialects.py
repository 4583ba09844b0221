"""What dialect 2 adds to ordinary orders, and that dialect 1 has none of it.

The bench holds each message to the dictionary of its client's dialect, in every test.
"""

from hashlib import sha256

import pytest

from exchange.fix.dictionary import DIALECT_1
from tests.fix.bench import FURTHER, Bench
from tests.support.fix_client import BUY, CALL, SELL, SERIES, mass_quote, order, pick, quote, spread

ADDRESS = {50: "DESK", 115: "FUND", 116: "PM", 142: "NYC"}
ECHOED = (1, 57, 128, 129, 143)
PRIMARY = {9701: "prim", 9702: "2.09"}


def test_the_first_releases_dictionary_never_changes():
    assert (
        sha256(DIALECT_1.read_bytes()).hexdigest()
        == "5c52739a42141e2dac07778133a002621839dbdfb62461e1b4c4323c56af31af"
    )


@pytest.mark.parametrize(("name", "echo"), [("OFP1", "ACCT DESK FUND PM NYC"), ("OFP1B", "- - - - -")])
def test_the_account_and_the_return_address_come_back_for_the_orders_whole_life(further, name, echo):
    client, seller = further.logged_on(name, "OFP2")
    heard = client.send("D", order("a", BUY, 5, "2.00", {1: "ACCT", 59: 1}), ADDRESS)
    heard += client.send("D", order("bad", BUY, 0, "2.00", {1: "ACCT"}), ADDRESS)
    assert pick(client.send("D", order("b", BUY, 1, "1.00")), *ECHOED) == ["- - - - -"]
    further.next_day()
    further.restart()
    seller.log_on(reset=True)
    seller.send("D", order("s", SELL, 2, "2.00"))
    heard += client.log_on(reset=True)[1:] + client.send("F", {11: "c", 41: "a"})
    heard += client.send("H", {11: "a", **SERIES, 54: 1}) + client.send("2", {7: 2, 16: 2})
    assert pick(heard, 39, *ECHOED) == [f"{status} {echo}" for status in "081441"]


def test_quotes_and_their_answers_go_back_the_way_they_came(further):
    maker, client = further.logged_on("MM1", "OFP1")
    heard = maker.send("S", quote("q", 5, "2.00", "2.10", 5), {50: "DESK"})
    client.send("D", order("a", BUY, 1, "2.10"))
    heard += maker.send("Z", {117: "z", 298: 4}, {50: "RISK"})
    assert pick(heard, 35, 57) == ["b DESK", "8 DESK", "b RISK"]


def test_the_record_has_each_requests_id_and_each_orders_account(further):
    client, maker = further.logged_on("OFP1B", "MM1B")
    client.send("D", order("a", BUY, 5, "1.00", {1: "ACCT"}))
    client.send("G", {11: "b", 41: "a", 38: 4})
    client.send("F", {11: "c", 41: "b"})
    maker.send("S", quote("q", 5, "2.00", "2.10", 5))
    client.send("UP", order("p", BUY, 5, "2.10", PRIMARY | {1: "CUST"}))
    maker.send("UI", {11: "i", 1: "HOUSE", **SERIES, 38: 4, 44: "2.07"})
    client.send("D", order("long", BUY, 5, "1.00", {1: "x" * 65}))
    ids = [each.get("firm_account") or each.get("request_id") for each in further.commands()[-7:]]
    assert ids == ["ACCT", "b", "c", "q", "CUST", "HOUSE", None]


def test_the_fields_that_fix_requires_under_a_condition(further):
    (client,) = further.logged_on("OFP1")
    further.operate("away_quote", series=CALL, ask="2.05", ask_qty=5)
    heard = client.send("D", order("a", BUY, 5, "2.05", {59: 6, 432: "20130510"}))
    heard += client.send("D", order("b", BUY, 0, "2.05", {59: 6, 432: "20130510"}))
    heard += client.send("D", order("top", SELL, 9, None, {40: "K"}))
    assert pick(heard, 11, 150, 378, 432) == [
        *["a 0 - 20130510", "a D 4 20130510", "b 8 - 20130510"],
        *["top 0 - -", "a 2 - 20130510", "top 1 - -", "top D 3 -"],
    ]


def test_a_rejection_says_good_till_date_only_beside_the_date(further):
    (client,) = further.logged_on("OFP1")
    heard = client.send("D", order("a", BUY, 5, "2.05", {59: 6, 126: "20130510-20:00:00"}))
    heard += client.send("AB", spread("b", BUY, 0, "1.00", {59: 6}))
    heard += client.send("D", order("c", BUY, 0, "2.05", {59: 6, 432: "20130510"}))
    heard += client.send("D", order("d", BUY, 0, "2.05", {59: 1}))
    assert pick(heard, 11, 39, 59, 432) == ["a 8 - -", "b 8 - -", "c 8 6 20130510", "d 8 1 -"]


@pytest.mark.parametrize(
    ("fields", "account"),
    [
        ({204: 0}, "customer"),
        ({204: 1}, "broker_dealer"),
        ({204: 0, 47: "T"}, "professional"),
        ({204: 1, 47: "M"}, "market_maker"),
        ({204: 0, 47: "W"}, "broker_dealer"),
        ({47: "X"}, "market_maker"),
        *(({204: 1, 47: code}, None) for code in "CT"),
        *(({204: 0, 47: code}, None) for code in "FMX"),
    ],
)
def test_customer_or_firm_is_read_and_must_agree_with_rule_80a(further, fields, account):
    (client,) = further.logged_on("OFP1")
    (report,) = client.send("D", order("a", BUY, 5, "2.00", fields))
    if account is None:
        assert pick([report], 39, 58) == ["8 account_conflict"]
    else:
        assert further.commands()[-1].get("account", "broker_dealer") == account
        assert report[47] == fields.get(47, report[47])
        assert pick(client.send("G", order("b", BUY, 4, "2.00", fields | {41: "a"})), 150) == ["5"]
        other = {204: int(account in ("customer", "professional"))}
        assert pick(client.send("G", {11: "c", 41: "b", 38: 3} | other), 58) == ["not_modifiable"]


def test_a_fill_says_how_it_came_about_and_who_removed_liquidity(further):
    buyer, seller = further.logged_on("OFP1", "OFP2")
    seller.send("D", order("s", SELL, 9, "2.10"))
    heard = buyer.send("D", order("b", BUY, 1, "2.10"))
    further.operate("halt_class", underlying="XYZ")
    buyer.send("D", order("o", BUY, 1, "2.10"))
    further.operate("open_class", underlying="XYZ")
    heard += buyer.send("UP", order("p", BUY, 1, "2.10", PRIMARY))
    further.wait(1)
    fills = [each for each in heard + buyer.take() + seller.take() if each.get(32, "0") != "0"]
    assert pick(fills, 11, 828, 9730) == ["b F R", "o O -", "p A R", "prim A A", "s F A", "s O -"]


@pytest.mark.parametrize(
    ("kind", "fields", "answer"),
    [
        ("AB", spread("a", BUY, 1, "0.10"), "j 3 needs_dialect_2"),
        ("i", mass_quote("m", (CALL, 1, "2.00", "2.10", 1)), "j 3 needs_dialect_2"),
        ("AF", {584: "m", 585: 7}, "j 3 needs_dialect_2"),
        ("D", spread("a", "B", 1, "0.10"), "8 - needs_dialect_2"),
        ("D", order("a", BUY, 1, "2.00", {47: "W"}), "8 - needs_dialect_2"),
        ("UP", order("a", BUY, 50, "2.10", PRIMARY | {9383: "C"}), "8 - needs_dialect_2"),
        ("UP", order("a", BUY, 50, "2.10", PRIMARY | {9461: 5}), "8 - needs_dialect_2"),
    ],
)
def test_dialect_1_cannot_ask_for_what_it_could_not_be_told_of(further, kind, fields, answer):
    (client,) = further.logged_on("OFP1B")
    assert pick(client.send(kind, fields), 35, 380, 58) == [answer]


def test_what_was_written_in_dialect_2_reaches_a_connection_that_has_gone_back_to_1(path):
    with Bench(path, **FURTHER) as bench:
        client, seller = bench.logged_on("OFP1", "OFP2")
        client.send("D", order("a", BUY, 5, "2.00", {1: "ACCT", 47: "W"}), ADDRESS)
        client.send("q", {11: "none", 530: 1, 55: "XYZ130518P00050000"})
        client.send("D", order("b", BUY, 5, "1.00", {59: "W", 1: "ACCT"}))
        client.drop()
        seller.send("D", order("s", SELL, 2, "2.00"))
    with Bench(path, **FURTHER | {"dialect": 1}) as bench:
        seq, client = client.seq, bench.client("OFP1")
        client.seq = seq
        assert pick(client.log_on(), 35, 39, 47) == ["A - -", "8 1 F", "8 I F"]
        assert pick(client.send("2", {7: 2, 16: 4}), 35, 34, 36) == ["8 2 -", "4 3 4", "8 4 -"]
