"""What an operator is told, and what can be changed while the server runs."""

import re
import subprocess

import pytest

from events.errors import BoxreplayError
from events.record.bundles.seals import generate_keys
from exchange.live import workers
from exchange.live.config import checked, demo_settings
from exchange.live.reloading import Reloader
from exchange.live.upkeep import TablesNews
from tests.fix.bench import Bench
from tests.live.running import TOKEN, Client, eventually
from tests.record.support import connected
from tests.support.cli import COMMAND, ROOT, boxreplay
from tests.support.fix_client import BUY, CALL, order

DAY = "2013-04-15"
OTHER_CLASS = "ABC130518C00050000"


def metric(server, kind):
    return float(
        re.search(rf'boxreplay_problems{{kind="{kind}"}} (.*)', server.open("/metrics").read().decode())[1]
    )


def logs_on(server, name, password):
    client = Client(name)
    client.connect(server.socket(), reset=True, fields={554: password})
    return client if (client.receive() or {}).get(35) == "A" else None


def test_a_routed_order_that_holds_up_the_next_day_is_a_problem_and_only_the_operator_sees_whose(serve):
    server = serve()
    server.operate("away_quote", series=CALL, ask="2.05", ask_qty=5)
    server.logged_on("OFP1").ask("D", order("a", BUY, 5, "2.05", {47: "C", 7906: 1}))
    routed = {"order": "OFP1:a", "series": CALL, "side": "buy", "qty": 5, "price": "2.05", "venue": "AWAY"}
    eventually(lambda: server.fetch("/routed", token=TOKEN)[1] == {"orders": [routed]})
    assert server.fetch("/routed")[0] == 401 and server.problems() == []
    server.operate("close_market")
    (problem,) = server.health()["problems"]
    assert "route_result" in problem and "OFP1" not in problem and metric(server, "routed") == 1
    assert server.log.read_text().count(problem) == 1
    server.operate("route_result", order="OFP1:a", qty=0)
    eventually(lambda: server.health()["day"] != DAY)
    assert (server.problems(), metric(server, "routed")) == ([], 0)


def test_a_day_that_cannot_be_sealed_is_a_problem_until_a_reload_brings_a_key(serve, path, tmp_path):
    for name in ("old", "new"):
        generate_keys(tmp_path / name)
    server = serve(workers=True, seal_key=tmp_path / "old")
    (tmp_path / "old").unlink()
    server.operate("close_market")
    eventually(
        lambda: re.search(f"{DAY} is over, but is not sealed: .*{tmp_path / 'old'}", str(server.problems()))
    )
    assert metric(server, "seal") == 1 and "not sealed" in server.log.read_text()
    with connected(path) as sql:
        eventually(lambda: len(sql("SELECT * FROM projected_days")) == 2)
    server.reload(seal_key=tmp_path / "new")
    eventually(lambda: server.problems() == [])
    assert boxreplay("verify", DAY, "--public-key", tmp_path / "new.pub", "--store", path).returncode == 0


def test_a_worker_that_hangs_leaves_the_tables_behind_and_the_seal_late(monkeypatch):
    class Hanging:
        alive, said = True, ()

        def __init__(self, *_):
            self.revive, self.send, self.news = lambda: False, lambda _: None, lambda: Hanging.said

    now_s = 0
    monkeypatch.setattr(workers, "Worker", Hanging)
    monkeypatch.setattr(workers, "time", type("Clock", (), {"monotonic": lambda: now_s}))
    tended = workers.Workers(checked({"seal_key": "key"}), "store", object(), TOKEN)
    tended.start_projector()
    tended.seal(DAY)
    assert list(tended.problems()) == []
    now_s = 11
    assert [each.kind for each in tended.problems()] == ["seal", "tables"]
    Hanging.said = [TablesNews(10)]
    tended.tend()
    assert [each.kind for each in tended.problems()] == ["seal"]


def test_a_commit_that_waits_for_a_lock_says_who_holds_it(serve, postgres_url):
    server = serve(postgres_url)
    client = server.logged_on("OFP1")
    with connected(postgres_url) as sql:
        sql("BEGIN")
        sql("LOCK TABLE records IN SHARE MODE")
        held = f"a lock on records, behind PostgreSQL session {sql('SELECT pg_backend_pid()')[0][0]}"
        client.send("D", order("a", BUY, 5, "2.00"))
        eventually(lambda: held in str(server.problems()) and held in server.log.read_text())
        assert held not in str(server.health())
    assert client.receive()[39] == "0"


