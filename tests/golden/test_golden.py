"""Stores and bundles of every format version and engine revision verify, bit for bit, under their own seals.

If one of these fails, recorded days have stopped verifying. Do not make the files again: see docs/record.md.
"""

import gzip
from pathlib import Path

import pytest

from events.record.chain import FORMAT_VERSION
from events.vocabulary.commands import COMMAND_TYPES
from events.vocabulary.events import EVENT_TYPES
from exchange.api import open_store, read_commands, record
from tests.record.support import dump, members_of, succeed, verified

HERE = Path(__file__).parent
CURRENT = HERE / "v1-r1"
every_folder = pytest.mark.parametrize(
    "folder", sorted({*HERE.glob("v*-r*"), CURRENT}), ids=lambda each: each.name
)


def unpacked(folder, tmp_path):
    (tmp_path / "golden.db").write_bytes(gzip.decompress((folder / "store.sqlite.gz").read_bytes()))
    return tmp_path / "golden.db"


@every_folder
def test_the_store_and_the_bundles_verify(folder, tmp_path):
    key = "--public-key", folder / "key.pub"
    stored, bundled = (
        verified("--all", "--store", unpacked(folder, tmp_path), *key),
        verified("--all", folder, *key),
    )
    assert {(day["ok"], day["seal"]["status"], *day["warnings"]) for day in stored.values()} == {(True, "trusted")}
    assert {date: day | {"bundle": None} for date, day in bundled.items()} == stored


@every_folder
def test_the_store_upgrades_and_exports_the_same_bundles(folder, tmp_path):
    store = unpacked(folder, tmp_path)
    succeed("project", "--store", store)
    for bundle in folder.glob("*.zip"):
        succeed("export", bundle.stem, "-o", tmp_path / "again.zip", "--store", store)
        assert members_of(tmp_path / "again.zip") == members_of(bundle)


def test_the_commands_are_recorded_as_they_were(location, tmp_path):
    with open_store(location, "create") as store:
        record(store, read_commands(CURRENT / "commands.jsonl.gz"), revision=1)
    assert dump(location) == dump(unpacked(CURRENT, tmp_path)) | {"seals": []}


def test_they_cover_every_type_of_command_and_event(tmp_path):
    with open_store(unpacked(CURRENT, tmp_path)) as store:
        entries = [entry for day in store.days() for entry in store.entries(day)]
    assert {type(command) for _, command, _ in entries} == set(COMMAND_TYPES.values())
    assert {type(event) for *_, events in entries for event in events} == set(EVENT_TYPES.values())
