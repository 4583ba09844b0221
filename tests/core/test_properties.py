"""What must hold on any day, checked on dense, hostile ones. Each check counts its cases, so none passes idly."""

from collections import Counter
from functools import cache

import pytest

from events.vocabulary import events as e
from events.vocabulary.commands import AdvanceTime, AwayQuote
from events.vocabulary.stored import encode
from exchange.core.reducer import step
from exchange.core.snapshot import copy_state, encode_state
from exchange.core.state import State
from tests.support.dense import dense_days

SEEDS = range(100)
SIGN = {"buy": 1, "sell": -1}


@cache
def days(seed):
    """Generating them runs the reducer, so every test here also holds that it never raises."""
    return dense_days(seed, commands=300, days=2)


def steps(seed):
    state = State()
    for command in days(seed):
        yield command, step(state, command), state


def test_quantity_is_conserved_for_every_order():
    ended = 0
    for seed in SEEDS:
        total, gone = {}, Counter()
        for _, events, state in steps(seed):
            for event in events:
                match event:
                    case e.OrderAccepted():
                        total[event.order], gone[event.order] = event.qty, 0
                    case e.OrderModified():
                        total[event.order] = event.qty
                    case e.Trade():
                        assert event.qty > 0
                        gone.update({event.buy: event.qty, event.sell: event.qty})
                    case e.OrderCancelled() | e.RouteReturned():
                        gone[event.order] += event.qty
            left = {ref: qty - gone[ref] for ref, qty in total.items() if qty != gone[ref]}
            assert left == {ref: order.leaves for ref, order in state.orders.items()}, (seed, state.seq)
            ended += len(total) - len(left)
            total = {ref: total[ref] for ref in left}
    assert ended > 10_000


def test_an_open_book_is_never_locked_or_crossed_and_its_top_is_the_one_published():
    two_sided = 0
    for seed in SEEDS:
        published = {}
        for _, events, state in steps(seed):
            published = {} if state.seq == 1 else published
            for event in events:
                if isinstance(event, e.Bbo):
                    top = (event.bid, event.bid_qty, event.ask, event.ask_qty)
                    assert top != published.get(event.series, (None, 0, None, 0))
                    published[event.series] = top
            for series in (each for each in state.series.values() if each.option_class.phase == "open"):
                bids, asks = series.bids.orders(), series.asks.orders()
                bid, ask = max((o.price for o in bids), default=None), min((o.price for o in asks), default=None)
                sizes = [
                    sum(o.leaves for o in side if o.price == best) for side, best in ((bids, bid), (asks, ask))
                ]
                assert published.get(series.symbol, (None, 0, None, 0)) == (bid, sizes[0], ask, sizes[1])
                if bids and asks:
                    two_sided += 1
                    assert bid < ask, (seed, state.seq)
    assert two_sided > 10_000


def test_nothing_trades_beyond_its_limit():
    limited = Counter()
    for seed in SEEDS:
        limits = {}
        for event in (event for _, events, _ in steps(seed) for event in events):
            match event:
                case e.OrderAccepted() | e.OrderModified() | e.OrderConverted():
                    limits[event.order] = event.price
                case e.PipStarted(primary_type="max_improvement"):
                    limits[event.primary] = event.improvement_limit
                case e.QuoteAccepted():
                    limits[f"{event.participant}#quote", event.series, "buy"] = event.bid
                    limits[f"{event.participant}#quote", event.series, "sell"] = event.ask
                case e.GdoCreated() | e.GdoUpdated():
                    limits["gdo", event.order] = event.price
                case e.Trade():
                    for side, ref, other in (("buy", event.buy, event.sell), ("sell", event.sell, event.buy)):
                        kind = ref.partition("#")[2]
                        limit = limits[{"": ref, "quote": (ref, event.series, side), "gdo": ("gdo", other)}[kind]]
                        if limit is not None or kind:
                            limited[kind] += 1
                            assert SIGN[side] * (limit - event.price) >= 0, (seed, event)
    assert min(limited[""], limited["quote"], limited["gdo"]) > 30


