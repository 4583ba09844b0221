"""A message that comes again, marked PossDup or PossResend, is answered and never acted on twice."""

import time

import pytest

from tests.fix.bench import FURTHER, Bench
from tests.support.fix_client import BUY, CALL, SELL, SERIES, mass_quote, order, pick, quote, spread, stamp

RESEND = {97: "Y"}
PRIMARY = {9701: "prim", 9702: "2.09"}
STATUS = (35, 20, 11, 39, 14, 151)


def overnight(bench):
    """The stamps of the two days must differ, if only by a few milliseconds."""
    time.sleep(0.003)
    bench.next_day()
    time.sleep(0.003)
    bench.wait(0)


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("mark", [RESEND, {43: "Y"}])
@pytest.mark.parametrize(
    ("sender", "kind", "fields", "answer"),
    [
        ("OFP1", "D", order("new", BUY, 5, "2.20"), "8 3 new 2 5 0"),
        ("OFP1", "D", order("new", BUY, 5, "2.03"), "8 0 new 8 0 0"),
        ("OFP1", "D", order("new", BUY, 5, "2.055"), "8 0 new 8 0 0"),
        ("OFP1", "F", {11: "c", 41: "a"}, "8 3 c 4 0 0"),
        ("OFP1", "F", {11: "c", 41: "nobody"}, "9 - c 8 - -"),
        ("OFP1", "G", {11: "b", 41: "a", 38: 9}, "8 3 b 0 0 9"),
        ("OFP1", "AB", spread("new", BUY, 2, "0.10"), "8 3 new 0 0 2"),
        ("OFP1", "AC", spread("t", BUY, 3, "0", {41: "s"}), "8 3 t 0 0 3"),
        ("OFP1", "UP", order("new", BUY, 10, "2.10", PRIMARY), "8 3 new 0 0 10"),
        ("OFP1", "UP", order("new", BUY, 50, "2.10", PRIMARY | {9383: "C"}), "8 3 new 0 0 50"),
        ("OFP1", "UI", {11: "i", **SERIES, 38: 4, 44: "2.07"}, "8 0 i 8 0 0"),
        ("OFP1", "q", {11: "all", 530: 7}, "r - all - - -"),
        ("MM1", "S", quote("q2", 10, "2.00", "2.10", 10), "b - - - - -"),
        ("MM1", "i", mass_quote("q2", (CALL, 10, "2.00", "2.10", 10)), "b - - - - -"),
        ("MM1", "Z", {117: "z", 298: 4}, "b - - - - -"),
        ("MM1", "UM", {117: "p", 311: "XYZ", 9720: 1000, 9721: 3}, "b - - - - -"),
    ],
)
def test_every_type_is_acted_on_once(further, sender, kind, fields, answer, mark, restart):
    clients = dict(zip(("OFP1", "MM1"), further.logged_on("OFP1", "MM1"), strict=True))
    clients["MM1"].send("S", quote("q", 10, "2.00", "2.20", 10))
    clients["OFP1"].send("D", order("a", BUY, 5, "1.00"))
    clients["OFP1"].send("AB", spread("s", BUY, 1, "0.05"))
    client = clients[sender]
    client.send(kind, fields)
    if restart:
        further.restart()
        client.log_on(reset=True)
    seq = further.venue.state.seq
    assert pick(client.send(kind, fields, mark), *STATUS) == [answer]
    assert further.venue.state.seq == seq


def test_the_eps_answers_are_acted_on_once(bench):
    client, maker = bench.logged_on("OFP1", "MM1")
    maker.send("S", quote("q", 10, "2.00", "2.10", 10))
    for name, qty in (("a", 5), ("b", 6)):
        client.send("D", order(name, BUY, qty, "2.10", {47: "C", 9303: "O", 7901: "MM1"}))
        directed = {9710: next(each[9710] for each in maker.take() if each.get(9711) == "H")}
        maker.send("UG", directed | {9713: 20})
        seq = bench.venue.state.seq
        assert pick(maker.send("UG", directed | {9713: 20}, RESEND), 9711, 9713) == ["H -", "G 20"]
        assert bench.venue.state.seq == seq
        kind, fields = ("UR", directed) if name == "a" else ("UA", directed | {9701: "p", 9702: "2.08"})
        maker.send(kind, fields)
        answers = pick(maker.send(kind, fields, RESEND), 35, 9711, 11)
        assert answers == (["UN R -", "UN G -"] if name == "a" else ["8 - p"])
        assert bench.venue.state.seq == seq + 1
        bench.wait(3)


