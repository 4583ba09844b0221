"""A reason to reject a command, and the reasons that several commands share."""

from typing import Final

from events.vocabulary import commands as c
from events.vocabulary.events import RejectReason
from projections.audit.book import MAX_QTY, Series
from projections.audit.model import Firm, ReferenceModel


class Refusal:
    """Where the rules leave it open, a reason is not `required`: it is right if given, and not missed if not."""

    def __init__(self, reason: RejectReason, rule: str, why: str, *, required: bool = True) -> None:
        self.reason = reason
        self.rule = rule
        self.why = why
        self.required = required


Refusals = list[Refusal]
NOT_CONNECTED: Final = Refusal("not_connected", "S1", "the connection was not live")
DISABLED: Final = Refusal("participant_disabled", "S5", "the firm or its trader was disabled")
CLOSED: Final = Refusal("wrong_phase", "A6", "the market was closed")
NO_SERIES: Final = Refusal("unknown_series", "G2", "the series was not listed")
NO_CLASS: Final = Refusal("unknown_class", "G2", "no series was listed on the underlying")
NO_FIRM: Final = Refusal("unknown_participant", "G2", "the participant was not known")
NO_TYPE: Final = Refusal("missing_order_type", "O1", "it had no order type")
NO_ORDER: Final = Refusal("unknown_order", "G3", "the sender had no live order with that id")
USED: Final = Refusal("duplicate_id", "G3", "the order id was already used that day")
BAD_PRICE: Final = Refusal("invalid_price", "O2", "a limit order needs a valid price, and other types take none")
CONTRA: Final = Refusal("contra_order_prohibited", "D8", "the EP had a GDO pending on that side of the series")


def bad_size(rule: str, *, required: bool = True) -> Refusal:
    return Refusal("invalid_quantity", rule, f"the quantity was not 1 to {MAX_QTY:,}", required=required)


def is_used(model: ReferenceModel, firm: Firm, order_id: str) -> bool:
    return f"{firm.name}:{order_id}" in model.used_ids


def in_limit_state(model: ReferenceModel, series: Series, *, unpriced: bool) -> Refusals:
    if not model.bars_unpriced(series.option_class):
        return []
    model.examined["luld"] += 1
    return [Refusal("luld", "L2", f"it was unpriced, in a {series.option_class.luld} state")] if unpriced else []


def any_order(model: ReferenceModel, order: c.NewOrder | c.StartPip, firm: Firm, series: Series) -> Refusals:
    kind, price = order.order_type, order.price
    found = in_limit_state(model, series, unpriced=kind != "limit")
    if kind is None:
        found.append(NO_TYPE)
    if is_used(model, firm, order.order_id):
        found.append(USED)
    if kind == "market_on_opening" and series.option_class.phase == "open":
        found.append(Refusal("wrong_phase", "A1", "it was a market-on-opening order, and the class was open"))
    if not 1 <= order.qty <= MAX_QTY:
        found.append(bad_size("O2"))
    if (kind == "limit") != (price is not None) or (price is not None and price < 1):
        found.append(BAD_PRICE)
    return found


def cancelling(model: ReferenceModel, ref: str) -> Refusals:
    order = model.orders.get(ref)
    if order is None:
        return [NO_ORDER]
    if order.status == "routed":
        return [Refusal("not_cancellable", "F5", "the order was at another exchange")]
    auction = order.series.auction
    if auction is not None and auction.locks_in(order):
        rule = "P3" if auction.kind == "pip" else "B3"
        return [Refusal("not_cancellable", rule, "the two orders that start an auction stand to its end")]
    return []


def only_withdraws(command: c.Command) -> bool:
    if isinstance(command, c.Quote):
        return not (command.bid_qty or command.ask_qty)
    return isinstance(command, (c.CancelOrder, c.CancelAll, c.ReleaseDirected))


def two_sides(series: Series, quote: c.Quote | c.AwayQuote, rule: str) -> Refusals:
    found = []
    for price, qty in ((quote.bid, quote.bid_qty), (quote.ask, quote.ask_qty)):
        if qty and not 1 <= qty <= MAX_QTY:
            found.append(bad_size(rule, required=qty < 0 or isinstance(quote, c.Quote)))
        if qty and not series.on_grid(price):
            found.append(Refusal("invalid_price", rule, "a side with a size needs a price on the grid"))
    return found
