import json
import runpy
import tempfile

import pytest

from events.errors import BoxreplayError
from events.record.store import open_store
from events.record.writer import open_writer
from events.vocabulary.commands import ImprovementOrder
from events.vocabulary.events import Trade
from events.vocabulary.text import to_dict, type_name
from exchange.core import reducer
from exchange.core.auctions import pip_end
from exchange.core.state import State
from exchange.debugging.standalone import standalone_forms
from exchange.recording.sequencer import Sequencer
from exchange.replay.seeking import opening_state
from exchange.simulation.day import simulate
from tests.debugging.recorded import FACILITATION, LEGS, PIP, SPREAD, file_of, further, two_days
from tests.support.cli import boxreplay
from tests.support.days import CALL, CONNECT, HIGH, command, day, parse_line
from tests.support.dense import dense_days
from tests.support.stores import recorded


@pytest.fixture
def pip(tmp_path):
    return file_of(tmp_path / "pip.jsonl", day(PIP))


def shrink(*arguments, **more):
    result = boxreplay("shrink", *arguments, **more)
    assert result.returncode == 0, result.stderr
    return [parse_line(line) for line in result.stdout.splitlines()]


def shows(commands, **fields):
    try:
        events = reducer.reduce(State(), commands)[1]
    except BoxreplayError:
        return False
    return any(fields.items() <= to_dict(event).items() for event in events)


def assert_minimal(commands, **fields):
    assert shows(commands, **fields)
    assert not any(shows(commands[:gone] + commands[gone + 1 :], **fields) for gone in range(len(commands)))


def test_a_late_pip_trade_in_a_simulated_day(tmp_path):
    given = list(simulate(1, 5000))
    trade = [each for each in reducer.reduce(State(), given)[1] if isinstance(each, Trade) and each.rule == "P5"][
        -1
    ]
    left = shrink("--store", recorded(tmp_path / "s.db", given), "--event", f"trade trade_id={trade.trade_id}")
    assert len(left) <= 15
    assert_minimal(left, **{name: to_dict(trade)[name] for name in ("type", "at", "price", "qty", "buy", "sell")})


@pytest.mark.parametrize(
    "arguments",
    [
        ["--event", "trade origin=pip qty=12 price=2.030"],
        ["--event", "trade,qty=12,price=2.03"],
        ["--event", "trade qty=12", "-o", "-"],
        ["--event", "trade", "--where", "qty=12", "--where", "sell=p1"],
        ["--event", "trade", "qty=12", "series=XYZ   130518C00050000"],
        ["--event", '{"type": "trade", "qty": 12, "price": "2.03", "seq": 25}'],
    ],
)
def test_ways_to_name_an_event(pip, arguments):
    assert_minimal(shrink(pip, *arguments), type="trade", qty=12, price="2.03")


def test_from_standard_input_to_a_file_that_run_reads(pip, tmp_path):
    assert shrink("-", "--event", "pip_ended", "-o", tmp_path / "out.jsonl", stdin=pip.read_bytes()) == []
    kinds = "start_day list_series set_participant connect open_class start_pip advance_time"
    assert [
        json.loads(line)["type"] for line in (tmp_path / "out.jsonl").read_text().splitlines()
    ] == kinds.split()
    assert '"pip_ended"' in boxreplay("run", tmp_path / "out.jsonl").stdout


@pytest.mark.parametrize("source", ["day", "file"])
def test_what_a_day_inherits_becomes_set_up(tmp_path, source):
    given = [file_of(tmp_path / "f", two_days())]
    if source == "day":
        given = ["2013-04-17", "--store", recorded(tmp_path / "s.db", two_days())]
    # BD1:g1 had traded 4 the day before, so its new total of 7 leaves 3.
    left = shrink(*given, "--event", "trade buy=BD1:g1 qty=3")
    assert [str(each.date) for each in left if type_name(each) == "start_day"] == ["2013-04-17"]
    assert_minimal(left, type="trade", buy="BD1:g1", qty=3)
    assert_minimal(
        shrink(*given, "--event", "order_cancelled reason=expired"), order="BD1:brief", reason="expired"
    )


