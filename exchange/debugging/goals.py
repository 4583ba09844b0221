"""What a cut-down day must still show.

The first time that a goal is met, it narrows to what was seen: that error, that kind of finding. Otherwise the
search could slide from the user's fault to some other one.
"""

from collections.abc import Callable, Iterable, Sequence
from traceback import extract_tb

from events.errors import BoxreplayError, InputError
from events.findings import AuditResult
from events.vocabulary.commands import Command
from events.vocabulary.events import Event
from events.vocabulary.text import to_dict
from exchange.core.reducer import step
from exchange.core.state import State
from exchange.debugging.checking import Check
from exchange.debugging.patterns import EventPattern

Entry = tuple[int, Command, list[Event]]
Audit = Callable[[Iterable[Entry], int | None], list[AuditResult]]
# These count what went before, so they can pick an event out but cannot stay true of it.
COUNTERS = ("seq", "trade_id", "first_trade_id", "last_trade_id")
_IDENTITY = (
    "at", "rule", "series", "strategy", "order", "buy", "sell", "price", "qty", "reason", "outcome", "participant",
    "connection",
)  # fmt: skip


class NotShown(BoxreplayError):
    """The commands do not show the goal. `broke` is the number of the one that could not be applied, and why."""

    def __init__(self, why: str, broke: tuple[int, Exception] | None = None) -> None:
        super().__init__(why)
        self.broke = broke


class Goal:
    """All that is given must hold. `finding` is a rule or a check's name, or "" for any."""

    def __init__(
        self,
        events: Sequence[EventPattern] = (),
        *,
        error: bool = False,
        audit: Audit | None = None,
        finding: str = "",
        check: Check | None = None,
    ) -> None:
        self.events, self.error, self.check = list(events), error, check
        self._audit, self._finding = audit, finding.lower()
        self._seen_error: tuple[object, ...] | None = None
        self._seen_finding: tuple[str, str] | None = None
        # The audit and the user's command judge a whole file. The rest show as the commands are applied.
        self.judges_whole = audit is not None or check is not None
        # The engine revision that applies the commands. None is the latest.
        self.revision: int | None = None
        self.likely_end: int | None = None
        self.tries = 0

    def needed(self, commands: Sequence[Command]) -> int:
        """How many of the commands, from the first, show it. Raises NotShown."""
        self.tries += 1
        entries: list[Entry] = []
        used = self._apply(commands, entries)
        if self._audit is not None:
            self._find(self._audit(entries, self.revision))
        if self.check is not None and (failure := self.check.failure(commands[:used])):
            raise NotShown(f"the --check command {failure}")
        return used

    def _apply(self, commands: Sequence[Command], entries: list[Entry]) -> int:
        state, awaited = State(self.revision), dict(enumerate(self.events))
        kinds, keeps, stops = (
            {each.kind for each in self.events},
            self._audit is not None,
            not (self.judges_whole or self.error),
        )
        for used, command in enumerate(commands, 1):
            try:
                events = step(state, command)
            except Exception as error:
                if awaited or isinstance(error, InputError) or not self._accepts(error):
                    raise NotShown("a command could not be applied", (used, error)) from None
                return used
            if keeps:
                entries.append((state.seq, command, events))
            for event in events:
                if type(event) in kinds and self._meets(event, awaited) and stops:
                    return used
        if awaited:
            raise NotShown(f"no event matches `{next(iter(awaited.values()))}`")
        if self.error:
            raise NotShown("the reducer raises no error")
        if not commands:
            raise NotShown("there are no commands")
        return len(commands)

    def _meets(self, event: Event, awaited: dict[int, EventPattern]) -> bool:
        """Whether nothing more is awaited after this event."""
        for number, pattern in list(awaited.items()):
            if pattern.matches(event):
                del awaited[number]
                self.events[number] = pinned(pattern, event)
        return not awaited

    def _accepts(self, error: Exception) -> bool:
        if not self.error:
            # The user's command may be looking for this very failure.
            return self.check is not None
        place = extract_tb(error.__traceback__)[-1]
        signature = (type(error), place.filename, place.lineno)
        self._seen_error = self._seen_error or signature
        return signature == self._seen_error

    def _find(self, results: list[AuditResult]) -> None:
        before = 0
        for result in results:
            for each in result.findings:
                asked = self._finding in ("", each.rule.lower(), each.check.lower())
                if asked and self._seen_finding in (None, (each.check, each.rule)):
                    self._seen_finding, self.likely_end = (each.check, each.rule), before + each.seq
                    return
            before += result.commands
        others = sorted({each.rule for result in results for each in result.findings})
        raise NotShown(f"the audit finds only {', '.join(others)}" if others else "the audit finds nothing")


def pinned(pattern: EventPattern, event: Event) -> EventPattern:
    """If the pattern picked the event by its seq or trade_id, one that knows it by what it says."""
    if not any(name in pattern.fields for name in COUNTERS):
        return pattern
    kept = {name: value for name, value in pattern.fields.items() if name not in COUNTERS}
    return EventPattern(
        pattern.kind, kept | {name: value for name, value in to_dict(event).items() if name in _IDENTITY}
    )
