"""A PIP's arithmetic, level by level (P5, P6), and what it meant for one of the orders in it."""

from events.vocabulary.events import PipEnded, PipLevel, PipStarted
from events.vocabulary.refs import participant_of
from events.vocabulary.values import dollars, format_price
from projections.explain.life import Moment
from projections.explain.model import Allocation, Level, Party, Queued
from projections.explain.prices import AHEAD_SHOWN
from projections.explain.wording import OTHER, QUOTE, a_few, clock, count, rank, span
from projections.market.book import Order, Series

_GROUPS = ("customer", "initiator", "other")


def allocation_of(event: PipEnded, book: Series, share_percent: int, subject: str) -> Allocation | None:
    """The quantities are the record's. The book adds who competed and got nothing."""
    pip = book.pip
    if pip is None or (primary := book.find(pip.primary)) is None:
        return None
    competing = [
        each
        for each in book.ranked(primary.side.name, "resting", "exposed", "improvement")
        if _competes(each, primary)
    ]
    levels = tuple(_level(each, pip, primary, competing, share_percent, subject) for each in event.levels)
    reached = {each.price for each in event.levels}
    unreached = [each for each in competing if each.price not in reached and each.status == "improvement"]
    return Allocation(
        event.order, pip.side, event.levels[0].balance if levels else 0, pip.primary, pip.primary_type,
        format_price(pip.start_price), dollars(pip.improvement_limit), share_percent, event.reason, levels,
        tuple(Queued(each.ref, each.leaves, dollars(each.price)) for each in few(unreached, subject)),
    )  # fmt: skip


def _competes(interest: Order, primary: Order) -> bool:
    """P5. What is priced behind the primary is kept, so that it can be told why it got nothing."""
    own = participant_of(interest.ref) == participant_of(primary.ref) and interest.account != "customer"
    return not (own and interest.price == primary.price)


def few(interest: list[Order], subject: str) -> list[Order]:
    """The front of a queue, and the order whose story it is."""
    return [each for number, each in enumerate(interest) if number < AHEAD_SHOWN or each.ref == subject]


def _level(
    level: PipLevel, pip: PipStarted, primary: Order, competing: list[Order], percent: int, subject: str
) -> Level:
    here = [each for each in competing if each.price == level.price]
    offered = {each.ref: each.leaves for each in here} | {primary.ref: level.balance}
    parties = [Party(fill.order, fill.group, offered.get(fill.order, fill.qty), fill.qty) for fill in level.fills]
    filled = {fill.order for fill in level.fills}
    for each in few([each for each in here if each.ref not in filled], subject):
        parties.append(Party(each.ref, "customer" if each.account == "customer" else "other", each.leaves, 0))
    if level.share and primary.ref not in filled:
        parties.append(Party(primary.ref, "initiator", level.balance, 0))
    parties.sort(key=lambda party: _GROUPS.index(party.group))
    # The record counts a queue in the book only as far as it could matter.
    in_all = sum(each.leaves for each in here)
    more = (
        f" (of {in_all:,} at that price; the rest were too far back to matter)" if in_all > level.competing else ""
    )
    sentence = (
        f"At {format_price(level.price)}, R = {level.balance:,} to fill and C = {level.competing:,} "
        f"competing{more}. {_arithmetic(level, pip, primary, percent)}"
    )
    return Level(
        format_price(level.price), level.kind, "P6" if level.kind == "final" else "P5", level.balance,
        level.competing, level.share, tuple(parties), sentence,
    )  # fmt: skip


