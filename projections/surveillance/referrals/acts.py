"""What is written down of the parties' conduct."""

from collections import defaultdict

from msgspec import Struct

from events.vocabulary.events import Trade
from projections.market.book import Order


class Act(Struct, gc=False):
    """Something done with `qty` of an order at `at`. That size had been shown `since` an earlier moment."""

    order: Order
    qty: int
    seq: int
    at: int
    since_seq: int
    since: int
    is_near: bool


class Meeting(Struct, gc=False):
    """A trade. The `taker` came to the `maker`, whose price had then stood for `age_ns`."""

    trade: Trade
    maker: Order
    taker: Order
    since_seq: int
    age_ns: int
    # Whether the maker's price had bettered the best, and whether this trade used up both orders.
    led: bool
    is_whole: bool
    is_book_trade: bool
    # The rules themselves bring a firm's guarantee and its customer's order together.
    is_by_design: bool


class Fill(Struct, gc=False):
    """All that one command gave one party on one side of a series, at prices from `first`'s to `last`'s."""

    first: Meeting
    last: Meeting
    order: Order
    party: str
    at: int
    qty: int
    likeness: int = 0


class Stretch:
    """What was done in one class over a stretch of a day, each list in the order of time."""

    def __init__(self) -> None:
        self.meetings: list[Meeting] = []
        # Size that had stood within reach of the best price, and left unfilled or was filled.
        self.withdrawn: list[Act] = []
        self.filled: list[Act] = []
        # Customers' orders. One that `is_near` could trade at once, and the rest joined the book near the top.
        self.demands: list[Act] = []
        self.order_sizes: dict[int, int] = defaultdict(int)
