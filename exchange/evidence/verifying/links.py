"""Concluding: whether days follow from each other, and what has and has not been proved of each."""

from collections.abc import Callable
from typing import Literal

from exchange.evidence.verifying.results import DayResult, Fault, Verification, failed

# Which days must be there: only those given, those between them too, or all since the exchange's first.
Extent = Literal["given", "unbroken", "all"]
# For a day: the seq up to which its projection tables were compared with rebuilt ones, and how they differ.
CheckTables = Callable[[str], tuple[int, list[str]]]


def conclude(results: list[DayResult], extent: Extent, check_tables: CheckTables | None = None) -> Verification:
    """Links days that were verified apart, given in any order, and says what has been proved of each."""
    days = sorted(results, key=lambda day: day.date)
    before: DayResult | None = None
    for day in days:
        if day.ok and (fault := link_fault(before, day, extent) or checkpoint_fault(day)):
            failed(day, fault)
        elif day.false_checkpoints:
            day.warnings += [f"the checkpoint at seq {seq} is forged" for seq in day.false_checkpoints]
        if day.ok:
            _state_proof(day)
        if day.ok and day.bundle is None:
            _state_tables(day, check_tables)
        before = day
    return Verification(all(day.ok for day in days), days)


def checkpoint_fault(day: DayResult) -> Fault | None:
    if not day.false_checkpoints:
        return None
    first, *others = day.false_checkpoints
    more = f" (and {len(others):,} more)" if others else ""
    detail = (
        f"the checkpoint at seq {first}{more} is forged: it has its own hash, but is not the state that replay "
        "reaches. The rows up to it are sound. A checkpoint is only a cache, so delete it from `checkpoints`"
    )
    return Fault("altered", first, detail)


def link_fault(before: DayResult | None, day: DayResult, extent: Extent) -> Fault | None:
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


def _state_proof(day: DayResult) -> None:
    day.proved = ["The hash chain is whole, and replaying the commands gives the recorded events."]
    day.not_proved = []
    if day.seal.status == "trusted":
        day.proved.append(
            "The holder of the key given sealed this very record, so nothing in it has changed since."
        )
    elif day.seal.status == "consistent":
        day.proved.append("The seal's signature is good, and covers this very record.")
        day.not_proved.append(
            "Who made the seal: no public key was given, and anyone can seal a forged day with a key of "
            "their own. Check it with --public-key."
        )
    else:
        day.not_proved.append(
            "That this is the original record: the day has no seal, so whoever holds it could have cut off its "
            "tail or chained it anew."
        )
    if day.previous_day is None:
        day.proved.append("The day opens from an empty exchange.")
    elif day.linked:
        day.proved.append("The day opens from the close of the day before.")
    else:
        day.not_proved.append(f"That the day opens from the close of {day.previous_day}, which was not verified.")
    if not day.closed:
        day.not_proved.append("That the day is complete: it has not closed.")


def _state_tables(day: DayResult, check_tables: CheckTables | None) -> None:
    if check_tables is None:
        day.not_proved.append(
            "That the projection tables, which reports, `query` and the viewer read, agree with the record: "
            "anyone with the store can edit them. Check them with --projections."
        )
        return
    seq, differences = check_tables(day.date)
    if differences:
        detail = (
            f"its projection tables are not those that its rows give: {differences[0].rstrip('.')}. "
            "The rows are sound, and `project --rebuild` makes the tables anew"
        )
        day.proved, day.not_proved = [], []
        day.warnings += differences[1:]
        failed(day, Fault("altered", None, detail))
    elif seq >= day.commands:
        day.proved.append("The projection tables are those that the record gives.")
    elif seq:
        day.proved.append(f"The projection tables, which reach seq {seq}, are those that the record gives.")
    else:
        day.not_proved.append("Anything of the projection tables: the day has not been projected yet.")
