"""Every command, declared once. The readers, the JSON Schema and the stored form all derive from here.

Field order and defaults are part of the stored format: add optional fields at the end, and change none.
The encoder knows a default by identity, which decoding restores for keywords but not for names. So a command
with a name for a default stores all its fields, and is the same bytes whether or not the name was spelled out.
A field added to such a command defaults to UNSET, which is never stored. `revisions` lists every addition.

`request_id` is the sender's own id for a request, and `firm_account` its own account for an order.
No rule reads either.
"""

import datetime
from typing import Literal

from msgspec import UNSET, Struct, UnsetType

from events.vocabulary.parameters import RuleOverrides
from events.vocabulary.values import (
    Account,
    Duration,
    FailureKind,
    Grid,
    Legs,
    LuldStatus,
    Mechanism,
    Milliseconds,
    Name,
    OrderId,
    OrderRef,
    OrderType,
    Price,
    PrimaryType,
    Quantity,
    Routing,
    Side,
    Symbol,
    Time,
    Underlying,
)


class Command(
    Struct,
    frozen=True,
    kw_only=True,
    omit_defaults=True,
    forbid_unknown_fields=True,
    gc=False,
    tag_field="type",
):
    at: Time


class StartDay(Command, tag="start_day", frozen=True, kw_only=True):
    """Begins a trading day. Its date selects the rule parameters."""

    date: datetime.date
    rules: RuleOverrides | None = None


class ListSeries(Command, tag="list_series", frozen=True, kw_only=True, omit_defaults=False):
    """Lists an option series. `underlying` defaults to the OSI root, and `multiplier` to 100."""

    series: Symbol
    grid: Grid = "standard"
    underlying: Underlying | None = None
    previous_close: Price | None = None
    component: Name = "engine"
    multiplier: Quantity | UnsetType = UNSET


class SetParticipant(Command, tag="set_participant", frozen=True, kw_only=True):
    """Creates a participant, or replaces both of its settings."""

    participant: Name
    appointments: tuple[Underlying, ...] = ()
    accepts_directed: bool = False


class SetEnabled(Command, tag="set_enabled", frozen=True, kw_only=True):
    """Enables or disables one trader, or the whole firm if `trader` is left out."""

    participant: Name
    trader: Name | None = None
    enabled: bool


class Connect(Command, tag="connect", frozen=True, kw_only=True, omit_defaults=False):
    """A participant's connection comes up, through one component."""

    connection: Name
    participant: Name
    trader: Name | None = None
    component: Name = "gateway"


class Disconnect(Command, tag="disconnect", frozen=True, kw_only=True):
    """A connection goes down."""

    connection: Name
    reason: Literal["lost", "logout", "disabled"] = "lost"


class ComponentFailure(Command, tag="component_failure", frozen=True, kw_only=True):
    """An internal component loses its connection or suffers a system error."""

    component: Name
    kind: FailureKind


class OpenClass(Command, tag="open_class", frozen=True, kw_only=True):
    """Opens every series on an underlying, with the opening match."""

    underlying: Underlying


class HaltClass(Command, tag="halt_class", frozen=True, kw_only=True):
    """Halts every series on an underlying."""

    underlying: Underlying


class CloseMarket(Command, tag="close_market", frozen=True, kw_only=True):
    """Ends trading for the day."""


class AdvanceTime(Command, tag="advance_time", frozen=True, kw_only=True):
    """Lets the timers that are due fire."""


class AwayQuote(Command, tag="away_quote", frozen=True, kw_only=True, omit_defaults=False):
    """Replaces another exchange's quote. A side with no size, or size 0, is withdrawn."""

    series: Symbol
    venue: Name = "AWAY"
    bid: Price | None = None
    bid_qty: Quantity | None = None
    ask: Price | None = None
    ask_qty: Quantity | None = None


class LuldState(Command, tag="luld_state", frozen=True, kw_only=True):
    """Sets an underlying's Limit Up-Limit Down state."""

    underlying: Underlying
    state: LuldStatus


class UnderlyingQuote(Command, tag="underlying_quote", frozen=True, kw_only=True):
    """An underlying's NBBO and price bands, from which its Limit Up-Limit Down state is derived."""

    underlying: Underlying
    bid: Price | None = None
    ask: Price | None = None
    lower_band: Price | None = None
    upper_band: Price | None = None


class NewOrder(Command, tag="new_order", frozen=True, kw_only=True):
    """Enters an order. `directed_to` makes it a Directed Order."""

    connection: Name
    order_id: OrderId
    series: Symbol
    side: Side
    qty: Quantity
    order_type: OrderType | None = None
    price: Price | None = None
    duration: Duration = "day"
    expires_on: datetime.date | None = None
    account: Account = "broker_dealer"
    routing: Routing = "no_route"
    directed_to: Name | None = None
    firm_account: OrderId | None = None


class ModifyOrder(Command, tag="modify_order", frozen=True, kw_only=True):
    """Changes an order's price or its total size, fills included."""

    connection: Name
    order_id: OrderId
    qty: Quantity | None = None
    price: Price | None = None
    request_id: OrderId | None = None


