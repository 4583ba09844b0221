"""The reports by name, and how one is asked for and run."""

import re
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

from events.errors import InputError, StoreError
from events.support.text import Note, did_you_mean, parsed
from events.vocabulary.values import format_price
from projections.filters import Filters, Names
from projections.output.result import Result
from projections.reports import errors, execution, orders, quoting, summaries, trading
from projections.reports.scope import History, Question, Rows, Scope
from projections.sql.selecting import Tables
from projections.sql.sources import Sources


class Report(NamedTuple):
    """`things` is what its rows are, for an empty answer. `options` are the fields of a Question that it reads."""

    description: str
    things: str
    columns: list[str]
    rows: Callable[[Iterable[Scope]], Rows]
    options: tuple[str, ...] = ()


def _daily(description: str, things: str, fields: str, rows: Callable[[Scope], Rows], *options: str) -> Report:
    def of_each_day(scopes: Iterable[Scope]) -> Rows:
        return ([scope.day, *row] for scope in scopes for row in rows(scope))

    return Report(description, things, ["day", *fields.split()], of_each_day, options)


REPORTS = {
    "day-summary": _daily(
        "Each day's orders, trades and incidents.", "days", summaries.DAY_SUMMARY, summaries.day_summary
    ),
    "blotter": _daily("Each side of each trade.", "trades", trading.BLOTTER, trading.blotter),
    "orders": _daily(
        "Each order, with what became of it and who changed it.", "orders", orders.ORDERS, orders.orders
    ),
    "order-trail": _daily("One order's whole life.", "events", orders.ORDER_TRAIL, orders.order_trail, "order"),
    "activity": Report(
        "Each firm's and trader's orders, cancellations and trades, across days.",
        "orders, quotes or trades",
        trading.ACTIVITY.split(),
        trading.activity,
    ),
    "positions": Report(
        "Net contracts, cash and profit or loss, by participant and series.",
        "trades",
        trading.POSITIONS.split(),
        trading.positions,
    ),
    "execution-quality": Report(
        "Spreads, price improvement and speed for customers' marketable orders.",
        "marketable orders of customers",
        execution.EXECUTION_QUALITY.split(),
        execution.execution_quality,
        ("horizon_s", "by"),
    ),
    "price-improvement": _daily(
        "PIP fills against the NBBO at the order's arrival, and the initiator's share.",
        "finished PIPs",
        summaries.PRICE_IMPROVEMENT,
        summaries.price_improvement,
    ),
    "directed-orders": _daily(
        "How each Executing Participant answered, and what its GDOs traded.",
        "Directed Orders",
        summaries.DIRECTED_ORDERS,
        summaries.directed_orders,
    ),
    "session-orders": _daily(
        "Session Orders cancelled or spared, and their notices.",
        "cancelled or spared Session Orders",
        summaries.SESSION_ORDERS,
        summaries.session_orders,
    ),
    "luld": _daily(
        "Limit Up-Limit Down periods, and what happened in them.",
        "Limit Up-Limit Down periods",
        summaries.LULD,
        summaries.luld,
    ),
    "quoting": Report(
        "Each market maker's share of open time with a two-sided quote, and with a valid one.",
        "appointed market makers",
        quoting.QUOTING.split(),
        quoting.quoting,
        ("threshold", "max_width", "min_size", "total", "exclude_luld"),
    ),
    "obvious-errors": _daily(
        "Trades further from the NBBO at the order's arrival than a table allows.",
        "trades beyond the table",
        errors.OBVIOUS_ERRORS,
        errors.obvious_errors,
        "table",
    ),
}


def find_report(name: str) -> Report:
    if name not in REPORTS:
        known = f"there are {', '.join(REPORTS)}"
        raise InputError(f"there is no report {name[:100]!r}; {known}{did_you_mean(name, REPORTS)}")
    return REPORTS[name]


def _percentage(text: str) -> Decimal:
    if not re.fullmatch(r"[0-9]{1,3}(\.[0-9]{1,9})?%?", text) or Decimal(text.rstrip("%")) > 100:
        raise InputError(f"{text!r} is not a percentage from 0 to 100")
    return Decimal(text.rstrip("%"))


def _width(text: str) -> int:
    from events.input.spelling import parse_price

    if (cents := parse_price(text)) < 1:
        raise InputError("a quote is at least 0.01 wide")
    return cents


