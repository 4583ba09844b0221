"""Facilitation and Solicitation (B1 to B6). Ordinary trading goes on beside them, so all is decided at the end."""

from typing import Literal

from events.vocabulary.commands import StartBlock
from events.vocabulary.events import BlockEnded, BlockFill, BlockOutcome, BlockStarted, CancelReason
from exchange.core.auctions.running import (
    admit,
    check_slot_free,
    check_start_price,
    competing_at,
    competing_exposures,
    covering,
    opposite_order,
    price_of,
    unused_pair,
    vacate,
)
from exchange.core.book import Order
from exchange.core.checks import Rejection, check_not_closed, check_quantity, enabled_connection, listed_series
from exchange.core.lifecycle import cancel, trade
from exchange.core.nbbo import national_best
from exchange.core.state import Auction, Series, SeriesSide, State
from exchange.core.timers import set_timer

# An order, and the price at which it counts.
Interest = list[tuple[int, Order]]
# An order, a price and a size, in the order of their trades.
Fills = list[tuple[Order, int, int]]

_RULES: dict[BlockOutcome, str] = {
    "better_prices": "B4",
    "facilitated": "B5",
    "crossed": "B6",
    "booked": "B6",
    "surrendered": "B6",
    "failed_same_side": "B4",
    "failed_away": "B4",
    "failed_booked": "B6",
    "halt": "B3",
    "close": "B3",
}


def start_block(state: State, command: StartBlock) -> None:
    """B1. A limit or straddle state does not bar it (SR-BOX-2013-12, footnote 6)."""
    connection = enabled_connection(state, command.connection)
    series = listed_series(state, command.series)
    ref = unused_pair(state, connection, command.order_id, command.contra_id)
    check_not_closed(state)
    rules, qty, price, surrender = state.in_force, command.qty, command.price, command.surrender_qty
    if series.option_class.phase != "open":
        raise Rejection("wrong_phase", "B1")
    if not rules.block_auctions:
        raise Rejection("not_allowed", "B1")
    check_slot_free(series)
    check_quantity(qty)
    solicited = command.mechanism == "solicitation"
    if qty < (rules.solicitation_min_qty if solicited else rules.facilitation_min_qty):
        raise Rejection("invalid_quantity", "B1")
    if surrender is not None and not (solicited and 1 <= surrender <= qty):
        raise Rejection("invalid_quantity", "B1")
    check_start_price(series.sides[command.side], None, price, "B1")

    place = state.next_place()
    agency = Order(
        ref, connection.participant, series.symbol, command.side, price, qty, qty, place, place,
        account="customer", connection=connection.name, component=connection.component, status="in_block",
        firm_account=command.firm_account,
    )  # fmt: skip
    admit(state, series, agency, "agency", "B1")
    contra = opposite_order(state, series, agency, connection, command.contra_id, price, qty, "in_block")
    admit(state, series, contra, "contra", "B1")
    series.auction = Auction(command.mechanism, agency, contra, price, surrender)
    until = set_timer(state, agency, rules.block_ms)
    state.events.append(
        BlockStarted(
            state.seq, state.now, "B1", ref, series.symbol, agency.side, qty, price, command.mechanism, contra.ref,
            surrender, until, national_best(series.bids), national_best(series.asks),
        )
    )  # fmt: skip


def abandon(state: State, series: Series, block: Auction, outcome: Literal["halt", "close"]) -> None:
    """B3: a halt or the close cancels all its orders, with no trade."""
    reason: CancelReason = "halt" if outcome == "halt" else "end_of_day"
    rule = _announce_end(state, series, block, outcome, [])
    cancel(state, block.order, reason, rule)
    vacate(state, series, block, reason, rule)


def conclude(state: State, series: Series, block: Auction) -> None:
    """B4."""
    outcome, fills = _allocate(series.sides[block.order.side], block, state.in_force.facilitation_share_percent)
    rule = _announce_end(state, series, block, outcome, fills)
    for party, price, qty in fills:
        trade(state, series, block.order, party, price, qty, "block", rule)
    if not fills:
        cancel(state, block.order, "auction_failed", rule)
    vacate(state, series, block, "auction_ended", "B4")


