"""What verification reports, and the same in words. A `Verification`'s fields are the keys of `verify --json`."""

from typing import Literal

from msgspec import Struct
from msgspec.structs import force_setattr

FaultKind = Literal["altered", "diverged", "incomplete", "untrusted", "unreadable"]
SealStatus = Literal["absent", "broken", "consistent", "other_key", "trusted"]
_DETAIL_CHARACTERS = 1000


class Fault(Struct, frozen=True):
    """Why a day failed.

    `altered`: the record contradicts itself or its seal. `diverged`: its chain is whole, but this code gives
    other events. `incomplete`: the day before is missing. `untrusted`: it lacks a seal from the key demanded.
    `unreadable`: it could not be checked. The command and events are as stored, in cents and nanoseconds.
    Of long ones there is only the part where they begin to differ.
    """

    kind: FaultKind
    seq: int | None
    detail: str
    command: str | None = None
    recorded: str | None = None
    replayed: str | None = None

    def __post_init__(self) -> None:
        # It may quote whatever was put in the record.
        if len(self.detail) > _DETAIL_CHARACTERS:
            force_setattr(self, "detail", f"{self.detail[:_DETAIL_CHARACTERS]} ...")


class SealResult(Struct, frozen=True):
    """`broken`: it does not hold for this record. The last three hold: no key given, another key, the key."""

    status: SealStatus = "absent"
    fingerprint: str | None = None
    public_key: str | None = None


class DayResult(Struct, kw_only=True):
    date: str
    ok: bool
    commands: int
    chain_hash: str | None = None
    state_hash: str | None = None
    first_bad_seq: int | None = None
    fault: Fault | None = None
    seal: SealResult = SealResult()
    # In plain sentences. A day that failed has neither.
    proved: list[str] = []
    not_proved: list[str] = []
    # Trouble that changes no result, such as a damaged checkpoint.
    warnings: list[str] = []
    # Closed, with no routed order outstanding.
    closed: bool = False
    # What ties a day to its neighbours: its own opening state, and the one that it leaves to the next.
    previous_day: str | None = None
    previous_hash: str | None = None
    opening_hash: str | None = None
    next_opening_hash: str | None = None
    # Whether the day before was verified too, and this one opens from its close.
    linked: bool = False
    # The path, if the day was read from a bundle.
    bundle: str | None = None
    # The seqs of the checkpoints that have their own hash, yet are not the state that replay reaches.
    false_checkpoints: list[int] = []


class Piece(Struct):
    """The replay of seqs `after` + 1 to `last`. It counts only if the piece before ends on `first_state`."""

    after: int
    last: int
    first_state: str | None = None
    last_state: str | None = None
    chain_hash: str | None = None
    next_opening_hash: str | None = None
    fault: Fault | None = None
    warnings: list[str] = []
    # For each false checkpoint: its seq, the hash of that row, and the state hash that it claims.
    forged: list[tuple[int, str, str]] = []


class Verification(Struct):
    ok: bool
    days: list[DayResult]


def failed(result: DayResult, fault: Fault) -> DayResult:
    result.ok, result.fault, result.first_bad_seq = False, fault, fault.seq
    return result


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
