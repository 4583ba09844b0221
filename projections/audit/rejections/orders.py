"""Why an order, a quote, or a change to either must be rejected (O1 to O3, O7, Q1, C1, C2, C8, M1, M3)."""

from math import gcd
from typing import Final

from events.vocabulary import commands as c
from events.vocabulary.values import split_legs
from projections.audit.book import MAX_QTY, SIGNS, ComplexOrder, Series
from projections.audit.model import Firm, ReferenceModel
from projections.audit.rejections.auctions import change_in_auction
from projections.audit.rejections.reasons import (
    BAD_PRICE,
    CONTRA,
    NO_CLASS,
    NO_ORDER,
    NO_SERIES,
    NO_TYPE,
    USED,
    Refusal,
    Refusals,
    any_order,
    bad_size,
    cancelling,
    in_limit_state,
    is_used,
    only_withdraws,
    two_sides,
)

_MAX_LEGS: Final = 4
_MAX_RATIO: Final = 20


def new_order(model: ReferenceModel, order: c.NewOrder, firm: Firm) -> Refusals:
    if (series := model.series.get(order.series)) is None:
        return [NO_SERIES]
    found, duration = any_order(model, order, firm, series), order.duration
    if series.option_class.phase != "open" and (order.order_type == "box_top" or duration == "fak"):
        found.append(Refusal("wrong_phase", "A1", "BOX-Top and FAK orders need an open class"))
    if order.directed_to is not None and order.account != "customer":
        found.append(Refusal("not_allowed", "D1", "only a customer's order may be directed"))
    if duration != "day":
        found += _duration(model, duration, order.order_type)
    if order.expires_on is not None and (duration != "gtc" or order.expires_on < model.date):
        found.append(Refusal("invalid_duration", "O3", "an expiry date goes with GTC only, and may not be past"))
    if order.routing == "iso" and duration != "fak":
        found.append(Refusal("invalid_duration", "O3", "an ISO must be FAK"))
    if order.price is not None and not series.on_grid(order.price):
        found.append(BAD_PRICE)
    if firm.name in series.side(SIGNS[order.side]).gdos:
        model.examined["gdo_protection"] += 1
        if order.account != "customer":
            found.append(CONTRA)
    return found


def _duration(model: ReferenceModel, duration: str, order_type: str | None) -> Refusals:
    if duration in ("gtc", "fak") and order_type != "limit":
        return [Refusal("invalid_duration", "O3", "GTC and FAK go on limit orders only")]
    if duration == "session" and not model.rules.session_orders:
        return [Refusal("invalid_duration", "O3", "Session Orders were not in force")]
    return []


def complex_order(model: ReferenceModel, order: c.ComplexOrder, firm: Firm) -> Refusals:
    try:
        legs = split_legs(order.legs)
    except ValueError:
        return [Refusal("invalid_strategy", "C1", "its legs could not be read")]
    if any(symbol not in model.series for symbol, _ in legs):
        return [Refusal("unknown_series", "C1", "a leg's series was not listed")]
    series, sizes = [model.series[symbol] for symbol, _ in legs], [abs(ratio) for _, ratio in legs]
    if why := _bad_strategy(series, sizes):
        return [Refusal("invalid_strategy", "C1", why)]
    kind = order.order_type
    found = in_limit_state(model, series[0], unpriced=kind == "market") + _duration(model, order.duration, kind)
    if kind is None:
        found.append(NO_TYPE)
    if is_used(model, firm, order.order_id):
        found.append(USED)
    if series[0].option_class.phase != "open":
        found.append(Refusal("wrong_phase", "C2", "a complex order needs an open class"))
    if not model.rules.complex_orders:
        found.append(Refusal("not_allowed", "C2", "complex orders were not in force"))
    if kind not in ("limit", "market"):
        found.append(Refusal("not_allowed", "C2", "a complex order is a limit or a market order"))
    if order.duration == "gtc":
        found.append(Refusal("invalid_duration", "C2", "a complex order cannot be GTC"))
    if (kind == "limit") != (order.price is not None):
        found.append(
            Refusal("invalid_price", "C2", "a limit order needs a net price, and a market order takes none")
        )
    return found + _units(order.qty, max(sizes), "C2")


