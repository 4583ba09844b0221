"""Every event. Field order and defaults are part of the stored format, as for commands.

`order`, `buy` and `sell` are order references. Together the events of a day say enough to follow every order,
quote and auction without the reducer: a day's first events restate whatever it inherits.

The events of an order's life serve complex orders too. Their `series` is then the strategy, sizes are in units,
and side and net price are in normal form (C1).
"""

import datetime
from typing import Literal

from msgspec import Struct

from events.vocabulary.parameters import Rules
from events.vocabulary.values import (
    STANDARD_MULTIPLIER,
    Account,
    Duration,
    FailureKind,
    Grid,
    LuldStatus,
    Mechanism,
    OrderType,
    Phase,
    Price,
    PrimaryType,
    Routing,
    Side,
    Time,
)

# In order of precedence (G2).
RejectReason = Literal[
    "not_connected",
    "unknown_participant",
    "participant_disabled",
    "unknown_series",
    "unknown_class",
    "expired_series",
    "invalid_strategy",
    "missing_order_type",
    "duplicate_id",
    "luld",
    "wrong_phase",
    "unknown_order",
    "unknown_trade",
    "no_auction",
    "not_allowed",
    "session_not_allowed",
    "invalid_duration",
    "pip_in_progress",
    "auction_in_progress",
    "not_cancellable",
    "not_modifiable",
    "invalid_quantity",
    "invalid_price",
    "gdo_protected",
    "contra_order_prohibited",
]
CancelReason = Literal[
    "requested",
    "fak",
    "no_liquidity",
    "not_routable",
    "would_lock_away",
    "pip_ended",
    "session",
    "luld",
    "halt",
    "expired",
    "end_of_day",
    "auction_failed",
    "auction_ended",
    "no_valid_price",
    "withdrawn",
]
Role = Literal["order", "pip", "primary", "improvement", "agency", "contra", "response", "complex"]
# `legs` is a complex order against the book of one leg (C4), and `complex` a leg of two complex orders (C5).
TradeOrigin = Literal["book", "opening", "exposure", "pip", "gdo", "block", "legs", "complex"]
NotHeldReason = Literal[
    "fak",
    "class_not_open",
    "ep_unknown",
    "ep_disabled",
    "ep_not_appointed",
    "ep_not_accepting",
    "ep_not_connected",
    "gdo_pending",
]
ReleaseReason = Literal["released", "timed_out", "modified", "halt", "close"]
GdoEndReason = Literal["filled", "cancelled", "modified", "pip", "exposure_ended", "halt", "close"]
PipEndReason = Literal["timer", "same_side_order", "filled", "halt", "close"]
LevelKind = Literal["competitors_alone", "matched", "final"]
FillGroup = Literal["customer", "initiator", "other"]
BlockOutcome = Literal[
    "better_prices",  # B4, step 3
    "facilitated",  # B5
    "crossed",  # B6, row 1
    "booked",  # B6, row 2
    "surrendered",  # B6, row 3
    "failed_same_side",  # B4, step 1
    "failed_away",  # B4, step 4
    "failed_booked",  # B6, row 4
    "halt",
    "close",
]
QuoteWithdrawnReason = Literal["end_of_day", "requested", "withdrawn", "protection"]
Counter = Literal["trades", "volume", "value", "delta"]
DisconnectReason = Literal["lost", "logout", "disabled", "component_failure"]
Trigger = Literal["disconnect", "component_failure"]
SparedReason = Literal["exposed", "held", "routed", "in_pip"]


class Event(Struct, frozen=True, omit_defaults=True, gc=False, tag_field="type"):
    seq: int
    at: Time
    rule: str


class PipFill(Struct, frozen=True, gc=False):
    """One party's part of a PIP level, and one trade."""

    order: str
    qty: int
    group: FillGroup


class PipLevel(Struct, frozen=True, gc=False):
    """One row of P5's table, as it was applied.

    `balance` is R. `competing` is C, with a queue in the book counted only until it covers the PIP Order.
    `share` is the initiator's entitlement: 0, the C that it matches, or P6's share.
    """

    price: Price
    kind: LevelKind
    balance: int
    competing: int
    share: int
    fills: tuple[PipFill, ...]


