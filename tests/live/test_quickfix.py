"""A real FIX engine, validating all that it receives against a dictionary."""

import json
from importlib.util import find_spec

import pytest

from exchange.fix.dictionary import DIALECT_1, SHIPPED
from tests.fix.bench import FURTHER
from tests.live.running import eventually
from tests.support.fix_client import pick, start_initiator

pytestmark = pytest.mark.skipif(
    find_spec("quickfix") is None, reason="QuickFIX is not installed: pip install quickfix-ssl"
)


def received_by(initiator):
    output, _ = initiator.communicate()
    assert initiator.returncode == 0, output
    received = json.loads(output)
    assert received["rejects"] == []
    return received


def test_a_client_with_the_first_releases_dictionary_trades_runs_auctions_and_gets_its_notice(serve, tmp_path):
    # The script ends each auction itself, so no timer decides anything.
    server = serve(rules={"pip_ms": 600_000, "directed_response_ms": 600_000})
    received = received_by(start_initiator("tests.live.initiator:first_release", server, DIALECT_1, tmp_path))
    assert pick([each for each in received["OFP1"] if each["35"] != "UB"], "11", "39", "32", "31") == [
        *["a 0 0 0", "b 5 0 0", "b 2 5 2.20", "c 2 - -", "bad 8 0 0"],
        *["pip 0 0 0", "primary 0 0 0", "pip 1 4 2.14", "pip 2 6 2.15", "primary 1 6 2.15", "primary 4 0 0"],
        *["directed 0 0 0", "directed Q 0 0", "directed 0 0 0", "directed 2 3 2.17"],
        *["session 0 0 0", "session I 0 0", "session I - -"],
    ]
    assert pick([each for each in received["MM1"] if each["35"] == "UN"], "9711") == ["H", "G", "P", "E"]


def test_a_spread_a_facilitation_a_mass_quote_a_trip_and_a_bust(serve, tmp_path):
    server = serve(**FURTHER, rules={"block_ms": 20})
    with start_initiator("tests.live.initiator:further", server, SHIPPED, tmp_path) as initiator:
        eventually(lambda: initiator.poll() is not None or server.commands()[-1].get("what") == "quotes")
        server.operate("bust_trade", trade_id=1)
        received = received_by(initiator)
    reports = [each for each in received["OFP1"] if each["35"] == "8"]
    assert pick(reports, "11", "20", "39", "442", "32", "31", "828") == [
        *["spread 0 0 3 0 0 -", "spread 3 0 3 - - -", "dearer 0 5 3 0 0 -"],
        *["dearer 0 2 3 5 1.20 F", "dearer 0 2 2 5 2.20 F", "dearer 0 2 2 5 1.00 F"],
        *["agency 0 0 - 0 0 -", "contra 0 0 - 0 0 -", "agency 0 2 - 50 2.10 C", "contra 0 2 - 50 2.10 C"],
        "dearer 1 4 2 5 2.20 -",
    ]
    assert pick(reports[-1:], "19", "654", "1") == [f"{reports[4]['17']} low ACCT"]
    # The spread's two legs and the last order make the 15 contracts of MM1's limit.
    assert pick([each for each in received["MM1"] if each["35"] == "b"], "117", "297", "9726", "9725") == [
        *["limits 0 - -", "m1 0 invalid_price -", "- 3 - volume", "z 4 - -"],
    ]
    assert pick([each for each in received["OFP2"] if each["35"] != "UB"], "11", "39", "533") == [
        *["trips 0 -", "trips 2 -", "rests 0 -", "rests 4 -", "mass - 1"],
    ]
