import json
import re

import pytest

from events.record.store import open_store
from events.vocabulary.commands import OpenClass
from exchange.api import rerun
from exchange.core.auctions import pip_end
from tests.debugging.recorded import DATE, FACILITATION, LEGS, NEXT_DATE, PIP, further, two_days
from tests.support.cli import boxreplay, use_terminal
from tests.support.days import CONNECT, HIGH, command, commands, day
from tests.support.stores import recorded

SALES = """
new_order 1 bd1 b1 buy 5 2.00
new_order 2 ofp s1 sell 5 2.00
new_order 3 bd2 b2 buy 3 1.95
new_order 4 ofp s2 sell 3 1.95
"""


@pytest.fixture(scope="module")
def pip(tmp_path_factory):
    return recorded(tmp_path_factory.mktemp("diff") / "s.db", day(PIP))


def diff(store, *arguments):
    result = boxreplay("diff", "--store", store, "--json", *arguments)
    report = json.loads(result.stdout)
    assert result.returncode == report["differ"]
    return report


def sold(report, side):
    return {each["participant"]: each[side]["sold"] for each in report["participants"] if each[side]["sold"]}


def test_another_share_moves_fills_and_leaves_the_record_alone(pip):
    before = pip.read_bytes()
    report = diff(pip, DATE, "--rule", "pip_share_percent=50")
    assert report["rules"] == {"pip_share_percent": {"a": 40, "b": 50}}
    assert (report["first_difference_seq"], report["first_divergence"]["seq"]) == (1, 25)
    # Half of the last 30 is 15, which is 3 more than 40%, and they come from MM2.
    assert sold(report, "a") == {"BD1": 10, "BD2": 5, "MM2": 13, "OFP": 22}
    assert sold(report, "b") == {"BD1": 10, "BD2": 5, "MM2": 10, "OFP": 25}
    assert [each["qty"] for each in report["first_trades_only_in"]["b"]] == [15, 10]
    assert report["totals"]["a"] == report["totals"]["b"]
    assert pip.read_bytes() == before


def test_a_parameter_that_changes_nothing_is_no_divergence(pip):
    report = diff(pip, "--rule", "luld=false")
    assert (report["differ"], report["first_divergence"]) == (False, None)


def test_one_command_is_told_in_the_singular(tmp_path):
    result = boxreplay("diff", "--store", recorded(tmp_path / "s.db", day("")[:1]))
    assert "1 command gives the same events, with 0 trades" in result.stdout


def test_options_combine(pip):
    report = diff(pip, "--date", "2010-05-03", "--rule", "pip_ms=15", "--rule", "luld=true", "--without", 20)
    assert report["rules"] == {
        "pip_ms": {"a": 100, "b": 15},
        **{name: {"a": True, "b": False} for name in ("session_orders", "pip_surrender", "block_auctions")},
    }
    # The one Improvement Order that would have come within 15 ms is left out.
    assert sold(report, "b") == {"OFP": 50}
    assert report["totals"]["b"]["rejections"] == 4


def test_another_dates_rules_do_not_move_the_day(tmp_path):
    # By this date every series would have expired, and with it every carried order.
    assert not diff(recorded(tmp_path / "s.db", two_days()), "2013-04-17", "--date", "2020-01-02")["differ"]


def test_leaving_commands_out_keeps_seqs_aligned_and_ignores_trade_numbers(tmp_path):
    report = diff(recorded(tmp_path / "s.db", day(SALES)), "--without", "18-19")
    assert report["first_divergence"]["seq"] == 18
    assert report["first_divergence"]["b"] == {"command": None, "events": []}
    assert report["commands_diverging"] == 2
    assert report["trades_only_in"] == {"a": 1, "b": 0}
    assert report["totals"]["b"] == {
        "commands": 19,
        "rejections": 0,
        "trades": 1,
        "contracts": 3,
        "premium": "5.85",
    }


def test_timers_still_fire_where_a_command_is_left_out(pip):
    assert not diff(pip, "--without", 25)["differ"]


def test_a_start_day_that_was_rejected_does_not_end_the_what_if(tmp_path):
    script = """
        away_quote 0 5 2.00 2.10 5
        new_order 1 ofp x buy 5 2.10 account=customer routing=route
        close_market 5
        start_day 6 2013-04-16
        route_result 7 OFP:x 5 2.10
    """
    report = diff(recorded(tmp_path / "s.db", day(script)), "--without", 19)
    assert report["rules"] == {}
    assert [(each["a"]["away"], each["b"]["away"]) for each in report["participants"]] == [(5, 0)]


