import shutil

import pytest

from events.record.bundles.seals import generate_keys
from tests.archive.support import DATES, HISTORY, archive
from tests.record.support import succeed
from tests.suites.history import sealed


@pytest.fixture(scope="session")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    generate_keys(folder / "key")
    generate_keys(folder / "other")
    return folder


@pytest.fixture(scope="session")
def whole(keys):
    """Eight sealed and projected days, of which none is archived. It is only ever read."""
    succeed("project", "--store", store := sealed(keys / "whole.db", keys / "key", HISTORY, DATES))
    return store


@pytest.fixture
def store(whole, tmp_path):
    return shutil.copy(whole, tmp_path / "store.db")


@pytest.fixture
def folder(tmp_path):
    """Its name has what a glob, Hive and SQL would each take for their own."""
    return tmp_path / "day=1 [it's] FROM orders at"


@pytest.fixture
def archived(store, folder, keys):
    assert archive(store, folder, keys, DATES[1]).returncode == 0
    return store
