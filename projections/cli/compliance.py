"""`project`, `query` and `report`."""

import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from events.errors import InputError
from events.support.options import (
    DEFAULT_STORE,
    FromOption,
    JsonOption,
    SchedulerOption,
    StoreOption,
    ToOption,
    progress_through,
)
from events.support.terminal import print_json, progress_bar, say
from events.support.text import Note, counted, days_in_words, nearest
from projections.cli.options import (
    AccountOption,
    BomOption,
    ClassOption,
    Format,
    FormatOption,
    NoVerifyOption,
    OutputOption,
    ParticipantOption,
    SeriesOption,
    SinceOption,
    TraderOption,
    UntilOption,
    choose_format,
)

if TYPE_CHECKING:
    from events.record.store import Store
    from projections.sql.projector import OnDamage

_DAY = re.compile(r"\d{4}-\d\d-\d\d|.*\.zip", re.IGNORECASE)


def project(
    store: StoreOption = DEFAULT_STORE,
    from_: FromOption = None,
    to: ToOption = None,
    rebuild: Annotated[
        bool, typer.Option("--rebuild", help="Empty the tables and project the days again.")
    ] = False,
    parquet: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Also export the tables, as TABLE/day=DATE/*.parquet.")
    ] = None,
    jobs: Annotated[int, typer.Option(min=1, max=256, help="Processes to write Parquet on, a day to each.")] = 1,
    scheduler: SchedulerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Bring the SQL tables up to date with the record."""
    from events.record.days import Span, select_days
    from events.record.judging import judge
    from events.record.locations import holds_bundles
    from events.record.verdict import UNPROVED_TABLES
    from projections.output.files import tell
    from projections.sql import projector

    if parquet is not None:
        from projections.sql.to_parquet import export_parquet, not_for
    elif jobs > 1 or scheduler:
        raise InputError("--jobs and --scheduler are for --parquet; a store's own tables take one projector")
    span, counts, exported, passed_over = Span.parse(from_, to), [0], [], []
    # Bundles have no tables of their own to bring up to date.
    is_straight = parquet is not None and holds_bundles(store)
    is_writing = not is_straight and (rebuild or not parquet)
    with select_days(store, None, span, mode="write" if is_writing else "read") as chosen:
        if not is_straight:
            if rebuild:
                projector.forget(chosen.open(), span)
            if is_writing or projector.may_write(chosen.open()):
                with (
                    _progress(counts.append) as on_progress,
                    projector.current(chosen.open(), chosen.leave_out, on_progress, span),
                ):
                    pass
        if parquet is not None:
            passed_over = not_for(parquet, chosen)
            with progress_through("Writing Parquet", chosen) as progress:
                exported = export_parquet(chosen, parquet, passed_over, rebuild, jobs, scheduler, progress)
        chosen.check_any()
        reached = {day.date: day.commands for day in chosen}
        if is_straight:
            counts.append(sum(reached[day] for day in exported))
        notes = judge(chosen).notes + ([UNPROVED_TABLES] if parquet else [])
    if passed_over:
        which = days_in_words(passed_over)
        notes.append(
            Note(f"{parquet} is an archive's, so it gets no tables of days that are not there: {which}", "warning")
        )
    if as_json:
        days = [{"date": day, "commands": seq, "exported": day in exported} for day, seq in reached.items()]
        print_json({"projected": counts[-1], "days": days})
    else:
        commands, held = counted(counts[-1], "command"), len(reached) - len(exported) - len(passed_over)
        say(f"projected {commands}; the tables are up to date with {counted(len(reached), 'day')}")
        if parquet is not None:
            say(f"exported {counted(len(exported), 'day')} to {parquet}; {held:,} already there")
    tell(notes)
    raise typer.Exit(2 if chosen.errors else 0)


def query(
    ctx: typer.Context,
    sql: Annotated[
        str | None, typer.Argument(metavar="[SQL]", help="One SELECT statement; - reads it from standard input.")
    ] = None,
    bundles: Annotated[
        list[str] | None, typer.Argument(metavar="[BUNDLE...]", help="Query these, or a folder, not the store.")
    ] = None,
    store: StoreOption = DEFAULT_STORE,
    tables: Annotated[bool, typer.Option("--tables", help="Describe the tables and their columns.")] = False,
    timeout: Annotated[
        float, typer.Option("--timeout", "--time-limit", min=0, metavar="SECONDS", help="0 is no limit.")
    ] = 30,
    form: FormatOption = None,
    as_json: JsonOption = False,
    output: OutputOption = None,
    bom: BomOption = False,
    no_verify: NoVerifyOption = False,
) -> None:
    """Answer a question in read-only SQL. The tables are brought up to date first."""
    from events.record.days import select_days
    from projections import questions
    from projections.output.answer import Answer
    from projections.output.files import deliver
    from projections.output.manual import describe_columns, write_manual
    from projections.output.result import spooled

    chosen = choose_format(form, as_json, output, bom)
    for word in [sql or "", *(bundles or [])]:
        if re.fullmatch(r"-[\w=-]+", word):
            raise InputError(f"there is no option {word}; a query is narrowed with WHERE")
    if tables == (sql is not None):
        raise InputError('give SQL, such as "SELECT * FROM trades", or else --tables')
    if sql is None:
        if chosen == Format.TABLE and output is None:
            write_manual(sys.stdout)
        else:
            deliver(Answer("tables", describe_columns()), chosen, output, bom=bom)
        return
    sql, places = _statement_and_places([sql, *(bundles or [])])
    if len(places) == 1:
        # One place may be a store as well as a bundle.
        store, places = places[0], []
    with ExitStack() as stack:
        days = stack.enter_context(select_days(store, places))
        answer = stack.enter_context(questions.query(days, sql, timeout, _projected))
        if chosen == Format.XLSX:
            # A workbook is slow to write, and that is no reason for the query to run out of time.
            pages = stack.enter_context(spooled(answer.result.rows))
            answer = answer._replace(result=answer.result._replace(rows=chain.from_iterable(pages())))
        deliver(answer, chosen, output, bom=bom, replay=None if no_verify else ctx.obj.replay)
    raise typer.Exit(2 if days.errors else 0)


def _statement_and_places(words: list[str]) -> tuple[str, list[str]]:
    """The SQL may come before the bundles, or after them."""
    from projections.sql.querying import MAX_SQL_CHARACTERS

    is_last = len(words) > 1 and (_DAY.fullmatch(words[0]) or os.path.exists(words[0]))
    sql = words.pop(-1 if is_last else 0)
    for place in words:
        if not os.path.exists(place):
            raise InputError(
                f"{place[:200]} is not a bundle. Put the SQL in quotes, and choose a day with WHERE day = '...'"
            )
    if sql == "-":
        # Bytes that are not UTF-8, and text past the limit, are left for the query to refuse.
        sql = sys.stdin.buffer.read(4 * MAX_SQL_CHARACTERS + 8).decode("utf-8-sig", errors="surrogateescape")
    return sql, words


def report(
    ctx: typer.Context,
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME...]",
            help="day-summary, blotter, orders, order-trail, activity, positions, execution-quality, "
            "price-improvement, directed-orders, session-orders, luld, quoting or obvious-errors. "
            "Several make one workbook.",
        ),
    ] = None,
    words: Annotated[list[str] | None, typer.Argument(metavar="[DAY...] [ORDER]", help="As the options.")] = None,
    store: StoreOption = DEFAULT_STORE,
    day: Annotated[
        list[str] | None,
        typer.Option(
            "--day",
            "--date",
            metavar="DAY",
            help="A date, a bundle or a folder of them. The default is every day.",
        ),
    ] = None,
    from_: FromOption = None,
    to: ToOption = None,
    since: SinceOption = None,
    until: UntilOption = None,
    participant: ParticipantOption = None,
    trader: TraderOption = None,
    account: AccountOption = None,
    class_: ClassOption = None,
    series: SeriesOption = None,
    order: Annotated[
        str | None, typer.Option("--order", metavar="ORDER", help="For order-trail: the order, such as OFP:o1.")
    ] = None,
    threshold: Annotated[
        str | None, typer.Option(metavar="PERCENT", help="For quoting: the share of open time to meet.")
    ] = None,
    max_width: Annotated[
        str | None,
        typer.Option(metavar="PRICE", help="For quoting: the widest valid quote. 5.00 by default (unconfirmed)."),
    ] = None,
    min_size: Annotated[
        str | None,
        typer.Option(metavar="N", help="For quoting: the smallest valid size. 10 by default (unconfirmed)."),
    ] = None,
    total: Annotated[bool, typer.Option("--total", help="For quoting: add up the days.")] = False,
    exclude_luld: Annotated[
        bool, typer.Option("--exclude-luld", help="For quoting: leave out limit and straddle states.")
    ] = False,
    by: Annotated[
        list[str] | None,
        typer.Option("--by", metavar="GROUP", help="For execution-quality: rows for each firm, ep or sender."),
    ] = None,
    table: Annotated[
        str | None,
        typer.Option(
            metavar="BANDS",
            help="For obvious-errors: each band as UP_TO:ALLOWED, as in 1.99:0.25,5:0.40,1.00. "
            "The default is unconfirmed.",
        ),
    ] = None,
    horizon: Annotated[
        str | None,
        typer.Option(
            metavar="SECONDS", help="For execution-quality: the realized spread's delay. 300 by default."
        ),
    ] = None,
    form: FormatOption = None,
    as_json: JsonOption = False,
    output: OutputOption = None,
    bom: BomOption = False,
    no_verify: NoVerifyOption = False,
) -> None:
    """Run a standard compliance report, or list them. The tables are brought up to date first."""
    from events.record.days import select_days
    from projections import questions
    from projections.filters import Filters
    from projections.output.answer import Answer
    from projections.output.files import deliver
    from projections.output.result import Result
    from projections.reports.catalogue import REPORTS, ask

    chosen = choose_format(form, as_json, output, bom)
    filters = Filters.parse(from_, to, since, until, participant, trader, class_, series, account)
    if name is None:
        if filters != Filters() or day:
            raise InputError(f"name a report: {', '.join(REPORTS)}")
        listing = [(each, REPORTS[each].description) for each in REPORTS]
        deliver(Answer("reports", Result(["report", "description"], listing)), chosen, output, bom=bom)
        return
    words = list(words or [])
    names = list(dict.fromkeys([*name.split(","), *(word for word in words if word in REPORTS)]))
    words = [word for word in words if word not in REPORTS]
    if "order-trail" in names and order is None:
        order = _take_order(words)
    # A mistyped name must not be refused as a bad date.
    names += [word for word in words if not os.path.exists(word) and nearest(word, REPORTS)]
    question = ask(
        names,
        filters,
        order=order,
        threshold=threshold,
        max_width=max_width,
        min_size=min_size,
        total=total,
        exclude_luld=exclude_luld,
        horizon_s=horizon,
        by=",".join(by) if by else None,
        table=table,
    )
    if len(names) > 1 and chosen != Format.XLSX:
        raise InputError("several reports make one workbook: add -o FILE.xlsx")
    with (
        select_days(store, [*words, *(day or [])], filters.span) as days,
        questions.report(days, names, question, _projected) as answer,
    ):
        deliver(answer, chosen, output, bom=bom, replay=None if no_verify else ctx.obj.replay)
    raise typer.Exit(2 if days.errors else 0)


def _take_order(words: list[str]) -> str | None:
    """The last word that is not plainly a day. A date has many spellings, and a bundle any name."""
    others = [word for word in words if not _DAY.fullmatch(word)]
    if not others:
        return None
    order = next((word for word in reversed(others) if not os.path.exists(word)), others[-1])
    words.remove(order)
    return order


@contextmanager
def _projected(store: "Store", on_damage: "OnDamage") -> Iterator["Store"]:
    from projections.sql.projector import current

    with ExitStack() as stack:
        with _progress() as on_progress:
            level = stack.enter_context(current(store, on_damage, on_progress))
        yield level


@contextmanager
def _progress(count: Callable[[int], object] = int) -> Iterator[Callable[[int, int], None]]:
    with progress_bar("Projecting") as update:

        def on_progress(done: int, total: int) -> None:
            count(done)
            update(completed=done, total=total)

        yield on_progress
