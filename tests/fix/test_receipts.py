"""A report comes again after a reset unless the client has given a receipt for it."""

import pytest

from exchange.fix import outbox, tables
from exchange.fix.session import MESSAGES_PER_RECEIPT
from tests.fix.bench import FURTHER, Bench
from tests.support.fix_client import BUY, SELL, SERIES, order, pick

AGAIN = ["0 Y", "2 Y"]


def filled(bench, logon=None):
    """OFP1 has been sent an acknowledgement and a fill, as numbers 2 and 3."""
    client, (seller,) = bench.client("OFP1"), bench.logged_on("OFP2")
    client.log_on(fields=logon)
    client.send("D", order("a", BUY, 5, "2.00"))
    seller.send("D", order("s", SELL, 5, "2.00"))
    assert pick(client.take(), 34, 39) == ["3 2"]
    return client


def after_a_reset(client):
    if client.link is not None:
        client.drop()
    return pick(client.log_on(reset=True)[1:], 39, 97)


def tick(client):
    client.link.tick()
    client.bench.commit()
    return client.take()


@pytest.mark.parametrize("ending", ["drop", "crash", "stop", "unread logout", "complaint", "operator"])
@pytest.mark.parametrize("comeback", ["reset", "next day", "third day"])
def test_a_client_that_only_went_on_talking_hears_its_reports_again(bench, ending, comeback):
    client = filled(bench)
    client.send("0")
    client.send("1", {112: "mine"})
    if ending == "unread logout":
        client.send("5")
    elif ending == "complaint":
        client.send("5", {58: "MsgSeqNum too low"})
        client.link.note_all_read()
    elif ending == "operator":
        bench.operate("disconnect", connection="OFP1", reason="disabled")
    elif ending == "stop":
        bench.venue.stop()
    if ending != "crash":
        client.drop()
    for _ in range({"reset": 0, "next day": 1, "third day": 2}[comeback]):
        bench.restart()
        bench.next_day()
    bench.restart()
    client.seq, client.inbox = 0, []
    assert pick(client.log_on(reset=comeback == "reset")[1:], 39, 97) == AGAIN


def test_a_reset_within_a_connection_brings_them_at_once(bench):
    client = filled(bench)
    assert pick(client.feed(client.logon(reset=True)), 34, 39, 97) == ["1 - -", "2 0 Y", "3 2 Y"]
    assert [each["type"] for each in bench.commands()].count("connect") == 2


@pytest.mark.parametrize(("processed", "again"), [(1, AGAIN), (2, ["2 Y"]), (3, []), (4, AGAIN), ("x", AGAIN)])
def test_last_msg_seq_num_processed_is_a_receipt(bench, processed, again):
    client = filled(bench)
    client.send("0", header={369: processed})
    bench.restart()
    assert after_a_reset(client) == again


def test_next_expected_msg_seq_num_is_a_receipt(bench):
    client = filled(bench)
    client.drop()
    client.log_on(fields={789: 3})
    assert after_a_reset(client) == ["2 Y"]


@pytest.mark.parametrize(("answer", "again"), [("right", []), ("other", AGAIN), ("out of turn", AGAIN)])
def test_a_receipt_is_asked_for_once_a_heartbeat_interval(bench, answer, again):
    client = filled(bench)
    assert tick(client) == []
    bench.wait(30)
    client.send("0")
    (request,) = tick(client)
    assert request[35] == "1" and tick(client) == []
    if answer == "out of turn":
        client.send("2", {7: 2, 16: 0})
    client.send("0", {112: "other" if answer == "other" else request[112]})
    assert after_a_reset(client) == again


def test_a_busy_client_is_asked_sooner_and_only_later_reports_stay_in_doubt(bench):
    client = bench.client("OFP1")
    client.log_on(fields={108: 0})
    client.feed(b"".join(client.message("D", order(n, BUY, 1, "1.00")) for n in range(MESSAGES_PER_RECEIPT)))
    (request,) = tick(client)
    client.send("D", order("later", BUY, 1, "1.00"))
    client.send("0", {112: request[112]})
    client.drop()
    assert pick(client.log_on(reset=True)[1:], 11, 97) == ["later Y"]


