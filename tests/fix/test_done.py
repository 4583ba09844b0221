"""An order that is done keeps its true status for the day, whoever served or recorded it."""

import gzip
from pathlib import Path

import pytest

from events.input.parse import parse_command
from events.record.store import open_store
from exchange.api import record
from exchange.fix import order_status
from tests.fix.bench import FURTHER, Bench
from tests.support.fix_client import BUY, CALL, SELL, SERIES, mass_quote, order, pick, quote, spread


def ask(name):
    return {11: name, **SERIES, 54: BUY}


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(("name", "too_late"), [("OFP1", "0"), ("OFP1B", "2")])
def test_every_request_is_told_how_an_order_ended(further, name, too_late, restart):
    client, seller = further.logged_on(name, "OFP2")
    client.send("D", order("expired", BUY, 5, "1.00", {59: 6, 432: "20130506"}))
    client.send("D", order("carried", BUY, 5, "1.00", {59: 6, 432: "20130507"}))
    further.next_day()
    client.log_on(reset=True)
    seller.log_on(reset=True)
    client.send("D", order("first", BUY, 5, "2.00"))
    client.send("G", {11: "filled", 41: "first", 44: "2.05"})
    seller.send("D", order("s", SELL, 7, "2.00"))
    client.send("D", order("fak", BUY, 5, "2.00", {59: 3}))
    client.send("F", {11: "cancel", 41: "carried"})
    client.send("D", order("session", BUY, 5, "1.00", {59: "W"}))
    client.drop()
    seller.drop()
    if restart:
        further.restart()
    client.log_on(reset=True)
    for cl_ord_id, ref, status, filled in (
        ("filled", "first", "2", "5 2.05"),
        ("first", "first", "2", "5 2.05"),
        ("fak", "fak", "4", "2 2.00"),
        ("carried", "carried", "4", "0 0"),
        ("cancel", "carried", "4", "0 0"),
        ("session", "session", "I", "0 0"),
    ):
        assert pick(client.send("H", ask(cl_ord_id)), 20, 11, 37, 39, 38, 151, 14, 6) == [
            f"3 {cl_ord_id} OFP1:{ref} {status} 5 0 {filled}"
        ]
        for kind, response in (("F", 1), ("G", 2)):
            assert pick(client.send(kind, {11: "x", 41: cl_ord_id, 38: 9}), 35, 37, 39, 102, 434, 58) == [
                f"9 OFP1:{ref} {status} {too_late} {response} too_late"
            ]
    assert pick(client.send("F", {11: "x", 41: "expired"}), 39, 102, 58) == ["8 1 unknown_order"]
    seller.log_on(reset=True)
    assert pick(seller.send("H", ask("fak")), 39, 58) == ["8 unknown_order"]


def test_an_order_that_expired_overnight_says_so(path):
    schedule = FURTHER["schedule"] | {"date": "2013-05-10"}
    with Bench(path, schedule=schedule) as bench:
        (client,) = bench.logged_on("OFP1")
        client.send("D", order("a", BUY, 5, "1.00", {59: 6, 432: "20130511"}))
        bench.next_day()
        client.log_on(reset=True)
        assert pick(client.send("H", ask("a")) + client.send("F", {11: "x", 41: "a"}), 35, 39) == ["8 C", "9 C"]
        assert pick(client.send("D", order("a", BUY, 6, "1.00")) + client.send("H", ask("a")), 39) == ["0", "0"]


def test_a_day_begun_from_a_file_is_worked_out_from_the_record(path):
    def entered(connection, name, side, qty):
        terms = {"series": CALL, "side": side, "qty": qty, "order_type": "limit", "price": "2.00"}
        return {"type": "new_order", "connection": connection, "order_id": name, **terms}

    lines = [
        {"type": "start_day", "date": "2013-05-06"},
        {"type": "list_series", "series": CALL},
        *({"type": "set_participant", "participant": name} for name in ("OFP1", "OFP2")),
        *({"type": "connect", "connection": name, "participant": name} for name in ("OFP1", "OFP2")),
        {"type": "open_class", "underlying": "XYZ"},
        entered("OFP1", "a", "buy", 5),
        entered("OFP2", "s", "sell", 2),
        entered("OFP2", "t", "sell", 3),
    ]
    with open_store(path, "write") as store:
        record(store, [parse_command(each | {"at": "09:00:00"}) for each in lines])
    with Bench(path, **FURTHER) as bench:
        (client,) = bench.logged_on("OFP1")
        assert pick(client.send("H", ask("a")), 39, 14, 6) == ["2 5 2.00"]
        bench.operate("bust_trade", trade_id=1)
        assert pick(client.take(), 20, 32, 14) == ["1 2 3"]
        bench.restart()
        client.log_on()
        assert pick(client.send("H", ask("a")), 39, 14) == ["4 3"]


