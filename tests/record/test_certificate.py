"""`verify --report`."""

import html
import re
import shutil

import pytest

import replay
from events.vocabulary.findings import AuditResult, Finding
from tests.record.support import (
    FIRST_DAY,
    MONDAY,
    TUESDAY,
    WEDNESDAY,
    as_file,
    later_day,
    recorded,
    succeed,
    unguarded,
    verified,
)
from tests.support.cli import boxreplay

HOSTILE = '<script>alert(1)</script><img src="x">\x1b'


def words(path):
    body = path.read_text(encoding="utf-8").partition("<body>")[2]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())


@pytest.fixture
def findings(monkeypatch):
    def audit(entries, revision):
        found = [Finding("price", "F1", seq, (), HOSTILE + " W" * 200) for seq, *_ in entries]
        return [AuditResult(MONDAY, len(found), found, {"price": 9, "size": 0})]

    monkeypatch.setattr(replay, "WIRING", replay.WIRING._replace(audit=audit))


def test_it_gives_hashes_signer_parameters_counts_and_audit(bundles, public_key, tmp_path):
    day = verified(bundles[1], "--public-key", public_key, "--report", tmp_path / "c.html")[TUESDAY]
    text = words(tmp_path / "c.html")
    for part in [
        f"Certificate of verification Trading day {TUESDAY} OK.",
        f"Chain hash {day['chain_hash']} Final state hash {day['state_hash']} Day before {MONDAY}",
        f"Seal valid, from the key given Signer's key (SHA-256) {day['seal']['fingerprint']}",
        "(pip_ms) 100 ms",
        "Commands 8",
        "Orders accepted 2 Quotes accepted 0 Rejections 1 Trades 1 PIP auctions 0 Contracts traded 3",
        "No findings.",
        f"Not proved That the day opens from the close of {MONDAY}",
    ]:
        assert part in text


def test_a_day_that_fails_is_not_certified(sealed_file, tmp_path):
    with unguarded(sealed_file) as sql:
        sql("UPDATE records SET events = '[]' WHERE seq = 5")
    assert boxreplay("verify", TUESDAY, "--store", sealed_file, "--report", tmp_path / "c.html").returncode == 1
    text = words(tmp_path / "c.html")
    assert text.startswith(f"Verification failed Trading day {TUESDAY} FAILED at seq 5.")
    assert [part for part in ("Certificate", "Proved", "Chain hash") if part in text] == []


def test_findings_are_shown_as_text_and_nothing_is_loaded(bundles, findings, tmp_path):
    done = boxreplay("verify", bundles[1], "--report", tmp_path / "c.html")
    assert "audit has findings (8)" in done.stderr
    text = words(tmp_path / "c.html")
    assert "8 findings. 1 of 2 checks had cases to examine" in text
    assert HOSTILE.replace("\x1b", "\\x1b") in text
    assert "and 4 more" in text
    assert not re.search(
        r"<(script|img|link)|url\(|@import|\x1b", (tmp_path / "c.html").read_text(encoding="utf-8")
    )


def test_each_day_prints_on_one_page_however_much_was_found(findings, tmp_path):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if chromium is None:
        pytest.skip("Chromium is not installed")
    playwright = pytest.importorskip("playwright.sync_api")
    store = recorded(tmp_path / "s.db", FIRST_DAY + later_day(TUESDAY)[:-1])
    with unguarded(store) as sql:
        for seq in range(2, 7):
            sql("INSERT INTO checkpoints VALUES (?, ?, '', '', '')", TUESDAY, seq)
    succeed("verify", "--store", store, "--report", tmp_path / "c.html")
    with playwright.sync_playwright() as driver, driver.chromium.launch(executable_path=chromium) as browser:
        page = browser.new_page()
        page.goto((tmp_path / "c.html").as_uri())
        assert [len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) for paper in ("A4", "Letter")] == [3, 3]


def test_several_days_begin_with_a_summary_that_names_failed_and_missing_days(bundles, sealed_file, tmp_path):
    succeed("verify", *bundles, "--report", tmp_path / "c.html")
    summary = words(tmp_path / "c.html").partition("Certificate of verification")[0]
    assert summary.startswith(f"Summary of verification {MONDAY} to {WEDNESDAY} OK. 3 days and 36 commands")
    assert f"{TUESDAY} verified 8 valid, signer not checked 0" in summary
    assert "issing" not in summary

    succeed("verify", MONDAY, WEDNESDAY, "--store", sealed_file, "--report", tmp_path / "c.html")
    assert f"Missing from this certificate {TUESDAY} is missing" in words(tmp_path / "c.html")

    assert boxreplay("verify", bundles[0], bundles[2], "--report", tmp_path / "c.html").returncode == 1
    summary = words(tmp_path / "c.html").partition("Certificate of verification")[0]
    assert "FAILED: 1 of 2 days." in summary and f"{WEDNESDAY} FAILED (incomplete)" in summary


@pytest.mark.parametrize(("revision", "shown"), [(1, False), (2, True)])
def test_it_gives_the_parameters_of_the_days_revision(tmp_path, revision, shown):
    succeed("record", "--store", tmp_path / "s.db", "--revision", revision, stdin=as_file(FIRST_DAY))
    succeed("verify", "--store", tmp_path / "s.db", "--report", tmp_path / "c.html")
    text = words(tmp_path / "c.html")
    assert f"engine revision {revision}" in text
    assert ("(solicitation_min_qty) 500" in text, "(complex_orders) not in force" in text) == (shown, shown)


def test_unsealed_days_do_not_look_like_sealed_ones(bundles, tmp_path):
    verified(
        "--store",
        recorded(tmp_path / "s.db", FIRST_DAY + later_day(TUESDAY)),
        "--report",
        unsealed := tmp_path / "a.html",
    )
    verified(*bundles, "--report", sealed := tmp_path / "b.html")
    looks = r'class="(?:verdict )?(\w+)">(?:OK|verified)'
    assert [set(re.findall(looks, page.read_text(encoding="utf-8"))) for page in (unsealed, sealed)] == [
        {"open"},
        {"good"},
    ]
    assert "Not sealed: 2 days." in words(unsealed) and "Not sealed" not in words(sealed)
