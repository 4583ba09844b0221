"""A real FIX engine, validating and slow by turns, plays one scenario again and again.

`make repeatable` runs it 20 times, with every core kept busy.
"""

import os
import subprocess
import sys
from contextlib import ExitStack
from importlib.util import find_spec

import pytest

from exchange.api import read_commands
from exchange.fix.dictionary import SHIPPED
from tests.live.running import Server
from tests.live.test_quickfix import received_by
from tests.support.cli import ROOT, boxreplay
from tests.support.fix_client import pick, start_initiator

IS_WHOLE = bool(os.environ.get("BOXREPLAY_ALL_FAULTS"))
NAMES = ("ME", "ME-DATA", "ME-COPY")


@pytest.fixture
def busy_machine():
    with ExitStack() as stack:
        for _ in range(os.cpu_count() if IS_WHOLE else 0):
            stack.callback(stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"])).kill)
        yield


@pytest.mark.skipif(find_spec("quickfix") is None, reason="QuickFIX is not installed: pip install quickfix-ssl")
def test_every_run_has_the_same_chain_hash_and_its_drop_copy_reconciles(tmp_path, monkeypatch, busy_machine):
    scenario, ends = list(read_commands(ROOT / "examples/practice.jsonl")), []
    for run in range(20 if IS_WHOLE else 2):
        (folder := tmp_path / str(run)).mkdir()
        with Server(folder / "day.db", folder, scenario=scenario, clients=["ME"], speed=0.0) as server:
            monkeypatch.setenv("PRACTICE_HTTP_PORT", str(server.ports["http"]))
            heard = received_by(
                start_initiator("tests.practice.initiator:rehearse", server, SHIPPED, folder, *NAMES)
            )
            assert server.stop() == 0
        ends.append(heard["end"])
        assert pick([each for each in heard["ME"] if each["35"] == "8"], "11", "39", "32", "58") == [
            *["session 0 0 -", "answer 0 0 -", "answer 2 6 -"],
            *["session I 0 session", "unpriced 8 0 luld", "answer 4 6 -"],
        ]
        assert {each["35"] for each in heard["ME-DATA"]} == set("WXdfh")
        for names, reports in ((["ME-COPY"], "5 reports of ME's drop copy"), (NAMES, "4 requests")):
            logs = [next(folder.glob(f"log/*-{name}-BOXREPLAY.messages.current.log")) for name in names]
            done = boxreplay("reconcile", *logs, "--store", folder / "day.db")
            assert done.returncode == 0 and reports in done.stdout + done.stderr, done.stdout + done.stderr
    assert ends == ends[:1] * len(ends)
