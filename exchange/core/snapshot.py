"""The state's one canonical encoding, whose SHA-256 is the state hash.

It holds every queue in its order, and every timer as its order's deadline. The indexes are left out, and
rebuilt on the way back. `layout` declares the fields.
"""

import copyreg
from collections.abc import Iterable
from hashlib import sha256
from heapq import heappush

from msgspec import json, structs

from events.vocabulary.values import split_legs
from exchange.core.book import Order
from exchange.core.complex.strategies import book_price, enlist, strategy_of
from exchange.core.exposures import show
from exchange.core.layout import StoredAuction, StoredConnection, StoredOrder, StoredSeries, StoredState
from exchange.core.lifecycle import index
from exchange.core.nbbo import find_away_market
from exchange.core.state import EMPTY_TOP, Auction, Connection, Series, State, oldest_first
from exchange.core.statuses import ALLOWS
from exchange.core.used_ids import UsedIds

_encode = json.Encoder().encode
_decode = json.Decoder(StoredState).decode


def encode_state(state: State) -> bytes:
    routed = [order for order in state.orders.values() if order.status == "routed"]
    complex_orders = [
        order for each in state.strategies.values() for order in each.bids.orders() + each.asks.orders()
    ]
    return _encode(
        StoredState(
            state.date, state.rules, state.closed, state.seq, state.now, state.counter, state.trades,
            len(state.used_ids.refs), state.used_ids.digest(),
            list(state.participants.values()),
            [_stored_connection(each) for each in state.connections.values()],
            [(each.underlying, each.phase, each.luld) for each in state.classes.values()],
            [_stored_series(series) for series in state.series.values()],
            [_stored(order) for order in oldest_first(routed)],
            list(state.gdos.values()),
            [_stored(order) for order in sorted(complex_orders, key=lambda order: order.place)],
            [limits for each in state.classes.values() for limits in each.protections.values()],
            list(state.busted),
        )
    )  # fmt: skip


def _stored_connection(each: Connection) -> StoredConnection:
    return StoredConnection(each.name, each.participant, each.trader, each.component, each.live)


def _stored(order: Order) -> StoredOrder:
    # The format has one status for every order of a PIP. The role tells them apart.
    status = "in_pip" if order.role == "improvement" else order.status
    return StoredOrder(
        order.ref, order.participant, order.series, order.side, order.price, order.qty, order.leaves,
        order.accepted, order.place, order.order_type, order.account, order.duration, order.routing,
        order.expires_on, order.connection, order.component, status, order.role, order.deadline,
        order.filter_price, order.sent_to, order.firm_account, order.inverted, order.expose,
    )  # fmt: skip


def _stored_series(series: Series) -> StoredSeries:
    orders = series.bids.orders() + series.asks.orders()
    for side in (series.bids, series.asks):
        orders += [*side.waiting.values(), *side.exposed.values(), *side.held.values()]
    return StoredSeries(
        series.symbol, series.option_class.underlying, series.grid, series.component, series.previous_close,
        series.last_trade, None if series.published == EMPTY_TOP else series.published,
        tuple(series.away_quotes.items()), tuple([_stored(order) for order in orders]),
        None if series.auction is None else _stored_auction(series.auction), series.multiplier,
    )  # fmt: skip


def _stored_auction(auction: Auction) -> StoredAuction:
    return StoredAuction(
        _stored(auction.order), _stored(auction.primary), auction.primary_type, auction.start_price,
        auction.improvement_limit, {ref: _stored(order) for ref, order in auction.improvements.items()},
        auction.kind, auction.surrender_qty,
    )  # fmt: skip


def state_hash(state: State) -> str:
    """The SHA-256 of the state's canonical encoding, in hex."""
    # The encoder knows a default keyword by identity, which pickling a command loses and decoding restores.
    return sha256(_encode(_decode(encode_state(state)))).hexdigest()


def replayed_hash(state: State) -> str:
    """The same, at a third of the cost, for a state whose commands were all decoded from their stored form."""
    return sha256(encode_state(state)).hexdigest()


def copy_state(state: State) -> State:
    return decode_state(encode_state(state), state.used_ids.refs, state.revision.number)


