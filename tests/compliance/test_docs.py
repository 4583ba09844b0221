"""The docs' queries run, and their reference matches the declarations.

`python -m tests.compliance.test_docs` rewrites the reference in docs/reference/tables.md.
"""

import re
from collections import Counter
from itertools import groupby

from projections.output.manual import LISTED, columns_of, description_of
from projections.reports.catalogue import REPORTS
from tests.compliance.support import select
from tests.support.cli import ROOT
from tests.support.days import CALL, day
from tests.support.stores import recorded

COMPLIANCE, TABLES = ROOT / "docs/reference/queries.md", ROOT / "docs/reference/tables.md"
DAY = """
    away_quote 1 5 1.95 2.20 5
    quote 1 mm1 10 2.00 2.10 10
    new_order 2 ofp d buy 4 2.10 account=customer directed_to=MM1 duration=session
    disconnect 3 ofp
    start_pip 10 ofp2 c buy 10 2.10 p 2.08
    improvement_order 10.01 mm2 i 10 2.08
    new_order 11 bd1 a sell 2 2.05
    new_order 12 bd1 b buy 2 2.05
    new_order 13 bd1 c buy 1 1.00
    cancel_order 14 bd1 c
    away_quote 15 5 1.95 2.05 5
    new_order 16 bd2 iso buy 4 2.10 duration=fak routing=iso
    luld_state 17 XYZ limit
    new_order 18 bd2 m buy 1 market
"""
ANSWERS = [
    [f"2013-04-15 {CALL} 20 2.05 2.10 2.085"],
    [f"2013-04-15 29 10:00:16 {CALL} 2.10 2.00 2.05 book BD2:iso MM1#quote"],
    ["2013-04-15 BD1 1 2"],
    ["BD1 3 1 4", "BD2 1 0 4", "MM2 1 0 6", "OFP 3 0 18"],
    ["BD2 luld 1"],
    ["10:00:16 2.00 10 2.05 5"],
    ["initiator OFP 4", "other MM2 6"],
    ["2013-04-15 10:00:02 MM1 OFP:d 4 4 2.10 6000"],
    ["2013-04-15 10:00:03 OFP:d held filled 4 -"],
    ["2013-04-15 XYZ limit 10:00:18 BD2:m"],
]


SHARED = "## Shared columns\n"
# Neighbours whose names differ only in these share a line, as `nbb` and `nbo` do.
SIBLING = re.compile(
    r"(?<=nb)[bo]|bid|ask|buy|sell|old|new|^(seq|at)$|_(seq|event_no|at|ns|cents|by|via|qty|price)$"
)


def typed(table):
    """All but `day`."""
    return [(name, kind + "?" * null, text) for name, kind, null, text in columns_of(table)[1:]]


def items(columns):
    for _, siblings in groupby(columns, lambda column: SIBLING.sub("", column[0])):
        yield "- " + " ".join(f"`{name}` ({kind}): {text}" for name, kind, text in siblings)


def quoted(names):
    return ", ".join(f"`{name}`" for name in names)


def reference():
    """A column that several tables have, with one type and one meaning, is described once."""
    counts, commonest = Counter(column for table in LISTED for column in typed(table)), {}
    for column, count in counts.most_common():
        if count > 1:
            commonest.setdefault(column[0], column)
    shared = [column for column in counts if commonest.get(column[0]) == column]
    lines = [SHARED, "A table that shares one of these has it with this type and this meaning.\n", *items(shared)]
    for table in LISTED:
        key = quoted(column.name for column in table.primary_key)
        names = quoted(column[0] for column in typed(table) if column in shared)
        lines.append(
            f"\n## {table.name}\n\n{description_of(table)} Key: {key}.{f' Shared: {names}.' * bool(names)}"
        )
        if own := [column for column in typed(table) if column not in shared]:
            lines += ["", *items(own)]
    return "\n".join(lines) + "\n"


def tables_page():
    return TABLES.read_text("utf-8").partition(SHARED)[0] + reference()


def test_the_ten_queries_give_the_right_answers(location):
    recorded(location, day(DAY))
    (block,) = re.findall(r"```sql\n(.*?)```", COMPLIANCE.read_text("utf-8"), re.DOTALL)
    queries = block.split("\n\n")
    assert [select(location, sql) for sql in queries] == ANSWERS


def test_every_column_of_every_report_is_documented():
    sections = dict(
        re.findall(
            r"\n## (\S+)\n(.*?)(?=\n##|\Z)", (ROOT / "docs/reference/reports.md").read_text("utf-8"), re.DOTALL
        )
    )
    assert list(sections) == list(REPORTS)
    for name, report in REPORTS.items():
        assert [
            column for column in report.columns if column != "day" and f"`{column}`" not in sections[name]
        ] == []


def test_the_tables_page_matches_the_declarations():
    assert TABLES.read_text("utf-8") == tables_page()


if __name__ == "__main__":
    TABLES.write_text(tables_page(), "utf-8")
