"""Explanations over hostile days, checked against the reducer's own states and events."""

from collections import defaultdict
from typing import get_args

import pytest

from events.record.filters import orders_of
from events.record.store import open_store
from events.vocabulary import events as e
from events.vocabulary.text import type_name
from exchange.core.reducer import step
from exchange.core.state import State
from exchange.debugging.replayer import StoreReplayer
from exchange.recording.files import record
from exchange.states.describing import describe_state
from projections.explain import cancellations, rejections
from projections.explain.book import Book, StrategyBook
from projections.explain.story import explain_order
from projections.sql.projector import catch_up
from tests.debugging.recorded import store_of
from tests.support.dense import dense_days
from tests.support.further import further_days

DAYS = [dense_days, further_days]


def test_every_reason_has_a_sentence():
    assert set(rejections._WHY) == set(get_args(e.RejectReason))
    assert set(cancellations._WHY) == set(get_args(e.CancelReason))


def shape(book, *, in_order):
    queue = [(each.order, each.qty, each.price) for side in ("buy", "sell") for each in book.ranked(side, "book")]
    standing = {key: (each.where, each.qty) for key, each in book.interest.items()}
    prices = book.net_prices() if isinstance(book, StrategyBook) else book.prices()
    return prices, queue if in_order else sorted(queue), standing, book.gdos, book.pip, book.block


def books(state):
    described, loaded = describe_state(state), {}
    by_name = {series["series"]: series for series in described["series"]}
    for name, series in by_name.items():
        loaded[name] = Book(name)
        loaded[name].load(series)
    for strategy in described["strategies"]:
        book = loaded[strategy["strategy"]] = StrategyBook(strategy["strategy"])
        book.load_strategy([by_name[leg["series"]] for leg in strategy["legs"]], described["strategies"])
        prices = book.net_prices()
        assert all(
            getattr(prices, name) == strategy[name] for name in ("cnbb", "cnbo", "implied_bid", "implied_ask")
        )
    return loaded


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("days", DAYS)
def test_a_book_that_follows_a_commands_events_arrives_at_the_next_state(days, seed):
    state, before = State(), {}
    for command in days(seed, 400, days=2):
        events = step(state, command)
        after = books(state)
        # A converted market-on-opening order keeps a place in time that no event gives.
        in_order = not any(event.rule == "A4" for event in events)
        for name, expected in after.items():
            book = before[name] if name in before and state.seq > 1 else Book(name)
            for event in events:
                book.follow(event)
            if state.seq == 1 or name in before:
                assert shape(book, in_order=in_order) == shape(expected, in_order=in_order), (state.seq, command)
        before = after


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


@pytest.mark.parametrize(("days", "seed"), [(dense_days, 2), (further_days, 1)])
def test_everything_is_told_whole_and_sound_tables_raise_no_doubt(tmp_path, days, seed):
    given = days(seed, 300, days=2)
    with open_store(store_of(tmp_path / "s.db", given[:-60]), "write") as store:
        catch_up(store)
        record(store, given, extend=True)
        day, replayer = store.days()[-1], StoreReplayer(store)
        for name, events in events_by_name(store, day).items():
            story = explain_order(store, day, name, replayer, limit=1000)
            told = iter((each.seq, each.rule, each.event) for each in story.steps)
            assert all((event.seq, event.rule, type_name(event)) in told for event in events), name
            assert not story.warnings
            for each in story.steps:
                assert each.sentence.endswith(".")
                assert not any(gap in each.sentence for gap in ("None", "  ", "()", "broke rule")), each.sentence
