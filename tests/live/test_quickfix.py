"""A real FIX engine, validating all that it receives against the shipped dictionary."""

import json
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from exchange.fix.dictionary import SHIPPED
from tests.fix.wire import pick


@pytest.mark.skipif(find_spec("quickfix") is None, reason="QuickFIX is not installed: pip install quickfix-ssl")
def test_quickfix_trades_runs_auctions_and_gets_its_notice(serve, tmp_path):
    # The script ends each auction itself, so no timer decides anything.
    server = serve(rules={"pip_ms": 600_000, "directed_response_ms": 600_000})
    script = Path(__file__).with_name("initiator.py")
    run = subprocess.run(
        [sys.executable, script, str(server.ports["fix"]), SHIPPED, tmp_path], capture_output=True, text=True
    )
    assert run.returncode == 0, run.stdout + run.stderr
    received = json.loads(run.stdout)
    assert received["rejects"] == []
    assert pick([each for each in received["OFP1"] if each["35"] != "UB"], "11", "39", "32", "31") == [
        *["a 0 0 0", "b 5 0 0", "b 2 5 2.20", "c 2 - -", "bad 8 0 0"],
        *["pip 0 0 0", "primary 0 0 0", "pip 1 4 2.14", "pip 2 6 2.15", "primary 1 6 2.15", "primary 4 0 0"],
        *["directed 0 0 0", "directed Q 0 0", "directed 0 0 0", "directed 2 3 2.17"],
        *["session 0 0 0", "session I 0 0", "session I - -"],
    ]
    assert pick([each for each in received["MM1"] if each["35"] == "UN"], "9711") == ["H", "G", "P", "E"]
