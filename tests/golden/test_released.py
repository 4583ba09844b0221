"""A wide history that release 0.1.0 wrote still verifies, seeks, audits and projects to that release's values.

v1-r1-wide has the store as the release left it, with its projections and the FIX gateway's tables, and in
released.json what the release said of it. There are dense days on both sides of each change of a parameter, a long
day with checkpoints, a day traded over FIX through `serve`, and the open day that `serve` went on to.
Neither file is ever made again.
"""

import json
import lzma
import shutil
from hashlib import sha256
from pathlib import Path

import pytest

from events.vocabulary.commands import CloseMarket
from events.vocabulary.events import OrderCarried
from exchange.api import open_store, record, state_at, state_hash
from exchange.evidence.sealing import export_day
from exchange.replay.checkpoints import load_checkpoint
from tests.record.support import connected, dump, later_day, members_of, succeed, verified, wherever_read

HERE = Path(__file__).with_name("v1-r1-wide")
LONG_DAY, FIX_DAY, OPEN_DAY = "2013-05-06", "2013-05-07", "2013-05-08"
PROJECTIONS = (
    "orders order_events trades quotes nbbo rejections pip_auctions pip_allocations directed_orders connections "
    "session_cancellations luld_periods phases series appointments"
)
# The rows that the release may have had wrong. It measured a Directed Order when its PIP began, and not when it
# arrived. It also counted the time in which a market maker had no appointment.
CORRECTED = {
    "price-improvement": "SELECT day, underlying, initiator FROM pip_auctions WHERE directed = 1",
    "quoting": "SELECT day, participant, underlying FROM appointments JOIN participant_settings "
    "USING (day, participant) GROUP BY 1, 2, 3 HAVING count(DISTINCT appointments) > 1",
}


@pytest.fixture(scope="module")
def released():
    return json.loads(lzma.decompress((HERE / "released.json.xz").read_bytes()))


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Only ever read, so it keeps the release's schema."""
    path = tmp_path_factory.mktemp("released") / "released.db"
    path.write_bytes(lzma.decompress((HERE / "store.sqlite.xz").read_bytes()))
    return path


@pytest.fixture(scope="module")
def upgraded(original):
    path = shutil.copy(original, original.with_name("upgraded.db"))
    succeed("project", "--store", path)
    return path


def as_then(now, then):
    """`now` without the keys that it has gained since."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {key: as_then(value, then[key]) for key, value in now.items() if key in then}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return list(map(as_then, now, then))
    return now


def test_it_is_as_wide_as_it_is_meant_to_be(original):
    with open_store(original) as store, connected(original) as sql:
        days = store.days()
        assert sum(store.head(day).seq for day in days) > 20_000
        for change, eve in [
            ("2010-10-13", "2010-10-12"),
            ("2012-02-02", "2012-02-01"),
            ("2013-04-08", "2013-04-05"),
        ]:
            assert store.header(change).rules != store.header(eve).rules
        assert all(any(type(each) is OrderCarried for each in next(store.entries(day))[2]) for day in days[1:])
        for seq in (5000, 10_000):
            state = load_checkpoint(store, LONG_DAY, seq)[0]
            assert state.gdos and any(series.pip for series in state.series.values())
        assert sql("SELECT count(*) > 0 FROM fix_sessions") == [(1,)]


def test_it_verifies(original, released):
    days = list(map(wherever_read, verified("--all", "--store", original).values()))
    assert as_then(days, released["verify"]) == released["verify"]
    bundled = verified(HERE / f"{FIX_DAY}.zip", "--public-key", HERE / "key.pub")[FIX_DAY]
    assert (bundled["seal"]["status"], bundled["chain_hash"]) == ("trusted", days[-2]["chain_hash"])


def test_it_seeks(original, released):
    with open_store(original) as store:
        for day, hashes in released["states"].items():
            assert {seq: state_hash(state_at(store, day, int(seq))) for seq in hashes} == hashes
    for arguments, described in released["described"].items():
        now = json.loads(succeed("state", *arguments.split(), "--json", "--store", original))
        assert as_then(now, described) == described


def test_it_audits(original, released):
    days = json.loads(succeed("audit", "--all", "--json", "--store", original))["days"]
    for now, then in zip(days, released["audit"], strict=True):
        assert [now[key] for key in ("date", "commands", "findings")] == [then["date"], then["commands"], []]
        assert now["examined"] == then["examined"]


def test_it_projects(original, upgraded, released):
    """Both when the released tables are upgraded, and when they are made anew."""
    rebuilt = shutil.copy(upgraded, upgraded.with_name("rebuilt.db"))
    succeed("project", "--rebuild", "--store", rebuilt)
    with connected(original) as then, connected(upgraded) as kept, connected(rebuilt) as anew:
        for table in PROJECTIONS.split():
            columns = ", ".join(f'"{column[1]}"' for column in then(f"PRAGMA table_info({table})"))
            select = f"SELECT {columns} FROM {table} ORDER BY {columns}"
            assert then(select) == kept(select) == anew(select) != [], table
        corrected = {name: set(anew(sql)) for name, sql in CORRECTED.items()}
    for name, rows in released["reports"].items():
        now = as_then(json.loads(succeed("report", name, "--json", "--store", upgraded)), rows)
        changed = {tuple(row.values())[:3] for row, today in zip(rows, now, strict=True) if row != today}
        assert changed <= corrected.get(name, set()), name


def test_it_exports_the_same_bundles(upgraded, released, tmp_path):
    with open_store(upgraded) as store:
        for day in (store.days()[0], FIX_DAY, OPEN_DAY):
            export_day(store, day, tmp_path / "day.zip")
            members = members_of(tmp_path / "day.zip")
            assert {name: sha256(each).hexdigest() for name, each in members.items()} == released["bundles"][day]


def test_revision_1_writes_the_same_bytes_today(original, tmp_path):
    with open_store(original) as then, open_store(tmp_path / "now.db", "create") as now:
        record(now, (command for day in then.days() for _, command, _ in then.entries(day)), revision=1)
    assert dump(tmp_path / "now.db") == dump(original) | {"seals": []}


def test_its_open_day_is_finished_under_its_own_revision_and_the_next_has_the_latest(upgraded, tmp_path):
    with open_store(shutil.copy(upgraded, tmp_path), "write") as store:
        held = [command for _, command, _ in store.entries(OPEN_DAY)]
        record(store, [*held, CloseMarket(at=held[-1].at), *later_day("2013-05-09")], extend=True)
        assert [store.header(day).engine_revision for day in store.days()[-2:]] == [1, 2]
    days = verified(OPEN_DAY, "2013-05-09", "--store", tmp_path / upgraded.name)
    assert days["2013-05-09"]["linked"]
