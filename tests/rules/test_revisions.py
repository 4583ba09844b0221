"""What revision 2 changes for old commands (A8, L1), and what revision 1 refuses."""

from datetime import date

import pytest

from events.vocabulary import commands as c
from events.vocabulary.parameters import RuleOverrides, Rules, RulesInForce, rules_on
from events.vocabulary.revisions import LATEST, REVISIONS
from events.vocabulary.stored import encode
from exchange.api import BoxreplayError, InputError, State, reduce, state_hash
from exchange.core.days import carry_over, enter_revision
from exchange.core.reducer import step
from tests.support.days import command, day
from tests.support.dense import dense_days


def test_a8_an_expired_series_is_refused_and_a_multiplier_has_bounds(check):
    check("""
        list_series 1 XYZ130414C00050000 multiplier=0
        > rejected expired_series
        list_series 1 XYZ130415C00050000 multiplier=0 previous_close=-9.00
        > rejected invalid_quantity
        list_series 1 XYZ130415C00050000 multiplier=10001
        > rejected invalid_quantity
        list_series 1 XYZ130415C00050000 multiplier=10000
    """)


def test_a8_revision_1_lists_an_expired_series(check):
    check("list_series 1 XYZ130414C00050000\nnew_order 1 ofp a buy 1 2.00 series=XYZ130414C00050000", revision=1)


@pytest.mark.parametrize(
    ("prices", "barred"),
    [
        ("55.00 0.00 45.00 55.00", True),
        ("- 45.00 45.00 55.00", True),
        ("0.00 50.00 45.00 55.00", False),
        ("44.00 - 45.00 -", True),
        ("50.00 50.01 0.00 0.00", False),
        ("- - - -", False),
    ],
)
def test_l1_a_price_of_zero_or_none_is_absent(check, prices, barred):
    answer = "rejected luld" if barred else "cancelled OFP:m 1 no_liquidity"
    check(f"underlying_quote 1 XYZ {prices}\nnew_order 1 ofp m buy 1 market\n> {answer}")


def test_l1_revision_1_takes_zero_for_a_price(check_as_written):
    script = "underlying_quote 1 XYZ 50.00 50.01 0.00 0.00\nnew_order 1 ofp m buy 1 market\n> rejected luld"
    check_as_written(script, revision=1)


@pytest.mark.parametrize(
    ("line", "field"),
    [
        ("cancel_all 1 ofp", "type"),
        ("list_series 1 HIGH multiplier=100", "multiplier"),
        ("cancel_order 1 ofp a request_id=r", "request_id"),
        ("start_pip 1 ofp p buy 10 market g 2.09 surrender_qty=0", "surrender_qty"),
        ("underlying_quote 1 XYZ 50.00 - 45.00 55.00", "ask"),
        ('start_day 1 2013-04-16 rules={"block_ms":1000}', "rules.block_ms"),
    ],
)
def test_revision_1_refuses_what_came_later_and_changes_nothing(line, field):
    state = reduce(State(revision=1), day(""))[0]
    before = state_hash(state)
    with pytest.raises(InputError, match="needs engine revision 2, and this day has revision 1") as refusal:
        step(state, command(line))
    assert (refusal.value.field, state_hash(state)) == (field, before)


def test_an_unknown_revision_is_refused_by_name():
    with pytest.raises(BoxreplayError, match="no engine revision 3"):
        State(revision=3)


@pytest.mark.parametrize("seed", range(4))
def test_a_day_with_nothing_new_is_the_same_under_both_revisions(seed):
    old, new = State(revision=1), State()
    for each in dense_days(seed, commands=200, days=3):
        assert encode(step(old, each)) == encode(step(new, each))
        assert old.seq % 20 or state_hash(old) == state_hash(new)


@pytest.mark.parametrize(
    "line", ["list_series 1 HIGH multiplier=10", "new_order 1 ofp a buy 1 2.00 duration=gtc firm_account=A"]
)
def test_a_revision_1_day_cannot_inherit_what_it_cannot_store(line):
    state = reduce(State(), day(f"{line}\nclose_market 2"))[0]
    enter_revision(state, LATEST)
    with pytest.raises(InputError, match="which engine revision 1 cannot hold"):
        enter_revision(state, REVISIONS[1])


def test_later_parameters_and_protection_do_not_outlast_their_day():
    script = "set_protection 1 mm1 XYZ 5 max_trades=1\nclose_market 2"
    new = reduce(State(), day(script, start='2013-04-15 rules={"block_ms":5}'))[0]
    old = reduce(State(revision=1), day("close_market 2"))[0]
    for state in (new, old):
        carry_over(state)
    enter_revision(new, REVISIONS[1])
    assert state_hash(new) == state_hash(old)


def test_every_parameter_is_declared_alike_and_shown_only_by_a_revision_that_has_it():
    assert Rules.__struct_fields__ == RulesInForce.__struct_fields__ == RuleOverrides.__struct_fields__
    launch = date(2013, 5, 3)
    assert LATEST.parameters(launch, rules_on(launch))["complex_orders"] is True
    assert list(REVISIONS[1].parameters(launch, rules_on(launch)))[-1] == "luld"


def test_c1_legs_that_a_program_garbled_are_no_strategy():
    """The door now refuses them, but a day that a release recorded may hold them."""
    garbled = c.ComplexOrder(at=10**14 // 2, connection="ofp", order_id="x", legs="a b", side="buy", qty=1)
    assert step(reduce(State(), day(""))[0], garbled)[-1].reason == "invalid_strategy"
