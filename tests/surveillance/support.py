"""Surveils small scripted days in process, as written and in the mirror."""

from exchange.core.reducer import step
from exchange.core.state import State
from projections.surveillance.days import survey_entries
from projections.surveillance.settings import Settings


def entries_of(commands):
    state = State()
    for command in commands:
        events = step(state, command)
        yield state.seq, command, events


def alerts_of(commands, patterns=None, changes=None):
    day = commands[0].date.isoformat()
    return survey_entries(day, entries_of(commands), Settings.parse(patterns, changes)).alerts
