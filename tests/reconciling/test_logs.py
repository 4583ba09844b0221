"""Honest logs reconcile, however they are written, and each single change to a log or a record is found."""

import gzip
import json
import random
import re
from unittest.mock import patch

import pytest
from msgspec.structs import replace

from events.errors import InputError
from events.record.days import select_days
from events.record.store import Store, open_store
from events.vocabulary import commands as c
from events.vocabulary import events as e
from exchange.api import record
from projections.reconciling.reconciliation import reconcile
from tests.fix.bench import Bench
from tests.reconciling.sessions import traded
from tests.support.cli import boxreplay
from tests.support.fix_client import BUY, SELL, order


def lines_of(path):
    return path.read_text().split("\n")[:-1]


def field(line, tag):
    found = re.search(f"\x01{tag}=([^\x01]*)", line)
    return found and found[1]


def with_field(line, tag, value):
    return re.sub(f"\x01{tag}=[^\x01]*", f"\x01{tag}={value}", line)


def written(path, lines):
    path.write_text("".join(f"{line}\n" for line in lines))
    return path


def breaks(store, *files, **options):
    return reconcile([str(file) for file in files], select_days(store), **options).breaks


class Edited(Store):
    """A store whose day has other entries, as one would after it had been edited and its chain made again."""

    def __init__(self, store, entries):
        vars(self).update(vars(store), _entries=entries)

    def entries(self, day):
        for seq, (command, events) in enumerate(self._entries, 1):
            yield seq, command, [replace(event, seq=seq) for event in events]


# Honest logs


def test_quickfixs_logs_of_a_busy_session(busy):
    ofp1 = busy.logs["OFP1"].read_text()
    assert ofp1.count("\x0135=A\x01") >= 4 and ofp1.count("\x01150=5\x01") > 3
    assert {field(line, 35) for line in ofp1.split("\n") if field(line, 43) == "Y"} >= {"D", "8"}
    for log in busy.logs.values():
        assert breaks(busy.store, log) == []
    done = boxreplay("reconcile", busy.logs["OFP1"].parent, "--store", busy.path)
    assert done.returncode == 0 and "no breaks" in done.stdout and "MM1, OFP1 and OFP2" in done.stdout
    assert re.search(r"line \d+: 35=D half-cent from OFP1: invalid_price", done.stdout)
    assert "off-grid" not in done.stdout


def test_a_bundle_has_no_table_of_refusals_and_needs_none(busy, tmp_path):
    assert boxreplay("export", "--store", busy.path, "-o", tmp_path / "day.zip").returncode == 0
    done = boxreplay("reconcile", *busy.logs.values(), "--store", tmp_path / "day.zip", "--json")
    assert (done.returncode, json.loads(done.stdout)) == (0, []) and "half-cent" in done.stderr


def in_json(line):
    return json.dumps({"level": "info", "message": line.partition(" : ")[2], "bytes": 8})


STYLES = {
    "pipes": lambda lines: "\n".join(lines).replace("\x01", "|").encode(),
    "carets and CRLF": lambda lines: "\r\n".join(lines).replace("\x01", "^A").encode(),
    "spaced, in UTF-16": lambda lines: "\n".join(lines).replace("\x01", " | ").encode("utf-16"),
    "JSON": lambda lines: "\n".join(map(in_json, lines)).encode(),
    "an application's": lambda lines: b"".join(
        b"INFO \xe9\0 price=2|x\n<< %b (3 ms)\n" % line.encode() for line in lines
    ),
    "one long line": lambda lines: "".join(line.partition(" : ")[2] for line in lines).encode(),
    "gzip": lambda lines: gzip.compress("\n".join(lines).encode()),
    "gzip still open": lambda lines: gzip.compress("\n".join(lines).encode())[:-8],
    "everything twice": lambda lines: "\n".join(lines * 2).encode(),
    "a cut last line": lambda lines: "\n".join([*lines, lines[20][:90]]).encode(),
    "sent only": lambda lines: "\n".join(line for line in lines if field(line, 49) == "OFP1").encode(),
    "told only": lambda lines: "\n".join(line for line in lines if field(line, 56) == "OFP1").encode(),
}


@pytest.mark.parametrize("style", STYLES)
def test_logs_as_engines_write_them(busy, tmp_path, style):
    lines, log = lines_of(busy.logs["OFP1"]), tmp_path / "log"
    log.write_bytes(STYLES[style](lines))
    assert breaks(busy.store, log) == []
    # The same log, with an order and its reports under another name, shows that it is really read.
    log.write_bytes(STYLES[style]([line.replace("resting", "resting2") for line in lines]))
    assert {each.order for each in breaks(busy.store, log)} == {"OFP1:resting", "OFP1:resting2"}


