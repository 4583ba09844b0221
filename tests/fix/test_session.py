"""What the acceptance scripts leave out: credentials, resets, limits, and what the record is told."""

import random

import pytest

from exchange.fix.link import MAX_GARBLED, RESEND_PAGE
from tests.fix.bench import Bench
from tests.fix.wire import BUY, SERIES, decode, encode, order, pick, quote

SECRET = "correct horse"


def last_command(bench):
    command = bench.commands()[-1]
    return command["type"], command.get("reason", "lost")


@pytest.mark.parametrize(
    ("fields", "admitted"),
    [
        ({554: SECRET}, True),
        ({95: len(SECRET), 96: SECRET}, True),
        ({}, False),
        ({554: SECRET + " "}, False),
        ({554: "\udcff"}, False),
    ],
)
def test_a_logon_needs_the_password(path, fields, admitted):
    with Bench(path, connections=[{"connection": "OFP1", "participant": "OFP1", "password": SECRET}]) as bench:
        client = bench.client("OFP1")
        assert pick(client.log_on(True, fields), 35, 34) == (["A 1"] if admitted else [])
        assert (client.closed, bench.venue.gateway.sessions["OFP1"].next_in) == (not admitted, 1 + admitted)
        assert SECRET not in str(client.link.trouble)
    assert SECRET.encode() not in path.read_bytes()


@pytest.mark.parametrize(
    ("fields", "trouble"),
    [
        ({108: None}, "Required tag missing (108)"),
        ({790: 1}, "Invalid tag number (790)"),
        ({98: SECRET}, "Incorrect data format for value (98)"),
        ({SECRET: 1}, "Invalid tag number"),
    ],
)
def test_the_log_names_the_tag_that_spoils_a_logon(bench, fields, trouble):
    client = bench.client("OFP1")
    assert client.log_on(fields=fields) == []
    assert client.link.trouble == f"the Logon was not valid: {trouble}"


def test_numbers_go_on_across_connections_unless_reset(bench):
    (client,) = bench.logged_on("OFP1")
    assert pick(client.send("5"), 35, 34) == ["5 2"]
    assert last_command(bench) == ("disconnect", "logout")
    assert pick(client.log_on(), 35, 34, 141) == ["A 3 -"]
    client.drop()
    client.seq = 0
    assert pick(client.log_on(), 35, 58) == ["5 MsgSeqNum too low, expecting 4 but received 1"]
    assert last_command(bench) == ("disconnect", "lost")
    assert pick(client.log_on(reset=True), 35, 34, 141) == ["A 1 Y"]
    assert pick(client.feed(client.logon(reset=True)), 35, 34, 141) == ["A 1 Y"]


def test_a_second_logon_cannot_reset_a_session_in_use(bench):
    (client,) = bench.logged_on("OFP1")
    assert bench.client("OFP1").log_on(reset=True) == []
    assert pick(client.send("1", {112: "x"}), 35, 34) == ["0 2"]


def test_missed_heartbeats_are_a_lost_connection(bench):
    (client,) = bench.logged_on("OFP1")
    for seconds, sent in ((29, []), (1, ["0"]), (6, ["1"]), (35, []), (1, [])):
        assert not client.closed
        bench.wait(seconds)
        client.link.tick()
        bench.commit()
        assert pick(client.take(), 35) == sent
    assert client.closed and last_command(bench) == ("disconnect", "lost")


@pytest.mark.parametrize("interval", [-1, 3601])
def test_an_absurd_heartbeat_interval_is_refused(bench, interval):
    assert pick(bench.client("OFP1").log_on(fields={108: interval}), 35, 58) == ["5 HeartBtInt must be 0 to 3600"]


