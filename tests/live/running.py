"""A real server in a process of its own, on loopback, and clients for it."""

import json
import multiprocessing
import os
import signal
import socket
import sys
import time
from http.client import HTTPConnection, HTTPSConnection

from events.record.store import open_store
from events.vocabulary.text import to_dict
from exchange.live.config import checked, demo_settings
from tests.support.fix_client import Client

TOKEN = "a token for these tests only"
PATIENCE_S = 60


def _serve(settings, location, workers, standby, pipe, log, lost_through, practice):
    from exchange.cli.scenario import with_clients
    from exchange.driving.scenario import from_file
    from exchange.live.server import serve
    from replay import WIRING

    os.dup2(os.open(log, os.O_WRONLY | os.O_CREAT | os.O_APPEND), 2)
    wiring = WIRING if workers else None

    def reread():
        return checked(pipe.recv())

    config, play, (speed, scenario, clients) = checked(settings), None, practice
    if scenario:
        config, play = with_clients(config, from_file(enumerate(scenario, 1), "the scenario"), clients)
    options = {"standby": standby, "reread": reread, "lost_through": lost_through, "speed": speed, "play": play}
    agrees = serve(config, location, wiring, pipe.send, **options)
    sys.exit(0 if agrees else 1)


def eventually(probe):
    """The first true result. The wait is long only when the test is about to fail."""
    deadline = time.monotonic() + PATIENCE_S
    while not (result := probe()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


class Server:
    """The demo or a scenario, with these settings. It is forked from a warm process, so it starts in a moment."""

    def __init__(self, location, folder, *, workers=False, tls=None, standby=False, **settings):
        self.location, self.tls, self._workers = str(location), tls, workers
        self.log = folder / ("standby.log" if standby else "server.log")
        listen = {"fix_port": 0, "http_port": 0, "viewer_port": 0} | settings.pop("listen", {})
        self._practice = settings.pop("speed", 1.0), settings.pop("scenario", None), settings.pop("clients", [])
        self._settings = (
            ({} if self._practice[1] else demo_settings()) | {"token": TOKEN, "listen": listen} | settings
        )
        self._clients = []
        self.start(standby)

    def start(self, standby=False, lost_through=None):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(
            ["exchange.live.server", "replay", "pytest", "alembic.command", "uvicorn.lifespan.on"]
        )
        # Kept open, since the server announces itself again when it takes over.
        self._pipe, theirs = context.Pipe()
        self.process = context.Process(
            target=_serve,
            args=(
                self._settings,
                self.location,
                self._workers,
                standby,
                theirs,
                self.log,
                lost_through,
                self._practice,
            ),
        )
        self.process.start()
        theirs.close()
        self.hear_announcement()

    def hear_announcement(self):
        assert self._pipe.poll(PATIENCE_S), self.log.read_text()
        started = self._pipe.recv()
        self.ports = started.ports
        return started.role

    def health(self):
        return self.fetch("/health")[1]

    def problems(self):
        return self.fetch("/health", token=TOKEN)[1]["problems"]

    def reload(self, **changes):
        """Returns once the server has said how it went."""
        said = self.log.read_text().count("reloaded")
        self._pipe.send(self._settings | changes)
        os.kill(self.process.pid, signal.SIGHUP)
        eventually(lambda: self.log.read_text().count("reloaded") > said)

    def kill(self):
        self.process.kill()
        self.process.join()

    def stop(self):
        self.process.terminate()
        self.process.join(PATIENCE_S)
        return self.process.exitcode

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        for client in self._clients:
            client.close()

    def socket(self, port="fix", receive_bytes=None, source="127.0.0.1"):
        made = socket.socket()
        made.bind((source, 0))
        if receive_bytes:
            made.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, receive_bytes)
        made.settimeout(PATIENCE_S)
        made.connect(("127.0.0.1", self.ports[port]))
        self._clients.append(self.tls.wrap_socket(made, server_hostname="localhost") if self.tls else made)
        return self._clients[-1]

    def logged_on(self, name, **options):
        client = Client(name)
        client.connect(self.socket(**options), reset=True)
        assert client.receive()[35] == "A"
        return client

    def open(self, path, body=None, token=None, port="http"):
        address = "localhost" if self.tls else "127.0.0.1", self.ports[port]
        connection = (
            HTTPSConnection(*address, timeout=PATIENCE_S, context=self.tls)
            if self.tls
            else HTTPConnection(*address, timeout=PATIENCE_S)
        )
        self._clients.append(connection)
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        connection.request("GET" if body is None else "POST", path, body, headers)
        return connection.getresponse()

    def fetch(self, path, body=None, token=None, port="http"):
        with self.open(path, body, token, port) as response:
            answer = response.status, json.loads(response.read())
        self._clients.pop().close()
        return answer

    def operate(self, kind, /, **fields):
        return self.fetch("/commands", json.dumps({"type": kind, **fields}), TOKEN)

    def advance(self, to=None):
        return self.fetch("/clock", json.dumps({"to": to}), TOKEN)

    def commands(self):
        with open_store(self.location) as store:
            return [to_dict(command) for day in store.days() for _, command, _ in store.entries(day)]


def is_hung_up(made):
    """Reads to the end."""
    try:
        while made.recv(65_536):
            pass
    except ConnectionError:
        pass
    return True
