"""Block auctions, complex orders, protection and corrections in the tables. Values are from the rules."""

from functools import partial

import pytest

from events.record.store import open_store
from projections.sql.projector import catch_up
from tests.compliance.support import picked, select
from tests.support.days import CALL, PUT

SPREAD = f"{CALL}:1 {PUT}:-1"
LEGS = f"quote 1 mm1 10 2.00 2.10 10\nquote 1 mm1 10 2.00 2.10 10 series={PUT}\n"


@pytest.fixture
def may_day(small_day):
    return partial(small_day, start="2013-05-06")


def test_a_facilitation_and_a_failed_solicitation(may_day):
    store = may_day("""
        away_quote 1 5 2.00 2.20 5
        start_block 2 ofp a buy 100 2.10 c facilitation
        improvement_order 2.1 mm1 r 10 2.08
        improvement_order 2.2 bd1 k 20 2.10 account=customer
        improvement_order 2.3 mm2 o 100 2.10
        start_block 4 ofp b buy 500 2.10 d solicitation
        away_quote 4.5 5 2.15 2.20 5
        advance_time 6
    """)
    assert select(
        store,
        "SELECT order_ref, contra_order, mechanism, qty, price, nbb, nbo, responses, filled_qty, contra_qty, "
        "ended_at, outcome FROM block_auctions ORDER BY seq",
    ) == [
        "OFP:a OFP:c facilitation 100 2.10 2.00 2.20 3 100 40 10:00:03 facilitated",
        "OFP:b OFP:d solicitation 500 2.10 2.00 2.20 0 0 0 10:00:05 failed_same_side",
    ]
    assert select(store, "SELECT order_ref, party, price, qty FROM block_allocations ORDER BY trade_id") == [
        "MM1:r other 2.08 10",
        "BD1:k customer 2.10 20",
        "OFP:c initiator 2.10 40",
        "MM2:o other 2.10 30",
    ]
    assert select(store, "SELECT count(*) FROM pip_auctions") == ["0"]


def test_complex_orders_at_a_net_price_of_zero_and_below(may_day):
    store = may_day(f"""{LEGS}
        complex_order 2 bd1 rests sell 5 0.00 CALL:1,PUT:-1
        complex_order 3 ofp takes buy 2 0.00 CALL:1,PUT:-1
        complex_order 4 ofp legs buy 3 0.10 PUT:1,CALL:-1
        modify_order 5 bd1 rests qty=4 request_id=r1
        cancel_all 6 bd1 series=PUT
        cancel_order 7 bd1 rests
        complex_order 8 bd1 bad buy 1 0.00 CALL:2,PUT:-2
    """)
    assert select(
        store,
        "SELECT order_id, side, inverted, original_qty, qty, price, filled_qty, filled_cents, cancelled_qty, "
        "status, cancelled_by FROM complex_orders ORDER BY seq",
    ) == [
        "rests sell 0 5 4 0.00 2 0 2 cancelled bd1",
        "takes buy 0 2 2 0.00 2 0 0 filled -",
        "legs sell 1 3 3 -0.10 3 -30 0 filled -",
    ]
    assert select(
        store,
        "SELECT c.price, c.qty, c.buy_order, c.sell_order, t.series, t.price, t.qty, t.buy_order, t.origin "
        "FROM complex_trades c JOIN trades t USING (day, complex_id) ORDER BY trade_id",
    ) == [
        f"0.00 2 OFP:takes BD1:rests {CALL} 2.05 2 OFP:takes complex",
        f"0.00 2 OFP:takes BD1:rests {PUT} 2.05 2 BD1:rests complex",
        f"-0.10 3 - OFP:legs {CALL} 2.00 3 MM1#quote legs",
        f"-0.10 3 - OFP:legs {PUT} 2.10 3 OFP:legs legs",
    ]
    assert select(store, "SELECT series, ratio FROM complex_legs ORDER BY series") == [f"{CALL} 1", f"{PUT} -1"]
    assert select(store, "SELECT series, underlying, reason FROM rejections ORDER BY seq") == [
        f"{SPREAD} XYZ unknown_order",
        "- XYZ invalid_strategy",
    ]
    assert picked(store, "event series qty price leaves", "order-trail", "rests", "--class", "XYZ") == [
        f"order_accepted {SPREAD} 5 0.00 5",
        f"order_rested {SPREAD} 5 0.00 5",
        f"complex_trade {SPREAD} 2 0.00 3",
        f"trade {CALL} 2 2.05 3",
        f"trade {PUT} 2 2.05 3",
        f"order_modified {SPREAD} 4 0.00 2",
        f"order_cancelled {SPREAD} 2 - 0",
        f"rejected {SPREAD} - - 0",
    ]
    assert picked(store, "order_ref average_price", "orders", "--series", PUT, "--participant", "OFP") == [
        "OFP:takes 0.0000",
        "OFP:legs -0.1000",
    ]