@pytest.mark.parametrize("seed", range(3))
def test_either_standalone_form_trades_as_the_day_did(tmp_path, seed):
    def outcome(events):
        kept = ("trade", "rejected", "order_exposed")
        return [to_dict(each) | {"seq": 0} for each in events if type_name(each) in kept]

    with open_store(recorded(tmp_path / "s.db", dense_days(seed, 300, days=2))) as store:
        date = store.days()[1]
        entries, opening = list(store.entries(date)), opening_state(store.header(date))
    forms = list(standalone_forms(opening, [each for _, each, _ in entries]))
    assert len(forms) == 2
    for form in forms:
        assert outcome(reducer.reduce(State(), form)[1]) == outcome(
            each for *_, events in entries for each in events
        )


def test_an_audit_finding(pip, monkeypatch):
    assert "the audit finds nothing" in boxreplay("shrink", pip, "--finding").stderr
    allocate = pip_end.allocate
    monkeypatch.setattr(pip_end, "allocate", lambda qty, one, rest, share, rank: allocate(qty, one, rest, 0, rank))
    left = shrink(pip, "--finding")
    assert len(left) < 15
    assert "improvement_order" in map(type_name, left)
    assert shrink("--finding", "p6", pip) == shrink(pip, "--finding", "P6")
    assert "the audit finds only" in boxreplay("shrink", pip, "--finding", "L2").stderr


@pytest.fixture
def faulty(monkeypatch):
    """A reducer with two bugs: one for a customer's Improvement Order, and one that a careless cut would reach."""
    handle = reducer.HANDLERS[ImprovementOrder]

    def broken(state, given):
        if given.series not in state.series:
            raise KeyError(given.series)
        touched = handle(state, given)
        return 1 // 0 if given.account == "customer" else touched

    monkeypatch.setitem(reducer.HANDLERS, ImprovementOrder, broken)


def test_a_reducer_error_stays_the_same_error(pip, faulty):
    left = shrink(pip, "--error")
    assert len(left) == 9
    with pytest.raises(ZeroDivisionError):
        reducer.reduce(State(), left)
    assert "line 22: the reducer failed" in boxreplay("shrink", pip, "--event", "trade").stderr


def written_test(path):
    return runpy.run_path(str(path))["test_each_command_gives_its_events"]


def test_the_test_of_an_error_fails_until_the_reducer_is_mended(pip, faulty, tmp_path, monkeypatch):
    shrink(pip, "--error", "--test", tmp_path / "test_it.py")
    with pytest.raises(ZeroDivisionError):
        written_test(tmp_path / "test_it.py")()
    monkeypatch.undo()
    written_test(tmp_path / "test_it.py")()


def test_the_written_test_holds_the_exchange_to_the_events_in_it(tmp_path):
    given = day("""new_order 1 bd1 '""\"\\ sell 5 2.10\nnew_order 2 ofp b buy 5 2.10""")
    source, test = file_of(tmp_path / "day.jsonl", given), tmp_path / "test_it.py"
    shrink(source, "--event", "trade", "--test", test)
    written_test(test)()
    test.write_text(test.read_text().replace("'origin': 'book'", "'origin': 'pip'"))
    with pytest.raises(AssertionError):
        written_test(test)()
    assert "must end in .py" in boxreplay("shrink", source, "--event", "trade", "--test", "x.csv").stderr


def test_an_error_whose_command_was_set_aside(tmp_path, faulty):
    path = recorded(tmp_path / "s.db", day(PIP)[:21])
    with open_store(path, "write") as store, open_writer(store) as writer, pytest.raises(BoxreplayError):
        Sequencer(writer).submit(command("improvement_order 2.03 bd2 i3 5 2.03 account=customer"))
    assert shrink("--store", path, "--error")[-1].order_id == "i3"


