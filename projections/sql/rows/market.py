"""Listings, phases, the NBBO, Limit Up-Limit Down, connections and Session Orders."""

from typing import Annotated

from projections.sql.columns import (
    At,
    AtNs,
    Clock,
    Dollars,
    EndedAt,
    EndedSeq,
    EventNo,
    Row,
    Seq,
    Series,
    Underlying,
)

BeganAt = Annotated[At, "When it began."]
EndedNs = Annotated[int | None, "`ended_at` in nanoseconds since midnight."]


class SeriesRow(Row):
    """Each series listed on each day."""

    seq: Annotated[int, "The command that listed it; 1 if it was kept from the day before."]
    at: Annotated[At, "When it was listed."]
    at_ns: AtNs
    series: Series
    underlying: Underlying
    expiry: Annotated[str, "The expiry date."]
    put_call: Annotated[str, "`put` or `call`."]
    grid: Annotated[str, "Its price grid: `standard`, `penny_pilot` or `penny`."]
    component: Annotated[str, "The component that it lives in."]
    previous_close: Annotated[Dollars | None, "The reference price for its opening."]
    multiplier: Annotated[int, "The shares that a contract stands for: 100, or 10 for a mini option."]


class AppointmentRow(Row):
    """Each class in which a market maker was appointed at some time of the day."""

    participant: Annotated[str, "The market maker."]
    underlying: Underlying


class ParticipantSettingRow(Row):
    """Each time that a participant's settings were replaced, or kept from the day before."""

    seq: Annotated[int, "The command."]
    at: At
    at_ns: AtNs
    participant: Annotated[str, "The firm."]
    appointments: Annotated[str, "The classes in which it is appointed from then on, with spaces between."]
    accepts_directed: Annotated[int, "1 if it accepts Directed Orders."]


class PhaseRow(Row):
    """Each period that a class spent in one phase, halts included."""

    seq: Annotated[int, "The command that began it."]
    at: BeganAt
    at_ns: AtNs
    underlying: Underlying
    phase: Annotated[str, "`pre_opening`, `open`, `halted` or `closed`."]
    rule: Annotated[str, "The rule that began it: for a halt, `A5` by the operator or `L5` by a pause."]
    ended_seq: EndedSeq = None
    ended_at: EndedAt = None
    ended_ns: EndedNs = None


class NbboRow(Row):
    """A series' best prices after each change to them. The book counts only while its class is open."""

    seq: Seq
    event_no: EventNo
    at: At
    series: Series
    nbb: Annotated[Dollars | None, "The national best bid."]
    nbb_qty: Annotated[int, "Contracts bid at that price, here and away."]
    nbo: Annotated[Dollars | None, "The national best offer."]
    nbo_qty: Annotated[int, "Contracts offered at that price, here and away."]
    box_bid: Annotated[Dollars | None, "The book's best bid."]
    box_bid_qty: Annotated[int, "Contracts at the book's best bid."]
    box_ask: Annotated[Dollars | None, "The book's best offer."]
    box_ask_qty: Annotated[int, "Contracts at the book's best offer."]
    away_bid: Annotated[Dollars | None, "The best bid of the other exchanges."]
    away_ask: Annotated[Dollars | None, "The best offer of the other exchanges."]


class LuldPeriodRow(Row):
    """Each period that an underlying spent in a Limit Up-Limit Down state other than normal."""

    seq: Annotated[int, "The command that began it."]
    event_no: EventNo
    at: BeganAt
    at_ns: AtNs
    underlying: Underlying
    state: Annotated[str, "`limit`, `straddle` or `paused`."]
    in_force: Annotated[int, "1 if the day's `luld` parameter was on, so that the rules on unpriced orders held."]
    ended_seq: EndedSeq = None
    ended_event_no: Annotated[int | None, "The place of the event that ended it."] = None
    ended_at: EndedAt = None
    ended_ns: EndedNs = None
    next_state: Annotated[str | None, "The state that followed."] = None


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
