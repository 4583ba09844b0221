"""A run of days is audited as a run: a hole in it is named, and each day is judged by its own revision."""

import json
import shutil

import pytest

from events.record.days import select_days
from projections import questions
from tests.audit.running import only_fixed, printed, tamper, write_commands, write_events
from tests.support.cli import boxreplay
from tests.support.days import day

DATES = ["2013-04-15", "2013-04-16", "2013-04-17"]
RUN = day("close_market 1\n" + "".join(f"start_day 0 {date}\nclose_market 1\n" for date in DATES[1:]))


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    store = ["--store", folder / "store.db"]
    (folder / "bundles").mkdir()
    boxreplay("record", write_commands(folder / "run.jsonl", RUN), *store)
    boxreplay("keygen", folder / "key")
    for date in DATES:
        boxreplay("seal", date, "--key", folder / "key", *store)
        assert boxreplay("export", date, "-o", folder / "bundles" / f"{date}.zip", *store).returncode == 0
    shutil.copytree(folder / "bundles", folder / "holed")
    (folder / "holed" / f"{DATES[1]}.zip").unlink()
    assert boxreplay("import", folder / "holed", "--store", folder / "holed.db").returncode == 0
    return folder


@pytest.mark.parametrize(
    "words",
    [
        ["--all", "--store", "holed.db"],
        [DATES[0], DATES[2], "--store", "holed.db"],
        ["holed"],
        ["--store", "holed"],
        [f"bundles/{DATES[2]}.zip", f"bundles/{DATES[0]}.zip"],
    ],
    ids=" ".join,
)
def test_a_missing_day_is_a_finding(made, words, monkeypatch):
    monkeypatch.chdir(made)
    done = boxreplay("audit", *words, "--json")
    (finding,) = json.loads(done.stdout)["findings"]
    assert (done.returncode, finding["date"], finding["check"]) == (1, DATES[2], "carry_over")
    assert finding["text"].startswith(f"{DATES[1]} is missing")


@pytest.mark.parametrize("store", ["store.db", "bundles"])
def test_a_day_that_was_only_not_asked_for_is_not_missing(made, store):
    done = boxreplay("audit", DATES[2], DATES[0], DATES[0], "--store", made / store, "--json")
    assert (done.returncode, [each["date"] for each in json.loads(done.stdout)["days"]]) == (0, DATES[::2])
    assert f"since {DATES[1]} was not audited" in done.stderr


def audit_store(location):
    with select_days(location) as days:
        return questions.audit(days).results


def test_a_date_that_the_folder_lacks(made):
    done = boxreplay("audit", DATES[1], "--store", made / "holed")
    assert done.returncode == 2
    assert f"does not hold {DATES[1]}" in done.stderr


@pytest.mark.parametrize(
    ("sql", "said"),
    [
        (f"UPDATE days SET previous_hash = 'ab' WHERE day = '{DATES[2]}'", "not chained to the end of 2013-04-16"),
        (f"UPDATE days SET engine_revision = 99 WHERE day = '{DATES[2]}'", "revision 99"),
        (f"DELETE FROM days WHERE day = '{DATES[2]}'", "it has no header"),
    ],
)
def test_a_last_day_with_a_false_header_does_not_pass(made, sql, said, tmp_path):
    tamper(store := shutil.copy(made / "store.db", tmp_path), sql)
    *earlier, last = audit_store(store)
    assert not any(each.findings or each.error for each in earlier)
    assert said in (last.error or last.findings[0].text)


# The two changes by which revision 2 answers old commands differently: A8, and L1 with no offer.
CHANGED = day("""
    list_series 1 XYZ130316C00050000
    underlying_quote 2 XYZ 52.50 0.00 47.50 52.50
    new_order 3 ofp m buy 1 market
""")


@pytest.mark.parametrize("revision", [1, 2])
def test_a_recorded_day_is_judged_by_the_revision_in_its_header(revision, tmp_path):
    store = tmp_path / "store.db"
    boxreplay("record", write_commands(tmp_path / "c.jsonl", CHANGED), "--revision", revision, "--store", store)
    (result,) = audit_store(str(store))
    assert (result.findings, "complex_orders" in result.examined) == ([], revision == 2)
    tamper(store, f"UPDATE days SET engine_revision = {3 - revision}")
    assert [each.rule for each in audit_store(str(store))[0].findings] == ["A8", "L2"]


@pytest.mark.parametrize(("made_under", "flags", "code"), [(1, [], 1), (1, ["--revision", 1], 0), (2, [], 0)])
def test_files_are_judged_by_the_revision_named(made_under, flags, code, tmp_path):
    events = write_events(tmp_path / "e.jsonl", only_fixed(printed(CHANGED, made_under)))
    assert boxreplay("audit", write_commands(tmp_path / "c.jsonl", CHANGED), events, *flags).returncode == code


def test_a_later_command_in_files_of_revision_1_is_an_input_error(tmp_path):
    commands = day("cancel_all 1 ofp")
    done = boxreplay("audit", write_commands(tmp_path / "c.jsonl", commands), "-", "--revision", 1)
    assert done.returncode == 2
    assert f"line {len(commands)}, field type: cancel_all needs engine revision 2" in done.stderr
