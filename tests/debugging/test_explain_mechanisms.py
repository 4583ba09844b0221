"""Stories of block auctions, complex orders, protection and corrections, and of orders known by other ids."""

import pytest

from projections.explain.model import BlockParty, Leg
from projections.explain.search import UnknownOrder
from tests.debugging.recorded import FACILITATION, LEGS, SPREAD, further
from tests.support.days import CALL, HIGH, day


def told(story, event):
    return [each for each in story.steps if each.event == event][-1]


def test_a_facilitation_is_told_to_each_of_its_parties(explain):
    story_of = explain(further(FACILITATION))
    ended = told(story_of("OFP:a"), "block_ended")
    assert "greater of 1 and 40% of 100, rounded down: 40" in ended.sentence
    assert "fill 10, customers at the block price 20, the Contra Order 40, and the others 30" in ended.sentence
    assert ended.block.parties == (
        BlockParty("BD1:r1", "other", "2.03", 10, 10, "2.03"),
        BlockParty("BD2:r3", "customer", "2.05", 20, 20, "2.05"),
        BlockParty("OFP:c", "initiator", "2.05", 100, 40, "2.05"),
        BlockParty("MM2:r2", "other", "2.05", 50, 30, "2.05"),
        BlockParty("BD1:r4", "other", "2.05", 5, 0, None),
    )
    contra = story_of("c")
    assert [each.event for each in contra.steps] == [
        "order_accepted", "block_started", "block_ended", "trade", "order_cancelled",
    ]  # fmt: skip
    assert "it got 40 of the 100 contracts" in told(contra, "block_ended").sentence
    assert "got 30 of its 50 at 2.05" in told(story_of("r2"), "block_ended").sentence
    assert "got none of its 5 at 2.05" in told(story_of("r4"), "block_ended").sentence
    assert story_of("r4").steps[0].ahead.qty == 80


def test_a_complex_order_is_told_with_its_legs(explain):
    # Sent as a sell of the opposite legs at -1.10, it is a buy at 1.10. The legs hold 10 units at that price.
    story = explain(further(LEGS + "complex_order 1 bd1 x sell 12 -1.10 CALL:-1,HIGH:1"))("x")
    accepted, whole, bought, sold, rested = story.steps
    assert f"Each unit buys 1 {CALL} and sells 1 {HIGH}. It was sent as a sell at -1.10" in accepted.sentence
    assert (accepted.strategy.implied_bid, accepted.strategy.implied_ask) == ("0.90", "1.10")
    assert accepted.strategy.legs == (Leg(CALL, 1, "2.00", "2.10"), Leg(HIGH, -1, "1.00", "1.10"))
    assert "Bought 10 units from the books of its legs at a net price of 1.10" in whole.sentence
    assert f"Bought 10 {CALL} from MM1#quote at 2.10" in bought.sentence
    assert f"Sold 10 {HIGH} to MM1#quote at 1.00" in sold.sentence
    assert "2 units rested in the book at 1.10: the strategy's book had no offer" in rested.sentence
    assert (
        f"Buy 12 units of {SPREAD}: 10 units traded at an average net price of 1.10; 2 still in" in story.summary
    )


@pytest.mark.parametrize("price", ["0.00", "-0.05"])
def test_a_net_price_of_nothing_or_less_is_a_price(explain, price):
    script = "; ".join(
        f"complex_order 1 {order} {price} CALL:1,HIGH:-1" for order in ("bd2 w buy 3", "bd1 x buy 2")
    )
    accepted, rested = explain(further(LEGS + script))("x").steps
    assert f"{HIGH}:-1 at {price}" in accepted.sentence
    assert f"rested in the book at {price}" in rested.sentence
    assert f"3 units were ahead of it: BD2:w (3 at {price})" in rested.sentence
    assert rested.strategy.bid == price


TRADED = "new_order 1 bd1 x buy 9 2.00; new_order 2 ofp s sell 5 2.00; new_order 3 ofp t sell 4 2.00;"


def test_corrections_are_in_the_story_of_both_orders_and_of_the_trade(explain):
    story_of = explain(
        further(TRADED + "adjust_trade 4 2 2.03; adjust_trade 5 2 2.04; bust_trade 6 1; bust_trade 7 1")
    )
    story = story_of("BD1:x")
    assert "4 contracts traded at an average of 2.04" in story.summary
    assert "Trade 1 (5 at 2.00) was busted at 10:00:06.000" in story.summary
    assert [(each.event, each.trade_id) for each in story.steps[2:]] == [
        ("trade", 1), ("trade", 2), ("trade_adjusted", 2), ("trade_adjusted", 2), ("trade_busted", 1),
        ("rejected", 1),
    ]  # fmt: skip
    assert "from 2.03 to 2.04" in story.steps[5].sentence
    assert "had been busted already, at 10:00:06.000" in story.steps[-1].sentence
    assert "no trade stands" in story_of("OFP:s").summary
    # A story that stops short still does not pass a busted trade off as standing.
    assert "later busted" in story_of("OFP:s", limit=1).steps[-1].sentence
    assert [each.event for each in story_of("trade#1").steps] == ["trade", "trade_busted", "rejected"]
    with pytest.raises(UnknownOrder, match="no trade 3"):
        story_of("trade#3")
    with pytest.raises(UnknownOrder, match="say trade#1"):
        story_of("1")


