"""kill -9 under load, and a store that fails."""

from contextlib import contextmanager

import pytest

from events.record.store import open_store
from tests.live.running import eventually
from tests.live.trading import Floor
from tests.record.support import connected
from tests.support.fix_client import BUY, order, pick


@pytest.mark.parametrize(("database", "seeds"), [("path", range(30)), ("postgres_url", range(30, 33))])
def test_kill_9_loses_no_acknowledged_order_and_repeats_no_fill(serve, request, tmp_path, database, seeds):
    server, floor, cut_short = serve(request.getfixturevalue(database)), Floor(), 0
    for seed in seeds:
        floor.come_back(server)
        floor.trade_up_to_a_point(seed)
        server.kill()
        floor.hear_the_rest()
        cut_short += floor.check_nothing_is_lost(server.location)
        server.start()
    floor.come_back(server)
    floor.check_the_day(server, tmp_path, failures=len(seeds))
    assert len(seeds) < 30 or cut_short, "no kill came in mid-stream"


@contextmanager
def refusing(location, table):
    """The store turns down every row for a table, as it would with a full disk."""
    with open_store(location, "write") as store:
        action = (
            "BEGIN SELECT RAISE(ABORT, 'disk full'); END"
            if store.is_sqlite
            else "EXECUTE FUNCTION boxreplay_refuse()"
        )
        with store.writing() as connection:
            connection.exec_driver_sql(f"CREATE TRIGGER broken BEFORE INSERT ON {table} {action}")
        yield
        with store.writing() as connection:
            connection.exec_driver_sql("DROP TRIGGER broken" + ("" if store.is_sqlite else f" ON {table}"))


@pytest.mark.parametrize("table", ["records", "fix_sent"])
def test_when_the_store_fails_nothing_is_acknowledged(serve, location, table):
    server = serve(location)
    client, market = server.logged_on("OFP1"), server.open("/market")
    assert client.ask("D", order("kept", BUY, 5, "2.00", {59: "W"}))[39] == "0"
    with refusing(location, table):
        client.send("D", order("lost", BUY, 5, "2.05"))
        assert client.rest() == [] and b"2.05" not in market.read()
        if table == "records":
            status, health = server.fetch("/health")
            assert (status, health["status"], health["trading"]) == (503, "store_failed", False)
            assert server.operate("halt_class", underlying="XYZ")[0] == 503
    eventually(lambda: server.fetch("/health")[0] == 200)
    client = server.logged_on("OFP1")
    assert pick([client.receive(), client.receive()], 11, 39, 97) == ["kept 0 Y", "kept I -"]
    assert [each["type"] for each in server.commands()[-3:]] == ["new_order", "component_failure", "connect"]
    assert "lost" not in str(server.commands())


def test_a_commit_that_fails_while_the_next_group_is_worked_on_releases_neither(serve, postgres_url):
    server = serve(postgres_url)
    client = server.logged_on("OFP1")
    with connected(postgres_url) as sql:
        # It fails in the COMMIT itself, by when the loop has gone on.
        sql(
            "CREATE CONSTRAINT TRIGGER late AFTER INSERT ON records INITIALLY DEFERRED FOR EACH ROW "
            "WHEN (strpos(NEW.command, '\"100\"') > 0) EXECUTE FUNCTION boxreplay_refuse()"
        )
    client.socket.sendall(b"".join(client.message("D", order(n, BUY, 1, "1.00")) for n in range(300)))
    acknowledged = pick(client.rest(), 11)
    assert acknowledged == [each["order_id"] for each in server.commands() if "order_id" in each]
    assert len(acknowledged) <= 100 and eventually(lambda: "append-only" in server.log.read_text())


def test_a_resend_finds_messages_whose_commit_is_still_under_way(serve):
    client, burst = serve().logged_on("OFP1"), b""
    for number in range(640):
        burst += client.message("D", order(number, BUY, 1, "1.00"))
        # The first message of a turn asks for the last report of the turn before.
        if number % 64 == 63:
            burst += client.message("2", {7: number + 2, 16: number + 2})
    client.socket.sendall(burst)
    resent = [each for each in (client.receive() for _ in range(650)) if each.get(43) == "Y"]
    assert pick(resent, 35, 11) == [f"8 {number}" for number in range(63, 640, 64)]


def test_it_recovers_when_postgresql_drops_its_sessions(serve, postgres_url):
    server = serve(postgres_url)
    client = server.logged_on("OFP1")
    client.ask("D", order("kept", BUY, 5, "2.00", {59: "W"}))
    with open_store(postgres_url, "write") as store, store.writing() as connection:
        connection.exec_driver_sql(
            "SELECT pg_terminate_backend(pid, 30000) FROM pg_stat_activity "
            "WHERE datname = current_database() AND pid <> pg_backend_pid() AND backend_type = 'client backend'"
        )
    client.send("D", order("lost", BUY, 5, "2.05"))
    assert client.rest() == []
    eventually(lambda: server.fetch("/health")[0] == 200)
    client = server.logged_on("OFP1")
    assert pick([client.receive(), client.receive()], 11, 39, 97) == ["kept 0 Y", "kept I -"]
    assert "Traceback" not in server.log.read_text()


def test_a_stop_while_the_store_fails_is_an_error(serve):
    server = serve()
    with refusing(server.location, "records"):
        assert server.operate("halt_class", underlying="XYZ")[0] == 503
        assert server.stop() != 0
    assert "the next start will recover" in server.log.read_text()


def test_health_is_answered_while_the_store_is_locked(serve):
    server = serve()
    client = server.logged_on("OFP1")
    with open_store(server.location, "write") as store, store.writing():
        client.send("D", order("a", BUY, 5, "2.00"))
        eventually(lambda: server.fetch("/health")[1]["status"] == "store_stalled")
        client.socket.setblocking(False)
        with pytest.raises(BlockingIOError):
            client.socket.recv(1)
        client.socket.settimeout(60)
    assert client.receive()[39] == "0"
