"""Parsing a command file ahead of its recording, on a second core where there is one."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain

from msgspec import json

from events.errors import BoxreplayError
from events.input.files import read_numbered
from events.input.spelling import DateOrder
from events.support.parallel.ahead import ahead
from events.vocabulary.commands import Command, StartDay
from events.vocabulary.stored import decode_command_lines

# Line numbers, the commands as JSON Lines in cents and nanoseconds, and how many bytes of the file were read.
_Batch = tuple[list[int], bytes, int]
_BATCH_COMMANDS = 250
_SMALL_FILE_BYTES = 2**17
_encode_lines = json.Encoder().encode_lines


@contextmanager
def in_stored_form(
    file: str, encoding: str | None, date_order: DateOrder | None, on_progress: Callable[[int], None]
) -> Iterator[Iterator[tuple[int, Command]]]:
    """Each command as replay will read it, with its line. Enter this before opening the store, since it forks."""
    with ahead(_batches(file, encoding, date_order), worthwhile=_may_be_large(file)) as batches:
        yield chain.from_iterable(_unpacked(batch, on_progress) for batch in batches)


def _may_be_large(file: str) -> bool:
    with suppress(OSError, ValueError, AttributeError):
        found = os.fstat(sys.stdin.fileno()) if file == "-" else os.stat(file)
        return not 0 < found.st_size < _SMALL_FILE_BYTES
    return False


def _batches(file: str, encoding: str | None, date_order: DateOrder | None) -> Iterator[_Batch]:
    lines: list[int] = []
    commands: list[Command] = []
    read = 0

    def on_progress(done: int) -> None:
        nonlocal read
        read = done

    try:
        for line, command in read_numbered(
            file, encoding=encoding, date_order=date_order, on_progress=on_progress
        ):
            lines.append(line)
            commands.append(command)
            # A start_day commits the day before, which should not wait for more input.
            if len(lines) == _BATCH_COMMANDS or type(command) is StartDay:
                yield lines, _encode_lines(commands), read
                lines, commands = [], []
    except BoxreplayError:
        # One of these may be out of sequence, which is the earlier fault.
        yield lines, _encode_lines(commands), read
        raise
    yield lines, _encode_lines(commands), read


def _unpacked(batch: _Batch, on_progress: Callable[[int], None]) -> Iterator[tuple[int, Command]]:
    lines, encoded, read = batch
    on_progress(read)
    return zip(lines, decode_command_lines(encoded), strict=True)
