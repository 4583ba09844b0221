"""`record`: what it does with a day that is new, held, different, longer, interrupted or malformed."""

import json
import pickle

import pytest

from events.errors import BoxreplayError, InputError
from events.record.store import open_store
from events.vocabulary.commands import AdvanceTime
from exchange.evidence.verifying.days import verify
from exchange.recording import files
from tests.record.support import (
    DAYS,
    FIRST_DAY,
    HISTORY,
    MONDAY,
    TUESDAY,
    WEDNESDAY,
    as_file,
    dump,
    later_day,
    recorded,
    refused,
    succeed,
    unguarded,
    verified,
)
from tests.support.days import commands


def outcomes(location, history, *options):
    printed = succeed("record", "--json", "--store", location, *options, stdin=as_file(history))
    return [(day["date"], day["outcome"]) for day in json.loads(printed)["days"]]


def refusal(location, history, *options):
    before = dump(location)
    message = refused("record", "--store", location, *options, stdin=as_file(history))
    assert dump(location) == before
    return message


def test_days_recorded_one_by_one_or_again_give_the_same_store(location, originals):
    assert outcomes(location, FIRST_DAY) == [(MONDAY, "recorded")]
    assert outcomes(location, later_day(TUESDAY)) == [(TUESDAY, "recorded")]
    assert outcomes(location, HISTORY) == [(MONDAY, "unchanged"), (TUESDAY, "unchanged"), (WEDNESDAY, "recorded")]
    assert dump(location) == dump(originals / "unsealed.db")


def test_a_day_that_is_held_or_out_of_order_is_refused(unsealed):
    changed = later_day(TUESDAY)
    changed[3:4] = commands("new_order 1 ofp low buy 2 2.00")
    assert f"already holds {TUESDAY}, and this one differs from it at seq 4" in refusal(unsealed, changed)
    assert "differs from it at seq 8" in refusal(unsealed, later_day(TUESDAY)[:-1])
    assert "days go in date order" in refusal(unsealed, later_day("2013-04-12"))
    longer = later_day(TUESDAY) + commands("advance_time 20")
    assert f"{WEDNESDAY} is chained to its end" in refusal(unsealed, longer, "--extend")


def test_an_open_day_is_extended_only_when_asked(location, originals):
    recorded(location, FIRST_DAY[:-2])
    assert "still lacks its close_market" in refusal(location, later_day(TUESDAY))
    assert "--extend appends the rest" in refusal(location, HISTORY)
    assert outcomes(location, HISTORY, "--extend")[0] == (MONDAY, "extended")
    assert dump(location) == dump(originals / "unsealed.db")


def test_rows_commit_in_groups_and_an_interrupted_day_is_finished(location, originals, key, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "GROUP_ROWS", 6)
    heads = []

    def look_and_interrupt(seq, last):
        with open_store(location) as other:
            heads.append((other.head(MONDAY).seq, len(list(other.rows(MONDAY)))))
        if seq == 12:
            raise KeyboardInterrupt

    with open_store(location, "create") as store, pytest.raises(KeyboardInterrupt):
        list(files.record_numbered(store, enumerate(HISTORY), None, on_commit=look_and_interrupt))
    assert heads == [(6, 6), (12, 12)]
    assert verified("--store", location)[MONDAY]["warnings"] == [
        f"only 12 of {len(FIRST_DAY)} commands are committed; record the file again"
    ]
    assert "interrupted" in succeed("days", "--store", location)
    assert "interrupted" in refusal(location, later_day(TUESDAY))
    assert "interrupted" in refused("seal", "--key", key, "--store", location)
    assert "interrupted" in refused("export", "-o", tmp_path / "day.zip", "--store", location)
    assert outcomes(location, HISTORY) == list(zip(DAYS, ["finished", "recorded", "recorded"], strict=True))
    assert dump(location) == dump(originals / "unsealed.db")


def test_a_malformed_line_leaves_nothing_of_its_day(location, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "GROUP_ROWS", 2)
    good = FIRST_DAY + later_day(TUESDAY)
    file = tmp_path / "days.jsonl"
    file.write_bytes(as_file(good) + b'{"type": "advance_time", "at": "noon"}\n')
    assert f"{file}, line {len(good) + 1}, field at" in refused("record", file, "--store", location)
    assert dump(location) == dump(recorded(tmp_path / "monday.db", FIRST_DAY))


def test_what_is_not_a_command_file_leaves_no_store(tmp_path):
    notes, folder = tmp_path / "notes.txt", tmp_path / "stores"
    notes.write_text("Monday's orders are attached\n")
    folder.mkdir()
    for source in ([notes], [tmp_path], [tmp_path / "absent"], ["-"], [notes, "--encoding", "none"]):
        refused("record", *source, "--store", folder / "new.db")
    assert list(folder.iterdir()) == []


def test_commands_from_another_process_make_days_that_verify(tmp_path, originals):
    store = recorded(tmp_path / "store", pickle.loads(pickle.dumps(HISTORY)))
    days, expected = (verified("--store", each).values() for each in (store, originals / "unsealed.db"))
    assert [(day["ok"], day["state_hash"]) for day in days] == [(True, day["state_hash"]) for day in expected]


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"type": "advance_time", "at": "17:00"}, "not dict"),
        (AdvanceTime(at="17:00"), "field at: expected a whole number"),
    ],
)
def test_the_api_names_the_item_that_is_not_a_command(tmp_path, wrong, cause):
    with pytest.raises(InputError, match=cause) as raised:
        recorded(tmp_path / "store", [*FIRST_DAY, wrong])
    assert raised.value.line == len(FIRST_DAY) + 1
    assert dump(tmp_path / "store")["records"] == []


def test_the_api_takes_one_day_by_itself_and_refuses_what_would_check_less(originals):
    with open_store(originals / "unsealed.db") as store:
        assert [day.date for day in verify(store, TUESDAY).days] == [TUESDAY]
        with pytest.raises(BoxreplayError, match="list of public keys is empty"):
            verify(store, public_key=[])
    with pytest.raises(BoxreplayError, match="not 'r'"):
        open_store(originals / "unsealed.db", "r")


def test_a_missing_store_is_told_of_its_neighbours(tmp_path):
    store = recorded(tmp_path / "live.db", FIRST_DAY)
    assert f"such as {store}" in refused("verify", "--store", tmp_path / "other.db")


@pytest.mark.parametrize(
    "damage",
    ["UPDATE records SET events = '[]' WHERE seq = 5", "UPDATE heads SET hash = 'x'", "DELETE FROM heads"],
)
def test_no_day_is_chained_onto_a_damaged_one(sealed_file, damage):
    with unguarded(sealed_file) as sql:
        sql(damage)
    assert "Run `verify`" in refusal(sealed_file, later_day("2013-04-18"))
