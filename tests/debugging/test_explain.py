import json

import pytest

from events.record.store import open_store
from exchange.recording.files import record
from projections.explain.model import Ahead, Party, Queued, SeriesPrices
from projections.explain.search import UnknownOrder
from projections.explain.story import explain_order
from projections.market.seeking import Markets
from projections.sql.projector import catch_up
from tests.debugging.recorded import DATE, PIP, SET_UP, two_days
from tests.support.cli import boxreplay
from tests.support.days import CALL, PUT, day
from tests.support.stores import recorded


def step(story, event):
    return [each for each in story.steps if each.event == event][-1]


def test_a_pips_arithmetic(explain):
    story = explain(PIP)("OFP:o1")
    ended = step(story, "pip_ended")
    assert (ended.seq, ended.at, ended.rule) == (SET_UP + 8, "10:00:02.100000000", "P5")
    matched, final = ended.pip.levels
    assert (matched.price, matched.balance, matched.competing, matched.share) == ("2.02", 50, 10, 10)
    assert "2C = 20 is less than R" in matched.sentence
    assert (final.price, final.balance, final.competing, final.share) == ("2.03", 30, 35, 12)
    assert "greater of 1 and 40% of 30, rounded down: 12" in final.sentence
    assert final.parties == (
        Party("BD2:i3", "customer", 5, 5),
        Party("OFP:p1", "initiator", 30, 12),
        Party("MM2:i2", "other", 20, 13),
        Party("BD1:i4", "other", 10, 0),
    )
    assert ended.pip.unreached == (Queued("BD1:i5", 10, "2.04"),)
    # (20 x 2.02 + 30 x 2.03) / 50
    assert "50 contracts traded at an average of 2.0260" in story.summary


def test_each_party_to_a_pip_is_told_its_own_outcome(explain):
    story_of = explain(PIP)
    told = {order: step(story_of(order), "pip_ended").sentence for order in ("p1", "i1", "i2", "i4", "i5")}
    assert "it got 22 of the 50 allocated" in told["p1"]
    assert "10 at 2.02 was filled in full" in told["i1"]
    assert "got 13 of its 20 at 2.03" in told["i2"]
    assert (
        "none of its 10 at 2.03: only 30 were left to fill at that price, and BD2:i3 (5, a customer), "
        "OFP:p1 (12, the initiator) and MM2:i2 (13, earlier) came first"
    ) in told["i4"]
    assert "at 2.04 got nothing: all 50 were filled at better prices, the last at 2.03" in told["i5"]


# R = 10 at 2.05, and the customer's Improvement Order takes it all (P6).
TAKEN_BY_A_CUSTOMER = """
    start_pip 2 ofp o buy 10 2.10 p 2.05
    improvement_order 2.01 bd2 i 10 2.05 account=customer
    advance_time 2.2
"""


@pytest.mark.parametrize(
    "before",
    [
        "new_order 1 bd1 x sell 5 2.05",
        "new_order 1 bd1 x sell 5 2.15; modify_order 1 bd1 x price=2.05",
        "new_order 1 bd1 x sell 7 2.05; new_order 1 bd2 b buy 2 2.05",
        "away_quote 1 5 2.05 2.20 5; new_order 1.9 bd1 x sell 5 market",
    ],
)
def test_a_pip_that_passed_over_a_waiting_order(explain, before):
    ended = step(explain(before.replace(";", "\n") + TAKEN_BY_A_CUSTOMER)("BD1:x"), "pip_ended")
    assert ended.at == "10:00:02.100000000"
    assert (
        "none of its 5 at 2.05: only 10 were left to fill at that price, and BD2:i (10, a customer) came first"
    ) in ended.sentence


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("new_order 1 bd1 x sell 5 2.10", ""),
        (f"new_order 1 bd1 x sell 5 2.05 series={PUT}", ""),
        ("new_order 1 bd1 x sell 5 2.05; cancel_order 1 bd1 x", ""),
        ("new_order 1 bd1 x sell 5 2.05; new_order 1 bd2 b buy 5 2.05", ""),
        ("new_order 1 bd1 x sell 5 2.05; modify_order 1 bd1 x price=2.10", ""),
        ("away_quote 1 5 1.90 2.05 5; new_order 1.9 bd1 x buy 5 market", ""),
        # The PIP's timer fires with this command, but before it.
        ("", "new_order 2.2 bd1 x sell 5 2.05"),
    ],
)
def test_a_pip_that_an_order_had_no_claim_on_is_not_in_its_story(explain, before, after):
    pip = TAKEN_BY_A_CUSTOMER.replace("advance_time 2.2", after or "advance_time 2.2")
    story_of = explain(before.replace(";", "\n") + pip)
    assert "10 at 2.05 was filled in full" in step(story_of("BD2:i"), "pip_ended").sentence
    assert "pip_ended" not in [each.event for each in story_of("BD1:x").steps]


