"""kill -9 under load, and a store that fails."""

import random
import time
from collections import Counter
from contextlib import contextmanager

import pytest

from events.record.store import open_store
from events.vocabulary import events as e
from exchange.evidence.verifying.days import verify
from projections.audit.auditor import audit_entries
from tests.fix.wire import BUY, SELL, order, pick
from tests.live.running import Client, eventually


class Trader(Client):
    """Does what a FIX engine does: keeps its numbers, asks for what it missed, and resends its orders."""

    def __init__(self, name):
        super().__init__(name)
        self.expected, self.orders, self.reports = 1, {}, []

    def send_orders(self, dice, count):
        for _ in range(count):
            more = {59: dice.choice("00W")}
            fields = order(
                self.seq + 1, dice.choice([BUY, SELL]), dice.randint(1, 9), dice.choice(["2.00", "2.05"]), more
            )
            self.orders[self.seq + 1] = fields
            self.send("D", fields)

    def hear(self, message):
        if message[35] == "2":
            self._resend(int(message[7]))
        if int(message[34]) == self.expected:
            self.expected = int(message[36]) if message[35] == "4" else self.expected + 1
            self.reports += [message] * (message[35] == "8")
        else:
            assert int(message[34]) > self.expected or message.get(43) == "Y", "a number was used twice"

    def _resend(self, first):
        last, header = self.seq, {43: "Y", 122: "20130415-13:30:00"}
        for self.seq in range(first - 1, last):
            if fields := self.orders.get(self.seq + 1):
                self.send("D", fields, header)
            else:
                self.send("4", {123: "Y", 36: self.seq + 2}, header)

    def catch_up(self):
        self.send("1", {112: "level?"})
        while (message := self.receive()).get(112) != "level?":
            self.hear(message)
        self.hear(message)
        if self.expected <= int(message[34]):
            self.send("2", {7: self.expected, 16: 0})
            while self.expected <= int(message[34]):
                self.hear(self.receive())

    def come_back(self, server):
        self.connect(server.socket())
        logon = self.receive()
        self.hear(logon)
        # If the server asks for a resend, it does so straight after its Logon, and before it answers this.
        self.send("2", {7: 1, 16: 1})
        while (message := self.receive()).get(43) != "Y":
            self.hear(message)
        self.catch_up()


def crash_under_load(server, traders, seed):
    dice = random.Random(seed)
    for trader in traders * 3:
        trader.send_orders(dice, 10)
    for _ in range(dice.randrange(20)):
        traders[0].hear(traders[0].receive())
    for trader in traders:
        trader.send_orders(dice, 15)
    time.sleep(dice.random() * 0.006)
    server.kill()
    for trader in traders:
        for message in trader.rest():
            trader.hear(message)


def recorded(location, day):
    with open_store(location) as store:
        assert verify(store, [day]).ok
        entries = list(store.entries(day))
    (audit,) = audit_entries(entries)
    assert audit.findings == []
    return [event for _, _, events in entries for event in events]


def refs(reports, wanted):
    return Counter(each[37] for each in reports if wanted.items() <= each.items())


@pytest.mark.parametrize(("database", "seeds"), [("path", range(30)), ("postgres_url", range(30, 33))])
def test_kill_9_loses_no_acknowledged_order_and_repeats_no_fill(serve, request, database, seeds):
    server = serve(request.getfixturevalue(database))
    traders = [Trader(name) for name in ("OFP1", "OFP2", "MM1")]
    cut_short = 0
    for seed in seeds:
        for trader in traders:
            trader.come_back(server)
        crash_under_load(server, traders, seed)
        acknowledged = refs([report for trader in traders for report in trader.reports], {150: "0"})
        with open_store(server.location) as store:
            kept = {
                f"{each.connection}:{each.order_id}"
                for _, each, _ in store.entries("2013-04-15")
                if hasattr(each, "order_id")
            }
        assert set(acknowledged) <= kept
        cut_short += len(acknowledged) < sum(len(trader.orders) for trader in traders)
        server.start()
    for trader in traders:
        trader.come_back(server)
    for trader in traders:
        trader.catch_up()
    server.kill()

    events = recorded(server.location, "2013-04-15")
    reports = [report for trader in traders for report in trader.reports]
    sent = Counter(f"{trader.name}:{name}" for trader in traders for name in trader.orders)
    assert (
        refs(reports, {150: "0"})
        == Counter(each.order for each in events if isinstance(each, e.OrderAccepted))
        == sent
    )
    trades = [each for each in events if isinstance(each, e.Trade)]
    fills = Counter((ref, str(each.qty)) for each in trades for ref in (each.buy, each.sell))
    assert Counter((each[37], each[32]) for each in reports if each[32] != "0") == fills
    assert refs(reports, {39: "I"}) == Counter(each.order for each in events if isinstance(each, e.OrderCancelled))
    assert sum(isinstance(each, e.ComponentFailed) for each in events) == len(seeds)
    assert len(seeds) < 30 or (cut_short and fills and refs(reports, {39: "I"})), "no kill came in mid-stream"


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
    assert pick([client.receive()], 11, 39) == ["kept I"]
    assert [each["type"] for each in server.commands()[-3:]] == ["new_order", "component_failure", "connect"]
    assert "lost" not in str(server.commands())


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
    assert pick([server.logged_on("OFP1").receive()], 11, 39) == ["kept I"]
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
