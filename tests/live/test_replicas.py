"""The primary database is lost while FIX clients trade, and a real streaming replica is promoted.

These start two PostgreSQL servers each, so only `make failover` runs them.
"""

import os
import random
import re
from collections import Counter

import pytest

from events.record.store import open_store
from events.vocabulary import events as e
from exchange.evidence.verifying.days import verify
from tests.live.running import eventually
from tests.live.trading import DAY, Floor
from tests.support.cli import boxreplay
from tests.support.fix_client import BUY, SELL, order
from tests.support.postgres import PASSWORD, running_server

pytestmark = pytest.mark.skipif(not os.environ.get("BOXREPLAY_ALL_FAULTS"), reason="`make failover` runs these")
SEEDS = range(3)


class Pair:
    def __init__(self, primary, replica):
        self.primary, self.replica = primary, replica
        hosts = f"host={primary.folder}:5432&host={replica.folder}:5432"
        self.url = f"postgresql://postgres:{PASSWORD}@/postgres?{hosts}&target_session_attrs=read-write"

    def require_the_replica(self):
        self.primary.set("synchronous_standby_names", "*")
        eventually(lambda: self.primary.execute("SELECT 1 FROM pg_stat_replication WHERE sync_state = 'sync'"))

    def cut_off_the_replica(self):
        """It has all that has been committed so far, and gets no more."""
        ((sent,),) = self.primary.execute("SELECT pg_current_wal_flush_lsn()")
        eventually(lambda: self.replica.execute(f"SELECT 1 WHERE pg_last_wal_replay_lsn() >= '{sent}'"))
        self.replica.set("primary_conninfo", "")
        eventually(lambda: not self.primary.execute("SELECT 1 FROM pg_stat_replication"))

    def fail_over(self):
        self.primary.crash()
        assert self.replica.execute("SELECT pg_promote()") == [(True,)]


@pytest.fixture
def pair():
    with running_server() as primary, running_server(primary) as replica:
        yield Pair(primary, replica)


def leader_among(*servers):
    return eventually(lambda: [each for each in servers if each.health()["trading"]])[0]


def heard(client):
    """The reports that have come so far."""
    client.send("1", {112: "level?"})
    reports = []
    while (message := client.receive()).get(112) != "level?":
        reports += [message] * (message[35] == "8")
    return reports


def cross(buyer, seller, dice, name):
    reports = []
    for number in range(dice.randint(3, 9)):
        for client, side in ((buyer, BUY), (seller, SELL)):
            client.send("D", order(f"{name}{number}", side, dice.randint(1, 9), "2.00"))
            reports += heard(client)
    # The gateway rejects this one itself, so its ExecID is not made of a seq.
    buyer.send("D", order(f"{name}-bad", BUY, 1, "2.001"))
    return reports + heard(buyer)


@pytest.mark.parametrize("seed", SEEDS)
def test_nothing_is_lost_with_a_synchronous_replica(pair, serve, tmp_path, seed):
    pair.require_the_replica()
    # Under this default, PostgreSQL would wait for no replica.
    pair.primary.set("synchronous_commit", "local")
    servers, floor = (serve(pair.url), serve(pair.url, standby=True)), Floor()
    floor.come_back(servers[0])
    # So that Session Orders are resting, however few of the next round get in.
    for trader in floor.traders:
        trader.send_orders(random.Random(seed), 40)
        trader.catch_up()
    floor.trade_up_to_a_point(seed)
    pair.fail_over()
    floor.hear_the_rest()
    leader = leader_among(*servers)
    assert leader.hear_announcement() == "leader"
    floor.check_nothing_is_lost(pair.url)
    floor.come_back(leader)
    floor.check_the_day(leader, tmp_path, failures=1)
    eventually(lambda: [each.health()["status"] for each in servers] == ["ok", "ok"])


def test_nothing_is_acknowledged_without_the_synchronous_replica_even_if_the_wait_is_cancelled(pair, serve):
    pair.require_the_replica()
    server = serve(pair.url)
    client = server.logged_on("OFP1")
    pair.primary.set("synchronous_commit", "off")
    pair.replica.crash()
    client.send("D", order("a", BUY, 5, "2.00"))
    eventually(lambda: "synchronous replica" in str(server.problems()))
    pair.primary.execute("SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE wait_event = 'SyncRep'")
    assert [each for each in client.rest() if each[35] == "8"] == []
    pair.replica.start()
    eventually(lambda: server.health()["trading"] and not server.problems())


@pytest.mark.parametrize("seed", SEEDS)
def test_what_an_asynchronous_replica_lacks_is_named_and_its_exec_ids_are_never_used_again(pair, serve, seed):
    leader, standby, dice = serve(pair.url), serve(pair.url, standby=True), random.Random(seed)
    maker = leader.logged_on("MM1")
    maker.send("D", order("away", SELL, 1, "1.95"))
    before = heard(maker)
    maker.send("5")
    maker.rest()
    buyer, seller = leader.logged_on("OFP1"), leader.logged_on("OFP2")
    before += cross(buyer, seller, dice, "kept")
    kept = leader.health()["seq"]
    pair.cut_off_the_replica()
    # On the replica, this firm's fill is still waiting for it.
    before += heard(leader.logged_on("MM1")) + cross(buyer, seller, dice, "lost")
    last = leader.health()["seq"]
    eventually(lambda: standby.health()["seq"] == last)
    pair.fail_over()

    for server in (leader, standby):
        eventually(lambda server=server: f"seq {kept + 1} to {last} of {DAY}" in str(server.problems()))
        assert (server.health()["status"], server.stop()) == ("diverged", 1)
    ports = "--fix-port", 0, "--http-port", 0, "--viewer-port", 0
    restart = boxreplay("serve", "--demo", "--store", pair.url, *ports)
    (named,) = re.findall(rf"--lost-through {DAY}:(\d+)", restart.stderr)
    assert (restart.returncode, int(named)) == (1, last)

    leader.start(lost_through=(DAY, last))
    clients = [leader.logged_on(name) for name in ("OFP1", "OFP2", "MM1")]
    after = [report for client in clients for report in heard(client)] + cross(*clients[:2], dice, "new")
    told = {each[17]: each for each in before}
    for report in after:
        if (first := told.setdefault(report[17], report)) is not report:
            assert (report.get(97), report[11], report[32]) == ("Y", first[11], first[32])
    with open_store(pair.url) as store:
        assert verify(store, [DAY]).ok
        trades = [each for _, _, events in store.entries(DAY) for each in events if isinstance(each, e.Trade)]
    lost = {f"{DAY.replace('-', '')}-{seq}" for seq in range(kept + 1, last + 1)}
    fills = [each for name, each in told.items() if each[32] != "0" and name.rpartition("-")[0] not in lost]
    recorded = Counter((ref, str(each.qty)) for each in trades for ref in (each.buy, each.sell))
    assert Counter((each[37], each[32]) for each in fills) == recorded
    assert boxreplay("audit", "--store", pair.url).returncode == 0
