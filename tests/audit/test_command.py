"""`audit` as a user runs it."""

import csv
import gzip
import json
from io import StringIO

import pytest
from openpyxl import load_workbook

from events.record.verdict import UNVERIFIED
from tests.audit.running import only_fixed, printed, tamper, write_commands, write_events
from tests.support.cli import boxreplay
from tests.support.days import CONNECT, day

SCRIPT = f"""
    new_order 1 bd1 a sell 5 2.10 duration=gtc
    new_order 2 bd2 b sell 5 2.10 duration=gtc
    new_order 3 ofp x buy 2 2.10
    close_market 4
    start_day 0 2013-04-16
    {CONNECT}
    open_class 0 XYZ
    new_order 1 ofp y buy 4 2.10
    close_market 4
"""
COMMANDS = day(SCRIPT)
FIRST_TRADE = len(day("")) + 3


@pytest.fixture
def commands(tmp_path):
    return write_commands(tmp_path / "commands.jsonl", COMMANDS)


@pytest.fixture
def store(tmp_path, commands):
    assert boxreplay("record", commands, "--store", tmp_path / "store.db").returncode == 0
    return tmp_path / "store.db"


@pytest.fixture
def jumped(tmp_path):
    events = only_fixed(printed(COMMANDS))
    next(event for event in events if event["type"] == "trade").update(sell="BD2:b")
    return write_events(tmp_path / "jumped.jsonl", events)


def test_a_store_is_audited_and_left_as_it_was(location, commands):
    boxreplay("record", commands, "--store", location)
    done = boxreplay("audit", "--all", "--json", "--store", location)
    report = json.loads(done.stdout)
    assert (done.returncode, done.stderr, report["ok"], report["findings"]) == (0, f"{UNVERIFIED}\n", True, [])
    assert [(each["date"], each["examined"]["priority"]) for each in report["days"]] == [
        ("2013-04-15", 1),
        ("2013-04-16", 2),
    ]
    assert json.loads(boxreplay("project", "--json", "--store", location).stdout)["projected"] == len(COMMANDS)


def test_a_later_day_is_audited_alone(store):
    done = boxreplay("audit", "2013-04-16", "--store", store)
    assert done.returncode == 0
    assert "what 2013-04-16 inherited is taken on trust, since 2013-04-15 was not audited" in done.stderr
    assert done.stdout.endswith("2013-04-16: no findings in 10 commands\n")


def test_jobs_give_the_same_answer(store):
    alone, together = (boxreplay("audit", "--all", "--json", "--jobs", n, "--store", store) for n in (1, 2))
    assert together.stdout == alone.stdout != ""


def test_a_bundle_needs_no_store(store, tmp_path):
    boxreplay("keygen", tmp_path / "key")
    boxreplay("seal", "2013-04-16", "--key", tmp_path / "key", "--store", store)
    assert boxreplay("export", "2013-04-16", "-o", tmp_path / "day.zip", "--store", store).returncode == 0
    for words in ([tmp_path / "day.zip", "--store", tmp_path / "none.db"], ["--store", tmp_path / "day.zip"]):
        done = boxreplay("audit", *words)
        assert (done.returncode, "2013-04-16: no findings" in done.stdout) == (0, True)


def test_a_trade_with_an_order_that_never_was(store):
    tamper(store, f"UPDATE records SET events = replace(events, 'BD1:a', 'BD1:zz') WHERE seq = {FIRST_TRADE}")
    done = boxreplay("audit", "2013-04-15", "--store", store)
    assert done.returncode == 1
    assert f"seq {FIRST_TRADE}, rule O4 (quantity): OFP:x bought 2 from BD1:zz" in done.stdout


@pytest.mark.parametrize("seqs", ["= 1", "= 5", "> 5", "> 0"])
def test_a_day_with_rows_gone_does_not_pass(store, seqs):
    tamper(store, f"DELETE FROM records WHERE seq {seqs}")
    done = boxreplay("audit", "2013-04-15", "--store", store)
    assert (done.returncode, done.stdout) == (2, "")
    assert "is missing" in done.stderr


def test_files_by_position_by_option_or_from_a_pipe(commands, jumped):
    runs = [
        boxreplay("audit", commands, jumped, "--json"),
        boxreplay("audit", "--events", jumped, "--commands", commands, "--json"),
        boxreplay("audit", commands, "--events", "-", "--json", stdin=jumped.read_bytes()),
        boxreplay("audit", "-", jumped, "--json", stdin=commands.read_bytes()),
    ]
    assert {(run.returncode, run.stdout) for run in runs} == {(1, runs[0].stdout)}
    report = json.loads(runs[0].stdout)
    (finding,) = report["findings"]
    assert report["ok"] is False
    assert finding == {"date": "2013-04-15", **report["days"][0]["findings"][0]}
    assert (finding["rule"], finding["seq"], finding["orders"]) == ("O4", FIRST_TRADE, ["OFP:x", "BD2:b", "BD1:a"])


def test_findings_in_each_format(commands, jumped, tmp_path):
    (row,) = csv.DictReader(StringIO(boxreplay("audit", commands, jumped, "--format", "csv").stdout))
    assert (row["rule"], row["orders"]) == ("O4", "OFP:x BD2:b BD1:a")
    row["seq"] = FIRST_TRADE
    assert json.loads(boxreplay("audit", commands, jumped, "--format", "json").stdout) == [row]
    parquet = pytest.importorskip("pyarrow.parquet")
    assert boxreplay("audit", commands, jumped, "-o", tmp_path / "found.parquet").returncode == 1
    assert parquet.read_table(tmp_path / "found.parquet").to_pylist() == [row]


