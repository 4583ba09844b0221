"""How quickly `view` answers on a day of a million commands: idle, and while it verifies and audits that day."""

import json
import random
import shutil
import subprocess
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from statistics import median
from time import perf_counter, sleep
from typing import Any
from urllib.parse import urlencode, urlsplit

from benchmarks.days import simulated_store
from benchmarks.measuring import BOXREPLAY, machine

SAMPLES = 40
# As a reader does; background work goes on in between.
_THINKING_S = 0.05
# Types a seq into the page, and gives the milliseconds until its ladder is on the screen.
_GO_TO_SEQ = """(seq) => new Promise((resolve) => {
    const start = performance.now();
    const [box, book] = ["[name=seq]", ".book"].map((each) => document.querySelector(each));
    const painted = () => setTimeout(() => resolve(performance.now() - start));
    const look = () => (book.dataset.seq === String(seq) ? painted() : requestAnimationFrame(look));
    box.value = seq;
    box.dispatchEvent(new Event("change"));
    look();
})"""


class Client:
    def __init__(self, connection: HTTPConnection) -> None:
        self.connection, self.prefix, self.size = connection, "/api/days", 0
        self.prefix += "/" + self.get("")["days"][0]["date"]

    def get(self, path: str, **parameters: object) -> Any:
        self.connection.request("GET", f"{self.prefix}{path}?{urlencode(parameters)}")
        response = self.connection.getresponse()
        body = response.read()
        if response.status != 200:
            raise SystemExit(f"{path}: {response.status} {body.decode()}")
        self.size = len(body)
        return json.loads(body)


@contextmanager
def viewing(store: Path) -> Iterator[Client]:
    command = [
        BOXREPLAY,
        "view",
        "--store",
        str(store),
        "--port",
        "0",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            url = urlsplit(server.stdout.readline() if server.stdout else "")
            with closing(HTTPConnection("127.0.0.1", url.port)) as connection:
                yield Client(connection)
        finally:
            server.terminate()


def measure(client: Client, name: str, ask: Callable[[int], object], samples: int = SAMPLES) -> None:
    taken = []
    for number in range(samples):
        sleep(_THINKING_S)
        start = perf_counter()
        ask(number)
        taken.append(1000 * (perf_counter() - start))
    print_row(name, taken, f"{client.size / 1000:>8.0f} kB")


def print_row(name: str, taken_ms: list[float], size: str = "") -> None:
    print(f"  {name:<42}{median(taken_ms):>8.0f} ms{max(taken_ms):>8.0f} ms{size}", flush=True)


def travel(client: Client, day: dict[str, Any], dice: random.Random) -> None:
    """Each as the page asks for it: the moment, and then the ladder."""
    series, start = day["busiest_series"], dice.randrange(day["commands"] // 2, day["commands"])

    def show(seq: int) -> None:
        client.get("/moment", seq=seq)
        client.get("/state", seq=seq, series=series, depth=25, queue=8)

    measure(client, "seek to a random seq", lambda _: show(dice.randint(100, day["commands"])))
    show(start)
    measure(client, "step back", lambda number: show(start - 1 - number))


def browse(client: Client, day: dict[str, Any], dice: random.Random) -> None:
    series, last = day["busiest_series"], day["commands"]
    pips = client.get("/pips", offset=day["counts"]["pips"] // 2, limit=SAMPLES)["pips"]
    minute = {"from": "11:00:00", "to": "11:01:00"}
    measure(client, "chart of the whole day", lambda _: client.get("/chart", series=series), 10)
    measure(client, "chart of one minute", lambda _: client.get("/chart", series=series, **minute), 10)
    measure(
        client, "page of a series' tape", lambda _: client.get("/tape", series=series, after=dice.randrange(last))
    )
    measure(
        client, "stretch of tape with no match", lambda n: client.get("/tape", rule="X1", after=n * last // 10), 10
    )
    measure(client, "page of PIPs", lambda number: client.get("/pips", offset=100 * number), 10)
    measure(client, "one PIP's allocation", lambda number: client.get("/pip", order=pips[number]["order"]), 10)
    measure(client, "one order's explanation", lambda number: client.get("/order", order=pips[number]["order"]), 5)


def in_chromium(client: Client, day: dict[str, Any], dice: random.Random) -> None:
    """The page verifies and audits the day that it opens, so this comes once both are done."""
    from playwright.sync_api import sync_playwright

    while "checking" in (client.get("/verification")["status"], client.get("/audit")["status"]):
        sleep(1)
    start = day["commands"] // 2
    with sync_playwright() as driver:
        flags = [
            "--disable-gpu",
            "--disable-quic",
            "--disable-background-networking",
            "--disable-component-update",
        ]
        page = driver.chromium.launch(executable_path=shutil.which("chromium"), args=flags).new_page()
        page.goto(f"http://127.0.0.1:{client.connection.port}/days/{day['date']}/market?seq={start}")
        page.wait_for_selector(".ladder")
        steps = {
            "step back": [start - number for number in range(1, SAMPLES + 1)],
            "seek to a random seq": [dice.randint(100, day["commands"]) for _ in range(SAMPLES)],
        }
        for name, seqs in steps.items():
            taken = []
            for seq in seqs:
                page.wait_for_timeout(200)
                taken.append(page.evaluate(_GO_TO_SEQ, seq))
            print_row(name, taken)


def main() -> None:
    dice = random.Random(1)
    with viewing(simulated_store()) as client:
        start = perf_counter()
        day = client.get("")
        print(f"{day['commands']:,} commands; {machine()}\nFirst answer after {perf_counter() - start:.1f} s")
        while day["read_to"] < day["commands"]:
            sleep(0.5)
            day = client.get("")
        print(f"Chart and lists complete after {perf_counter() - start:.1f} s")
        print(f"\n{'Idle':<44}{'median':>11}{'worst':>11}{'answer':>11}")
        travel(client, day, dice)
        browse(client, day, dice)
        print("\nWhile verifying and auditing")
        client.get("/verification")
        client.get("/audit")
        travel(client, day, dice)
        if client.get("/audit")["status"] != "checking":
            raise SystemExit("the audit ended first, so the last figures are not of a busy server")
        if shutil.which("chromium"):
            print("\nIn Chromium, until the ladder is painted")
            in_chromium(client, day, dice)


if __name__ == "__main__":
    main()
