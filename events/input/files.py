"""Commands from a file or a data frame. A file's content decides its format, never its name."""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import Any, cast

from events.errors import InputError
from events.input.frames import Frame, frame_names, frame_rows, is_frame
from events.input.header import COMMANDS, Header, header_of, json_start
from events.input.limits import MAX_BAD_ROWS, MAX_ROWS_AFTER_BAD
from events.input.lines import BlankLines, Lines
from events.input.messages import show, warn
from events.input.models import Notation
from events.input.parse import Today, parser_for
from events.input.records import Source, open_sheet, opened, source_name
from events.input.spelling import DateOrder, Roots
from events.input.streams import Impatient, Stalled, open_chunks
from events.input.table import CommandTable
from events.vocabulary.commands import Command
from events.vocabulary.values import format_time

Numbered = Iterator[tuple[int, Command]]
# Lines or rows with their numbers, and what makes a command of one. None stands for a row that holds none.
_Entries = Iterator[tuple[int, Any]]
_Parse = Callable[[int, Any], Command | None]


def read_commands(source: Source | Frame, *, encoding: Any = None, date_order: Any = None) -> Iterator[Command]:
    """The commands of a path, a binary file, "-" for standard input, or a pandas or Polars data frame.

    Each comes as its line arrives. On reaching a line that is not a command it raises InputError, which names
    the file, line and field. The error's notes name the other bad lines.
    """
    # They are not annotated as text, which the compiled build would enforce with a TypeError.
    for name, option in (("encoding", encoding), ("date_order", date_order)):
        if option is not None and not isinstance(option, str):
            raise InputError(f"{name} takes text, not {show(option)}")
    for _, command in read_numbered(source, encoding=encoding, date_order=date_order, in_time_order=False):
        yield command


def read_numbered(
    source: Source | Frame,
    *,
    encoding: str | None = None,
    date_order: DateOrder | None = None,
    on_progress: Callable[[int], None] | None = None,
    in_time_order: bool = True,
) -> Numbered:
    """Each command with the number of its line. `on_progress` is told how many raw bytes are consumed.

    The reducer refuses a time that goes backwards too, but could not name it among the other bad rows.
    """
    if date_order not in (None, "dmy", "mdy"):
        raise InputError(f"the date order must be dmy or mdy, not {show(date_order)}")
    if not (is_frame(source) or isinstance(source, str | os.PathLike) or hasattr(source, "read")):
        hint = "collect() it first" if hasattr(source, "collect") else "parse_command reads one mapping"
        raise InputError(f"expected a path, a binary file or a data frame, not {type(source).__name__}; {hint}")
    reading = _Reading(
        "the data frame" if is_frame(source) else source_name(cast(Source, source)), date_order, in_time_order
    )
    try:
        commands = reading.frame(source) if is_frame(source) else reading.file(source, encoding, on_progress)
        first = next(commands, None)
        if first is None:
            raise InputError("the input holds no commands")
        yield first
        yield from commands
    except InputError as error:
        error.file = reading.name
        raise


