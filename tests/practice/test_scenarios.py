"""A scenario on a real server: its clocks, its fences, and the trouble that a test can cause."""

import json
import shutil

import pytest

from events.vocabulary import events as e
from events.vocabulary.values import format_time
from exchange.api import Exchange, State, open_store, reduce, to_dict, verify
from tests.live.running import TOKEN, eventually
from tests.practice.clients import Books, Engine, data_request
from tests.support.cli import boxreplay
from tests.support.days import day
from tests.support.dense_mechanisms import mechanism_days
from tests.support.fix_client import BUY, CALL, SELL, SERIES, order, pick, quote

PIP = day("quote 0 mm1 9 2.00 2.10 9\nstart_pip 60 ofp p buy 10 market g 2.09\nclose_market 600")


@pytest.fixture
def held(serve):
    return lambda scenario, *clients, **more: serve(scenario=scenario, clients=list(clients), speed=0.0, **more)


def recorded_events(server, *kinds):
    with open_store(server.location) as store:
        return [
            each
            for date in store.days()
            for *_, events in store.entries(date)
            for each in events
            if type(each) in kinds
        ]


def trades(events):
    return [
        to_dict(each) | {"seq": 0}
        for each in events
        if isinstance(each, e.Trade | e.TradeBusted | e.TradeAdjusted)
    ]


@pytest.mark.parametrize("speed", [0.0, 100_000.0])
def test_with_no_client_a_scenario_gives_the_trades_that_run_gives(serve, speed):
    given = mechanism_days(5, 400, 2)
    server, expected = serve(scenario=given, speed=speed), trades(reduce(State(), given)[1])
    if not speed:
        first = server.advance("23:00:00")[1]
        assert first["day"] == str(given[0].date) and not server.health()["trading"]
        assert server.advance("2013-06-01 00:00:00")[1]["day"] > first["day"]
    eventually(lambda: server.health()["day"] != str(given[0].date) and not server.health()["trading"])
    assert trades(recorded_events(server, e.Trade, e.TradeBusted, e.TradeAdjusted)) == expected
    with open_store(server.location) as store:
        assert verify(store).ok
    assert boxreplay("audit", "--all", "--store", server.location).returncode == 0


def answer_pips(client, message):
    """It answers, and then improves on itself once the answer is acknowledged."""
    if message.get(9706) == "S":
        client.send("UI", {11: "first", **SERIES, 38: 10, 44: "2.08"})
    elif pick([message], 11, 150) == ["first 0"]:
        client.send("G", {11: "second", 41: "first", 44: "2.07"})


def test_slow_clients_answer_an_auction_in_name_order_and_every_run_is_the_same(held, path, tmp_path):
    stores, ends = [path, shutil.copy(path, tmp_path / "second.db")], []
    for store, delays in zip(stores, ((0.15, 0), (0, 0.05)), strict=True):
        server = held(PIP, "A", "B", location=store)
        first, second = (
            Engine(server, name, answer_pips, delay) for name, delay in zip("AB", delays, strict=True)
        )
        if delays[0]:
            Engine(server, "B-DATA").send("V", data_request("r", "XYZ"))
            Engine(server, "A-COPY")
        ends.append(server.advance("10:05:00"))
        assert pick([each for each in first.of("8") if each[32] != "0"], 32, 31) == ["10 2.07"]
        assert [each for each in second.of("8") if each[32] != "0"] == []
        with open_store(store) as opened:
            head = opened.head("2013-04-15")
    assert ends[0] == ends[1]
    assert ends[1] == (
        200,
        {"day": "2013-04-15", "at": "10:05:00.000000000", "seq": head.seq, "chain_hash": head.hash},
    )


