import pytest

from events.record.store import open_store
from exchange.debugging.replayer import StoreReplayer
from projections.explain.story import explain_order
from tests.debugging.recorded import store_of
from tests.support.days import day


@pytest.fixture
def explain(tmp_path):
    """Takes a script or commands, and gives a function from an order to its story."""
    opened = []

    def of(given):
        store = open_store(store_of(tmp_path / "s.db", day(given) if isinstance(given, str) else given))
        opened.append(store)
        return lambda order, **more: explain_order(store, store.days()[-1], order, StoreReplayer(store), **more)

    yield of
    for store in opened:
        store.close()
