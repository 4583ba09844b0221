"""Every clause and bound of each definition, as written for a buy and in the mirror.

A case is a script in the form of tests.support.days, with `;` between commands, and the firms that it alerts on.
"""

import json
from decimal import Decimal
from pathlib import Path

import pytest
from msgspec.structs import replace

from events.input.files import read_commands
from projections.surveillance.days import survey_entries
from tests.support.days import CALL, HIGH, commands
from tests.surveillance.support import alerts_of, entries_of, mirrored, scripted

CASES = sorted(Path(__file__).with_name("cases").glob("*.jsonl"))
MARKET = "quote 0 mm1 500 1.50 2.60 500;"
SPREAD = "list_series 0 HIGH; quote 0 mm1 500 1.20 1.40 500 series=HIGH;"
LEGS = "CALL:1,HIGH:-1"


def built(script, **options):
    return scripted(script.replace(";", "\n"), **options)


def cases(table):
    rows = [pytest.param(script, firms, id=name) for name, (script, firms) in table.items()]
    return pytest.mark.parametrize(("script", "firms"), rows)


def check(pattern, script, firms, changes=None, market=MARKET):
    written = built(market + script)
    for each in (written, mirrored(written)):
        assert " ".join(sorted(alert.participant for alert in alerts_of(each, pattern, changes))) == firms


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_the_model_labelled_days(path):
    expected = json.loads(path.with_suffix(".expected.json").read_text())["alerts"]
    found = [{"pattern": a.pattern, "participant": a.participant} for a in alerts_of(list(read_commands(path)))]
    assert found == expected


def washes(count, qty=5, buy="", sell="", at=1):
    return "".join(
        f"new_order {at + n} bd1 s{at + n} sell {qty} 2.30 {sell};"
        f"new_order {at + n} bd1 b{at + n} buy {qty} 2.30 {buy};"
        for n in range(count)
    )


@cases(
    {
        "three trades": (washes(3), "BD1"),
        "two trades": (washes(2), ""),
        "a hundred contracts": (washes(2, 50), "BD1"),
        "ninety-nine contracts": (washes(1, 99), ""),
        "one alert however many": (washes(7, 100), "BD1"),
        "one for each series": (washes(3) + washes(3, 5, "series=PUT", "series=PUT", 5), "BD1 BD1"),
        "series do not add up": (washes(2) + washes(2, 5, "series=PUT", "series=PUT", 5), ""),
        "a customer on one side": (washes(3, buy="account=customer"), ""),
        "a professional on one side": (washes(3, sell="account=professional"), ""),
        "a market maker's account": (washes(3, sell="account=market_maker"), "BD1"),
        "against its own quote": ("new_order 1 mm1 b buy 100 2.60", "MM1"),
        "its quote against its order": ("new_order 1 mm2 s sell 100 2.30; quote 2 mm2 100 2.30 2.55 1", "MM2"),
        "two connections of one firm": ("new_order 1 ofp s sell 100 2.30; new_order 2 ofp2 b buy 100 2.30", "OFP"),
        "two firms": ("new_order 1 bd1 s sell 100 2.30; new_order 2 bd2 b buy 100 2.30", ""),
        "busted trades count": (washes(3) + "bust_trade 9 1; bust_trade 9 2; adjust_trade 9 3 2.00", "BD1"),
        "not at an opening": ("halt_class 1 XYZ;" + washes(1, 100) + "open_class 5 XYZ", ""),
        "with its exposed order": (
            "away_quote 1 10 1.40 2.30 10; new_order 2 bd1 b buy 100 2.30; new_order 2.5 bd1 s sell 100 2.30",
            "BD1",
        ),
        "a complex order against its own leg": (
            SPREAD + f"new_order 1 bd1 s sell 100 2.30; complex_order 2 bd1 c buy 100 1.10 {LEGS}",
            "BD1",
        ),
        "two complex orders, in each leg": (
            SPREAD + f"complex_order 1 bd1 a sell 100 0.80 {LEGS}; complex_order 2 bd1 b buy 100 0.80 {LEGS}",
            "BD1 BD1",
        ),
    }
)
def test_wash_trade(script, firms):
    check("wash_trade", script, firms)


BAIT = "new_order 1 bd1 x sell 30 2.40;"
CANCEL = "cancel_order 4 bd1 x;"


def purchase(at=3, qty=10, name=""):
    return f"new_order {at} bd2 v{name} sell {qty} 2.20; new_order {at} bd1 real{name} buy {qty} 2.20;"


def for_accounts(baits, buys, account="customer"):
    terms = f" account={account} firm_account="
    return f"{BAIT[:-1]}{terms}{baits};{purchase()[:-1]}{terms}{buys};{CANCEL}"


FAR = "new_order 2 bd1 far sell 20 2.95;"
SESSION_BAIT = "new_order 1 bd1 x sell 30 2.40 duration=session;" + purchase()
TWO_LAYERS = "new_order 1 bd1 x sell {} 2.40; new_order 2 bd1 y sell {} 2.55;" + purchase()


