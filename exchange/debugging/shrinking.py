"""Cutting commands away for as long as they still show a goal.

A try costs a replay, so the order matters. First go the tail and the earlier days. Then whole series, whole
orders and whole participants, since a command seldom makes sense without the rest of its group. Delta debugging
of single commands comes last, and repeats until no one of them can go: the result is 1-minimal.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import permutations

from msgspec import DecodeError
from msgspec.structs import replace
from sqlalchemy import select

from events.errors import BoxreplayError, InputError, StoreError
from events.record import tables
from events.record.store import Store
from events.vocabulary import commands as c
from events.vocabulary.stored import decode_command
from exchange.core.days import carry_over
from exchange.core.reducer import begins_day, step
from exchange.core.state import State
from exchange.debugging.goals import COUNTERS, Goal, NotShown, pinned
from exchange.debugging.standalone import renumbered, standalone_forms
from exchange.errors import ReducerError, placed
from exchange.replay.seeking import opening_state

# For each command, the group that it goes with; None to leave it alone.
Groups = Callable[[Sequence[c.Command]], Sequence[Hashable]]
_REMEMBERED_UP_TO = 200
_CONNECTIONS_MERGED_UP_TO = 12


class Shrinker:
    """`commands` show the goal at every moment, so the work can be stopped at any."""

    def __init__(self, commands: list[c.Command], goal: Goal) -> None:
        """Raises NotShown if all the commands together do not show it."""
        self.commands = commands[: goal.needed(commands)]
        self.given, self._goal = len(commands), goal
        self._aims = renumbered(self.commands, {}, goal.revision)[1]
        self._on_progress: Callable[[int], None] | None = None
        self._failed: set[tuple[c.Command, ...]] = set()

    def shrink(self, on_progress: Callable[[int], None] | None = None) -> list[c.Command]:
        self._on_progress = on_progress
        self._cut_tail()
        self._skip_earlier_days()
        self._end_on_time_alone()
        for groups in (_by_series, _by_order, _by_participant):
            self._thin(groups, keep_last=True)
        while True:
            before = len(self.commands)
            self._thin(lambda commands: range(len(commands)), keep_last=False)
            if len(self.commands) == before and not (self._end_on_time_alone() or self._merge_connections()):
                return self.commands

    def _try(self, candidate: list[c.Command]) -> bool:
        candidate, aims = renumbered(candidate, self._aims, self._goal.revision) if self._aims else (candidate, {})
        key = tuple(candidate) if len(candidate) <= _REMEMBERED_UP_TO else ()
        if key and key in self._failed:
            return False
        try:
            self.commands = candidate[: self._goal.needed(candidate)]
        except NotShown:
            self._failed.add(key)
            return False
        self._aims = aims
        if self._on_progress is not None:
            self._on_progress(len(self.commands))
        return True

    def _cut_tail(self) -> None:
        likely = self._goal.likely_end
        if not self._goal.judges_whole or (likely is not None and self._try(self.commands[:likely])):
            return
        too_few = 0
        while len(self.commands) - too_few > 1:
            middle = (too_few + len(self.commands)) // 2
            if not self._try(self.commands[:middle]):
                too_few = middle

    def _skip_earlier_days(self) -> None:
        starts = [number for number, command in enumerate(self.commands) if isinstance(command, c.StartDay)]
        if len(starts) < 2:
            return
        state, day = State(self._goal.revision), self.commands[starts[-1] :]
        for command in self.commands[: starts[-1]]:
            step(state, command)
        if begins_day(state, day[0]):
            carry_over(state)
            any(len(form) < len(self.commands) and self._try(form) for form in standalone_forms(state, day))

    def _end_on_time_alone(self) -> bool:
        """A last command that only lets a timer fire would keep its own series and participant in the file."""
        *earlier, last = self.commands
        return not isinstance(last, c.AdvanceTime) and self._try([*earlier, c.AdvanceTime(at=last.at)])

    def _thin(self, groups_of: Groups, *, keep_last: bool) -> None:
        """Drops runs of groups, oldest first, and halves the length of a run down to one."""
        labels = list(groups_of(self.commands))
        if keep_last:
            labels[-1] = None
        size = len(set(labels))
        while True:
            size = (size + 1) // 2
            groups = [label for label in dict.fromkeys(labels) if label is not None]
            for start in range(0, len(groups), size):
                dropped = set(groups[start : start + size])
                kept = [number for number, label in enumerate(labels) if label not in dropped]
                if len(kept) < len(labels) and self._try([self.commands[number] for number in kept]):
                    labels = [labels[number] for number in kept[: len(self.commands)]]
            if size == 1:
                return

    def _merge_connections(self) -> bool:
        """Where it does not matter who sent what, one participant does the work of two."""
        names = list(dict.fromkeys(each.connection for each in self.commands if isinstance(each, c.Connect)))
        return len(names) <= _CONNECTIONS_MERGED_UP_TO and any(
            self._try(_merged(self.commands, old, new)) for new, old in permutations(names, 2)
        )


def _merged(commands: list[c.Command], old: str, new: str) -> list[c.Command]:
    return [
        replace(command, connection=new) if getattr(command, "connection", None) == old else command
        for command in commands
        if not (isinstance(command, c.Connect) and command.connection == old)
    ]


def _by_participant(commands: Sequence[c.Command]) -> list[str | None]:
    owners: dict[str, str] = {}
    for command in commands:
        if isinstance(command, c.Connect):
            owners.setdefault(command.connection, command.participant)
    return [getattr(each, "participant", None) or owners.get(getattr(each, "connection", "")) for each in commands]


def _orders(commands: Sequence[c.Command]) -> list[str | None]:
    """The order that each command is about. An auction's guarantee goes with the order that it guarantees."""
    found, primaries = [], {}
    for command, owner in zip(commands, _by_participant(commands), strict=True):
        order = (
            f"{owner}:{order_id}"
            if (order_id := getattr(command, "order_id", None))
            else getattr(command, "order", None)
        )
        if isinstance(command, c.StartPip | c.PipDirected):
            primaries[f"{owner}:{command.primary_id}"] = order
        elif isinstance(command, c.StartBlock):
            primaries[f"{owner}:{command.contra_id}"] = order
        found.append(primaries.get(order or "", order))
    return found


