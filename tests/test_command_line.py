"""`run`, `days`, `log` and `state`, and what all commands share."""

import json
import os
import subprocess
import sys

import pytest

from events.vocabulary.text import to_line
from exchange.api import State, describe_state, reduce
from tests.support.cli import COMMAND, ROOT, boxreplay, boxreplay_process, use_terminal
from tests.support.days import CALL, PUT, day

# The set-up is seqs 1 to 17.
SCRIPT = f"""
    away_quote 0 50 1.95 2.20 50
    quote 1 mm1 10 2.00 2.10 10
    new_order 2 bd1 a[bold] buy 3 2.00
    new_order 3 ofp d buy 5 2.10 account=customer directed_to=MM1
    new_order 20 bd2 p sell 1 1.00 series={PUT}
    start_pip 21 ofp q buy 4 market g 2.09
    close_market 30
"""


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("day") / "day.jsonl"
    path.write_bytes(b"".join(map(to_line, day(SCRIPT))))
    return path


@pytest.fixture(scope="module")
def store(file):
    path = file.with_name("store")
    assert boxreplay("record", file, "--store", path).returncode == 0
    return path


def lines(done):
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_run_prints_events_in_the_text_format_from_a_file_or_standard_input(file):
    events = lines(boxreplay("run", file))
    trade = next(event for event in events if event["type"] == "trade")
    expected = {"at": "10:00:09.000000000", "seq": 22, "rule": "D6", "price": "2.10", "qty": 5, "sell": "MM1#gdo"}
    assert expected.items() <= trade.items()
    assert lines(boxreplay("run", "-", stdin=file.read_bytes())) == events


@pytest.mark.parametrize("command", ["run", "record"])
def test_time_going_backwards_names_file_line_and_field(command, file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bad.jsonl").write_bytes(file.read_bytes() + b'\n{"type": "advance_time", "at": "9:00:00"}\n')
    done = boxreplay(command, "bad.jsonl")
    assert done.returncode == 2
    assert "bad.jsonl, line 26, field at: time goes backwards" in done.stderr


def test_days_lists_the_store_wherever_it_is_named(store, monkeypatch):
    (listed,) = json.loads(boxreplay("--store", store, "days", "--json").stdout)["days"]
    assert (listed["date"], listed["commands"], listed["status"]) == ("2013-04-15", 24, "unsealed")
    monkeypatch.setenv("BOXREPLAY_STORE", f"sqlite:///{store}")
    assert "2013-04-15" in boxreplay("days").stdout


def test_log_prints_a_file_that_record_reads(file, store):
    assert boxreplay("log", "--commands", "--store", store).stdout == file.read_text()


@pytest.mark.parametrize(
    ("options", "seqs"),
    [
        (["--order", "OFP:d"], [21, 22]),
        (["--order", "d"], [21, 22]),
        (["--type", "trade"], [22, 24]),
        (["--type", "quote", "--type", "away_quote"], [18, 19]),
        (["--series", "XYZ   130518P00050000", "--from", 18], [22, 24]),
        (["--participant", "BD1", "--since", "10:00:01"], [20, 24]),
        (["--since", "10:00:02", "--until", "10:00:20"], [20, 21, 22]),
        (["--seq", 3], [3]),
        (["--to", 9, "--limit", 2], [1, 2]),
    ],
)
def test_log_filters(store, options, seqs):
    assert [entry["seq"] for entry in lines(boxreplay("log", "--json", "--store", store, *options))] == seqs


def test_state_draws_a_ladder_with_ids_as_plain_text(store):
    shown = boxreplay("state", "--store", store, "--seq", 21, "--series", CALL).stdout
    rows = [" ".join(line.split()) for line in shown.splitlines()]
    assert "MM1#quote (10), BD1:a[bold] (3) 13 2.00" in rows
    assert "held OFP:d buy 5 2.10 by MM1 until 10:00:06.000000000" in rows
    assert "GDO MM1#gdo sell 10 2.10 for OFP:d" in rows


def test_the_opening_state_is_headed_by_where_it_comes_from(tmp_path):
    store = tmp_path / "store"
    boxreplay("record", "--store", store, stdin=boxreplay("simulate", "--commands", 200, "--days", 2).stdout)
    shown = [boxreplay("state", date, "--seq", 0, "--store", store) for date in ("2013-04-15", "2013-04-16")]
    assert [each.stdout.splitlines()[0] for each in shown] == [
        "seq 0: the empty exchange, before its first day",
        "seq 0: what 2013-04-15 handed on",
    ]


def test_the_api_describes_a_series_by_its_padded_symbol_too():
    state, _ = reduce(State(), day(SCRIPT))
    assert [each["series"] for each in describe_state(state, "XYZ   130518P00050000")["series"]] == [PUT]


@pytest.mark.parametrize(("at", "held", "exposed"), [("10:00:05.9", 1, 0), ("10:00:06", 0, 1), ("10:00:09", 0, 0)])
def test_state_at_a_time_has_fired_the_timers_due_by_then(store, at, held, exposed):
    state = json.loads(boxreplay("state", "--store", store, "--at", at, "--series", CALL, "--json").stdout)
    assert (state["seq"], len(state["series"][0]["held"]), len(state["series"][0]["exposed"])) == (
        21,
        held,
        exposed,
    )


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["state", "--seq", 99], "no seq 99"),
        (["state", "--at", "noon"], "--at"),
        (["state", "--at", "7:00:00"], "had not started"),
        (["state", "--seq", 1, "--at", "10:00:00"], "not both"),
        (["state", "--series", "NO130518C00050000"], "not listed"),
        (["log", "2013-04-16"], "does not hold 2013-04-16"),
        (["log", "--type", "trad"], "did you mean trade"),
        (["log", "--seq", 99], "no seq 99"),
        (["log", "--seq", 5, "--from", 1], "not both"),
        (["log", "--from", 9, "--to", 5], "--from 9 is after --to 5"),
        (["log", "--since", "11:00", "--until", "10:00"], "--since 11:00 is after --until 10:00"),
        (["log", "--series", ""], "--series"),
        (["log", "04/05/2013"], "write it as YYYY-MM-DD, or for a command file"),
        (["record", "no-such-file"], "no-such-file"),
    ],
)
def test_bad_usage_is_one_line_and_exit_2(store, args, message):
    done = boxreplay(*args, "--store", store)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr


