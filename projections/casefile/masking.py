"""Taking other firms' names and order ids out of text, for a case file that must not disclose them."""

import re
from collections.abc import Collection, Iterable

from events.record.store import Store
from events.vocabulary.events import Connected, OrderAccepted, OrderCarried
from events.vocabulary.refs import participant_of

ANOTHER_FIRM = "another firm"
_LONGEST_ORDER_ID = 64
_NAME_CHARACTER = r"[A-Za-z0-9_-]"
_PLAIN_ID = re.compile(r":\S*[^\s.,;:)]")
_TERMS = re.compile(r" \([^()]*\)")


def _any_of(names: Collection[str]) -> str:
    return "|".join(map(re.escape, sorted(names, key=len, reverse=True))) or "(?!)"


class Mask:
    """`firms` are those to hide, and `lines` their connections and traders.

    `refs` are those of their orders whose end cannot be told by sight, such as an id with a space in it.
    """

    def __init__(self, firms: Collection[str], refs: Collection[str] = (), lines: Collection[str] = ()) -> None:
        self.firms, self._refs = firms, refs
        # A full stop may be part of a name or of a number, or may end the sentence.
        start, end = rf"(?<![:.#])(?<!{_NAME_CHARACTER})", rf"(?!\.?{_NAME_CHARACTER})"
        self._name = re.compile(f"{start}(?:{_any_of(firms)}){end}")
        self._line = re.compile(rf"\b(connection|trader) (?:{_any_of(lines)}){end}")

    def hides(self, ref: str) -> bool:
        return participant_of(ref) in self.firms

    def __call__(self, text: str) -> str:
        text, parts, done = self._line.sub(r"\1 (withheld)", text), [], 0
        while found := self._name.search(text, done):
            end, what = self._reference(text, found.start(), found.end())
            begins_sentence = found.start() == 0 or text[: found.start()].endswith(". ")
            parts += [
                text[done : found.start()],
                (ANOTHER_FIRM.capitalize() if begins_sentence else ANOTHER_FIRM),
                what,
            ]
            # With an order go the terms that follow it in brackets.
            done = terms.end() if what and (terms := _TERMS.match(text, end)) else end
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
            if word := _PLAIN_ID.match(text, end):
                return word.end(), "'s order"
        return end, ""


def mask_for(store: Store, days: Iterable[str], firms: set[str]) -> Mask:
    """For text about these days."""
    refs: set[str] = set()
    lines: set[str] = set()
    for event in (event for day in days if firms for _, _, events in store.entries(day) for event in events):
        if isinstance(event, Connected) and event.participant in firms:
            lines.update(filter(None, (event.connection, event.trader)))
        elif isinstance(event, OrderAccepted | OrderCarried) and participant_of(event.order) in firms:
            refs.update([event.order] if " " in event.order or not event.order[-1].isalnum() else [])
    return Mask(firms, refs, lines)
