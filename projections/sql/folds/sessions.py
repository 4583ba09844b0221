"""`connections` and `session_cancellations`."""

from events.vocabulary import events as e
from events.vocabulary.commands import ComponentFailure, Disconnect
from events.vocabulary.stored import decode_command
from projections.sql.folds.context import AnyOrder, Context
from projections.sql.rows.market import ConnectionRow, SessionCancellationRow


def connected(c: Context, event: e.Connected) -> None:
    row = ConnectionRow(event.seq, c.at, event.connection, event.participant, event.trader, event.component)
    c.ledger.connections.add(event.connection, row)


def disconnected(c: Context, event: e.Disconnected) -> None:
    row = c.ledger.connections[event.connection]
    row.ended_seq, row.ended_at, row.end_reason = event.seq, c.at, event.reason


def spared(c: Context, event: e.SessionOrderSpared) -> None:
    order = c.order(event.order, event.series)
    c.trail(event, order, event.qty, None, event.reason)
    reached(c, event.seq, order, event.qty, event.reason)


def reached(c: Context, seq: int, order: AnyOrder, qty: int, spared: str | None) -> None:
    cause, source = _trigger(c)
    row = SessionCancellationRow(
        seq, c.at, order.order_ref, order.participant, order.connection, order.series, order.underlying, qty,
        cause, source, "spared" if spared else "cancelled", spared,
    )  # fmt: skip
    c.ledger.session_cancellations.add(order.order_ref, row)


def _trigger(c: Context) -> tuple[str, str]:
    command = decode_command(c.command)
    if isinstance(command, Disconnect):
        return command.reason, command.connection
    if isinstance(command, ComponentFailure):
        return f"component_{command.kind}", command.component
    raise LookupError("a triggering event")


def notice_kept(c: Context, event: e.NoticeKept) -> None:
    row = c.ledger.session_cancellations[event.order]
    row.notice_kept = 1
    c.trail(event, c.order(event.order, row.series), None, None, event.connection)


def notice_delivered(c: Context, event: e.NoticeDelivered) -> None:
    row = c.ledger.session_cancellations[event.order]
    row.notice_seq, row.notice_at, row.notice_connection = event.seq, c.at, event.connection
    c.trail(event, c.order(event.order, row.series), None, None, event.connection)
