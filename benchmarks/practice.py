"""The practice exchange: how soon it is ready, how fast a held day plays, and what listeners cost the gateway.

    python -m benchmarks.practice [--commands 100000] [--orders 60000] [BUILD [RELEASE]]

Each is the path of a `boxreplay`.
Compare a plain build with a plain release, or a compiled one with a compiled one. Figures are medians of ROUNDS
rounds. CPU time is the leader's own, without the process that keeps the tables.
"""

import argparse
import json
import re
import resource
import selectors
import subprocess
import threading
import time
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.gateway import burst, loaded
from benchmarks.measuring import BOXREPLAY, ROUNDS, machine
from benchmarks.serving import NAMES, Client

BARE_FENCES = 300
PROBE = re.compile(rb"\x01112=([^\x01]+)\x01")


class Listener(Client):
    """Reads all that it is sent, counts it, and echoes each TestRequest."""

    def __init__(self, name, port, subscribed=()):
        super().__init__(name)
        self.log_on(port)
        self.probes = self.changes = self.reports = 0
        if subscribed:
            classes = b"".join(b"55=%b\x01" % each for each in subscribed)
            types = b"267=3\x01269=0\x01269=1\x01269=2\x01"
            self.send(b"V", [b"262=all\x01263=1\x01264=0\x01%b146=%d\x01%b" % (types, len(subscribed), classes)])

    def acknowledged(self):
        """None of its messages is an order's, so that it can share a `Load`'s selector."""
        data = self.socket.recv(1 << 20)
        if not data:
            raise ConnectionError("the server hung up")
        whole, _, self.unread = (self.unread + data).rpartition(b"10=")
        self.changes += whole.count(b"\x0135=X\x01")
        self.reports += whole.count(b"\x0135=8\x01")
        if probes := PROBE.findall(whole):
            self.probes += len(probes)
            self.send(b"0", [b"112=%b\x01" % each for each in probes])
        return []

    def listen(self):
        with suppress(OSError):
            while True:
                self.acknowledged()


class Held:
    """A held exchange with one client, which has logged on after `ready_s`."""

    def __init__(self, server, began_s, subscribed):
        started = json.loads(server.stdout.readline())
        self.client = Listener("ME", started["ports"]["fix"], subscribed)
        self.ready_s = time.perf_counter() - began_s
        threading.Thread(target=self.client.listen, daemon=True).start()
        self.http = HTTPConnection("127.0.0.1", started["ports"]["http"])
        self._headers = {"Authorization": f"Bearer {started['token']}"}

    def advance(self, to=None):
        self.http.request("POST", "/clock", json.dumps({"to": to}), self._headers)
        return json.load(self.http.getresponse())["seq"]

    def cpu_s(self):
        self.http.request("GET", "/metrics", None, self._headers)
        return float(re.search(rb"(?m)^process_cpu_seconds_total (\S+)", self.http.getresponse().read())[1])