class BlockFill(Struct, frozen=True, gc=False):
    """One party's part of an Agency Order, and one trade. The initiator's is the Contra Order."""

    order: str
    price: Price
    qty: int
    group: FillGroup


class Rejected(Event, tag="rejected", frozen=True):
    """The command broke a rule and changed nothing. The optional fields say what it was about."""

    reason: RejectReason
    command: str
    participant: str | None = None
    order: str | None = None
    series: str | None = None


class DayStarted(Event, tag="day_started", frozen=True):
    """The day began under these parameters."""

    date: datetime.date
    rules: Rules


class SeriesListed(Event, tag="series_listed", frozen=True):
    """A series was listed (A1), or kept from the day before (A7)."""

    series: str
    underlying: str
    grid: Grid
    component: str
    previous_close: Price | None
    multiplier: int = STANDARD_MULTIPLIER


class SeriesExpired(Event, tag="series_expired", frozen=True):
    """A series of the day before was not kept."""

    series: str


class ParticipantSet(Event, tag="participant_set", frozen=True):
    """A participant's settings were set (S5), or kept from the day before (A7)."""

    participant: str
    appointments: tuple[str, ...]
    accepts_directed: bool


class EnabledSet(Event, tag="enabled_set", frozen=True):
    """A trader, or the firm if `trader` is null, was enabled or disabled (S5), or stays disabled (A7)."""

    participant: str
    trader: str | None
    enabled: bool


class Connected(Event, tag="connected", frozen=True):
    """A connection came up."""

    connection: str
    participant: str
    trader: str | None
    component: str


class Disconnected(Event, tag="disconnected", frozen=True):
    """A connection went down."""

    connection: str
    participant: str
    reason: DisconnectReason


class ComponentFailed(Event, tag="component_failed", frozen=True):
    """An internal component failed."""

    component: str
    kind: FailureKind


class PhaseChanged(Event, tag="phase_changed", frozen=True):
    """A class opened, halted or closed."""

    underlying: str
    phase: Phase


class SeriesOpened(Event, tag="series_opened", frozen=True):
    """The opening match chose `price` and will trade `qty`: null and 0 if nothing trades."""

    series: str
    price: Price | None
    qty: int
    reference: Price | None


class MarketClosed(Event, tag="market_closed", frozen=True):
    """Trading is over for the day."""


class AwayQuoted(Event, tag="away_quoted", frozen=True):
    """Another exchange's quote was replaced. An empty side is null and 0."""

    series: str
    venue: str
    bid: Price | None
    bid_qty: int
    ask: Price | None
    ask_qty: int


class LuldChanged(Event, tag="luld_changed", frozen=True):
    """An underlying's Limit Up-Limit Down state changed."""

    underlying: str
    state: LuldStatus
    previous: LuldStatus


class OrderAccepted(Event, tag="order_accepted", frozen=True):
    """An order passed its checks. `role` tells the orders of auctions, and complex orders, from the rest.

    A complex order is `inverted` if it was sent with the opposite signs, side and net price (C1).
    """

    order: str
    series: str
    side: Side
    qty: int
    order_type: OrderType
    price: Price | None
    connection: str
    duration: Duration = "day"
    account: Account = "broker_dealer"
    routing: Routing = "no_route"
    expires_on: datetime.date | None = None
    directed_to: str | None = None
    role: Role = "order"
    firm_account: str | None = None
    inverted: bool = False
    expose: bool = True


class OrderCarried(Event, tag="order_carried", frozen=True):
    """A GTC order of the day before is in the book, behind those carried before it. `qty` is its total."""

    order: str
    series: str
    side: Side
    qty: int
    leaves: int
    price: Price
    account: Account
    routing: Routing
    expires_on: datetime.date | None
    firm_account: str | None = None


class OrderRested(Event, tag="order_rested", frozen=True):
    """An order or quote side joined the back of its queue. With no price, it waits for the opening."""

    order: str
    series: str
    side: Side
    qty: int
    price: Price | None


