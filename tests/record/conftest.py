import shutil

import pytest

from events.record.bundles.seals import generate_keys
from events.record.store import open_store
from exchange.evidence.sealing import export_day, seal_day
from exchange.simulation.day import simulate
from tests.record.support import DAYS, recorded


@pytest.fixture(autouse=True)
def _own_cache(tmp_path_factory, monkeypatch):
    """Where `verify` notes forged checkpoints."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))


@pytest.fixture(scope="session")
def originals(tmp_path_factory):
    """Made once, and only ever read: two key pairs, the history unsealed and sealed, and its sealed bundles."""
    folder = tmp_path_factory.mktemp("originals")
    generate_keys(folder / "key")
    generate_keys(folder / "other")
    shutil.copy(recorded(folder / "unsealed.db"), folder / "sealed.db")
    (folder / "bundles").mkdir()
    with open_store(folder / "sealed.db", "write") as store:
        for day in DAYS:
            seal_day(store, day, folder / "key")
            export_day(store, day, folder / "bundles" / f"{day}.zip")
    return folder


@pytest.fixture
def key(originals):
    return originals / "key"


@pytest.fixture
def public_key(originals):
    return originals / "key.pub"


@pytest.fixture
def bundles(originals):
    return [originals / "bundles" / f"{day}.zip" for day in DAYS]


@pytest.fixture
def unsealed(originals, location):
    """The history, on each database."""
    return recorded(location) if "://" in location else shutil.copy(originals / "unsealed.db", location)


@pytest.fixture
def sealed(unsealed, key):
    with open_store(unsealed, "write") as store:
        for day in DAYS:
            seal_day(store, day, key)
    return unsealed


@pytest.fixture
def sealed_file(originals, tmp_path):
    """On SQLite alone."""
    return shutil.copy(originals / "sealed.db", tmp_path / "sealed.db")


@pytest.fixture(scope="session")
def long_day():
    """Long enough for checkpoints at 5,000 and 10,000."""
    return list(simulate(3, 10_200, series=2))


@pytest.fixture(scope="session")
def long_original(tmp_path_factory, long_day):
    return recorded(tmp_path_factory.mktemp("long") / "long.db", long_day)