def test_findings_in_a_workbook(commands, jumped, tmp_path):
    assert boxreplay("audit", commands, jumped, "-o", tmp_path / "found.xlsx").returncode == 1
    header, row = load_workbook(tmp_path / "found.xlsx").worksheets[0].values
    assert (header[3], row[3]) == ("rule", "O4")


@pytest.mark.parametrize("target", ["store.db", "jumped.jsonl", "commands.jsonl", "found.html"])
def test_findings_are_never_written_over_an_input_or_under_a_false_name(store, commands, jumped, target, tmp_path):
    before = {path: path.read_bytes() for path in (store, commands, jumped)}
    assert boxreplay("audit", commands, jumped, "--format", "csv", "-o", tmp_path / target).returncode == 2
    assert before == {path: path.read_bytes() for path in before}


def test_a_command_file_given_as_the_store_is_not_called_damaged(commands):
    done = boxreplay("audit", "--store", commands)
    assert (done.returncode, "record" in done.stderr, "damaged" in done.stderr) == (2, True, False)


def test_what_could_not_be_checked_is_said(commands, tmp_path):
    events = [event for event in only_fixed(printed(COMMANDS)) if event["type"] != "bbo"]
    done = boxreplay("audit", commands, write_events(tmp_path / "e.jsonl", events), "--json")
    examined = json.loads(done.stdout)["days"][0]["examined"]
    assert (done.returncode, examined["bbo"], examined["bbo_not_checked"]) == (0, 0, 3)


def test_control_characters_in_events_do_not_reach_the_terminal(commands, tmp_path):
    events = [{"type": "rejected", "seq": 2, "at": "10:00:00", "reason": "x\x1b[2Jy"}]
    done = boxreplay("audit", commands, write_events(tmp_path / "e.jsonl", events))
    assert "x\\x1b[2Jy" in done.stdout


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n\r\n").encode("utf-16"),
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace('"2.10"', "2.1").replace('"qty": 2', '"Qty": "2"').encode(),
        lambda text: text.replace("XYZ1", "XYZ   1").replace(".000000000", "").encode(),
        lambda text: text.replace("}\n", ', "note": [1, {"a": 2}]}\n{"type": "heartbeat"}\n').encode(),
    ],
)
def test_events_as_other_systems_save_them(commands, jumped, save):
    wanted = boxreplay("audit", commands, jumped, "--json").stdout
    jumped.write_bytes(save(jumped.read_text()))
    assert boxreplay("audit", commands, jumped, "--json").stdout == wanted


TRADE = '{"type":"trade","seq":20,"at":"10:00:03","series":"XYZ130518C00050000","buy":"A:1","sell":"B:1",'


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (TRADE + '"price":"2.105","qty":1}', "line 2, field price: "),
        (TRADE + '"price":"2.10"}', "line 2, field qty: missing"),
        (TRADE + '"price":"2.10","qty":[1]}', "line 2, field qty: expected a whole number"),
        (TRADE + '"price":"2.10","qty":1,"qty":2}', "line 2, field qty: given twice"),
        (TRADE, "line 2: not valid JSON: it ends too soon; it must be whole"),
        ('{"type":"rejected","seq":0,"at":"10:00:00","reason":"luld"}', "line 2, field seq: "),
        ('{"seq":1}', "line 2, field type: missing"),
        ('{"type":"close_market","at":"16:00:00"}', "line 2: close_market is a command, not an event"),
        ("type,seq,at", "line 2: expected an event as one JSON object a line"),
        ('{"a":' + "[" * 5000, "line 2: the JSON is nested deeper"),
        ("x" * 70_000, "line 2: the line is longer"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_line_that_is_no_event(commands, line, message):
    done = boxreplay("audit", commands, "-", stdin=f"\n{line}\n")
    assert (done.returncode, done.stdout) == (2, "")
    assert f"standard input, {message}" in done.stderr


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (COMMANDS[1:], "line 1, field type: list_series comes before the first start_day"),
        (day("advance_time 2\nadvance_time 1"), "field at: time goes backwards"),
        (day("close_market 2\nstart_day 3 2013-04-15"), "field date: 2013-04-15 does not come after"),
    ],
)
def test_commands_out_of_sequence(given, message, tmp_path):
    done = boxreplay("audit", write_commands(tmp_path / "c.jsonl", given), "-")
    assert (done.returncode, message in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["c.xlsx"], "To audit a command file alone, `record` it first"),
        (["2013-04-15", "--revision", "1"], "a recorded day has its own"),
        (["c.jsonl", "e.jsonl", "--revision", "99"], "no engine revision 99"),
        (["c.jsonl", "--events", "e.jsonl", "--events", "f.jsonl"], "--events"),
        (["c.jsonl"], "give a command file and an events file"),
        (["--commands", "c.jsonl"], "give a command file and an events file"),
        (["c.jsonl", "e.jsonl"], "c.jsonl: cannot be read"),
        (["-", "-"], "only one of the two"),
        (["c.jsonl", "e.jsonl", "--all"], "are for stores and bundles"),
        (["2013-04-15", "--all"], "not both"),
        (["2013-04-19"], "does not hold 2013-04-19"),
        ([], "name one"),
    ],
)
def test_usage(store, words, message):
    done = boxreplay("audit", *words, "--store", store)
    assert (done.returncode, message in done.stderr) == (2, True)
