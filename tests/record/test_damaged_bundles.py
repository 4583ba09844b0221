"""No change to a bundle's contents passes, and what is not a bundle is refused before it can do harm."""

import json
import os
import re
import tempfile
import zipfile
from collections import Counter
from random import Random

import pytest

from events.errors import StoreError
from events.record.bundles import format
from exchange.evidence.verifying.days import verify_at
from tests.record.support import TUESDAY, faults, members_of, refused, zipped


@pytest.fixture
def members(bundles):
    return members_of(bundles[1])


@pytest.fixture
def path(tmp_path, monkeypatch):
    """Where to put a bundle. Nothing else may be left there, nor in the temporary folder."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    yield tmp_path / "day.zip"
    assert os.listdir(tmp_path) == ["day.zip"]


def outcome(path):
    """With no public key, which is the harder case."""
    try:
        return verify_at(str(path))
    except StoreError:
        return None


def test_none_of_1000_single_byte_changes_passes(members, path):
    assert outcome(zipped(path, members)).ok
    random, caught = Random(1000), Counter()
    for name in random.choices(list(members), [3 if name == "records.jsonl" else 1 for name in members], k=1000):
        contents = bytearray(members[name])
        place = random.randrange(len(contents))
        # A neighbouring digit, the other letter case or white space is likelier to slip through than noise.
        old = contents[place]
        contents[place] = random.choice(sorted({old ^ 1, old ^ 32, 32, random.randrange(256)} - {old}))
        result = outcome(zipped(path, members | {name: bytes(contents)}))
        assert result is None or not result.ok, (name, place, contents[place])
        if name == "records.jsonl":
            assert (result.fault.kind, result.first_bad_seq) == ("altered", members[name][:place].count(b"\n") + 1)
        caught[name] += 1
    assert min(caught[name] for name in members) > 50


def test_a_byte_more_or_less_at_either_end_of_a_member_does_not_pass(members, path):
    for name, contents in members.items():
        for changed in (contents + b"\n", b" " + contents, contents[:-1], b""):
            result = outcome(zipped(path, members | {name: changed}))
            assert result is None or not result.ok, name


def test_damage_to_the_zip_itself_is_refused_or_leaves_the_same_day(bundles, path):
    whole, random, sound = bundles[1].read_bytes(), Random(7), outcome(bundles[1])
    directory = whole.index(b"PK\1\2")
    for place in random.sample(range(directory), 40) + random.sample(range(directory, len(whole)), 80):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ random.randrange(1, 256)]) + whole[place + 1 :])
        result = outcome(path)
        assert result is None or not result.ok or result.chain_hash == sound.chain_hash


@pytest.mark.parametrize(
    ("order", "seq"), [("1235678", 4), ("12354678", 4), ("123445678", 5), ("123456", 7), ("123456788", 9)]
)
def test_lines_removed_swapped_or_repeated_are_exit_1_at_their_seq(members, path, order, seq):
    lines = members["records.jsonl"].splitlines(keepends=True)
    zipped(path, members | {"records.jsonl": b"".join(lines[int(number) - 1] for number in order)})
    assert faults(path) == {TUESDAY: ("altered", seq)}
    if seq <= 8:
        assert f"seq {seq}" in refused("log", path)


def test_a_truncated_bundle_or_another_file(bundles, path):
    whole = bundles[1].read_bytes()
    for contents in (b"", whole[:30], whole[: len(whole) // 2], whole[:-1], b"day,seq\n"):
        path.write_bytes(contents)
        for command in ("verify", "log", "import"):
            assert "truncated, damaged or not a zip file" in refused(command, path)
    assert "lacks manifest.json" in refused("verify", zipped(path, {"word/document.xml": b""}))


@pytest.mark.parametrize("name", ["../evil", "/tmp/evil", "a/../../evil", "..\\evil", "C:evil"])
def test_a_path_outside_the_bundle(members, path, name):
    assert "a path outside itself" in refused("verify", zipped(path, members | {name: b"x"}))


def test_members_unknown_missing_or_repeated(members, path):
    assert "unknown member, 'notes\\x1b.txt'" in refused("verify", zipped(path, members | {"notes\x1b.txt": b""}))
    for name in members:
        assert f"lacks {name}" in refused("verify", zipped(path, {k: v for k, v in members.items() if k != name}))
    with zipfile.ZipFile(zipped(path, members), "a") as archive, pytest.warns(UserWarning, match="Duplicate"):
        archive.writestr("records.jsonl", members["records.jsonl"])
    assert "records.jsonl twice" in refused("verify", path)


def test_a_bundle_that_unpacks_past_a_limit(members, path, monkeypatch):
    bomb = members | {"records.jsonl": b"\n" * 5_000_000}
    assert "200 times its own size" in refused("verify", zipped(path, bomb, zipfile.ZIP_DEFLATED))
    assert "another method" in refused("verify", zipped(path, members, zipfile.ZIP_BZIP2))
    assert "limit of 65,536 bytes" in refused("verify", zipped(path, members | {"seal.json": b" " * 65_537}))
    monkeypatch.setattr(format, "MAX_LINE_BYTES", 200)
    assert "line 1 of records.jsonl is past the limit" in refused("verify", zipped(path, members))


def test_a_bundle_that_lies_about_its_size(members, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, contents in members.items():
            archive.writestr(name, contents + b" " * 5_000_000 * (name == "opening_state.json"))
            archive.getinfo(name).file_size = len(contents)
    assert "Bad CRC" in refused("verify", path)


def test_a_newer_bundle_is_refused_by_name(members, path):
    newer = {"manifest.json": json.dumps({"format_version": 2, "parts": 3}), "part-1": b""}
    assert "format version 2" in refused("verify", zipped(path, newer))
    manifest = re.sub(rb'"engine_revision":\d', b'"engine_revision":9', members["manifest.json"])
    for command in ("verify", "state", "import"):
        assert "engine revision 9" in refused(command, zipped(path, members | {"manifest.json": manifest}))


def test_a_manifest_nested_without_end(members, path):
    assert "damaged" in refused("verify", zipped(path, members | {"manifest.json": b'{"a":' + b"[" * 60_000}))
