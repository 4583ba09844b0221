"""`project`, `query` and `report`."""

import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from events.cli.options import DEFAULT_STORE, JsonOption, StoreOption, open_day
from events.cli.terminal import print_json, progress_bar, say
from events.errors import InputError
from projections.cli.options import BomOption, Format, FormatOption, OutputOption, choose_format

if TYPE_CHECKING:
    from events.record.store import Store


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
    from events.record.store import open_store
    from projections.sql import projector

    if parquet is not None:
        from projections.output.exporting import export_parquet
    counts, exported = [0], []
    with _progress(counts.append) as on_progress:
        if rebuild or parquet is None:
            with open_store(store, "write") as opened:
                (projector.rebuild if rebuild else projector.catch_up)(opened, on_progress=on_progress)
                reached = projector.positions(opened)
        if parquet is not None:
            with open_store(store) as opened, projector.current(opened, on_progress) as level:
                exported, reached = export_parquet(level, parquet, afresh=rebuild), projector.positions(level)
    if as_json:
        days = [{"date": day, "commands": seq, "exported": day in exported} for day, seq in reached.items()]
        print_json({"projected": counts[-1], "days": days})
        return
    say(f"projected {_some(counts[-1], 'command')}; the tables are up to date with {_some(len(reached), 'day')}")
    if parquet is not None:
        say(f"exported {_some(len(exported), 'day')} to {parquet}; {len(reached) - len(exported):,} already there")


def query(
    sql: Annotated[
        str | None, typer.Argument(metavar="[SQL]", help="One SELECT statement; - reads it from standard input.")
    ] = None,
    bundle: Annotated[str | None, typer.Argument(metavar="[BUNDLE]", help="Query this, not the store.")] = None,
    store: StoreOption = DEFAULT_STORE,
    tables: Annotated[bool, typer.Option("--tables", help="Describe the tables and their columns.")] = False,
    timeout: Annotated[
        float, typer.Option("--timeout", "--time-limit", min=0, metavar="SECONDS", help="0 is no limit.")
    ] = 30,
    form: FormatOption = None,
    as_json: JsonOption = False,
    output: OutputOption = None,
    bom: BomOption = False,
) -> None:
    """Answer a question in read-only SQL. The tables are brought up to date first."""
    from projections.output.files import deliver
    from projections.output.manual import describe_columns, write_manual
    from projections.sql.querying import run_query

    chosen = choose_format(form, as_json, output, bom)
    if sql is not None and re.fullmatch(r"-[\w=-]+", sql):
        raise InputError(f"there is no option {sql}")
    if tables == (sql is not None):
        raise InputError('give SQL, such as "SELECT * FROM trades", or else --tables')
    if not timeout <= 10**6:
        raise InputError("--timeout is at most 1000000 seconds; 0 is no limit")
    if sql is None:
        if chosen == Format.TABLE and output is None:
            write_manual(sys.stdout)
        else:
            deliver(describe_columns(), chosen, output, bom=bom)
        return
    if bundle is not None and _DAY.fullmatch(sql):
        sql, bundle = bundle, sql
    if bundle is not None and not os.path.isfile(bundle):
        raise InputError(
            f"{bundle} is not a bundle. Put the SQL in quotes, and choose a day with WHERE day = '...'"
        )
    statement = _read_statement() if sql == "-" else sql
    with _current(bundle or store, None) as (level, _), run_query(level, statement, timeout) as result:
        deliver(result, chosen, output, bom=bom)


def report(
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME]",
            help="day-summary, price-improvement, directed-orders, session-orders, luld, quoting or order-trail.",
        ),
    ] = None,
    words: Annotated[list[str] | None, typer.Argument(metavar="[DAY] [ORDER]", help="As the options.")] = None,
    store: StoreOption = DEFAULT_STORE,
    day: Annotated[
        str | None, typer.Option("--day", "--date", help="A date or a bundle. The default is every day.")
    ] = None,
    participant: Annotated[str | None, typer.Option(help="What this participant took part in.")] = None,
    underlying: Annotated[str | None, typer.Option("--class", help="This class, such as XYZ.")] = None,
    order: Annotated[str | None, typer.Option(help="For order-trail: the order, such as OFP:o1.")] = None,
    threshold: Annotated[
        str | None, typer.Option(metavar="PERCENT", help="For quoting: the share of open time to meet.")
    ] = None,
    form: FormatOption = None,
    as_json: JsonOption = False,
    output: OutputOption = None,
    bom: BomOption = False,
) -> None:
    """Run a standard compliance report, or list them. The tables are brought up to date first."""
    from projections.output.files import deliver
    from projections.output.result import Result
    from projections.reports.catalogue import REPORTS, Filters, find_report, run_report

    chosen = choose_format(form, as_json, output, bom)
    if name is None:
        listing = [(each, REPORTS[each].description) for each in REPORTS]
        deliver(Result(["report", "description"], listing), chosen, output, bom=bom)
        return
    find_report(name)
    day, order = _day_and_order(name, words or [], day, order)
    if threshold is not None and name != "quoting":
        raise InputError("--threshold is for the quoting report")
    percent = None if threshold is None else _percentage(threshold)
    with _current(store, day) as (level, date):
        result = run_report(level, name, Filters(date, participant, underlying, order, percent))
    deliver(result, chosen, output, bom=bom)


def _day_and_order(name: str, words: list[str], day: str | None, order: str | None) -> tuple[str | None, ...]:
    # A date has many spellings, and a bundle any name.
    if day is None and len(words) == 2 and not _DAY.fullmatch(words[1]):
        day, *words = words
    for word in words:
        takes_order = name == "order-trail" and order is None
        if day is None and (not takes_order or _DAY.fullmatch(word)):
            day = word
        elif takes_order:
            order = word
        else:
            raise InputError(f"{word} is one argument too many")
    if order is not None and name != "order-trail":
        raise InputError("--order is for the order-trail report")
    return day, order


def _percentage(text: str) -> Decimal:
    if not re.fullmatch(r"[0-9]{1,3}(\.[0-9]{1,9})?%?", text) or Decimal(text.rstrip("%")) > 100:
        raise InputError(f"--threshold: {text!r} is not a percentage from 0 to 100")
    return Decimal(text.rstrip("%"))


def _read_statement() -> str:
    from projections.sql.querying import MAX_SQL_CHARACTERS

    # Bytes that are not UTF-8, and text past the limit, are left for the query to refuse.
    return sys.stdin.buffer.read(4 * MAX_SQL_CHARACTERS + 8).decode("utf-8-sig", errors="surrogateescape")


@contextmanager
def _current(location: str, day: str | None) -> Iterator[tuple["Store", str | None]]:
    """As `open_day`, except that no day means every day, and that the projections are up to date."""
    from events.record.store import open_store
    from projections.sql.projector import current

    with ExitStack() as stack:
        if day is None:
            store = stack.enter_context(open_store(location))
        else:
            store, day = stack.enter_context(open_day(location, day))
        with _progress() as on_progress:
            level = stack.enter_context(current(store, on_progress))
        yield level, day


@contextmanager
def _progress(count: Callable[[int], object] = int) -> Iterator[Callable[[int, int], None]]:
    with progress_bar("Projecting") as update:

        def on_progress(done: int, total: int) -> None:
            count(done)
            update(completed=done, total=total)

        yield on_progress


def _some(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
