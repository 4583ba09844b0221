"""Alerts in words, each ending with the commands that show it."""

import shlex
from collections.abc import Iterator

from events.cli.options import DEFAULT_STORE
from events.cli.tables import wrap
from events.cli.terminal import safe
from events.record.database import Database
from events.record.places import Place
from projections.narrowing import Narrowing
from projections.surveillance.alerts import CAUTION, Alert
from projections.surveillance.days import Survey
from projections.surveillance.pattern import some

_ORDERS_SHOWN = 8
_INDENT = "  "
_WIDEST = 110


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
        yield _INDENT + safe(command)


def size_of(alert: Alert) -> str:
    gain = "" if alert.amount is None else f", a gain of ${alert.amount:,}" if alert.amount else ", no gain"
    span = f"seq {alert.first_seq}" + (f" to {alert.last_seq}" if alert.last_seq > alert.first_seq else "")
    return f"{some(alert.contracts, 'contract')}{gain}, {span}."


def _orders(alert: Alert) -> str:
    more = len(alert.orders) - _ORDERS_SHOWN
    return f"Orders: {', '.join(alert.orders[:_ORDERS_SHOWN])}{f' and {more:,} more' if more > 0 else ''}."


def commands_for(alert: Alert, place: Place) -> tuple[str, str]:
    """The `explain` and the `view` that show an alert, as they are typed in a shell."""
    day = place.location if place.is_bundle else alert.day
    # The name, and not the location, since a URL may hold a password.
    store = (
        [] if place.is_bundle or place.location == DEFAULT_STORE else ["--store", Database(place.location).name]
    )
    ref = alert.orders[0]
    options = store if ":" in ref else ["--series", alert.series, "--from", str(alert.first_seq), *store]
    explain = [*options, "--", day, ref] if ref.startswith("-") else [day, ref, *options]
    marked = [word for each in alert.orders[:_ORDERS_SHOWN] for word in ("--order", each)]
    view = [day, "--seq", str(alert.seq), "--series", alert.series, *marked, *store]
    return f"boxreplay explain {shlex.join(explain)}", f"boxreplay view {shlex.join(view)}"


def verdict(found: Survey, narrowing: Narrowing) -> list[str]:
    """What was read and found, and what that does not prove."""
    dates = [day.day for day in found.days]
    span = dates[0] if len(dates) == 1 else f"{len(dates):,} days, {min(dates)} to {max(dates)}"
    count = some(len(found.alerts), "alert") if found.alerts else "No alerts"
    typed = " ".join(word for option in narrowing.options() for word in option)
    said = f"{count} in the {sum(day.commands for day in found.days):,} commands of {span}"
    return [
        f"{said}, with {typed}." if typed else f"{said}.",
        CAUTION if found.alerts else "That clears nobody of conduct that these patterns do not describe.",
        "The record was read as it stands; `verify` proves it.",
    ]
