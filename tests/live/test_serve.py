"""The command, as a user runs it."""

import os
import re
import signal
import socket
import subprocess
import sys
import tomllib
from contextlib import contextmanager
from urllib.request import ProxyHandler, build_opener

import psutil
import pytest

from events.errors import InputError
from events.record.bundles.seals import generate_keys
from events.record.store import open_store
from exchange.live.config import load_config
from exchange.recording.files import record
from tests.fix.bench import Bench
from tests.live.running import TOKEN, eventually
from tests.support.cli import COMMAND, ROOT, boxreplay
from tests.support.days import day
from tests.support.fix_client import BUY, order, pick

FIRMS = '[[participants]]\nparticipant = "A"\n[[connections]]\nconnection = "A"\nparticipant = "A"\n'
FREE_PORTS = ["--fix-port", "0", "--http-port", "0", "--viewer-port", "0"]


@contextmanager
def demo(folder, *options):
    command = [*COMMAND, "serve", "--demo", *options]
    with subprocess.Popen(
        command, cwd=folder, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE, start_new_session=True
    ) as process:
        try:
            yield process, dict(process.stdout.readline().split(None, 1) for _ in range(6))
        finally:
            process.kill()


def count(location, sql):
    with open_store(location) as store, store.reading() as connection:
        return connection.exec_driver_sql(f"SELECT count(*) FROM {sql}").scalar()


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_the_demo_serves_the_example_survives_kill_9_and_stops_on_ctrl_c(tmp_path):
    store = tmp_path / "boxreplay-live.db"
    with demo(tmp_path, *FREE_PORTS) as (process, shown):
        ports = [re.search(r"127\.0\.0\.1:(\d+)", shown[name])[1] for name in ("FIX", "HTTP", "Viewer")]
        client = subprocess.run(
            [sys.executable, "-S", ROOT / "examples/fix_client.py", ports[0]], capture_output=True, text=True
        )
        assert "filled, 5 at 2.10" in client.stdout and "cancelled as a Session Order" in client.stdout
        eventually(lambda: count(store, "trades") == 1)
        with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{ports[2]}/api/days") as page:
            assert b"2013-04-15" in page.read()
        children = psutil.Process(process.pid).children(recursive=True)
    assert len(children) >= 2
    eventually(lambda: all(map(has_ended, children)))

    same = [word for pair in zip(FREE_PORTS[::2], ports, strict=True) for word in pair]
    with demo(tmp_path, *same) as (process, again):
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait() == 0 and process.stderr.read() == "Ready. Ctrl-C stops it.\nStopped.\n"
    assert again["Token"] != shown["Token"] and not (tmp_path / "boxreplay.db").exists()
    assert count(store, "records WHERE command LIKE '%component_failure%'") == 1
    assert [boxreplay(name, "2013-04-15", "--store", store).returncode for name in ("verify", "audit")] == [0, 0]


def test_the_close_is_sealed_and_a_clean_stop_is_no_failure(serve, tmp_path):
    generate_keys(tmp_path / "key")
    server = serve(workers=True, seal_key=tmp_path / "key")
    server.operate("close_market")
    eventually(lambda: count(server.location, "seals"))
    client = server.logged_on("OFP1")
    client.ask("D", order("a", BUY, 5, "2.00", {59: "W"}))
    server.process.terminate()
    assert pick([client.receive()], 35, 58) == ["5 The exchange is stopping"]
    client.send("5")
    assert client.rest() == [] and server.stop() == 0
    assert server.commands()[-1]["reason"] == "logout" and count(server.location, "orders") == 1
    checked = boxreplay("verify", "2013-04-15", "--store", server.location, "--public-key", tmp_path / "key.pub")
    assert checked.returncode == 0

    server = serve()
    client.connect(server.socket())
    assert pick([client.receive(), client.receive()], 35, 39) == ["A -", "8 I"]
    assert "component_failure" not in str(server.commands()) and TOKEN not in server.log.read_text()


@pytest.mark.parametrize(("script", "state"), [("close_market 1", "a closed"), ("", "an unfinished")])
def test_the_demo_leaves_a_recorded_day_alone(path, script, state):
    with open_store(path, "write") as store:
        (recorded,) = record(store, day(script))
    result = boxreplay("serve", "--demo", "--store", path, *FREE_PORTS)
    assert result.returncode == 2 and f"holds 2013-04-15, {state} day" in result.stderr
    assert count(path, "records") == recorded.commands


