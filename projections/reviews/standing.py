"""Which decisions are about a lead, and the status that they leave it in."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import NamedTuple, TypeVar

from msgspec import DecodeError, Struct, json, structs

from events.errors import StoreError
from events.record.days import Days
from events.support.text import Note, as_option, days_in_words
from projections.reviews.trail import DEFAULT_REVIEWS, Decision, Trail, read_trail
from projections.surveillance.alerts import Alert, Referral
from projections.surveillance.settings import Settings, one_of

Lead = Alert | Referral
L = TypeVar("L", bound=Lead)
# Each day's last seq and chain hash.
Heads = dict[str, tuple[int, str]]

OUTCOMES = ("false_positive", "explained", "duplicate", "informal_action", "referred")
CLOSED = ("closed", "signed_off")
# What `--status` takes, with the statuses that each keeps.
STATUSES = {
    "open": ("open", "assigned", "escalated"),
    "assigned": ("assigned",),
    "escalated": ("escalated",),
    "closed": CLOSED,
    "signed_off": ("signed_off",),
}


class Basis(Struct, frozen=True):
    """What gave a lead: its pattern's thresholds, and the owners that were declared."""

    thresholds: dict[str, str] = {}
    owners: dict[str, str] = {}


def basis_of(lead: Lead, settings: Settings) -> Basis:
    thresholds = settings.thresholds.get(lead.pattern, {}) if isinstance(lead, Alert) else {}
    return Basis({name: f"{value.normalize():f}" for name, value in thresholds.items()}, settings.owners.of)


class Standing(NamedTuple):
    status: str = "open"
    outcome: str | None = None
    assignee: str | None = None
    closed_by: str | None = None

    def after(self, decision: Decision) -> "Standing":
        match decision.action:
            case "assign":
                status = "assigned" if self.status == "open" else self.status
                return self._replace(status=status, assignee=decision.assignee)
            case "escalate":
                return Standing("escalated", None, decision.assignee or self.assignee)
            case "close":
                return Standing("closed", decision.outcome, self.assignee, decision.reviewer)
            case "sign-off" if self.status == "closed":
                return self._replace(status="signed_off")
            case "reopen":
                return Standing(assignee=self.assignee)
        return self

    def shown_on(self, lead: L) -> L:
        return structs.replace(lead, status=self.status, outcome=self.outcome, assignee=self.assignee)


class Decided(NamedTuple):
    """A decision, with its JSON read. A day's sign-off has no `lead`."""

    decision: Decision
    lead: Lead | None
    basis: Basis
    heads: Heads

    @classmethod
    def read(cls, decision: Decision) -> "Decided":
        kinds: dict[str, type[Lead]] = {"alert": Alert, "referral": Referral}
        try:
            lead = json.decode(decision.seen, type=kinds[decision.kind]) if decision.kind in kinds else None
            return cls(
                decision, lead, json.decode(decision.settings, type=Basis), json.decode(decision.days, type=Heads)
            )
        except DecodeError as error:
            raise StoreError(f"decision {decision.number} of the review trail cannot be read: {error}") from None

    def is_about(self, lead: Lead, basis: Basis) -> bool:
        """Other thresholds or owners give an episode another id, and may stretch it."""
        seen = self.lead
        if isinstance(lead, Referral) or not isinstance(seen, Alert):
            return isinstance(lead, Referral) and not self.heads.keys().isdisjoint(lead.days)
        if seen.alert_id == lead.alert_id:
            return True
        if self.basis == basis or set(seen.participants).isdisjoint(lead.participants):
            return False
        if lead.pattern == "unexposed_cross":
            # One order may be in several, so nothing less than the same trade will do.
            return (seen.seq, seen.orders) == (lead.seq, lead.orders)
        overlap = seen.first_seq <= lead.seq <= seen.last_seq or lead.first_seq <= seen.seq <= lead.last_seq
        return overlap and not set(seen.orders).isdisjoint(lead.orders)

    def saw_all_of(self, lead: Lead) -> bool:
        """Closing a lead says nothing of what its party did afterwards."""
        if isinstance(lead, Alert):
            return lead.last_seq <= self.heads[lead.day][0]
        return self.heads.keys() >= set(lead.days) and all(e.seq <= self.heads[e.day][0] for e in lead.episodes)


def _topic(lead: Lead) -> tuple[str, ...]:
    return (lead.day, lead.pattern, lead.series) if isinstance(lead, Alert) else (lead.family, lead.party)