def _pickled(state: State) -> tuple[object, tuple[bytes, list[str], int]]:
    return decode_state, (encode_state(state), list(state.used_ids.refs), state.revision.number)


# Pickling and `copy.deepcopy` go through the encoding too, which is the same in the plain and the compiled build.
copyreg.pickle(State, _pickled)  # type: ignore[arg-type]


def decode_state(encoded: bytes, used_ids: Iterable[str] = (), revision: int | None = None) -> State:
    """The state again, given the ids that the encoding only counts. Raises ValueError if they do not fit."""
    stored, state = _decode(encoded), State(revision)
    state.used_ids = UsedIds(used_ids)
    if state.used_ids.digest() != stored.used_ids_hash:
        raise ValueError("the used order ids are not the ones that the state names")
    state.set_rules(stored.date, stored.rules)
    state.closed, state.seq, state.now = stored.closed, stored.seq, stored.now
    state.counter, state.trades, state.busted = stored.counter, stored.trades, dict.fromkeys(stored.busted)
    state.participants = {each.name: each for each in stored.participants}
    try:
        for line in stored.connections:
            firm = state.participants[line.participant]
            state.connections[line.name] = Connection(line.name, firm, line.trader, line.component, line.live)
        for each in stored.series:
            _restore_series(state, each)
        for underlying, phase, luld in stored.classes:
            state.classes[underlying].phase, state.classes[underlying].luld = phase, luld
        for order in stored.routed:
            _restore_order(state, state.series[order.series], order)
        for gdo in stored.gdos:
            state.gdos[gdo.order] = state.series[gdo.series].sides[gdo.side].gdos[gdo.ep] = gdo
        for order in stored.complex_orders:
            _restore_complex_order(state, order)
        for limits in stored.protections:
            state.classes[limits.underlying].protections[limits.participant] = limits
    except KeyError as error:
        raise ValueError(f"the state refers to {error}, which it does not list") from error
    state.moved.clear()
    return state


def _restore_series(state: State, stored: StoredSeries) -> None:
    series = state.add_series(
        stored.symbol, stored.underlying, stored.grid, stored.component, stored.previous_close, stored.multiplier
    )
    series.last_trade, series.away_quotes = stored.last_trade, dict(stored.away_quotes)
    if stored.published is not None:
        series.published = stored.published
    find_away_market(series)
    for order in stored.orders:
        _restore_order(state, series, order)
    if stored.pip is not None:
        series.auction = _restore_auction(state, series, stored.pip)


def _restore_auction(state: State, series: Series, stored: StoredAuction) -> Auction:
    order, primary = _restore_order(state, series, stored.order), _restore_order(state, series, stored.primary)
    auction = Auction(stored.kind, order, primary, stored.start_price, stored.surrender_qty)
    auction.primary_type, auction.improvement_limit = stored.primary_type, stored.improvement_limit
    for ref, each in stored.improvements.items():
        auction.improvements[ref] = _restore_order(state, series, each)
        auction.improvements[ref].status = "competing"
    return auction


def _restore_order(state: State, series: Series, stored: StoredOrder) -> Order:
    order, side = _with_timer(state, stored), series.sides[stored.side]
    if order.role == "quote":
        side.quotes[order.participant] = order
    else:
        index(state, series, order)
    ranks = ALLOWS[order.status].ranks
    if ranks == "in_book" and order.price is not None:
        side.add(order, order.price)
    elif ranks == "beside_book" and order.filter_price is not None:
        show(side, order, order.filter_price)
    elif order.status in ("waiting", "held"):
        (side.waiting if order.status == "waiting" else side.held)[order.ref] = order
    return order


def _restore_complex_order(state: State, stored: StoredOrder) -> None:
    order = _with_timer(state, stored)
    strategy = strategy_of(state, [(state.series[symbol], ratio) for symbol, ratio in split_legs(order.series)])
    enlist(state, strategy)
    index(state, strategy, order)
    strategy.sides[order.side].add(order, book_price(order))


def _with_timer(state: State, stored: StoredOrder) -> Order:
    order = Order(*structs.astuple(stored))
    if order.deadline is not None:
        heappush(state.timers, (order.deadline, order.place, order.ref))
    return order
