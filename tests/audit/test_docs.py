"""docs/reference/audit.md against the product."""

from projections.audit import checks
from tests.audit.reducer_faults import FAULTS
from tests.support.cli import ROOT

PAGE = (ROOT / "docs/reference/audit.md").read_text(encoding="utf-8")


def test_every_check_and_count_has_its_row():
    names = (*checks.CHECKS, checks.FOLLOW_ONS, checks.UNLISTED, checks.UNJUDGED, checks.UNCHECKED_BBO)
    assert [name for name in names if f"\n| `{name}` |" not in PAGE] == []
    assert f"plants {sum(map(len, FAULTS.values()))} one-line faults" in PAGE
