"""Explanations over hostile days, checked against the reducer's own states and events."""

from collections import defaultdict
from typing import get_args

import pytest

from events.record.search import orders_of
from events.record.store import open_store
from events.vocabulary import events as e
from events.vocabulary.text import type_name
from exchange.recording.files import record
from projections.explain import cancellations, rejections
from projections.explain.story import explain_order
from projections.market.seeking import Markets
from projections.sql.projector import catch_up
from tests.support.dense import dense_days
from tests.support.dense_mechanisms import mechanism_days
from tests.support.stores import recorded


def test_every_reason_has_a_sentence():
    assert set(rejections._WHY) == set(get_args(e.RejectReason))
    assert set(cancellations._WHY) == set(get_args(e.CancelReason))


def events_by_name(store, day):
    """What the story of each order, trade and rejected command must have."""
    found = defaultdict(list)
    for seq, _, events in store.entries(day):
        for event in events:
            names = list(dict.fromkeys(orders_of(event)))
            if isinstance(event, e.Rejected) and event.order is None:
                names.append(f"seq#{seq}")
            elif isinstance(event, e.TradeBusted | e.TradeAdjusted):
                names.append(f"trade#{event.trade_id}")
            elif isinstance(event, e.QuotesPulled | e.QuoteWithdrawn | e.ProtectionSet):
                names.append(f"{event.participant}#quote")
            for name in names:
                found[name].append(event)
    return found


@pytest.mark.parametrize(("days", "seed"), [(dense_days, 2), (mechanism_days, 1)])
def test_everything_is_told_whole_and_sound_tables_raise_no_doubt(tmp_path, days, seed):
    given = days(seed, 300, days=2)
    with open_store(recorded(tmp_path / "s.db", given[:-60]), "write") as store:
        catch_up(store)
        record(store, given, extend=True)
        markets = Markets(store, day := store.days()[-1])
        for name, events in events_by_name(store, day).items():
            story = explain_order(markets, name, limit=1000)
            told = iter((each.seq, each.rule, each.event) for each in story.steps)
            assert all((event.seq, event.rule, type_name(event)) in told for event in events), name
            assert not story.warnings
            for each in story.steps:
                assert each.sentence.endswith(".")
                assert not any(gap in each.sentence for gap in ("None", "  ", "()", "broke rule")), each.sentence
                assert "audit" not in each.sentence
