"""Alerts in words, each ending with the commands that show it; and as tables, one of which ranks participants."""

import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal

from events.record.chain import RecordedDay
from events.record.databases.connecting import Database
from events.support.options import DEFAULT_STORE
from events.support.tables import wrap
from events.support.text import Note, counted, days_in_words, safe
from events.vocabulary.refs import is_order
from projections.output.result import Cell, Result
from projections.reports.scope import percent, ratio
from projections.surveillance.alerts import CAUTION, Alert
from projections.surveillance.days import Survey

_ORDERS_SHOWN = 8
_INDENT = "  "
_WIDEST = 110
# Its words, in the groups that stay on one line.
_Command = list[list[str]]


def alert_lines(alert: Alert, source: RecordedDay, screen: int | None) -> Iterator[str]:
    """In a file or a pipe, where `screen` is None, a paragraph stays on one line for grep to find."""
    who = alert.participant + (f" (trader {alert.trader})" if alert.trader else "")
    yield f"{alert.pattern}: {who} in {alert.series}"
    paragraphs = (
        f"Alert {alert.alert_id}, {alert.day} {alert.at}. {size_of(alert)}",
        alert.evidence,
        _orders(alert),
    )
    for paragraph in map(safe, paragraphs):
        for line in [paragraph] if screen is None else wrap(paragraph, min(screen, _WIDEST) - len(_INDENT)):
            yield _INDENT + line
    for command in commands_for(alert, source):
        yield from _continued([safe(shlex.join(words)) for words in command], screen)


def _continued(parts: list[str], screen: int | None) -> Iterator[str]:
    """Lines that a shell joins again. Left to itself, a terminal would break a reference in two."""
    line = _INDENT + parts[0]
    for part in parts[1:]:
        if screen is not None and len(f"{line} {part} \\") > screen:
            yield f"{line} \\"
            line = 2 * _INDENT + part
        else:
            line += f" {part}"
    yield line


def size_of(alert: Alert) -> str:
    gain = "" if alert.amount is None else f", a gain of ${alert.amount:,}" if alert.amount else ", no gain"
    span = f"seq {alert.first_seq}" + (f" to {alert.last_seq}" if alert.last_seq > alert.first_seq else "")
    return f"{counted(alert.contracts, 'contract')}{gain}, {span}."


def _orders(alert: Alert) -> str:
    more = len(alert.orders) - _ORDERS_SHOWN
    return f"Orders: {', '.join(alert.orders[:_ORDERS_SHOWN])}{f' and {more:,} more' if more > 0 else ''}."


def commands_for(alert: Alert, source: RecordedDay) -> tuple[_Command, _Command]:
    """The `explain` and the `view` that show an alert."""
    day = source.location if source.is_bundle else alert.day
    is_implied = source.is_bundle or source.location == DEFAULT_STORE
    # The name, and not the location, since a URL may hold a password.
    store = [] if is_implied else [["--store", Database(source.location).name]]
    ref = alert.orders[0]
    options = store if is_order(ref) else [["--series", alert.series], ["--from", str(alert.first_seq)], *store]
    explain = [*options, ["--", day], [ref]] if ref.startswith("-") else [[day], [ref], *options]
    marked = [["--order", each] for each in alert.orders[:_ORDERS_SHOWN]]
    view = [[day], ["--seq", str(alert.seq)], ["--series", alert.series], *marked, *store]
    return [["boxreplay", "explain"], *explain], [["boxreplay", "view"], *view]


def conclusions(found: Survey, options: Sequence[tuple[str, str]]) -> list[str]:
    """What was read and found, and what that does not prove. `options` are the filters and the settings."""
    dates = [day.day for day in found.days]
    span = f"{len(dates):,} days, {min(dates)} to {max(dates)}" if len(dates) > 1 else days_in_words(dates)
    count = counted(len(found.alerts), "alert") if found.alerts else "No alerts"
    typed = " ".join(word for option in options for word in option)
    said = f"{count} in the {sum(day.commands for day in found.days):,} commands of {span}"
    return [
        f"{said}, with {typed}." if typed else f"{said}.",
        CAUTION if found.alerts else "That clears nobody of conduct that these patterns do not describe.",
    ]


# However long their ids, this many fit in the cell of a spreadsheet.
_ORDERS_IN_A_CELL = 300
_COLUMNS = (
    "alert_id", "day", "pattern", "participant", "trader", "series", "at", "seq", "first_seq", "last_seq",
    "contracts", "amount", "orders", "evidence",
)  # fmt: skip
_SUMMARY_COLUMNS = (
    "rank", "participant", "pattern", "alerts", "days", "contracts", "amount", "percent_of_pattern",
    "per_1000_orders",
)  # fmt: skip


def alerts_table(alerts: Sequence[Alert], notes: Sequence[Note] = ()) -> Result:
    def cell(value: Cell | tuple[str, ...]) -> Cell:
        if not isinstance(value, tuple):
            return value
        more = f" and {len(value) - _ORDERS_IN_A_CELL:,} more" if len(value) > _ORDERS_IN_A_CELL else ""
        return " ".join(f'"{ref}"' if " " in ref else ref for ref in value[:_ORDERS_IN_A_CELL]) + more

    return Result(_COLUMNS, [[cell(getattr(alert, name)) for name in _COLUMNS] for alert in alerts], notes)


def summary_table(found: Survey, notes: Sequence[Note] = ()) -> Result:
    """A row for each participant and pattern: the most alerts first, then the most dollars and contracts."""
    groups: dict[tuple[str, str], list[Alert]] = {}
    for alert in found.alerts:
        groups.setdefault((alert.participant, alert.pattern), []).append(alert)
    of_pattern = Counter(alert.pattern for alert in found.alerts)
    orders: Counter[str] = Counter()
    for day in found.days:
        orders.update(day.orders_entered)

    def weight(key: tuple[str, str]) -> tuple[int, Decimal, int, tuple[str, str]]:
        alerts = groups[key]
        return -len(alerts), -(_amount(alerts) or Decimal(0)), -sum(alert.contracts for alert in alerts), key

    rows: list[Sequence[Cell]] = []
    for number, (participant, pattern) in enumerate(sorted(groups, key=weight), 1):
        alerts = groups[participant, pattern]
        rows.append(
            (
                number, participant, pattern, len(alerts), len({alert.day for alert in alerts}),
                sum(alert.contracts for alert in alerts), _amount(alerts),
                percent(len(alerts), of_pattern[pattern]), ratio(1000 * len(alerts), orders[participant], 2),
            )
        )  # fmt: skip
    return Result(_SUMMARY_COLUMNS, rows, notes)


def _amount(alerts: Sequence[Alert]) -> Decimal | None:
    amounts = [alert.amount for alert in alerts if alert.amount is not None]
    return sum(amounts, Decimal(0)) if amounts else None
