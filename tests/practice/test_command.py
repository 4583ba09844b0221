"""What `serve --scenario` reads and refuses, `practice`, and `examples`."""

import json

import pytest

from events.vocabulary import commands as c
from exchange.api import BoxreplayError, InputError, open_store, practice, read_commands
from exchange.cli.scenario import load
from tests.support.cli import ROOT, boxreplay
from tests.support.days import CONNECT, day
from tests.support.stores import edit, recorded

EXAMPLE = ROOT / "examples/practice.jsonl"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("BOXREPLAY_STORE", raising=False)


def test_a_scenario_is_the_same_from_a_file_a_spreadsheet_a_store_a_date_and_a_bundle(tmp_path):
    import pandas

    given = list(read_commands(EXAMPLE))
    rows = pandas.DataFrame(
        map(json.loads, EXAMPLE.read_text().replace('["XYZ"]', '"XYZ"').splitlines()), dtype=object
    )
    rows.to_excel("day.xlsx", index=False)
    recorded(tmp_path / "boxreplay.db", given)
    boxreplay("export", "2013-04-15", "-o", "day.zip")
    for source in (str(EXAMPLE), "day.xlsx", "boxreplay.db", "2013-04-15", "day.zip"):
        assert load(source, None, None, None).commands == given, source


def test_a_later_day_brings_what_it_inherited_and_the_simulated_market_opens_at_once(tmp_path):
    carried = f"new_order 1 bd1 g sell 5 2.10 duration=gtc\nclose_market 2\nstart_day 0 2013-04-16\n{CONNECT}"
    later = load("2013-04-16", str(recorded(tmp_path / "s.db", day(carried))), None, None).commands
    assert [each.order_id for each in later if isinstance(each, c.NewOrder)] == ["g"]
    simulated = load("simulated", None, None, None).commands
    assert {each.at for each in simulated[:200] if isinstance(each, c.StartDay | c.OpenClass)} == {34_200 * 10**9}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--scenario none.jsonl", "none.jsonl is not a file that exists"),
        ("--scenario late.jsonl", "late.jsonl, line 1, field type: the first command must be start_day"),
        ("--scenario twice.jsonl", "twice.jsonl, line 14, field date"),
        ("--scenario 2013-04-16 --scenario-store held.db", "does not hold 2013-04-16"),
        ("--scenario 2013-04-15 --store held.db", "the one that has 2013-04-15 with --scenario-store"),
        ("--scenario day.jsonl --scenario-store held.db", "is for a --scenario that is a date"),
        ("--demo --scenario-store held.db", "give both"),
        ("--scenario cut.db", "damaged"),
        ("--scenario day.jsonl --store held.db", "a scenario is played into a new store"),
        ("--scenario day.jsonl --client MM1", "a firm of that name already"),
        ("--scenario day.jsonl --client ofp", "a connection called ofp already"),
        ("--scenario day.jsonl --client A --client A-COPY", "a connection called A-COPY already"),
        ("--scenario day.jsonl --client a:b", "--client: expected a name"),
        ("--scenario day.jsonl --clock 0x", "--clock: expected real, held"),
        ("--scenario day.jsonl --standby", "takes no --standby"),
        ("--scenario day.jsonl --demo", "give either"),
        ("--scenario day.jsonl --config series.toml", "take series out of the configuration"),
        ("--demo --client ME", "give both"),
        ("--config series.toml --clock held", "needs a simulated clock"),
    ],
)
def test_what_cannot_be_played_is_named(tmp_path, arguments, cause):
    text = EXAMPLE.read_text()
    for name, content in {"day": text, "late": text.partition("\n")[2], "twice": text * 2}.items():
        (tmp_path / f"{name}.jsonl").write_text(content)
    (tmp_path / "series.toml").write_text('series = [{ series = "XYZ130518C00050000" }]')
    for name in {"held.db", "cut.db"}.intersection(arguments.split()):
        recorded(tmp_path / name, list(read_commands(EXAMPLE)))
    if "cut.db" in arguments:
        edit("cut.db", "DELETE FROM records WHERE seq = 5")
    done = boxreplay("serve", *arguments.split(), "--fix-port=0", "--http-port=0", "--viewer-port=0")
    assert done.returncode == 2 and cause in done.stderr, done.stderr
    assert not (tmp_path / "boxreplay-live.db").exists()


def test_practice_takes_commands_raises_what_the_exchange_refuses_and_keeps_a_named_store():
    with practice(day("quote 5 mm1 9 2.00 2.10 9"), "ME", store="kept.db") as exchange:
        assert exchange.operate("halt_class", underlying="XYZ")[0]["phase"] == "halted"
        end = exchange.advance("10:01")
        with pytest.raises(InputError, match="only moves forward"):
            exchange.advance("10:00")
    with open_store("kept.db") as store:
        assert store.hash_at(end.day, end.seq).decode() == end.chain_hash
    with pytest.raises(BoxreplayError, match="has stopped"):
        exchange.advance()
    with pytest.raises(BoxreplayError, match=r"code 2\n.*none\.csv is not a file"), practice("none.csv"):
        pass


def test_the_examples_are_written_out_but_never_over_a_changed_one(tmp_path):
    assert [boxreplay("examples").returncode for _ in range(2)] == [0, 0]
    assert (tmp_path / "examples/practice.jsonl").read_bytes() == EXAMPLE.read_bytes()
    (tmp_path / "examples/serve.toml").write_text("mine")
    assert "has its own serve.toml" in boxreplay("examples").stderr
    assert (tmp_path / "examples/serve.toml").read_text() == "mine"
