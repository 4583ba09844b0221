"""The damage suite. Each kind of damage meets everything that shows a verdict, and nothing may call verified
what `verify` fails.

To add a kind of damage, add a function under `@damage`. To add a tool, add it to SHOWS_A_VERDICT or to READS.
"""

import html
import io
import json
import re
import shlex
import shutil
import warnings
from hashlib import sha256
from typing import NamedTuple
from zipfile import ZipFile

import openpyxl
import pytest
from msgspec.structs import replace

from events.errors import BoxreplayError
from events.record.archived import table_file
from events.record.store import open_store
from exchange.api import state_at
from exchange.core.snapshot import encode_state
from projections import api, archiving
from tests.record.support import connected, succeed
from tests.suites.history import MONDAY, TUESDAY, WEDNESDAY, archived, awaited, exported, sealed, with_format
from tests.support.cli import boxreplay
from tests.support.stores import edit
from tests.viewer.support import WEEK, WEEK_COMMANDS, viewing


class Damaged(NamedTuple):
    """`faults` is what `verify --projections --public-key` must find. `plain` names a day if even a tool that
    replays nothing must speak of it."""

    place: str
    faults: dict
    plain: str | None = None
    key: str | None = "key.pub"
    open_days: tuple = ()


DAMAGES = {}


def damage(make):
    DAMAGES[make.__name__] = make
    return make


def _store(history, folder):
    return str(shutil.copy(history / "week.db", folder))


def _bundles(history, folder):
    return shutil.copytree(history / "bundles", folder / "bundles")


@damage
def none(history, folder):
    return Damaged(_store(history, folder), {})


@damage
def an_edited_row(history, folder):
    changed = "replace(events, '\"qty\":1,', '\"qty\":2,')"
    edit(store := _store(history, folder), f"UPDATE records SET events = {changed} WHERE day = '{TUESDAY}'")
    return Damaged(store, {TUESDAY: "altered"})


@damage
def a_cut_tail(history, folder):
    last = f"day = '{WEDNESDAY}' AND seq = 11"
    edit(
        store := _store(history, folder),
        f"DELETE FROM records WHERE day = '{WEDNESDAY}' AND seq > 11",
        f"UPDATE heads SET seq = 11, hash = (SELECT hash FROM records WHERE {last}) WHERE day = '{WEDNESDAY}'",
    )
    return Damaged(store, {WEDNESDAY: "altered"}, WEDNESDAY)


@damage
def a_missing_day(history, folder):
    ((bundles := _bundles(history, folder)) / f"{TUESDAY}.zip").unlink()
    return Damaged(str(bundles), {WEDNESDAY: "incomplete"}, TUESDAY)


@damage
def a_replaced_day(history, folder):
    """The key's own holder has sealed another Tuesday."""
    other = [replace(each, qty=9) if getattr(each, "order_id", "") == "top" else each for each in WEEK_COMMANDS]
    forged = exported(sealed(folder / "other.db", history / "key", other), folder / "other")
    shutil.copy(forged / f"{TUESDAY}.zip", bundles := _bundles(history, folder))
    return Damaged(str(bundles), {WEDNESDAY: "altered"}, WEDNESDAY)


@damage
def a_wrong_key(history, folder):
    return Damaged(_store(history, folder), dict.fromkeys(WEEK, "untrusted"), key="other.pub")


@damage
def edited_tables(history, folder):
    store = _store(history, folder)
    assert boxreplay("project", "--store", store).returncode == 0
    edit(store, f"UPDATE trades SET qty = qty + 1 WHERE day = '{WEDNESDAY}'")
    return Damaged(store, {WEDNESDAY: "altered"})


@damage
def a_forged_checkpoint(history, folder):
    with open_store(store := _store(history, folder)) as opened:
        forged = encode_state(state_at(opened, TUESDAY, 10)).replace(b'"trades":', b'"trades":1')
    with connected(store) as sql:
        row = TUESDAY, sha256(forged).hexdigest(), forged.decode()
        sql("INSERT INTO checkpoints (day, seq, state_hash, state, new_ids) VALUES (?, 10, ?, ?, '[]')", *row)
    return Damaged(store, {TUESDAY: "altered"})


