"""Auctions' broadcasts to everyone, and notices to the Executing Participant. Neither says whose order it is."""

from collections.abc import Callable
from typing import Any, Final

from events.fix.message import join
from events.fix.values import CODES, PIP, series_fields
from events.vocabulary import events as e
from events.vocabulary.values import Side, format_price
from exchange.core.state import State
from exchange.fix.outbox import Post


class Auctions:
    """An EP knows a Directed Order by its DirectedID, a number that lasts as long as its hold or its GDO."""

    def __init__(self, post: Post, state: Callable[[], State], timestamp: Callable[[int], str]) -> None:
        self._post, self._state, self._timestamp = post, state, timestamp
        # The EP and the DirectedID of each order, and the reverse.
        self._directed: dict[str, tuple[str, str]] = {}
        self._orders: dict[tuple[str, str], str] = {}
        self._guaranteed = set(state().gdos)
        self._holding: set[str] = set()
        # The AuctionType of the auction that each series has, or last had.
        self._kinds: dict[str, str] = {}
        for symbol, series in state().series.items():
            if series.auction is not None:
                self._kinds[symbol] = CODES.get(series.auction.kind, PIP)
            self._holding.update(series.bids.held, series.asks.held)
        for ref in self._holding | self._guaranteed:
            self._follow(ref, state().orders[ref].sent_to)

    def directed_order(self, ep: str, directed_id: str) -> str | None:
        return self._orders.get((ep, directed_id))

    def _follow(self, ref: str, ep: str) -> None:
        # The order's number in the reducer's state, which a restart finds again.
        key = self._directed[ref] = ep, str(self._state().orders[ref].accepted)
        self._orders[key] = ref

    def _drop(self, ref: str, group: set[str]) -> None:
        group.discard(ref)
        if ref in self._directed and ref not in self._guaranteed and ref not in self._holding:
            del self._orders[self._directed.pop(ref)]

    def _broadcast(self, series: str, at: int, status: str, details: str = "") -> None:
        body = join((9706, status)) + series_fields(series) + details
        body += join((60, self._timestamp(at)), (9383, self._kinds[series]))
        for connection in self._post.trading():
            # Stale within a second, so never worth resending.
            self._post.tell(connection, "UB", body, keep=False)

    def _started(self, series: str, at: int, kind: str, side: Side, qty: int, price: int, until: int) -> None:
        self._kinds[series] = kind
        details = join((54, CODES[side]), (38, qty), (9702, format_price(price)), (126, self._timestamp(until)))
        self._broadcast(series, at, "S", details)

    def pip_started(self, event: e.PipStarted) -> None:
        self._notify(event.order, event.series, event.at, "P")
        self._drop(event.order, self._holding)
        self._started(event.series, event.at, PIP, event.side, event.qty, event.start_price, event.until)

    def block_started(self, event: e.BlockStarted) -> None:
        self._started(
            event.series, event.at, CODES[event.mechanism], event.side, event.qty, event.price, event.until
        )

    def ended(self, event: e.PipEnded | e.BlockEnded) -> None:
        self._broadcast(event.series, event.at, "E")

    def _notice(self, ref: str, series: str, at: int, status: str, details: str) -> str:
        head = join((9710, self._directed[ref][1]), (9711, status))
        return head + series_fields(series) + details + join((60, self._timestamp(at)))

    def _notify(self, ref: str, series: str, at: int, status: str, details: str = "") -> None:
        if ref in self._directed:
            body = self._notice(ref, series, at, status, details)
            for connection in self._post.trading(self._directed[ref][0]):
                self._post.tell(connection, "UN", body)

    def _hold_fields(self, side: Side, qty: int, price: int | None, until: int | None) -> str:
        return join(
            (54, CODES[side]), (38, qty), (44, None if price is None else format_price(price)),
            (126, None if until is None else self._timestamp(until)),
        )  # fmt: skip

    def restate(self, connection: str, ep: str, directed_id: str, at: int) -> bool:
        """Tells one connection how a Directed Order stands. False if the EP has nothing more to do with it."""
        ref, state = self.directed_order(ep, directed_id), self._state()
        if ref is None:
            return False
        order, gdo = state.orders[ref], state.gdos.get(ref)
        if ref in self._holding:
            status, details = "H", self._hold_fields(order.side, order.leaves, order.price, order.deadline)
        else:
            status, details = "R", ""
        self._post.tell(connection, "UN", self._notice(ref, order.series, at, status, details))
        if gdo is not None:
            details = join((9712, format_price(gdo.price)), (9713, gdo.qty))
            self._post.tell(connection, "UN", self._notice(ref, order.series, at, "G", details))
        return True

    def held(self, event: e.OrderHeld) -> None:
        self._follow(event.order, event.ep)
        self._holding.add(event.order)
        details = self._hold_fields(event.side, event.qty, event.price, event.until)
        self._notify(event.order, event.series, event.at, "H", details)

    def guaranteed(self, event: e.GdoCreated | e.GdoUpdated) -> None:
        self._guaranteed.add(event.order)
        details = join((9712, format_price(event.price)), (9713, event.qty))
        self._notify(event.order, event.series, event.at, "G", details)

    def released(self, event: e.OrderReleased) -> None:
        self._notify(event.order, event.series, event.at, "R", join((58, event.reason)))
        self._drop(event.order, self._holding)

    def cancelled(self, event: e.OrderCancelled) -> None:
        if event.order in self._directed:
            self._notify(event.order, event.series, event.at, "C")
            self._drop(event.order, self._holding)

    def gdo_ended(self, event: e.GdoEnded) -> None:
        self._notify(event.order, event.series, event.at, "E", join((58, event.reason)))
        self._drop(event.order, self._guaranteed)


HANDLERS: Final[dict[type[e.Event], Callable[[Auctions, Any], None]]] = {
    e.PipStarted: Auctions.pip_started,
    e.PipEnded: Auctions.ended,
    e.BlockStarted: Auctions.block_started,
    e.BlockEnded: Auctions.ended,
    e.OrderHeld: Auctions.held,
    e.OrderReleased: Auctions.released,
    e.OrderCancelled: Auctions.cancelled,
    e.GdoCreated: Auctions.guaranteed,
    e.GdoUpdated: Auctions.guaranteed,
    e.GdoEnded: Auctions.gdo_ended,
}
