"""The agreement suite. A question has one answer, whichever front is asked and wherever the record is kept.

To add a question, add a line to TABLES or DOCUMENTS. To add a place for the record, add it to `places`.
"""

import json
import re
import shlex
import shutil
import warnings
from contextlib import ExitStack
from datetime import time
from pathlib import Path
from typing import NamedTuple

import msgspec
import pytest

import exchange.api as engine
from events.record.verdict import UNPROVED_TABLES, UNVERIFIED
from projections import api
from projections.reports.catalogue import REPORTS
from tests.record.support import succeed
from tests.suites.history import MONDAY, TUESDAY, WEDNESDAY, archived, awaited, csv_rows, sealed, with_format
from tests.support.cli import boxreplay
from tests.support.days import CALL
from tests.viewer.support import viewing


class Question(NamedTuple):
    """What each front is asked. A front that has no such question has None."""

    command: str | None
    call: object = None
    route: str | None = None
    # Of an answer, the part that the fronts share.
    part: object = lambda answer: answer


def _undated(rows):
    """The viewer's list of one day's findings has its columns in another order, and no date."""
    return [{name: cell for name, cell in zip(rows[0], row, strict=True) if name != "date"} for row in rows]


SQL = "SELECT day, count(*) AS trades FROM trades GROUP BY day ORDER BY day"
TABLES = [
    *(
        Question(f"report {name}", lambda store, name=name: api.report(store, name), f"/reports/{name}")
        for name in REPORTS
        if name != "order-trail"
    ),
    Question(
        f"report order-trail {WEDNESDAY} --order BD2:bait",
        lambda store: api.report(store, "order-trail", WEDNESDAY, order="BD2:bait"),
        f"/days/{WEDNESDAY}/reports/order-trail?order=BD2:bait",
    ),
    Question(
        f"report blotter --from {TUESDAY} --to 2013-05-20 --participant BD2",
        lambda store: api.report(store, "blotter", from_=TUESDAY, to="2013-05-20", participant="BD2"),
        f"/reports/blotter?from={TUESDAY}&to=2013-05-20&participant=BD2",
    ),
    Question(f"query '{SQL}'", lambda store: api.query(store, SQL)),
    Question("surveil", api.surveil, "/alerts"),
    Question(f"surveil {WEDNESDAY}", lambda store: api.surveil(store, WEDNESDAY), f"/days/{WEDNESDAY}/alerts"),
    Question(
        f"surveil --to {TUESDAY} --participant BD3",
        lambda store: api.surveil(store, to=TUESDAY, participant="BD3"),
        f"/alerts?to={TUESDAY}&participant=BD3",
    ),
    Question("surveil --summary", lambda store: api.surveil(store, summary=True)),
    Question("surveil --referrals", lambda store: api.surveil(store, referrals=True), "/referrals"),
    Question(f"audit --from {TUESDAY}", lambda store: api.audit(store, from_=TUESDAY)),
    Question(f"audit {MONDAY}", lambda store: api.audit(store, MONDAY), f"/days/{MONDAY}/audit", _undated),
    Question(
        "reconcile blotter.csv --participant BD2",
        lambda store: api.reconcile(store, "blotter.csv", participant="BD2"),
    ),
]


def _opened(ask):
    def call(location):
        with engine.open_store(location) as store:
            return ask(store)

    return call


def _hashes(answer):
    days = answer["days"]
    return sorted((day["date"], day["commands"], day["chain_hash"]) for day in days)


def _verdicts(answer):
    keys = ("date", "ok", "status", "verdict", "seal_in_words", "linked", "closed", "chain_hash", "state_hash")
    return [{key: day[key] for key in keys} for day in answer["days"]]


def _entries(answer):
    entries = answer["entries"] if isinstance(answer, dict) else answer
    return [(each["seq"], each["command"], each["events"]) for each in entries]


DOCUMENTS = [
    Question("days", None, "/days", _hashes),
    Question(
        f"explain {WEDNESDAY} BD2:bait",
        lambda store: api.explain(store, "BD2:bait", WEDNESDAY),
        f"/days/{WEDNESDAY}/order?order=BD2:bait",
    ),
    Question(
        f"state {MONDAY} --seq 26",
        _opened(lambda store: engine.describe_state(engine.state_at(store, MONDAY, 26))),
        f"/days/{MONDAY}/state?seq=26",
        lambda answer: {key: answer[key] for key in ("seq", "at", "series", "strategies", "participants")},
    ),
    Question(f"log {MONDAY} --participant BD2", None, f"/days/{MONDAY}/tape?participant=BD2", _entries),
    Question(f"debug {MONDAY}"),
    Question(f"diff {MONDAY} --without 26", part=lambda answer: {**answer, "a": None, "b": None}),
    Question(f"export {TUESDAY} -o day.zip"),
    Question("casefile --participant BD2 -o case.zip"),
    Question("review summary"),
    Question(None, None, "/decisions"),
    Question(None, None, "/participants"),
    Question(None, None, f"/days/{MONDAY}", lambda answer: (answer["counts"], answer["rules"])),
    *(
        Question(None, None, f"/days/{MONDAY}/{route}")
        for route in (
            "series",
            "pips",
            "blocks",
            "gdos",
            "complex-trades",
            "connections",
            "strategies?seq=23",
            "participants?list=connections",
            "moment?seq=26",
            f"chart?series={CALL}&mark=BD2:r3",
            "pip?order=none",
        )
    ),
    # These are last, since the viewer's other answers stop saying "not verified" once it has verified the days.
    Question("verify", _opened(engine.verify), "/verdict", _verdicts),
    Question(f"verify --from {TUESDAY}", None, f"/verdict?from={TUESDAY}", lambda answer: _verdicts(answer)[1:]),
]