@damage
def an_unreadable_bundle(history, folder):
    bundle = (bundles := _bundles(history, folder)) / f"{TUESDAY}.zip"
    bundle.write_bytes(bundle.read_bytes()[:200])
    return Damaged(str(bundles), {TUESDAY: "unreadable"}, TUESDAY)


@damage
def a_changed_archive(history, folder):
    """Monday's files are sound, Tuesday's bundle is another's, and so are Wednesday's trades."""
    store = archived(_store(history, folder), archive := folder / "archive", history / "key", WEEK)
    shutil.copy(archive / f"{MONDAY}.zip", archive / f"{TUESDAY}.zip")
    shutil.copy(*(table_file(archive / "tables", "trades", day) for day in (MONDAY, WEDNESDAY)))
    return Damaged(store, dict.fromkeys(WEEK[1:], "unreadable"), TUESDAY)


@damage
def an_open_day(history, folder):
    store = sealed(folder / "open.db", history / "key", WEEK_COMMANDS[:-1], WEEK[:2])
    return Damaged(str(store), {}, WEDNESDAY, None, (WEDNESDAY,))


@pytest.fixture(scope="module", params=DAMAGES)
def damaged(request, history, tmp_path_factory):
    found = DAMAGES[request.param](history, tmp_path_factory.mktemp(request.param))
    return found._replace(key=found.key and str(history / found.key))


@pytest.fixture(autouse=True)
def _a_folder_to_work_in(history, tmp_path, monkeypatch):
    shutil.copy(history / "blotter.csv", tmp_path)
    monkeypatch.chdir(tmp_path)


def _run(damaged, line):
    """KEY in the line stands for the option that demands the key, and PLACE for the store."""
    key = f"--public-key {shlex.quote(damaged.key)}" if damaged.key else ""
    words = shlex.split(line.replace("KEY", key).replace("PLACE", shlex.quote(damaged.place)))
    return boxreplay(*words, "--store", damaged.place)


def _verify(damaged, options):
    return {day["date"]: day for day in json.loads(_run(damaged, f"verify --json {options}").stdout)["days"]}


def test_verify_finds_the_damage(damaged):
    days = _verify(damaged, "KEY --projections")
    assert {date: day["fault"]["kind"] for date, day in days.items() if not day["ok"]} == damaged.faults
    assert [date for date, day in days.items() if day["ok"] and not day["closed"]] == list(damaged.open_days)


# Each of these gives the words that a tool shows for each day. A tool that refuses to answer shows none.


def _in_text(text):
    return dict.fromkeys(WEEK, " ".join(html.unescape(re.sub(r"<[^>]*>", " ", text)).split()))


def _in_workbook(contents):
    rows = openpyxl.load_workbook(io.BytesIO(contents))["About"].values
    return {f"{row[0]:%Y-%m-%d}": row[7] for row in rows if hasattr(row[0], "year")}


def _written(line, read):
    def show(damaged):
        done = _run(damaged, line)
        try:
            with open(line.split()[-1], "rb") as file:
                return read(file.read())
        except FileNotFoundError:
            assert done.returncode and any(date in done.stderr for date in damaged.faults), done.stderr
            return {}

    return show


def _case_file(contents):
    with ZipFile(io.BytesIO(contents)) as archive:
        (workbook,) = (name for name in archive.namelist() if name.endswith(".xlsx"))
        days, page = _in_workbook(archive.read(workbook)), _in_text(archive.read("index.html").decode())
    # Of several days, the page gives the whole verdict on those that failed, and one word on the rest.
    assert all(("verified" if verdict[:2] == "OK" else verdict) in page[date] for date, verdict in days.items())
    assert ("FAILED" in page[MONDAY]) == ("FAILED" in str(days))
    return days


def _viewed(route, read):
    def show(damaged):
        with viewing(damaged.place, public_keys=damaged.key and [damaged.key]) as client:
            awaited(client, "/verdict")
            responses = [awaited(client, route.format(day=date)) for date in WEEK[: 3 if "{day}" in route else 1]]
            return {date: said for each in responses if each.is_success for date, said in read(each).items()}

    return show


