"""Referrals and decisions in the viewer."""

import json

import pytest

from projections import api
from projections.reviews.trail import read_trail
from projections.viewer.answers import Desk
from tests.suites.history import awaited, csv_rows
from tests.support.cli import boxreplay
from tests.surveillance.test_referrals import days_with, layering
from tests.viewer import test_browser as browser
from tests.viewer.support import recorded, viewing

tab, page, expect = browser.tab, browser.page, browser.expect
COMMENT = "<img src=x onerror=alert(1)> a hedge"


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return str(recorded(tmp_path_factory.mktemp("reviewing") / "store.db", days_with(layering())))


@pytest.fixture
def trail(tmp_path):
    return str(tmp_path / "reviews.db")


@pytest.fixture
def anns(store, trail):
    with viewing(store, desk=Desk(reviews=trail, reviewer="ann")) as client:
        yield client


def test_every_front_gives_the_same_referral_with_its_status(anns, store, trail):
    def printed(*words):
        return boxreplay(*words, "--store", store, "--reviews", trail).stdout

    (referral,) = awaited(anns, "/referrals?status=open").json()["referrals"]
    closing = {"id": referral["referral_id"], "action": "close", "outcome": "explained", "comment": COMMENT}
    assert anns.post("/api/decisions", json=closing).status_code == 201
    assert awaited(anns, "/referrals?status=open").json()["referrals"] == []
    closed = [referral | {"status": "closed", "outcome": "explained"}]
    assert awaited(anns, "/referrals").json()["referrals"] == closed
    assert json.loads(printed("surveil", "--referrals", "--json")) == closed
    rows = csv_rows(printed("surveil", "--referrals", "--format", "csv"))
    assert csv_rows(awaited(anns, "/referrals?format=csv").text) == rows
    (row,) = api.surveil(store, referrals=True, reviews=trail, status="closed")
    assert row[0] == rows[1][0] == referral["referral_id"]
    history = anns.get("/api/decisions", params={"id": row[0]}).json()["decisions"]
    assert history == json.loads(printed("review", "history", "--json"))
    assert [(each["reviewer"], each["comment"]) for each in history] == [("ann", COMMENT)]


def test_only_the_viewers_own_page_can_decide(anns, store, trail):
    note = {"id": "2013-05-06", "action": "note", "comment": "seen"}
    for headers, changes, status in [
        ({"Origin": "http://localhost:1"}, {}, 403),
        ({"Origin": "null"}, {}, 403),
        ({"Sec-Fetch-Site": "same-site"}, {}, 403),
        ({"Content-Type": "text/plain"}, {}, 415),
        ({"Host": "rebound.test"}, {}, 400),
        ({}, {"comment": "x" * 200_000}, 413),
        ({}, {"reviewer": "bob"}, 400),
        ({}, {"action": "erase"}, 400),
        ({}, {"comment": " "}, 400),
        ({}, {"id": "20130506-0000000000"}, 404),
    ]:
        refused = anns.post("/api/decisions", json=note | changes, headers=headers)
        assert (refused.status_code, "error" in refused.json()) == (status, True), (headers, changes)
    as_json = {"Content-Type": "application/json"}
    assert anns.post("/api/decisions", content="{", headers=as_json).status_code == 400
    assert anns.options("/api/decisions").status_code == anns.post("/api/alerts", json=note).status_code == 405
    with viewing(store, desk=Desk(reviews=trail)) as read_only:
        assert "read-only" in read_only.post("/api/decisions", json=note).json()["error"]
    assert not read_trail(trail).exists


@pytest.mark.skipif(browser.CHROMIUM is None, reason="there is no Chromium on PATH")
def test_a_referral_is_closed_on_the_page_and_signed_off_by_another(page, anns, store, trail):
    def record(action):
        page.get_by_label("Decision").select_option(action)
        page.get_by_role("button", name="Record as").click()

    browser.visit(page, anns, "/")
    page.get_by_role("link", name="Referrals").click()
    page.get_by_role("link", name="open", exact=True).click()
    page.get_by_label("Comment").fill(COMMENT)
    page.get_by_label("Decision").select_option("close")
    page.get_by_label("Outcome").select_option("referred")
    record("close")
    review = page.get_by_role("group", name="Review")
    expect(review.get_by_role("row").last).to_contain_text(f"annclose as referred{COMMENT}")
    expect(page.locator("td.status")).to_have_text("closedreferred")
    record("sign-off")
    expect(review.get_by_role("alert")).to_contain_text("must come from another reviewer")
    address = page.url.removeprefix(str(anns.base_url))
    with viewing(store, desk=Desk(reviews=trail, reviewer="bob")) as bobs:
        browser.visit(page, bobs, address)
        record("sign-off")
        expect(page.locator("td.status")).to_have_text("signed offreferred")
        page.get_by_title("Open the moment").first.click()
        expect(page.locator(".ref.marked").first).to_contain_text("A:o")
    assert [each.action for each in read_trail(trail).decisions] == ["close", "sign-off"]
