"""`record` and `verify` give the same results with a second process as without."""

import os
import signal
import threading
from itertools import count

import pytest

from events.errors import BoxreplayError, InputError
from events.support.parallel import ahead as module
from events.support.parallel.ahead import ahead
from tests.record.support import MONDAY, as_file, dump, faults, members_of, succeed, verified, zipped
from tests.support.cli import boxreplay

pytestmark = [
    pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork"),
    pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning"),
]


@pytest.fixture(autouse=True)
def children(monkeypatch):
    """Forks whatever the machine, and whatever threads the test runner has. No child may be left."""
    made, fork = [], os.fork
    monkeypatch.setattr(module, "has_second_core", lambda: True)
    monkeypatch.setattr(threading, "active_count", lambda: 1)
    monkeypatch.setattr(os, "fork", lambda: made.append(fork()) or made[-1])
    yield made
    for child in made:
        with pytest.raises(ChildProcessError):
            os.waitpid(child, os.WNOHANG)


def test_items_and_then_the_error_come_from_the_other_process(children):
    def work():
        yield os.getpid()
        error = InputError("bad", file="f", line=3)
        error.add_note("and another")
        raise error

    with ahead(work()) as items:
        assert [next(items)] == children
        with pytest.raises(InputError, match="f, line 3: bad") as raised:
            next(items)
    assert raised.value.__notes__ == ["and another"]


def test_a_child_that_dies_is_not_taken_for_the_end(children):
    with ahead(bytes(10_000) for _ in count()) as items, pytest.raises(BoxreplayError, match="died"):
        os.kill(children[0], signal.SIGKILL)
        list(items)


def test_record_parses_ahead(long_day, long_original, tmp_path, children):
    text = as_file(long_day)
    (tmp_path / "day.jsonl").write_bytes(text)
    succeed("record", tmp_path / "day.jsonl", "--store", tmp_path / "s.db")
    assert dump(tmp_path / "s.db") == dump(long_original)

    lines = text.splitlines(keepends=True)[:2100]
    for ending, said in [
        ([b"{\n"], "line 2101"),
        ([lines[1], b"{\n"], "line 2101, field at: time goes backwards"),
    ]:
        (tmp_path / "bad.jsonl").write_bytes(b"".join(lines + ending))
        done = boxreplay("record", tmp_path / "bad.jsonl", "--store", tmp_path / "bad.db")
        assert done.returncode == 2 and f"bad.jsonl, {said}" in done.stderr
        assert dump(tmp_path / "bad.db")["records"] == []
    assert len(children) == 3


def test_verify_streams_a_bundle_over_two_processes(long_original, tmp_path, children, monkeypatch):
    succeed("export", "--store", long_original, "-o", bundle := tmp_path / "day.zip")
    monkeypatch.setattr("events.record.bundles.unpacking.unpack", None)
    assert verified(bundle, "--jobs", 1) == verified(bundle) and len(children) == 1

    members = members_of(bundle)
    zipped(
        tmp_path / "bad.zip", members | {"records.jsonl": members["records.jsonl"].replace(b'{"seq":3001,', b"{")}
    )
    assert faults(tmp_path / "bad.zip") == {MONDAY: ("altered", 3001)}

    # Damage in transit is not an altered day, though it shows as one before the zip's checksum is reached.
    whole = zipped(tmp_path / "torn.zip", members).read_bytes()
    (tmp_path / "torn.zip").write_bytes(whole.replace(b'{"seq":7,', b'{"seq":8,'))
    done = boxreplay("verify", tmp_path / "torn.zip")
    assert done.returncode == 2 and "Bad CRC" in done.stderr
