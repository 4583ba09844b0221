"""`audit`."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from events.cli.options import (
    DEFAULT_STORE,
    DateOrder,
    DateOrderOption,
    EncodingOption,
    JsonOption,
    SchedulerOption,
    StoreOption,
    command_file,
    names_bundle,
)
from events.cli.terminal import note, print_json, progress_bar
from events.errors import InputError
from projections.cli.options import BomOption, Format, FormatOption, NoVerifyOption, OutputOption, choose_format

if TYPE_CHECKING:
    from events.findings import AuditResult
    from events.record.choosing import ChosenDays


def audit(
    ctx: typer.Context,
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[DAY... | COMMANDS EVENTS]",
            help="Dates or bundles; or a command file and its events. Leave out if the store holds one day.",
        ),
    ] = None,
    store: StoreOption = DEFAULT_STORE,
    every_day: Annotated[bool, typer.Option("--all", help="Every day in the store.")] = False,
    commands: Annotated[str | None, typer.Option(metavar="FILE", help="Commands given to another system.")] = None,
    events: Annotated[str | None, typer.Option(metavar="FILE", help="Its events, as JSON Lines.")] = None,
    revision: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="The engine revision by which to judge those files. The default is the latest."
        ),
    ] = None,
    jobs: Annotated[int, typer.Option(min=1, max=256, help="Days to audit at once, each in a process.")] = 1,
    scheduler: SchedulerOption = None,
    form: FormatOption = None,
    as_json: JsonOption = False,
    output: OutputOption = None,
    bom: BomOption = False,
    no_verify: NoVerifyOption = False,
    encoding: EncodingOption = None,
    date_order: DateOrderOption = None,
) -> None:
    """Check a day against the rules, without the engine that ran it."""
    from events.record.choosing import choose_days
    from events.record.outputs import check_output
    from projections.audit import presenting
    from projections.output.files import deliver
    from projections.output.provenance import About, prove_places

    chosen = choose_format(form, as_json, output, bom)
    if as_json and output is not None:
        raise InputError("--json prints to standard output; for a file of findings, give --format json with -o")
    if files := _files(names or [], commands, events):
        if every_day or scheduler:
            raise InputError("--all and --scheduler are for stores and bundles; every day in the files is audited")
        if output is not None:
            check_output(output, chosen.value, inputs=files)
        results = _audit_files(*files, revision, encoding, date_order)
        about = About("findings", [("--commands", files[0]), ("--events", files[1])])
    else:
        if revision is not None:
            raise InputError("--revision is for another system's files; a recorded day has its own in its header")
        days = choose_days(store, names or [], every_day=every_day)
        results = _audit_days(days, jobs, scheduler)
        about = About("findings", check=lambda: prove_places(days.places, None if no_verify else ctx.obj))
    errors = [result.error for result in results if result.error]
    for error in errors:
        note(f"error: {error}")
    if len(errors) == len(results) == 1:
        raise typer.Exit(2)
    if as_json:
        print_json(presenting.summary(results))
    elif chosen == Format.TABLE and output is None:
        presenting.print_results(results)
    else:
        deliver(presenting.findings_table(results), chosen, output, bom=bom, about=about)
    raise typer.Exit(1 if any(result.findings for result in results) else 2 if errors else 0)


def _files(names: Sequence[str], commands: str | None, events: str | None) -> tuple[str, str] | None:
    """The command file and the events file, if those are what was asked for."""
    wanted = [commands, events].count(None)
    if wanted == 2 and not any(map(_is_text_file, names)):
        return None
    if len(names) != wanted:
        raise InputError(
            "give a command file and an events file, as `audit COMMANDS EVENTS`, or else give days. "
            "To audit a command file alone, `record` it first; a store goes after --store"
        )
    rest = iter(names)
    files = next(rest) if commands is None else commands, next(rest) if events is None else events
    if files == ("-", "-"):
        raise InputError("only one of the two files can be standard input")
    return files


def _is_text_file(name: str) -> bool:
    from zipfile import is_zipfile

    if name == "-" or name.lower().endswith((".jsonl", ".json", ".csv", ".xlsx", ".gz")):
        return True
    if not names_bundle(name) or name.lower().endswith(".zip") or os.path.isdir(name):
        return False
    return not (os.path.isfile(name) and is_zipfile(name))


def _audit_files(
    commands: str, events: str, revision: int | None, encoding: str | None, order: DateOrder | None
) -> list["AuditResult"]:
    from events.reading.files import source_name
    from projections.audit.event_files import read_events
    from projections.audit.files import audit_files

    size = os.path.getsize(events) if os.path.isfile(events) else None
    with command_file(commands, encoding, order) as (numbered, update):
        reported = read_events(events, encoding, lambda n: update(description="Auditing", completed=n, total=size))
        return audit_files(numbered, source_name(commands), reported, source_name(events), revision)


def _audit_days(days: "ChosenDays", jobs: int, scheduler: str | None) -> list["AuditResult"]:
    from projections.audit.stored import audit_days

    with progress_bar("Auditing", sum(place.commands for place in days.places)) as update:
        results = audit_days(days, jobs=jobs, scheduler=scheduler, progress=lambda done: update(advance=done))
    named = {place.day for place in days.places} | {gap.missing for gap in days.gaps}
    for place in days.places:
        if place.previous_day is not None and place.previous_day not in named:
            note(f"note: what {place.day} inherited is taken on trust, since {place.previous_day} was not audited")
    return results
