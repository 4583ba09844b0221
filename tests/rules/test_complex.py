"""Chapter C, and G5. Each test is named for its rule, and conftest.py explains the scripts.

The spread buys the call and sells the put. With AWAY or QUOTES its market is 0.30 to 0.60.
"""

import pytest

SPREAD = "CALL:1,PUT:-1"
AWAY = "away_quote 0 50 2.00 2.10 50\naway_quote 0 50 1.50 1.70 50 series=PUT"
QUOTES = "quote 0 mm1 10 2.00 2.10 10\nquote 0 mm2 10 1.50 1.70 10 series=PUT"


@pytest.fixture
def check(check):
    return lambda script, **options: check(script, **{"start": "2013-05-06", **options})


def test_c1_what_is_no_strategy(check):
    check("""
        list_series 0 HIGH multiplier=10
        list_series 0 HIGHER
        list_series 0 XYZ130518C00065000
        list_series 0 XYZ130518C00070000
        complex_order 1 ofp x buy 1 0.10 CALL:1,CALL:-1
        > rejected invalid_strategy
        complex_order 1 ofp x buy 1 0.10 CALL:1,HIGH:-1
        > rejected invalid_strategy
        complex_order 1 ofp x buy 1 0.10 CALL:1,PUT:0
        > rejected invalid_strategy
        complex_order 1 ofp x buy 1 0.10 CALL:21,PUT:20
        > rejected invalid_strategy
        complex_order 1 ofp x buy 1 0.10 CALL:1,PUT:1,HIGHER:1,XYZ130518C00065000:1,XYZ130518C00070000:1
        > rejected invalid_strategy
        complex_order 1 ofp x buy 1 0.10 CALL:20,PUT:-19,HIGHER:7,XYZ130518C00065000:8
    """)


def test_c1_orders_meet_in_normal_form(check):
    check(f"""
        {AWAY}
        complex_order 1 ofp s buy 2 -0.45 PUT:1,CALL:-1
        complex_order 1 bd1 b buy 2 0.50 {SPREAD}
        > complex 2@0.45 BD1:b OFP:s
        > trade 2@2.05 BD1:b OFP:s
        > trade 2@1.60 OFP:s BD1:b
    """)


def test_c2_the_checks_come_in_order_of_precedence(check):
    check(f"""
        complex_order 1 ofp x buy 1 0.10 {SPREAD} order_type=-
        > rejected missing_order_type
        complex_order 1 ofp x buy 0 market_on_opening {SPREAD}
        > rejected not_allowed
        complex_order 1 ofp x buy 0 market {SPREAD} duration=fak
        > rejected invalid_duration
        complex_order 1 ofp x buy 500000 0.10 CALL:1,PUT:2
        > rejected invalid_quantity
        complex_order 1 ofp x buy 1 0.10 {SPREAD} order_type=market
        > rejected invalid_price
        complex_order 1 ofp x buy 1 - {SPREAD} order_type=limit
        > rejected invalid_price
        luld_state 1 XYZ straddle
        complex_order 1 ofp x buy 1 box_top {SPREAD}
        > rejected not_allowed
        halt_class 1 XYZ
        complex_order 1 ofp x buy 1 market {SPREAD}
        > rejected luld
        complex_order 1 ofp x buy 1 0.10 {SPREAD}
        > rejected wrong_phase
    """)


def test_c3_an_exposed_order_ranks_at_its_fixed_exposure_price(check):
    check(f"""
        {AWAY}
        complex_order 1 ofp b buy 1 0.70 {SPREAD}
        > exposed OFP:b 1@0.60
        away_quote 1 50 2.00 2.20 50
        complex_order 1 bd1 c buy 1 0.65 {SPREAD}
        complex_order 1 bd2 s sell 2 0.55 {SPREAD}
        > complex 1@0.65 BD1:c BD2:s
        > trade 1@2.15 BD1:c BD2:s
        > trade 1@1.50 BD2:s BD1:c
        > complex 1@0.60 OFP:b BD2:s
        > trade 1@2.10 OFP:b BD2:s
        > trade 1@1.50 BD2:s OFP:b
    """)


