"""A store that has lost commands which were acknowledged. test_replicas does the same with real replicas."""

import shutil

import pytest

from events.errors import InputError
from events.record.databases import losses
from events.record.store import open_store
from tests.fix.bench import Bench
from tests.live.running import eventually
from tests.record.support import refused, unguarded
from tests.support.cli import boxreplay
from tests.support.fix_client import BUY, order

DAY, NEXT_DAY = "2013-04-15", "2013-04-16"
PORTS = "--fix-port", 0, "--http-port", 0, "--viewer-port", 0


def cut_back(location, seq):
    with unguarded(location) as sql:
        sql("BEGIN")
        sql("DELETE FROM records WHERE seq > ?", seq)
        sql("UPDATE heads SET seq = ?, hash = (SELECT hash FROM records WHERE seq = ?)", seq, seq)
        sql("UPDATE lease SET term = term + 1")
        sql("COMMIT")


def test_a_leader_stops_and_no_restart_goes_on_until_the_operator_accepts_the_loss(serve, location):
    server = serve(location, lease_seconds=1)
    client, kept = server.logged_on("OFP1"), server.health()["seq"]
    lost = [client.ask("D", order(n, BUY, 1, "2.00"))[17] for n in range(3)]
    cut_back(location, kept)
    eventually(lambda: server.health()["status"] == "diverged")
    named = f"seq {kept + 1} to {kept + 3} of {DAY}"
    assert server.health()["diverged_at"] == {"day": DAY, "seq": kept + 1} and named in server.problems()[0]
    assert server.stop() == 1 and named in server.log.read_text()

    for too_little in ([], ["--lost-through", f"{DAY}:{kept + 2}"]):
        done = boxreplay("serve", "--demo", "--store", location, *PORTS, *too_little)
        assert done.returncode == 1 and f"--lost-through {DAY}:{kept + 3}" in done.stderr
    server.start(lost_through=(DAY, kept + 3))
    assert [each["type"] for each in server.commands()[kept:]] == ["advance_time"] * 3 + ["component_failure"]
    assert server.logged_on("OFP2").ask("D", order("new", BUY, 1, "2.00"))[17] not in lost
    assert boxreplay("verify", "--store", location).returncode == 0


def test_a_standby_that_saw_the_lost_commands_stops_the_next_leader(serve, path):
    leader, standby = serve(), serve(standby=True)
    leader.operate("advance_time")
    seq = leader.health()["seq"]
    eventually(lambda: standby.health()["seq"] == seq)
    with open_store(path) as store:
        cut_back(path, seq - 1)
        leader.kill()
        eventually(lambda: f"seq {seq} to {seq} of {DAY}" in str(standby.problems()))
        with pytest.raises(losses.CommandsLost):
            losses.seqs_to_pass_over(store)


def test_a_day_that_was_lost_whole_begins_again_after_its_lost_seqs(path, tmp_path):
    def exec_ids(bench):
        bench.next_day()
        (client,) = bench.logged_on("OFP1")
        # The second is rejected by the gateway, and its ExecID holds no seq.
        return {client.send("D", order(price, BUY, 1, price))[0][17] for price in ("2.00", "2.001")}

    with Bench(path):
        pass
    backup = shutil.copy(path, tmp_path / "backup.db")
    with Bench(path) as bench:
        lost, last = exec_ids(bench), bench.venue.state.seq
    with open_store(backup, "write") as store:
        assert losses.accept(store, (NEXT_DAY, last))
    with Bench(backup) as bench:
        assert not lost & exec_ids(bench)
        assert {each["type"] for each in bench.commands(NEXT_DAY)[1:last]} == {"advance_time"}
        assert not losses.accept(bench.store, (NEXT_DAY, last))
        with pytest.raises(InputError, match="no more than"):
            losses.accept(bench.store, (NEXT_DAY, 10**12))


@pytest.mark.parametrize("given", ["12", "2013-04-15", "2013-04-31:5", "2013-04-15:0"])
def test_lost_through_takes_a_day_and_a_seq(path, given):
    assert "as in 2013-04-15:1234" in refused("serve", "--demo", "--store", path, "--lost-through", given)
