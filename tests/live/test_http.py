import asyncio
import json
from base64 import b64encode

import httpx
import pytest
from starlette.responses import PlainTextResponse

from events.vocabulary.events import Bbo, Event
from exchange.live.config import DEMO_SERIES, checked, demo_settings
from exchange.live.stream import MarketStream
from exchange.live.web import BehindToken, Paced
from projections.viewer.app import Guard
from tests.live.running import TOKEN, eventually, is_hung_up
from tests.support.fix_client import BUY, CALL, SELL, order, pick, quote

HALT = '{"type": "halt_class", "underlying": "XYZ"}'


def test_commands_need_the_token_and_a_sound_body(serve):
    server = serve()
    before = server.commands()
    for body, token, status, cause in [
        (HALT, None, 401, "Bearer"),
        (HALT, TOKEN[:-1], 401, "Bearer"),
        (HALT, "é", 401, "Bearer"),
        (" " * 20_000 + HALT, TOKEN, 413, "16,384"),
        ("{", TOKEN, 400, "JSON"),
        ("[" * 5000, TOKEN, 400, ""),
        ("[]", TOKEN, 400, "object"),
        (b"\xff", TOKEN, 400, "UTF-8"),
        ('{"type": "halt_class"}', TOKEN, 400, "underlying"),
        ('{"type": "halt_class", "underlying": "XYZ", "\\ud800": 1}', TOKEN, 400, "field"),
        ('{"type": "start_day", "date": "2013-04-15"}', TOKEN, 400, "does not come after"),
    ]:
        answer = server.fetch("/commands", body, token)
        assert answer[0] == status and cause in answer[1]["error"], answer
    assert server.commands() == before and server.log.read_text() == ""


def test_a_command_returns_its_events_at_the_exchanges_time(serve):
    server = serve()
    status, answer = server.operate("halt_class", underlying="XYZ", at="23:00:00")
    (event,) = answer["events"]
    assert (status, event["type"], event["phase"]) == (200, "phase_changed", "halted")
    assert event["at"] == server.commands()[-1]["at"] < "10"
    assert server.operate("halt_class", underlying="XYZ")[1]["events"][0]["reason"] == "wrong_phase"
    assert server.fetch("/health") == (
        200,
        {"status": "ok", "role": "leader", "trading": True, "day": "2013-04-15", "seq": event["seq"] + 1}
        | {"behind": 0, "behind_seconds": 0, "problems": []},
    )
    metrics = server.open("/metrics").read().decode()
    assert 'boxreplay_events_total{type="rejected"} 1.0' in metrics and "boxreplay_healthy 1.0" in metrics


def test_the_public_stream_shows_the_market_and_nobody_in_it(serve):
    server = serve(limits={"subscribers": 1}, series=[{"series": CALL}])
    maker, client = server.logged_on("MM1"), server.logged_on("OFP1")
    maker.ask("S", quote("hidden", 10, "2.00", "2.20", 10))
    stream = server.open("/market")
    assert server.fetch("/market")[0] == 503
    client.ask("D", order("hidden1", SELL, 1, "2.00"))
    client.send("UP", order("hidden2", BUY, 5, "2.20", {9701: "hidden3", 9702: "2.15", 9703: "M", 9704: "2.11"}))
    # The PIP ends by its timer, with no further message to prompt it.
    eventually(lambda: pick([client.receive()], 11, 39) == ["hidden3 2"])
    server.operate("away_quote", series=CALL, ask="2.10", ask_qty=1)
    client.ask("D", order("hidden4", BUY, 1, "2.10"))
    maker.socket.close(), client.socket.close()
    assert server.stop() == 0
    text = stream.read().decode()
    shown = [json.loads(line[6:]) for line in text.splitlines() if line.startswith("data: ")]
    kinds = "day_started phase_changed luld_changed bbo trade bbo pip_started pip_ended trade order_exposed"
    assert [each["type"] for each in shown[:10]] == kinds.split()
    assert (shown[3]["bid_qty"], shown[5]["bid_qty"], shown[6]["start_price"]) == (10, 9, "2.15")
    assert not any(secret in text for secret in ("hidden", "OFP1", "MM1", '"2.11"', "max_improvement"))


def test_a_subscriber_that_falls_behind_is_dropped_not_buffered():
    async def run():
        market = MarketStream(unread_bytes=1000)
        stream = market.subscribe()
        await anext(stream)
        for size in range(1000):
            market.publish([Bbo(1, 0, "O4", CALL, 200, size, None, 0)])
        return len(market.subscribers), b"".join([chunk async for chunk in stream])

    left, sent = asyncio.run(run())
    sizes = [json.loads(line[6:])["bid_qty"] for line in sent.split(b"\n\n")[:-1]]
    assert left == 0 and 1000 < len(sent) < 1200 and sizes == list(range(len(sizes)))


