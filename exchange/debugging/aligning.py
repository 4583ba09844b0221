"""Pairs the rows of two recorded days by their commands, so that one command more does not shift all the rest.

While the commands are the same, rows pair off in order. Where they are not, each day's command is looked for a
little further on in the other day. A command holds its own time, so finding it there means that the rows between
were inserted. If neither is found, the two rows are one command that was changed.

A rerun of a day has no day before it, and enters by commands of its own what the original inherited. Those
commands are set aside first, or every such pair of days would part at seq 1.
"""

from collections import Counter, deque
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from events.record.chain import DayHeader, Row
from events.record.store import decode_row
from events.vocabulary.stored import encode
from exchange.debugging.standalone import set_up_commands
from exchange.replay.seeking import opening_state

# More commands than this, inserted one after another, are taken for changed ones.
LOOK_AHEAD = 10_000


class _Rows:
    """A day's rows, read ahead only when the other day disagrees."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self._rows = iter(rows)
        self._ahead: deque[Row] = deque()
        self._commands: Counter[bytes] = Counter()

    def take(self) -> Row | None:
        if not self._ahead:
            return next(self._rows, None)
        row = self._ahead.popleft()
        self._commands[row[2]] -= 1
        if not self._commands[row[2]]:
            del self._commands[row[2]]
        return row

    def holds(self, command: bytes) -> bool:
        for row in islice(self._rows, LOOK_AHEAD - len(self._ahead)):
            self._ahead.append(row)
            self._commands[row[2]] += 1
        return command in self._commands

    def distance_to(self, command: bytes) -> int:
        return next(number for number, row in enumerate(self._ahead) if row[2] == command)


def aligned(rows_a: Iterable[Row], rows_b: Iterable[Row]) -> Iterator[tuple[Row | None, Row | None]]:
    """A command that one day lacks stands beside an empty row. Past the end of a day there is None."""
    a, b = _Rows(rows_a), _Rows(rows_b)
    left, right = a.take(), b.take()
    while left is not None or right is not None:
        if left is not None and right is not None and left[2] != right[2]:
            later_in_b, later_in_a = b.holds(left[2]), a.holds(right[2])
            if later_in_b and not (later_in_a and a.distance_to(right[2]) < b.distance_to(left[2])):
                yield _absent(right), right
                right = b.take()
                continue
            if later_in_a:
                yield left, _absent(left)
                left = a.take()
                continue
        yield left, right
        left, right = a.take(), b.take()


def _absent(other: Row) -> Row:
    return other[0], other[1], b"", b"[]", b""


def less_set_up(
    header: DayHeader, heir: Iterator[Row], alone: Iterator[Row]
) -> tuple[Iterator[Row], Iterator[Row], int]:
    """The rows of a day that inherits and of one that stands alone, and how many of the second's were set aside.

    Nothing is set aside unless the second day sets up exactly what the first inherited.
    """
    first = next(heir)
    start, events = decode_row(header.day, first)
    wanted = Counter(map(encode, set_up_commands(opening_state(header), start)))
    read, kept, count = [], [], wanted.total()
    while wanted and (row := next(alone, None)) is not None:
        read.append(row)
        if row[1] > start.at:
            break
        if row[2] not in wanted:
            kept.append(row)
        elif (left := wanted.pop(row[2]) - 1) > 0:
            wanted[row[2]] = left
    if wanted or not count:
        return chain([first], heir), chain(read, alone), 0
    # Its other events restate the inheritance.
    return chain([(*first[:3], encode(events[:1]), first[4])], heir), chain(kept, alone), count
