"""What a cut-down day must still show.

The first time that a goal is met, it narrows to what was seen: that error, that kind of finding. Otherwise the
search could slide from the user's fault to some other one.
"""

import os
import shlex
import signal
import subprocess
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir
from traceback import extract_tb

from events.errors import BoxreplayError, InputError
from events.vocabulary.commands import Command
from events.vocabulary.events import Event
from events.vocabulary.findings import AuditResult
from events.vocabulary.stored import Entry
from events.vocabulary.text import to_dict, to_line
from exchange.core.reducer import step
from exchange.core.state import State
from exchange.debugging.conditions import EventPattern

Entry = Entry
Audit = Callable[[Iterable[Entry], int | None], list[AuditResult]]
_TAIL_BYTES = 300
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


class Check:
    """The user's own shell command. The file is its `{}`, and its standard input too."""

    def __init__(self, command: str, timeout_s: float, folder: Path) -> None:
        self._file, self._errors, self._timeout_s = folder / "commands.jsonl", folder / "errors", timeout_s
        self._command = command.replace("{}", shlex.quote(str(self._file)))

    def failure(self, commands: Sequence[Command]) -> str | None:
        """What the command did in place of exiting 0."""
        with self._file.open("wb") as file:
            file.writelines(map(to_line, commands))
        with self._file.open("rb") as given, self._errors.open("w+b") as errors:
            # In a process group of its own, so that all of a pipeline can be ended with it.
            process = subprocess.Popen(
                self._command,
                shell=True,
                stdin=given,
                stdout=subprocess.DEVNULL,
                stderr=errors,
                start_new_session=True,
            )
            try:
                code = process.wait(self._timeout_s)
            except subprocess.TimeoutExpired:
                return f"ran past the --timeout of {self._timeout_s:g} seconds"
            finally:
                if process.returncode is None:
                    _end(process)
            errors.seek(max(0, os.fstat(errors.fileno()).st_size - _TAIL_BYTES))
            said = errors.read(_TAIL_BYTES).decode(errors="replace").strip().rpartition("\n")[2]
        return None if code == 0 else f"exited {code}, not 0" + f" ({said})" * bool(said)


def _end(process: "subprocess.Popen[bytes]") -> None:
    if hasattr(os, "killpg"):
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()


@contextmanager
def open_check(command: str, timeout_s: float) -> Iterator[Check]:
    # Quoting cannot protect a path that the user puts inside quotes of their own, so it must need none.
    plain = os.name != "posix" or shlex.quote(gettempdir()) == gettempdir()
    with TemporaryDirectory(prefix="boxreplay-", dir=None if plain else "/tmp") as folder:
        yield Check(command, timeout_s, Path(folder))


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
