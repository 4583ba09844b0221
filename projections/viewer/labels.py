"""What the page says of a day's checks, since it words nothing about proof itself.

The words of a finished check are the verdict's. These add only how a check stands: not begun, running or outgrown.
"""

from collections import Counter
from typing import Any, Literal, NamedTuple

from msgspec import Struct

from events.record.verdict import DayResult, Verification
from events.support.text import counted

Check = dict[str, Any]
KEY = (
    "A verified day was replayed here, command by command, and gave the recorded events byte for byte. A seal "
    "counts only if you know the key to be the exchange's. The audit checks the events against the rules without "
    "the engine."
)
_SIGNERS = {
    "trusted": "This is a key that was given with --public-key.",
    "other_key": "The day was sealed by another key than the one given with --public-key.",
    "broken": "The store holds a seal for the day, and it does not hold for this record.",
    "consistent": (
        "Anyone can seal a day with a key of their own. Compare this fingerprint with that of the key which the "
        "exchange gave you, or start the viewer with --public-key."
    ),
}


class Label(Struct):
    """A badge, and a sentence where there is more to say."""

    kind: Literal["good", "bad", "open", "busy"]
    text: str
    sentence: str | None = None


class Checks(NamedTuple):
    """`status` is the day's in `days`, and the last two are as the routes of their names give them."""

    status: str
    result: DayResult
    verification: Check
    audit: Check

    def as_data(self) -> dict[str, Any]:
        """Whatever is shown of a moment after `proved_to` carries the label `unproved`."""
        labels = {"verification": self._replay(), "seal": self._seal(), "audit": self._audit()}
        return {
            "verification": self.verification,
            "audit": self.audit,
            "labels": labels | {"unproved": Label("open", "not proved")},
            "proved_to": self.result.commands if self.verification["status"] == "verified" else 0,
        }

    def _replay(self) -> Label:
        check, result = self.verification, self.result
        if result.fault:
            where = f" at seq {result.fault.seq:,}" if result.fault.seq else ""
            said = f"This day failed verification, so nothing shown here can be relied on. {result.verdict}"
            return Label("bad", result.status + where, said)
        if label := _unsettled(check, "verified", "Verifying"):
            return label
        if not check["current"]:
            return Label("open", f"Verified{_extent(check)}", _outgrown(check))
        return Label("good" if result.closed else "open", result.status.capitalize())

    def _seal(self) -> Label:
        result, trust = self.result, self.result.seal.status
        if self.status == "damaged":
            return Label("bad", "Damaged", "The day cannot be read as far as its end.")
        if self.status != "sealed":
            kind: Literal["bad", "open"] = "bad" if result.fault and result.fault.kind == "untrusted" else "open"
            text = "Unsealed, recording unfinished" if self.status == "interrupted" else "Unsealed"
            return Label(kind, text, "The day has no seal.")
        if trust in ("broken", "other_key"):
            return Label("bad", f"Seal: {result.seal_in_words}", _SIGNERS[trust])
        # A good signature says nothing of rows that have not been replayed, or that failed.
        if trust != "absent" and self.verification["status"] == "verified" and self.verification["current"]:
            return Label("good", f"Seal: {result.seal_in_words}", _SIGNERS[trust])
        said = "The store holds a seal for the day. It proves nothing unless the day verifies."
        if result.fault:
            return Label("bad", "Seal not confirmed", said)
        return Label("open", "Seal not yet checked", said)

    def _audit(self) -> Label:
        check = self.audit
        if label := _unsettled(check, "audited", "Auditing"):
            return label
        if check["total"]:
            return Label("bad", counted(check["total"], "finding") + _extent(check), _outgrown(check))
        said = (
            f"The audit rebuilt the book from {counted(check['commands'], 'command')} and their events, without "
            "the engine, and found no breach of the rules. A check that had nothing to examine proves nothing."
        )
        return Label(
            "good" if check["current"] else "open", f"No findings{_extent(check)}", _outgrown(check) or said
        )


def of_days(verdict: Verification, status: str, *, is_current: bool) -> list[Label]:
    """A sound replay says nothing of who could have rewritten a day, so a second label does."""
    if status == "checking":
        return [Label("busy", "Verifying")]
    if status != "verified":
        return [Label("bad" if status == "failed" else "open", verdict.summary())]
    if not is_current:
        return [Label("open", f"{verdict.summary()} A day has changed since.")]
    seals = [
        Label("open", f"Unsealed: {counted(days, 'day')}") if seal == "absent" else Label("good", f"Seal: {words}")
        for (seal, words), days in Counter((day.seal.status, day.seal_in_words) for day in verdict.days).items()
    ]
    return [Label("good", verdict.summary()), *seals]


def _unsettled(check: Check, done: str, doing: str) -> Label | None:
    return {
        "checking": Label("busy", doing, "Going through the day's commands. The other views work meanwhile."),
        "not_checked": Label("open", f"Not yet {done}", "Not yet checked."),
        "error": Label("bad", f"Could not be {done}", check.get("error")),
    }.get(check["status"])


def _extent(check: Check) -> str:
    """A result that is older than the day's last command speaks only for the commands that it saw."""
    return "" if check["current"] else f" to seq {check['commands']:,} only"


def _outgrown(check: Check) -> str | None:
    return None if check["current"] else f"The day has changed since it was checked, to seq {check['commands']:,}."
