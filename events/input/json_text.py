"""JSON read strictly: numbers as decimals, each key once, and nesting within the limit."""

import json
import re
from decimal import Decimal, InvalidOperation

from events.errors import InputError
from events.input.limits import MAX_NESTING, MAX_VALUE_CHARACTERS
from events.input.messages import show
from events.support.text import printable

_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]|\\.)*+"?|[\[\]{}]')


def load_json(text: str) -> object:
    _check_nesting(text)
    try:
        return _decoder.decode(text)
    except json.JSONDecodeError as error:
        raise InputError(_explain(error, text)) from None


def _check_nesting(text: str) -> None:
    if text.count("[") + text.count("{") <= MAX_NESTING:
        return
    depth = 0
    for token in _STRING_OR_BRACKET.findall(text):
        depth += (token in "[{") - (token in "]}")
        if depth > MAX_NESTING:
            raise InputError(f"the JSON is nested deeper than the limit of {MAX_NESTING} levels")


def _explain(error: json.JSONDecodeError, text: str) -> str:
    rest = text[error.pos :].strip()
    if not text.strip():
        return "expected a JSON object, but there is nothing"
    if not rest:
        return "not valid JSON: it ends too soon; it must be whole and on one line"
    if error.msg == "Extra data":
        return f"not valid JSON: {show(rest)} follows the value; write one object a line, with no commas between"
    problem = error.msg.removesuffix(" at").removesuffix(" starting")
    return f"not valid JSON: {problem[0].lower()}{problem[1:]} at column {error.pos + 1}, near {show(rest)}"


def _object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    fields: dict[str, object] = {}
    for key, value in pairs:
        if key in fields:
            raise InputError("given twice", field=printable(key))
        fields[key] = value
    return fields


def _integer(digits: str) -> int | Decimal:
    return int(digits) if len(digits) <= MAX_VALUE_CHARACTERS else Decimal(digits)


def _decimal(digits: str) -> Decimal:
    try:
        return Decimal(digits)
    except InvalidOperation:
        raise InputError(f"the exponent of {printable(digits)} is past every limit") from None


# NaN and Infinity become decimals so that the field which holds one can be named.
_decoder = json.JSONDecoder(
    object_pairs_hook=_object, parse_int=_integer, parse_float=_decimal, parse_constant=Decimal
)
