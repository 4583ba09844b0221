"""Block auctions: how a Facilitation or a Solicitation starts, and how it is allocated (B1, B4 to B6)."""

from typing import Final

from events.vocabulary import commands as c
from events.vocabulary.values import format_price
from projections.audit.book import SIGNS, Auction, Order, reaches, tighter
from projections.audit.checks import Basis
from projections.audit.model import ReferenceModel
from projections.audit.rules import auctions
from projections.audit.rules.auctions import filled, shared

_ENDED: Final = Basis("B4", "the block auction was over", "B1")
_Fills = list[tuple[Order, int]]


def start_block(model: ReferenceModel, command: c.StartBlock) -> None:
    owner, series = model.sender(command.connection), model.series[command.series]
    order = Order(f"{owner}:{command.order_id}", owner, series, SIGNS[command.side], command.qty, command.price)
    order.kind, order.customer = "agency", True
    model.admit(order)
    block = auctions.begin(model, command.mechanism, order, owner, command.contra_id, command.price, _time_is_up)
    block.surrender_qty = command.surrender_qty


def _time_is_up(model: ReferenceModel, order: Order) -> None:
    if block := order.series.auction:
        model.examined["block_auction"] += 1
        _allocate(model, block)
        auctions.clear(model, block, "auction_ended", _ENDED)


def _allocate(model: ReferenceModel, block: Auction) -> None:
    """B4's steps, in their order."""
    order, price = block.order, block.start_price
    national = order.series.side(order.sign).national()
    if national is not None and not reaches(order.sign, price, national):
        _fail(model, block, "B4", "the NBBO on the Agency Order's side was better than the block price")
        return
    prices = _competing(block)
    better = [each for each, own in prices.items() if own != price]
    if _size(better) >= order.leaves:
        why = "interest at better prices covered the Agency Order, and fills it in rank, each at its own price"
        _fill(model, block, shared(better, order.leaves), prices, "B4", why)
    elif not reaches(order.sign, order.series.side(-order.sign).away, price):
        _fail(model, block, "B4", "another exchange had a better price than the block price")
    elif block.kind == "facilitation":
        _facilitate(model, block, prices)
    else:
        _solicit(model, block, {each: own for each, own in prices.items() if each.status != "in_auction"})


def _competing(block: Auction) -> dict[Order, int]:
    """B4's second step: the competing interest in rank, each with the price at which it counts."""
    series, sign = block.order.series, block.guarantee.sign
    side = series.side(sign)
    worst = tighter(-sign, block.start_price, side.away)
    found: dict[Order, int] = {}
    for ladder in (block.responses, side.exposed, side.book):
        booked = 0
        for level in ladder.best_first():
            # The NBBO holds back a Response just as F3 holds back an exposed order.
            price = level.price if ladder is side.book else series.shown_price(sign, level.price)
            if not reaches(sign, price, worst) or booked >= block.size:
                break
            found.update(dict.fromkeys(auctions.contenders(block, level, price), price))
            booked += level.size if ladder is side.book else 0
    return dict(sorted(found.items(), key=lambda pair: (-sign * pair[1], pair[0].place)))


def _facilitate(model: ReferenceModel, block: Auction, prices: dict[Order, int]) -> None:
    ahead = _ahead_of_contra(block, prices)
    behind = [each for each, own in prices.items() if own == block.start_price and not each.customer]
    percent = model.rules.facilitation_share_percent
    share = max(1, block.size * percent // 100)
    first = shared(ahead, block.size)
    left = block.size - filled(first)
    last = shared(behind, left - min(share, left))
    why = (
        "a Facilitation fills better prices first (customers at the block price), then customers, then the Contra "
        f"Order's share of {share:,} ({percent}%, and at least one), then the others, then the Contra Order again"
    )
    fills = [*first, (block.guarantee, left - filled(last)), *last]
    _fill(model, block, fills, {each: own for each, own in prices.items() if not each.customer}, "B5", why)


def _solicit(model: ReferenceModel, block: Auction, booked: dict[Order, int]) -> None:
    """The rows of B6's table, in their order."""
    from_book, ahead = shared(booked, block.size), _ahead_of_contra(block, booked)
    if not any(each.customer or booked[each] != block.start_price for each, _ in from_book):
        why = "no better price and no customer stood in the way, so a Solicitation trades with the Contra Order"
        _fill(model, block, [(block.guarantee, block.size)], {}, "B6", why)
    elif filled(from_book) == block.size:
        why = "a better price or a customer stood in the way, and the book covered the Agency Order, in rank"
        _fill(model, block, from_book, booked, "B6", why)
    elif block.surrender_qty is not None and _size(ahead) <= block.surrender_qty:
        why = (
            f"the initiator surrendered {block.surrender_qty:,}, enough for the better prices and the customers "
            "(who fill at the block price), and the Contra Order takes the rest"
        )
        fills = [*shared(ahead, block.size), (block.guarantee, block.size - _size(ahead))]
        _fill(model, block, fills, {each: own for each, own in booked.items() if not each.customer}, "B6", why)
    else:
        why = f"{_size(ahead):,} stood ahead of the Contra Order: too few to cover it, and not surrendered"
        _fail(model, block, "B6", why)


def _ahead_of_contra(block: Auction, prices: dict[Order, int]) -> list[Order]:
    """Those at better prices, in rank, and then the customers at the block price, by time."""
    return [each for each, own in prices.items() if each.customer or own != block.start_price]


def _size(orders: list[Order]) -> int:
    return sum([order.leaves for order in orders])


def _fill(
    model: ReferenceModel, block: Auction, fills: _Fills, prices: dict[Order, int], rule: str, why: str
) -> None:
    """Whoever is not in `prices` trades at the block price."""
    basis = Basis(rule, f"the block price was {format_price(block.start_price)}, and {why}", "B1")
    for party, qty in fills:
        if qty:
            model.trade(block.order, party, prices.get(party, block.start_price), qty, basis)


def _fail(model: ReferenceModel, block: Auction, rule: str, why: str) -> None:
    model.cancel(block.order, "auction_failed", Basis(rule, f"the auction failed: {why}", "B1"))