@contextmanager
def held(executable, scenario, subscribed=()):
    options = ["--client=ME", "--clock=held", "--fix-port=0", "--http-port=0", "--viewer-port=0", "--json"]
    with TemporaryDirectory() as folder:
        command, began_s = (
            [executable, "serve", "--scenario", scenario, "--store", f"{folder}/day.db"],
            time.perf_counter(),
        )
        with subprocess.Popen([*command, *options], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
            try:
                exchange = Held(server, began_s, subscribed)
                with closing(exchange.http), closing(exchange.client.socket):
                    yield exchange
            finally:
                server.terminate()


def record(executable, file):
    def cpu_s():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    with TemporaryDirectory() as folder:
        began_s, before_s = time.perf_counter(), cpu_s()
        subprocess.run(
            [executable, "record", file, "--store", f"{folder}/day.db"], capture_output=True, check=True
        )
        return {"record_s": time.perf_counter() - began_s, "record_cpu_s": cpu_s() - before_s}


def play(executable, file, commands):
    """The day's time runs from the start of the process, as that of `record` does."""
    with held(executable, file) as exchange:
        figures = {"ready_s": exchange.ready_s, "ready_cpu_s": exchange.cpu_s()}
        began_s = time.perf_counter()
        if exchange.advance("17:00:00") < commands:
            raise SystemExit("the day was not played to its end")
        day_s = exchange.ready_s + time.perf_counter() - began_s
        return figures | {"day_s": day_s, "day_cpu_s": exchange.cpu_s(), "fences": exchange.client.probes}


def play_alone(executable, file):
    """With no fence, since the client leaves before the clock moves."""
    with held(executable, file) as exchange:
        exchange.client.send(b"5", [b""])
        began_s = time.perf_counter()
        exchange.advance("17:00:00")
        return {"alone_s": exchange.ready_s + time.perf_counter() - began_s, "alone_cpu_s": exchange.cpu_s()}


def fence(executable):
    with held(executable, "simulated") as exchange:
        before_s, times = exchange.cpu_s(), []
        for _ in range(BARE_FENCES):
            began_s = time.perf_counter()
            exchange.advance()
            times.append(time.perf_counter() - began_s)
        cpu_ms = (exchange.cpu_s() - before_s) / BARE_FENCES * 1000
        figures = {"simulated_s": exchange.ready_s, "simulated_cpu_s": before_s}
        return figures | {"fence_ms": median(times) * 1000, "fence_cpu_ms": cpu_ms}


def subscribe(executable, file):
    classes = sorted(set(re.findall(rb'"open_class".*"underlying":"(\w+)"', file.read_bytes())))
    with held(executable, file, classes) as exchange:
        began_s, before_s = time.perf_counter(), exchange.cpu_s()
        commands = exchange.advance("17:00:00")
        rate, cpu_s = commands / (time.perf_counter() - began_s), exchange.cpu_s() - before_s
        if not exchange.client.changes:
            raise SystemExit("the subscriber was sent no change")
        figures = {"subscribed_rate": rate, "subscribed_cpu_ms": cpu_s / commands * 1000}
        return figures | {"subscribed_fences": exchange.client.probes / commands}


def gateway(executable, orders, copied):
    """If any firms are `copied`, each has a drop copy, and a subscriber takes the whole book and its trades."""
    roles = [("DATA", NAMES[0], "market_data")] * bool(copied) + [
        (f"{each}-COPY", each, "drop_copy") for each in copied
    ]
    config = "".join(
        '[[connections]]\nconnection = "{}"\nparticipant = "{}"\nrole = "{}"\n'.format(*each) for each in roles
    )
    with loaded(executable, config) as (server, load):
        port = load.clients[0].socket.getpeername()[1]
        listeners = [Listener(name, port, [b"XYZ"] * (name == "DATA")) for name, _, _ in roles]
        for each in listeners:
            load._selector.register(each.socket, selectors.EVENT_READ, each)
        figures = burst(server, load, orders)
        for each in listeners:
            each.socket.close()
            if not each.changes + each.reports:
                raise SystemExit(f"{each.name.decode()} was sent nothing")
        return figures


def practice_figures(executable, commands):
    with TemporaryDirectory() as folder:
        whole, tenth = Path(folder, "whole.jsonl"), Path(folder, "tenth.jsonl")
        for file, count in ((whole, commands), (tenth, commands // 10)):
            subprocess.run([executable, "simulate", "--commands", str(count), "-o", file], check=True)
        rounds = [
            record(executable, whole)
            | play(executable, whole, commands)
            | play_alone(executable, whole)
            | fence(executable)
            | subscribe(executable, tenth)
            for _ in range(ROUNDS)
        ]
    return {name: median(each[name] for each in rounds) for name in rounds[0]}


def print_practice(executable, commands):
    figures = practice_figures(executable, commands)
    ratios = {
        "ratio": figures["alone_s"] / figures["record_s"],
        "cpu_ratio": figures["alone_cpu_s"] / figures["record_cpu_s"],
        "added_ms": (figures["day_s"] - figures["alone_s"]) / figures["fences"] * 1000,
        "added_cpu_ms": (figures["day_cpu_s"] - figures["alone_cpu_s"]) / figures["fences"] * 1000,
        "allowed_s": 3 * figures["record_s"] + figures["fences"] * figures["fence_ms"] / 1000,
    }
    for line in (
        "ready for a Logon (must: 2 s), with `simulated`: {simulated_s:.2f} s, {simulated_cpu_s:.2f} s of CPU",
        "  and with the whole day's file: {ready_s:.2f} s, {ready_cpu_s:.2f} s of CPU",
        "record: {record_s:.2f} s, {record_cpu_s:.2f} s of CPU",
        "held, with no fence (must: 3x): {alone_s:.2f} s ({ratio:.2f}x), "
        "{alone_cpu_s:.2f} s of CPU ({cpu_ratio:.2f}x)",
        "held, with one client: {day_s:.2f} s, {day_cpu_s:.2f} s of CPU",
        "  each of its {fences:,.0f} fences adds {added_ms:.2f} ms, {added_cpu_ms:.2f} ms of CPU",
        "  three times record, and as many bare fences, would take {allowed_s:.2f} s",
        "a bare fence, with its HTTP request: {fence_ms:.2f} ms, {fence_cpu_ms:.2f} ms of CPU",
        "held, with a subscriber to every book, on a tenth of the commands: {subscribed_rate:,.0f} commands/s",
        "  with {subscribed_fences:.2f} fences and {subscribed_cpu_ms:.2f} ms of CPU for each",
    ):
        print(" ", line.format(**figures, **ratios), flush=True)


def print_gateway(executable, release, orders):
    cases = {
        "the release, alone": (release, []),
        "this build, alone": (executable, []),
        "with a subscriber and a drop copy (must 0.85x, aim 1x)": (executable, NAMES[:1]),
        f"with a subscriber and {len(NAMES)} drop copies": (executable, NAMES),
    }
    cases = {name: case for name, case in cases.items() if case[0]}
    rounds = [[gateway(path, orders, copied) for path, copied in cases.values()] for _ in range(ROUNDS)]
    print(f"The gateway, with {len(NAMES)} firms. Ratios are to the first row.")
    for place, name in enumerate(cases):
        rate, cpu_us = (median(each[place][kind] for each in rounds) for kind in (0, 1))
        by_rate = median(each[place][0] / each[0][0] for each in rounds)
        by_cpu = median(each[0][1] / each[place][1] for each in rounds)
        print(f"  {name:<56}{rate:>8,.0f} orders/s ({by_rate:.2f}x), {cpu_us:.0f} us of CPU each ({by_cpu:.2f}x)")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("build", nargs="?", default=BOXREPLAY)
    parser.add_argument("release", nargs="?")
    parser.add_argument("--commands", type=int, default=100_000, help="in the held day; 0 leaves that part out")
    parser.add_argument("--orders", type=int, default=60_000, help="through the gateway; 0 leaves that part out")
    arguments = parser.parse_args()
    print(f"The practice exchange: a day of {arguments.commands:,} commands, {ROUNDS} rounds; {machine()}.")
    if arguments.commands:
        print_practice(arguments.build, arguments.commands)
    if arguments.orders:
        print_gateway(arguments.build, arguments.release, arguments.orders)


if __name__ == "__main__":
    main()
