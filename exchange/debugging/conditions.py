"""Patterns of commands and events, such as `trade qty>5`, and the stepper's search of the record for them."""

import re
import shlex
from collections.abc import Iterable
from datetime import date
from typing import Any, Literal, NamedTuple, get_args, get_origin

from msgspec import json, structs

from events.errors import InputError
from events.input import spelling, words
from events.input.models import form_of, without_none
from events.input.spelling import parse_series
from events.input.words import suits_id
from events.record.chain import LAST_SEQ
from events.record.search import ORDER_FIELDS, RowFilter, message_type, rule_code
from events.record.store import Store
from events.support.text import did_you_mean
from events.vocabulary.events import EVENT_TYPES, Event
from events.vocabulary.stored import UNDECODABLE
from events.vocabulary.text import to_dict, type_name
from events.vocabulary.values import Form, format_price, format_time, is_strategy, join_legs, split_legs


class EventPattern(NamedTuple):
    """`fields` are in the text format's values."""

    kind: type[Event]
    fields: dict[str, Any]

    def matches(self, event: Event) -> bool:
        if type(event) is not self.kind:
            return False
        actual = to_dict(event)
        return all(
            # The text format leaves out a later revision's field while it has its default.
            (found := actual[name] if name in actual else getattr(event, name)) == value
            or (name in ORDER_FIELDS and (found or "").partition(":")[2] == value != "")
            for name, value in self.fields.items()
        )

    def __str__(self) -> str:
        return " ".join([type_name(self.kind), *(f"{name}={value}" for name, value in self.fields.items())])


def split_words(text: str, separators: str = "") -> list[str]:
    """Words, where quotes keep a space. A backslash or a # is an order id's own."""
    lexer = shlex.shlex(text, posix=True)
    lexer.whitespace += separators
    lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", ""
    try:
        return list(lexer)
    except ValueError:
        raise InputError(f"a quotation mark is not closed in {text!r}") from None


def parse_pattern(text: str, more: Iterable[str] = ()) -> EventPattern:
    """From `trade qty=5`, `trade,qty=5`, `trade:qty=5` or an event's line of JSON, and further `name=value`s."""
    if text.lstrip().startswith("{"):
        try:
            given = json.decode(text, type=dict[str, Any])
        except UNDECODABLE as error:
            raise InputError(f"not an event's JSON object: {error}") from None
        return pattern_of(str(given.pop("type", "")), [*given.items(), *map(split_pair, more)])
    first, *pairs = split_words(text, ",") or [""]
    name, _, pair = first.removeprefix("type=").partition(":")
    return pattern_of(name, map(split_pair, [*filter(None, [pair]), *pairs, *more]))


def split_pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise InputError(f"expected NAME=VALUE, not {text!r}")
    return name.strip(), value


def pattern_of(name: str, pairs: Iterable[tuple[str, object]]) -> EventPattern:
    kind = EVENT_TYPES.get(name.lower())
    if kind is None:
        raise InputError(f"there is no event type {name!r}{_hint(name.lower(), EVENT_TYPES)}")
    annotations = {field.name: field.type for field in structs.fields(kind)}
    fields: dict[str, Any] = {}
    for field, value in pairs:
        if field not in annotations:
            raise InputError(f"{type_name(kind)} has no field {field!r}{_hint(field, annotations)}")
        try:
            wanted = _text_value(field, annotations[field], value)
        except InputError as error:
            raise InputError(f"{field}: {error.cause}") from None
        if fields.setdefault(field, wanted) != wanted:
            raise InputError(
                f"{field} is given twice, as {fields[field]} and {wanted}; one event cannot have both"
            )
    return EventPattern(kind, fields)


def _hint(word: str, known: Iterable[str]) -> str:
    return did_you_mean(word, known, f"choose from {', '.join(known)}")


