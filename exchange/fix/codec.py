"""FIX's tag=value encoding: frames out of a stream, fields out of a frame, and back.

Text is UTF-8. Other bytes pass through as lone surrogates, so a value can always be echoed as it came.
"""

import re
from calendar import timegm
from datetime import datetime
from functools import lru_cache
from time import gmtime, strftime
from typing import Final
from zlib import adler32

from events.fix.message import SOH, Message

BEGIN_STRING: Final = "FIX.4.2"

_START: Final = re.compile(rb"8=FIX[^\x01]{0,12}\x019=(\d{1,18})\x01")
_LONGEST_START: Final = 40
_TRAILER_BYTES: Final = len(b"10=000\x01")
# Each length field with the data field that it announces. Only such a value may hold the separator.
_DATA_FIELDS: Final = {b"93": b"89"} | {
    b"%d" % tag: b"%d" % (tag + 1) for tag in (90, 95, 212, 348, 350, 354, 362, 364)
}
_LENGTH_TAGS: Final = frozenset(tag.decode() for tag in _DATA_FIELDS)
_ALL_BUT_MARKS: Final = bytes(set(range(256)) - set(b"=\x01"))
# Adler-32's low half is the sum of the bytes, as long as that stays below its modulus.
_ASCII_BYTES_BELOW_MODULUS: Final = 65_520 // 127
_START_FORM: Final = b"8=FIX.4.2\x019=%d\x01"
_STARTS: Final = [_START_FORM % length for length in range(512)]
_TRAILERS: Final = [b"10=%03d\x01" % total for total in range(256)]


class Garbled(Exception):
    """Bytes that are no message. They have been dropped."""


class Oversize(Exception):
    """A message past the size limit. The stream cannot be followed any further."""


class Reader:
    """Takes a stream's bytes as they come, and gives its messages."""

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        # What has come in, and how far it has been read. Compiled code is slow with a bytearray.
        self._buffer, self._read = b"", 0
        # The last message's tags. The next is likely to have the same, and these are hashed and checked already.
        self._listed: list[str] = []
        self._tags: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self._buffer) - self._read

    def feed(self, data: bytes) -> None:
        self._buffer, self._read = self._buffer[self._read :] + data, 0

    def next(self) -> Message | None:
        """None until a whole message is there."""
        buffer, first = self._buffer, self._read
        if first == len(buffer):
            return None
        start = _START.match(buffer, first)
        if start is None:
            self._skip_to_start()
            return None
        body_end = start.end() + int(start[1])
        end = body_end + _TRAILER_BYTES
        if end - first > self._max_bytes:
            raise Oversize
        if end <= len(buffer) and buffer[body_end - 1] == 1:
            frame = buffer[first:body_end]
            if buffer[body_end:end] == _trailer(frame):
                self._read = end
                return self._parse(frame)
        self._skip_past_trailer(body_end)
        return None

    def _skip_past_trailer(self, body_end: int) -> None:
        """A wrong BodyLength spoils everything up to the next trailer. It returns if that has yet to come."""
        limit = self._read + self._max_bytes
        trailer = self._buffer.find(b"\x0110=", body_end - 1, limit) + 1
        end = self._buffer.find(b"\x01", trailer, limit) + 1 if trailer else 0
        if end:
            self._read = end
            raise Garbled
        if len(self._buffer) >= limit:
            raise Oversize

    def _skip_to_start(self) -> None:
        start = _START.search(self._buffer, self._read)
        # The tail may be the first bytes of a message.
        sound = start.start() if start else len(self._buffer) - _LONGEST_START
        if sound > self._read:
            self._read = sound
            raise Garbled

    def _parse(self, frame: bytes) -> Message:
        marks = frame.translate(None, _ALL_BUT_MARKS)
        # As a rule no value holds either mark, so they alternate, and one split gives tags and values in turn.
        if marks.count(b"=\x01") * 2 != len(marks):
            return _parse_with_data(frame)
        parts = to_text(frame).replace("=", SOH).split(SOH)
        listed, values = parts[:-1:2], parts[1::2]
        if listed != self._listed:
            if listed[2:3] != ["35"] or not _LENGTH_TAGS.isdisjoint(listed):
                return _parse_with_data(frame)
            self._listed, self._tags = listed, tuple(listed)
        return Message(values[2], self._tags, values, dict(zip(self._tags, values)))  # noqa: B905


def _parse_with_data(frame: bytes) -> Message:
    message = Message.of(_split_with_data(frame))
    if len(message.tags) < 3 or message.tags[2] != "35":
        raise Garbled
    message.type = message.values[2]
    return message


def _split_with_data(frame: bytes) -> list[list[str]]:
    pairs, position, data_tag, data_bytes = [], 0, None, 0
    while position < len(frame):
        tag, equals, _ = frame[position : position + 12].partition(b"=")
        first = position + len(tag) + 1
        end = first + data_bytes if tag == data_tag else frame.find(b"\x01", first)
        if not equals or b"\x01" in tag or frame[end : end + 1] != b"\x01":
            raise Garbled
        value = frame[first:end]
        data_tag = _DATA_FIELDS.get(tag) if value.isdigit() and len(value) < 10 else None
        data_bytes = int(value) if data_tag else 0
        pairs.append([to_text(tag), to_text(value)])
        position = end + 1
    return pairs


def to_bytes(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def to_text(data: bytes) -> str:
    return data.decode("utf-8", "surrogateescape")


def _trailer(head: bytes) -> bytes:
    quick = len(head) <= _ASCII_BYTES_BELOW_MODULUS and head.isascii()
    return _TRAILERS[(adler32(head, 0) if quick else sum(head)) & 255]


def frame(fields: bytes) -> bytes:
    """A whole message from its fields, MsgType first."""
    length = len(fields)
    head = (_STARTS[length] if length < len(_STARTS) else _START_FORM % length) + fields
    return head + _trailer(head)


def sequence_number(text: str) -> int | None:
    return int(text) if text.isascii() and text.isdigit() and len(text) <= 18 else None


def format_timestamp(utc_ns: int) -> str:
    seconds, milliseconds = divmod(utc_ns // 1_000_000, 1000)
    return f"{_format_second(seconds)}.{milliseconds:03}"


@lru_cache(maxsize=16)
def _format_second(seconds: int) -> str:
    return strftime("%Y%m%d-%H:%M:%S", gmtime(seconds))


def timestamp_seconds(text: str) -> int | None:
    """A UTCTimestamp in whole seconds since 1970, or None if it is not one."""
    return _parse_second(text[:17])


def timestamp_ms(text: str) -> int | None:
    seconds = timestamp_seconds(text)
    return None if seconds is None else seconds * 1000 + int(text[18:21].ljust(3, "0"))


@lru_cache(maxsize=256)
def _parse_second(text: str) -> int | None:
    try:
        return timegm(datetime.strptime(text, "%Y%m%d-%H:%M:%S").timetuple())
    except ValueError:
        return None
