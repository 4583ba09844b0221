"""Which order a user means, and which of a day's commands concern it.

Only the record is searched. The projection tables would be a quicker index, but anyone with the store can edit
them, and a row taken out of an index is a step silently taken out of the story.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sqlalchemy import and_, or_

from events.errors import BoxreplayError
from events.reading.words import suits_id
from events.record.filters import orders_of
from events.record.sifting import CORRECTION, Entry, holds, sifted, stored, with_id_like
from events.record.store import Store, in_words
from events.vocabulary import commands as c
from events.vocabulary import events as e
from events.vocabulary.text import type_name
from events.vocabulary.values import participant_of
from projections.explain.wording import listed

# A participant's name, a colon and an order id.
_LONGEST = 32 + 1 + 64
NUMBERED = re.compile(r"(trade|seq)#([0-9]{1,18})")


class UnknownOrder(BoxreplayError):
    """The day has no such order, or more than one."""


class Found(NamedTuple):
    """A reference and its entries. A quote that was named by a request's id has that request's entry alone."""

    ref: str
    entries: list[Entry]
    # Other orders that the name could have meant.
    others: list[str]


def is_standing(ref: str) -> bool:
    """Whether it names a market maker's quotes or GDOs, which stand all day and in many series."""
    return ":" not in ref and ref.endswith(("#quote", "#gdo"))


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
    if requested and not any(_was_accepted(ref, entries) for ref, entries in found.items()):
        if len(requested) > 1:
            raise UnknownOrder(f"{name} is the id of requests about {listed(list(requested))} on {day}; name one")
        ((ref, entries),) = requested.items()
        return Found(ref, entries if is_standing(ref) else _holders(store, day, ref)[0][ref], list(found))
    owned = [ref for ref in found if ref != name]
    if name in found and (":" in name or not owned):
        owned = [name]
    if len(owned) == 1:
        return Found(owned[0], found[owned[0]], [ref for ref in requested if ref != owned[0]])
    if owned:
        raise UnknownOrder(f"{len(owned)} participants used the id {name} on {day}; name one of {listed(owned)}")
    raise UnknownOrder(f"{day} has no order {name}; {_advice(store, day, name)}")


def day_of(store: Store, name: str) -> str:
    """For a user who named no day: the store's only one, or the only one that has the order."""
    days = store.days()
    if len(days) < 2 or not _is_id(name) or is_standing(name) or NUMBERED.fullmatch(name):
        return store.find_day(None)
    having = [day for day in days if any(_holders(store, day, name))]
    if not having:
        raise UnknownOrder(f"{store.name} has no order {name} on {in_words(days)}; name a day to see near names")
    if len(having) > 1:
        raise UnknownOrder(f"{store.name} has an order {name} on {in_words(having)}: name one")
    return having[0]


def _is_id(name: str) -> bool:
    return 0 < len(name) <= _LONGEST and suits_id(name)


def _was_accepted(ref: str, entries: list[Entry]) -> bool:
    events = (event for _, _, each in entries for event in each)
    return any(isinstance(each, e.OrderAccepted | e.OrderCarried) and each.order == ref for each in events)


def _advice(store: Store, day: str, name: str) -> str:
    """It looks for the id with another owner, and in other capitals."""
    own_id, others = (name.partition(":")[2] or name).lower(), []
    for seq, command, events in with_id_like(store, day, name):
        refs = [
            ref for event in events for ref in _named(command, event) if ref.partition(":")[2].lower() == own_id
        ]
        if (getattr(command, "request_id", None) or "").lower() == own_id and not (
            refs := _about(command, events)
        ):
            return f"the {type_name(command)} of seq {seq} has that id, and touched no order"
        others += [ref for ref in dict.fromkeys(refs) if ref not in others]
    if others:
        return f"did you mean {listed(others).replace(' and ', ' or ')}?"
    trade = f"for the trade with that number, say trade#{name}. Otherwise " * name.isdecimal()
    return f"{trade}an order is named PARTICIPANT:ID or ID. `log --participant NAME` lists them"


