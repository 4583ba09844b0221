import json

import pytest

from tests.support.cli import boxreplay

DAYS = ["2013-05-06", "2013-05-07", "2013-05-08"]


@pytest.fixture(scope="session")
def planted(tmp_path_factory):
    """A folder with three small planted days: `days.db`, `days.labels.json` and `bundles/`. Leave it as it is."""
    folder = tmp_path_factory.mktemp("planted")
    (folder / "bundles").mkdir()
    steps = [
        ("simulate", "--all-mechanisms", "--plant", "--commands", 1500, "--days", 3, "-o", folder / "days.jsonl"),
        ("record", folder / "days.jsonl", "--store", folder / "days.db"),
        *(("export", day, "--store", folder / "days.db", "-o", folder / f"bundles/{day}.zip") for day in DAYS),
    ]
    for step in steps:
        assert boxreplay(*step).returncode == 0
    return folder


@pytest.fixture(scope="session")
def all_alerts(planted):
    return json.loads(boxreplay("surveil", "--json", "--store", planted / "days.db").stdout)