@cases(
    {
        "one order of three times the size": (BAIT + purchase() + CANCEL, "BD1"),
        "too small": (BAIT + purchase(qty=11) + CANCEL, ""),
        "all that the command bought counts": (
            BAIT
            + "new_order 2 bd2 v sell 10 2.20; new_order 2 bd2 w sell 1 2.25; new_order 3 bd1 real buy 11 2.25;"
            + CANCEL,
            "",
        ),
        "each command is judged apart": (BAIT + purchase(2, 20) + purchase(3, 10, "2") + CANCEL, "BD1"),
        "one alert for the set": (BAIT + purchase(2) + purchase(3, name="2") + CANCEL, "BD1"),
        "one alert though the bait shrinks": (
            "new_order 1 bd1 x sell 100 2.40;"
            + purchase(2)
            + "new_order 2.5 bd2 b buy 1 2.40;"
            + purchase(3, name="2")
            + CANCEL,
            "BD1",
        ),
        "two sets": (
            BAIT
            + purchase()
            + CANCEL
            + "new_order 5 bd1 y sell 30 2.40;"
            + purchase(6, name="2")
            + "cancel_order 7 bd1 y",
            "BD1 BD1",
        ),
        "bought passively": (
            BAIT + "new_order 2 bd1 real buy 10 2.20; new_order 3 bd2 v sell 10 2.20;" + CANCEL,
            "BD1",
        ),
        "bought with a quote": (
            "new_order 1 mm2 x sell 30 2.40; quote 2 mm2 10 2.20 2.80 1; new_order 3 bd2 v sell 10 2.20;"
            "cancel_order 4 mm2 x",
            "MM2",
        ),
        "bought as a leg": (
            SPREAD + BAIT + f"new_order 2 bd2 v sell 10 2.20; complex_order 3 bd1 c buy 10 1.00 {LEGS};" + CANCEL,
            "BD1",
        ),
        "bought in a PIP": (BAIT + "start_pip 2 bd1 p buy 10 market g 2.20;" + CANCEL, ""),
        "sold, on the bait's side": (BAIT + "new_order 3 bd1 real sell 10 1.50;" + CANCEL, ""),
        "a busted purchase counts": (BAIT + purchase() + "bust_trade 3.5 1;" + CANCEL, "BD1"),
        "bait in another series": (
            "quote 0 mm1 9 1.50 2.60 9 series=PUT; new_order 1 bd1 x sell 30 2.40 series=PUT;"
            + purchase()
            + CANCEL,
            "",
        ),
        "a quote is no bait": (
            "quote 1 mm2 1 1.20 2.40 30; new_order 2 bd2 v sell 10 2.20; new_order 3 mm2 real buy 10 2.20;"
            "cancel_all 4 mm2",
            "",
        ),
        "entered at the window's edge": (BAIT + purchase(61) + "cancel_order 62 bd1 x", "BD1"),
        "entered before the window": (BAIT + purchase("61.000000001") + "cancel_order 62 bd1 x", ""),
        "entered after the purchase": (purchase(1) + BAIT + CANCEL, ""),
        "cancelled before the purchase": (BAIT + "cancel_order 2 bd1 x;" + purchase(), ""),
        "old orders do not dilute it": (
            "new_order 1 bd1 old sell 500 2.55; new_order 100 bd1 x sell 30 2.40;"
            + purchase(101)
            + "cancel_order 102 bd1 x",
            "BD1",
        ),
        "only an old order lowered the NBO": (
            BAIT + "new_order 100 bd1 y sell 30 2.45;" + purchase(101) + "cancel_all 102 bd1",
            "",
        ),
        "an old order repriced into bait": (
            "new_order 1 bd1 x sell 30 2.80; modify_order 100 bd1 x price=2.40;"
            + purchase(101)
            + "cancel_order 102 bd1 x",
            "BD1",
        ),
        "bait made larger keeps its lead": (BAIT + "modify_order 2 bd1 x qty=60;" + purchase() + CANCEL, "BD1"),
        "it only joined the NBO": ("new_order 1 bd1 x sell 30 2.60;" + purchase() + CANCEL, ""),
        "the away offer was as low": (
            "away_quote 0 10 1.40 2.40 10;" + BAIT + purchase() + CANCEL,
            "",
        ),
        "withdrawn at the limit": (BAIT + purchase() + "cancel_order 8 bd1 x", "BD1"),
        "withdrawn too late": (BAIT + purchase() + "cancel_order 8.000000001 bd1 x", ""),
        "ninety percent": (TWO_LAYERS.format(90, 10) + CANCEL, "BD1"),
        "eighty-nine percent": (TWO_LAYERS.format(89, 11) + CANCEL, ""),
        "the lead itself may stay": (TWO_LAYERS.format(10, 90) + "cancel_order 4 bd1 y", "BD1"),
        "bait that trades is not withdrawn": (BAIT + purchase() + "new_order 3.5 bd2 b buy 4 2.40;" + CANCEL, ""),
        "a tenth of it trades": (BAIT + purchase() + "new_order 3.5 bd2 b buy 3 2.40;" + CANCEL, "BD1"),
        "open size, not original size": (BAIT + "new_order 2 bd2 b buy 1 2.40;" + purchase() + CANCEL, ""),
        "by a mass cancel": (BAIT + purchase() + "cancel_all 4 bd1 underlying=XYZ", "BD1"),
        "by withdraw": (BAIT + purchase() + "withdraw 4 BD1 x", "BD1"),
        "by withdrawing everything": (BAIT + purchase() + "withdraw 4 BD1", "BD1"),
        "by a modify that cancels": (
            "new_order 1 bd1 x sell 31 2.40; new_order 2 bd2 b buy 1 2.40;"
            + purchase()
            + "modify_order 4 bd1 x qty=1",
            "BD1",
        ),
        "made smaller by nine tenths": (BAIT + purchase() + "modify_order 4 bd1 x qty=3", "BD1"),
        "made smaller by less": (BAIT + purchase() + "modify_order 4 bd1 x qty=4", ""),
        "made smaller in steps": (
            BAIT + purchase() + "modify_order 4 bd1 x qty=9; modify_order 5 bd1 x qty=1",
            "BD1",
        ),
        "made smaller at a better price": (BAIT + purchase() + "modify_order 4 bd1 x qty=1 price=2.35", "BD1"),
        "moved away": (BAIT + purchase() + "modify_order 4 bd1 x price=2.80", "BD1"),
        "moved away too late": (BAIT + purchase() + "modify_order 8.1 bd1 x price=2.80", ""),
        "moved towards the market": (BAIT + purchase() + "modify_order 4 bd1 x price=2.30", ""),
        "moved away, back and away": (
            BAIT
            + purchase()
            + "modify_order 4 bd1 x price=2.80; modify_order 70 bd1 x price=2.40;"
            + purchase(71, name="2")
            + "modify_order 72 bd1 x price=2.80",
            "BD1 BD1",
        ),
        "a far order masks nothing": (BAIT + FAR + purchase() + CANCEL, "BD1"),
        "a far order that stays adds no size": (BAIT + FAR + purchase(qty=11) + CANCEL, ""),
        "a far order that goes is bait too": (BAIT + FAR + purchase(qty=11) + "cancel_all 4 bd1", "BD1"),
        "one customer": (for_accounts("A", "A"), "BD1"),
        "two customers": (for_accounts("A", "B"), ""),
        "customers with no account named": (for_accounts("-", "-"), "BD1"),
        "a customer and the firm": (BAIT.replace("2.40", "2.40 account=customer") + purchase() + CANCEL, ""),
        "two desks of the firm": (for_accounts("A", "B", "broker_dealer"), "BD1"),
        "made smaller, and then cancelled": (BAIT + purchase() + "modify_order 3.5 bd1 x qty=1;" + CANCEL, "BD1"),
        "moved away, and then cancelled": (
            BAIT + purchase() + "modify_order 3.5 bd1 x price=2.80;" + CANCEL,
            "BD1",
        ),
        "by dropping its connection": (SESSION_BAIT + "disconnect 4 bd1 lost", "BD1"),
        "by logging out": (SESSION_BAIT + "disconnect 4 bd1 logout", "BD1"),
        "not by an engine's failure": (SESSION_BAIT + "component_failure 4 engine error", ""),
        "not by a gateway's failure": (SESSION_BAIT + "component_failure 4 gateway error", ""),
        "not by the close": (BAIT + purchase() + "close_market 4", ""),
    }
)
def test_layering(script, firms):
    check("layering", script, firms)