def _text_value(field: str, annotation: Any, value: object) -> object:
    """The value as the text format would write it, so that 2.1 finds "2.10"."""
    plain, form = without_none(annotation), form_of(annotation)
    if value is None or (value == "null" and plain is not annotation):
        return None
    if form is Form.PRICE:
        return format_price(spelling.parse_price(value))
    if form is Form.TIME:
        return format_time(spelling.parse_time(value))
    if get_origin(plain) is Literal:
        return words.Keywords(get_args(plain)).parse(value)
    if field == "strategy" or (field == "series" and is_strategy(str(value))):
        # Events speak in normal form (C1).
        legs = sorted(split_legs(spelling.parse_legs(value)))
        return join_legs((series, ratio if legs[0][1] > 0 else -ratio) for series, ratio in legs)
    if field == "series":
        return spelling.parse_series(value)
    if plain is int:
        return spelling.parse_whole(value)
    if plain is bool:
        return words.parse_boolean(value)
    if plain is date:
        return spelling.parse_date(value).isoformat()
    if plain is str:
        return str(value).upper() if field == "rule" else str(value)
    if isinstance(value, str):
        raise InputError("it is not a single value; give the whole event as JSON")
    return value


_KINDS = {
    "order": "order", "series": "series", "participant": "participant", "rule": "rule",
    "event": "type", "event-type": "type", "type": "type", "command": "type",
}  # fmt: skip
RULE = re.compile(r"[GOQAFPDSLBCME]\d\d?", re.IGNORECASE)
_SERIES = re.compile(r"[A-Z0-9 ]{1,6}\d{6}[CP]\d{8}", re.IGNORECASE)


class Condition:
    """From words such as `event trade qty=5 series XYZ130518C00050000`. All must hold of one command."""

    def __init__(self, words: list[str]) -> None:
        self.text = " ".join(words)
        given, pairs, guessed = _read(words)
        # Order ids such as o1 and p1 look just like rules.
        self.doubtful = next((word for word in guessed if word == given.get("rule") and word.islower()), None)
        series = parse_series(given["series"]) if "series" in given else None
        rule = rule_code(given["rule"]) if "rule" in given else None
        kind = type_name(message_type(given["type"])) if "type" in given else None
        if pairs and kind is None:
            raise InputError(f"{pairs[0][0]}= needs an event type before it, as in `until trade qty=5`")
        self._pattern: EventPattern | None = pattern_of(kind, pairs) if kind and pairs else None
        self.filter = RowFilter(series, given.get("order"), given.get("participant"), [kind] if kind else [], rule)

    def find(self, store: Store, day: str, start: int, *, backwards: bool) -> int | None:
        """The nearest seq after `start`, or before it, that meets the condition."""
        first, last = (1, start - 1) if backwards else (start + 1, LAST_SEQ)
        for seq, _, events in self.filter.search(store, day, first, last, backwards=backwards):
            if self._pattern is None or any(map(self._pattern.matches, events)):
                return seq
        return None


def _read(words: list[str]) -> tuple[dict[str, str], list[tuple[str, str]], list[str]]:
    """The values by kind, an event's fields, and the words that came with no keyword."""
    given: dict[str, str] = {}
    pairs, guessed, rest = [], [], iter(words)
    for word in rest:
        if not suits_id(word):
            raise InputError(f"{word!r} is not printable")
        key, equals, value = word.removeprefix("--").partition("=")
        if key.lower() in _KINDS:
            kind, value = _KINDS[key.lower()], value if equals else next(rest, "")
            if (kind, value) == ("type", "type"):
                value = next(rest, "")
        elif equals and key.isidentifier():
            pairs.append(split_pair(word))
            continue
        else:
            kind, value = _guess(word), word
            guessed.append(word)
        if not value or not suits_id(value):
            raise InputError(f"{key} needs a value, as in `until order OFP:o1`")
        if given.setdefault(kind, value) != value:
            raise InputError(f"give one {kind} at a time, not {given[kind]} and {value}")
    return given, pairs, guessed


def _guess(word: str) -> str:
    if ":" in word or "#" in word:
        return "order"
    return "rule" if RULE.fullmatch(word) else "series" if _SERIES.fullmatch(word) else "type"