def _bad_strategy(series: list[Series], sizes: list[int]) -> str | None:
    if not 2 <= len(series) <= _MAX_LEGS or len(set(series)) < len(series):
        return f"a strategy has 2 to {_MAX_LEGS} legs, in different series"
    if len({(each.option_class.name, each.multiplier) for each in series}) > 1:
        return "its legs were not all of one class and one multiplier"
    if min(sizes) == 0 or gcd(*sizes) > 1:
        return "a ratio was 0, or the ratios had a common factor"
    if max(sizes) > min(_MAX_RATIO, 3 * min(sizes)):
        return f"a ratio was above {_MAX_RATIO}, or more than three times another"
    return None


def _units(qty: int, largest_ratio: int, rule: str) -> Refusals:
    if 1 <= qty * largest_ratio <= MAX_QTY:
        return []
    return [Refusal("invalid_quantity", rule, f"it was for no units, or a leg was for more than {MAX_QTY:,}")]


def cancel_order(model: ReferenceModel, command: c.CancelOrder, firm: Firm) -> Refusals:
    return cancelling(model, f"{firm.name}:{command.order_id}")


def modify_order(model: ReferenceModel, change: c.ModifyOrder, firm: Firm) -> Refusals:
    order = model.orders.get(f"{firm.name}:{change.order_id}")
    if order is None:
        return [NO_ORDER]
    qty, price = order.total if change.qty is None else change.qty, change.price
    if order.status == "in_auction" and order.series.auction:
        return change_in_auction(order.series.auction, order, qty, price)
    if isinstance(order, ComplexOrder):
        return _change_to_complex(order, qty, price)
    found = []
    if order.status == "routed":
        found.append(Refusal("not_modifiable", "F5", "the order was at another exchange"))
    if not 1 <= qty <= MAX_QTY:
        found.append(bad_size("O7"))
    if price is not None and (order.limit is None or not order.series.on_grid(price)):
        found.append(Refusal("invalid_price", "O7", "the new price was off the grid, or the order was unpriced"))
    if firm.name in order.series.side(order.sign).gdos:
        model.examined["gdo_protection"] += 1
        moves = (price is not None and price != order.limit) or qty > order.total
        if moves and qty > order.total - order.leaves and not order.customer:
            found.append(CONTRA)
    return found


def _change_to_complex(order: ComplexOrder, qty: int, price: int | None) -> Refusals:
    found = _units(qty, max([abs(leg.ratio) for leg in order.strategy.legs]), "C8")
    if order.series.option_class.phase != "open":
        found.append(Refusal("wrong_phase", "C8", "a complex order can be modified only in an open class"))
    if price is not None and order.limit is None:
        found.append(Refusal("invalid_price", "C8", "a market order takes no price"))
    return found


def quote(model: ReferenceModel, command: c.Quote, firm: Firm) -> Refusals:
    if (series := model.series.get(command.series)) is None:
        return [NO_SERIES]
    found, bid, ask = two_sides(series, command, "Q1"), command.bid, command.ask
    if series.option_class.name not in firm.appointments and not only_withdraws(command):
        found.append(Refusal("not_allowed", "Q1", "the sender was not appointed in the class"))
    if bid is not None and ask is not None and bid >= ask and command.bid_qty and command.ask_qty:
        found.append(Refusal("invalid_price", "Q1", "the bid was not below the ask"))
    return found


def cancel_all(model: ReferenceModel, command: c.CancelAll, firm: Firm) -> Refusals:
    if command.series is not None and command.series not in model.series:
        return [NO_SERIES]
    return [NO_CLASS] if command.underlying is not None and command.underlying not in model.classes else []


def set_protection(model: ReferenceModel, command: c.SetProtection, firm: Firm) -> Refusals:
    if command.underlying not in model.classes:
        return [NO_CLASS]
    if command.underlying not in firm.appointments:
        return [Refusal("not_allowed", "M3", "the sender was not appointed in the class")]
    if any(each is not None and each < 1 for each in (command.max_trades, command.max_volume, command.max_delta)):
        return [Refusal("invalid_quantity", "M3", "a limit was not positive")]
    if command.max_value is not None and command.max_value < 1:
        return [Refusal("invalid_price", "M3", "the limit on value was not positive")]
    return []
