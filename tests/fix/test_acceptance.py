"""QuickFIX's acceptance scripts for FIX 4.2, played against the session layer on a clock that is only a number."""

import re
import time
from functools import cache

import pytest

from events.fix.message import join
from exchange.fix.dictionary import Dictionary
from exchange.fix.session import Session, SessionTime
from exchange.fix.session_layer import Link, Phase
from tests.support.cli import SHARED

DATA = SHARED / "data" / "quickfix"
SCRIPTS = sorted((DATA / "fix42").glob("*.def"))
NOON_S = 1_366_027_200
HEADER = {"8", "9", "35", "34", "43", "49", "52", "56", "97", "122"}

pytestmark = pytest.mark.skipif(not SCRIPTS, reason="QuickFIX's acceptance scripts are not in ../shared")


class Echo:
    """The application that the scripts expect. Its session starts afresh with each connection."""

    def __init__(self):
        self.session, self.seen = Session("TW42", "ISLD"), set()
        self.links = {}

    def authenticate(self, logon):
        return self.session if (logon.fields["49"], logon.fields["56"]) == ("TW42", "ISLD") else None

    def refusal(self, session, seq):
        return None

    def reset(self, session):
        session.reset()

    def on_logon(self, link):
        pass

    def on_logout(self, session, ending):
        self.session = Session("TW42", "ISLD")

    def on_receipt(self, session, epoch, seq):
        pass

    def on_message(self, link, message):
        fields = message.fields
        if message.type not in ("D", "d"):
            return False
        if fields.get("97") != "Y" or fields["11"] not in self.seen:
            self.seen.add(fields.get("11"))
            body = sorted((int(tag), value) for tag, value in fields.items() if tag not in HEADER)
            link.send(message.type, join((97, fields.get("97")), *body))
        return True

    def on_reject(self, session, message, text):
        pass

    def stored(self, session, first, last, limit):
        return []


@cache
def dictionary():
    return Dictionary(DATA / "FIX42.xml")


@cache
def patterns():
    return dict(line.split("=", 1) for line in (DATA / "fields.fmt").read_text().split())


class Player:
    def __init__(self):
        self.application, self.now, self.links, self.tenths = Echo(), SessionTime(), {}, 0
        self.now.set(0, NOON_S * 10**9)

    def play(self, line):
        action, number, text = re.fullmatch(r"(.)(?:(\d),)?(.*)", line).groups()
        link = self.links.get(number)
        if (action, text) == ("i", "CONNECT"):
            self.links[number] = Link(self.application, dictionary(), self.now, max_bytes=4096, logon_s=1000)
        elif (action, text) == ("i", "DISCONNECT"):
            link.close()
        elif (action, text) == ("e", "DISCONNECT"):
            self.wait(link)
            assert (link.phase, link.output) == (Phase.CLOSED, [])
        elif action == "I":
            link.reader.feed(self.complete(text))
            while link.step():
                link.resend()
        else:
            assert action == "E"
            self.wait(link)
            self.compare(text, link.output.pop(0).decode())

    def wait(self, link):
        limit = self.tenths + 100
        while not link.output and link.phase is not Phase.CLOSED:
            self.tenths += 1
            assert self.tenths <= limit, "nothing happened for ten seconds"
            self.now.set(self.tenths / 10, NOON_S * 10**9 + self.tenths * 10**8)
            link.tick()

    def complete(self, text):
        """Fills in times, and BodyLength and CheckSum unless the script gives its own."""

        def stamp(match):
            return time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(self.now.utc_s + int(match[1] or 0)))

        text = re.sub(r"<TIME([+-]\d+)?>", stamp, text)
        body, trailer = re.fullmatch(r"(.*?\x01)(10=\d+\x01)?", text).groups()
        if "\x019=" not in body:
            begin, rest = body.split("\x01", 1)
            body = f"{begin}\x019={len(rest)}\x01{rest}"
        return (body + (trailer or f"10={sum(body.encode()) % 256:03}\x01")).encode()

    def compare(self, expected, received):
        wanted, got = ([field.split("=", 1) for field in each.split("\x01")[:-1]] for each in (expected, received))
        assert int(got[-1][1]) == sum(received[:-7].encode()) % 256
        assert int(got[1][1]) == len(received.split("\x01", 2)[2]) - 7
        got = [field for field in got if field[0] not in {"9", "10"} - {tag for tag, _ in wanted}]
        assert [tag for tag, _ in got] == [tag for tag, _ in wanted]
        for (tag, value), (_, given) in zip(wanted, got, strict=True):
            assert re.match(patterns()[tag], given) if tag in patterns() else given == value, (tag, received)


@pytest.mark.parametrize("script", SCRIPTS or [None], ids=lambda path: path and path.stem)
def test_script(script):
    player = Player()
    for line in script.read_text().split("\n"):
        if line.strip() and not line.startswith("#"):
            player.play(line.strip())
    assert [link.output for link in player.links.values()] == [[]] * len(player.links)
