"""`review`, as its users type it."""

import json
import re
import shlex
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path
from shutil import unpack_archive
from zipfile import ZipFile

import pytest
from sqlalchemy.exc import DBAPIError

from events.record.databases.connecting import Database
from events.record.days import select_days
from projections.reviews.deciding import Request, decide
from projections.reviews.trail import read_trail
from projections.surveillance.settings import Settings
from tests.suites.history import csv_rows
from tests.support.cli import boxreplay
from tests.support.postgres import PASSWORD
from tests.support.stores import edit, recorded
from tests.surveillance.test_patterns import BAIT, CANCEL, CUSTOMERS, MARKET, built, purchase, washes
from tests.surveillance.test_referrals import days_with, layering

DAY = "2013-05-06"
SCRIPT = MARKET + BAIT + purchase() + CANCEL + washes(3, at=100)
CLOSE = "--outcome explained --comment hedge --reviewer ann"


def run(line, code=0):
    done = boxreplay(*shlex.split(line))
    assert done.returncode == code, done.stderr
    return done


def leads(options=""):
    return json.loads(boxreplay("surveil", "--json", *shlex.split(options)).stdout)


def statuses(options=""):
    return [(each["status"], each["outcome"]) for each in leads(options)]


@pytest.fixture
def ids(tmp_path, monkeypatch):
    """Of a layering alert and a wash trade, on a day that has not closed."""
    monkeypatch.chdir(tmp_path)
    recorded("boxreplay.db", built(SCRIPT))
    return [each["alert_id"] for each in leads()]


def test_an_alert_from_open_to_signed_off(ids):
    one, other = ids
    run(f"review reopen {one}", 2)
    assert "There are no decisions" in run("review history").stderr
    assert not list(Path().glob("*reviews*"))
    for step, status in [
        (f"assign {one} --to bob", ("assigned", None)),
        (f"note {one} -m 'asked the firm'", ("assigned", None)),
        (f"escalate {one}", ("escalated", None)),
        (f"close {one} {CLOSE}", ("closed", "explained")),
        (f"reopen {one}", ("open", None)),
        (f"close {one} --outcome False-Positive -m why --reviewer ann", ("closed", "false_positive")),
        (f"sign-off {one} --reviewer bob", ("signed_off", "false_positive")),
    ]:
        run(f"review {step}")
        assert statuses() == [status, ("open", None)]
        assert [each["alert_id"] for each in leads("--status open")] == [one, other][status[1] is not None :]
    assert [each["alert_id"] for each in leads("--status closed")] == [one]
    run("surveil --status open --pattern layering")

    first, *_, last = history = json.loads(run(f"review history {one} --json").stdout)
    (day,) = json.loads(run("days --json").stdout)["days"]
    assert [each["number"] for each in history] == list(range(1, 8))
    assert (first["seen"]["status"], last["seen"]["status"], first["seen"]["amount"]) == (
        "open",
        "closed",
        "200.00",
    )
    assert first["settings"]["thresholds"]["cancel_s"] == "5"
    assert first["days"] == {DAY: [day["commands"], day["chain_hash"]]}
    assert abs(datetime.now(UTC) - datetime.fromisoformat(last["decided_at"])).total_seconds() < 600


@pytest.mark.parametrize(
    ("step", "says"),
    [
        ("close {1} --outcome explained", "needs --comment"),
        ("close {1} -m why", "needs --outcome"),
        ("close {1} -m why --outcome explaned", "did you mean explained?"),
        ("close {1} {0} -m why --outcome duplicate", "reopen it first"),
        ("sign-off {0} --reviewer ' ANN'", "must come from another reviewer"),
        ("sign-off {0} --reviewer '\uff21n n'", "must come from another reviewer"),
        ("note {1} -m 'caf\udce9'", "not UTF-8"),
        (f"sign-off {DAY} --reviewer ann", "must come from another reviewer"),
        ("sign-off {1} --reviewer bob", "is for what has been closed"),
        ("note {1} 20130506-0000000000 -m why", "has no alert"),
        ("note 20130507-0000000000 -m why", "does not hold"),
        ("note layering -m why", "is not an id"),
        ("assign {1} --reviewer ''", "takes a name"),
        ("assign {1} --reviews boxreplay.db", "is not a review trail"),
        ("assign {1} --reviews .", "is a folder"),
    ],
)
def test_a_decision_that_may_not_be_made_records_nothing(ids, step, says):
    run(f"review close {ids[0]} {CLOSE}")
    assert says in run("review " + step.format(*ids), 2).stderr
    assert len(read_trail("boxreplay-reviews.db").decisions) == 1


