"""What the stepper runs until, and the search for it. It reads the record, which is quicker than replay."""

import re
from collections.abc import Iterator

from msgspec import json

from events.errors import InputError
from events.reading.spelling import parse_series
from events.reading.words import suits_id
from events.record.chain import Row
from events.record.filters import EntryFilter, FindTrade, message_type, trade_finder
from events.record.sifting import CORRECTION
from events.record.store import Store, decode_row
from events.vocabulary.commands import Command
from events.vocabulary.events import Event
from events.vocabulary.text import type_name
from exchange.debugging.patterns import EventPattern, pattern_of, split_pair

_KINDS = {
    "order": "order", "series": "series", "participant": "participant", "rule": "rule",
    "event": "type", "event-type": "type", "type": "type", "command": "type",
}  # fmt: skip
RULE = re.compile(r"[GOQAFPDSLBCME]\d\d?", re.IGNORECASE)
_SERIES = re.compile(r"[A-Z0-9 ]{1,6}\d{6}[CP]\d{8}", re.IGNORECASE)
_WINDOW = 2000


class Condition:
    """From words such as `event trade qty=5 series XYZ130518C00050000`. All must hold of one command."""

    def __init__(self, words: list[str]) -> None:
        self.text = " ".join(words)
        given, pairs, guessed = _read(words)
        # Order ids such as o1 and p1 look just like rules.
        self.doubtful = next((word for word in guessed if word == given.get("rule") and word.islower()), None)
        series = parse_series(given["series"]) if "series" in given else None
        self._rule = given.get("rule", "").upper()
        if self._rule and not RULE.fullmatch(self._rule):
            raise InputError(f"a rule is a letter and a number, such as P6, not {given['rule']!r}")
        kind = type_name(message_type(given["type"])) if "type" in given else None
        if pairs and kind is None:
            raise InputError(f"{pairs[0][0]}= needs an event type before it, as in `until trade qty=5`")
        self._pattern: EventPattern | None = pattern_of(kind, pairs) if kind and pairs else None
        self._filter = EntryFilter(series, given.get("order"), given.get("participant"), [kind] if kind else [])
        wanted = (series, given.get("order"), given.get("participant"), kind, self._rule)
        self._texts = [json.encode(each)[1:-1] for each in wanted if each]

    def find(self, store: Store, day: str, start: int, *, backwards: bool) -> int | None:
        """The nearest seq after `start`, or before it, that meets the condition."""
        find_trade, correction = trade_finder(store, day), CORRECTION.encode()
        for row in _backwards(store, day, start - 1) if backwards else store.rows(day, start + 1):
            # Most rows can be passed over by their text, without decoding them.
            for text in self._texts:
                if text not in row[3] and text not in row[2] and correction not in row[2]:
                    break
            else:
                if self._holds(*decode_row(day, row), find_trade):
                    return row[0]
        return None

    def unmatched(self, store: Store, day: str) -> list[str]:
        """A sentence for each of its names that the day does not have at all."""
        return self._filter.unknown_names(store.entries(day))

    def _holds(self, command: Command, events: list[Event], find_trade: FindTrade) -> bool:
        return (
            self._filter.matches(command, events, find_trade)
            and (not self._rule or any(event.rule == self._rule for event in events))
            and (self._pattern is None or any(map(self._pattern.matches, events)))
        )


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


def _backwards(store: Store, day: str, last: int) -> Iterator[Row]:
    for end in range(last, 0, -_WINDOW):
        yield from reversed(list(store.rows(day, max(1, end - _WINDOW + 1), end)))