def test_a_pulled_quote_and_the_bust_of_its_trade(explain):
    script = "set_protection 1 mm1 XYZ 1000 max_volume=6; new_order 2 bd1 b buy 7 2.10; bust_trade 3 1"
    story_of = explain(further(LEGS + script))
    story = story_of("MM1#quote", series=HIGH)
    assert [each.event for each in story.steps[-3:]] == ["protection_set", "quotes_pulled", "quote_withdrawn"]
    assert "with trade 1, the contracts traded came to 7, against a limit of 6" in story.steps[-2].sentence
    assert "(bid 10 at 1.00 and offer 10 at 1.10) was withdrawn: its protection" in story.steps[-1].sentence
    assert "0 contracts traded in these steps, besides 7 that were busted" in story_of("MM1#quote").summary
    assert [each.event for each in story_of("MM1#quote", first=23).steps] == ["trade_busted"]


def test_an_order_is_known_by_the_id_of_any_request_about_it(explain):
    story_of = explain("""
        new_order 1 ofp a buy 9 2.00 firm_account=ACCT-7
        modify_order 2 ofp a qty=8 request_id=a2
        modify_order 3 ofp a price=2.03 request_id=a3
        cancel_order 4 ofp a request_id=a4
        new_order 5 bd1 b buy 1 2.00
        modify_order 6 bd1 b qty=2 request_id=a3
        cancel_order 6 bd1 b request_id=a
        quote 7 mm1 5 1.90 2.20 5
        quote 8 mm1 5 1.95 2.20 5 request_id=q2
        cancel_all 9 bd2 request_id=nothing
    """)
    story = story_of("OFP:a")
    assert (story.firm_account, story.request_ids) == ("ACCT-7", ("a2", "a3", "a4"))
    assert [each.request_id for each in story.steps] == [None, None, "a2", "a3", "a4"]
    assert "Firm account: ACCT-7" in str(story)
    assert story_of("a2") == story_of("OFP:a3") == story_of("a4") == story
    assert story_of("a").warnings == ("a was taken for OFP:a, but could mean BD1:b too",)
    assert (story_of("q2").order, story_of("q2").steps[0].request_id) == ("MM1#quote", "q2")
    errors = {"a3": "requests about OFP:a and BD1:b", "A2": "did you mean OFP:a", "nothing": "touched no order"}
    for name, message in errors.items():
        with pytest.raises(UnknownOrder, match=message):
            story_of(name)


