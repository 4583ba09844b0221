"""`keygen` and `seal`, and what `verify` says has been proved."""

import json
import os
import shutil
import subprocess

import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec

from events.errors import StoreError
from events.record.bundles.seals import read_private_key
from events.record.store import open_store
from events.record.writer import open_writer
from exchange.evidence import sealing
from exchange.recording.sequencer import Sequencer
from tests.record.support import (
    FIRST_DAY,
    MONDAY,
    TUESDAY,
    WEDNESDAY,
    as_file,
    dump,
    later_day,
    members_of,
    recorded,
    refused,
    succeed,
    unguarded,
    verified,
    wherever_read,
)
from tests.support.cli import boxreplay
from tests.support.days import commands

(TICK,) = commands("advance_time 20")


def test_keygen_keeps_the_private_key_to_its_owner_and_never_overwrites(tmp_path):
    umask = os.umask(0)
    try:
        succeed("keygen", tmp_path / "key")
    finally:
        os.umask(umask)
    assert [(tmp_path / name).stat().st_mode & 0o777 for name in ("key", "key.pub")] == [0o600, 0o644]
    (tmp_path / "half.pub").write_text("kept")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for name in ("key", "half"):
        assert "never overwritten" in refused("keygen", tmp_path / name)
    for folder in (tmp_path, f"{tmp_path}/new/", ""):
        assert "not a folder" in refused("keygen", folder)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_seal_states_the_day_and_its_link_and_is_made_once(unsealed, key, originals):
    days = verified("--store", unsealed)
    outcomes = [
        json.loads(succeed("seal", TUESDAY, "--key", key, "--store", unsealed, "--json")) for _ in range(2)
    ]
    assert [each["outcome"] for each in outcomes] == ["sealed", "unchanged"]
    assert "another key" in refused("seal", TUESDAY, "--key", originals / "other", "--store", unsealed)
    ((_, statement, _, _),) = dump(unsealed)["seals"]
    assert json.loads(statement) == {
        "type": "boxreplay_seal",
        "format_version": 1,
        "engine_revision": 2,
        "date": TUESDAY,
        "commands": 8,
        "chain_hash": days[TUESDAY]["chain_hash"],
        "state_hash": days[TUESDAY]["state_hash"],
        "previous_day": MONDAY,
        "previous_hash": days[MONDAY]["chain_hash"],
    }


@pytest.mark.skipif(not shutil.which("openssl"), reason="OpenSSL is not installed")
def test_openssl_checks_a_seal_and_makes_a_key(bundles, public_key, originals, tmp_path):
    def openssl(*args):
        return subprocess.run(["openssl", *args], cwd=tmp_path, capture_output=True)

    if b"-rawin" not in openssl("pkeyutl", "-help").stderr:
        pytest.skip("Ed25519 signatures need OpenSSL 3")
    for name, contents in members_of(bundles[0]).items():
        (tmp_path / name).write_bytes(contents)
    check = "pkeyutl", "-verify", "-pubin", "-rawin", "-in", "seal.json", "-sigfile", "seal.sig", "-inkey"
    assert [openssl(*check, each).returncode for each in (public_key, originals / "other.pub")] == [0, 1]
    openssl("genpkey", "-algorithm", "ed25519", "-out", "theirs")
    openssl("pkey", "-in", "theirs", "-pubout", "-outform", "DER", "-out", "der")
    store = shutil.copy(originals / "unsealed.db", tmp_path)
    printed = succeed("seal", MONDAY, "--key", tmp_path / "theirs", "--store", store)
    assert openssl("sha256", "-r", "der").stdout[:64].decode() in printed


def test_a_day_that_is_open_or_awaits_a_route_is_not_sealed(tmp_path, key):
    routed = commands("""
        away_quote 3 5 1.90 2.00 5
        new_order 4 ofp away buy 1 2.00 account=customer routing=route
        close_market 9
    """)
    for name, history in (("open", FIRST_DAY[:-1]), ("routed", FIRST_DAY[:-1] + routed)):
        store = recorded(tmp_path / name, history)
        assert "still open" in refused("seal", "--key", key, "--store", store)
        assert dump(store)["seals"] == []


def test_a_day_that_fails_is_neither_sealed_nor_exported(unsealed, key, tmp_path):
    with unguarded(unsealed) as sql:
        sql("UPDATE records SET events = '[]' WHERE seq = 5")
    for command in (["seal", "--key", key], ["export", "-o", tmp_path / "day.zip"]):
        done = boxreplay(*command, TUESDAY, "--store", unsealed)
        assert (done.returncode, "FAILED at seq 5" in done.stdout) == (1, True)
    assert dump(unsealed)["seals"] == []
    assert not (tmp_path / "day.zip").exists()


