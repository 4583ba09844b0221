"""Days that several of these tests use, and a way to put one in a store."""

from events.vocabulary.text import to_line
from tests.support.days import CALL, CONNECT, HIGH, commands, day

DATE, NEXT_DATE = "2013-04-15", "2013-04-16"
# The set-up of `day` takes this many commands.
SET_UP = 17

# R = 50. At 2.02, C = 10 and 2C < R: matched, which leaves 30. At 2.03, C = 35: final. The customer fills 5, the
# initiator 40% of 30 = 12, and MM2 the other 13. BD1's second order is later at 2.03, and its third too dear.
PIP = """
away_quote 1 10 2.00 2.10 10
start_pip 2 ofp o1 buy 50 2.10 p1 2.05 primary_type=max_improvement
improvement_order 2.01 bd1 i1 10 2.02
improvement_order 2.02 mm2 i2 20 2.03 account=market_maker
improvement_order 2.03 bd2 i3 5 2.03 account=customer
improvement_order 2.04 bd1 i4 10 2.03
improvement_order 2.05 bd1 i5 10 2.04
advance_time 3
"""


FURTHER_DATE = "2013-05-06"
# Two calls, quoted here and nowhere else. The spread CALL:1,HIGH:-1 is then 0.90 bid and offered at 1.10.
LEGS = f"""
list_series 0 {HIGH}
quote 0 mm1 10 2.00 2.10 10
quote 0 mm1 10 1.00 1.10 10 series=HIGH
"""
SPREAD = f"{CALL}:1 {HIGH}:-1"
# B5, for 100: a better price fills 10, the customer 20, the Contra Order 40% of 100, and MM2 the last 30.
FACILITATION = """
away_quote 1 10 2.00 2.10 10
start_block 2 ofp a buy 100 2.05 c facilitation
improvement_order 2.1 bd1 r1 10 2.03
improvement_order 2.2 mm2 r2 50 2.05
improvement_order 2.3 bd2 r3 20 2.05 account=customer
improvement_order 2.4 bd1 r4 5 2.05
advance_time 4
"""


def further(script):
    """A day on which every mechanism is in force. Semicolons may part the commands."""
    return day(script.replace(";", "\n"), start=FURTHER_DATE)


def two_days():
    """BD1:g1 is carried with 6 of its 10 left, behind BD2:g0. BD1:brief expires overnight."""
    first = day("""
        new_order 1 bd2 g0 buy 2 2.00 duration=gtc
        new_order 2 bd1 g1 buy 10 2.05 duration=gtc
        new_order 3 ofp s1 sell 4 2.05
        modify_order 4 bd1 g1 price=2.00
        new_order 5 bd1 brief buy 1 1.00 duration=gtc expires_on=2013-04-16
        set_enabled 6 MM2 false
        close_market 9
    """)
    return first + commands(f"""
        start_day 0 2013-04-17
        {CONNECT}
        open_class 0 XYZ
        modify_order 1 bd1 g1 qty=7
        quote 2 mm2 5 2.05 2.20 5
        new_order 3 ofp s2 sell 20 2.00
        close_market 9
    """)


def file_of(path, given):
    path.write_bytes(b"".join(map(to_line, given)))
    return path
