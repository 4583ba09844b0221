"""What a firm may see of a day: its own commands and events, and the public market.

See docs/reference/extracts.md.

It goes by each message's type and fields, and never by its text, so a firm may be called `100` or `bid`.
Extracts are signed, and are made again to be checked. So a change to what this gives needs a new RULE.
"""

from collections.abc import Collection
from typing import Any, TypeVar

from msgspec import Struct
from msgspec.structs import replace

from events.vocabulary import commands as c
from events.vocabulary import events as e
from events.vocabulary.coverage import Coverage
from events.vocabulary.refs import participant_of
from events.vocabulary.stored import Entry
from events.vocabulary.text import to_dict

RULE = 1
# In place of another firm's name or reference. No real one is empty.
WITHHELD = ""
M = TypeVar("M", bound=Struct)

# Every field that holds a firm's name, or a reference that begins with one.
_NAMING = ("participant", "order", "buy", "sell", "primary", "contra", "ended_by", "ep", "directed_to")
# What is known only to the firm that a field names, and the value that others are given for it.
_PRIVATE: dict[type, dict[str, dict[str, object]]] = {
    e.Trade: {"buy": {"buy_leaves": 0}, "sell": {"sell_leaves": 0}},
    e.ComplexTrade: {"buy": {"buy_leaves": 0}, "sell": {"sell_leaves": 0}},
    e.PipStarted: {"primary": {"primary_type": "single_price", "improvement_limit": None, "surrender_qty": None}},
    e.BlockStarted: {"contra": {"surrender_qty": None}},
}

_PUBLIC_COMMANDS = (
    c.StartDay, c.ListSeries, c.OpenClass, c.HaltClass, c.CloseMarket, c.AwayQuote, c.LuldState,
    c.UnderlyingQuote, c.BustTrade, c.AdjustTrade,
)  # fmt: skip
# For any other command, the field that says whose it is.
_SENDERS: dict[type[c.Command], str] = {
    **dict.fromkeys((c.SetParticipant, c.SetEnabled, c.Connect, c.Withdraw), "participant"),
    c.RouteResult: "order",
    **dict.fromkeys(
        (
            c.Disconnect, c.NewOrder, c.ModifyOrder, c.CancelOrder, c.Quote, c.StartPip, c.PipDirected,
            c.ImprovementOrder, c.ReleaseDirected, c.UpdateGdo, c.StartBlock, c.ComplexOrder, c.CancelAll,
            c.SetProtection,
        ),
        "connection",
    ),
}  # fmt: skip

_PUBLIC_EVENTS = (
    e.DayStarted, e.SeriesListed, e.SeriesExpired, e.PhaseChanged, e.SeriesOpened, e.MarketClosed, e.AwayQuoted,
    e.LuldChanged, e.Bbo, e.Trade, e.ComplexTrade, e.TradeBusted, e.TradeAdjusted, e.OrderExposed, e.PipStarted,
    e.PipEnded, e.BlockStarted, e.BlockEnded,
)  # fmt: skip
# For any other event, the fields that say whose it is.
_PARTIES: dict[type[e.Event], tuple[str, ...]] = {
    **dict.fromkeys(
        (
            e.Rejected, e.ParticipantSet, e.EnabledSet, e.Connected, e.Disconnected, e.QuoteAccepted,
            e.QuoteShelved, e.QuoteReturned, e.QuoteWithdrawn, e.ProtectionSet, e.QuotesPulled,
        ),
        ("participant",),
    ),
    **dict.fromkeys(
        (
            e.OrderAccepted, e.OrderCarried, e.OrderRested, e.OrderModified, e.OrderConverted, e.OrderCancelled,
            e.ExposureEnded, e.OrderRouted, e.RouteReturned, e.OrderNotHeld, e.SessionOrderSpared, e.NoticeKept,
            e.NoticeDelivered,
        ),
        ("order",),
    ),
    **dict.fromkeys((e.OrderHeld, e.OrderReleased), ("order", "ep")),
    **dict.fromkeys((e.GdoCreated, e.GdoUpdated, e.GdoEnded), ("ep",)),
}  # fmt: skip
# A component may be named after the firm that it serves.
COVERAGE = (
    Coverage("commands", (*_PUBLIC_COMMANDS, *_SENDERS), (c.AdvanceTime, c.ComponentFailure)),
    Coverage("events", (*_PUBLIC_EVENTS, *_PARTIES), (e.ComponentFailed,)),
)


class Disclosure:
    def __init__(self, firms: Collection[str]) -> None:
        self._firms = frozenset(firms)
        # Their connections. One that has been up is its firm's for the rest of the day (S1).
        self._connections: set[str] = set()

    def owns(self, name: str | None) -> bool:
        """Whether a firm's name, or a reference to an order, a quote or a GDO, may be shown."""
        return name is not None and participant_of(name) in self._firms

    def entry(self, entry: Entry) -> Entry | None:
        """Takes a day's entries in order. A command that may not be seen is given as the passing of time."""
        seq, command, events = entry
        is_shown = self._may_see(command)
        shown = []
        for event in events:
            if type(event) is e.Connected and self.owns(event.participant):
                self._connections.add(event.connection)
            elif type(event) is e.DayStarted:
                self._connections.clear()
            seen = self.masked(event) if type(event) is e.Rejected and is_shown else self.event(event)
            if seen is not None:
                shown.append(seen)
        if is_shown:
            return seq, self.masked(command), shown
        return (seq, c.AdvanceTime(at=command.at), shown) if shown else None

    def _may_see(self, command: c.Command) -> bool:
        if (field := _SENDERS.get(type(command))) is None:
            return isinstance(command, _PUBLIC_COMMANDS)
        name = getattr(command, field)
        return name in self._connections if field == "connection" else self.owns(name)

    def event(self, event: e.Event) -> e.Event | None:
        if (parties := _PARTIES.get(type(event))) is None:
            return self.masked(self._with_own_fills(event)) if isinstance(event, _PUBLIC_EVENTS) else None
        return self.masked(event) if any(self.owns(getattr(event, field)) for field in parties) else None

    def masked(self, message: M) -> M:
        """Less other firms' names and references, and what goes with them."""
        changes: dict[str, object] = {}
        for field in _NAMING:
            if (name := getattr(message, field, None)) and not self.owns(name):
                changes |= {field: WITHHELD, **_PRIVATE.get(type(message), {}).get(field, {})}
        return replace(message, **changes) if changes else message

    def _with_own_fills(self, event: e.Event) -> e.Event:
        """An auction's allocation tells of each party's size and account. Its trades are public."""
        if isinstance(event, e.BlockEnded):
            return replace(event, fills=tuple(each for each in event.fills if self.owns(each.order)))
        if isinstance(event, e.PipEnded):
            return replace(event, levels=())
        return event


def as_disclosed(message: Struct) -> dict[str, Any]:
    """As `to_dict`, for a message that has been masked. No value that stands in for another is shown as true."""
    fields = to_dict(message)
    if isinstance(message, c.AdvanceTime):
        fields["type"] = "withheld"
    elif isinstance(message, e.PipEnded):
        fields["levels"] = None
    for field in (each for each in _NAMING if fields.get(each) == WITHHELD):
        fields |= dict.fromkeys(_PRIVATE.get(type(message), {}).get(field, ())) | {field: "(withheld)"}
    return fields
