"""Very long rows: an honest one verifies, and an altered one gets a brief answer in little memory."""

import tracemalloc
import zipfile

import pytest

from events.record import store as stores
from events.record.bundles import format
from events.record.hashing import LongRow
from events.record.store import open_store
from exchange.api import verify
from tests.record.support import (
    MONDAY,
    TUESDAY,
    dump,
    faults,
    members_of,
    rechain,
    recorded,
    succeed,
    unguarded,
    verified,
    zipped,
)
from tests.support.cli import boxreplay
from tests.support.days import day

JUNK_BYTES = 30_000_000
# The close is seq 318, and cancels all 300.
ORDERS = "\n".join(f"new_order 1 ofp é{number} buy 1 2.00" for number in range(300))


@pytest.fixture
def _small_limits(monkeypatch):
    for module in (format, stores):
        monkeypatch.setattr(module, "LONG_BYTES", 5000)
    monkeypatch.setattr(format, "_CHUNK_BYTES", 777)
    monkeypatch.setattr(stores, "_ORDINARY_BYTES", 3000)


@pytest.mark.usefixtures("_small_limits")
def test_an_honest_long_row_is_verified_exported_and_read_whole(location, tmp_path):
    recorded(location, day(f"{ORDERS}\nclose_market 2\nadvance_time 3"))
    succeed("export", "--store", location, "-o", tmp_path / "day.zip")
    assert (
        verified(tmp_path / "day.zip")[MONDAY]["chain_hash"] == verified("--store", location)[MONDAY]["chain_hash"]
    )
    succeed("import", tmp_path / "day.zip", "--store", tmp_path / "copy.db")
    assert dump(tmp_path / "copy.db") == dump(location)

    members = members_of(tmp_path / "day.zip")
    head, _, tail = members["records.jsonl"].rpartition("é299".encode())
    zipped(tmp_path / "bad.zip", members | {"records.jsonl": head + "é298".encode() + tail})
    assert faults(tmp_path / "bad.zip") == {MONDAY: ("altered", 318)}
    with unguarded(location) as sql:
        sql("UPDATE records SET events = replace(events, 'é299', 'é298') WHERE seq = 318")
        assert faults("--store", location) == {MONDAY: ("altered", 318)}
        rechain(sql, MONDAY)
        assert faults("--store", location) == {MONDAY: ("diverged", 318)}


@pytest.mark.usefixtures("_small_limits")
@pytest.mark.parametrize(("page", "run"), [(1000, 100), (318, 106), (317, 1), (100, 7), (100, 100)])
def test_each_row_is_read_once_wherever_a_long_one_falls_among_pages_and_runs(location, monkeypatch, page, run):
    monkeypatch.setattr(stores, "PAGE_ROWS", page)
    monkeypatch.setattr(stores, "_RUN_ROWS", run)
    recorded(location, day(f"{ORDERS}\nclose_market 2" + "\nadvance_time 3" * 250))
    with open_store(location) as store:
        pages = store.bounded_pages(MONDAY)
        seqs = [row[0] for each in pages for row in ([each] if isinstance(each, LongRow) else each)]
        assert seqs == [row[0] for row in store.rows(MONDAY)] == list(range(1, 569))


@pytest.mark.usefixtures("_small_limits")
def test_a_long_row_does_not_make_sqlite_read_its_neighbours_one_by_one(tmp_path):
    path = recorded(tmp_path / "s.db", day(f"{ORDERS}\nclose_market 2" + "\nadvance_time 3" * 250))
    with open_store(path) as store:
        pages = [[row[0] for row in page] for page in store.pages(MONDAY)]
    assert [seq for page in pages for seq in page] == list(range(1, 569))
    # Those before, the long row and at most one beside it, and those after.
    assert len(pages) <= 4


def test_no_query_is_left_open_by_a_fault_or_by_a_reader_that_pauses(tmp_path):
    with unguarded(path := recorded(tmp_path / "s.db", day(ORDERS))) as sql:
        sql("UPDATE records SET at = at + 1 WHERE seq = 150")
    with open_store(path) as store:
        paused = store.rows(MONDAY)
        assert next(paused)[0] == 1
        assert verify(store).days[0].fault.seq == 150
        assert store.engine.pool.checkedout() == 0


def test_of_a_long_row_the_part_that_differs_is_shown(tmp_path):
    with unguarded(store := recorded(tmp_path / "s.db", day(f"{ORDERS}\nclose_market 2"))) as sql:
        sql("UPDATE records SET events = replace(events, 'é250', 'forged') WHERE seq = 318")
    fault = verified("--store", store)[MONDAY]["fault"]
    assert "forged" in fault["recorded"][:200] and "é250" in fault["replayed"][:200]
    assert len(fault["recorded"]) < 3000


def brief_and_small(*args):
    tracemalloc.start()
    try:
        done = boxreplay(*args)
        assert tracemalloc.get_traced_memory()[1] < JUNK_BYTES / 3
    finally:
        tracemalloc.stop()
    assert len(done.stdout + done.stderr) < 20_000
    assert "seq 5" in done.stdout + done.stderr
    return done.returncode


@pytest.mark.parametrize("column", ["events", "command", "hash"])
def test_a_huge_altered_row_gets_a_brief_answer_in_little_memory(sealed_file, bundles, tmp_path, column):
    members = members_of(bundles[1])
    lines = members["records.jsonl"].splitlines(keepends=True)
    key = f'"{column}":'.encode()
    lines[4] = lines[4].replace(key, key + b"[]," * (JUNK_BYTES // 3), 1)
    bundle = zipped(tmp_path / "bad.zip", members | {"records.jsonl": b"".join(lines)}, zipfile.ZIP_STORED)
    with unguarded(sealed_file) as sql:
        sql(f"UPDATE records SET {column} = hex(zeroblob({JUNK_BYTES // 2})) WHERE day = ? AND seq = 5", TUESDAY)
    # What is imported on first use is no part of the measure.
    succeed("log", bundles[1]), succeed("verify", bundles[1])
    assert brief_and_small("verify", bundle) == brief_and_small("verify", TUESDAY, "--store", sealed_file) == 1
    assert brief_and_small("log", bundle) == 2
    with open_store(sealed_file) as store:
        assert len(list(store.rows(TUESDAY))) == 8
