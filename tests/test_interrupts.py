"""Ctrl-C while child processes start. Each case has a new interpreter, since the first spawn differs."""

import subprocess
import sys

import pytest

from tests.support.cli import ROOT

# A spawned child runs its parent's main module before anything of ours, so there it can interrupt itself.
SCRIPT = """
import os, signal
from events.support.parallel.workers import processes
from exchange.live.workers import Worker

def work(*_):
    print("worked", flush=True)

def in_pool():
    with processes(1) as pool:
        queued = [pool.submit(work, None) for _ in range(3)]
        print(*{type(each.exception()).__name__ for each in queued})

def beside_the_exchange():
    Worker(work).stop(60)

signal.signal(signal.SIGINT, signal.default_int_handler)
if __name__ == "__main__":
    START()
else:
    os.kill(os.getpid(), signal.SIGINT)
"""


@pytest.mark.parametrize(("start", "said"), [("in_pool", "KeyboardInterrupt"), ("beside_the_exchange", "worked")])
def test_a_child_interrupted_as_it_starts_prints_no_traceback(tmp_path, start, said):
    script = tmp_path / "parent.py"
    script.write_text(SCRIPT.replace("START", start))
    run = subprocess.run([sys.executable, script], cwd=ROOT, capture_output=True, text=True)
    assert (run.stdout.strip(), run.stderr) == (said, "")
