"""The verdict on some days, and its words, which `judging` arrives at.

Its fields are the keys of `verify --json`.
"""

from typing import Literal

from msgspec import Struct
from msgspec.structs import force_setattr

from events.errors import StoreError
from events.support.text import Note, counted, listed, safe

FaultKind = Literal["altered", "diverged", "incomplete", "untrusted", "unreadable"]
SealStatus = Literal["absent", "broken", "consistent", "other_key", "trusted"]
TABLES_MATCH = "match the record"
UNVERIFIED = Note("not verified: the record was read as it stands, and `verify` checks it", "note")
UNPROVED_TABLES = Note(
    "these rows are from the projection tables, which are unproved; `verify --projections` checks them", "note"
)
_MATCHED = "replayed, and every event matches byte for byte."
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
    # Replayed, and found sound. A day that was not replayed is not `ok`, though it may have no fault.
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
    replayed: bool = False
    # The words that every tool shows: a phrase and a sentence on the whole, and phrases on the seal and the
    # tables.
    status: str = ""
    verdict: str = ""
    seal_in_words: str = ""
    tables: str = "not used"
    # The firm, if this is of its extract. `seal` is then the extract's own signature, and it is `ok` once that
    # holds. It counts as `replayed` if the whole day was, and gave the same extract.
    extract_of: str | None = None


class Verification(Struct):
    """`notes` are what any answer from these days must say: a day that is left out, missing, failed or open."""

    ok: bool
    days: list[DayResult]
    notes: list[Note] = []

    @property
    def has_failed(self) -> bool:
        return any(day.fault for day in self.days)

    def caveats(self) -> list[Note]:
        """What an answer from these days takes on trust, if anything."""
        if firms := sorted({safe(day.extract_of) for day in self.days if day.extract_of is not None}):
            said = (
                f"this rests on the extract for {listed(firms)}, which is the exchange's word and was not replayed"
            )
            return [Note(f"{said}; `verify --against` checks it with the whole day", "note")]
        if any(day.tables == "not checked" and day.fault is None for day in self.days):
            return [UNPROVED_TABLES]
        return [UNVERIFIED] if any(not day.replayed and day.fault is None for day in self.days) else []

    def claims(self, kind: Literal["proved", "not_proved"]) -> list[str]:
        """Each sentence once, with the days that it holds for, unless that is all of them."""
        dates_of: dict[str, list[str]] = {}
        for day in self.days:
            for sentence in getattr(day, kind):
                dates_of.setdefault(sentence, []).append(day.date)
        return [
            sentence
            if len(dates) == len(self.days)
            else f"[{', '.join(dates) if len(dates) <= 3 else counted(len(dates), 'day')}] {sentence}"
            for sentence, dates in dates_of.items()
        ]

    def summary(self) -> str:
        failures, days = sum(day.fault is not None for day in self.days), counted(len(self.days), "day")
        if failures:
            return f"FAILED: {failures:,} of {days}."
        if not self.ok:
            return f"Not verified: {sum(not day.ok for day in self.days):,} of {days}."
        if not all(day.replayed for day in self.days):
            return f"OK. The extracts of {days} are as they were signed. An extract cannot be replayed."
        return f"OK. {days} and {counted(sum(day.commands for day in self.days), 'command')} {_MATCHED}"


class NotVerified(StoreError):
    """The day failed verification, so nothing was done with it."""

    exit_code = 1

    def __init__(self, result: DayResult, message: str | None = None) -> None:
        super().__init__(message or f"{result.date} fails verification: {result.fault and result.fault.detail}")
        self.result = result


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


def put_in_words(day: DayResult) -> DayResult:
    day.seal_in_words = _SEALS[day.seal.status]
    if day.fault is not None:
        where = "" if day.fault.seq is None else f" at seq {day.fault.seq}"
        doubt = f" {_OR_FORGED}" if day.fault.kind == "diverged" and day.seal.status != "trusted" else ""
        day.status = f"FAILED ({day.fault.kind})"
        is_false = day.extract_of is not None and day.fault.kind == "altered"
        what = "The extract does not hold" if is_false else _VERDICTS[day.fault.kind]
        day.verdict = f"FAILED{where}. {what}: {day.fault.detail}.{doubt}"
    elif day.extract_of is not None:
        day.status = "extract, true to the day" if day.replayed else "extract, as signed"
        how = "what the whole day gives" if day.replayed else "as it was signed. It is not the whole day"
        day.verdict = f"OK. The extract for {safe(day.extract_of)} is {how}."
    elif day.replayed:
        day.status = "verified" if day.closed else "verified so far; the day has not closed"
        day.verdict = f"OK. {day.commands:,} commands {_MATCHED}"
    else:
        day.status, day.verdict = "not checked", "Not verified: the day has not been replayed."
    return day


def alone(day: DayResult) -> Verification:
    return Verification(day.ok, [put_in_words(day)])
