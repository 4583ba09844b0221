"""`serve --standby`: following, taking over, and refusing to."""

import os
import re
import signal
import socket
import subprocess

import pytest

from events.record import schema
from events.record.databases.connecting import Database
from events.record.store import open_store
from events.record.writer import open_writer
from exchange.live.standby import Standby
from exchange.recording.files import record
from tests.live.running import eventually
from tests.record.support import connected, rechain, unguarded
from tests.support.cli import ROOT, boxreplay
from tests.support.days import day
from tests.support.fix_client import BUY, SELL, order, pick

DAY = "2013-04-15"


def level(standby, leader):
    return eventually(lambda: (now := standby.health())["seq"] == leader.health()["seq"] and now)


def kinds(server):
    return [each["type"] for each in server.commands()]


def test_a_standby_follows_and_serves_nobody_until_the_leader_dies(serve, location):
    leader, standby = serve(location), serve(location, standby=True)
    leader.operate("close_market")
    eventually(lambda: leader.health()["day"] != DAY)
    client = leader.logged_on("OFP1")
    client.ask("D", order("kept", BUY, 5, "2.00"))
    client.ask("D", order("session", BUY, 5, "1.00", {59: "W"}))
    wanted = {"status": "ok", "role": "standby", "trading": False, "day": "2013-04-16", "behind": 0}
    assert wanted.items() <= level(standby, leader).items() and leader.health()["role"] == "leader"
    metrics = standby.open("/metrics").read().decode()
    assert 'boxreplay_role{role="standby"} 1.0' in metrics and "boxreplay_behind_commands 0.0" in metrics
    assert standby.operate("advance_time")[0] == standby.fetch("/market")[0] == 503
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", standby.ports["fix"]))

    leader.kill()
    assert standby.hear_announcement() == "leader" and kinds(standby)[-1] == "component_failure"
    standby.logged_on("OFP2").ask("D", order("s", SELL, 5, "2.00"))
    client.connect(standby.socket())
    assert pick([client.receive() for _ in range(3)], 34, 11, 39) == ["4 - -", "5 kept 2", "6 session I"]
    assert boxreplay("verify", "--all", "--store", location).returncode == 0


def test_a_planned_handover_on_one_machine_moves_the_ports_and_records_no_failure(serve):
    leader = serve()
    ports = {f"{name}_port": number for name, number in leader.ports.items()}
    standby = serve(standby=True, listen=ports)
    assert standby.ports["http"] != leader.ports["http"] and standby.health()["role"] == "standby"
    client = leader.logged_on("OFP1")
    client.ask("D", order("a", BUY, 5, "2.00"))
    leader.process.terminate()
    assert client.receive()[35] == "5"
    client.send("5")
    assert leader.stop() == 0 and standby.hear_announcement() == "leader"
    client.connect(leader.socket())
    assert pick([client.receive(), client.ask("F", order("c", BUY, 5, None, {41: "a", 40: None}))], 34, 39) == [
        "4 -",
        "5 4",
    ]
    assert eventually(lambda: listening(leader)) and leader.health()["role"] == "leader"
    assert "component_failure" not in kinds(standby)


def listening(server):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", server.ports["http"])) == 0


def test_a_standby_that_replays_other_events_says_where_and_never_takes_over(serve, path):
    leader = serve()
    leader.logged_on("OFP1").ask("D", order("a", BUY, 5, "2.00"))
    seq = leader.health()["seq"]
    leader.kill()
    with unguarded(path) as sql:
        sql("UPDATE records SET events = replace(events, '\"qty\":5', '\"qty\":6') WHERE seq = ?", seq)
        rechain(sql, DAY)
    standby = serve(standby=True)
    eventually(lambda: f"seq {seq}" in standby.log.read_text())
    status, health = standby.fetch("/health")
    assert (status, health["status"], health["diverged_at"]) == (503, "diverged", {"day": DAY, "seq": seq})
    assert standby.stop() == 1 and len(kinds(standby)) == seq


def test_a_standby_never_makes_a_store(tmp_path):
    done = boxreplay("serve", "--demo", "--standby", "--store", tmp_path / "typo.db", "--http-port", 0)
    assert done.returncode == 2 and "no store" in done.stderr and os.listdir(tmp_path) == []


