"""Chapter B, and P9. Each test is named for its rule, and conftest.py explains the scripts."""

import pytest

MARKET = "away_quote 0 50 2.00 2.20 50"


def test_b1_the_checks_come_in_order_of_precedence(check):
    check(f"""
        {MARKET}
        new_order 0 bd1 b buy 1 2.05
        start_block 1 ofp a buy 50 2.10 a facilitation
        > rejected duplicate_id
        start_block 1 ofp a buy 49 2.21 c facilitation
        > rejected invalid_quantity
        start_block 1 ofp a buy 499 2.10 c solicitation
        > rejected invalid_quantity
        start_block 1 ofp a buy 1000000 2.10 c solicitation
        > rejected invalid_quantity
        start_block 1 ofp a buy 50 2.10 c facilitation surrender_qty=1
        > rejected invalid_quantity
        start_block 1 ofp a buy 500 2.10 c solicitation surrender_qty=501
        > rejected invalid_quantity
        start_block 1 ofp a buy 500 2.10 c solicitation surrender_qty=0
        > rejected invalid_quantity
        start_block 1 ofp a buy 50 2.21 c facilitation
        > rejected invalid_price
        start_block 1 ofp a buy 50 2.05 c facilitation
        > rejected invalid_price
        halt_class 1 XYZ
        start_block 1 ofp a buy 1 2.10 c facilitation
        > rejected wrong_phase
    """)


def test_b1_the_parameters_can_be_overridden(check):
    check(
        """
        start_block 1 ofp a buy 2 2.10 c facilitation
        improvement_order 1 bd1 r 2 2.10
        advance_time 2
        > 1.2 trade 1@2.10 OFP:a OFP:c
        > 1.2 trade 1@2.10 OFP:a BD1:r
        > 1.2 cancelled BD1:r 1 auction_ended
        > 1.2 cancelled OFP:c 1 auction_ended
        """,
        start='2011-09-22 rules={"block_auctions":true,"block_ms":200,"facilitation_min_qty":2}',
    )


def test_b2_one_auction_of_any_kind_runs_in_a_series(check):
    check("""
        start_pip 1 ofp p buy 5 market g 2.09
        start_block 1 bd1 a buy 1 2.10 c facilitation
        > rejected pip_in_progress
        start_block 2 bd1 a buy 50 2.10 c facilitation
        > 1.1 trade 5@2.09 OFP:p OFP:g
        start_pip 2 ofp q buy 0 market h 2.09
        > rejected auction_in_progress
        new_order 2 ofp d buy 5 2.10 account=customer directed_to=MM1
        pip_directed 2 mm1 OFP:d m 2.09
        > rejected auction_in_progress
    """)


def test_b3_responses_follow_p4_and_the_pair_is_locked_in(check):
    check(f"""
        {MARKET}
        start_block 1 ofp a buy 50 2.10 c facilitation
        improvement_order 1 ofp r 5 2.09
        > rejected not_allowed
        improvement_order 1 bd1 r 5 2.09 duration=session
        > rejected session_not_allowed
        improvement_order 1 bd1 r 51 2.09
        > rejected invalid_quantity
        improvement_order 1 bd1 r 5 2.11
        > rejected invalid_price
        improvement_order 1 bd1 r 5 2.09
        modify_order 1 bd1 r price=2.10
        > rejected not_modifiable
        modify_order 1 bd1 r price=2.08
        cancel_order 1 bd1 r
        > cancelled BD1:r 5 requested
        cancel_order 1 ofp a
        > rejected not_cancellable
        modify_order 1 ofp c price=2.05
        > rejected not_modifiable
    """)


def test_b3_ordinary_trading_goes_on_and_the_close_cancels_everything(check):
    check("""
        quote 0 mm1 10 2.00 2.15 10
        start_block 1 ofp a buy 50 2.10 c facilitation
        improvement_order 1 bd2 r 5 2.09
        new_order 1 bd1 b buy 1 2.15
        > trade 1@2.15 BD1:b MM1#quote
        new_order 1 bd1 s sell 1 2.00
        > trade 1@2.00 MM1#quote BD1:s
        close_market 1.5
        > cancelled OFP:a 50 end_of_day
        > cancelled BD2:r 5 end_of_day
        > cancelled OFP:c 50 end_of_day
    """)


def test_b4_the_auction_fails_if_the_nbb_has_passed_the_block_price(check):
    check("""
        start_block 1 ofp a buy 50 2.10 c facilitation
        improvement_order 1 bd2 r 50 2.05
        new_order 1 bd1 b buy 1 2.15
        advance_time 2
        > cancelled OFP:a 50 auction_failed
        > cancelled BD2:r 50 auction_ended
        > cancelled OFP:c 50 auction_ended
    """)


def test_b4_a_response_below_the_nbb_trades_at_the_nbb_and_keeps_its_time(check):
    check("""
        start_block 1 ofp a buy 50 2.10 c facilitation
        improvement_order 1 bd1 r 30 2.05
        improvement_order 1 bd2 q 30 2.01
        away_quote 1.5 50 2.05 2.20 50
        advance_time 2
        > trade 30@2.05 OFP:a BD1:r
        > trade 20@2.05 OFP:a BD2:q
        > cancelled BD2:q 10 auction_ended
        > cancelled OFP:c 50 auction_ended
    """)


