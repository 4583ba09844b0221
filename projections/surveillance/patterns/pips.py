"""Abuse of the PIP by its initiator: `pip_widening` and `pip_cut_short`."""

from collections import deque
from collections.abc import Mapping
from decimal import Decimal
from typing import ClassVar

from events.vocabulary.events import Event, PipEnded, PipStarted
from events.vocabulary.values import format_price
from projections.market.book import BookSide, Move, Order
from projections.surveillance.alerts import Alert
from projections.surveillance.pattern import Episode, Pattern, customers_order, seconds, sender_of, within, word

# `pip_widening`: started a PIP for a buy above an own-account offer of its own that had alone made the NBO.
# It withdrew or raised that offer within `window_s` before. One alert for each PIP.


class _Retreat:
    def __init__(self, event: Event, offer: Order, price: int, move: Move) -> None:
        self.seq = event.seq
        self.at = event.at
        self.ref = offer.ref
        self.sender = sender_of(offer)
        self.price = price
        self.qty = offer.leaves
        self.move = move


class PipWidening(Pattern):
    NAME: ClassVar[str] = "pip_widening"
    DESCRIPTION: ClassVar[str] = "Pulled its own best price, and then started a PIP at a worse one."
    DEFAULTS: ClassVar[dict[str, str]] = {"window_s": "2"}

    def __init__(self, day: str, thresholds: Mapping[str, Decimal]) -> None:
        super().__init__(day, thresholds)
        self.window_ns = self.nanoseconds("window_s")
        self.retreats: dict[tuple[str, BookSide], deque[_Retreat]] = {}
        # The PIPs that meet the definition, until their ends tell what was gained.
        self.running: dict[str, tuple[PipStarted, Order, list[_Retreat]]] = {}

    def on_retreat(self, event: Event, order: Order) -> None:
        offers, price = order.side, order.limit
        if price is None or price != offers.best or order.leaves != offers.best_qty:
            return
        alone = offers.away is None or offers.betters(price, offers.away)
        if not (alone and order.is_own_account and offers.series.is_open):
            return
        recent = self._recent(order.owner, offers, event.at)
        # One that is older and no better can never matter again, so the best is always at the front.
        while recent and not offers.betters(recent[-1].price, price):
            recent.pop()
        recent.append(_Retreat(event, order, price, offers.move_from(price, event.at)))

    def on_pip_started(self, pip: PipStarted, order: Order, primary: Order) -> None:
        recent = self._recent(primary.owner, primary.side, pip.at)
        if recent and primary.side.betters(recent[0].price, pip.start_price):
            self.running[pip.order] = pip, primary, list(recent)

    def on_pip_ended(self, end: PipEnded, pip: PipStarted, primary: Order, ended_by: Order | None) -> None:
        if pip.order not in self.running:
            return
        retreats = self.running.pop(pip.order)[2]
        offer, moves = retreats[0], {each.move for each in retreats}
        # What it sold above its old offer, up to that offer's size.
        gain, left = 0, offer.qty
        for level in end.levels:
            qty = min(left, sum(fill.qty for fill in level.fills if fill.order == primary.ref))
            gain += qty * within(primary.side.sign * (offer.price - level.price), moves)
            left -= qty
        self.alerts.append(self._alert_of(pip, primary, offer, gain))

    def unfinished(self, now: int) -> list[Alert]:
        return [self._alert_of(pip, primary, offers[0], None) for pip, primary, offers in self.running.values()]

    def _alert_of(self, pip: PipStarted, primary: Order, offer: _Retreat, gain: int | None) -> Alert:
        bids, worse = primary.side.other, abs(pip.start_price - offer.price)
        episode = Episode(primary, pip.seq, pip.at)
        episode.reach(offer.seq, offer.at)
        episode.name(offer.ref)
        episode.name(pip.order)
        episode.involve(primary)
        episode.senders.add(offer.sender)
        evidence = (
            f"{primary.participant}'s own-account {word(bids, 'offer', 'bid')} {offer.ref}, {offer.qty:,} at "
            f"{format_price(offer.price)}, alone made the {word(bids, 'NBO', 'NBB')} until it was withdrawn or "
            f"{word(bids, 'raised', 'lowered')}. {seconds(pip.at - offer.at)} later "
            f"the firm started a PIP for {customers_order(pip.order, primary, pip.side, pip.qty)} at "
            f"{format_price(pip.start_price)}: {format_price(worse)} worse for the customer."
        )
        return self.alert(episode, pip.order, pip.qty, gain, evidence)

    def _recent(self, participant: str, offers: BookSide, now: int) -> deque[_Retreat]:
        recent = self.retreats.get((participant, offers))
        if recent is None:
            recent = self.retreats[participant, offers] = deque()
        while recent and now - recent[0].at > self.window_ns:
            recent.popleft()
        return recent


class PipCutShort(Pattern):
    """The initiator ended its own PIP early (P7), with interest for its own account."""

    NAME: ClassVar[str] = "pip_cut_short"
    DESCRIPTION: ClassVar[str] = "Ended its own PIP early, which shuts out those who might have competed."

    def on_pip_ended(self, end: PipEnded, pip: PipStarted, primary: Order, ended_by: Order | None) -> None:
        if ended_by is None or ended_by.owner != primary.owner or not ended_by.is_own_account:
            return

        episode = Episode(primary, end.seq, end.at)
        episode.name(pip.order)
        episode.involve(primary)
        episode.involve(ended_by)
        evidence = (
            f"{primary.participant} started a PIP for {customers_order(pip.order, primary, pip.side, pip.qty)} at "
            f"{format_price(pip.start_price)}. Its own-account {'quote' if ended_by.is_quote else pip.side} "
            f"{ended_by.ref} ended the auction after {seconds(end.at - pip.at)} of "
            f"{seconds(pip.until - pip.at)} (rule P7), so others had less time to compete."
        )
        self.alerts.append(self.alert(episode, pip.order, pip.qty, None, evidence))
