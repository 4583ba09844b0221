"""The bookkeeping behind `layering`: how much of the bait that stood at each purchase was then withdrawn.

Copying the bait at every purchase would cost a busy firm the square of its activity. So purchases are numbered,
and an order keeps its `Stay`s: the runs of purchases that it stood through at one size. A withdrawal files each
stay under the first and the last of those purchases that still await their verdict. `Sweep` then walks the
purchases in order, adding a stay at the one and taking it off after the other.
"""

from collections import OrderedDict
from heapq import heappop, heappush

from events.vocabulary.events import Event, Trade
from projections.market.book import Order


class Stay:
    """An order stood with `size` open from purchase `first` to purchase `last`."""

    def __init__(self, order: Order, first: int) -> None:
        self.order = order
        self.entered_seq = order.entered_seq
        self.entered_at = order.entered_at
        self.size = order.leaves
        self.filled = order.filled
        self.first = first
        self.last = first - 1
        # Set by the withdrawal. `reach` is the last purchase that the order stood through at any size.
        self.withdrawn_qty = 0
        self.withdrawn_seq = 0
        self.withdrawn_at = 0
        self.reach = 0


class Lead:
    """A bait order that bettered the national best price as it was entered."""

    def __init__(self, order: Order, price: int, best_before: int) -> None:
        self.order = order
        self.entered_seq = order.entered_seq
        self.entered_at = order.entered_at
        self.price = price
        self.best_before = best_before


class Purchase:
    """What one command bought, and the bait that stood then."""

    def __init__(self, number: int, trade: Trade, bait: "Bait") -> None:
        self.number = number
        self.seq = trade.seq
        self.at = trade.at
        self.bait_qty = bait.size
        self.bait_orders = len(bait.stays)
        self.lead = next(iter(bait.leads.values()))
        self.qty = 0
        self.cost = 0
        # Each reference with its trader.
        self.buyers: dict[str, str | None] = {}
        self.stays_begun: list[Stay] = []
        self.stays_ended: list[Stay] = []


class Bait:
    """One participant's resting orders on one side of a series, as far back as the window reaches."""

    def __init__(self, window_ns: int) -> None:
        self.window_ns = window_ns
        self.size = 0
        self.stays: dict[Order, Stay] = {}
        self.leads: OrderedDict[Order, Lead] = OrderedDict()
        self.purchases = 0
        self.unjudged: dict[int, Purchase] = {}
        self._oldest_first: list[tuple[int, int, Order]] = []
        self._entries = 0
        # The stays that are over, while a purchase of theirs awaits its verdict.
        self._past: OrderedDict[Order, list[Stay]] = OrderedDict()

    def add(self, order: Order, lead: Lead | None, now: int) -> None:
        self._begin(order)
        if lead is not None:
            self.leads[order] = lead
        self._entries += 1
        heappush(self._oldest_first, (order.entered_at, self._entries, order))
        self.age(now)

    def age(self, now: int) -> None:
        heap = self._oldest_first
        while heap and now - heap[0][0] > self.window_ns:
            entered_at, _, order = heappop(heap)
            if order.entered_at == entered_at and self._end(order):
                self.leads.pop(order, None)

    def reduce(self, order: Order) -> Lead | None:
        """Returns the order's lead, if it had one and has left the book."""
        if not self._end(order):
            return None
        if order.is_resting:
            self._begin(order)
            return None
        return self.leads.pop(order, None)

    def purchase(self, trade: Trade, buyer: Order) -> Purchase | None:
        """Adds a trade to its command's purchase, and returns that if it is new. There must be a lead."""
        purchase, begun = self.unjudged.get(self.purchases - 1), None
        if purchase is None or purchase.seq != trade.seq or purchase.at != trade.at:
            if not self.leads:
                return None
            purchase = begun = self.unjudged[self.purchases] = Purchase(self.purchases, trade, self)
            self.purchases += 1
        purchase.qty += trade.qty
        purchase.cost += trade.qty * trade.price
        purchase.buyers[buyer.ref] = buyer.trader
        return begun

    def withdraw(self, event: Event, order: Order) -> None:
        """The purchases that are too old for this to count must have been judged already."""
        stays = self._past.pop(order, None)
        if stays is None:
            return
        oldest = self.purchases - len(self.unjudged)
        for stay in stays:
            if stay.last >= oldest:
                stay.withdrawn_qty = max(0, stay.size - (order.filled - stay.filled))
                stay.withdrawn_seq, stay.withdrawn_at, stay.reach = event.seq, event.at, stays[-1].last
                self.unjudged[max(stay.first, oldest)].stays_begun.append(stay)
                self.unjudged[stay.last].stays_ended.append(stay)

    def judged(self, purchase: Purchase) -> None:
        del self.unjudged[purchase.number]
        while self._past and next(iter(self._past.values()))[-1].last <= purchase.number:
            self._past.popitem(last=False)

    def _begin(self, order: Order) -> None:
        self.stays[order] = Stay(order, self.purchases)
        self.size += order.leaves

    def _end(self, order: Order) -> bool:
        stay = self.stays.pop(order, None)
        if stay is None:
            return False
        self.size -= stay.size
        stay.last = self.purchases - 1
        if stay.last >= stay.first and self.unjudged:
            self._past.setdefault(order, []).append(stay)
            self._past.move_to_end(order)
        return True


class Sweep:
    """The withdrawn bait of the purchase that it has come to. `unnamed` are the stays that no alert has yet."""

    def __init__(self) -> None:
        self.withdrawn_qty = 0
        self.unnamed: dict[Stay, None] = {}

    def enter(self, purchase: Purchase) -> None:
        for stay in purchase.stays_begun:
            self.withdrawn_qty += stay.withdrawn_qty
            self.unnamed[stay] = None

    def leave(self, purchase: Purchase) -> None:
        for stay in purchase.stays_ended:
            self.withdrawn_qty -= stay.withdrawn_qty
            self.unnamed.pop(stay, None)

    def copy(self) -> "Sweep":
        twin = Sweep()
        twin.withdrawn_qty, twin.unnamed = self.withdrawn_qty, dict(self.unnamed)
        return twin