class _Reading:
    def __init__(self, name: str, date_order: DateOrder | None, in_time_order: bool) -> None:
        self.name, self._date_order, self._in_time_order = name, date_order, in_time_order
        self._today, self._blanks, self._roots = Today(), BlankLines(), Roots()
        self._stream: Impatient | None = None
        self._has_stalled = False

    def frame(self, frame: Frame) -> Numbered:
        return self._table(header_of(frame_names(frame)), frame_rows(frame))

    def file(self, source: Any, encoding: str | None, on_progress: Callable[[int], None] | None) -> Numbered:
        with opened(source) as stream:
            self._stream = Impatient(stream)
            head, chunks = open_chunks(self._stream, on_progress, workbooks=True)
            with open_sheet(COMMANDS, self.name, head, chunks, encoding, self._blanks) as sheet:
                if sheet.header is not None:
                    yield from self._table(sheet.header, sheet.rows)
                elif sheet.titles:
                    yield from self._json_lines(chain([json_start(sheet.titles)], sheet.lines))

    def _table(self, header: Header, rows: _Entries) -> Numbered:
        if names := header.unexplained():
            listed = ", ".join(map(show, names[:10])) + (" and others" if names[10:] else "")
            warn(f"{self.name}: no command has these fields, so the columns are passed over as notes: {listed}")
        return self._commands(rows, CommandTable(header, self._date_order, self._today, self._blanks).command)

    def _json_lines(self, lines: Lines) -> Numbered:
        from_json, today = parser_for(Notation(self._date_order)).from_json, self._today

        def parse(number: int, line: str) -> Command | None:
            if text := line.strip():
                return from_json(text, today)
            self._blanks.skip(number, line)
            return None

        return self._commands(lines, parse)

    def _commands(self, entries: _Entries, parse: _Parse) -> Numbered:
        bad: list[InputError] = []
        commands, roots = self._until_bad(entries, parse, bad), self._roots
        for numbered in commands:
            if not roots.doubts:
                yield numbered
                continue
            held = [numbered, *self._while_in_doubt(commands)]
            if roots.doubts:
                # A bad row may stand above the one that shows the root, so the doubt then stays open.
                if not bad:
                    bad.extend(roots.errors())
                break
            yield from held
        if bad:
            raise self._with_the_others(bad, entries, parse)

    def _while_in_doubt(self, commands: Numbered) -> list[tuple[int, Command]]:
        """Reads ahead for the command that shows a root to end in 20. Whoever feeds a pipe may await an answer."""
        ahead: list[tuple[int, Command]] = []
        self._wait(False)
        try:
            for numbered in islice(commands, MAX_ROWS_AFTER_BAD):
                ahead.append(numbered)
                if not self._roots.doubts:
                    break
        except Stalled:
            self._has_stalled = True
        self._wait(True)
        return ahead

    def _wait(self, waits: bool) -> None:
        if self._stream:
            self._stream.waits = waits

    def _until_bad(self, entries: _Entries, parse: _Parse, bad: list[InputError]) -> Numbered:
        """Stops at a row that is not a command, and adds its error to `bad`."""
        today, note = self._today, self._roots.note
        for number, entry in entries:
            try:
                command = parse(number, entry)
                if command is None:
                    continue
                note(command, entry, number)
                # The next row is compared with this one in any case, so that one wrong time is one bad row.
                if (before := today.now) is not None:
                    today.now = command.at
                    if command.at < before and self._in_time_order:
                        times = f"{format_time(command.at)} is before {format_time(before)}"
                        raise InputError(f"time goes backwards: {times}", field="at")
            except InputError as error:
                # One that knows its line already is about the file as a whole, as a limit is.
                if error.line is not None:
                    raise
                error.line = number
                bad.append(error)
                return
            yield number, command

    def _with_the_others(self, bad: list[InputError], entries: _Entries, parse: _Parse) -> InputError:
        """The first error, with a note for each further bad row."""
        self._wait(False)
        rest, unread = islice(entries, MAX_ROWS_AFTER_BAD), ""
        try:
            while len(bad) < MAX_BAD_ROWS:
                count = len(bad)
                deque(self._until_bad(rest, parse, bad), maxlen=0)
                if len(bad) == count:
                    break
            if following := next(entries, None):
                limit = (
                    f"{MAX_BAD_ROWS} bad rows" if len(bad) == MAX_BAD_ROWS else f"{MAX_ROWS_AFTER_BAD:,} more rows"
                )
                unread = f"reading stops after {limit}, so line {following[0]} and those below it are not checked"
        except InputError as error:
            bad.append(error)
        except Stalled:
            self._has_stalled = True
        if self._has_stalled:
            unread = "the input had not ended, so the rest of it is not checked"
        bad.extend(self._roots.errors())
        first, *others = sorted(bad, key=lambda each: each.line or sys.maxsize)[: MAX_BAD_ROWS + 1]
        for other in others:
            other.file = self.name
            first.add_note(str(other))
        if unread:
            first.add_note(unread)
        return first
