"""Each test plants one fault in an otherwise consistent day. The audit must name it, and nothing else."""

from random import Random

import pytest

from events.vocabulary.text import type_name
from projections.audit.auditor import audit_entries
from projections.audit.checks import CHECKS, MAX_FINDINGS
from tests.audit.running import audit_printed, entries, findings, only_fixed, printed
from tests.audit.scrambling import tampered
from tests.support.days import CALL, CONNECT, PUT, day
from tests.support.dense import dense_days
from tests.support.dense_mechanisms import mechanism_days

# The commands that come before a script, with its classes open and without.
SET_UP, PRE_OPEN = len(day("")), len(day("", opened=False))

BOOK = """
    new_order 1 bd1 a sell 5 2.10
    new_order 2 bd2 b sell 5 2.10
    new_order 3 ofp x buy 7 2.10
    cancel_order 4 bd2 b
"""
FILTER = """
    away_quote 0 5 1.90 2.05 5
    new_order 1 bd1 a sell 5 2.10
    new_order 2 ofp x buy 5 2.10 account=customer routing=route
    advance_time 9
"""
PIP = """
    start_pip 1 ofp p buy 10 2.10 g 2.05
    improvement_order 1.01 mm1 i 10 2.05
    advance_time 1.05
    advance_time 2
"""
GDO = """
    quote 0 mm1 10 2.00 2.10 10
    new_order 1 ofp d buy 8 2.10 account=customer directed_to=MM1
    update_gdo 1.5 mm1 OFP:d price=2.15
    release_directed 2 mm1 OFP:d
    advance_time 3
    advance_time 9
"""
SESSION = """
    away_quote 0 5 1.90 2.20 5
    new_order 1 ofp s buy 5 2.00 duration=session
    new_order 2 ofp e buy 5 2.20 duration=session
    disconnect 2.5 ofp lost
    connect 2.6 ofp OFP
"""
LULD = """
    away_quote 0 5 1.90 2.20 5
    new_order 1 ofp m buy 5 market
    luld_state 1.5 XYZ limit
    new_order 2 ofp n buy 5 market
    new_order 3 ofp l buy 5 2.00
"""
OPENING = """
    new_order 1 bd1 a sell 5 2.00
    new_order 2 ofp x buy 5 2.10
    open_class 3 XYZ
"""
BLOCK = """
    start_block 1 ofp a buy 50 2.05 c facilitation
    improvement_order 1.1 mm1 r 50 2.05
    advance_time 1.5
    advance_time 3
"""
SPREAD = """
    quote 0 mm1 10 2.00 2.10 10
    quote 0 mm1 10 1.90 2.00 10 series=PUT
    complex_order 1 bd1 s sell 5 0.10 CALL:1,PUT:-1
    complex_order 2 ofp x buy 8 0.20 CALL:1,PUT:-1
"""
PROTECTED = """
    set_protection 0 mm1 XYZ 1000 max_volume=5
    quote 0 mm1 10 2.00 2.10 10
    new_order 1 ofp x buy 5 2.10
    bust_trade 2 1
    new_order 3 bd1 a sell 5 2.10
    cancel_all 4 bd1
"""


def _nth(events, kind, n=0):
    return [event for event in events if event["type"] == kind][n]


def change(kind, n=0, **fields):
    return lambda events: _nth(events, kind, n).update(fields)


def drop(kind, n=0):
    return lambda events: events.remove(_nth(events, kind, n))


def add(kind, line, seconds, **fields):
    """After the other events of the script's `line`."""

    def plant(events):
        place = sum(event["seq"] <= SET_UP + line for event in events)
        events.insert(place, {"type": kind, "seq": SET_UP + line, "at": f"10:00:{seconds}", **fields})

    return plant


def trade(line, seconds, buy, sell, qty, price):
    return add("trade", line, seconds, series=CALL, buy=buy, sell=sell, qty=qty, price=price)


