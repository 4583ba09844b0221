"""Stores and bundles of every format version and engine revision verify, bit for bit, under their own seals.

If one fails, recorded days have stopped verifying. Do not make the files again: see docs/reference/record.md.
"""

import gzip
from pathlib import Path

import pytest

from exchange.api import open_store, read_commands, record
from tests.golden.make import CURRENT, lacking
from tests.record.support import dump, members_of, succeed, verified, wherever_read

every_folder = pytest.mark.parametrize(
    "folder", sorted({*Path(__file__).parent.glob("v*-r*[0-9]"), CURRENT}), ids=lambda each: each.name
)


def unpacked(folder, tmp_path):
    (tmp_path / "golden.db").write_bytes(gzip.decompress((folder / "store.sqlite.gz").read_bytes()))
    return tmp_path / "golden.db"


@every_folder
def test_the_store_and_the_bundles_verify(folder, tmp_path):
    key = "--public-key", folder / "key.pub"
    stored = verified("--all", "--store", unpacked(folder, tmp_path), *key).values()
    bundled = verified("--all", folder, *key).values()
    assert {(day["ok"], day["seal"]["status"], *day["warnings"]) for day in stored} == {(True, "trusted")}
    assert list(map(wherever_read, bundled)) == list(map(wherever_read, stored))


@every_folder
def test_the_store_upgrades_and_exports_the_same_bundles(folder, tmp_path):
    store = unpacked(folder, tmp_path)
    succeed("project", "--store", store)
    for bundle in folder.glob("*.zip"):
        succeed("export", bundle.stem, "-o", tmp_path / "again.zip", "--store", store)
        assert members_of(tmp_path / "again.zip") == members_of(bundle)


@every_folder
def test_the_commands_are_recorded_as_they_were(folder, location, tmp_path):
    with open_store(location, "create") as store:
        record(store, read_commands(folder / "commands.jsonl.gz"), revision=int(folder.name.partition("-r")[2]))
    assert dump(location) == dump(unpacked(folder, tmp_path)) | {"seals": []}


def test_the_latest_covers_every_type_of_command_and_event(tmp_path):
    with open_store(unpacked(CURRENT, tmp_path)) as store:
        entries = [entry for day in store.days() for entry in store.entries(day)]
    assert lacking([entry[1] for entry in entries], [event for entry in entries for event in entry[2]]) == set()
