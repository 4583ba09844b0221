"""The guard on every file that a command writes."""

import gzip
import os
import shutil
import zipfile

import pytest
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from events.errors import InputError
from events.record.bundles.seals import read_private_key
from events.record.store import open_store
from events.support.output_files import check_output, whole_file
from tests.record.support import MONDAY, refused, succeed, zipped


def write(path, form, contents=b"new"):
    with whole_file(path, form) as file:
        file.write(contents)


def test_keys_stores_and_bundles_are_kept_under_any_name(originals, bundles, key, public_key, tmp_path):
    pem, store = key.read_bytes(), (originals / "sealed.db").read_bytes()
    der = read_private_key(key).private_bytes(Encoding.DER, PrivateFormat.PKCS8, NoEncryption())
    precious = {
        "a key": [pem, public_key.read_bytes(), pem.decode().encode("utf-16"), b"Bag Attributes\n" + pem, der],
        "a database": [store, gzip.compress(store)],
        "a bundle": [bundles[0].read_bytes(), bundles[0].read_bytes()[:300]],
    }
    path, link = tmp_path / "out", tmp_path / "link"
    link.symlink_to(path)
    for what, forms in precious.items():
        for contents in forms:
            path.write_bytes(contents)
            for form, name in [("csv", path), ("zip", path), ("xlsx", link)]:
                with pytest.raises(InputError, match=f"which is {what}"):
                    write(name, form)
            assert path.read_bytes() == contents
    write(path, "bundle")
    assert path.read_bytes() == b"new"


@pytest.mark.parametrize(
    ("name", "form", "member"), [("a.xlsx", "xlsx", "xl/workbook.xml"), ("a.zip", "zip", "index.html")]
)
def test_a_workbook_or_a_case_file_is_no_bundle(tmp_path, name, form, member):
    write(zipped(tmp_path / name, {member: b"old", "manifest.json": b"{}"}), form)
    assert (tmp_path / name).read_bytes() == b"new"


def test_a_key_that_appears_during_the_work_is_kept(key, tmp_path):
    with pytest.raises(InputError, match="a key"), whole_file(tmp_path / "out", "csv"):
        shutil.copy(key, tmp_path / "out")
    assert (os.listdir(tmp_path), (tmp_path / "out").read_bytes()) == (["out"], key.read_bytes())


def test_a_failure_leaves_the_old_file_and_success_keeps_its_mode(tmp_path):
    write(path := tmp_path / "out.csv", "csv", b"old")
    path.chmod(0o600)
    with pytest.raises(KeyboardInterrupt), whole_file(path, "csv") as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert (os.listdir(tmp_path), path.read_bytes()) == (["out.csv"], b"old")
    write(path, "csv")
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == (b"new", 0o600)


@pytest.mark.parametrize(
    ("name", "form"),
    [("a.XLSX", "csv"), ("a.json", "jsonl"), ("a.csv.gz", "json"), ("a.zip.gz", "bundle"), ("a.db", "table")],
)
def test_a_name_that_says_another_format_is_refused(tmp_path, name, form):
    with pytest.raises(InputError, match="its name says"):
        write(tmp_path / name, form)
    assert os.listdir(tmp_path) == []


def test_text_is_gzipped_if_its_name_says_so_and_a_name_may_say_nothing(tmp_path):
    for name in ("a.csv.gz", "a", "a.2013-04-15", "a.txt"):
        write(tmp_path / name, "csv")
    assert gzip.decompress((tmp_path / "a.csv.gz").read_bytes()) == (tmp_path / "a.txt").read_bytes() == b"new"


def test_an_input_is_spared(tmp_path):
    write(path := tmp_path / "in.csv", "csv")
    with pytest.raises(InputError, match="which this command reads"):
        check_output(path, "csv", inputs=["-", f"{tmp_path}/./in.csv"])


def test_export_and_the_certificate_go_through_it(bundles, sealed_file, tmp_path):
    assert "try" in refused("export", MONDAY, "--store", sealed_file, "-o", tmp_path / "a.xlsx")
    assert "a.html" in refused("verify", bundles[0], "--report", tmp_path / "a.pdf")
    with open_store(sealed_file) as store:
        store.days()
        assert "a database" in refused("export", MONDAY, "--store", sealed_file, "-o", sealed_file)
    succeed("export", MONDAY, "--store", sealed_file, "-o", shutil.copy(bundles[1], tmp_path / "a.zip"))
    assert MONDAY.encode() in zipfile.ZipFile(tmp_path / "a.zip").read("manifest.json")


@pytest.mark.parametrize("name", ["sealed.db-wal", "sealed.db-shm", "key.zip", "key.db"])
def test_keygen_takes_no_name_that_is_a_stores_or_says_another_format(sealed_file, tmp_path, name):
    refused("keygen", tmp_path / name)
    assert os.listdir(tmp_path) == ["sealed.db"]
