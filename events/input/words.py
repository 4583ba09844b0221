"""Keywords, names, order ids and booleans, as people write them."""

import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from functools import lru_cache

from events.errors import InputError
from events.input.everyday import NOT_OFFERED
from events.input.limits import MAX_ORDER_ID_CHARACTERS, MAX_VALUE_CHARACTERS
from events.input.messages import show
from events.input.spelling import trimmed

NAME_PATTERN = r"[A-Za-z0-9_.-]{1,32}"

_NAME = re.compile(NAME_PATTERN)
_NAME_FORM = "1 to 32 of A-Z a-z 0-9 _ . -"
_SHARE_CLASS = re.compile(r"[._-]?(?:[A-Z]?|\d+|PR[A-Z]?|W[ISTD][A-Z]?|RT|UN|CL)", re.IGNORECASE)
_BETWEEN_WORDS = re.compile(r"[\s_\-\ufeff]+")
# Controls, spaces other than the plain one, invisible marks, surrogates, private use and noncharacters.
# They are written out because `str.isprintable` follows the interpreter's Unicode version, so that a day recorded
# under one Python would be refused by another. A character that Unicode assigns later is valid already.
_NOT_IN_IDS = re.compile(
    r"[\x00-\x1f\x7f-\xa0\xad\u0600-\u0605\u061c\u06dd\u070f\u0890\u0891\u08e2\u1680\u180e\u2000-\u200f"
    r"\u2028-\u202f\u205f-\u206f\u3000\ud800-\uf8ff\ufdd0-\ufdef\ufeff\ufff0-\ufffb\U000110bd\U000110cd"
    r"\U00013430-\U0001343f\U0001bca0-\U0001bca3\U0001d173-\U0001d17a\U000e0000-\U000e00ff"
    + "".join([rf"\U{plane:04x}fffe\U{plane:04x}ffff" for plane in range(14)])
    + r"\U000e01f0-\U0010ffff]"
)
_BOOLEANS = dict.fromkeys(("true", "t", "yes", "y", "1"), True) | dict.fromkeys(
    ("false", "f", "no", "n", "0"), False
)


class Keywords:
    """A set of words, found whatever their case and spacing: `Order ID` and `orderId` are `order_id`.

    `everyday` gives other names for words, with commas between. A name that suits two goes to the earlier entry.
    """

    def __init__(self, words: Iterable[str], everyday: Mapping[str, str] | None = None) -> None:
        self.words = tuple(words)
        self._by_letters = {letters(word): word for word in self.words}
        for word, names in (everyday or {}).items():
            for name in names.split(",") if word in self.words else ():
                self._by_letters.setdefault(letters(name), word)

    def find(self, text: str) -> str | None:
        return self._by_letters.get(letters(text)) if len(text) <= MAX_VALUE_CHARACTERS else None

    def nearest(self, text: str) -> str | None:
        """The word that `text` may be a typo for."""
        typed = text.strip().lower()[:MAX_VALUE_CHARACTERS]
        return next(iter(get_close_matches(typed, self.words, n=1, cutoff=0.65)), None)

    def misspelt_as(self, text: str) -> str | None:
        """Stricter than `nearest`, for where a text may well be no attempt at any of the words."""
        typed = letters(text[:MAX_VALUE_CHARACTERS])
        # Short everyday words have too many innocent neighbours: a ticket is no ticker.
        names = [name for name, word in self._by_letters.items() if len(name) >= 8 or name == letters(word)]
        swapped = [name for name in names if sorted(name) == sorted(typed)]
        close = swapped or get_close_matches(typed, names, n=1, cutoff=0.79)
        return self._by_letters[close[0]] if close else None

    def advice(self, text: str) -> str:
        if reason := NOT_OFFERED.get(letters(text[:MAX_VALUE_CHARACTERS])):
            return reason
        begun = [word for word in self.words if len(text) >= 4 and word.startswith(text.strip().lower())]
        meant = begun[0] if len(begun) == 1 else self.nearest(text)
        return f"did you mean {meant}?" if meant else f"expected one of {', '.join(self.words)}"

    def parse(self, value: object) -> str:
        if not isinstance(value, str):
            raise InputError(f"expected one of {', '.join(self.words)}, not {show(value)}")
        word = self.find(value)
        if word is None:
            raise InputError(f"{show(value)} is not known; {self.advice(value)}")
        return word


@lru_cache(maxsize=1024)
def letters(text: str) -> str:
    return _BETWEEN_WORDS.sub("", text).lower()


def parse_name(value: object) -> str:
    """A participant, connection, component, venue or trader. Its case is kept."""
    name = trimmed(_integer_as_text(value), "a name")
    if not _NAME.fullmatch(name):
        raise InputError(f"expected a name of {_NAME_FORM}, not {show(value)}")
    return name


def parse_underlying(value: object) -> str:
    parts = trimmed(value, "an underlying such as XYZ").split()
    # BRK B is one stock, but XYZ ABC may be two.
    symbol = ("" if all(map(_SHARE_CLASS.fullmatch, parts[1:])) else " ").join(parts)
    if not _NAME.fullmatch(symbol):
        raise InputError(f"expected an underlying of {_NAME_FORM}, not {show(value)}")
    return symbol.upper()


def parse_order_id(value: object) -> str:
    """The sender's own id, exactly as given."""
    text = value if type(value) is str else _integer_as_text(value)
    if not isinstance(text, str):
        raise InputError(f"expected an order id as text or an integer, not {show(value)}")
    if not 1 <= len(text) <= MAX_ORDER_ID_CHARACTERS:
        raise InputError(f"an order id has 1 to {MAX_ORDER_ID_CHARACTERS} characters, not {len(text):,}")
    if not (text.isascii() and text.isprintable()) and (culprit := _NOT_IN_IDS.search(text)):
        raise InputError(f"{show(text)} holds U+{ord(culprit[0]):04X}, which is not a printable character")
    return text


def suits_id(text: str) -> bool:
    """Whether an id may hold each of these characters. Unlike `isprintable`, it is the same in every Python."""
    return not _NOT_IN_IDS.search(text)


def parse_order_ref(value: object) -> str:
    if isinstance(value, str):
        participant, colon, order_id = value.partition(":")
        if colon:
            return f"{parse_name(participant)}:{parse_order_id(order_id)}"
        participant, _, kind = value.partition("#")
        if (kind := kind.strip().lower()) in ("quote", "gdo"):
            return f"{parse_name(participant)}#{kind}"
    raise InputError(f"expected an order reference such as OFP:o1 (participant:order id), not {show(value)}")


def parse_boolean(value: object) -> bool:
    if isinstance(value, bool):
        return value
    truth = _BOOLEANS.get(trimmed(_integer_as_text(value), "true or false").lower())
    if truth is None:
        raise InputError(f"expected true or false, not {show(value)}")
    return truth


def _integer_as_text(value: object) -> object:
    return str(value) if type(value) is int and value.bit_length() <= 256 else value