OWN = "new_order 1 bd2 v sell 20 2.30; new_order 10 ofp own buy 20 2.30;"
HELD = "new_order 1 bd2 v sell 20 2.30; new_order 2 ofp d buy 1 2.60 account=customer directed_to=MM1;"


def customers(at=12, qty=100, more="account=customer", name="big"):
    return f"new_order {at} ofp2 {name} buy {qty} 2.00 {more};"


@cases(
    {
        "at the window's edge": (OWN + customers(15), "OFP"),
        "past the window": (OWN + customers("15.000000001"), ""),
        "ninety-nine contracts": (OWN + customers(qty=99), ""),
        "a professional's order": (OWN + customers(more="account=professional"), ""),
        "another series": (OWN + customers(more="account=customer series=PUT"), ""),
        "a customer's sell": (OWN + "new_order 12 ofp big sell 100 2.55 account=customer", ""),
        "another firm's customer": (OWN + "new_order 12 bd1 big buy 100 2.00 account=customer", ""),
        "a rejected order": (OWN + "new_order 12 ofp refused buy 100 2.01 account=customer", ""),
        "the customer came first": (customers(0) + OWN, ""),
        "it bought passively": (
            "new_order 9 ofp own buy 20 2.30; new_order 10 bd2 v sell 20 2.30;" + customers(),
            "",
        ),
        "it bought for a customer": (OWN.replace("buy 20 2.30", "buy 20 2.30 account=customer") + customers(), ""),
        "it bought with a quote": (
            "new_order 1 bd2 v sell 20 2.30; quote 10 mm2 20 2.30 2.80 1;"
            "new_order 12 mm2 big buy 100 2.00 account=customer",
            "",
        ),
        "it traded in a PIP": (
            "start_pip 10 bd1 p sell 20 market g 2.55; new_order 10.01 ofp own buy 20 2.60;" + customers(),
            "",
        ),
        "a PIP Order": (OWN + "start_pip 12 ofp p buy 100 market g 2.55", "OFP"),
        "an Agency Order": (OWN + "start_block 12 ofp a buy 100 2.55 c facilitation", "OFP"),
        "a small Agency Order": (OWN + "start_block 12 ofp a buy 99 2.55 c facilitation", ""),
        "a Contra Order is no customer's": (OWN + "start_block 12 ofp a sell 100 2.55 c facilitation", ""),
        "a customer's leg": (
            SPREAD + OWN + "complex_order 12 ofp c sell 50 -2.50 HIGH:1,CALL:-2 account=customer",
            "OFP",
        ),
        "it bought as a leg": (SPREAD + f"complex_order 10 ofp own buy 5 1.40 {LEGS};" + customers(), "OFP"),
        "its resting complex order was not incoming": (
            SPREAD + f"complex_order 1 ofp own buy 5 1.10 {LEGS}; new_order 10 bd2 v sell 5 2.30;" + customers(),
            "",
        ),
        "one alert for a sweep": (OWN.replace("buy 20 2.30", "buy 30 2.60") + customers(), "OFP"),
        "one alert for a purchase": (OWN + customers() + customers(13, name="next"), "OFP"),
        "while it held an order of any size": (
            HELD + "new_order 3 mm1 own buy 5 2.30 account=market_maker",
            "MM1",
        ),
        "twice while it held one": (
            HELD + "new_order 3 mm1 a buy 5 2.30; new_order 4 mm1 b buy 5 2.30; advance_time 9",
            "MM1",
        ),
        "it sold while it held a buy": (
            HELD + "new_order 2 bd1 b buy 5 2.00; new_order 3 mm1 own sell 5 2.00",
            "",
        ),
        "another firm held it": (HELD + "new_order 3 mm2 own buy 5 2.30", ""),
        "after it released": (HELD + "release_directed 3 mm1 OFP:d; new_order 3 mm1 own buy 5 2.30", ""),
        "after its time ran out": (HELD + "new_order 5 mm1 own buy 5 2.30", ""),
        "after the order was cancelled": (HELD + "cancel_order 3 ofp d; new_order 3 mm1 own buy 5 2.30", ""),
        "after it started a PIP": (HELD + "pip_directed 3 mm1 OFP:d g 2.25; new_order 4 mm1 own buy 5 2.30", ""),
    }
)
def test_trading_ahead(script, firms):
    check("trading_ahead", script, firms)


