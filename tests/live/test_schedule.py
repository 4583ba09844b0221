"""The day by the clock: start, open, close, and the next day."""

import datetime

import pytest

from events.errors import InputError, StoreError
from exchange.live.clock import WallClock, midnight, time_ns
from exchange.live.config import checked
from exchange.live.venue import NotTrading
from tests.fix.bench import Bench
from tests.support.fix_client import BUY, CALL, SELL, order, pick

REAL = {"schedule": {"holidays": ["2013-04-22"]}}


def instant(text):
    moment = datetime.datetime.fromisoformat(f"2013-04-{text}")
    return midnight(moment.date()) + time_ns(moment.time())


def go_to(bench, text):
    bench.clock.instant = instant(text)
    bench.wait(0)


def tail(bench, count, day=None):
    return [f"{each['at'][:8]} {each['type']}" for each in bench.commands(day)[-count:]]


def test_a_day_runs_to_schedule_and_skips_weekends_and_holidays(path):
    with Bench(path, instant("19 06:59"), **REAL) as bench:
        client = bench.client("OFP1")
        assert bench.store.days() == [] and pick(client.log_on(), 58) == ["The market is closed"]
        go_to(bench, "19 07:00")
        client.seq = 0
        client.log_on()
        assert pick(client.send("D", order("a", BUY, 5, None, {40: "O"})), 39) == ["0"]
        go_to(bench, "19 09:30")
        assert pick(client.take(), 58) == ["no_liquidity"]
        bench.clock.instant = instant("19 16:00:01")
        assert pick(client.send("D", order("b", BUY, 5, "2.00")), 58) == ["wrong_phase"]
        bench.wait(0)
        assert bench.finished_days == ["2013-04-19"]
        assert tail(bench, 3) == ["16:00:00 close_market", "16:00:01 new_order", "16:00:01 disconnect"]
        with pytest.raises(NotTrading):
            bench.operate("advance_time")
        for text in ("20 10:00", "22 10:00", "23 06:00"):
            go_to(bench, text)
        assert bench.store.days() == ["2013-04-19"]
        bench.restart()
        assert bench.finished_days == ["2013-04-19"], "a restart must still see to the seal"
        go_to(bench, "23 10:00")
        assert tail(bench, 9, "2013-04-23") == ["10:00:00 start_day", "10:00:00 open_class"]


@pytest.mark.parametrize(
    ("settings", "allowed"), [({}, 2), ({"seal_key": "key"}, 0), ({"seal_key": "key", "seal": 1}, 1)]
)
def test_a_trade_can_be_corrected_after_the_close_until_the_seal(path, settings, allowed):
    schedule = {"seal": "17:00:00"} if "seal" in settings else {}
    with Bench(path, instant("15 12:00"), schedule=schedule, seal_key=settings.get("seal_key")) as bench:
        (client,) = bench.logged_on("OFP1")
        client.send("D", order("b", BUY, 5, "2.00")), client.send("D", order("s", SELL, 5, "2.00"))
        go_to(bench, "15 16:00")
        for number, time in enumerate(["16:30", "17:00"]):
            bench.restart()
            go_to(bench, f"15 {time}")
            if number < allowed:
                assert bench.operate("adjust_trade", trade_id=1, price="2.05")[0]["type"] == "trade_adjusted"
            else:
                assert bench.finished_days == ["2013-04-15"] * bool(schedule)
                with pytest.raises(NotTrading, match="sealed"):
                    bench.operate("adjust_trade", trade_id=1, price="2.05")


def test_an_early_close_is_for_its_own_date(path):
    with Bench(path, instant("15 12:59"), schedule={"early_closes": {"2013-04-15": "13:00:00"}}) as bench:
        go_to(bench, "15 13:30")
        assert tail(bench, 1) == ["13:00:00 close_market"]
        go_to(bench, "16 13:30")
        go_to(bench, "16 16:30")
        assert tail(bench, 1) == ["16:00:00 close_market"]


def test_a_day_whose_early_close_has_passed_is_not_started(path):
    with Bench(path, instant("15 14:00"), schedule={"early_closes": {"2013-04-15": "13:00:00"}}) as bench:
        assert bench.store.days() == []


