"""Pages of the record, filtered."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from events.record.filters import EntryFilter, FindTrade, trade_finder
from events.record.sifting import CORRECTION, Entry, Test, holds, sifted, stored
from events.record.store import Store
from events.vocabulary.commands import Command
from events.vocabulary.events import Event
from events.vocabulary.text import to_dict, type_name

# One request looks at no more seqs than this, so that a filter which matches nothing still answers at once.
SEARCH_SPAN = 100_000
# The close cancels every order of the day in one command.
MOST_EVENTS = 200


@dataclass(frozen=True)
class Sieve:
    entries: EntryFilter
    rule: str | None = None

    def matches(self, command: Command, events: list[Event], find_trade: FindTrade | None = None) -> bool:
        return self.entries.matches(command, events, find_trade) and (
            self.rule is None or any(event.rule == self.rule for event in events)
        )

    def tests(self, store: Store) -> Iterator[Test]:
        """What the stored text of a matching row must hold."""
        wanted = self.entries
        of_a_kind = (
            [f'"type":"{type_name(each)}"' for each in wanted.types],
            [] if self.rule is None else [f'"rule":"{self.rule}"'],
        )
        names = (
            wanted.order and f'{stored(wanted.order)}"',
            wanted.series,
            wanted.participant and f'"{wanted.participant}',
        )
        yield from (holds(store, texts, texts) for texts in of_a_kind if texts)
        yield from (holds(store, [text], [text, CORRECTION]) for text in names if text)


def search(
    store: Store, day: str, sieve: Sieve, first: int, last: int, *, backwards: bool = False
) -> Iterator[Entry]:
    """The matching entries from `first` to `last`, both included."""
    entries = sifted(store, day, sieve.tests(store), first, last, backwards=backwards)
    find_trade = trade_finder(store, day)
    return (entry for entry in entries if sieve.matches(*entry[1:], find_trade))


def page(store: Store, day: str, sieve: Sieve, seq: int, limit: int, *, backwards: bool) -> dict[str, Any]:
    """Up to `limit` entries after or before `seq`, oldest first. `next` is where to go on, if the day does."""
    head = store.head(day).seq
    if backwards:
        last = min(seq - 1, head)
        first = reached = max(1, last - SEARCH_SPAN + 1)
    else:
        first = seq + 1
        last = reached = min(head, seq + SEARCH_SPAN)
    found = []
    for entry in search(store, day, sieve, first, last, backwards=backwards):
        found.append(entry)
        if len(found) == limit:
            reached = entry[0]
            break
    return {
        "entries": [as_data(entry, sieve) for entry in (reversed(found) if backwards else found)],
        "next": None if reached == (1 if backwards else head) else reached,
    }


def as_data(entry: Entry, sieve: Sieve | None = None, offset: int = 0) -> dict[str, Any]:
    """As a line of `log --json`, with a count of events. Where they are too many, it keeps those asked about."""
    seq, command, events = entry
    shown = events
    if len(events) > MOST_EVENTS and sieve is not None:
        shown = [each for each in events if sieve.matches(command, [each])] or events
    return {
        "seq": seq,
        "command": to_dict(command),
        "events": [to_dict(each) for each in shown[offset : offset + MOST_EVENTS]],
        "event_count": len(events),
    }