def test_several_files_in_any_order(busy, tmp_path):
    lines = lines_of(busy.logs["OFP1"])
    parts = [written(tmp_path / name, lines[first:last]) for name, first, last in (("b", 90, None), ("a", 0, 100))]
    assert breaks(busy.store, *parts) == []
    sides = [
        written(tmp_path / str(tag), [line for line in lines if field(line, tag) == "OFP1"]) for tag in (56, 49)
    ]
    assert breaks(busy.store, *sides) == []


@pytest.mark.parametrize(("seed", "dialect", "revision"), [(1, 2, 2), (3, 1, 2), (4, 2, 1), (5, 1, 1)])
def test_hostile_days_with_every_mechanism(tmp_path, seed, dialect, revision):
    path, logs = traded(tmp_path, seed, dialect=dialect, revision=revision)
    with open_store(path) as store:
        assert store.header(store.find_day(None)).engine_revision == revision
        assert breaks(store, *logs.values()) == []
        found = reconcile([str(logs["ofp"])], select_days(store))
        assert found.breaks == [] and any("ofp2 is not in the log" in note for note in found.notes)


def test_every_kind_of_report_is_compared(dense, tmp_path):
    lines = [line for log in dense.logs.values() for line in lines_of(log)]
    assert breaks(dense.store, written(tmp_path / "log", lines)) == []
    for mark in (
        "\x0120=1\x01",
        "\x0120=2\x01",
        "\x01442=2\x01",
        "\x01442=3\x01",
        "#quote\x01",
        "\x0135=AB\x01",
        "\x0135=i\x01",
    ):
        gone = next(line for line in lines if mark in line and "\x0137=NONE" not in line)
        # A report may have come again after a reset.
        copy = next(iter(re.findall(r"\x0117=[^\x01]+\x01", gone)), gone)
        assert breaks(dense.store, written(tmp_path / "log", [line for line in lines if copy not in line])), mark


def test_two_days_with_a_late_report_and_duplicates(tmp_path):
    lines = []
    with Bench(tmp_path / "store") as bench:
        client = bench.client("OFP1", lines)
        client.log_on()
        client.send("D", order("a", BUY, 5, "2.00"))
        client.send("D", order("a", BUY, 5, "2.00"), {97: "Y"})
        client.send("D", order("kept", BUY, 5, "1.90", {59: 1}))
        client.send("G", {11: "kept2", 41: "kept", 38: 6})
        client.drop()
        bench.next_day()
        first_day = len(lines)
        bench.wait(1)
        client.log_on(reset=True)
        client.send("G", {11: "kept3", 41: "kept2", 38: 7})
        client.send("D", order("a", SELL, 2, "1.90"))
        monday, tuesday = bench.store.days()
        # Each side's clock moves on overnight.
        lines[first_day:] = [with_field(line, 52, "21000101-00:00:00") for line in lines[first_day:]]
        both, second = written(tmp_path / "both", lines), written(tmp_path / "second", lines[first_day:])
        found = reconcile([str(both)], select_days(bench.store))
        assert (found.breaks, found.days) == ([], [monday, tuesday])
        assert breaks(bench.store, both, day=monday) == breaks(bench.store, second) == []
        with pytest.raises(InputError, match=f"of {tuesday}, not of {monday}"):
            breaks(bench.store, second, day=monday)


def test_an_exchange_whose_clock_is_in_another_zone(tmp_path):
    lines, schedule = [], {"date": "2013-04-15", "timezone": "UTC"}
    with Bench(tmp_path / "store", schedule=schedule) as bench:
        client = bench.client("OFP1", lines)
        client.log_on()
        client.send("D", order("a", BUY, 5, "2.00"))
        client.send("D", order("b", BUY, 5, "2.00"))
        found = reconcile([str(written(tmp_path / "log", lines))], select_days(bench.store))
    assert found.breaks == [] and "+4 hours" in found.notes[0]


# Single changes


