"""A block auction's start and end (B1 to B6), and what its end meant for one of the orders in it."""

from events.vocabulary.events import BlockEnded, BlockStarted
from events.vocabulary.refs import participant_of
from events.vocabulary.values import Side, dollars, format_price
from projections.explain.life import Moment
from projections.explain.model import BlockAllocation, BlockParty
from projections.explain.pip import few
from projections.explain.wording import BEYOND, NATIONAL, OTHER, QUOTE, a_few, clock, count, reaches, span
from projections.market.book import Order, Series, Status


def block_allocation(event: BlockEnded, book: Series, subject: str) -> BlockAllocation | None:
    """The fills are the record's. The book adds who competed and got nothing."""
    if (block := book.block) is None:
        return None
    offers = {each.ref: each for each in _offers(block, book, "resting", "exposed", "response", "contra")}
    parties = []
    for fill in event.fills:
        own = offers.pop(fill.order, None)
        price, offered = (own.price, own.leaves) if own else (fill.price, fill.qty)
        parties.append(BlockParty(fill.order, fill.group, dollars(price), offered, fill.qty, dollars(fill.price)))
    for each in few(list(offers.values()), subject):
        group = "initiator" if each.status == "contra" else "customer" if each.account == "customer" else "other"
        parties.append(BlockParty(each.ref, group, dollars(each.price), each.leaves, 0, None))
    return BlockAllocation(
        block.order, block.side, block.qty, block.mechanism, format_price(block.price), block.contra,
        block.surrender_qty, event.outcome, tuple(parties),
    )  # fmt: skip


def _offers(block: BlockStarted, book: Series, *places: Status) -> list[Order]:
    """What stood against the Agency Order at the block price or better."""
    return [
        each
        for each in book.ranked(OTHER[block.side], *places)
        if reaches(each.side.name, each.price, block.price)
    ]


def started(event: BlockStarted, moment: Moment) -> str:
    surrender = "" if event.surrender_qty is None else f", and offered to surrender up to {event.surrender_qty:,}"
    return (
        f"A {event.mechanism.capitalize()} began for {event.order} to {event.side} {event.qty:,} at "
        f"{format_price(event.price)}, to run for {span(event.until - event.at)}, until {clock(event.until)}. The "
        f"initiator paired it with the Contra Order {event.contra}{surrender}. The NBBO was "
        f"{dollars(event.nbb) or 'no bid'} to {dollars(event.nbo) or 'no offer'}."
    )


def ended(event: BlockEnded, moment: Moment) -> str:
    if (block := moment.book.block) is None:
        return f"The block auction for {event.order} ended ({event.outcome})."
    name = f"The {block.mechanism.capitalize()} for {event.order}"
    return f"{name} {_outcome(event, block, moment)}.{_own_part(event, block, moment)}"


def _outcome(event: BlockEnded, block: BlockStarted, moment: Moment) -> str:
    side, contra, price = block.side, OTHER[block.side], f"the block price of {format_price(block.price)}"
    better = f"{QUOTE[contra]}s {BEYOND[contra]} {price}"
    match event.outcome:
        case "halt" | "close":
            cause = "the class was halted" if event.outcome == "halt" else "the market closed"
            return f"ended early, with no trade, because {cause}"
        case "failed_same_side":
            national = dollars(event.nbb if side == "buy" else event.nbo)
            return f"failed: the {NATIONAL[side]} of {national} had moved {BEYOND[side]} {price}"
        case "failed_away":
            return f"failed: {moment.away(contra)} was {BEYOND[contra]} {price}, and too little here matched it"
        case "better_prices":
            return f"ended. The {better} covered all {block.qty:,}, so they filled it, best price first"
        case "facilitated":
            return f"ended. {_facilitation(event, block, moment)}"
        case "crossed":
            return (
                f"ended. The book had no {better}, and no customer at it whom the order would have met, so all "
                f"{block.qty:,} traded with the Contra Order"
            )
        case "booked":
            return (
                f"ended. The book had interest with priority ({_with_priority(block, moment.book)}), and enough "
                f"to cover all {block.qty:,}, so the order filled from the book"
            )
        case "surrendered":
            return (
                f"ended. The book's interest with priority ({_with_priority(block, moment.book)}) was within the "
                f"{block.surrender_qty:,} surrendered, so it filled first, and the Contra Order took the rest"
            )
        case "failed_booked":
            given = "nothing" if block.surrender_qty is None else f"only {block.surrender_qty:,}"
            return (
                f"failed: the book had interest with priority ({_with_priority(block, moment.book)}), but too "
                f"little to cover all {block.qty:,}, and the initiator had surrendered {given}"
            )


