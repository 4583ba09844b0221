"""Moving days to an archive, bringing them back, and what the store answers meanwhile."""

import html
import json
import os
import shutil
from zipfile import ZipFile

import openpyxl
import pytest
from msgspec.structs import replace

from events.record.days import select_days
from events.record.following import Tail
from events.record.store import open_store
from events.record.writer import open_writer
from projections import api
from projections.sql import projector, tables
from tests.archive.support import DATES, HISTORY, ODD_ID, archive, files_in
from tests.record.support import connected, dump, refused, succeed
from tests.suites.history import csv_rows, sealed
from tests.support.cli import boxreplay
from tests.support.stores import edit

FIRST, SECOND, THIRD, FOURTH = DATES[:4]
QUESTIONS = [
    ("days", "--json"),
    ("report", "orders", "--format", "csv"),
    ("report", "blotter", THIRD, FOURTH, "--trader", "ann", "--format", "csv"),
    ("report", "order-trail", "--order", ODD_ID, "--trader", "ann", "--format", "csv"),
    ("explain", FOURTH, f"BD1:{ODD_ID}"),
    ("log", SECOND, "--since", "10:00:01", "--type", "trade"),
    ("state", SECOND, "--at", "10:00:01"),
    ("audit", "--all"),
]


def answers(store):
    return [succeed(*question, "--store", store) for question in QUESTIONS]


def days_in(store, table):
    with connected(store) as sql:
        return [day for (day,) in sql(f"SELECT DISTINCT day FROM {table} ORDER BY 1")]


def test_archived_days_answer_as_before_and_import_brings_them_back(location, folder, keys, whole):
    store = sealed(location, keys / "key", HISTORY, DATES) if "://" in location else shutil.copy(whole, location)
    before, rows = answers(store), dump(store)
    done = archive(store, folder, keys)
    assert done.returncode == 0 and "the last 5 days stay" in done.stderr
    assert days_in(store, "records") == days_in(store, "trades") == days_in(store, "projected_days") == DATES[3:]
    assert answers(store) == before
    # Ann's order of the first day sells one contract on each later day, and Bob's is not hers.
    header, *fills = csv_rows(before[2])
    assert [(row[0], row[header.index("trader")], row[header.index("side")]) for row in fills] == [
        (THIRD, "ann", "sell"),
        (FOURTH, "ann", "sell"),
    ]
    succeed("verify", "--all", "--projections", "--public-key", keys / "key.pub", "--store", store)
    with connected(store) as sql, pytest.raises(Exception, match="records is append-only"):
        sql("DELETE FROM records WHERE day <= ?", FOURTH)

    kept = files_in(folder)
    succeed("import", folder / f"{SECOND}.zip", "--store", store)
    assert answers(store)[:3] == before[:3]
    succeed("import", folder, "--store", store)
    assert dump(store) == rows and days_in(store, "archived_days") == []
    assert archive(store, folder, keys).returncode == 0
    assert files_in(folder) == kept


def test_a_note_alone_opens_no_trigger_for_a_day_without_a_seal(location, keys):
    with connected(sealed(location, keys / "key", HISTORY[:30], [])) as sql:
        sql("INSERT INTO archived_days VALUES (?, '', 0, '', '')", FIRST)
        with pytest.raises(Exception, match="records is append-only"):
            sql("DELETE FROM records")


def test_a_reader_goes_on_when_its_day_leaves_the_store(store, folder, keys, monkeypatch):
    monkeypatch.setattr("events.record.store.PAGE_ROWS", 4)
    with open_store(store) as opened:
        expected, rows, tail = list(opened.rows(FIRST)), opened.whole_rows(FIRST), Tail(opened, FIRST)
        begun, followed = [next(rows)], tail.read(limit=3).rows
        with select_days(opened) as days:
            assert archive(store, folder, keys, FIRST).returncode == 0
            assert begun + list(rows) == expected
            assert followed + tail.read().rows[:1] == expected[:4]
            assert [found.findings for found in api.questions.audit(days).results] == [[]] * len(DATES)


def test_beside_a_writer_a_large_days_tables_go_in_batches(store, folder, keys, monkeypatch):
    monkeypatch.setattr(projector, "_ROWS_BESIDE_A_WRITER", 3)
    with open_store(store, "write") as opened, open_writer(opened):
        assert archive(store, folder, keys, FIRST).returncode == 0
    assert [name for name in tables.metadata.tables if FIRST in days_in(store, name)] == []


