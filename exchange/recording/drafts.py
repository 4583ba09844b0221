"""One day of a file, applied but not yet in the store. Its rows wait in a temporary file."""

from collections.abc import Iterator
from typing import IO

from msgspec import msgpack

from events.errors import InputError, StoreError
from events.record.chain import Batch
from events.vocabulary.commands import Command, StartDay
from events.vocabulary.events import Rejected
from exchange.core.reducer import begins_day
from exchange.errors import placed
from exchange.recording.recorder import Recorder


class Draft:
    def __init__(self, recorder: Recorder, spool: IO[bytes], file: str | None, group_rows: int) -> None:
        self.recorder, self._spool, self._file, self._group_rows = recorder, spool, file, group_rows
        self._sizes: list[int] = []
        self.rejections = 0
        spool.seek(0)
        spool.truncate()

    def add_until_next_day(self, numbered: Iterator[tuple[int, Command]]) -> tuple[int, StartDay] | None:
        """Returns the start_day that it stopped at, with its line."""
        for line, command in numbered:
            if type(command) is StartDay and self._is_over_with(line, command):
                return line, command
            self.add(line, command)
        return None

    def _is_over_with(self, line: int, command: StartDay) -> bool:
        try:
            return begins_day(self.recorder.state, command)
        except InputError as error:
            raise placed(error, self._file, line) from None

    def add(self, line: int, command: Command) -> None:
        try:
            events = self.recorder.apply_checked(command)
        except Exception as error:
            raise placed(error, self._file, line) from error
        for event in events:
            if type(event) is Rejected:
                self.rejections += 1
                break
        if not self.recorder.state.seq % self._group_rows:
            self.spill()

    def spill(self) -> None:
        try:
            self._sizes += [self._spool.write(msgpack.encode(batch)) for batch in self.recorder.take()]
            self._spool.flush()
        except OSError as error:
            raise StoreError(f"cannot write to the temporary folder (TMPDIR): {error.strerror}") from None

    def batches(self) -> Iterator[Batch]:
        """Those that have been spilled."""
        self._spool.seek(0)
        for size in self._sizes:
            yield msgpack.decode(self._spool.read(size), type=Batch)
