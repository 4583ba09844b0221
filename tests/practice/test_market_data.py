"""Market data, status and drop copies, on the gateway alone."""

from importlib.util import find_spec

import pytest

from exchange.fix.market_data import MOST_SUBSCRIPTIONS
from tests.fix.bench import FURTHER, Bench
from tests.practice.clients import data_request, entries
from tests.support.cli import SHARED
from tests.support.fix_client import BUY, CALL, HIGH, PUT, SELL, SERIES, order, pick, quote

READ_ONLY = [
    {"connection": "DATA", "participant": "OFP1", "role": "market_data"},
    {"connection": "COPY", "participant": "OFP1", "role": "drop_copy"},
]


@pytest.fixture
def bench(path):
    with Bench(path, **FURTHER | {"connections": FURTHER["connections"] + READ_ONLY}) as made:
        yield made


def shown(messages):
    return [pick(entries(each), 279, 269, 278, 270, 271, 276) for each in messages]


def test_a_snapshot_and_then_each_change_of_the_book_and_its_trades(bench):
    data, maker, client = bench.logged_on("DATA", "MM1", "OFP2")
    maker.send("S", quote("q", 5, "2.00", "2.10", 7))
    assert shown(data.send("V", data_request("r", SERIES))) == [["- 0 - 2.00 5 -", "- 1 - 2.10 7 -"]]
    client.send("D", order("a", BUY, 9, "2.10"))
    bench.operate("adjust_trade", trade_id=1, price="2.05")
    bench.operate("bust_trade", trade_id=1)
    heard = data.take()
    assert shown(heard) == [
        ["0 2 1 2.10 7 -", "0 0 - 2.10 2 -", "2 1 - 2.10 0 -"],
        ["1 2 1 2.05 7 -"],
        ["2 2 1 2.05 7 -"],
    ]
    assert not any(name in each.raw for each in heard for name in (b"MM1", b"OFP"))
    data.send("V", data_request("r", CALL, kind=2))
    client.send("D", order("b", BUY, 1, "1.00"))
    assert data.take() == []


def test_the_nbbo_is_asked_for_by_its_market_and_has_every_exchanges_size(bench):
    data, maker = bench.logged_on("DATA", "MM1")
    maker.send("S", quote("q", 5, "2.00", "2.15", 7))
    data.send("V", data_request("r", {55: CALL, 207: "NBBO"}))
    bench.operate("away_quote", series=CALL, bid="2.00", bid_qty=3, ask="2.10", ask_qty=4)
    assert shown(data.take()) == [["1 0 - 2.00 8 D", "2 1 - 2.15 0 D", "0 1 - 2.10 4 D"]]


def test_the_top_alone_as_whole_snapshots(bench):
    data, client = bench.logged_on("OFP1", "OFP2")
    assert pick(data.send("V", data_request("r", "XYZ", depth=1, types="0", more={265: 0})), 55) == [
        CALL,
        HIGH,
        PUT,
    ]
    for name, side, price in (("a", BUY, "2.00"), ("b", BUY, "1.95"), ("c", SELL, "2.20"), ("d", BUY, "2.05")):
        client.send("D", order(name, side, 1, price))
    assert shown(data.take()) == [["- 0 - 2.00 1 -"], ["- 0 - 2.05 1 -"]]


@pytest.mark.parametrize(
    ("request_", "answer"),
    [
        (data_request("x", "ABC"), "0 unknown_series"),
        (data_request("x", CALL, "XYZ130518C00099000"), "0 unknown_series"),
        (data_request("0", PUT), "1 duplicate_id"),
        (data_request("x", PUT, CALL), "2 too_many_subscriptions"),
        (data_request("x", CALL, kind=2), "4 unknown_request"),
        (data_request("x", PUT, depth=-1), "5 invalid_depth"),
        (data_request("x", PUT, more={266: "N"}), "7 aggregated_only"),
        (data_request("x", PUT, types="09"), "8 invalid_entry_type"),
    ],
)
def test_a_request_is_refused_whole(bench, request_, answer):
    (data,) = bench.logged_on("DATA")
    for number in range(MOST_SUBSCRIPTIONS):
        data.send("V", data_request(number, CALL))
    assert pick(data.send("V", request_), 35, 281, 58) == [f"Y {answer}"]
    assert list(bench.venue.gateway.market_data.watches) == [CALL]
    data.drop()
    assert not bench.venue.gateway.market_data.watches