def test_every_passing_pip_is_found_however_far_the_day_is_projected(location):
    later = TAKEN_BY_A_CUSTOMER.replace(" 2", " 4").replace("4.05", "2.05").replace("4.10", "2.10")
    later = later.replace(" o ", " o2 ").replace(" p ", " p2 ").replace(" i ", " i2 ")
    given = day("new_order 1 bd1 x sell 5 2.05" + TAKEN_BY_A_CUSTOMER + "advance_time 3\n" * 600 + later)
    with open_store(recorded(location, given[:-3]), "write") as store:
        catch_up(store)
        record(store, given, extend=True)
        story = explain_order(Markets(store, DATE), "x")
    assert [each.pip.order for each in story.steps if each.pip] == ["OFP:o", "OFP:o2"]


def test_who_was_ahead_of_a_resting_order(explain):
    story = explain("""
        quote 1 mm1 7 2.00 2.20 7
        new_order 2 bd1 better buy 3 2.05
        new_order 3 bd2 worse buy 9 1.95
        new_order 4 ofp x buy 5 2.00
        new_order 5 bd2 later buy 4 2.00
        new_order 6 bd2 s sell 12 2.00
        close_market 7
    """)("OFP:x")
    assert [each.event for each in story.steps] == ["order_accepted", "order_rested", "trade", "order_cancelled"]
    assert story.steps[1].ahead == Ahead(2, 10, (Queued("BD1:better", 3, "2.05"), Queued("MM1#quote", 7, "2.00")))
    assert "did not reach the NBO of 2.20" in story.steps[1].sentence
    assert "Bought 2 from BD2:s at 2.00" in story.steps[2].sentence
    assert "BD1:better (3 at 2.05) and MM1#quote (7 at 2.00)" in story.steps[2].sentence
    # In the middle of the sweep: those ahead have gone, and this order's 5 and the later 4 remain.
    assert story.steps[2].market == SeriesPrices(
        CALL, "open", "normal", "2.00", 9, "2.20", 7, None, None, "2.00", "2.20"
    )
    # The close withdraws quotes before it cancels orders, but the market that it closed on had them.
    assert story.steps[3].market.ask == "2.20"


def test_the_market_is_the_one_after_the_timers_that_fired_first(explain):
    story = explain("""
        away_quote 1 5 1.90 2.10 5
        new_order 2 bd1 first buy 3 2.10
        away_quote 2.5 5 1.90 2.20 5
        new_order 9 ofp x buy 5 2.05
    """)("x")
    assert (story.steps[0].market.bid, story.steps[0].market.bid_qty) == ("2.10", 3)


def test_a_directed_order_and_its_gdo(explain):
    story_of = explain("""
        quote 1 mm1 10 2.00 2.10 8
        new_order 2 ofp d buy 5 2.10 account=customer directed_to=MM1
        update_gdo 3 mm1 OFP:d price=2.15
        advance_time 20
    """)
    events = "quote_shelved gdo_created rejected trade gdo_ended quote_returned"
    gdo = story_of("MM1#gdo")
    assert [each.event for each in gdo.steps] == events.split()
    assert "the GDO stood at 2.10, and its price may only get better" in gdo.steps[2].sentence
    assert gdo.steps[3].at == "10:00:08.000000000"
    assert "Sold 5 to OFP:d at 2.10" in gdo.steps[3].sentence
    assert "3 at 2.10" in gdo.steps[5].sentence
    assert "no accepted answer within 3,000 ms" in step(story_of("OFP:d"), "order_released").sentence
    assert story_of("MM1#quote", limit=1).more_from == SET_UP + 2
    assert story_of("MM1#quote", first=SET_UP + 2, series=CALL).steps[0].event == "quote_shelved"
    with pytest.raises(UnknownOrder, match="nothing of MM2's GDOs"):
        story_of("MM2#gdo")


