"""A day keeps the engine revision that it began under, and days of different revisions share a store."""

import json

import pytest

from events.errors import InputError
from events.record.store import open_store
from events.record.writer import open_writer
from exchange.api import record, state_at
from exchange.recording.sequencer import Sequencer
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
    rechain,
    refused,
    succeed,
    unguarded,
    verified,
)
from tests.support.cli import boxreplay
from tests.support.days import command, commands, day

# A8: revision 1 lists it, and revision 2 rejects it.
EXPIRED = "list_series 8 XYZ120518C00050000"


def revisions(location):
    with open_store(location) as store:
        return [store.header(each).engine_revision for each in store.days()]


def test_what_uses_nothing_new_has_the_same_events_and_states_under_both(tmp_path):
    found = []
    for revision in (1, 2):
        store = tmp_path / f"{revision}.db"
        succeed("record", "--store", store, "--revision", revision, stdin=as_file(HISTORY))
        assert revisions(store) == [revision] * 3
        states = [each["state_hash"] for each in verified("--store", store).values()]
        found.append((states, [row[:5] for row in dump(store)["records"]]))
    assert found[0] == found[1]


@pytest.mark.parametrize(("options", "event"), [(["--revision", 1], "series_listed"), ([], "rejected")])
def test_run_takes_a_revision(options, event):
    assert json.loads(succeed("run", *options, stdin=as_file(day(EXPIRED))).splitlines()[-1])["type"] == event


def test_days_of_both_link_in_any_order_and_survive_export_and_import(location, tmp_path):
    with open_store(location, "create") as store:
        record(store, day(f"{EXPIRED}\nclose_market 9"), revision=1)
        record(store, day("close_market 9", start=TUESDAY))
        record(store, later_day(WEDNESDAY), revision=1)
        assert [state_at(store, each).revision.number for each in DAYS] == [1, 2, 1]
        assert "XYZ120518C00050000" in state_at(store, MONDAY).series
    assert [each["linked"] for each in verified("--all", "--store", location).values()] == [False, True, True]
    (tmp_path / "bundles").mkdir()
    for each in DAYS:
        succeed("export", each, "--store", location, "-o", tmp_path / "bundles" / f"{each}.zip")
    succeed("import", tmp_path / "bundles", "--store", tmp_path / "copy.db")
    assert dump(tmp_path / "copy.db") == dump(location)


def test_a_held_day_keeps_its_revision_when_recorded_again_extended_or_resumed(tmp_path):
    path, whole = tmp_path / "s.db", day(f"{EXPIRED}\nadvance_time 9")
    succeed("record", "--store", path, "--revision", 1, stdin=as_file(whole[:-2]))
    again = boxreplay("record", "--store", path, "--revision", 2, stdin=as_file(whole[:-2]))
    assert "unchanged" in again.stdout and "under engine revision 1, and keeps it" in again.stderr
    assert "(0 rejected)" in succeed("record", "--store", path, "--extend", stdin=as_file(whole))
    with open_store(path, "write") as store, open_writer(store) as writer:
        sequencer = Sequencer(writer)
        with pytest.raises(InputError, match="needs engine revision 2, and this day has revision 1"):
            sequencer.submit(command("cancel_all 9 ofp"))
        for each in commands(f"close_market 9\nstart_day 0 {TUESDAY}\nconnect 0 ofp OFP\ncancel_all 9 ofp"):
            sequencer.submit(each)
        sequencer.commit()
    assert revisions(path) == [1, 2]
    assert len(verified("--all", "--store", path)) == 2


@pytest.mark.parametrize(
    ("history", "said"),
    [
        (day("withdraw 1 participant=OFP"), "line 18, field type: withdraw needs engine revision 2"),
        (day("new_order 1 ofp a buy 1 2.00 firm_account=7"), "line 18, field firm_account"),
        (commands(f'start_day 0 {MONDAY} rules={{"block_ms":5}}'), "line 1, field rules.block_ms"),
    ],
)
def test_what_is_new_is_an_input_error_under_revision_1(tmp_path, history, said):
    for args in (["run"], ["record", "--store", tmp_path / "s.db"]):
        assert said in refused(*args, "--revision", 1, stdin=as_file(history))
    assert revisions(tmp_path / "s.db") == []


def test_a_revision_1_day_cannot_inherit_what_it_cannot_hold(tmp_path):
    store = "--store", tmp_path / "s.db"
    succeed(
        "record", *store, stdin=as_file(day("list_series 1 XYZ7130518C00050000 multiplier=10\nclose_market 9"))
    )
    assert "the multiplier of XYZ7" in refused(
        "record", *store, "--revision", 1, stdin=as_file(later_day(TUESDAY))
    )


def test_an_unknown_revision_is_refused_by_name_and_is_not_called_altered(sealed_file, tmp_path):
    assert "no engine revision 3" in refused(
        "record", "--store", tmp_path / "new.db", "--revision", 3, stdin=as_file(FIRST_DAY)
    )
    assert not (tmp_path / "new.db").exists()
    with unguarded(sealed_file) as sql:
        sql("DELETE FROM seals")
        sql("UPDATE days SET engine_revision = 3 WHERE day = ?", WEDNESDAY)
        rechain(sql, WEDNESDAY)
    for args in (
        ["verify", "--all"],
        ["verify", "--follow"],
        ["state", WEDNESDAY],
        ["record"],
        ["log", WEDNESDAY],
        ["audit", WEDNESDAY],
        ["report", "day-summary"],
    ):
        done = boxreplay(*args, "--store", sealed_file, stdin=as_file(later_day("2013-04-18")))
        assert done.returncode == 2 and "engine revision 3" in done.stderr, args
        assert "altered" not in done.stdout
