"""`casefile`: what is in it, what is kept out of it, and that its own instructions work."""

import html
import io
import json
import re
import shlex
import shutil
from hashlib import sha256
from pathlib import Path
from zipfile import ZipFile

import openpyxl
import pytest

from projections.casefile.rule_key import RULE_KEY
from tests.compliance.test_conclusions import lasting_order
from tests.debugging.recorded import further
from tests.record.support import unguarded
from tests.support.cli import ROOT, boxreplay
from tests.support.days import day
from tests.support.stores import edit, recorded

LAYERING = ROOT / "tests/surveillance/cases/layering.jsonl"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def made(*args):
    done = boxreplay("casefile", *args, "-o", "case.zip")
    assert done.returncode == 0, done.stderr
    with ZipFile("case.zip") as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def sheets_of(members):
    book = openpyxl.load_workbook(io.BytesIO(members["case.xlsx"]))
    return {sheet.title: list(sheet.values) for sheet in book}


def rows_of(members, name):
    header, *rows = sheets_of(members)[name]
    return [dict(zip(header, row, strict=True)) for row in rows]


def everything_in(members):
    with ZipFile(io.BytesIO(members["case.xlsx"])) as book:
        parts = [book.read(name) for name in book.namelist() if "theme" not in name]
    return b"\n".join([*parts, *(data for name, data in members.items() if name != "case.xlsx")]).decode()


def test_a_case_on_one_alert_has_its_day_and_its_own_checks_pass(planted, all_alerts):
    alert = next(each for each in all_alerts if each["pattern"] == "layering")
    members = made(alert["alert_id"], "--store", planted / "days.db")
    bundle, page = f"bundles/{alert['day']}.zip", members["index.html"].decode()

    assert set(members) == {"index.html", "README.txt", "case.xlsx", "alerts.json", "SHA256SUMS", bundle}
    assert members[bundle] == (planted / bundle).read_bytes()
    assert json.loads(members["alerts.json"]) == [alert]
    assert f"{sha256(members['index.html']).hexdigest()}  index.html" in members["SHA256SUMS"].decode()
    assert [ref for ref in alert["orders"] if f"<h3>{ref}</h3>" not in page] == []
    assert not re.search(r"https?:|<script|<link|src=", page)
    assert {(row["participant"], row["series"]) for row in rows_of(members, "blotter")} == {
        ("BD3", alert["series"])
    }

    ZipFile("case.zip").extractall()
    checks = re.findall(r"^    boxreplay (.*)", members["README.txt"].decode(), re.MULTILINE)
    verify, audit, surveil = (boxreplay(*shlex.split(each)) for each in checks)
    assert (verify.returncode, audit.returncode, alert["alert_id"] in surveil.stdout) == (0, 0, True)


def test_the_chart_marks_each_order_at_its_price_and_time():
    boxreplay("record", LAYERING)
    chart = made()["index.html"].decode().split('class="chart"')[1].split("</svg>")[0]
    bars = re.findall(r'd="M(\d+) ([\d.]+)H(\d+)" class="order \w+"><title>(\w+)', chart)
    start, y, end = ({bar[3]: float(bar[n]) for bar in bars} for n in range(3))

    # x1, x2 and x3 offer 2.40, 2.35 and 2.30 at 1, 1.2 and 1.4 s, until 4 s. `real` buys at 2.20, at 3.5 s.
    second, nickel = (end["x1"] - start["x1"]) / 3, y["x2"] - y["x1"]
    assert nickel > 0
    # `real` never stood in the book, so it has no bar: only its trade, and its name there.
    assert "real" not in y and ">real: buy" in chart
    start["real"], tip = map(float, re.search(r'd="M(\d+) ([\d.]+)l6 11h-12z" class="fill buy"', chart).groups())
    y["real"] = tip + 7
    assert [(y[name] - y["x1"]) / nickel for name in ("x3", "real")] == pytest.approx([2, 4], abs=0.02)
    assert [(start[name] - start["x1"]) / second for name in ("x3", "real")] == pytest.approx([0.4, 2.5], abs=0.02)
    assert (chart.count('class="cancel"'), chart.count('class="fill buy"')) == (3, 1)


def test_filters_choose_the_days_alerts_and_rows_and_a_missing_day_is_named(planted, all_alerts, tmp_path):
    shutil.copytree(planted / "bundles", "held", ignore=shutil.ignore_patterns("*-07.zip"))
    members = made("held", "--trader", "ofp3-desk", "--pattern", "pip_widening")
    wanted = [a for a in all_alerts if a["pattern"] == "pip_widening" and a["day"] != "2013-05-07"]
    assert json.loads(members["alerts.json"]) == wanted
    assert {row["trader"] for row in rows_of(members, "orders")} == {"ofp3-desk"}
    assert "2013-05-07 is missing" in members["index.html"].decode()
    assert "2013-05-07 is missing" in str(sheets_of(members)["About"])


