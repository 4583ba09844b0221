"""What never became a command can be found afterwards, without its password."""

import pytest

from events.record.databases.refusals import refusals_of
from tests.fix.bench import Bench
from tests.support.fix_client import BUY, order, quote

SECRET = "correct horse"


def test_each_kind_of_refusal_is_kept_across_restarts_and_days(location):
    with Bench(location) as bench:
        (client,) = bench.logged_on("OFP1")
        client.send("D", order("half", BUY, 5, "2.005"))
        client.send("D", order("recorded", BUY, 0, "2.00"))
        client.send("D", order("min", BUY, 5, "2.00", {110: 2}))
        bench.restart()
        client.log_on()
        client.send("R", {131: "x"})
        client.send("S", quote("q", "1.5", "2.00", "2.10", 1))
        bench.next_day()
        kept = refusals_of(bench.store, "2013-04-15")
        assert refusals_of(bench.store, "2013-04-16") == []
    assert [(each.refusal_no, each.msg_seq_num, each.msg_type, each.cl_ord_id, each.reason) for each in kept] == [
        (1, 2, "D", "half", "invalid_price"),
        (2, 4, "D", "min", "Invalid tag number (110)"),
        (3, 6, "R", None, "Unsupported Message Type"),
        (4, 7, "S", "q", "invalid_quantity"),
    ]
    assert (kept[0].connection, kept[0].participant, kept[0].time) == ("OFP1", "OFP1", "09:30:00.000000000")
    assert kept[1].after_seq == kept[0].after_seq + 1
    assert kept[0].message.startswith("8=FIX.4.2|9=") and kept[0].message.endswith("|38=5|40=2|44=2.005|")


def test_any_bytes_can_be_kept(location):
    with Bench(location) as bench:
        (client,) = bench.logged_on("OFP1")
        client.send("D", order("a\x00\udcff\n\x1b[2Jé", BUY, 5, "2.00"))
        client.send("F", {11: "c", 41: "\x00\udcff"}, {97: "Y"})
        client.send("D", order("\x00\udcff", BUY, 5, "2.00"), {97: "Y"})
        assert refusals_of(bench.store, "2013-04-15")[0].cl_ord_id == "a\\x00\\xff\\x0a\\x1b[2Jé"


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        ("A", {98: 0, 108: "x", 141: "Y", 554: "an old one"}),
        ("A", {98: 0, 108: "x", 141: "Y", 95: 10, 96: "an old one"}),
        ("BE", {553: "me", 554: SECRET, 925: "an old one"}),
        ("D", order("a", BUY, 5, "2.005", {58: SECRET})),
    ],
)
def test_no_password_is_kept(path, kind, fields):
    with Bench(path, connections=[{"connection": "OFP1", "participant": "OFP1", "password": SECRET}]) as bench:
        client = bench.client("OFP1")
        client.log_on(fields={554: SECRET})
        client.send(kind, fields, {34: 1} if kind == "A" else None)
        (kept,) = refusals_of(bench.store, "2013-04-15")
    assert "=***|" in kept.message
    assert SECRET.encode() not in path.read_bytes() and b"an old one" not in path.read_bytes()