def _listed(response):
    return {day["date"]: day["verdict"] for day in response.json()["days"]}


def _single(day):
    return {day["date"]: day["verdict"]}


class Shower(NamedTuple):
    """`options` make `verify` ask the same as this tool does."""

    name: str
    show: object
    options: str = ""


SHOWS_A_VERDICT = [
    Shower("verify", lambda damaged: _in_text(_run(damaged, "verify KEY").stdout), "KEY"),
    Shower(
        "verify --report",
        _written("verify KEY --projections --report c.html", lambda page: _in_text(page.decode())),
        "KEY --projections",
    ),
    Shower("report", _written("report day-summary -o a.xlsx", _in_workbook), "--projections"),
    Shower("query", _written("query 'SELECT * FROM trades' -o a.xlsx", _in_workbook), "--projections"),
    Shower("audit", _written("audit --all -o a.xlsx", _in_workbook)),
    Shower("surveil", _written("surveil --all -o a.xlsx", _in_workbook)),
    Shower("surveil --referrals", _written("surveil --referrals -o a.xlsx", _in_workbook)),
    Shower("review summary", _written("review summary -o a.xlsx", _in_workbook)),
    Shower("casefile", _written("casefile KEY --participant BD2 -o case.zip", _case_file), "KEY"),
    Shower("/verdict", _viewed("/verdict", _listed), "KEY"),
    Shower("/days", _viewed("/days", _listed), "KEY"),
    Shower("/days/{day}", _viewed("/days/{day}", lambda response: _single(response.json())), "KEY"),
    Shower(
        "/days/{day}/verification",
        _viewed("/days/{day}/verification", lambda response: _single(response.json()["result"])),
        "KEY",
    ),
    *(
        Shower(route, _viewed(with_format(route, "xlsx"), lambda response: _in_workbook(response.content)), asks)
        for route, asks in (
            ("/days?sort=date", "KEY"),
            ("/alerts", "KEY"),
            ("/referrals", "KEY"),
            ("/days/{day}/series", "KEY"),
            ("/reports/day-summary", "KEY --projections"),
        )
    ),
]


@pytest.mark.parametrize("shower", SHOWS_A_VERDICT, ids=lambda each: each.name)
def test_every_verdict_is_that_of_verify_in_the_same_words(damaged, shower):
    shown, truth = shower.show(damaged), _verify(damaged, shower.options)
    assert shown or damaged.faults
    for date in shown.keys() & truth.keys():
        assert truth[date]["verdict"] in shown[date], date
    for date in shown.keys() - truth.keys():
        assert shown[date].startswith("FAILED") or len(set(shown.values())) == 1


WRITES = [f"export --from {MONDAY} -o out", f"seal --from {MONDAY} --key KEY", "import {source} KEY"]
WRITES += [f"archive archive --to {WEDNESDAY} KEY"]


@pytest.mark.parametrize("line", WRITES[:2])
def test_no_failed_day_is_exported_or_sealed(damaged, history, line):
    done = _run(damaged, line.replace("KEY", str(history / "key")) + " --json")
    made = {day["date"] for day in json.loads(done.stdout or '{"days": []}')["days"]}
    failed = {
        date for date, day in _verify(damaged, "").items() if day["fault"] and day["fault"]["kind"] != "incomplete"
    }
    assert not made & failed
    assert made or damaged.place.endswith("bundles")


def test_no_failed_day_is_imported(damaged):
    if not damaged.place.endswith("bundles"):
        _run(damaged, f"export --from {MONDAY} -o out")
    source = damaged.place if damaged.place.endswith("bundles") else "out"
    imported = _run(damaged._replace(place="new.db"), WRITES[2].format(source=shlex.quote(source)))
    held = boxreplay("days", "--json", "--store", "new.db").stdout
    dates = {day["date"] for day in json.loads(held)["days"]} if held else set()
    assert not dates & {date for date, day in _verify(damaged, "KEY").items() if not day["ok"]} - {
        date for date, kind in damaged.faults.items() if kind == "incomplete"
    }
    assert damaged.faults or (imported.returncode, dates) == (0, set(WEEK))


