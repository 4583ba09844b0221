"""From one trading day to the next (A7, G4)."""

from events.errors import InputError
from events.vocabulary.commands import ListSeries, NewOrder, StartDay
from events.vocabulary.events import DayStarted, EnabledSet, OrderCarried, ParticipantSet, SeriesExpired
from events.vocabulary.parameters import always_stored, rules_on
from events.vocabulary.revisions import Revision
from events.vocabulary.values import STANDARD_MULTIPLIER, osi_expiry
from exchange.core.layout import Participant
from exchange.core.lifecycle import cancel
from exchange.core.nbbo import find_away_market
from exchange.core.phases import announce_series, last_day
from exchange.core.state import EMPTY_TOP, State, oldest_first
from exchange.core.used_ids import UsedIds


def day_is_over(state: State) -> bool:
    """Whether a `start_day` would be accepted."""
    return state.closed and not any(order.status == "routed" for order in state.orders.values())


def enter_revision(state: State, revision: Revision) -> None:
    """Puts the next day under `revision`. Raises InputError if it would inherit what that revision cannot hold."""
    inherited = []
    if not revision.takes(ListSeries, "multiplier"):
        odd = [each for each in state.series.values() if each.multiplier != STANDARD_MULTIPLIER]
        inherited += [f"the multiplier of {each.symbol}" for each in odd]
    if not revision.takes(NewOrder, "firm_account"):
        inherited += [f"the firm_account of {each.ref}" for each in state.orders.values() if each.firm_account]
    if inherited:
        raise InputError(
            f"this day would inherit {inherited[0]}, which engine revision {revision.number} cannot hold"
        )
    state.revision = revision


def carry_over(state: State) -> None:
    """Drops all that a finished day does not hand on. What is left is the next day's opening state."""
    state.seq = state.now = state.trades = 0
    state.connections, state.session_orders, state.timers = {}, {}, []
    state.used_ids, state.busted, state.owned = UsedIds(), {}, {}
    # So that a day of any revision can follow.
    state.set_rules(state.date, always_stored(state.rules))
    for firm in state.participants.values():
        firm.live_connections, firm.notices = 0, []
    for option_class in state.classes.values():
        option_class.luld, option_class.protections = "normal", {}
    for series in state.series.values():
        series.previous_close, series.last_trade = series.reference_price, None
        series.away_quotes, series.published = {}, EMPTY_TOP
        find_away_market(series)


def start_day(state: State, command: StartDay) -> None:
    """Its events restate all that the day inherits, so that a day can be read without the one before."""
    carry_over(state)
    state.set_rules(command.date, rules_on(command.date, command.rules))
    state.seq, state.now, state.closed = 1, command.at, False
    state.events.append(DayStarted(1, state.now, "G4", state.date, state.rules))
    for firm in state.participants.values():
        _restate_participant(state, firm)
    for series in state.series.values():
        announce_series(state, series, "A7")
    _restate_orders(state)
    for order in oldest_first(state.orders.values()):
        if last_day(order) < state.date:
            cancel(state, order, "expired", "A7")
    _drop_expired_series(state)
    state.moved.clear()
    state.used_ids = UsedIds(order.ref for order in oldest_first(state.orders.values()))


def _restate_participant(state: State, firm: Participant) -> None:
    state.events.append(ParticipantSet(1, state.now, "A7", firm.name, firm.appointments, firm.accepts_directed))
    disabled = [*([] if firm.enabled else [None]), *firm.disabled_traders]
    state.events += [EnabledSet(1, state.now, "A7", firm.name, trader, False) for trader in disabled]


def _restate_orders(state: State) -> None:
    state.events += [
        OrderCarried(
            1, state.now, "A7", order.ref, order.series, order.side, order.qty, order.leaves, level.price,
            order.account, order.routing, order.expires_on, order.firm_account,
        )
        for series in state.series.values()
        for side in (series.bids, series.asks)
        for level in side.best_first()
        for order in level.queue.values()
    ]  # fmt: skip


def _drop_expired_series(state: State) -> None:
    for option_class in state.classes.values():
        option_class.phase, option_class.series = "pre_opening", []
    state.classes = {}
    for series in list(state.series.values()):
        if osi_expiry(series.symbol) < state.date:
            del state.series[series.symbol]
            state.events.append(SeriesExpired(1, state.now, "A7", series.symbol))
        else:
            state.classes.setdefault(series.option_class.underlying, series.option_class).series.append(series)
