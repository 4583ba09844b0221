"""`audit`."""

import os
import sys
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
    from events.record.places import Place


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
    follow: Annotated[
        bool,
        typer.Option(
            "--follow", help="Stay on the live day and those after it, and print each finding as it comes."
        ),
    ] = False,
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
    from events.record.outputs import check_output
    from events.record.places import find_places
    from projections.audit import presenting
    from projections.output.files import deliver
    from projections.output.provenance import About, prove_places

    names = names or []
    chosen = choose_format(form, as_json, output, bom)
    if as_json and output is not None:
        raise InputError("--json prints to standard output; for a file of findings, give --format json with -o")
    files = _files(names, commands, events)
    if revision is not None and not files:
        raise InputError("--revision is for another system's files; a recorded day has its own in its header")
    if follow:
        if files or len(names) > 1 or every_day or jobs > 1 or scheduler:
            raise InputError(
                "--follow goes on from one day of a store; it takes no files, --all, --jobs or --scheduler"
            )
        if output is not None or chosen not in (Format.TABLE, Format.JSON):
            raise InputError("--follow prints findings as they come, as text or with --json; it writes no table")
        _follow(store, names[0] if names else None, as_json=chosen == Format.JSON)
        return
    if files:
        if every_day or scheduler:
            raise InputError("--all and --scheduler are for stores and bundles; every day in the files is audited")
        if output is not None:
            check_output(output, chosen.value, inputs=files)
        results = _audit_files(*files, revision, encoding, date_order)
        about = About("findings", [("--commands", files[0]), ("--events", files[1])])
    else:
        places = find_places(store, names, every_day)
        results = _audit_days(store, names, places, jobs, scheduler)
        about = About("findings", check=lambda: prove_places(places, None if no_verify else ctx.obj))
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


def _audit_days(
    location: str, names: list[str], places: list["Place"], jobs: int, scheduler: str | None
) -> list["AuditResult"]:
    from events.record.places import missing_days
    from projections.audit.stored import audit_days

    gaps = missing_days(location, names, places)
    with progress_bar("Auditing", sum(place.commands for place in places)) as update:
        results = audit_days(places, gaps, jobs=jobs, scheduler=scheduler, progress=lambda n: update(advance=n))
    accounted_for = {place.day for place in places} | {gap.missing for gap in gaps}
    for place in places:
        if place.previous_day is not None and place.previous_day not in accounted_for:
            _note_trust(place.day, place.previous_day)
    return results


def _note_trust(day: str, before: str) -> None:
    note(f"note: what {day} inherited is taken on trust, since {before} was not audited")


def _follow(location: str, name: str | None, *, as_json: bool) -> None:
    """Until it is interrupted. Findings go to standard output, and how far it has come to standard error."""
    from events.record.following import follow
    from events.record.places import sort_names
    from events.record.store import open_store
    from projections.audit import presenting
    from projections.audit.stored import GrowingAudit

    dates, bundles = sort_names([name] if name else [])
    audit, has_said = GrowingAudit(), False
    with open_store(bundles or location) as store:
        try:
            for page in follow(store, dates[0] if dates else None):
                if page is None:
                    if not has_said:
                        _note_progress(audit.so_far(), " so far; following")
                    has_said = True
                    continue
                if page.rows[0][0] == 1:
                    if ended := audit.so_far():
                        _note_progress(ended, "")
                    elif page.header.previous_day is not None:
                        _note_trust(page.header.day, page.header.previous_day)
                    has_said = False
                for finding in audit.take(page):
                    presenting.print_as_it_comes(page.header.day, finding, as_json=as_json)
                sys.stdout.flush()
        finally:
            if so_far := audit.so_far():
                _note_progress(so_far, " so far")


def _note_progress(result: "AuditResult | None", state: str) -> None:
    from projections.audit import presenting

    if result is None:
        note("the store holds no day yet; waiting for one")
        return
    for line in (presenting.verdict(result) + state, *presenting.remarks(result)):
        note(line)