def test_what_bundles_leave_out_is_kept(store, folder, keys):
    with connected(store) as sql:
        sql("INSERT INTO set_aside VALUES (1, ?, 7, '{}', 'it broke')", FIRST)
        sql(
            "INSERT INTO refused_messages VALUES (?, 1, 7, '10:00', 'c', 'BD1', 2, 'D', NULL, 'why', '35=D')",
            FIRST,
        )
    archive(store, folder, keys, SECOND)
    sql = "SELECT day, error FROM set_aside UNION ALL SELECT day, reason FROM refused_messages ORDER BY 2"
    for place in (folder / "tables", store):
        assert csv_rows(succeed("query", sql, "--store", place, "--format", "csv"))[1:] == [
            [FIRST, "it broke"],
            [FIRST, "why"],
        ]


def test_a_day_that_is_unsealed_untrusted_or_altered_stays_with_all_after_it(store, folder, keys):
    assert "--public-key" in refused("archive", folder, "--to", THIRD, "--store", store)
    done = archive(store, folder, keys, key="other.pub")
    assert (done.returncode, "sealed by another key" in done.stderr) == (1, True)
    edit(store, f"INSERT INTO records VALUES ('{FIRST}', 99, 0, '', '', '')")
    assert "FAILED" in archive(store, folder, keys).stderr
    edit(store, "DELETE FROM records WHERE seq = 99", f"DELETE FROM seals WHERE day = '{FIRST}'")
    assert f"{FIRST} was not archived: it is not sealed" in archive(store, folder, keys).stderr
    assert list(files_in(folder)) == [folder / ".lock"] and days_in(store, "records") == DATES


def test_another_exchanges_folder_and_other_bytes_are_refused(archived, folder, keys, whole, tmp_path):
    others = [replace(each, qty=8) if getattr(each, "order_id", "") == "low" else each for each in HISTORY]
    kept = files_in(folder)
    done = archive(sealed(tmp_path / "other.db", keys / "key", others, DATES[:1]), folder, keys)
    assert (done.returncode, "not this exchange's archive" in done.stderr) == (2, True)
    assert files_in(folder) == kept

    succeed("export", THIRD, "-o", bundle := folder / f"{THIRD}.zip", "--store", whole)
    with open(bundle, "ab") as file:
        file.write(b" ")
    assert f"will not overwrite {bundle}" in archive(archived, folder, keys).stderr
    bundle.unlink()
    (table := folder / "tables" / "trades" / f"day={THIRD}").mkdir()
    shutil.copy(folder / "tables" / "trades" / f"day={FIRST}" / "part-0.parquet", table)
    assert f"will not overwrite {table}" in archive(archived, folder, keys).stderr
    assert not bundle.exists() and THIRD in days_in(archived, "records")


def test_no_command_writes_over_an_archives_file_or_makes_an_archive_of_its_tables(archived, folder, keys):
    kept, table = files_in(folder), folder / "tables" / "trades" / f"day={FIRST}" / "part-0.parquet"
    for line in (("export", THIRD, "-o", folder / f"{FIRST}.zip"), ("report", "blotter", "-o", table)):
        assert "which is in an archive" in refused(*line, "--store", archived)
    assert "is a folder of tables" in archive(archived, folder / "tables", keys).stderr
    assert files_in(folder) == kept


def test_project_leaves_an_archives_tables_alone_for_another_record_of_the_date(archived, folder, keys, tmp_path):
    kept, other = files_in(folder), [each for each in HISTORY if getattr(each, "order_id", "") != "lift"]
    another = sealed(tmp_path / "another.db", keys / "other", other, DATES[:1])
    assert f"{FIRST}.zip, which is another record" in refused(
        "project", "--parquet", folder / "tables", "--store", another
    )
    assert files_in(folder) == kept
    succeed("project", "--rebuild", "--parquet", folder / "tables", "--store", folder)
    succeed("verify", "--all", "--projections", "--store", archived)


def test_a_moved_folder_is_named_anew_and_a_lost_table_is_made_again(archived, folder, tmp_path, whole):
    moved = shutil.copytree(folder, tmp_path / "moved", copy_function=shutil.copy)
    shutil.rmtree(folder)
    assert f"{folder / FIRST}.zip is missing" in refused("log", FIRST, "--store", archived)
    (table := moved / "tables" / "nbbo" / f"day={SECOND}" / "part-0.parquet").unlink()
    found = json.loads(succeed("archive", moved, "--json", "--store", archived))["days"]
    assert [(day["date"], day["outcome"]) for day in found] == [(FIRST, "found"), (SECOND, "found")]
    assert table.exists() and "nothing to do" in succeed("archive", moved, "--store", archived)
    assert succeed(*QUESTIONS[1], "--store", archived) == succeed(*QUESTIONS[1], "--store", whole)