def once_only(lines, *, kinds, exec_types=(None,)):
    """The numbers of such lines, less those that were sent twice or refused."""
    keys = [(field(line, 49), field(line, 34)) for line in lines]
    refused = {field(line, 11) for line in lines if field(line, 35) == "9" or field(line, 150) == "8"}
    return [
        number
        for number, (line, key) in enumerate(zip(lines, keys, strict=True), 1)
        if field(line, 35) in kinds and field(line, 150) in exec_types and field(line, 20) != "3"
        and keys.count(key) == 1 and field(line, 11) not in refused
    ]  # fmt: skip


def change_log(dice, lines):
    """The changed lines, and the kind, order and line of the break that must be reported."""
    is_fill = dice.random() < 0.5
    firm = field(lines[0], 49)
    numbers = (
        once_only(lines, kinds=["8"], exec_types=["1", "2"]) if is_fill else once_only(lines, kinds=["D", "S"])
    )
    number = dice.choice(numbers)
    line, before, after = lines[number - 1], lines[: number - 1], lines[number:]
    is_quote = field(line, 35) == "S"
    ref = field(line, 37) if is_fill else f"{firm}#quote" if is_quote else f"{firm}:{field(line, 11)}"
    how = dice.choice(["removed", "added", "altered"])
    if how == "removed":
        return before + after, ("not_in_log", ref, None)
    if how == "added":
        new = with_field(with_field(line, 34, 9999), 17, "20130415-9999-1")
        if not is_fill:
            new, ref = with_field(with_field(new, 11, "extra"), 117, "extra"), ref if is_quote else f"{firm}:extra"
        return [*before, line, new, *after], ("not_in_record", ref, number + 1)
    changes = (
        {32: 77, 31: "3.30"} if is_fill else {134: 77, 133: "3.30"} if is_quote else {38: 77, 44: "3.30", 59: 1}
    )
    tag, value = dice.choice([each for each in changes.items() if field(line, each[0])])
    return [*before, with_field(line, tag, value), *after], ("differs", ref, number)


def change_record(dice, lines, entries):
    is_fill = dice.random() < 0.5
    firm = field(lines[0], 49)
    numbers = (
        once_only(lines, kinds=["8"], exec_types=["1", "2"]) if is_fill else once_only(lines, kinds=["D", "S"])
    )
    number = dice.choice(numbers)
    line, how, entries = lines[number - 1], dice.choice(["removed", "added", "altered"]), list(entries)
    if is_fill:
        ref, index = field(line, 37), int(field(line, 17).split("-")[1]) - 1
        command, events = entries[index]
        earlier = [
            each for each in lines[: number - 1] if field(each, 150) in ("1", "2") and field(each, 37) == ref
        ]
        nth = sum(field(each, 17).split("-")[1] == str(index + 1) for each in earlier)
        trade = [each for each in events if isinstance(each, e.Trade) and ref in (each.buy, each.sell)][nth]
        others = [each for each in events if each is not trade]
        altered = replace(trade, **dice.choice([{"qty": 77}, {"price": 330}]))
        new = {
            "removed": [],
            "added": [trade, replace(altered, trade_id=9999, at=trade.at + 10**9)],
            "altered": [altered],
        }
        entries[index] = command, events[: events.index(trade)] + new[how] + others[events.index(trade) :]
    else:
        own_id = field(line, 11) or field(line, 117)
        ref = f"{firm}#quote" if field(line, 35) == "S" else f"{firm}:{own_id}"
        index, (command, events) = next(
            (index, entry)
            for index, entry in enumerate(entries)
            if isinstance(entry[0], c.NewOrder | c.Quote)
            and own_id == (entry[0].request_id if isinstance(entry[0], c.Quote) else entry[0].order_id)
        )
        is_quote = isinstance(command, c.Quote)
        if how == "added":
            extra = replace(command, **{"request_id" if is_quote else "order_id": "extra"})
            entries.insert(index, (extra, []))
            ref = ref if is_quote else f"{firm}:extra"
        else:
            altered = replace(command, **{"bid_qty" if is_quote else "qty": 77})
            entries[index : index + 1] = [(altered, events)] if how == "altered" else []
    kinds = {"removed": "not_in_record", "added": "not_in_log", "altered": "differs"}
    return entries, (kinds[how], ref, None if how == "added" else number)


