"""docs/audit.md against the product."""

import re
import shlex
from pathlib import Path

from projections.audit import checks
from tests.audit.reducer_faults import FAULTS
from tests.support.cli import ROOT, boxreplay

PAGE = (ROOT / "docs" / "audit.md").read_text(encoding="utf-8")


def test_every_check_and_count_has_its_row():
    names = (*checks.CHECKS, checks.FOLLOW_ONS, checks.UNLISTED, checks.UNJUDGED, checks.UNCHECKED_BBO)
    assert [name for name in names if f"\n| `{name}` |" not in PAGE] == []
    assert f"plants {sum(map(len, FAULTS.values()))} one-line faults" in PAGE


def test_the_examples_print_what_they_say(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    steps = "".join(re.findall(r"```console\n(.*?)```", PAGE, re.DOTALL)).split("$ boxreplay ")[1:]
    assert len(steps) == 4
    for step in steps:
        line, *shown = step.splitlines()
        words, _, file = line.partition(" > ")
        done = boxreplay(*shlex.split(words))
        assert done.returncode == 0, done.stderr
        if file:
            Path(file).write_text(done.stdout)
        for part in (part for each in shown for part in each.split("...")):
            assert " ".join(part.split()) in " ".join(done.stdout.split())
