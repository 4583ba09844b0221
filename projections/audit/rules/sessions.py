"""Participants, connections and Session Orders (S1 to S6)."""

from typing import Final

from events.vocabulary import commands as c
from projections.audit.book import Order
from projections.audit.checks import Basis
from projections.audit.fixed_events import Notice
from projections.audit.model import Connection, Firm, ReferenceModel

_LOST: Final = Basis("S2", "it was a Session Order, and the connection that entered it went down")
_FAILED: Final = Basis("S3", "it was a Session Order, and the component that it came through or lived in failed")
_KEPT: Final = Basis("S6", "it was cancelled while its connection was down, and its owner connected again")
_SPARED: Final = {
    "exposed": "exposed",
    "held": "held by an EP",
    "routed": "routed",
    "in_auction": "in an auction",
}


def set_participant(model: ReferenceModel, command: c.SetParticipant) -> None:
    firm = model.firms.setdefault(command.participant, Firm(command.participant))
    firm.appointments, firm.accepts_directed = frozenset(command.appointments), command.accepts_directed


def set_enabled(model: ReferenceModel, command: c.SetEnabled) -> None:
    disabled = model.firms[command.participant].disabled
    if command.enabled:
        disabled.discard(command.trader)
    else:
        disabled.add(command.trader)


def connect(model: ReferenceModel, command: c.Connect) -> None:
    firm = model.firms[command.participant]
    model.connections[command.connection] = Connection(firm, command.trader, command.component)
    firm.live_connections += 1
    for ref in firm.notices:
        model.examined["session_orders"] += 1
        model.expect(Notice(model.now, ref, command.connection), _KEPT)
    firm.notices.clear()


def disconnect(model: ReferenceModel, command: c.Disconnect) -> None:
    _drop(model.connections[command.connection])
    key = "connection", command.connection
    if command.reason == "disabled":
        model.examined["session_orders"] += len(model.session_orders.get(key, ()))
    else:
        _trigger(model, key, _LOST)


def component_failure(model: ReferenceModel, command: c.ComponentFailure) -> None:
    for connection in model.connections.values():
        if connection.live and connection.component == command.component:
            _drop(connection)
    _trigger(model, ("component", command.component), _FAILED)


def _drop(connection: Connection) -> None:
    connection.live = False
    connection.firm.live_connections -= 1


def spared_as(order: Order) -> str | None:
    """S4: what keeps a Session Order active through a triggering event, in words."""
    return None if order.status == "exposed" and order.gdo else _SPARED.get(order.status)


def _trigger(model: ReferenceModel, key: tuple[str, str], basis: Basis) -> None:
    for order in list(model.session_orders.get(key, ())):
        model.examined["session_orders"] += 1
        if not spared_as(order):
            model.cancel(order, "session", basis)
            if not model.connections[order.connection].live:
                model.firms[order.owner].notices.append(order.ref)
