"""The model-labelled cases in tests/cases, as written and with buys for sells."""

import json
from collections import Counter
from functools import partial

import pytest

from exchange.api import State, parse_command, reduce, to_dict
from tests.rules.mirror import mirror, with_opposite_signs
from tests.support.days import CASES

FIXED = {
    "trade": ("series", "price", "qty", "buy", "sell"),
    "rejected": ("reason",),
    "order_cancelled": ("order", "qty", "reason"),
    "order_exposed": ("order", "qty", "price"),
    "order_routed": ("order", "qty", "price", "venue"),
    "gdo_created": ("order", "qty", "price"),
    "notice_delivered": ("order", "connection"),
    "complex_trade": ("strategy", "price", "qty", "buy", "sell"),
    "quotes_pulled": ("participant", "underlying", "reason"),
    "trade_busted": ("trade_id",),
    "trade_adjusted": ("trade_id", "price"),
}


def fixed(events, *kinds):
    return [(e["type"], e["at"], *(e[name] for name in FIXED[e["type"]])) for e in events if e["type"] in kinds]


@pytest.mark.parametrize("reflect", [dict, mirror], ids=["as_written", "mirrored"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.parent.name}/{case.stem}")
def test_case(case, reflect):
    if reflect is mirror and case.stem == "no-market-in-a-leg":
        # A leg with no bid may trade from 0.01, and one with no offer not at all (C5), so it has no mirror image.
        reflect = with_opposite_signs
    elif reflect is mirror and case.parent.name in ("complex", "makers"):
        # One leg trades near 1.00, and its mirror image must stay below 3.00.
        reflect = partial(mirror, total="3.00")
    commands = [parse_command(reflect(json.loads(line))) for line in case.read_text().splitlines()]
    expected = json.loads(case.with_suffix(".expected.json").read_text())

    events = [reflect(to_dict(event)) for event in reduce(State(), commands)[1]]

    assert fixed(events, "trade") == fixed(expected["events"], "trade")
    assert Counter(fixed(events, *FIXED)) == Counter(fixed(expected["events"], *FIXED))
    if top := expected["last_bbo"]:
        last = [event for event in events if event["type"] == "bbo" and event["series"] == top["series"]][-1]
        assert {name: last[name] for name in top} == top