def test_no_incoming_order_trades_through_the_away_market():
    protected = 0
    for seed in SEEDS:
        away, sweeps = {}, set()
        for command, events, state in steps(seed):
            away = {} if state.seq == 1 else away
            for event in events:
                if isinstance(event, e.OrderAccepted) and event.routing == "iso":
                    sweeps.add(event.order)
                elif isinstance(event, e.Trade) and event.rule in ("O4", "F3", "D6", "P8"):
                    taker, field = (event.buy, "ask") if event.aggressor == "buy" else (event.sell, "bid")
                    for (series, _), quote in away.items():
                        if series == event.series and getattr(quote, f"{field}_qty") and taker not in sweeps:
                            protected += 1
                            assert SIGN[event.aggressor] * (getattr(quote, field) - event.price) >= 0, (
                                seed,
                                event,
                            )
            if isinstance(command, AwayQuote) and not isinstance(events[-1], e.Rejected):
                away[command.series, command.venue] = command
    assert protected > 5000


def test_a_pip_order_fills_in_full_at_its_start_price_or_better():
    auctions = 0
    for seed in SEEDS:
        running, left = {}, {}
        for _, events, _ in steps(seed):
            for event in events:
                if isinstance(event, e.PipStarted):
                    running[event.order], left[event.order] = event, event.qty
                elif isinstance(event, e.Trade):
                    for pip in (running[ref] for ref in (event.buy, event.sell) if ref in running):
                        assert SIGN[pip.side] * (pip.start_price - event.price) >= 0, (seed, event)
                        assert event.at <= pip.until
                        left[pip.order] -= event.qty
            for ended in (event for event in events if isinstance(event, e.PipEnded)):
                auctions += 1
                assert left.pop(running.pop(ended.order).order) == 0, (seed, ended)
        assert not running
    assert auctions > 1000


def test_every_shelved_quote_returns_as_its_gdo_ends():
    returned = 0
    for seed in SEEDS:
        shelved = set()
        for _, events, state in steps(seed):
            for event in events:
                if isinstance(event, e.QuoteShelved):
                    shelved.add(event.order)
                elif isinstance(event, e.QuoteReturned):
                    returned += 1
                    shelved.remove(event.order)
            assert shelved == set(state.gdos), (seed, state.seq)
        assert not shelved
    assert returned > 200


def test_no_unpriced_order_lives_through_a_limit_state_outside_a_pip_or_a_route():
    barred = 0
    for seed in SEEDS:
        for _, _, state in steps(seed):
            for order in state.orders.values():
                if state.rules.luld and state.series[order.series].option_class.luld in ("limit", "straddle"):
                    barred += 1
                    assert order.order_type == "limit" or order.status in ("in_pip", "routed"), (seed, order)
    assert barred > 5000


def test_a_rejection_changes_nothing():
    """The same day, with each rejected command replaced by the mere passing of time, has the same states."""
    rejections = 0
    for seed in SEEDS[:40]:
        twin = State()
        for command, events, state in steps(seed):
            rejected = bool(events) and isinstance(events[-1], e.Rejected)
            twin_events = step(twin, AdvanceTime(at=command.at) if rejected else command)
            if rejected:
                rejections += 1
                assert (events[:-1], encode_state(state)) == (twin_events, encode_state(twin)), (seed, command)
    assert rejections > 3000


def test_a_state_restored_at_every_seq_goes_on_to_the_same_bytes():
    seen = Counter()
    for seed in SEEDS[:30]:
        restored = State()
        for command, events, state in steps(seed):
            assert encode(step(restored, command)) == encode(events), (seed, state.seq)
            restored = copy_state(restored)
            assert encode_state(restored) == encode_state(state), (seed, state.seq)
            seen.update(order.status for order in state.orders.values())
    assert (
        min(
            seen[status]
            for status in ("in_pip", "competing", "exposed", "guaranteed", "held", "routed", "waiting")
        )
        > 50
    )


@pytest.mark.parametrize("seed", range(5))
def test_time_never_goes_back_and_every_event_carries_its_seq(seed):
    now = 0
    for _, events, state in steps(seed):
        times = [0 if state.seq == 1 else now, *(event.at for event in events), state.now]
        assert times == sorted(times)
        assert {event.seq for event in events} <= {state.seq}
        now = state.now
