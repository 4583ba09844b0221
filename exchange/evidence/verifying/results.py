"""What verification reports. These fields are the keys of `verify --json`."""

from typing import Literal

from msgspec import Struct

FaultKind = Literal["altered", "diverged", "incomplete", "untrusted", "unreadable"]
SealStatus = Literal["absent", "broken", "consistent", "other_key", "trusted"]


class Fault(Struct, frozen=True):
    """Why a day failed.

    `altered`: the record contradicts itself or its seal. `diverged`: its chain is whole, but this code gives
    other events. `incomplete`: the day before is missing. `untrusted`: it lacks a seal from the key demanded.
    `unreadable`: it could not be checked. The command and events are as stored, in cents and nanoseconds.
    """

    kind: FaultKind
    seq: int | None
    detail: str
    command: str | None = None
    recorded: str | None = None
    replayed: str | None = None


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


class Verification(Struct):
    ok: bool
    days: list[DayResult]


def failed(result: DayResult, fault: Fault) -> DayResult:
    result.ok, result.fault, result.first_bad_seq = False, fault, fault.seq
    return result
