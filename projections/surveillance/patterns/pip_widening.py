"""`pip_widening`: started a PIP for a buy above an own-account offer of its own that had alone made the NBO.

It withdrew or raised that offer within `window_s` before. One alert for each PIP.
"""

from collections import deque
from collections.abc import Mapping
from decimal import Decimal
from typing import ClassVar

from events.vocabulary.events import Event, PipStarted
from events.vocabulary.values import format_price
from projections.surveillance.interest import BookSide, Order
from projections.surveillance.pattern import Episode, Pattern, seconds, word


class _Retreat:
    def __init__(self, event: Event, offer: Order, price: int) -> None:
        self.seq = event.seq
        self.at = event.at
        self.ref = offer.ref
        self.trader = offer.trader
        self.price = price
        self.qty = offer.leaves


class PipWidening(Pattern):
    NAME: ClassVar[str] = "pip_widening"
    DESCRIPTION: ClassVar[str] = "Pulled its own best price, and then started a PIP at a worse one."
    DEFAULTS: ClassVar[dict[str, str]] = {"window_s": "2"}

    def __init__(self, day: str, thresholds: Mapping[str, Decimal]) -> None:
        super().__init__(day, thresholds)
        self.window_ns = self.nanoseconds("window_s")
        self.retreats: dict[tuple[str, BookSide], deque[_Retreat]] = {}

    def on_retreat(self, event: Event, order: Order) -> None:
        offers, price = order.side, order.price
        if price is None or price != offers.best or order.leaves != offers.best_qty:
            return
        alone = offers.away is None or offers.betters(price, offers.away)
        if not (alone and order.is_own_account and offers.listing.is_open):
            return
        recent = self._recent(order.participant, offers, event.at)
        # One that is older and no better can never matter again, so the best is always at the front.
        while recent and not offers.betters(recent[-1].price, price):
            recent.pop()
        recent.append(_Retreat(event, order, price))

    def on_pip_started(self, pip: PipStarted, order: Order, primary: Order) -> None:
        offers, bids = primary.side, order.side
        recent = self._recent(primary.participant, offers, pip.at)
        if not recent or not offers.betters(recent[0].price, pip.start_price):
            return

        offer = recent[0]
        worse = abs(pip.start_price - offer.price)
        episode = Episode(primary.participant, offers.listing, pip.seq, pip.at)
        episode.reach(offer.seq, offer.at)
        episode.name(offer.ref)
        episode.name(order.ref)
        episode.involve(primary)
        episode.traders[offer.trader] = None
        evidence = (
            f"{primary.participant}'s own-account {word(bids, 'offer', 'bid')} {offer.ref}, {offer.qty:,} at "
            f"{format_price(offer.price)}, alone made the {word(bids, 'NBO', 'NBB')} until it was withdrawn or "
            f"{word(bids, 'raised', 'lowered')}. {seconds(pip.at - offer.at)} later {self.passed('window_s')} "
            f"the firm started a PIP for {order.ref}, a customer's {pip.side} of {pip.qty:,}, at "
            f"{format_price(pip.start_price)}: {format_price(worse)} worse for the customer."
        )
        self.alerts.append(self.alert(episode, order.ref, pip.qty, worse * min(pip.qty, offer.qty), evidence))

    def _recent(self, participant: str, offers: BookSide, now: int) -> deque[_Retreat]:
        recent = self.retreats.get((participant, offers))
        if recent is None:
            recent = self.retreats[participant, offers] = deque()
        while recent and now - recent[0].at > self.window_ns:
            recent.popleft()
        return recent
