"""Alerts as tables: one row for each, and the report card that ranks participants and patterns."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

from events.errors import StoreError
from projections.narrowing import Narrowing
from projections.output.result import Cell, Result
from projections.reports.scope import percent, ratio
from projections.surveillance.alerts import Alert
from projections.surveillance.days import Survey, choose_places, survey
from projections.surveillance.presenting import verdict
from projections.surveillance.settings import Settings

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


def surveil_table(
    location: str, days: Sequence[str], narrowing: Narrowing, settings: Settings, summary: bool = False
) -> Result:
    """What `surveil` gives, for a program. No days means every day, and one that cannot be read is an error."""
    places, gaps = choose_places(location, days, narrowing)
    found = survey(places, narrowing, settings, gaps)
    if found.errors:
        raise StoreError("; ".join(found.errors))
    options = narrowing.options() + settings.options()
    notes = [f"warning: {each}" for each in found.warnings] + verdict(found, options)
    return summary_table(found, notes) if summary else alerts_table(found.alerts, notes)


def alerts_table(alerts: Sequence[Alert], notes: Sequence[str] = ()) -> Result:
    def cell(value: Cell | tuple[str, ...]) -> Cell:
        if not isinstance(value, tuple):
            return value
        more = f" and {len(value) - _ORDERS_IN_A_CELL:,} more" if len(value) > _ORDERS_IN_A_CELL else ""
        return " ".join(f'"{ref}"' if " " in ref else ref for ref in value[:_ORDERS_IN_A_CELL]) + more

    return Result(_COLUMNS, [[cell(getattr(alert, name)) for name in _COLUMNS] for alert in alerts], notes)


def summary_table(found: Survey, notes: Sequence[str] = ()) -> Result:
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