def test_books_built_from_snapshots_and_changes_are_the_exchanges_at_every_fence(held):
    given = mechanism_days(4, 400)
    server, books, exchange = held(given, "ME"), Books(), Exchange()
    data, trading, done = Engine(server, "ME-DATA"), {}, 0
    classes = sorted({each.underlying for each in recorded_events(server, e.SeriesListed)})
    series = [each.series for each in recorded_events(server, e.SeriesListed)]
    data.send("V", data_request("all", *classes))
    data.send("V", data_request("top", *classes, depth=2, types="01"))
    data.send("V", data_request("nbbo", *({55: each, 207: "NBBO"} for each in classes)))
    with open_store(server.location) as store:
        for at in sorted({each.at for each in given}):
            position = server.advance(format_time(at))[1]
            for _, command, _ in store.entries(position["day"], done + 1, position["seq"]):
                for event in exchange.submit(command):
                    if isinstance(event, e.Trade):
                        trading[event.trade_id] = event.series, event.price, event.qty
                    elif isinstance(event, e.TradeAdjusted):
                        trading[event.trade_id] = (
                            trading[event.trade_id][0],
                            event.price,
                            trading[event.trade_id][2],
                        )
                    elif isinstance(event, e.TradeBusted):
                        del trading[event.trade_id]
            done = position["seq"]
            if exchange.state.closed:
                break
            while data.heard:
                books.take(data.heard.pop(0))
            assert books.trades == trading
            for symbol in series:
                book, nbbo = exchange.book(symbol), exchange.nbbo(symbol)
                for side, levels, best in (("0", book.bids, nbbo.bid), ("1", book.asks, nbbo.ask)):
                    assert books.sides["all", symbol, side] == {each.price: each.qty for each in levels}
                    assert books.sides["top", symbol, side] == {each.price: each.qty for each in levels[:2]}
                    assert list(books.sides["nbbo", symbol, side]) == [best] * (best is not None)
    assert exchange.state.closed and len(trading) > 10


def test_the_clock_refuses_what_it_cannot_do_and_names_a_silent_client(held):
    server = held(PIP, "ME", limits={"fence_seconds": 0.2})
    assert server.fetch("/clock", "{}")[0] == 401
    for body, cause in [
        ('{"to": "09:59:59"}', "only moves forward"),
        ('{"to": "soon"}', "field to: expected a time"),
        ('{"to": 5}', "field to"),
        ('{"by": "00:01:00"}', "such as"),
        ("[]", "such as"),
    ]:
        status, answer = server.fetch("/clock", body, TOKEN)
        assert status == 400 and cause in answer["error"], answer
    status, answer = server.operate("halt_class", underlying="XYZ", at="10:30:00")
    assert status == 400 and "only POST /clock moves it" in answer["error"]

    silent = server.logged_on("ME")
    status, answer = server.advance("10:05:00")
    assert status == 504 and "ME did not answer" in answer["error"] and "10:00:00.0" in answer["error"]
    assert "ME did not answer" in server.operate("disconnect", connection="ME", at="10:00:00")[1]["warnings"][0]
    assert {each[35] for each in silent.rest()} == {"1"}
    assert server.advance()[1]["at"] == "10:00:00.000000000"


def test_a_running_clock_cannot_be_moved_and_says_that_it_ignores_at(serve):
    server = serve()
    assert server.advance("10:00:00")[0] == 409
    assert "`at` was ignored" in server.operate("halt_class", underlying="XYZ", at="23:00:00")[1]["warnings"][0]
    assert "warnings" not in server.operate("open_class", underlying="XYZ")[1]


def test_a_probe_that_was_gap_filled_is_sent_again(held):
    server = held(PIP, "ME")
    client, body = server.logged_on("ME"), b'{"to": "10:00:30"}'
    call = server.socket("http")
    head = (
        f"POST /clock HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {TOKEN}\r\nContent-Length: {len(body)}\r\n\r\n"
    )
    call.sendall(head.encode() + body)
    probe = client.receive()
    assert client.ask("2", {7: probe[34], 16: 0})[123] == "Y"
    again = client.receive()
    # The first echo is out of turn, so the order that follows it is still within the fence.
    client.send("0", {112: probe[112]})
    client.send("D", order("a", BUY, 1, "1.00"))
    client.send("0", {112: again[112]})
    assert client.receive()[60] == "20130415-14:00:00.000"
    client.send("0", {112: client.receive()[112]})
    assert call.recv(4096).startswith(b"HTTP/1.1 200")


