"""`verify`."""

import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from events.cli.options import DEFAULT_STORE, JsonOption, SchedulerOption, StoreOption, names_bundle, parsed
from events.cli.terminal import note, print_json, progress_bar
from events.errors import InputError

if TYPE_CHECKING:
    from exchange.evidence.verifying.results import Verification

PublicKeyOption = Annotated[
    list[str] | None,
    typer.Option(metavar="FILE", help="Demand a valid seal from this key. Repeat it to allow several keys."),
]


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
        Path | None, typer.Option(metavar="FILE.html", help="Also write a printable certificate, a page a day.")
    ] = None,
    jobs: Annotated[int, typer.Option(min=1, max=256, help="Processes to replay on.")] = 1,
    scheduler: SchedulerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Replay every command, compare the events byte for byte, and check the seals."""
    from events.record.outputs import check_output
    from exchange.cli.verdict import print_verdict

    if report is not None:
        check_output(report, "html")
    names = days or ([store] if os.path.isdir(store) else [])
    check = _verify_bundles if any(map(names_bundle, names)) else partial(_verify_store, store)
    result = check(names, every_day, public_key, jobs, scheduler)
    (print_json if as_json else print_verdict)(result)
    if report is not None:
        from exchange.evidence.certificate.writing import write_certificate

        findings = write_certificate(report, result, store, ctx.obj.audit)
        note(f"wrote the certificate to {report}")
        if findings:
            note(f"warning: the certificate's audit has findings ({findings:,}); `audit` lists them")
    raise typer.Exit(_exit_code(result))


def _verify_bundles(
    names: list[str], every_day: bool, public_key: list[str] | None, jobs: int, scheduler: str | None
) -> "Verification":
    from events.record.places import in_bundles
    from exchange.evidence.verifying.days import verify_bundles

    if strays := [name for name in names if not names_bundle(name)]:
        raise InputError(f"name dates or bundles, not both: {strays[0]} is not a bundle")
    places = in_bundles(names)
    with progress_bar("Verifying", sum(place.commands for place in places)) as update:
        return verify_bundles(
            places, "all" if every_day else "unbroken", public_key=public_key, jobs=jobs, scheduler=scheduler,
            progress=lambda rows: update(advance=rows),
        )  # fmt: skip


def _verify_store(
    location: str,
    names: list[str],
    every_day: bool,
    public_key: list[str] | None,
    jobs: int,
    scheduler: str | None,
) -> "Verification":
    from events.reading.spelling import parse_date
    from events.record.store import open_store
    from exchange.evidence.verifying.days import verify as verify_days

    if names and every_day:
        raise InputError("name dates or give --all, not both")
    days = [parsed("DAY", parse_date, name).isoformat() for name in names]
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
            )


def _exit_code(result: "Verification") -> int:
    """A day that could not be read is bad input, unless something was found as well."""
    faults = [(day.date, day.fault) for day in result.days if day.fault]
    for date, fault in faults:
        if fault.kind == "unreadable":
            note(f"error: cannot verify {date}: {fault.detail}")
    return 0 if not faults else 2 if all(fault.kind == "unreadable" for _, fault in faults) else 1
