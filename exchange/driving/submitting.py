"""`Exchange.submit`, apart from its class so that it can be compiled, as a module of Structs cannot."""

from mypy_extensions import mypyc_attr

from events.input.door import admitted
from events.vocabulary.commands import Command
from events.vocabulary.events import Event
from exchange.core.reducer import step
from exchange.core.state import State


@mypyc_attr(allow_interpreted_subclasses=True)
class Submitting:
    def __init__(self, state: State) -> None:
        self._state = state

    def submit(self, command: Command) -> list[Event]:
        """Applies one command, and returns its events with those of the timers that fired before it."""
        return step(self._state, admitted(command))
