"""PIPs and Directed Orders over FIX."""

import pytest

from tests.support.fix_client import BUY, SELL, SERIES, order, pick, quote

DIRECTED = {47: "C", 9303: "O", 7901: "MM1"}


def test_a_pip_is_broadcast_without_names_and_allocated(bench):
    initiator, maker, other = bench.logged_on("OFP1", "MM1", "OFP2")
    primary = {9701: "prim", 9702: "2.09", 9703: "M", 9704: "2.08"}
    assert pick(initiator.send("UP", order("cust", BUY, 10, "2.10", primary)), 35, 11, 54) == [
        "8 cust 1",
        "8 prim 2",
        "UB - 1",
    ]
    (broadcast,) = other.take()
    assert set(broadcast) == {35, 34, 49, 52, 56, 9706, *SERIES, 54, 38, 9702, 126, 60}
    assert pick([broadcast], 9706, 38, 9702, 126) == ["S 10 2.09 20130415-13:30:00.100"]
    assert pick(maker.send("UI", {11: "i", **SERIES, 38: 4, 44: "2.07"}), 35, 39, 54) == ["UB - 1", "8 0 2"]
    bench.wait(0.1)
    # P5: below the improvement limit the competitor fills alone. The initiator takes the rest at its own price.
    assert pick(maker.take(), 35, 9706, 32, 31) == ["UB E - -", "8 - 4 2.07"]
    assert pick(initiator.take()[1:], 11, 39, 32, 31, 58) == [
        "cust 1 4 2.07 -",
        "cust 2 6 2.09 -",
        "prim 1 6 2.09 -",
        "prim 4 0 0 pip_ended",
    ]
    assert pick(maker.send("UI", {11: "j", **SERIES, 38: 4, 44: "2.07"}), 39, 58) == ["8 no_auction"]


@pytest.mark.parametrize(("account", "answer"), [("C", "0 -"), *((each, "8 not_allowed") for each in "TFM")])
def test_a_pip_order_is_a_customers(bench, account, answer):
    (client,) = bench.logged_on("OFP1")
    fields = order("cust", BUY, 10, "2.10", {47: account, 9701: "prim", 9702: "2.09"})
    assert pick(client.send("UP", fields)[:1], 39, 58) == [answer]


@pytest.mark.parametrize(("side", "answer"), [(SELL, "0 2 -"), (BUY, "8 1 invalid_side")])
def test_an_improvement_order_never_trades_against_the_side_that_it_gives(bench, side, answer):
    initiator, maker = bench.logged_on("OFP1", "MM1")
    initiator.send("UP", order("cust", BUY, 10, "2.10", {9701: "prim", 9702: "2.09"}))
    maker.take()
    assert pick(maker.send("UI", {11: "i", **SERIES, 54: side, 38: 4, 44: "2.07"}), 39, 54, 58) == [answer]


@pytest.fixture
def directed(bench):
    client, maker = bench.logged_on("OFP1", "MM1")
    maker.send("S", quote("q", 10, "2.00", "2.10", 10))
    assert pick(client.send("D", order("secret", BUY, 5, "2.10", DIRECTED)), 150, 39) == ["0 0", "D Q"]
    notices = maker.take()
    assert pick(notices, 35, 9711, 54, 38, 44, 9712, 9713) == ["UN H 1 5 2.10 - -", "UN G - - - 2.10 10"]
    assert "OFP1" not in str(notices) and "secret" not in str(notices)
    return client, maker, notices[0][9710]


def test_the_ep_betters_its_gdo_releases_and_trades(bench, directed):
    client, maker, name = directed
    assert pick(maker.send("UG", {9710: name, 9712: "2.15"}), 35, 379, 58) == [f"j {name} gdo_protected"]
    assert pick(maker.send("UG", {9710: name, 9712: "2.05"}), 9711, 9712) == ["G 2.05"]
    assert pick(maker.send("UR", {9710: name}), 9711, 58) == ["R released"]
    bench.wait(3)
    assert pick(client.take(), 39, 32, 31) == ["P 0 0", "2 5 2.05"]
    assert pick(maker.take(), 35, 37, 39, 32, 9711) == ["8 MM1#gdo 2 5 -", "UN - - - E"]
    assert pick(maker.send("UR", {9710: name}), 35, 58) == ["j unknown_order"]