def test_a_carried_order(explain):
    story_of = explain(two_days())
    carried = story_of("BD1:g1").steps[0]
    assert "Carried over from 2013-04-15" in carried.sentence
    assert "6 of its 10 left" in carried.sentence
    assert carried.ahead == Ahead(1, 2, (Queued("BD2:g0", 2, "2.00"),))
    assert "it was good until 2013-04-16" in story_of("brief").steps[-1].sentence


AWAY = "away_quote 0 5 2.00 2.10 5 venue=CBOE;"
RUNNING = AWAY + "start_pip 0 ofp o buy 10 2.10 p 2.05;"
GUARANTEED = "quote 0 mm1 9 2.00 2.10 8; new_order 0 ofp d buy 5 2.10 account=customer directed_to=MM1;"
ROUTED = AWAY + "new_order 0 ofp x buy 5 2.10 account=customer routing=route;"
WHY = [
    (
        AWAY + "new_order 1 ofp x buy 5 2.15",
        "exposed at 2.10 for 1,000 ms, until 10:00:02.000: it reached the away offer of 2.10 at CBOE",
    ),
    (
        AWAY + "new_order 1 ofp x buy 5 2.15; advance_time 3",
        "only a customer's order is routed, and this was a broker-dealer's",
    ),
    (
        AWAY + "new_order 0 bd1 s sell 5 2.15; new_order 1 ofp x buy 5 2.15 duration=fak",
        "offer of 2.15 would have traded through the away offer of 2.10",
    ),
    (
        "new_order 0 bd1 b buy 5 2.00; new_order 1 ofp x sell 5 2.15 duration=fak",
        "best bid left, 2.00, was below its limit of 2.15",
    ),
    ("new_order 1 ofp x sell 5 market", "no bid left here or at any other exchange"),
    (
        "new_order 1 ofp x buy 5 2.00 duration=session; disconnect 2 ofp; connect 3 ofp OFP",
        "delivered when connection ofp came up",
    ),
    (
        "new_order 1 ofp x buy 5 2.00 duration=session; component_failure 2 engine error",
        "engine, on which it depended, suffered a system error",
    ),
    (
        AWAY + "new_order 1 ofp x buy 5 market; underlying_quote 1 XYZ 47.40 47.50 47.50 52.50",
        "a limit state (quoted 47.40 to 47.50, with bands of 47.50 and 52.50)",
    ),
    (
        "new_order 1 ofp x buy 5 2.03",
        "2.03 is off the series' standard grid, which below 3.00 moves in steps of 0.05",
    ),
    ("new_order 1 ofp x buy 5 3.05", "from 3.00 moves in steps of 0.10"),
    ("new_order 1 ofp x buy 0 2.00", "a size must be from 1 to 999,999"),
    ("new_order 1 nobody x buy 1 2.00", "connection nobody had never connected"),
    ("new_order 1 ofp x buy 1 2.00 series=QQQ130518C00050000", "QQQ130518C00050000 was not listed"),
    ("new_order 1 ofp x buy 1 2.00 routing=iso", "must be fill-and-kill, and its duration was day"),
    ("new_order 1 ofp x buy 1 2.00 directed_to=MM1", "only a customer's order may be directed"),
    (
        "new_order 1 ofp x buy 1 2.00; new_order 2 ofp x buy 1 2.00",
        "used the id x already, at 10:00:01.000 (seq 18)",
    ),
    (
        "new_order 1 ofp x buy 1 2.00; new_order 2 bd1 s sell 1 2.00; cancel_order 3 ofp x",
        "already been filled at 10:00:02.000 (seq 19)",
    ),
    (
        "connect 0 t OFP trader=T1; set_enabled 0 OFP false trader=T1; new_order 1 t x buy 1 2.00",
        "trader T1 of OFP was disabled",
    ),
    (ROUTED + "cancel_order 2 ofp x", "it had been routed to CBOE"),
    (ROUTED + "route_result 2 OFP:x 5 2.15", "2.15, was above the routed price of 2.10"),
    (AWAY + "start_pip 1 ofp o buy 10 2.20 x 2.11", "the start price, 2.11, was above the NBO of 2.10"),
    (AWAY + "start_pip 1 ofp x sell 10 1.00 p 2.11", "the start price, 2.11, was above the away offer of 2.10"),
    (RUNNING + "improvement_order 0 bd1 x 5 2.06", "2.06, was above the start price of 2.05"),
    (RUNNING + "improvement_order 0 bd1 x 11 2.04", "from 1 to the PIP Order's 10"),
    (RUNNING + "improvement_order 1 bd1 x 5 2.04", "no PIP was running"),
    (RUNNING + "new_order 0 bd1 x sell 4 2.00", "Sold 4 to OFP:o at 2.00, at the NBB of 2.00"),
    (GUARANTEED + "new_order 1 mm1 x sell 1 2.10", "MM1's GDO for OFP:d (8 at 2.10) was pending"),
    (
        GUARANTEED + "quote 0 mm2 1 1.90 2.10 1; pip_directed 1 mm2 OFP:d x 2.05",
        "MM2 was not its Executing Participant; MM1 was",
    ),
    (
        "quote 0 mm1 9 2.00 2.10 8; new_order 0 ofp x buy 5 2.05 account=customer directed_to=MM1",
        "no GDO: the order did not reach the NBO of 2.10",
    ),
]


