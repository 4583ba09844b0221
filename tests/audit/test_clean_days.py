"""The audit and the reducer were written apart. On any day they must agree."""

import os
import subprocess
import sys
from collections import Counter
from datetime import date, timedelta
from io import BytesIO
from random import Random

import pytest

from events.input.files import read_commands
from exchange.simulation.day import simulate
from projections.audit.auditor import audit_entries
from projections.audit.checks import CHECKS
from tests.audit.corners import CORNERS, corner
from tests.audit.running import audit_printed, entries, findings, only_fixed, printed
from tests.audit.scrambling import odd_day
from tests.support.cli import SHARED
from tests.support.days import CASES, day
from tests.support.dense import dense_days
from tests.support.dense_mechanisms import mechanism_days


@pytest.mark.parametrize("case", CASES, ids=lambda path: path.stem)
def test_conformance_case(case, tmp_path):
    commands = list(read_commands(case))
    assert findings(entries(commands)) == []
    assert not any(result.findings for result in audit_printed(commands, only_fixed(printed(commands)), tmp_path))


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_dense_days_of_revision_1(first):
    examined = Counter()
    for seed in range(first, first + 50):
        for result in audit_entries(entries(dense_days(seed, 300, days=1 + (seed % 5 == 0)), 1), 1):
            assert result.findings == [], seed
            examined.update(result.examined)
    assert (
        set(+examined)
        == set(examined)
        == set(CHECKS) - {"block_auction", "complex_orders", "protection", "corrections"}
    )


def test_dense_days_with_every_mechanism():
    examined = Counter()
    for seed in range(int(os.environ.get("AUDIT_SEEDS", 25))):
        for result in audit_entries(entries(mechanism_days(seed, 500, days=1 + (seed % 5 == 0)))):
            assert result.findings == [], seed
            examined.update(result.examined)
    assert set(+examined) == set(CHECKS)


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_simulated_days(first):
    for seed in range(first, first + 50):
        assert findings(entries(simulate(seed, 300, days=1 + (seed % 10 == 0), series=2))) == [], seed


def test_days_with_odd_values_and_parameters():
    for seed in range(30):
        assert findings(entries(odd_day(seed, 300), 1 + seed % 2), 1 + seed % 2) == [], seed


def test_odd_days_with_every_mechanism():
    for seed in range(int(os.environ.get("AUDIT_SEEDS", 25))):
        assert findings(entries(odd_day(seed, 400, further=True))) == [], seed


@pytest.mark.parametrize(
    "effective", ["2010-10-13", "2011-01-19", "2011-09-23", "2012-02-02", "2013-04-08", "2013-05-03"]
)
@pytest.mark.parametrize("days_before", [0, 1])
def test_either_side_of_each_effective_date(effective, days_before):
    script = """
        new_order 1 ofp s buy 1 1.00 duration=session
        start_pip 2 ofp p buy 5 2.10 g 2.05
        start_pip 2 ofp q buy 5 2.10 h 2.05 surrender_qty=1 series=PUT
        start_block 2 ofp a buy 50 2.05 c facilitation series=OTHER
        start_block 4 ofp b buy 49 2.05 d facilitation
        start_block 4 ofp b buy 499 2.05 d solicitation
        start_block 4 ofp b buy 500 2.05 d solicitation
        complex_order 4 ofp x buy 1 0.10 CALL:1,PUT:-1
        luld_state 5 XYZ limit
        new_order 6 ofp m buy 1 market
    """
    assert findings(entries(day(script, start=date.fromisoformat(effective) - timedelta(days_before)))) == []


@pytest.mark.parametrize("name", CORNERS)
def test_corner(name):
    assert findings(entries(corner(name))) == []
    answers = [
        f"{event['qty']}@{event['price']}" if event["type"] == "trade" else event["reason"]
        for event in printed(corner(name))
        if event["type"] in ("trade", "rejected", "order_cancelled")
    ]
    assert " ".join(answers) == CORNERS[name][1]


def test_the_nasdaq_hour():
    converter = SHARED / "real" / "nasdaq-hour"
    if not converter.exists():
        pytest.skip("the LOBSTER sample and its converter are not in ../shared")
    text = subprocess.run([sys.executable, converter, "commands"], capture_output=True, check=True).stdout
    (result,) = audit_entries(entries(read_commands(BytesIO(text))))
    assert result.findings == []
    assert result.examined["priority"] == text.count(b'"fak"') > 1000


@pytest.mark.parametrize("with_bbo", [True, False])
def test_fixed_events_in_another_order_over_several_days(with_bbo, tmp_path):
    for seed in range(12):
        commands, random = dense_days(seed, seed * 12, days=3), Random(seed)
        events = [event for event in only_fixed(printed(commands)) if with_bbo or event["type"] != "bbo"]
        for number in random.choices(range(1, len(events)), k=4 * len(events)):
            a, b = events[number - 1 : number + 1]
            keeps_order = a["type"] == b["type"] and a["type"] in ("trade", "bbo")
            if (a["seq"], a["at"]) == (b["seq"], b["at"]) and not keeps_order:
                events[number - 1 : number + 1] = b, a
        results = audit_printed(commands, events, tmp_path)
        assert [result.findings for result in results] == [[], [], []], seed


def test_examined_counts_what_happened():
    script = """
        away_quote 0 5 1.90 2.30 5
        new_order 1 bd1 a sell 5 2.10
        new_order 2 bd2 b sell 5 2.15 duration=session
        new_order 3 ofp x buy 7 2.15
        disconnect 4 bd2 lost
    """
    (result,) = audit_entries(entries(day(script)))
    assert +Counter(result.examined) == {
        "acceptance": 22,
        "sequence": 22,
        "opening": 3,
        "bbo": 3,
        "session_orders": 1,
        "priority": 2,
        "limits": 2,
        "trade_through": 2,
        "quantity": 3,
    }
