"""A day's verdict and seal in words, for the terminal and the certificate."""

from exchange.evidence.verifying.results import DayResult, FaultKind, SealStatus

_VERDICTS: dict[FaultKind, str] = {
    "altered": "The record was altered",
    "diverged": "The chain is whole, and the code now behaves differently",
    "incomplete": "The history has a gap",
    "untrusted": "The key given does not vouch for it",
    "unreadable": "It could not be checked",
}
_OR_FORGED = "No trusted seal vouches for this chain, so the events may instead have been forged and chained anew."
_SEALS: dict[SealStatus, str] = {
    "absent": "none",
    "broken": "does not hold for this record",
    "consistent": "valid, signer not checked",
    "other_key": "valid, but not from the key given",
    "trusted": "valid, from the key given",
}


def verdict_of(day: DayResult) -> str:
    if day.fault is None:
        return f"OK. {day.commands:,} commands replayed, and every event matches byte for byte."
    where = "" if day.fault.seq is None else f" at seq {day.fault.seq}"
    doubt = f" {_OR_FORGED}" if day.fault.kind == "diverged" and day.seal.status != "trusted" else ""
    return f"FAILED{where}. {_VERDICTS[day.fault.kind]}: {day.fault.detail}.{doubt}"


def seal_in_words(day: DayResult) -> str:
    return _SEALS[day.seal.status]
