"""The commands of docs/reference/debugging.md run, on the day that its story is about."""

import json
import os
import re
import shlex
import subprocess
import sys

import pytest

from tests.debugging.recorded import DATE, PIP
from tests.support.cli import COMMAND, ROOT, boxreplay
from tests.support.days import day
from tests.support.stores import recorded

PAGE = (ROOT / "docs/reference/debugging.md").read_text("utf-8")
DEBUG, SHRINK, BUG_REPORT = re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The PIP ends at seq 25. The orders after it make the day as long as the seqs that the page names."""
    later = "".join(f"new_order 4 bd1 b{number} buy 1 1.00\n" for number in range(20))
    recorded(tmp_path / "boxreplay.db", day(PIP + later))
    (tmp_path / "boxreplay").write_text(f'#!/bin/sh\nexec {shlex.join(COMMAND)} "$@"\n')
    (tmp_path / "boxreplay").chmod(0o755)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.delenv("BOXREPLAY_STORE", raising=False)


def shell(script):
    done = subprocess.run(["sh", "-ec", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_story():
    (shown,) = re.findall(r"```text\n(.*?)```", PAGE, re.DOTALL)
    assert " ".join(shown.split()) in " ".join(boxreplay("explain", "BD1:i4").stdout.split())


def test_the_steppers_script():
    printed = shell(DEBUG)
    assert "seq 25 changed:" in printed
    assert f"{DATE}, seq 24," in printed


def test_the_forms_of_diff():
    forms = re.findall(r"^\| `(diff DAY.*?)`", PAGE, re.MULTILINE)
    results = [boxreplay(*re.sub("DAY|OTHER", DATE, form).split(), "--json") for form in forms]
    divergences = [json.loads(each.stdout)["first_divergence"] for each in results]
    # The share shows at the PIP's end, and the length of 2011's PIP at its start.
    assert [each and each["seq"] for each in divergences] == [None, 25, 19, 40, None, None]


def test_shrinking_twice():
    kinds = [json.loads(line)["type"] for line in shell(SHRINK).splitlines()]
    assert kinds == ["start_day", "list_series", "set_participant", "connect", "open_class", "start_pip"]


def test_from_a_bug_report_to_a_test(tmp_path):
    assert "1 passed" in shell(BUG_REPORT.replace("pytest", f"{shlex.quote(sys.executable)} -m pytest"))
    assert "'order': 'BD1:i4'" in (tmp_path / "test_i4.py").read_text()
