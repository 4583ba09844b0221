"""Execution quality of customers' marketable orders, in the manner of the SEC's Rule 605 reports for stocks.

Every average is over the contracts filled. Midpoints are kept doubled, as bid plus offer, so that all sums are in
whole cents. `sign` is 1 for a buy and -1 for a sell.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby
from operator import attrgetter
from typing import Any

from events.errors import InputError
from events.vocabulary.values import DAY_NS, SECOND_NS
from projections.output.result import as_nanoseconds
from projections.reports.scope import SENDER, Party, Rows, Scope, dollars, improvement, latest, percent, ratio
from projections.sql.selecting import as_cents

EXECUTION_QUALITY = (
    "mechanism size orders contracts filled_contracts filled_percent seconds_to_fill measured_contracts "
    "quoted_spread effective_spread effective_percent_of_quoted price_improvement improved_percent saved "
    "realized_contracts realized_spread first_day last_day participant trader ep"
)
# What each grouping keeps apart.
GROUPINGS = {"firm": ("participant",), "ep": ("directed_to",), "sender": ("participant", "trader")}
HORIZON_S = 300
_MECHANISMS = ("book", "pip", "directed", "block", "routed")
# The smallest order in each bucket. 50 and 500 are where a Facilitation and a Solicitation may begin.
# Not written as 1-10, which a spreadsheet would take for a date.
_SIZES = {1: "1 to 10", 11: "11 to 49", 50: "50 to 499", 500: "500 or more"}


@dataclass
class _Tally:
    days: set[str] = field(default_factory=set)
    orders: int = 0
    contracts: int = 0
    filled: int = 0
    waited_ns: int = 0
    measured: int = 0
    improved: int = 0
    quoted_cents: int = 0
    effective_cents: int = 0
    improvement_cents: int = 0
    saved_cents: int = 0
    realized: int = 0
    realized_cents: int = 0


class _Midpoints:
    """A series' two-sided, uncrossed NBBOs until the close, and what stood a horizon after a given time."""

    def __init__(self, scope: Scope, series: str, horizon_ns: int) -> None:
        before_close, has_closed = scope.before_close(series)
        self._horizon_ns, self._known_until = horizon_ns, None if has_closed else scope.last_ns
        self._times: list[int] = []
        self._doubled: list[int] = []
        for at, doubled in scope.stream(
            f"SELECT at, {as_cents('(nbb + nbo)')} FROM nbbo WHERE day = :day AND series = :of AND nbb <= nbo "
            f"AND {before_close} ORDER BY seq, event_no",
            of=series,
        ):
            self._times.append(_nanoseconds(at))
            self._doubled.append(doubled)

    def after(self, at: int) -> int | None:
        """None if that time is still to come, in a day that has not closed."""
        then = at + self._horizon_ns
        number = bisect_right(self._times, then)
        if not number or (self._known_until is not None and then > self._known_until):
            return None
        return self._doubled[number - 1]


def parse_groupings(text: str) -> str:
    names = [name.strip().lower() for name in text.split(",")]
    if not set(names) <= GROUPINGS.keys():
        raise InputError(f"group by {', '.join(GROUPINGS)}, or by several with commas between")
    return ",".join(names)


@dataclass
class _Counted:
    """An order that counts. `entered_ns` is from the calendar's start, since it may fill on a later day."""

    tally: _Tally
    entered_ns: int
    qty: int = 0


def execution_quality(scopes: Iterable[Scope]) -> Rows:
    tallies: dict[tuple[tuple[str, ...], int, int], _Tally] = defaultdict(_Tally)
    # GTC orders that were open at the end of their first day, by that day and their reference.
    lasting: dict[tuple[str, str], _Counted] = {}
    for scope in scopes:
        horizon_s = HORIZON_S if scope.question.horizon_s is None else scope.question.horizon_s
        scope.note(f"the realized spread is measured {horizon_s} s after each fill; --horizon sets another time")
        apart = {column for name in (scope.question.by or "").split(",") for column in GROUPINGS.get(name, ())}
        for series, of_series in groupby(_events(scope, with_carried=bool(lasting)), attrgetter("series")):
            midpoints = _Midpoints(scope, series, horizon_s * SECOND_NS)
            for (ref, carried), of_order in groupby(of_series, attrgetter("order_ref", "carried")):
                events = list(of_order)
                if not carried:
                    tally = tallies[_group(events, apart)]
                    tally.orders += 1
                    counted = _Counted(tally, _midnight(scope) + _nanoseconds(events[0].entered_at))
                    if events[0].duration == "gtc" and events[0].status == "open":
                        lasting[scope.day, ref] = counted
                    _add_day(scope, counted, events, midpoints)
                elif (past := scope.past(ref)) and (past.entry.day, ref) in lasting:
                    _add_day(scope, lasting[past.entry.day, ref], events, midpoints)
    for (group, mechanism, smallest), each in sorted(tallies.items()):
        per_share = 100 * each.measured
        yield (
            _MECHANISMS[mechanism], _SIZES[smallest], each.orders, each.contracts, each.filled,
            percent(each.filled, each.contracts), ratio(each.waited_ns, each.filled * SECOND_NS, 3), each.measured,
            ratio(each.quoted_cents, per_share, 4), ratio(each.effective_cents, per_share, 4),
            percent(each.effective_cents, each.quoted_cents), ratio(each.improvement_cents, per_share, 4),
            percent(each.improved, each.measured), dollars(each.saved_cents), each.realized,
            ratio(each.realized_cents, 100 * each.realized, 4), min(each.days), max(each.days),
            *(name or None for name in group),
        )  # fmt: skip


