"""The trail as a table, and a supervisor's summary."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import Any

from msgspec import DecodeError, json, structs

from events.support.text import Note, counted
from projections.output.result import Cell, Result, to_cell
from projections.reviews.standing import CLOSED, Lead
from projections.reviews.trail import Decision, Trail
from projections.surveillance.alerts import Alert

_AGES = ((7, "0 to 7 days"), (30, "8 to 30 days"), (90, "31 to 90 days"))
_BRIEF = ("number", "decided_at", "reviewer", "action", "subject", "assignee", "outcome", "comment")


def history_table(decisions: Sequence[Decision], notes: Sequence[Note] = (), *, is_brief: bool = False) -> Result:
    columns = _BRIEF if is_brief else Decision.__struct_fields__
    return Result(columns, [[to_cell(getattr(each, name)) for name in columns] for each in decisions], notes)


def as_document(decision: Decision) -> dict[str, Any]:
    """With its JSON opened out, as far as that is still JSON."""
    fields = structs.asdict(decision)
    for name in ("seen", "settings", "days"):
        with suppress(DecodeError, TypeError):
            fields[name] = json.decode(fields[name])
    return fields


def chain_in_words(trail: Trail) -> Note:
    if trail.fault:
        return Note(trail.fault, "error")
    if not trail.decisions:
        return Note(f"There are no decisions in {trail.name}.")
    count = counted(len(trail.decisions), "decision")
    return Note(f"The chain of {count} in {trail.name} is whole. Its last hash is {trail.decisions[-1].hash}.")


def summary_table(leads: Sequence[Lead], unsigned: Sequence[str], today: date, notes: Sequence[Note]) -> Result:
    """A lead's age counts from the day of its conduct, or for a referral from the last such day."""
    ages: Counter[tuple[int, str, str]] = Counter()
    outcomes: Counter[tuple[str, str]] = Counter()
    unchecked: Counter[str] = Counter()
    open_on: Counter[str] = Counter()
    for lead in leads:
        day, what = (
            (lead.day, lead.pattern) if isinstance(lead, Alert) else (lead.days[-1], f"{lead.family} referral")
        )
        if lead.status in CLOSED:
            outcomes[what, lead.outcome or ""] += 1
            unchecked[what] += lead.status == "closed"
        else:
            age = (today - date.fromisoformat(day)).days
            most, words = next((each for each in _AGES if age <= each[0]), (91, "over 90 days"))
            ages[-most, words, what] += 1
            open_on[day] += isinstance(lead, Alert)
    rows: list[Sequence[Cell]] = [
        *(("open", what, words, count) for (_, words, what), count in sorted(ages.items())),
        *(("closed", what, outcome, count) for (what, outcome), count in sorted(outcomes.items())),
        *(("awaiting sign-off", what, None, count) for what, count in sorted(unchecked.items()) if count),
        *(("day not signed", None, day, open_on[day]) for day in unsigned),
    ]
    return Result(("section", "pattern", "detail", "count"), rows, notes)
