"""Starting a shrink from a recorded day, or from a file's commands."""

from collections.abc import Iterable, Iterator

from msgspec import DecodeError
from sqlalchemy import select

from events.errors import BoxreplayError, InputError, StoreError
from events.record import tables
from events.record.store import Store
from events.vocabulary.commands import Command
from events.vocabulary.stored import decode_command
from exchange.debugging.goals import COUNTERS, Goal, NotShown, pinned
from exchange.debugging.shrinking import Shrinker
from exchange.debugging.standalone import standalone_forms
from exchange.errors import ReducerError, placed
from exchange.states.seeking import opening_state


def from_file(numbered: Iterable[tuple[int, Command]], name: str, goal: Goal) -> Shrinker:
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


def _up_to_failures(store: Store, day: str, commands: list[Command]) -> Iterator[list[Command]]:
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