def test_with_no_what_if_the_record_meets_this_build(pip, monkeypatch):
    assert not diff(pip)["differ"]
    allocate = pip_end.allocate
    monkeypatch.setattr(pip_end, "allocate", lambda qty, one, rest, share, rank: allocate(qty, one, rest, 0, rank))
    text = boxreplay("diff", "--store", pip)
    assert text.returncode == 1
    assert "First divergence at seq 25" in text.stdout
    assert "11 (-11)" in text.stdout


def test_two_recorded_days(tmp_path, location):
    first = recorded(tmp_path / "first.db", day(SALES + "close_market 5"))
    later = day(SALES.replace("sell 3", "sell 2"), start=NEXT_DATE)
    second = recorded(location, later)
    report = diff(first, DATE, NEXT_DATE, "--other-store", second)
    assert report["rules"] == {"date": {"a": DATE, "b": NEXT_DATE}}
    assert (report["first_divergence"]["seq"], report["commands_diverging"]) == (21, 2)
    assert (sold(report, "a"), sold(report, "b")) == ({"OFP": 8}, {"OFP": 7})


def test_a_day_equals_its_bundle(pip, tmp_path):
    store = recorded(tmp_path / "s.db", day(PIP + "close_market 5"))
    assert boxreplay("export", "--store", store, "-o", tmp_path / "day.zip").returncode == 0
    assert not diff(store, DATE, tmp_path / "day.zip")["differ"]
    text = boxreplay("diff", tmp_path / "day.zip", DATE, "--store", pip).stdout
    assert "First divergence at seq 26" in text
    assert "b (the day has ended)" in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--rule pip_ms", "--rule: expected NAME=VALUE"),
        ("--rule pip_sm=5", "pip_ms"),
        ("--rule pip_share_percent=101", "pip_share_percent: expected 0 to 100"),
        ("--rule pip_ms=1 --rule pip_ms=2", "given twice"),
        ("--without 1", "seq 1 starts the day"),
        ("--without 26", "has no seq 26"),
        ("--without x", "expected a seq"),
        ("--date 2009-01-01", "modelled from 2010-04-12"),
        (f"{DATE} {DATE} --without 5", "do not go with a second one"),
    ],
)
def test_bad_usage(pip, arguments, message):
    result = boxreplay("diff", "--store", pip, *arguments.split())
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr


def test_another_revision_shows_what_its_fixes_change(tmp_path):
    """A8 refuses a series that has expired, which revision 1 listed."""
    store = recorded(tmp_path / "s.db", day(SALES + "list_series 5 XYZ130316C00050000"), revision=1)
    assert not diff(store)["differ"]
    assert not diff(store, "--revision", 1)["differ"]
    report = diff(store, "--revision", 2)
    assert report["rules"] == {"engine_revision": {"a": 1, "b": 2}}
    assert [each["reason"] for each in report["first_divergence"]["b"]["events"]] == ["expired_series"]
    assert "add --revision" in boxreplay("diff", "--store", store, "--rule", "block_ms=5").stderr
    assert diff(store, "--rule", "block_ms=5", "--revision", 2)["rules"]["block_ms"] == {"a": 1000, "b": 5}


def test_a_revision_cannot_replay_what_came_after_it(tmp_path):
    result = boxreplay("diff", "--store", recorded(tmp_path / "s.db", day("cancel_all 1 bd1")), "--revision", 1)
    assert result.returncode == 2
    assert "seq 18" in result.stderr
    assert "cancel_all needs engine revision 2" in result.stderr


def test_commands_that_were_inserted_shift_nothing_else(tmp_path):
    later = SALES.replace("new_order ", "new_order 1") + "bust_trade 20 {}"
    # It takes 5 of MM2's 13. The second fires the PIP's timer, which the original fires with its next command.
    mine = "improvement_order 2.06 mm1 mine 5 2.03 account=customer\ncancel_all 2.5 mm1\n"
    before, _, after = PIP.partition("advance_time 3")
    original = recorded(tmp_path / "a.db", day(PIP + later.format(7)))
    rerun = recorded(tmp_path / "b.db", day(f"{before}{mine}advance_time 3{after}{later.format(8)}"))
    report = diff(original, "--other-store", rerun)
    assert (report["first_divergence"]["seq"], report["first_divergence"]["a"]["command"]) == (25, None)
    # Those two, and the PIP's end. The later trades and the bust have other numbers, and nothing more.
    assert (report["commands_diverging"], report["commands_only_in"]) == (3, {"a": 0, "b": 2})
    assert (sold(report, "a")["MM2"], sold(report, "b")["MM2"], sold(report, "b")["MM1"]) == (13, 8, 5)
    assert report["trades_only_in"] == {"a": 1, "b": 2}
    assert diff(rerun, "--other-store", original)["commands_only_in"] == {"a": 2, "b": 0}