def test_a_complex_order_is_reported_at_what_its_legs_still_make(may_day):
    store = may_day(f"""{LEGS}
        complex_order 2 ofp a buy 3 0.10 CALL:1,PUT:-1
        complex_order 3 ofp b buy 2 0.10 CALL:1,PUT:-1
        adjust_trade 4 1 2.05
        bust_trade 5 4
    """)
    assert picked(store, "filled_qty average_price busted_qty", "orders") == ["3 0.0500 0", "0 - 2"]


def test_a_complex_session_order(may_day):
    store = may_day(f"""{LEGS}
        complex_order 2 bd1 s buy 5 -0.05 CALL:1,PUT:-1 duration=session
        disconnect 3 bd1
        connect 4 again BD1
    """)
    assert picked(store, "series qty outcome notice", "session-orders", "--series", PUT) == [
        f"{SPREAD} 5 cancelled delivered"
    ]


def test_protection_pulls_quotes_and_a_mass_cancel_leaves_a_side_shelved(may_day):
    store = may_day(f"""{LEGS}
        set_protection 2 mm1 XYZ 1000 max_volume=4
        new_order 3 bd1 a buy 4 2.10
        quote 4 mm1 10 2.00 2.10 10
        new_order 5 ofp d buy 1 2.10 account=customer directed_to=MM1
        cancel_all 5.5 mm1 request_id=all
        quote 6 mm1 10 2.00 2.15 10
    """)
    assert select(store, "SELECT participant, interval_ms, max_trades, max_volume FROM protections") == [
        "MM1 1000 - 4"
    ]
    assert select(store, "SELECT reason, trade_id, trades, volume, value_cents, delta FROM protection_trips") == [
        "volume 1 1 4 84000 -4"
    ]
    assert select(
        store,
        f"SELECT cause, bid, ask, ask_shelved, two_sided, request_id FROM quotes WHERE series = '{CALL}' "
        "ORDER BY seq, event_no",
    )[2:] == [
        "pulled - - 0 0 -",
        "quoted 2.00 2.10 0 1 -",
        "shelved 2.00 2.10 1 0 -",
        "mass_cancelled - - 1 0 all",
        "quoted 2.00 2.15 1 0 -",
    ]


@pytest.mark.parametrize("batch", [1, 1000], ids=["trades saved before", "in one batch"])
def test_a_busted_trade_keeps_its_row(may_day, batch):
    store = may_day("""
        quote 1 mm1 10 2.00 2.10 10
        new_order 2 bd1 s sell 2 2.10
        new_order 3 ofp a buy 11 2.10
        advance_time 3
        new_order 4 ofp b sell 1 2.00
        adjust_trade 5 2 2.00
        adjust_trade 6 2 2.20
        adjust_trade 7 1 2.15
        bust_trade 8 1
        bust_trade 9 1
    """)
    with open_store(store, "write") as opened:
        catch_up(opened, batch)
    assert select(store, "SELECT trade_id, price, qty, status, final_price FROM trades ORDER BY trade_id") == [
        "1 2.10 10 busted -",
        "2 2.10 1 adjusted 2.20",
        "3 2.00 1 traded 2.00",
    ]
    assert select(store, "SELECT trade_id, kind, old_price, new_price FROM corrections ORDER BY seq") == [
        "2 adjust 2.10 2.00",
        "2 adjust 2.00 2.20",
        "1 adjust 2.10 2.15",
        "1 bust 2.15 -",
    ]
    assert select(
        store, "SELECT filled_qty, busted_qty, filled_cents + corrected_cents FROM orders WHERE order_id = 'a'"
    ) == ["11 10 220"]
