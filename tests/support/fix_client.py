"""The tests' FIX client, written apart from the gateway's codec. Messages are dicts by tag number."""

import re
import subprocess
import sys
import time
from functools import cache

from exchange.fix.codec import Reader
from exchange.fix.dictionary import DIALECT_1, SHIPPED, Dictionary
from tests.support.cli import ROOT

CALL = "XYZ130518C00050000"
SERIES = {55: "XYZ", 167: "OPT", 200: "201305", 205: 18, 201: 1, 202: 50}
HIGH, PUT = "XYZ130518C00055000", "XYZ130518P00050000"
BUY, SELL = 1, 2
_MESSAGE = re.compile(rb"8=FIX\.4\.2\x019=(\d+)\x01(.*?\x01)10=(\d{3})\x01", re.DOTALL)


def _text(fields):
    """A list of dicts is a repeating group."""
    return "".join(
        f"{tag}={len(value)}\x01{''.join(map(_text, value))}" if isinstance(value, list) else f"{tag}={value}\x01"
        for tag, value in fields.items()
        if value is not None
    )


def encode(fields):
    return frame(_text(fields).encode(errors="surrogateescape"))


def frame(body):
    head = b"8=FIX.4.2\x019=%d\x01%b" % (len(body), body)
    return b"%b10=%03d\x01" % (head, sum(head) % 256)


@cache
def _strict(dialect):
    return Dictionary(DIALECT_1 if dialect == 1 else SHIPPED)


class Received(dict):
    """The last value of each tag. `raw` is the whole message."""

    def all(self, tag):
        return re.findall(f"\x01{tag}=([^\x01]*)", self.raw.decode())


def decode(data, dialect=2):
    """The whole messages at the start of `data`, and the rest. Each must be sound, and fit the dictionary."""
    messages, position = [], 0
    while match := _MESSAGE.match(data, position):
        position = match.end()
        assert (int(match[1]), int(match[3])) == (len(match[2]), sum(match[0][:-7]) % 256)
        reader = Reader(65_536)
        reader.feed(match[0])
        assert _strict(dialect).check(reader.next()) is None, match[0]
        fields = match[2].decode(errors="surrogateescape").split("\x01")[:-1]
        messages.append(Received((int(tag), value) for tag, value in (field.split("=", 1) for field in fields)))
        messages[-1].raw = match[0]
    return messages, data[position:]


def order(order_id, side, qty, price, more=None):
    return {11: order_id, **SERIES, 54: side, 38: qty, 40: 2, 44: price, **(more or {})}


def quote(quote_id, bid_qty, bid, ask, ask_qty):
    return {117: quote_id, **SERIES, 132: bid, 134: bid_qty, 133: ask, 135: ask_qty}


def spread(order_id, side, qty, price, more=None):
    """Its buyer buys CALL and sells HIGH."""
    legs = [{600: CALL, 623: 1, 624: BUY, 654: "low"}, {600: HIGH, 623: 1, 624: SELL, 654: "high"}]
    return {11: order_id, 55: "XYZ", 167: "MLEG", 54: side, 555: legs, 38: qty, 40: 2, 44: price, **(more or {})}


def mass_quote(quote_id, *quotes):
    """Each quote is a series, and a bid's size, a bid, an offer and its size."""
    entries = [
        {299: f"e{place}", 55: series, 132: bid, 133: ask, 134: bid_qty, 135: ask_qty}
        for place, (series, bid_qty, bid, ask, ask_qty) in enumerate(quotes, 1)
    ]
    return {117: quote_id, 296: [{302: "s1", 311: "XYZ", 304: len(entries), 295: entries}]}


def stamp(seconds_ago=0.0):
    seconds, ms = divmod((time.time_ns() - round(seconds_ago * 10**9)) // 10**6, 1000)
    return time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(seconds)) + f".{ms:03}"


def pick(messages, *tags):
    """Each message as one line of these tags' values, with - for a tag that it lacks."""
    return [" ".join(message.get(tag, "-") for tag in tags) for message in messages]


class Speaker:
    """One connection, whatever carries its bytes. `lines` has every message either way, as an engine logs them."""

    # All that it is sent must fit this dialect's dictionary.
    dialect = 2

    def __init__(self, name, lines=None):
        self.name, self.seq, self.lines = name, 0, [] if lines is None else lines
        self.inbox, self.unread = [], b""

    def message(self, kind, fields=None, header=None):
        self.seq += 1
        standard = {35: kind, 34: self.seq, 49: self.name, 52: stamp(), 56: "BOXREPLAY"}
        made = encode(standard | (header or {}) | (fields or {}))
        self.lines.append(made.decode(errors="surrogateescape"))
        return made

    def logon(self, reset=False, fields=None):
        self.seq = 0 if reset else self.seq
        return self.message("A", {98: 0, 108: 30, 141: "Y" if reset else None, **(fields or {})})

    def read(self, data):
        messages, self.unread = decode(self.unread + data, self.dialect)
        self.inbox += messages
        self.lines += [message.raw.decode(errors="surrogateescape") for message in messages]


class Client(Speaker):
    """On a real socket."""

    def connect(self, made, reset=False, fields=None):
        self.socket, self.unread, self.inbox = made, b"", []
        made.sendall(self.logon(reset, fields))

    def send(self, kind, fields=None, header=None):
        self.socket.sendall(self.message(kind, fields, header))

    def receive(self):
        """None once the server has hung up."""
        while not self.inbox:
            try:
                data = self.socket.recv(65_536)
            except ConnectionError:
                return None
            if not data:
                return None
            self.read(data)
        return self.inbox.pop(0)

    def ask(self, kind, fields=None):
        self.send(kind, fields)
        return self.receive()

    def rest(self):
        return list(iter(self.receive, None))


def start_initiator(script, server, dictionary, folder, *names):
    """QuickFIX trades `script`, which is `module:function`, in a process of its own."""
    port = str(server.ports["fix"])
    command = [sys.executable, "-m", "tests.support.initiator", script, port, dictionary, folder, *names]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, cwd=ROOT)
