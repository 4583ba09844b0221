import json
import os
import pty
import subprocess

import pytest

from tests.debugging.recorded import FACILITATION, LEGS, PIP, SPREAD, further
from tests.support.cli import COMMAND, boxreplay
from tests.support.days import CALL, HIGH, PUT, day
from tests.support.stores import recorded


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """18 is the away quote, 19 starts the PIP, 20 to 24 improve, 25 lets it end, and 26 is in another series."""
    return recorded(
        tmp_path_factory.mktemp("debug") / "s.db", day(f"{PIP}new_order 4 bd2 z sell 3 2.50 series={PUT}")
    )


def answers(store, script):
    result = boxreplay("debug", "--store", store, "--json", stdin=script.replace(";", "\n"))
    assert result.returncode == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


@pytest.mark.parametrize(
    ("script", "seqs"),
    [
        ("next; step; n 2; back; prev 2; b 9", [1, 2, 3, 4, 3, 1, 0]),
        ("goto 20; seq 7; go to seq 9; goto end; next; goto start", [20, 7, 9, 26, 0]),
        ("time 10:00:02.025; goto 10:00:01; at 09:00", [21, 18, 0]),
        ("until order BD1:i4; continue; rewind", [23, 25, 23]),
        ("run until order=i4", [23]),
        ("until --order BD1:i4; step back; step back 2", [23, 22, 20]),
        ("until event type pip_started; until --event-type=trade", [19, 25]),
        (f"until series {PUT}; c; c", [3, 16, 26]),
        ("until event pip_started; until rule p6", [19, 25]),
        ("until trade qty=13 price=2.030; back until improvement_order participant MM2", [25, 21]),
        ("goto end; run back until P4; reverse OFP:p1; until seq 22; until 10:00:03", [26, 24, 19, 22, 25]),
        ("goto 5; until trade qty=14; events", [5, 5]),
        ("continue; # a comment;; list 2; quit; next", [26, 25, 26]),
    ],
)
def test_moving(store, script, seqs):
    assert [each["seq"] for each in answers(store, script)] == seqs


def test_the_state_is_the_one_that_state_gives_whichever_way_it_is_reached(store):
    expected = json.loads(boxreplay("state", "--store", store, "--seq", 22, "--series", CALL, "--json").stdout)
    shown = answers(store, f"goto 22; state {CALL}; goto end; show; back 4; book series {CALL}")
    assert shown[1] == shown[5] == expected
    assert len(shown[3]["series"]) == 3


@pytest.mark.parametrize(
    ("words", "doubted"), [("p1", True), ("P1", False), ("rule p1", False), ("order p1", False)]
)
def test_an_id_that_is_taken_for_a_rule_is_pointed_out(store, words, doubted):
    result = boxreplay("debug", "--store", store, stdin=f"until {words}")
    assert (result.returncode, result.stdout.split()[0]) == (0, "19")
    assert ("taking p1 for the rule P1; for an order, say `order p1`\n" in result.stderr) == doubted


def test_what_the_last_command_changed(store):
    assert answers(store, "goto 20; changes")[1]["changes"] == [
        {"where": CALL, "what": "auction price", "before": "2.05", "after": "2.02"},
        {"where": CALL, "what": "BD1:i1 sell", "before": None, "after": "10 at 2.02, Improvement Order"},
    ]


def test_a_script_gets_no_prompts_and_its_bad_lines_are_reported(store):
    bad = b"nxt\ngoto 27\nuntil event trad\nnext -1\nstate QQQ130518C00050000\nuntil '\n\xff\n"
    script = b"goto 26\r\n" + bad + b"diff\nstate\nhelp"
    result = boxreplay("debug", "--store", store, stdin=script)
    assert result.returncode == 2
    errors = [line for line in result.stderr.splitlines() if line.startswith("error: ")]
    assert [line.split(":")[1] for line in errors] == [f" line {number}" for number in range(2, 9)]
    assert "did you mean next?" in errors[0]
    assert "did you mean trade?" in errors[2]
    assert f"+ {PUT}  BD2:z sell: 3 at 2.50, in the book" in result.stdout
    assert "BD2:z (3)" in result.stdout
    assert "(seq" not in result.stdout


def test_at_a_terminal_it_prompts_and_a_slip_is_no_failure(store):
    ours, theirs = pty.openpty()
    try:
        os.write(ours, b"nxt\ngoto 19\nn\n\nquit\n")
        result = subprocess.run(
            [*COMMAND, "debug", "--store", store], stdin=theirs, capture_output=True, text=True, timeout=120
        )
    finally:
        os.close(ours)
        os.close(theirs)
    assert result.returncode == 0
    # The empty line repeats `n`.
    assert "(seq 21) " in result.stdout


@pytest.mark.parametrize(
    ("condition", "said"),
    [
        ("participant mm2", 'no participant matches "mm2"; did you mean MM2?'),
        ("order bd1:I4", 'no order matches "bd1:I4"; did you mean BD1:i4?'),
        ("series XYZ130518C00051000", f"did you mean {CALL}?"),
        ("participant MM2 event rejected", "staying there"),
    ],
)
def test_a_condition_that_nothing_meets_names_what_the_day_lacks(store, condition, said):
    assert boxreplay("debug", "--store", store, stdin=f"until {condition}").stderr.endswith(f"{said}\n")


def test_block_auctions_and_strategies_are_in_the_state(tmp_path):
    script = LEGS + "complex_order 0 bd1 k sell 2 0.00 CALL:-1,HIGH:1\n" + FACILITATION
    store = recorded(tmp_path / "s.db", further(script))
    _, made, _, state = answers(
        store, f"until order_rested series {HIGH} rule C6; changes; until BD1:r1; state {CALL}"
    )
    assert {"where": SPREAD, "what": "BD1:k buy", "before": None, "after": "2 at 0.00, in the book"} in made[
        "changes"
    ]
    (strategy,), block = state["strategies"], state["series"][0]["block"]
    assert (strategy["cnbb"], strategy["cnbo"], strategy["bids"][0]["price"]) == ("0.90", "1.10", "0.00")
    # A leg's auction takes the implied prices away.
    assert strategy["implied_ask"] is None
    assert [each["order"] for each in (block["order"], block["contra"], *block["responses"])] == [
        "OFP:a",
        "OFP:c",
        "BD1:r1",
    ]
    printed = boxreplay("state", "--store", store, "--seq", state["seq"]).stdout
    assert all(each in printed for each in ("block_ms=1000", "Agency Order", "Response", f"{SPREAD}\nopen  cNBBO"))


def test_a_day_is_stepped_through_under_its_own_revision(tmp_path):
    store = recorded(tmp_path / "s.db", day("list_series 5 XYZ130316C00050000"), revision=1)
    _, state = answers(store, "goto end; state")
    assert (state["engine_revision"], len(state["series"]), "block_ms" in state["rules"]) == (1, 4, False)
