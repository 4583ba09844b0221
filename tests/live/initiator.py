"""QuickFIX initiators that trade a script, and print what they received. Run by test_quickfix.

It has a process to itself because the library's threads are not to be trusted inside a test runner.
"""

import json
import os
import queue
import socket
import sys
import threading
from contextlib import suppress
from pathlib import Path

import quickfix as fix

SERIES = {55: "XYZ", 167: "OPT", 200: "201305", 205: 18, 201: 1, 202: 50}
NAMES = ("OFP1", "OFP2", "MM1")


class Cable:
    """Stands between one initiator and the exchange, so that its socket can be cut with no Logout."""

    def __init__(self, port):
        self.listener, self.ends = socket.create_server(("127.0.0.1", 0)), []
        threading.Thread(target=self._accept, args=(port,), daemon=True).start()

    def _accept(self, port):
        while True:
            self.ends = [self.listener.accept()[0], socket.create_connection(("127.0.0.1", port))]
            for ends in (self.ends, self.ends[::-1]):
                threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, sink):
        with suppress(OSError):
            while data := source.recv(65_536):
                sink.sendall(data)

    def cut(self):
        for end in self.ends:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)


def fields_of(message):
    return dict(field.split("=", 1) for field in message.toString().split("\x01")[:-1])


def fill(part, fields):
    """A list of dicts is a repeating group."""
    for tag, value in fields.items():
        if isinstance(value, list):
            for entry in value:
                part.addGroup(fill(fix.Group(tag, next(iter(entry))), entry))
        else:
            part.setField(tag, str(value))
    return part


class Desk(fix.Application):
    def __init__(self):
        super().__init__()
        self.inboxes = {name: queue.Queue() for name in NAMES}
        self.received = {name: [] for name in NAMES}
        self.rejects = []

    def onCreate(self, session):
        pass

    def onLogon(self, session):
        self.inboxes[session.getSenderCompID().getValue()].put({"35": "A"})

    def onLogout(self, session):
        pass

    def toAdmin(self, message, session):
        self.rejects += [each for each in [fields_of(message)] if each["35"] == "3"]

    fromAdmin = toAdmin

    def toApp(self, message, session):
        pass

    def fromApp(self, message, session):
        fields = fields_of(message)
        self.received[fields["56"]].append(fields)
        self.inboxes[fields["56"]].put(fields)

    def wait(self, name, wanted):
        while True:
            message = self.inboxes[name].get(timeout=40)
            if all(message.get(str(tag)) == value for tag, value in wanted.items()):
                return message

    def ask(self, name, kind, fields, wanted):
        message = fill(fix.Message(), fields)
        message.getHeader().setField(35, kind)
        fix.Session.sendToTarget(message, fix.SessionID("FIX.4.2", name, "BOXREPLAY"))
        return self.wait(name, wanted)


def buy(name, qty, price, more):
    return {11: name, **SERIES, 54: 1, 38: qty, 40: 2, 44: price, **more}


def first_release(desk, cable):
    desk.ask("MM1", "S", {117: "q", **SERIES, 132: "2.00", 134: 20, 133: "2.20", 135: 20}, {35: "b"})
    desk.ask("OFP1", "D", buy("a", 5, "2.05", {47: "C"}), {39: "0"})
    desk.ask("OFP1", "G", buy("b", 5, "2.20", {41: "a"}), {39: "2"})
    desk.ask("OFP1", "F", {11: "c", 41: "b"}, {35: "9"})
    desk.ask("OFP1", "D", buy("bad", 5, "2.03", {}), {39: "8"})

    desk.ask("OFP1", "UP", buy("pip", 10, "2.20", {9701: "primary", 9702: "2.15"}), {11: "primary"})
    desk.wait("OFP2", {35: "UB"})
    desk.ask("OFP2", "UI", {11: "better", **SERIES, 38: 4, 44: "2.14"}, {39: "0"})
    desk.ask("OFP2", "D", buy("ends-pip", 1, "2.15", {59: 3}), {58: "fak"})

    desk.ask("OFP1", "D", buy("directed", 3, "2.20", {47: "C", 9303: "O", 7901: "MM1"}), {39: "Q"})
    name = desk.wait("MM1", {9711: "G"})["9710"]
    desk.ask("MM1", "UG", {9710: name, 9712: "2.25"}, {35: "j"})
    desk.ask("MM1", "UA", {9710: name, 9701: "ep", 9702: "2.17"}, {9711: "P"})
    desk.ask("OFP2", "D", buy("ends-directed", 1, "2.20", {59: 3}), {39: "2"})

    desk.ask("OFP1", "D", buy("session", 5, "1.50", {59: "W"}), {11: "session"})
    cable.cut()
    desk.wait("OFP1", {39: "I"})
    desk.ask("OFP1", "H", {11: "session", **SERIES, 54: 1}, {20: "3"})


