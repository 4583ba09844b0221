"""What seeded days seldom reach. Each script has the answers that the rules give it: trades, or reasons."""

from tests.support.days import day

CORNERS = {
    "a market-on-opening order keeps its place in time": ("""
        halt_class 0 XYZ
        new_order 1 ofp m buy 9 market_on_opening
        new_order 2 bd1 a buy 5 2.05
        new_order 3 bd2 b sell 5 2.05
        open_class 4 XYZ
        new_order 5 bd2 c sell 5 2.05
    """, "5@2.05 4@2.05 1@2.05"),
    "a larger Improvement Order loses its place": ("""
        start_pip 1 ofp p buy 10 2.10 g 2.05
        improvement_order 1.01 mm1 i 5 2.05
        improvement_order 1.02 mm2 j 5 2.05
        modify_order 1.03 mm1 i qty=6
        advance_time 2
    """, "4@2.05 5@2.05 1@2.05 pip_ended pip_ended"),
    "a level that exactly completes the order is final": ("""
        close_market 0
        start_day 0 2013-05-07 rules={"pip_share_percent":80}
        connect 0 ofp OFP
        connect 0 mm1 MM1
        open_class 0 XYZ
        start_pip 1 ofp p buy 10 2.10 g 2.05 primary_type=max_improvement
        improvement_order 1.01 mm1 i 5 2.03
        advance_time 2
    """, "8@2.03 2@2.03 pip_ended pip_ended"),
    "a surrender is counted from the size at the start": ("""
        away_quote 0 5 2.00 2.10 5
        start_pip 1 ofp p buy 10 2.10 g 2.05 surrender_qty=7
        new_order 1.01 bd1 s sell 2 2.00
        improvement_order 1.02 mm1 i 10 2.05
        advance_time 2
    """, "2@2.00 3@2.05 5@2.05 pip_ended pip_ended"),
    "the limits of a strategy": ("""
        list_series 0 HIGH
        list_series 0 HIGHER
        list_series 0 XYZ130622C00050000
        list_series 0 XYZ7130622C00050000 underlying=XYZ multiplier=10
        complex_order 1 ofp a buy 1 1.00 CALL:1,PUT:1,HIGH:1,HIGHER:1,XYZ130622C00050000:1
        complex_order 1 ofp b buy 1 1.00 CALL:21,PUT:-8
        complex_order 1 ofp c buy 1 1.00 CALL:1,XYZ7130622C00050000:-1
        complex_order 1 ofp d buy 50000 1.00 CALL:20,PUT:-7
        complex_order 1 ofp e buy 49999 1.00 CALL:20,PUT:-7
    """, "invalid_strategy invalid_strategy invalid_strategy invalid_quantity"),
    "a block auction converts no BOX-Top order": ("""
        away_quote 0 5 2.00 2.10 5
        start_block 1 ofp a buy 50 2.05 c facilitation
        new_order 1.5 bd1 t sell 60 box_top
        modify_order 2.1 bd1 t price=2.00
    """, "50@2.00 auction_ended invalid_price"),
    "a complex order lives in each leg's component": ("""
        list_series 0 HIGH component=engine3
        complex_order 1 ofp s buy 1 0.50 CALL:1,HIGH:-1 duration=session
        component_failure 2 engine3 error
    """, "session"),
    "the limits of a listing": ("""
        list_series 1 XYZ130506C00050000 multiplier=10000
        list_series 1 XYZ130505C00050000
        list_series 1 HIGH multiplier=10001
    """, "expired_series invalid_quantity"),
    "an underlying with one side, or no bands": ("""
        underlying_quote 1 XYZ 52.50 0.00 47.50 52.50
        new_order 2 ofp a buy 1 market
        underlying_quote 3 XYZ 50.00 50.10 0.00 0.00
        new_order 4 ofp b buy 1 market
        underlying_quote 5 XYZ - 47.50 47.50 52.50
        new_order 6 ofp c buy 1 market
    """, "luld no_liquidity luld"),
}  # fmt: skip


def corner(name):
    return day(CORNERS[name][0], start="2013-05-06")
