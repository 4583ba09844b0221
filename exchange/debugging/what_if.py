"""A recorded day's commands replayed in memory, under other rules or another revision, or with some left out."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

from msgspec import structs

from events.errors import Damaged, InputError
from events.input.models import Notation, model_of
from events.record.chain import Row
from events.record.entries import decode_row
from events.record.search import IS_CORRECTION, sifted
from events.record.store import Store
from events.vocabulary.commands import AdvanceTime, Command, StartDay
from events.vocabulary.events import Event
from events.vocabulary.parameters import FIRST_SUPPORTED_DATE, RuleOverrides, rules_on
from events.vocabulary.revisions import Revision
from events.vocabulary.stored import decode_command, encode
from events.vocabulary.text import to_dict
from exchange.core.days import enter_revision
from exchange.core.reducer import begins_day, step, timers_before
from exchange.core.state import State
from exchange.debugging.conditions import split_pair
from exchange.debugging.standalone import Correction, TradeIds
from exchange.errors import ReducerError
from exchange.replay.seeking import opening_state


class WhatIf(NamedTuple):
    """`rules_of` gives all of that date's parameters, and `rules` then overrides some."""

    rules: RuleOverrides | None = None
    rules_of: date | None = None
    without: Sequence[range] = ()
    revision: Revision | None = None

    def start(self, recorded: StartDay, revision: Revision) -> StartDay:
        """The day keeps its own date, so that orders and series expire as they did."""
        if self.rules is None and self.rules_of is None:
            return recorded
        base = to_dict(recorded.rules or RuleOverrides())
        if self.rules_of is not None:
            base = revision.parameters(self.rules_of, rules_on(self.rules_of))
        return structs.replace(recorded, rules=RuleOverrides(**base | to_dict(self.rules or RuleOverrides())))

    def told(self) -> str:
        """As in "with pip_ms=500, without seq 40"."""
        rules = to_dict(self.rules or RuleOverrides())
        parts = [
            *([f"by {self.revision}"] if self.revision else []),
            *([f"under the rules of {self.rules_of}"] if self.rules_of else []),
            *(f"with {name}={value}".lower() for name, value in rules.items()),
            *(f"without seq {span[0]}{f'-{span[-1]}' * (len(span) > 1)}" for span in self.without),
        ]
        return ", ".join(parts) or "by this build"


def parse_rules(pairs: Iterable[str]) -> RuleOverrides | None:
    given: dict[str, str] = {}
    for name, value in map(split_pair, pairs):
        if given.setdefault(name, value) != value:
            raise InputError(f"{name} is given twice")
    try:
        return model_of(RuleOverrides, Notation()).build(given) if given else None
    except InputError as error:
        raise InputError(f"{error.field}: {error.cause}") from None


def parse_seqs(text: str) -> list[range]:
    """`40`, `40-45`, or several with commas between."""
    spans = []
    for part in text.split(","):
        ends = [each.strip() for each in part.split("-")]
        if len(ends) > 2 or not all(each.isascii() and each.isdigit() and len(each) < 19 for each in ends):
            raise InputError(f"expected a seq such as 40, or a range such as 40-45, not {part!r}")
        if int(ends[0]) > int(ends[-1]):
            raise InputError(f"{part} runs backwards")
        spans.append(range(int(ends[0]), int(ends[-1]) + 1))
    return spans


def replayed_pairs(
    store: Store, day: str, what_if: WhatIf, on_progress: Callable[[int], None]
) -> Iterator[tuple[Row, Row]]:
    """Each recorded row beside its replay, which has an empty command where the command was left out."""
    state, last = opening_state(store.header(day)), store.head(day).seq
    _check(what_if, day, last)
    if what_if.revision is not None:
        enter_revision(state, what_if.revision)
    corrections = _Corrections() if any(what_if) and any(sifted(store, day, IS_CORRECTION)) else None
    for row in store.whole_rows(day, 1, last):
        seq, given = row[0], row[2]
        try:
            command: Command = decode_command(given)
            if seq == 1 and isinstance(command, StartDay):
                command = what_if.start(command, state.revision)
            elif (what_if.without and any(seq in span for span in what_if.without)) or begins_day(state, command):
                # Time still passes there, so seqs stay aligned and timers fire with the same one. A start_day
                # that was rejected goes the same way if it would now end the day.
                command, given = AdvanceTime(at=max(command.at, state.now)), b""
            if corrections is None:
                events = encode(step(state, command))
            else:
                events = encode(corrections.step(state, command, decode_row(day, row)[1]))
        except InputError as error:
            if what_if.revision is not None or (seq == 1 and what_if.rules is not None):
                hint = "; add --revision to replay it under a later one" * (what_if.revision is None)
                raise InputError(f"seq {seq} of {day} cannot be replayed so: {error.cause}{hint}") from None
            raise Damaged(day, error, seq) from None
        except Exception as error:
            # If the row cannot be read, that is the thing to report.
            decode_row(day, row)
            raise ReducerError(error, f"{day}, seq {seq}") from error
        if not seq % 5000:
            on_progress(seq)
        yield row, (seq, row[1], given, events, b"")


class _Corrections:
    """Aims each correction at the trade that it meant. If the replay has no such trade, it is rejected."""

    def __init__(self) -> None:
        self._recorded, self._replayed = TradeIds(), TradeIds()

    def step(self, state: State, command: Command, recorded: list[Event]) -> list[Event]:
        self._recorded.follow(recorded)
        if isinstance(command, Correction):
            # The trade may come from a timer that fires with this very command.
            self._replayed.follow(timers := timers_before(state, command))
            trade_id = self._replayed.id_of(self._recorded.name_of(command.trade_id))
            return timers + step(state, structs.replace(command, trade_id=trade_id))
        self._replayed.follow(events := step(state, command))
        return events


def _check(what_if: WhatIf, day: str, last: int) -> None:
    if what_if.rules_of is not None and what_if.rules_of < FIRST_SUPPORTED_DATE:
        raise InputError(f"--date: the rules are modelled from {FIRST_SUPPORTED_DATE}, not {what_if.rules_of}")
    for span in what_if.without:
        if 1 in span:
            raise InputError("--without: seq 1 starts the day, and cannot be left out")
        if outside := [seq for seq in (span[0], span[-1]) if not 1 <= seq <= last]:
            raise InputError(f"--without: {day} has no seq {outside[0]}; its commands run from 1 to {last}")
