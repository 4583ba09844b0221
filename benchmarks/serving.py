"""A real `boxreplay serve` on loopback, whichever build it is, and FIX clients to load it."""

import json
import random
import re
import selectors
import socket
import subprocess
import time
from contextlib import ExitStack, closing
from http.client import HTTPConnection
from pathlib import Path

from benchmarks.measuring import BOXREPLAY

NAMES = [f"F{number}" for number in range(10)]
WINDOW = 50
SERIES = b"55=XYZ\x01167=OPT\x01200=201305\x01205=18\x01201=1\x01202=50\x01"
ORDER = b"11=%d\x0121=1\x01" + SERIES + b"54=%d\x0138=5\x0140=2\x0144=2.%02d\x01"
ACKNOWLEDGED = re.compile(rb"\x0111=(\d+)\x0117=[^\x01]+\x0120=0\x01150=0\x01")


class Exchange:
    """One configuration and store. Every server that it starts is ended with it."""

    def __init__(self, folder, executable=BOXREPLAY, store=None):
        self.executable, self.store = executable, store or str(Path(folder, "live.db"))
        self.config, self._servers = Path(folder, "serve.toml"), []
        with ExitStack() as held:
            ports = [held.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(3)]
        self.fix_port = ports[0]
        self.config.write_text(
            'series = [{ series = "XYZ130518C00050000" }]\n'
            + "[listen]\nfix_port = {}\nhttp_port = {}\nviewer_port = {}\n".format(*ports)
            + "[schedule]\ndate = 2013-04-15\nstart = 09:30:00\n"
            + "".join(
                f'[[participants]]\nparticipant = "{name}"\n'
                f'[[connections]]\nconnection = "{name}"\nparticipant = "{name}"\n'
                for name in NAMES
            )
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for server in self._servers:
            server.stop()

    def start(self, *options):
        self._servers.append(
            Server([self.executable, "serve", "--config", self.config, "--store", self.store, *options])
        )
        return self._servers[-1]


class Server:
    def __init__(self, command):
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
        shown = "".join(self.process.stdout.readline() for _ in range(6))
        if not shown:
            raise SystemExit(f"it did not start: {' '.join(map(str, command))}")
        self._http_port = int(re.search(r"HTTP .*:(\d+) ", shown)[1])

    def _get(self, path):
        with closing(HTTPConnection("127.0.0.1", self._http_port, timeout=60)) as connection:
            connection.request("GET", path)
            return connection.getresponse().read().decode()

    def health(self):
        return json.loads(self._get("/health"))

    def metric(self, name):
        found = re.search(rf"^{re.escape(name)} (\S+)$", self._get("/metrics"), re.MULTILINE)
        return float(found[1]) if found else 0.0

    def stop(self):
        self.process.terminate()
        self.process.wait()
        self.process.stdout.close()


class Client:
    """Sends limit orders around one price, so that most of them trade."""

    def __init__(self, name):
        self.name, self.seq, self.dice = name.encode(), 0, random.Random(name)

    def log_on(self, port):
        """Calls until somebody answers, and goes on with its sequence numbers."""
        while True:
            try:
                self.socket = socket.create_connection(("127.0.0.1", port), timeout=120)
                break
            except ConnectionError:
                time.sleep(0.005)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.unread, self.waiting = b"", 0
        self.send(b"A", [b"98=0\x01108=0\x01"])
        if b"\x0135=A\x01" not in self.socket.recv(4096):
            raise ConnectionError("the Logon was refused")

    def send(self, kind, bodies):
        now = time.strftime("%Y%m%d-%H:%M:%S", time.gmtime()).encode()
        header = b"35=%b\x0149=%b\x0156=BOXREPLAY\x0152=%b\x0134=" % (kind, self.name, now)
        messages = (b"%b%d\x01%b" % (header, seq, body) for seq, body in enumerate(bodies, self.seq + 1))
        framed = (b"8=FIX.4.2\x019=%d\x01%b" % (len(each), each) for each in messages)
        self.socket.sendall(b"".join(b"%b10=%03d\x01" % (each, sum(each) % 256) for each in framed))
        self.seq += len(bodies)

    def order(self, ids):
        self.send(
            b"D", [ORDER % (each, 1 + self.dice.getrandbits(1), 5 * self.dice.getrandbits(2)) for each in ids]
        )
        self.waiting += len(ids)

    def acknowledged(self):
        data = self.socket.recv(1 << 20)
        if not data:
            raise ConnectionError("the server hung up")
        whole, _, self.unread = (self.unread + data).rpartition(b"\x0110=")
        ids = ACKNOWLEDGED.findall(whole)
        self.waiting -= len(ids)
        return ids


class Load:
    """All the clients, logged on. Orders are numbered from 0."""

    def __init__(self, port):
        self.clients, self.sent = [Client(name) for name in NAMES], 0
        # The only selector that can sleep for less than a millisecond.
        self._selector = selectors.SelectSelector()
        for client in self.clients:
            client.log_on(port)
            self._selector.register(client.socket, selectors.EVENT_READ, client)

    def burst(self, count):
        """Orders a second, while each connection keeps WINDOW orders unacknowledged."""
        last, done, began = self.sent + count, 0, time.perf_counter()
        while done < count:
            for client in self.clients:
                if more := min(WINDOW - client.waiting, last - self.sent):
                    client.order(range(self.sent, self.sent + more))
                    self.sent += more
            done += sum(len(key.data.acknowledged()) for key, _ in self._selector.select())
        return count / (time.perf_counter() - began)

    def steady(self, count, rate):
        """When each order was due to be sent, and when it was acknowledged, in the order of acknowledgement."""
        first, sent, times, began = self.sent, 0, [], time.perf_counter()
        while len(times) < count:
            while sent < count and began + sent / rate <= time.perf_counter():
                self.clients[sent % len(NAMES)].order([first + sent])
                sent += 1
            timeout = max(0, began + sent / rate - time.perf_counter()) if sent < count else None
            for key, _ in self._selector.select(timeout):
                ids, now = key.data.acknowledged(), time.perf_counter()
                times += [(began + (int(each) - first) / rate, now) for each in ids]
        self.sent += count
        return times

    def hang_up(self):
        for client in self.clients:
            client.socket.close()


def percentile(values, percent):
    return sorted(values)[len(values) * percent // 100]
