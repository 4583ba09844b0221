"""Which order a user means, and which of a day's commands concern it.

Only the record is searched. The projection tables would be a quicker index, but anyone with the store can edit
them, and a row taken out of an index is a step silently taken out of the story.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

from events.errors import NotFound
from events.input.words import suits_id
from events.record.days import Days
from events.record.search import (
    IS_CORRECTION,
    find_trade,
    has_command,
    has_event,
    has_field,
    has_id,
    has_ref,
    has_series,
    orders_of,
    sifted,
)
from events.record.store import Store
from events.support.text import days_in_words
from events.vocabulary import commands as c
from events.vocabulary import events as e
from events.vocabulary.refs import gdo_ref, is_gdo, is_standing, own_id, participant_of, quote_ref
from events.vocabulary.stored import Entry
from events.vocabulary.text import type_name
from projections.explain.wording import a_few

# A participant's name, a colon and an order id.
_LONGEST = 32 + 1 + 64
NUMBERED = re.compile(r"(trade|seq)#([0-9]{1,18})")


class UnknownOrder(NotFound):
    """The day has no such order, or more than one."""


class Found(NamedTuple):
    """A reference and its entries. A quote that was named by a request's id has that request's entry alone."""

    ref: str
    entries: list[Entry]
    # Other orders that the name could have meant.
    others: list[str]


class DaySearch:
    """What several stories of one day would each search all of it for.

    `places` has the seqs of some orders' rows, from a caller that can vouch for them.
    """

    def __init__(self, store: Store, day: str, places: Mapping[str, Iterable[int]] | None = None) -> None:
        self._store, self._day, self._places = store, day, places or {}

    def find_order(self, name: str) -> Found:
        if name not in self._places:
            return find_order(self._store, self._day, name)
        seqs = sorted(set(self._places[name]))
        return Found(name, [entry for seq in seqs for entry in self._store.entries(self._day, seq, seq)], [])

    @cached_property
    def corrections(self) -> list[Entry]:
        """Every bust and adjustment, accepted or not."""
        return list(sifted(self._store, self._day, IS_CORRECTION))

    @cached_property
    def corrected_trades(self) -> list[e.Trade]:
        ids = sorted({getattr(command, "trade_id", 0) for _, command, _ in self.corrections})
        return [trade for each in ids if (trade := find_trade(self._store, self._day, each))]

    @cached_property
    def has_stray_rows(self) -> bool:
        return self._store.stray_seq(self._day) is not None


def order_ids(command: c.Command) -> list[str]:
    """The ids that a command gives to orders, or knows them by."""
    return [name for field in ("order_id", "primary_id", "contra_id") if (name := getattr(command, field, None))]


def find_order(store: Store, day: str, name: str) -> Found:
    """By its reference, its bare id, or the id of a request about it.

    An order sent on a connection that never came up has no owner, and so keeps its bare id.
    """
    if not _is_id(name):
        raise UnknownOrder("name an order as PARTICIPANT:ID, such as OFP:o1, or by its id alone")
    found, requested = _holders(store, day, name)
    if requested and not any(beginnings(ref, entries) for ref, entries in found.items()):
        if len(requested) > 1:
            raise UnknownOrder(f"{name} is the id of requests about {a_few(list(requested))} on {day}; name one")
        ((ref, entries),) = requested.items()
        return Found(ref, entries if is_standing(ref) else entries_of(store, day, ref), list(found))
    owned = [ref for ref in found if ref != name]
    if name in found and (":" in name or not owned):
        owned = [name]
    if len(owned) == 1:
        return Found(owned[0], found[owned[0]], [ref for ref in requested if ref != owned[0]])
    if owned:
        raise UnknownOrder(f"{len(owned)} participants used the id {name} on {day}; name one of {a_few(owned)}")
    raise UnknownOrder(f"{day} has no order {name}; {_advice(store, day, name)}")


def day_of(store: Store, days: Days, name: str) -> str:
    """The only one of the days, or else the last of the only order of that name."""
    if len(days.dates) < 2 or not _is_id(name) or is_standing(name) or NUMBERED.fullmatch(name):
        return days.only(days.dates).one()[1]
    holders = {day.date: found for day, found in days.map(lambda _, day, __: _holders(store, day, name))}
    having = [day for day, found in holders.items() if any(found)]
    if not having:
        raise UnknownOrder(
            f"{store.name} has no order {name} on {days_in_words(days.dates)}; name a day to see near names"
        )
    if len(having) > 1 and not _is_one_life([holders[day][0] for day in having]):
        raise UnknownOrder(f"{store.name} has an order {name} on {days_in_words(having)}: name one")
    return having[-1]


def _is_one_life(days: list[dict[str, list[Entry]]]) -> bool:
    """Whether the days have one order between them, which each but the first was carried into."""
    return len({ref for found in days for ref in found}) == 1 and all(
        [type(each) for ref in found for each in beginnings(ref, found[ref])] == [e.OrderCarried]
        for found in days[1:]
    )


def entries_of(store: Store, day: str, ref: str) -> list[Entry]:
    return _holders(store, day, ref)[0].get(ref, [])


def _is_id(name: str) -> bool:
    return 0 < len(name) <= _LONGEST and suits_id(name)


def beginnings(ref: str, entries: list[Entry]) -> list[e.OrderAccepted | e.OrderCarried]:
    """There are two if a new order took the id of one that expired overnight."""
    events = (event for _, _, each in entries for event in each)
    return [each for each in events if isinstance(each, e.OrderAccepted | e.OrderCarried) and each.order == ref]


def _advice(store: Store, day: str, name: str) -> str:
    """It looks for the id with another owner, and in other capitals."""
    typed, others = (own_id(name) or name).lower(), []
    for seq, command, events in sifted(store, day, has_id(typed, any_case=True)):
        refs = [ref for event in events for ref in _named(command, event) if own_id(ref).lower() == typed]
        if (getattr(command, "request_id", None) or "").lower() == typed and not (refs := _about(command, events)):
            return f"the {type_name(command)} of seq {seq} has that id, and touched no order"
        others += [ref for ref in dict.fromkeys(refs) if ref not in others]
    if others:
        return f"did you mean {a_few(others, last='or')}?"
    trade = f"for the trade with that number, say trade#{name}. Otherwise " * name.isdecimal()
    return f"{trade}an order is named PARTICIPANT:ID or ID. `log --participant NAME` lists them"


def _holders(store: Store, day: str, name: str) -> tuple[dict[str, list[Entry]], dict[str, list[Entry]]]:
    """The orders whose reference or id is `name`, and those that a request of that id was about, with entries."""
    ids = {name, own_id(name)} - {""}
    found: dict[str, list[Entry]] = {}
    requested: dict[str, list[Entry]] = {}
    for entry in sifted(store, day, has_id(name)):
        _, command, events = entry
        for ref in dict.fromkeys(ref for event in events for ref in _named(command, event)):
            if name in (ref, own_id(ref)):
                found.setdefault(ref, []).append(entry)
        if (request_id := getattr(command, "request_id", None)) in ids:
            for ref in _about(command, events):
                if name in (request_id, f"{participant_of(ref)}:{request_id}"):
                    requested.setdefault(ref, []).append(entry)
    return found, requested


def _about(command: c.Command, events: list[e.Event]) -> list[str]:
    """The orders and quotes that a request was about."""
    return list(dict.fromkeys(ref for event in events if (ref := answered(command, event))))


def answered(command: c.Command, event: e.Event) -> str | None:
    """The order or quote whose request the event answers. Timers and other orders have events there too."""
    match event:
        case e.Rejected(participant=str()) if isinstance(command, c.Quote | c.CancelAll):
            return None if getattr(command, "what", None) == "orders" else quote_ref(event.participant or "")
        case e.Rejected() | e.OrderModified() | e.OrderCancelled(reason="requested"):
            return event.order
        case e.QuoteAccepted() | e.QuoteWithdrawn(reason="requested"):
            return quote_ref(event.participant)
    return None


def standing_entries(store: Store, day: str, ref: str, series: str | None, first: int) -> Iterator[Entry]:
    """The entries from `first` on that may concern `MM1#quote` or `MM1#gdo`."""
    owner = participant_of(ref)
    if is_gdo(ref):
        clue = has_ref(ref) | has_field("ep", owner) | has_command(c.UpdateGdo)
    else:
        clue = has_ref(ref) | has_field("participant", owner)
    if series is not None:
        clue &= has_series(series) | has_event(e.QuotesPulled) | has_command(c.SetProtection, c.CancelAll)
    return sifted(store, day, clue, first)


def trades_in(entries: Iterable[Entry]) -> Iterator[e.Trade]:
    return (event for _, _, events in entries for event in events if isinstance(event, e.Trade))


def _named(command: c.Command, event: e.Event) -> list[str]:
    refs = orders_of(event)
    if isinstance(event, e.Rejected):
        refs += [f"{event.participant}:{name}" if event.participant else name for name in order_ids(command)]
    return refs


def concerns(ref: str, command: c.Command, event: e.Event, events: list[e.Event]) -> bool:
    """Whether `event`, one of the command's `events`, belongs in the story of `ref`, corrections aside."""
    if ref in _named(command, event):
        return True
    match event:
        case e.PipEnded() | e.BlockEnded():
            levels = event.levels if isinstance(event, e.PipEnded) else (event,)
            filled = any(fill.order == ref for level in levels for fill in level.fills)
            return filled or _lapsed(ref, event, events)
        case e.GdoCreated() | e.GdoUpdated() | e.GdoEnded():
            return ref == gdo_ref(event.ep)
        case e.QuoteShelved() | e.QuoteReturned():
            return ref in (gdo_ref(event.participant), quote_ref(event.participant))
        case e.QuoteAccepted() | e.QuoteWithdrawn() | e.ProtectionSet() | e.QuotesPulled():
            return ref == quote_ref(event.participant)
        case e.Rejected(command="quote" | "set_protection" | "cancel_all"):
            return ref == quote_ref(event.participant or "") and getattr(command, "what", None) != "orders"
        case e.Rejected(command="update_gdo"):
            return ref == gdo_ref(event.participant or "")
    return False


def _lapsed(ref: str, ended: e.PipEnded | e.BlockEnded, events: list[e.Event]) -> bool:
    """An order that competed and got nothing shows only by the cancellation that follows."""
    return any(
        isinstance(each, e.OrderCancelled)
        and (each.order, each.series) == (ref, ended.series)
        and (each.reason == "pip_ended" or each.rule.startswith("B"))
        for each in events
    )
