"""`keygen`, `seal`, `export` and `import`."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from events.cli.options import DEFAULT_STORE, DayArgument, JsonOption, PublicKeyOption, StoreOption, open_day
from events.cli.terminal import note, print_json, progress_bar, say

if TYPE_CHECKING:
    from events.record.store import Store

_IMPORTED = {
    "imported": "imported",
    "sealed": "already held; added the seal to its",
    "unchanged": "already held, unchanged:",
}


def keygen(
    path: Annotated[str, typer.Argument(metavar="PATH", help="For the private key. The public one is PATH.pub.")],
    as_json: JsonOption = False,
) -> None:
    """Make an Ed25519 key pair to seal days with."""
    from events.record.keys import generate_keys

    fingerprint = generate_keys(path)
    if as_json:
        print_json({"private_key": path, "public_key": f"{path}.pub", "fingerprint": fingerprint})
        return
    say(f"private key  {path}  (keep it secret)")
    say(f"public key   {path}.pub  (give it to whoever verifies)")
    say(f"fingerprint  {fingerprint}")


def seal(
    key: Annotated[str, typer.Option(metavar="PATH", help="The private key, from `keygen`.")],
    day: DayArgument = None,
    store: StoreOption = DEFAULT_STORE,
    as_json: JsonOption = False,
) -> None:
    """Verify a closed day and sign it. It then takes no more commands."""
    from exchange.evidence.sealing import seal_day

    with open_day(store, day, "write") as (opened, date), _verifying(opened, date, "sealed", as_json) as progress:
        sealed = seal_day(opened, date, key, progress)
    if as_json:
        print_json(sealed)
        return
    outcome = "sealed" if sealed.outcome == "sealed" else "already sealed, unchanged:"
    say(f"{date}: {outcome} {sealed.commands:,} commands")
    say(f"  chain hash  {sealed.chain_hash}")
    say(f"  state hash  {sealed.state_hash}")
    say(f"  signing key {sealed.fingerprint}")


def export(
    day: DayArgument = None,
    store: StoreOption = DEFAULT_STORE,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="FILE.zip", help="The default is DAY.zip.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Verify a day and write it as a self-contained bundle."""
    from hashlib import file_digest

    from exchange.evidence.sealing import export_day

    with (
        open_day(store, day) as (opened, date),
        _verifying(opened, date, "exported", as_json) as progress,
    ):
        path = f"{date}.zip" if output is None else output
        before = _held_by(path)
        result = export_day(opened, date, path, progress)
    with open(path, "rb") as file:
        digest = file_digest(file, "sha256").hexdigest()
    sealed = result.seal.status != "absent"
    if as_json:
        exported = {"date": date, "commands": result.commands, "chain_hash": result.chain_hash, "sealed": sealed}
        print_json({**exported, "path": path, "sha256": digest})
    else:
        say(f"{date}: exported {result.commands:,} commands to {path}, SHA-256 {digest}")
    if not sealed:
        note(f"warning: {date} is not sealed, so the bundle cannot prove who made it")
    if before is not None and before not in (_held_by(path), _held_by(path, seal=False)):
        note(f"warning: this replaced another bundle at {path}, of {before}")


def _held_by(path: str, *, seal: bool = True) -> str | None:
    """What the bundle at `path` holds, in words, if one is there."""
    from events.errors import StoreError
    from events.record.bundle import Bundle

    # Opening anything else could wait on a pipe, or drop this process's locks on a store.
    if not (path.lower().endswith(".zip") and os.path.isfile(path)):
        return None
    try:
        bundle = Bundle(path)
    except StoreError:
        return None
    sealed = seal and bundle.seal(bundle.day) is not None
    return f"{bundle.day}, {'sealed' if sealed else 'unsealed'}, with chain hash {bundle.head(bundle.day).hash}"


def import_(
    bundles: Annotated[list[str], typer.Argument(metavar="BUNDLE...", help="Bundles, or folders of them.")],
    store: StoreOption = DEFAULT_STORE,
    public_key: PublicKeyOption = None,
    as_json: JsonOption = False,
) -> None:
    """Verify bundles and load their days into the store."""
    from events.record.bundle import find_bundles
    from events.record.store import open_bundles, open_store
    from exchange.evidence.sealing import verified
    from exchange.recording.importing import import_day

    done = []
    for path, manifest in find_bundles(bundles):
        date = manifest.date.isoformat()
        with open_bundles(path) as bundle:
            with _verifying(bundle, date, "imported", as_json) as progress:
                result = verified(bundle, date, public_key, progress)
            # Only now, so that a bad bundle leaves no new store behind.
            with open_store(store, "create") as opened:
                done.append(day := import_day(opened, bundle, result))
        if not as_json:
            say(f"{date}: {_IMPORTED[day.outcome]} {day.commands:,} commands, chain hash {day.chain_hash}")
        for warning in day.warnings:
            note(f"warning: {date}: {warning}")
    if as_json:
        print_json({"ok": True, "days": done})


@contextmanager
def _verifying(store: "Store", day: str, action: str, as_json: bool) -> Iterator[Callable[[int], None]]:
    """Yields the progress callback. If the day fails verification, it prints the verdict and exits 1."""
    from exchange.cli.verdict import print_verdict
    from exchange.evidence.sealing import NotVerified
    from exchange.evidence.verifying.results import Verification

    head = store.find_head(day)
    try:
        with progress_bar("Verifying", head.seq if head else None) as update:
            yield lambda rows: update(advance=rows)
    except NotVerified as error:
        (print_json if as_json else print_verdict)(Verification(False, [error.result]))
        note(f"{day} was not {action}")
        raise typer.Exit(1) from None