def _events(scope: Scope, *, with_carried: bool) -> Iterable[Any]:
    """Each order that counts, once for its entry and once for each event that bears on it.

    A carried order comes only if it has such an event.
    """
    arrival = (
        as_cents(
            f"CASE WHEN e.event <> 'trade' THEN o.arrival_{price} WHEN o.side = 'buy' THEN t.buy_arrival_{price} "
            f"ELSE t.sell_arrival_{price} END"
        )
        + f" AS {price}"
        for price in ("nbb", "nbo")
    )
    return scope.stream(
        f"""
        SELECT o.series, o.order_ref, o.carried, o.side, o.role, o.original_qty, o.qty AS final_qty, o.duration,
            o.status, o.at AS entered_at, o.participant, o.trader, o.directed_to, {", ".join(arrival)},
            s.multiplier, e.event, e.at, e.qty,
            CASE WHEN e.event = 'trade' THEN t.final_price_cents ELSE {as_cents("e.price")} END AS price
        FROM (
            SELECT * FROM orders WHERE {scope.where(SENDER, Party("directed_to"))} AND account = 'customer' AND (
                role = 'order' AND marketable = 1 OR role IN ('pip', 'agency')
                OR order_ref IN (SELECT order_ref FROM pip_auctions WHERE day = :day) AND carried = 0
            )
            UNION ALL SELECT * FROM orders WHERE day = :day AND {int(with_carried)} = 1 AND account = 'customer'
                AND carried = 1 AND coalesce(ended_seq, 0) <> 1
        ) o
        JOIN series s ON s.day = o.day AND s.series = o.series
        JOIN order_events e ON e.order_ref = o.order_ref AND e.day = o.day AND e.event IN (
            'order_accepted', 'order_modified', 'order_held', 'order_routed', 'trade', 'route_returned'
        )
        LEFT JOIN trades t ON e.event = 'trade' AND t.day = e.day AND t.seq = e.seq AND t.event_no = e.event_no
        ORDER BY o.series, o.order_ref
        """
    )


def _group(events: Sequence[Any], apart: set[str]) -> tuple[tuple[str, ...], int, int]:
    order = events[0]
    names = (getattr(order, each) if each in apart else "" for each in ("participant", "trader", "directed_to"))
    smallest = max(size for size in _SIZES if size <= order.original_qty)
    return tuple(name or "" for name in names), _MECHANISMS.index(_mechanism(events)), smallest


def _mechanism(events: Sequence[Any]) -> str:
    role, met = events[0].role, {each.event for each in events}
    if role != "order":
        return "pip" if role == "pip" else "block"
    return "directed" if "order_held" in met else "routed" if "order_routed" in met else "book"


def _add_day(scope: Scope, counted: _Counted, events: Sequence[Any], midpoints: _Midpoints) -> None:
    order, tally = events[0], counted.tally
    sign, past = 1 if order.side == "buy" else -1, scope.past(order.order_ref) if order.carried else None
    enlarged = max(counted.qty, order.original_qty, order.final_qty) - counted.qty
    counted.qty += enlarged
    tally.contracts += enlarged
    tally.days.add(scope.day)
    for fill in events:
        # A busted trade has no price.
        if fill.event not in ("trade", "route_returned") or fill.price is None:
            continue
        qty, price, at = fill.qty, fill.price, _nanoseconds(fill.at)
        tally.filled += qty
        tally.waited_ns += qty * (_midnight(scope) + at - counted.entered_ns)
        nbb, nbo = latest((fill.nbb, fill.nbo), past)
        if nbb is None or nbo is None or nbb > nbo:
            continue
        better = improvement(order.side, nbb, nbo, qty, qty * price) or 0
        tally.measured += qty
        tally.improved += qty * (better > 0)
        tally.quoted_cents += qty * (nbo - nbb)
        tally.effective_cents += qty * sign * (2 * price - nbb - nbo)
        tally.improvement_cents += better
        tally.saved_cents += better * order.multiplier
        if (later := midpoints.after(at)) is not None:
            tally.realized += qty
            tally.realized_cents += qty * sign * (2 * price - later)


def _midnight(scope: Scope) -> int:
    return date.fromisoformat(scope.day).toordinal() * DAY_NS


def _nanoseconds(at: str) -> int:
    if (nanoseconds := as_nanoseconds(at)) is None:
        raise ValueError(f"{at!r} is no time")
    return nanoseconds
