"""What the tracker knows of a series and of an order, and shows to the patterns."""

from typing import Final

from events.vocabulary.values import Account, Side, participant_of

# Before any time of the day, by more than any window.
LONG_AGO: Final = -(2**60)


class Listing:
    """One series."""

    def __init__(self, symbol: str, underlying: str, multiplier: int, previous_close: int | None) -> None:
        self.symbol = symbol
        self.underlying = underlying
        self.multiplier = multiplier
        self.previous_close = previous_close
        self.is_open = False
        self.bids = BookSide(self, "buy")
        self.asks = BookSide(self, "sell")
        # Each other exchange's bid and offer.
        self.venues: dict[str, tuple[int | None, int | None]] = {}

    def side(self, name: Side) -> "BookSide":
        return self.bids if name == "buy" else self.asks

    def away_midpoint_x2(self) -> int | None:
        """Doubled, so that half a cent stays a whole number."""
        bid, ask = self.bids.away, self.asks.away
        return None if bid is None or ask is None else bid + ask


class BookSide:
    """The bids or the offers of a series. `best` and `best_qty` are the top of this exchange's book."""

    def __init__(self, listing: Listing, name: Side) -> None:
        self.listing = listing
        self.name = name
        self.sign = 1 if name == "buy" else -1
        self.best: int | None = None
        self.best_qty = 0
        self.away: int | None = None
        self.quotes: dict[str, Order] = {}

    @property
    def other(self) -> "BookSide":
        return self.listing.asks if self.sign > 0 else self.listing.bids

    def betters(self, price: int, than: int) -> bool:
        """Whether the first price is the higher bid, or the lower offer."""
        return self.sign * (price - than) > 0

    def national_best(self) -> int | None:
        """The NBB or the NBO. A series that is not open has none."""
        if not self.listing.is_open:
            return None
        best, away = self.best, self.away
        return away if best is None or (away is not None and self.betters(away, best)) else best


class Order:
    """An open order, one side of a quote, or one leg of a complex order."""

    def __init__(
        self, ref: str, trader: str | None, account: Account, side: BookSide, price: int | None, leaves: int
    ) -> None:
        self.ref = ref
        self.participant = participant_of(ref)
        self.trader = trader
        self.is_own_account = account == "broker_dealer" or account == "market_maker"
        self.is_customer = account == "customer"
        self.is_quote = False
        self.side = side
        self.price = price
        self.leaves = leaves
        self.filled = 0
        self.is_resting = False
        self.accepted_at = LONG_AGO
        # A new price or a larger size enters an order again (O7), and moves these two on.
        self.entered_at = LONG_AGO
        self.entered_seq = 1


def quote_side(ref: str, side: BookSide) -> Order:
    quote = Order(ref, None, "market_maker", side, None, 0)
    quote.is_quote = True
    return quote
