import shutil

import pytest

from events.record.store import open_store
from tests.fix.bench import FURTHER, Bench


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    path = tmp_path_factory.mktemp("fix") / "empty.db"
    open_store(path, "create").close()
    return path


@pytest.fixture
def path(empty_store, tmp_path):
    return shutil.copy(empty_store, tmp_path / "live.db")


@pytest.fixture
def bench(path):
    with Bench(path) as made:
        yield made


@pytest.fixture
def further(path):
    with Bench(path, **FURTHER) as made:
        yield made
