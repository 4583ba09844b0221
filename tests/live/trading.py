"""FIX clients that trade through a server's failures, and what must hold of the day afterwards."""

import random
import time
from collections import Counter
from contextlib import suppress

from events.record.store import open_store
from events.vocabulary import events as e
from events.vocabulary.refs import participant_of
from events.vocabulary.values import format_price
from exchange.evidence.verifying.days import verify
from projections.audit.auditor import audit_entries
from tests.live.running import Client
from tests.support.cli import boxreplay
from tests.support.fix_client import BUY, SELL, order

DAY = "2013-04-15"


class Trader(Client):
    """Does what a FIX engine does: keeps its numbers, asks for what it missed, and resends its orders."""

    def __init__(self, name):
        super().__init__(name)
        self.expected, self.orders, self.reports = 1, {}, []
        self._began = time.strftime("%Y%m%d-%H:%M:%S", time.gmtime())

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
        last, header = self.seq, {43: "Y", 122: self._began}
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


class Floor:
    """Three traders, for one day."""

    def __init__(self):
        self.traders = [Trader(name) for name in ("OFP1", "OFP2", "MM1")]

    @property
    def reports(self):
        return [report for trader in self.traders for report in trader.reports]

    @property
    def sent(self):
        return Counter(f"{trader.name}:{name}" for trader in self.traders for name in trader.orders)

    def come_back(self, server):
        for trader in self.traders:
            trader.come_back(server)

    def trade_up_to_a_point(self, seed):
        """Returns with orders in flight, at a moment that the seed picks."""
        dice, first = random.Random(seed), self.traders[0]
        for trader in self.traders * 3:
            trader.send_orders(dice, 10)
        for _ in range(dice.randrange(20)):
            first.hear(first.receive())
        for trader in self.traders:
            # More than one turn takes, so that the next group is being worked on during a commit.
            trader.send_orders(dice, 15 if seed % 5 else 150)
        time.sleep(dice.random() * 0.006)

    def hear_the_rest(self):
        for trader in self.traders:
            for message in trader.rest():
                trader.hear(message)

    def check_nothing_is_lost(self, location):
        """Returns whether some orders are still unacknowledged."""
        with open_store(location) as store:
            events = [event for _, _, events in store.entries(DAY) for event in events]
        acknowledged = _refs(self.reports, {150: "0"})
        assert acknowledged <= Counter(each.order for each in events if isinstance(each, e.OrderAccepted))
        return acknowledged != self.sent

    def check_the_day(self, server, folder, failures):
        """Each order was accepted once and each fill told once, and the day verifies, audits and reconciles."""
        for trader in self.traders:
            trader.catch_up()
        with open_store(server.location) as store:
            assert verify(store, [DAY]).ok
            entries = list(store.entries(DAY))
        (audit,) = audit_entries(entries)
        assert audit.findings == []
        events, reports = [event for _, _, events in entries for event in events], self.reports

        def of(kind):
            return [each for each in events if isinstance(each, kind)]

        assert _refs(reports, {150: "0"}) == Counter(each.order for each in of(e.OrderAccepted)) == self.sent
        fills = Counter((ref, str(each.qty)) for each in of(e.Trade) for ref in (each.buy, each.sell))
        assert fills and Counter((each[37], each[32]) for each in reports if each[32] != "0") == fills
        assert _refs(reports, {39: "I"}) == Counter(each.order for each in of(e.OrderCancelled)) != Counter()
        assert len(of(e.ComponentFailed)) == failures
        for trader in self.traders:
            log = folder / f"{trader.name}.log"
            log.write_text("\n".join(trader.lines))
            reconciled = boxreplay("reconcile", log, "--store", server.location)
            assert reconciled.returncode == 0, reconciled.stdout + reconciled.stderr


def _refs(reports, wanted):
    return Counter(each[37] for each in reports if wanted.items() <= each.items())


class Resetter(Client):
    """An engine that resets its numbers at each Logon, so it can never ask for what it missed."""

    def __init__(self, name):
        super().__init__(name)
        self.reports, self._sent = [], 0

    def come_back(self, server):
        self.connect(server.socket(), reset=True)
        assert self.receive()[35] == "A"

    def send_orders(self, dice, count):
        for _ in range(count):
            self._sent += 1
            side, price = dice.choice([BUY, SELL]), dice.choice(["2.00", "2.05"])
            self.send("D", order(self._sent, side, dice.randint(1, 9), price, {59: dice.choice("01W")}))

    def hear(self, message):
        self.reports += [message] * (message[35] == "8")
        if message[35] == "1":
            with suppress(ConnectionError):
                self.send("0", {112: message[112]})

    def catch_up(self):
        self.send("1", {112: "level?"})
        while (message := self.receive()).get(112) != "level?":
            self.hear(message)


def check_every_fill_arrived(traders, location):
    """On all the store's days, and none twice unmarked. Returns how many came only as possible resends."""
    with open_store(location) as store:
        events = [event for day in store.days() for _, _, events in store.entries(day) for event in events]
    trades = [each for each in events if isinstance(each, e.Trade)]
    first = {}
    for report in (report for trader in traders for report in trader.reports):
        assert first.setdefault(report[17], report) is report or report.get(97) == "Y", "it came twice unmarked"
    fills = [each for each in first.values() if each[32] != "0"]
    assert trades and Counter((each[56], each[37], each[32], each[31]) for each in fills) == Counter(
        (participant_of(ref), ref, str(each.qty), format_price(each.price))
        for each in trades
        for ref in (each.buy, each.sell)
    )
    return sum(97 in each for each in fills)
