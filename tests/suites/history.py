"""The three sealed days that both suites ask about, and the ways to ask."""

import csv
import io
import time
from unittest.mock import patch

from events.record.bundles.seals import generate_keys
from events.record.store import open_store
from exchange.evidence.sealing import export_day, seal_day
from projections import archiving
from tests.record.support import succeed
from tests.support.stores import recorded
from tests.viewer.support import PATIENCE_S, WEEK, WEEK_COMMANDS

MONDAY, TUESDAY, WEDNESDAY = WEEK
# Its one row is not in the record, so every day that it names gives a break.
BLOTTER = "date,order id,side,qty,price\n" + "".join(f"{date},unheard,buy,1,2.00\n" for date in WEEK)


def sealed(location, key, commands=WEEK_COMMANDS, dates=WEEK):
    with open_store(recorded(location, commands), "write") as store:
        for date in dates:
            seal_day(store, date, key)
    return location


def exported(location, folder):
    folder.mkdir()
    with open_store(location) as store:
        for date in store.days():
            export_day(store, date, folder / f"{date}.zip")
    return folder


def archived(location, folder, key, dates=WEEK[:2]):
    """By default Wednesday stays, so that questions cross the boundary."""
    with patch.object(archiving, "KEPT_DAYS", 0):
        succeed("archive", folder, "--to", dates[-1], "--public-key", f"{key}.pub", "--store", location)
    return str(location)


def make_history(folder):
    for name in ("key", "other"):
        generate_keys(folder / name)
    exported(sealed(folder / "week.db", folder / "key"), folder / "bundles")
    (folder / "blotter.csv").write_text(BLOTTER)
    return folder


def csv_rows(text):
    return list(csv.reader(io.StringIO(text)))


def awaited(client, route):
    """The viewer's response, once the work behind it is done."""
    deadline = time.monotonic() + PATIENCE_S
    while True:
        response = client.get(f"/api{route}")
        said = response.json() if response.headers["content-type"] == "application/json" else {}
        is_busy = said.get("status") in ("checking", "working") or said.get("read_to", 1) == 0
        if not is_busy or said.get("error"):
            return response
        assert time.monotonic() < deadline, route
        time.sleep(0.02)


def with_format(route, form):
    return f"{route}{'&' if '?' in route else '?'}format={form}"