CUSTOMERS = "new_order 1 ofp c buy 20 2.30 account=customer;"


@cases(
    {
        "just inside": (CUSTOMERS + "new_order 1.999999999 ofp2 own sell 20 2.30", "OFP"),
        "a full second": (CUSTOMERS + "new_order 2 ofp2 own sell 20 2.30", ""),
        "its own order came first": ("new_order 0.5 ofp own sell 20 2.30;" + CUSTOMERS, "OFP"),
        "its own order had been on show": ("new_order 0 ofp own sell 20 2.30;" + CUSTOMERS, ""),
        "two customers": (CUSTOMERS + "new_order 1.2 ofp d sell 20 2.30 account=customer", ""),
        "against a professional": (CUSTOMERS + "new_order 1.2 ofp d sell 20 2.30 account=professional", ""),
        "for a professional": (
            CUSTOMERS.replace("customer", "professional") + "new_order 1.2 ofp own sell 20 2.30",
            "",
        ),
        "another firm": (CUSTOMERS + "new_order 1.2 bd1 own sell 20 2.30", ""),
        "its quote is no order": (
            "new_order 1 mm2 c buy 5 2.30 account=customer; quote 1.2 mm2 1 1.20 2.30 5",
            "",
        ),
        "while the filter exposes it": (
            "away_quote 0 10 1.40 2.30 10;" + CUSTOMERS + "new_order 1.5 ofp own sell 20 2.30",
            "OFP",
        ),
        "a new price enters it again": (
            "new_order 1 ofp c buy 20 2.00 account=customer; modify_order 9 ofp c price=2.30;"
            "new_order 9.2 ofp own sell 20 2.30",
            "OFP",
        ),
        "a smaller size does not": (
            CUSTOMERS + "modify_order 9 ofp c qty=10; new_order 9.2 ofp own sell 20 2.30",
            "",
        ),
        "a PIP is the lawful way": ("start_pip 1 ofp p buy 20 market g 2.30; advance_time 2", ""),
        "so is a Facilitation": ("start_block 1 ofp a buy 50 2.30 c facilitation; advance_time 3", ""),
        "not at an opening": (
            "halt_class 1 XYZ;" + CUSTOMERS + "new_order 1 ofp own sell 20 2.30; open_class 1.1 XYZ",
            "",
        ),
        "a busted cross counts": (CUSTOMERS + "new_order 1.2 ofp own sell 20 2.30; bust_trade 2 1", "OFP"),
        "as a leg": (
            SPREAD
            + f"new_order 1 ofp own sell 5 2.30; complex_order 1.5 ofp c buy 5 1.10 {LEGS} account=customer",
            "OFP",
        ),
    }
)
def test_unexposed_cross(script, firms):
    check("unexposed_cross", script, firms)


