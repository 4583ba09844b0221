"""`archive` is killed, meets a full disk and runs across a takeover. `make archive-faults` tries every step."""

import errno
import os
import resource
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from datetime import date
from itertools import count
from threading import current_thread, main_thread

import pytest
from sqlalchemy import Engine, event

from events.record.days import select_days
from events.record.store import open_store
from exchange.live.config import demo_settings
from projections import archiving, questions
from projections.reports.scope import Question
from tests.archive.support import DATES, HISTORY, archive
from tests.live.running import Server
from tests.record.support import connected, in_child, succeed
from tests.suites.history import sealed

ALL = bool(os.environ.get("BOXREPLAY_ALL_FAULTS"))
FIRST = DATES[0]


def read(store):
    """What a reader of the record gets, and a reader of the tables."""
    with select_days(store, DATES[:2]) as days, questions.report(days, "blotter", Question()) as answer:
        return [list(days.open().entries(day)) for day in days.dates], list(answer.result.rows), days.errors


@contextmanager
def at_each_step(act):
    """A step is whatever changes the archive's folder or the store. `act` is given its name."""

    def hooked(name, function):
        return lambda *args, **more: act(name) or function(*args, **more)

    def on_statement(_connection, _cursor, statement, *_):
        if statement.startswith(("INSERT INTO archived", "DELETE")):
            act(statement.split()[0])

    with ExitStack() as stack:
        patch = stack.enter_context(pytest.MonkeyPatch.context())
        for name in ("mkdir", "fsync", "replace"):
            patch.setattr(os, name, hooked(name, getattr(os, name)))
        patch.setattr(archiving, "_outcome", hooked("done", archiving._outcome))
        for name, listener in (("before_cursor_execute", on_statement), ("commit", lambda _: act("commit"))):
            event.listen(Engine, name, listener)
            stack.callback(event.remove, Engine, name, listener)
        yield


@pytest.fixture(scope="module")
def steps(whole, keys, tmp_path_factory):
    folder, names = tmp_path_factory.mktemp("steps"), []
    store = shutil.copy(whole, folder)
    with at_each_step(names.append):
        assert archive(store, folder / "archive", keys, FIRST).returncode == 0
    assert {"mkdir", "fsync", "replace", "INSERT", "DELETE", "commit", "done"} == set(names)
    return names


def chosen(steps, *kinds):
    """Every step, or else the middle one of each of these kinds."""
    places = ([number for number, name in enumerate(steps) if name == kind] for kind in kinds)
    return range(len(steps)) if ALL else [each[len(each) // 2] for each in places]


def check_and_finish(store, folder, keys, expected):
    assert read(store) == expected
    with connected(store) as sql:
        ((rows, notes),) = sql(
            "SELECT (SELECT count(*) FROM records WHERE day = ?), (SELECT count(*) FROM archived_days)", FIRST
        )
    assert (rows, notes) in ((len(expected[0][0]), 0), (0, 1))
    assert archive(store, folder, keys, FIRST).returncode == 0
    assert sorted(os.listdir(folder)) == [".archive", ".lock", f"{FIRST}.zip", "tables"]
    assert read(store) == expected
    succeed("verify", FIRST, "--projections", "--store", store)


@pytest.mark.parametrize("database", ["sqlite", "postgresql"] if ALL else ["sqlite"])
def test_killed_at_each_step_with_a_reader_at_work(database, request, steps, whole, keys, tmp_path):
    store, expected = shutil.copy(whole, tmp_path), read(whole)
    if database == "postgresql":
        store = sealed(request.getfixturevalue("postgres_url"), keys / "key", HISTORY, DATES)
    for step in chosen(steps, "replace", "DELETE", "done"):
        folder, taken = tmp_path / "archive", count()
        if (child := os.fork()) == 0:
            try:
                with at_each_step(lambda _: next(taken) == step and os.kill(os.getpid(), signal.SIGKILL)):  # noqa: B023
                    archive(store, folder, keys, FIRST)
            finally:
                os._exit(0)
        while not (ended := os.waitpid(child, os.WNOHANG))[0]:
            assert read(store) == expected
        # PostgreSQL takes fewer steps.
        assert os.waitstatus_to_exitcode(ended[1]) == -signal.SIGKILL or database == "postgresql"
        check_and_finish(store, folder, keys, expected)
        succeed("import", folder, "--store", store)
        succeed("project", "--store", store)
        shutil.rmtree(folder)


def test_a_full_disk_at_each_step(steps, whole, keys, tmp_path):
    expected = read(whole)
    for step in (each for each in chosen(steps, "fsync") if steps[each] in ("mkdir", "fsync", "replace")):
        store, folder, taken = shutil.copy(whole, tmp_path / f"{step}.db"), tmp_path / str(step), count()

        def fill(name, taken=taken, step=step):
            if next(taken) >= step and name in ("mkdir", "fsync", "replace"):
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        with at_each_step(fill):
            done = archive(store, folder, keys, FIRST)
        assert (done.returncode, "No space left" in done.stderr) == (2, True), (step, done.stderr)
        check_and_finish(store, folder, keys, expected)


# No room for SQLite's index, for a table, and for the store's own transaction.
@pytest.mark.parametrize("room", [1000, 10_000, 33_000, 60_000, 100_000] if ALL else [60_000])
def test_a_disk_on_which_no_file_can_grow(store, folder, keys, whole, room):
    def work():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        # Opened first, so that the store's own index is there.
        with open_store(store, "write"):
            resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
            done = archive(store, folder, keys, FIRST)
        return done.returncode if done.stderr.count("\n") == 1 else 98

    assert in_child(work) == 2
    check_and_finish(store, folder, keys, read(whole))


def test_across_a_takeover(postgres_url, steps, whole, keys, folder, tmp_path):
    store, expected = sealed(postgres_url, keys / "key", HISTORY, DATES), read(whole)
    settings = {"schedule": demo_settings()["schedule"] | {"date": date(2013, 5, 16)}, "workers": ALL}
    with (
        Server(store, tmp_path, **settings) as leader,
        Server(store, tmp_path, standby=True, **settings) as standby,
        # A reader that projects the live day waits for `archive`'s transaction, so it has a thread of its own.
        ThreadPoolExecutor(1) as reader,
    ):
        servers, kinds = [leader, standby], ["fsync", "INSERT", "commit"] if ALL else ["commit"]
        readings = []

        def take_over(name):
            if kinds and name == kinds[0] and current_thread() is main_thread():
                kinds.pop(0)
                servers[0].kill()
                assert servers[1].hear_announcement() == "leader"
                assert servers[1].operate("halt_class", underlying="XYZ")[0] == 200
                readings.append(reader.submit(read, store))
                servers.reverse()
                servers[1].start(standby=True)

        with at_each_step(take_over):
            assert archive(store, folder, keys, FIRST).returncode == 0
        assert [each.result() for each in readings] == [expected] * len(readings)
        assert not kinds and servers[0].operate("open_class", underlying="XYZ")[0] == 200
        check_and_finish(store, folder, keys, expected)
    succeed("verify", "--all", "--store", store)
