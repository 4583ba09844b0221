"""`surveil`, as its user types it."""

import csv
import json
import shlex
import shutil
import tracemalloc
from collections import Counter
from decimal import Decimal
from itertools import islice

import openpyxl
import pytest

from events.record.following import Tail
from events.record.store import open_store
from events.support.text import Note
from events.vocabulary import commands as c
from events.vocabulary.text import to_line
from events.vocabulary.values import SECOND_NS
from exchange.recording.files import record
from projections.filters import Filters
from projections.surveillance.alerts import CAUTION
from projections.surveillance.days import Watch, alerts_as_they_come
from projections.surveillance.settings import PATTERNS, Settings
from tests.record.support import unguarded
from tests.support.cli import ROOT, boxreplay
from tests.support.days import CALL, TEN_O_CLOCK
from tests.surveillance.support import entries_of, scripted

LAYERING = ROOT / "tests/surveillance/cases/layering.jsonl"


def found(*args, code=1):
    done = boxreplay("surveil", "--json", *args)
    assert done.returncode == code, done.stderr
    return json.loads(done.stdout)


@pytest.fixture
def layered(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert boxreplay("record", LAYERING).returncode == 0


def test_every_planted_episode_that_played_out_is_found_and_no_look_alike_is(planted, all_alerts):
    labels = json.loads((planted / "days.labels.json").read_text())
    assert labels["labels"].startswith("model-labelled")
    for label in (each for each in labels["episodes"] if each["played_out"]):
        matches = [
            alert
            for alert in all_alerts
            if all(alert[key] == label[key] for key in ("day", "pattern", "participant", "series"))
            and label["first_seq"] <= alert["seq"] <= label["last_seq"]
        ]
        assert len(matches) == label["abusive"], label
    kinds = {(each["pattern"], each["abusive"]) for each in labels["episodes"] if each["played_out"]}
    assert kinds == {(pattern, abusive) for pattern in PATTERNS for abusive in (True, False)}


def test_alerts_are_ranked_by_their_gain_and_then_their_size(all_alerts):
    weights = [(Decimal(alert["amount"] or -1), alert["contracts"]) for alert in all_alerts]
    assert weights == sorted(weights, reverse=True)
    assert weights[0][0] > 0 > weights[-1][0]


def test_stores_bundles_folders_and_processes_give_the_same_alerts(planted, all_alerts):
    assert found(planted / "bundles") == all_alerts
    assert found("--store", planted / "bundles", "--all", "--jobs", 2) == all_alerts
    one_day = [alert for alert in all_alerts if alert["day"] == "2013-05-07"]
    assert (
        found(planted / "bundles/2013-05-07.zip") == one_day == found("2013-05-07", "--store", planted / "days.db")
    )


@pytest.mark.parametrize(
    ("options", "keeps"),
    [
        ("--from 2013-05-07 --to 2013-05-07", lambda a: a["day"] == "2013-05-07"),
        ("--participant BD3 --participant BD4", lambda a: a["participant"] == "BD3"),
        ("--trader ofp3-desk", lambda a: a["participant"] == "OFP3"),
        ("--class XYZ", lambda a: a["series"].startswith("XYZ")),
        ("--series ABC140222C00020000", lambda a: a["series"] == "ABC140222C00020000"),
        ("--since 12:00 --until 15:00", lambda a: a["last_at"] >= "12" and a["first_at"] < "15"),
        ("--pattern layering --pattern wash-trade", lambda a: a["pattern"] in ("layering", "wash_trade")),
    ],
)
def test_a_filter_chooses_among_the_alerts_and_changes_none(planted, all_alerts, options, keeps):
    kept = found("--store", planted / "days.db", *options.split())
    assert kept == list(filter(keeps, all_alerts))
    assert 0 < len(kept) < len(all_alerts)


def test_a_mistyped_name_and_a_missing_day_are_said(planted, tmp_path):
    for day in ("06", "08"):
        shutil.copy(planted / f"bundles/2013-05-{day}.zip", tmp_path)
    done = boxreplay("surveil", tmp_path, "--participant", "bd3")
    assert done.returncode == 0
    assert "No alerts in the 3,000 commands of 2 days" in done.stdout
    assert "did you mean BD3?" in done.stderr
    assert "2013-05-07 is missing" in done.stderr
    assert "missing" not in boxreplay("surveil", "2013-05-06", "2013-05-08", "--store", planted / "days.db").stderr


def test_a_day_that_cannot_be_read_is_named_and_the_rest_go_on(planted, tmp_path):
    shutil.copy(planted / "bundles/2013-05-06.zip", tmp_path)
    (tmp_path / "broken.zip").write_bytes(b"PK\3\4 and no more")
    done = boxreplay("surveil", tmp_path, "--participant", "BD4")
    assert (done.returncode, "broken.zip" in done.stderr, "2013-05-06" in done.stdout) == (2, True, True)


@pytest.mark.parametrize(
    "damage",
    [
        "DELETE FROM records WHERE seq > 22",
        "UPDATE records SET events = '[]' WHERE seq = 19",
        """UPDATE records SET events = '[{"type":"new_mechanism"}]' WHERE seq = 19""",
    ],
)
def test_a_damaged_day_never_passes_for_a_clean_one(layered, damage):
    with unguarded("boxreplay.db") as sql:
        sql(damage)
    done = boxreplay("surveil")
    assert (done.returncode, done.stdout) == (2, "")
    assert "is damaged" in done.stderr


def test_the_summary_counts_the_alerts_of_each_participant_and_pattern(planted, all_alerts):
    rows = found("--summary", "--store", planted / "days.db")
    counts = Counter((alert["participant"], alert["pattern"]) for alert in all_alerts)
    assert {(row["participant"], row["pattern"]): row["alerts"] for row in rows} == counts
    assert [row["alerts"] for row in rows] == sorted(counts.values(), reverse=True)
    assert sum(Decimal(row["amount"] or 0) for row in rows) == sum(Decimal(a["amount"] or 0) for a in all_alerts)


def test_the_summarys_ratios(layered):
    """BD1 entered four orders, and has the one alert."""
    (row,) = found("--summary")
    assert (row["rank"], row["days"], row["percent_of_pattern"], row["per_1000_orders"]) == (
        1,
        1,
        "100.00",
        "250.00",
    )


def test_no_alerts_says_which_patterns_and_thresholds_it_speaks_of(layered):
    assert "with --pattern wash_trade." in boxreplay("surveil", "--pattern", "wash_trade").stdout
    assert "with --set layering.size_ratio=99." in boxreplay("surveil", "--set", "layering.size_ratio=99").stdout


@pytest.mark.parametrize("command", [("surveil",), ("report", "day-summary"), ("casefile", "-o", "case.zip")])
def test_filters_that_exclude_each_other_are_not_taken_for_a_clean_answer(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    boxreplay("record", "-", stdin=LAYERING.read_text().replace('"bd2", "part', '"bd2", "trader": "ann", "part'))
    wrong = boxreplay(*command, "--participant", "BD1", "--trader", "ann", "--class", "ABC", "--series", CALL)
    assert "trader ann belongs to BD2, not to BD1" in wrong.stderr
    assert f"series {CALL} belongs to XYZ, not to ABC" in wrong.stderr
    assert not (tmp_path / "case.zip").exists()
    right = boxreplay(*command, "--participant", "BD1", "--participant", "BD2", "--trader", "ann")
    assert right.returncode == 0 and "belongs" not in right.stderr


def test_a_case_file_says_that_a_filter_may_have_hidden_its_alert(layered):
    (alert,) = found()
    for more in (("--participant", "OFP"), ("--pattern", "wash_trade")):
        assert "choose among the alerts" in boxreplay("casefile", alert["alert_id"], *more, "-o", "c.zip").stderr


def test_a_printed_alert_ends_with_commands_that_work(layered):
    done = boxreplay("surveil")
    *_, explain, view = done.stdout.split("\n\n")[0].splitlines()
    assert CAUTION in done.stdout
    assert "Bought 10" in boxreplay(*shlex.split(explain)[1:]).stdout
    marks = "--order BD1:real --order BD1:x1 --order BD1:x2 --order BD1:x3"
    assert view == f"  boxreplay view 2013-04-15 --seq 23 --series {CALL} {marks}"


@pytest.mark.parametrize("width", [40, 80])
def test_in_a_terminal_a_long_command_is_continued_between_its_options(layered, monkeypatch, width):
    piped = boxreplay("surveil").stdout.split("\n\n")[0].splitlines()[-2:]
    monkeypatch.setattr("events.support.tables.screen_width", lambda out: width)
    alert = boxreplay("surveil").stdout.split("\n\n")[0]
    commands = alert[alert.index("  boxreplay explain") :]
    assert max(map(len, commands.splitlines())) <= width
    assert list(map(shlex.split, commands.replace("\\\n", "").splitlines())) == list(map(shlex.split, piped))


def test_users_text_stays_text_in_the_printed_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    odd = LAYERING.read_text().replace('"BD1"', '"-BD1"').replace('"real"', '"$(id); it\'s"')
    boxreplay("record", "-", "--store", "my day.db", stdin=odd)
    explain = boxreplay("surveil", "--store", "my day.db").stdout.split("\n\n")[0].splitlines()[-2]
    assert "-BD1:$(id); it's on 2013-04-15" in boxreplay(*shlex.split(explain)[1:]).stdout


def test_files_have_the_format_of_their_names(layered):
    (alert,) = found()
    for name in ("a.json", "a.csv", "a.xlsx", "a.txt"):
        assert boxreplay("surveil", "-o", name).returncode == 1
    with open("a.json") as as_json, open("a.csv") as as_csv, open("a.txt") as as_text:
        assert json.load(as_json) == [alert]
        assert next(csv.DictReader(as_csv))["orders"] == " ".join(alert["orders"])
        assert alert["evidence"] in as_text.read()
    table, about = (list(sheet.values) for sheet in openpyxl.load_workbook("a.xlsx"))
    assert dict(zip(*table, strict=True))["amount"] == 300
    assert "verified" in about[-1]
    assert boxreplay("surveil", "-o", "boxreplay.db").returncode == 2


def test_thresholds_come_from_a_file_and_then_from_set_and_are_part_of_the_id(layered, tmp_path):
    (tmp_path / "strict.toml").write_bytes("# Très strict\r\n[layering]\r\ncancel_s = 0.25\r\n".encode("cp1252"))
    (usual,) = found()
    assert found("--config", "strict.toml", code=0) == []
    (other,) = found("--config", "strict.toml", "--set", "layering.cancel_s=0.5")
    assert other["alert_id"] != usual["alert_id"]
    (same,) = found("--set", "layering.cancel_s=5.0", "--set", "wash_trade.min_qty=1")
    # A golden value: an id is the same on every machine, and in every release.
    assert same["alert_id"] == usual["alert_id"] == "20130415-e74a8a9a99"


@pytest.mark.parametrize(
    ("options", "config", "says"),
    [
        ("--pattern layring", "", "did you mean layering?"),
        ("--set layering.cancel=1", "", "did you mean cancel_s?"),
        ("--set pip_cut_short.window_s=1", "", "there are none"),
        ("--set layering.cancel_s", "", "PATTERN.THRESHOLD=VALUE"),
        ("--set cancel_s=1", "", "PATTERN.THRESHOLD"),
        ("--set layering.cancel_s=-1", "", "plain number"),
        ("--set layering.cancel_s=nan", "", "plain number"),
        ("--set wash_trade.min_trades=2.5", "", "whole number"),
        ("--set layering.withdrawn_percent=101", "", "up to 100"),
        ("--set layering.cancel_s=1 --set layering.cancel_s=2", "", "twice"),
        ("--config t.toml", "[layering]\ncancel_s = true", "t.toml: layering.cancel_s"),
        ("--config t.toml", "[spoofing]", "no pattern matches"),
        ("--config t.toml", "[layering", "t.toml: not valid TOML"),
        ("--config t.toml", "a = " + "[" * 20_000, "t.toml: not valid TOML"),
        ("--config absent.toml", "", "absent.toml: cannot be read"),
        ("--from 2014-01-01", "", "no day matches"),
        ("--follow --summary", "", "--follow"),
    ],
    ids=lambda value: value[:40],
)
def test_bad_input_is_refused_with_its_cause(layered, tmp_path, options, config, says):
    (tmp_path / "t.toml").write_text(config)
    done = boxreplay("surveil", *options.split())
    assert (done.returncode, done.stdout) == (2, "")
    assert says in done.stderr


def test_a_day_that_has_not_closed_says_so(tmp_path):
    boxreplay("record", "-", "--store", tmp_path / "s.db", stdin=b"".join(map(to_line, scripted(""))))
    done = boxreplay("surveil", "--store", tmp_path / "s.db")
    assert (done.returncode, "marking_the_close cannot be judged" in done.stderr) == (0, True)


def test_following_gives_each_alert_once_as_soon_as_it_is_sure_and_goes_on_to_the_next_day(tmp_path):
    wash = "new_order {0} bd1 s{0} sell 100 2.30\nnew_order {0} bd1 b{0} buy 100 2.30\n"
    cross = "new_order 1 ofp c buy 5 2.30 account=customer\nnew_order 1 ofp o sell 5 2.30"
    second_day = f"close_market 999\nstart_day 0 2013-05-07\nconnect 0 ofp OFP\nopen_class 0 XYZ\n{cross}"
    script, given = "", []
    with open_store(tmp_path / "s.db", "create") as store:

        def pages():
            nonlocal script
            tail = Tail(store)
            for more in ("", wash.format(1), wash.format(2), second_day):
                script += more
                record(store, scripted(script), extend=True)
                given.append([])
                yield from iter(tail.read, None)
                yield None

        for each in alerts_as_they_come(pages(), Filters(), Settings.parse()):
            given[-1] += [] if isinstance(each, Note) else [(each.day, each.pattern)]
    assert given == [[], [("2013-05-06", "wash_trade")], [], [("2013-05-07", "unexposed_cross")]]


def test_memory_does_not_grow_with_the_day():
    """Every window is in use all the time: bait, purchases, retreats, messages and trades."""

    def rounds():
        yield from scripted("quote 0 mm1 999999 1.50 2.60 999999")
        for n in range(10**6):
            order = {"at": TEN_O_CLOCK + n * SECOND_NS, "connection": "bd1", "series": CALL, "order_type": "limit"}
            yield c.NewOrder(order_id=f"x{n}", side="sell", qty=2, price=240, **order)
            yield c.NewOrder(order_id=f"v{n}", side="sell", qty=1, price=220, **order | {"connection": "bd2"})
            yield c.NewOrder(order_id=f"b{n}", side="buy", qty=1, price=220, **order)
            yield c.CancelOrder(at=order["at"], connection="bd1", order_id=f"x{n}")

    entries, watch = list(islice(entries_of(rounds()), 6000)), Watch("d", Settings.parse())
    tracemalloc.start()
    try:
        sizes = [
            (watch.market.follow(part), tracemalloc.get_traced_memory()[0])[1]
            for part in (entries[:2000], entries[2000:])
        ]
    finally:
        tracemalloc.stop()
    assert watch.take_alerts() == []
    assert sizes[1] < 1.2 * sizes[0]


def test_the_docs_give_every_pattern_with_its_thresholds():
    page = (ROOT / "docs/reference/surveillance.md").read_text(encoding="utf-8")
    for name, pattern in PATTERNS.items():
        section = page.split(f"### {name}\n")[1].split("\n#")[0]
        assert [key for key, value in pattern.DEFAULTS.items() if f"`{key}` ({value})" not in section] == []