def _with_priority(block: BlockStarted, book: Series) -> str:
    """B6: the booked interest at a better price, and the customers at the block price."""
    return a_few(
        [
            f"{each.ref}, {each.leaves:,} at {dollars(each.price)}"
            for each in _offers(block, book, "resting", "exposed")
            if (each.price != block.price or each.account == "customer")
            and not _is_left_out(each, block.side, book)
        ]
    )


def _is_left_out(interest: Order, side: Side, book: Series) -> bool:
    """B4, step 2: it would trade through the away market."""
    away = book.away(OTHER[side])[0]
    return away is not None and not reaches(interest.side.name, interest.price, away)


def _facilitation(event: BlockEnded, block: BlockStarted, moment: Moment) -> str:
    def is_at_the_block_price(order: str) -> bool:
        own = moment.book.find(order, OTHER[block.side])
        # B4: a Response below the NBB counts at the NBB.
        return own is not None and block.price in (own.price, own.status == "response" and national)

    def filled(*groups: str) -> int:
        return sum(each.qty for each in event.fills if each.group in groups and is_at_the_block_price(each.order))

    national = event.nbb if block.side == "buy" else event.nbo
    qty, percent = block.qty, moment.rules.facilitation_share_percent
    share = max(1, qty * percent // 100)
    better, took = qty - filled("customer", "initiator", "other"), f"{filled('initiator'):,}"
    if filled("initiator") > share:
        took += f" (its share and the {filled('initiator') - share:,} that nobody else filled)"
    elif filled("initiator") < share:
        took += " (all that was left)"
    return (
        f"The Contra Order's share is the greater of 1 and {percent}% of {qty:,}, rounded down: {share:,}. Better "
        f"prices come first and fill {better:,}, customers at the block price {filled('customer'):,}, the Contra "
        f"Order {took}, and the others {filled('other'):,}"
    )


def _own_part(event: BlockEnded, block: BlockStarted, moment: Moment) -> str:
    subject = moment.life.order
    own = moment.book.find(subject, OTHER[block.side])
    if own is None or not event.fills:
        return ""
    got = sum(fill.qty for fill in event.fills if fill.order == subject)
    if own.status == "contra":
        return f" As the Contra Order it got {got or 'none'} of the {count(block.qty)}."
    what = f"{own.leaves:,} at {dollars(own.price)}"
    if got == own.leaves:
        return f" Its {QUOTE[own.side.name]} of {what} was filled in full."
    return f" It got {got or 'none'} of its {what}: {_why_less(event, block, own, moment)}."


def _why_less(event: BlockEnded, block: BlockStarted, own: Order, moment: Moment) -> str:
    if own.status == "response" and block.mechanism == "solicitation" and event.outcome != "better_prices":
        return "in a Solicitation, Responses trade only if better prices cover the whole order"
    if _is_left_out(own, block.side, moment.book):
        return f"it would have traded through {moment.away(own.side.name)}"
    initiators = participant_of(own.ref) == participant_of(block.contra) and own.account != "customer"
    if initiators and own.price == block.price:
        return "the initiator's own interest does not compete at the block price"
    places = [number for number, fill in enumerate(event.fills) if fill.order == own.ref]
    first = event.fills[: places[0]] if places else event.fills
    names = a_few([f"{fill.order} ({fill.qty:,})" for fill in first])
    return f"{names} came first" if first else "that was all of the Agency Order"
