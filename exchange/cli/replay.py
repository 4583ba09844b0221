"""`run`, `record` and `state`."""

import os
import sys
from itertools import chain
from typing import Annotated

import typer

from events.errors import InputError
from events.support.options import (
    DEFAULT_STORE,
    DateOrderOption,
    DayArgument,
    EncodingOption,
    FileArgument,
    JsonOption,
    RevisionOption,
    StoreOption,
    command_file,
    open_day,
)
from events.support.terminal import note, print_json, progress_bar, say
from events.support.text import Note, parsed

_OUTCOMES = {
    "recorded": "recorded",
    "unchanged": "already held, unchanged:",
    "finished": "finished an interrupted recording of",
    "extended": "extended to",
}


def run(
    file: FileArgument = "-",
    encoding: EncodingOption = None,
    date_order: DateOrderOption = None,
    revision: RevisionOption = None,
) -> None:
    """Print a command file's events as JSON Lines. It uses no store."""
    from events.input.records import source_name
    from events.vocabulary.text import to_line
    from exchange.core.reducer import step
    from exchange.core.state import State
    from exchange.errors import placed

    exchange, out = State(revision), sys.stdout.buffer
    watched = sys.stdout.isatty()
    with command_file(file, encoding, date_order, show_progress=not watched) as (commands, _):
        for line, command in commands:
            try:
                events = step(exchange, command)
            except Exception as error:
                raise placed(error, source_name(file), line) from error
            out.writelines(map(to_line, events))
            if watched:
                out.flush()


def record(
    file: FileArgument = "-",
    store: StoreOption = DEFAULT_STORE,
    extend: Annotated[
        bool,
        typer.Option("--extend", help="If the store's last day is a beginning of the file's, append the rest."),
    ] = False,
    encoding: EncodingOption = None,
    date_order: DateOrderOption = None,
    as_json: JsonOption = False,
    revision: RevisionOption = None,
) -> None:
    """Append a command file's days to the store."""
    from events.input.records import source_name
    from events.record.databases.connecting import Database
    from events.record.store import open_store
    from events.vocabulary.revisions import revision_numbered
    from exchange.recording.files import record_numbered
    from exchange.recording.parsing import in_stored_form

    revision_numbered(revision)
    done, size = [], os.path.getsize(file) if os.path.isfile(file) else None

    def on_read(read: int) -> None:
        update(description="Reading", completed=read, total=size)

    def on_commit(seq: int, last: int) -> None:
        update(description="Committing", completed=seq, total=last)

    with (
        in_stored_form(file, encoding, date_order.for_reader if date_order else None, on_read) as commands,
        progress_bar("Reading", size) as update,
    ):
        if (path := Database(store).path) and not path.exists():
            # What is not a command file at all should leave no new store behind.
            commands = chain([next(commands)], commands)
        with open_store(store, "create") as opened:
            name = source_name(file)
            for day in record_numbered(
                opened, commands, name, extend=extend, revision=revision, on_commit=on_commit
            ):
                done.append(day)
                if not as_json:
                    counts = f"{day.commands:,} commands ({day.rejections:,} rejected)"
                    say(f"{day.date}: {_OUTCOMES[day.outcome]} {counts}, chain hash {day.chain_hash}")
    if as_json:
        print_json({"days": done})


def state(
    day: DayArgument = None,
    store: StoreOption = DEFAULT_STORE,
    seq: Annotated[int | None, typer.Option(help="After this command. The default is the day's last.")] = None,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="At this time, with the timers due by then fired.")
    ] = None,
    series: Annotated[str | None, typer.Option(help="This series alone, at full depth.")] = None,
    as_json: JsonOption = False,
    from_start: Annotated[
        bool, typer.Option("--from-start", help="Replay from the day's start, and use no checkpoint.")
    ] = False,
) -> None:
    """Show the book, exposures, auctions, GDOs, connections and LULD states at one point of a day."""
    from events.input.spelling import parse_series, parse_time
    from events.record.verdict import UNVERIFIED
    from exchange.cli.ladder import print_state
    from exchange.replay.checkpoints import unproved
    from exchange.replay.describing import describe_state
    from exchange.replay.seeking import seek

    if seq is not None and at is not None:
        raise InputError("give --seq or --at, not both")
    symbol = None if series is None else parsed("--series", parse_series, series)
    time = None if at is None else parsed("--at", parse_time, at)
    with open_day(store, day) as (opened, date):
        found, rests_on = seek(opened, date, seq, time, from_start=from_start)
    described = describe_state(found, symbol)
    if as_json:
        print_json(described)
    else:
        print_state(described, full=symbol is not None)
        say(UNVERIFIED.sentence())
    if rests_on:
        sys.stdout.flush()
        note(Note(f"{unproved(rests_on)}, and --from-start does without it", "note"))
