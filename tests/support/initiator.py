"""QuickFIX initiators, by default for the demo's firms. `fix_client.start_initiator` runs a script of theirs.

They have a process to themselves because the library's threads are not to be trusted inside a test runner. It
prints what they received, and leaves their own logs in the folder.
"""

import json
import os
import queue
import socket
import sys
import threading
import traceback
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name

import quickfix as fix

NAMES = ("OFP1", "OFP2", "MM1")


class Cable:
    """Stands between one initiator and the exchange, so that its socket can be cut with no Logout."""

    # Whether all that passes is lost.
    swallows = False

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
                if not self.swallows:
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
    def __init__(self, names):
        super().__init__()
        self.inboxes = {name: queue.Queue() for name in names}
        self.received = {name: [] for name in names}
        self.rejects = []
        # A script may have it hear of every message, on the engine's own thread.
        self.react = lambda fields: None

    def onCreate(self, session):
        pass

    def onLogon(self, session):
        self.inboxes[session.getSenderCompID().getValue()].put({"35": "A"})

    def onLogout(self, session):
        pass

    def toAdmin(self, message, session):
        self.rejects += [each for each in [fields_of(message)] if each["35"] == "3"]

    def fromAdmin(self, message, session):
        self.toAdmin(message, session)
        self.react(fields_of(message))

    def toApp(self, message, session):
        pass

    def fromApp(self, message, session):
        fields = fields_of(message)
        self.received[fields["56"]].append(fields)
        self.react(fields)
        self.inboxes[fields["56"]].put(fields)

    def wait(self, name, wanted):
        while True:
            message = self.inboxes[name].get(timeout=40)
            if all(message.get(str(tag)) == value for tag, value in wanted.items()):
                return message

    def send(self, name, kind, fields):
        message = fill(fix.Message(), fields)
        message.getHeader().setField(35, kind)
        fix.Session.sendToTarget(message, fix.SessionID("FIX.4.2", name, "BOXREPLAY"))

    def ask(self, name, kind, fields, wanted):
        self.send(name, kind, fields)
        return self.wait(name, wanted)


def main(script, port, dictionary, folder, *names):
    names = names or NAMES
    cable, file = Cable(int(port)), Path(folder, "initiator.cfg")
    lines = [
        "[DEFAULT]", "ConnectionType=initiator", "BeginString=FIX.4.2", "TargetCompID=BOXREPLAY", "HeartBtInt=30",
        "StartTime=00:00:00", "EndTime=00:00:00", "ReconnectInterval=1", "SocketConnectHost=127.0.0.1",
        "UseDataDictionary=Y", f"DataDictionary={dictionary}", "ValidateUserDefinedFields=Y",
        f"FileLogPath={folder}/log", "SocketNodelay=Y",
    ]  # fmt: skip
    for name in names:
        through = cable.listener.getsockname()[1] if name == "OFP1" else port
        lines += ["[SESSION]", f"SenderCompID={name}", f"SocketConnectPort={through}"]
    file.write_text("\n".join(lines) + "\n")
    desk, settings, stores = Desk(names), fix.SessionSettings(str(file)), fix.MemoryStoreFactory()
    logs = fix.FileLogFactory(settings)
    initiator = fix.SocketInitiator(desk, stores, settings, logs)
    initiator.start()
    try:
        for name in names:
            desk.wait(name, {35: "A"})
        resolve_name(script)(desk, cable)
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    print(json.dumps({"rejects": desk.rejects, **desk.received}), flush=True)
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
