"""`layering`: bought in a book trade while it had bait resting, and then withdrew the bait.

Bait is sell orders in that series, not quotes, entered within `window_s` before. Its open size is at least
`size_ratio` times what the firm bought in that command. One bait order lowered the NBO when it was entered. At
least `withdrawn_percent` of that size is withdrawn within `cancel_s` after: cancelled, moved to a worse price or
made smaller. The orders near the NBO may meet those tests by themselves. One alert for each set of bait.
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
from projections.surveillance.pattern import Episode, Pattern, is_near, percent, seconds, sender_of, word
from projections.surveillance.patterns.bait import Bait, Lead, Purchase, Size, Sweep


class _Case:
    """The purchases that meet the definition with one set of bait. The first of them is told in full."""

    def __init__(self, episode: Episode, mark: str, is_cancelled: bool, told: str) -> None:
        self.episode = episode
        self.mark = mark
        self.is_cancelled = is_cancelled
        self.told = told
        self.purchases = 0
        self.qty = 0
        self.gain = 0
        # The last purchase that any of its withdrawn bait stood through.
        self.reach = 0

    def copy(self) -> "_Case":
        twin = _Case(self.episode.copy(), self.mark, self.is_cancelled, self.told)
        twin.purchases, twin.qty, twin.gain, twin.reach = self.purchases, self.qty, self.gain, self.reach
        return twin


class _Suspect:
    """One party's offers in one series."""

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
        nbo = offers.published()
        behind = 0 if nbo is None else offers.sign * (nbo - price)
        if lead is None or lead.order is not order or event.at - lead.entered_at > self.window_ns:
            lead = Lead(order, price, nbo) if nbo is not None and behind < 0 and offers.series.is_open else None
        suspect = self.suspects.get((order.party, offers))
        if suspect is None:
            suspect = self.suspects[order.party, offers] = _Suspect(Bait(self.window_ns), Sweep(), None)
        suspect.bait.add(order, lead, lead is not None or behind <= 0 or is_near(offers, price), event.at)

    def on_reduced(self, event: Event, order: Order) -> None:
        suspect = self.suspects.get((order.party, order.side))
        if suspect is not None and (lead := suspect.bait.reduce(order)) is not None and order.leaves:
            self.lifted = lead

    def on_book_trade(self, trade: Trade, buy: Order, sell: Order) -> None:
        if self.awaiting:
            self._judge_due(trade.at)
        for buyer in (buy, sell):
            if (suspect := self.suspects.get((buyer.party, buyer.side.other))) is not None and suspect.bait.leads:
                suspect.bait.age(trade.at)
                if (purchase := suspect.bait.purchase(trade, buyer)) is not None:
                    self.awaiting.append((suspect, purchase))

    def on_withdrawn(self, event: Event, order: Order, standing: int) -> None:
        if self.awaiting:
            self._judge_due(event.at)
            if (suspect := self.suspects.get((order.party, order.side))) is not None:
                suspect.bait.withdraw(event, order, standing)

    def unfinished(self, now: int) -> list[Alert]:
        alerts: list[Alert] = []
        trials: dict[_Suspect, _Suspect] = {}
        for suspect, purchase in self.awaiting:
            if suspect not in trials:
                case = None if suspect.case is None else suspect.case.copy()
                trials[suspect] = _Suspect(suspect.bait, suspect.sweep.copy(), case)
            case = self._judge(trials[suspect], purchase)
            # While a cancellation may still come, it would change the mark, and with that the alert's id.
            if case is not None and (case.is_cancelled or now - case.episode.at > self.cancel_ns):
                alerts.append(self._alert_of(case))
        return alerts

    def _judge_due(self, now: int) -> None:
        while self.awaiting and now - self.awaiting[0][1].at > self.cancel_ns:
            suspect, purchase = self.awaiting.popleft()
            if (case := self._judge(suspect, purchase)) is not None:
                self.alerts.append(self._alert_of(case))
            suspect.bait.judged(purchase)

    def _judge(self, suspect: _Suspect, purchase: Purchase) -> _Case | None:
        """Gives the suspect's case, if that ends with this purchase."""
        sweep = suspect.sweep
        sweep.enter(purchase)
        for bait, withdrawn in ((purchase.bait, sweep.qty), (purchase.near_bait, sweep.near_qty)):
            large = bait.qty >= self.thresholds["size_ratio"] * purchase.qty
            if withdrawn and large and 100 * withdrawn >= self.thresholds["withdrawn_percent"] * bait.qty:
                case = suspect.case or self._opened(purchase, sweep, bait, withdrawn)
                suspect.case = self._added(case, purchase, sweep)
                break
        sweep.leave(purchase)
        if (ended := suspect.case) is None or ended.reach > purchase.number:
            return None
        suspect.case = None
        return ended

    def _alert_of(self, case: _Case) -> Alert:
        more = f" It traded against this bait in {case.purchases:,} commands, {case.qty:,} contracts in all."
        evidence = case.told + (more if case.purchases > 1 else "")
        return self.alert(case.episode, case.mark, case.qty, case.gain, evidence)

    def _opened(self, purchase: Purchase, sweep: Sweep, bait: Size, withdrawn: int) -> _Case:
        lead = purchase.lead
        bids = lead.order.side.other
        took_ns = max(each.at for each in sweep.unnamed if each.qty) - purchase.at
        average = "" if purchase.cost % purchase.qty == 0 else "about "
        orders = counted(bait.orders, f"recent {bids.other.name} order")
        where = "" if bait is purchase.bait else " near the best price"
        told = (
            f"{_who(lead.order, purchase)} {word(bids, 'bought', 'sold')} {purchase.qty:,} at "
            f"{average}{format_price(purchase.cost // purchase.qty)} while it had {orders} resting{where}, for "
            f"{counted(bait.qty, 'contract')}. "
            f"{lead.order.ref} had {word(bids, 'lowered the NBO', 'raised the NBB')} from "
            f"{format_price(lead.best_before)} to {format_price(lead.price)}. Within {seconds(took_ns)} of the "
            f"trade, {percent(withdrawn, bait.qty)} of that size was withdrawn."
        )
        # An order is cancelled once, so its reference will do as a mark. It can be moved or cut many times.
        uncancelled, _, ref = min([(not each.is_cancel, each.seq, each.stay.order.ref) for each in sweep.unnamed])
        mark = f"{ref}\n{purchase.seq}" if uncancelled else ref
        return _Case(Episode(lead.order, purchase.seq, purchase.at), mark, not uncancelled, told)

    def _added(self, case: _Case, purchase: Purchase, sweep: Sweep) -> _Case:
        episode, lead = case.episode, purchase.lead
        for ref, sender in purchase.buyers.items():
            episode.name(ref)
            episode.senders.add(sender)
        episode.reach(purchase.seq, purchase.at)
        episode.name(lead.order.ref)
        episode.senders.add(sender_of(lead.order))
        episode.reach(lead.entered_seq, lead.entered_at)
        for each in sweep.unnamed:
            episode.name(each.stay.order.ref)
            episode.senders.add(sender_of(each.stay.order))
            episode.reach(each.stay.entered_seq, each.stay.entered_at)
            episode.reach(each.seq, each.at)
            case.reach = max(case.reach, each.reach)
        sweep.unnamed.clear()
        case.purchases += 1
        case.qty += purchase.qty
        saved = lead.order.side.sign * (purchase.cost - lead.best_before * purchase.qty)
        case.gain += min(saved, purchase.moved * purchase.qty)
        return case


def _who(order: Order, purchase: Purchase) -> str:
    if order.is_own_account:
        # Where one firm baited and its sister bought, only their owner did both.
        is_alone = all(firm == order.participant for firm, _, _ in purchase.buyers.values())
        return order.participant if is_alone else order.owner
    if order.firm_account is None:
        return f"{order.participant}, for one customer or several (the orders name no account),"
    return f"{order.participant}, for its customer's account {order.firm_account},"
