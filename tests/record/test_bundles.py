"""`export` and `import`, and bundles in place of days."""

import json
import os
import shutil
import tempfile
from hashlib import sha256

import pytest

from events.record.store import open_store
from exchange.evidence.sealing import export_day
from tests.record.support import (
    DAYS,
    FIRST_DAY,
    HISTORY,
    MONDAY,
    TUESDAY,
    WEDNESDAY,
    dump,
    faults,
    members_of,
    recorded,
    refused,
    succeed,
    verified,
    wherever_read,
    zipped,
)
from tests.support.cli import boxreplay, boxreplay_process
from tests.support.days import commands


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """The temporary folder."""
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.fixture
def rival(tmp_path):
    """Unsealed bundles of a history that has one more command on Monday."""
    history = FIRST_DAY + commands("advance_time 20") + HISTORY[len(FIRST_DAY) :]
    with open_store(recorded(tmp_path / "rival.db", history)) as store:
        for day in DAYS:
            export_day(store, day, tmp_path / f"rival-{day}.zip")
    return [tmp_path / f"rival-{day}.zip" for day in DAYS]


def imported(location, *args):
    printed = succeed("import", *args, "--store", location, "--json")
    return [(day["date"], day["outcome"]) for day in json.loads(printed)["days"]]


def test_an_export_has_the_same_bytes_from_either_database(sealed, bundles, tmp_path):
    printed = succeed("export", TUESDAY, "-o", tmp_path / "day.zip", "--store", sealed)
    assert (tmp_path / "day.zip").read_bytes() == bundles[1].read_bytes()
    assert sha256(bundles[1].read_bytes()).hexdigest() in printed


def test_an_export_of_a_bundle_in_another_process_and_time_zone_is_that_bundle(bundles, tmp_path):
    done = boxreplay_process("export", bundles[0], cwd=tmp_path, env={"TZ": "Asia/Tokyo", "LC_ALL": "C"})
    assert done.returncode == 0, done.stderr
    assert (tmp_path / f"{MONDAY}.zip").read_bytes() == bundles[0].read_bytes()


def test_a_bundle_is_json_that_any_reader_takes(bundles):
    rows = [json.loads(line) for line in members_of(bundles[1])["records.jsonl"].splitlines()]
    assert [row["seq"] for row in rows] == list(range(1, 9))
    assert [(each["price"], each["qty"]) for each in rows[4]["events"] if each["type"] == "trade"] == [(210, 3)]


def test_an_open_unsealed_day_is_exported_with_a_warning(tmp_path, public_key):
    done = boxreplay("export", "-o", tmp_path / "day.zip", "--store", recorded(tmp_path / "s.db", FIRST_DAY[:-1]))
    assert (done.returncode, "not sealed" in done.stderr) == (0, True)
    assert verified(tmp_path / "day.zip")[MONDAY]["closed"] is False
    assert faults(tmp_path / "day.zip", "--public-key", public_key) == {MONDAY: ("untrusted", None)}


def test_an_output_never_replaces_a_store_a_key_or_a_folder(sealed_file, bundles, key, tmp_path):
    key, bundle = shutil.copy(key, tmp_path), shutil.copy(bundles[0], tmp_path)
    for path, message in [
        (sealed_file, "a database"),
        (f"{sealed_file}-wal", "a store keeps its own files"),
        ("-", "standard output"),
        (key, "a key"),
        (tmp_path, "not a file"),
        (tmp_path / "a/b", "no folder"),
    ]:
        assert message in refused("export", MONDAY, "-o", path, "--store", sealed_file)
        assert message in refused("verify", "--report", path, "--store", sealed_file)
    assert "a bundle" in refused("verify", bundle, "--report", bundle)