def swap_trades(events):
    first, second = (events.index(_nth(events, "trade", n)) for n in (0, 1))
    events[first], events[second] = events[second], events[first]


def cancelled(line, seconds, order, reason):
    return add("order_cancelled", line, seconds, order=order, qty=5, reason=reason)


# Each has the script, the changes to its events, and the finding: check, rule, the script's line, orders.
FAULTS = {
    "a queue jump": (
        BOOK, [change("trade", 0, sell="BD2:b"), change("trade", 1, sell="BD1:a")], "priority O4 3 BD1:a BD2:b",
    ),
    "trades out of turn": (BOOK, [swap_trades], "priority O4 3 BD1:a BD2:b"),
    "a trade left out": (BOOK, [drop("trade", 1)], "priority F1 3 OFP:x BD2:b"),
    "a price beyond a limit": (BOOK, [change("trade", price="2.15")], "limits O4 3 OFP:x"),
    "more traded than there was": (BOOK, [change("trade", 0, qty=6)], "quantity O4 3 BD1:a"),
    "less traded than there was": (BOOK, [change("trade", 0, qty=4)], "quantity O4 3 BD1:a"),
    "a trade reported twice": (BOOK, [trade(3, "03", "OFP:x", "BD1:a", 5, "2.10")], "quantity O4 3 BD1:a"),
    "a trade by a filled order": (BOOK, [trade(4, "04", "OFP:x", "BD2:b", 1, "2.10")], "quantity O4 4 OFP:x"),
    "the wrong amount cancelled": (BOOK, [change("order_cancelled", qty=5)], "quantity O7 4 BD2:b"),
    "a cancellation left out": (BOOK, [drop("order_cancelled")], "cancellations O7 4 BD2:b"),
    "a cancellation unasked": (BOOK, [cancelled(2, "02", "BD1:a", "requested")], "cancellations O7 2 BD1:a"),
    "a wrongful rejection": (BOOK, [add("rejected", 1, "01", reason="invalid_price")], "acceptance O2 1 BD1:a"),
    "a wrong bbo": (BOOK, [change("bbo", 1, ask_qty=9)], "bbo O4 2"),
    "the first bbo left out": (BOOK, [drop("bbo")], "bbo O4 1"),
    "an event with no command": (BOOK, [cancelled(9, "09", "BD1:a", "requested")], "sequence G1 9 BD1:a"),
    "a trade-through": (
        FILTER,
        [drop("order_exposed"), drop("order_routed"), trade(3, "02", "OFP:x", "BD1:a", 5, "2.10")],
        "trade_through F1 3 OFP:x BD1:a",
    ),
    "no exposure": (FILTER, [drop("order_exposed")], "exposure F2 3 OFP:x"),
    "a short exposure": (FILTER, [change("order_routed", at="10:00:02.5")], "exposure F4 4 OFP:x"),
    "the wrong venue": (FILTER, [change("order_routed", venue="CBOE")], "exposure F4 4 OFP:x"),
    "a 50% share": (
        PIP,
        [change("trade", 0, qty=5), change("trade", 1, qty=5)]
        + [change("order_cancelled", n, qty=5) for n in (0, 1)],
        "pip_allocation P6 4 OFP:p OFP:g",
    ),
    "the initiator after the others": (PIP, [swap_trades], "pip_allocation P5 4 OFP:g MM1:i"),
    "a PIP cut short": (
        PIP, [drop("trade", 0), trade(3, "01.05", "OFP:p", "OFP:g", 4, "2.05")], "pip_allocation P1 3 OFP:p",
    ),
    "no GDO": (GDO, [drop("gdo_created")], "gdo_creation D2 2 OFP:d"),
    "too small a GDO": (GDO, [change("gdo_created", qty=8)], "gdo_creation D2 2 OFP:d"),
    "a GDO made worse": (GDO, [drop("rejected")], "gdo_protection D8 3 OFP:d"),
    "a GDO traded early": (
        GDO, [drop("trade"), trade(5, "03", "OFP:d", "MM1#gdo", 8, "2.10")], "gdo_timing D6 5 OFP:d MM1#gdo",
    ),
    "a GDO traded early by the clock": (GDO, [change("trade", at="10:00:04")], "gdo_timing D6 6 MM1#gdo"),
    "a GDO not honoured": (GDO, [drop("trade")], "gdo_timing D6 6 MM1#gdo"),
    "no exposure before the GDO": (GDO, [drop("order_exposed")], "gdo_timing D5 4 OFP:d"),
    "a Session Order left alive": (
        SESSION, [drop("order_cancelled"), drop("notice_delivered"), drop("bbo", 1)], "session_orders S2 4 OFP:s",
    ),
    "an exposed order not spared": (
        SESSION, [cancelled(4, "02.5", "OFP:e", "session")], "session_orders S4 4 OFP:e",
    ),
    "a notice lost": (SESSION, [drop("notice_delivered")], "session_orders S6 5 OFP:s"),
    "a cancellation on disabling": (
        SESSION.replace("lost", "disabled"), [cancelled(4, "02.5", "OFP:s", "session")],
        "session_orders S5 4 OFP:s",
    ),
    "a market order accepted in a limit state": (
        LULD, [drop("rejected"), add("order_exposed", 4, "02", order="OFP:n", qty=5, price="2.20")],
        "luld L2 4 OFP:n",
    ),
    "a market order left in a limit state": (LULD, [drop("order_cancelled")], "luld L3 3 OFP:m"),
    "a limit order rejected in a limit state": (
        LULD, [drop("bbo"), add("rejected", 5, "03", reason="luld")], "luld L2 5 OFP:l",
    ),
    "a Contra Order's share of 50%": (
        BLOCK,
        [change("trade", 0, qty=25), change("trade", 1, qty=25)]
        + [change("order_cancelled", n, qty=25) for n in (0, 1)],
        "block_auction B5 4 OFP:a OFP:c",
    ),
    "a block auction cut short": (
        BLOCK, [drop("trade", 0), trade(3, "01.5", "OFP:a", "OFP:c", 20, "2.05")], "block_auction B1 3 OFP:a",
    ),
    "an auction that should have failed": (
        BLOCK.replace("advance_time 1.5", "away_quote 1.5 5 2.10 2.20 5"),
        [drop("order_cancelled"), trade(4, "02", "OFP:a", "OFP:c", 50, "2.05")],
        "block_auction B4 4 OFP:a",
    ),
    "a quote that a bulk cancellation missed": (
        "quote 0 mm1 10 2.00 2.10 10\nquote 0 mm2 10 2.00 2.10 10\ncancel_all 1 mm1", [drop("bbo", -1)],
        "cancellations M1 3",
    ),
    "a Response that outlives its auction": (BLOCK, [drop("order_cancelled", 0)], "block_auction B4 4 MM1:r"),
    "legs split off the middle": (
        SPREAD, [change("trade", 0, price="2.06"), change("trade", 1, price="1.96")], "complex_orders C5 4 OFP:x",
    ),
    "a net price that is not the legs'": (
        SPREAD, [change("complex_trade", 0, price="0.00")], "complex_orders C5 4 OFP:x BD1:s",
    ),
    "a leg left out": (SPREAD, [drop("trade", 3)], "complex_orders C4 4 OFP:x MM1#quote"),
    "a complex trade that never was": (
        SPREAD,
        [add("complex_trade", 3, "01", strategy=f"{CALL}:1 {PUT}:-1", price="0", qty=5, buy=None, sell="BD1:s")],
        "complex_orders C4 3 BD1:s",
    ),
    "protection that did not act": (
        PROTECTED, [drop("quotes_pulled"), change("bbo", 1, bid="2.00", bid_qty=10, ask="2.10", ask_qty=5)],
        "protection M4 3",
    ),
    "the wrong counter": (PROTECTED, [change("quotes_pulled", reason="delta")], "protection M4 3"),
    "a bust left out": (PROTECTED, [drop("trade_busted")], "corrections E1 4"),
    "another trade busted": (PROTECTED, [change("trade_busted", trade_id=2)], "corrections E1 4"),
    "a trade with the wrong id": (PROTECTED, [change("trade", trade_id=7)], "corrections E1 3"),
    "an order that a bulk cancellation missed": (PROTECTED, [drop("order_cancelled")], "cancellations M1 6 BD1:a"),
    "the wrong opening price": (OPENING, [change("trade", price="2.00")], "opening A2 3 OFP:x BD1:a"),
}  # fmt: skip


