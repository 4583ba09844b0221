"""Why a command from the operator or from another exchange must be rejected."""

from typing import Final

from events.vocabulary import commands as c
from projections.audit.book import expiry_of, reaches
from projections.audit.model import ReferenceModel
from projections.audit.rejections.reasons import (
    CLOSED,
    NO_CLASS,
    NO_FIRM,
    NO_SERIES,
    NOT_CONNECTED,
    Refusal,
    Refusals,
    cancelling,
    two_sides,
)

_MAX_MULTIPLIER: Final = 10_000
_NOT_POSITIVE: Final = Refusal("invalid_price", "G2", "a price was not positive", required=False)


def start_day(model: ReferenceModel, command: c.StartDay) -> Refusals:
    why = "the day before was not closed, or had a routed order outstanding"
    return [] if model.day_is_over() else [Refusal("wrong_phase", "A7", why)]


def close_market(model: ReferenceModel, command: c.CloseMarket) -> Refusals:
    return [CLOSED] if model.closed else []


def list_series(model: ReferenceModel, command: c.ListSeries) -> Refusals:
    found, multiplier = [], command.multiplier
    if model.revision.has("expired_series_refused") and expiry_of(command.series) < model.date:
        found.append(Refusal("expired_series", "A8", "the series had expired before today"))
    if command.series in model.series:
        found.append(Refusal("duplicate_id", "G2", "the series was already listed"))
    if isinstance(multiplier, int) and not 1 <= multiplier <= _MAX_MULTIPLIER:
        found.append(Refusal("invalid_quantity", "A8", f"the multiplier was not 1 to {_MAX_MULTIPLIER:,}"))
    if command.previous_close is not None and command.previous_close < 1:
        found.append(_NOT_POSITIVE)
    return found


def about_class(
    model: ReferenceModel, command: c.OpenClass | c.HaltClass | c.LuldState | c.UnderlyingQuote
) -> Refusals:
    option_class = model.classes.get(command.underlying)
    if option_class is None:
        return [NO_CLASS]
    if isinstance(command, (c.OpenClass, c.HaltClass)) and model.closed:
        return [CLOSED]
    if isinstance(command, c.OpenClass) and (option_class.phase == "open" or option_class.luld == "paused"):
        return [Refusal("wrong_phase", "A1", "the class was open already, or its underlying was paused")]
    if isinstance(command, c.HaltClass) and option_class.phase != "open":
        return [Refusal("wrong_phase", "A1", "the class was not open")]
    if isinstance(command, c.UnderlyingQuote):
        least = 0 if model.revision.has("absent_underlying_prices") else 1
        prices = (command.bid, command.ask, command.lower_band, command.upper_band)
        return [_NOT_POSITIVE] if any(price is not None and price < least for price in prices) else []
    return []


def set_enabled(model: ReferenceModel, command: c.SetEnabled) -> Refusals:
    return [] if command.participant in model.firms else [NO_FIRM]


def connect(model: ReferenceModel, command: c.Connect) -> Refusals:
    known = model.connections.get(command.connection)
    if command.participant not in model.firms:
        return [NO_FIRM]
    if known is not None and known.live:
        return [Refusal("duplicate_id", "S1", "the connection was already live")]
    if known is not None and known.firm.name != command.participant:
        return [Refusal("not_allowed", "S1", "the connection belonged to another participant")]
    return []


def disconnect(model: ReferenceModel, command: c.Disconnect) -> Refusals:
    known = model.connections.get(command.connection)
    return [] if known is not None and known.live else [NOT_CONNECTED]


def away_quote(model: ReferenceModel, quote: c.AwayQuote) -> Refusals:
    series = model.series.get(quote.series)
    return [NO_SERIES] if series is None else two_sides(series, quote, "O2")


def route_result(model: ReferenceModel, result: c.RouteResult) -> Refusals:
    order, price = model.orders.get(result.order), result.price
    if order is None or order.status != "routed":
        return [Refusal("unknown_order", "F5", "the order was not at another exchange")]
    if not 0 <= result.qty <= order.leaves:
        return [Refusal("invalid_quantity", "F5", "a venue can fill no more than was routed")]
    if result.qty and (price is None or price < 1 or not reaches(order.sign, order.away_price, price)):
        return [Refusal("invalid_price", "F5", "a venue fills at the routed price or better")]
    return []


def withdraw(model: ReferenceModel, command: c.Withdraw) -> Refusals:
    if command.participant not in model.firms:
        return [NO_FIRM]
    if model.closed:
        return [CLOSED]
    return [] if command.order_id is None else cancelling(model, f"{command.participant}:{command.order_id}")


def correction(model: ReferenceModel, command: c.BustTrade | c.AdjustTrade) -> Refusals:
    model.examined["corrections"] += 1
    if not 1 <= command.trade_id <= model.last_trade_id or command.trade_id in model.busted:
        return [Refusal("unknown_trade", "E1", "the day had no such trade, or it was busted already")]
    if isinstance(command, c.AdjustTrade) and command.price < 1:
        return [Refusal("invalid_price", "E1", "the new price was not positive")]
    return []