@pytest.mark.parametrize("choice", [("--participant", "OFP3"), ("--trader", "ofp3-desk")])
def test_without_bundles_no_other_firm_is_named(planted, choice):
    members = made(*choice, "--no-bundles", "--to", "2013-05-06", "--store", planted / "days.db")
    assert not [name for name in members if name.endswith(".zip")]
    assert set(re.findall(r"\b(?:OFP|BD|MM)\d\b", everything_in(members), re.IGNORECASE)) == {"OFP3", "ofp3"}
    assert {row["counterparty"] for row in rows_of(members, "blotter")} == {"OFP3", "another firm"}


def test_users_text_stays_text_and_another_firms_odd_id_leaves_no_trace():
    hostile = "</title><script>alert(1)</script>"
    given = LAYERING.read_text().replace('"x1"', json.dumps(hostile)).replace('"v"', '"secret client, inc."')
    boxreplay("record", "-", stdin=given)
    page = made("--participant", "BD1")["index.html"].decode()
    assert ("<script" in page, "&lt;script" in page, "BD2:secret client, inc." in page) == (False, True, True)
    assert not re.search("BD2|secret|client|inc\\.", everything_in(made("--no-bundles")))


def test_without_bundles_or_an_alert_or_a_name_no_firms_rows_are_kept():
    boxreplay("record", LAYERING)
    members = made("--no-bundles", "--pattern", "wash_trade")
    assert rows_of(members, "blotter") == rows_of(members, "orders") == []
    assert "No alerts" in members["index.html"].decode()


def test_edited_tables_play_no_part_and_an_edited_record_gives_no_file(tmp_path):
    boxreplay("record", LAYERING)
    boxreplay("project")
    with unguarded("boxreplay.db") as sql:
        sql("UPDATE trades SET qty = 7")
    assert [row["qty"] for row in rows_of(made("--participant", "BD1"), "blotter")] == [10]

    with unguarded("boxreplay.db") as sql:
        sql("""UPDATE records SET command = replace(command, '"qty":50', '"qty":5') WHERE seq = 19""")
    done = boxreplay("casefile", "-o", "second.zip")
    assert (done.returncode, "failed verification. FAILED at seq 19" in done.stderr) == (1, True)
    assert not (tmp_path / "second.zip").exists()


def test_either_database_gives_the_same_alert_and_bundle(location):
    boxreplay("record", LAYERING, "--store", location)
    boxreplay("export", "--store", location, "-o", "day.zip")
    (alert,) = json.loads(boxreplay("surveil", "--json", "--store", location).stdout)
    members = made("20130415-e74a8a9a99", "--store", location)
    assert json.loads(members["alerts.json"]) == [alert]
    assert members["bundles/2013-04-15.zip"] == Path("day.zip").read_bytes()


def test_a_key_is_demanded_if_it_is_given():
    for step in (("record", LAYERING), ("keygen", "k"), ("keygen", "other"), ("seal", "--key", "k")):
        boxreplay(*step)
    assert "valid, from the key given" in made("--public-key", "k.pub")["index.html"].decode()
    assert boxreplay("casefile", "--public-key", "other.pub", "-o", "second.zip").returncode == 1


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ("20130415-0000000000 -o c.zip", "same --set or --config"),
        ("20130416-0000000000 -o c.zip", "not among the days"),
        ("--alert nonsense -o c.zip", "not an alert's id"),
        ("--participant bd1 -o c.zip", "did you mean BD1?"),
        ("BD1:x1 --trader ann -o c.zip", "no filter but --participant"),
        ("BD1:x1 --participant MM1 -o c.zip", "MM1 took no part"),
        ("MM1#quote -o c.zip", "no single order"),
        ("--trade 99 -o c.zip", "has no trade 99"),
        ("--key k -o c.zip", "give --no-bundles too"),
        ("--key absent --no-bundles -o c.zip", "absent"),
        ("-o day.zip", "which is a bundle"),
        ("-o c.xlsx", "its name says .xlsx"),
    ],
)
def test_a_mistake_is_refused_and_nothing_is_written(tmp_path, arguments, says):
    boxreplay("record", LAYERING)
    boxreplay("export", "-o", "day.zip")
    done = boxreplay("casefile", *arguments.split())
    assert (done.returncode, says in done.stderr) == (2, True), done.stderr
    assert not list(tmp_path.glob("c.*"))


def text_of(members):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", members["index.html"].decode())).split())


def test_a_case_on_one_order_has_its_whole_life_and_says_what_it_left_out():
    recorded("boxreplay.db", lasting_order())
    members = made("OFP:gtc")
    assert len([name for name in members if name.startswith("bundles/")]) == 4
    assert [(row["trader"], row["qty"]) for row in rows_of(members, "blotter")] == [
        ("ann", qty) for qty in (0, 4, 0, 8)
    ]
    for words in (
        "12 contracts traded",
        "Left out Every other order",
        "XYZ 50 call",
        "E1 busting or adjusting a trade",
    ):
        assert words in text_of(members)
    assert "1 order and 4 sides" in text_of(members) and "not verified" not in text_of(members)
    assert text_of(members).count("is drawn as it was made, and was busted") == 2
    ZipFile("case.zip").extractall()
    (again,) = re.findall(r"^    boxreplay (explain .*)", members["README.txt"].decode(), re.MULTILINE)
    assert "12 contracts traded" in boxreplay(*shlex.split(again)).stdout


