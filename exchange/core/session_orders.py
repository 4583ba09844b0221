"""What a triggering event does to Session Orders (S2 to S4, S6; IC-2010-005, Sec. 14)."""

from typing import Literal

from events.vocabulary.events import NoticeDelivered, NoticeKept, SessionOrderSpared, Trigger
from exchange.core.book import Order
from exchange.core.layout import Participant
from exchange.core.lifecycle import cancel
from exchange.core.state import State, oldest_first
from exchange.core.statuses import ALLOWS

_SCOPES: dict[str, tuple[Trigger, str]] = {
    "connection": ("disconnect", "S2"),
    "component": ("component_failure", "S3"),
}


def trigger(state: State, scope: Literal["connection", "component"], name: str) -> None:
    """S2 and S3: a triggering event is "connection or component specific", and touches nothing else."""
    cause, rule = _SCOPES[scope]
    for order in oldest_first(state.session_orders.get((scope, name), {}).values()):
        if reason := ALLOWS[order.status].spared:
            state.events.append(
                SessionOrderSpared(
                    state.seq, state.now, "S4", order.ref, order.series, order.leaves, reason, cause
                )
            )
        else:
            cancel(state, order, "session", rule)
            _keep_notice(state, order)


def _keep_notice(state: State, order: Order) -> None:
    if not state.connections[order.connection].live:
        state.participants[order.participant].notices.append(order.ref)
        state.events.append(NoticeKept(state.seq, state.now, "S6", order.ref, order.connection))


def deliver_notices(state: State, firm: Participant, connection: str) -> None:
    """S6: once, on whichever of the participant's connections comes up next."""
    state.events += [NoticeDelivered(state.seq, state.now, "S6", ref, connection) for ref in firm.notices]
    firm.notices = []