@pytest.mark.parametrize("fixed", [False, True], ids=["all events", "fixed events"])
@pytest.mark.parametrize("name", FAULTS)
def test_fault_is_named(name, fixed, tmp_path):
    script, plants, expected = FAULTS[name]
    commands = day(script, opened=script != OPENING, start="2013-05-06")
    events = only_fixed(printed(commands)) if fixed else printed(commands)
    assert audit_printed(commands, events, tmp_path)[0].findings == []
    for plant in plants:
        plant(events)
    (finding,) = audit_printed(commands, events, tmp_path)[0].findings
    check, rule, line, *orders = expected.split()
    before = PRE_OPEN if script == OPENING else SET_UP
    assert (finding.check, finding.rule, finding.seq - before) == (check, rule, int(line))
    assert set(orders) <= set(finding.orders)


def test_every_check_has_a_planted_fault():
    assert {expected.split()[0] for _, _, expected in FAULTS.values()} | {"carry_over"} == set(CHECKS)


TWO_DAYS = f"""
    new_order 1 bd1 a sell 5 2.10 duration=gtc
    new_order 2 bd2 b sell 5 2.10 duration=gtc
    new_order 2 bd2 c sell 5 2.50 duration=gtc expires_on=2013-04-16
    close_market 3
    start_day 0 2013-04-17
    {CONNECT}
"""


