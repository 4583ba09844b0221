"""`verify`."""

import sys
from functools import partial
from itertools import zip_longest
from pathlib import Path
from time import monotonic, sleep
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer
from msgspec import DecodeError

from events.errors import InputError
from events.record.verdict import DayResult, Fault, Verification
from events.support.options import (
    DEFAULT_STORE,
    FromOption,
    JsonOption,
    PublicKeyOption,
    SchedulerOption,
    StoreOption,
    ToOption,
    progress_through,
)
from events.support.terminal import note, print_json, print_table, say, say_wrapped, spell_out
from events.support.text import Note
from events.vocabulary.stored import decode_command, decode_events, encode
from events.vocabulary.text import to_dict

if TYPE_CHECKING:
    from events.record.verdict import Verification

_BETWEEN_REPORTS_S = 1.0


def verify(
    ctx: typer.Context,
    days: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[DAY]...", help="Dates; or bundles, extracts or folders of them. The default is every day."
        ),
    ] = None,
    store: StoreOption = DEFAULT_STORE,
    every_day: Annotated[
        bool,
        typer.Option("--all", help="Every day since the first, each opening from the close of the one before."),
    ] = False,
    from_: FromOption = None,
    to: ToOption = None,
    public_key: PublicKeyOption = None,
    report: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.html", help="Also write a printable certificate, a page a day, after a summary."
        ),
    ] = None,
    projections: Annotated[
        bool,
        typer.Option("--projections", help="Also rebuild the projection tables, and compare the stored ones."),
    ] = False,
    against: Annotated[
        str | None,
        typer.Option(
            metavar="BUNDLE|STORE", help="Make a firm's extract again from the whole day, and compare the two."
        ),
    ] = None,
    follow: Annotated[
        bool, typer.Option("--follow", help="Stay on the live day, go on to the next, and stop at a difference.")
    ] = False,
    jobs: Annotated[
        int | None,
        typer.Option(min=1, max=256, help="Processes to replay on. The default is one, and two for a bundle."),
    ] = None,
    scheduler: SchedulerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Replay every command, compare the events byte for byte, and check the seals."""
    from events.record.bundles.extracts import IsExtract
    from events.record.days import Span, select_days, sort_names
    from events.support.output_files import check_output
    from exchange.evidence.extracting import verify_against
    from exchange.evidence.verifying.days import verify_days

    dates, bundles = sort_names(days)
    if dates and bundles:
        raise InputError(f"name dates or bundles, not both: {dates[0]} is not a bundle")
    if follow:
        others: dict[str, object] = {"--public-key": public_key, "--report": report, "--projections": projections}
        others |= {"--against": against, "--from": from_, "--to": to, "--all": bool(dates) and every_day}
        _refuse_with_follow(others | {"--jobs": jobs, "--scheduler": scheduler, "a second DAY": dates[1:]})
        _follow(bundles or [store], dates[0] if dates else None, every_day, as_json)
    if report is not None:
        check_output(report, "html")
    with select_days(store, days, Span.parse(from_, to), back_to_first=every_day, with_extracts=True) as chosen:
        extract = next((day.location for day in chosen.copies if day.extract_of is not None), None)
        if extract and (report or projections):
            raise InputError(f"{'--report' if report else '--projections'}: {IsExtract.at(extract)}")
        tables = partial(ctx.obj.check_projections, chosen) if projections else None
        if projections and chosen.store is None and not chosen.projected():
            note(Note("a bundle holds no projection tables, so --projections has nothing to compare", "note"))
        with progress_through("Verifying", chosen) as progress:
            if against is None:
                result = verify_days(
                    chosen, public_key, jobs=jobs, scheduler=scheduler, progress=progress, tables=tables
                )
            else:
                with select_days(against) as whole:
                    result = verify_against(chosen, whole, public_key, progress)
    (print_json if as_json else print_verdict)(result)
    note(*chosen.notes())
    if report is not None:
        from exchange.evidence.certificate import write_certificate

        findings = write_certificate(report, chosen, result, ctx.obj.audit)
        note(f"wrote the certificate to {report}")
        if findings:
            note(Note(f"the certificate's audit has findings ({findings:,}); `audit` lists them", "warning"))
    raise typer.Exit(_exit_code(result))


def _refuse_with_follow(options: dict[str, object]) -> None:
    for name, value in options.items():
        if value:
            raise InputError(f"--follow does not go with {name}, which is for days that have ended")


def _follow(locations: list[str], day: str | None, every_day: bool, as_json: bool) -> NoReturn:
    """Says how far it has come when a day ends, and at most once a second. It ends only at a fault or a signal."""
    from events.record.following import POLL_S
    from events.record.store import open_store
    from events.record.verdict import DayResult, alone, failed
    from exchange.evidence.verifying.follower import Departure, Follower

    told: object = ()
    told_at = 0.0

    def tell(point: tuple[str | None, int, str | None]) -> None:
        nonlocal told, told_at
        if point == told:
            return
        told, told_at, (date, seq, chain_hash) = point, monotonic(), point
        if date is None:
            note("waiting for the store's first day")
        elif as_json:
            print_json({"ok": True, "date": date, "commands": seq, "chain_hash": chain_hash}, indent=False)
        else:
            say(f"{date}: OK so far. {seq:,} commands replayed, chain hash {chain_hash}")
        sys.stdout.flush()

    with open_store(locations) as store:
        follower = Follower(store, min(store.days(), default=None) if every_day else day, thorough=True)
        note("following the record until Ctrl-C. Seals' signers and projection tables are not checked")
        try:
            while True:
                before = follower.day, follower.seq, follower.chain_hash
                count = follower.step()
                if before[0] not in (None, follower.day):
                    tell(before)
                if not (count and follower.behind) and monotonic() - told_at >= _BETWEEN_REPORTS_S:
                    tell((follower.day, follower.seq, follower.chain_hash))
                if not count:
                    sleep(POLL_S)
        except Departure as departure:
            seen = follower.seq if follower.day == departure.day else 0
            result = alone(failed(DayResult(date=departure.day, ok=False, commands=seen), departure.fault))
    (partial(print_json, indent=False) if as_json else print_verdict)(result)
    raise typer.Exit(_exit_code(result))


def _exit_code(result: "Verification") -> int:
    """A day that could not be read is bad input, unless something was found as well."""
    faults = [(day.date, day.fault) for day in result.days if day.fault]
    for date, fault in faults:
        if fault.kind == "unreadable":
            note(Note(f"cannot verify {date}: {fault.detail}", "error"))
    return 0 if not faults else 2 if all(fault.kind == "unreadable" for _, fault in faults) else 1


def print_verdict(result: Verification) -> None:
    if not result.days:
        say("There are no days to verify.")
    for day in result.days:
        _print_day(day)
    for title, claims in (("Proved", result.claims("proved")), ("Not proved", result.claims("not_proved"))):
        if claims:
            say()
            say(f"{title}:")
        for claim in claims:
            say_wrapped(f"  - {claim}")
    if not result.ok and len(result.days) > 1:
        say()
        say(result.summary())


def _print_day(day: DayResult) -> None:
    say_wrapped(f"{day.date}: {day.verdict}")
    is_whole = day.extract_of is None
    if day.bundle is not None:
        say(f"  {'bundle' if is_whole else 'extract':<12}{day.bundle}")
    if day.fault is None:
        say(f"  chain hash  {day.chain_hash}")
    if day.fault is None and is_whole:
        say(f"  state hash  {day.state_hash}")
    if day.fault is None or day.seal.status != "absent":
        say(f"  {'seal' if is_whole else 'signature':<12}{day.seal_in_words}")
    if day.seal.fingerprint is not None:
        say(f"  signing key {day.seal.fingerprint}")
    if day.fault is not None:
        _print_evidence(day.fault, ("recorded", "replayed") if is_whole else ("in the extract", "in the day"))
    for warning in day.warnings:
        say_wrapped(f"  warning: {warning}")


def _print_evidence(fault: Fault, sides: tuple[str, str]) -> None:
    if fault.command is None:
        return
    try:
        say_wrapped(f"  command: {spell_out(to_dict(decode_command(fault.command)))}")
    except (DecodeError, RecursionError):
        say(f"  command: {fault.command}")
    say()
    _print_side_by_side(sides, _spelled(fault.recorded), _spelled(fault.replayed))


def _print_side_by_side(names: tuple[str, str], left: list[str], right: list[str]) -> None:
    rows = [("" if one == other else "!", one, other) for one, other in zip_longest(left, right)]
    print_table(["", *names], rows)


def _spelled(stored: str | None) -> list[str]:
    """An event a line; the stored text itself, if decoding would hide what is wrong with it."""
    if stored is None:
        return []
    try:
        events = decode_events(stored)
    except (DecodeError, RecursionError):
        return [stored]
    if encode(events).decode() != stored:
        return [stored]
    return [f"{fields.pop('type')} {spell_out(fields)}" for fields in map(to_dict, events)]