def test_c4_a_step_takes_each_legs_queue_by_time_and_then_the_next_price(check):
    check("""
        new_order 0 bd1 a sell 3 2.10
        new_order 0 bd2 b sell 1 2.10 account=customer
        new_order 0 bd2 c sell 9 2.15
        quote 0 mm2 10 1.50 1.70 10 series=PUT
        complex_order 1 ofp x buy 3 market CALL:2,PUT:-1
        > complex 2@2.70 OFP:x None
        > trade 3@2.10 OFP:x BD1:a
        > trade 1@2.10 OFP:x BD2:b
        > trade 2@1.50 MM2#quote OFP:x
        > complex 1@2.80 OFP:x None
        > trade 2@2.15 OFP:x BD2:c
        > trade 1@1.50 MM2#quote OFP:x
    """)


def test_c5_the_price_moves_off_the_legs_own_net_bid(check):
    check(f"""
        {AWAY}
        complex_order 1 ofp s sell 1 0.35 {SPREAD}
        quote 1 mm1 1 2.05 2.10 1
        start_block 1 bd2 a buy 50 2.10 c facilitation
        quote 1 mm2 1 1.50 1.70 1 series=PUT
        complex_order 1 bd1 low buy 1 0.35 {SPREAD}
        > cancelled BD1:low 1 no_valid_price
        complex_order 1 bd1 b buy 1 0.40 {SPREAD}
        > complex 1@0.36 BD1:b OFP:s
        > trade 1@2.06 BD1:b OFP:s
        > trade 1@1.70 OFP:s BD1:b
    """)


def test_c5_a_net_price_that_cannot_be_split_gives_way_to_the_next(check):
    check("""
        away_quote 0 50 2.00 2.00 50
        away_quote 0 50 1.50 1.70 50 series=PUT
        complex_order 1 ofp s sell 1 -0.81 CALL:2,PUT:-3
        complex_order 1 bd1 b buy 1 -0.70 CALL:2,PUT:-3
        > complex 1@-0.80 BD1:b OFP:s
        > trade 2@2.00 BD1:b OFP:s
        > trade 3@1.60 OFP:s BD1:b
    """)


def test_c5_a_tie_goes_to_the_lower_price_and_no_bid_is_a_cent(check_as_written):
    check_as_written(
        f"""
        away_quote 0 50 2.00 2.05 50
        away_quote 0 - - 1.70 50 series=PUT
        complex_order 1 ofp s sell 1 1.00 {SPREAD}
        complex_order 1 bd1 b buy 1 1.00 {SPREAD}
        > complex 1@1.00 BD1:b OFP:s
        > trade 1@2.02 BD1:b OFP:s
        > trade 1@1.02 OFP:s BD1:b
        complex_order 1 ofp t sell 1 2.04 {SPREAD}
        complex_order 1 bd1 c buy 1 2.04 {SPREAD}
        > complex 1@2.04 BD1:c OFP:t
        > trade 1@2.05 BD1:c OFP:t
        > trade 1@0.01 OFP:t BD1:c
        """,
        start="2013-05-06",
    )


def test_c6_the_rows_of_the_table(check):
    check(f"""
        complex_order 1 ofp m buy 1 market {SPREAD}
        > cancelled OFP:m 1 no_liquidity
        {AWAY.replace(" 0 ", " 1 ")}
        complex_order 1 ofp f buy 1 0.60 {SPREAD} duration=fak
        > cancelled OFP:f 1 fak
        complex_order 1 ofp n buy 1 0.60 {SPREAD} expose=false
        > cancelled OFP:n 1 not_routable
        complex_order 1 ofp e buy 1 0.60 {SPREAD}
        > exposed OFP:e 1@0.60
        away_quote 1.5 50 2.00 2.15 50
        advance_time 3
        cancel_order 3 ofp e
        > cancelled OFP:e 1 requested
    """)


def test_c6_a_net_price_of_zero_is_a_price(check):
    check(f"""
        away_quote 0 50 2.00 2.10 50
        away_quote 0 50 2.10 2.20 50 series=PUT
        complex_order 1 ofp e buy 2 market {SPREAD}
        > exposed OFP:e 2@0.00
        complex_order 1 bd1 s sell 1 0.00 {SPREAD}
        > complex 1@0.00 OFP:e BD1:s
        > trade 1@2.10 OFP:e BD1:s
        > trade 1@2.10 BD1:s OFP:e
        advance_time 2
        > cancelled OFP:e 1 not_routable
    """)


STEP = "complex 1@0.55 OFP:b None|trade 1@2.05 OFP:b BD1:s|trade 1@1.50 MM2#quote OFP:b"


def step(when=""):
    return "\n".join(f"> {when}{line}" for line in STEP.split("|"))


