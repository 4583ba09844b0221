"""A block auction's start and end (B1 to B6), and what its end meant for one of the orders in it."""

from itertools import takewhile

from events.vocabulary.events import BlockEnded, BlockOutcome, BlockStarted
from events.vocabulary.refs import participant_of
from events.vocabulary.values import Side, dollars, format_price
from projections.explain.life import Moment
from projections.explain.model import BlockAllocation, BlockParty
from projections.explain.pip import few
from projections.explain.wording import (
    BEYOND,
    NATIONAL,
    OTHER,
    QUOTE,
    SEE_AUDIT,
    a_few,
    against_the_rule,
    clock,
    count,
    mistimed,
    reaches,
    span,
)
from projections.market.book import Order, Series, Status

_GROUPS = _BETTER, _CUSTOMERS, _OTHERS = "better prices", "customers", "the others"
_CONTRA = "the Contra Order"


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
        f"{mistimed('block_ms', moment.rules.block_ms, event.at, event.until)}"
    )


def ended(event: BlockEnded, moment: Moment) -> str:
    if (block := moment.book.block) is None:
        return f"The block auction for {event.order} ended ({event.outcome})."
    name = f"The {block.mechanism.capitalize()} for {event.order}"
    if event.outcome not in ("halt", "close", ruled := _ruled_outcome(event, block, moment.book)):
        return (
            f"{name} ended. The record departs from B4 to B6, which give the outcome {ruled}, where the record "
            f"has {event.outcome}. {SEE_AUDIT}."
        )
    return f"{name} {_outcome(event, block, moment)}.{_own_part(event, block, moment)}"


def _competing(event: BlockEnded, block: BlockStarted, book: Series) -> list[tuple[Order, str]]:
    """B4, step 2, in rank. Each is in the group of better prices, or of customers or the others at the price."""
    national, found = event.nbb if block.side == "buy" else event.nbo, []
    for each in _offers(block, book, "resting", "exposed", "response"):
        # A Response below the NBB counts at the NBB.
        is_through = (
            each.status == "response" and national is not None and reaches(each.side.name, each.price, national)
        )
        is_better = (national if is_through else each.price) != block.price
        is_initiators = participant_of(each.ref) == participant_of(block.contra) and each.account != "customer"
        if not _is_left_out(each, block.side, book) and (is_better or not is_initiators):
            found.append((each, _BETTER if is_better else _CUSTOMERS if each.account == "customer" else _OTHERS))
    return found


def _sizes(competing: list[tuple[Order, str]]) -> dict[str, int]:
    return {name: sum(each.leaves for each, group in competing if group == name) for name in _GROUPS}


def _ruled_outcome(event: BlockEnded, block: BlockStarted, book: Series) -> BlockOutcome:
    own, competing = book.side(block.side), _competing(event, block, book)
    national, away = event.nbb if block.side == "buy" else event.nbo, own.other.away
    if national is not None and own.betters(national, block.price):
        return "failed_same_side"
    if _sizes(competing)[_BETTER] >= block.qty:
        return "better_prices"
    if away is not None and own.other.betters(away, block.price):
        return "failed_away"
    if block.mechanism == "facilitation":
        return "facilitated"
    booked = [(each, group) for each, group in competing if each.status != "response"]
    sizes, ahead_of_customers = _sizes(booked), list(takewhile(lambda pair: pair[1] != _CUSTOMERS, booked))
    if not sizes[_BETTER] and (not sizes[_CUSTOMERS] or _sizes(ahead_of_customers)[_OTHERS] >= block.qty):
        return "crossed"
    if sum(sizes.values()) >= block.qty:
        return "booked"
    return "surrendered" if sizes[_BETTER] + sizes[_CUSTOMERS] <= (block.surrender_qty or 0) else "failed_booked"


def _outcome(event: BlockEnded, block: BlockStarted, moment: Moment) -> str:
    side, contra, price = block.side, OTHER[block.side], f"the block price of {format_price(block.price)}"
    is_shown, given = moment.name.shows(block.contra), block.surrender_qty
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
                f"ended. The book had interest with priority ({_with_priority(block, moment)}), and enough "
                f"to cover all {block.qty:,}, so the order filled from the book"
            )
        case "surrendered":
            within = f"{given:,}" if is_shown else "size"
            return (
                f"ended. The book's interest with priority ({_with_priority(block, moment)}) was within the "
                f"{within} surrendered, so it filled first, and the Contra Order took the rest"
            )
        case "failed_booked":
            little = "too little" if not is_shown else "nothing" if given is None else f"only {given:,}"
            return (
                f"failed: the book had interest with priority ({_with_priority(block, moment)}), but too "
                f"little to cover all {block.qty:,}, and the initiator had surrendered {little}"
            )


def _with_priority(block: BlockStarted, moment: Moment) -> str:
    """B6: the booked interest at a better price, and the customers at the block price."""
    book, name = moment.book, moment.name
    return a_few(
        [
            name(each.ref) + f", {each.leaves:,} at {dollars(each.price)}" * name.shows(each.ref)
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
    """B5, worked out from the book, and then held against the fills."""
    competing = _competing(event, block, moment.book)
    groups, offered = {each.ref: group for each, group in competing} | {block.contra: _CONTRA}, _sizes(competing)
    qty, percent = block.qty, moment.rules.facilitation_share_percent
    share, better = max(1, qty * percent // 100), min(qty, offered[_BETTER])
    customers = min(qty - better, offered[_CUSTOMERS])
    others = min(offered[_OTHERS], max(0, qty - better - customers - share))
    contra = qty - better - customers - others
    took = f"{contra:,}"
    if contra > share:
        took += f" (its share and the {contra - share:,} that nobody else filled)"
    elif contra < share:
        took += " (all that was left)"
    ruled = {_BETTER: better, _CUSTOMERS: customers, _CONTRA: contra, _OTHERS: others}
    figures = {
        group: (due, sum(fill.qty for fill in event.fills if groups.get(fill.order) == group))
        for group, due in ruled.items()
    }
    return (
        f"The Contra Order's share is the greater of 1 and {percent}% of {qty:,}, rounded down: {share:,}. Better "
        f"prices come first and fill {better:,}, customers at the block price {customers:,}, the Contra Order "
        f"{took}, and the others {others:,}.{against_the_rule('B5', figures)}"
    ).removesuffix(".")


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
    names = a_few([moment.name(fill.order, f"{fill.qty:,}") for fill in first])
    return f"{names} came first" if first else "that was all of the Agency Order"
