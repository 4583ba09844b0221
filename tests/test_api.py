"""Driving the exchange from Python: the door for commands, `Exchange`, `rerun`, and a clash of package names."""

import copy
import os
import runpy
import subprocess
import sys
from decimal import Decimal

import numpy
import pytest
from msgspec.structs import replace

from events.input.door import admitted
from events.input.words import suits_id
from events.vocabulary import commands as c
from events.vocabulary import events as e
from events.vocabulary.parameters import RuleOverrides
from events.vocabulary.stored import encode
from exchange.api import (
    Exchange,
    InputError,
    State,
    describe_state,
    open_store,
    read_commands,
    record,
    reduce,
    rerun,
    simulate,
    state_at,
    state_hash,
    verify,
)
from exchange.driving import rerunning
from tests.support.cli import ROOT, boxreplay
from tests.support.days import CALL, PUT, command, commands, day
from tests.support.dense_mechanisms import mechanism_days

BID = command("new_order 1 ofp a buy 5 2.00")


def after(script, **options):
    return Exchange(reduce(State(), day(script, **options))[0])


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("qty", 2.5),
        ("price", 5.0),
        ("price", numpy.float64(5)),
        ("price", numpy.float32(5)),
        ("price", Decimal("2.00")),
        ("price", "2.00"),
        ("qty", True),
        ("at", 3.7e13),
        ("side", "BUY"),
        ("side", 1),
        ("qty", None),
        ("qty", 10**12 + 1),
        ("qty", numpy.uint64(2**63)),
        ("price", -(10**9)),
        ("at", 86_400 * 10**9),
        ("at", -1),
        ("order_id", ""),
        ("order_id", "a" * 65),
        ("order_id", "a\u200b"),
        ("connection", "two words"),
        ("series", "XYZ"),
    ],
)
def test_a_value_of_the_wrong_kind_is_refused_at_the_door_and_changes_nothing(field, value):
    exchange, wrong = after(""), replace(BID, **{field: value})
    before = state_hash(exchange.state)
    for send in (exchange.submit, lambda each: reduce(exchange.state, [each])):
        with pytest.raises(InputError) as refusal:
            send(wrong)
        assert refusal.value.field == field
    assert state_hash(exchange.state) == before


def test_a_data_frames_integers_and_a_numbered_order_pass():
    (accepted, *_) = after("").submit(replace(BID, qty=numpy.int64(5), order_id=7, series=numpy.str_(CALL)))
    assert (accepted.order, accepted.qty, type(accepted.qty)) == ("OFP:7", 5, int)


def test_a_command_is_taken_as_a_file_would_give_it():
    padded = replace(BID, series="xyz   130518C00050000", duration="".join(["d", "ay"]))
    assert encode(admitted(padded)) == encode(admitted(BID)) == encode(BID)
    assert admitted(BID) is BID
    with pytest.raises(InputError, match=r"rules\.pip_share_percent: expected 0 to 100"):
        admitted(replace(day("")[0], rules=RuleOverrides(pip_share_percent=101)))


def test_every_printable_character_suits_an_id():
    assert suits_id("".join(filter(str.isprintable, map(chr, range(sys.maxunicode + 1)))))


def test_stores_are_taken_by_path_and_a_data_frames_integers_as_seqs(tmp_path):
    given, path = day("new_order 1 ofp a buy 5 2.00"), tmp_path / "new.db"
    assert [each.commands for each in record(path, given, revision=numpy.int64(2))] == [len(given)]
    assert verify(str(path)).ok
    assert state_hash(state_at(path, seq=numpy.int32(4))) == state_hash(reduce(State(), given[:4])[0])


@pytest.mark.parametrize(
    "call",
    [
        lambda: state_hash(None),
        lambda: describe_state("day.db"),
        lambda: reduce("day.db", []),
        lambda: Exchange().book(5),
        lambda: list(read_commands("day.csv", encoding=8)),
    ],
)
def test_both_builds_answer_a_wrong_type_alike(call):
    with pytest.raises(InputError):
        call()


def test_a_subclass_of_exchange_keeps_its_own_attributes_in_a_copy():
    class Counting(Exchange):
        def submit(self, command):
            self.count += 1
            return super().submit(command)

    first = Counting(after("").state)
    first.count = 0
    first.submit(BID)
    second = copy.copy(first)
    assert (second.count, second.order("OFP:a").qty) == (1, 5)


def test_a_mapping_is_no_command():
    with pytest.raises(InputError, match="parse_command"):
        Exchange().submit({"type": "start_day"})


def test_submit_gives_what_reduce_gives_and_a_given_state_is_left_alone():
    given = mechanism_days(1, 300)
    start = reduce(State(), given[:100])[0]
    before, exchange = state_hash(start), Exchange(start)
    events = [event for each in given[100:] for event in exchange.submit(each)]
    end, expected = reduce(start, given[100:])
    assert (events, state_hash(exchange.state), state_hash(start)) == (expected, state_hash(end), before)


def test_a_given_state_keeps_its_revision():
    with pytest.raises(InputError, match="revision 2"):
        Exchange(reduce(State(revision=1), day(""))[0]).submit(command("cancel_all 1 ofp"))


