"""The FIX messages in a text, whatever stands around them and between their fields.

A message runs from `8=FIX` to its CheckSum on the same line. Neither the CheckSum nor the BodyLength is checked,
since a log that masks a password or changes the separator spoils both.
"""

import re
from collections.abc import Iterator
from contextlib import suppress

from events.errors import InputError
from events.fix.message import Message
from events.input.streams import Truncated
from events.support.decoding import texts

MAX_MESSAGE_CHARACTERS = 2**20
MAX_OTHER_CHARACTERS = 2**28

# Whatever follows the BeginString is the separator: SOH, |, ^A, or SOH as JSON or Python would escape it.
_START = re.compile(r"8=FIXT?\.\d\.\d([^=\n]{1,8}?)(?:9|35)=")
_LONGEST_START = 24
_LINES_SHOWN = 5


class Scanner:
    """Reads one file. Afterwards, `warnings` says what in it could not be read."""

    def __init__(self, chunks: Iterator[bytes], encoding: str | None) -> None:
        # A log may hold any bytes between its messages, so none is an error.
        self._decoded = texts(chunks, encoding or "utf-8", errors="replace")
        self._cut: list[int] = []
        self._cut_count = 0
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
                if end >= 0:
                    other, position = 0, end
                    yield line, _parsed(text[counted:end], start[1])
                elif following or is_last or line_end >= 0 or len(text) - position > MAX_MESSAGE_CHARACTERS:
                    self._cut_count += 1
                    self._cut += [line][: _LINES_SHOWN - len(self._cut)]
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
        if self._cut_count == 1:
            found.append(f"the message on line {self._cut[0]} is cut short, and is not read")
        elif self._cut:
            lines = ", ".join(map(str, self._cut)) + (", ..." if self._cut_count > len(self._cut) else "")
            found.append(f"{self._cut_count:,} messages are cut short, and are not read (lines {lines})")
        return found


def _parsed(text: str, separator: str) -> Message:
    parts = text.replace(separator, "=").split("=")
    tags, values = parts[::2], parts[1::2]
    if len(parts) != 2 * text.count(separator) + 2 or not "".join(tags).isdigit():
        tags, values = [], []
        for field in text.split(separator):
            tag, equals, value = field.partition("=")
            if equals and tag.isdigit():
                tags.append(tag)
                values.append(value)
            else:
                # The separator stood inside a value, as | may in an id.
                values[-1] += separator + field
    fields = dict(zip(tags, values, strict=True))
    return Message(fields.get("35", ""), tuple(tags), values, fields)
