"""Connections and Session Orders."""

from typing import Annotated

from projections.sql.columns import At, Clock, EndedAt, EndedSeq, Row, Underlying


class ConnectionRow(Row):
    """Each period for which a connection was up."""

    seq: Annotated[int, "The command that connected it."]
    at: Annotated[At, "When it came up."]
    connection: Annotated[str, "Its name."]
    participant: Annotated[str, "Its owner."]
    trader: Annotated[str | None, "The trader that it named."]
    component: Annotated[str, "The component that it ran through."]
    ended_seq: EndedSeq = None
    ended_at: EndedAt = None
    end_reason: Annotated[str | None, "`lost`, `logout`, `disabled` or `component_failure`."] = None


class SessionCancellationRow(Row):
    """Each Session Order that a triggering event reached, whether it was cancelled or spared."""

    seq: Annotated[int, "The triggering command."]
    at: At
    order_ref: Annotated[str, "The Session Order."]
    participant: Annotated[str, "Its owner."]
    connection: Annotated[str | None, "The connection that entered it."]
    series: Annotated[str, "Its series, or a complex order's strategy."]
    underlying: Underlying
    qty: Annotated[int, "Contracts, or a complex order's units, that were open."]
    cause: Annotated[str, "`lost`, `logout`, `component_disconnect` or `component_error`."]
    source: Annotated[str, "The connection that went down, or the component that failed."]
    outcome: Annotated[str, "`cancelled` or `spared`."]
    spared_reason: Annotated[str | None, "`exposed`, `held`, `routed` or `in_pip`."]
    notice_kept: Annotated[int, "1 if its connection was down, so that a notice waited for its owner."] = 0
    notice_seq: Annotated[int | None, "The command at which that notice was delivered; null until then."] = None
    notice_at: Annotated[Clock | None, "When it was delivered."] = None
    notice_connection: Annotated[str | None, "The connection on which it was delivered."] = None
