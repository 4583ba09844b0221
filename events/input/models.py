"""How each command is made from its fields, derived from its declaration in the vocabulary."""

import re
from collections.abc import Callable, Mapping
from datetime import date
from functools import cache, partial
from types import NoneType
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin

from msgspec import Struct, UnsetType, structs

from events.errors import InputError
from events.input import spelling, words
from events.input.everyday import FIELD_WORDS, KEYWORD_WORDS
from events.input.json_text import load_json
from events.input.limits import MAX_MILLISECONDS
from events.input.messages import show
from events.input.quick import Column
from events.input.spelling import DateOrder, DecimalMark
from events.input.words import Keywords
from events.support.text import printable
from events.vocabulary.commands import COMMAND_TYPES
from events.vocabulary.values import Form

Reader = Callable[[Any], Any]

TYPES = Keywords(COMMAND_TYPES)
FIELD_TYPES = {field.name: field.type for kind in COMMAND_TYPES.values() for field in structs.fields(kind)}
ANY_FIELD = Keywords(["type", *FIELD_TYPES], FIELD_WORDS)

_BETWEEN_ITEMS = re.compile(r"[\s,;|]+")
_PAIR = re.compile(r"[\s,;|]*+([^=:,;|]++)[=:]\s*+((?:[^\s,;|]|,(?=\d))++)[\s,;|]*+")


class Notation(NamedTuple):
    """What a file says of the spellings that read two ways."""

    date_order: DateOrder | None = None
    price_mark: DecimalMark = "."
    quantity_mark: DecimalMark | None = "."


class Model:
    """Makes one kind of Struct from the fields that a user gave."""

    def __init__(self, kind: type[Struct], notation: Notation) -> None:
        self.kind = kind
        self._name = str(kind.__struct_config__.tag or "rules")
        self._fields = Keywords(kind.__struct_fields__, FIELD_WORDS)
        self._declared = structs.fields(kind)
        self.columns = {field.name: _column(field.type, notation) for field in self._declared}

    def build(self, given: Mapping[Any, object]) -> Any:
        return self.check(self.tidy(given))

    def tidy(self, given: Mapping[Any, object]) -> dict[str, object]:
        """The fields under their exact names, without those that are null."""
        fields: dict[str, object] = {}
        for key, value in given.items():
            name = self._fields.find(key) if isinstance(key, str) else None
            if name in fields:
                raise InputError("given twice", field=name)
            if name is not None:
                fields[name] = value
            elif value is not None or not (isinstance(key, str) and ANY_FIELD.find(key)):
                # A table saved as JSON has a null for each field of the other commands.
                advice = self._fields.advice(str(key))
                raise InputError(f"not a field of {self._name}; {advice}", field=printable(str(key)) or '""')
        return {name: value for name, value in fields.items() if value is not None}

    def check(self, fields: dict[str, object]) -> Any:
        values = {}
        for field in self._declared:
            if field.name in fields:
                try:
                    values[field.name] = self.columns[field.name].read(fields[field.name])
                except InputError as error:
                    place = f"{field.name}.{error.field}" if error.field else field.name
                    raise InputError(error.cause, field=place) from None
            elif field.required:
                raise InputError(f"missing, and {self._name} needs it", field=field.name)
        return self.kind(**values)


@cache
def model_of(kind: type[Struct], notation: Notation) -> Model:
    return Model(kind, notation)


def without_none(annotation: Any) -> Any:
    arguments = get_args(annotation)
    return arguments[0] if NoneType in arguments or UnsetType in arguments else annotation


def form_of(annotation: Any) -> Form | None:
    annotation = without_none(annotation)
    return get_args(annotation)[1] if get_origin(annotation) is Annotated else None


@cache
def _column(annotation: Any, notation: Notation) -> Column:
    return Column(_reader(without_none(annotation), notation), repeats=form_of(annotation) is not Form.ORDER_ID)


def _reader(annotation: Any, notation: Notation) -> Reader:
    if form := form_of(annotation):
        return _form_reader(form, notation)
    if get_origin(annotation) is Literal:
        return Keywords(get_args(annotation), KEYWORD_WORDS).parse
    if get_origin(annotation) is tuple:
        return partial(_read_list, _reader(get_args(annotation)[0], notation))
    if annotation is bool:
        return words.parse_boolean
    if annotation is date:
        return partial(spelling.parse_date, date_order=notation.date_order)
    return partial(_read_object, model_of(annotation, notation))


def _form_reader(form: Form, notation: Notation) -> Reader:
    whole = partial(spelling.parse_whole, decimal_mark=notation.quantity_mark)
    readers: dict[Form, Reader] = {
        Form.PRICE: partial(spelling.parse_price, decimal_mark=notation.price_mark),
        Form.TIME: spelling.parse_time,
        Form.QUANTITY: whole,
        Form.SERIES: spelling.parse_series,
        Form.LEGS: spelling.parse_legs,
        Form.UNDERLYING: words.parse_underlying,
        Form.NAME: words.parse_name,
        Form.ORDER_ID: words.parse_order_id,
        Form.ORDER_REF: words.parse_order_ref,
        Form.MILLISECONDS: lambda value: _up_to(MAX_MILLISECONDS, whole(value)),
        Form.PERCENT: lambda value: _up_to(100, whole(_without_percent_sign(value))),
    }
    return readers[form]


def _up_to(limit: int, number: int) -> int:
    if not 0 <= number <= limit:
        raise InputError(f"expected 0 to {limit:,}, not {number}")
    return number


def _without_percent_sign(value: object) -> object:
    return value.strip().removesuffix("%") if isinstance(value, str) else value


def _read_list(read_item: Reader, value: object) -> tuple[object, ...]:
    if isinstance(value, str):
        text = value.strip()
        value = _cell_json(text) if text.startswith("[") else [*filter(None, _BETWEEN_ITEMS.split(text))]
    if not isinstance(value, list | tuple):
        raise InputError(f'expected a list such as ["XYZ", "ABC"], not {show(value)}')
    return tuple(map(read_item, value))


def _read_object(model: Model, value: object) -> object:
    if isinstance(value, str):
        value = _cell_json(value) if value.lstrip().startswith("{") else _pairs(value)
    if not isinstance(value, Mapping):
        raise InputError(f'expected an object such as {{"pip_ms": 100}}, not {show(value)}')
    return model.build(value)


def _cell_json(text: str) -> object:
    """A list or object inside text, in JSON or as a data frame writes it: ['XYZ'], {'luld': True}."""
    if '"' not in text:
        text = re.sub(r"(?<=: )(True|False)\b", lambda word: word[0].lower(), text.replace("'", '"'))
    return load_json(text)


def _pairs(text: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    position = 0
    while position < len(text):
        pair = _PAIR.match(text, position)
        if not pair:
            raise InputError(f"expected a JSON object or pairs such as pip_ms=100, not {show(text)}")
        if pair[1] in pairs:
            raise InputError("given twice", field=printable(pair[1].strip()))
        pairs[pair[1]], position = pair[2], pair.end()
    return pairs
