"""Verification and audit, run in the background, with a status that never claims more than was checked."""

import logging
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from datetime import UTC, datetime
from threading import Lock
from typing import Any

from msgspec import structs

from events.errors import BoxreplayError
from events.record.chain import Head
from events.record.store import Store
from events.wiring import Replayer
from projections.audit.auditor import audit_entries
from projections.viewer.background import Background, Rank

Data = dict[str, Any]


@dataclass(frozen=True)
class _Run:
    # The head and whether there was a seal, as the run began.
    subject: tuple[Head | None, bool]
    outcome: Future[Data]


class Check:
    """One kind of check. A day's last outcome is kept until it is asked for with another head or a new seal."""

    def __init__(self, store: Store, background: Background, rank: Rank, run: Callable[[str], Data]) -> None:
        self._store, self._background, self._rank, self._run = store, background, rank, run
        self._runs: dict[str, _Run] = {}
        self._lock = Lock()

    def status(self, day: str, *, start: bool = False, again: bool = False) -> Data:
        subject = self._store.find_head(day), self._store.is_sealed(day)
        with self._lock:
            run = self._runs.get(day)
            if start and (run is None or (run.outcome.done() and (again or run.subject != subject))):
                outcome = self._background.submit(self._rank, lambda: self._outcome(day, subject[0]))
                run = self._runs[day] = _Run(subject, outcome)
        if run is not None and not run.outcome.done():
            return {"status": "checking", "current": False}
        if (
            run is None
            or run.outcome.exception()
            or (run.subject != subject and not self._holds(day, run.subject[0]))
        ):
            return {"status": "not_checked", "current": False}
        return run.outcome.result() | {"current": run.subject == subject}

    def _holds(self, day: str, head: Head | None) -> bool:
        """Whether the day has only grown since it had that head. Of another record an old outcome says nothing."""
        row = None if head is None else self._store.row(day, head.seq)
        return head is not None and row is not None and row[4] == str(head.hash).encode()

    def _outcome(self, day: str, head: Head | None) -> Data:
        try:
            outcome = self._run(day)
        except BoxreplayError as error:
            outcome = {"status": "error", "error": str(error)}
        except Exception as error:
            logging.getLogger("boxreplay").warning("checking %s broke off: %r", day, error)
            outcome = {"status": "error", "error": f"the check broke off: {error!r}"}
        checked_at = datetime.now(UTC).isoformat(timespec="seconds")
        return {"commands": head.seq if head else 0, "checked_at": checked_at} | outcome


def verification(store: Store, replayer: Replayer, public_keys: Sequence[str], background: Background) -> Check:
    def run(day: str) -> Data:
        result = replayer.verify(day, public_keys)
        return {
            "status": "verified" if result["ok"] else "failed",
            "commands": result["commands"],
            "result": result,
        }

    return Check(store, background, Rank.VERIFICATION, run)


def audit(store: Store, background: Background) -> Check:
    def run(day: str) -> Data:
        results = audit_entries(store.entries(day, 1, store.head(day).seq), store.header(day).engine_revision)
        if len(results) != 1:
            raise BoxreplayError(f"the record of {day} does not hold exactly one day. Run `verify`")
        found = structs.asdict(results[0])
        return found | {"status": "findings" if found["findings"] else "clean", "total": len(found["findings"])}

    return Check(store, background, Rank.AUDIT, run)
