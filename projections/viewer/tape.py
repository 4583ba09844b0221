"""Pages of the record, filtered."""

from typing import Any

from events.record.search import RowFilter
from events.record.store import Store
from events.vocabulary.stored import Entry
from events.vocabulary.text import to_dict

# One request looks at no more seqs than this, so that a filter which matches nothing still answers at once.
SEARCH_SPAN = 100_000
# The close cancels every order of the day in one command.
MOST_EVENTS = 200


def page(store: Store, day: str, wanted: RowFilter, seq: int, limit: int, *, backwards: bool) -> dict[str, Any]:
    """Up to `limit` entries after or before `seq`, oldest first. `next` is where to go on, if the day does."""
    head = store.head(day).seq
    if backwards:
        last = min(seq - 1, head)
        first = reached = max(1, last - SEARCH_SPAN + 1)
    else:
        first = seq + 1
        last = reached = min(head, seq + SEARCH_SPAN)
    found = []
    for entry in wanted.search(store, day, first, last, backwards=backwards):
        found.append(entry)
        if len(found) == limit:
            reached = entry[0]
            break
    return {
        "entries": [as_data(entry, wanted) for entry in (reversed(found) if backwards else found)],
        "next": None if reached == (1 if backwards else head) else reached,
    }


def as_data(entry: Entry, wanted: RowFilter | None = None, offset: int = 0) -> dict[str, Any]:
    """As a line of `log --json`, with a count of events. Where they are too many, it keeps those asked about."""
    seq, command, events = entry
    shown = events
    if len(events) > MOST_EVENTS and wanted is not None:
        shown = [each for each in events if wanted.matches(command, [each])] or events
    return {
        "seq": seq,
        "command": to_dict(command),
        "events": [to_dict(each) for each in shown[offset : offset + MOST_EVENTS]],
        "event_count": len(events),
    }