@pytest.mark.parametrize(
    "args", [["days", "{}"], ["record", "{}"], ["days", "--stor", "{}"], ["log", "--from={}"]]
)
def test_a_url_in_the_wrong_place_is_not_echoed(args):
    done = boxreplay(*(each.format("postgresql://user:hunter2@/db") for each in args))
    assert (done.returncode, done.stderr) == (2, "error: a store's URL goes after --store\n")


def test_sql_may_begin_with_a_comment(store):
    done = boxreplay(
        "query", "-- the GDO's and the PIP's\nSELECT count(*) AS n FROM trades", "--store", store, "--json"
    )
    assert json.loads(done.stdout) == [{"n": 2}]


def test_a_reader_that_stops_early_gets_no_traceback():
    with subprocess.Popen([*COMMAND, "simulate"], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == b""


@pytest.mark.parametrize(
    ("command", "stream", "code"),
    [("verify", "stdout", 141), ("log", "stdout", 141), ("state", "stdout", 141), ("log 1999-01-01", "stderr", 2)],
)
def test_a_closed_pipe_never_passes_for_a_finding(store, command, stream, code):
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "wb") as pipe:
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, stream: pipe}
        env = os.environ | {"PYTHONUNBUFFERED": "1"}
        done = subprocess.run([*COMMAND, *command.split(), "--store", store], env=env, **streams)
    assert (done.returncode, done.stdout or done.stderr or b"") == (code, b"")


@pytest.mark.parametrize(
    ("command", "closing", "code"), [("verify", ">&-", 0), ("verify", "2>&-", 0), ("log 1999-01-01", "2>&-", 2)]
)
def test_a_stream_that_the_shell_closed_leaves_the_exit_code_alone(store, command, closing, code):
    shell = ["sh", "-c", f'"$@" {closing}', "sh", *COMMAND, *command.split(), "--store", store]
    done = subprocess.run(shell, capture_output=True)
    assert (done.returncode, done.stderr) == (code, b"")


def test_help_imports_nothing_slow():
    code = "import sys, replay; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True).stdout.split()
    assert "typer" in loaded
    assert not {"sqlalchemy", "pydantic", "alembic", "fastapi", "cryptography", "exchange.core"} & set(loaded)


