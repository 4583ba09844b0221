"""What the acceptance scripts leave out: credentials, resets, limits, and what the record is told."""

import random

import pytest

from exchange.fix.session_layer import MAX_GARBLED, RESEND_PAGE
from tests.fix.bench import Bench
from tests.support.fix_client import (
    BUY,
    CALL,
    HIGH,
    SERIES,
    decode,
    encode,
    mass_quote,
    order,
    pick,
    quote,
    spread,
)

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


def test_next_expected_msg_seq_num_asks_for_what_was_missed(bench):
    (client,) = bench.logged_on("OFP1")
    for name in "ab":
        client.send("D", order(name, BUY, 1, "1.00"))
    client.drop()
    assert pick(client.log_on(fields={789: 3}), 35, 34, 11, 36) == ["A 4 - -", "8 3 b -", "4 4 - 5"]
    client.drop()
    assert pick(client.log_on(fields={789: 5}), 35) == ["A"]
    client.drop()
    too_high = "5 NextExpectedMsgSeqNum too high, expecting at most 6 but received 9"
    assert pick(client.log_on(fields={789: 9}), 35, 58) == [too_high]
    assert pick(client.log_on(reset=True, fields={789: 9}), 35, 34) == ["A 1"]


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
    client.log_out()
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
    assert pick(client.send("R", {131: "x"}), 35, 372, 380) == ["j R 3"]


def test_a_message_like_a_sound_one_is_still_checked(bench):
    (client,) = bench.logged_on("OFP1")
    client.send("D", order("a", BUY, 1, "1.00", {60: "20130415-13:30:00"}))
    for tag, value, problem in ((11, "", 4), (60, "20130431-13:30:00", 6), (54, 9, 5), (44, "1e2", 6)):
        fields = order("b", BUY, 1, "1.00", {60: "20130415-13:30:00", tag: value})
        assert pick(client.send("D", fields) + client.send("D", fields), 371, 373) == [f"{tag} {problem}"] * 2


def mangled(fields, dice, odd):
    tags = [*fields, *dice.sample([1, 38, 40, 44, 47, 54, 55, 59, 200, 202, 204, 205, 432, 555, 7906], 1)]
    changed = dict(fields)
    for tag in dice.sample(tags, min(len(tags), dice.choice([1, 2]))):
        is_group = isinstance(fields.get(tag), list) and dice.random() < 0.9
        changed[tag] = [mangled(each, dice, odd) for each in fields[tag]] if is_group else dice.choice(odd)
    return changed


@pytest.mark.parametrize("name", ["MM1", "MM1B"])
def test_any_mangled_request_gets_a_sound_answer(further, name):
    """`decode` holds every answer to the dictionary."""
    dice, (client,) = random.Random(7), further.logged_on(name)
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
        "AB": spread("f", BUY, 5, "0.10"),
        "AC": spread(
            "g", BUY, 5, "0.15", {41: "f", 555: [{600: "XYZ", 608: "OC", 611: "20130518", 612: 50, 687: 5}]}
        ),
        "AF": {584: "m", 585: 1, **SERIES},
        "i": mass_quote("m", (CALL, 5, "1.00", "3.00", 5), (HIGH, 5, "1.01", "3.00", 5)),
        "Z": {117: "z", 298: 1, 295: [SERIES]},
        "q": {11: "h", 530: 2, 311: "XYZ"},
        "UM": {117: "p", 311: "XYZ", 9720: 5, 9721: 5, 9723: "5.00"},
    }
    sound["UP"] |= {9383: "G", 9461: 1} if name == "MM1" else {}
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
        "B",
        "1",
        "6",
        "MLEG",
    ]
    for _ in range(3000):
        kind = dice.choice(list(sound))
        header = (
            {dice.choice([50, 115, 97, 43]): dice.choice(["Y", "Y", "Y", *odd[:12]])}
            if dice.random() < 0.3
            else {}
        )
        client.send(kind, mangled(sound[kind], dice, odd), header, commit=False)
        answers, rest = decode(b"".join(client.link.output), client.dialect)
        assert answers and not rest and not client.closed
        client.link.output.clear()
    further.commit()