def _count(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", text):
        raise InputError(f"{text!r} is not a whole number from 0 to 999999999")
    return int(text)


def _flag(text: str) -> bool | None:
    if text.lower() not in ("true", "false"):
        raise InputError(f"{text[:40]!r} is neither true nor false")
    return text.lower() == "true" or None


class Option(NamedTuple):
    name: str
    parse: Callable[[str], object]
    help: str
    choices: tuple[str, ...] = ()

    @property
    def is_flag(self) -> bool:
        return self.parse is _flag


# For each of a Question's own fields.
OPTIONS = {
    "order": Option("order", str, "For order-trail: the order, such as OFP:o1."),
    "threshold": Option("threshold", _percentage, "For quoting: the share of open time to meet."),
    "max_width": Option(
        "max_width", _width, "For quoting: the widest valid quote. 5.00 by default (unconfirmed)."
    ),
    "min_size": Option("min_size", _count, "For quoting: the smallest valid size. 10 by default (unconfirmed)."),
    "total": Option("total", _flag, "For quoting: add up the days."),
    "exclude_luld": Option("exclude_luld", _flag, "For quoting: leave out limit and straddle states."),
    "horizon_s": Option("horizon", _count, "For execution-quality: the realized spread's delay. 300 by default."),
    "by": Option(
        "by",
        execution.parse_groupings,
        "For execution-quality: rows for each firm, ep or sender.",
        tuple(execution.GROUPINGS),
    ),
    "table": Option(
        "table",
        lambda text: str(errors.Allowances.parse(text)),
        f"For obvious-errors: each band as UP_TO:ALLOWED. {errors.TABLE} by default (unconfirmed).",
    ),
}


def ask(names: str | Sequence[str], filters: Filters, **typed: object) -> Question:
    """The question, from the values of its options as people type them. Another report's option is refused."""
    reports = [find_report(name) for name in ([names] if isinstance(names, str) else names)]
    fields = Question(filters)._asdict()
    for field, value in typed.items():
        option = filters.span.named(OPTIONS[field].name)
        fields[field] = None if value is None else parsed(option, OPTIONS[field].parse, str(value))
        if fields[field] is not None and not any(field in report.options for report in reports):
            meant = next(each for each in REPORTS if field in REPORTS[each].options)
            raise InputError(f"{option} is for the {meant} report")
    return Question(**fields)


def options_of(question: Question) -> list[tuple[str, str]]:
    """The question as it would be typed: each option with one value."""
    values = question._asdict() | {"max_width": question.max_width and format_price(question.max_width)}
    own = [(each, values[field]) for field, each in OPTIONS.items() if values[field] is not None]
    named = question.filters.span.named
    return question.filters.options() + [
        (named(each.name), "yes" if each.is_flag else str(value)) for each, value in own
    ]


def run_reports(sources: Sources, names: Sequence[str], question: Question) -> list[Result]:
    """From the projections as they stand, while `sources` is open. The notes are whole once the rows are."""
    reports, results = list(map(find_report, names)), []
    warnings = [Note(each, "warning") for each in _unmatched(sources, question)]
    if any("order" in report.options for report in reports):
        question = question._replace(
            order=orders.find_order(sources.covering(sources.dates), question, sources.dates)
        )
    for report in reports:
        notes, history = [*warnings, *sources.notes], History(sources)
        scopes = [Scope(*day, question, notes, history) for day in sources.one_by_one()]
        results.append(Result(report.columns, _rows(report, scopes, question, notes), notes))
    return results


def _rows(report: Report, scopes: list[Scope], question: Question, notes: list[Note]) -> Rows:
    is_empty = True
    try:
        for row in report.rows(scopes):
            is_empty = False
            yield row
    except (TypeError, ValueError, KeyError, ArithmeticError) as error:
        raise StoreError(
            f"the tables hold a value that no record gives ({str(error)[:200]}). "
            "`verify --projections` finds it, and `project --rebuild` mends it"
        ) from error
    if is_empty:
        why = question.filters.why_empty(report.things) if scopes else "the store holds no days"
        notes.insert(0, Note(why, "note"))


def _unmatched(sources: Sources, question: Question) -> list[str]:
    """Of every day: a name that is right, but idle on the days asked about, deserves its noughts."""
    known = Names()
    for tables in sources.everywhere():
        _add_names(tables, question.filters, known)
        if not question.filters.unmatched(known):
            break
    return question.filters.unmatched(known)


def _add_names(tables: Tables, wanted: Filters, known: Names) -> None:
    for names, asked, column, where in (
        (known.participants, wanted.participants, "participant", "connections appointments rejections orders"),
        (known.traders, wanted.traders, "trader", "connections"),
        (known.accounts, wanted.accounts, "firm_account", "orders complex_orders rejections"),
        (known.classes, wanted.classes, "underlying", "series"),
        (known.series, wanted.series, "series", "series"),
    ):
        for table in where.split():
            if not names.issuperset(asked):
                found = tables.rows(f"SELECT DISTINCT {column} FROM {table} WHERE {column} IS NOT NULL", {})
                names.update(str(name) for (name,) in found)
    for pairs, owners, asked, table, owner, name in (
        (known.desks, wanted.participants, wanted.traders, "connections", "participant", "trader"),
        (known.listings, wanted.classes, wanted.series, "series", "underlying", "series"),
    ):
        if owners and asked:
            sql = f"SELECT DISTINCT {owner}, {name} FROM {table} WHERE {name} IN :asked"
            pairs.update((str(row[0]), str(row[1])) for row in tables.rows(sql, {"asked": set(asked)}))