def test_a_day_of_the_revision_before_keeps_it_and_the_next_day_has_the_latest(serve, path, tmp_path):
    with open_store(path, "write") as store:
        record(store, day(""), revision=1)
        with open_writer(store):
            mini = {"series": "XYZ7130518C00050000", "multiplier": 10}
            standby = serve(standby=True, series=[mini])
    assert standby.hear_announcement() == "leader" and "not listed until the next day" in standby.log.read_text()
    status, answer = standby.operate("bust_trade", trade_id=1)
    assert status == 400 and "revision 2" in answer["error"]
    assert standby.logged_on("MM1").ask("D", order("a", BUY, 5, "2.00", {1: "ACCOUNT"}))[39] == "0"
    standby.kill()
    standby.start()
    standby.operate("close_market")
    eventually(lambda: standby.health()["day"] != DAY)
    assert any(each.get("multiplier") == 10 for each in standby.commands())
    with open_store(path) as store:
        assert [store.header(each).engine_revision for each in store.days()] == [1, 2]
    assert boxreplay("verify", "--all", "--store", path).returncode == 0


def test_an_old_schema_is_migrated_at_the_takeover_and_not_before(serve, postgres_url):
    engine = Database(postgres_url).engine(write=True)
    schema.upgrade(engine, "0003")
    engine.dispose()
    with connected(postgres_url) as sql:
        # As the first release takes it.
        sql("SELECT pg_advisory_lock(1651472386, hashtext('public'))")
        standby = serve(postgres_url, standby=True)
        with open_store(postgres_url) as store:
            assert not Standby(store).look()
        assert sql("SELECT * FROM boxreplay_version") == [("0003",)]
        sql("SELECT pg_advisory_unlock_all()")
        assert standby.hear_announcement() == "leader"
        assert sql("SELECT * FROM boxreplay_version") == [(schema.known_revisions()[-1],)]


@pytest.mark.parametrize("standby", [True, False])
def test_a_reader_holds_up_the_tables_migration_and_is_named_but_trading_goes_on(serve, postgres_url, standby):
    engine = Database(postgres_url).engine(write=True)
    schema.upgrade(engine, "0003")
    engine.dispose()
    with connected(postgres_url) as sql:
        # As pg_dump does.
        tables = ", ".join(name for (name,) in sql("SELECT tablename FROM pg_tables WHERE schemaname = 'public'"))
        sql("BEGIN")
        sql(f"LOCK TABLE {tables} IN ACCESS SHARE MODE")
        ((reader,),) = sql("SELECT pg_backend_pid()")
        server = serve(postgres_url, standby=standby, workers=standby)
        if standby:
            assert server.hear_announcement() == "leader"
        assert server.logged_on("OFP1").ask("D", order("a", BUY, 5, "2.00"))[39] == "0"
        if standby:
            eventually(lambda: f"behind PostgreSQL session {reader} (role postgres)" in server.log.read_text())
            sql("COMMIT")
            eventually(lambda: sql("SELECT order_ref FROM orders") == [("OFP1:a",)])


def test_when_the_database_drops_everyone_exactly_one_server_leads_again(serve, postgres, postgres_url):
    servers = serve(postgres_url), serve(postgres_url, standby=True)
    postgres.drop_connections()
    eventually(lambda: "component_failure" in kinds(servers[0]))

    def roles():
        return sorted((health["role"], health["status"]) for health in (each.health() for each in servers))

    eventually(lambda: roles() == [("leader", "ok"), ("standby", "ok")])


def test_the_documented_roles_work(serve, postgres):
    (script,) = re.findall(r"```sql\n(.*?)```", (ROOT / "docs/reference/live.md").read_text(), re.DOTALL)
    psql = [postgres.binaries / "psql", "--set=ON_ERROR_STOP=1", "--quiet", postgres.url("postgres")]
    subprocess.run(psql, input=script, text=True, check=True)
    urls = {
        role: postgres.url("boxreplay", role, password)
        for role, password in re.findall(r"CREATE ROLE (\w+) LOGIN PASSWORD '(.*?)'", script)
    }
    leader = serve(urls["writer"], lease_seconds=1)
    standby = serve(urls["standby"], standby=True)
    os.kill(leader.process.pid, signal.SIGSTOP)
    assert standby.hear_announcement() == "leader"
    assert standby.logged_on("OFP1").ask("D", order("a", BUY, 5, "2.00"))[39] == "0"
    assert boxreplay("project", "--store", urls["standby"]).returncode == 0
    for command in (["verify"], ["audit"], ["query", "SELECT count(*) FROM orders"]):
        assert boxreplay(*command, "--store", urls["staff"]).returncode == 0
    refused = boxreplay("serve", "--demo", "--standby", "--store", urls["staff"], "--http-port", 0)
    assert "could never take over" in refused.stderr and "lacks" not in standby.log.read_text()
    with connected(urls["staff"]) as sql, pytest.raises(Exception, match="permission denied"):
        sql("DELETE FROM heads")
    for taking in ("pg_try_advisory_lock(1, 1)", "pg_advisory_lock_shared(1, 1)", "pg_advisory_xact_lock(1)"):
        with connected(urls["staff"]) as sql, pytest.raises(Exception, match="permission denied"):
            sql(f"SELECT {taking}")
