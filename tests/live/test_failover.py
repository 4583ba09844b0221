"""The leader is killed, or paused past its lease, while FIX clients trade on a real PostgreSQL.

A few points run with the other tests. With BOXREPLAY_ALL_FAULTS=1 there are 30 kills and 10 pauses, 15 kills
inside slow commits, and 30 sockets dropped with fills unread.
"""

import copy
import os
import random
import re
import signal
from functools import partial

import pytest

from tests.live.running import TOKEN, eventually
from tests.live.trading import Floor, Resetter, check_every_fill_arrived
from tests.record.support import connected

ALL = bool(os.environ.get("BOXREPLAY_ALL_FAULTS"))
KILLS = [range(first, first + 10) for first in (0, 10, 20)] if ALL else [range(3)]
PAUSES = [range(first, first + 5) for first in (30, 35)] if ALL else [range(30, 32)]
ROUNDS = range(5 if ALL else 1)


def terms(url):
    with connected(url) as sql:
        return sql("SELECT term FROM lease")[0][0]


@pytest.mark.parametrize("seeds", KILLS, ids=str)
def test_a_standby_takes_over_from_a_killed_leader(serve, postgres_url, tmp_path, seeds):
    leader, standby, floor = serve(postgres_url), serve(postgres_url, standby=True), Floor()
    for seed in seeds:
        floor.come_back(leader)
        floor.trade_up_to_a_point(seed)
        leader.kill()
        floor.hear_the_rest()
        assert standby.hear_announcement() == "leader"
        floor.check_nothing_is_lost(postgres_url)
        leader, standby = standby, leader
        standby.start(standby=True)
    floor.come_back(leader)
    floor.check_the_day(leader, tmp_path, failures=len(seeds))
    assert terms(postgres_url) == 1 + len(seeds) and standby.health()["role"] == "standby"


@pytest.mark.parametrize("seeds", PAUSES, ids=str)
def test_a_leader_that_wakes_after_its_lease_commits_nothing(serve, postgres_url, tmp_path, seeds):
    leader, floor = serve(postgres_url, lease_seconds=2), Floor()
    standby = serve(postgres_url, lease_seconds=2, standby=True)
    floor.come_back(leader)
    for seed in seeds:
        floor.trade_up_to_a_point(seed)
        os.kill(leader.process.pid, signal.SIGSTOP)
        assert standby.hear_announcement() == "leader"
        # The old sockets stay open, with orders in them that the sleeper has yet to read.
        left_behind = [copy.copy(trader) for trader in floor.traders]
        floor.come_back(standby)
        for trader in floor.traders:
            trader.catch_up()
        seq = standby.health()["seq"]
        os.kill(leader.process.pid, signal.SIGCONT)
        late = {each[17] for trader in left_behind for each in trader.rest() if each[35] == "8"}
        assert late <= {report[17] for report in floor.reports}, "it told of something that it had not committed"
        wanted = {"status": "ok", "role": "standby", "seq": seq}
        eventually(lambda woken=leader, wanted=wanted: wanted.items() <= woken.health().items())
        leader, standby = standby, leader
    floor.check_the_day(leader, tmp_path, failures=len(seeds))
    assert terms(postgres_url) == 1 + len(seeds)


def resetters(server):
    traders = [Resetter(name) for name in ("OFP1", "OFP2", "MM1")]
    come_back(traders, server)
    return traders


def come_back(traders, server):
    for trader in traders:
        trader.come_back(server)
    for trader in traders:
        trader.catch_up()


def trade(traders, dice, count):
    for trader in traders:
        trader.send_orders(dice, count)


def hear_the_rest(traders):
    for trader in traders:
        for message in trader.rest():
            trader.hear(message)


def kill_inside_a_commit(leader, url, holding, provoke):
    """The first commit with this text in its events waits at a lock, and ends only when the leader is dead."""
    with connected(url) as sql:
        sql(
            "CREATE OR REPLACE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql "
            "AS 'BEGIN PERFORM pg_advisory_xact_lock(21); RETURN NULL; END'"
        )
        sql("SELECT pg_advisory_lock(21)")
        sql(
            "CREATE CONSTRAINT TRIGGER slow AFTER INSERT ON records INITIALLY DEFERRED FOR EACH ROW "
            f"WHEN (strpos(NEW.events, '{holding}') > 0) EXECUTE FUNCTION slow()"
        )
        provoke()
        eventually(
            lambda: sql("SELECT 1 FROM pg_locks WHERE locktype = 'advisory' AND objid = 21 AND NOT granted")
        )
        leader.kill()
        sql("SELECT pg_advisory_unlock(21)")
        sql("DROP TRIGGER slow ON records")


def next_day(server):
    day = server.health()["day"]
    assert server.operate("close_market")[0] == 200
    eventually(lambda: (now := server.health())["day"] != day and now["trading"])


@pytest.mark.parametrize("then", ["reset", "close"])
def test_fills_that_are_committed_as_the_leader_dies_arrive(serve, postgres_url, then):
    leader, standby = serve(postgres_url), serve(postgres_url, standby=True)
    traders = resetters(leader)
    for seed in ROUNDS:
        dice = random.Random(seed)
        kill_inside_a_commit(leader, postgres_url, '"trade"', partial(trade, traders, dice, 40))
        hear_the_rest(traders)
        assert standby.hear_announcement() == "leader"
        leader, standby = standby, leader
        standby.start(standby=True)
        if then == "close":
            next_day(leader)
        come_back(traders, leader)
    assert check_every_fill_arrived(traders, postgres_url) >= len(ROUNDS)


def test_fills_arrive_when_the_leader_dies_inside_the_commit_of_the_close(serve, postgres_url):
    leader, standby = serve(postgres_url), serve(postgres_url, standby=True)
    traders = resetters(leader)

    def close():
        body = '{"type": "close_market"}'
        head = f"POST /commands HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer {TOKEN}\r\n"
        leader.socket("http").sendall(f"{head}Content-Length: {len(body)}\r\n\r\n{body}".encode())

    for seed in ROUNDS:
        day = leader.health()["day"]
        trade(traders, random.Random(seed), 40)
        traders[0].catch_up()
        kill_inside_a_commit(leader, postgres_url, '"market_closed"', close)
        # The others lose what was in their sockets.
        hear_the_rest(traders[:1])
        assert standby.hear_announcement() == "leader"
        leader, standby = standby, leader
        standby.start(standby=True)
        assert leader.health()["day"] > day
        come_back(traders, leader)
    assert check_every_fill_arrived(traders, postgres_url)


def test_fills_that_were_unread_when_a_socket_dropped_arrive_after_a_reset(serve, postgres_url):
    server = serve(postgres_url)
    traders = resetters(server)
    for seed in range(6 * len(ROUNDS)):
        dice = random.Random(seed)
        dropping, *others = dice.sample(traders, 3)
        # It goes on sending, and reads little or nothing.
        trade(traders * 2, dice, dice.choice([10, 150]))
        for _ in range(dice.randrange(10)):
            dropping.hear(dropping.receive())
        for trader in others:
            trader.catch_up()
        dropping.send("0")
        dropping.socket.close()
        eventually(lambda: sessions(server) == 2)
        come_back([dropping], server)
    for trader in traders * 2:
        trader.catch_up()
    assert check_every_fill_arrived(traders, postgres_url)


def sessions(server):
    with server.open("/metrics", token=TOKEN) as response:
        return float(re.search(rb"^boxreplay_fix_sessions (\S+)", response.read(), re.MULTILINE)[1])
