"""The tables come from events alone. After every command of hostile days they must say what the reducer holds."""

import pytest

from events.record.store import open_store
from events.vocabulary.events import Trade
from exchange.core.nbbo import national_best
from exchange.core.reducer import step
from exchange.core.state import State
from projections.sql.folding import HANDLERS
from projections.sql.folds.trades import ORIGINS
from projections.sql.projector import catch_up
from tests.compliance.support import refused
from tests.support.dense import dense_days
from tests.support.dense_mechanisms import mechanism_days
from tests.support.stores import recorded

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
    "orders o WHERE carried = 0 AND filled_cents + corrected_cents <> (SELECT total(final_price_cents * qty) "
    "FROM trades t WHERE t.day = o.day AND o.order_ref IN (buy_order, sell_order))",
    "block_auctions b WHERE filled_qty NOT IN (0, qty) OR filled_qty <> (SELECT total(qty) "
    "FROM block_allocations a WHERE a.day = b.day AND agency_order = b.order_ref)",
    "complex_orders WHERE qty <> filled_qty + cancelled_qty + leaves OR (status = 'open') <> (leaves > 0)",
    # Each leg of a complex trade fills in ratio, and the legs add up to its net price.
    "complex_trades c JOIN complex_legs l USING (day, strategy) WHERE c.qty * abs(ratio) <> "
    "(SELECT total(qty) FROM trades t WHERE (t.day, t.complex_id, t.series) = (c.day, c.complex_id, l.series))",
    "complex_trades c WHERE price_cents * qty <> (SELECT total(t.price_cents * t.qty * ratio / abs(ratio)) "
    "FROM trades t JOIN complex_legs l USING (day, series) "
    "WHERE (t.day, t.complex_id, l.strategy) = (c.day, c.complex_id, c.strategy))",
    "days WHERE (SELECT count(*) FROM order_events WHERE event = 'order_cancelled' AND detail = 'session') <> "
    "(SELECT count(*) FROM session_cancellations WHERE outcome = 'cancelled')",
]


@pytest.mark.plain_source
@pytest.mark.parametrize(("table", "unknown"), [(HANDLERS, Trade), (ORIGINS, "book")])
def test_what_the_folds_do_not_know_stops_them(small_day, monkeypatch, table, unknown):
    store = small_day("new_order 1 bd1 s sell 5 2.10\nnew_order 2 ofp b buy 3 2.10")
    monkeypatch.delitem(table, unknown)
    assert "seq 19" in refused("query", "SELECT 1", "--store", store)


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
        ("buy", maker, "CASE WHEN NOT bid_shelved THEN bid END, bid_qty * (1 - bid_shelved)", "quotes"),
        ("sell", maker, "CASE WHEN NOT ask_shelved THEN ask END, ask_qty * (1 - ask_shelved)", "quotes"),
    ):
        sql = f"SELECT day, seq, {name}, {values} FROM {table} ORDER BY seq, event_no"
        for day, seq, key, *rest in connection.exec_driver_sql(sql):
            changes.setdefault((day, seq), {})[kind, key] = tuple(rest)
    return changes


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("make", [dense_days, mechanism_days])
def test_the_tables_follow_the_reducer(tmp_path, make, seed):
    commands = make(seed, days=2)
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
