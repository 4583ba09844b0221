"""A PIP's arithmetic, level by level (P5, P6), and what it meant for one of the orders in it."""

from typing import NamedTuple

from events.vocabulary.events import LevelKind, PipEnded, PipLevel, PipStarted
from events.vocabulary.refs import participant_of
from events.vocabulary.values import dollars, format_price
from projections.explain.life import Moment
from projections.explain.model import Allocation, Level, Party, Queued
from projections.explain.prices import AHEAD_SHOWN
from projections.explain.wording import (
    OTHER,
    QUOTE,
    SEE_AUDIT,
    a_few,
    against_the_rule,
    clock,
    count,
    mistimed,
    rank,
    span,
)
from projections.market.book import Order, Series

_GROUPS = ("customer", "initiator", "other")


def allocation_of(event: PipEnded, book: Series, share_percent: int, subject: str) -> Allocation | None:
    """The quantities are the record's, held against the rule. The book adds who competed and got nothing."""
    pip = book.pip
    if pip is None or (primary := book.find(pip.primary)) is None:
        return None
    competing = [
        each
        for each in book.ranked(primary.side.name, "resting", "exposed", "improvement")
        if _competes(each, primary)
    ]
    levels, order = [], book.find(pip.order)
    left = pip.qty if order is None else order.leaves
    for each in event.levels:
        levels.append(_level(each, left, pip, primary, competing, share_percent, subject))
        left -= sum(fill.qty for fill in each.fills)
    reached = {each.price for each in event.levels}
    unreached = [each for each in competing if each.price not in reached and each.status == "improvement"]
    return Allocation(
        event.order, pip.side, event.levels[0].balance if levels else 0, pip.primary, pip.primary_type,
        format_price(pip.start_price), dollars(pip.improvement_limit), share_percent, event.reason, tuple(levels),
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
    level: PipLevel, left: int, pip: PipStarted, primary: Order, competing: list[Order], percent: int, subject: str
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
    counted = level.competing if left <= level.competing < in_all else in_all
    more = f" (of {in_all:,} at that price; the rest were too far back to matter)" * (in_all > counted)
    customers = sum(each.leaves for each in here if each.account == "customer")
    ruled = _as_ruled(level.price, left, counted, customers, pip, primary, percent)
    rule, got = "P6" if ruled.kind == "final" else "P5", _by_group(level)
    figures = {
        "R": (left, level.balance),
        "C": (counted, level.competing),
        "the initiator's share": (ruled.share, level.share),
        "the customers' fill": (ruled.customers, got["customer"]),
        "the initiator's fill": (ruled.initiator, got["initiator"]),
        "the others' fill": (ruled.others, got["other"]),
    }
    sentence = (
        f"At {format_price(level.price)}, R = {left:,} to fill and C = {counted:,} competing{more}. "
        f"{_arithmetic(ruled, level.price, pip, primary, percent)}{against_the_rule(rule, figures)}"
    )
    return Level(
        format_price(level.price), level.kind, rule, level.balance, level.competing, level.share, tuple(parties),
        sentence, any(one != other for one, other in figures.values()),
    )  # fmt: skip


def _by_group(level: PipLevel) -> dict[str, int]:
    return {group: sum(fill.qty for fill in level.fills if fill.group == group) for group in _GROUPS}


class _Ruled(NamedTuple):
    """A level as P5 and P6 would have it, with what each group fills."""

    kind: LevelKind
    balance: int
    competing: int
    share: int
    customers: int
    initiator: int
    others: int


def _as_ruled(
    price: int, balance: int, competing: int, of_customers: int, pip: PipStarted, primary: Order, percent: int
) -> _Ruled:
    bound = primary.price if pip.primary_type == "single_price" else pip.improvement_limit
    customers = min(of_customers, balance)
    if bound is not None and primary.side.betters(price, bound):
        return _Ruled(
            "competitors_alone", balance, competing, 0, customers, 0, min(competing, balance) - customers
        )
    if price != primary.price and 2 * competing < balance:
        return _Ruled("matched", balance, competing, competing, customers, competing, competing - customers)
    share = max(1, balance * percent // 100)
    if pip.surrender_qty is not None:
        share = min(share, pip.qty - pip.surrender_qty)
    others = min(competing - customers, max(0, balance - customers - share))
    return _Ruled("final", balance, competing, share, customers, balance - customers - others, others)


def _arithmetic(level: _Ruled, price: int, pip: PipStarted, primary: Order, percent: int) -> str:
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
    why = "It is the initiator's own price" if price == primary.price else f"2C = {2 * competing:,} covers R"
    took = f"{level.initiator:,}"
    if level.initiator > level.share:
        took += f" (its share and the {level.initiator - level.share:,} that nobody else filled)"
    elif level.initiator < level.share:
        took += " (all that the customers left)"
    share = f"the greater of 1 and {percent}% of {balance:,}, rounded down"
    if pip.surrender_qty is not None:
        share += f", but at most the {pip.qty:,} guaranteed less the {pip.surrender_qty:,} surrendered (P9)"
    return (
        f"{why}, so this is the final level. The initiator's share is {share}: {level.share:,}. Customers come "
        f"first and fill {level.customers:,}, the initiator {took}, and the others {level.others:,}."
    )


def started(event: PipStarted, moment: Moment) -> str:
    terms = "at that single price"
    if event.primary_type == "max_improvement":
        limit = event.improvement_limit
        terms = "matching any better price" + ("" if limit is None else f" as far as {format_price(limit)}")
    if event.surrender_qty is not None:
        terms += f", and offered to surrender {event.surrender_qty:,} of it"
    guarantee = f"all of it at {format_price(event.start_price)}"
    if moment.name.shows(event.primary):
        guarantee = f"The initiator's {event.primary} guaranteed {guarantee}, {terms}"
    else:
        guarantee = f"The initiator, another firm, guaranteed {guarantee}"
    shelved = ", without the quote that was shelved for it" * (moment.life.guaranteed is not None)
    return (
        f"A PIP began for {event.order} to {event.side} {event.qty:,}, to run for {span(event.until - event.at)}, "
        f"until {clock(event.until)}. {guarantee}. The NBBO was {dollars(event.nbb) or 'no bid'} to "
        f"{dollars(event.nbo) or 'no offer'}{shelved}."
        + mistimed("pip_ms", moment.rules.pip_ms, event.at, event.until)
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
    levels = moment.allocation.levels if moment.allocation else ()
    departs = f" That is not what P5 and P6 give. {SEE_AUDIT}." * any(level.departs for level in levels)
    return f"The PIP for {event.order} ended {why}. {_outcome(event, moment)}{departs}"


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
    names = [moment.name(each.order, f"{each.filled:,}, {reasons[each.group]}") for each in first]
    after = f", and {a_few(names)} came first" if names else ""
    return (
        f"It got {party.filled or 'none'} of its {party.offered:,} at {level.price}: only {level.balance:,} "
        f"{'was' if level.balance == 1 else 'were'} left to fill at that price{after}."
    )