def test_a_case_on_a_later_day_keeps_the_trader_and_the_busts_and_proves_the_tables_that_gave_them():
    recorded("boxreplay.db", lasting_order())
    members = made("2013-05-09", "--participant", "OFP")
    assert [(row["trader"], row["earlier_qty"]) for row in rows_of(members, "orders")] == [("ann", 4)]
    assert "those days were not verified" in text_of(members)
    edit("boxreplay.db", "UPDATE trades SET qty = 7")
    assert boxreplay("casefile", "2013-05-09", "-o", "second.zip").returncode == 1


def test_a_case_on_one_trade_is_for_one_side_and_firms_named_like_words_or_figures_spoil_nothing():
    script = """
        set_participant 0 10
        set_participant 0 bid
        connect 0 ten 10
        connect 0 word bid
        new_order 1 ten 00 buy 10 2.10
        new_order 1 ofp mine buy 10 2.10
        new_order 2 word secret sell 15 2.10
        close_market 3
    """
    recorded("boxreplay.db", day(script))
    assert "OFP or bid" in boxreplay("casefile", "--trade", "2", "--no-bundles", "-o", "c.zip").stderr
    members = made("--trade", "2", "--participant", "OFP", "--no-bundles")
    assert [(row["qty"], row["counterparty"]) for row in rows_of(members, "blotter")] == [(5, "another firm")]
    assert "secret" not in everything_in(members)
    for words in ("At 10:00:02.000 (seq 24), OFP:mine bought 5", "10 contracts were ahead of it.", "no offer"):
        assert words in text_of(members)


def test_given_the_key_a_case_without_bundles_carries_the_extract_that_export_writes(tmp_path):
    boxreplay("record", LAYERING)
    boxreplay("keygen", "exchange.key")
    asked = "--no-bundles", "--key", "exchange.key"
    assert "`seal` it first" in boxreplay("casefile", *asked, "-o", "c.zip").stderr
    boxreplay("seal", "--key", "exchange.key")
    two = "--participant", "BD1", "--participant", "BD2"
    assert "which one firm" in boxreplay("casefile", *asked, *two, "-o", "c.zip").stderr
    members = made(*asked)
    boxreplay("export", "--participant", "BD1", "--key", "exchange.key", "-o", "own.zip")
    (name,) = (each for each in members if each.endswith(".zip"))
    assert members[name] == (tmp_path / "own.zip").read_bytes() and name in members["SHA256SUMS"].decode()
    ZipFile("case.zip").extractall()
    check = re.findall(r"^    boxreplay (.*)", members["README.txt"].decode(), re.MULTILINE)[0]
    assert name in check and boxreplay(*shlex.split(check), "--against", "boxreplay.db").returncode == 0


def test_the_key_has_every_rule():
    rules = (ROOT / "docs/reference/rules.md").read_text(encoding="utf-8")
    assert set(RULE_KEY) == set(re.findall(r"^- \*\*([A-Z]\d+)\*\*", rules, re.MULTILINE))


def test_a_case_on_an_account_must_be_told_whose_it_is():
    recorded("boxreplay.db", further("new_order 1 ofp a buy 1 1.00 firm_account=A7; new_order 2 ofp b buy 1 1.00"))
    asked = "--account", "A7", "--no-bundles"
    assert "say with --participant" in boxreplay("casefile", *asked, "-o", "c.zip").stderr
    assert [row["order_ref"] for row in rows_of(made(*asked, "--participant", "OFP"), "orders")] == ["OFP:a"]


def test_a_case_on_a_trade_says_that_its_orders_later_days_were_not_verified():
    recorded("boxreplay.db", lasting_order())
    assert "those days were not verified" in text_of(made("2013-05-06", "trade#1"))


def test_an_alert_on_two_firms_of_one_owner_is_not_told_to_one_of_them():
    recorded("boxreplay.db", day("new_order 1 bd1 a sell 100 2.10\nnew_order 2 ofp b buy 100 2.10"))
    Path("owners.csv").write_text("participant,owner\nBD1,Acme\nOFP,Acme\n")
    (alert,) = json.loads(boxreplay("surveil", "--owners", "owners.csv", "--json").stdout)
    options = ("--owners", "owners.csv", "--no-bundles", "--participant", "OFP")
    done = boxreplay("casefile", alert["alert_id"], *options, "-o", "case.zip")
    assert (done.returncode, "BD1 and OFP together" in done.stderr) == (2, True)
    assert "BD1" not in everything_in(made(*options))
    assert len(rows_of(made(alert["alert_id"], *options, "--participant", "BD1"), "alerts")) == 1
