"""The commands that read the record as it stands: `days`, `log` and `schema`."""

import sys
from itertools import islice
from typing import Annotated

import typer

from events.errors import InputError
from events.support.options import DEFAULT_STORE, DayArgument, JsonOption, StoreOption, open_day
from events.support.terminal import inert_json, note, print_entry, print_json, print_table
from events.support.text import Note, days_in_words, parsed_if_given


def days(store: StoreOption = DEFAULT_STORE, as_json: JsonOption = False) -> None:
    """List the days that a store holds."""
    from events.record.days import list_days, select_days
    from events.record.judging import judge

    with select_days(store) as held:
        listed, notes = list_days(held), judge(held).notes
        notes += [Note(f"archived in {at}: {days_in_words(each)}", "note") for at, each in held.archives().items()]
    if as_json:
        print_json({"days": listed})
    elif listed:
        rows = [
            (
                day.date,
                f"{day.commands:,}",
                (day.last_at or "").partition(".")[0],
                day.status,
                day.chain_hash[:16],
                day.engine_revision,
            )
            for day in listed
        ]
        print_table(["date", "commands", "until", "status", "chain hash", "revision"], rows, right=[1, 5])
    else:
        note(f"{held.name} holds no days yet; `record` adds some")
    note(*notes)
    raise typer.Exit(2 if held.errors else 0)


def log(
    day: DayArgument = None,
    store: StoreOption = DEFAULT_STORE,
    first: Annotated[int | None, typer.Option("--from", min=1, metavar="SEQ", help="From this seq.")] = None,
    last: Annotated[int | None, typer.Option("--to", min=1, metavar="SEQ", help="Up to this seq.")] = None,
    seq: Annotated[int | None, typer.Option(min=1, help="This seq alone.")] = None,
    since: Annotated[str | None, typer.Option(metavar="TIME", help="From this time.")] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="Up to this time.")] = None,
    series: Annotated[str | None, typer.Option(help="Commands that touch this series.")] = None,
    order: Annotated[str | None, typer.Option(help="Commands that touch this order, such as OFP:o1.")] = None,
    participant: Annotated[str | None, typer.Option(help="Commands that touch this participant.")] = None,
    types: Annotated[list[str] | None, typer.Option("--type", help="A command or event type. Repeatable.")] = None,
    limit: Annotated[int | None, typer.Option(min=0, max=2**62, help="At most this many commands.")] = None,
    commands: Annotated[bool, typer.Option("--commands", help="Print a file that `record` reads.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON line for each command.")] = False,
) -> None:
    """Show a day's commands, each with its events."""
    from events.input.spelling import parse_series, parse_time
    from events.record.search import RowFilter
    from events.vocabulary.disclosure import as_disclosed
    from events.vocabulary.text import to_dict, to_line

    if seq is not None and (first is not None or last is not None):
        raise InputError("give --seq, or --from and --to, not both")
    if first is not None and last is not None and first > last:
        raise InputError(f"--from {first} is after --to {last}")
    start, end = parsed_if_given("--since", parse_time, since), parsed_if_given("--until", parse_time, until)
    if start is not None and end is not None and start > end:
        raise InputError(f"--since {since} is after --until {until}")
    wanted = RowFilter(parsed_if_given("--series", parse_series, series), order, participant, types or [])
    with open_day(store, day, with_extracts=not commands) as (opened, date):
        shown = as_disclosed if date in opened.extracts else to_dict
        count = opened.head(date).seq
        first, last = (opened.check_seq(date, seq), seq) if seq else (first or 1, last or count)
        if start is not None:
            first = max(first, opened.seq_at(date, start - 1) + 1)
        if end is not None:
            last = min(last, opened.seq_at(date, end))
        number, entries = None, wanted.search(opened, date, first, last, whole=True)
        for number, command, events in islice(entries, limit):
            if commands:
                sys.stdout.buffer.write(inert_json(to_line(command)))
            elif as_json:
                entry = {"seq": number, "command": shown(command), "events": [shown(each) for each in events]}
                print_json(entry, indent=False)
            else:
                print_entry(number, shown(command), [shown(each) for each in events])
        if number is None and limit != 0:
            searched = f"from seq {first} to {min(last, count)}" if first <= min(last, count) else "in that range"
            none = f"no command {searched} matches all that was asked for; its commands run from 1 to {count}"
            for reason in wanted.unknown_names(opened, date) or [none]:
                note(f"{date}: {reason}")


def schema() -> None:
    """Print the JSON Schema of a command."""
    from events.input.schema import command_schema

    print_json(command_schema())
