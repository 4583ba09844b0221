"""Every type of command: why it must be rejected (G2), and what it does otherwise. Also timers, and G5."""

from collections.abc import Callable, Collection
from heapq import heappop
from typing import Any, Final, get_args

from events.vocabulary import commands as c
from events.vocabulary.coverage import Coverage
from events.vocabulary.events import RejectReason
from projections.audit.checks import Basis
from projections.audit.fixed_events import Adjusted, Bbo, Busted
from projections.audit.model import Firm, ReferenceModel
from projections.audit.rejections import auctions as in_auctions
from projections.audit.rejections import operating
from projections.audit.rejections import orders as of_orders
from projections.audit.rejections.reasons import CLOSED, DISABLED, NOT_CONNECTED, Refusal, Refusals, only_withdraws
from projections.audit.rules import (
    auctions,
    blocks,
    complex_orders,
    directed,
    orders,
    phases,
    sessions,
    trading,
)

_PRECEDENCE: Final = {reason: rank for rank, reason in enumerate(get_args(RejectReason))}
# The top of the book has no rule of its own: it shows the book that O4 ranks.
_CHANGED: Final = Basis("O4", "the top of the book changed")
_CORRECTED: Final = Basis("E1", "the exchange corrected a trade of the day that was not busted")

_Check = Callable[[ReferenceModel, Any], Refusals]
_Effect = Callable[[ReferenceModel, Any], None]


def _on_connection(check: Callable[[ReferenceModel, Any, Firm], Refusals]) -> _Check:
    """Adds the reasons that hold for whatever a participant sends (S1, S5, A6)."""

    def with_connection(model: ReferenceModel, command: Any) -> Refusals:
        connection = model.connections.get(command.connection)
        if connection is None or not connection.live:
            return [NOT_CONNECTED]
        found, disabled = check(model, command, connection.firm), connection.firm.disabled
        if disabled and (None in disabled or connection.trader in disabled) and not only_withdraws(command):
            found.append(DISABLED)
        if model.closed and not isinstance(command, c.SetProtection):
            found.insert(0, CLOSED)
        return found

    return with_connection


def _never(model: ReferenceModel, command: c.Command) -> Refusals:
    return []


def _nothing(model: ReferenceModel, command: c.Command) -> None:
    pass


def _bust(model: ReferenceModel, command: c.BustTrade) -> None:
    model.busted.add(command.trade_id)
    model.expect(Busted(model.now, command.trade_id), _CORRECTED)


def _adjust(model: ReferenceModel, command: c.AdjustTrade) -> None:
    model.expect(Adjusted(model.now, command.trade_id, command.price), _CORRECTED)


_HANDLING: Final[dict[type[c.Command], tuple[_Check, _Effect]]] = {
    # A start_day that is accepted ends this model, and `overnight` makes the next.
    c.StartDay: (operating.start_day, _nothing),
    c.AdvanceTime: (_never, _nothing),
    c.ListSeries: (operating.list_series, phases.list_series),
    c.OpenClass: (operating.about_class, phases.open_class),
    c.HaltClass: (operating.about_class, phases.halt_class),
    c.CloseMarket: (operating.close_market, phases.close_market),
    c.LuldState: (operating.about_class, phases.luld_state),
    c.UnderlyingQuote: (operating.about_class, phases.underlying_quote),
    c.SetParticipant: (_never, sessions.set_participant),
    c.SetEnabled: (operating.set_enabled, sessions.set_enabled),
    c.Connect: (operating.connect, sessions.connect),
    c.Disconnect: (operating.disconnect, sessions.disconnect),
    c.ComponentFailure: (_never, sessions.component_failure),
    c.AwayQuote: (operating.away_quote, trading.away_quote),
    c.RouteResult: (operating.route_result, orders.route_result),
    c.Withdraw: (operating.withdraw, orders.withdraw),
    c.BustTrade: (operating.correction, _bust),
    c.AdjustTrade: (operating.correction, _adjust),
    c.NewOrder: (_on_connection(of_orders.new_order), orders.new_order),
    c.ComplexOrder: (_on_connection(of_orders.complex_order), complex_orders.complex_order),
    c.ModifyOrder: (_on_connection(of_orders.modify_order), orders.modify_order),
    c.CancelOrder: (_on_connection(of_orders.cancel_order), orders.cancel_order),
    c.CancelAll: (_on_connection(of_orders.cancel_all), orders.cancel_all),
    c.Quote: (_on_connection(of_orders.quote), trading.quote),
    c.SetProtection: (_on_connection(of_orders.set_protection), orders.set_protection),
    c.StartPip: (_on_connection(in_auctions.start_pip), orders.start_pip),
    c.StartBlock: (_on_connection(in_auctions.start_block), blocks.start_block),
    c.ImprovementOrder: (_on_connection(in_auctions.improvement_order), auctions.improvement_order),
    c.PipDirected: (_on_connection(in_auctions.pip_directed), directed.pip_directed),
    c.ReleaseDirected: (_on_connection(in_auctions.answer), directed.release_directed),
    c.UpdateGdo: (_on_connection(in_auctions.update_gdo), directed.update_gdo),
}
COVERAGE: Final = (Coverage("commands", _HANDLING),)


def is_known(command: c.Command) -> bool:
    return type(command) in _HANDLING


def refusal(model: ReferenceModel, command: c.Command, given: Collection[str] = ()) -> Refusal | None:
    """The one reason that a rejection must give. `given` has those that the exchange reported."""
    first: Refusal | None = None
    for each in _HANDLING[type(command)][0](model, command):
        counts = each.required or each.reason in given
        if counts and (first is None or _PRECEDENCE[each.reason] < _PRECEDENCE[first.reason]):
            first = each
    return first


def apply(model: ReferenceModel, command: c.Command) -> None:
    """A command that there is no reason to reject."""
    _HANDLING[type(command)][1](model, command)
    settle(model)


def advance(model: ReferenceModel, to: int) -> None:
    """G1: fires the timers that are due."""
    timers = model.timers
    while timers and timers[0][0] <= to:
        deadline, number, alarm, order = heappop(timers)
        if order.timer == number:
            model.now = deadline
            alarm(model, order)
            settle(model)
    model.now = to


def settle(model: ReferenceModel) -> None:
    """G5: what ends every command and timer."""
    if model.ended_gdos:
        trading.return_quotes(model)
    if model.tripped:
        orders.pull_quotes(model)
    while model.strategies and complex_orders.take_one_step(model):
        orders.pull_quotes(model)
    if not model.touched:
        return
    for series in model.touched:
        if series.option_class.phase == "open" and (top := series.top()) != series.published:
            series.published = top
            model.examined["bbo"] += 1
            model.expect(Bbo(model.now, series.symbol, top[0], top[1], top[2], top[3]), _CHANGED)
    model.touched.clear()
