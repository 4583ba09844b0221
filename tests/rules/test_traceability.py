"""docs/internals/traceability.md against the rulebook, the tests and the reducer."""

import re
from pathlib import Path

import pytest

from tests.support.cli import ROOT

RULE = r"\b[GOQAFPDSLBCME]\d\d?\b"
RULES = re.findall(rf"^- \*\*({RULE})\*\*", (ROOT / "docs/reference/rules.md").read_text(), re.MULTILINE)
PAGE = ROOT / "docs/internals/traceability.md"


def covering_tests(rule):
    sources = "".join(path.read_text() for path in sorted(Path(__file__).parent.glob("test_*.py")))
    return re.findall(rf"^def test_{rule.lower()}_(\w+)", sources, re.MULTILINE)


def test_every_rule_has_a_test():
    assert len(RULES) == 78
    assert [rule for rule in RULES if not covering_tests(rule)] == []


def test_every_passage_leads_to_rules_that_exist():
    passages = re.findall(r"^\| (IC-|Sec|RC |SR-).*\| (.*) \|$", PAGE.read_text(), re.MULTILINE)
    assert len({document for document, _ in passages}) == 4
    assert {rule for _, rules in passages for rule in rules.split(", ")} <= set(RULES)


@pytest.mark.plain_source
def test_the_reducer_cites_only_rules_that_exist():
    source = "".join(path.read_text() for path in (ROOT / "exchange/core").rglob("*.py"))
    cited = set(re.findall(f'"({RULE})"', source))
    assert cited
    assert cited <= set(RULES)