def test_a_decision_follows_its_episode_to_other_thresholds_and_to_a_bundle(ids):
    run(f"review close {ids[0]} {CLOSE}")
    (other,) = leads(loose := "--pattern layering --set layering.cancel_s=9")
    assert (other["alert_id"] != ids[0], other["status"]) == (True, "closed")
    assert "hedge" in run(f"review history {other['alert_id']} --set layering.cancel_s=9").stdout
    run(f"export {DAY} -o day.zip")
    run(f"review sign-off {other['alert_id']} --set layering.cancel_s=9 --store day.zip --reviewer bob")
    assert statuses(loose) == statuses("day.zip --pattern layering") == [("signed_off", "explained")]


def test_a_decision_does_not_spread_to_another_episode_of_the_same_order(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    own = "new_order 1.2 ofp a sell 12 2.30; new_order 1.3 ofp b sell 8 2.30"
    recorded("boxreplay.db", built(MARKET + CUSTOMERS + own))
    run(f"review close {leads()[0]['alert_id']} {CLOSE}")
    for options in ("", "--set unexposed_cross.exposure_ms=2000"):
        assert statuses(options) == [("closed", "explained"), ("open", None)]


def test_closing_covers_only_the_record_that_was_seen(ids):
    run(f"review close {' '.join(ids)} {CLOSE}")
    run(f"review sign-off {DAY} --reviewer bob")
    assert "not signed" not in run("review summary").stdout
    recorded("boxreplay.db", built(SCRIPT + washes(1, at=200)))
    assert statuses() == [("closed", "explained"), ("open", None)]
    assert json.loads(run("review summary --json").stdout) == [
        {"section": "open", "pattern": "wash_trade", "detail": "over 90 days", "count": 1},
        {"section": "closed", "pattern": "layering", "detail": "explained", "count": 1},
        {"section": "awaiting sign-off", "pattern": "layering", "detail": None, "count": 1},
        {"section": "day not signed", "pattern": None, "detail": DAY, "count": 1},
    ]
    recorded("other.db", built(SCRIPT.replace("500", "400") + washes(1, at=200)))
    assert statuses("--store other.db") == [("open", None)] * 2
    assert "on another record" in run("surveil --store other.db", 1).stderr


def test_a_referral_stays_closed_until_its_party_does_it_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    recorded("boxreplay.db", days_with(layering(), days=2))
    (monday,), (both,) = leads(f"--referrals {DAY}"), leads("--referrals")
    run(f"review close {monday['referral_id']} {CLOSE}")
    assert statuses(f"--referrals {DAY}") + statuses("--referrals") == [("closed", "explained"), ("open", None)]
    run(f"review close {both['referral_id']} {CLOSE}")
    assert statuses("--referrals 2013-05-07") == [("closed", "explained")]


@pytest.mark.parametrize(
    ("damage", "says", "status"),
    [
        ("UPDATE review_decisions SET outcome = 'referred' WHERE number = 2", "2 has been altered", "assigned"),
        ("DELETE FROM review_decisions WHERE number = 1", "1 is missing", "open"),
        ("DELETE FROM review_decisions WHERE number = 2", "1 is not the last", "assigned"),
        ("UPDATE review_decisions SET seen = x'ff'", "1 has been altered", "open"),
        ("DROP TABLE review_head", "review_head is missing", "open"),
        ("DELETE FROM review_decisions", "every one is missing", "open"),
        ("UPDATE review_decisions SET comment = CAST(x'ff' AS TEXT) WHERE number = 2", "2 has been", "assigned"),
        ("ALTER TABLE review_decisions DROP COLUMN comment", "column comment", "open"),
    ],
)
def test_a_broken_chain_is_said_and_is_neither_believed_nor_added_to(ids, damage, says, status):
    run(f"review assign {ids[0]}")
    run(f"review close {ids[0]} {CLOSE}")
    edit("boxreplay-reviews.db", damage)
    assert says in run("review history", 1).stderr
    assert says in run("review history --json", 1).stderr
    assert says in run("surveil", 1).stderr
    assert says in run(f"review note {ids[1]} -m why", 2).stderr
    assert statuses()[0] == (status, None)


def test_a_file_that_was_cut_short_is_a_broken_chain(ids):
    run(f"review close {ids[0]} {CLOSE}")
    trail = Path("boxreplay-reviews.db")
    trail.write_bytes(trail.read_bytes()[:5000])
    assert "cut short" in run("review history", 1).stderr
    assert "cut short" in run("surveil", 1).stderr
    assert "cut short" in run(f"review note {ids[1]} -m why", 2).stderr


def test_an_accent_that_is_composed_otherwise_makes_no_second_reviewer(ids):
    run(f"review close {ids[0]} --outcome explained -m hedge --reviewer Ren\u00e9")
    assert "another reviewer" in run(f"review sign-off {ids[0]} --reviewer Rene\u0301", 2).stderr


@pytest.fixture(params=["sqlite", "postgresql"])
def location(request, tmp_path):
    if request.param == "sqlite":
        yield str(tmp_path / "decisions.db")
    else:
        with request.getfixturevalue("postgres").database() as url:
            yield url


def test_the_trail_may_be_a_url_and_a_comment_a_link(ids, location):
    url, link = location if "://" in location else f"sqlite:///{location}", "https://example.org/ticket/7"
    run(f"review close {ids[0]} --outcome explained --comment {link} --reviews {url}")
    assert statuses(f"--reviews={url}") == [("closed", "explained"), ("open", None)]
    assert link in run(f"review history --reviews {url}").stdout
    for line in ("surveil", "review history", "review summary", f"casefile {ids[0]} -o case.zip"):
        done = run(f"{line} --reviews {url}", int(line == "surveil"))
        assert PASSWORD not in done.stdout + done.stderr
    with ZipFile("case.zip") as case:
        assert link.encode() in case.read("decisions.json")
        assert not any(PASSWORD.encode() in case.read(name) for name in case.namelist())


def test_reviewers_at_once_lose_nothing_and_nothing_can_be_changed(ids, location):
    def note(number):
        with select_days("boxreplay.db") as days:
            decide(days, ids, Request("note", f"r{number}", "it's 100%; é"), Settings.parse(), location)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(note, range(8)))
    trail = read_trail(location)
    assert trail.fault is None
    assert sorted(each.reviewer for each in trail.decisions) == sorted([f"r{n}" for n in range(8)] * 2)
    engine = Database(location).engine(write=True)
    for change in ("UPDATE review_decisions SET comment = ''", "DELETE FROM review_decisions"):
        with pytest.raises(DBAPIError, match="append-only"), engine.begin() as connection:
            connection.exec_driver_sql(change)
    engine.dispose()