def test_a_client_quotes_takes_a_directed_order_is_routed_and_spares_the_scenarios_bust(held):
    server = held(
        day("""
            quote 0 mm1 9 2.00 2.20 9
            new_order 10 ofp sell sell 1 2.00
            bust_trade 11 1
            new_order 20 ofp directed buy 2 2.20 account=customer directed_to=ME
            away_quote 30 0 - 2.10 9
        """),
        "ME",
    )
    client = Engine(server, "ME")
    client.send("S", quote("q", 0, None, "2.15", 5))
    client.send("D", order("first", SELL, 1, "2.00"))
    server.advance("10:00:30")
    client.send("D", order("away", BUY, 3, "2.10", {47: "C", 7906: 1}))
    server.advance("10:01:00")
    assert [each.trade_id for each in recorded_events(server, e.TradeBusted)] == [2]
    assert client.of("UN")[0][9711] == "H"
    assert pick(client.of("8")[-1:], 11, 39, 32, 31, 30) == ["away 2 3 2.10 AWAY"]


def test_a_line_drops_with_no_logout_and_the_command_waits_for_what_was_sent_before(held):
    server = held(PIP, "ME")
    client = Engine(server, "ME")
    client.send("D", order("s", BUY, 1, "1.00", {59: "W"}))
    events = server.operate("disconnect", connection="ME")[1]["events"]
    client.thread.join()
    assert [each["type"] for each in events] == ["disconnected", "order_cancelled", "notice_kept"]
    assert pick(client.heard, 35, 39) == ["8 0"]


def test_a_slow_client_has_read_the_reports_of_the_close_when_the_clock_answers(held):
    server = held(PIP, "ME")
    client = Engine(server, "ME", delay_s=0.05)
    for name in "abc":
        client.send("D", order(name, BUY, 1, "1.00"))
    server.advance("10:10:00")
    assert pick(client.of("8")[3:], 11, 58) == [f"{name} end_of_day" for name in "abc"]
    assert not server.health()["trading"]


def test_a_held_schedule_opens_and_closes_on_time_and_starts_the_next_day_only_when_told(serve):
    server = serve(speed=0.0, schedule={"date": "2013-04-15"})
    assert server.advance("23:00:00")[1]["day"] == "2013-04-15"
    assert server.advance("2013-04-16T09:45:00")[1]["day"] == "2013-04-16"
    phases = [each for each in server.commands() if each["type"] in ("start_day", "open_class", "close_market")]
    assert [each["at"][:8] for each in phases] == ["07:00:00", "09:30:00", "16:00:00", "07:00:00", "09:30:00"]


def test_the_market_stream_shows_depth_and_the_nbbo_to_those_who_ask(held):
    server = held(day("quote 0 mm1 9 2.00 2.20 9\nnew_order 1 ofp a buy 2 1.95\naway_quote 2 0 - 2.10 4"))
    plain, stream = server.open("/market"), server.open("/market?depth")
    for to in ("10:00:00", "10:00:01", "10:00:02"):
        server.advance(to)
    server.stop()
    shown = [json.loads(line[6:]) for line in stream.read().splitlines() if CALL.encode() in line]
    assert [(each["bids"], each["asks"]) for each in shown if each["type"] == "depth"] == [
        ([["2.00", 9]], [["2.20", 9]]),
        ([["2.00", 9], ["1.95", 2]], [["2.20", 9]]),
    ]
    assert [(each["ask"], each["ask_qty"]) for each in shown if each["type"] == "nbbo"] == [
        ("2.20", 9),
        ("2.10", 4),
    ]
    assert b"nbbo" not in plain.read()


def test_a_subscriber_that_does_not_read_is_cut_off_and_trading_goes_on(serve):
    server = serve(limits={"unread_bytes": 2000, "unread_seconds": 0.1})
    idle, client = server.logged_on("OFP2", receive_bytes=1024), server.logged_on("OFP1")
    for number in range(4):
        idle.send("V", data_request(f"{number}" * 15_000, CALL, more={265: 0}))

    def trade_until_dropped():
        assert client.ask("D", order(client.seq, BUY, 1, "1.00"))[39] == "0"
        return "dropped OFP2: it does not read" in server.log.read_text()

    eventually(trade_until_dropped)
