"""Holding a day's seal against its record, and against the keys that the checker trusts."""

from collections.abc import Collection

from msgspec.structs import asdict, replace

from events.record.chain import DayHeader, Head, Seal
from events.record.seals import BrokenSeal, Statement, read_seal, statement_of
from exchange.evidence.verifying.results import DayResult, Fault, SealResult, SealStatus, failed


def check_seal(
    result: DayResult, header: DayHeader, head: Head, seal: Seal | None, trusted: Collection[str]
) -> None:
    """Completes a replayed day's result. `trusted` holds fingerprints; if it has any, a seal is demanded."""
    if seal is None:
        if trusted:
            overrule(result, Fault("untrusted", None, "the day has no seal"))
        return
    try:
        statement, signer = read_seal(seal)
    except BrokenSeal as error:
        result.seal = SealResult("broken")
        overrule(result, Fault("altered", None, str(error)))
        return
    if fault := _contradiction(statement, header, head):
        overrule(result, fault)
    if trusted and signer not in trusted:
        overrule(result, Fault("untrusted", None, f"the day is sealed by another key, {signer}"))
    if result.ok and statement.state_hash != result.state_hash:
        failed(result, Fault("diverged", None, "replay ends in another state than the one that was sealed"))
    if result.fault is not None and result.fault.kind == "altered":
        result.seal = SealResult("broken", signer, seal.public_key)
    else:
        status: SealStatus = "trusted" if signer in trusted else "other_key" if trusted else "consistent"
        result.seal = SealResult(status, signer, seal.public_key)


def _contradiction(statement: Statement, header: DayHeader, head: Head) -> Fault | None:
    if statement.date != header.day:
        return Fault("altered", None, f"its seal is that of {statement.date}")
    if statement.commands != head.seq:
        detail = f"the seal is for {statement.commands:,} commands, and the record has {head.seq:,}"
        return Fault("altered", min(statement.commands, head.seq) + 1, detail)
    held = asdict(statement_of(header, head.seq, head.hash, statement.state_hash))
    if names := [name.replace("_", " ") for name, value in asdict(statement).items() if value != held[name]]:
        return Fault("altered", None, f"the record differs from the seal in its {' and '.join(names)}")
    if head.planned_seq is not None:
        return Fault("altered", None, "the day is sealed, yet its head says that more is to come")
    return None


def overrule(result: DayResult, fault: Fault) -> None:
    """Fails a day on evidence from outside its chain. A replay that differed is then no sign of changed code."""
    earlier = result.fault
    if earlier is None:
        failed(result, fault)
    elif earlier.kind == "diverged":
        failed(result, replace(earlier, kind=fault.kind, detail=f"{earlier.detail}, and {fault.detail}"))