@pytest.mark.parametrize(("answers", "again"), [(True, []), (False, AGAIN)])
def test_the_answer_to_the_logout_at_the_close_counts_although_the_next_day_has_begun(location, answers, again):
    with Bench(location) as bench:
        client = filled(bench)
        bench.operate("close_market")
        bench.wait(0)
        assert pick(client.take(), 35) == ["5"] and len(bench.store.days()) == 2
        if answers:
            client.send("5")
        bench.restart()
        assert after_a_reset(client) == again


@pytest.mark.parametrize(("asks", "again"), [(True, []), (False, AGAIN)])
def test_a_logout_is_no_receipt_for_what_an_earlier_link_lost_and_nobody_asked_for(bench, asks, again):
    client = filled(bench)
    bench.restart()
    client.log_on()
    if asks:
        client.send("2", {7: 2, 16: 0})
    client.log_out()
    assert after_a_reset(client) == again


def test_repeats_come_until_there_is_a_receipt_which_is_asked_for_at_once(bench):
    client = filled(bench)
    assert [after_a_reset(client) for _ in range(3)] == [AGAIN] * 3
    (request,) = tick(client)
    client.send("0", {112: request[112]})
    assert after_a_reset(client) == []
    assert bench.venue.gateway.journal.rows(tables.fix_waiting) == []


@pytest.mark.parametrize(("interval", "speaks", "again"), [(0, True, []), (0, False, AGAIN), (30, True, AGAIN)])
def test_a_client_without_heartbeats_need_only_speak_and_then_close_in_order(bench, interval, speaks, again):
    client = filled(bench, {108: interval})
    if speaks:
        client.send("0")
    client.link.note_all_read()
    assert after_a_reset(client) == again


@pytest.mark.plain_source
def test_only_so_many_repeats_are_kept_for_a_client_that_never_gives_a_receipt(bench, monkeypatch):
    monkeypatch.setattr(outbox, "MOST_REPEATS", 2)
    (client,) = bench.logged_on("OFP1")
    for names, again in (("abc", "abc"), ("d", "bcd"), ("", "cd")):
        for name in names:
            client.send("D", order(name, BUY, 1, "1.00"))
        client.drop()
        assert pick(client.log_on(reset=True)[1:], 11) == list(again)


@pytest.mark.parametrize(("owner", "hears"), [("OFP1", True), ("OFP2", False)])
def test_rejections_come_again_too_but_only_to_their_own_firm(location, owner, hears):
    with Bench(location, **FURTHER) as bench:
        (client,) = bench.logged_on("OFP1")
        client.send("D", order("off-grid", BUY, 1, "2.03"), {50: "DESK"})
        client.send("D", order("nul\x00", BUY, 1, "2.00"))
        client.send("F", {11: "cancel", 41: "none"})
        client.send("q", {11: "mass", 530: 7})
        client.send("H", {11: "status", **SERIES, 54: BUY})
        client.drop()
        bench.operate("close_market")
    with Bench(location, **FURTHER | {"connections": [{"connection": "OFP1", "participant": owner}]}) as bench:
        again = ["8 off-grid Y DESK", "8 nul? Y -", "9 cancel Y -", "r mass Y -"]
        assert pick(bench.client("OFP1").log_on()[1:], 35, 11, 97, 57) == again * hears


def test_a_connection_that_was_out_of_the_configuration_overnight_is_still_owed_its_reports(path):
    with Bench(path) as bench:
        filled(bench).send("D", order("gtc", BUY, 5, "2.00", {59: 1}))
    with Bench(path, connections=[{"connection": "OFP2", "participant": "OFP2"}]) as bench:
        bench.next_day()
        seller = bench.client("OFP2")
        seller.log_on()
        seller.send("D", order("s", SELL, 1, "2.00"))
    with Bench(path) as bench:
        assert after_a_reset(bench.client("OFP1")) == [*AGAIN, "0 Y", "1 -"]


def test_all_is_in_doubt_after_the_crash_of_a_release_that_took_no_receipts(bench):
    client = filled(bench)
    bench.venue.gateway.journal.clear(tables.fix_unconfirmed)
    bench.commit()
    bench.restart()
    assert after_a_reset(client) == AGAIN