def further(desk, _):
    """The test busts the first trade once MM1 has cancelled its quotes."""
    call, high = "XYZ130518C00050000", "XYZ130518C00055000"
    entries = [
        {299: series, 55: series, 132: bid, 133: ask, 134: 20, 135: 20}
        for series, bid, ask in ((call, "2.00", "2.20"), (high, "1.00", "1.10"), (high, "1.01", "1.10"))
    ]
    quotes = {296: [{302: "set", 311: "XYZ", 304: len(entries), 295: entries}]}
    desk.ask("MM1", "UM", {117: "limits", 311: "XYZ", 9720: 86_400_000, 9722: 15}, {35: "b"})
    desk.ask("MM1", "i", {117: "m1", **quotes}, {35: "b"})

    legs = [{600: call, 623: 1, 624: 1, 654: "low"}, {600: high, 623: 1, 624: 2, 654: "high"}]
    spread = {1: "ACCT", 55: "XYZ", 167: "MLEG", 54: 1, 555: legs, 38: 5, 40: 2}
    desk.ask("OFP1", "AB", {11: "spread", **spread, 44: "1.05"}, {39: "0"})
    desk.ask("OFP1", "AF", {584: "all", 585: 7}, {912: "Y"})
    desk.ask("OFP1", "AC", {11: "dearer", 41: "spread", **spread, 44: "1.20"}, {442: "2", 654: "high"})

    desk.ask("OFP1", "UP", buy("agency", 50, "2.10", {9383: "C", 9701: "contra"}), {11: "contra", 39: "2"})

    desk.ask("OFP2", "D", buy("trips", 5, "2.20", {47: "W"}), {39: "2"})
    desk.wait("MM1", {35: "b", 58: "protection"})
    desk.ask("OFP2", "D", buy("rests", 5, "2.20", {}), {39: "0"})
    desk.ask("OFP2", "q", {11: "mass", 530: 7}, {35: "r"})
    desk.ask("MM1", "Z", {117: "z", 298: 4}, {117: "z"})
    for name in ("OFP1", "MM1"):
        desk.wait(name, {20: "1"})


def main(script, port, dictionary, folder):
    cable, file = Cable(int(port)), Path(folder, "initiator.cfg")
    lines = [
        "[DEFAULT]", "ConnectionType=initiator", "BeginString=FIX.4.2", "TargetCompID=BOXREPLAY", "HeartBtInt=30",
        "StartTime=00:00:00", "EndTime=00:00:00", "ReconnectInterval=1", "SocketConnectHost=127.0.0.1",
        "UseDataDictionary=Y", f"DataDictionary={dictionary}", "ValidateUserDefinedFields=Y",
    ]  # fmt: skip
    for name in NAMES:
        through = cable.listener.getsockname()[1] if name == "OFP1" else port
        lines += ["[SESSION]", f"SenderCompID={name}", f"SocketConnectPort={through}"]
    file.write_text("\n".join(lines) + "\n")
    desk, settings, stores = Desk(), fix.SessionSettings(str(file)), fix.MemoryStoreFactory()
    initiator = fix.SocketInitiator(desk, stores, settings)
    initiator.start()
    try:
        for name in NAMES:
            desk.wait(name, {35: "A"})
        {"first_release": first_release, "further": further}[script](desk, cable)
    finally:
        print(json.dumps({"rejects": desk.rejects, **desk.received}), flush=True)
        os._exit(0 if sys.exc_info()[0] is None else 1)


if __name__ == "__main__":
    main(*sys.argv[1:])
