"""`keygen`, `seal`, `export` and `import`."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import quote

import typer

from events.errors import InputError, StoreError
from events.support.options import (
    DEFAULT_STORE,
    DayArgument,
    FromOption,
    JsonOption,
    PublicKeyOption,
    StoreOption,
    ToOption,
    progress_through,
)
from events.support.terminal import note, print_json, progress_bar, say
from events.support.text import Note

if TYPE_CHECKING:
    from events.record.days import Days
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
    from events.record.bundles.seals import generate_keys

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
    from_: FromOption = None,
    to: ToOption = None,
    as_json: JsonOption = False,
) -> None:
    """Verify a closed day and sign it. It then takes no more commands."""
    from events.record.days import Span, select_days
    from exchange.evidence.sealing import seal_day

    def seal_one(days: "Days", date: str, progress: Callable[[int], None]) -> object:
        sealed = seal_day(days, date, key, progress)
        if not as_json:
            outcome = "sealed" if sealed.outcome == "sealed" else "already sealed, unchanged:"
            say(f"{date}: {outcome} {sealed.commands:,} commands")
            say(f"  chain hash  {sealed.chain_hash}")
            say(f"  state hash  {sealed.state_hash}")
            say(f"  signing key {sealed.fingerprint}")
        return sealed

    with select_days(store, day, Span.parse(from_, to), mode="write") as days:
        _each_day(days, seal_one, "sealed", as_json)


def export(
    day: DayArgument = None,
    store: StoreOption = DEFAULT_STORE,
    from_: FromOption = None,
    to: ToOption = None,
    output: Annotated[
        str | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE.zip",
            help="The default is DAY.zip, or DAY-FIRM.zip. With --from or --to, it is a folder.",
        ),
    ] = None,
    participant: Annotated[
        str | None, typer.Option(metavar="FIRM", help="Write this firm's signed extract, and not the whole day.")
    ] = None,
    key: Annotated[str | None, typer.Option(metavar="PATH", help="The private key that signs an extract.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Verify a day and write it as a self-contained bundle, or as one firm's extract."""
    from events.record.archived import note_of
    from events.record.days import Span, select_days
    from exchange.evidence.extracting import export_extract
    from exchange.evidence.sealing import export_day

    if (participant is None) != (key is None):
        raise InputError(
            "--participant and --key go together: a firm's extract is signed, and a bundle has its seal"
        )
    span = Span.parse(from_, to)
    folder = output if span.options() else None
    if folder is not None and (folder.lower().endswith(".zip") or os.path.isfile(folder)):
        raise InputError(f"-o {folder}: a span of days goes into a folder, with a bundle for each day")

    def path_of(name: str) -> str:
        if folder is None:
            return output or name
        os.makedirs(folder, exist_ok=True)
        return os.path.join(folder, name)

    def extract_one(days: "Days", date: str, progress: Callable[[int], None]) -> object:
        assert participant is not None and key is not None
        path = path_of(f"{date}-{quote(participant, safe='')}.zip")
        result, rows = export_extract(days, date, participant, key, Path(path), progress)
        digest = note_of(Path(path)).sha256
        if not as_json:
            say(f"{date}: exported {rows:,} rows for {participant} to {path}, SHA-256 {digest}")
        exported = {"date": date, "commands": result.commands, "chain_hash": result.chain_hash, "sealed": True}
        return {**exported, "path": path, "sha256": digest, "participant": participant, "rows": rows}

    def export_one(days: "Days", date: str, progress: Callable[[int], None]) -> object:
        before = _held_by(path := path_of(f"{date}.zip"))
        result = export_day(days, date, path, progress)
        digest = note_of(Path(path)).sha256
        sealed = result.seal.status != "absent"
        if not as_json:
            say(f"{date}: exported {result.commands:,} commands to {path}, SHA-256 {digest}")
        if not sealed:
            note(Note(f"{date} is not sealed, so the bundle cannot prove who made it", "warning"))
        if before is not None and before not in (_held_by(path), _held_by(path, seal=False)):
            note(Note(f"this replaced another bundle at {path}, of {before}", "warning"))
        exported = {"date": date, "commands": result.commands, "chain_hash": result.chain_hash, "sealed": sealed}
        return {**exported, "path": path, "sha256": digest}

    with select_days(store, day, span) as days:
        _each_day(days, export_one if participant is None else extract_one, "exported", as_json)


def _each_day(
    days: "Days", act: Callable[["Days", str, Callable[[int], None]], object], action: str, as_json: bool
) -> None:
    """One day, or else a span, in which a day that fails is named and the others go on."""
    from events.record.judging import judge
    from events.record.verdict import NotVerified

    if not days.span.options():
        opened, date = days.one()
        with _verifying(opened, date, action, as_json) as progress:
            done = act(days, date, progress)
        note(*judge(days).notes)
        if as_json:
            print_json(done)
        return
    days.open()
    every, has_failed = [], False
    with progress_through("Verifying", days) as progress:
        for date in days.dates:
            try:
                every.append(act(days, date, progress))
            except NotVerified as error:
                days.leave_out(date, error.result.verdict)
                has_failed = True
            except StoreError as error:
                days.leave_out(date, error)
    notes = judge(days).notes
    if as_json:
        print_json({"ok": not days.errors, "days": every, "notes": notes})
    note(*notes)
    raise typer.Exit(1 if has_failed else 2 if days.errors else 0)


def _held_by(path: str, *, seal: bool = True) -> str | None:
    """What the bundle at `path` holds, in words, if one is there."""
    from events.record.bundles.reading import Bundle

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
    from events.record.bundles.reading import find_bundles
    from events.record.days import select_days
    from events.record.store import open_store
    from exchange.evidence.sealing import verified
    from exchange.recording.importing import import_day

    done = []
    for path, manifest in find_bundles(bundles):
        date = manifest.date.isoformat()
        with open_store(path) as bundle:
            with _verifying(bundle, date, "imported", as_json) as progress:
                result = verified(select_days(bundle, date), public_key, progress)
            # Only now, so that a bad bundle leaves no new store behind.
            with open_store(store, "create") as opened:
                done.append(day := import_day(opened, bundle, result))
        if not as_json:
            say(f"{date}: {_IMPORTED[day.outcome]} {day.commands:,} commands, chain hash {day.chain_hash}")
        for warning in day.warnings:
            note(Note(f"{date}: {warning}", "warning"))
    if as_json:
        print_json({"ok": True, "days": done})


@contextmanager
def _verifying(store: "Store", day: str, action: str, as_json: bool) -> Iterator[Callable[[int], None]]:
    """Yields the progress callback. If the day fails verification, it prints the verdict and exits 1."""
    from events.record.verdict import NotVerified, alone
    from exchange.cli.verify import print_verdict

    head = store.find_head(day)
    try:
        with progress_bar("Verifying", head.seq if head else None) as update:
            yield lambda rows: update(advance=rows)
    except NotVerified as error:
        (print_json if as_json else print_verdict)(alone(error.result))
        note(f"{day} was not {action}")
        raise typer.Exit(1) from None
