"""Alerts in words, each ending with the commands that show it."""

import shlex
from collections.abc import Iterator, Sequence

from events.cli.options import DEFAULT_STORE
from events.cli.tables import wrap
from events.cli.terminal import safe
from events.record.database import Database
from events.record.places import Place
from projections.surveillance.alerts import CAUTION, Alert
from projections.surveillance.days import Survey
from projections.surveillance.pattern import some

_ORDERS_SHOWN = 8
_INDENT = "  "
_WIDEST = 110
# Its words, in the groups that stay on one line.
_Command = list[list[str]]


def alert_lines(alert: Alert, place: Place, screen: int | None) -> Iterator[str]:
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
    for command in commands_for(alert, place):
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
    return f"{some(alert.contracts, 'contract')}{gain}, {span}."


def _orders(alert: Alert) -> str:
    more = len(alert.orders) - _ORDERS_SHOWN
    return f"Orders: {', '.join(alert.orders[:_ORDERS_SHOWN])}{f' and {more:,} more' if more > 0 else ''}."


def commands_for(alert: Alert, place: Place) -> tuple[_Command, _Command]:
    """The `explain` and the `view` that show an alert."""
    day = place.location if place.is_bundle else alert.day
    is_implied = place.is_bundle or place.location == DEFAULT_STORE
    # The name, and not the location, since a URL may hold a password.
    store = [] if is_implied else [["--store", Database(place.location).name]]
    ref = alert.orders[0]
    options = store if ":" in ref else [["--series", alert.series], ["--from", str(alert.first_seq)], *store]
    explain = [*options, ["--", day], [ref]] if ref.startswith("-") else [[day], [ref], *options]
    marked = [["--order", each] for each in alert.orders[:_ORDERS_SHOWN]]
    view = [[day], ["--seq", str(alert.seq)], ["--series", alert.series], *marked, *store]
    return [["boxreplay", "explain"], *explain], [["boxreplay", "view"], *view]


def verdict(found: Survey, options: Sequence[tuple[str, str]]) -> list[str]:
    """What was read and found, and what that does not prove. `options` are the filters and the settings."""
    dates = [day.day for day in found.days]
    span = dates[0] if len(dates) == 1 else f"{len(dates):,} days, {min(dates)} to {max(dates)}"
    count = some(len(found.alerts), "alert") if found.alerts else "No alerts"
    typed = " ".join(word for option in options for word in option)
    said = f"{count} in the {sum(day.commands for day in found.days):,} commands of {span}"
    return [
        f"{said}, with {typed}." if typed else f"{said}.",
        CAUTION if found.alerts else "That clears nobody of conduct that these patterns do not describe.",
        "The record was read as it stands; `verify` proves it.",
    ]