def test_a_check_with_a_hostile_temporary_folder(pip, tmp_path, monkeypatch):
    folder = tmp_path / "a b;$(touch injected)'"
    folder.mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    left = shrink(pip, "--check", 'grep -q i3 "{}" && cat {} | grep -q i5')
    assert [getattr(each, "order_id", type_name(each)) for each in left] == ["start_day", "i3", "i5"]
    assert not (tmp_path / "injected").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "say what the file must still show"),
        (["--event", "trade qty=99"], "no event matches `trade qty=99`"),
        (["--event", "trad"], "did you mean trade?"),
        (["--event", "trade qyt=1"], "did you mean qty?"),
        (["--event", "trade price=2.001"], "price: "),
        (["--event", "trade origin=moon"], "origin: "),
        (["--event", "trade qty=1", "--where", "qty=2"], "qty is given twice"),
        (["--error", "--where", "qty=1"], "needs exactly one --event"),
        (["--error"], "the reducer raises no error"),
        (["--check", "echo broken >&2; exit 3"], "exited 3, not 0 (broken)"),
        (["--check", "sleep 60 | cat", "--timeout", "0.1"], "ran past the --timeout"),
        (["--event", "trade", "-o", "no/such/folder"], "there is no folder"),
    ],
)
def test_nothing_to_shrink(pip, arguments, message):
    result = boxreplay("shrink", pip, *arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr


def test_it_does_not_write_over_its_input(pip):
    before = pip.read_bytes()
    assert boxreplay("shrink", pip, "--event", "trade", "-o", pip).returncode == 2
    assert pip.read_bytes() == before


@pytest.mark.parametrize("name", ["other.db", "case.csv", "case.xlsx"])
def test_it_writes_over_no_store_and_under_no_other_formats_name(pip, tmp_path, name):
    before = recorded(tmp_path / "other.db", day("")).read_bytes()
    assert boxreplay("shrink", pip, "--event", "trade", "-o", tmp_path / name).returncode == 2
    assert (tmp_path / "other.db").read_bytes() == before
    assert not list(tmp_path.glob("case*"))


def test_a_correction_stays_with_its_trade_as_earlier_trades_go(tmp_path):
    trades = "".join(
        f"new_order 1 bd1 b{n} buy {n} 2.00; new_order 1 ofp s{n} sell {n} 2.00;" for n in range(1, 6)
    )
    store = recorded(tmp_path / "s.db", further(trades + "adjust_trade 2 2 2.01; bust_trade 3 4"))
    left = shrink("--store", store, "--event", "trade_busted trade_id=4")
    assert [each.order_id for each in left if type_name(each) == "new_order"] == ["b4", "s4"]
    assert_minimal(left, type="trade_busted", trade_id=1)


@pytest.mark.parametrize(
    ("event", "fields"),
    [
        ("block_ended outcome=facilitated", {"outcome": "facilitated"}),
        (f"complex_trade 'strategy={HIGH}:1 {CALL}:-1'", {"strategy": SPREAD}),
    ],
)
def test_the_further_mechanisms(tmp_path, event, fields):
    given = further(LEGS + "complex_order 0 bd1 k buy 2 1.10 CALL:1,HIGH:-1\n" + FACILITATION)
    assert_minimal(shrink(file_of(tmp_path / "f.jsonl", given), "--event", event), **fields)


def test_an_inherited_multiplier_and_account_are_set_up_too(tmp_path):
    # 5 contracts at 1.00 are worth 50.00 at 10 shares each, and would be worth 500.00 at 100.
    given = further(f"""
        list_series 0 {HIGH} multiplier=10; new_order 1 bd1 g buy 5 1.00 series=HIGH duration=gtc firm_account=A1
        close_market 2; start_day 0 2013-05-07; {CONNECT} open_class 0 XYZ
        set_protection 1 mm1 XYZ 9 max_trades=1; quote 2 mm1 0 - 1.00 5 series=HIGH
    """)
    left = shrink("2013-05-07", "--store", recorded(tmp_path / "s.db", given), "--event", "quotes_pulled value=50")
    assert_minimal(left, type="quotes_pulled", value="50.00")
    assert [each.firm_account for each in left if type_name(each) == "new_order"] == ["A1"]


def test_a_day_is_shrunk_under_its_own_revision(tmp_path):
    store = recorded(tmp_path / "s.db", day("list_series 5 XYZ130316C00050000"), revision=1)
    result = boxreplay("shrink", "--store", store, "--event", "series_listed series=XYZ130316C00050000")
    assert (result.returncode, len(result.stdout.splitlines())) == (0, 2)
    assert "give --revision 1 to run" in result.stderr
