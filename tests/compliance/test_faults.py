"""Whatever stops `project`, the tables are those of some beginning of the record, and the next run finishes."""

import os
import resource
import signal
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from random import Random

import pytest
from sqlalchemy import event

from events.errors import StoreError
from events.record.store import open_store
from events.record.writer import open_writer
from exchange.recording.sequencer import Sequencer
from projections.sql import projector, statements
from projections.sql.projector import catch_up, forget, positions
from tests.compliance.support import dump, succeed
from tests.support.bulk import around_bulk_statements
from tests.support.cli import boxreplay
from tests.support.dense import dense_days
from tests.support.stores import recorded

COMMANDS = dense_days(5, 120, days=2)
BATCH = 40
# Their rows never change, so at any position they are a beginning of the whole.
LOGS = ("trades", "order_events", "rejections")


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    store = recorded(tmp_path_factory.mktemp("whole") / "s.db", COMMANDS)
    succeed("project", "--store", store)
    return dump(store)


def in_child(work):
    """Forks, which spares each child the imports. Returns its exit code, or minus the signal that ended it."""
    if (pid := os.fork()) == 0:
        code = 99
        try:
            code = work()
        finally:
            os._exit(code)
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


def project_with(location, at_each_step):
    """A step is the moment before a statement or a commit."""
    with around_bulk_statements(at_each_step), open_store(location, "write") as store:
        for name in ("before_cursor_execute", "commit"):
            event.listen(store.engine, name, lambda *_: at_each_step())
        forget(store)
        catch_up(store, BATCH)
    return 0


def check_and_finish(location, expected):
    """Returns how many commands had been projected."""
    with open_store(location, "write") as store:
        reached = positions(store)
        rows = dump(location, ["projected_days"])["projected_days"]
        marks = {row[0]: (int(row[1]), int(row[6]), int(row[5])) for row in rows}
        for name, rows in dump(location, LOGS).items():
            for date, (seq, event_no, revision) in marks.items():
                begun = [
                    row
                    for row in expected[name]
                    if row[0] == date and tuple(map(int, row[1:3])) <= (seq + 1, event_no)
                ]
                # A day whose rows are being deleted has no revision.
                assert [row for row in rows if row[0] == date] == begun or not revision
            assert {row[0] for row in rows} <= set(marks)
        assert catch_up(store) == len(COMMANDS) - sum(reached.values())
    assert dump(location) == expected
    return sum(reached.values())


def test_kill_9_at_seeded_points(location, expected):
    """Fifty points: 40 on SQLite and 10 on PostgreSQL."""
    steps = count()
    project_with(recorded(location, COMMANDS), lambda: next(steps))
    reached = set()
    for point in Random(9).sample(range(next(steps)), 10 if "://" in location else 40):

        def die_at_the_point(point=point, steps=count()):  # noqa: B008
            if next(steps) == point:
                os.kill(os.getpid(), signal.SIGKILL)

        assert in_child(lambda: project_with(location, die_at_the_point)) == -signal.SIGKILL
        reached.add(check_and_finish(location, expected))
    assert len(reached) > 3
    assert boxreplay("verify", "--all", "--store", location).returncode == 0


@pytest.mark.parametrize("room", [40_000, 300_000], ids=["in the first day", "in the second"])
def test_a_full_disk(tmp_path, expected, room):
    store = recorded(tmp_path / "s.db", COMMANDS)

    def project_without_room():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
        done = boxreplay("project", "--store", store)
        return done.returncode if "disk" in done.stderr else 98

    assert in_child(project_without_room) == 2
    assert check_and_finish(store, expected) < len(COMMANDS)
    assert boxreplay("verify", "--all", "--store", store).returncode == 0


@pytest.mark.plain_source
@pytest.mark.parametrize(("owner", "function"), [(statements, "_copy"), (statements.InDatabase, "latest")])
def test_a_dropped_connection(postgres, postgres_url, expected, monkeypatch, owner, function):
    real, made = getattr(owner, function), count(1)

    def dropping(*arguments):
        if next(made) == 9:
            postgres.drop_connections()
        return real(*arguments)

    monkeypatch.setattr(owner, function, dropping)
    with open_store(recorded(postgres_url, COMMANDS), "write") as store, pytest.raises(StoreError):
        catch_up(store, BATCH)
    assert check_and_finish(postgres_url, expected) < len(COMMANDS)


def test_two_projectors_save_each_batch_once(location, expected):
    def project(batch_size):
        with open_store(location, "write") as store:
            return catch_up(store, batch_size)

    recorded(location, COMMANDS)
    with ThreadPoolExecutor() as pool:
        assert sum(pool.map(project, [7, 11])) == len(COMMANDS)
    assert dump(location) == expected


@pytest.mark.parametrize("rival", [catch_up, lambda store: (forget(store), catch_up(store))], ids=["on", "anew"])
def test_a_projector_that_is_overtaken_drops_its_batch(location, expected, monkeypatch, rival):
    real, batches = projector._save, count(1)

    def overtaken(*arguments):
        if next(batches) == 2:
            with open_store(location, "write") as other:
                rival(other)
        return real(*arguments)

    monkeypatch.setattr(projector, "_save", overtaken)
    with open_store(recorded(location, COMMANDS), "write") as store:
        assert catch_up(store, BATCH) == BATCH
    assert dump(location) == expected


def test_following_a_live_writer_skips_nothing(location, expected):
    with open_store(location, "create") as store, ThreadPoolExecutor() as pool, open_writer(store) as writer:
        sequencer, following = Sequencer(writer), []
        for number, command in enumerate(COMMANDS, 1):
            sequencer.submit(command)
            sequencer.commit()
            if number % 25 == 0 or number == len(COMMANDS):
                following.append(pool.submit(catch_up, store, 10))
        assert sum(each.result() for each in following) == len(COMMANDS)
    assert dump(location) == expected
