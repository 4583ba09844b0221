"""Busts and adjustments reach both parties, and name the fill that they correct."""

import pytest

from tests.fix.bench import FURTHER, Bench
from tests.support.fix_client import BUY, SELL, SERIES, order, pick, quote

CORRECTION = (20, 11, 150, 39, 32, 31, 38, 14, 151, 6)


def test_corrections_change_what_was_filled_and_never_what_is_left(location):
    with Bench(location, **FURTHER) as bench:
        buyer, seller = bench.logged_on("OFP1", "OFP2")
        seller.send("D", order("s1", SELL, 2, "2.00"))
        seller.send("D", order("s2", SELL, 2, "2.10"))
        _, first, second = buyer.send("D", order("b", BUY, 5, "2.10"))
        sold = seller.take()
        bench.restart()
        buyer.log_on()
        bench.operate("adjust_trade", trade_id=1, price="1.90")
        (adjusted,) = buyer.take()
        assert pick([adjusted], 19, *CORRECTION) == [f"{first[17]} 2 b 1 1 2 1.90 5 4 1 2.00"]
        bench.restart()
        buyer.log_on()
        bench.operate("bust_trade", trade_id=1)
        bench.operate("bust_trade", trade_id=2)
        assert pick(buyer.take(), 19, *CORRECTION) == [
            f"{adjusted[17]} 1 b 1 1 2 1.90 5 2 1 2.10",
            f"{second[17]} 1 b 0 0 2 2.10 5 0 1 0",
        ]
        waiting = seller.log_on()[1:]
        assert pick(waiting, *CORRECTION) == [
            "2 s1 2 2 2 1.90 2 2 0 1.90",
            "1 s1 4 4 2 1.90 2 0 0 0",
            "1 s2 4 4 2 2.10 2 0 0 0",
        ]
        assert [each[19] for each in waiting] == [sold[0][17], waiting[0][17], sold[1][17]]
        assert pick(seller.send("H", {11: "s1", **SERIES, 54: SELL}), 39, 14) == ["4 0"]


@pytest.mark.parametrize(
    ("requoted", "answer"), [(False, "1 q 0 0 4 2.10 10 0 6 0"), (True, "1 q 4 4 4 2.10 4 0 0 0")]
)
def test_a_quotes_bust_names_the_quote_that_traded(further, requoted, answer):
    maker, client = further.logged_on("MM1", "OFP1")
    maker.send("S", quote("q", 10, "2.00", "2.10", 10))
    client.send("D", order("a", BUY, 4, "2.10"))
    if requoted:
        maker.send("S", quote("q2", 10, "2.00", "2.15", 10))
    maker.take()
    further.operate("bust_trade", trade_id=1)
    assert pick(maker.take(), *CORRECTION) == [answer]


def test_dialect_1_is_told_by_a_status_report(further):
    client, seller = further.logged_on("OFP1B", "OFP2")
    seller.send("D", order("s", SELL, 2, "2.00"))
    _, fill = client.send("D", order("b", BUY, 2, "2.00"))
    further.operate("adjust_trade", trade_id=1, price="1.95")
    further.operate("bust_trade", trade_id=1)
    adjusted, busted = client.take()
    assert pick([adjusted, busted], 20, 32, 14, 6, 58) == [
        f"3 0 2 1.95 trade_adjusted {fill[17]} 1.95",
        f"3 0 0 0 trade_busted {adjusted[17]}",
    ]
