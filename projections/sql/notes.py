"""What the projector must remember that no public row holds. It is saved in `projector_memory`."""

from msgspec import Struct

from projections.market.book import EMPTY_TOP, Top


class QuoteNote(Struct, array_like=True, gc=False):
    bid: int | None = None
    bid_qty: int = 0
    ask: int | None = None
    ask_qty: int = 0
    bid_shelved: int = 0
    ask_shelved: int = 0
    trader: str | None = None
    request_id: str | None = None
    arrival_nbb: int | None = None
    arrival_nbo: int | None = None


class SeriesNote(Struct, array_like=True):
    """`book` is the last `bbo`, and `away` the best of `venues`. `shown` has both as the last `nbbo` row had them.

    `auction` is the latest PIP Order or Agency Order.
    """

    underlying: str
    multiplier: int
    is_open: bool = False
    book: Top = EMPTY_TOP
    away: Top = EMPTY_TOP
    shown: tuple[Top, Top] = (EMPTY_TOP, EMPTY_TOP)
    nbb: int | None = None
    nbo: int | None = None
    venues: dict[str, Top] = {}
    quotes: dict[str, QuoteNote] = {}
    auction: str | None = None


class ClassNote(Struct, array_like=True):
    phase: str
    series: list[str]


class DayNote(Struct, array_like=True):
    """`rephased` has the series whose class changed phase in a command that is only partly projected."""

    luld_in_force: bool
    closed: bool = False
    rephased: list[str] = []


class Sender(Struct, gc=False):
    """The fields of a stored command that its events do not repeat. Decoding only these is quick."""

    connection: str | None = None
    request_id: str | None = None