def test_a_what_if_corrects_the_trades_that_were_meant(tmp_path):
    store = recorded(tmp_path / "s.db", day(SALES + "adjust_trade 5 2 1.90\nbust_trade 6 1"))
    report = diff(store, "--without", "18-19")
    # The second trade is now the first, and is still adjusted. The one that was busted never happens.
    assert [(each["trades"], each["premium"]) for each in report["totals"].values()] == [(1, "5.70")] * 2
    assert (report["totals"]["b"]["rejections"], report["commands_diverging"]) == (1, 3)


@pytest.mark.parametrize("date", ["2013-05-06", "2013-05-07"], ids=["listed that day", "inherited"])
def test_dollars_use_each_series_multiplier(tmp_path, date):
    sales = f"{SALES}new_order 5 bd1 b3 buy 4 1.00 series=HIGH\nnew_order 6 ofp s3 sell 4 1.00 series=HIGH\n"
    sales += "adjust_trade 7 3 1.10\nclose_market 9"
    given = further(f"list_series 0 {HIGH} multiplier=10\n{sales}")
    given += commands(f"start_day 0 2013-05-07\n{CONNECT}\nopen_class 0 XYZ\n{sales}")
    store = recorded(tmp_path / "s.db", given)
    entries = map(json.loads, boxreplay("log", date, "--store", store, "--json").stdout.splitlines())
    (seq,) = (each["seq"] for each in entries if each["command"].get("order_id") == "s3")
    report = diff(store, date, "--without", seq)
    # 5 at 2.00 and 3 at 1.95 for 100 shares each, and 4 at 1.10 for 10.
    assert [each["premium"] for each in report["dollars"].values()] == ["1629.00", "1585.00"]
    assert report["dollars"]["a"]["participants"]["BD1"] == {"paid": "1044.00", "received": "0.00"}
    assert report["totals"]["a"]["premium"] == "20.25"
    assert "1,000.00 (-44.00)" in boxreplay("diff", date, "--without", seq, "--store", store).stdout


def test_nothing_is_broken_or_too_long_at_80_columns(tmp_path, monkeypatch):
    use_terminal(monkeypatch, 80)
    script = LEGS + "complex_order 0 bd1 a-rather-long-order-id buy 2 1.00 CALL:1,HIGH:-1\n" + FACILITATION
    store = recorded(tmp_path / "s.db", further(script))
    for arguments, script in [
        (["diff", "--rule", "facilitation_share_percent=50"], ""),
        (["state", "--seq", 26], ""),
        (["explain", "a-rather-long-order-id"], ""),
        (["explain", "r4"], ""),
        (["debug"], "help\ngoto 21\nchanges\ngoto end\nchanges"),
    ]:
        printed = boxreplay(*arguments, "--store", store, stdin=script).stdout
        assert max(map(len, printed.splitlines())) <= 80, printed
        assert all(len(each) == 18 for each in re.findall(r"XYZ\d\w*", printed)), printed


@pytest.mark.parametrize("joins", [False, True])
def test_a_rerun_of_a_day_that_inherits_differs_only_by_what_was_added(tmp_path, joins):
    def participant(exchange, given, events):
        return [command("new_order 1 bd1 mine buy 2 2.05")] * (joins and isinstance(given, OpenClass))

    original = recorded(tmp_path / "a.db", further(f"""
        new_order 1 bd2 g buy 5 2.00 duration=gtc; set_enabled 2 MM2 false; close_market 3
        start_day 0 2013-05-07; {CONNECT} open_class 0 XYZ; new_order 2 ofp s sell 5 2.00; close_market 3
    """))  # fmt: skip
    with open_store(original) as store:
        again = recorded(tmp_path / "b.db", rerun(store, participant, "2013-05-07"))
    report = diff(original, "2013-05-07", "--other-store", again)
    # Three series, five participants, an order with its connection made and ended, and a firm disabled.
    assert "less 12 commands" in report["b"]
    assert report["commands_only_in"] == {"a": 0, "b": joins}
    assert report["trades_only_in"] == {"a": joins, "b": 2 * joins}
    divergence = report["first_divergence"]
    assert (divergence["b"]["command"]["order_id"] == "mine") if joins else divergence is None