def test_each_of_200_single_changes_is_reported_at_its_line(busy, tmp_path):
    entries = [(command, events) for _, command, events in busy.store.entries(busy.day)]
    logs = {path: lines_of(path) for path in busy.logs.values()}
    seen = set()
    for seed in range(200):
        dice = random.Random(seed)
        log, store = dice.choice(list(logs)), Edited(busy.store, entries)
        if seed % 2:
            edited, wanted = change_record(dice, logs[log], entries)
            store = Edited(busy.store, edited)
        else:
            lines, wanted = change_log(dice, logs[log])
            log = written(tmp_path / "changed.log", lines)
        found = [(each.kind, each.order, each.line) for each in breaks(store, log)]
        # A changed record has its consequences, but a changed log must give its one break and no other.
        assert wanted in found if seed % 2 else found == [wanted], (seed, wanted, found)
        seen.add((seed % 2, wanted[0]))
    assert len(seen) == 6


def test_an_order_taken_out_of_a_record_that_verifies_comes_first(busy, tmp_path):
    commands = [command for _, command, _ in busy.store.entries(busy.day)]
    with open_store(tmp_path / "forged.db", "create") as forged:
        record(forged, [each for each in commands if getattr(each, "order_id", "") != "swallowed"])
    assert boxreplay("verify", "--store", tmp_path / "forged.db").returncode == 0
    done = boxreplay("reconcile", busy.logs["OFP1"], "--store", tmp_path / "forged.db")
    assert done.returncode == 1
    assert done.stdout.startswith(
        "The exchange acknowledged order OFP1:swallowed, but the record does not have it."
    )
    first = json.loads(
        boxreplay("reconcile", busy.logs["OFP1"], "--store", tmp_path / "forged.db", "--json").stdout
    )[0]
    assert (first["kind"], first["order"], first["seq"], first["record"]) == (
        "not_in_record",
        "OFP1:swallowed",
        None,
        None,
    )
    assert "\x0111=swallowed\x01" in lines_of(busy.logs["OFP1"])[first["line"] - 1] and "qty=2" in first["log"]


def test_a_break_gives_both_values_in_every_format(busy, tmp_path):
    lines = [
        with_field(line, 44, "2.15") if "\x0135=D\x01" in line and "=resting" in line else line
        for line in lines_of(busy.logs["OFP1"])
    ]
    arguments = "reconcile", written(tmp_path / "log", lines), "--store", busy.path
    [found] = json.loads(boxreplay(*arguments, "--json").stdout)
    assert (found["kind"], found["log"], found["record"]) == ("differs", "price=2.15", "price=2.10")
    assert next(busy.store.entries(busy.day, found["seq"]))[1].order_id == "resting"
    assert "differs,OFP1:resting," in boxreplay(*arguments, "--format", "csv").stdout
    assert boxreplay(*arguments, "-o", tmp_path / "breaks.xlsx").returncode == 1
    assert (tmp_path / "breaks.xlsx").read_bytes().startswith(b"PK")


def test_a_resend_that_differs_from_its_original(busy, tmp_path):
    lines = lines_of(busy.logs["OFP1"])
    fill = lines[once_only(lines, kinds=["8"], exec_types=["2"])[0] - 1]
    [found] = breaks(busy.store, written(tmp_path / "log", [*lines, with_field(fill, 31, "9.00")]))
    assert (found.kind, found.line, found.log) == ("differs", len(lines) + 1, "price=9.00")


def test_among_equal_quotes_of_revision_1_the_missing_one_is_found_by_its_place(busy, tmp_path):
    entries = [(command, events) for _, command, events in busy.store.entries(busy.day)]
    entries = [
        (replace(each, request_id=None) if isinstance(each, c.Quote) else each, events) for each, events in entries
    ]
    quotes = [index for index, (each, _) in enumerate(entries) if isinstance(each, c.Quote)]
    bids = [entries[index][0].bid for index in quotes]
    nth = next(nth for nth in range(10, len(bids)) if bids[nth - 1] != bids[nth] != bids[nth + 1])
    lines = lines_of(busy.logs["MM1"])
    entries[quotes[nth]] = c.AdvanceTime(at=0), entries[quotes[nth]][1]
    store = Edited(busy.store, entries)
    store.header = lambda day: replace(busy.store.header(day), engine_revision=1)
    assert [(each.kind, each.line) for each in breaks(store, busy.logs["MM1"])] == [
        ("not_in_record", once_only(lines, kinds=["S"])[nth])
    ]


