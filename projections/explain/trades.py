"""Why a trade happened, with whom, and at that price; and what became of it afterwards."""

from collections.abc import Callable

from events.vocabulary.coverage import Coverage
from events.vocabulary.events import OrderAccepted, SeriesOpened, Trade, TradeAdjusted, TradeBusted, TradeOrigin
from events.vocabulary.refs import is_gdo
from events.vocabulary.values import Side, dollars, format_price
from projections.explain.life import Moment
from projections.explain.wording import NATIONAL, OTHER, QUOTE, a_few, clock, count, rank


def traded(event: Trade, moment: Moment) -> str:
    life = moment.life
    side: Side = "buy" if event.buy == life.order else "sell"
    what = f"{event.qty:,} {event.series}" if life.role == "complex" else f"{event.qty:,}"
    deal = f"Bought {what} from {event.sell}" if side == "buy" else f"Sold {what} to {event.buy}"
    leaves = event.buy_leaves if side == "buy" else event.sell_leaves
    left = f" {leaves:,} left." if leaves else " That filled it."
    if is_gdo(life.order) or life.role == "complex":
        left = ""
    history = life.corrected.get(event.trade_id)
    later = f" This trade was later {history.fate()}." if history and history.corrections else ""
    return f"{deal} at {format_price(event.price)}{_HOW[event.origin](event, side, moment)}.{left}{later}"


def corrected(event: TradeBusted | TradeAdjusted, moment: Moment) -> str:
    history = moment.life.corrected[event.trade_id]
    trade, was = history.trade, format_price(history.price_before(event.seq))
    buyer, seller = moment.name(trade.buy), moment.name(trade.sell)
    deal = (
        f"trade {trade.trade_id} of {clock(trade.at)} (seq {trade.seq}), in which {buyer} bought "
        f"{trade.qty:,} {trade.series} from {seller}"
    )
    if isinstance(event, TradeAdjusted):
        return f"The exchange adjusted {deal}, from {was} to {format_price(event.price)}. Nothing else changed."
    return f"The exchange busted {deal} at {was}. It no longer stands, and neither order got those contracts back."


def _in_the_book(event: Trade, side: Side, moment: Moment) -> str:
    if event.aggressor == side:
        kind = "exposed" if event.origin == "exposure" else "resting"
        sweep = _sweep(event, side, moment)
        return f", the price of that {kind} {QUOTE[OTHER[side]]}, which was first in line{sweep}"
    own = "the price at which it was exposed" if event.origin == "exposure" else "its own resting price"
    return f", {own}, when that order came in{_filled_first(event, side, moment)}"


def _with_the_legs(event: Trade, side: Side, moment: Moment) -> str:
    if event.aggressor == side:
        return f", the best {QUOTE[OTHER[side]]} in that leg's own book"
    return (
        f", its own resting price, when that complex order came for this leg{_filled_first(event, side, moment)}"
    )


def _leg_of_two(event: Trade, side: Side, moment: Moment) -> str:
    return (
        f", this leg's part of the net price: as near the middle of its NBBO of {dollars(event.nbb) or 'no bid'} "
        f"to {dollars(event.nbo)} as the other legs allowed"
    )


def _in_a_block(event: Trade, side: Side, moment: Moment) -> str:
    own = moment.book.find(moment.life.order, side)
    if event.aggressor == side or own is None or own.price in (None, event.price):
        return f" in the block auction's allocation{_gain(event, side, moment)}"
    why = f"a Response priced through the {NATIONAL[OTHER[side]]} trades at the {NATIONAL[OTHER[side]]}"
    if (
        own.account == "customer"
        and event.rule != "B4"
        and event.price != (event.nbo if side == "buy" else event.nbb)
    ):
        why = "a customer with a better price trades at the block price"
    return f" in the block auction's allocation, and not at its own {dollars(own.price)}: {why}"


def _gain(event: Trade, side: Side, moment: Moment) -> str:
    national, when = event.nbo if side == "buy" else event.nbb, ""
    if moment.life.guaranteed is not None:
        national, when = moment.life.guaranteed, " at its arrival"
    if (
        national is None
        or event.aggressor != side
        or (gain := rank(side, event.price) - rank(side, national)) <= 0
    ):
        return ""
    return f", {format_price(gain)} better than the {NATIONAL[OTHER[side]]} of {dollars(national)}{when}"


def _opening(event: Trade, side: Side, moment: Moment) -> str:
    opened = next((each for each in moment.before(SeriesOpened) if each.series == event.series), None)
    volume = f", at which the most could trade ({count(opened.qty)})" if opened else ""
    return f", the opening price{volume}. Market orders fill first, then market-on-opening orders, then the book"


def _in_pip(event: Trade, side: Side, moment: Moment) -> str:
    pip = moment.book.pip
    if event.rule == "P8" and pip is not None:
        national = event.nbb if pip.side == "buy" else event.nbo
        where = "at" if event.price == national else "a cent better than"
        return (
            f", {where} the {NATIONAL[pip.side]} of {dollars(national)}: an incoming order that reaches that "
            "price trades at once with the PIP Order"
        )
    return f" in the PIP's allocation{_gain(event, side, moment)}"


def _sweep(event: Trade, side: Side, moment: Moment) -> str:
    away, terms = moment.book.away(OTHER[side])[0], moment.life.terms
    through = away is not None and rank(side, event.price) < rank(side, away)
    if through and isinstance(terms, OrderAccepted) and terms.routing == "iso":
        return f". As an intermarket sweep order it could trade through {moment.away(OTHER[side])}"
    return ""


def _filled_first(event: Trade, side: Side, moment: Moment) -> str:
    taker = event.sell if side == "buy" else event.buy
    first = [
        moment.name(each.buy if side == "buy" else each.sell, f"{each.qty:,} at {format_price(each.price)}")
        for each in moment.before(Trade)
        if each.series == event.series and taker == (each.sell if side == "buy" else each.buy)
    ]
    return f" and had first traded with those ahead: {a_few(first[::-1])}" if first else ""


_HOW: dict[TradeOrigin, Callable[[Trade, Side, Moment], str]] = {
    "book": _in_the_book,
    "exposure": _in_the_book,
    "opening": _opening,
    "pip": _in_pip,
    "gdo": lambda event, side, moment: (
        ", the GDO's price: the exposure was over, and the guarantee trades after all other interest"
    ),
    "block": _in_a_block,
    "legs": _with_the_legs,
    "complex": _leg_of_two,
}
COVERAGE = (Coverage("origins", _HOW),)