def trade(at, price, name="m", more=""):
    return f"new_order {at} bd2 s{name} sell 1 {price}; new_order {at} bd1 {name} buy 1 {price} {more};"


REFERENCE, CLOSE = trade(1, "2.00", "r"), "close_market 1000"
AWAY = "away_quote 0 10 1.50 2.70 10;"


@cases(
    {
        "ten percent": (REFERENCE + trade(990, "2.20") + CLOSE, "BD1"),
        "less than ten percent": (REFERENCE + trade(990, "2.15") + CLOSE, ""),
        "at the window's edge": (REFERENCE + trade(940, "2.20") + CLOSE, "BD1"),
        "before the window": (REFERENCE + trade("939.999999999", "2.20") + CLOSE, ""),
        "for a customer too": (REFERENCE + trade(990, "2.20", more="account=customer") + CLOSE, "BD1"),
        "it bought below the reference": (REFERENCE + trade(990, "1.70") + CLOSE, ""),
        "the seller was the aggressor": (
            REFERENCE + "new_order 989 bd1 m buy 1 2.30; new_order 990 bd2 s sell 1 2.30;" + CLOSE,
            "",
        ),
        "not the last trade": (REFERENCE + trade(990, "2.30") + trade(991, "2.00", "n") + CLOSE, ""),
        "the last trade was in a PIP": (
            REFERENCE + trade(990, "2.30") + "start_pip 999.99 ofp p buy 1 market g 2.30;" + CLOSE,
            "",
        ),
        "steps within the window add up": (
            REFERENCE + trade(940, "2.10", "a") + trade(970, "2.15", "b") + trade(990, "2.20") + CLOSE,
            "BD1",
        ),
        "the last trade before the window is the reference": (
            REFERENCE + trade("939.999999999", "2.10", "a") + trade(990, "2.20") + CLOSE,
            "",
        ),
        "an auction's trade is a reference too": (
            REFERENCE + "start_pip 5 ofp p buy 1 market g 2.20;" + trade(990, "2.30") + CLOSE,
            "",
        ),
        "the previous close": (trade(990, "2.30") + CLOSE, "BD1"),
        "near the previous close": (trade(990, "2.20") + CLOSE, ""),
        "no reference": (
            "new_order 990 bd2 s sell 1 2.30 series=PUT; new_order 990 bd1 m buy 1 2.30 series=PUT;" + CLOSE,
            "",
        ),
        "no close yet": (REFERENCE + trade(990, "2.30"), ""),
        "a busted mark counts": (REFERENCE + trade(990, "2.20") + "bust_trade 992 2;" + CLOSE, "BD1"),
        "a busted price is no reference": (REFERENCE + trade(990, "2.20") + "bust_trade 992 1;" + CLOSE, ""),
        "though it is busted after the close": (REFERENCE + trade(990, "2.20") + CLOSE + ";bust_trade 1001 1", ""),
        "the trade before it is": (
            REFERENCE + trade(2, "2.20", "b") + "bust_trade 3 2;" + trade(990, "2.20") + CLOSE,
            "BD1",
        ),
        "an adjusted one has its new price": (
            REFERENCE + trade(990, "2.20") + "adjust_trade 991 1 2.20;" + CLOSE,
            "",
        ),
        "ten cents beyond the midpoint": (
            REFERENCE + "new_order 2 ofp b buy 1 2.00;" + trade(990, "2.20") + CLOSE,
            "BD1",
        ),
        "nearer the midpoint": (REFERENCE + "new_order 2 ofp b buy 1 2.05;" + trade(990, "2.20") + CLOSE, ""),
        "away rose half as much": (
            AWAY + REFERENCE + "away_quote 500 10 1.70 2.70 10;" + trade(990, "2.20") + CLOSE,
            "",
        ),
        "away rose less": (
            AWAY + REFERENCE + "away_quote 500 10 1.65 2.70 10;" + trade(990, "2.20") + CLOSE,
            "BD1",
        ),
        "away fell": (AWAY + REFERENCE + "away_quote 500 10 1.20 2.40 10;" + trade(990, "2.20") + CLOSE, "BD1"),
        "away rose before the reference": (
            AWAY + "away_quote 0.5 10 1.90 2.80 10;" + REFERENCE + trade(990, "2.20") + CLOSE,
            "BD1",
        ),
        "away followed the mark": (
            AWAY + REFERENCE + trade(990, "2.20") + "away_quote 995 10 1.90 2.80 10;" + CLOSE,
            "BD1",
        ),
        "away rose since the opening": (AWAY + "away_quote 500 10 1.75 2.70 10;" + trade(990, "2.30") + CLOSE, ""),
        "the best of several venues": (
            AWAY + REFERENCE + "away_quote 500 10 1.70 2.80 10 venue=ISE;" + trade(990, "2.20") + CLOSE,
            "",
        ),
    }
)
def test_marking_the_close(script, firms):
    check("marking_the_close", script, firms)