class CancelOrder(Command, tag="cancel_order", frozen=True, kw_only=True):
    """Cancels what is left of an order."""

    connection: Name
    order_id: OrderId
    request_id: OrderId | None = None


class Quote(Command, tag="quote", frozen=True, kw_only=True):
    """Replaces both sides of a market maker's quote. A side with no size, or size 0, is withdrawn."""

    connection: Name
    series: Symbol
    bid: Price | None = None
    bid_qty: Quantity | None = None
    ask: Price | None = None
    ask_qty: Quantity | None = None
    request_id: OrderId | None = None


class StartPip(Command, tag="start_pip", frozen=True, kw_only=True):
    """Starts a PIP for a customer's order, guaranteed by a Primary Improvement Order."""

    connection: Name
    order_id: OrderId
    series: Symbol
    side: Side
    qty: Quantity
    order_type: OrderType | None = None
    price: Price | None = None
    duration: Duration = "day"
    primary_id: OrderId
    start_price: Price
    primary_type: PrimaryType = "single_price"
    improvement_limit: Price | None = None
    primary_duration: Duration = "day"
    surrender_qty: Quantity | None = None
    firm_account: OrderId | None = None


class PipDirected(Command, tag="pip_directed", frozen=True, kw_only=True):
    """The Executing Participant starts a PIP for a Directed Order that it holds."""

    connection: Name
    order: OrderRef
    primary_id: OrderId
    start_price: Price
    primary_type: PrimaryType = "single_price"
    improvement_limit: Price | None = None
    primary_duration: Duration = "day"
    surrender_qty: Quantity | None = None


class ImprovementOrder(Command, tag="improvement_order", frozen=True, kw_only=True):
    """Competes in the series' running auction. In a block auction it is called a Response."""

    connection: Name
    order_id: OrderId
    series: Symbol
    price: Price
    qty: Quantity
    account: Account = "broker_dealer"
    duration: Duration = "day"
    firm_account: OrderId | None = None


class ReleaseDirected(Command, tag="release_directed", frozen=True, kw_only=True):
    """The Executing Participant sends a Directed Order that it holds to the book."""

    connection: Name
    order: OrderRef


class UpdateGdo(Command, tag="update_gdo", frozen=True, kw_only=True):
    """The Executing Participant changes the GDO that guarantees `order`."""

    connection: Name
    order: OrderRef
    price: Price | None = None
    qty: Quantity | None = None


class RouteResult(Command, tag="route_result", frozen=True, kw_only=True):
    """What another exchange filled of a routed order. `price` is needed unless `qty` is 0."""

    order: OrderRef
    qty: Quantity
    price: Price | None = None


class StartBlock(Command, tag="start_block", frozen=True, kw_only=True):
    """Starts a Facilitation or Solicitation for a customer's Agency Order, paired with a Contra Order."""

    connection: Name
    order_id: OrderId
    contra_id: OrderId
    mechanism: Mechanism
    series: Symbol
    side: Side
    qty: Quantity
    price: Price
    surrender_qty: Quantity | None = None
    firm_account: OrderId | None = None


class ComplexOrder(Command, tag="complex_order", frozen=True, kw_only=True):
    """Enters an order for `qty` units of a strategy, at a net price that may be zero or negative."""

    connection: Name
    order_id: OrderId
    legs: Legs
    side: Side
    qty: Quantity
    order_type: OrderType | None = None
    price: Price | None = None
    duration: Duration = "day"
    account: Account = "broker_dealer"
    expose: bool = True
    firm_account: OrderId | None = None


class CancelAll(Command, tag="cancel_all", frozen=True, kw_only=True):
    """Cancels the participant's orders and withdraws its quotes, within the class and series named, if any."""

    connection: Name
    underlying: Underlying | None = None
    series: Symbol | None = None
    what: Literal["orders", "quotes", "all"] = "all"
    request_id: OrderId | None = None


class Withdraw(Command, tag="withdraw", frozen=True, kw_only=True):
    """The exchange withdraws one order, or all orders and quotes, at a participant's request."""

    participant: Name
    order_id: OrderId | None = None


class SetProtection(Command, tag="set_protection", frozen=True, kw_only=True):
    """Sets the limits at which a market maker's quotes in a class are pulled."""

    connection: Name
    underlying: Underlying
    interval_ms: Milliseconds
    max_trades: Quantity | None = None
    max_volume: Quantity | None = None
    max_value: Price | None = None
    max_delta: Quantity | None = None


class BustTrade(Command, tag="bust_trade", frozen=True, kw_only=True):
    """The exchange annuls one of the day's trades."""

    trade_id: Quantity


class AdjustTrade(Command, tag="adjust_trade", frozen=True, kw_only=True):
    """The exchange changes the price of one of the day's trades."""

    trade_id: Quantity
    price: Price


COMMAND_TYPES: dict[str, type[Command]] = {
    str(kind.__struct_config__.tag): kind for kind in Command.__subclasses__()
}
