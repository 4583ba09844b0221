"""The leader is killed, or paused past its lease, while FIX clients trade on a real PostgreSQL.

A few points run with the other tests. With BOXREPLAY_ALL_FAULTS=1 there are 30 kills and 10 pauses.
"""

import copy
import os
import signal

import pytest

from tests.live.running import eventually
from tests.live.trading import Floor
from tests.record.support import connected

ALL = bool(os.environ.get("BOXREPLAY_ALL_FAULTS"))
KILLS = [range(first, first + 10) for first in (0, 10, 20)] if ALL else [range(3)]
PAUSES = [range(first, first + 5) for first in (30, 35)] if ALL else [range(30, 32)]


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