def test_the_series_their_status_and_the_days(bench):
    (data,) = bench.logged_on("DATA")
    listed = data.send("c", {320: "all", 321: 3})
    assert pick(listed, 393, 55, 201, 231) == [f"3 {CALL} 1 100", f"3 {HIGH} 1 100", f"3 {PUT} 0 100"]
    assert pick(data.send("c", {320: "x", 321: 3, 55: "ABC"}), 323, 393) == ["6 0"]
    assert pick(data.send("e", {324: "x", 55: "ABC", 263: 1}), 326) == ["20"]
    heard = data.send("e", {324: "s", 55: CALL, 263: 1}) + data.send("g", {335: "d", 263: 1})
    for state in ("straddle", "limit", "paused"):
        bench.operate("luld_state", underlying="XYZ", state=state)
    bench.operate("close_market")
    assert pick(heard + data.take(), 35, 325, 326, 340, 336) == [
        *["f N 17 - normal", "h N - 2 20130506", "f Y 17 - straddle", "f Y 17 - limit"],
        *["f Y 2 - paused", "h Y - 1 20130506", "f Y 18 - paused", "h Y - 3 20130506"],
    ]


def test_the_stock_dictionary_takes_all_of_it(bench):
    stock = next(SHARED.glob("data/quickfix/**/FIX42.xml"), None)
    if stock is None or find_spec("quickfix") is None:
        pytest.skip("it needs QuickFIX, and its FIX42.xml in ../shared")
    import quickfix

    data, maker, client = bench.logged_on("DATA", "MM1", "OFP2")
    maker.send("S", quote("q", 5, "2.00", "2.10", 7))
    heard = data.send("V", data_request("r", CALL, {55: CALL, 207: "NBBO"})) + data.send(
        "V", data_request("r", CALL)
    )
    heard += data.send("c", {320: "c", 321: 3}) + data.send("g", {335: "g", 263: 0})
    heard += data.send("e", {324: "e", 55: CALL, 263: 0})
    client.send("D", order("a", BUY, 9, "2.10"))
    heard += data.take()
    assert {each[35] for each in heard} == set("WXYdfh")
    dictionary = quickfix.DataDictionary(str(stock))
    for message in heard:
        dictionary.validate(quickfix.Message(message.raw.decode(), dictionary, True))


def test_read_only_sessions_write_no_row_trade_nothing_and_hear_no_auction(bench):
    (client,) = bench.logged_on("OFP2")
    before = bench.commands()
    data, copy = bench.logged_on("DATA", "COPY")
    for each in (data, copy):
        assert pick(each.send("D", order("a", BUY, 1, "2.00")), 35, 58) == ["j read_only"]
    assert bench.operate("disconnect", connection="DATA") == [] and data.closed
    assert bench.commands() == before
    client.send("UP", order("p", BUY, 5, "2.10", {9701: "g", 9702: "2.09"}))
    assert copy.take() == []


def test_a_drop_copy_has_its_firms_reports_from_every_connection_and_what_it_missed(bench):
    first, second, other, copy = bench.logged_on("OFP1", "OFP1B", "OFP2", "COPY")
    own = first.send("D", order("a", BUY, 5, "2.00", {1: "ACCT"}), {50: "DESK"})
    own += first.send("D", order("bad", BUY, 0, "2.00"))
    first.send("H", {11: "a", **SERIES, 54: 1})
    own += second.send("D", order("b", BUY, 1, "1.00", {59: "W"}))
    copy.confirm()
    copies = copy.take()
    copy.drop()
    other.send("D", order("s", SELL, 2, "2.00"))
    bench.operate("bust_trade", trade_id=1)
    own += first.take()
    second.drop()
    bench.restart()
    copies += copy.log_on(reset=True)[1:]
    own += second.log_on(reset=True)[-1:]
    assert pick(copies, 17, 11, 39) == pick(own, 17, 11, 39)
    assert pick(copies, 109, 20, 1, 57) == [
        *["OFP1 0 ACCT -", "OFP1 0 - -", "OFP1B 0 - -"],
        *["OFP1 0 ACCT -", "OFP1 1 ACCT -", "OFP1B 0 - -"],
    ]
    assert not any(109 in each for each in own)
