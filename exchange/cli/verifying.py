"""`verify`."""

import sys
from functools import partial
from pathlib import Path
from time import monotonic, sleep
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from events.cli.options import DEFAULT_STORE, JsonOption, PublicKeyOption, SchedulerOption, StoreOption
from events.cli.terminal import note, print_json, progress_bar, say
from events.errors import InputError

if TYPE_CHECKING:
    from events.wiring import Wiring
    from exchange.evidence.verifying.results import Verification

_BETWEEN_REPORTS_S = 1.0


def verify(
    ctx: typer.Context,
    days: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[DAY]...", help="Dates; or bundles, or folders of them. The default is every day."
        ),
    ] = None,
    store: StoreOption = DEFAULT_STORE,
    every_day: Annotated[
        bool,
        typer.Option("--all", help="Every day since the first, each opening from the close of the one before."),
    ] = False,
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
    from events.record.outputs import check_output
    from events.record.places import sort_names
    from events.record.store import holds_bundles
    from exchange.cli.verdict import print_verdict

    dates, bundles = sort_names(days or [])
    if dates and bundles:
        raise InputError(f"name dates or bundles, not both: {dates[0]} is not a bundle")
    if dates and every_day:
        raise InputError("name dates or give --all, not both")
    if follow:
        others = {"--public-key": public_key, "--report": report, "--projections": projections}
        _refuse_with_follow(others | {"--jobs": jobs, "--scheduler": scheduler, "a second DAY": dates[1:]})
        _follow(bundles or [store], dates[0] if dates else None, every_day, as_json)
    if report is not None:
        check_output(report, "html")
    if bundles or holds_bundles(store):
        if projections:
            note("note: a bundle holds no projection tables, so --projections has nothing to compare")
        result = _verify_bundles(store, days or [], every_day, public_key, jobs, scheduler)
    else:
        wiring = ctx.obj if projections else None
        result = _verify_store(store, dates, every_day, public_key, jobs or 1, scheduler, wiring)
    (print_json if as_json else print_verdict)(result)
    if report is not None:
        from exchange.evidence.certificate.writing import write_certificate

        findings = write_certificate(report, result, store, ctx.obj.audit)
        note(f"wrote the certificate to {report}")
        if findings:
            note(f"warning: the certificate's audit has findings ({findings:,}); `audit` lists them")
    raise typer.Exit(_exit_code(result))


def _verify_bundles(
    location: str,
    names: list[str],
    every_day: bool,
    public_key: list[str] | None,
    jobs: int | None,
    scheduler: str | None,
) -> "Verification":
    from events.record.places import find_places, names_bundle
    from exchange.evidence.verifying.days import verify_bundles

    places, by_date = find_places(location, names), not all(map(names_bundle, names))
    with progress_bar("Verifying", sum(place.commands for place in places)) as update:
        return verify_bundles(
            places, "all" if every_day else "given" if by_date else "unbroken", public_key=public_key, jobs=jobs,
            scheduler=scheduler, progress=lambda rows: update(advance=rows),
        )  # fmt: skip


def _verify_store(
    location: str,
    days: list[str],
    every_day: bool,
    public_key: list[str] | None,
    jobs: int,
    scheduler: str | None,
    wiring: "Wiring | None",
) -> "Verification":
    """With `wiring`, the projection tables too."""
    from events.record.store import open_store
    from exchange.evidence.verifying.days import verify as verify_days

    with open_store(location) as store:
        held = store.days()
        if not days and not every_day and len(held) == 1 and not store.orphaned_days():
            # As with any command, a DAY left out is the only one held, which need not be the exchange's first.
            days = held
        total = sum(head.seq for day in days or held if (head := store.find_head(day)))
        with progress_bar("Verifying", total) as update:
            return verify_days(
                store,
                days or None,
                public_key=public_key,
                jobs=jobs,
                scheduler=scheduler,
                progress=lambda rows: update(advance=rows),
                check_tables=partial(wiring.check_projections, store) if wiring else None,
            )


def _refuse_with_follow(options: dict[str, object]) -> None:
    for name, value in options.items():
        if value:
            raise InputError(f"--follow does not go with {name}, which is for days that have ended")


def _follow(locations: list[str], day: str | None, every_day: bool, as_json: bool) -> NoReturn:
    """Says how far it has come when a day ends, and at most once a second. It ends only at a fault or a signal."""
    from events.record.following import POLL_S
    from events.record.store import open_store
    from exchange.cli.verdict import print_verdict
    from exchange.evidence.verifying.follower import Departure, Follower
    from exchange.evidence.verifying.results import DayResult, Verification, failed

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
            result = Verification(
                False, [failed(DayResult(date=departure.day, ok=False, commands=seen), departure.fault)]
            )
    (partial(print_json, indent=False) if as_json else print_verdict)(result)
    raise typer.Exit(_exit_code(result))


def _exit_code(result: "Verification") -> int:
    """A day that could not be read is bad input, unless something was found as well."""
    faults = [(day.date, day.fault) for day in result.days if day.fault]
    for date, fault in faults:
        if fault.kind == "unreadable":
            note(f"error: cannot verify {date}: {fault.detail}")
    return 0 if not faults else 2 if all(fault.kind == "unreadable" for _, fault in faults) else 1
