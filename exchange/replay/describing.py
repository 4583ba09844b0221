"""A state as plain data in the text format's values: what `state --json` prints and the viewer draws."""

from typing import Any

from msgspec import structs

from events.errors import NotFound
from events.input.spelling import parse_series
from events.support.text import did_you_mean
from events.vocabulary.values import dollars, format_time
from exchange.core.auctions.pip_end import auction_price
from exchange.core.book import Ladder, Order
from exchange.core.complex.strategies import implied, national_net
from exchange.core.exposures import ranked_exposures
from exchange.core.layout import Gdo, Protection
from exchange.core.nbbo import national_best
from exchange.core.snapshot import state_hash
from exchange.core.state import Auction, Series, State, Strategy, oldest_first

Data = dict[str, Any]


def describe_state(state: State, series: str | None = None) -> Data:
    """Books, auctions, GDOs, connections and LULD states. A series that is named comes with its strategies."""
    symbol = None if series is None else parse_series(series)
    if symbol is not None and symbol not in state.series:
        raise NotFound(f"{symbol} is not listed at seq {state.seq}{did_you_mean(symbol, state.series)}")
    strategies = state.strategies if symbol is None else state.series[symbol].strategies
    shown = state.series.values() if symbol is None else [state.series[symbol]]
    routed: dict[str, list[Order]] = {}
    for order in oldest_first(order for order in state.orders.values() if order.status == "routed"):
        routed.setdefault(order.series, []).append(order)
    return {
        "date": state.date.isoformat(),
        "seq": state.seq,
        "at": format_time(state.now),
        "closed": state.closed,
        "state_hash": state_hash(state),
        "engine_revision": state.revision.number,
        "rules": state.revision.parameters(state.date, state.rules),
        "classes": [
            {"underlying": each.underlying, "phase": each.phase, "luld": each.luld}
            for each in state.classes.values()
        ],
        "participants": [
            {
                "participant": firm.name,
                "enabled": firm.enabled,
                "disabled_traders": list(firm.disabled_traders),
                "appointments": list(firm.appointments),
                "accepts_directed": firm.accepts_directed,
                "notices": list(firm.notices),
            }
            for firm in state.participants.values()
        ],
        "connections": [
            {
                "connection": each.name,
                "participant": each.participant,
                "trader": each.trader,
                "component": each.component,
                "live": each.live,
                "session_orders": len(state.session_orders.get(("connection", each.name), ())),
            }
            for each in state.connections.values()
        ],
        "series": [_series(each, routed.get(each.symbol, [])) for each in shown],
        "strategies": [_strategy(strategies[name]) for name in sorted(strategies)],
        "protections": [
            _protection(limits) for each in state.classes.values() for limits in each.protections.values()
        ],
        "busted_trades": sorted(state.busted),
    }


def _series(series: Series, routed: list[Order]) -> Data:
    sides, auction = (series.bids, series.asks), series.auction
    return {
        "series": series.symbol,
        "underlying": series.option_class.underlying,
        "phase": series.option_class.phase,
        "luld": series.option_class.luld,
        "grid": series.grid,
        "multiplier": series.multiplier,
        "previous_close": dollars(series.previous_close),
        "last_trade": dollars(series.last_trade),
        "nbb": dollars(national_best(series.bids)),
        "nbo": dollars(national_best(series.asks)),
        "away": [
            {"venue": venue, "bid": dollars(bid), "bid_qty": bid_qty, "ask": dollars(ask), "ask_qty": ask_qty}
            for venue, (bid, bid_qty, ask, ask_qty) in series.away_quotes.items()
        ],
        "bids": _levels(series.bids),
        "asks": _levels(series.asks),
        "waiting": [_order(order) for side in sides for order in side.waiting.values()],
        "exposed": [
            _order(order, exposed_at=dollars(price), ep=order.sent_to or None)
            for side in sides
            for price, order in ranked_exposures(side)
        ],
        "held": [_order(order, ep=order.sent_to) for side in sides for order in side.held.values()],
        "routed": [_order(order, routed_at=dollars(order.filter_price), venue=order.sent_to) for order in routed],
        "gdos": [_gdo(gdo) for side in sides for gdo in side.gdos.values()],
        "pip": _pip(series, auction) if auction is not None and auction.kind == "pip" else None,
        "block": _block(auction) if auction is not None and auction.kind != "pip" else None,
    }


def _strategy(strategy: Strategy) -> Data:
    """Sizes are in units. An exposed order stands in the book, at its exposure price, and has an `until`."""
    (bid, bid_qty), (ask, ask_qty) = (
        implied(strategy, taker) or (None, 0) for taker in (strategy.asks, strategy.bids)
    )
    return {
        "strategy": strategy.symbol,
        "underlying": strategy.option_class.underlying,
        "phase": strategy.option_class.phase,
        "legs": [{"series": series.symbol, "ratio": ratio} for series, ratio in strategy.legs],
        "cnbb": dollars(national_net(strategy, strategy.asks)),
        "cnbo": dollars(national_net(strategy, strategy.bids)),
        "implied_bid": dollars(bid),
        "implied_bid_qty": bid_qty,
        "implied_ask": dollars(ask),
        "implied_ask_qty": ask_qty,
        "bids": _levels(strategy.bids),
        "asks": _levels(strategy.asks),
    }


def _protection(limits: Protection) -> Data:
    return structs.asdict(limits) | {
        "max_value": dollars(limits.max_value),
        "value": dollars(limits.value),
        "last_trade_at": None if limits.last_trade_at is None else format_time(limits.last_trade_at),
    }


def _levels(side: Ladder) -> list[Data]:
    return [
        {
            "price": dollars(level.price),
            "qty": level.qty,
            "orders": [_order(order) for order in level.queue.values()],
        }
        for level in side.best_first()
    ]


def _order(order: Order, **more: object) -> Data:
    until = {} if order.deadline is None else {"until": format_time(order.deadline)}
    account = {} if order.firm_account is None else {"firm_account": order.firm_account}
    return {
        "order": order.ref,
        "side": order.side,
        "qty": order.leaves,
        "price": dollars(order.price),
        "order_type": order.order_type,
        "account": order.account,
        "duration": order.duration,
        **account,
        **until,
        **more,
    }


def _gdo(gdo: Gdo) -> Data:
    return {
        "order": gdo.order,
        "ep": gdo.ep,
        "side": gdo.side,
        "price": dollars(gdo.price),
        "qty": gdo.qty,
        "shelved_price": dollars(gdo.pending_price),
        "shelved_qty": gdo.pending_qty,
    }


def _pip(series: Series, pip: Auction) -> Data:
    return {
        "order": _order(pip.order),
        "primary": _order(pip.primary),
        "primary_type": pip.primary_type,
        "start_price": dollars(pip.start_price),
        "improvement_limit": dollars(pip.improvement_limit),
        "auction_price": dollars(auction_price(series, pip)),
        "surrender_qty": pip.surrender_qty,
        "improvements": _competing(pip),
    }


def _block(block: Auction) -> Data:
    return {
        "mechanism": block.kind,
        "order": _order(block.order),
        "contra": _order(block.primary),
        "price": dollars(block.start_price),
        "surrender_qty": block.surrender_qty,
        "responses": _competing(block),
    }


def _competing(auction: Auction) -> list[Data]:
    return [_order(order) for order in sorted(auction.improvements.values(), key=lambda each: each.place)]