class OrderModified(Event, tag="order_modified", frozen=True):
    """An order now has this total, remainder and limit. Unless it keeps its place, it left its queue."""

    order: str
    series: str
    qty: int
    leaves: int
    price: Price | None
    keeps_place: bool


class OrderConverted(Event, tag="order_converted", frozen=True):
    """A BOX-Top order (O6) or market-on-opening order (A4) became a limit order where it stood."""

    order: str
    series: str
    price: Price


class OrderCancelled(Event, tag="order_cancelled", frozen=True):
    """`qty` was left, and is gone."""

    order: str
    series: str
    side: Side
    qty: int
    reason: CancelReason


class OrderExposed(Event, tag="order_exposed", frozen=True):
    """An order is on show until `until`: by the NBBO filter (F2), or in front of its GDO (D5)."""

    order: str
    series: str
    side: Side
    qty: int
    price: Price
    until: Time


class ExposureEnded(Event, tag="exposure_ended", frozen=True):
    """An exposure ran its full time, and `qty` is left."""

    order: str
    series: str
    qty: int


class OrderRouted(Event, tag="order_routed", frozen=True):
    """An order was sent to another exchange."""

    order: str
    series: str
    side: Side
    qty: int
    price: Price
    venue: str


class RouteReturned(Event, tag="route_returned", frozen=True):
    """The other exchange filled `qty` at `price`, and `leaves` came back."""

    order: str
    series: str
    side: Side
    qty: int
    price: Price | None
    venue: str
    leaves: int


class Trade(Event, tag="trade", frozen=True):
    """A trade here. `nbb` and `nbo` are as they stood just before it; at an opening, away quotes only.

    What a complex order has left is given in contracts of this leg.
    """

    series: str
    price: Price
    qty: int
    buy: str
    sell: str
    trade_id: int
    origin: TradeOrigin
    aggressor: Side | None
    buy_leaves: int
    sell_leaves: int
    nbb: Price | None
    nbo: Price | None


class Bbo(Event, tag="bbo", frozen=True):
    """The top of an open series' book changed. An empty side is null and 0."""

    series: str
    bid: Price | None
    bid_qty: int
    ask: Price | None
    ask_qty: int


class QuoteAccepted(Event, tag="quote_accepted", frozen=True):
    """A quote replaced both sides. A side that takes a new place in the book gets `order_rested` too."""

    participant: str
    series: str
    bid: Price | None
    bid_qty: int
    ask: Price | None
    ask_qty: int


class QuoteShelved(Event, tag="quote_shelved", frozen=True):
    """One side of the EP's quote left the book, to guarantee `order`."""

    participant: str
    series: str
    side: Side
    price: Price
    qty: int
    order: str


class QuoteReturned(Event, tag="quote_returned", frozen=True):
    """A side is shelved no longer, and enters under Q2. Null and 0 if nothing is left of it."""

    participant: str
    series: str
    side: Side
    price: Price | None
    qty: int
    order: str


class QuoteWithdrawn(Event, tag="quote_withdrawn", frozen=True):
    """Both sides of a market maker's quote are gone, and so is a side that was pending behind a GDO."""

    participant: str
    series: str
    reason: QuoteWithdrawnReason = "end_of_day"


class OrderHeld(Event, tag="order_held", frozen=True):
    """The Executing Participant holds a Directed Order, and must answer before `until`."""

    order: str
    series: str
    side: Side
    qty: int
    price: Price | None
    ep: str
    until: Time


class OrderNotHeld(Event, tag="order_not_held", frozen=True):
    """An order that named an Executing Participant is a regular order."""

    order: str
    series: str
    ep: str
    reason: NotHeldReason


class OrderReleased(Event, tag="order_released", frozen=True):
    """A held order left its hold, other than by a PIP or a cancellation."""

    order: str
    series: str
    ep: str
    reason: ReleaseReason


class GdoCreated(Event, tag="gdo_created", frozen=True):
    """A GDO guarantees the Directed Order `order`. `side` is the GDO's own."""

    order: str
    series: str
    side: Side
    qty: int
    price: Price
    ep: str


