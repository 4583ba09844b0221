"""On dense, hostile days: the two intricate patterns against plain ones."""

from collections import Counter
from functools import cache
from itertools import groupby

import pytest

from events.vocabulary import events as e
from events.vocabulary.refs import participant_of
from events.vocabulary.values import SECOND_NS, is_strategy, split_legs
from projections.market.follower import Market
from projections.surveillance.days import END_OF_TIME, Watch, survey_entries
from projections.surveillance.pattern import Pattern, is_near
from projections.surveillance.settings import PATTERNS, Settings
from tests.support.dense_mechanisms import mechanism_days
from tests.surveillance.support import entries_of

SEEDS = range(12)
# So loose that these small days meet every definition.
LOOSE = {
    "wash_trade.min_trades": 1,
    "layering.window_s": 8,
    "layering.size_ratio": "0.5",
    "layering.withdrawn_percent": 20,
    "layering.cancel_s": 30,
    "trading_ahead.min_qty": 2,
    "unexposed_cross.exposure_ms": 20_000,
    "marking_the_close.move": "0.01",
    "marking_the_close.move_percent": 0,
    "pip_widening.window_s": 60,
    "message_burst.min_commands": 2,
    "message_burst.max_filled_percent": 30,
}


@cache
def days_of(seed):
    days = []
    for entry in entries_of(mechanism_days(seed, 700, 2)):
        days += [[]] * (entry[0] == 1)
        days[-1].append(entry)
    return days


def alerts(day, pattern=None):
    return survey_entries("2013-05-06", day, Settings.parse(pattern, LOOSE)).alerts


def plain_layering(day):
    """The definition, with the bait copied at each purchase. Gives the contracts bought, by firm and series."""

    class Plain(Pattern):
        def on_rested(self, event, order):
            nbo = order.side.national_best()
            entries[order] = order.entered_at, is_near(order.side, order.price)
            if event.at - led_at.get(order, -END_OF_TIME) > 8 * SECOND_NS:
                led_at.pop(order, None)
                if nbo is not None and order.side.betters(order.price, nbo):
                    led_at[order] = order.entered_at

        def on_book_trade(self, trade, buy, sell):
            for buyer in (buy, sell):
                key = buyer.party, buyer.side, trade.seq, trade.at
                bait = {
                    order: [order.leaves, order.filled, near or order in led_at, 0]
                    for order, (at, near) in entries.items()
                    if order.is_resting and (order.party, order.side) == (key[0], buyer.side.other)
                    and trade.at - at <= 8 * SECOND_NS
                }  # fmt: skip
                baits.setdefault(key, bait if any(order in led_at for order in bait) else {})
                bought[key] += trade.qty

        def on_withdrawn(self, event, order, standing):
            for key, bait in baits.items():
                if order in bait and event.at - key[3] <= 30 * SECOND_NS:
                    leaves, filled, _, withdrawn = bait[order]
                    bait[order][3] = max(withdrawn, leaves - (order.filled - filled) - standing)

    entries, led_at, baits, bought, found = {}, {}, {}, Counter(), Counter()
    Market("2013-05-06", [Plain("2013-05-06", {})]).follow(day)
    for key, bait in baits.items():
        for orders in (bait.values(), [each for each in bait.values() if each[2]]):
            size, withdrawn = sum(each[0] for each in orders), sum(each[3] for each in orders)
            if orders and 2 * size >= bought[key] and 5 * withdrawn >= size:
                found[next(iter(bait)).participant, key[1].series.symbol] += bought[key]
                break
    return found


@pytest.mark.plain_source
def test_layering_finds_what_the_plain_definition_does():
    total = 0
    for day in (day for seed in SEEDS for day in days_of(seed)):
        found = Counter()
        for alert in alerts(day, "layering"):
            found[alert.participant, alert.series] += alert.contracts
        assert found == plain_layering(day)
        total += len(found)
    assert total > 10


def plain_bursts(day):
    """Every second that starts at a message and is not part of an earlier one, joined where they overlap."""
    messages, fills = {}, []
    for event in (event for _, _, events in day for event in events):
        asked = isinstance(event, e.OrderCancelled) and event.reason in ("requested", "withdrawn")
        if asked or isinstance(event, e.OrderAccepted | e.OrderModified):
            for series, ratio in split_legs(event.series) if is_strategy(event.series) else [(event.series, 1)]:
                qty = event.qty * abs(ratio) if isinstance(event, e.OrderAccepted) else 0
                messages.setdefault((participant_of(event.order), series), []).append((event, qty))
        elif isinstance(event, e.Trade):
            fills += [(event, event.buy), (event, event.sell)]
    bursts = []
    for (firm, series), sent in messages.items():
        seconds = [
            [each for each in sent[n:] if each[0].at - sent[n][0].at <= SECOND_NS] for n in range(len(sent))
        ]
        for _, (second, *_) in groupby(seconds, lambda second: id(second[-1])):
            first, last, entered = second[0][0], second[-1][0], {event.order: qty for event, qty in second if qty}
            filled = sum(
                t.qty for t, ref in fills if ref in entered and t.series == series and t.at <= first.at + SECOND_NS
            )
            if len({event.seq for event, _ in second}) >= 2 and 100 * filled < 30 * max(1, sum(entered.values())):
                goes_on = bursts and bursts[-1][:2] == (firm, series) and bursts[-1][3] >= first.seq
                bursts.append((firm, series, bursts.pop()[2] if goes_on else first.seq, last.seq))
    return sorted(bursts)


def test_message_burst_finds_what_the_plain_definition_does():
    total = 0
    for day in (day for seed in SEEDS for day in days_of(seed)):
        found = sorted((a.participant, a.series, a.first_seq, a.last_seq) for a in alerts(day, "message_burst"))
        assert found == plain_bursts(day)
        total += len(found)
    assert total > 100


def test_looking_early_changes_nothing_and_ids_are_distinct_and_do_not_change():
    """`--follow` looks at unfinished episodes after any command."""
    patterns = set()
    for day in (day for seed in SEEDS[:6] for day in days_of(seed)):
        watch, early = Watch("2013-05-06", Settings.parse(None, LOOSE)), set()
        for first in range(0, len(day), 7):
            watch.market.follow(day[first : first + 7])
            early.update(alert.alert_id for alert in watch.unfinished(watch.market.now))
        found = watch.take_alerts() + watch.unfinished(END_OF_TIME)
        ids = {alert.alert_id for alert in found}
        assert set(found) == set(alerts(day))
        assert len(ids) == len(found)
        assert early <= ids
        patterns.update(alert.pattern for alert in found)
    assert patterns == set(PATTERNS)