def test_a_reload_adds_a_firm_and_a_class_changes_a_password_and_removes_a_connection(serve):
    demo = demo_settings()
    server, standby = serve(), serve(standby=True)
    staying, leaving = server.logged_on("OFP1"), server.logged_on("MM1")
    changes = {
        "series": [*demo["series"], {"series": OTHER_CLASS}],
        "participants": [*demo["participants"], {"participant": "NEW"}],
        "connections": [
            {"connection": name, "participant": name, "password": "p"} for name in ("OFP1", "OFP2", "NEW")
        ],
        "schedule": demo["schedule"] | {"holidays": ["2013-04-16"]},
    }
    for each in (server, standby):
        each.reload(**changes)
    assert leaving.receive()[35] == "5" and not logs_on(server, "MM1", "p") and not logs_on(server, "OFP2", "q")
    # In pre-opening, an order to fill and kill would be rejected.
    assert logs_on(server, "NEW", "p").ask("D", order("a", BUY, 5, "2.00", {55: OTHER_CLASS, 59: 3}))[39] == "0"
    assert staying.ask("D", order("b", BUY, 5, "2.00"))[39] == "0" and server.problems() == []
    server.kill()
    assert standby.hear_announcement() == "leader" and logs_on(standby, "NEW", "p")
    standby.operate("close_market")
    eventually(lambda: standby.health()["day"] == "2013-04-17")


def test_a_bad_reload_changes_nothing_and_a_change_that_needs_a_restart_is_named(serve, tmp_path):
    server = serve()
    for bad in ({"lease_seconds": 0}, {"seal_key": tmp_path / "absent"}, {"series": [], "participants": []}):
        server.reload(connections=[], **bad)
        (problem,) = server.problems()
        assert "nothing has changed" in problem and metric(server, "config") == 1
    server.reload(comp_id="OTHER", limits={"subscribers": 1})
    assert [re.search(r"to (\S+) needs a restart", each)[1] for each in server.problems()] == [
        "comp_id",
        "limits.subscribers",
    ]
    assert server.logged_on("OFP1").ask("D", order("a", BUY, 5, "2.00"))[49] == "BOXREPLAY"
    server.reload()
    assert server.problems() == []


def test_a_reload_cannot_take_the_passwords_off_a_server_that_still_listens_on_the_network():
    running = checked({"listen": {"host": "192.0.2.1"}, "token": TOKEN})
    with pytest.raises(BoxreplayError, match="a password for OFP1"):
        Reloader(running, lambda: checked(demo_settings()))._prepare()


def test_a_certificate_that_was_renewed_in_its_place_needs_a_restart(tmp_path):
    (certificate := tmp_path / "server.crt").write_text("old")
    config = checked(demo_settings() | {"listen": {"certificate": certificate}})
    reloader = Reloader(config, lambda: config)
    assert reloader._prepare()[1] == []
    certificate.write_text("new")
    assert "listen.certificate needs a restart" in str(*reloader._prepare()[1])


def test_a_reload_overrules_the_operator_only_where_the_file_has_changed_and_can_close_early(path):
    with Bench(path) as bench:
        bench.operate("set_participant", participant="MM1")
        settings = demo_settings()
        settings["participants"][0]["accepts_directed"] = True
        settings["schedule"]["early_closes"] = {DAY: "10:00:00"}
        bench.venue.reconfigure(checked(settings))
        firms = bench.venue.state.participants
        assert (firms["OFP1"].accepts_directed, firms["MM1"].appointments) == (True, ())
        bench.wait(1800)
        assert bench.commands(DAY)[-1] == {"type": "close_market", "at": "10:00:00.000000000"}


def test_the_documented_check_of_a_backup_passes_on_an_open_day_and_fails_on_another_key(path, tmp_path):
    (script,) = re.findall(
        r"```sh\n(boxreplay verify --all.*?)```", (ROOT / "docs/reference/record.md").read_text(), re.DOTALL
    )

    def check():
        command = f'boxreplay() {{ "{COMMAND[0]}" "{COMMAND[1]}" --store "{path}" "$@"; }}\n{script}'
        return subprocess.run(["sh", "-ec", command], cwd=tmp_path, capture_output=True).returncode

    for name in ("exchange.key", "other.key"):
        generate_keys(tmp_path / name)
    with Bench(path) as bench:
        assert check() == 0
        bench.next_day()
    assert boxreplay("seal", DAY, "--key", tmp_path / "exchange.key", "--store", path).returncode == 0
    assert check() == 0
    (tmp_path / "other.key.pub").replace(tmp_path / "exchange.key.pub")
    assert check() == 1
