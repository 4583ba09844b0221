"""`layering`: bought in a book trade while it had bait resting, and then withdrew the bait.

Bait is sell orders in that series, not quotes, entered within `window_s` before. Its open size is at least
`size_ratio` times what the firm bought in that command. One bait order lowered the NBO when it was entered. At
least `withdrawn_percent` of that size is withdrawn within `cancel_s` after. One alert for each set of bait.
"""

from collections import deque
from collections.abc import Mapping
from decimal import Decimal
from typing import ClassVar

from events.support.text import counted
from events.vocabulary.events import Event, Trade
from events.vocabulary.values import format_price
from projections.market.book import BookSide, Order
from projections.surveillance.alerts import Alert
from projections.surveillance.pattern import Episode, Pattern, percent, seconds, word
from projections.surveillance.patterns.bait import Bait, Lead, Purchase, Sweep


class _Case:
    """The purchases that meet the definition with one set of bait. The first of them is told in full."""

    def __init__(self, episode: Episode, mark: str, told: str) -> None:
        self.episode = episode
        self.mark = mark
        self.told = told
        self.purchases = 0
        self.qty = 0
        self.gain = 0
        # The last purchase that any of its withdrawn bait stood through.
        self.reach = 0

    def copy(self) -> "_Case":
        twin = _Case(self.episode.copy(), self.mark, self.told)
        twin.purchases, twin.qty, twin.gain, twin.reach = self.purchases, self.qty, self.gain, self.reach
        return twin


class _Suspect:
    """One participant's offers in one series."""

    def __init__(self, bait: Bait, sweep: Sweep, case: _Case | None) -> None:
        self.bait = bait
        self.sweep = sweep
        self.case = case