def test_a_long_resend_comes_whole_and_in_order(bench):
    (client,) = bench.logged_on("OFP1")
    count = 2 * RESEND_PAGE + 5
    first = client.feed(b"".join(client.message("D", order(n, BUY, 1, "1.00")) for n in range(count)))
    client.send("1", {112: "x"})
    # The last report is asked for before it is stored.
    again = client.feed(client.message("D", order("last", BUY, 1, "1.00")) + client.message("2", {7: 1, 16: 0}))
    assert pick(again[2:-2], 34, 11, 17, 122, 43) == [f"{line} Y" for line in pick(first, 34, 11, 17, 52)]
    assert pick([again[1], *again[-2:]], 35, 34, 36, 11) == [
        "4 1 2 -",
        f"4 {count + 2} {count + 3} -",
        f"8 {count + 3} - last",
    ]


def test_nothing_from_before_a_reset_is_resent(bench):
    (client,) = bench.logged_on("OFP1")
    client.send("D", order("a", BUY, 1, "1.00"))
    client.drop()
    client.log_on(reset=True)
    client.send("1", {112: "x"})
    assert pick(client.send("2", {7: 1, 16: 0}), 35, 34, 36) == ["4 1 3"]


@pytest.mark.parametrize(
    ("data", "text"),
    [
        (encode({35: "0", 58: "x" * 5000}), "Message too large"),
        (encode({34: 2, 35: "0"}) * (MAX_GARBLED + 1), "Garbled input"),
        (encode({35: "0", 34: "²"}), "MsgSeqNum missing or malformed"),
    ],
    ids=["large", "garbled", "unnumbered"],
)
def test_a_stream_that_cannot_be_followed_is_cut_off(bench, data, text):
    (client,) = bench.logged_on("OFP1")
    assert pick(client.feed(data), 35, 58) == [f"5 {text}"]
    assert client.closed and last_command(bench) == ("disconnect", "lost")


def test_harmless_standard_fields_pass_and_instructions_do_not(bench):
    (client,) = bench.logged_on("OFP1")
    assert pick(client.send("D", order("a", BUY, 1, "1.00", {1: "acct", 204: 0, 207: "B"})), 35, 39) == ["8 0"]
    assert pick(client.send("D", order("b", BUY, 9, "1.00", {110: 9})), 35, 371, 373) == ["3 110 0"]
    assert pick(client.send("D", order("c", BUY, 1, "1.00", {59: "4"})), 35, 371, 373) == ["3 59 5"]
    assert pick(client.send("V", {262: "x"}), 35, 372, 380) == ["j V 3"]


def test_any_mangled_request_gets_a_sound_answer(bench):
    """`decode` holds every answer to the dictionary."""
    dice, (client,) = random.Random(7), bench.logged_on("MM1")
    primary = {9701: "p", 9702: "2.00", 9703: "M", 9704: "1.90"}
    sound = {
        "D": order("a", BUY, 5, "2.00", {59: 6, 432: "20130501", 47: "C", 9303: "O", 7901: "MM1", 7906: 1}),
        "F": {11: "b", 41: "a", **SERIES},
        "G": order("c", BUY, 6, "2.05", {41: "a", 432: "20130501"}),
        "H": {11: "a", **SERIES, 54: 1},
        "S": quote("q", 5, "1.00", "3.00", 5),
        "UP": order("d", BUY, 5, "2.10", primary),
        "UI": {11: "e", **SERIES, 38: 5, 44: "1.99"},
        "UA": {9710: 1, **primary},
        "UG": {9710: 1, 9712: "2.00", 9713: 5},
    }
    odd = [
        None,
        "",
        "0",
        "-1",
        "7",
        "9" * 18,
        "9" * 99,
        "1.005",
        ".",
        "-.5",
        "é",
        "\udcff",
        "\x00",
        " ",
        "=",
        "²",
        "W",
    ]
    for _ in range(2000):
        kind = dice.choice(list(sound))
        tags = [*sound[kind], *dice.sample([38, 40, 44, 54, 59, 200, 202, 205, 432], 1)]
        client.send(kind, sound[kind] | {tag: dice.choice(odd) for tag in dice.sample(tags, 2)}, commit=False)
        answers, rest = decode(b"".join(client.link.output))
        assert answers and not rest and not client.closed
        client.link.output.clear()
    bench.commit()
