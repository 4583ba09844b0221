"""The simulated market."""

import gzip
from collections import Counter
from hashlib import sha256
from statistics import correlation
from typing import get_args

import pytest

from events.errors import InputError
from events.vocabulary.commands import COMMAND_TYPES
from events.vocabulary.events import EVENT_TYPES, Bbo, Rejected, Trade, TradeOrigin
from events.vocabulary.text import type_name
from exchange.api import State, open_store, reduce
from exchange.simulation.day import simulate
from tests.support.cli import boxreplay

OVERNIGHT = {"order_carried", "series_expired"}
FURTHER_EVENTS = {
    "block_started", "block_ended", "complex_trade", "protection_set", "quotes_pulled", "trade_busted",
    "trade_adjusted",
}  # fmt: skip


def test_a_day_has_every_mechanism_of_the_first_revision_and_few_rejections():
    commands = list(simulate(7, 10_000))
    state, events = reduce(State(revision=1), commands)
    kinds = Counter(map(type_name, events))

    assert set(EVENT_TYPES) - set(kinds) == OVERNIGHT | FURTHER_EVENTS
    assert {e.origin for e in events if isinstance(e, Trade)} == {"book", "opening", "exposure", "pip", "gdo"}
    assert {e.state for e in events if type_name(e) == "luld_changed"} == {"limit", "straddle", "paused", "normal"}
    assert 0 < kinds["rejected"] < 0.02 * len(commands)
    assert state.closed


def test_a_day_with_all_mechanisms_has_every_command_event_and_origin_and_few_rejections():
    commands = list(simulate(7, 6000, all_mechanisms=True))
    events = reduce(State(), commands)[1]
    kinds = Counter(map(type_name, events))

    def values(kind, field):
        return {getattr(event, field) for event in events if type_name(event) == kind}

    assert str(commands[0].date) == "2013-05-06"
    # Its one halt is a pause, and a GDO is seldom updated.
    assert set(COMMAND_TYPES) - set(map(type_name, commands)) <= {"halt_class", "update_gdo"}
    assert set(EVENT_TYPES) - set(kinds) <= {*OVERNIGHT, "gdo_updated"}
    assert values("trade", "origin") == set(get_args(TradeOrigin))
    assert values("block_started", "mechanism") == {"facilitation", "solicitation"}
    assert values("complex_trade", "rule") == {"C4", "C5", "C7"}
    assert values("series_listed", "multiplier") == {10, 100}
    assert any(values("pip_started", "surrender_qty"))
    assert any(series.startswith("XYZ7") for series in values("trade", "series"))
    assert kinds["rejected"] < 0.01 * len(commands)


@pytest.mark.parametrize(("commands", "days", "series"), [(30, 2, 8), (90, 30, 1), (1100, 2, 1), (1500, 2, 250)])
def test_the_further_flags_keep_each_day_to_its_commands(commands, days, series):
    for seed in range(3):
        labels = [] if commands > 1000 else None
        given = list(simulate(seed, commands, days, series, all_mechanisms=True, plant=labels))
        assert len(given) == commands * days
        assert [type_name(each) for each in given[::commands]] == ["start_day"] * days
        assert reduce(State(), given)[0].seq == commands
        assert labels is None or len(labels) == 16 * days


def test_a_call_and_its_put_follow_one_underlying_in_opposite_directions():
    middles, pairs = {}, []
    for event in reduce(State(), simulate(1, 10_000))[1]:
        if isinstance(event, Bbo) and event.bid and event.ask:
            middles[event.series] = event.bid + event.ask
            pairs.append((middles.get("XYZ130518C00050000"), middles.get("XYZ130518P00050000")))
    assert correlation(*zip(*filter(all, pairs), strict=True)) < -0.7


@pytest.mark.parametrize(("commands", "days", "series"), [(28, 3, 8), (60, 40, 1), (700, 3, 5), (3000, 2, 450)])
def test_each_day_has_exactly_its_commands_and_lets_the_next_begin(commands, days, series):
    for seed in range(3):
        given = list(simulate(seed, commands, days, series))
        events = reduce(State(), given)[1]
        assert len(given) == commands * days
        assert [type_name(each) for each in given[::commands]] == ["start_day"] * days
        assert not [event for event in events if isinstance(event, Rejected) and event.command == "start_day"]
        assert sum(type_name(each) == "list_series" for each in given[:commands]) == series


def test_a_seed_gives_the_same_bytes_everywhere():
    """A golden value: it pins the file, on every platform and Python that runs this test."""
    first, other = (boxreplay("simulate", "--seed", seed, "--commands", 2000).stdout for seed in (1, -1))
    assert sha256(first.encode()).hexdigest() == "ba9ca1db575b562c16cd7e88c11982b77e422239d708083cefa34b76d64b807b"
    assert other != first


def test_too_few_commands_for_the_series_is_a_clear_error():
    done = boxreplay("simulate", "--commands", 100, "--series", 500)
    assert (done.returncode, done.stdout) == (2, "")
    assert "500 series needs at least" in done.stderr


@pytest.mark.parametrize("arguments", [{"commands": 1e4}, {"days": 0}, {"seed": "1"}, {"plant": True}])
def test_a_programs_mistake_is_refused_at_the_call(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        simulate(**arguments)


def test_a_file_has_the_bytes_that_are_printed_and_its_labels_beside_it(tmp_path):
    options = ("simulate", "--plant", "--commands", 1200)
    printed = boxreplay(*options, "--labels", tmp_path / "named.json").stdout
    assert boxreplay(*options, "-o", tmp_path / "day.jsonl.gz").returncode == 0
    assert gzip.decompress((tmp_path / "day.jsonl.gz").read_bytes()).decode() == printed
    assert (tmp_path / "day.labels.json").read_bytes() == (tmp_path / "named.json").read_bytes()


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ("-o k", "which is a key"),
        ("-o day.csv", "its name says .csv"),
        ("--plant --labels k.pub", "which is a key"),
        ("--plant", "give -o FILE"),
        ("--labels day.json", "give both"),
        ("--plant -o day --labels day", "the same file"),
        ("--plant --commands 500 -o day.jsonl", "planted episodes needs at least"),
    ],
)
def test_nothing_is_overwritten_or_half_written(tmp_path, monkeypatch, arguments, says):
    monkeypatch.chdir(tmp_path)
    boxreplay("keygen", "k")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    done = boxreplay("simulate", *arguments.split())
    assert (done.returncode, done.stdout, says in done.stderr) == (2, "", True), done.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_demo_takes_a_revision_and_keeps_that_of_a_day_that_it_holds(tmp_path, monkeypatch):
    """docs/guides/developer.md pins the hashes of the whole demo."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("exchange.cli.demo.COMMANDS", 600)
    for store, options, revision in (("a", (), 1), ("b", ("--revision", 2), 2), ("b", (), 2)):
        assert boxreplay("demo", "--store", store, *options).returncode == 0
        with open_store(store) as opened:
            assert opened.header("2013-04-15").engine_revision == revision
    for options, says in (("--week --store a", "--store week.db"), ("--week --revision 1", "revision 1 lacks")):
        done = boxreplay("demo", *options.split())
        assert (done.returncode, says in done.stderr) == (2, True)