class Layering(Pattern):
    NAME: ClassVar[str] = "layering"
    DESCRIPTION: ClassVar[str] = "Moved the price with orders on one side, traded on the other, and withdrew them."
    DEFAULTS: ClassVar[dict[str, str]] = {
        "window_s": "60",
        "size_ratio": "3",
        "withdrawn_percent": "90",
        "cancel_s": "5",
    }

    def __init__(self, day: str, thresholds: Mapping[str, Decimal]) -> None:
        super().__init__(day, thresholds)
        self.window_ns = self.nanoseconds("window_s")
        self.cancel_ns = self.nanoseconds("cancel_s")
        self.suspects: dict[tuple[str, BookSide], _Suspect] = {}
        self.awaiting: deque[tuple[_Suspect, Purchase]] = deque()
        # The last lead to leave the book, which keeps its standing if a change enters it again.
        self.lifted: Lead | None = None

    def on_rested(self, event: Event, order: Order) -> None:
        offers, price, lead = order.side, order.limit, self.lifted
        if price is None or event.at - order.entered_at > self.window_ns:
            return
        if lead is None or lead.order is not order or event.at - lead.entered_at > self.window_ns:
            nbo = offers.national_best()
            lead = Lead(order, price, nbo) if nbo is not None and offers.betters(price, nbo) else None
        suspect = self.suspects.get((order.participant, offers))
        if suspect is None:
            suspect = self.suspects[order.participant, offers] = _Suspect(Bait(self.window_ns), Sweep(), None)
        suspect.bait.add(order, lead, event.at)

    def on_reduced(self, event: Event, order: Order) -> None:
        suspect = self.suspects.get((order.participant, order.side))
        if suspect is not None and (lead := suspect.bait.reduce(order)) is not None and order.leaves:
            self.lifted = lead

    def on_book_trade(self, trade: Trade, buy: Order, sell: Order) -> None:
        self._judge_due(trade.at)
        for buyer in (buy, sell):
            if (suspect := self.suspects.get((buyer.participant, buyer.side.other))) is not None:
                suspect.bait.age(trade.at)
                if (purchase := suspect.bait.purchase(trade, buyer)) is not None:
                    self.awaiting.append((suspect, purchase))

    def on_withdrawn(self, event: Event, order: Order) -> None:
        self._judge_due(event.at)
        if self.awaiting and (suspect := self.suspects.get((order.participant, order.side))) is not None:
            suspect.bait.withdraw(event, order)

    def unfinished(self, now: int) -> list[Alert]:
        alerts: list[Alert] = []
        trials: dict[_Suspect, _Suspect] = {}
        for suspect, purchase in self.awaiting:
            if suspect not in trials:
                case = None if suspect.case is None else suspect.case.copy()
                trials[suspect] = _Suspect(suspect.bait, suspect.sweep.copy(), case)
            self._judge(trials[suspect], purchase, alerts)
        return alerts

    def _judge_due(self, now: int) -> None:
        while self.awaiting and now - self.awaiting[0][1].at > self.cancel_ns:
            suspect, purchase = self.awaiting.popleft()
            self._judge(suspect, purchase, self.alerts)
            suspect.bait.judged(purchase)

    def _judge(self, suspect: _Suspect, purchase: Purchase, alerts: list[Alert]) -> None:
        sweep = suspect.sweep
        sweep.enter(purchase)
        large = purchase.bait_qty >= self.thresholds["size_ratio"] * purchase.qty
        if large and 100 * sweep.withdrawn_qty >= self.thresholds["withdrawn_percent"] * purchase.bait_qty:
            suspect.case = self._added(suspect.case or self._opened(purchase, sweep), purchase, sweep)
        sweep.leave(purchase)
        if (case := suspect.case) is not None and case.reach <= purchase.number:
            more = f" It traded against this bait in {case.purchases:,} commands, {case.qty:,} contracts in all."
            evidence = case.told + (more if case.purchases > 1 else "")
            alerts.append(self.alert(case.episode, case.mark, case.qty, case.gain, evidence))
            suspect.case = None

    def _opened(self, purchase: Purchase, sweep: Sweep) -> _Case:
        lead = purchase.lead
        bids = lead.order.side.other
        # There is one, because `withdrawn_percent` is above 0.
        first = min((stay.withdrawn_seq, stay.order.ref) for stay in sweep.unnamed)
        took_ns = max(stay.withdrawn_at for stay in sweep.unnamed) - purchase.at
        average = "" if purchase.cost % purchase.qty == 0 else "about "
        bait = counted(purchase.bait_orders, f"recent {bids.other.name} order")
        told = (
            f"{lead.order.participant} {word(bids, 'bought', 'sold')} {purchase.qty:,} at "
            f"{average}{format_price(purchase.cost // purchase.qty)} while it had {bait} resting, for "
            f"{counted(purchase.bait_qty, 'contract')} {self.passed('window_s', 'size_ratio')}. "
            f"{lead.order.ref} had {word(bids, 'lowered the NBO', 'raised the NBB')} from "
            f"{format_price(lead.best_before)} to {format_price(lead.price)}. Within {seconds(took_ns)} of the "
            f"trade, {percent(sweep.withdrawn_qty, purchase.bait_qty)} of that size was withdrawn "
            f"{self.passed('withdrawn_percent', 'cancel_s')}."
        )
        return _Case(Episode(lead.order.participant, bids.series, purchase.seq, purchase.at), first[1], told)

    def _added(self, case: _Case, purchase: Purchase, sweep: Sweep) -> _Case:
        episode, lead = case.episode, purchase.lead
        for ref, trader in purchase.buyers.items():
            episode.name(ref)
            episode.traders[trader] = None
        episode.reach(purchase.seq, purchase.at)
        episode.name(lead.order.ref)
        episode.traders[lead.order.trader] = None
        episode.reach(lead.entered_seq, lead.entered_at)
        for stay in sweep.unnamed:
            episode.name(stay.order.ref)
            episode.traders[stay.order.trader] = None
            episode.reach(stay.entered_seq, stay.entered_at)
            episode.reach(stay.withdrawn_seq, stay.withdrawn_at)
            case.reach = max(case.reach, stay.reach)
        sweep.unnamed.clear()
        case.purchases += 1
        case.qty += purchase.qty
        case.gain += lead.order.side.sign * (purchase.cost - lead.best_before * purchase.qty)
        return case
