"""The pydantic model of each command, derived from its declaration in the vocabulary."""

import re
from collections.abc import Callable, Mapping
from datetime import date
from functools import cache, partial
from types import NoneType
from typing import Annotated, Any, Literal, NamedTuple, NotRequired, get_args, get_origin

from msgspec import Struct, UnsetType, structs
from pydantic import ConfigDict, PlainValidator, TypeAdapter, ValidationError
from typing_extensions import TypedDict

from events.errors import InputError
from events.reading import spelling, words
from events.reading.everyday import FIELD_WORDS, KEYWORD_WORDS
from events.reading.json_text import load_json
from events.reading.limits import MAX_MILLISECONDS
from events.reading.messages import printable, show
from events.reading.quick import Column
from events.reading.spelling import DateOrder, DecimalMark
from events.reading.words import Keywords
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
        self._notation = notation
        self.columns = {field.name: _column(field.type, notation) for field in structs.fields(kind)}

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
        try:
            return self.kind(**_adapter(self.kind, self._notation).validate_python(fields))
        except ValidationError as error:
            raise self._explain(error) from None

    def _explain(self, error: ValidationError) -> InputError:
        problem = error.errors(include_url=False, include_input=False)[0]
        field = str(problem["loc"][0])
        if problem["type"] == "missing":
            return InputError(f"missing, and {self._name} needs it", field=field)
        inner: InputError = problem["ctx"]["error"].args[0]
        return InputError(inner.cause, field=f"{field}.{inner.field}" if inner.field else field)


@cache
def model_of(kind: type[Struct], notation: Notation) -> Model:
    return Model(kind, notation)


@cache
def _adapter(kind: type[Struct], notation: Notation) -> TypeAdapter[dict[str, Any]]:
    def validator(annotation: Any) -> Any:
        return Annotated[Any, PlainValidator(_validator(annotation, notation))]

    return TypeAdapter(typed_dict(kind, {each.name: validator(each.type) for each in structs.fields(kind)}))


def typed_dict(kind: type[Struct], annotations: dict[str, Any]) -> Any:
    """A TypedDict that refuses unknown fields, and needs the ones that `kind` has no default for."""
    optional = {field.name for field in structs.fields(kind) if not field.required}
    fields = {name: NotRequired[each] if name in optional else each for name, each in annotations.items()}
    declare: Any = TypedDict
    model = declare(str(kind.__struct_config__.tag or kind.__name__), fields)
    model.__pydantic_config__ = ConfigDict(extra="forbid")
    model.__doc__ = kind.__doc__
    return model


def without_none(annotation: Any) -> Any:
    arguments = get_args(annotation)
    return arguments[0] if NoneType in arguments or UnsetType in arguments else annotation


def form_of(annotation: Any) -> Form | None:
    annotation = without_none(annotation)
    return get_args(annotation)[1] if get_origin(annotation) is Annotated else None


@cache
def _validator(annotation: Any, notation: Notation) -> Reader:
    read = _reader(without_none(annotation), notation)

    def validate(value: object) -> object:
        try:
            return read(value)
        except InputError as error:
            raise ValueError(error) from None

    return validate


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