def test_hashes_are_the_same_in_any_process_time_zone_and_locale(tmp_path):
    file = tmp_path / "days.jsonl"
    simulated = boxreplay("simulate", "--commands", 1500, "--days", 2).stdout
    file.write_text(simulated.replace('"primary_id":"g', '"primary_id":"\u00e9\u0130'), encoding="utf-8")
    results = []
    for seed, zone, locale in (
        ("0", "UTC", "C"),
        ("1", "Asia/Kolkata", "tr_TR.UTF-8"),
        ("777", "US/Hawaii", "POSIX"),
    ):
        env = {"PYTHONHASHSEED": seed, "TZ": zone, "LC_ALL": locale, "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
        env["BOXREPLAY_STORE"] = str(tmp_path / f"store{seed}")
        assert boxreplay_process("record", file, env=env).returncode == 0
        days = json.loads(boxreplay_process("verify", "--all", "--json", env=env).stdout)["days"]
        results.append([(each["ok"], each["chain_hash"], each["state_hash"]) for each in days])
    assert results[0] == results[1] == results[2]
    assert [ok for ok, *_ in results[0]] == [True, True]


@pytest.mark.parametrize(
    "args",
    [
        ["log", "--participant", "MM1", "--participant=BD1"],
        ["export", "-o", "a.zip", "--output", "b.zip"],
        ["simulate", "--seed", 1, "--seed", 2],
        ["--store", "a.db", "days", "--store", "b.db"],
        ["--store", "a.db", "--store", "b.db", "days"],
    ],
)
def test_an_option_that_takes_one_value_refuses_two(args):
    done = boxreplay(*args)
    assert (done.returncode, done.stdout) == (2, "")
    assert "is given 2 times" in done.stderr


def test_the_same_value_twice_or_a_value_that_looks_like_the_option_is_no_repeat(store):
    assert boxreplay("--store", store, "days", "--store", store, "--json", "--json").returncode == 0
    assert "no order matches" in boxreplay("log", "--store", store, "--order", "--order").stderr


def test_no_help_gives_a_flag_a_type():
    import replay

    for name in ["", *(each.name for each in replay.app.registered_commands)]:
        shown = boxreplay(*name.split(), "--help").stdout
        assert "--help" in shown and "<bool>" not in shown, name


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--participant", "mm1"], 'no participant matches "mm1"; did you mean MM1?'),
        (["--participant", "nobody"], "there are BD1, BD2, MM1, MM2, OFP"),
        (["--order", "OFP:D"], "did you mean OFP:d?"),
        (["--series", "XYZ130518C00050500"], f"did you mean {CALL}?"),
        (["--participant", "MM2", "--type", "trade"], "no command from seq 1 to 24 matches all"),
        (["--since", "23:00:00"], "no command in that range"),
    ],
)
def test_a_log_with_nothing_in_it_says_why(store, options, said):
    done = boxreplay("log", "--store", store, "--json", *options)
    assert (done.returncode, done.stdout) == (0, "")
    assert said in done.stderr


def test_log_finds_complex_orders_by_their_legs_and_corrections_by_their_trades(tmp_path):
    script = """
        new_order 1 bd1 s1 sell 9 2.10
        new_order 2 ofp b1 buy 1 2.10
        new_order 3 bd2 b2 buy 1 2.10
        new_order 4 ofp b3 buy 1 2.10
        complex_order 5 bd2 k buy 1 0.05 legs=CALL:1,PUT:1
        bust_trade 6 trade_id=2
        adjust_trade 7 trade_id=3 price=2.05
    """
    store = tmp_path / "store"
    boxreplay("record", "--store", store, stdin=b"".join(map(to_line, day(script, start="2013-05-06"))))

    def seqs(*options):
        return [
            entry["seq"] for entry in lines(boxreplay("log", "--json", "--store", store, "--from", 22, *options))
        ]

    assert seqs("--series", PUT) == [22]
    assert (seqs("--order", "b1"), seqs("--order", "b2"), seqs("--participant", "OFP")) == ([], [23], [24])
    assert seqs("--participant", "BD1") == [23, 24]


@pytest.mark.parametrize("command", ["days", "log"])
def test_at_80_columns_no_line_is_too_long_and_no_word_is_broken(store, monkeypatch, command):
    monkeypatch.setenv("COLUMNS", "40")  # It says nothing of a pipe.
    wide = boxreplay(command, "--store", store).stdout
    assert max(map(len, wide.splitlines())) > 40
    use_terminal(monkeypatch, 80)
    narrow = boxreplay(command, "--store", store).stdout
    assert max(map(len, narrow.splitlines())) <= 80
    assert "".join(narrow.split()) == "".join(wide.split())
    assert [narrow.count(word) for word in (CALL, "MM1#quote")] == [
        wide.count(word) for word in (CALL, "MM1#quote")
    ]


@pytest.mark.parametrize("fault", [ZeroDivisionError, EOFError, type("Panic", (BaseException,), {})])
def test_a_bug_never_exits_as_a_finding_does(monkeypatch, fault):
    def fail(*_):
        raise fault

    monkeypatch.setattr("events.input.records.files_in", fail)
    done = boxreplay("convert", "firm.log", "--from", "fix")
    assert done.returncode == 2 and fault.__name__ in done.stderr and "this is a bug" in done.stderr


def test_nor_does_a_library_that_cannot_be_imported(tmp_path):
    (tmp_path / "typer.py").write_text("import a_lost_library")
    done = boxreplay_process("verify", env={"PYTHONPATH": str(tmp_path)})
    assert done.returncode == 2 and "a_lost_library" in done.stderr and "Traceback" not in done.stderr
