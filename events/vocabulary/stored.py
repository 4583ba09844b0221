"""The stored form of commands and events: canonical JSON, in cents and nanoseconds.

Canonical means UTF-8 with no white space, `type` first, fields in their declared order, defaults left out.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import reduce
from operator import index, or_
from typing import Any

from msgspec import DecodeError, ValidationError, json, structs

from events.errors import InputError
from events.vocabulary.commands import COMMAND_TYPES, Command
from events.vocabulary.events import EVENT_TYPES, Event
from events.vocabulary.text import type_name

# A row of the record, decoded: its seq, its command and its events.
Entry = tuple[int, Command, list[Event]]

_any_command: Any = reduce(or_, COMMAND_TYPES.values())
_any_event: Any = reduce(or_, EVENT_TYPES.values())

_encoder = json.Encoder()
_commands: json.Decoder[Command] = json.Decoder(_any_command)

encode: Callable[[object], bytes] = _encoder.encode
decode_command: Callable[[bytes | str], Command] = _commands.decode
decode_command_lines: Callable[[bytes], list[Command]] = _commands.decode_lines
decode_events: Callable[[bytes | str], list[Event]] = json.Decoder(list[_any_event]).decode
# What decoding raises on bytes that are not a stored form.
UNDECODABLE = (DecodeError, UnicodeError, RecursionError)


def opening_of(kind: type[Command | Event]) -> str:
    return f'{{"type":"{type_name(kind)}"'


def row_has_event(events: bytes, kind: type[Event]) -> bool:
    """Users' text has its quotation marks escaped, so it cannot pass for an event."""
    return opening_of(kind).encode() in events


def _plain_value(value: Any) -> object:
    """A data frame hands out its own kinds of integer and text. A float of any kind stays one, to be refused."""
    if isinstance(value, str):
        return str(value)
    return index(value) if hasattr(value, "__index__") else repr(value).encode()


_encode_given = json.Encoder(enc_hook=_plain_value).encode


def checked(command: Command) -> Command:
    """The command as replay would read it. The classes check nothing, not even the types of their values."""
    if not isinstance(command, Command):
        raise InputError(
            f"expected a command, not {type(command).__name__}; parse_command makes one from a mapping"
        )
    try:
        return decode_command(_encode_given(command))
    except ValidationError as error:
        cause, _, path = str(error).partition(" - at `$.")
        if cause.startswith("Expected `int"):
            cause = "expected a whole number: prices are integer cents, and times integer nanoseconds"
        field = path.rstrip("`") or None
        if field is None or field not in command.__struct_fields__:
            raise InputError(cause, field=field) from None
        value = getattr(command, field)
        if field.endswith("_id") and cause.startswith("Expected `str") and hasattr(value, "__index__"):
            # Programs number their orders.
            return checked(structs.replace(command, **{field: str(value)}))
        raise InputError(f"{cause}; got {value!r}", field=field) from None
    except UnicodeError:
        raise InputError("a text is not valid Unicode") from None
    except (ValueError, OverflowError):
        raise InputError("a number is past every limit") from None


def decode_canonical(texts: list[bytes]) -> list[Command]:
    """The commands of the texts, as far as the first text that is not a command's stored form."""
    lines = b"\n".join([*texts, b""])
    with suppress(*UNDECODABLE):
        commands = decode_command_lines(lines)
        if len(commands) == len(texts) and _encoder.encode_lines(commands) == lines:
            return commands
    commands = []
    with suppress(*UNDECODABLE):
        for text in texts:
            if encode(command := decode_command(text)) != text:
                break
            commands.append(command)
    return commands
