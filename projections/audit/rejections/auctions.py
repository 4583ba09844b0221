"""Why a command in an auction, or about a Directed Order, must be rejected (P1 to P4, P9, B1 to B3, D4, D8)."""

from events.vocabulary import commands as c
from projections.audit.book import MAX_QTY, SIGNS, Auction, Order, Series, reaches
from projections.audit.model import Firm, ReferenceModel
from projections.audit.rejections.reasons import NO_SERIES, USED, Refusal, Refusals, any_order, bad_size, is_used


def start_pip(model: ReferenceModel, command: c.StartPip, firm: Firm) -> Refusals:
    if (series := model.series.get(command.series)) is None:
        return [NO_SERIES]
    found = any_order(model, command, firm, series) + _day_only(command.duration)
    if command.primary_id == command.order_id or is_used(model, firm, command.primary_id):
        found.append(USED)
    return found + _pip_terms(model, command, series, SIGNS[command.side], command.qty, command.price)


def pip_directed(model: ReferenceModel, command: c.PipDirected, firm: Firm) -> Refusals:
    found = answer(model, command, firm)
    if is_used(model, firm, command.primary_id):
        found.append(USED)
    order = model.orders.get(command.order)
    if order is not None and order.status == "held":
        found += _pip_terms(model, command, order.series, order.sign, order.leaves, order.limit)
        if order.gdo and not reaches(order.sign, order.gdo.price, command.start_price):
            found.append(Refusal("invalid_price", "D4", "the start price was worse than the GDO's"))
    elif order is not None and order.series.option_class.phase != "open":
        found.append(Refusal("wrong_phase", "A1", "an auction needs an open class"))
    return found


def _pip_terms(
    model: ReferenceModel,
    terms: c.StartPip | c.PipDirected,
    series: Series,
    sign: int,
    size: int,
    limit: int | None,
) -> Refusals:
    start, floor, surrendered = terms.start_price, terms.improvement_limit, terms.surrender_qty
    single_price = terms.primary_type == "single_price"
    found = _starting(series, sign, start, "P1") + _day_only(terms.primary_duration)
    if not reaches(sign, limit, start):
        found.append(Refusal("invalid_price", "P1", "the start price was worse than the order's limit"))
    if floor is not None and (single_price or floor < 1 or sign * floor > sign * start):
        why = "an improvement limit is for Max Improvement, from the start price on"
        found.append(Refusal("invalid_price", "P3", why))
    if surrendered is not None and not model.rules.pip_surrender:
        found.append(Refusal("not_allowed", "P9", "surrendering a share was not in force"))
    if surrendered is not None and not (single_price and 1 <= surrendered <= size):
        why = "only a single-price order may surrender, from 1 to the PIP Order's size"
        found.append(Refusal("invalid_quantity", "P9", why))
    return found


def start_block(model: ReferenceModel, command: c.StartBlock, firm: Firm) -> Refusals:
    if (series := model.series.get(command.series)) is None:
        return [NO_SERIES]
    found = _starting(series, SIGNS[command.side], command.price, "B1")
    ids, solicited = (command.order_id, command.contra_id), command.mechanism == "solicitation"
    if ids[0] == ids[1] or is_used(model, firm, ids[0]) or is_used(model, firm, ids[1]):
        found.append(USED)
    if not model.rules.block_auctions:
        found.append(Refusal("not_allowed", "B1", "block auctions were not in force"))
    least = max(1, model.rules.solicitation_min_qty if solicited else model.rules.facilitation_min_qty)
    if not least <= command.qty <= MAX_QTY:
        found.append(Refusal("invalid_quantity", "B1", f"the size was not {least:,} to {MAX_QTY:,}"))
    if command.surrender_qty is not None and not (solicited and 1 <= command.surrender_qty <= command.qty):
        found.append(Refusal("invalid_quantity", "B1", "only a Solicitation may surrender, from 1 to its size"))
    return found


def _starting(series: Series, sign: int, price: int, rule: str) -> Refusals:
    """What any auction needs: an open class, a series with no other, and a price within the market."""
    found = _beyond_own_side(series, sign, price, rule)
    if series.option_class.phase != "open":
        found.append(Refusal("wrong_phase", "A1" if rule == "P1" else rule, "an auction needs an open class"))
    if series.auction is not None and series.auction.kind == "pip":
        found.append(Refusal("pip_in_progress", rule, "a PIP was already running in the series"))
    elif series.auction is not None:
        found.append(Refusal("auction_in_progress", "B2", "a block auction was already running in the series"))
    if not reaches(sign, series.side(-sign).national(), price):
        found.append(Refusal("invalid_price", rule, "the auction's price was worse than the NBBO"))
    return found


