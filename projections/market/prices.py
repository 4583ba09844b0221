"""How best prices are joined. Every NBBO on the read side comes from here, the table `nbbo` included."""

from typing import Final

# The best bid with its size, and the best offer with its size.
Top = tuple[int | None, int, int | None, int]
EMPTY_TOP: Final[Top] = (None, 0, None, 0)


def better(sign: int, one: int | None, other: int | None) -> int | None:
    """The higher of two bids, for a sign of 1, or the lower of two offers, for -1."""
    return other if one is None or (other is not None and sign * (other - one) > 0) else one


def joined(one: Top, other: Top) -> Top:
    """The sizes at one price add up."""
    bid, ask = better(1, one[0], other[0]), better(-1, one[2], other[2])
    bid_qty = (one[1] if one[0] == bid else 0) + (other[1] if other[0] == bid else 0)
    ask_qty = (one[3] if one[2] == ask else 0) + (other[3] if other[2] == ask else 0)
    return bid, bid_qty, ask, ask_qty
