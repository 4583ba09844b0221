"""The door for a program's own commands, whose classes check nothing. It admits only what a file could hold.

Nearly every command is clean as it stands, so that case is settled in one pass that makes nothing.
"""

from collections.abc import Callable
from typing import Any, Final, Literal, get_args, get_origin

from msgspec import Struct, structs

from events.errors import InputError
from events.input.limits import MAX_MILLISECONDS, MAX_ORDER_ID_CHARACTERS, MAX_PRICE_CENTS, MAX_QUANTITY
from events.input.messages import show
from events.input.models import Notation, form_of, model_of, without_none
from events.vocabulary.commands import COMMAND_TYPES, Command
from events.vocabulary.stored import checked
from events.vocabulary.values import DAY_NS, Form

_RANGES: Final[dict[Form | None, tuple[int, int, str]]] = {
    Form.PRICE: (-MAX_PRICE_CENTS, MAX_PRICE_CENTS, " cents"),
    Form.TIME: (0, DAY_NS - 1, " nanoseconds since midnight"),
    Form.QUANTITY: (-MAX_QUANTITY, MAX_QUANTITY, ""),
    Form.MILLISECONDS: (0, MAX_MILLISECONDS, " milliseconds"),
    Form.PERCENT: (0, 100, " percent"),
}
_REMEMBERED: Final = 2**17
_values_of: Final[Callable[[Any], tuple[object, ...]]] = structs.astuple


class _Field:
    def __init__(self, declared: structs.FieldInfo, read: Callable[[Any], Any]) -> None:
        form, annotation = form_of(declared.type), without_none(declared.type)
        self.name, self.read = declared.name, read
        self.default: object = object() if declared.required else declared.default
        # No integer is within the range of a field that holds none.
        self.lowest, self.highest, self.unit = _RANGES.get(form, (1, 0, ""))
        self.is_id = form is Form.ORDER_ID
        self.is_keyword = get_origin(annotation) is Literal
        # Texts that are known to be clean, and the one that came last.
        self.known: dict[str, object] = {word: word for word in get_args(annotation)} if self.is_keyword else {}
        self.last = self.default

    def is_clean(self, value: object) -> bool:
        if value is self.default or value is self.last:
            return True
        if type(value) is int:
            number: int = value
            return self.lowest <= number <= self.highest
        if type(value) is not str:
            return False
        text: str = value
        if self.is_id:
            return 0 < len(text) <= MAX_ORDER_ID_CHARACTERS and text.isprintable()
        # The encoder knows a keyword's default by identity, so an equal text will not do.
        known = self.known.get(text)
        if known is None or (self.is_keyword and known is not value):
            return False
        self.last = value
        return True

    def as_in_a_file(self, value: object) -> object:
        """For a value of the right type."""
        if value is self.default:
            return value
        if isinstance(value, Struct):
            return _as_in_a_file(value)
        if type(value) is int:
            if not self.is_clean(value):
                raise InputError(f"expected {self.lowest:,} to {self.highest:,}{self.unit}, not {show(value)}")
            return value
        read = self.read(value)
        if isinstance(read, str) and not (self.is_id or self.is_keyword):
            if len(self.known) >= _REMEMBERED:
                self.known.clear()
            self.known[read] = read
        return read


_FIELDS: Final[dict[type, list[_Field]]] = {}


def admitted(command: Command) -> Command:
    """The command as a file would give it. Raises InputError, naming the field, if no file could."""
    fields = _FIELDS.get(type(command))
    if fields is not None:
        values = _values_of(command)
        for place, field in enumerate(fields):
            if not field.is_clean(values[place]):
                break
        else:
            return command
    read: Command = _as_in_a_file(checked(command))
    return read


def _as_in_a_file(given: Struct) -> Any:
    values = {}
    for field, value in zip(_FIELDS.get(type(given)) or _fields_of(type(given)), _values_of(given), strict=True):
        try:
            values[field.name] = field.as_in_a_file(value)
        except InputError as error:
            raise InputError(error.cause, field=".".join(filter(None, (field.name, error.field)))) from None
    return type(given)(**values)


def _fields_of(kind: type[Struct]) -> list[_Field]:
    columns = model_of(kind, Notation()).columns
    fields = [_Field(declared, columns[declared.name].read) for declared in structs.fields(kind)]
    if kind in COMMAND_TYPES.values():
        _FIELDS[kind] = fields
    return fields
