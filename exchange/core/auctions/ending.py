"""The end of a series' auction, of whichever kind: by its timer, a halt or the close (A5, A6, P5, B3, B4)."""

from typing import Literal

from exchange.core.auctions import block, pip_end
from exchange.core.state import Series, State


def end_auction(state: State, series: Series, reason: Literal["timer", "halt", "close"]) -> None:
    auction = series.auction
    if auction is None:
        return
    if auction.kind == "pip":
        pip_end.conclude(state, series, auction, reason)
    elif reason == "timer":
        block.conclude(state, series, auction)
    else:
        block.abandon(state, series, auction, reason)