def test_a_sealed_day_takes_no_more_commands_even_from_a_live_writer(location, key):
    with open_store(recorded(location, FIRST_DAY), "write") as store, open_writer(store) as writer:
        sequencer = Sequencer(writer)
        sequencer.submit(TICK)
        succeed("seal", "--key", key, "--store", location)
        with pytest.raises(StoreError, match="is sealed"):
            sequencer.commit()
    assert "is sealed" in refused("record", "--extend", "--store", location, stdin=as_file([*FIRST_DAY, TICK]))
    succeed("record", "--store", location, stdin=as_file(FIRST_DAY + later_day(TUESDAY)))
    assert [day["seal"]["status"] for day in verified("--store", location).values()] == ["consistent", "absent"]


def test_a_day_that_grows_while_it_is_verified_is_not_sealed(location, key):
    with open_store(recorded(location, FIRST_DAY), "write") as store, open_writer(store) as writer:
        sequencer = Sequencer(writer)
        with pytest.raises(StoreError, match="took more commands"):
            sealing.seal_day(store, MONDAY, key, lambda rows: (sequencer.submit(TICK), sequencer.commit()))
        assert store.seal(MONDAY) is None


def test_the_wrong_kind_of_key_is_named(sealed_file, key, public_key, tmp_path):
    pem, pkcs8 = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    curve = ec.generate_private_key(ec.SECP256R1())
    (tmp_path / "curve").write_bytes(curve.private_bytes(pem, pkcs8, serialization.NoEncryption()))
    locked = read_private_key(key).private_bytes(pem, pkcs8, serialization.BestAvailableEncryption(b"word"))
    (tmp_path / "locked").write_bytes(locked)
    (tmp_path / "junk").write_bytes(b"\xff" * 100)
    (tmp_path / "two").write_text(key.with_name("other.pub").read_text() + public_key.read_text())
    for command, path, message in [
        ("seal", public_key, "is a public key"),
        ("seal", tmp_path / "curve", "not an Ed25519 private key"),
        ("seal", tmp_path / "junk", "not an Ed25519 private key"),
        ("seal", tmp_path / "locked", "is encrypted"),
        ("verify", key, "is a private key"),
        ("verify", tmp_path / "junk", "not an Ed25519 public key"),
        ("verify", tmp_path / "two", "holds 2 keys"),
        ("verify", tmp_path / "absent", "cannot read the key"),
        ("verify", "", "cannot read the key"),
    ]:
        option = "--key" if command == "seal" else "--public-key"
        assert message in refused(command, MONDAY, option, path, "--store", sealed_file)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_key_is_read_as_windows_saves_it(bundles, public_key, tmp_path, encoding):
    (tmp_path / "saved").write_text(public_key.read_text(), encoding=encoding, newline="\r\n")
    assert verified(bundles[0], "--public-key", tmp_path / "saved")[MONDAY]["seal"]["status"] == "trusted"


def test_verify_says_what_has_not_been_proved(originals, public_key, tmp_path):
    def doubts(day, store, *options):
        entry = verified(*([day] if "--all" not in options else []), "--store", store, *options)[day]
        return entry["seal"]["status"], [each.partition(":")[0] for each in wherever_read(entry)["not_proved"]]

    sealed, key = originals / "sealed.db", ("--public-key", public_key)
    assert doubts(MONDAY, originals / "unsealed.db") == ("absent", ["That this is the original record"])
    assert doubts(MONDAY, sealed) == ("consistent", ["Who made the seal"])
    assert doubts(WEDNESDAY, sealed, *key, "--all") == ("trusted", [])
    assert doubts(WEDNESDAY, sealed, *key)[1] == [
        f"That the day opens from the close of {TUESDAY}, which was not verified."
    ]
    assert "That the day is complete" in doubts(MONDAY, recorded(tmp_path / "open.db", FIRST_DAY[:-1]))[1]
    assert "Not proved:\n  - Who made the seal" in succeed("verify", "--store", sealed)
    assert "Not proved" not in succeed("verify", originals / "bundles", *key)


def test_an_emptied_store_does_not_satisfy_a_key(tmp_path, public_key):
    store = recorded(tmp_path / "s.db", [])
    assert "no days" in succeed("verify", "--all", "--store", store)
    assert "no seal to check" in refused("verify", "--all", "--store", store, "--public-key", public_key)
