"""Every reader of the record handles each command, event and trade origin, or names it as ignored."""

import json
import re
import subprocess
import sys
from importlib import import_module
from typing import get_args

from tests.support.cli import ROOT

READERS = {
    "exchange.core": {"commands"},
    "exchange.fix": {"events", "origins"},
    "exchange.live": {"events", "origins"},
    "projections.audit": {"commands", "events"},
    "projections.explain": {"commands", "events", "origins"},
    "projections.sql": {"events", "origins"},
    "projections.market": {"events", "origins"},
    "projections.viewer": {"events", "origins"},
}
# In a process of its own, since a new kind of command cannot be taken back.
MADE_UP = """
import json
from events.vocabulary import commands

class Teleport(commands.Command, tag="teleport", frozen=True, kw_only=True):
    pass

commands.COMMAND_TYPES["teleport"] = Teleport
from tests.test_completeness import gaps
print(json.dumps(gaps()))
"""


def declarations():
    for path in sorted(
        path for package in ("events", "exchange", "projections") for path in (ROOT / package).rglob("*.py")
    ):
        if re.search(r"^COVERAGE\b", path.read_text(), re.MULTILINE):
            name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
            yield from ((name, coverage) for coverage in import_module(name).COVERAGE)


def gaps():
    from events.vocabulary.commands import COMMAND_TYPES
    from events.vocabulary.events import EVENT_TYPES, TradeOrigin

    vocabulary = {
        "commands": COMMAND_TYPES,
        "events": EVENT_TYPES,
        "origins": {each: each for each in get_args(TradeOrigin)},
    }
    return [
        f"{module} must handle or ignore {name}"
        for module, coverage in declarations()
        for name, kind in vocabulary[coverage.of].items()
        if kind not in {*coverage.handled, *coverage.ignored}
    ]


def test_no_reader_has_a_gap():
    assert not (found := gaps()), "\n".join(found)


def test_nothing_is_both_handled_and_ignored():
    assert [module for module, coverage in declarations() if {*coverage.handled} & {*coverage.ignored}] == []


def test_every_reader_declares_what_it_covers():
    declared = [(module, coverage.of) for module, coverage in declarations()]
    for reader, kinds in READERS.items():
        assert kinds <= {of for module, of in declared if module.startswith(reader)}, reader


def test_a_made_up_command_is_missed_by_every_reader_of_commands():
    done = subprocess.run([sys.executable, "-c", MADE_UP], cwd=ROOT, capture_output=True, text=True, check=True)
    readers = [module for module, coverage in declarations() if coverage.of == "commands"]
    assert json.loads(done.stdout) == [f"{module} must handle or ignore teleport" for module in readers]
    assert len(readers) >= 3