def _by_series(commands: Sequence[c.Command]) -> list[str | None]:
    series_of: dict[str | None, str] = {}
    found = []
    for command, order in zip(commands, _orders(commands), strict=True):
        series = getattr(command, "series", None) or getattr(command, "legs", None)
        if order is not None and series is not None:
            series_of.setdefault(order, series)
        found.append(series or series_of.get(order))
    return found


def _by_order(commands: Sequence[c.Command]) -> list[Hashable]:
    """Each order with all that is said of it, and each quote or correction by itself. The set-up stays."""
    passing = (c.Quote, c.AwayQuote, c.AdvanceTime, c.UnderlyingQuote, c.CancelAll, c.BustTrade, c.AdjustTrade)
    return [
        number if isinstance(command, passing) else order
        for number, (command, order) in enumerate(zip(commands, _orders(commands), strict=True))
    ]


def from_file(numbered: Iterable[tuple[int, c.Command]], name: str, goal: Goal) -> Shrinker:
    lines = list(numbered)
    try:
        return Shrinker([command for _, command in lines], goal)
    except NotShown as failure:
        if failure.broke is not None:
            raise placed(failure.broke[1], name, lines[failure.broke[0] - 1][0]) from None
        raise BoxreplayError(f"nothing to shrink: on the whole of {name}, {failure}") from None


def from_day(store: Store, day: str, goal: Goal) -> Shrinker:
    opening, commands = opening_state(store.header(day)), []
    recorded = opening.revision.number
    goal.revision = goal.revision or recorded
    unpinned = {number for number, each in enumerate(goal.events) if set(COUNTERS) & set(each.fields)}
    for _, command, events in store.entries(day):
        commands.append(command)
        # Set-up commands shift every seq, so a seq that the user gives is looked up in the record.
        for number in list(unpinned):
            if event := next(filter(goal.events[number].matches, events), None):
                goal.events[number] = pinned(goal.events[number], event)
                unpinned.remove(number)
    if unpinned:
        raise BoxreplayError(f"nothing to shrink: no event of {day} matches `{goal.events[min(unpinned)]}`")
    failures = []
    for version in [*(_up_to_failures(store, day, commands) if goal.error else ()), commands]:
        for form in standalone_forms(opening, version):
            try:
                return Shrinker(form, goal)
            except NotShown as failure:
                failures.append(failure)
    if failures[-1].broke is not None:
        error = failures[-1].broke[1]
        if isinstance(error, InputError) and goal.revision != recorded:
            raise InputError(f"--revision: {error.cause}")
        if isinstance(error, BoxreplayError):
            raise StoreError(f"the record of {day} is damaged: {error}. Run `verify`")
        raise ReducerError(error, day)
    raise BoxreplayError(f"nothing to shrink: on a replay of the whole of {day}, {failures[-1]}")


def _up_to_failures(store: Store, day: str, commands: list[c.Command]) -> Iterator[list[c.Command]]:
    """A command that made the reducer raise is not in the record. It was set aside, with its place."""
    aside = tables.set_aside.c
    with store.reading() as connection:
        rows = connection.execute(
            select(aside.after_seq, aside.command).where(aside.day == day).order_by(aside.id)
        ).all()
    for after_seq, text in rows:
        try:
            yield [*commands[:after_seq], decode_command(text)]
        except DecodeError as error:
            raise StoreError(f"the command set aside after seq {after_seq} of {day} is damaged: {error}") from None