def test_the_views():
    exchange = after(
        """
        away_quote 0 50 1.90 2.05 50
        quote 0 mm1 10 2.00 2.10 10
        quote 0 mm1 10 1.50 1.70 10 series=PUT
        new_order 1 ofp a buy 5 2.00
        new_order 1 ofp b buy 5 1.95
        complex_order 1 ofp x buy 2 0.40 CALL:1,PUT:-1
        new_order 1 bd1 s sell 12 2.00
        """,
        start="2013-05-06",
    )
    book, spread = exchange.book("XYZ   130518C00050000"), f"{CALL}:1 {PUT}:-1"
    assert [(level.price, level.qty) for level in book.bids + book.asks] == [(200, 3), (195, 5), (210, 10)]
    assert book.bids[0].orders == (exchange.order("OFP:a"),) == exchange.book(CALL, 1).bids[-1].orders
    assert (exchange.order("OFP:a").leaves, exchange.order("BD1:s")) == (3, None)
    assert (exchange.nbbo(CALL).bid, exchange.nbbo(CALL).ask) == (200, 205)
    assert (exchange.nbbo(spread).bid, exchange.nbbo(spread).ask, exchange.book(spread).bids[0].qty) == (30, 55, 2)
    for name, cause in (
        (CALL[:-1] + "1", "did you mean"),
        (f"{PUT}:1 {CALL}:-1", spread),
        (f"{PUT}:1", "invalid_"),
    ):
        with pytest.raises(InputError, match=cause):
            exchange.book(name)


@pytest.fixture
def recorded(tmp_path):
    with open_store(tmp_path / "day.db", "create") as store:
        yield store


def test_a_rerun_in_which_nobody_joins_is_the_day_itself(recorded):
    given = mechanism_days(2, 300)
    record(recorded, given)
    again = rerun(recorded, lambda *_: None)
    fixed = [
        [replace(each, seq=0) for each in reduce(State(), run)[1] if isinstance(each, e.Trade | e.TradeBusted)]
        for run in (given, again)
    ]
    assert fixed[0] == fixed[1]
    assert e.TradeBusted in map(type, fixed[0])


def test_own_commands_wait_for_their_time_and_a_correction_follows_its_trade(recorded):
    script = "quote 0 mm1 9 2.00 2.10 9\nadvance_time 1\nnew_order 2 ofp a buy 1 2.10\nbust_trade 3 1"
    record(recorded, day(script))

    def join(exchange, sent, events):
        if isinstance(sent, c.Quote):
            return command("new_order 1.5 bd1 mine buy 1 2.10")
        return None

    tail = rerun(recorded, join)[-4:]
    assert tail == commands(
        "advance_time 1\nnew_order 1.5 bd1 mine buy 1 2.10\nnew_order 2 ofp a buy 1 2.10\nbust_trade 3 2"
    )


def test_a_correction_finds_a_trade_that_its_own_arrival_lets_happen(recorded):
    record(recorded, day("start_pip 1 ofp p buy 5 market g 2.09\nbust_trade 2 1"))
    assert isinstance(reduce(State(), rerun(recorded, lambda *_: None))[1][-1], e.TradeBusted)


def test_a_rerun_of_a_later_day_brings_what_that_day_inherited(recorded):
    carried = "new_order 1 bd1 g sell 5 2.10 duration=gtc\nclose_market 2\nstart_day 0 2013-04-16"
    record(recorded, day(f"{carried}\nconnect 0 ofp OFP\nopen_class 0 XYZ\nnew_order 1 ofp a buy 2 2.10"))
    events = reduce(State(), rerun(recorded, lambda *_: None, "2013-04-16"))[1]
    assert [(each.qty, each.sell) for each in events if isinstance(each, e.Trade)] == [(2, "BD1:g")]


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda sent: c.AdvanceTime(at=0), "is for 00:00:00"),
        (lambda sent: c.AdvanceTime(at=sent.at), "does it answer its own"),
        (lambda sent: command("start_day 9 2013-04-16"), "cannot send start_day"),
    ],
)
def test_a_function_that_breaks_the_rerun_is_told(recorded, monkeypatch, answer, cause):
    monkeypatch.setattr(rerunning, "MAX_OWN_IN_A_ROW", 50)
    record(recorded, day(""))
    with pytest.raises(InputError, match=cause):
        rerun(recorded, lambda exchange, sent, events: answer(sent))


def test_the_example_responder_makes_a_day_that_audits_and_differs(recorded, tmp_path, monkeypatch, capsys):
    record(recorded, simulate(1, 3000))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["pip_responder.py", "day.db", "what-if.db"])
    runpy.run_path(str(ROOT / "examples/pip_responder.py"), run_name="__main__")
    assert "traded 0 " not in capsys.readouterr().out
    assert boxreplay("audit", "--store", "what-if.db").returncode == 0
    compared = boxreplay("diff", "--store", "day.db", "--other-store", "what-if.db")
    assert (compared.returncode, "ME:r" in compared.stdout) == (1, True)


@pytest.mark.parametrize(
    ("own", "use"),
    [
        ("events/__init__.py", "import exchange.api"),
        ("events.py", "import projections.api"),
        ("exchange/__init__.py", "import replay"),
    ],
)
def test_a_package_of_the_same_name_is_pointed_out(tmp_path, own, use):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).touch()
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [sys.executable, "-c", use], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert f"{tmp_path / own} clashes with boxreplay's own" in done.stderr


def test_a_rerun_takes_a_stores_location_and_names_a_mapping_for_what_it_is(tmp_path):
    given = day("new_order 1 ofp a buy 5 2.00")
    with open_store(tmp_path / "day.db", "create") as store:
        record(store, given)
    assert rerun(tmp_path / "day.db", lambda *_: None) == list(given)
    with pytest.raises(InputError, match="not dict"):
        rerun(tmp_path / "day.db", lambda *_: {"type": "advance_time"})
    with pytest.raises(InputError, match="expected a State"):
        Exchange(tmp_path / "day.db")
