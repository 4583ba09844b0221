"""The moments that a `Market` tells of. A listener overrides those that it cares about.

It must be in a compiled module (see pyproject.toml), since plain classes cannot inherit from compiled ones.
"""

from events.vocabulary.events import Event, PipEnded, PipStarted, Trade
from projections.market.book import Order, Series


class Listener:
    def on_prices(self, series: Series, at: int) -> None:
        """The published NBBO may have changed."""

    def on_moved(self, event: Event, order: Order) -> None:
        """An order or quote side has left its place, and its status says where it is now."""

    def on_opening(self, series: Series) -> None:
        """A series opens, or opens again."""

    def on_away_quote(self, series: Series) -> None:
        """The away market has changed."""

    def on_close(self, event: Event) -> None:
        """The market has closed."""

    def on_message(self, event: Event, order: Order, entered_qty: int) -> None:
        """Its owner has entered, modified or cancelled an order. `entered_qty` is the size of a new one."""

    def on_entered(self, event: Event, order: Order) -> None:
        """An order is new or entered again, and has not met the book yet."""

    def on_rested(self, event: Event, order: Order) -> None:
        """An order has joined the book. The best prices do not show it yet."""

    def on_reduced(self, event: Event, order: Order) -> None:
        """A resting order has become smaller, or has left the book."""

    def on_withdrawn(self, event: Event, order: Order, standing: int) -> None:
        """Its owner has cancelled an order or worsened its price, or has cut it or a quote side to `standing`."""

    def on_retreat(self, event: Event, order: Order) -> None:
        """Its owner is cancelling or worsening an order or quote side at the top of the book. It still shows."""

    def on_trade(self, trade: Trade, buy: Order, sell: Order, aggressor: Order | None) -> None:
        """Any trade. `aggressor` is the incoming side of a book trade, if there is one."""

    def on_book_trade(self, trade: Trade, buy: Order, sell: Order) -> None:
        """A trade outside an auction and the opening."""

    def on_correction(self, trade_id: int, price: int | None) -> None:
        """A trade has been adjusted to that price, or with None busted."""

    def on_held(self, event: Event, order: Order, ep: str) -> None:
        """An Executing Participant holds a Directed Order. `ep` is that firm's owner."""

    def on_hold_ended(self, event: Event, order: Order, ep: str) -> None:
        """It holds that order no longer."""

    def on_pip_started(self, pip: PipStarted, order: Order, primary: Order) -> None:
        """A PIP has begun. The owner of `primary` is its initiator."""

    def on_pip_ended(self, end: PipEnded, pip: PipStarted, primary: Order, ended_by: Order | None) -> None:
        """A PIP has concluded. `ended_by` is the interest on the PIP Order's side that ended it early (P7)."""
