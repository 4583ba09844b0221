import pytest

from tests.support.days import day
from tests.support.stores import recorded


@pytest.fixture
def small_day(tmp_path):
    """Records `tests.support.days.day(script)` into an SQLite store."""
    return lambda script, **options: recorded(tmp_path / "small.db", day(script, **options))