def test_b4_better_prices_fill_by_time_alone_and_nothing_above_the_away_offer_counts(check):
    check("""
        start_block 1 ofp a buy 50 2.15 c facilitation
        new_order 1 bd1 s sell 40 2.05
        new_order 1 bd2 t sell 40 2.05 account=customer
        new_order 1 bd2 u sell 40 2.10
        advance_time 2
        > trade 40@2.05 OFP:a BD1:s
        > trade 10@2.05 OFP:a BD2:t
        > cancelled OFP:c 50 auction_ended
        cancel_order 2 bd2 t
        > cancelled BD2:t 30 requested
        start_block 3 ofp e buy 50 2.10 f facilitation
        improvement_order 3 bd1 r 50 2.09
        away_quote 3 50 2.00 2.05 50
        advance_time 4
        > cancelled OFP:e 50 auction_failed
        > cancelled BD1:r 50 auction_ended
        > cancelled OFP:f 50 auction_ended
    """)


def test_b5_the_share_is_of_the_original_size_and_the_initiators_own_orders_wait(check):
    check("""
        new_order 0 ofp own sell 50 2.10
        new_order 0 bd1 s sell 90 2.10
        new_order 0 bd2 late sell 10 2.10 account=customer
        start_block 1 ofp a buy 100 2.10 c facilitation
        improvement_order 1 bd1 r 15 2.08 account=customer
        improvement_order 1 mm1 q 20 2.09
        advance_time 2
        > trade 15@2.10 OFP:a BD1:r
        > trade 20@2.09 OFP:a MM1:q
        > trade 10@2.10 OFP:a BD2:late
        > trade 40@2.10 OFP:a OFP:c
        > trade 15@2.10 OFP:a BD1:s
        > cancelled OFP:c 60 auction_ended
    """)


def test_b5_customers_can_leave_the_contra_order_nothing(check):
    check("""
        new_order 0 bd2 s sell 60 2.10 account=customer
        start_block 1 ofp a buy 50 2.10 c facilitation
        advance_time 2
        > trade 50@2.10 OFP:a BD2:s
        > cancelled OFP:c 50 auction_ended
    """)


def test_b6_a_customer_beyond_the_size_is_not_met_and_responses_play_no_part(check):
    check("""
        new_order 0 bd1 s sell 500 2.10
        new_order 0 bd2 t sell 5 2.10 account=customer
        start_block 1 ofp a buy 500 2.10 c solicitation
        improvement_order 1 mm1 r 499 2.05 account=customer
        advance_time 2
        > trade 500@2.10 OFP:a OFP:c
        > cancelled MM1:r 499 auction_ended
        start_block 3 ofp e buy 501 2.10 f solicitation
        advance_time 4
        > trade 500@2.10 OFP:e BD1:s
        > trade 1@2.10 OFP:e BD2:t
        > cancelled OFP:f 501 auction_ended
    """)


@pytest.mark.parametrize(
    ("surrender", "outcome"),
    [
        (30, "> trade 10@2.10 OFP:a BD1:s\n> trade 20@2.10 OFP:a BD2:t\n> trade 470@2.10 OFP:a OFP:c\n"
             "> cancelled OFP:c 30 auction_ended"),
        (29, "> cancelled OFP:a 500 auction_failed\n> cancelled OFP:c 500 auction_ended"),
    ],
    ids=["enough", "one_short"],
)  # fmt: skip
def test_b6_the_surrender_must_cover_better_prices_and_customers(check, surrender, outcome):
    check(f"""
        start_block 1 ofp a buy 500 2.10 c solicitation surrender_qty={surrender}
        new_order 1 mm1 m sell 99 2.10
        new_order 1 bd2 t sell 20 2.10 account=customer
        new_order 1 bd1 s sell 10 2.05 account=customer
        advance_time 2
        {outcome}
    """)


def test_o6_a_block_trade_converts_no_box_top_order(check):
    check(f"""
        {MARKET}
        start_block 1 ofp a buy 50 2.10 c facilitation
        new_order 1.5 bd1 s sell 60 box_top
        > exposed BD1:s 60@2.00
        advance_time 2
        > trade 50@2.00 OFP:a BD1:s
        > cancelled OFP:c 50 auction_ended
        luld_state 2.1 XYZ limit
        > cancelled BD1:s 10 luld
    """)


def test_d8_a_response_is_no_prohibited_contra_order(check):
    check("""
        quote 0 mm1 10 2.00 2.10 10
        new_order 1 ofp d buy 5 2.10 account=customer directed_to=MM1
        > gdo OFP:d 10@2.10
        start_block 1 bd1 a buy 50 2.10 c facilitation
        improvement_order 1 mm1 r 5 2.09
    """)


def test_p9_the_surrender_is_checked(check):
    check("""
        start_pip 1 ofp p buy 10 market g 2.09 surrender_qty=11
        > rejected invalid_quantity
        start_pip 1 ofp p buy 10 market g 0.00 surrender_qty=0
        > rejected invalid_quantity
        start_pip 1 ofp p buy 10 market g 2.09 surrender_qty=5 primary_type=max_improvement
        > rejected invalid_quantity
        new_order 1 ofp d buy 5 2.10 account=customer directed_to=MM1
        pip_directed 1 mm1 OFP:d m 2.09 surrender_qty=6
        > rejected invalid_quantity
    """)
    check(
        """
        start_pip 1 ofp p buy 10 market g 2.09 surrender_qty=5 duration=session
        > rejected not_allowed
        """,
        start="2011-01-18",
    )


def test_p9_an_initiator_that_surrenders_all_still_takes_the_balance(check):
    check("""
        start_pip 1 ofp p buy 10 market g 2.09 surrender_qty=10
        improvement_order 1 bd1 i 9 2.09
        advance_time 1.1
        > trade 1@2.09 OFP:p OFP:g
        > trade 9@2.09 OFP:p BD1:i
        > cancelled OFP:g 9 pip_ended
    """)
