"""One command, from its fields or from a JSON object."""

from collections.abc import Callable, Mapping
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

from msgspec import DecodeError, json

from events.errors import InputError
from events.input.frames import Row, plain_fields
from events.input.json_text import load_json
from events.input.messages import show
from events.input.models import ANY_FIELD, TYPES, Notation, model_of
from events.input.quick import QuickReader
from events.input.spelling import CellTime, DateOrder, check_alone, parse_date, split_date
from events.vocabulary.commands import COMMAND_TYPES, Command, StartDay
from events.vocabulary.parameters import FIRST_SUPPORTED_DATE

_decode_quickly = json.Decoder(dict[str, Any], float_hook=Decimal).decode


def parse_command(fields: Mapping[str, object] | Row) -> Command:
    """A command from the fields of the text format, or a data frame's row. Raises InputError, naming the field."""
    given = plain_fields(fields)
    # A lone command belongs to no day. In text, which may come over HTTP, a date that nothing checks is refused.
    dated = isinstance(given, dict) and (
        not isinstance(fields, Mapping) or any(isinstance(value, CellTime) for value in given.values())
    )
    return check_alone(parser_for(Notation()).from_fields(given, Today() if dated else None), given)


class Today:
    """The day that an input has reached, so that a date in a time's cell can be checked and not merely dropped."""

    def __init__(self) -> None:
        self.date: date | None = None
        # The time of the last command, once a start_day has been read.
        self.now: int | None = None

    def check(self, value: object, date_order: DateOrder | None, field: str) -> None:
        day = _date_in(value, date_order, field)
        if self.date not in (None, day):
            cause = f"{day} is not the current day, {self.date}; a day begins with start_day"
            raise InputError(cause, field=field)


class Parser:
    """Reads commands in one notation.

    Each way in first tries the input as it stands, which is quick and suits nearly every line of a large file.
    Whatever fails there is read again with care, and only the careful reading ever reports an error.
    """

    def __init__(self, notation: Notation) -> None:
        self.notation = notation
        self._quick = QuickReader()
        self.from_clean: Callable[[dict[str, Any]], Command | None] = self._quick.read

    def from_json(self, text: str, today: Today | None = None) -> Command:
        try:
            fields = _decode_quickly(text)
        except (DecodeError, ValueError, ArithmeticError, RecursionError):
            pass
        else:
            # The quick decoder lets a repeated key pass, but the repeat would need a comma of its own.
            if text.count(",") == len(fields) - 1 and (command := self.from_clean(fields)):
                return command
        return self.from_fields(load_json(text), today)

    def from_fields(self, given: object, today: Today | None = None) -> Command:
        """With `today`, which it keeps up to date, a time may carry its date."""
        if not isinstance(given, Mapping):
            raise InputError(f"expected one JSON object with type and at, not {show(given)}")
        type_key = _type_key(given)
        name = _type_name(given[type_key])
        kind = COMMAND_TYPES[name]
        model = model_of(kind, self.notation)
        if today and kind is StartDay:
            today.date = today.now = None
        fields = model.tidy({key: value for key, value in given.items() if key != type_key})
        if today:
            self._take_date_from_time(fields, today, starts_day=kind is StartDay)
        command: Command = model.check(fields)
        if not isinstance(command, StartDay):
            self._quick.teach(name, kind, model.columns)
        elif command.date < FIRST_SUPPORTED_DATE:
            cause = f"{command.date} is not supported: the rules are modelled from {FIRST_SUPPORTED_DATE}"
            raise InputError(cause, field="date")
        elif today:
            today.date, today.now = command.date, command.at
        return command

    def _take_date_from_time(self, fields: dict[str, object], today: Today, *, starts_day: bool) -> None:
        day, time = split_date(fields.get("at"))
        if day is None:
            return
        fields["at"], order = time, self.notation.date_order
        if not starts_day:
            today.check(day, order, "at")
        elif (dated := _date_in(day, order, "at")) != _date_in(fields.setdefault("date", dated), order, "date"):
            raise InputError(f"the time is on {dated}, which is not the day's date", field="at")


def _date_in(value: object, date_order: DateOrder | None, field: str) -> date:
    try:
        return parse_date(value, date_order)
    except InputError as error:
        raise InputError(error.cause, field=field) from None


@cache
def parser_for(notation: Notation) -> Parser:
    return Parser(notation)


def _type_key(given: Mapping[Any, object]) -> str:
    keys = [key for key in given if isinstance(key, str) and ANY_FIELD.find(key) == "type"]
    if len(keys) > 1:
        raise InputError("given twice", field="type")
    if not keys or given[keys[0]] is None:
        raise InputError("missing, and every command needs it", field="type")
    return keys[0]


def _type_name(value: object) -> str:
    try:
        return TYPES.parse(value)
    except InputError as error:
        raise InputError(error.cause, field="type") from None