@pytest.mark.parametrize("kind", ["order_carried", "order_cancelled", "participant_set", "series_listed"])
def test_something_lost_overnight(kind, tmp_path):
    commands = day(TWO_DAYS)
    run, events = list(entries(commands)), printed(commands)
    first_of_day = run[SET_UP + 4][2]
    first_of_day.remove(next(event for event in first_of_day if type_name(event) == kind))
    drop(kind)(todays := [event for event in events if event["seq"] == 1])
    events = [event for event in events if event["seq"] > 1 or event in todays]
    for results in (audit_entries(run), audit_printed(commands, events, tmp_path)):
        assert results[0].findings == []
        finding = results[1].findings[0]
        assert (finding.check, finding.rule, finding.seq) == ("carry_over", "A7", 1)


@pytest.mark.parametrize("keep", [list, only_fixed])
def test_a_day_begun_with_an_order_still_routed(keep, tmp_path):
    script = f"{FILTER}\nclose_market 10\n%s\nstart_day 0 2013-04-16\n{CONNECT}"
    events = keep(printed(day(script % "route_result 11 OFP:x 5 2.05")))
    first, second = audit_printed(day(script % "advance_time 11"), events, tmp_path)
    assert [(each.rule, each.seq) for each in first.findings + second.findings] == [("A7", 1)]


def test_a_queue_reversed_overnight():
    run = list(entries(day(TWO_DAYS)))
    events = run[SET_UP + 4][2]
    first = next(n for n, event in enumerate(events) if type_name(event) == "order_carried")
    events[first : first + 2] = events[first + 1], events[first]
    (finding,) = findings(run)
    assert (finding.rule, finding.orders) == ("A7", ("BD1:a", "BD2:b"))


