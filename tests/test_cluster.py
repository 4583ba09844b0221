"""`verify`, `audit`, `surveil` and `project` on a real Dask scheduler with worker processes, on loopback."""

import json
import os
import signal
import socket
import threading
import time
from pathlib import Path

import pytest

from events.errors import BoxreplayError
from events.record.chain import RecordedDay
from events.support.parallel import cluster as cluster_module
from events.support.parallel.workers import for_each_day
from exchange.simulation.day import simulate
from tests.support.cli import boxreplay
from tests.support.stores import recorded

distributed = pytest.importorskip("distributed", reason="needs the cluster extra")
DAYS = ["2013-04-15", "2013-04-16", "2013-04-17", "2013-04-18"]


@pytest.fixture(scope="module")
def cluster():
    import dask

    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=50
        ) as running,
    ):
        yield running.scheduler_address


@pytest.fixture
def bundles(tmp_path, monkeypatch):
    """A folder, named by a path that is relative to a directory which is not the workers'."""
    monkeypatch.chdir(tmp_path)
    store = recorded("store", simulate(5, 300, days=len(DAYS)))
    Path("bundles").mkdir()
    for day in DAYS:
        assert boxreplay("export", day, "-o", f"bundles/{day}.zip", "--store", store).returncode == 0
    return "bundles"


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("planted")
    made = boxreplay("simulate", "--commands", 1500, "--days", 2, "--plant", "--labels", folder / "l.json")
    assert boxreplay("record", "-", "--store", folder / "s.db", stdin=made.stdout).returncode == 0, made.stderr
    return folder / "s.db"


def same_on_the_cluster(cluster, *args):
    here, there = boxreplay(*args, "--all", "--json"), boxreplay(*args, "--all", "--json", "--scheduler", cluster)
    assert (there.returncode, there.stdout) == (here.returncode, here.stdout), there.stderr
    return there.returncode, json.loads(there.stdout)["days"]


@pytest.mark.parametrize("command", ["verify", "audit"])
def test_postgresql_gives_the_same_results_as_a_local_run(cluster, postgres_url, command):
    code, days = same_on_the_cluster(
        cluster, command, "--store", recorded(postgres_url, simulate(5, 300, days=len(DAYS)))
    )
    assert (code, [(day["date"], day["ok"], day["commands"]) for day in days]) == (
        0,
        [(d, True, 300) for d in DAYS],
    )


@pytest.mark.parametrize("command", ["verify", "audit"])
def test_a_bundle_that_fails_is_reported_and_does_not_stop_the_rest(cluster, bundles, command):
    assert same_on_the_cluster(cluster, command, bundles)[0] == 0
    damaged = Path(bundles, f"{DAYS[1]}.zip")
    damaged.write_bytes(damaged.read_bytes()[:500])

    code, days = same_on_the_cluster(cluster, command, "--store", bundles)

    assert code == 2
    assert [(day["date"], day["ok"]) for day in days] == [(day, day != DAYS[1]) for day in DAYS]
    assert "truncated" in json.dumps(days[1])


@pytest.mark.parametrize("options", [[], ["--summary"], ["--pattern", "wash_trade", "--from", "2013-04-16"]])
def test_surveil_gives_the_same_alerts_as_a_local_run(cluster, planted, options):
    here = boxreplay("surveil", "--store", planted, "--json", *options)
    there = boxreplay("surveil", "--store", planted, "--json", *options, "--scheduler", cluster)
    assert json.loads(here.stdout), here.stderr
    assert (there.returncode, there.stdout, there.stderr) == (here.returncode, here.stdout, here.stderr)


def test_a_worker_killed_in_mid_day_is_replaced_and_the_day_is_verified(cluster, bundles):
    from exchange.evidence.verifying.days import verify_at

    marker = Path("pid").resolve()

    def stalls_once(location, day, progress):
        if not marker.exists():
            marker.with_suffix(".new").write_text(str(os.getpid()))
            marker.with_suffix(".new").rename(marker)
            time.sleep(300)
        return verify_at(location, day).ok, os.getpid()

    def kill_it():
        while not marker.exists():
            time.sleep(0.05)
        os.kill(int(marker.read_text()), signal.SIGKILL)

    threading.Thread(target=kill_it, daemon=True).start()
    ((ok, pid),) = for_each_day(
        stalls_once, [RecordedDay(DAYS[0], f"{bundles}/{DAYS[0]}.zip", 300)], scheduler=cluster
    )
    assert ok
    assert pid != int(marker.read_text())


def test_a_day_that_kills_every_worker_is_given_up(cluster):
    (outcome,) = for_each_day(lambda *_: os._exit(1), [RecordedDay(DAYS[0], "store", 1)], scheduler=cluster)
    assert isinstance(outcome, BoxreplayError)
    assert "every worker that took this day died" in str(outcome)


def test_a_scheduler_that_is_not_there_is_a_clear_error(bundles, monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_TIMEOUT_S", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        done = boxreplay("verify", bundles, "--scheduler", f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert (done.returncode, done.stdout) == (2, "")
    assert "cannot reach a Dask scheduler" in done.stderr


@pytest.mark.parametrize("joins", ["before", "later"])
def test_a_worker_of_another_version_is_refused_by_name(cluster, bundles, monkeypatch, joins):
    monkeypatch.setattr("importlib.metadata.version", lambda name: "99.0")
    if joins == "later":
        monkeypatch.setattr(cluster_module, "_releases_on", lambda *_: [])
    done = boxreplay("verify", bundles, "--scheduler", cluster)
    assert (done.returncode, done.stdout) == (2, "")
    assert "a Dask worker has boxreplay" in done.stderr and "this is boxreplay 99.0" in done.stderr


def test_workers_write_the_tables_of_bundles(cluster, bundles):
    done = boxreplay("project", "--store", bundles, "--parquet", f"{bundles}/tables", "--scheduler", cluster)
    assert done.returncode == 0, done.stderr
    days = json.loads(boxreplay("verify", bundles, "--projections", "--json").stdout)["days"]
    assert [day["tables"] for day in days] == ["match the record"] * len(DAYS)