AWAY = "away_quote 0 5 2.00 2.10 5 venue=CBOE;"
RUNNING = AWAY + "start_block 0 ofp a buy 100 2.05 c facilitation;"
SOLICITED = "start_block 1 ofp x buy 500 2.05 c solicitation"
BETTER_AWAY = LEGS + "away_quote 0 5 1.95 2.05 5;"
BUY = "complex_order 1 bd1 x buy 2 1.05 CALL:1,HIGH:-1"
WHY = [
    (
        AWAY + SOLICITED + "; new_order 1.5 bd1 b buy 1 2.10 routing=iso duration=fak; advance_time 3",
        "trade",
        "at 2.05",
    ),
    (SOLICITED + "; new_order 1.5 bd1 b buy 1 2.10; advance_time 3", "block_ended", "NBB of 2.10 had moved above"),
    (
        SOLICITED + "; away_quote 1.5 5 1.90 2.00 5; advance_time 3",
        "block_ended",
        "away offer of 2.00 at AWAY was below",
    ),
    (
        "new_order 0 bd1 k sell 9 2.05 account=customer;" + SOLICITED + " surrender_qty=5; advance_time 3",
        "block_ended",
        "(BD1:k, 9 at 2.05), but too little to cover all 500, and the initiator had surrendered only 5",
    ),
    (
        "new_order 0 bd1 x sell 9 2.05; start_block 1 ofp a buy 500 2.05 c solicitation; advance_time 3",
        "block_ended",
        "It got none of its 9 at 2.05: OFP:c (500) came first",
    ),
    (
        "start_block 1 ofp a buy 500 2.05 c solicitation; improvement_order 1.1 bd1 x 9 2.01; advance_time 3",
        "block_ended",
        "Responses trade only if better prices cover the whole order",
    ),
    (
        RUNNING + "improvement_order 0.1 bd1 x 9 2.02 account=customer; advance_time 3",
        "trade",
        "trades at the block price",
    ),
    (
        RUNNING + "improvement_order 0.1 bd1 x 9 2.02; halt_class 0.5 XYZ",
        "order_cancelled",
        "every order of a block",
    ),
    (RUNNING + "improvement_order 0.1 bd1 x 9 2.06", "rejected", "2.06, was above the block price of 2.05"),
    (
        RUNNING + "start_pip 0.1 bd1 x buy 9 2.10 p 2.05",
        "rejected",
        "the Facilitation for OFP:a was still running",
    ),
    ("start_block 1 ofp x buy 49 2.05 c facilitation", "rejected", "must be for at least 50 contracts"),
    (
        "start_block 1 ofp x buy 50 2.05 x facilitation",
        "rejected",
        "Agency Order and the Contra Order both had the id x",
    ),
    (
        AWAY + "start_pip 1 ofp x buy 10 2.10 p 2.05 surrender_qty=8;"
        "improvement_order 1 bd1 i 10 2.05; advance_time 2",
        "pip_ended",
        "at most the 10 guaranteed less the 8 surrendered (P9): 2",
    ),
    (BETTER_AWAY + BUY, "order_exposed", f"another exchange had a better offer in {CALL}"),
    (
        BETTER_AWAY + BUY + "; advance_time 3",
        "order_cancelled",
        "after its exposure it still reached the cNBO of 1.05",
    ),
    (BETTER_AWAY + BUY + " expose=false", "order_cancelled", "it was not to be exposed"),
    (BETTER_AWAY + BUY + "; halt_class 1.5 XYZ", "order_cancelled", "the complex orders that are exposed"),
    (LEGS + BUY + " duration=fak", "order_cancelled", "implied offer of 1.10 was out of its reach"),
    (LEGS + BUY + "; quote 2 mm2 5 1.90 2.05 5", "complex_trade", "the legs had moved so that it reached"),
    (
        LEGS + "complex_order 0 bd2 s sell 2 1.00 CALL:1,HIGH:-1;" + BUY,
        "complex_trade",
        "Bought 2 units from BD2:s at a net price of 1.00",
    ),
    (
        "complex_order 0 bd2 s sell 2 1.00 CALL:1,PUT:-1; complex_order 1 bd1 x buy 2 1.00 CALL:1,PUT:-1",
        "order_cancelled",
        "(no_valid_price): it would have locked or crossed its strategy's book",
    ),
    ("complex_order 1 bd1 x buy 2 market CALL:1,PUT:-1", "order_cancelled", "there was no cNBO"),
    (
        LEGS + BUY + "; halt_class 2 XYZ; modify_order 3 bd1 x qty=1",
        "rejected",
        "can be cancelled but not modified",
    ),
    (BUY, "rejected", f"{HIGH} was not listed"),
    ("complex_order 1 bd1 x buy 2 1.00 CALL:2,PUT:-4", "rejected", "the common factor 2"),
    ("complex_order 1 bd1 x buy 2 1.00 CALL:1,OTHER:-1", "rejected", "in different classes"),
    (
        "new_order 1 bd1 x buy 1 2.00; cancel_all 2 bd1 underlying=XYZ",
        "order_cancelled",
        "orders and quotes in XYZ",
    ),
    ("new_order 1 bd1 x buy 1 2.00; withdraw 2 BD1 x", "order_cancelled", "the exchange withdrew it"),
    (
        AWAY + "new_order 1 ofp x buy 5 market; underlying_quote 1 XYZ 52.50 - 47.50 52.50",
        "order_cancelled",
        "quoted 52.50 to none",
    ),
]


@pytest.mark.parametrize(("script", "event", "why"), WHY, ids=range(len(WHY)))
def test_a_step_says_why_with_the_numbers(explain, script, event, why):
    found = told(explain(further(script))("x"), event)
    assert why in " ".join(
        [found.sentence, *(level.sentence for level in (found.pip.levels if found.pip else ()))]
    )


@pytest.mark.parametrize(
    ("script", "why"),
    [
        ("list_series 1 XYZ130316C00050000", "(expired_series): that series had expired on 2013-03-16"),
        (f"list_series 1 {HIGH} multiplier=0", "a multiplier must be from 1 to 10,000"),
        ("bust_trade 1 9", "(unknown_trade): the day had had no trade with that number"),
        ("set_protection 1 mm1 XYZ 100 max_delta=0", "every limit that it names must be positive"),
        ("withdraw 1 NOBODY -", "NOBODY was not a participant"),
        ("open_class 1 XYZ", "the class was open"),
        ("connect 1 ofp BD1", "that connection"),
        ("start_block 1 ofp a buy 50 2.05 c facilitation", None),
    ],
)
def test_a_rejected_command_that_belongs_to_no_order_is_explained_by_its_seq(explain, script, why):
    story_of = explain(day(script))
    if why is None:
        with pytest.raises(UnknownOrder, match="was not rejected; explain one of its orders: OFP:a and OFP:c"):
            story_of("seq#18")
    else:
        assert why in story_of("seq#18").steps[0].sentence
