"""A few commands and their events, as a pytest file that needs only the public API."""

from collections.abc import Iterator, Sequence

from events.vocabulary.commands import Command
from events.vocabulary.revisions import revision_numbered
from events.vocabulary.text import to_dict
from exchange.core.reducer import step
from exchange.core.state import State

_TEST = '''"""Written by `boxreplay shrink`. Each command is followed by the events that it gave then.

Where those are the bug, put the right ones in their place. The test then fails until the bug is mended.
"""

from exchange.api import Exchange, State, parse_command, to_dict

STEPS = [
{steps}
]  # fmt: skip


def test_each_command_gives_its_events():
    exchange = Exchange(State({revision}))
    for command, expected in STEPS:
        events = [to_dict(event) for event in exchange.submit(parse_command(command))]
        assert expected is None or events == expected
'''


def regression_test(commands: Sequence[Command], revision: int | None) -> str:
    """A rule is mended in a new engine revision, so a test of the latest follows whichever is the latest."""
    named = "" if revision_numbered(revision).is_latest else f"revision={revision}"
    return _TEST.format(steps="\n".join(_steps(commands, revision)), revision=named)


def _steps(commands: Sequence[Command], revision: int | None) -> Iterator[str]:
    state = State(revision)
    for command in commands:
        try:
            events = step(state, command)
        except Exception as error:
            yield f"    # The reducer raised {type(error).__name__} here, so the events are not known."
            yield f"    ({to_dict(command)!r}, None),"
            return
        yield f"    ({to_dict(command)!r}, ["
        yield from (f"        {to_dict(event)!r}," for event in events)
        yield "    ]),"
