from importlib.util import find_spec
from types import SimpleNamespace

import pytest

from events.record.store import open_store
from exchange.fix.dictionary import SHIPPED
from tests.live.running import Server
from tests.reconciling.sessions import traded
from tests.support.fix_client import start_initiator


@pytest.fixture(scope="session")
def busy(tmp_path_factory):
    """A real server's store, and the logs that QuickFIX kept of its three sessions."""
    if find_spec("quickfix") is None:
        pytest.skip("QuickFIX is not installed: pip install quickfix-ssl")
    folder = tmp_path_factory.mktemp("busy")
    # The script ends each auction itself, so no timer decides anything.
    rules = {"pip_ms": 600_000, "directed_response_ms": 600_000}
    with Server(folder / "live.db", folder, rules=rules) as server:
        initiator = start_initiator("tests.reconciling.busy_initiator:trade", server, SHIPPED, folder)
        output, _ = initiator.communicate()
        assert initiator.returncode == 0, output
        server.stop()
    logs = {name: next(folder.glob(f"log/*-{name}-*.messages.current.log")) for name in ("OFP1", "OFP2", "MM1")}
    with open_store(folder / "live.db") as store:
        yield SimpleNamespace(path=folder / "live.db", store=store, day=store.find_day(None), logs=logs)


@pytest.fixture(scope="session")
def dense(tmp_path_factory):
    """A day with every mechanism, in dialect 2."""
    path, logs = traded(tmp_path_factory.mktemp("dense"), 4)
    with open_store(path) as store:
        yield SimpleNamespace(path=path, store=store, day=store.find_day(None), logs=logs)