def test_what_stands_in_a_bundles_place_is_named(sealed_file, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for command in ("verify", "log", "import"):
        assert "name a store with --store" in refused(command, sealed_file)
        assert "save the bundle as a file" in refused(command, tmp_path / "pipe")
    assert "there are no bundles" in refused("log", tmp_path)


@pytest.mark.parametrize(
    "command",
    [["log"], ["state", "--seq", 5], ["audit", "--json"], ["explain", "OFP:lift"]],
    ids=lambda each: each[0],
)
def test_a_bundle_works_as_a_day_and_as_a_store_and_leaves_nothing(command, bundles, originals, scratch):
    name, *options = command
    expected = succeed(name, TUESDAY, *options, "--store", originals / "sealed.db")
    assert succeed(name, bundles[1], *options) == expected
    assert succeed(name, TUESDAY, *options, "--store", bundles[1]) == expected
    assert os.listdir(scratch) == []


def test_a_bundle_is_queried_and_listed_but_never_changed(bundles, key, scratch):
    before = bundles[1].read_bytes()
    assert succeed("query", "SELECT qty FROM trades", "--format", "csv", "--store", bundles[1]).split() == [
        "qty",
        "3",
    ]
    assert json.loads(succeed("days", "--json", "--store", bundles[1]))["days"][0]["status"] == "sealed"
    assert faults("--store", bundles[1]) == {}
    assert "is a bundle" in refused("record", "--store", bundles[1])
    assert "is a bundle" in refused("seal", bundles[1], "--key", key)
    assert f"{bundles[1]} does not hold {MONDAY}" in refused("log", MONDAY, "--store", bundles[1])
    assert (bundles[1].read_bytes(), os.listdir(scratch)) == (before, [])


def test_bundles_verify_as_their_store_does(bundles, originals, public_key):
    expected = verified("--all", "--store", originals / "sealed.db", "--public-key", public_key)
    for given in (reversed(bundles), ["--all", bundles[0].parent, "--jobs", 2], ["--store", bundles[0].parent]):
        found = verified(*given, "--public-key", public_key)
        assert [day["bundle"] for day in found.values()] == list(map(str, bundles))
        assert list(map(wherever_read, found.values())) == list(map(wherever_read, expected.values()))


def test_links_between_bundles(bundles, rival, tmp_path):
    monday, tuesday, wednesday = bundles
    assert faults(tuesday, wednesday) == {}
    assert faults("--all", tuesday, wednesday) == {TUESDAY: ("incomplete", None)}
    assert faults(monday, wednesday) == {WEDNESDAY: ("incomplete", None)}
    # No seal vouches for the rival, so it fails too, as it would in a store.
    assert faults(rival[0], tuesday) == {MONDAY: ("altered", None), TUESDAY: ("altered", None)}
    assert faults(monday, shutil.copy(monday, tmp_path), tuesday) == {}
    assert faults(monday, rival[0]) == {MONDAY: ("altered", None)}
    assert "not both" in refused("verify", monday, TUESDAY)
    (tmp_path / "none").mkdir()
    assert "no bundles" in refused("verify", tmp_path / "none")


def test_days_are_imported_in_any_order_and_once(location, bundles, originals, public_key):
    assert imported(location, bundles[2], "--public-key", public_key) == [(WEDNESDAY, "imported")]
    assert faults("--store", location) == {}
    assert f"the day before it, {TUESDAY}, is missing" in boxreplay("verify", "--all", "--store", location).stdout
    assert imported(location, bundles[0]) == [(MONDAY, "imported")]
    assert imported(location, bundles[0].parent) == list(
        zip(DAYS, ["unchanged", "imported", "unchanged"], strict=True)
    )
    assert dump(location) == dump(originals / "sealed.db")


def test_an_import_adds_the_seal_to_a_day_that_is_held(unsealed, bundles, originals):
    assert imported(unsealed, *bundles) == [(day, "sealed") for day in DAYS]
    assert dump(unsealed) == dump(originals / "sealed.db")


def test_a_day_of_another_history_is_not_imported(location, bundles, rival):
    imported(location, bundles[1])
    before = dump(location)
    for bundle, message in zip(rival, ["does not follow from it", "differs", "it does not follow"], strict=True):
        assert message in refused("import", bundle, "--store", location)
    assert dump(location) == before


def test_a_bundle_that_fails_leaves_no_store(bundles, originals, tmp_path):
    members = members_of(bundles[1])
    members["records.jsonl"] = members["records.jsonl"].replace(b'"qty":3', b'"qty":4')
    for args in ([zipped(tmp_path / "bad.zip", members)], [bundles[1], "--public-key", originals / "other.pub"]):
        done = boxreplay("import", *args, "--store", tmp_path / "new.db")
        assert (done.returncode, "FAILED" in done.stdout) == (1, True)
    assert not (tmp_path / "new.db").exists()


def test_an_import_that_fails_at_its_last_step_leaves_nothing(location, bundles, monkeypatch):
    monkeypatch.setattr(
        "exchange.recording.importing.add_seal", lambda connection, *_: connection.exec_driver_sql("oops")
    )
    refused("import", bundles[0], "--store", location)
    assert not any(dump(location).values())
