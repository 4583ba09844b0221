"""What must hold on dense days that use revision 2. Each check counts its cases, so none passes idly."""

from collections import Counter
from functools import cache

from events.vocabulary import events as e
from events.vocabulary.commands import AdvanceTime
from events.vocabulary.stored import encode
from events.vocabulary.values import is_strategy, split_legs
from exchange.core.complex.strategies import book_price, implied
from exchange.core.reducer import step
from exchange.core.snapshot import copy_state, encode_state, state_hash
from exchange.core.state import State
from tests.support.dense_mechanisms import mechanism_days

SEEDS = range(40)


@cache
def days(seed):
    return mechanism_days(seed, commands=300, days=2)


def steps(seed):
    state = State()
    for command in days(seed):
        yield command, step(state, command), state


def test_contracts_bought_equal_contracts_sold_and_every_order_is_accounted_for():
    """Each side is counted from its own order's terms, and a complex order's from its units and ratios."""
    traded = 0
    for seed in SEEDS:
        terms, left, net = {}, {}, Counter()
        for _, events, state in steps(seed):
            for event in events:
                match event:
                    case e.OrderAccepted():
                        terms[event.order], left[event.order] = event, event.qty
                    case e.OrderModified():
                        left[event.order] = event.leaves
                    case e.OrderCancelled() | e.RouteReturned() if event.order in left:
                        left[event.order] -= event.qty
                    case e.ComplexTrade():
                        for ref in filter(None, (event.buy, event.sell)):
                            left[ref] -= event.qty
                            sign = 1 if terms[ref].side == "buy" else -1
                            net.update(
                                {leg: sign * ratio * event.qty for leg, ratio in split_legs(event.strategy)}
                            )
                    case e.Trade():
                        traded += 1
                        for ref, sign in ((event.buy, 1), (event.sell, -1)):
                            if ref not in terms:
                                net[event.series] += sign * event.qty
                            elif not is_strategy(terms[ref].series):
                                left[ref] -= event.qty
                                net[event.series] += event.qty if terms[ref].side == "buy" else -event.qty
            left = {ref: qty for ref, qty in left.items() if qty}
            assert not any(net.values()), (seed, state.seq)
            assert left == {ref: order.leaves for ref, order in state.orders.items()}, (seed, state.seq)
    assert traded > 4000


def test_legs_fill_in_ratio_add_up_to_the_net_price_and_lie_within_their_nbbo():
    seen = Counter()
    for seed in SEEDS:
        limits = {}
        for _, events, _ in steps(seed):
            trades = {each.trade_id: each for each in events if isinstance(each, e.Trade)}
            for event in events:
                if isinstance(event, e.OrderAccepted | e.OrderModified):
                    limits[event.order] = event.price
                if not isinstance(event, e.ComplexTrade):
                    continue
                seen[event.rule] += 1
                legs = [trades[each] for each in range(event.first_trade_id, event.last_trade_id + 1)]
                for ref, sign in ((event.buy, 1), (event.sell, -1)):
                    if ref is None:
                        continue
                    bought = [(each, each.qty if each.buy == ref else -each.qty) for each in legs]
                    position = Counter()
                    for each, qty in bought:
                        assert ref in (each.buy, each.sell)
                        position[each.series] += qty
                    assert dict(position) == {
                        leg: sign * ratio * event.qty for leg, ratio in split_legs(event.strategy)
                    }
                    assert sum(each.price * qty for each, qty in bought) == sign * event.price * event.qty
                    assert limits[ref] is None or sign * (limits[ref] - event.price) >= 0
                for each in legs:
                    if each.origin == "complex":
                        assert (each.nbb or 1) <= each.price <= each.nbo
                    else:
                        # A resting leg order honours its price even if the other side has moved through it.
                        assert each.price == (each.nbo if each.aggressor == "buy" else each.nbb)
    assert min(seen[rule] for rule in ("C4", "C5", "C7")) > 100


def test_no_book_is_left_crossed_and_no_complex_order_is_left_reaching_its_legs():
    two_sided = Counter()
    for seed in SEEDS:
        for _, _, state in steps(seed):
            for each in (*state.series.values(), *state.strategies.values()):
                if each.option_class.phase == "open" and each.bids.best and each.asks.best:
                    two_sided[is_strategy(each.symbol)] += 1
                    assert each.bids.best.price < each.asks.best.price, (seed, state.seq)
            for each in (each for each in state.strategies.values() if each.option_class.phase == "open"):
                for side in (each.bids, each.asks):
                    if (order := side.first()) and (offer := implied(each, side)):
                        assert not side.reaches(book_price(order), offer[0]), (seed, state.seq)
    assert min(two_sided[True], two_sided[False]) > 3000


def test_an_agency_order_fills_whole_at_its_price_or_better_or_not_at_all():
    outcomes = Counter()
    for seed in SEEDS:
        started = {}
        for _, events, _ in steps(seed):
            started |= {each.order: each for each in events if isinstance(each, e.BlockStarted)}
            for ended in (each for each in events if isinstance(each, e.BlockEnded)):
                block = started[ended.order]
                fills = [
                    each for each in events if isinstance(each, e.Trade) and ended.order in (each.buy, each.sell)
                ]
                outcomes[bool(fills)] += 1
                assert sum(each.qty for each in fills) in (0, block.qty)
                assert all((block.price - each.price) * (1 if block.side == "buy" else -1) >= 0 for each in fills)
    assert min(outcomes[True], outcomes[False]) > 30


def test_a_rejection_changes_nothing():
    rules = Counter()
    for seed in SEEDS[:20]:
        twin = State()
        for command, events, state in steps(seed):
            rejected = bool(events) and isinstance(events[-1], e.Rejected)
            twin_events = step(twin, AdvanceTime(at=command.at) if rejected else command)
            if rejected:
                rules[events[-1].rule[0]] += 1
                assert (events[:-1], encode_state(state)) == (twin_events, encode_state(twin)), (seed, command)
    assert min(rules[chapter] for chapter in "BCME") > 10


def test_a_checkpoint_at_any_command_resumes_to_the_same_hash():
    seen = Counter()
    for seed in SEEDS[:12]:
        restored = State()
        for command, events, state in steps(seed):
            assert encode(step(restored, command)) == encode(events), (seed, state.seq)
            restored = copy_state(restored)
            assert state_hash(restored) == state_hash(state), (seed, state.seq)
            seen.update((order.role, order.status) for order in state.orders.values())
    held = [("agency", "in_block"), ("response", "competing"), ("complex", "resting"), ("complex", "exposed")]
    assert min(seen[each] for each in held) > 30
