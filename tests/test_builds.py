"""The compiled build beside this plain one: the same bytes, and each verifies the other's days.

mypyc changes some behaviour in silence, so both are given the same dense days. `make test-compiled` runs these.
"""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import pytest
from msgspec.structs import replace

from events.vocabulary import commands as c
from events.vocabulary.text import to_line
from tests.support.cli import COMMAND
from tests.support.days import day
from tests.support.dense import dense_days
from tests.support.dense_mechanisms import mechanism_days

COMPILED = os.environ.get("BOXREPLAY_COMPILED")
pytestmark = pytest.mark.skipif(not COMPILED, reason="needs the compiled build; `make test-compiled` makes one")
# Prints, for each run of commands, a hash of all its events and of every tenth state.
DIGESTS = """
import hashlib, pickle, sys
from events.vocabulary.stored import encode
from exchange.core.reducer import step
from exchange.core.snapshot import copy_state, encode_state
from exchange.core.state import State

for revision, commands in pickle.load(open(sys.argv[1], "rb")):
    state, digest = State(revision), hashlib.sha256()
    for number, command in enumerate(commands):
        digest.update(encode(step(state, command)))
        if number % 10 == 0:
            state = copy_state(state)
            digest.update(encode_state(state))
    print(digest.hexdigest())
"""


def both(tmp_path, *args):
    """What the plain and the compiled build print, with their exit codes."""
    return [run(build, tmp_path, *args) for build in (COMMAND, [COMPILED])]


def run(build, folder, *args):
    done = subprocess.run([*build, *map(str, args)], cwd=folder, capture_output=True, text=True)
    assert "Traceback" not in done.stderr, done.stderr
    return done.returncode, done.stdout


def test_the_two_are_what_they_should_be(tmp_path):
    (_, plain), (_, compiled) = both(tmp_path, "--version")
    assert ("plain Python" in plain, "compiled with mypyc" in compiled) == (True, True)


def test_they_give_the_same_bytes(tmp_path):
    large = day(
        "set_protection 0 mm1 XYZ 5 max_value=1.00\nquote 0 mm1 9 2.00 2.10 9\nnew_order 1 ofp a buy 9 market"
    )
    large[-3:-1] = replace(large[-3], max_value=10**40), replace(large[-2], ask=10**30)
    days = [
        *((revision, dense_days(seed, 300, 2)) for seed in range(15) for revision in (1, 2)),
        *((2, mechanism_days(seed, 400, 2)) for seed in range(40)),
        (2, [*large, c.AdjustTrade(at=large[-1].at, trade_id=1, price=2**70)]),
    ]
    (tmp_path / "days").write_bytes(pickle.dumps(days))
    pythons = sys.executable, Path(COMPILED).with_name("python")
    plain, compiled = (run([python], tmp_path, "-c", DIGESTS, "days") for python in pythons)
    assert plain == compiled
    assert len(set(plain[1].split())) > 50


@pytest.mark.parametrize("seed", range(2))
def test_each_verifies_the_others_days_and_they_answer_alike(tmp_path, seed):
    (tmp_path / "days.jsonl").write_bytes(b"".join(map(to_line, mechanism_days(seed, 6000, 2))))
    for name, writer, reader in (("plain.db", COMMAND, [COMPILED]), ("compiled.db", [COMPILED], COMMAND)):
        assert run(writer, tmp_path, "record", "days.jsonl", "--store", name)[0] == 0
        assert run(writer, tmp_path, "project", "--store", name)[0] == 0
        assert run(reader, tmp_path, "verify", "--all", "--projections", "--store", name)[0] == 0
    assert run(COMMAND, tmp_path, "days", "--store", "plain.db") == run(
        COMMAND, tmp_path, "days", "--store", "compiled.db"
    )
    for question in (("audit", "--all", "--json"), ("surveil", "--json")):
        plain, compiled = both(tmp_path, *question, "--store", "plain.db")
        assert plain == compiled
        assert len(plain[1]) > 100
