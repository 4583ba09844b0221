"""Participants, their connections, and the operator's switches (S1, S5)."""

from events.vocabulary.commands import ComponentFailure, Connect, Disconnect, SetEnabled, SetParticipant
from events.vocabulary.events import (
    ComponentFailed,
    Connected,
    Disconnected,
    DisconnectReason,
    EnabledSet,
    ParticipantSet,
)
from exchange.core.checks import Rejection, known_firm, live_connection
from exchange.core.layout import Participant
from exchange.core.session_orders import deliver_notices, trigger
from exchange.core.state import Connection, State, is_enabled


def set_participant(state: State, command: SetParticipant) -> None:
    firm = state.participants.setdefault(command.participant, Participant(command.participant))
    firm.appointments, firm.accepts_directed = command.appointments, command.accepts_directed
    state.events.append(
        ParticipantSet(state.seq, state.now, "S5", firm.name, firm.appointments, firm.accepts_directed)
    )


def set_enabled(state: State, command: SetEnabled) -> None:
    firm, trader = known_firm(state, command.participant), command.trader
    if trader is None:
        firm.enabled = command.enabled
    else:
        others = [name for name in firm.disabled_traders if name != trader]
        firm.disabled_traders = tuple(others if command.enabled else sorted([*others, trader]))
    for connection in state.connections.values():
        if connection.participant == firm.name:
            connection.enabled = is_enabled(firm, connection.trader)
    state.events.append(EnabledSet(state.seq, state.now, "S5", firm.name, trader, command.enabled))


def connect(state: State, command: Connect) -> None:
    firm, name = known_firm(state, command.participant), command.connection
    if known := state.connections.get(name):
        if known.live:
            raise Rejection("duplicate_id", "S1")
        if known.participant != firm.name:
            raise Rejection("not_allowed", "S1")
    state.connections[name] = Connection(name, firm, command.trader, command.component)
    firm.live_connections += 1
    state.events.append(Connected(state.seq, state.now, "S1", name, firm.name, command.trader, command.component))
    deliver_notices(state, firm, name)


def disconnect(state: State, command: Disconnect) -> None:
    connection = live_connection(state, command.connection)
    if command.reason == "disabled":
        # IC-2010-005: when BOX disables a connection, "the Session Orders will not be automatically cancelled".
        _go_down(state, connection, "disabled", "S5")
        return
    _go_down(state, connection, command.reason, "S2")
    trigger(state, "connection", connection.name)


def component_failure(state: State, command: ComponentFailure) -> None:
    state.events.append(ComponentFailed(state.seq, state.now, "S3", command.component, command.kind))
    for connection in state.connections.values():
        if connection.live and connection.component == command.component:
            _go_down(state, connection, "component_failure", "S3")
    trigger(state, "component", command.component)


def _go_down(state: State, connection: Connection, reason: DisconnectReason, rule: str) -> None:
    connection.live = False
    state.participants[connection.participant].live_connections -= 1
    state.events.append(Disconnected(state.seq, state.now, rule, connection.name, connection.participant, reason))
