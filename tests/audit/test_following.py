"""`audit --follow`, with the record growing between one look and the next."""

import json

import pytest

from events.record import following
from tests.audit.running import tamper, write_commands
from tests.support.cli import boxreplay
from tests.support.days import CONNECT, day

TRADING = "new_order 1 bd1 a sell 5 2.10 duration=gtc\nnew_order 2 ofp x buy 2 2.10\n"
MORNING, TRADED = day("new_order 1 bd1 a sell 5 2.10 duration=gtc"), day(TRADING)
TWO_DAYS = day(f"{TRADING}close_market 3\nstart_day 0 2013-04-16\n{CONNECT}")


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """Runs the command. Each time that it would sleep, the next thing happens; after the last, Ctrl-C."""
    store = tmp_path / "store.db"

    def grow(commands, sql=None):
        assert (
            boxreplay(
                "record", write_commands(tmp_path / "c.jsonl", commands), "--extend", "--store", store
            ).returncode
            == 0
        )
        if sql:
            tamper(store, sql)

    def run(*steps, words=()):
        waiting = list(steps)

        def sleep(_):
            if not waiting:
                raise KeyboardInterrupt
            grow(*waiting.pop(0))

        grow(MORNING)
        monkeypatch.setattr(following, "time", type("Clock", (), {"sleep": sleep, "monotonic": lambda: 0.0}))
        monkeypatch.setattr(following.Tail, "_reread", lambda _: None)
        return boxreplay("audit", "--follow", "--store", store, *words)

    return run


def test_a_clean_run_says_how_far_it_came(follow):
    done = follow([TRADED], [TWO_DAYS])
    assert (done.returncode, done.stdout) == (130, "")
    assert done.stderr.splitlines()[:4] == [
        f"2013-04-15: no findings in {len(MORNING)} commands so far; following",
        f"2013-04-15: no findings in {len(TRADED) + 1} commands",
        "2013-04-16: no findings in 7 commands so far; following",
        "2013-04-16: no findings in 7 commands so far",
    ]


def test_a_finding_is_printed_once_as_it_comes(follow):
    wrong = (
        f"UPDATE records SET events = replace(events, '\"price\":210', '\"price\":215') WHERE seq = {len(TRADED)}"
    )
    (line,) = follow([TRADED, wrong], words=["--json"]).stdout.splitlines()
    finding = json.loads(line)
    assert (finding["date"], finding["seq"], finding["check"]) == ("2013-04-15", len(TRADED), "limits")


def test_what_the_next_day_inherits_is_checked(follow):
    wrong = "UPDATE records SET events = replace(events, '\"leaves\":3', '\"leaves\":4') WHERE day = '2013-04-16'"
    assert follow([TWO_DAYS, wrong]).stdout.startswith("2013-04-16 seq 1, rule A7 (carry_over): The order BD1:a")


def test_rows_that_change_after_they_were_read_end_it(follow):
    done = follow([TRADED, f"UPDATE records SET hash = 'ab' WHERE seq = {len(MORNING)}"])
    assert (done.returncode, f"has changed at seq {len(MORNING)}" in done.stderr) == (1, True)


@pytest.mark.parametrize("words", [["--all"], ["--jobs", 2], ["--format", "csv"], ["c.jsonl", "e.jsonl"]])
def test_what_cannot_be_followed_is_refused(follow, words):
    done = follow(words=words)
    assert (done.returncode, "--follow" in done.stderr) == (2, True)
