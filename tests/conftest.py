from itertools import count

import pytest

from tests.support.postgres import running_server

_caches = count()


@pytest.fixture(autouse=True)
def _nothing_of_the_users(monkeypatch, tmp_path_factory):
    """A test must never reach the store or the cache of whoever runs it."""
    monkeypatch.delenv("BOXREPLAY_STORE", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp() / f"cache-{next(_caches)}"))


@pytest.fixture(scope="session")
def postgres():
    """This process's PostgreSQL server, started on first use."""
    with running_server() as server:
        yield server


@pytest.fixture
def postgres_url(postgres):
    """A fresh, empty database."""
    with postgres.database() as url:
        yield url


@pytest.fixture(params=["sqlite", "postgresql"])
def location(request, tmp_path):
    """Where a store can be made: an SQLite path, then a PostgreSQL URL."""
    return str(tmp_path / "store.db") if request.param == "sqlite" else request.getfixturevalue("postgres_url")