@pytest.mark.parametrize(("price", "firms"), [("2.10", "BD1"), ("2.05", "")])
def test_marking_the_close_needs_ten_cents_whatever_the_percentage(price, firms):
    script = REFERENCE + trade(990, price) + CLOSE
    check("marking_the_close", script, firms, {"marking_the_close.move_percent": 1})


OFFER = "new_order 1 ofp2 own sell 50 2.30;"
PULLED = OFFER + "cancel_order 10 ofp2 own;"
QUOTED = "quote 1 mm2 5 1.20 2.30 50;"


def pip(at=11, price="2.31", connection="ofp"):
    return f"start_pip {at} {connection} p buy 50 market g {price};"


@cases(
    {
        "one cent above": (PULLED + pip(), "OFP"),
        "at the old offer": (PULLED + pip(price="2.30"), ""),
        "at the window's edge": (PULLED + pip(12), "OFP"),
        "past the window": (PULLED + pip("12.000000001"), ""),
        "another firm's PIP": (PULLED + pip(connection="bd1"), ""),
        "a PIP for a sell": (PULLED + "start_pip 11 ofp p sell 50 market g 2.40", ""),
        "a block auction is no PIP": (PULLED + "start_block 11 ofp a buy 50 2.55 c facilitation", ""),
        "a customer's offer": (PULLED.replace("2.30", "2.30 account=customer") + pip(), ""),
        "raised": (OFFER + "modify_order 10 ofp own price=2.50;" + pip(), "OFP"),
        "raised twice": (
            OFFER + "modify_order 10 ofp own price=2.40; modify_order 10.5 ofp own price=2.50;" + pip(),
            "OFP",
        ),
        "the lower of two is too old": (
            OFFER + "modify_order 8 ofp own price=2.40; modify_order 10 ofp own price=2.50;" + pip(price="2.40"),
            "",
        ),
        "it traded away": (OFFER + "new_order 10 bd1 b buy 50 2.30;" + pip(), ""),
        "another firm offered there too": (
            OFFER + "new_order 2 bd1 s sell 1 2.30; cancel_order 10 ofp own; cancel_order 10.5 bd1 s;" + pip(),
            "",
        ),
        "so did another exchange": (
            "away_quote 0 10 1.40 2.30 10;" + PULLED + "away_quote 10.5 10 1.40 2.70 10;" + pip(),
            "",
        ),
        "it stood behind the NBO": (
            "new_order 0 bd1 s sell 1 2.25;" + PULLED + "cancel_order 10.5 bd1 s;" + pip(),
            "",
        ),
        "two of its own, by a mass cancel": (
            OFFER + "new_order 2 ofp b sell 5 2.30; cancel_all 10 ofp;" + pip(),
            "OFP",
        ),
        "by withdraw": (OFFER + "withdraw 10 OFP own;" + pip(), "OFP"),
        "by dropping a connection": (
            OFFER.replace("2.30", "2.30 duration=session") + "disconnect 10 ofp2 lost;" + pip(),
            "OFP",
        ),
        "not by a failure": (
            OFFER.replace("2.30", "2.30 duration=session") + "component_failure 10 engine error;" + pip(),
            "",
        ),
        "a quote raised": (QUOTED + "quote 10 mm2 5 1.20 2.50 50;" + pip(connection="mm2"), "MM2"),
        "a quote withdrawn": (QUOTED + "quote 10 mm2 5 1.20;" + pip(connection="mm2"), "MM2"),
        "a quote that had traded in part": (
            QUOTED + "new_order 2 bd1 b buy 7 2.30; cancel_all 10 mm2 what=quotes;" + pip(connection="mm2"),
            "MM2",
        ),
        "a quote pulled by protection": (
            QUOTED
            + "set_protection 1 mm2 XYZ 1000 max_trades=1; new_order 10 bd1 b buy 1 2.30;"
            + pip(connection="mm2"),
            "",
        ),
        "for a Directed Order": (
            "quote 1 mm1 5 1.50 2.30 50; quote 10 mm1 5 1.50 2.50 50;"
            "new_order 10.5 ofp d buy 5 2.50 account=customer directed_to=MM1; pip_directed 11 mm1 OFP:d g 2.45",
            "MM1",
        ),
    }
)
def test_pip_widening(script, firms):
    check("pip_widening", script, firms)


RUNNING = pip(1, "2.50")
DIRECTED = "new_order 0.5 ofp d buy 5 2.60 account=customer directed_to=MM1; pip_directed 1 mm1 OFP:d g 2.50;"


