"""Which bound a rejected price broke, and where that bound stood (O2, Q1, F5, P1, P3, P4, D4, B1, C2, E1)."""

from collections.abc import Iterator
from typing import Any

from events.vocabulary import commands as c
from events.vocabulary.events import OrderAccepted, Rejected
from events.vocabulary.values import TICKS, WIDE_TICK_FROM, Grid, Side, dollars, format_price
from projections.explain.life import Moment
from projections.explain.wording import BEYOND, NATIONAL, OTHER, QUOTE, TYPES, rank


def invalid_price(event: Rejected, command: Any, moment: Moment) -> str:
    return next(filter(None, _faults(event, command, moment)), f"its price broke rule {event.rule}")


def off_grid(price: int, grid: Grid) -> str | None:
    if price <= 0:
        return f"a price must be positive, and {format_price(price)} is not"
    tick = TICKS[grid][price >= WIDE_TICK_FROM]
    if not price % tick:
        return None
    return (
        f"{format_price(price)} is off the series' {grid.replace('_', ' ')} grid, which "
        f"{'from' if price >= WIDE_TICK_FROM else 'below'} {format_price(WIDE_TICK_FROM)} "
        f"moves in steps of {format_price(tick)}"
    )


def _faults(event: Rejected, command: c.Command, moment: Moment) -> Iterator[str | None]:
    book, life = moment.book, moment.life
    match command:
        case c.NewOrder():
            yield _limit(command.order_type, command.price, book.grid)
        case c.StartPip():
            yield _limit(command.order_type, command.price, "penny")
            yield from _start(command, command.side, command.price, moment)
        case c.PipDirected() if order := book.find(command.order):
            yield from _start(command, order.side.name, order.price, moment)
            if gdo := book.gdos.get(command.order):
                yield _past("the start price", command.start_price, order.side.name, gdo.price, "the GDO's price")
        case c.StartBlock():
            what, contra = "the block price", OTHER[command.side]
            yield _past(what, command.price, command.side, book.national(contra), f"the {NATIONAL[contra]}")
            yield from _lower_bounds(what, command.price, command.side, moment)
        case c.ImprovementOrder() | c.ModifyOrder() if (
            event.rule == "B3" and book.block and command.price is not None
        ):
            yield _past("the price", command.price, book.block.side, book.block.price, "the block price")
            yield from _lower_bounds("the price", command.price, book.block.side, moment)
        case c.ComplexOrder():
            yield "a limit order needs a net price" if command.price is None else "a market order takes no price"
        case c.AdjustTrade():
            yield off_grid(command.price, "penny")
        case c.SetProtection():
            yield f"max_value must be positive, and {dollars(command.max_value)} is not"
        case c.UnderlyingQuote():
            yield "no price of an underlying may be negative"
        case c.ListSeries() if command.previous_close is not None:
            yield off_grid(command.previous_close, "penny")
        case c.ImprovementOrder() | c.ModifyOrder() if (
            event.rule != "O2" and book.pip and command.price is not None
        ):
            yield _past("the price", command.price, book.pip.side, book.pip.start_price, "the start price")
            yield from _lower_bounds("the price", command.price, book.pip.side, moment)
        case c.ModifyOrder():
            unpriced = life.price is None and isinstance(life.terms, OrderAccepted)
            yield _limit(
                getattr(life.terms, "order_type", None) if unpriced else "limit", command.price, book.grid
            )
        case c.Quote() | c.AwayQuote():
            for price, qty in ((command.bid, command.bid_qty), (command.ask, command.ask_qty)):
                if qty:
                    yield "a side with a size needs a price" if price is None else off_grid(price, book.grid)
            yield "its bid was not below its offer"
        case c.RouteResult() if order := book.find(command.order):
            if command.price is None:
                yield "a fill needs a price"
            else:
                yield off_grid(command.price, "penny")
                yield _past("the price", command.price, order.side.name, order.price, "the routed price")


def _limit(order_type: str | None, price: int | None, grid: Grid) -> str | None:
    if order_type != "limit":
        return None if price is None else f"a {TYPES[order_type or 'market']} order takes no price"
    return "a limit order needs a price" if price is None else off_grid(price, grid)


def _past(what: str, price: int, side: Side, bound: int | None, name: str) -> str | None:
    """If `price` is worse than `bound` for an order on `side`."""
    if bound is None or rank(side, price) >= rank(side, bound):
        return None
    return f"{what}, {format_price(price)}, was {BEYOND[side]} {name} of {format_price(bound)}"


def _start(
    command: c.StartPip | c.PipDirected, side: Side, limit: int | None, moment: Moment
) -> Iterator[str | None]:
    what, start, contra = "the start price", command.start_price, OTHER[side]
    yield _past(what, start, side, limit, "the PIP Order's limit")
    yield _past(what, start, side, moment.book.national(contra), f"the {NATIONAL[contra]}")
    yield from _lower_bounds(what, start, side, moment)
    if command.improvement_limit is not None:
        if command.primary_type == "single_price":
            yield "only a Max Improvement order may have an improvement limit"
        yield off_grid(command.improvement_limit, "penny")
        yield _past("the improvement limit", command.improvement_limit, side, start, "the start price")


def _lower_bounds(what: str, price: int, side: Side, moment: Moment) -> Iterator[str | None]:
    """P1: for a buy, positive, at or above the away bid, and above the book's best bid."""
    yield off_grid(price, "penny")
    yield _past(what, price, OTHER[side], moment.book.away(side)[0], f"the away {QUOTE[side]}")
    best = moment.book.best(side)[0]
    if best is not None and rank(side, price) >= rank(side, best):
        bound = f"the book's best {QUOTE[side]} of {format_price(best)}"
        yield f"{what}, {format_price(price)}, was not {BEYOND[side]} {bound}"
