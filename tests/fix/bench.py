"""The exchange and its gateway on a real store, with no sockets and a clock that moves only when told."""

import time
from contextlib import ExitStack

from events.input.parse import parse_command
from events.record.store import open_store
from events.record.writer import open_writer
from events.vocabulary.text import to_dict
from exchange.fix.dictionary import shipped_dictionary
from exchange.fix.session import SessionTime
from exchange.fix.session_layer import Link, Phase
from exchange.live.config import checked, demo_settings
from exchange.live.venue import Venue
from tests.support.fix_client import CALL, HIGH, PUT, Speaker

# A day that has every mechanism. OFP1B and MM1B keep to dialect 1.
FURTHER = {
    "dialect": 2,
    "schedule": {"date": "2013-05-06", "start": "09:30:00", "open": "09:30:00", "close": "23:59:00"},
    "series": [{"series": each} for each in (CALL, HIGH, PUT)],
    "connections": [
        *({"connection": name, "participant": name} for name in ("OFP1", "OFP2", "MM1")),
        {"connection": "OFP1B", "participant": "OFP1", "dialect": 1},
        {"connection": "MM1B", "participant": "MM1", "dialect": 1},
    ],
}


class StillClock:
    speed = 1.0

    def __init__(self, instant, skips):
        self.instant, self.skips = instant, skips

    def now(self):
        return self.instant

    def skip_to(self, instant):
        if self.skips:
            self.instant = max(self.instant, instant)


class Bench:
    """The demo, with a second connection of OFP1's called OFP1B."""

    def __init__(self, location, instant=None, **settings):
        demo = demo_settings()
        demo["connections"].append({"connection": "OFP1B", "participant": "OFP1"})
        self.config = checked(demo | settings)
        first = self.config.schedule.date
        self.clock = StillClock(instant or first.toordinal() * 86_400 * 10**9, skips=first is not None)
        self.now, self.clients, self._stack = SessionTime(), [], ExitStack()
        self.now.set(0, time.time_ns())
        self.store = self._stack.enter_context(open_store(location, "create"))
        self.writer = self._stack.enter_context(open_writer(self.store))
        self.restart()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stack.close()

    def restart(self):
        """As after kill -9: whatever was not committed is gone, and so is every socket."""
        for client in self.clients:
            client.link = None
        self.venue = Venue(self.config, self.writer, self.clock)
        self.venue.resume()
        self.commit()

    def commit(self):
        self.venue.commit()
        *_, self.finished_days = self.venue.take_news()
        for client in self.clients:
            if client.link is not None:
                client.read(b"".join(client.link.output))
                assert not client.unread
                client.link.output.clear()

    def wait(self, seconds):
        self.clock.instant += round(seconds * 10**9)
        self.now.set(self.now.steady_s + seconds, time.time_ns())
        self.venue.keep_schedule()
        self.commit()

    def next_day(self):
        self.operate("close_market")
        self.wait(0)
        for client in self.clients:
            if client.link is not None and client.link.phase is Phase.LOGGING_OUT:
                client.send("5")
            client.take()

    def operate(self, kind, /, **fields):
        events = self.venue.operate(parse_command({"type": kind, "at": "00:00:00", **fields}))
        self.commit()
        return [to_dict(event) for event in events]

    def client(self, name, lines=None):
        client = Client(self, name, lines)
        self.clients.append(client)
        return client

    def logged_on(self, *names):
        clients = [self.client(name) for name in names]
        for client in clients:
            assert [message[35] for message in client.log_on()] == ["A"]
        return clients

    def commands(self, day=None):
        return [to_dict(command) for _, command, _ in self.store.entries(day or self.store.days()[-1])]


class Client(Speaker):
    def __init__(self, bench, name, lines):
        super().__init__(name, lines)
        self.bench, self.link = bench, None

    @property
    def dialect(self):
        config = self.bench.config
        return next((config.dialect_of(each) for each in config.connections if each.connection == self.name), 1)

    def log_on(self, reset=False, fields=None):
        self.link = Link(self.bench.venue.gateway, shipped_dictionary(), self.bench.now, max_bytes=4096, logon_s=5)
        return self.feed(self.logon(reset, fields))

    def feed(self, data, commit=True):
        self.link.reader.feed(data)
        while self.link.step() or self.link.resending:
            self.link.resend()
        if commit:
            self.bench.commit()
        return self.take()

    def send(self, kind, fields=None, header=None, commit=True):
        """Returns all that has come since the last look."""
        return self.feed(self.message(kind, fields, header), commit)

    def take(self):
        messages, self.inbox = self.inbox, []
        return messages

    def confirm(self):
        """Gives a receipt for all that it has been sent, by LastMsgSeqNumProcessed."""
        self.inbox = self.send("0", header={369: self.link.session.next_out - 1})

    def log_out(self):
        """Reads the answer, and closes the socket in order."""
        heard = self.send("5")
        self.link.note_all_read()
        self.bench.commit()
        return heard

    def drop(self):
        self.link.close()
        self.bench.commit()

    @property
    def closed(self):
        return self.link.phase is Phase.CLOSED
