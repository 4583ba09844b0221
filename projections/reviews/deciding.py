"""Finding what an id names, checking that a decision on it may be made, and recording that."""

import re
from collections.abc import Callable, Collection, Sequence
from contextlib import AbstractContextManager, suppress
from datetime import UTC, datetime
from typing import NamedTuple
from unicodedata import normalize

from msgspec import json

from events.errors import InputError, NotFound
from events.input.spelling import parse_date
from events.record.days import Days, Span
from events.support.text import as_option, did_you_mean, printable
from projections.filters import Filters
from projections.reviews.standing import (
    CLOSED,
    OUTCOMES,
    Basis,
    Decided,
    Heads,
    Lead,
    Standing,
    Standings,
    basis_of,
)
from projections.reviews.trail import Decision, Trail, append, read_trail
from projections.surveillance.alerts import Alert
from projections.surveillance.days import Kept, examine, survey
from projections.surveillance.settings import Settings, one_of

_LONGEST_NAME, _LONGEST_COMMENT = 100, 10_000
_ID = re.compile(r"(?:R([0-9]{8})-)?([0-9]{8})-([0-9a-f]{10})", re.IGNORECASE)


class Request(NamedTuple):
    action: str
    reviewer: str
    comment: str | None = None
    outcome: str | None = None
    assignee: str | None = None

    def checked(self, named: Callable[[str], str] = as_option) -> "Request":
        """As it will be recorded. `named` spells a parameter for errors."""
        reviewer, comment = checked_name(named("reviewer"), self.reviewer), (self.comment or "").strip() or None
        if comment is None and self.action in ("note", "close"):
            raise InputError(f"{self.action} needs {named('comment')}, to say why")
        if comment and len(comment) > _LONGEST_COMMENT:
            raise InputError(f"{named('comment')} takes text of at most {_LONGEST_COMMENT:,} characters")
        if comment and re.search("[\0\ud800-\udfff]", comment):
            raise InputError(f"{named('comment')} has a NUL, or bytes that are not UTF-8")
        if (self.action == "close") != bool(self.outcome):
            raise InputError(f"close, and nothing else, needs {named('outcome')}: one of {', '.join(OUTCOMES)}")
        outcome = self.outcome and one_of(OUTCOMES, "outcome", self.outcome, named)
        assignee = reviewer if self.action == "assign" else None
        if self.assignee is not None and self.action in ("assign", "escalate"):
            assignee = checked_name(named("to"), self.assignee)
        return Request(self.action, reviewer, comment, outcome or None, assignee)


def checked_name(option: str, typed: str) -> str:
    name = " ".join(typed.split())
    if not name.isprintable() or not 0 < len(name) <= _LONGEST_NAME:
        raise InputError(f"{option} takes a name of 1 to {_LONGEST_NAME} printable characters")
    return name


class Subject(NamedTuple):
    """A lead, or else a day, which then has its `alerts`."""

    name: str
    lead: Lead | None
    basis: Basis
    heads: Heads
    alerts: Sequence[tuple[Alert, Basis]] = ()


def parse_id(typed: str) -> tuple[str, Span]:
    """An id or a date as it is recorded, and the days that it is of."""
    with suppress(InputError):
        if match := _ID.fullmatch(typed.strip().rstrip(".,")):
            first, last, digest = match.groups()
            return f"{f'R{first}-' if first else ''}{last}-{digest.lower()}", Span.parse(first or last, last)
        day = parse_date(typed).isoformat()
        return day, Span(day, day)
    raise InputError(
        f'"{printable(typed)}" is not an id as `surveil` prints them, such as 20130506-4b597b4ee0, nor a date'
    )


def days_named(days: Days, typed: str) -> list[str]:
    """Those of the days that an id is of."""
    name, span = parse_id(typed)
    if not (dates := [day.date for day in days.copies if span.has(day.date)]):
        raise NotFound(f"{name} is of {span.last}, which {days.name} does not hold")
    return dates


def not_found(place: str, name: str, known: Collection[str]) -> NotFound:
    noun, same = ("referral", "days and --owners") if name[0] == "R" else ("alert", "--set, --config and --owners")
    return NotFound(
        f"{place} has no {noun} {name}{did_you_mean(name, known, f'give the same {same} as to `surveil`')}"
    )


def find(
    days: Days, ids: Sequence[str], settings: Settings, trail: Trail, kept: Kept | None = None
) -> list[Subject]:
    """A lead that is in the trail needs its thresholds and owners no more, while its days stay the same."""
    kept = {} if kept is None else kept
    latest = {each.subject: each for each in trail.decisions if each.kind != "day"}
    subjects = []
    for name in dict(map(parse_id, ids)):
        chosen = days.only(days_named(days, name))
        heads = {day.date: (day.commands, day.chain_hash) for day in chosen}
        if name in latest and (known := Decided.read(latest[name])).heads == heads:
            subjects.append(Subject(name, known.lead, known.basis, heads))
        else:
            subjects.append(_found(name, chosen, settings, kept))
    return subjects


