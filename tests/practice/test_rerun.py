"""Backtests: what `rerun` tells a strategy, what it keeps, and the other exchanges' answers."""

import pytest

from events.vocabulary import commands as c
from events.vocabulary import events as e
from exchange.api import InputError, State, open_store, reduce, rerun, verify
from tests.support.days import CONNECT, TEN_O_CLOCK, command, commands, day
from tests.support.dense_mechanisms import mechanism_days
from tests.support.stores import recorded

MS = 10**6
ROUTABLE = "new_order 2 ofp cust buy 5 2.10 account=customer routing=route"


@pytest.fixture
def again(tmp_path):
    return lambda given, strategy, *days: rerun(recorded(tmp_path / "s.db", given), strategy, *days)


def of(kind, played):
    return [event for event in reduce(State(), played)[1] if isinstance(event, kind)]


def joining(script):
    return lambda exchange, sent, events: commands(script) if isinstance(sent, c.StartDay) else None


def test_a_strategy_hears_every_event_once_and_at_its_own_time(again):
    given, heard = mechanism_days(3, 400, 2), []

    def listen(exchange, sent, events):
        assert {event.at for event in events} <= {exchange.state.now}
        heard.extend(events)

    played = again(given, listen)
    assert [(type(each), each.at) for each in played] == [(type(each), each.at) for each in given]
    assert heard == reduce(State(), given)[1]


def test_a_fill_in_an_auction_can_be_hedged_at_once(again):
    def hedge(exchange, sent, events):
        if e.PipEnded in map(type, events):
            yield command("new_order 1.105 bd1 hedge buy 1 2.10")

    given = day("quote 0 mm1 9 2.00 2.10 9\nstart_pip 1 ofp p buy 5 market g 2.09\nadvance_time 30")
    assert [each.at - TEN_O_CLOCK for each in of(e.Trade, again(given, hedge))] == [1100 * MS, 1105 * MS]


def test_what_is_submitted_directly_is_kept_or_refused(again):
    def take(exchange, sent, events):
        if isinstance(sent, c.Quote):
            with pytest.raises(InputError, match="yield a later one"):
                exchange.submit(command("new_order 2 bd1 later buy 1 2.10"))
            exchange.submit(command("new_order 1 bd1 mine buy 7 2.10"))

    assert [each.buy for each in of(e.Trade, again(day("quote 1 mm1 9 2.00 2.10 9"), take))] == ["BD1:mine"]


@pytest.mark.parametrize(
    ("script", "own", "fills"),
    [
        # The strategy takes the offer that the customer got, so the customer is routed.
        ("quote 0 mm1 0 - 2.10 5\naway_quote 0 0 - 2.10 9", "new_order 1 bd1 mine buy 5 2.10", [(5, 210)]),
        # The other exchange shows 3, so the rest is exposed and routed again.
        (
            "quote 0 mm1 0 - 2.10 5\naway_quote 0 0 - 2.10 3",
            "new_order 1 bd1 mine buy 5 2.10",
            [(3, 210), (2, 210)],
        ),
        # The day's own answer is for 5, and only 1 is routed now.
        ("away_quote 0 0 - 2.10 9", "new_order 2.01 bd1 mine sell 4 2.10", [(1, 210)]),
    ],
)
def test_a_routed_order_gets_an_answer(again, tmp_path, script, own, fills):
    given = day(f"{script}\n{ROUTABLE}\nroute_result 9 OFP:cust 5 2.10\nclose_market 20")
    if "quote 0 mm1" in script:
        del given[-2]
    played = again(given, joining(own))
    assert [(each.qty, each.price) for each in of(e.RouteReturned, played)] == fills
    with open_store(recorded(tmp_path / "again.db", played)) as store:
        assert verify(store).days[0].closed


def test_an_order_that_the_day_left_away_comes_back_unfilled_after_the_close(again):
    given = day(f"away_quote 0 0 - 2.10 9\n{ROUTABLE}\nclose_market 20")
    assert again(given, joining("")) == [*given, command("route_result 20 OFP:cust 0")]


def test_a_correction_does_not_fall_on_the_newcomers_trade(again):
    given = day("quote 0 mm1 0 - 2.10 5\nnew_order 2 ofp a buy 1 2.10\nbust_trade 3 1")
    played = again(given, joining("quote 1 mm2 0 - 2.05 5"))
    assert [each.reason for each in of(e.Rejected, played)] == ["unknown_trade"]


def test_several_days_carry_the_strategys_orders_and_must_follow_one_another(again, tmp_path):
    def later(date):
        return f"close_market 9\nstart_day 0 {date}\n{CONNECT}\nopen_class 0 XYZ\n"

    def rest(exchange, sent, events):
        if isinstance(sent, c.StartDay) and sent.date.day == 16:
            yield command("new_order 1 bd1 mine sell 5 2.10 duration=gtc")

    given = day(f"{later('2013-04-16')}{later('2013-04-17')}new_order 1 ofp a buy 2 2.10")
    assert [each.sell for each in of(e.Trade, again(given, rest, ["2013-04-16", "2013-04-17"]))] == ["BD1:mine"]
    with pytest.raises(InputError, match="2013-04-17 follows 2013-04-16"):
        rerun(tmp_path / "s.db", rest, ["2013-04-15", "2013-04-17"])