class Standings:
    """A trail's decisions on the days at hand. One that was made on another record of a day does not count."""

    def __init__(self, trail: Trail, days: Days | None) -> None:
        self.trail, self._days = trail, days
        self._held = {day.date: day for day in days.held} if days else {}
        self._is_this_record = cache(self._has_head)
        self._by_topic: dict[tuple[str, ...], list[Decided]] = defaultdict(list)
        for each in map(Decided.read, trail.decisions):
            self._by_topic[(each.decision.subject,) if each.lead is None else _topic(each.lead)].append(each)
        self._foreign: set[str] = set()

    def history(self, lead: Lead, basis: Basis) -> list[Decided]:
        return self._ours(each for each in self._by_topic.get(_topic(lead), ()) if each.is_about(lead, basis))

    def of(self, lead: Lead, basis: Basis) -> Standing:
        standing = Standing()
        for each in self.history(lead, basis):
            if each.decision.action not in ("close", "sign-off") or each.saw_all_of(lead):
                standing = standing.after(each.decision)
            elif standing.status not in CLOSED:
                standing = Standing(assignee=standing.assignee)
        return standing

    def marked(self, lead: L, settings: Settings) -> L:
        if not self._by_topic:
            return lead
        return self.of(lead, basis_of(lead, settings)).shown_on(lead)

    def with_the_rest(self, leads: Sequence[Lead], settings: Settings, dates: Sequence[str]) -> list[Lead]:
        """Those leads, and any that reviewers took up on those days under other thresholds, owners or spans."""
        listed = [(lead, basis_of(lead, settings)) for lead in leads]
        covered = {each.decision.number for lead, basis in listed for each in self.history(lead, basis)}
        for decided in self._by_topic.values():
            for decision, lead, basis, heads in reversed(self._ours(decided)):
                if lead is not None and decision.number not in covered and heads.keys() <= set(dates):
                    listed.append((lead, basis))
                    covered.update(each.decision.number for each in self.history(lead, basis))
        return [self.of(lead, basis).shown_on(lead) for lead, basis in listed]

    def signer_of(self, day: str) -> str | None:
        """Who signed the day as reviewed, unless it has since grown or been reopened."""
        signer = None
        for decision, _, _, heads in self._ours(self._by_topic.get((day,), ())):
            if decision.action == "reopen":
                signer = None
            elif decision.action == "sign-off" and heads[day][0] == self._held[day].commands:
                signer = decision.reviewer
        return signer

    def notes(self) -> list[Note]:
        """Of the leads that have been asked about."""
        notes = [f"{self.trail.fault}, so statuses may be wrong"] if self.trail.fault else []
        if self._foreign:
            dates = days_in_words(sorted(self._foreign))
            notes.append(f"decisions in {self.trail.name} on another record of {dates} are left out")
        return [Note(each, "warning") for each in notes]

    def _ours(self, decided: Iterable[Decided]) -> list[Decided]:
        return [
            each for each in decided if all(self._is_this_record(day, *head) for day, head in each.heads.items())
        ]

    def _has_head(self, day: str, seq: int, chain_hash: str) -> bool:
        held = self._held.get(day)
        if held is None or held.error or self._days is None or held.chain_hash == chain_hash:
            return True
        row = self._days.choose([day]).open().row(day, seq) if held.commands > seq else None
        if row is None or row[4] != chain_hash.encode():
            self._foreign.add(day)
            return False
        return True


class Reviews(NamedTuple):
    """Where the trail is, and with `statuses` which leads to keep."""

    location: str = DEFAULT_REVIEWS
    statuses: tuple[str, ...] = ()
    named: Callable[[str], str] = as_option

    @classmethod
    def parse(
        cls,
        location: str | os.PathLike[str] | None = None,
        statuses: str | Iterable[str] | None = None,
        named: Callable[[str], str] = as_option,
    ) -> "Reviews":
        typed = [statuses] if isinstance(statuses, str) else statuses or ()
        wanted = tuple(one_of(STATUSES, "status", each, named) for each in typed)
        return cls(os.fspath(location or os.environ.get("BOXREPLAY_REVIEWS") or DEFAULT_REVIEWS), wanted, named)

    def options(self) -> list[tuple[str, str]]:
        return [(self.named("status"), each) for each in self.statuses]

    def standings(self, days: Days) -> Standings:
        return Standings(read_trail(self.location), days)

    def notes(self, standings: Standings) -> list[Note]:
        """A mistyped location would otherwise pass for a trail in which nothing is decided."""
        trail, notes = standings.trail, standings.notes()
        if not trail.exists and (self.location != DEFAULT_REVIEWS or self.statuses):
            notes.append(Note(f"there are no decisions in {trail.name} yet, so everything is open", "note"))
        return notes

    def apply(self, leads: Sequence[L], days: Days, settings: Settings) -> tuple[list[L], list[Note]]:
        """The leads that are kept, each with its status."""
        standings = self.standings(days)
        marked = [standings.marked(lead, settings) for lead in leads]
        kept = {status for each in self.statuses for status in STATUSES[each]}
        return [lead for lead in marked if not kept or lead.status in kept], self.notes(standings)
