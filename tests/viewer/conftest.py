import pytest

from tests.viewer.support import WEEK_COMMANDS, recorded, viewing


@pytest.fixture(scope="session")
def viewed_store(tmp_path_factory):
    return recorded(tmp_path_factory.mktemp("viewer") / "store.db")


@pytest.fixture(scope="session")
def client(viewed_store):
    with viewing(viewed_store) as client:
        yield client


@pytest.fixture(scope="session")
def week_store(tmp_path_factory):
    return recorded(tmp_path_factory.mktemp("viewer") / "week.db", WEEK_COMMANDS)


@pytest.fixture(scope="session")
def week(week_store):
    with viewing(week_store) as client:
        yield client
