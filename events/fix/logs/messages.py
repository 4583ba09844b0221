"""The FIX messages in a text, whatever stands around them and between their fields.

A message runs from `8=FIX` to its CheckSum on the same line. Neither the CheckSum nor the BodyLength is checked,
since a log that masks a password or changes the separator spoils both.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress

from events.errors import InputError
from events.fix.message import Message
from events.input.streams import Truncated
from events.support.decoding import texts

MAX_MESSAGE_CHARACTERS = 2**20
MAX_OTHER_CHARACTERS = 2**28

# Whatever follows the BeginString is the separator: SOH, |, ^A, or SOH as JSON or Python would escape it.
_START = re.compile(r"8=FIXT?\.\d\.\d(?:\r?\n|([^=\n]{0,8}?))(?:9|35)=")
_LONGEST_START = 24
_LINES_SHOWN = 5
_NO_SEPARATORS = (
    "without separators (the SOH characters were lost or became line breaks, as in syslog or on a screen)"
)
_TOO_LONG = f"longer than the limit of {MAX_MESSAGE_CHARACTERS:,} characters"


class Scanner:
    """Reads one file. Afterwards, `warnings` says what in it could not be read."""

    def __init__(self, chunks: Iterator[bytes], encoding: str | None) -> None:
        # A log may hold any bytes between its messages, so none is an error.
        self._decoded = texts(chunks, encoding or "utf-8", errors="replace")
        # By what is wrong with them, the number of messages that are not read, and their first lines.
        self._unread: Counter[str] = Counter()
        self._lines: defaultdict[str, list[int]] = defaultdict(list)
        self._ends_early = False

    def messages(self) -> Iterator[tuple[int, Message]]:
        """Each message with the number of its line."""
        line, rest, other = 1, "", 0
        for text, is_last in self._texts():
            text, position, counted = rest + text, 0, 0
            start = _START.search(text)
            while start:
                line += text.count("\n", counted, start.start())
                position = counted = start.start()
                following = _START.search(text, start.end())
                limit = following.start() if following else len(text)
                line_end = text.find("\n", position, limit)
                end = text.find(f"{start[1]}10=", position, limit if line_end < 0 else line_end)
                if end >= 0 and start[1]:
                    other, position = 0, end
                    yield line, _parsed(text[counted:end], start[1])
                elif following or is_last or line_end >= 0 or len(text) - position > MAX_MESSAGE_CHARACTERS:
                    is_long = (limit if line_end < 0 else line_end) - position > MAX_MESSAGE_CHARACTERS
                    fault = _NO_SEPARATORS if not start[1] else _TOO_LONG if is_long else "cut short"
                    self._unread[fault] += 1
                    self._lines[fault] += [line][: _LINES_SHOWN - len(self._lines[fault])]
                    position = start.end()
                else:
                    break
                start = following
            else:
                # The last few characters may be the first of a message.
                position = max(position, len(text) - _LONGEST_START)
            line += text.count("\n", counted, position)
            rest, other = text[position:], other + position
            if other > MAX_OTHER_CHARACTERS:
                limit_text = f"the limit of {MAX_OTHER_CHARACTERS:,} characters"
                raise InputError(f"the text goes on for more than {limit_text} with no FIX message", line=line)

    def _texts(self) -> Iterator[tuple[str, bool]]:
        self._ends_early = True
        with suppress(Truncated):
            yield from ((text, False) for text in self._decoded)
            self._ends_early = False
        yield "", True

    def warnings(self) -> list[str]:
        found = ["the gzip data ends too soon, and is read as far as it goes"] if self._ends_early else []
        for fault, count in self._unread.items():
            lines = ", ".join(map(str, self._lines[fault])) + (", ..." if count > _LINES_SHOWN else "")
            if count == 1:
                found.append(f"the message on line {lines} is {fault}, and is not read")
            else:
                found.append(f"{count:,} messages are {fault}, and are not read (lines {lines})")
        return found


def _parsed(text: str, separator: str) -> Message:
    parts = text.replace(separator, "=").split("=")
    tags, values = parts[::2], parts[1::2]
    if len(parts) != 2 * text.count(separator) + 2 or not "".join(tags).isdigit():
        # The separator stands inside a value, as | may in an id. Only one before a tag ends a field.
        _, *parts = re.split(f"(?:^|{re.escape(separator)})([0-9]+)=", text)
        tags, values = parts[::2], parts[1::2]
    fields = dict(zip(tags, values, strict=True))
    return Message(fields.get("35", ""), tuple(tags), values, fields)