@pytest.mark.parametrize("mark", [RESEND, {43: "Y"}, {43: "Y", 122: "20130415-13:30:00"}])
def test_a_marked_message_that_never_arrived_is_acted_on(bench, mark):
    client, maker = bench.logged_on("OFP1", "MM1")
    assert pick(client.send("D", order("a", BUY, 5, "1.00"), mark), 20, 39) == ["0 0"]
    assert pick(client.send("G", {11: "b", 41: "a", 38: 4}, mark), 20, 39) == ["0 5"]
    maker.send("S", quote("q", 10, "2.00", "2.10", 10))
    maker.send("S", quote("q", 10, "2.00", "2.15", 10), mark)
    assert bench.commands()[-1]["ask"] == "2.15"


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("days", [1, 3])
@pytest.mark.parametrize("how", ["with 122", "without 122", "PossResend"])
def test_an_earlier_days_messages_do_not_act_again(location, how, days, restart):
    with Bench(location) as bench:
        client, maker = bench.logged_on("OFP1", "MM1")
        mark = {"with 122": {43: "Y", 122: stamp()}, "without 122": {43: "Y"}, "PossResend": RESEND}[how]
        messages = [
            (maker, "S", quote("q", 10, "2.00", "2.10", 10), "b - - - - -"),
            (client, "D", order("a", BUY, 5, "2.10"), "8 3 a 2 5 0"),
            (client, "D", order("gtc", BUY, 5, "1.00", {59: 1}), "8 3 gtc 0 0 4"),
            (client, "G", {11: "less", 41: "gtc", 38: 4}, "8 3 less 0 0 4"),
            (client, "D", order("day", BUY, 5, "1.00"), "8 3 day 4 0 0"),
        ]
        for sender, kind, fields, _ in messages:
            sender.send(kind, fields)
        for _ in range(days):
            overnight(bench)
        if restart:
            bench.restart()
        for each in (client, maker):
            each.log_on(reset=True)
        seq = bench.venue.state.seq
        for sender, kind, fields, answer in messages:
            assert pick(sender.send(kind, fields, mark), *STATUS) == [answer]
        assert bench.venue.state.seq == seq


def test_a_cl_ord_id_may_be_used_again_the_next_day_even_by_a_message_that_was_lost(bench):
    (client,) = bench.logged_on("OFP1")
    for name in "ab":
        client.send("D", order(name, BUY, 5, "1.00"))
        client.send("F", {11: f"c{name}", 41: name})
    overnight(bench)
    client.log_on(reset=True)
    assert pick(client.send("D", order("a", BUY, 5, "1.00"), {43: "Y", 122: stamp()}), 20, 39) == ["0 0"]
    assert pick(client.send("D", order("b", BUY, 6, "1.00"), RESEND), 20, 39) == ["0 0"]


@pytest.mark.parametrize("clock_ahead_s", [0, 100, -100])
def test_an_order_that_was_meant_for_yesterday_is_stale_whatever_the_clients_clock_says(bench, clock_ahead_s):
    overnight(bench)
    (client,) = bench.logged_on("OFP1")
    header = {52: stamp(-clock_ahead_s), 43: "Y"}
    old = client.send("D", order("old", BUY, 5, "1.00"), header | {122: stamp(30 - clock_ahead_s)})
    new = client.send("D", order("new", BUY, 5, "1.00"), header | {122: stamp(-clock_ahead_s)})
    assert pick(old + new, 39, 58) == ["8 stale", "0 -"]


def test_a_repeated_mass_quote_is_told_again_which_entries_were_rejected(further):
    (maker,) = further.logged_on("MM1")
    fields = mass_quote("m", (CALL, 1, "2.00", "2.10", 1), (CALL, 1, "2.03", "2.10", 1))
    first, again = maker.send("i", fields), maker.send("i", fields, RESEND)
    assert pick(first + again, 297, 299, 9726) == ["0 e2 invalid_price"] * 2


def test_only_the_last_few_days_are_kept(path):
    with Bench(path, **FURTHER) as bench:
        for _ in range(8):
            buyer, seller = bench.logged_on("OFP1", "OFP2")
            buyer.send("D", order("a", BUY, 1, "1.00"))
            seller.send("D", order("a", SELL, 1, "1.00"))
            buyer.send("F", {11: "c", 41: "a"})
            bench.next_day()
        with bench.store.reading() as connection:
            for table, days in (("fix_done_orders", 5), ("fix_requests", 5), ("fix_trades", 0), ("fix_days", 6)):
                assert connection.exec_driver_sql(f"SELECT count(DISTINCT day) FROM {table}").scalar() == days
