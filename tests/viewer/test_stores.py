"""Stores of every kind and condition, and what the viewer claims to have checked of them."""

import csv
import threading
from io import BytesIO
from zipfile import ZipFile

import pytest

from events.record.bundles.seals import generate_keys
from events.record.store import open_store
from exchange.evidence.sealing import export_day, seal_day
from projections.viewer.background import Background, Rank, Stopped
from replay import WIRING
from tests.support.days import CALL
from tests.support.stores import edit
from tests.viewer.support import API, COMMANDS, DATE, HOSTILE, PATIENCE_S, WEEK, get, recorded, settled, viewing


def listed(client, check="verification"):
    return client.get("/api/days").json()["days"][0][check]


def test_a_store_is_followed_from_empty_to_closed(location):
    with viewing(recorded(location, [])) as client:
        assert client.get("/api/days").json()["days"] == []
        assert client.get(API).status_code == 404

        recorded(location, COMMANDS[:25])
        assert (get(client, "")["close_seq"], get(client, "/pip", order="OFP:p")["ended"]) == (None, None)
        assert settled(client, "/verification")["current"]
        assert settled(client, "/reports/order-trail", order="BD1:i")["total"] == 1

        recorded(location)
        assert (get(client, "")["close_seq"], get(client, "/chart", series=CALL)["volume"]) == (39, 108)
        assert get(client, "/pip", order="OFP:p")["ended"]["reason"] == "timer"
        assert get(client, "/state")["closed"]
        assert [entry["seq"] for entry in get(client, "/tape", order=HOSTILE)["entries"]] == [22, 39]
        assert settled(client, "/reports/order-trail", order="BD1:i")["total"] == 2
        old = listed(client)
        assert (old["status"], old["commands"], old["current"]) == ("verified", 25, False)
        new = settled(client, "/verification")
        assert (new["status"], new["commands"], new["current"]) == ("verified", 39, True)


def test_verification_runs_once_and_holds_up_no_request(tmp_path):
    go_on, runs = threading.Event(), []

    def slow(days, trusted):
        runs.extend(days.dates)
        assert go_on.wait(PATIENCE_S)
        return WIRING.replay(days, trusted)

    with viewing(recorded(tmp_path / "store.db"), WIRING._replace(replay=slow)) as client:
        assert listed(client)["status"] == get(client, "/verification", start=False)["status"] == "not_checked"
        assert get(client, "/verification")["status"] == listed(client)["status"] == "checking"
        assert get(client, "/state", seq=20)["seq"] == 20
        go_on.set()
        assert settled(client, "/verification")["status"] == get(client, "/verification")["status"] == "verified"
        assert runs == [DATE]


def test_checking_again_finds_a_change_that_left_the_head_alone(tmp_path):
    path = recorded(tmp_path / "store.db")
    with viewing(path) as client:
        assert [settled(client, each)["status"] for each in ("/verification", "/audit")] == ["verified", "clean"]
        edit(path, """UPDATE records SET events = replace(events, '"price":210', '"price":215') WHERE seq = 30""")
        for each in ("/verification", "/audit"):
            get(client, each, again=True)
        verification, audit = settled(client, "/verification"), settled(client, "/audit")
        assert (verification["status"], verification["result"]["first_bad_seq"]) == ("failed", 30)
        assert (audit["status"], audit["findings"][0]["seq"]) == ("findings", 30)


def test_a_verdict_is_dropped_when_the_record_that_it_was_about_is_gone(tmp_path):
    path = recorded(tmp_path / "store.db")
    with viewing(path) as client:
        assert settled(client, "/verification")["status"] == "verified"
        for table in ("records", "heads"):
            edit(path, f"UPDATE {table} SET hash = '{'0' * 64}' WHERE seq = 39")
        assert listed(client)["status"] == "not_checked"