# Errors


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda lines: [], (), "no FIX message"),
        (lambda lines: ["Starting", "Stopped"], (), "no FIX message"),
        (lambda lines: lines[:2], (), "none of its 2 FIX messages"),
        (lambda lines: [line.replace("20130415", "20130416") for line in lines], (), "is of 2013-04-16, which"),
        (lambda lines: lines, ("--day", "2013-04-16"), "is of 2013-04-15, not of 2013-04-16"),
        (lambda lines: lines, ("--participant", "ofp1"), "did you mean OFP1?"),
        (
            lambda lines: [line.replace("=o", "=x") for line in lines if "=D\x01" in line and "11=o" in line][1:],
            (),
            "none of the log's",
        ),
    ],
)
def test_a_log_that_cannot_be_compared_is_an_error(busy, tmp_path, change, options, message):
    log = written(tmp_path / "log", change(lines_of(busy.logs["OFP1"])))
    done = boxreplay("reconcile", log, "--store", busy.path, "--json", *options)
    assert (done.returncode, done.stdout) == (2, "") and message in done.stderr


def test_damaged_logs_give_breaks_or_a_message(dense, tmp_path):
    text, dice = "".join(log.read_text() for log in dense.logs.values()).split("\n")[:150], random.Random(5)
    values = ["", "x", "-1", "1e999999999", "9" * 5000, "\x1b[2J", "0", "=", "a:b", "²", "20139999-99:99:99"]
    codes = set()
    for _ in range(12):
        lines = [with_field(line, dice.choice(re.findall(r"(\d+)=", line)), dice.choice(values)) for line in text]
        log = written(tmp_path / "log", lines)
        for arguments in (("reconcile", log, "--store", dense.path), ("convert", log, "--from", "fix")):
            done = boxreplay(*arguments)
            assert (done.stdout + done.stderr).replace("\n", "").isprintable()
            codes.add(done.returncode)
    assert 1 in codes


def test_text_without_messages_is_refused_at_its_limit(busy, tmp_path):
    (tmp_path / "log").write_bytes(gzip.compress(b"nothing\n" * 40_000))
    with patch("events.fix.logs.messages.MAX_OTHER_CHARACTERS", 100_000), pytest.raises(InputError, match="limit"):
        breaks(busy.store, tmp_path / "log")


def test_the_exchanges_side_alone_where_two_rejected_requests_share_an_id(tmp_path):
    path, logs = traded(tmp_path, 14)
    lines = logs["mm1"].read_text().split("\n")
    assert all(any(f"\x01{field}\x01" in line for line in lines) for field in ("9701=o143", "11=o143"))
    (told := tmp_path / "told.log").write_text("\n".join(line for line in lines if "\x0149=BOXREPLAY" in line))
    with open_store(path) as store:
        assert reconcile([str(told)], select_days(store)).breaks == []


def test_the_firms_side_alone_where_a_refused_request_is_like_a_rejected_one(tmp_path):
    path, logs = traded(tmp_path, 54, dialect=1)
    lines = [line for line in logs["mm2"].read_text().split("\n") if "\x0156=BOXREPLAY" in line]
    (sent := tmp_path / "sent.log").write_text("\n".join(lines))
    with open_store(path) as store:
        findings = reconcile([str(sent)], select_days(store))
    assert findings.breaks == [] and any("35=UR" in each for each in findings.refused)


# Other exchanges, and ExecIDs that come again


def elsewhere(lines, **fields):
    moved = [line.replace("=BOXREPLAY\x01", "=OTHER\x01") for line in lines]
    for tag, value in fields.items():
        moved = [with_field(line, tag[1:], value) for line in moved]
    return moved


def test_another_exchange_is_never_taken_for_this_one(busy, tmp_path, caplog):
    lines = lines_of(busy.logs["OFP1"])
    same_software = elsewhere(lines, _37="OFP1:uat", _11="uat")
    for other in (elsewhere(lines, _37="77", _442="3"), same_software):
        assert breaks(busy.store, written(tmp_path / "log", other + lines)) == []
    assert caplog.text.count("the sessions with OTHER are passed over") == 2
    with pytest.raises(InputError, match="report of this exchange"):
        breaks(busy.store, written(tmp_path / "log", elsewhere(lines, _37="77")))


def test_a_lost_fill_is_not_paired_with_the_later_report_that_has_its_exec_id(busy, tmp_path):
    lines = lines_of(busy.logs["OFP1"])
    fill = next(line for line in lines if field(line, 150) == "2")
    lost = with_field(with_field(with_field(fill, 37, "OFP1:lost"), 11, "lost"), 32, 77)
    found = breaks(busy.store, written(tmp_path / "log", [lost, *lines]))
    assert [(each.kind, each.order, each.line) for each in found] == [("not_in_record", "OFP1:lost", 1)]