def test_no_failed_day_is_archived(damaged, monkeypatch):
    monkeypatch.setattr(archiving, "KEPT_DAYS", 0)
    copy = (
        damaged if damaged.place.endswith("bundles") else damaged._replace(place=shutil.copy(damaged.place, "."))
    )
    done = _run(copy, f"{WRITES[3]} --json")
    moved = [day["date"] for day in json.loads(done.stdout or '{"days": []}')["days"]]
    assert all(_verify(damaged, "KEY")[date]["ok"] for date in moved)
    assert damaged.faults or damaged.open_days or (done.returncode, moved) == (0, list(WEEK))


@pytest.fixture(scope="module")
def extracts(history, tmp_path_factory):
    folder = tmp_path_factory.mktemp("extracts")
    for date in WEEK:
        options = "--participant", "BD2", "--key", history / "key", "-o", folder / f"{date}.zip"
        succeed("export", date, *options, "--store", history / "week.db")
    return folder


def test_a_failed_day_neither_gives_an_extract_nor_vouches_for_one(damaged, history, extracts):
    against = _verify(damaged, f"{shlex.quote(str(extracts))} --against PLACE")
    for date in damaged.faults or [MONDAY]:
        is_sound = _run(damaged, f"verify {date}").returncode == 0
        made = _run(damaged, f"export {date} --participant BD2 --key {shlex.quote(str(history / 'key'))}")
        assert (made.returncode == 0, against[date]["ok"]) == (is_sound, is_sound), date


# These replay nothing. They must say so, and name the damage that needs no replay to be seen.
READS = [
    "days",
    "project",
    "report blotter",
    "query 'SELECT count(*) FROM trades'",
    "surveil --all",
    "surveil --referrals",
    "review summary",
    f"review sign-off {WEDNESDAY}",
    "audit --all",
    f"explain {WEDNESDAY} BD2:real",
    f"state {WEDNESDAY}",
    f"log {WEDNESDAY}",
    f"debug {WEDNESDAY}",
    f"diff {WEDNESDAY} --without 12",
    f"shrink {WEDNESDAY} --event order_accepted -o small.jsonl",
    "reconcile blotter.csv --participant BD2",
    # The days have that firm, so it stops once it has read them.
    "serve --scenario PLACE --client BD2",
]


@pytest.mark.parametrize("line", READS)
def test_a_command_that_replays_nothing_claims_nothing_and_names_what_is_plain(damaged, line):
    done = _run(damaged, line)
    said = done.stdout + done.stderr
    assert not re.search(r"(?<![Nn]ot )\bverified\b", said)
    is_about_one_day = WEDNESDAY in line
    if damaged.plain and (damaged.plain == WEDNESDAY or not is_about_one_day):
        warned = [each for each in said.splitlines() if re.match(r"\s*(warning|error)", each, re.IGNORECASE)]
        assert any(damaged.plain in each for each in warned) or "cannot be changed" in said, said


@pytest.mark.parametrize("ask", [api.audit, api.surveil, lambda store: api.report(store, "blotter")])
def test_the_api_warns_of_what_is_plain(damaged, ask):
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        try:
            ask(damaged.place)
        except BoxreplayError as error:
            warnings.warn(str(error), stacklevel=1)
    said = " ".join(str(each.message) for each in heard)
    assert damaged.plain in said if damaged.plain else damaged.faults or not said


@pytest.mark.parametrize("route", ["/days", "/alerts", "/referrals", "/reports/blotter"])
def test_a_page_and_its_csv_name_what_is_plain(damaged, route):
    with viewing(damaged.place) as client:
        page, download = awaited(client, route).json(), awaited(client, with_format(route, "csv"))
    assert damaged.plain is None or any(damaged.plain in each for each in page["warnings"])
    assert not download.headers["Boxreplay-Verdict"].startswith("OK")