def _holders(store: Store, day: str, name: str) -> tuple[dict[str, list[Entry]], dict[str, list[Entry]]]:
    """The orders whose reference or id is `name`, and those that a request of that id was about, with entries."""
    ids = {name, name.partition(":")[2]} - {""}
    in_commands = [f'_id":"{stored(each)}"' for each in sorted(ids)]
    found: dict[str, list[Entry]] = {}
    requested: dict[str, list[Entry]] = {}
    test = holds(store, [f'{"" if ":" in name else ":"}{stored(name)}"'], in_commands)
    for entry in sifted(store, day, [test]):
        _, command, events = entry
        for ref in dict.fromkeys(ref for event in events for ref in _named(command, event)):
            if name in (ref, ref.partition(":")[2]):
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
            return None if getattr(command, "what", None) == "orders" else f"{event.participant}#quote"
        case e.Rejected() | e.OrderModified() | e.OrderCancelled(reason="requested"):
            return event.order
        case e.QuoteAccepted() | e.QuoteWithdrawn(reason="requested"):
            return f"{event.participant}#quote"
    return None


def standing_entries(store: Store, day: str, ref: str, series: str | None, first: int) -> Iterator[Entry]:
    """The entries from `first` on that may concern `MM1#quote` or `MM1#gdo`."""
    owner = stored(participant_of(ref))
    texts = [f'"{stored(ref)}"', f'"participant":"{owner}"']
    if ref.endswith("#gdo"):
        texts = [texts[0], f'"ep":"{owner}"', f'"command":"update_gdo","participant":"{owner}"']
    test = holds(store, texts)
    if series is not None:
        test = and_(test, holds(store, [series, '"quotes_pulled"'], ['"set_protection"', '"cancel_all"']))
    return sifted(store, day, [test], first)


def auction_entries(store: Store, day: str, series: str, price: int, first: int, last: int) -> Iterator[Entry]:
    """The entries from `first` to `last` in which an auction in the series may have filled at the price."""
    block = and_(holds(store, ['"block_ended"']), holds(store, [f'"price":{price},']))
    test = and_(or_(holds(store, [f'"price":{price},"kind"']), block), holds(store, [series]))
    return sifted(store, day, [test], first, last)


def correction_entries(store: Store, day: str, first: int = 1) -> list[Entry]:
    """Every bust and adjustment from `first` on, accepted or not."""
    found = sifted(store, day, [holds(store, in_command=[CORRECTION])], first)
    return [entry for entry in found if isinstance(entry[1], c.BustTrade | c.AdjustTrade)]


def trades_in(entries: Iterable[Entry]) -> Iterator[e.Trade]:
    return (event for _, _, events in entries for event in events if isinstance(event, e.Trade))


def find_trade(store: Store, day: str, trade_id: int) -> e.Trade | None:
    entries = sifted(store, day, [holds(store, [f'"trade_id":{trade_id},"origin"'])])
    return next((each for each in trades_in(entries) if each.trade_id == trade_id), None)


def trades_of(store: Store, day: str, ref: str, last: int) -> Iterator[e.Trade]:
    test = holds(store, [f'"{side}":"{stored(ref)}"' for side in ("buy", "sell")])
    return (each for each in trades_in(sifted(store, day, [test], 1, last)) if ref in (each.buy, each.sell))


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
            return ref == f"{event.ep}#gdo"
        case e.QuoteShelved() | e.QuoteReturned():
            return ref in (f"{event.participant}#gdo", f"{event.participant}#quote")
        case e.QuoteAccepted() | e.QuoteWithdrawn() | e.ProtectionSet() | e.QuotesPulled():
            return ref == f"{event.participant}#quote"
        case e.Rejected(command="quote" | "set_protection" | "cancel_all"):
            return ref == f"{event.participant}#quote" and getattr(command, "what", None) != "orders"
        case e.Rejected(command="update_gdo"):
            return ref == f"{event.participant}#gdo"
    return False


def _lapsed(ref: str, ended: e.PipEnded | e.BlockEnded, events: list[e.Event]) -> bool:
    """An order that competed and got nothing shows only by the cancellation that follows."""
    return any(
        isinstance(each, e.OrderCancelled)
        and (each.order, each.series) == (ref, ended.series)
        and (each.reason == "pip_ended" or each.rule.startswith("B"))
        for each in events
    )
