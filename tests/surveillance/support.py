"""Surveils small scripted days in process, as written and in the mirror."""

from events.input.parse import parse_command
from events.vocabulary.events import Rejected
from events.vocabulary.text import to_dict
from exchange.core.reducer import step
from exchange.core.state import State
from projections.surveillance.days import survey_entries
from projections.surveillance.owners import Owners
from projections.surveillance.settings import Settings
from tests.rules.mirror import mirror
from tests.support.days import day


def entries_of(commands):
    state = State()
    for command in commands:
        events = step(state, command)
        yield state.seq, command, events


def alerts_of(commands, patterns=None, changes=None, owners=None):
    day = commands[0].date.isoformat()
    settings = Settings.parse(patterns, changes)._replace(owners=Owners(owners or {}))
    return survey_entries(day, entries_of(commands), settings).alerts


def mirrored(commands):
    """Buys for sells, with every price reflected about 2.00."""
    return [parse_command(mirror(to_dict(command), total="4.00")) for command in commands]


def scripted(script, **options):
    """A day of tests.support.days with every mechanism in force. A script that is rejected tests nothing."""
    commands = day(script, start="2013-05-06", **options)
    rejected = [event for _, _, events in entries_of(commands) for event in events if isinstance(event, Rejected)]
    assert [event for event in rejected if not (event.order or "").endswith("refused")] == []
    return commands
