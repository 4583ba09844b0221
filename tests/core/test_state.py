"""The state's encoding, `reduce`, and commands out of sequence."""

import copy
import json
import pickle
from datetime import date
from hashlib import sha256

import pytest

from events.vocabulary.commands import StartDay
from exchange.api import InputError, State, reduce, state_hash
from exchange.core import book
from exchange.core.reducer import step
from exchange.core.snapshot import decode_state, encode_state
from tests.support.days import CALL, command, commands, day
from tests.support.dense import dense_days

TWO_BIDS = "new_order 1 ofp a buy 5 2.00\nnew_order 1 ofp b buy 5 2.00"


def after(script):
    return reduce(State(), day(script))[0]


def test_reduce_leaves_its_input_as_it_was():
    given = dense_days(3, commands=600)
    for cut in range(20, 600, 45):
        state = reduce(State(), given[:cut])[0]
        before = encode_state(state)
        first, second = reduce(state, given[cut:]), reduce(state, given[cut:])
        assert encode_state(state) == before != encode_state(first[0])
        assert first[1] == second[1] == reduce(State(), given)[1][-len(first[1]) :]


def test_swapping_two_orders_in_a_queue_changes_the_state_hash():
    state = after(TWO_BIDS)
    before = state_hash(state)
    queue = state.series[CALL].bids.best.queue
    queue["OFP:a"] = queue.pop("OFP:a")
    assert state_hash(state) != before


def test_equal_states_have_one_hash_however_they_were_reached():
    given = dense_days(3, commands=300)[:250]
    state = reduce(State(), given)[0]
    assert state_hash(pickle.loads(pickle.dumps(state))) == state_hash(state)
    assert state_hash(reduce(State(), pickle.loads(pickle.dumps(given)))[0]) == state_hash(state)


@pytest.mark.parametrize("few", [0, 1, 3])
def test_the_containers_of_a_large_book_give_the_same_day_as_those_of_a_small_one(few, monkeypatch):
    for seed in range(8):
        given = dense_days(seed, commands=600)
        for name in ("FEW", "LONG_QUEUE", "FEW_PRICES"):
            monkeypatch.setattr(book, name, len(given))
        small, expected = reduce(State(), given)
        monkeypatch.setattr(book, "FEW", few)
        monkeypatch.setattr(book, "LONG_QUEUE", few + 2)
        monkeypatch.setattr(book, "FEW_PRICES", few)
        large, events = reduce(State(), given)
        assert events == expected
        assert state_hash(large) == state_hash(small)


def test_a_top_that_became_empty_is_left_out_like_one_that_always_was():
    assert b"published" in encode_state(after("new_order 1 ofp a buy 5 2.00"))
    assert b"published" not in encode_state(after("new_order 1 ofp a buy 5 2.00\ncancel_order 2 ofp a"))


def test_a_timer_and_a_spent_id_are_part_of_the_state_hash():
    pip = "start_pip {} ofp p buy 5 market g 2.09\nadvance_time 1.05"
    spent = "new_order 1 ofp {} buy 5 market"
    assert state_hash(after(pip.format(1))) != state_hash(after(pip.format(1.01)))
    assert state_hash(after(spent.format("a"))) != state_hash(after(spent.format("b")))


def test_the_encoding_holds_the_used_ids_as_a_count_and_a_digest():
    facts = json.loads(encode_state(after(TWO_BIDS)))
    assert (facts["used_ids"], facts["used_ids_hash"]) == (2, sha256(b"OFP:a\nOFP:b\n").hexdigest())


def test_an_encoding_that_does_not_hang_together_is_refused():
    encoded = encode_state(after(TWO_BIDS))
    with pytest.raises(ValueError, match="used order ids"):
        decode_state(encoded, ["OFP:a"])
    with pytest.raises(ValueError, match="refers to 'NO'"):
        decode_state(encoded.replace(b'["ABC","open"', b'["NO","open"'), ["OFP:a", "OFP:b"])


def test_a_deep_copy_goes_on_like_the_original():
    state, sell = after(TWO_BIDS), command("new_order 2 bd1 s sell 7 2.00")
    twin = copy.deepcopy(state)
    assert (step(twin, sell), state_hash(twin)) == (step(state, sell), state_hash(state))


@pytest.mark.parametrize(
    ("script", "late", "message"),
    [
        ("advance_time 5", "advance_time 4", "10:00:04.000000000 is before 10:00:05.000000000$"),
        ("close_market 5", "start_day 0 2013-04-15", "does not come after the current day"),
        ("", "start_day 0 2013-04-12", "does not come after the current day"),
        ("advance_time 5\nstart_day 0 2013-04-16", "advance_time 1", "2013-04-15 has no close_market"),
    ],
)
def test_a_command_out_of_sequence_is_an_input_error_and_changes_nothing(script, late, message):
    state = after(script)
    before = state_hash(state)
    with pytest.raises(InputError, match=message):
        step(state, command(late))
    assert state_hash(state) == before


def test_a_day_begins_with_start_day_on_a_supported_date():
    with pytest.raises(InputError, match="first command must be start_day"):
        reduce(State(), commands("advance_time 1"))
    with pytest.raises(InputError, match="before 2010-04-12"):
        reduce(State(), [StartDay(at=0, date=date(2010, 4, 9))])