def _found(name: str, days: Days, settings: Settings, kept: Kept) -> Subject:
    leads: dict[str, Lead]
    if name.startswith("R"):
        examined = examine(days, Filters(), settings.owners, kept)
        leads, read = {each.referral_id: each for each in examined.referrals}, examined.days
    else:
        surveyed = survey(days, Filters(), settings, kept)
        leads, read = {each.alert_id: each for each in surveyed.alerts}, surveyed.days
    days.check_any()
    heads = {day.day: (day.commands, day.chain_hash) for day in read}
    if name in heads:
        alerts = [(each, basis_of(each, settings)) for each in surveyed.alerts]
        every = {
            f"{p}.{key}": f"{value:f}" for p, each in settings.thresholds.items() for key, value in each.items()
        }
        return Subject(name, None, Basis(every, settings.owners.of), heads, alerts)
    if name not in leads:
        raise not_found(days.name, name, leads)
    return Subject(name, leads[name], basis_of(leads[name], settings), heads)


def history_of(
    trail: Trail,
    ids: Sequence[str],
    days: Callable[[], AbstractContextManager[Days]],
    settings: Settings,
    kept: Kept | None = None,
) -> list[Decision]:
    """The decisions on those ids, with those that their episodes had under others. With no ids, all.

    The days are opened only for an id that the trail does not have.
    """
    names = {parse_id(each)[0] for each in ids}
    everything = [*trail.decisions, *trail.unproved]
    subjects = [Decided.read(each)[1:3] for each in trail.decisions if each.subject in names]
    if unknown := {name for name in names if _ID.fullmatch(name)} - {each.subject for each in everything}:
        with days() as opened:
            subjects += [(each.lead, each.basis) for each in find(opened, sorted(unknown), settings, trail, kept)]
    standings = Standings(trail, None)
    followed = {
        each.decision.number for lead, basis in subjects if lead for each in standings.history(lead, basis)
    }
    return [each for each in everything if not names or each.subject in names or each.number in followed]


def decide(
    days: Days, ids: Sequence[str], request: Request, settings: Settings, location: str, kept: Kept | None = None
) -> list[Decision]:
    """Records the one request for all the ids, or for none."""
    subjects = find(days, ids, settings, read_trail(location), kept)

    def decisions(trail: Trail) -> list[Decision]:
        standings, now = Standings(trail, days), datetime.now(UTC).isoformat(timespec="milliseconds")
        return [
            Decision(
                decided_at=now.replace("+00:00", "Z"),
                reviewer=request.reviewer,
                action=request.action,
                kind="day" if each.lead is None else "alert" if isinstance(each.lead, Alert) else "referral",
                subject=each.name,
                assignee=request.assignee,
                outcome=request.outcome,
                comment=request.comment,
                seen=json.encode(_seen(request, each, standings)).decode(),
                settings=json.encode(each.basis).decode(),
                days=json.encode(each.heads).decode(),
            )
            for each in subjects
        ]

    return append(location, decisions)


def _seen(request: Request, subject: Subject, standings: Standings) -> object:
    """The subject as it stands before the decision, if that may be made. Of a day, it is each alert's status."""
    name, action = subject.name, request.action
    if subject.lead is not None:
        standing = standings.of(subject.lead, subject.basis)
        if action not in ("note", "reopen", "sign-off") and standing.status in CLOSED:
            raise InputError(f"{name} was closed by {standing.closed_by}, as {standing.outcome}; reopen it first")
        if action in ("reopen", "sign-off") and standing.status not in CLOSED:
            raise InputError(f"{name} is {standing.status}, and {action} is for what has been closed")
        if action == "sign-off" and standing.status == "signed_off":
            raise InputError(f"{name} is signed off already")
        _check_second_person(request, name, standing)
        return standing.shown_on(subject.lead)
    if action not in ("note", "reopen", "sign-off"):
        raise InputError(f"a day takes note, sign-off and reopen; to {action} its alerts, give their ids")
    if action == "reopen" and standings.signer_of(name) is None:
        raise InputError(f"{name} is not signed as reviewed")
    alerts = {alert.alert_id: standings.of(alert, basis) for alert, basis in subject.alerts}
    for alert_id, standing in alerts.items():
        _check_second_person(request, alert_id, standing)
    return {alert_id: standing.status for alert_id, standing in alerts.items()}


def _check_second_person(request: Request, name: str, standing: Standing) -> None:
    is_own = standing.status == "closed" and _person(standing.closed_by or "") == _person(request.reviewer)
    if request.action == "sign-off" and is_own:
        raise InputError(f"{standing.closed_by} closed {name}, so the sign-off must come from another reviewer")


def _person(name: str) -> str:
    """The same however it is cased or spaced, and however a keyboard composes its accents."""
    return "".join(normalize("NFKD", normalize("NFKD", name).casefold()).split())
