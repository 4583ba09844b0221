"""What the stepper runs until, and the search for it. It reads the record, which is quicker than replay."""

import re

from events.errors import InputError
from events.input.spelling import parse_series
from events.input.words import suits_id
from events.record.chain import LAST_SEQ
from events.record.search import RowFilter, message_type, rule_code
from events.record.store import Store
from events.vocabulary.text import type_name
from exchange.debugging.patterns import EventPattern, pattern_of, split_pair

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
