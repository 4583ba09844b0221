"""How a PIP starts, meets incoming orders, and is allocated (P1, P5 to P9)."""

from typing import Final

from events.vocabulary import commands as c
from events.vocabulary.values import format_price
from projections.audit.book import Auction, Order, place_of, reaches, tighter
from projections.audit.checks import Basis
from projections.audit.model import ReferenceModel
from projections.audit.rules import auctions
from projections.audit.rules.auctions import filled, shared

_ENDED: Final = Basis("P6", "the PIP was over")
_MET: Final = Basis("P8", "an order that reaches the NBBO trades at once with the PIP Order on the other side")


def start(model: ReferenceModel, order: Order, terms: c.StartPip | c.PipDirected) -> None:
    initiator = model.sender(terms.connection)
    pip = auctions.begin(model, "pip", order, initiator, terms.primary_id, terms.start_price, _time_is_up)
    pip.max_improvement = terms.primary_type == "max_improvement"
    pip.improvement_limit, pip.surrender_qty = terms.improvement_limit, terms.surrender_qty


def _time_is_up(model: ReferenceModel, order: Order) -> None:
    if order.series.auction:
        conclude(model, order.series.auction, "P1")


def _auction_price(pip: Auction) -> int:
    sign = pip.order.sign
    front = pip.order.series.front(-sign)
    price = tighter(sign, pip.guarantee.price, pip.responses.best())
    return price if front is None else tighter(sign, price, front[1])


def meet(model: ReferenceModel, pip: Auction, order: Order, limit: int | None) -> None:
    """P7 and P8, for an incoming order or quote side that goes no further than `limit`."""
    sign = pip.order.sign
    if order.sign == sign:
        if reaches(sign, limit, _auction_price(pip)):
            conclude(model, pip, "P7")
        return
    bids, offers = order.series.side(sign), order.series.side(-sign)
    best = bids.national()
    if order.kind == "quote" or best is None or not reaches(order.sign, limit, best) or bids.exposed.levels:
        return
    price = best + sign if bids.book.best() == best else best
    if reaches(sign, tighter(sign, _auction_price(pip), offers.away), price):
        model.examined["pip_allocation"] += 1
        model.trade(pip.order, order, price, min(order.leaves, pip.order.leaves), _MET)
        if not pip.order.leaves:
            auctions.clear(model, pip, "pip_ended", _ENDED)


def conclude(model: ReferenceModel, pip: Auction, timing: str) -> None:
    """P5: level by level, best price first. `timing` is the rule that ends the PIP now."""
    model.examined["pip_allocation"] += 1
    order = pip.order
    while order.leaves:
        price, balance = _auction_price(pip), order.leaves
        competing = _competing(pip, price)
        rule, share, why = _terms(model, pip, price, sum([each.leaves for each in competing]))
        for_customers = shared([each for each in competing if each.customer], balance)
        left = balance - filled(for_customers)
        for_others = shared([each for each in competing if not each.customer], left - min(share, left))
        own = share if rule == "P5" else left - filled(for_others)
        basis = Basis(rule, f"{balance:,} were left at {format_price(price)}, {why}", timing)
        for party, qty in [*for_customers, (pip.guarantee, own), *for_others]:
            if qty:
                model.trade(order, party, price, qty, basis)
    auctions.clear(model, pip, "pip_ended", _ENDED)


def _terms(model: ReferenceModel, pip: Auction, price: int, competing: int) -> tuple[str, int, str]:
    """The row of P5's table: its rule, the initiator's share, and the reason in words."""
    balance, floor = pip.order.leaves, pip.improvement_limit
    if price != pip.guarantee.price:
        if not pip.max_improvement or (floor is not None and not reaches(pip.order.sign, price, floor)):
            return "P5", 0, "a price that the initiator does not match, so competitors fill alone, customers first"
        if 2 * competing < balance:
            return "P5", competing, f"where the initiator matches the {competing:,} competing, after customers"
    percent = model.rules.pip_share_percent
    rule, share, how = "P6", max(1, balance * percent // 100), f"{percent}%, and at least one"
    if pip.surrender_qty is not None and pip.size - pip.surrender_qty < share:
        rule, share, how = "P9", pip.size - pip.surrender_qty, f"it surrendered {pip.surrender_qty:,}"
    order = f"customers fill first, then the initiator's share of {share:,} ({how})"
    return rule, share, f"the final level, where {order}, then the others, and the initiator takes any balance"


def _competing(pip: Auction, price: int) -> list[Order]:
    """Those at the best level, by time."""
    series, sign = pip.order.series, pip.guarantee.sign
    side = series.side(sign)
    levels = [pip.responses.levels.get(price), side.book.levels.get(price)]
    levels += [level for level in side.exposed.levels.values() if series.shown_price(sign, level.price) == price]
    found = [order for level in levels if level is not None for order in auctions.contenders(pip, level, price)]
    return sorted(found, key=place_of)
