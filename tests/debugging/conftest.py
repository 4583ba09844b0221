import pytest

from events.record.store import open_store
from projections.explain.story import explain_order
from projections.market.seeking import Markets
from tests.support.days import day
from tests.support.stores import recorded


@pytest.fixture
def explain(tmp_path):
    """Takes a script or commands, and gives a function from an order to its story."""
    opened = []

    def of(given):
        store = open_store(recorded(tmp_path / "s.db", day(given) if isinstance(given, str) else given))
        opened.append(store)
        return lambda order, **more: explain_order(Markets(store, store.days()[-1]), order, **more)

    yield of
    for store in opened:
        store.close()