@pytest.mark.parametrize(
    "damage",
    [
        "DELETE FROM records WHERE seq = 24",
        "UPDATE records SET events = 'x' WHERE seq = 24",
        "UPDATE records SET at = 'x', command = '{}' WHERE seq = 39",
        "UPDATE records SET events = '[]' WHERE seq IN (2, 23, 28)",
        "UPDATE records SET events = replace(events, 'C00050000', 'P00050000') WHERE seq = 27",
        "UPDATE days SET format_version = 99",
        "UPDATE days SET opening_state = ''",
        "DELETE FROM heads",
    ],
)
def test_a_damaged_day_is_never_called_verified_and_never_a_server_error(tmp_path, damage):
    path = recorded(tmp_path / "store.db")
    edit(path, damage)
    paths = ["", "/moment?seq=24", "/moment?at=10:03", "/state", "/participants", f"/chart?series={CALL}", "/tape"]
    paths += ["/pips", "/pip?order=OFP:p", "/order?order=OFP:p", "/connections", "/reports/day-summary"]
    with viewing(path) as client:
        assert settled(client, "/verification")["status"] in ("failed", "error")
        assert settled(client, "/audit")["status"] in ("findings", "error") or "opening_state" in damage
        assert [each for each in paths if client.get(API + each).status_code >= 500] == []
        # The page cannot show a day's verdict without this.
        assert get(client, "")["verification"]["status"] in ("failed", "error")


def test_a_read_only_store_gives_reports_and_is_left_as_it_was(tmp_path):
    path = recorded(tmp_path / "store.db")
    path.chmod(0o444)
    before = path.read_bytes(), sorted(tmp_path.iterdir())
    with viewing(path) as client:
        assert [row[2] for row in settled(client, "/reports/luld")["rows"]] == ["limit", "paused"]
        assert settled(client, "/verification")["status"] == "verified"
    assert (path.read_bytes(), sorted(tmp_path.iterdir())) == before


def test_a_seal_makes_the_last_verification_old_and_a_bundle_names_its_key(tmp_path):
    path, fingerprint = recorded(tmp_path / "store.db"), generate_keys(tmp_path / "key")
    with viewing(path) as client, open_store(path, "write") as store:
        assert settled(client, "/verification")["result"]["seal"]["status"] == "absent"
        seal_day(store, DATE, tmp_path / "key")
        assert not listed(client)["current"]
        export_day(store, DATE, tmp_path / "day.zip")
    with viewing(tmp_path / "day.zip") as client:
        assert settled(client, "/verification")["result"]["seal"]["fingerprint"] == fingerprint
        assert settled(client, "/reports/session-orders")["total"] == 1


def test_background_work_waits_for_requests_and_unwinds_when_stopped(viewed_store, monkeypatch):
    monkeypatch.setattr("projections.viewer.background._LONGEST_PAUSE_S", PATIENCE_S)
    background = Background()
    with open_store(viewed_store) as store:
        with background.running(Rank.REQUEST):
            work = background.submit(Rank.AUDIT, store.days)
            with pytest.raises(TimeoutError):
                work.result(0.2)
        assert work.result(PATIENCE_S) == [DATE]
        with background.running(Rank.REQUEST):
            work = background.submit(Rank.AUDIT, store.days)
            background.stop()
        assert isinstance(work.exception(PATIENCE_S), Stopped)


def test_checking_again_reads_a_bundle_that_was_overwritten(tmp_path):
    path, bundle = recorded(tmp_path / "store.db"), tmp_path / "day.zip"
    with open_store(path) as store:
        export_day(store, DATE, bundle)
    sound = bundle.read_bytes()
    with ZipFile(BytesIO(sound)) as source, ZipFile(forged := BytesIO(), "w") as target:
        for member in source.infolist():
            target.writestr(member, source.read(member).replace(b'"price":195', b'"price":190'))
    with viewing(bundle) as client:
        assert settled(client, "/verification")["status"] == "verified"
        for contents, record, price in [
            (forged.getvalue(), "FAILED (altered)", "1.90"),
            (sound, "verified", "1.95"),
        ]:
            bundle.write_bytes(contents)
            assert listed(client)["status"] == "failed"
            get(client, "/verification", again=True)
            assert settled(client, "/verification")["result"]["status"] == record
            assert record in client.get("/api/days?format=csv").text
            assert price in [each.get("price") for each in get(client, "/moment", seq=19)["events"]]


def test_a_bundle_that_cannot_be_read_is_listed_as_failed_and_blocks_no_other_day(week_store, tmp_path):
    with open_store(week_store) as store:
        for day in WEEK[:2]:
            export_day(store, day, tmp_path / f"{day}.zip")
    cut = tmp_path / f"{WEEK[1]}.zip"
    cut.write_bytes(cut.read_bytes()[:500])
    with viewing(tmp_path) as client:
        rows = csv.DictReader(client.get("/api/days?format=csv").text.splitlines())
        assert [(row["date"], row["record"]) for row in rows] == [
            (WEEK[1], "FAILED (unreadable)"),
            (WEEK[0], "not checked"),
        ]
        assert client.get("/api/reports/day-summary?format=csv").text.splitlines()[1].startswith(WEEK[0])
