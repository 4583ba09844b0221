"""Taking other firms' names and order ids out of text, for a case file that must not disclose them."""

import re
from collections.abc import Collection

from events.vocabulary.values import participant_of

ANOTHER_FIRM = "another firm"
_LONGEST_ORDER_ID = 64
_NAME_CHARACTER = r"[A-Za-z0-9_-]"


class Mask:
    """`firms` are those to hide. `refs` are the orders that the text may name, since an id can hold spaces."""

    def __init__(self, firms: Collection[str], refs: Collection[str] = ()) -> None:
        self.firms, self._refs = firms, refs
        names = "|".join(map(re.escape, sorted(firms, key=len, reverse=True)))
        # A full stop may be part of a name or of a number, or may end the sentence.
        start, end = rf"(?<![:.#])(?<!{_NAME_CHARACTER})", rf"(?!\.?{_NAME_CHARACTER})"
        self._name = re.compile(f"{start}(?:{names}){end}") if firms else None

    def hides(self, ref: str) -> bool:
        return participant_of(ref) in self.firms

    def __call__(self, text: str) -> str:
        parts, done = [], 0
        while self._name and (found := self._name.search(text, done)):
            end, what = self._reference(text, found.start(), found.end())
            begins_sentence = found.start() == 0 or text[: found.start()].endswith(". ")
            parts += [
                text[done : found.start()],
                (ANOTHER_FIRM.capitalize() if begins_sentence else ANOTHER_FIRM),
                what,
            ]
            done = end
        return "".join(parts) + text[done:]

    def _reference(self, text: str, start: int, end: int) -> tuple[int, str]:
        """Where the reference ends that begins with this name, and what it refers to."""
        for mark, what in (("#quote", "'s quote"), ("#gdo", "'s GDO")):
            if text.startswith(mark, end):
                return end + len(mark), what
        if text.startswith(":", end):
            for stop in range(min(len(text), end + 1 + _LONGEST_ORDER_ID), end + 1, -1):
                if text[start:stop] in self._refs and not text[stop : stop + 1].isalnum():
                    return stop, "'s order"
            if word := re.compile(r":\S*[^\s.,;:)]").match(text, end):
                return word.end(), "'s order"
        return end, ""
