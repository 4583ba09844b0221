"""The example days do what examples/README.md says."""

import nbformat
import pytest
from nbclient import NotebookClient

from exchange.api import State, read_commands, reduce, to_dict
from tests.support.cli import ROOT

TOLD = {
    "trade": "{qty}@{price} {buy} {sell}",
    "rejected": "{reason}",
    "order_cancelled": "{order} {qty} {reason}",
    "order_carried": "{order} carried",
    "session_order_spared": "{order} spared",
    "notice_delivered": "{order} notice",
    "complex_trade": "{qty} units@{price}",
    "quotes_pulled": "pulled for {reason}",
    "trade_busted": "{trade_id} busted",
    "trade_adjusted": "{trade_id} now {price}",
    "quote_returned": "returned {qty}",
}
STORIES = {
    "order-entry": "missing_order_type; 4@2.10 OFP:fak BD1:offer; OFP:fak 6 fak; "
    "OFP:day 1 end_of_day; OFP:gtc carried",
    "session-orders": "OFP:resting 5 session; OFP:exposed spared; OFP:exposed 5 not_routable; OFP:resting notice",
    "directed-order": "gdo_protected; 3@2.10 OFP:directed BD1:response; 5@2.10 OFP:directed MM1#gdo; returned 5",
    "pip-max-improvement": "10@2.07 OFP:customer OFP:primary; 10@2.07 OFP:customer BD1:small; "
    "32@2.08 OFP:customer OFP:primary; 48@2.08 OFP:customer MM1:large; MM1:large 32 pip_ended; "
    "OFP:primary 58 pip_ended",
    "limit-up-limit-down": "OFP:exposed 5 luld; luld; 5@2.05 OFP:priced BD1:allowed",
    "block-auctions": "20@2.08 OFP:agency BD1:better; 40@2.10 OFP:agency OFP:contra; "
    "40@2.10 OFP:agency MM1:matching; MM1:matching 60 auction_ended; OFP:contra 60 auction_ended; "
    "500@2.10 OFP:large OFP:solicited",
    "complex-orders": "2 units@1.00; 2@2.10 OFP:spread BD1:other; 2@1.10 BD1:other OFP:spread; "
    "3 units@1.00; 3@2.20 OFP:spread MM1#quote; 3@1.20 MM1#quote OFP:spread",
    "makers-protection": "5@2.20 OFP:first MM1#quote; 5@1.20 OFP:second MM1#quote; pulled for volume; "
    "OFP:late 5 requested",
    "corrections": "3@2.20 OFP:first MM1#quote; 4@2.20 OFP:second MM1#quote; 1 busted; 2 now 2.15; unknown_trade",
}


@pytest.mark.parametrize("name", STORIES)
def test_example(name):
    events = map(to_dict, reduce(State(), read_commands(ROOT / f"examples/{name}.jsonl"))[1])
    assert "; ".join(TOLD[e["type"]].format(**e) for e in events if e["type"] in TOLD) == STORIES[name]


def test_the_notebook_runs_to_a_chart_and_a_study(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    notebook = nbformat.read(ROOT / "examples/spread-and-pips.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    recorded, busiest, chart, study = (cell.outputs[-1] for cell in notebook.cells if cell.cell_type == "code")
    assert recorded.text == "verified: True\n"
    assert "<table" in busiest.data["text/html"]
    assert "image/png" in chart.data
    assert study.data["text/html"].count("<tr") > 3