def _arithmetic(level: PipLevel, pip: PipStarted, primary: Order, percent: int) -> str:
    balance, competing = level.balance, level.competing
    if level.kind == "competitors_alone":
        bound = f"improvement limit of {dollars(pip.improvement_limit)}"
        if pip.primary_type == "single_price":
            bound = f"single price of {dollars(primary.price)}"
        return (
            f"That betters the initiator's {bound}, so the competitors alone fill the lesser of C and R: "
            f"{min(balance, competing):,}."
        )
    if level.kind == "matched":
        return (
            f"2C = {2 * competing:,} is less than R, so the competitors fill {competing:,} and the initiator "
            f"matches them with {competing:,}."
        )
    why = "It is the initiator's own price" if level.price == primary.price else f"2C = {2 * competing:,} covers R"
    customers, initiator, others = (sum(f.qty for f in level.fills if f.group == group) for group in _GROUPS)
    took = f"{initiator:,}"
    if initiator > level.share:
        took += f" (its share and the {initiator - level.share:,} that nobody else filled)"
    elif initiator < level.share:
        took += " (all that the customers left)"
    share = f"the greater of 1 and {percent}% of {balance:,}, rounded down"
    if pip.surrender_qty is not None:
        share += f", but at most the {pip.qty:,} guaranteed less the {pip.surrender_qty:,} surrendered (P9)"
    return (
        f"{why}, so this is the final level. The initiator's share is {share}: {level.share:,}. Customers come "
        f"first and fill {customers:,}, the initiator {took}, and the others {others:,}."
    )


def started(event: PipStarted, moment: Moment) -> str:
    terms = "at that single price"
    if event.primary_type == "max_improvement":
        limit = event.improvement_limit
        terms = "matching any better price" + ("" if limit is None else f" as far as {format_price(limit)}")
    if event.surrender_qty is not None:
        terms += f", and offered to surrender {event.surrender_qty:,} of it"
    return (
        f"A PIP began for {event.order} to {event.side} {event.qty:,}, to run for {span(event.until - event.at)}, "
        f"until {clock(event.until)}. The initiator's {event.primary} guaranteed all of it at "
        f"{format_price(event.start_price)}, {terms}. The NBBO was {dollars(event.nbb) or 'no bid'} to "
        f"{dollars(event.nbo) or 'no offer'}."
    )


def ended(event: PipEnded, moment: Moment) -> str:
    pip = moment.book.pip
    # P7: the auction price is the best of the Primary Improvement Order's price and the competing prices.
    offers = moment.book.ranked(OTHER[pip.side], "resting", "exposed", "improvement", "primary") if pip else []
    price = dollars(offers[0].price) if offers else None
    why = {
        "timer": "when its time ran out",
        "same_side_order": f"early, because {event.ended_by} came in on the same side and reached the auction "
        f"price of {price}",
        "filled": f"early, because {event.ended_by} had filled the PIP Order at once",
        "halt": "early, because the class was halted",
        "close": "early, because the market closed",
    }[event.reason]
    return f"The PIP for {event.order} ended {why}. {_outcome(event, moment)}".strip()


def _outcome(event: PipEnded, moment: Moment) -> str:
    allocation, subject = moment.allocation, moment.life.order
    if allocation is None or not allocation.levels:
        return "Nothing was left to allocate."
    own = moment.book.find(subject, OTHER[allocation.side])
    if own is None:
        prices = a_few([level.price for level in allocation.levels])
        return f"{count(allocation.qty)} of the PIP Order filled, best price first, at {prices}."
    parts = [(level, party) for level in allocation.levels for party in level.parties if party.order == subject]
    if subject == allocation.primary and (got := sum(party.filled for _, party in parts)):
        return f"As the initiator's order it got {got:,} of the {allocation.qty:,} allocated."
    if not parts:
        last = allocation.levels[-1].price
        behind = own.price is not None and rank(own.side.name, own.price) > rank(
            own.side.name, event.levels[-1].price
        )
        why = f"all {allocation.qty:,} were filled at better prices, the last at {last}"
        if not behind:
            why = "the initiator's own interest does not compete at its Primary Improvement Order's price"
        return f"Its {QUOTE[own.side.name]} of {own.leaves:,} at {dollars(own.price)} got nothing: {why}."
    level, party = parts[-1]
    if party.filled == party.offered:
        return f"Its {QUOTE[own.side.name]} of {party.offered:,} at {level.price} was filled in full."
    first = [each for each in level.parties[: level.parties.index(party)] if each.filled]
    reasons = {"customer": "a customer", "initiator": "the initiator", "other": "earlier"}
    names = [f"{each.order} ({each.filled:,}, {reasons[each.group]})" for each in first]
    after = f", and {a_few(names)} came first" if names else ""
    return (
        f"It got {party.filled or 'none'} of its {party.offered:,} at {level.price}: only {level.balance:,} "
        f"{'was' if level.balance == 1 else 'were'} left to fill at that price{after}."
    )