def improvement_order(model: ReferenceModel, command: c.ImprovementOrder, firm: Firm) -> Refusals:
    if (series := model.series.get(command.series)) is None:
        return [NO_SERIES]
    if is_used(model, firm, command.order_id):
        return [USED]
    if (auction := series.auction) is None:
        return [Refusal("no_auction", "P4", "no auction was running in the series")]
    rule, sign = "P4" if auction.kind == "pip" else "B3", auction.order.sign
    found = _day_only(command.duration) + _response_size(auction, command.qty, rule)
    if firm.name == auction.guarantee.owner:
        found.append(Refusal("not_allowed", rule, "the initiator may not compete in its own auction"))
    if not reaches(sign, auction.start_price, command.price):
        found.append(Refusal("invalid_price", rule, "the price was worse than the one the auction started at"))
    return found + _beyond_own_side(series, sign, command.price, rule)


def change_in_auction(auction: Auction, order: Order, qty: int, price: int | None) -> Refusals:
    is_pip = auction.kind == "pip"
    if order is auction.order or (order is auction.guarantee and not is_pip):
        return [Refusal("not_modifiable", "P3" if is_pip else "B3", "its terms stand to the end of the auction")]
    gain = 0 if price is None else order.sign * (price - order.price)
    rule = "P3" if order is auction.guarantee else "P4" if is_pip else "B3"
    found = [] if price is None or not gain else _beyond_own_side(order.series, auction.order.sign, price, rule)
    if order is auction.guarantee:
        if auction.max_improvement or qty != order.total or gain <= 0:
            why = "the only change allowed is to better a single-price guarantee"
            found.append(Refusal("not_modifiable", rule, why))
    elif gain < 0 or (qty < order.total and not gain):
        found.append(Refusal("not_modifiable", rule, "an order that competes in an auction may not be made worse"))
    else:
        found += _response_size(auction, qty, rule)
    return found


def _response_size(auction: Auction, qty: int, rule: str) -> Refusals:
    if 1 <= qty <= auction.size:
        return []
    return [Refusal("invalid_quantity", rule, "the size was not between 1 and the auctioned order's")]


def _beyond_own_side(series: Series, sign: int, price: int, rule: str) -> Refusals:
    """P1's lower bounds, for an auctioned order on the side `sign`."""
    bids = series.side(sign)
    best, away = bids.book.best(), bids.away
    if price < 1 or (away is not None and sign * price < sign * away):
        return [Refusal("invalid_price", rule, "the price was not positive, or was through the away market")]
    if best is not None and sign * price <= sign * best:
        return [Refusal("invalid_price", rule, "the price did not better the book on the auctioned order's side")]
    return []


def _day_only(duration: str) -> Refusals:
    if duration == "session":
        return [Refusal("session_not_allowed", "P2", "no order in an auction may be a Session Order")]
    return [] if duration == "day" else [Refusal("invalid_duration", "P2", "orders in an auction are day orders")]


def answer(model: ReferenceModel, command: c.ReleaseDirected | c.PipDirected, firm: Firm) -> Refusals:
    order = model.orders.get(command.order)
    if order is None or order.status != "held":
        return [Refusal("unknown_order", "D4", "the order was not being held")]
    return (
        [] if order.ep == firm.name else [Refusal("not_allowed", "D4", "only the EP may answer a Directed Order")]
    )


def update_gdo(model: ReferenceModel, change: c.UpdateGdo, firm: Firm) -> Refusals:
    order = model.orders.get(change.order)
    if order is None or (gdo := order.gdo) is None:
        return [Refusal("unknown_order", "D8", "no GDO was pending for the order")]
    model.examined["gdo_protection"] += 1
    found, qty, price = [], change.qty, change.price
    if gdo.ep != firm.name:
        found.append(Refusal("not_allowed", "D8", "only the EP may change its GDO"))
    if qty is not None and qty > MAX_QTY:
        found.append(bad_size("D8"))
    if qty is not None and qty < min(gdo.qty, order.leaves):
        found.append(Refusal("gdo_protected", "D8", "a GDO's size may fall only as far as the Directed Order's"))
    if price is not None and not (order.series.on_grid(price) and reaches(order.sign, gdo.price, price)):
        found.append(Refusal("gdo_protected", "D8", "a GDO's price may only be bettered, on the grid"))
    return found
