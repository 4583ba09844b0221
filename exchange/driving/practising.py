"""A practice exchange for a test: `serve --scenario` in a process of its own, and its operator's routes."""

import datetime
import json
import os
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from events.errors import BoxreplayError, InputError
from events.input.door import admitted
from events.input.messages import warn
from events.record.locations import Location
from events.vocabulary.commands import Command
from events.vocabulary.text import to_line
from events.vocabulary.values import format_time

# As the `boxreplay` command, which may not be on the PATH. -P keeps the caller's folder from hiding our packages.
_COMMAND_LINE = (sys.executable, "-P", "-m", "replay")
_STOP_S = 30


class Position(NamedTuple):
    """The time on the held clock, and the record's last command."""

    day: str
    at: str
    seq: int
    chain_hash: str


class Practice:
    def __init__(self, started: dict[str, Any], store: str) -> None:
        self.fix_port: int = started["ports"]["fix"]
        self.http_port: int = started["ports"]["http"]
        self.viewer_port: int = started["ports"]["viewer"]
        self.token: str = started["token"]
        self.dictionary: str = started["dictionary"]
        self.store = store

    def advance(self, to: str | int | datetime.time | datetime.datetime | None = None) -> Position:
        """Moves the held clock, and waits for every client at each step. With no time, it only waits for them."""
        return Position(**self._post("/clock", {"to": format_time(to) if isinstance(to, int) else to}))

    def operate(self, command_type: str, /, **fields: object) -> list[dict[str, Any]]:
        """Applies a command of this type, at the exchange's time. Its fields and its events are in text form."""
        answer = self._post("/commands", {"type": command_type} | fields)
        for warning in answer.get("warnings", ()):
            warn("%s", warning)
        return list(answer["events"])

    def _post(self, route: str, body: dict[str, Any]) -> Any:
        headers = {"Authorization": f"Bearer {self.token}"}
        try:
            with closing(HTTPConnection("127.0.0.1", self.http_port)) as connection:
                connection.request("POST", route, json.dumps(body, default=str), headers)
                response = connection.getresponse()
                answer = json.loads(response.read())
        except ConnectionError:
            raise BoxreplayError("the practice exchange has stopped") from None
        if response.status != 200:
            raise (InputError if response.status == 400 else BoxreplayError)(answer["error"])
        return answer


@contextmanager
def practice(
    scenario: Location | datetime.date | Iterable[Command],
    clients: str | Iterable[str] = (),
    *,
    clock: str = "held",
    store: Location | None = None,
    scenario_store: Location | None = None,
) -> Iterator[Practice]:
    """The arguments are those of `serve`. Without a `store`, the day is gone at the end of the block."""
    with TemporaryDirectory(prefix="boxreplay-") as folder:
        location, log = os.fspath(store or Path(folder, "practice.db")), Path(folder, "log")
        options = [f"--scenario={_source(scenario, Path(folder))}", f"--clock={clock}", f"--store={location}"]
        options += [f"--client={name}" for name in ([clients] if isinstance(clients, str) else clients)]
        options += [f"--scenario-store={os.fspath(scenario_store)}"] if scenario_store else []
        options += ["--fix-port=0", "--http-port=0", "--viewer-port=0", "--json", "--attached"]
        with (
            log.open("wb") as errors,
            subprocess.Popen(
                [*_COMMAND_LINE, "serve", *options],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                env={name: value for name, value in os.environ.items() if name != "BOXREPLAY_TOKEN"},
            ) as server,
        ):
            assert server.stdout is not None
            try:
                if announced := server.stdout.readline():
                    yield Practice(json.loads(announced), location)
            finally:
                _stop(server)
                # Also when the block has raised, since the log may say why a test failed.
                _pass_on(log, server.returncode)
            if not announced:
                raise BoxreplayError("the practice exchange was stopped before it was ready")


def _pass_on(log: Path, exit_code: int) -> None:
    said = log.read_text(errors="replace").strip()
    if exit_code:
        raise BoxreplayError(f"the practice exchange ended with code {exit_code}\n{said}".strip())
    for line in said.splitlines():
        warn("the practice exchange: %s", line)


def _source(scenario: Location | datetime.date | Iterable[Command], folder: Path) -> str:
    if isinstance(scenario, str | os.PathLike):
        return os.fspath(scenario)
    if isinstance(scenario, datetime.date):
        return scenario.isoformat()
    with (folder / "scenario.jsonl").open("wb") as file:
        file.writelines(to_line(admitted(command)) for command in scenario)
    return file.name


def _stop(server: "subprocess.Popen[bytes]") -> None:
    try:
        # It stops at the end of its input.
        server.communicate(timeout=_STOP_S)
    except subprocess.TimeoutExpired:
        server.kill()
        server.wait()