def test_c7_an_order_waits_for_the_away_market_an_exposure_an_auction_and_the_opening(check):
    resting = f"{QUOTES}\ncomplex_order 1 ofp b buy 1 0.55 {SPREAD}"
    check(f"""
        {resting}
        away_quote 1 50 1.55 1.70 50 series=PUT
        new_order 1 bd1 s sell 1 2.05
        away_quote 2 50 1.50 1.70 50 series=PUT
        {step()}
    """)
    check(f"""
        {resting}
        away_quote 1 50 1.50 1.65 50 series=PUT
        new_order 1 bd2 e buy 1 1.65 series=PUT
        > exposed BD2:e 1@1.65
        new_order 1 bd1 s sell 1 2.05
        advance_time 3
        > 2 cancelled BD2:e 1 not_routable
        {step("2 ")}
    """)
    check(f"""
        {resting}
        start_pip 1 bd2 p buy 1 market g 1.60 series=PUT
        new_order 1 bd1 s sell 1 2.05
        advance_time 1.1
        > trade 1@1.60 BD2:p BD2:g
        {step()}
    """)
    check(f"""
        {resting}
        halt_class 1 XYZ
        new_order 1 bd1 s sell 1 2.05
        open_class 2 XYZ
        {step()}
    """)


def test_c7_the_oldest_order_goes_first_whatever_its_strategy(check):
    check(f"""
        {QUOTES}
        complex_order 1 ofp old buy 1 3.75 CALL:1,PUT:1
        complex_order 1 bd2 new buy 1 0.59 {SPREAD}
        new_order 2 bd1 s sell 1 2.05
        > complex 1@3.75 OFP:old None
        > trade 1@2.05 OFP:old BD1:s
        > trade 1@1.70 OFP:old MM2#quote
    """)


def test_g5_protection_acts_between_the_steps_of_resting_orders(check):
    check(f"""
        {QUOTES}
        set_protection 0 mm2 XYZ 1000 max_trades=1
        complex_order 1 ofp b buy 1 0.55 {SPREAD}
        complex_order 1 ofp c buy 1 0.55 {SPREAD}
        new_order 2 bd1 s sell 2 2.05
        {step()}
        > pulled MM2 trades
    """)


def test_c8_a_change_is_in_units_and_in_the_terms_first_sent(check):
    check(f"""
        {AWAY}
        complex_order 1 ofp s buy 5 -0.50 CALL:-1,PUT:1
        complex_order 1 bd2 t sell 5 0.45 {SPREAD}
        modify_order 1 ofp s price=-0.45
        modify_order 1 bd2 t qty=3
        modify_order 1 bd2 t qty=0
        > rejected invalid_quantity
        complex_order 1 bd1 b buy 2 0.45 {SPREAD}
        > complex 2@0.45 BD1:b BD2:t
        > trade 2@2.05 BD1:b BD2:t
        > trade 2@1.60 BD2:t BD1:b
        modify_order 1 bd2 t qty=2
        > cancelled BD2:t 1 requested
        modify_order 1 ofp s price=-0.30
        > exposed OFP:s 5@0.30
        complex_order 1 bd2 m sell 1 market {SPREAD}
        > exposed BD2:m 1@0.30
        modify_order 1 bd2 m price=0.40
        > rejected invalid_price
    """)


def test_c8_a_halt_cancels_exposed_orders_and_freezes_resting_ones(check):
    check(f"""
        {AWAY}
        complex_order 1 ofp r buy 1 0.40 {SPREAD}
        complex_order 1 ofp e buy 1 0.60 {SPREAD}
        > exposed OFP:e 1@0.60
        halt_class 1 XYZ
        > cancelled OFP:e 1 halt
        modify_order 1 ofp r qty=0
        > rejected wrong_phase
        cancel_order 1 ofp r
        > cancelled OFP:r 1 requested
    """)


def test_c8_a_session_order_lives_in_every_component_of_its_legs(check):
    check(f"""
        list_series 0 HIGH component=engine3
        {AWAY}
        complex_order 1 ofp s buy 1 0.10 CALL:1,HIGH:-1 duration=session
        complex_order 1 ofp e buy 1 0.60 {SPREAD} duration=session
        > exposed OFP:e 1@0.60
        component_failure 1 engine3 error
        > cancelled OFP:s 1 session
        component_failure 1 engine error
        > spared OFP:e exposed
    """)