class GdoUpdated(Event, tag="gdo_updated", frozen=True):
    """The EP changed the GDO that guarantees `order`."""

    order: str
    series: str
    qty: int
    price: Price
    ep: str


class GdoEnded(Event, tag="gdo_ended", frozen=True):
    """The GDO that guaranteed `order` is gone, after trading `traded` contracts."""

    order: str
    series: str
    ep: str
    reason: GdoEndReason
    traded: int


class PipStarted(Event, tag="pip_started", frozen=True):
    """A PIP for `order` runs until `until`. `side` is the PIP Order's."""

    order: str
    series: str
    side: Side
    qty: int
    primary: str
    primary_type: PrimaryType
    start_price: Price
    improvement_limit: Price | None
    until: Time
    nbb: Price | None
    nbo: Price | None
    surrender_qty: int | None = None


class PipEnded(Event, tag="pip_ended", frozen=True):
    """A PIP concluded, and its trades follow. `ended_by` is the order or quote that ended it early."""

    order: str
    series: str
    reason: PipEndReason
    levels: tuple[PipLevel, ...]
    ended_by: str | None = None


class SessionOrderSpared(Event, tag="session_order_spared", frozen=True):
    """A triggering event reached a Session Order, which stays active."""

    order: str
    series: str
    qty: int
    reason: SparedReason
    trigger: Trigger


class NoticeKept(Event, tag="notice_kept", frozen=True):
    """A Session Order was cancelled while its connection was down, so a notice waits for its owner."""

    order: str
    connection: str


class NoticeDelivered(Event, tag="notice_delivered", frozen=True):
    """A kept notice was delivered on `connection`."""

    order: str
    connection: str


class BlockStarted(Event, tag="block_started", frozen=True):
    """A block auction for the Agency Order `order` runs until `until`. `side` is the Agency Order's."""

    order: str
    series: str
    side: Side
    qty: int
    price: Price
    mechanism: Mechanism
    contra: str
    surrender_qty: int | None
    until: Time
    nbb: Price | None
    nbo: Price | None


class BlockEnded(Event, tag="block_ended", frozen=True):
    """A block auction ended. A trade follows for each fill, and then whatever is left is cancelled."""

    order: str
    series: str
    outcome: BlockOutcome
    fills: tuple[BlockFill, ...]
    nbb: Price | None
    nbo: Price | None


class ComplexTrade(Event, tag="complex_trade", frozen=True):
    """`qty` units traded, and the legs' trades follow. The legs' books are the side that is null.

    `cnbb` and `cnbo` are as they stood just before it. What is left is in units.
    """

    strategy: str
    price: Price
    qty: int
    buy: str | None
    sell: str | None
    aggressor: Side
    buy_leaves: int | None
    sell_leaves: int | None
    first_trade_id: int
    last_trade_id: int
    cnbb: Price | None
    cnbo: Price | None


class ProtectionSet(Event, tag="protection_set", frozen=True):
    """A market maker's limits in a class were replaced, and its counters cleared."""

    participant: str
    underlying: str
    interval_ms: int
    max_trades: int | None
    max_volume: int | None
    max_value: Price | None
    max_delta: int | None


class QuotesPulled(Event, tag="quotes_pulled", frozen=True):
    """Protection acts, and `quote_withdrawn` follows for each series. The counters are as `trade_id` left them."""

    participant: str
    underlying: str
    reason: Counter
    trade_id: int
    trades: int
    volume: int
    value: Price
    delta: int


class TradeBusted(Event, tag="trade_busted", frozen=True):
    """A trade was annulled. No order, book, counter or last trade changes."""

    trade_id: int


class TradeAdjusted(Event, tag="trade_adjusted", frozen=True):
    """A trade now has this price. No order, book, counter or last trade changes."""

    trade_id: int
    price: Price


EVENT_TYPES: dict[str, type[Event]] = {str(kind.__struct_config__.tag): kind for kind in Event.__subclasses__()}
