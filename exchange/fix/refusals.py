"""Keeps the messages that never became commands, since the record cannot show them."""

from typing import Final

from events.fix.message import Message
from events.record.databases.refusals import refused_messages
from events.vocabulary.values import format_time
from exchange.core.state import State
from exchange.fix.journal import Journal
from exchange.fix.outbox import Login

# Password, NewPassword, RawData, SecureData, Signature, the encrypted passwords, and the lengths of each.
_SECRET_TAGS: Final = frozenset(("554", "925", "95", "96", "90", "91", "93", "89", "1401", "1402", "1403", "1404"))


class Refusals:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._day, self._count = "", 0

    def note(self, login: Login, message: Message, reason: str, state: State, at: int) -> None:
        day, fields = state.date.isoformat(), message.fields
        if day != self._day:
            self._day, self._count = day, self._journal.refusals_on(day)
        self._count += 1
        own_id = fields.get("11") or fields.get("117")
        row = (
            day, self._count, state.seq, format_time(at), login.connection, login.participant, int(fields["34"]),
            _printable(message.type), _printable(own_id) if own_id else None, reason,
            _printable(_shown(message, login.password)),
        )  # fmt: skip
        self._journal.put(refused_messages, row)


def _shown(message: Message, password: str | None) -> str:
    """A password is masked in its own fields, and wherever else it was put by mistake."""
    fields = [
        f"{tag}={'***' if tag in _SECRET_TAGS or value == password else value}|"
        for tag, value in zip(message.tags, message.values, strict=True)
    ]
    return "".join(fields)


def _printable(text: str) -> str:
    """Control characters and bytes that are not UTF-8 are written as escapes, which any database can hold."""
    if text.isprintable():
        return text
    return "".join([each if each.isprintable() else _escape(ord(each)) for each in text])


def _escape(code: int) -> str:
    if 0xDC80 <= code <= 0xDCFF:
        return f"\\x{code - 0xDC00:02x}"
    return f"\\x{code:02x}" if code < 0x80 else f"\\u{code:04x}"