@pytest.fixture(scope="module")
def places(history, postgres, tmp_path_factory):
    store = shutil.copy(history / "week.db", folder := tmp_path_factory.mktemp("archived"))
    with postgres.database() as url:
        yield {
            "sqlite": str(shutil.copy(history / "week.db", tmp_path_factory.mktemp("agreement"))),
            "postgresql": sealed(url, history / "key"),
            "bundles": str(history / "bundles"),
            "archive": archived(store, folder / "archive", history / "key"),
        }


@pytest.fixture(scope="module")
def _viewers(places):
    """For each place, a viewer that is never asked to verify, and one that is."""
    with ExitStack() as stack:
        yield {name: [stack.enter_context(viewing(place)) for _ in range(2)] for name, place in places.items()}


@pytest.fixture
def viewers(_viewers, history, tmp_path, monkeypatch, question):
    shutil.copy(history / "blotter.csv", tmp_path)
    monkeypatch.chdir(tmp_path)
    return {name: pair[(question.route or "").startswith("/verdict")] for name, pair in _viewers.items()}


def _by_command(question, place, *options):
    done = boxreplay(*shlex.split(question.command), "--store", place, *options, stdin="goto 26\nstate\n")
    assert done.returncode in (0, 1), done.stderr
    return done


def _cell(value):
    return "" if value is None else value.isoformat("microseconds") if isinstance(value, time) else str(value)


def _to_microseconds(rows):
    """Python's times have no nanoseconds."""
    return [[re.sub(r"^(\d\d:\d\d:\d\d\.\d{6})\d{3}$", r"\1", cell) for cell in row] for row in rows]


def _plain(notes, place):
    """Less the place's own name, and the dashes that only the command line puts before an option."""
    return [note.replace(place.rpartition("/")[2], "HERE").replace("--", "") for note in notes]


def _one(answers):
    (first, expected), *others = answers.items()
    for name, answer in others:
        assert answer == expected, f"{name} differs from {first}"
    return expected


def _name(question):
    return question.command or question.route


@pytest.mark.parametrize("question", TABLES, ids=_name)
def test_a_table_has_the_same_rows_and_notes_everywhere(question, places, viewers):
    rows, notes = {}, {}
    if question.command.startswith("query"):
        # A store leaves out its archived days, and says to ask their tables.
        tables = shutil.copytree(places["bundles"], Path("bundles").resolve()) / "tables"
        succeed("project", "--store", tables.parent, "--parquet", tables)
        places = places | {"archive": str(tables)}
    for name, place in places.items():
        done = _by_command(question, place, "--format", "csv")
        rows[name, "command"] = _to_microseconds(csv_rows(done.stdout))
        said = {"command": done.stderr.splitlines()}
        with warnings.catch_warnings(action="ignore"):
            table = question.call(place)
        rows[name, "api"] = [list(table.columns), *([_cell(value) for value in row] for row in table)]
        said["api"] = table.notes
        if question.route:
            said["viewer"] = awaited(viewers[name], question.route).json()["notes"]
            download = awaited(viewers[name], with_format(question.route, "csv"))
            rows[name, "viewer"] = _to_microseconds(csv_rows(download.text))
        told = _one({front: _plain(each, place) for front, each in said.items()})
        # A store's tables are taken on trust, and a bundle's are made afresh, so the one caveat may differ.
        caveats = _plain(map(str, (UNPROVED_TABLES, UNVERIFIED)), place)
        assert sum(each in caveats for each in told) == 1
        notes[name] = [re.sub(r"\S*HERE", "HERE", each) for each in told if each not in caveats]
    _one({front: question.part(each) for front, each in rows.items()})
    _one(notes)


def test_an_extract_is_the_same_from_every_place_and_answers_as_the_whole_day(places, history, tmp_path):
    def extract_of(day, place):
        path = tmp_path / f"{day}.zip"
        succeed("export", day, "--participant", "BD2", "--key", history / "key", "-o", path, "--store", place)
        return path.read_bytes()

    def answers(place):
        breaks = api.reconcile(place, history / "blotter.csv", participant="BD2")
        lines = succeed("log", MONDAY, "--type", "order_accepted", "--json", "--store", place).splitlines()
        events = [(each["seq"], event) for each in map(json.loads, lines) for event in each["events"]]
        return [*map(tuple, breaks)], [each for each in events if each[1].get("order", "").startswith("BD2:")]

    _one({name: extract_of(MONDAY, place) for name, place in places.items()})
    for day in (TUESDAY, WEDNESDAY):
        extract_of(day, places["archive"])
    assert all(_one({"store": answers(places["sqlite"]), "extracts": answers(tmp_path)}))


@pytest.mark.parametrize("question", DOCUMENTS, ids=_name)
def test_a_document_is_the_same_everywhere(question, places, viewers):
    answers = {}
    for name, place in places.items():
        if question.command:
            printed = _by_command(question, place, "--json").stdout
            is_lines = question.command.startswith(("log", "debug"))
            answers[name, "command"] = (
                [*map(json.loads, printed.splitlines())] if is_lines else json.loads(printed)
            )
        if question.call:
            answers[name, "api"] = json.loads(msgspec.json.encode(question.call(place)))
        if question.route:
            answers[name, "viewer"] = awaited(viewers[name], question.route).json()
    assert _one({front: question.part(answer) for front, answer in answers.items()})