@cases(
    {
        "its own order": (RUNNING + "new_order 1.05 ofp2 own buy 1 2.50", "OFP"),
        "its customer's order": (RUNNING + "new_order 1.05 ofp2 c buy 1 2.50 account=customer", ""),
        "its professional's order": (RUNNING + "new_order 1.05 ofp2 c buy 1 2.50 account=professional", ""),
        "another firm's order": (RUNNING + "new_order 1.05 bd1 o buy 1 2.50", ""),
        "an order that does not reach": (RUNNING + "new_order 1.05 ofp own buy 1 2.45; advance_time 2", ""),
        "the timer came first": (RUNNING + "new_order 1.1 ofp own buy 1 2.50", ""),
        "an old order repriced": (
            "new_order 0 ofp own buy 1 2.00;" + RUNNING + "modify_order 1.05 ofp own price=2.50",
            "OFP",
        ),
        "its own quote": (pip(1, "2.50", "mm2") + "quote 1.05 mm2 1 2.50 2.80 1", "MM2"),
        "its sell fills the PIP Order, under P8": (RUNNING + "new_order 1.05 ofp own sell 50 1.50", ""),
        "a halt": (RUNNING + "halt_class 1.05 XYZ", ""),
        "the Executing Participant": (DIRECTED + "new_order 1.05 mm1 own buy 1 2.50", "MM1"),
        "the firm that directed the order": (DIRECTED + "new_order 1.05 ofp own buy 1 2.50", ""),
    }
)
def test_pip_cut_short(script, firms):
    check("pip_cut_short", script, firms)


def flurry(pairs, start=1, step="0.01", name="q", qty=10, more=""):
    """That many orders, each cancelled one step after it is entered."""
    times = [Decimal(start) + n * Decimal(step) for n in range(2 * pairs)]
    return "".join(
        f"new_order {times[2 * n]} bd1 {name}{n} buy {qty} 2.00 {more};"
        f"cancel_order {times[2 * n + 1]} bd1 {name}{n};"
        for n in range(pairs)
    )


def last(at, qty=10, price="2.00"):
    return f"new_order {at} bd1 z buy {qty} {price};"


TAKES_ONE = "new_order {} bd1 t buy 1 2.60;"


@cases(
    {
        "twenty commands": (flurry(10), "BD1"),
        "nineteen": (flurry(9) + last("1.5"), ""),
        "in exactly a second": (flurry(9) + last("1.5") + "cancel_order 2 bd1 z", "BD1"),
        "in a little more": (flurry(9) + last("1.5") + "cancel_order 2.000000001 bd1 z", ""),
        "across the turn of a second": (flurry(10, "1.9"), "BD1"),
        "in two series": (flurry(5) + flurry(5, "1.2", name="p", more="series=PUT"), ""),
        "by two firms": (flurry(5) + flurry(5, "1.2", name="p").replace("bd1", "bd2"), ""),
        "on two connections": (
            flurry(5).replace("bd1", "ofp") + flurry(5, "1.2", name="p").replace("bd1", "ofp2"),
            "OFP",
        ),
        "modifies alone": (last(1) + "".join(f"modify_order 9 bd1 z qty={11 + n};" for n in range(20)), "BD1"),
        "quotes": ("".join(f"quote 1 mm2 {n + 1} 1.20 2.80 1;" for n in range(30)), ""),
        "rejections": (flurry(9) + "cancel_order 1.5 bd1 refused;" * 5, ""),
        "a mass cancel is one command": (
            "".join(f"new_order {n} bd1 q{n} buy 1 2.00;" for n in range(30)) + "cancel_all 99 bd1",
            "",
        ),
        "but it is one": (flurry(9) + last("1.5") + "cancel_all 1.6 bd1", "BD1"),
        "the exchange's cancellations": (
            "".join(f"new_order 1 bd1 q{n} buy 1 2.00 duration=fak;" for n in range(19)),
            "",
        ),
        "under one percent traded": (TAKES_ONE.format(1) + flurry(10), "BD1"),
        "one percent traded": (TAKES_ONE.format(1) + flurry(11, qty=9), ""),
        "it traded at the end of the second": (flurry(11, qty=9) + TAKES_ONE.format("1.9"), ""),
        "a resting order traded in that second": (
            last(1, 10, "2.10") + flurry(10) + "new_order 2 bd2 s sell 10 2.10",
            "",
        ),
        "it traded after that second": (
            last(1, 10, "2.10") + flurry(10) + "new_order 2.1 bd2 s sell 10 2.10",
            "BD1",
        ),
        "an older order traded": (last(0, 10, "2.10") + flurry(10, 5) + "new_order 5.5 bd2 s sell 10 2.10", "BD1"),
        "one alert for a long burst": (flurry(60, step="0.04"), "BD1"),
        "two bursts": (flurry(10) + flurry(10, "2.5", name="p"), "BD1 BD1"),
    }
)
def test_message_burst(script, firms):
    check("message_burst", script, firms, {"message_burst.min_commands": 20})


@pytest.mark.parametrize(
    ("script", "firms"), [(flurry(100, step="0.005"), "BD1"), (flurry(99, step="0.001") + last(2), "")]
)
def test_a_burst_is_two_hundred_commands_by_default(script, firms):
    check("message_burst", script, firms)


