"""Folders of bundles in place of a store, and the days that are missing among several."""

import gzip
import json
import shutil

import pytest

from events.errors import StoreError
from events.record.days import Gap, Span, gaps_among, select_days
from events.record.store import open_store
from tests.record.support import (
    DAYS,
    FIRST_DAY,
    MONDAY,
    TUESDAY,
    WEDNESDAY,
    as_file,
    recorded,
    refused,
    succeed,
    unguarded,
    verified,
    zipped,
)
from tests.support.cli import boxreplay


@pytest.mark.parametrize("args", [["days", "--json"], ["log", TUESDAY], ["state", WEDNESDAY, "--json"]])
def test_a_folder_answers_as_its_store_does(originals, args):
    assert succeed(*args, "--store", originals / "bundles") == succeed(*args, "--store", originals / "sealed.db")


def test_one_day_of_a_folder_is_read_without_the_others(bundles, tmp_path):
    shutil.copy(bundles[1], tmp_path)
    (tmp_path / f"{MONDAY}.zip").write_bytes(bundles[0].read_bytes()[:300])
    assert succeed("log", TUESDAY, "--store", tmp_path) == succeed("log", bundles[1])
    assert "No divergence" in succeed("diff", TUESDAY, "--store", tmp_path)
    assert succeed("debug", TUESDAY, "--store", tmp_path, stdin="next") == succeed(
        "debug", bundles[1], stdin="next"
    )
    assert "has no order" in refused("explain", TUESDAY, "nobody:x", "--store", tmp_path)
    assert "name an order after the bundle" in refused("explain", bundles[1])
    assert "truncated" in refused("days", "--store", tmp_path)


def test_export_says_when_it_replaces_another_record_or_a_seal(originals, tmp_path):
    def lost(day, store):
        done = boxreplay("export", day, "--store", originals / f"{store}.db", "-o", tmp_path / "a.zip")
        assert done.returncode == 0
        return done.stderr.partition("another bundle")[2]

    assert [lost(MONDAY, store) for store in ("unsealed", "sealed", "sealed")] == [""] * 3
    assert f"of {MONDAY}, sealed" in lost(MONDAY, "unsealed")
    assert f"of {MONDAY}, unsealed" in lost(TUESDAY, "sealed")


def test_a_folder_is_verified_by_date_exported_from_and_never_written(bundles, tmp_path, key):
    folder = bundles[0].parent
    assert [day["bundle"] for day in verified(TUESDAY, "--store", folder).values()] == [str(bundles[1])]
    assert "does not hold 2013-04-18" in refused("verify", "2013-04-18", "--store", folder)
    succeed("export", TUESDAY, "--store", folder, "-o", tmp_path / "again.zip")
    assert (tmp_path / "again.zip").read_bytes() == bundles[1].read_bytes()
    assert "several days; name one" in refused("log", folder)
    for args in (["record"], ["seal", MONDAY, "--key", key]):
        assert "cannot be changed" in refused(*args, "--store", folder, stdin=as_file(FIRST_DAY))


def test_of_two_copies_the_sealed_one_is_read_and_two_records_of_a_day_are_refused(bundles, originals, tmp_path):
    boxreplay("export", MONDAY, "--store", originals / "unsealed.db", "-o", tmp_path / "a.zip")
    with open_store([tmp_path / "a.zip", bundles[0].parent, bundles[1]]) as store:
        assert store.bundles == dict(zip(DAYS, map(str, bundles), strict=True))
        assert store.is_sealed(MONDAY)
    boxreplay("export", "--store", recorded(tmp_path / "s.db", FIRST_DAY[:-1]), "-o", tmp_path / "b.zip")
    with pytest.raises(StoreError, match=f"two different records of {MONDAY}"):
        open_store(tmp_path)


def test_gaps_come_from_the_links_and_not_from_the_calendar():
    friday, monday, thursday = ("2013-04-12", "2013-04-11"), (MONDAY, "2013-04-12"), ("2013-04-18", WEDNESDAY)
    assert gaps_among([monday, friday, monday]) == [Gap(None, "2013-04-11", "2013-04-12")]
    _, gap = gaps_among([thursday, friday, monday])
    assert gap == Gap(MONDAY, WEDNESDAY, "2013-04-18")
    assert str(gap).startswith(f"{WEDNESDAY} is missing") and f"Other days since {MONDAY}" in str(gap)


def test_a_gap_counts_only_if_it_can_hide_a_day_that_was_asked_for(bundles):
    with open_store([bundles[0], bundles[2]]) as store:
        ranges = [(None, None), (TUESDAY, WEDNESDAY), (MONDAY, TUESDAY), (WEDNESDAY, None), (None, MONDAY)]
        assert [len(select_days(store, None, Span(*each)).gaps) for each in ranges] == [1, 1, 1, 0, 0]
    with open_store(bundles[1:]) as store:
        assert select_days(store).gaps == []
        assert select_days(store, None, Span(MONDAY)).gaps == [Gap(None, MONDAY, TUESDAY)]


def test_days_names_a_missing_day(bundles, tmp_path):
    for bundle in bundles[::2]:
        shutil.copy(bundle, tmp_path)
    done = boxreplay("days", "--json", "--store", tmp_path)
    assert [day["date"] for day in json.loads(done.stdout)["days"]] == [MONDAY, WEDNESDAY]
    assert f"{TUESDAY} is missing" in done.stderr


def test_every_day_includes_one_whose_header_is_gone_and_a_bundle_counts_once(sealed_file, bundles):
    with unguarded(sealed_file) as sql:
        sql("DELETE FROM days WHERE day = ?", WEDNESDAY)
    with select_days(sealed_file) as days:
        assert tuple(days.dates) == DAYS
    again = f"{bundles[0].parent}/./{bundles[0].name}"
    assert tuple(day.date for day in select_days("", [bundles[0].parent, again]).copies) == DAYS


@pytest.mark.parametrize("name", ["day.jsonl", "day.jsonl.gz", "day.xlsx"])
def test_a_command_file_in_place_of_a_day_or_a_store_is_to_be_recorded(tmp_path, name):
    path, text = tmp_path / name, as_file(FIRST_DAY)
    path.write_bytes(gzip.compress(text) if name.endswith(".gz") else text)
    if name.endswith(".xlsx"):
        zipped(path, {"xl/workbook.xml": b""})
    before = path.read_bytes()
    for args in (
        ["log"],
        ["verify"],
        ["import"],
        ["days", "--store"],
        ["verify", "--store"],
        ["record", "--store"],
    ):
        message = refused(*args, path, stdin=text)
        assert "record it first" in message and "damaged" not in message, args
    assert path.read_bytes() == before


def test_a_case_file_is_to_be_unzipped(bundles, tmp_path):
    case = zipped(tmp_path / "case.zip", {"index.html": b"", f"{MONDAY}.zip": bundles[0].read_bytes()})
    assert "unzip it first" in refused("verify", case)
