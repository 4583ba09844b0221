"""A client that answers TestRequests by itself, and the books that a subscriber would keep."""

import threading
import time
from collections import defaultdict
from contextlib import suppress
from decimal import Decimal

from tests.support.fix_client import Client


class Engine(Client):
    """`react` hears each application message on the engine's own thread, `delay_s` late."""

    def __init__(self, server, name, react=None, delay_s=0):
        super().__init__(name)
        self.heard, self._react, self._delay_s, self._sending = [], react, delay_s, threading.Lock()
        self.connect(server.socket(), reset=True)
        assert self.receive()[35] == "A"
        self.thread = threading.Thread(target=self._run, daemon=True)
        self.thread.start()

    def send(self, kind, fields=None, header=None):
        with self._sending:
            super().send(kind, fields, header)

    def _run(self):
        with suppress(OSError):
            for message in iter(self.receive, None):
                if message[35] == "1":
                    self.send("0", {112: message[112]})
                    continue
                self.heard.append(message)
                time.sleep(self._delay_s)
                if self._react:
                    self._react(self, message)

    def of(self, *kinds):
        return [message for message in self.heard if message[35] in kinds]


def data_request(request_id, *instruments, kind=1, depth=0, types="012", more=None):
    named = [each if isinstance(each, dict) else {55: each} for each in instruments]
    return {
        262: request_id,
        263: kind,
        264: depth,
        **(more or {}),
        267: [{269: each} for each in types],
        146: named,
    }


def entries(message):
    first, found = "269" if message[35] == "W" else "279", []
    for tag, value in (field.split("=", 1) for field in message.raw.decode().split("\x01")[:-2]):
        if tag == first:
            found.append({55: message[55]} if first == "269" else {})
        if found:
            found[-1][int(tag)] = value
    return found


class Books:
    """By request, series and side, the size at each price; and the trades that stand. A wrong action fails."""

    def __init__(self):
        self.sides, self.trades = defaultdict(dict), {}

    def take(self, message):
        if message[35] == "W":
            for side in "01":
                self.sides[message[262], message[55], side] = {}
        for entry in entries(message):
            action, price = entry.get(279, "0"), int(Decimal(entry[270]) * 100)
            if entry[269] != "2":
                held, key, value = self.sides[message[262], entry[55], entry[269]], price, int(entry[271])
            elif 278 in entry:
                held, key, value = self.trades, int(entry[278]), (entry[55], price, int(entry[271]))
            else:
                continue
            assert (key in held) == (action != "0"), message
            held[key] = value
            if action == "2":
                del held[key]
