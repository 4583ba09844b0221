"""The parts of the state as they are encoded. Names, order and defaults are part of the stored format.

A field is added at the end, with a default that is not stored, so that every older state keeps its hash.
This module is never compiled, because msgspec reads its annotations at run time.
"""

import datetime
from typing import Literal

from msgspec import Struct

from events.vocabulary.events import Role
from events.vocabulary.parameters import Rules
from events.vocabulary.values import (
    STANDARD_MULTIPLIER,
    Account,
    Duration,
    Grid,
    LuldStatus,
    Mechanism,
    OrderType,
    Phase,
    PrimaryType,
    Routing,
    Side,
)
from exchange.core.statuses import Status

# Bid, bid size, offer, offer size.
Top = tuple[int | None, int, int | None, int]
# A GDO and a complex order's leg take an order's shape for the length of one trade.
OrderRole = Literal[Role, "quote", "gdo", "leg"]
AuctionKind = Literal["pip", Mechanism]


class Participant(Struct, forbid_unknown_fields=True):
    name: str
    appointments: tuple[str, ...] = ()
    accepts_directed: bool = False
    enabled: bool = True
    disabled_traders: tuple[str, ...] = ()
    live_connections: int = 0
    # Session Orders whose cancellation waits to be delivered (S6).
    notices: list[str] = []


class StoredConnection(Struct, forbid_unknown_fields=True):
    name: str
    participant: str
    trader: str | None
    component: str
    live: bool = True


class Gdo(Struct, forbid_unknown_fields=True):
    """A Guaranteed Directed Order, with the quote side that it shelved."""

    order: str
    ep: str
    series: str
    side: Side
    price: int
    qty: int
    created: int
    pending_price: int | None
    pending_qty: int
    traded: int = 0


class Protection(Struct, forbid_unknown_fields=True):
    """A market maker's limits in one class, and its counters (M3)."""

    participant: str
    underlying: str
    interval_ms: int
    max_trades: int | None
    max_volume: int | None
    max_value: int | None
    max_delta: int | None
    trades: int = 0
    volume: int = 0
    value: int = 0
    delta: int = 0
    last_trade_at: int | None = None


class StoredOrder(Struct, omit_defaults=True, forbid_unknown_fields=True, gc=False):
    """A `book.Order`, field for field. A test holds the two together."""

    ref: str
    participant: str
    series: str
    side: Side
    price: int | None
    qty: int
    leaves: int
    accepted: int
    place: int
    order_type: OrderType = "limit"
    account: Account = "broker_dealer"
    duration: Duration = "day"
    routing: Routing = "no_route"
    expires_on: datetime.date | None = None
    connection: str = ""
    component: str = ""
    status: Status = "resting"
    role: OrderRole = "order"
    deadline: int | None = None
    filter_price: int | None = None
    sent_to: str = ""
    firm_account: str | None = None
    inverted: bool = False
    expose: bool = True


class StoredAuction(Struct, omit_defaults=True, forbid_unknown_fields=True):
    order: StoredOrder
    primary: StoredOrder
    primary_type: PrimaryType
    start_price: int
    improvement_limit: int | None
    improvements: dict[str, StoredOrder]
    kind: AuctionKind = "pip"
    surrender_qty: int | None = None


class StoredSeries(Struct, omit_defaults=True, forbid_unknown_fields=True):
    symbol: str
    underlying: str
    grid: Grid
    component: str
    previous_close: int | None = None
    last_trade: int | None = None
    published: Top | None = None
    away_quotes: tuple[tuple[str, Top], ...] = ()
    # The bids and the offers by priority, then what is waiting, exposed or held.
    orders: tuple[StoredOrder, ...] = ()
    # The running auction, of any kind.
    pip: StoredAuction | None = None
    multiplier: int = STANDARD_MULTIPLIER


class StoredState(Struct, omit_defaults=True, forbid_unknown_fields=True):
    date: datetime.date
    rules: Rules
    closed: bool
    seq: int
    now: int
    counter: int
    trades: int
    used_ids: int
    used_ids_hash: str
    participants: list[Participant]
    connections: list[StoredConnection]
    classes: list[tuple[str, Phase, LuldStatus]]
    series: list[StoredSeries]
    routed: list[StoredOrder]
    gdos: list[Gdo]
    # By place in time, which is their order within any one price.
    complex_orders: list[StoredOrder] = []
    protections: list[Protection] = []
    busted: list[int] = []
