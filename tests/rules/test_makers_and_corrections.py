"""Chapters M and E. Each test is named for its rule, and conftest.py explains the scripts."""

QUOTE = "quote 0 mm1 10 2.00 2.10 10"


def test_m1_it_keeps_within_what_it_names_even_for_a_disabled_firm(check):
    check(
        f"""
        {QUOTE}
        new_order 0 mm1 c buy 1 1.90
        new_order 0 mm1 p buy 1 1.90 series=PUT
        new_order 0 mm1 o buy 1 1.90 series=OTHER
        complex_order 0 mm1 x buy 1 0.10 CALL:1,PUT:-1
        set_enabled 0 MM1 false
        cancel_all 1 mm1 series=HIGH underlying=NONE
        > rejected unknown_series
        cancel_all 1 mm1 underlying=NONE
        > rejected unknown_class
        cancel_all 1 mm1 series=CALL underlying=ABC
        cancel_all 1 mm1 series=PUT
        > cancelled MM1:p 1 requested
        > cancelled MM1:x 1 requested
        cancel_all 1 mm1 underlying=XYZ what=quotes
        = MM1:c 1@1.90 |
        set_enabled 1 MM1 true
        quote 1 mm1 10 2.00 2.10 10
        new_order 1 mm1 later buy 1 1.90
        cancel_all 1 mm1 what=orders
        > cancelled MM1:c 1 requested
        > cancelled MM1:o 1 requested
        > cancelled MM1:later 1 requested
        = MM1#quote 10@2.00 | MM1#quote 10@2.10
        close_market 2
        cancel_all 2 mm1
        > rejected wrong_phase
        """,
        start="2013-05-06",
    )


def test_m1_a_gdo_stays_but_its_pending_quote_goes_and_so_does_no_pip(check):
    check(f"""
        {QUOTE}
        new_order 1 ofp d buy 4 2.10 account=customer directed_to=MM1
        > gdo OFP:d 10@2.10
        start_pip 1 mm1 p buy 1 market g 2.00 series=PUT
        cancel_all 1 mm1
        advance_time 7
        > 1.1 trade 1@2.00 MM1:p MM1:g
        > 4 exposed OFP:d 4@2.10
        > trade 4@2.10 OFP:d MM1#gdo
        = |
    """)


def test_m2_the_exchange_withdraws_without_a_connection(check):
    check(f"""
        {QUOTE}
        new_order 0 mm1 a buy 1 1.90
        new_order 0 mm1 b buy 1 1.90
        start_pip 1 mm1 p buy 1 market g 2.05
        disconnect 1 mm1 lost
        withdraw 1 NOBODY
        > rejected unknown_participant
        withdraw 1 BD1 a
        > rejected unknown_order
        withdraw 1 MM1 p
        > rejected not_cancellable
        withdraw 1 MM1 b
        > cancelled MM1:b 1 withdrawn
        withdraw 1 MM1
        > cancelled MM1:a 1 withdrawn
        = |
    """)


def test_m3_limits_are_checked_and_naming_none_lifts_them(check):
    check(f"""
        {QUOTE}
        set_protection 1 mm1 ABC 1000 max_trades=0
        > rejected not_allowed
        set_protection 1 mm1 XYZ 1000 max_value=0.00 max_delta=-1
        > rejected invalid_quantity
        set_protection 1 mm1 XYZ 1000 max_value=0.00
        > rejected invalid_price
        set_protection 1 mm1 XYZ 1000 max_trades=1
        set_protection 1 mm1 XYZ 1000
        new_order 1 ofp a buy 1 2.10
        > trade 1@2.10 OFP:a MM1#quote
        close_market 2
        set_protection 2 mm1 XYZ 1000 max_trades=1
    """)


