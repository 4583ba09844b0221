"""`unexposed_cross`: a customer's order met the same firm's own-account order in a book trade.

They met less than `exposure_ms` after the earlier of the two was entered. One alert for each such trade.
"""

from typing import ClassVar

from events.vocabulary.events import Trade
from events.vocabulary.values import format_price
from projections.market.book import Order
from projections.surveillance.pattern import Episode, Pattern, seconds


class UnexposedCross(Pattern):
    NAME: ClassVar[str] = "unexposed_cross"
    DESCRIPTION: ClassVar[str] = "Traded against its own customer before others had time to."
    DEFAULTS: ClassVar[dict[str, str]] = {"exposure_ms": "1000"}

    def on_book_trade(self, trade: Trade, buy: Order, sell: Order) -> None:
        if buy.participant != sell.participant:
            return
        customers, own = (buy, sell) if buy.account == "customer" else (sell, buy)
        if customers.account != "customer" or not own.is_own_account or own.is_quote:
            return
        earlier = own if own.entered_seq < customers.entered_seq else customers
        exposed_ns = trade.at - earlier.entered_at
        if exposed_ns >= self.nanoseconds("exposure_ms"):
            return

        episode = Episode(own.participant, own.side.series, trade.seq, trade.at)
        episode.involve(customers)
        episode.involve(own)
        evidence = (
            f"{own.participant}'s own-account {own.side.name} {own.ref} traded {trade.qty:,} at "
            f"{format_price(trade.price)} with its customer's {customers.side.name} {customers.ref}. "
            f"The earlier of the two, {earlier.ref}, had been entered only {seconds(exposed_ns)} before "
            f"{self.passed('exposure_ms')}."
        )
        self.alerts.append(self.alert(episode, str(trade.trade_id), trade.qty, None, evidence))