def test_the_ep_starts_a_pip_even_after_a_crash(bench, directed):
    client, maker, name = directed
    bench.restart()
    client.log_on()
    maker.log_on()
    answers = maker.send("UA", {9710: name, 9701: "prim", 9702: "2.08"})
    assert pick(answers, 35, 11, 9711) == ["8 prim -", "UN - P", "UB - -", "UN - E"]
    bench.wait(0.1)
    assert pick([each for each in client.take() if each[35] == "8"], 39, 58, 31) == ["0 in_pip 0", "2 - 2.08"]


def test_nobody_else_can_answer_and_the_owner_can_cancel(directed):
    client, maker, name = directed
    assert pick(client.send("UR", {9710: name}), 35, 58) == ["j unknown_order"]
    client.send("F", {11: "x", 41: "secret"})
    assert pick(maker.take(), 9711) == ["C", "E"]


def block(kind, qty, more=None):
    return order("agency", BUY, qty, "2.05", {9383: kind, 9701: "contra", **(more or {})})


def test_a_facilitation_is_broadcast_in_dialect_2_only_and_its_responses_to_nobody(further):
    initiator, maker, other, old = further.logged_on("OFP1", "MM1", "OFP2", "MM1B")
    assert pick(initiator.send("UP", block("C", 50, {1: "CUST"})), 35, 11, 54, 1) == [
        "8 agency 1 CUST",
        "8 contra 2 -",
        "UB - 1 -",
    ]
    assert pick(other.take(), 9383, 9706, 38, 9702, 126) == ["C S 50 2.05 20130506-13:30:01.000"]
    assert pick(maker.send("UI", {11: "i", **SERIES, 54: BUY, 38: 50, 44: "2.05"})[1:], 58) == ["invalid_side"]
    maker.send("UI", {11: "i", **SERIES, 54: SELL, 38: 50, 44: "2.05"})
    assert other.take() == [] and old.take() == []
    further.restart()
    for each in (initiator, maker, old):
        each.log_on()
    further.wait(1)
    # B5: the Contra Order has 40% of 50, and the Response the rest.
    assert pick(initiator.take(), 35, 9383, 11, 32, 828, 9730, 58) == [
        "UB C - - - - -",
        "8 - agency 20 C R -",
        "8 - contra 20 C A -",
        "8 - agency 30 C R -",
        "8 - contra 0 - - auction_ended",
    ]
    assert pick(maker.take()[1:], 32, 828, 58) == ["30 C -", "0 - auction_ended"] and old.take() == []


def test_a_solicitation_may_surrender(further):
    initiator, other = further.logged_on("OFP1", "OFP2")
    initiator.send("UP", block("B", 500, {854: "B", 9461: 10, 9702: "2.05", 44: "2.10"}))
    assert {"mechanism": "solicitation", "price": "2.05", "surrender_qty": 10}.items() <= further.commands()[
        -1
    ].items()
    other.send("D", order("c", SELL, 10, "2.05", {47: "C"}))
    further.wait(1)
    assert pick([each for each in initiator.take() if each.get(11) == "agency"], 32, 828) == ["10 B", "490 B"]


def test_a_pip_may_surrender(further):
    (initiator,) = further.logged_on("OFP1")
    assert pick(initiator.send("UP", block("G", 10, {9702: "2.05", 854: "B", 9461: 4}))[-1:], 9383) == ["G"]
    assert further.commands()[-1]["surrender_qty"] == 4


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({44: None}, "invalid_price"),
        ({9702: "2.10"}, "invalid_price"),
        ({9383: "G"}, "invalid_price"),
        ({854: "B"}, "invalid_quantity"),
        ({38: 49}, "invalid_quantity"),
        ({204: 1}, "not_allowed"),
        ({9703: "M"}, "not_allowed"),
        ({59: 1}, "invalid_duration"),
        ({9705: "W"}, "session_not_allowed"),
    ],
)
def test_a_block_takes_no_term_that_it_would_not_keep(further, fields, reason):
    (initiator,) = further.logged_on("OFP1")
    assert pick(initiator.send("UP", block("C", 50, fields)), 39, 58) == [f"8 {reason}"]