def test_m3_a_gap_longer_than_the_interval_clears_the_counters_and_orders_do_not_count(check):
    check(f"""
        {QUOTE}
        set_protection 0 mm1 XYZ 1000 max_trades=2
        new_order 1 ofp a buy 1 2.10
        > trade 1@2.10 OFP:a MM1#quote
        new_order 1 mm1 own sell 1 2.05
        new_order 1 ofp b buy 1 2.05
        > trade 1@2.05 OFP:b MM1:own
        new_order 2.000000001 ofp c buy 1 2.10
        > trade 1@2.10 OFP:c MM1#quote
        new_order 3.000000001 ofp d buy 1 2.10
        > trade 1@2.10 OFP:d MM1#quote
        > pulled MM1 trades
        = |
    """)


def test_m3_delta_nets_calls_against_puts(check):
    check(f"""
        {QUOTE}
        quote 0 mm1 10 2.00 2.10 10 series=PUT
        set_protection 0 mm1 XYZ 1000 max_delta=5
        new_order 1 ofp a buy 4 2.10
        > trade 4@2.10 OFP:a MM1#quote
        new_order 1 ofp b buy 4 2.10 series=PUT
        > trade 4@2.10 OFP:b MM1#quote
        new_order 1 ofp c sell 5 2.00 series=PUT
        > trade 5@2.00 MM1#quote OFP:c
        > pulled MM1 delta
    """)


def test_m3_value_uses_the_multiplier(check_as_written):
    check_as_written("""
        list_series 0 HIGH multiplier=10
        quote 0 mm1 10 2.00 2.10 10 series=HIGH
        set_protection 0 mm1 XYZ 1000 max_value=42.00
        new_order 1 ofp a buy 1 2.10 series=HIGH
        > trade 1@2.10 OFP:a MM1#quote
        new_order 1 ofp b buy 1 2.10 series=HIGH
        > trade 1@2.10 OFP:b MM1#quote
        > pulled MM1 value
    """)


def test_m4_trading_goes_on_until_the_command_is_done_and_the_first_trip_gives_the_reason(check):
    check("""
        set_protection 0 mm1 XYZ 1000 max_trades=2 max_volume=3
        new_order 0 bd1 a sell 3 2.05
        new_order 0 bd2 b sell 1 2.10
        quote 1 mm1 10 2.10 - -
        > trade 3@2.05 MM1#quote BD1:a
        > trade 1@2.10 MM1#quote BD2:b
        > pulled MM1 volume
        quote 1 mm1 10 2.10 - -
        new_order 1 bd2 c sell 1 2.10
        > trade 1@2.10 MM1#quote BD2:c
        = MM1#quote 9@2.10 |
    """)


def test_m4_a_gdo_trade_counts_and_the_returning_quote_is_pulled(check):
    check(f"""
        {QUOTE}
        set_protection 0 mm1 XYZ 0 max_volume=4
        new_order 1 ofp d buy 4 2.10 account=customer directed_to=MM1
        > gdo OFP:d 10@2.10
        advance_time 7
        > 4 exposed OFP:d 4@2.10
        > trade 4@2.10 OFP:d MM1#gdo
        > pulled MM1 volume
        = |
    """)


def test_e1_a_trade_can_be_corrected_until_it_is_busted_or_the_day_is_over(check):
    check(f"""
        {QUOTE}
        new_order 1 ofp a buy 1 2.10
        > trade 1@2.10 OFP:a MM1#quote
        new_order 1 ofp b buy 1 2.10
        > trade 1@2.10 OFP:b MM1#quote
        bust_trade 2 0
        > rejected unknown_trade
        adjust_trade 2 3 0.00
        > rejected unknown_trade
        adjust_trade 2 1 0.00
        > rejected invalid_price
        adjust_trade 2 1 2.07
        > adjusted 1 2.07
        = MM1#quote 10@2.00 | MM1#quote 8@2.10
        close_market 3
        bust_trade 4 1
        > busted 1
        adjust_trade 4 1 2.08
        > rejected unknown_trade
        start_day 5 2013-04-16
        bust_trade 6 2
        > rejected unknown_trade
    """)
