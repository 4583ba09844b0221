"""`project`, `query` and `report`."""

import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from events.cli.options import DEFAULT_STORE, JsonOption, StoreOption, open_days
from events.cli.terminal import print_json, progress_bar, say
from events.errors import InputError
from projections.cli.options import (
    BomOption,
    ClassOption,
    Format,
    FormatOption,
    FromOption,
    NoVerifyOption,
    OutputOption,
    ParticipantOption,
    SeriesOption,
    SinceOption,
    ToOption,
    TraderOption,
    UntilOption,
    choose_format,
)

if TYPE_CHECKING:
    from events.record.store import Store
    from events.wiring import Wiring
    from projections.output.provenance import About

_DAY = re.compile(r"\d{4}-\d\d-\d\d|.*\.zip", re.IGNORECASE)


def project(
    store: StoreOption = DEFAULT_STORE,
    rebuild: Annotated[
        bool, typer.Option("--rebuild", help="Empty the tables and project every day again.")
    ] = False,
    parquet: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Also export the tables, as TABLE/day=DATE/*.parquet.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Bring the SQL tables up to date with the record."""
    from events.cli.terminal import note
    from events.record.gaps import gaps_in
    from events.record.store import open_store
    from projections.output.result import UNPROVED
    from projections.sql import projector

    if parquet is not None:
        from projections.output.exporting import export_parquet
    counts, exported = [0], []
    with _progress(counts.append) as on_progress:
        if rebuild or parquet is None:
            with open_store(store, "write") as opened:
                (projector.rebuild if rebuild else projector.catch_up)(opened, on_progress=on_progress)
                reached, gaps = projector.positions(opened), gaps_in(opened)
        if parquet is not None:
            with open_store(store) as opened, projector.current(opened, on_progress) as level:
                exported, reached = export_parquet(level, parquet, afresh=rebuild), projector.positions(level)
                gaps = gaps_in(opened)
    for gap in gaps:
        note(f"warning: {gap}")
    if as_json:
        days = [{"date": day, "commands": seq, "exported": day in exported} for day, seq in reached.items()]
        print_json({"projected": counts[-1], "days": days})
    else:
        commands, held = _some(counts[-1], "command"), len(reached) - len(exported)
        say(f"projected {commands}; the tables are up to date with {_some(len(reached), 'day')}")
        if parquet is not None:
            say(f"exported {_some(len(exported), 'day')} to {parquet}; {held:,} already there")
    if parquet is not None:
        note(UNPROVED)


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
    from events.record.store import open_store
    from projections.output.files import deliver
    from projections.output.manual import describe_columns, write_manual
    from projections.output.provenance import About
    from projections.output.result import spooled
    from projections.sql.querying import check_statement, run_query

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
            deliver(describe_columns(), chosen, output, bom=bom, about=About("tables"))
        return
    sql, places = _statement_and_places([sql, *(bundles or [])])
    check_statement(sql, timeout)
    with ExitStack() as stack:
        level = stack.enter_context(_current(stack.enter_context(open_store(places or store))))
        result = stack.enter_context(run_query(level, sql, timeout))
        if chosen == Format.XLSX:
            # A workbook is slow to write, and that is no reason for the query to run out of time.
            result = result._replace(rows=chain.from_iterable(stack.enter_context(spooled(result.rows))()))
        about = _about(
            "query", [("SQL", " ".join(sql.split()))], level, level.days(), None if no_verify else ctx.obj
        )
        deliver(result, chosen, output, bom=bom, about=about)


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
            metavar="[NAME]",
            help="day-summary, blotter, orders, order-trail, activity, positions, execution-quality, "
            "price-improvement, directed-orders, session-orders, luld or quoting.",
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
    from projections.narrowing import Narrowing
    from projections.output.files import deliver
    from projections.output.provenance import About
    from projections.output.result import Result
    from projections.reports.catalogue import REPORTS, ask, days_covered, open_report, options_of

    chosen = choose_format(form, as_json, output, bom)
    narrowing = Narrowing.parse(from_, to, since, until, participant, trader, class_, series)
    if name is None:
        if narrowing != Narrowing() or day:
            raise InputError(f"name a report: {', '.join(REPORTS)}")
        listing = [(each, REPORTS[each].description) for each in REPORTS]
        deliver(Result(["report", "description"], listing), chosen, output, bom=bom, about=About("reports"))
        return
    words = list(words or [])
    if name == "order-trail" and order is None:
        order = _take_order(words)
    question = ask(
        name,
        narrowing,
        order=order,
        threshold=threshold,
        max_width=max_width,
        min_size=min_size,
        horizon_s=horizon,
    )
    with open_days(store, [*words, *(day or [])]) as (opened, dates):
        question = question._replace(days=tuple(dates or ()))
        days = days_covered(opened, question)
        with _current(opened) as level, open_report(level, name, question) as result:
            about = _about(name, options_of(question), level, days, None if no_verify else ctx.obj)
            deliver(result, chosen, output, bom=bom, about=about)


def _take_order(words: list[str]) -> str | None:
    """The last word that is not plainly a day. A date has many spellings, and a bundle any name."""
    others = [word for word in words if not _DAY.fullmatch(word)]
    if not others:
        return None
    order = next((word for word in reversed(others) if not os.path.exists(word)), others[-1])
    words.remove(order)
    return order


def _about(
    title: str, asked: Sequence[tuple[str, str]], level: "Store", days: Sequence[str], wiring: "Wiring | None"
) -> "About":
    from projections.output.provenance import About, prove_day, prove_tables

    return About(
        title, asked, lambda: [prove_tables(level, prove_day(level, day, wiring), wiring) for day in days]
    )


@contextmanager
def _current(store: "Store") -> Iterator["Store"]:
    from projections.sql.projector import current

    with ExitStack() as stack:
        with _progress() as on_progress:
            level = stack.enter_context(current(store, on_progress))
        yield level


@contextmanager
def _progress(count: Callable[[int], object] = int) -> Iterator[Callable[[int, int], None]]:
    with progress_bar("Projecting") as update:

        def on_progress(done: int, total: int) -> None:
            count(done)
            update(completed=done, total=total)

        yield on_progress


def _some(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
