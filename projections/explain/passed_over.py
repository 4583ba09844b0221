"""The auctions that traded at a waiting order's own price and gave it nothing. None of their events names it."""

from events.record.chain import LAST_SEQ
from events.record.search import has_event, has_field, has_series, sifted
from events.record.store import Store
from events.vocabulary import events as e
from events.vocabulary.stored import Entry
from events.vocabulary.values import is_strategy
from projections.market.history import Spell, spells_of

# An event's seq, and its index among that command's events.
Position = tuple[int, int]


def passing_auctions(store: Store, day: str, ref: str, entries: list[Entry]) -> tuple[list[Entry], set[Position]]:
    """The entries of such auctions, and the positions of the events that ended them."""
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