@pytest.mark.parametrize("name", [f"{FIRST}.zip", f"tables/orders/day={FIRST}/part-0.parquet"])
def test_a_changed_file_is_an_error_that_names_it_even_with_its_size_and_time_kept(archived, folder, name):
    contents, before = bytearray((folder / name).read_bytes()), (folder / name).stat()
    contents[len(contents) // 2] ^= 1
    (folder / name).write_bytes(contents)
    os.utime(folder / name, ns=(before.st_atime_ns, before.st_mtime_ns))
    for question in (("report", "day-summary"), ("verify", "--all", "--projections")):
        done = boxreplay(*question, "--store", archived)
        assert done.returncode and f"{folder / name} has changed" in " ".join((done.stdout + done.stderr).split())


def test_query_on_the_store_says_what_it_leaves_out_and_rows_put_there_fail_verification(archived, folder):
    done = boxreplay("query", "SELECT min(day) FROM trades", "--store", archived)
    assert THIRD in done.stdout and f"({FIRST}, {SECOND})" in done.stderr and "query --store" in done.stderr
    edit(archived, f"UPDATE trades SET day = '{FIRST}' WHERE day = '{DATES[-1]}'")
    assert "rows of a day that is archived" in " ".join(
        boxreplay("verify", FIRST, "--projections", "--store", archived).stdout.split()
    )


@pytest.mark.parametrize("day", [FIRST, THIRD, None])
def test_a_story_names_the_lost_day_of_its_order(archived, folder, day, tmp_path):
    (lost := folder / f"{SECOND}.zip").unlink()
    asked = *filter(None, [day]), "BD1:low", "--store", archived
    done = boxreplay("explain", *asked, "--json")
    assert done.returncode == 2 and f"error: {SECOND} is left out" in done.stderr and str(lost) in done.stderr
    story = json.loads(done.stdout)
    # It bids for 9, and sells nothing until the second day.
    cut = f"9 still in the book at the close, on {FIRST}. The next day is not at hand"
    assert (cut if day == FIRST else f"Entered before {THIRD}, on a day that is not at hand") in story["life"]
    assert [str(lost) in each for each in story["left_out"]] == [True]
    done = boxreplay("casefile", *asked, "-o", tmp_path / "case.zip")
    with ZipFile(tmp_path / "case.zip") as case:
        page = html.unescape(case.read("index.html").decode())
    assert done.returncode == 2 and str(lost) in done.stderr and str(lost) in page and story["life"] in page


@pytest.mark.parametrize("is_there", [True, False])
def test_a_story_from_bundles_says_that_its_next_day_is_missing_or_unreadable(whole, tmp_path, is_there):
    succeed("export", "--to", THIRD, "-o", tmp_path, "--store", whole)
    (tmp_path / f"{SECOND}.zip").write_bytes(b"PK") if is_there else (tmp_path / f"{SECOND}.zip").unlink()
    story = api.explain(tmp_path, "BD1:low", FIRST)
    assert "The next day is not at hand" in story.life
    assert any(f"{SECOND}.zip" in each for each in story.warnings) == is_there
    # As in a4caf29, a day that was not asked for does not fail the command.
    assert boxreplay("explain", FIRST, "BD1:low", "--store", tmp_path).returncode == 0


def test_a_story_takes_a_lost_last_bundle_for_a_next_day_and_a_stray_zip_file_for_none(archived, folder):
    (folder / "notes.zip").write_bytes(b"PK")
    story = api.explain(folder, "BD1:low", FIRST)
    assert story.life.endswith(f"where the record ends, on {SECOND}.") and not story.left_out
    (lost := folder / f"{SECOND}.zip").unlink()
    story = api.explain(folder, "BD1:low", FIRST)
    assert "The next day is not at hand" in story.life and f"{lost} is missing" in story.warnings[0]
    assert str(lost) in boxreplay("casefile", "BD1:low", "--store", folder, "-o", folder.parent / "a.zip").stderr


@pytest.mark.parametrize("narrowed", [(FIRST,), ("--to", FIRST)])
def test_a_case_file_from_bundles_has_every_day_of_its_order(archived, folder, narrowed, tmp_path):
    succeed("casefile", *narrowed, "BD1:low", "--store", folder, "-o", tmp_path / "case.zip")
    with ZipFile(tmp_path / "case.zip") as case:
        assert {f"bundles/{FIRST}.zip", f"bundles/{SECOND}.zip"} <= set(case.namelist())


def test_a_case_file_of_one_bundle_among_many_knows_who_entered_a_carried_order(whole, tmp_path):
    succeed("export", "--to", THIRD, "-o", bundles := tmp_path / "bundles", "--store", whole)
    succeed("casefile", THIRD, "--trader", "ann", "--store", bundles, "-o", tmp_path / "case.zip")
    with ZipFile(tmp_path / "case.zip") as case:
        header, *fills = openpyxl.load_workbook(case.open("case.xlsx"))["blotter"].values
    # Her order of the first day sells one contract on each later day.
    assert [(row[header.index("trader")], row[header.index("qty")]) for row in fills] == [("ann", 1)]


def test_a_case_file_has_the_extracts_of_its_sealed_days_and_names_the_others(keys, tmp_path):
    def case_file(store):
        options = "--no-bundles", "--key", keys / "key", "-o", tmp_path / "case.zip"
        return boxreplay("casefile", "BD1:low", *options, "--store", store)

    done = case_file(sealed(tmp_path / "some.db", keys / "key", HISTORY, DATES[:-1]))
    assert done.returncode == 0 and f"there is no extract of {DATES[-1]}" in done.stderr
    with ZipFile(tmp_path / "case.zip") as case:
        assert [name for name in case.namelist() if "extracts/" in name] == [
            f"extracts/{day}-BD1.zip" for day in DATES[:-1]
        ]
    assert "`seal` it first" in case_file(sealed(tmp_path / "none.db", keys / "key", HISTORY, [])).stderr


def test_project_gives_an_archive_no_tables_of_a_day_that_is_still_in_the_store(archived, folder):
    kept, done = files_in(folder), boxreplay("project", "--parquet", folder / "tables", "--store", archived)
    assert done.returncode == 0 and "; 2 already there" in done.stdout and f"{THIRD} to {DATES[-1]}" in done.stderr
    assert files_in(folder) == kept


@pytest.mark.parametrize("day", [FIRST, SECOND])
def test_without_the_store_a_lost_bundle_is_named_and_its_tables_still_answer(archived, folder, day):
    (lost := folder / f"{day}.zip").unlink()
    done = boxreplay("query", "SELECT DISTINCT day FROM trades ORDER BY 1", folder / "tables", "--format", "csv")
    assert csv_rows(done.stdout)[1:] == [[FIRST], [SECOND]] and f"{lost} is missing" in done.stderr
    for line in (("verify", folder), ("report", "luld", "--store", folder), ("audit", folder)):
        assert str(lost) in boxreplay(*line).stderr
    (other,) = {FIRST, SECOND} - {day}
    assert str(lost) not in boxreplay("report", "luld", other, "--store", folder).stderr


def test_import_mends_a_day_whose_note_was_lost(location, folder, keys):
    before = dump(store := sealed(location, keys / "key", HISTORY, DATES))
    archive(store, folder, keys, FIRST)
    with connected(store) as sql:
        sql("DELETE FROM archived_days")
    succeed("import", folder, "--store", store)
    assert dump(store) == before


def test_nothing_is_written_that_would_pass_for_an_archives_file(archived, folder, keys):
    kept, extract = files_in(folder), ("export", THIRD, "--participant", "BD1", "--key", keys / "key")
    for line, name in (
        (extract, "firm.zip"),
        (("casefile", THIRD), "case.ZIP"),
        (("report", "blotter"), f"tables/trades/day={FIRST}/more.parquet"),
    ):
        assert "which is in an archive" in refused(*line, "-o", folder / name, "--store", archived)
    assert files_in(folder) == kept


@pytest.mark.parametrize("name", ["b\\s[k]", "~"])
def test_no_name_of_a_folder_is_taken_for_a_pattern(store, keys, whole, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    archive(store, name, keys, SECOND)
    report = "report", "day-summary", "--to", SECOND, "--store"
    assert succeed(*report, store) == succeed(*report, name) == succeed(*report, whole)
    assert SECOND in succeed("query", "SELECT max(day) FROM trades", "--store", f"{name}/tables")
