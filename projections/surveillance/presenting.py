"""Leads in words, each ending with the commands that show it; and as tables, one of which ranks participants."""

import shlex
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from msgspec.structs import replace

from events.record.chain import RecordedDay
from events.record.databases.connecting import Database
from events.support.options import DEFAULT_STORE
from events.support.tables import wrap
from events.support.text import Note, counted, days_in_words, listed, safe
from events.vocabulary.refs import is_order
from projections.output.result import Cell, Result
from projections.reports.scope import percent, ratio
from projections.surveillance.alerts import CAUTION, REFERRAL_CAUTION, Alert, Referral, ReferralEpisode
from projections.surveillance.days import Examination, Survey

_ORDERS_SHOWN = 8
_EPISODES_SHOWN = 3
_INDENT = "  "
_WIDEST = 110
# Its words, in the groups that stay on one line.
_Command = list[list[str]]


def alert_lines(alert: Alert, source: RecordedDay, screen: int | None) -> Iterator[str]:
    """In a file or a pipe, where `screen` is None, a paragraph stays on one line for grep to find."""
    who = alert.participant + (f" (trader {alert.trader})" if alert.trader else "")
    yield f"{alert.pattern}: {who} in {alert.series}{_standing(alert)}"
    said = f"Alert {alert.alert_id}, {alert.day} {alert.at}. {size_of(alert)}"
    yield from _paragraphs([said, alert.evidence, _orders(alert)], screen)
    yield from _commands(alert, source, screen)


def referral_lines(referral: Referral, sources: Mapping[str, RecordedDay], screen: int | None) -> Iterator[str]:
    firms = listed(referral.participants)
    who = referral.party + ("" if firms == referral.party else f" ({firms})")
    yield safe(f"{referral.family}: {who}") + _standing(referral)
    yield from _paragraphs([f"Referral {referral.referral_id}. {odds_of(referral)}", referral.evidence], screen)
    for number, each in enumerate(referral.episodes[:_EPISODES_SHOWN], 1):
        yield from _paragraphs([f"{number}. {each.day} {each.at[:12]}, {each.series}. {each.evidence}"], screen)
        yield from _commands(each, sources[each.day], screen)
    if len(referral.episodes) > _EPISODES_SHOWN:
        yield f"{_INDENT}--json and `casefile` give the strongest {len(referral.episodes)} episodes."


def title_of(referral: Referral) -> str:
    """As in "referral of BD3 for layering, closed as explained and signed off"."""
    what = "prearranged trading" if referral.family == "prearranged" else referral.family.replace("_", " ")
    status = referral.status if referral.outcome is None else f"closed as {referral.outcome.replace('_', ' ')}"
    return (
        f"referral of {referral.party} for {what}, {status}{' and signed off' * (referral.status == 'signed_off')}"
    )


def odds_of(referral: Referral) -> str:
    return (
        f"{referral.seen:,} episodes where chance gives {referral.expected}, "
        f"corrected probability at most {Decimal(str(referral.probability)):f}."
    )


def _standing(lead: Alert | Referral) -> str:
    more = f": {lead.outcome}" if lead.outcome else f", with {lead.assignee}" if lead.assignee else ""
    return safe(f" [{lead.status}{more}]")


def _paragraphs(paragraphs: list[str], screen: int | None) -> Iterator[str]:
    for paragraph in map(safe, paragraphs):
        for line in [paragraph] if screen is None else wrap(paragraph, min(screen, _WIDEST) - len(_INDENT)):
            yield _INDENT + line


def _commands(alert: Alert | ReferralEpisode, source: RecordedDay, screen: int | None) -> Iterator[str]:
    for command in commands_for(alert, source):
        yield from _continued([safe(shlex.join(words)) for words in command], screen)


def with_commands(referral: Referral, sources: Mapping[str, RecordedDay]) -> Referral:
    def typed(episode: ReferralEpisode) -> tuple[str, ...]:
        return tuple(" ".join(map(shlex.join, each)) for each in commands_for(episode, sources[episode.day]))

    return replace(referral, episodes=tuple(replace(each, commands=typed(each)) for each in referral.episodes))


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


def commands_for(alert: Alert | ReferralEpisode, source: RecordedDay) -> tuple[_Command, _Command]:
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


def conclusions(found: Survey | Examination, options: Sequence[tuple[str, str]]) -> list[str]:
    """What was read and found, and what that does not prove. `options` are the filters and the settings."""
    dates = [day.day for day in found.days]
    span = f"{len(dates):,} days, {min(dates)} to {max(dates)}" if len(dates) > 1 else days_in_words(dates)
    noun, count = ("alert", len(found.alerts)) if isinstance(found, Survey) else ("referral", len(found.referrals))
    typed = " ".join(word for option in options for word in option)
    said = counted(count, noun) if count else f"No {noun}s"
    said += f" in the {sum(day.commands for day in found.days):,} commands of {span}"
    caution = CAUTION if isinstance(found, Survey) else REFERRAL_CAUTION
    return [
        f"{said}, with {typed}." if typed else f"{said}.",
        caution if count else "That clears nobody of conduct that these patterns do not describe.",
    ]


# However long their ids, this many fit in the cell of a spreadsheet.
_ORDERS_IN_A_CELL = 300
_COLUMNS = (
    "alert_id", "day", "pattern", "participant", "trader", "series", "at", "seq", "first_seq", "last_seq",
    "contracts", "amount", "orders", "evidence", "participants", "accounts", "status", "outcome", "assignee",
)  # fmt: skip
_REFERRAL_COLUMNS = (
    "referral_id", "family", "party", "participants", "days", "opportunities", "seen", "expected", "probability",
    "tests", "evidence", "status", "outcome", "assignee",
)  # fmt: skip
_SUMMARY_COLUMNS = (
    "rank", "participant", "pattern", "alerts", "days", "contracts", "amount", "percent_of_pattern",
    "per_1000_orders",
)  # fmt: skip


def _cell(value: Cell | float | tuple[str, ...]) -> Cell:
    if not isinstance(value, tuple):
        return Decimal(str(value)) if isinstance(value, float) else value
    more = f" and {len(value) - _ORDERS_IN_A_CELL:,} more" if len(value) > _ORDERS_IN_A_CELL else ""
    return " ".join(f'"{ref}"' if " " in ref else ref for ref in value[:_ORDERS_IN_A_CELL]) + more or None


def alerts_table(alerts: Sequence[Alert], notes: Sequence[Note] = ()) -> Result:
    return Result(_COLUMNS, [[_cell(getattr(alert, name)) for name in _COLUMNS] for alert in alerts], notes)


def referrals_table(referrals: Sequence[Referral], notes: Sequence[Note] = ()) -> Result:
    rows = [[_cell(getattr(each, name)) for name in _REFERRAL_COLUMNS] for each in referrals]
    return Result(_REFERRAL_COLUMNS, rows, notes)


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
