"""A seal: what it states, and how it is signed and checked. Its keys are here too."""

import os
import re
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from hashlib import sha256
from pathlib import Path

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.hazmat.primitives.serialization import (
    Encoding,
    NoEncryption,
    PrivateFormat,
    PublicFormat,
    load_pem_private_key,
    load_pem_public_key,
)
from msgspec import DecodeError, Struct, json

from events.errors import BoxreplayError, InputError
from events.record.chain import DayHeader, Seal
from events.support.decoding import text_of
from events.support.output_files import check_output


class Statement(Struct, frozen=True, tag="boxreplay_seal", tag_field="type"):
    """What is signed. It has no time in it, so the same day and key always give the same seal."""

    format_version: int
    engine_revision: int
    date: str
    commands: int
    chain_hash: str
    state_hash: str
    previous_day: str | None
    previous_hash: str


class BrokenSeal(Exception):
    pass


def statement_of(header: DayHeader, commands: int, chain_hash: str, state_hash: str) -> Statement:
    return Statement(
        header.format_version, header.engine_revision, header.day, commands, chain_hash, state_hash,
        header.previous_day, header.previous_hash,
    )  # fmt: skip


def sign(statement: Struct, key: Ed25519PrivateKey) -> Seal:
    signed = json.encode(statement)
    return Seal(signed.decode(), public_pem(key.public_key()), key.sign(signed).hex())


def signer_of(seal: Seal, what: str = "seal") -> str:
    """The fingerprint of the key that signed the statement. Anyone can make a key."""
    key, signed = parse_public_key(seal.public_key.encode()), seal.statement.encode()
    if key is None or public_pem(key) != seal.public_key:
        raise BrokenSeal(f"the {what}'s public key is damaged")
    if not re.fullmatch("[0-9a-f]{128}", seal.signature):
        raise BrokenSeal(f"the {what}'s signature is damaged")
    try:
        key.verify(bytes.fromhex(seal.signature), signed)
    except InvalidSignature:
        raise BrokenSeal(f"the {what}'s signature is not that of its statement and key") from None
    return fingerprint(key)


def read_seal(seal: Seal) -> tuple[Statement, str]:
    """What was signed, and by whom."""
    signer, signed = signer_of(seal), seal.statement.encode()
    with suppress(DecodeError, RecursionError):
        statement = json.decode(signed, type=Statement)
        if json.encode(statement) == signed:
            return statement, signer
    raise BrokenSeal("what was signed is not a seal's statement")


KeyPath = str | os.PathLike[str]
PublicKeys = KeyPath | Sequence[KeyPath] | None
_MAX_KEY_BYTES = 2**16


def generate_keys(path: KeyPath) -> str:
    """Writes `path` and `path`.pub, both or neither, and returns the key's fingerprint."""
    if Path(path).is_dir() or not os.path.basename(path):
        raise InputError(f"name the key's file, not a folder: as in {Path(path, 'exchange.key')}")
    if not os.path.lexists(path):
        check_output(Path(path), "key")
    key = Ed25519PrivateKey.generate()
    private = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    files = [(Path(path), 0o600, private), (Path(f"{path}.pub"), 0o644, public_pem(key.public_key()).encode())]
    with ExitStack() as undo:
        for file, mode, contents in files:
            try:
                descriptor = os.open(file, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
            except FileExistsError:
                raise InputError(f"{file} already exists, and a key is never overwritten") from None
            undo.callback(file.unlink)
            with open(descriptor, "wb") as stream:
                stream.write(contents)
                stream.flush()
                os.fsync(descriptor)
        undo.pop_all()
    return fingerprint(key.public_key())


def read_private_key(path: KeyPath) -> Ed25519PrivateKey:
    pem = _read(path)
    if b"PUBLIC KEY" in pem and b"PRIVATE KEY" not in pem:
        raise InputError(f"{path} is a public key; sealing needs the private one")
    try:
        key = load_pem_private_key(pem, password=None)
    except TypeError:
        raise InputError(f"{path} is encrypted; pass it decrypted, as in --key <(openssl pkey -in KEY)") from None
    except (ValueError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, Ed25519PrivateKey):
        raise InputError(f"{path} is not an Ed25519 private key in PEM form; `keygen` makes one")
    return key


def read_public_key(path: KeyPath) -> Ed25519PublicKey:
    pem = _read(path)
    if b"PRIVATE KEY" in pem:
        raise InputError(f"{path} is a private key; give the public one, which `keygen` names {path}.pub")
    if (count := pem.count(b"-----BEGIN PUBLIC KEY")) > 1:
        raise InputError(f"{path} holds {count} keys; put each in a file, and give --public-key once for each")
    key = parse_public_key(pem)
    if key is None:
        raise InputError(f"{path} is not an Ed25519 public key in PEM form")
    return key


def parse_public_key(pem: bytes) -> Ed25519PublicKey | None:
    try:
        key = load_pem_public_key(pem)
    except (ValueError, UnsupportedAlgorithm):
        return None
    return key if isinstance(key, Ed25519PublicKey) else None


def public_pem(key: Ed25519PublicKey) -> str:
    return key.public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo).decode()


def fingerprint(key: Ed25519PublicKey) -> str:
    """What `openssl pkey -pubin -in KEY.pub -outform DER | sha256sum` prints."""
    return sha256(key.public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)).hexdigest()


def _read(path: KeyPath) -> bytes:
    try:
        with open(path, "rb") as file:
            pem = file.read(_MAX_KEY_BYTES)
    except OSError as error:
        raise InputError(f"cannot read the key {path}: {error.strerror}") from None
    return text_of(pem).encode()


def fingerprints(public_key: PublicKeys) -> tuple[str, ...]:
    if public_key is None:
        return ()
    paths = [public_key] if isinstance(public_key, str | os.PathLike) else public_key
    if not paths:
        raise BoxreplayError("the list of public keys is empty; give None to verify without demanding a seal")
    return tuple(fingerprint(read_public_key(path)) for path in paths)
