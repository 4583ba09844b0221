"""FIX logs and LOBSTER files as command files."""

import gzip
import io
import random
from collections import Counter
from zipfile import ZipFile

import pytest

from events.record.store import open_store
from events.vocabulary import commands as c
from events.vocabulary import events as e
from exchange.api import State, read_commands, reduce
from tests.reconciling import sessions
from tests.reconciling.sessions import traded
from tests.support.cli import boxreplay


def converted(*arguments, **options):
    """The commands, their events, and the remarks."""
    done = boxreplay("convert", *arguments, **options)
    assert done.returncode == 0, done.stderr
    commands = list(read_commands(io.BytesIO(done.stdout.encode())))
    return commands, reduce(State(), commands)[1], done.stderr


def trades(events):
    return [
        (each.buy, each.sell, each.qty, each.price, each.at // 10**6) for each in events if type(each) is e.Trade
    ]


def live_trades(store):
    return trades(event for _, _, events in store.entries(store.find_day(None)) for event in events)


def test_quickfixs_logs_give_the_trades_of_the_live_day(busy):
    commands, events, remarks = converted(*busy.logs.values(), "--from", "fix")
    assert len(live_trades(busy.store)) > 40
    assert trades(events) == live_trades(busy.store)
    assert (str(commands[0].date), commands[0].rules.pip_ms) == ("2013-04-15", 600_000)
    assert "35=D half-cent is left out: invalid_price" in remarks
    assert [each.order for each in events if type(each) is e.OrderCancelled and each.reason == "session"] == [
        "OFP1:session"
    ]
    assert "OFP1:off-grid" in [each.order for each in events if type(each) is e.Rejected]


@pytest.mark.parametrize(("seed", "dialect"), [(1, 2), (2, 2), (3, 1)])
def test_hostile_days_give_their_trades(tmp_path, seed, dialect):
    path, logs = traded(tmp_path, seed, 300, dialect=dialect, only_visible=True)
    with open_store(path) as store:
        live = live_trades(store)
    assert live and trades(converted(*logs.values(), "--from", "fix")[1]) == live


def test_one_firms_log_says_that_it_cannot_give_all_its_fills(busy):
    *_, remarks = converted(busy.logs["OFP2"], "--from", "fix")
    assert "no other firm's orders" in remarks


def test_a_log_with_no_answers_takes_the_clients_times():
    def order(number, kind, fields):
        return f"8=FIX.4.2|9=1|35={kind}|34={number}|49=A|52=20130506-14:00:0{number}.250|56=X|{fields}|10=000|\n"

    terms = "55=XYZ130518C00050000|38=5|40=2"
    log = (
        order(1, "D", f"11=a|54=1|{terms}|44=2")
        + order(2, "G", "11=b|41=a|44=2.01")
        + order(3, "G", "11=c|41=b|44=2.02")
    )
    log += (
        order(4, "D", f"11=d|54=2|{terms}|44=2|110=5")
        + order(5, "V", "262=x")
        + order(6, "D", f"11=e|54=2|{terms}|44=2")
    )
    commands, events, remarks = converted("-", "--from", "fix", stdin=log)
    assert trades(events) == [("A:a", "A:e", 5, 202, 10 * 3_600_000 + 6250)]
    assert str(commands[0].date) == "2013-05-06"
    assert "line 4: 35=D d is left out" in remarks and "line 5: 35=V is left out" in remarks


@pytest.mark.parametrize("first", ["MM1", "MM2"])
def test_quotes_of_one_millisecond_take_the_order_that_the_fills_show(first):
    def message(sender, receiver, ms, kind, fields):
        head = f"35={kind}|34={ms}|49={sender}|52=20130506-14:00:00.{ms:03}|56={receiver}"
        return f"8=FIX.4.2|9=1|{head}|{fields}|10=000|\n"

    series, log = "55=XYZ130518C00050000", ""
    for name in ("MM1", "MM2"):
        log += message(name, "X", 1, "S", f"117=q|{series}|132=2.00|134=5|133=2.10|135=5")
        log += message("X", name, 1, "b", "117=q|297=0")
    log += message("A", "X", 9, "D", f"11=a|54=1|{series}|38=5|40=2|44=2.10")
    report = f"20=0|{series}|38=5|60=20130506-14:00:00.009|17=20130506-12-"
    fill = "150=2|39=2|32=5|31=2.10|151=0|14=5"
    log += message("X", "A", 9, "8", f"{report}0|37=A:a|11=a|54=1|150=0|39=0|151=5")
    log += message("X", "A", 10, "8", f"{report}1|37=A:a|11=a|54=1|{fill}")
    log += message("X", first, 10, "8", f"{report}2|37={first}#quote|54=2|{fill}")
    _, events, remarks = converted("-", "--from", "fix", stdin=log)
    assert [each[:4] for each in trades(events)] == [("A:a", f"{first}#quote", 5, 210)]
    assert "gives 2 of the log's 2 fills" in remarks


def logged(sender, receiver, at, kind, fields):
    return f"8=FIX.4.2|9=1|35={kind}|34=1|49={sender}|52=20130506-{at}|56={receiver}|{fields}|10=000|\n"


@pytest.mark.parametrize("dialect", [1, 2])
def test_corrections_follow_their_trades_to_their_new_ids(tmp_path, monkeypatch, dialect):
    monkeypatch.setattr(sessions, "UNSEEN", tuple({*sessions.UNSEEN} - {c.BustTrade, c.AdjustTrade}))
    path, logs = traded(tmp_path, 2, 500, dialect=dialect, only_visible=True)

    def corrections(events):
        return [(each.trade_id, getattr(each, "price", None)) for each in events if type(each) in kinds]

    with open_store(path) as store:
        kinds = e.TradeBusted, e.TradeAdjusted
        live = corrections(event for *_, events in store.entries(store.find_day(None)) for event in events)
    assert {price is None for _, price in live} == {True, False}
    assert corrections(converted(*logs.values(), "--from", "fix")[1]) == live


def test_the_close_comes_before_what_followed_it_and_a_bust_without_its_trade_is_named():
    terms = "55=XYZ130518C00050000|54=1|38=5|40=2|44=2"

    def report(at, seq, fields):
        return logged("X", "A", at, "8", f"17=20130506-{seq}-0|37=A:a|11=a|{terms}|60=20130506-{at}|{fields}")

    log = logged("A", "X", "14:00:00.000", "D", f"11=a|{terms}") + report("14:00:00.000", 9, "20=0|150=0")
    log += report("15:00:00.000", 20, "20=1|150=0|19=20130506-15-0|32=1|31=2")
    log += report("17:00:00.000", 30, "20=0|150=4|58=end_of_day") + logged("X", "A", "17:00:00.000", "5", "58=x")
    commands, _, remarks = converted("-", "--from", "fix", stdin=log)
    assert [(type(each), each.at) for each in commands[-2:]] == [
        (kind, 13 * 3600 * 10**9) for kind in (c.CloseMarket, c.Disconnect)
    ]
    assert "line 3: 35=8 is left out: it is a bust" in remarks


def test_both_commands_take_a_folder_and_pass_over_event_logs_in_silence(busy):
    folder = busy.logs["OFP1"].parent
    assert list(folder.glob("*.event.current.log"))
    _, events, remarks = converted(folder, "--from", "fix")
    assert trades(events) == live_trades(busy.store)
    assert ".event." not in remarks + boxreplay("reconcile", folder, "--store", busy.path).stderr


def test_both_commands_name_a_stray_archive_in_a_folder_and_refuse_one_that_is_given(dense, tmp_path):
    (tmp_path / "bd.log").write_text(dense.logs["bd"].read_text())
    with ZipFile(tmp_path / "old.zip", "w") as archive:
        archive.writestr("old.log", "")
    for command, *options in (("convert", "--from", "fix"), ("reconcile", "--store", dense.path)):
        for given, code in ((tmp_path, 0), (tmp_path / "old.zip", 2)):
            done = boxreplay(command, given, *options)
            assert done.returncode == code and "old.zip: the file is" in done.stderr and "unpack" in done.stderr


def test_a_message_with_a_field_on_each_line_is_named():
    done = boxreplay("convert", "-", "--from", "fix", stdin="8=FIX.4.2\r\n9=5\r\n35=D\r\n10=000\r\n")
    assert done.returncode == 2 and "line 1 is without separators" in done.stderr


def test_a_message_without_separators_is_named_among_sound_ones():
    order = logged("A", "X", "14:00:00.000", "D", "11=a|55=XYZ130518C00050000|54=1|38=5|40=2|44=2")
    *_, remarks = converted("-", "--from", "fix", stdin=order + order.replace("|", ""))
    assert "the message on line 2 is without separators" in remarks


# LOBSTER


def lobster(*rows):
    """Each row is a kind, an id, a size, a price in cents and a direction."""
    lines = [
        f"{34200 + n}.5,{kind},{name},{size},{int(cents * 100)},{side}\n"
        for n, (kind, name, size, cents, side) in enumerate(rows)
    ]
    _, events, remarks = converted(
        "-", "--from", "lobster", "--ticker", "brk.b", "--date", "2012-06-21", stdin="".join(lines)
    )
    assert not [each for each in events if type(each) is e.Rejected]
    return [
        (each.sell if each.aggressor == "buy" else each.buy, each.qty, each.price)
        for each in events
        if type(each) is e.Trade
    ], remarks


def test_executions_in_queue_order_are_trades_and_the_rest_are_counted():
    done, remarks = lobster(
        (1, 10, 100, 500, 1), (1, 11, 100, 500, 1), (4, 11, 30, 500, 1), (5, 0, 7, 500.5, 1),
        (2, 10, 40, 500, 1), (4, 10, 60, 500, 1), (4, 11, 70, 500, 1), (1, 12, 5, 99.5, 1), (4, 12, 5, 99.5, 1),
    )  # fmt: skip
    assert done == [("N:10", 60, 500), ("N:11", 70, 500)]
    assert "2 of the file's 4 visible" in remarks
    assert all(words in remarks for words in ("hidden executions: 1", "out of queue order: 1", "no whole cent"))


def test_an_order_older_than_the_file_keeps_its_priority():
    done, remarks = lobster((1, 10, 100, 500, -1), (4, 3, 20, 500, -1), (3, 3, 5, 500, -1), (4, 10, 1, 500, -1))
    assert done == [("N:3", 20, 500), ("N:10", 1, 500)] and "older than the file: 1" in remarks


def test_an_order_that_the_file_lost_sight_of_never_trades():
    crossed = (1, 1, 9, 500, 1), (1, 2, 9, 490, -1)
    passed = (1, 3, 9, 495, -1), (4, 3, 9, 495, -1)
    done, remarks = lobster(*crossed, *passed)
    assert done == [("N:3", 9, 495)] and "lost sight of: 2" in remarks


def test_a_halt_is_a_halt():
    rows = (1, 1, 9, 500, 1), (7, 0, 0, -0.01, -1), (7, 0, 0, 0, -1), (7, 0, 0, 0.01, -1), (4, 1, 9, 500, 1)
    assert lobster(*rows)[0] == [("N:1", 9, 500)]


@pytest.mark.parametrize("seed", range(5))
def test_no_flow_however_wrong_gives_a_trade_that_it_does_not_have(seed):
    dice, orders, rows = random.Random(seed), dict.fromkeys(range(5), (500, 1)), []
    for number in range(5, 300):
        if dice.random() < 0.5:
            orders[number] = dice.randint(497, 503), dice.choice([1, -1])
            rows.append((1, number, dice.randint(1, 9), *orders[number]))
        else:
            name = dice.choice([*list(orders)[-8:], dice.randrange(5)])
            rows.append((dice.choice([2, 3, 4, 4]), name, dice.randint(1, 5), *orders[name]))
    done = Counter(lobster(*rows)[0])
    assert done and done <= Counter((f"N:{name}", size, cents) for kind, name, size, cents, _ in rows if kind == 4)


def test_the_ticker_and_date_come_from_the_name(tmp_path):
    file = tmp_path / "MSFT_2012-06-21_34200000_57600000_message_10.csv.gz"
    file.write_bytes(gzip.compress(b"Time,Type,Id,Size,Price,Side\r\n34200.1,1,5,10,310000,1,null\r\n"))
    assert boxreplay("convert", file, "--from", "lobster", "-o", tmp_path / "day.jsonl.gz").returncode == 0
    start, listing, *_ = read_commands(tmp_path / "day.jsonl.gz")
    assert (str(start.date), listing.series, listing.multiplier) == ("2012-06-21", "MSFT120721C00005000", 1)


@pytest.mark.parametrize(
    "text",
    [
        "Time (sec),Type,Order ID,Price,Size,Direction\n34200,1,5,310000,200,1\n",
        ",0,1,2,3,4,5\n0,34200,1,5,200,310000,1\n",
        '"","V1","V2","V3","V4","V5","V6"\n"1",34200,1,5,200,3.1e+05,1\n',
        "# time,type,id,size,price,side\n3.420000000e+04,1.000e+00,5.000e+00,2.000E+02,3.100000e+05,1.000e+00\n",
    ],
)
def test_a_header_is_obeyed(tmp_path, text):
    (tmp_path / "X_2012-06-21_message_1.csv").write_text(text)
    (tmp_path / "X_2012-06-21_orderbook_1.csv").write_text("310100,5,310000,200\n")
    order = converted(tmp_path, "--from", "lobster")[0][-2]
    assert (order.order_id, order.qty, order.price) == ("5", 200, 3100)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no LOBSTER messages"),
        ("Time,Type,Nr,Price,Size,Way\n34200,1,5,310000,200,1\n", "line 1: the header"),
        ("5859400,200,5853300,18,5859800,200\n", "line 1, field time"),
        ("34200,1,5,10,310000,1\n34199,1,6,10,310000,1\n", "line 2, field time"),
        ("34200,1,5,10,310000,1\n34200,1,5,10,310000,1\n", "line 2, field order id"),
        ("3.42E+04,1,5,10,310000,1\n34200,1,6,10,310000,1\n", "line 1, field time"),
        ("34200,1,5,10,31.05,1\n", "field price"),
        ("34200,1,5,10,310000,0\n", "field direction"),
        ("34200,1,5,10,310000,1\n34200,1,5", "six columns"),
    ],
)
def test_a_bad_lobster_file_writes_nothing(text, message):
    done = boxreplay("convert", "-", "--from", "lobster", "--ticker", "X", "--date", "2012-06-21", stdin=text)
    assert (done.returncode, done.stdout) == (2, "") and message in done.stderr


def test_what_the_name_does_not_give_is_asked_for():
    assert "give --ticker and --date" in boxreplay("convert", "-", "--from", "lobster").stderr
