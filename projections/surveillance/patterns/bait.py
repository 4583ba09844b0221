"""The bookkeeping behind `layering`: how much of the bait that stood at each purchase was then withdrawn.

Copying the bait at every purchase would cost a busy firm the square of its activity. So purchases are numbered,
and an order keeps its `Stay`s: the runs of purchases that it stood through at one size. A withdrawal is filed,
for each stay, under the first and the last of those purchases that still await their verdict. `Sweep` then walks
the purchases in order, adding a withdrawal at the one and taking it off after the other.
"""

from collections import OrderedDict
from heapq import heappop, heappush

from events.vocabulary.events import Event, Trade
from projections.market.book import Order
from projections.surveillance.pattern import Sender, sender_of


class Stay:
    """An order stood with `size` open from purchase `first` to purchase `last`."""

    def __init__(self, order: Order, first: int, is_near: bool) -> None:
        self.order = order
        self.is_near = is_near
        self.entered_seq = order.entered_seq
        self.entered_at = order.entered_at
        self.size = order.leaves
        self.filled = order.filled
        self.first = first
        self.last = first - 1
        self.withdrawn_qty = 0


class Withdrawal:
    """Of some of a stay's size. `reach` is the last purchase that its order stood through at any size."""

    def __init__(self, event: Event, stay: Stay, qty: int, reach: int) -> None:
        self.seq = event.seq
        self.at = event.at
        self.stay = stay
        self.qty = qty
        self.reach = reach
        self.is_cancel = not stay.order.leaves


class Lead:
    """A bait order that bettered the national best price as it was entered."""

    def __init__(self, order: Order, price: int, best_before: int) -> None:
        self.order = order
        self.entered_seq = order.entered_seq
        self.entered_at = order.entered_at
        self.price = price
        self.best_before = best_before


class Size:
    def __init__(self, qty: int, orders: int) -> None:
        self.qty = qty
        self.orders = orders


class Purchase:
    """What one command bought, and the bait that stood then."""

    def __init__(self, number: int, trade: Trade, bait: "Bait") -> None:
        self.number = number
        self.seq = trade.seq
        self.at = trade.at
        self.bait = Size(bait.qty, len(bait.stays))
        self.near_bait = Size(bait.qty - bait.far_qty, len(bait.stays) - bait.far_orders)
        self.lead = next(iter(bait.leads.values()))
        # The latest lead bettered all the others, unless it kept its standing through a change.
        last, sign = next(reversed(bait.leads.values())), self.lead.order.side.sign
        self.moved = max(sign * last.price, sign * self.lead.price) - sign * self.lead.best_before
        self.qty = 0
        self.cost = 0
        self.buyers: dict[str, Sender] = {}
        self.begun: list[Withdrawal] = []
        self.ended: list[Withdrawal] = []


class Bait:
    """One party's resting orders on one side of a series, as far back as the window reaches."""

    def __init__(self, window_ns: int) -> None:
        self.window_ns = window_ns
        self.qty = 0
        self.far_qty = 0
        self.far_orders = 0
        self.stays: dict[Order, Stay] = {}
        self.leads: OrderedDict[Order, Lead] = OrderedDict()
        self.purchases = 0
        self.unjudged: dict[int, Purchase] = {}
        self._oldest_first: list[tuple[int, int, Order]] = []
        self._entries = 0
        # The stays that are over, while a purchase of theirs awaits its verdict.
        self._past: OrderedDict[Order, list[Stay]] = OrderedDict()

    def add(self, order: Order, lead: Lead | None, is_near: bool, now: int) -> None:
        self._begin(order, is_near)
        if lead is not None:
            self.leads[order] = lead
        self._entries += 1
        heappush(self._oldest_first, (order.entered_at, self._entries, order))
        if now - self._oldest_first[0][0] > 2 * self.window_ns:
            self.age(now)

    def age(self, now: int) -> None:
        heap = self._oldest_first
        while heap and now - heap[0][0] > self.window_ns:
            entered_at, _, order = heappop(heap)
            if order.entered_at == entered_at and self._end(order) is not None:
                self.leads.pop(order, None)

    def reduce(self, order: Order) -> Lead | None:
        """Returns the order's lead, if it had one and has left the book."""
        if (stay := self._end(order)) is None:
            return None
        if order.is_resting:
            self._begin(order, stay.is_near)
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
        purchase.buyers[buyer.ref] = sender_of(buyer)
        return begun

    def withdraw(self, event: Event, order: Order, standing: int) -> None:
        """All of an order but `standing` contracts. Purchases too old for this to count must have been judged."""
        stays, oldest = self._past.get(order, []), self.purchases - len(self.unjudged)
        for stay in reversed(stays):
            if stay.last < oldest:
                break
            qty = max(0, stay.size - (order.filled - stay.filled) - standing - stay.withdrawn_qty)
            if qty or not order.leaves:
                stay.withdrawn_qty += qty
                withdrawal = Withdrawal(event, stay, qty, stays[-1].last)
                self.unjudged[max(stay.first, oldest)].begun.append(withdrawal)
                self.unjudged[stay.last].ended.append(withdrawal)

    def judged(self, purchase: Purchase) -> None:
        del self.unjudged[purchase.number]
        while self._past and next(iter(self._past.values()))[-1].last <= purchase.number:
            self._past.popitem(last=False)

    def _begin(self, order: Order, is_near: bool) -> None:
        self.stays[order] = Stay(order, self.purchases, is_near)
        self.qty += order.leaves
        if not is_near:
            self.far_qty += order.leaves
            self.far_orders += 1

    def _end(self, order: Order) -> Stay | None:
        stay = self.stays.pop(order, None)
        if stay is not None:
            self.qty -= stay.size
            if not stay.is_near:
                self.far_qty -= stay.size
                self.far_orders -= 1
            stay.last = self.purchases - 1
            if stay.last >= stay.first and self.unjudged:
                self._past.setdefault(order, []).append(stay)
                self._past.move_to_end(order)
        return stay


class Sweep:
    """The withdrawn bait of the purchase that it has come to. `unnamed` is the part that no alert has yet."""

    def __init__(self) -> None:
        self.qty = 0
        self.near_qty = 0
        self.unnamed: dict[Withdrawal, None] = {}

    def enter(self, purchase: Purchase) -> None:
        for each in purchase.begun:
            self.qty += each.qty
            self.near_qty += each.qty if each.stay.is_near else 0
            self.unnamed[each] = None

    def leave(self, purchase: Purchase) -> None:
        for each in purchase.ended:
            self.qty -= each.qty
            self.near_qty -= each.qty if each.stay.is_near else 0
            self.unnamed.pop(each, None)

    def copy(self) -> "Sweep":
        twin = Sweep()
        twin.qty, twin.near_qty, twin.unnamed = self.qty, self.near_qty, dict(self.unnamed)
        return twin
