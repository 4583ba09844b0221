"""`debug`, `diff` and `shrink`."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from events.errors import InputError
from events.support.options import (
    DEFAULT_STORE,
    DateOrderOption,
    DayArgument,
    EncodingOption,
    JsonOption,
    StoreOption,
    open_day,
)
from events.support.terminal import print_json
from events.support.text import parsed

if TYPE_CHECKING:
    from events.record.chain import DayHeader
    from exchange.debugging.comparing import Comparison, Side
    from exchange.debugging.what_if import WhatIf


def debug(
    day: DayArgument = None,
    store: StoreOption = DEFAULT_STORE,
    as_json: Annotated[bool, typer.Option("--json", help="Print each answer as a line of JSON.")] = False,
    from_start: Annotated[
        bool, typer.Option("--from-start", help="Replay from the day's start, and use no checkpoint.")
    ] = False,
) -> None:
    """Step through a day, forward and back. Type help inside it, or pipe a script in."""
    from exchange.cli.stepper import Stepper
    from exchange.replay.seeking import Cursor

    if sys.stdin is None:
        raise InputError("standard input is closed, and debug reads its commands there")
    with open_day(store, day) as (opened, date):
        stepper = Stepper(Cursor(opened, date, from_start=from_start), as_json=as_json)
        if sys.stdin.isatty():
            stepper.converse()
            return
        stepper.follow_script()
    raise typer.Exit(2 if stepper.mistakes else 0)


def diff(
    day: DayArgument = None,
    other: Annotated[
        str | None, typer.Argument(metavar="[OTHER]", help="A second date or bundle to compare it with.")
    ] = None,
    store: StoreOption = DEFAULT_STORE,
    other_store: Annotated[
        str | None,
        typer.Option(metavar="PATH|URL", help="The store of OTHER, which then defaults to the same date."),
    ] = None,
    rule: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="What if this parameter held? Repeatable.")
    ] = None,
    without: Annotated[
        list[str] | None,
        typer.Option(metavar="SEQ", help="What if this command, or 40-45, never came? Repeatable."),
    ] = None,
    date: Annotated[
        str | None, typer.Option("--date", metavar="DATE", help="What if that date's rules held?")
    ] = None,
    revision: Annotated[
        int | None, typer.Option(metavar="N", help="What if this engine revision had run the day?")
    ] = None,
    limit: Annotated[
        int, typer.Option(min=0, help="List at most this many of the trades that each side alone has.")
    ] = 10,
    as_json: JsonOption = False,
) -> None:
    """Compare a day with a what-if, with another day, or with its replay by this build. Exit 1 if they differ."""
    from events.input.spelling import parse_date
    from events.vocabulary.revisions import revision_numbered
    from exchange.cli.diff import print_comparison
    from exchange.debugging.what_if import WhatIf, parse_rules, parse_seqs

    what_if = WhatIf(
        parsed("--rule", lambda _: parse_rules(rule or ()), ""),
        None if date is None else parsed("--date", parse_date, date),
        tuple(span for text in without or () for span in parsed("--without", parse_seqs, text)),
        None if revision is None else revision_numbered(revision),
    )
    if other is None and other_store is None:
        result = _with_replay(store, day, what_if, limit)
    elif what_if == WhatIf():
        result = _with_record(store, day, other_store or store, other, limit)
    else:
        raise InputError(
            "--rule, --without, --date and --revision replay one day; they do not go with a second one"
        )
    if as_json:
        print_json(result)
    else:
        print_comparison(result)
    raise typer.Exit(1 if result.differ else 0)


def _with_replay(store: str, day: str | None, what_if: "WhatIf", limit: int) -> "Comparison":
    from events.support.terminal import progress_bar
    from exchange.debugging.comparing import compare
    from exchange.debugging.what_if import replayed_pairs

    with open_day(store, day) as (opened, date), progress_bar("Replaying", opened.head(date).seq) as update:
        pairs = replayed_pairs(opened, date, what_if, lambda seq: update(completed=seq))
        recorded = _side(f"{date} as recorded", opened.header(date))
        revision = what_if.revision or recorded.revision
        sides = recorded, recorded._replace(name=f"{date} replayed {what_if.told()}", revision=revision)
        return compare(pairs, sides, by="substance" if any(what_if) else "bytes", trades_shown=limit)


def _with_record(store: str, day: str | None, other_store: str, other: str | None, limit: int) -> "Comparison":
    from exchange.debugging.comparing import aligned, compare, less_set_up

    with open_day(store, day) as (a, a_date), open_day(other_store, other or a_date) as (b, b_date):
        days = (a, a_date), (b, b_date)
        rows = [held.whole_rows(date) for held, date in days]
        headers = [held.header(date) for held, date in days]
        sides = [_side(f"{each.day} in {held.name}", each) for held, each in zip((a, b), headers, strict=True)]
        for heir, alone in ((0, 1), (1, 0)):
            if headers[heir].previous_day is not None and headers[alone].previous_day is None:
                rows[heir], rows[alone], count = less_set_up(headers[heir], rows[heir], rows[alone])
                if count:
                    name = f"{sides[alone].name}, less {count:,} commands that set up what the other inherited"
                    sides[alone] = sides[alone]._replace(name=name, multipliers=sides[heir].multipliers)
        return compare(aligned(*rows), (sides[0], sides[1]), by="bytes", trades_shown=limit)


def _side(name: str, header: "DayHeader") -> "Side":
    from exchange.debugging.comparing import Side
    from exchange.replay.seeking import opening_state

    state = opening_state(header)
    return Side(name, state.revision, {symbol: series.multiplier for symbol, series in state.series.items()})


def shrink(
    ctx: typer.Context,
    words: Annotated[
        list[str] | None,
        typer.Argument(metavar="[DAY_OR_FILE]", help="A date, a bundle, a command file, or - for standard input."),
    ] = None,
    store: StoreOption = DEFAULT_STORE,
    event: Annotated[
        list[str] | None,
        typer.Option(
            metavar="'TYPE NAME=VALUE...'", help="Keep an event like 'trade origin=pip qty=5'. Repeatable."
        ),
    ] = None,
    where: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="A further field of the --event. Repeatable.")
    ] = None,
    finding: Annotated[
        bool, typer.Option("--finding", help="Keep an audit finding. A rule or a check's name may follow.")
    ] = False,
    error: Annotated[bool, typer.Option("--error", help="Keep an error in the reducer.")] = False,
    check: Annotated[
        str | None, typer.Option(metavar="'COMMAND {}'", help="Keep this shell command exiting 0; {} is the file.")
    ] = None,
    timeout: Annotated[float, typer.Option(min=0.01, max=86_400, help="Seconds allowed for each --check.")] = 60,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write here, not to standard output.")
    ] = None,
    test: Annotated[
        Path | None,
        typer.Option(metavar="FILE.py", help="Also write the result and its events as a test, for pytest."),
    ] = None,
    revision: Annotated[
        int | None,
        typer.Option(metavar="N", help="The engine revision: by default the day's own, or for a file the latest."),
    ] = None,
    encoding: EncodingOption = None,
    date_order: DateOrderOption = None,
) -> None:
    """Cut a day down to a minimal command file that still shows an event, a finding or an error."""
    from events.support.output_files import check_output
    from events.vocabulary.revisions import revision_numbered
    from exchange.cli import shrink
    from exchange.debugging.goals import Goal, open_check

    source, rule, pairs = shrink.sort_words(words or [], finding=finding)
    patterns = shrink.patterns(event or [], [*(where or []), *pairs])
    if not (patterns or finding or error or check):
        raise InputError("say what the file must still show: --event, --finding, --error or --check")
    output = None if str(output) == "-" else output
    if output is not None:
        check_output(output, "jsonl", inputs=[source or store, store])
    if test is not None:
        shrink.check_test(test, output, inputs=[source or store, store])
    with ExitStack() as stack:
        checker = stack.enter_context(open_check(check, timeout)) if check else None
        goal = Goal(patterns, error=error, audit=ctx.obj.audit if finding else None, finding=rule, check=checker)
        goal.revision = None if revision is None else revision_numbered(revision).number
        shrink.run(shrink.start(source, store, goal, encoding, date_order), goal, output, test)
