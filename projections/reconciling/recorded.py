"""What the record says that some participants sent, and what the gateway must have told them.

It is worked out from the events alone, and not by the gateway's code, so a wrong report shows as a break too.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from sys import intern
from typing import Any

from msgspec import Struct, structs

from events.errors import StoreError
from events.fix.logs.days import Aliases
from events.fix.logs.log import Report, What
from events.vocabulary import commands as c
from events.vocabulary import events as e
from events.vocabulary.coverage import Coverage
from events.vocabulary.refs import is_gdo, participant_of, quote_ref
from events.vocabulary.stored import Entry
from events.vocabulary.text import type_name
from events.vocabulary.values import MILLISECOND_NS, Side, is_strategy

_SIDES: tuple[Side, Side] = ("buy", "sell")


class RecordedRequest(Struct, gc=False):
    """A command that came on a connection, without its time, and the reason if it was rejected."""

    command: c.Command
    seq: int
    reason: str | None


class ExpectedReport(Struct, gc=False):
    """A report that the record calls for. `connection` is None for an order of an earlier day."""

    report: Report
    seq: int
    connection: str | None
    trade_id: int | None = None
    while_down: bool = False
    # The exchange need not have sent it, so a log that lacks it has no break.
    is_optional: bool = False


class _Order(Struct, gc=False):
    connection: str | None
    side: Side
    # None where reports do not count up simply: after a bust, and for a complex order's legs.
    filled: int | None = 0
    # -1 for a complex order that was sent with signs opposite to its normal form's.
    sign: int = 1
    is_replaced: bool = False


class ExpectedReports:
    """Follows these participants, and the owners of these connections.

    A report for which `is_logged` answers True is not kept, so memory follows the breaks and not the day.
    Without `is_logged`, only the commands are followed.
    """

    def __init__(
        self,
        participants: Iterable[str],
        connections: Collection[str],
        is_logged: Callable[[ExpectedReport], bool] | None,
    ) -> None:
        self.participants = set(participants)
        self._connections, self._is_logged = connections, is_logged or (lambda _: True)
        self._follows_orders = is_logged is not None
        # Of every connection of the day.
        self.owners: dict[str, str] = {}
        self.asked: defaultdict[str, list[RecordedRequest]] = defaultdict(list)
        self.due: list[ExpectedReport] = []
        self.aliases: Aliases = {}
        # Each listed series' class.
        self.classes: dict[str, str] = {}
        self.orders: dict[str, _Order] = {}
        self._up: set[str] = set()
        self._quoting: dict[tuple[str, str], str] = {}
        # Cancellations that wait for a connection's next Logon, or as notices for any of the participant's (S6).
        self._waiting: defaultdict[str | None, list[ExpectedReport]] = defaultdict(list)
        self._notices: dict[str, ExpectedReport] = {}
        self._trades: dict[int, list[tuple[str, str | None, str, Side, int, int]]] = {}
        self._connection = ""

    def read(self, entries: Iterable[Entry], known: Iterable[c.Command] = ()) -> None:
        """Where one of the `known` commands comes again, it is kept in place of its copy."""
        copies = {command: command for command in known}
        for seq, command, events in entries:
            connection = self._connection = getattr(command, "connection", "")
            reason = None
            for event in events:
                if type(event) is e.Rejected:
                    reason = event.reason
                elif type(event) is e.SeriesListed:
                    self.classes[event.series] = event.underlying
                elif type(event) is e.SeriesExpired:
                    self.classes.pop(event.series, None)
                elif handle := _HANDLERS.get(type(event)):
                    if self._follows_orders or type(event) is e.Connected:
                        handle(self, event)
                elif type(event) not in _NOT_REPORTED:
                    raise StoreError(f"seq {seq} has a {type_name(event)} event, which reconcile cannot judge")
            if type(command) in _REQUESTS:
                if connection in self._connections:
                    timeless = _timeless(command)
                    self.asked[connection].append(RecordedRequest(copies.get(timeless, timeless), seq, reason))
                if type(command) is c.ModifyOrder and reason is None and command.request_id:
                    self._alias(connection, command.request_id, command.order_id)
            elif type(command) not in _NOT_SENT_BY_PARTICIPANTS:
                raise StoreError(f"seq {seq} is a {type_name(command)} command, which reconcile cannot judge")

    def _alias(self, connection: str, name: str, first: str) -> None:
        if (participant := self.owners.get(connection, "")) in self.participants:
            self.aliases[participant, name] = first

    def _owe(
        self, event: e.Event, report: Report, connection: str | None, trade_id: int | None = None
    ) -> ExpectedReport | None:
        due = ExpectedReport(
            report, event.seq, connection, trade_id, connection is not None and connection not in self._up
        )
        if self._is_logged(due):
            return None
        self.due.append(due)
        return due

    def _report(self, event: e.Event, ref: str, what: What, series: str, side: Side, *rest: Any) -> Report:
        """A complex order's side is given in normal form, and reported as it was sent."""
        if not is_strategy(series):
            return Report(ref, what, event.at // MILLISECOND_NS, series, side, *rest)
        side = side if self.orders[ref].sign > 0 else _SIDES[side == "buy"]
        return Report(ref, what, event.at // MILLISECOND_NS, None, side, *rest)

    def _connection_of(self, ref: str, series: str) -> str | None:
        order = self.orders.get(ref)
        return order.connection if order else self._quoting.get((participant_of(ref), series))

    def _connected(self, event: e.Connected) -> None:
        self.owners[event.connection] = event.participant
        self._up.add(event.connection)
        if event.connection in self._connections:
            self.participants.add(event.participant)
        for due in self._waiting.pop(event.connection, ()):
            due.is_optional = False

    def _disconnected(self, event: e.Disconnected) -> None:
        self._up.discard(event.connection)

    def _accepted(self, event: e.OrderAccepted) -> None:
        if participant_of(ref := event.order) in self.participants:
            sign = -1 if event.inverted else 1
            filled = None if event.role == "complex" else 0
            self.orders[ref] = _Order(intern(event.connection), event.side, filled, sign)
            price = None if event.price is None else sign * event.price
            terms = f"{event.order_type} {event.duration} {event.account}"
            rest = event.qty, price, event.qty, None, terms
            self._owe(
                event,
                self._report(event, ref, "acknowledgement", event.series, event.side, *rest),
                event.connection,
            )

    def _carried(self, event: e.OrderCarried) -> None:
        if participant_of(event.order) in self.participants:
            # The record of this day does not say whether one of its earlier fills was busted.
            self.orders[event.order] = _Order(None, event.side, None, is_replaced=True)

    def _modified(self, event: e.OrderModified) -> None:
        if order := self.orders.get(event.order):
            order.is_replaced = True
            price = None if event.price is None else order.sign * event.price
            rest = event.qty, price, event.leaves
            report = self._report(event, event.order, "replacement", event.series, order.side, *rest)
            self._owe(event, report, order.connection)

    def _cancelled(self, event: e.OrderCancelled) -> None:
        if participant_of(event.order) not in self.participants:
            return
        connection = self._connection_of(event.order, event.series)
        report = self._report(event, event.order, "cancellation", event.series, event.side)
        due = self._owe(event, report._replace(detail=event.reason), connection)
        if due is not None and connection not in self._up:
            due.is_optional = True
            if event.reason == "session":
                self._notices[event.order] = due
            else:
                self._waiting[connection].append(due)

    def _notice_delivered(self, event: e.NoticeDelivered) -> None:
        if due := self._notices.pop(event.order, None):
            due.connection, due.is_optional = event.connection, False

    def _quoted(self, event: e.QuoteAccepted) -> None:
        if event.participant in self.participants:
            self._quoting[event.participant, event.series] = self._connection

    def _quote_withdrawn(self, event: e.QuoteWithdrawn) -> None:
        """The event does not say which sides there were, and the connection that asked is not told."""
        if event.participant in self.participants and event.reason != "end_of_day":
            for side in _SIDES:
                report = self._report(event, quote_ref(event.participant), "cancellation", event.series, side)
                if due := self._owe(event, report._replace(detail=event.reason), None):
                    due.is_optional = True

    def _trade(self, event: e.Trade) -> None:
        for ref, side, leaves in (
            (event.buy, _SIDES[0], event.buy_leaves),
            (event.sell, _SIDES[1], event.sell_leaves),
        ):
            if participant_of(ref) in self.participants:
                # What is left of a GDO lapses with its one trade.
                leaves = 0 if is_gdo(ref) else leaves
                connection = self._connection_of(ref, event.series)
                rest = event.qty, event.price, leaves, self._filled(ref, event.qty)
                self._owe(
                    event, self._report(event, ref, "fill", event.series, side, *rest), connection, event.trade_id
                )
                part = ref, connection, event.series, side, event.qty, event.price
                self._trades.setdefault(event.trade_id, []).append(part)

    def _filled(self, ref: str, qty: int) -> int | None:
        order = self.orders.get(ref)
        if order is None or order.filled is None:
            return None
        order.filled += qty
        return order.filled

    def _complex_trade(self, event: e.ComplexTrade) -> None:
        for ref, side, leaves in (
            (event.buy, _SIDES[0], event.buy_leaves),
            (event.sell, _SIDES[1], event.sell_leaves),
        ):
            if ref is not None and (order := self.orders.get(ref)):
                rest = event.qty, order.sign * event.price, leaves
                self._owe(
                    event, self._report(event, ref, "strategy fill", event.strategy, side, *rest), order.connection
                )

    def _route_returned(self, event: e.RouteReturned) -> None:
        if event.qty and (order := self.orders.get(event.order)):
            rest = event.qty, event.price, event.leaves, self._filled(event.order, event.qty), event.venue
            self._owe(
                event, self._report(event, event.order, "fill", event.series, event.side, *rest), order.connection
            )

    def _corrected(self, event: e.TradeBusted | e.TradeAdjusted) -> None:
        parts = self._trades.get(event.trade_id, [])
        for index, (ref, connection, series, side, qty, price) in enumerate(parts):
            what: What = "bust"
            if isinstance(event, e.TradeAdjusted):
                what, price = "adjustment", event.price
                parts[index] = ref, connection, series, side, qty, price
            elif ref in self.orders:
                self.orders[ref].filled = None
            self._owe(event, self._report(event, ref, what, series, side, qty, price), connection, event.trade_id)


def _timeless(command: Any) -> c.Command:
    """A day has few connections and series, so each is kept only once."""
    shared = {"series": intern(command.series)} if getattr(command, "series", None) else {}
    timeless: c.Command = structs.replace(command, at=0, connection=intern(command.connection), **shared)
    return timeless


_HANDLERS: dict[type[e.Event], Callable[[ExpectedReports, Any], None]] = {
    e.Connected: ExpectedReports._connected,
    e.Disconnected: ExpectedReports._disconnected,
    e.OrderAccepted: ExpectedReports._accepted,
    e.OrderCarried: ExpectedReports._carried,
    e.OrderModified: ExpectedReports._modified,
    e.OrderCancelled: ExpectedReports._cancelled,
    e.NoticeDelivered: ExpectedReports._notice_delivered,
    e.QuoteAccepted: ExpectedReports._quoted,
    e.QuoteWithdrawn: ExpectedReports._quote_withdrawn,
    e.Trade: ExpectedReports._trade,
    e.ComplexTrade: ExpectedReports._complex_trade,
    e.RouteReturned: ExpectedReports._route_returned,
    e.TradeBusted: ExpectedReports._corrected,
    e.TradeAdjusted: ExpectedReports._corrected,
}
# These bring a participant nothing, or only a notice or a restatement of where an order stands.
_NOT_REPORTED = frozenset(
    (
        e.DayStarted, e.SeriesListed, e.SeriesExpired, e.ParticipantSet, e.EnabledSet, e.ComponentFailed,
        e.PhaseChanged, e.SeriesOpened, e.MarketClosed, e.AwayQuoted, e.LuldChanged, e.OrderRested, e.Bbo,
        e.OrderConverted, e.OrderExposed, e.ExposureEnded, e.OrderRouted, e.QuoteShelved, e.QuoteReturned,
        e.OrderHeld, e.OrderNotHeld, e.OrderReleased, e.GdoCreated, e.GdoUpdated, e.GdoEnded, e.PipStarted,
        e.PipEnded, e.SessionOrderSpared, e.NoticeKept, e.BlockStarted, e.BlockEnded, e.ProtectionSet,
        e.QuotesPulled,
    )
)  # fmt: skip
_REQUESTS = frozenset(
    (
        c.NewOrder, c.ModifyOrder, c.CancelOrder, c.Quote, c.StartPip, c.PipDirected, c.ImprovementOrder,
        c.ReleaseDirected, c.UpdateGdo, c.StartBlock, c.ComplexOrder, c.CancelAll, c.SetProtection,
    )
)  # fmt: skip
_NOT_SENT_BY_PARTICIPANTS = frozenset(
    (
        c.StartDay, c.ListSeries, c.SetParticipant, c.SetEnabled, c.Connect, c.Disconnect, c.ComponentFailure,
        c.OpenClass, c.HaltClass, c.CloseMarket, c.AdvanceTime, c.AwayQuote, c.LuldState, c.UnderlyingQuote,
        c.RouteResult, c.Withdraw, c.BustTrade, c.AdjustTrade,
    )
)  # fmt: skip
COVERAGE = (
    Coverage("commands", _REQUESTS, _NOT_SENT_BY_PARTICIPANTS),
    Coverage("events", (e.Rejected, *_HANDLERS), _NOT_REPORTED),
)
