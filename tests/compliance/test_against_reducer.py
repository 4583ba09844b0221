"""The tables come from events alone. After every command of hostile days they must say what the reducer holds."""

import pytest

from events.record.store import open_store
from events.vocabulary.events import EVENT_TYPES
from exchange.core.nbbo import national_best
from exchange.core.reducer import step
from exchange.core.state import State
from projections.sql.folding import HANDLERS, IGNORED
from projections.sql.projector import catch_up
from tests.compliance.support import recorded
from tests.support.dense import dense_days

NONE_MAY_BE_FOUND = [
    "orders WHERE qty <> earlier_qty + filled_qty + away_qty + cancelled_qty + leaves",
    "orders WHERE (status = 'open') <> (leaves > 0) OR (status = 'open') <> (ended_seq IS NULL)",
    "orders o WHERE carried = 0 AND filled_cents <> (SELECT coalesce(sum(price_cents * qty), 0) FROM trades t "
    "WHERE t.day = o.day AND o.order_ref IN (buy_order, sell_order))",
    "pip_auctions p WHERE qty <> (SELECT coalesce(sum(qty), 0) FROM pip_allocations a "
    "WHERE a.day = p.day AND pip_order = p.order_ref)",
    "directed_orders WHERE outcome = 'held' OR (shelved_at IS NULL) <> (returned_at IS NULL)",
    "days WHERE (SELECT total(gdo_filled_qty) FROM directed_orders) <> "
    "(SELECT total(qty) FROM trades WHERE origin = 'gdo')",
    "days WHERE (SELECT count(*) FROM orders WHERE cancel_reason = 'session') <> "
    "(SELECT count(*) FROM session_cancellations WHERE outcome = 'cancelled')",
]


def test_every_event_has_a_handler():
    assert {*HANDLERS, *IGNORED} == set(EVENT_TYPES.values())


def dollars(cents):
    return None if cents is None else cents / 100


def held_by(state):
    """What the reducer holds, in the terms of `shown_by`."""
    held = {("order", ref): (order.leaves,) for ref, order in state.orders.items()}
    for symbol, series in state.series.items():
        sides, is_open = (series.bids, series.asks), series.option_class.phase == "open"
        held["nbbo", symbol] = tuple(dollars(national_best(side) if is_open else side.away) for side in sides)
        held["phase", series.option_class.underlying] = (series.option_class.phase,)
        for side in sides:
            for maker, quote in side.quotes.items():
                held[side.name, f"{maker} {symbol}"] = (dollars(quote.price), quote.leaves)
    return {key: values for key, values in held.items() if any(values)}


def shown_by(connection):
    """Each change that the tables show, by day and seq."""
    changes, maker = {}, "participant || ' ' || series"
    for kind, name, values, table in (
        ("order", "order_ref", "leaves", "order_events"),
        ("nbbo", "series", "nbb, nbo", "nbbo"),
        ("phase", "underlying", "phase", "(SELECT *, 0 AS event_no FROM phases)"),
        ("buy", maker, "iif(bid_shelved, NULL, bid), iif(bid_shelved, 0, bid_qty)", "quotes"),
        ("sell", maker, "iif(ask_shelved, NULL, ask), iif(ask_shelved, 0, ask_qty)", "quotes"),
    ):
        sql = f"SELECT day, seq, {name}, {values} FROM {table} ORDER BY seq, event_no"
        for day, seq, key, *rest in connection.exec_driver_sql(sql):
            changes.setdefault((day, seq), {})[kind, key] = tuple(rest)
    return changes


@pytest.mark.parametrize("seed", range(10))
def test_the_tables_follow_the_reducer(tmp_path, seed):
    commands = dense_days(seed, days=2)
    with open_store(recorded(tmp_path / "s.db", commands), "write") as store:
        catch_up(store)
        with store.reading() as connection:
            changes = shown_by(connection)
            for rest in NONE_MAY_BE_FOUND:
                assert connection.exec_driver_sql(f"SELECT * FROM {rest}").all() == [], rest
    state, shown = State(), {}
    for command in commands:
        step(state, command)
        shown = (shown if state.seq > 1 else {}) | changes.get((str(state.date), state.seq), {})
        shown = {key: values for key, values in shown.items() if any(values)}
        assert shown == held_by(state), (state.date, state.seq)
