"""Whether days follow from each other: each must open from the close of the one before."""

from typing import Literal

from exchange.evidence.verifying.proof import state_proof
from exchange.evidence.verifying.results import DayResult, Fault, Verification, failed

# Which days must be there: only those given, those between them too, or all since the exchange's first.
Extent = Literal["given", "unbroken", "all"]


def conclude(results: list[DayResult], extent: Extent) -> Verification:
    """Links days that were verified apart, given in any order, and says what has been proved of each."""
    days = sorted(results, key=lambda day: day.date)
    before: DayResult | None = None
    for day in days:
        if day.ok and (fault := _link_fault(before, day, extent)):
            failed(day, fault)
        state_proof(day)
        before = day
    return Verification(all(day.ok for day in days), days)


def _link_fault(before: DayResult | None, day: DayResult, extent: Extent) -> Fault | None:
    if day.previous_day is not None and (before is None or day.previous_day > before.date):
        demanded = extent == "all" or (extent == "unbroken" and before is not None)
        return (
            Fault("incomplete", None, f"the day before it, {day.previous_day}, is missing") if demanded else None
        )
    # A day that did not replay has failed already, and has no close to compare with.
    if before is None or before.chain_hash is None:
        return None
    if detail := _mismatch(before, day):
        return Fault("altered", None, detail)
    day.linked = before.linked if before.date == day.date else True
    return None


def _mismatch(before: DayResult, day: DayResult) -> str | None:
    if before.date == day.date:
        return "two different records of it were given" if before.chain_hash != day.chain_hash else None
    if day.previous_day != before.date:
        return f"it was not recorded after {before.date}"
    if day.previous_hash != before.chain_hash:
        return f"it is chained to another end of {before.date} than the one that is held"
    if day.opening_hash != before.next_opening_hash:
        return f"it does not open from the close of {before.date}"
    return None
