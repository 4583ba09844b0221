"""Another system's events, from JSON Lines. Types and fields that are not fixed are ignored."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import cache, lru_cache, partial
from types import NoneType
from typing import Any, Literal, NamedTuple, get_args, get_origin

from msgspec import DecodeError, Struct, json, structs

from events.errors import InputError
from events.input import spelling, words
from events.input.json_text import load_json
from events.input.lines import BlankLines, numbered_lines
from events.input.messages import show
from events.input.models import form_of, without_none
from events.input.records import opened, source_name
from events.input.streams import open_chunks
from events.input.words import Keywords
from events.vocabulary.commands import COMMAND_TYPES
from events.vocabulary.events import CancelReason, Counter, RejectReason
from events.vocabulary.text import type_name
from events.vocabulary.values import Form
from projections.audit.fixed_events import FIXED_TYPES, FixedEvent, Kept, Trade


class DayStarted(Struct, frozen=True, tag="day_started"):
    """Not a fixed event, but where it is given, it settles which day the events after it belong to."""


class Reported(NamedTuple):
    line: int
    seq: int
    event: FixedEvent | Kept | DayStarted


class _Typed(Struct):
    type: str
    seq: int


_FIRST_OF_DAY = {type_name(kind): kind for kind in (DayStarted, *get_args(Kept))}
_TYPES = Keywords([*FIXED_TYPES, *_FIRST_OF_DAY])
_REASONS = Keywords([*get_args(RejectReason), *get_args(CancelReason), *get_args(Counter)])
_decode_type = json.Decoder(_Typed).decode
_decode_fields = json.Decoder(dict[str, Any], float_hook=Decimal).decode
_Reader = Callable[[Any], Any]
_BY_FORM: dict[object, _Reader] = {
    Form.PRICE: spelling.parse_price,
    Form.QUANTITY: spelling.parse_whole,
    Form.SERIES: spelling.parse_series,
    Form.LEGS: spelling.parse_legs,
    Form.ORDER_REF: words.parse_order_ref,
    Form.TIME: spelling.parse_time,
    int: spelling.parse_whole,
    bool: words.parse_boolean,
    date: spelling.parse_date,
}


def read_events(
    file: str, encoding: str | None = None, on_progress: Callable[[int], None] | None = None
) -> Iterator[Reported]:
    """Raises InputError, naming the file, line and field, on reaching a line that is not an event."""
    blanks = BlankLines()
    try:
        with opened(file) as stream:
            for number, line in numbered_lines(open_chunks(stream, on_progress)[1], encoding, source_name(file)):
                if not (text := line.strip()):
                    blanks.skip(number, line)
                    continue
                try:
                    found = _event(text)
                except InputError as error:
                    error.line = number
                    raise
                if found:
                    yield Reported(number, *found)
    except InputError as error:
        error.file = source_name(file)
        raise


def _event(text: str) -> tuple[int, Any] | None:
    # Nearly every line of a large file is well formed. Only the careful reading ever reports an error.
    try:
        typed = _decode_type(text)
        if typed.type in FIXED_TYPES:
            fields = _decode_fields(text)
            if text.count(",") == len(fields) - 1:
                return _seq(typed.seq), _build(FIXED_TYPES[typed.type], fields)
        elif _TYPES.find(typed.type) is None:
            return None
    except (DecodeError, ValueError, ArithmeticError, RecursionError, TypeError, InputError):
        pass
    return _with_care(text)


def _with_care(text: str) -> tuple[int, Any] | None:
    if not text.startswith("{"):
        raise InputError(f"expected an event as one JSON object a line, not {show(text)}")
    given: Any = load_json(text)
    head = _tidy(given, ("type", "seq"))
    name = _field(head, "type", partial(spelling.trimmed, wanted="an event's type"))
    known = _TYPES.find(name)
    if known in FIXED_TYPES:
        kind = FIXED_TYPES[known]
        return _field(head, "seq", _seq), _build(kind, _tidy(given, kind.__struct_fields__), careful=True)
    if name in COMMAND_TYPES and "seq" not in head:
        raise InputError(f"{name} is a command, not an event; give the command file first, then the events")
    # Another system may have its own use for these names, so they count only in our own form.
    with suppress(InputError):
        if known in _FIRST_OF_DAY and _field(head, "seq", _seq) == 1:
            return 1, _build(_FIRST_OF_DAY[known], {"rule": "A7"} | given, careful=True)
    return None


def _tidy(given: dict[str, object], names: tuple[str, ...]) -> dict[str, object]:
    """The wanted fields under their exact names. An exact name wins over another spelling of it."""
    known = _keywords(names)
    respelled = {name: value for key, value in given.items() if (name := known.find(key))}
    return respelled | {name: given[name] for name in names if name in given}


_keywords = cache(Keywords)


def _build(kind: type[Struct], fields: dict[str, Any], *, careful: bool = False) -> Any:
    if careful:
        return kind(*[_field(fields, name, read, optional) for name, read, _, optional in _readers(kind)])
    try:
        return kind(
            *[quick(fields.get(name) if optional else fields[name]) for name, _, quick, optional in _readers(kind)]
        )
    except KeyError:
        raise InputError("a field is missing") from None


def _field(fields: dict[str, object], name: str, read: _Reader, optional: bool = False) -> Any:
    if fields.get(name) is None and not optional:
        raise InputError("missing, and this event needs it", field=name)
    try:
        return read(fields.get(name))
    except InputError as error:
        raise InputError(error.cause, field=name) from None


@cache
def _readers(kind: type[Struct]) -> list[tuple[str, _Reader, _Reader, bool]]:
    """For each field: its name, how to read it, the same with a cache, and whether it may be null."""
    readers: list[tuple[str, _Reader, _Reader, bool]] = []
    for field in structs.fields(kind):
        optional = NoneType in get_args(field.type)
        read = _reason if field.name == "reason" else _reader(without_none(field.type))
        read = partial(_unless_null, read) if optional else read
        if kind is Trade and field.name == "trade_id":
            read = _own_trade_id
        elif not field.required and not optional:
            read, optional = partial(_or_default, read, field.default), True
        readers.append((field.name, read, lru_cache(maxsize=4096, typed=True)(read), optional))
    return readers


def _reader(annotation: Any) -> _Reader:
    if get_origin(annotation) is Literal:
        return Keywords(get_args(annotation)).parse
    if get_origin(annotation) is tuple:
        return _names
    return _BY_FORM.get(form_of(annotation) or annotation, _text)


def _unless_null(read: _Reader, value: object) -> object:
    return None if value is None else read(value)


def _or_default(read: _Reader, default: object, value: object) -> object:
    return default if value is None else read(value)


def _own_trade_id(value: object) -> int | None:
    """It is not a fixed field, so another system may have ids of any form. Only numbers are read."""
    try:
        return None if value is None else spelling.parse_whole(value)
    except InputError:
        return None


def _text(value: object) -> str:
    return spelling.trimmed(str(value) if type(value) is int else value, "text")


def _reason(value: object) -> str:
    """A reason that the rules do not know is for the audit to report, so it is no input error."""
    text = _text(value)
    return _REASONS.find(text) or text


def _names(value: object) -> tuple[str, ...]:
    if not isinstance(value, list):
        raise InputError(f"expected a list, not {show(value)}")
    return tuple(map(_text, value))


def _seq(value: object) -> int:
    seq = value if type(value) is int and value < 2**62 else spelling.parse_whole(value)
    if seq < 1:
        raise InputError(f"expected the number of a command, from 1, not {seq}")
    return seq
