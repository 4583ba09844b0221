"""`check` runs a script, as written and mirrored.

A script is commands as in `tests.support.days`. Under each stands, behind `>`, the whole list of the fixed events
that it causes, so a stray event fails. A timer's event starts with its own time. `bbo` events count only in a
script that has one. A line behind `=` is the book of CALL: bids, a bar, then offers, each by priority.
"""

from decimal import Decimal

import pytest

from events.input.parse import parse_command
from events.vocabulary.text import to_dict
from events.vocabulary.values import format_price
from exchange.core.reducer import step
from exchange.core.state import State
from tests.rules.mirror import mirror, mirror_price
from tests.support.days import CALL, TEN_O_CLOCK, command, day

SHORT = {
    "trade": "trade {qty}@{price} {buy} {sell}",
    "rejected": "rejected {reason}",
    "order_cancelled": "cancelled {order} {qty} {reason}",
    "order_exposed": "exposed {order} {qty}@{price}",
    "order_routed": "routed {order} {qty}@{price} {venue}",
    "gdo_created": "gdo {order} {qty}@{price}",
    "notice_delivered": "notice {order} {connection}",
    "session_order_spared": "spared {order} {reason}",
    "complex_trade": "complex {qty}@{price} {buy} {sell}",
    "quotes_pulled": "pulled {participant} {reason}",
    "trade_busted": "busted {trade_id}",
    "trade_adjusted": "adjusted {trade_id} {price}",
    "bbo": "bbo {bid_qty}@{bid} {ask_qty}@{ask}",
}


def _book(state, mirrored):
    series, price = state.series[CALL], mirror_price if mirrored else str
    sides = (series.asks, series.bids) if mirrored else (series.bids, series.asks)
    queues = [", ".join(f"{o.ref} {o.leaves}@{price(format_price(o.price))}" for o in s.orders()) for s in sides]
    return "= " + " | ".join(queues).strip()


def _check(script, mirrored, revision=None, set_up="", **options):
    reflect, state, legs = mirror if mirrored else lambda fields, legs=None: fields, State(revision), {}
    shown = {kind: form for kind, form in SHORT.items() if kind != "bbo" or " bbo " in script}
    for each in day(set_up, **options):
        step(state, each)
    written, happened = [line.strip() for line in script.strip().splitlines()], []
    for line in written:
        if line.startswith("="):
            happened.append(_book(state, mirrored))
        elif not line.startswith(">"):
            happened.append(line)
            sent = command(line)
            given = to_dict(sent)
            if "legs" in given:
                legs[given["order_id"]] = given["legs"]
            for event in step(state, parse_command(reflect(given, legs.get(given.get("order_id"))))):
                fields = reflect(to_dict(event))
                when = "" if event.at == sent.at else f"{Decimal(event.at - TEN_O_CLOCK) / 10**9} "
                if fields["type"] in shown:
                    happened.append(f"> {when}{shown[fields['type']].format(**fields)}")
    assert happened == written


@pytest.fixture(params=["as_written", "mirrored"])
def check(request):
    return lambda script, **options: _check(script, request.param == "mirrored", **options)


@pytest.fixture
def check_as_written():
    """For the few rules that are not symmetrical, such as "the lower price" and "bid before ask"."""
    return lambda script, **options: _check(script, False, **options)
