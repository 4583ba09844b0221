"""The JSON Schema of a command in the clean text format. The readers accept more spellings than it does."""

from datetime import date
from functools import reduce
from operator import or_
from typing import Annotated, Any, Literal, NotRequired, get_args, get_origin

from msgspec import UNSET, Struct, structs
from pydantic import ConfigDict, Field, TypeAdapter, WithJsonSchema
from pydantic.json_schema import GenerateJsonSchema
from typing_extensions import TypedDict

from events.input.limits import MAX_LEGS, MAX_MILLISECONDS, MAX_ORDER_ID_CHARACTERS, MAX_PRICE_CENTS, MAX_QUANTITY
from events.input.models import form_of, without_none
from events.input.words import NAME_PATTERN
from events.vocabulary.commands import COMMAND_TYPES
from events.vocabulary.values import STANDARD_MULTIPLIER, Form

_SERIES = "[A-Z0-9]{1,6} {0,5}[0-9]{2}(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])[CP][0-9]{8}"
_LEG = f"{_SERIES}:[+-]?[0-9]{{1,12}}"
# What stands for a field that is stored only when it is given.
_UNSET_DEFAULTS = {"multiplier": STANDARD_MULTIPLIER}
_ORDER_ID = rf"[^\x00-\x1f\x7f-\x9f]{{1,{MAX_ORDER_ID_CHARACTERS}}}"


def _text(pattern: str, description: str) -> dict[str, Any]:
    return {"type": "string", "pattern": f"^{pattern}$", "description": description}


def _integer(minimum: int, maximum: int) -> dict[str, Any]:
    return {"type": "integer", "minimum": minimum, "maximum": maximum}


_FORMS: dict[Form, dict[str, Any]] = {
    Form.PRICE: {
        **_text(r"-?[0-9]{1,7}(\.[0-9]{1,2}0*)?", "Dollars and whole cents. A number is read as a decimal."),
        "type": ["string", "number"],
        "minimum": -MAX_PRICE_CENTS / 100,
        "maximum": MAX_PRICE_CENTS / 100,
    },
    Form.TIME: _text(r"([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](\.[0-9]{1,9})?", "Time in New York."),
    Form.QUANTITY: _integer(-MAX_QUANTITY, MAX_QUANTITY),
    Form.SERIES: _text(_SERIES, "An OSI symbol, padded or compact."),
    Form.LEGS: _text(f"{_LEG}( +{_LEG}){{0,{MAX_LEGS - 1}}}", "SERIES:RATIO for each leg, with spaces between."),
    Form.UNDERLYING: _text(NAME_PATTERN, "An underlying's symbol, read in upper case."),
    Form.NAME: _text(NAME_PATTERN, "A name. Its case matters."),
    Form.ORDER_ID: _text(_ORDER_ID, "The sender's own id, in printable characters."),
    Form.ORDER_REF: _text(f"{NAME_PATTERN}(:{_ORDER_ID}|#quote|#gdo)", "A participant and its order id."),
    Form.MILLISECONDS: _integer(0, MAX_MILLISECONDS),
    Form.PERCENT: _integer(0, 100),
}


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: object) -> bool:
        return False


def command_schema() -> dict[str, Any]:
    """The schema of one line of a command file."""
    any_command: Any = Annotated[reduce(or_, map(_model, COMMAND_TYPES.values())), Field(discriminator="type")]
    schema = TypeAdapter(any_command).json_schema(schema_generator=_Generator)
    # This keyword is OpenAPI's, and strict JSON Schema validators refuse it.
    del schema["discriminator"]
    return {"$schema": _Generator.schema_dialect, "title": "boxreplay command", "type": "object", **schema}


def _model(kind: type[Struct]) -> Any:
    tag = kind.__struct_config__.tag
    fields: dict[str, Any] = {"type": Literal[tag]} if tag else {}
    for field in structs.fields(kind):
        clean = _clean(without_none(field.type))
        if not field.required:
            default: Any = list(field.default) if isinstance(field.default, tuple) else field.default
            default = _UNSET_DEFAULTS[field.name] if default is UNSET else default
            clean = Annotated[clean | None, Field(json_schema_extra={"default": default})]
        fields[field.name] = clean
    return typed_dict(kind, fields)


def _clean(annotation: Any) -> Any:
    if form := form_of(annotation):
        return Annotated[str, WithJsonSchema(_FORMS[form])]
    if annotation is date:
        return Annotated[str, WithJsonSchema({**_text("[0-9]{4}-[0-9]{2}-[0-9]{2}", "A date."), "format": "date"})]
    if get_origin(annotation) is tuple:
        return list.__class_getitem__(_clean(get_args(annotation)[0]))
    if isinstance(annotation, type) and issubclass(annotation, Struct):
        return _model(annotation)
    return annotation


def typed_dict(kind: type[Struct], annotations: dict[str, Any]) -> Any:
    """A TypedDict that refuses unknown fields, and needs the ones that `kind` has no default for."""
    optional = {field.name for field in structs.fields(kind) if not field.required}
    fields = {name: NotRequired[each] if name in optional else each for name, each in annotations.items()}
    declare: Any = TypedDict
    model = declare(str(kind.__struct_config__.tag or kind.__name__), fields)
    model.__pydantic_config__ = ConfigDict(extra="forbid")
    model.__doc__ = kind.__doc__
    return model