def test_an_exchange_that_acts_on_its_fault_has_one_finding_and_is_followed_to_the_next(tmp_path):
    rest = """
        new_order 3 ofp x buy 5 2.10
        new_order 4 ofp y buy 2 2.10
        cancel_order 5 bd1 a
        new_order 6 bd1 c sell 5 2.15
        new_order 7 ofp z buy 5 2.15
    """
    commands = day("new_order 1 bd1 a sell 5 2.10\nnew_order 2 bd2 b sell 5 2.10" + rest)
    # The events of a book that has b ahead of a.
    events = printed(day("new_order 1 bd2 b sell 5 2.10\nnew_order 2 bd1 a sell 5 2.10" + rest))
    change("trade", -1, qty=4)(events)
    (result,) = audit_printed(commands, events, tmp_path)
    assert [(each.check, each.seq - SET_UP) for each in result.findings] == [("priority", 3), ("quantity", 7)]
    assert result.findings[0].text.startswith("OFP:x bought 5 from BD2:b at 2.10, but BD1:a was ahead")
    assert result.examined["follow_on_differences"] == 1


def test_a_rejection_that_was_only_printed_does_not_cut_a_participant_off(tmp_path):
    commands = day("connect 0 new BD1\nnew_order 1 new a sell 5 2.10\nnew_order 2 new b sell 5 2.10")
    events = printed(commands)
    add("rejected", 1, "00", reason="not_allowed")(events)
    assert [each.seq - SET_UP for each in audit_printed(commands, events, tmp_path)[0].findings] == [1]


@pytest.mark.parametrize("seq", [SET_UP + 1, 999])
def test_an_event_with_the_wrong_seq_does_not_hide_the_rest(seq, tmp_path):
    commands = day(BOOK)
    events = printed(commands)
    change("trade", seq=seq)(events)
    found = audit_printed(commands, events, tmp_path)[0].findings
    assert {(each.rule, each.seq) for each in found} == {("F1", SET_UP + 3), ("G1", seq)}


def test_a_record_whose_time_runs_backwards():
    run = list(entries(day("advance_time 1\nadvance_time 2")))
    run[-2:] = (run[-2][0], *run[-1][1:]), (run[-1][0], *run[-2][1:])
    assert [(each.rule, each.seq) for each in findings(run)] == [("G1", SET_UP + 2)]


def test_findings_are_capped(tmp_path):
    commands = day("\n".join(f"cancel_order 1 ofp o{n}" for n in range(MAX_FINDINGS + 5)))
    (result,) = audit_printed(commands, [], tmp_path)
    assert (len(result.findings), result.examined["findings_not_listed"]) == (MAX_FINDINGS, 5)


@pytest.mark.parametrize("seed", range(12))
def test_any_one_event_tampered_with_is_found_where_it_is(seed):
    run, random = list(entries(dense_days(seed, 150))), Random(seed)
    for kinds in [None, ["trade"], ["order_cancelled", "order_exposed", "gdo_created"]] * 5:
        bad, seq, event = tampered(run, random, kinds)
        found = findings(bad)
        assert {each.seq for each in found} == {seq}, event
        assert len(found) <= 3, event


@pytest.mark.parametrize("seed", range(8))
def test_any_one_event_of_the_later_mechanisms_tampered_with_is_found_where_it_is(seed):
    run, random = list(entries(mechanism_days(seed, 250))), Random(seed)
    later = ["complex_trade", "quotes_pulled", "trade_busted", "trade_adjusted", "gdo_created"]
    for kinds in [None, ["trade"], ["order_cancelled", "order_exposed"], later] * 3:
        bad, seq, event = tampered(run, random, kinds)
        found = findings(bad)
        assert {each.seq for each in found} == {seq}, event
        assert len(found) <= 3, event


@pytest.mark.parametrize("days", [dense_days, mechanism_days])
@pytest.mark.parametrize("seed", range(8))
def test_events_that_make_no_sense_are_reported_without_a_crash(days, seed):
    random, run = Random(seed), list(entries(days(seed, 200, days=2)))
    other = list(entries(days(seed + 1, 200, days=2)))
    assert findings((seq, command, random.choice(other)[2]) for seq, command, _ in run)
    for _ in range(60):
        run = tampered(run, random)[0]
    assert findings(run)