@pytest.mark.parametrize(
    ("script", "pattern", "contracts", "cents"),
    [
        # Bought 10 at 2.20, but the bait moved the NBO only from 2.60 to 2.40; or in two steps, to 2.25.
        (BAIT + purchase() + CANCEL, "layering", 10, 10 * 20),
        (BAIT + "new_order 2 bd1 y sell 30 2.25;" + purchase() + "cancel_all 4 bd1", "layering", 10, 10 * 35),
        # Its purchase moved the NBO to 2.35. That the next offer was then cancelled is not its doing.
        (
            "new_order 1 bd2 w sell 1 2.35;"
            + OWN
            + "cancel_order 11 bd2 w; start_pip 12 ofp p buy 100 market g 2.55",
            "trading_ahead",
            20,
            20 * 5,
        ),
        # The same, for the offer that it pulled.
        (
            "new_order 0 bd2 w sell 1 2.35;"
            + PULLED
            + "cancel_order 10.5 bd2 w;"
            + pip(price="2.55")
            + "advance_time 12",
            "pip_widening",
            50,
            50 * 5,
        ),
        # Bought 20 at 2.30, and the customer's order met an NBO of 2.60.
        (OWN + "start_pip 12 ofp p buy 100 market g 2.55", "trading_ahead", 20, 20 * 30),
        # It had offered 2.30, and sold all 50 at 2.55; or only the 20 that a rival left.
        (PULLED + pip(price="2.55") + "advance_time 12", "pip_widening", 50, 50 * 25),
        (
            PULLED + pip(price="2.55") + "improvement_order 11 bd1 i 30 2.50; advance_time 12",
            "pip_widening",
            50,
            20 * 25,
        ),
    ],
)
@pytest.mark.parametrize("multiplier", [100, 10])
def test_the_gain_is_in_dollars_at_the_series_multiplier(script, pattern, contracts, cents, multiplier):
    listed = built(f"list_series 0 HIGH multiplier={multiplier}")
    written = listed + [
        replace(each, series=HIGH) if getattr(each, "series", None) == CALL else each
        for each in commands((MARKET + script).replace(";", "\n"))
    ]
    for each in (written, mirrored(written)):
        (alert,) = alerts_of(each, pattern)
        assert (alert.series, alert.contracts, alert.amount) == (
            HIGH,
            contracts,
            Decimal(cents * multiplier) / 100,
        )


@pytest.mark.parametrize(
    ("pattern", "script"),
    [
        ("wash_trade", "new_order 1 bd1 s sell 100 2.30; new_order 2 ofp b buy 100 2.30"),
        ("layering", BAIT + purchase().replace("bd1", "ofp") + CANCEL),
        ("trading_ahead", OWN.replace("ofp", "bd1") + customers()),
        ("unexposed_cross", CUSTOMERS + "new_order 1.2 bd1 own sell 20 2.30"),
        ("pip_widening", PULLED + pip(connection="bd1")),
        ("pip_cut_short", RUNNING + "new_order 1.05 bd1 o buy 1 2.50"),
        ("message_burst", flurry(50, step="0.001") + flurry(50, "1.2", "0.001", "p").replace("bd1", "ofp")),
    ],
    ids=lambda value: value[:15],
)
def test_the_firms_of_one_owner_are_one(pattern, script):
    written = built(MARKET + script)
    assert alerts_of(written, pattern) == []
    (alert,) = alerts_of(written, pattern, owners={"BD1": "Acme", "OFP": "Acme"})
    assert alert.participants == ("BD1", "OFP")
    assert "BD1 and OFP count as one firm, since Acme owns them" in alert.evidence
    if pattern in ("wash_trade", "layering"):
        assert alert.evidence.startswith("Acme "), "neither firm did all of it"


def test_an_alert_keeps_its_id_while_its_episode_is_the_same():
    """The id is that of commit a4caf29, for which only the cancellations withdrew anything."""
    written = built(MARKET + TWO_LAYERS.format(30, 30) + "modify_order 3.5 bd1 y qty=1; cancel_all 4 bd1")
    for owners in (None, {"BD1": "Acme", "OFP": "Acme"}):
        assert [alert.alert_id for alert in alerts_of(written, owners=owners)] == ["20130506-cffc1bed64"]


def test_an_alert_says_where_to_look_and_names_a_trader_only_if_there_was_one():
    desks = "connect 0 a BD1 trader=north; connect 0 b BD1 trader=south;"
    script = (BAIT + purchase() + CANCEL).replace(" bd1 ", " a ")
    first = len(built(MARKET + desks))
    (one,) = alerts_of(built(MARKET + desks + script))
    (two,) = alerts_of(built(MARKET + desks + script.replace(" a real", " b real")))

    assert (one.first_seq, one.seq, one.last_seq) == (first + 1, first + 3, first + 4)
    assert (one.at, one.orders) == ("10:00:03.000000000", ("BD1:real", "BD1:x"))
    assert (one.trader, two.trader, two.traders) == ("north", None, ("north", "south"))


def test_an_order_carried_overnight_was_entered_long_ago():
    script = (
        "new_order 1 ofp c buy 20 2.30 account=customer duration=gtc; close_market 2; start_day 1 2013-05-07;"
        "connect 1 ofp OFP; open_class 1 XYZ; new_order 1.1 ofp own sell 20 2.30"
    )
    second_day = list(entries_of(built(script)))[-4:]
    assert any(getattr(event, "buy", None) == "OFP:c" for event in second_day[-1][2])
    assert survey_entries("2013-05-07", second_day).alerts == []