@pytest.mark.parametrize("close", ["09:30:00", "16:00:01", "13:00:00Z", 13])
def test_an_early_close_must_be_a_local_time_within_the_day(close):
    with pytest.raises(InputError, match="field schedule"):
        checked({"schedule": {"early_closes": {"2013-04-15": close}}})


def test_a_day_waits_for_its_routed_orders(path):
    with Bench(path, instant("15 15:59"), **REAL) as bench:
        (client,) = bench.logged_on("OFP1")
        bench.operate("away_quote", series=CALL, ask="2.05", ask_qty=5)
        client.send("D", order("a", BUY, 5, "2.05", {47: "C", 7906: 1}))
        go_to(bench, "16 08:00")
        assert bench.store.days() == ["2013-04-15"] and bench.finished_days == []
        bench.operate("route_result", order="OFP1:a", qty=5, price="2.05")
        bench.wait(0)
        assert pick(client.take(), 35, 39) == ["8 L", "8 2", "5 -"] and len(bench.store.days()) == 2


def test_a_crash_that_outlasts_the_day_still_cancels_session_orders_as_such(path):
    with Bench(path, instant("15 12:00"), **REAL) as bench:
        (client,) = bench.logged_on("OFP1")
        client.send("D", order("a", BUY, 5, "2.00", {59: "W"}))
        bench.clock.instant = instant("17 08:00")
        bench.restart()
        assert tail(bench, 2, "2013-04-15") == ["16:00:00 component_failure", "16:00:00 close_market"]
        assert bench.store.days() == ["2013-04-15", "2013-04-17"]


def test_time_never_goes_back(path):
    with Bench(path, instant("15 12:00"), **REAL) as bench:
        bench.clock.instant = instant("15 11:00")
        assert bench.operate("halt_class", underlying="XYZ")[0]["at"] == "12:00:00.000000000"
        bench.clock.instant = instant("12 11:00")
        with pytest.raises(StoreError, match="has not yet come"):
            bench.restart()


def test_a_simulated_clock_goes_on_from_the_record_and_rolls_over_at_night(path):
    with Bench(path) as bench:
        bench.wait(3600)
        bench.operate("advance_time")
    with Bench(path) as bench:
        assert tail(bench, 1) == ["10:30:00 component_failure"]
        bench.wait(14 * 3600)
        assert tail(bench, 1, "2013-04-15") == ["23:59:00 close_market"]
        assert tail(bench, 9, "2013-04-16") == ["09:30:00 start_day", "09:30:00 open_class"]


def test_a_restart_keeps_the_operators_changes_and_the_next_day_does_not(path):
    with Bench(path) as bench:
        bench.operate("set_participant", participant="MM1")
        bench.operate("halt_class", underlying="XYZ")
        bench.restart()
        state = bench.venue.state
        assert (state.participants["MM1"].appointments, state.classes["XYZ"].phase) == ((), "halted")
        bench.operate("close_market")
        bench.wait(0)
        assert (state.participants["MM1"].appointments, state.classes["XYZ"].phase) == (("XYZ",), "open")


def test_an_operator_can_start_a_day_that_is_not_scheduled(path):
    with Bench(path, instant("20 10:00"), **REAL) as bench:
        assert bench.operate("start_day", date="2013-04-20")[0]["type"] == "day_started"
        assert bench.operate("start_day", date="2013-04-21")[0]["reason"] == "wrong_phase"


@pytest.mark.parametrize(
    ("utc", "local"), [("2013-04-16T03:00Z", "2013-04-15T23:00"), ("2013-01-15T14:30Z", "2013-01-15T09:30")]
)
def test_the_wall_clock_is_new_yorks(monkeypatch, utc, local):
    monkeypatch.setattr("time.time_ns", lambda: int(datetime.datetime.fromisoformat(utc).timestamp()) * 10**9)
    moment = datetime.datetime.fromisoformat(local)
    assert WallClock("America/New_York").now() == midnight(moment.date()) + time_ns(moment.time())


def test_a_series_that_has_expired_is_named_and_not_listed(path, caplog):
    with Bench(path, series=[{"series": "XYZ130413C00050000"}, {"series": CALL}]) as bench:
        assert list(bench.venue.state.series) == [CALL]
    assert caplog.messages == ["expired before 2013-04-15, so not listed: XYZ130413C00050000"]