def test_the_stream_carries_blocks_spreads_and_corrections_but_no_response(serve):
    server = serve(rules={"complex_orders": True, "block_ms": 60_000})
    stream, other, legs = server.open("/market"), DEMO_SERIES[1], f"{CALL}:1 {DEMO_SERIES[1]}:-1"
    own = {"connection": "hidden", "side": "buy"}
    sizes = {"connection": "hidden", "bid_qty": 9, "ask_qty": 9}
    block = {"contra_id": "hidden3", "mechanism": "facilitation", "series": CALL, "qty": 50, "price": "2.10"}
    response = {"connection": "hidden-too", "order_id": "hidden4", "series": CALL, "qty": 7, "price": "2.07"}
    for kind, fields in [
        ("connect", {"connection": "hidden", "participant": "MM1"}),
        ("quote", sizes | {"series": CALL, "bid": "2.00", "ask": "2.20"}),
        ("quote", sizes | {"series": other, "bid": "1.00", "ask": "1.20"}),
        ("complex_order", own | {"order_id": "hidden1", "legs": legs, "qty": 2, "order_type": "market"}),
        ("start_block", own | block | {"order_id": "hidden2"}),
        ("connect", {"connection": "hidden-too", "participant": "OFP2"}),
        ("improvement_order", response),
        ("adjust_trade", {"trade_id": 1, "price": "2.15"}),
        ("bust_trade", {"trade_id": 2}),
        ("withdraw", {"participant": "MM1"}),
        ("halt_class", {"underlying": "XYZ"}),
    ]:
        status, answer = server.operate(kind, **fields)
        assert status == 200 and "rejected" not in str(answer), answer
    assert server.stop() == 0
    text = stream.read().decode()
    shown = {
        each["type"]: each for each in (json.loads(line[6:]) for line in text.splitlines() if "data: " in line)
    }
    assert {"strategy": legs, "price": "1.20", "qty": 2}.items() <= shown["complex_trade"].items()
    assert {"mechanism": "facilitation", "qty": 50, "price": "2.10"}.items() <= shown["block_started"].items()
    assert (shown["trade_adjusted"]["price"], shown["trade_busted"]["trade_id"]) == ("2.15", 2)
    assert "block_ended" in shown and shown["bbo"]["bid"] is None
    assert not any(secret in text for secret in ("hidden", "OFP2", "MM1", '"2.07"'))


def test_the_stream_ends_at_an_event_that_it_does_not_know(caplog):
    async def run():
        market = MarketStream(unread_bytes=1000)
        stream = market.subscribe()
        await anext(stream)
        market.publish([Event(1, 0, "O4"), Bbo(1, 0, "O4", CALL, 200, 1, None, 0)])
        return b"".join([chunk async for chunk in stream])

    assert asyncio.run(run()) == b"" and "does not know" in caplog.text


@pytest.mark.parametrize(
    "begun", [b"", b"POST /commands HTTP/1.1\r\n", b"GET /health HTTP/1.1\r\nHost: x\r\n\r\n"]
)
def test_idle_connections_give_way_to_the_operator_and_spare_a_subscriber(serve, begun):
    server = serve(limits={"http_connections": 4, "logon_seconds": 600})
    stream, idle = server.open("/market"), []
    for _ in range(12):
        idle.append(server.socket("http"))
        idle[-1].sendall(begun)
    assert server.operate("halt_class", underlying="XYZ")[0] == 200 and all(map(is_hung_up, idle[:10]))
    assert any(b"halted" in line for line in stream)


def test_the_viewer_asks_for_the_token_on_loopback_too_if_there_are_passwords(serve):
    assert not checked(demo_settings()).viewer_is_guarded
    server = serve(workers=True, connections=[{"connection": "OFP1", "participant": "OFP1", "password": "x"}])
    assert [server.fetch("/api/days", token=token, port="viewer")[0] for token in (None, TOKEN)] == [401, 200]


def statuses(app, authorizations):
    """Of requests made all at once, to the application itself: there is no socket."""

    async def run():
        async with httpx.AsyncClient(
            transport=httpx.ASGITransport(app), base_url="http://exchange.example"
        ) as client:
            return await asyncio.gather(
                *(client.get("/", headers={"Authorization": each}) for each in authorizations)
            )

    return [response.status_code for response in asyncio.run(run())]


def test_off_loopback_the_viewer_asks_for_the_token():
    basic = b64encode(f"anyone:{TOKEN}".encode()).decode()
    given = ["", "Bearer x", "Basic ?x", f"Bearer {TOKEN}", f"Basic {basic}"]
    assert statuses(BehindToken(Guard(PlainTextResponse("all"), False), TOKEN), given) == [401, 401, 401, 200, 200]


def test_strangers_share_one_rate_and_the_operator_is_outside_it():
    app = Paced(PlainTextResponse("fine"), TOKEN, per_second=0.001)
    assert statuses(app, ["", "", f"Bearer {TOKEN}"]) == [200, 429, 200]