def _announce_end(state: State, series: Series, block: Auction, outcome: BlockOutcome, fills: Fills) -> str:
    parts = [
        BlockFill(
            party.ref, price, qty,
            "initiator" if party is block.primary else "customer" if party.account == "customer" else "other",
        )
        for party, price, qty in fills
    ]  # fmt: skip
    state.events.append(
        BlockEnded(
            state.seq, state.now, _RULES[outcome], block.order.ref, series.symbol, outcome, tuple(parts),
            national_best(series.bids), national_best(series.asks),
        )
    )  # fmt: skip
    return _RULES[outcome]


def _allocate(side: SeriesSide, block: Auction, share_percent: int) -> tuple[BlockOutcome, Fills]:
    """B4's steps, in their order. `side` is the Agency Order's."""
    contra, price, qty = side.other, block.start_price, block.order.qty
    nbb = national_best(side)
    if nbb is not None and side.better(nbb, price):
        return "failed_same_side", []
    competing = _competing(contra, block, nbb)
    better = [each for each in competing if each[0] != price]
    if _total(better) >= qty:
        return "better_prices", _in_turn(better, qty)
    if contra.away is not None and contra.better(contra.away, price):
        return "failed_away", []
    if block.kind == "facilitation":
        return "facilitated", _facilitate(block, competing, share_percent)
    return _solicit(block, [each for each in competing if each[1].role != "response"])


def _competing(contra: SeriesSide, block: Auction, nbb: int | None) -> Interest:
    """B4's step 2, in rank, less what is too far back in the book to matter."""
    found = competing_exposures(contra, block)
    for response in block.improvements.values():
        price = price_of(response)
        found.append((nbb if nbb is not None and contra.better(price, nbb) else price, response))
    needed = block.order.qty
    for level in contra.best_first():
        if needed <= 0 or contra.better(block.start_price, level.price):
            break
        # Most steps go by time alone, but B5 takes the customers first.
        by_time = covering(competing_at(contra, block, level, with_customers=True), needed)
        front = {order.ref: order for order in by_time + covering(level.customer_orders(), needed)}
        found += [(level.price, order) for order in front.values()]
        needed -= sum(order.leaves for order in by_time)
    protected = [each for each in found if contra.other.reaches(contra.away, each[0])]
    return sorted(protected, key=lambda each: (contra.rank(each[0]), each[1].place))


def _facilitate(block: Auction, competing: Interest, share_percent: int) -> Fills:
    """B5."""
    price, qty = block.start_price, block.order.qty
    first = _in_turn(_with_priority(competing, price), qty)
    left = qty - _filled(first)
    share = min(left, max(1, qty * share_percent // 100))
    others = _in_turn(
        [each for each in competing if each[0] == price and each[1].account != "customer"], left - share
    )
    return first + _in_turn([(price, block.primary)], left - _filled(others)) + others


def _solicit(block: Auction, booked: Interest) -> tuple[BlockOutcome, Fills]:
    """B6's table, row by row."""
    price, qty = block.start_price, block.order.qty
    from_book = _in_turn(booked, qty)
    if all(at == price and party.account != "customer" for party, at, _ in from_book):
        return "crossed", [(block.primary, price, qty)]
    if _filled(from_book) == qty:
        return "booked", from_book
    ahead = _with_priority(booked, price)
    if block.surrender_qty is not None and _total(ahead) <= block.surrender_qty:
        return "surrendered", _in_turn([*ahead, (price, block.primary)], qty)
    return "failed_booked", []


def _with_priority(ranked: Interest, block_price: int) -> Interest:
    """What comes before the Contra Order: better prices, then customers. A customer sells at the block price."""
    return [
        (block_price if order.account == "customer" else price, order)
        for price, order in ranked
        if price != block_price or order.account == "customer"
    ]


def _in_turn(ranked: Interest, qty: int) -> Fills:
    fills = []
    for price, order in ranked:
        if part := min(order.leaves, qty):
            fills.append((order, price, part))
            qty -= part
    return fills


def _total(interest: Interest) -> int:
    return sum(order.leaves for _, order in interest)


def _filled(fills: Fills) -> int:
    return sum(qty for _, _, qty in fills)
