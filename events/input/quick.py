"""The quick reading of a command whose type and field names are exact, as nearly every one in a large file is.

It has no rules of its own. Each value goes to the same reader as in the careful reading, but most values (names,
symbols, prices, sizes) come again and again, so each reader's answers are remembered. Whatever is amiss gives
None, and the caller then reads the command with care.
"""

from collections.abc import Callable
from typing import Any

from events.errors import InputError
from events.input.spelling import parse_time

_REMEMBERED = 20_000


class Column:
    """One field's reader, and its answers so far."""

    def __init__(self, read: Callable[[Any], Any], *, repeats: bool) -> None:
        self.read, self.repeats = read, repeats
        self.answers: dict[object, object] = {}

    def learn(self, value: object) -> object:
        answer = self.read(value)
        if self.repeats:
            if len(self.answers) >= _REMEMBERED:
                self.answers.clear()
            self.answers[value] = answer
        return answer


class QuickReader:
    def __init__(self) -> None:
        self._plans: dict[object, tuple[Callable[..., Any], dict[str, Column]]] = {}

    def teach(self, name: str, kind: Callable[..., Any], columns: dict[str, Column]) -> None:
        self._plans[name] = kind, columns

    def read(self, fields: dict[str, Any]) -> Any:
        """The command, or None. It spoils `fields`."""
        try:
            kind, columns = self._plans[fields.pop("type")]
            at = parse_time(fields.pop("at"))
            for name, value in fields.items():
                column = columns[name]
                # As a key, true would be found as 1, and so would 1.0.
                if type(value) is str or type(value) is int:
                    answer = column.answers.get(value)
                    fields[name] = column.learn(value) if answer is None else answer
                else:
                    fields[name] = column.read(value)
            return kind(at=at, **fields)
        except (KeyError, TypeError, InputError):
            return None
