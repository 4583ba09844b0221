"""A store that was moved with `export` and `import` has none of the gateway's tables."""

import pytest

from tests.fix.bench import FURTHER, Bench
from tests.support.cli import boxreplay
from tests.support.fix_client import BUY, SELL, SERIES, order, pick

GTC = {59: 1}


def moved(path, days):
    for day in days:
        bundle = path.with_name(f"{day}.zip")
        assert boxreplay("export", day, "--output", bundle, "--store", path).returncode == 0
        assert boxreplay("import", bundle, "--store", path.with_name("new.db")).returncode == 0
    return path.with_name("new.db")


@pytest.mark.parametrize("closes", [True, False])
def test_a_carried_order_keeps_its_cl_ord_id_and_its_average_price(path, closes):
    with Bench(path, **FURTHER) as bench:
        client, seller = bench.logged_on("OFP1", "OFP2")
        # An earlier order of the same name, whose ClOrdIDs must not pass to the next.
        client.send("D", order("plain", BUY, 1, "1.00"))
        client.send("G", {11: "yesterdays", 41: "plain", 38: 2})
        for name, price in (("s1", "1.80"), ("s2", "1.90"), ("s3", "2.00")):
            seller.send("D", order(name, SELL, 1, price))
        client.send("D", order("a", BUY, 9, "2.00", GTC))
        bench.operate("bust_trade", trade_id=3)
        client.send("G", {11: "b", 41: "a", 44: "1.50"})
        client.send("G", {11: "c", 41: "b", 38: 8})
        client.send("G", {11: "rejected", 41: "c", 44: "1.51"})
        bench.next_day()
        client.log_on(reset=True)
        client.send("D", order("plain", BUY, 1, "1.00", GTC))
        client.send("D", order("x", BUY, 1, "1.00", GTC))
        client.send("G", {11: "y", 41: "x", 38: 2})
        if closes:
            bench.operate("close_market")
        days = bench.store.days()
    with Bench(moved(path, days), **FURTHER) as bench:
        bench.restart()
        (client,) = bench.logged_on("OFP1")
        assert pick(client.send("H", {11: "c", **SERIES, 54: BUY}), 37, 151, 14, 6) == ["OFP1:a 5 2 1.85"]
        assert pick(client.send("D", order("y", BUY, 1, "1.00")), 58) == ["duplicate_id"]
        answers = [client.send("F", {11: "end", 41: name})[0] for name in ("a", "c", "plain", "y")]
        assert pick(answers, 35, 37) == ["9 NONE", "8 OFP1:a", "8 OFP1:plain", "8 OFP1:x"]
