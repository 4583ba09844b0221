import pytest

from tests.suites.history import make_history


@pytest.fixture(scope="session")
def history(tmp_path_factory):
    """A folder that is only ever read: `key`, `other`, `week.db`, `bundles` and `blotter.csv`."""
    return make_history(tmp_path_factory.mktemp("history"))
