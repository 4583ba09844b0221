"""Commands and events in the public text format: prices in dollars, times on the clock."""

from collections.abc import Callable
from datetime import date
from functools import cache
from typing import Annotated, Any, get_args, get_origin

from msgspec import Struct, json, structs

from events.vocabulary.commands import Command
from events.vocabulary.revisions import added_fields
from events.vocabulary.values import Form, format_price, format_time

_Writer = Callable[[Any], Any]
_WRITERS: dict[Form, _Writer] = {Form.PRICE: format_price, Form.TIME: format_time}


def type_name(message: Struct | type[Struct]) -> str:
    """A command's or event's `type`, such as `new_order`."""
    return str(message.__struct_config__.tag)


def to_dict(message: Struct) -> dict[str, Any]:
    """The JSON object of the text format.

    A command leaves out its defaults. An event gives every field, but for the defaults of those added later.
    """
    tag, writers, defaults = _plan(type(message))
    fields = {"type": tag, **structs.asdict(message)} if tag else structs.asdict(message)
    for name, default in defaults:
        if fields[name] == default:
            del fields[name]
    for name, write in writers:
        value = fields.get(name)
        if value is not None:
            fields[name] = write(value)
    return fields


def to_line(message: Struct) -> bytes:
    """One line of JSON Lines, in UTF-8, with its line feed."""
    return json.encode(to_dict(message)) + b"\n"


@cache
def _plan(kind: type[Struct]) -> tuple[object, list[tuple[str, _Writer]], list[tuple[str, object]]]:
    fields = structs.fields(kind)
    writers = [(field.name, write) for field in fields if (write := _writer(field.type))]
    sparse = issubclass(kind, Command) or (
        kind.__struct_config__.tag is None and kind.__struct_config__.omit_defaults
    )
    added = added_fields(kind)
    defaults = [
        (each.name, each.default) for each in fields if not each.required and (sparse or each.name in added)
    ]
    return kind.__struct_config__.tag, writers, defaults


def _writer(annotation: Any) -> _Writer | None:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _WRITERS.get(arguments[1])
    if origin in (tuple, list):
        item = _writer(arguments[0])
        return (lambda items: [item(each) for each in items]) if item else list
    if annotation is date:
        return date.isoformat
    if isinstance(annotation, type) and issubclass(annotation, Struct):
        return to_dict
    return next(filter(None, map(_writer, arguments)), None)
