"""On hostile days with crashes, what a client adds up from its reports is what the record says."""

import random
from collections import Counter
from decimal import Decimal
from importlib.util import find_spec

import pytest
from msgspec import structs

from events.vocabulary import commands as c
from events.vocabulary import events as e
from exchange.fix.dictionary import DIALECT_1, SHIPPED
from exchange.live.clock import midnight
from tests.fix.bench import Bench
from tests.support.dense import LINES, dense_days
from tests.support.dense_mechanisms import mechanism_days


def play(bench, commands, dice):
    clients = {name: bench.client(name) for name in LINES}
    heard = []

    def log_on(names):
        bench.commit()
        for client in (clients[name] for name in names):
            if client.name not in bench.venue.gateway.post.online:
                heard.extend(client.log_on(reset=True))

    for command in commands:
        bench.clock.skip_to(midnight(bench.venue.state.date) + command.at)
        if isinstance(command, c.CloseMarket):
            break
        if not isinstance(command, c.Connect):
            bench.venue.operate(command)
        elif command.connection in clients:
            log_on([command.connection])
        if dice.random() < 0.01:
            bench.commit()
            bench.restart()
            log_on(dice.sample(list(LINES), 4))
    log_on(LINES)
    return heard + [message for each in clients.values() for message in each.take()]


def cents(text):
    return int(Decimal(text) * 100)


def corrected_fills(events):
    """Each party's fills as the record leaves them."""
    fills = {}
    for event in events:
        if isinstance(event, e.Trade):
            fills[event.trade_id] = [(ref, event.qty, event.price) for ref in (event.buy, event.sell)]
        elif isinstance(event, e.RouteReturned) and event.qty:
            fills[event] = [(event.order, event.qty, event.price)]
        elif isinstance(event, e.TradeBusted):
            del fills[event.trade_id]
        elif isinstance(event, e.TradeAdjusted):
            fills[event.trade_id] = [(ref, qty, event.price) for ref, qty, _ in fills[event.trade_id]]
    return [fill for each in fills.values() for fill in each]


def blotter(reports):
    """The same, as a client of either dialect would keep it from its reports."""
    fills = {}
    for report in reports:
        words = report.get(58, "").split()
        if report[20] == "1" or words[:1] == ["trade_busted"]:
            del fills[report.get(19) or words[1]]
        elif report[20] == "2" or words[:1] == ["trade_adjusted"]:
            ref, qty, _ = fills.pop(report.get(19) or words[1])
            fills[report[17]] = ref, qty, cents(words[2] if words else report[31])
        elif report[32] != "0" and report.get(442) != "3":
            fills[report[17]] = report[37], int(report[32]), cents(report[31])
    return list(fills.values())


def check_with_quickfix(messages, dialect):
    """A second opinion on the gateway's own check against the dictionary."""
    if find_spec("quickfix") is not None:
        import quickfix

        dictionary = quickfix.DataDictionary(str(DIALECT_1 if dialect == 1 else SHIPPED))
        for message in messages:
            dictionary.validate(quickfix.Message(message.raw.decode(), dictionary, True))


@pytest.mark.parametrize(
    ("days", "seed", "dialect"),
    [*((dense_days, seed, 1) for seed in range(3)), *((mechanism_days, seed, 1 + seed % 2) for seed in range(8))],
)
def test_reports_add_up_to_the_record(path, days, seed, dialect):
    start, *commands = days(seed, 500)
    settings = {
        "dialect": dialect,
        "rules": {name: value for name, value in structs.asdict(start.rules).items() if value is not None},
        "schedule": {"date": str(start.date), "start": "09:00", "open": "23:58", "close": "23:59"},
        "series": [{"series": "ZZZ130518C00050000"}],
        "participants": [{"participant": firm} for firm in dict.fromkeys(LINES.values())],
        "connections": [{"connection": name, "participant": firm} for name, firm in LINES.items()],
    }
    with Bench(path, **settings) as bench:
        messages = play(bench, commands, random.Random(seed))
        events = [event for _, _, events in bench.store.entries(str(start.date)) for event in events]
        live = {ref: order.leaves for ref, order in bench.venue.state.orders.items()}
    check_with_quickfix(messages, dialect)

    # These clients give no receipts and always reset, so they hear much again.
    reports = [each for each in messages if each[35] == "8" and 97 not in each]
    assert {each[17] for each in messages if 97 in each} <= {each[17] for each in reports}
    reports.sort(key=lambda each: [int(part) for part in each[17].split("-")])
    assert len({each[17] for each in reports}) == len(reports)
    told = blotter(reports)
    assert told and Counter(told) == Counter(corrected_fills(events))

    spreads = {event.order for event in events if isinstance(event, e.OrderAccepted) and event.role == "complex"}
    # A complex order's own reports name no one series.
    last = {each[37]: each for each in reports if ":" in each[37] and not (each[37] in spreads and 202 in each)}
    assert {ref: int(each[151]) for ref, each in last.items() if each[151] != "0"} == live
    for ref in last.keys() - spreads:
        qty, cost = (sum(q * p**power for r, q, p in told if r == ref) for power in (0, 1))
        assert int(last[ref][14]) == qty
        assert abs(Decimal(last[ref][6]) * 100 * qty - cost) <= Decimal(qty) / 10_000
    units = Counter()
    for event in events:
        if isinstance(event, e.ComplexTrade):
            units.update({ref: event.qty for ref in (event.buy, event.sell) if ref})
    assert {ref: int(last[ref][14]) for ref in spreads} == {ref: units[ref] for ref in spreads}
    cancelled = [
        event.order for event in events if isinstance(event, e.OrderCancelled) and event.reason == "session"
    ]
    assert sorted(each[37] for each in reports if each[39] == "I" and each[20] == "0") == sorted(cancelled)
