"""The follower against the reducer, at every command of dense and hostile days."""

import random

import pytest

from events.record.store import open_store
from events.vocabulary.values import dollars, series_in
from exchange.api import State, describe_state, record
from exchange.core.reducer import step
from projections.explain.prices import implied
from projections.market import seeking
from projections.market.follower import Market
from projections.market.history import Prices, Spells
from tests.support.dense import dense_days
from tests.support.dense_mechanisms import mechanism_days

SIDES = (("buy", "bids"), ("sell", "asks"))


def terms(orders, price="price", *more):
    return [(each["order"], each["qty"], each[price], each["account"], *map(each.get, more)) for each in orders]


def followed(orders, *more):
    return [
        (each.ref, each.leaves, dollars(each.price), each.account, *(getattr(each, name) for name in more))
        for each in orders
    ]


def check_series(book, told):
    assert (book.phase, book.luld, book.grid) == (told["phase"], told["luld"], told["grid"])
    assert [dollars(book.national(side)) for side, _ in SIDES] == [told["nbb"], told["nbo"]]
    for side, levels in SIDES:

        def on_side(orders, side=side):
            return [each for each in orders if each["side"] == side]

        queue = [order for level in told[levels] for order in level["orders"]]
        assert followed(book.ranked(side, "resting")) == terms(queue)
        waiting = sorted(on_side(told["waiting"]), key=lambda each: each["order_type"] != "market")
        assert followed(book.ranked(side, "waiting")) == terms(waiting)
        assert followed(book.ranked(side, "exposed")) == terms(on_side(told["exposed"]), "exposed_at")
        for status, price, holder in (("held", "price", "ep"), ("routed", "routed_at", "venue")):
            found = followed(book.ranked(side, status), "sent_to")
            assert sorted(found, key=str) == sorted(terms(on_side(told[status]), price, holder), key=str)
        if book.is_open:
            top = told[levels][0] if told[levels] else {"price": None, "qty": 0}
            assert (dollars(book.side(side).best), book.side(side).best_qty) == (top["price"], top["qty"])
    gdos = {ref: (each.ep, each.side, dollars(each.price), each.qty) for ref, each in book.gdos.items()}
    assert gdos == {each["order"]: (each["ep"], each["side"], each["price"], each["qty"]) for each in told["gdos"]}
    for name, own, pair, others in (
        ("pip", "pip", "primary", "improvement"),
        ("block", "agency", "contra", "response"),
    ):
        auction, started = told[name], getattr(book, name)
        assert (auction is None) == (started is None)
        if auction is not None:
            competing = book.ranked(auction[pair]["side"], others)
            assert followed(sorted(competing, key=lambda each: each.place)) == terms(auction[f"{others}s"])
            assert followed(book.ranked(auction[pair]["side"], pair)) == terms([auction[pair]])
            assert followed(book.ranked(started.side, own)) == terms([auction["order"]])


def check_strategy(book, told):
    assert [dollars(book.national(side)) for side, _ in SIDES] == [told["cnbb"], told["cnbo"]]
    assert [dollars(implied(book, side)) for side, _ in SIDES] == [told["implied_bid"], told["implied_ask"]]
    for side, levels in SIDES:
        queue = [order | {"price": level["price"]} for level in told[levels] for order in level["orders"]]
        assert followed(book.ranked(side, "resting", "exposed")) == terms(queue)


def check(market, told, instrument=None):
    for series in told["series"]:
        if instrument is None or series["series"] in series_in(instrument):
            check_series(market.book(series["series"]), series)
    for strategy in told["strategies"]:
        if instrument in (None, strategy["strategy"]):
            check_strategy(market.book(strategy["strategy"]), strategy)
    assert market.disabled_firms == {each["participant"] for each in told["participants"] if not each["enabled"]}
    for each in told["protections"]:
        assert market.protections[each["participant"], each["underlying"]].max_volume == each["max_volume"]
    assert market.is_closed == told["closed"]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("days", [dense_days, mechanism_days])
def test_it_knows_each_order_queue_auction_and_price_as_the_reducer_does(days, seed):
    state = State()
    for command in days(seed, 500, days=2):
        events = step(state, command)
        if state.seq == 1:
            prices, spells = Prices(), Spells(lambda order: True)
            market, light = Market("d", [spells]), Market("d", [prices], prices_only=True)
        for each in (market, light):
            each.follow([(state.seq, command, events)])
        told = describe_state(state)
        check(market, told)
        assert set(market.orders) == set(state.orders)
        standing = {(each.ref, each.series, each.side) for each in spells.found if each.ended is None}
        for series in told["series"]:
            name, line = series["series"], prices.of(series["series"])
            orders = series["exposed"] + [o for level in series["bids"] + series["asks"] for o in level["orders"]]
            assert {each for each in standing if each[1] == name} == {
                (o["order"], name, o["side"]) for o in orders
            }
            book = state.series[name]
            away = [dollars(book.bids.away), dollars(book.asks.away)]
            drawn = [dollars(side[-1]) if side else None for side in (line.bids, line.asks)]
            assert drawn == ([series["nbb"], series["nbo"]] if series["phase"] == "open" else away)


@pytest.mark.parametrize("seed", range(3))
def test_seeking_one_instrument_in_any_order_finds_the_same_market(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(seeking, "_ROWS_BETWEEN_COPIES", 5)
    commands, state, before = mechanism_days(seed, 500, days=2), State(), {}
    for command in commands:
        told = describe_state(state)
        step(state, command)
        before[state.date.isoformat(), state.seq] = told
    with open_store(tmp_path / "s.db", "create") as store:
        record(store, commands)
        day, dice = store.days()[-1], random.Random(seed)
        markets, entries = seeking.Markets(store, day), list(store.entries(day, 2))
        for entry in dice.choices(entries, k=150):
            told = before[day, entry[0]]
            names = [each["series"] for each in told["series"]] + [each["strategy"] for each in told["strategies"]]
            instrument = dice.choice(names)
            check(markets.before(instrument, entry), told, instrument)
            markets.before(instrument, entry, dice.randint(0, len(entry[2])))
