"""A FIX client's half of the wire, written apart from the gateway's codec. Messages are dicts by tag number."""

import re
import time
from functools import cache

from exchange.fix.codec import Reader
from exchange.fix.dictionary import DIALECT_1, SHIPPED, Dictionary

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
    moment = time.time() - seconds_ago
    return time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(moment)) + f".{int(moment % 1 * 1000):03}"


def pick(messages, *tags):
    """Each message as one line of these tags' values, with - for a tag that it lacks."""
    return [" ".join(message.get(tag, "-") for tag in tags) for message in messages]


class Speaker:
    def __init__(self, name):
        self.name, self.seq = name, 0

    def message(self, kind, fields=None, header=None):
        self.seq += 1
        now = time.strftime("%Y%m%d-%H:%M:%S", time.gmtime())
        standard = {35: kind, 34: self.seq, 49: self.name, 52: now, 56: "BOXREPLAY"}
        return encode(standard | (header or {}) | (fields or {}))

    def logon(self, reset=False, fields=None):
        self.seq = 0 if reset else self.seq
        return self.message("A", {98: 0, 108: 30, 141: "Y" if reset else None, **(fields or {})})