def test_a_busy_port_or_store_is_named(serve, tmp_path):
    server = serve()
    second = boxreplay("serve", "--demo", "--store", server.location, *FREE_PORTS)
    assert second.returncode == 2 and "another writer" in second.stderr
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = boxreplay("serve", "--demo", "--store", tmp_path / "new.db", *FREE_PORTS[2:], "--fix-port", port)
    assert result.returncode == 2 and f"port {port}" in result.stderr and not (tmp_path / "new.db").exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("token = hunter2", "not valid TOML"),
        ("x = " + "[" * 5000, "not valid TOML"),
        ('tokn = "hunter2"', "field tokn: no such key"),
        ('token = "hunter2"', "at least 16"),
        ('token = ["hunter2"]', "field token: expected printable"),
        ('token = { env = "NO_SUCH_VARIABLE" }', "NO_SUCH_VARIABLE is not set"),
        ("[listen]\nfix_port = 70000", "field listen.fix_port"),
        ('[listen]\nhost = "exchange"', "field listen.host"),
        ('[listen]\ncertificate = "none.pem"', "none.pem"),
        ('seal_key = "none.key"', "none.key"),
        ("[schedule]\nopen = 17:00:00", "open must be before close"),
        ('[schedule]\ntimezone = "Mars/Olympus"', "no time zone"),
        ("[schedule]\nweekdays = []", "field schedule.weekdays"),
        ("[schedule]\nopen = 930", "field schedule.open: expected the form 09:30:00"),
        ("[schedule]\nholidays = [0]", "field schedule.holidays[1]: expected the form 2013-04-15"),
        ("[schedule]\ndate = 2010-04-11", "field schedule.date: expected 2010-04-12 to"),
        ('seal_key = "a\\u0000"', "field seal_key: a path cannot hold a NUL"),
        ('store = "a\\u0000"', "field store: a path cannot hold a NUL"),
        ("[series]", "field series: expected an array"),
        ("[[listen]]", "field listen: expected one table"),
        ('[[series]]\nseries = "XYZ130518C00050000"\nprevious_close = "-1"', "field previous_close"),
        ("[rules]\npip_ms = -1", "pip_ms"),
        ('[[series]]\nseries = "XYZ"', "field series[1]: field series: expected an OSI symbol"),
        ('[[series]]\nseries = "XYZ130518C00050000"\nmultiplier = 0', "field multiplier"),
        ("\n# caf\xe9", "is read as Windows-1252"),
        ("dialect = 3", "field dialect"),
        ("[schedule]\nseal = 15:00:00", "seal must not be before close"),
        ("", "nothing to trade: the configuration has no [[series]]"),
        (FIRMS, "nothing to trade"),
        (f'token = "{TOKEN}"\n{FIRMS}[[series]]\nseries = "XYZ130518C00050000"', "expired before"),
        (FIRMS + FIRMS, "A is there twice"),
        ('[[connections]]\nconnection = "A"\nparticipant = "B"\npassword = "hunter2"', "not in participants"),
    ],
    ids=lambda value: value[:24],
)
def test_a_bad_configuration_is_named_without_its_secrets(tmp_path, text, cause):
    (tmp_path / "live.toml").write_text(text, "latin-1")
    result = boxreplay("serve", "--config", tmp_path / "live.toml", "--store", tmp_path / "new.db")
    assert result.returncode == 2 and cause in result.stderr and "hunter2" not in result.stderr
    assert not (tmp_path / "new.db").exists()


def test_another_address_needs_every_credential(tmp_path, monkeypatch):
    """Only read, never served."""
    file, public = tmp_path / "live.toml", '[listen]\nhost = "192.0.2.1"\n' + FIRMS
    file.write_text(public)
    with pytest.raises(InputError, match="needs a token, a password for A"):
        load_config(file)
    monkeypatch.setenv("A_PASSWORD", "hunter2")
    file.write_text(f'store = "a.db"\ntoken = "{TOKEN}"\n{public}password = {{ env = "A_PASSWORD" }}')
    config = load_config(file)
    assert config.connections[0].password.get_secret_value() == "hunter2" and "hunter2" not in repr(config)
    assert config.store == str(tmp_path / "a.db")


def test_the_example_configuration_opens_on_schedule(path):
    config = load_config(ROOT / "examples/serve.toml")
    with Bench(path, **tomllib.loads((ROOT / "examples/serve.toml").read_text())) as bench:
        bench.logged_on(*(each.connection for each in config.connections))
        assert bench.venue.state.classes["XYZ"].phase == "pre_opening"
        bench.wait(10)
        assert bench.venue.state.classes["XYZ"].phase == "open"


@pytest.mark.parametrize("arguments", [[], ["--demo", "--config", "x.toml"], ["--config", "no-such.toml"]])
def test_usage_errors(arguments):
    assert boxreplay("serve", *arguments).returncode == 2
