"""`audit`."""

import os
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated

import typer

from events.errors import InputError
from events.support.options import (
    DEFAULT_STORE,
    DateOrder,
    DateOrderOption,
    EncodingOption,
    FromOption,
    JsonOption,
    SchedulerOption,
    StoreOption,
    ToOption,
    command_file,
    progress_through,
)
from events.support.terminal import note, print_json
from projections.cli.options import BomOption, Format, FormatOption, NoVerifyOption, OutputOption, choose_format

if TYPE_CHECKING:
    from events.vocabulary.findings import AuditResult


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
    from_: FromOption = None,
    to: ToOption = None,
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
    from events.record.days import Span, select_days
    from events.support.output_files import check_output
    from projections import questions
    from projections.audit import presenting
    from projections.output.answer import Answer
    from projections.output.files import deliver, tell

    names = names or []
    chosen = choose_format(form, as_json, output, bom)
    if as_json and output is not None:
        raise InputError("--json prints to standard output; for a file of findings, give --format json with -o")
    files, span = _files(names, commands, events), Span.parse(from_, to)
    if revision is not None and not files:
        raise InputError("--revision is for another system's files; a recorded day has its own in its header")
    if follow:
        if files or len(names) > 1 or every_day or span.options() or jobs > 1 or scheduler:
            raise InputError(
                "--follow goes on from one day of a store; it takes no files, --all, --from, --to, "
                "--jobs or --scheduler"
            )
        if output is not None or chosen not in (Format.TABLE, Format.JSON):
            raise InputError("--follow prints findings as they come, as text or with --json; it writes no table")
        _follow(store, names[0] if names else None, as_json=chosen == Format.JSON)
        return
    with ExitStack() as stack:
        if files:
            if every_day or span.options() or scheduler:
                raise InputError(
                    "--all and --scheduler are for stores and bundles, as are --from and --to; every day in the "
                    "files is audited"
                )
            if output is not None:
                check_output(output, chosen.value, inputs=files)
            results = _audit_files(*files, revision, encoding, date_order)
            asked = [("--commands", files[0]), ("--events", files[1])]
            answer = Answer("findings", presenting.findings_table(results), asked=asked)
        else:
            days = stack.enter_context(select_days(store, names, span, back_to_first=every_day))
            if not (days.copies and (names or every_day or span.options() or days.store is None)):
                days.one()
            with progress_through("Auditing", days) as progress:
                results, answer = questions.audit(days, jobs=jobs, scheduler=scheduler, progress=progress)
        if as_json or (chosen == Format.TABLE and output is None):
            print_json(presenting.summary(results)) if as_json else presenting.print_results(results)
            # The notes without a level have just been printed.
            tell(each for each in answer.notes() if each.level)
        else:
            deliver(answer, chosen, output, bom=bom, replay=None if no_verify else ctx.obj.replay)
    raise typer.Exit(
        1 if any(each.findings for each in results) else 2 if any(each.error for each in results) else 0
    )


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

    from events.record.days import names_bundle

    if name == "-" or name.lower().endswith((".jsonl", ".json", ".csv", ".xlsx", ".gz")):
        return True
    if not names_bundle(name) or name.lower().endswith(".zip") or os.path.isdir(name):
        return False
    return not (os.path.isfile(name) and is_zipfile(name))


def _audit_files(
    commands: str, events: str, revision: int | None, encoding: str | None, order: DateOrder | None
) -> list["AuditResult"]:
    from events.input.records import source_name
    from projections.audit.event_files import read_events
    from projections.audit.files import audit_files

    size = os.path.getsize(events) if os.path.isfile(events) else None
    with command_file(commands, encoding, order) as (numbered, update):
        reported = read_events(events, encoding, lambda n: update(description="Auditing", completed=n, total=size))
        return audit_files(numbered, source_name(commands), reported, source_name(events), revision)


def _follow(location: str, name: str | None, *, as_json: bool) -> None:
    """Until it is interrupted. Findings go to standard output, and how far it has come to standard error."""
    from events.record.days import sort_names
    from events.record.following import follow
    from events.record.store import open_store
    from projections.audit import presenting
    from projections.audit.stored import GrowingAudit, taken_on_trust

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
                        note(taken_on_trust(page.header.day, page.header.previous_day))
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
    for line in (presenting.outcome(result) + state, *presenting.remarks(result)):
        note(line)
