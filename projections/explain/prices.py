"""What a story shows of the market at each step: the prices, and who was ahead."""

from events.vocabulary import events as e
from events.vocabulary.values import Side, dollars
from projections.explain.model import Ahead, Leg, Queued, SeriesPrices, StrategyPrices
from projections.explain.wording import OTHER, QUOTE, count
from projections.market.book import Series, Status, Strategy

AHEAD_SHOWN = 10
_SIDES: tuple[Side, Side] = ("buy", "sell")
# For an order that waits its turn, the places of those that it may have to wait for.
_RIVALS: dict[Status, tuple[Status, ...]] = {
    "resting": ("resting", "waiting", "exposed"),
    "waiting": ("resting", "waiting", "exposed"),
    "exposed": ("resting", "waiting", "exposed"),
    "improvement": ("resting", "exposed", "improvement"),
    "response": ("resting", "exposed", "response"),
}
_AT_THE_BACK = 2**62


def series_prices(book: Series) -> SeriesPrices:
    (bid, bid_qty), (ask, ask_qty) = book.best("buy"), book.best("sell")
    away_bid, away_ask = (dollars(book.side(side).away) for side in _SIDES)
    nbb, nbo = (dollars(book.national(side)) for side in _SIDES)
    top = dollars(bid), bid_qty, dollars(ask), ask_qty
    return SeriesPrices(book.symbol, book.phase, book.luld, *top, away_bid, away_ask, nbb, nbo)


def strategy_prices(book: Strategy) -> StrategyPrices:
    (bid, bid_qty), (ask, ask_qty) = book.best("buy"), book.best("sell")
    implied_bid, implied_ask = (dollars(implied(book, side)) for side in _SIDES)
    cnbb, cnbo = (dollars(book.national(side)) for side in _SIDES)
    legs = tuple(
        Leg(leg.symbol, ratio, dollars(leg.national("buy")), dollars(leg.national("sell")))
        for leg, ratio in book.legs
    )
    top = dollars(bid), bid_qty, dollars(ask), ask_qty
    return StrategyPrices(book.symbol, book.phase, book.luld, *top, implied_bid, implied_ask, cnbb, cnbo, legs)


def why_not_implied(book: Strategy, side: Side) -> str | None:
    """Why the legs make no implied bid or offer, if they make none."""
    for leg, ratio in book.legs:
        leg_side = side if ratio > 0 else OTHER[side]
        (price, qty), word = leg.best(leg_side), QUOTE[leg_side]
        if price is None:
            return f"{leg.symbol} had no {word} in the book"
        if price != leg.national(leg_side):
            return f"another exchange had a better {word} in {leg.symbol}"
        if qty < abs(ratio):
            return f"the best {word} in {leg.symbol} was for {count(qty)}, less than one unit"
        if leg.pip is not None or leg.block is not None:
            return f"an auction was running in {leg.symbol}"
        if any(leg.ranked(each, "exposed") for each in _SIDES):
            return f"an order was exposed in {leg.symbol}"
    return None


def implied(book: Strategy, side: Side) -> int | None:
    return None if why_not_implied(book, side) else book.of_the_legs(side)


def who_was_ahead(event: e.Event, book: Series) -> Ahead | None:
    """Once the order had taken a place, or as it gave one up. `book` is as it stood before the event."""
    own = book.find(getattr(event, "order", None) or "", getattr(event, "side", None))
    account, order_type = ("market_maker", "limit") if own is None else (own.account, own.order_type)
    status: Status
    match event:
        case e.OrderCancelled() | e.OrderModified(keeps_place=True) if own:
            side, status, price, place = own.side.name, own.status, own.price, own.place
        case e.OrderModified() if own and own.status in ("improvement", "response"):
            side, status, price, place = own.side.name, own.status, event.price, _AT_THE_BACK
        case e.OrderAccepted() if event.role == "improvement" or event.role == "response":
            side, status, price, place, account = event.side, event.role, event.price, _AT_THE_BACK, event.account
        case e.OrderCarried() | e.OrderRested() | e.OrderExposed():
            side, status, price, place = event.side, "resting", event.price, _AT_THE_BACK
        case _:
            return None
    if status not in _RIVALS:
        return None

    def turn(price: int | None, order_type: str, account: str, place: int) -> tuple[object, ...]:
        # P5: at one price in a PIP, customers come first.
        return (
            *book.side(side).priority(price, order_type, place)[:2],
            status == "improvement" and account != "customer",
            place,
        )

    turns = [
        (turn(each.price, each.order_type, each.account, each.place), each)
        for each in book.ranked(side, *_RIVALS[status])
        if each is not own
    ]
    before = [
        each
        for its, each in sorted(turns, key=lambda pair: pair[0])
        if its < turn(price, order_type, account, place)
    ]
    shown = tuple(Queued(each.ref, each.leaves, dollars(each.price)) for each in before[:AHEAD_SHOWN])
    return Ahead(len(before), sum(each.leaves for each in before), shown)
