"""`message_burst`: entered, modified or cancelled orders at least `min_commands` times within one second.

That was in one series, and less than `max_filled_percent` of the contracts that it entered in that second traded
in it. One alert for each unbroken burst.

A second starts at a message. It is judged when it has run out, and only if it holds a message that the second
before did not. So a short flurry is judged whole, with all its fills, and never by its idlest part.
"""

from collections import deque
from collections.abc import Mapping
from decimal import Decimal
from itertools import islice
from typing import ClassVar

from events.support.text import counted
from events.vocabulary.events import Event, Trade
from events.vocabulary.values import SECOND_NS
from projections.market.book import Order, Series
from projections.surveillance.alerts import Alert
from projections.surveillance.pattern import Episode, Pattern, percent, seconds, sender_of


class _Message:
    """`commands` is 0 for the further orders of a command that touches several."""

    def __init__(self, event: Event, order: Order, entered_qty: int) -> None:
        self.event = event
        self.at = event.at
        self.order = order
        self.entered_qty = entered_qty
        self.commands = 1


class _Burst:
    def __init__(self, first: _Message) -> None:
        self.episode = Episode(first.order, first.event.seq, first.at)
        self.commands = 0
        self.entered_qty = 0
        # The busiest of its seconds: commands, contracts entered and contracts traded.
        self.peak = (0, 0, 0)

    def take_in(self, second: "_Second") -> None:
        for message in reversed(list(islice(reversed(second.messages), second.outside_burst))):
            self.commands += message.commands
            self.entered_qty += message.entered_qty
            self.episode.name(message.order.ref)
            self.episode.senders.add(sender_of(message.order))
            self.episode.reach(message.event.seq, message.at)
        self.peak = max(self.peak, (second.commands, second.entered_qty, second.filled_qty))

    def copy(self, first: _Message) -> "_Burst":
        twin = _Burst(first)
        twin.episode = self.episode.copy()
        twin.commands, twin.entered_qty, twin.peak = self.commands, self.entered_qty, self.peak
        return twin


class _Second:
    """One owner's latest messages in one series, none more than a second after the first."""

    def __init__(self) -> None:
        self.messages: deque[_Message] = deque()
        self.commands = 0
        self.entered_qty = 0
        self.filled_qty = 0
        self.fills: dict[str, int] = {}
        self.is_judged = True
        self.burst: _Burst | None = None
        # How many of the newest messages the burst has not taken in.
        self.outside_burst = 0


class MessageBurst(Pattern):
    NAME: ClassVar[str] = "message_burst"
    DESCRIPTION: ClassVar[str] = "Flooded one series with orders that hardly traded."
    DEFAULTS: ClassVar[dict[str, str]] = {"min_commands": "200", "max_filled_percent": "1"}

    def __init__(self, day: str, thresholds: Mapping[str, Decimal]) -> None:
        super().__init__(day, thresholds)
        self.min_commands = int(thresholds["min_commands"])
        self.seconds: dict[tuple[str, Series], _Second] = {}
        # Only while the whole market is as busy as a burst are its messages and fills sorted by firm and series.
        # These are the latest, of which the first `taken` have been. A list is far quicker than a deque here.
        self.latest: list[_Message] = []
        self.taken = 0

    def on_message(self, event: Event, order: Order, entered_qty: int) -> None:
        latest, most = self.latest, self.min_commands or 1
        latest.append(newest := _Message(event, order, entered_qty))
        first = len(latest) - most
        if first >= 0 and newest.at - latest[first].at <= SECOND_NS:
            for each in latest[max(first, self.taken) :]:
                if not isinstance(each.event, Trade) or newest.at - each.order.accepted_at <= SECOND_NS:
                    self._take(each)
            self.taken = len(latest)
        if first >= most:
            del latest[:first]
            self.taken -= first

    def on_trade(self, trade: Trade, buy: Order, sell: Order, aggressor: Order | None) -> None:
        for order in (buy, sell):
            if trade.at - order.accepted_at <= SECOND_NS:
                self.on_message(trade, order, 0)

    def _take(self, message: _Message) -> None:
        event, order = message.event, message.order
        second = self.seconds.get((order.owner, order.side.series))
        if second is None:
            second = self.seconds[order.owner, order.side.series] = _Second()
        self._move_on(second, event.at)
        if isinstance(event, Trade):
            second.filled_qty += event.qty
            second.fills[order.ref] = second.fills.get(order.ref, 0) + event.qty
            return
        if second.messages and second.messages[-1].event.seq == event.seq:
            message.commands = 0
        second.messages.append(message)
        second.commands += message.commands
        second.entered_qty += message.entered_qty
        second.outside_burst += 1
        second.is_judged = False

    def unfinished(self, now: int) -> list[Alert]:
        alerts = []
        for second in self.seconds.values():
            burst = second.burst
            if self._is_burst(second) and now - second.messages[0].at > SECOND_NS:
                burst = _Burst(second.messages[0]) if burst is None else burst.copy(second.messages[0])
                burst.take_in(second)
            if burst is not None:
                alerts.append(self._alert_of(burst))
        return alerts

    def _is_burst(self, second: _Second) -> bool:
        if second.is_judged or second.commands < self.min_commands:
            return False
        # Where it only modified and cancelled, nothing that it entered has traded.
        return 100 * second.filled_qty < self.thresholds["max_filled_percent"] * max(1, second.entered_qty)

    def _move_on(self, second: _Second, now: int) -> None:
        messages = second.messages
        if not messages or now - messages[0].at <= SECOND_NS:
            return
        if self._is_burst(second):
            if second.burst is None:
                second.burst = _Burst(messages[0])
            second.burst.take_in(second)
            second.outside_burst = 0
        second.is_judged = True
        while messages and now - messages[0].at > SECOND_NS:
            message = messages.popleft()
            second.commands -= message.commands
            if message.entered_qty:
                second.entered_qty -= message.entered_qty
                second.filled_qty -= second.fills.pop(message.order.ref, 0)
        if second.outside_burst >= len(messages):
            # No later second can share a message with the burst, so it is broken.
            second.outside_burst = len(messages)
            if second.burst is not None:
                self.alerts.append(self._alert_of(second.burst))
                second.burst = None

    def _alert_of(self, burst: _Burst) -> Alert:
        episode, (commands, entered_qty, filled_qty) = burst.episode, burst.peak
        traded = "it entered no new order"
        if entered_qty:
            share = percent(filled_qty, entered_qty)
            traded = f"{filled_qty:,} of the {counted(entered_qty, 'contract')} that it entered traded, or {share}"
        evidence = (
            f"{episode.order.participant} entered, modified or cancelled orders {burst.commands:,} times in "
            f"{seconds(episode.last_at - episode.first_at)}. Its busiest second had {commands:,} of those "
            f"commands, and in it {traded}."
        )
        return self.alert(episode, str(episode.seq), burst.entered_qty, None, evidence)