@pytest.mark.parametrize(("script", "why"), WHY, ids=range(len(WHY)))
def test_the_last_sentence_says_why_with_the_numbers(explain, script, why):
    assert why in explain(script.replace(";", "\n"))("x").steps[-1].sentence


@pytest.mark.parametrize("projected", [False, True])
def test_finding_the_order_that_is_meant(location, projected):
    script = """
        new_order 1 ofp a buy 1 2.00
        new_order 1 bd1 a buy 1 2.00
        new_order 1 bd1 aa buy 1 2.00
        new_order 1 bd1 %_"\\é:1 buy 1 2.00
        start_pip 1 ofp refused buy 0 2.10 its-primary 2.05
    """
    with open_store(recorded(location, day(script)), "write") as store:
        if projected:
            catch_up(store)

        def find(name):
            return explain_order(Markets(store, DATE), name).order

        assert [find(name) for name in ("OFP:a", "aa", "its-primary")] == ["OFP:a", "BD1:aa", "OFP:its-primary"]
        assert find('%_"\\é:1') == find('BD1:%_"\\é:1') == 'BD1:%_"\\é:1'
        errors = {
            "a": "one of (OFP:a and BD1:a|BD1:a and OFP:a)",
            "OFP:aa": "did you mean BD1:aa",
            "%": "has no order %",
            "\udcff": "name an",
        }
        for name, message in errors.items():
            with pytest.raises(UnknownOrder, match=message):
                find(name)


def test_the_command(tmp_path):
    store = recorded(tmp_path / "s.db", day(PIP))
    text = boxreplay("explain", DATE, "BD1:i4", "--store", store)
    assert (text.returncode, text.stderr) == (0, f"warning: {DATE} has not closed\n")
    assert "10:00:02.100000000  seq 25  P5  pip_ended" in text.stdout
    assert "At 2.03, R = 30 to fill and C = 35 competing" in text.stdout
    assert "Market: NBBO 2.00 / 2.10, book - / -, away 2.00 / 2.10" in text.stdout
    story = json.loads(boxreplay("explain", "i4", "--store", store, "--json").stdout)
    assert [each["rule"] for each in story["steps"]] == ["P4", "P5", "P6"]
    assert "--from 25" in boxreplay("explain", "i4", "--store", store, "--limit", 1).stderr
    unknown = boxreplay("explain", "OFP:i4", "--store", store)
    assert (unknown.returncode, unknown.stdout) == (2, "")
    assert "did you mean BD1:i4?" in unknown.stderr


@pytest.mark.parametrize("held", ["store", "folder"])
def test_the_day_is_found_if_only_one_has_the_order(tmp_path, held):
    store = recorded(tmp_path / "s.db", two_days())
    where = ["--store", store]
    if held == "folder":
        (folder := tmp_path / "bundles").mkdir()
        for date in (DATE, "2013-04-17"):
            assert boxreplay("export", date, "-o", folder / f"{date}.zip", *where).returncode == 0
        where = [folder]
    for order, date in (("OFP:s1", DATE), ("s2", "2013-04-17"), ("BD1:g1", "2013-04-17")):
        assert json.loads(boxreplay("explain", *where, order, "--json").stdout)["date"] == date
    for order, why in [
        ("OFP:s9", "has no order OFP:s9"),
        ("trade#1", "name one"),
    ]:
        refused = boxreplay("explain", *where, order)
        assert (refused.returncode, refused.stdout) == (2, "") and why in refused.stderr
