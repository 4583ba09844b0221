"""The tables of docs/reference/debugging.md against the product. tests/test_docs.py runs its examples."""

import json
import re

from tests.debugging.recorded import DATE, PIP
from tests.support.cli import ROOT, boxreplay
from tests.support.days import day
from tests.support.stores import recorded

PAGE = (ROOT / "docs/reference/debugging.md").read_text("utf-8")


def test_the_forms_of_diff(tmp_path):
    # The PIP ends at seq 25. The orders after it make the day as long as the seqs that the page names.
    later = "".join(f"new_order 4 bd1 b{number} buy 1 1.00\n" for number in range(20))
    store = tmp_path / "boxreplay.db"
    recorded(store, day(PIP + later))
    forms = re.findall(r"^\| `(diff DAY.*?)`", PAGE, re.MULTILINE)
    results = [boxreplay(*re.sub("DAY|OTHER", DATE, form).split(), "--json", "--store", store) for form in forms]
    divergences = [json.loads(each.stdout)["first_divergence"] for each in results]
    # The share shows at the PIP's end, and the length of 2011's PIP at its start.
    assert [each and each["seq"] for each in divergences] == [None, 25, 19, 40, None, None]