@pytest.mark.plain_source
def test_replaced_ids_are_guarded_while_they_are_still_being_loaded(location, monkeypatch):
    monkeypatch.setattr(order_status, "_ALIASES_IN_A_PAGE", 2)
    with Bench(location) as bench:
        (client,) = bench.logged_on("OFP1")
        client.send("D", order("n0", BUY, 99, "1.00"))
        for n in range(1, 10):
            client.send("G", {11: f"n{n}", 41: f"n{n - 1}", 38: 99 - n})
        bench.restart()
        client.log_on()
        for n in range(9, 0, -1):
            assert pick(client.send("D", order(f"n{n}", BUY, 1, "1.00")), 58) == ["duplicate_id"]
        assert pick(client.send("F", {11: "c", 41: "n9"}), 39, 38) == ["4 90"]


@pytest.fixture
def released(tmp_path):
    """What the first release's server left when it was killed in the middle of its second day.

    On 2013-04-15, OFP1 bought 5 as `old`. On the 16th MM1 offered 10 at 2.10 as `q`, and OFP1 bought 3 of them
    as `done`. OFP1 then bid 1.50 for 5 as `a`, sold itself 1 as `own`, replaced `a` with `b` for 4, and logged
    out. OFP2 then sold it 1 more. OFP1 had sent 6 messages and been sent 9.
    """
    path = tmp_path / "released.db"
    path.write_bytes(gzip.decompress(Path(__file__).with_name("released.sqlite.gz").read_bytes()))
    with Bench(path, dialect=2) as bench:
        yield bench


def test_a_day_that_the_first_release_left_goes_on(released):
    client, maker, seller = (released.client(name) for name in ("OFP1", "MM1", "OFP2"))
    client.seq = 6
    assert pick(client.log_on(), 35, 34, 11, 14) == ["A 10 - -", "8 11 b 2"]
    assert pick(client.send("2", {7: 2, 16: 3}), 34, 43, 11, 39) == ["2 Y done 0", "3 Y done 2"]
    assert pick(client.send("H", ask("done")), 39, 14, 6) == ["2 3 2.10"]
    assert pick(client.send("D", order("old", BUY, 5, "2.10"), {43: "Y"}), 20, 39, 14) == ["3 2 5"]
    assert pick(client.send("G", {11: "b", 41: "a", 38: 4}, {97: "Y"}), 20, 39, 151) == ["3 1 2"]
    assert pick(client.send("D", order("b", BUY, 1, "1.00")), 58) == ["duplicate_id"]
    released.restart()
    for each in (client, maker, seller):
        each.log_on(reset=True)
    seller.send("D", order("more", SELL, 2, "1.50"))
    client.send("D", order("last", BUY, 1, "2.10"))
    assert pick(maker.take(), 11, 54, 14, 151) == ["q 2 4 6"]
    assert pick(client.send("H", ask("b")), 39, 14, 6) == ["2 4 1.50"]


def test_a_revision_1_day_is_sent_nothing_of_revision_2(released):
    client, maker = (released.client(name) for name in ("OFP1", "MM1"))
    client.log_on(reset=True)
    maker.log_on(reset=True)
    assert pick(client.send("D", order("n", BUY, 5, "1.00", {1: "ACCT"})), 39, 1) == ["0 ACCT"]
    client.send("G", {11: "m", 41: "n", 38: 4})
    assert pick(client.send("F", {11: "c", 41: "m"}), 39, 1) == ["4 ACCT"]
    maker.send("S", quote("q2", 1, "2.00", "2.10", 1))
    assert pick(maker.send("i", mass_quote("q3", (CALL, 1, "2.00", "2.15", 1))), 297) == ["0"]
    assert not any({"firm_account", "request_id"} & set(each) for each in released.commands())
    seq, primary = released.venue.state.seq, {9701: "p", 9702: "2.09"}
    for sender, kind, fields in (
        (client, "AB", spread("x", BUY, 1, "0.10")),
        (client, "UP", order("x", BUY, 50, "2.10", primary | {9383: "C"})),
        (client, "UP", order("x", BUY, 50, "2.10", primary | {854: "B", 9461: 5})),
        (client, "q", {11: "x", 530: 7}),
        (maker, "Z", {117: "x", 298: 4}),
        (maker, "UM", {117: "x", 311: "XYZ", 9720: 0}),
    ):
        assert pick(sender.send(kind, fields), 58) == ["needs_revision_2"]
    assert released.venue.state.seq == seq
    released.next_day()
    client.log_on(reset=True)
    assert pick(client.send("q", {11: "x", 530: 7}), 531) == ["7"]
