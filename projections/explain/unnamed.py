"""Events that belong in an order's story, though they do not name it."""

from events.record.chain import LAST_SEQ
from events.record.search import has_event, has_field, has_series, sifted
from events.record.store import Store
from events.vocabulary import events as e
from events.vocabulary.stored import Entry
from events.vocabulary.values import is_strategy
from projections.explain.life import Life
from projections.explain.search import beginnings, concerns
from projections.market.history import Spell, spells_of

# An event's seq, and its index among that command's events.
Position = tuple[int, int]


def passing_auctions(store: Store, day: str, ref: str, entries: list[Entry]) -> tuple[list[Entry], set[Position]]:
    """The auctions that traded at a waiting order's own price and gave it nothing, and where each ended."""
    positions = {id(event): (seq, index) for seq, _, events in entries for index, event in enumerate(events)}
    by_seq, passing = {}, set()
    for spell in spells_of(day, entries, [ref]):
        if is_strategy(spell.series):
            continue
        since, until = positions[id(spell.began)], positions.get(id(spell.ended), (LAST_SEQ, 0))
        clue = has_event(e.PipEnded, e.BlockEnded) & has_field("price", spell.price) & has_series(spell.series)
        for entry in sifted(store, day, clue, since[0], until[0]):
            seq, _, events = entry
            for index in range(len(events)):
                if since < (seq, index) < until and _reaches(events, index, spell):
                    by_seq[seq] = entry
                    passing.add((seq, index))
    return [by_seq[seq] for seq in sorted(by_seq)], passing


def _reaches(events: list[e.Event], index: int, spell: Spell) -> bool:
    """Whether the event ends an auction that filled at the spell's price, against its side."""
    ended = events[index]
    if not isinstance(ended, e.PipEnded | e.BlockEnded) or ended.series != spell.series:
        return False
    if all(part.price != spell.price for part in (ended.levels if isinstance(ended, e.PipEnded) else ended.fills)):
        return False
    # The auction's trades follow its end, and only they tell its side.
    trade = next((each for each in events[index:] if isinstance(each, e.Trade)), None)
    return trade is not None and ended.order == (trade.buy if spell.side == "sell" else trade.sell)


def outlived_connections(
    store: Store, day: str, ref: str, entries: list[Entry]
) -> tuple[list[Entry], set[Position]]:
    """The times that a live Session Order's connection went down, and nothing cancelled or spared the order."""
    terms = next(reversed(beginnings(ref, entries)), None)
    if not isinstance(terms, e.OrderAccepted) or terms.duration != "session":
        return [], set()
    life, spared = Life(ref, {}), set()
    for seq, command, events in entries:
        for event in (each for each in events if concerns(ref, command, each, events)):
            life.follow(event)
            if isinstance(event, e.SessionOrderSpared) and event.order == ref:
                spared.add(seq)
    last = LAST_SEQ if life.ended_by is None else life.ended_by.seq - 1
    clue = has_event(e.Disconnected) & has_field("connection", terms.connection)
    outages = [entry for entry in sifted(store, day, clue, terms.seq + 1, last) if entry[0] not in spared]
    return outages, {
        (seq, index)
        for seq, _, events in outages
        for index, event in enumerate(events)
        if isinstance(event, e.Disconnected) and event.connection == terms.connection
    }