def test_a_case_file_of_a_referral_carries_its_history_and_can_be_checked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    recorded("boxreplay.db", days_with(layering(baiter="B")))
    Path("owners.csv").write_text("participant,owner\nA,Acme\nB,Acme\n")
    name = leads("--referrals --owners owners.csv")[0]["referral_id"]
    run(f"review close {name} --owners owners.csv --outcome referred -m '<b>unlike H</b>' --reviewer ann")
    run(f"review sign-off {name} --reviewer bob")
    assert ["closed", "layering referral", "referred", "1"] in csv_rows(run("review summary --format csv").stdout)
    assert "the same days and --owners" in run(f"casefile {name} -o case.zip", 2).stderr
    assert "takes no alert" in run(f"casefile {name} --participant A -o case.zip", 2).stderr

    assert (
        "Acme for layering, closed as referred" in run(f"casefile {name} --owners owners.csv -o case.zip").stdout
    )
    unpack_archive("case.zip")
    page, referral = Path("index.html").read_text("utf-8"), json.loads(Path("referral.json").read_text())
    assert (referral["seen"], referral["status"], "&lt;b&gt;unlike H" in page) == (8, "signed_off", True)
    assert page.count("<h2>Episode ") == len(referral["episodes"]) > 0
    assert json.loads(Path("decisions.json").read_text()) == json.loads(run("review history --json").stdout)
    (again,) = (line for line in Path("README.txt").read_text().splitlines() if "--referrals" in line)
    assert name in run(again.replace("boxreplay", ""), 1).stdout

    run(f"casefile {name} --owners owners.csv --no-bundles -o own.zip")
    with ZipFile("own.zip") as own:
        everything = b"".join(map(own.read, own.namelist()))
    assert b"sign-off" in everything
    assert not re.search(rb"unlike H|\b[C-H]:o\d", everything)
