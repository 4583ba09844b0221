"""The one writer of a live day. Commands are applied as they come, and committed in groups."""

import traceback
from collections.abc import Callable

from msgspec import ValidationError
from sqlalchemy import Connection

from events.errors import InputError, StoreError
from events.record.databases.losses import seqs_to_pass_over
from events.record.writer import Writer
from events.vocabulary.commands import AdvanceTime, Command, StartDay
from events.vocabulary.events import Event
from events.vocabulary.stored import decode_command, encode
from exchange.core.state import State
from exchange.errors import ReducerError
from exchange.recording.recorder import Recorder, recorder_at_end


class Sequencer:
    """Nobody may be told of the events that `submit` returns until `commit` has returned."""

    def __init__(self, writer: Writer, recorder: Recorder | None = None) -> None:
        """`recorder`, if there is one, stands at the store's last row."""
        self._writer, self._recorder = writer, recorder
        # Submitted commands were lost in a rebuild that failed, so the next commit must not succeed.
        self._lost = False
        self._last_lost_seqs = seqs_to_pass_over(writer.store)
        # Whether the store has lost commits, and this is the first writer to go on from there.
        self.follows_loss = bool(self._last_lost_seqs)
        if self.follows_loss:
            self._pass_over_lost_seqs(self._current())

    def _pass_over_lost_seqs(self, recorder: Recorder) -> None:
        """Fills them with commands that do nothing, and so make no ExecID."""
        for _ in range(recorder.state.seq, self._last_lost_seqs.get(recorder.day or "", 0)):
            recorder.apply(AdvanceTime(at=recorder.state.now))

    @property
    def state(self) -> State:
        """With the uncommitted commands applied. After a failure it is rebuilt from the record."""
        return (self._recorder or self._current()).state

    @property
    def chain_hash(self) -> str:
        """That of the last command submitted."""
        return self._current().chain_hash

    def _current(self) -> Recorder:
        if self._recorder is None:
            self._recorder = recorder_at_end(self._writer.store)
        return self._recorder

    def submit(self, command: Command) -> list[Event]:
        """After InputError (out of sequence) or ReducerError (kept in `set_aside`), nothing has changed."""
        recorder = self._recorder or self._current()
        day, seq = recorder.day or "", recorder.state.seq
        try:
            events = recorder.apply(command)
            if type(command) is StartDay:
                self._pass_over_lost_seqs(recorder)
            return events
        except InputError:
            raise
        except ValidationError as error:
            raise InputError(str(error)) from None
        except Exception as error:
            self._rebuild(recorder)
            self._writer.set_aside(day, seq, encode(command), traceback.format_exc())
            raise ReducerError(error, f"{day or 'the first day'}, after seq {seq}") from error

    def _rebuild(self, spoilt: Recorder) -> None:
        """The state is half changed, but the rows made before are sound: their commands are applied again."""
        rows = [row for batch in spoilt.take() for row in batch.rows]
        self._recorder, lost_before = None, self._lost
        self._lost = lost_before or bool(rows)
        recorder = recorder_at_end(self._writer.store)
        for row in rows:
            recorder.apply(decode_command(row[2]))
        self._recorder, self._lost = recorder, lost_before

    def commit(self, also: Callable[[Connection], None] | None = None) -> None:
        """Makes the submitted commands durable, together with whatever `also` writes, or else drops them."""
        if self._lost:
            self._recorder, self._lost = None, False
            raise StoreError("the commands since the last commit were dropped: the state could not be rebuilt")
        batches = self._current().take()
        if not batches and also is None:
            return
        try:
            with self._writer.transaction() as connection:
                for batch in batches:
                    self._writer.append(batch)
                if also is not None:
                    also(connection)
        except BaseException:
            self._recorder = None
            raise
