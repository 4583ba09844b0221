"""The reports that count what happened: the day, its PIPs, Directed Orders, Session Orders and LULD periods."""

from collections import defaultdict
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from projections.reports.scope import (
    BUYER,
    QUOTER,
    REFUSED,
    SELLER,
    SENDER,
    Party,
    Rows,
    Scope,
    count_where,
    dollars,
    improvement,
    owner,
    percent,
    ratio,
    seconds,
    trader_who_entered,
)
from projections.sql.selecting import as_cents

_PIP_PARTIES = (
    owner("pip_auctions"),
    Party("initiator", trader_who_entered("pip_auctions.primary_order"), order="primary_order"),
)
# The record does not say which of its traders an Executing Participant gives an order to.
_DIRECTED_PARTIES = (owner("directed_orders"), Party("ep"))

DAY_SUMMARY = (
    "orders quotes rejections trades contracts premium pips directed_orders session_cancellations halts "
    "luld_periods"
)


def day_summary(scope: Scope) -> Rows:
    def count(table: str, *parties: Party, only: str = "1 = 1", has: str = "series underlying") -> int:
        return scope.whole(f"SELECT count(*) FROM {table} WHERE {scope.where(*parties, has=has)} AND {only}")[0]

    trades = contracts = cents = 0
    # By multiplier, so that the database's sums stay within its integers.
    for status, multiplier, *sums in scope.rows(
        "SELECT status, multiplier, count(*), sum(qty), sum(final_price_cents * qty) FROM trades "
        f"WHERE {scope.where(BUYER, SELLER)} GROUP BY status, multiplier"
    ):
        if status != "traded":
            scope.note("busted trades are left out, and adjusted ones count at their final price")
        if status != "busted":
            trades, contracts = trades + sums[0], contracts + int(sums[1])
            cents += int(sums[2]) * multiplier
    yield (
        count("orders", SENDER, only="carried = 0") + count("complex_orders", SENDER, has="strategy underlying"),
        count("quotes", QUOTER, only="cause = 'quoted'"),
        count("rejections", REFUSED),
        trades,
        contracts,
        dollars(cents),
        count("pip_auctions", *_PIP_PARTIES),
        count("directed_orders", *_DIRECTED_PARTIES),
        count("session_cancellations", owner("session_cancellations"), only="outcome = 'cancelled'"),
        count("phases", only="phase = 'halted'", has="underlying"),
        count("luld_periods", has="underlying"),
    )


PRICE_IMPROVEMENT = (
    "underlying initiator pips improved_pips contracts measured_contracts average_improvement saved "
    "initiator_contracts initiator_percent"
)


@dataclass
class _Pips:
    count: int = 0
    improved: int = 0
    filled: int = 0
    measured: int = 0
    improvement_cents: int = 0
    saved_cents: int = 0
    by_initiator: int = 0


def price_improvement(scope: Scope) -> Rows:
    """A PIP Order trades in its PIP and nowhere else, so its corrections are the PIP's."""
    tallies: dict[tuple[str, str], _Pips] = defaultdict(_Pips)
    for underlying, initiator, side, nbb, nbo, multiplier, filled, cents, own in scope.rows(
        f"""
        SELECT p.underlying, p.initiator, p.side, {as_cents("o.arrival_nbb")}, {as_cents("o.arrival_nbo")},
            s.multiplier, p.filled_qty - o.busted_qty, p.filled_cents + o.corrected_cents,
            p.initiator_qty - i.busted_qty
        FROM (SELECT * FROM pip_auctions WHERE {scope.where(*_PIP_PARTIES)} AND ended_seq IS NOT NULL) p
        JOIN orders o ON o.day = p.day AND o.order_ref = p.order_ref AND o.carried = 0
        JOIN orders i ON i.day = p.day AND i.order_ref = p.primary_order AND i.carried = 0
        JOIN series s ON s.day = p.day AND s.series = p.series
        """
    ):
        tally = tallies[underlying, initiator]
        tally.count += 1
        tally.filled += filled
        tally.by_initiator += own
        if (better := improvement(side, nbb, nbo, filled, cents)) is not None:
            tally.improved += better > 0
            tally.measured += filled
            tally.improvement_cents += better
            tally.saved_cents += better * multiplier
    for key, each in sorted(tallies.items()):
        yield (
            *key, each.count, each.improved, each.filled, each.measured,
            ratio(each.improvement_cents, 100 * each.measured, 4), dollars(each.saved_cents), each.by_initiator,
            percent(each.by_initiator, each.filled),
        )  # fmt: skip


DIRECTED_ORDERS = (
    "ep received not_held pip released timed_out other still_held gdos gdo_fills gdo_contracts shelved_seconds"
)


def directed_orders(scope: Scope) -> Rows:
    outcomes = ["'not_held'", "'pip'", "'released'", "'timed_out'", "'modified', 'cancelled', 'halt', 'close'"]
    by_outcome = ", ".join(count_where(f"outcome IN ({each})") for each in [*outcomes, "'held'"])
    busted = " UNION ".join(
        f"SELECT {ours} FROM corrections WHERE day = :day AND kind = 'bust' AND {gdo} = {firm} || '#gdo'"
        for ours, gdo, firm in (("buy_order", "sell_order", "seller"), ("sell_order", "buy_order", "buyer"))
    )
    stands = f"gdo_filled_qty > 0 AND order_ref NOT IN ({busted})"
    for ep, *counts, shelved_ns in sorted(
        scope.rows(
            f"""
        SELECT ep, count(*), {by_outcome}, count(gdo_qty), {count_where(stands)},
            coalesce(sum(gdo_filled_qty) FILTER (WHERE {stands}), 0),
            sum(coalesce(shelved_ns, :last_ns - at_ns)) FILTER (WHERE shelved_at IS NOT NULL)
        FROM directed_orders WHERE {scope.where(*_DIRECTED_PARTIES)} GROUP BY ep
        """
        )
    ):
        yield ep, *map(int, counts), seconds(int(shelved_ns or 0))


SESSION_ORDERS = (
    "seq at order_ref series qty cause source outcome spared_reason notice notice_at later_filled_qty "
    "later_filled_at"
)


def session_orders(scope: Scope) -> Rows:
    later_fills = _later_fills(scope)
    reached = scope.rows(
        f"""
        SELECT seq, at, order_ref, series, qty, cause, source, outcome, spared_reason,
            CASE WHEN outcome = 'spared' THEN NULL WHEN notice_kept = 0 THEN 'at_once'
                WHEN notice_seq IS NULL THEN 'undelivered' ELSE 'delivered' END,
            notice_at
        FROM session_cancellations WHERE {scope.where(owner("session_cancellations"))}
        """
    )
    for row in sorted(reached, key=attrgetter("seq", "order_ref")):
        if fills := later_fills.get((row.order_ref, row.seq)):
            yield *row, sum(fill.qty for fill in fills), fills[0].at
        else:
            yield *row, 0 if row.outcome == "spared" else None, None


def _later_fills(scope: Scope) -> dict[tuple[str, int], list[Any]]:
    """For each order, and each command that spared it. A timer that fires with that command fires before it."""
    # CROSS holds SQLite to this order of the tables.
    events = scope.rows(
        """
        SELECT s.order_ref, s.seq AS spared_seq, e.seq, e.event_no, e.event, e.qty, e.at
        FROM session_cancellations s CROSS JOIN order_events e
        LEFT JOIN trades t ON t.day = e.day AND t.seq = e.seq AND t.event_no = e.event_no AND t.status = 'busted'
        WHERE s.day = :day AND s.outcome = 'spared' AND e.order_ref = s.order_ref AND e.day = s.day
            AND e.series = s.series AND t.seq IS NULL
            AND e.event IN ('session_order_spared', 'trade', 'complex_trade', 'route_returned')
        """
    )
    fills: dict[tuple[str, int], list[Any]] = {}
    for each in sorted(events, key=attrgetter("seq", "event_no")):
        key = each.order_ref, each.spared_seq
        if each.event == "session_order_spared":
            if each.seq == each.spared_seq:
                fills[key] = []
        elif key in fills and each.qty:
            fills[key].append(each)
    return fills


LULD = "underlying state seq at ended_at seconds in_force orders_rejected orders_cancelled trades contracts"
# By event, because a timer that fires with the command that ends a period fires within it.
_WITHIN = """
    x.underlying = p.underlying AND x.seq BETWEEN p.seq AND coalesce(p.ended_seq, :last_seq)
    AND (x.seq > p.seq OR x.event_no > p.event_no)
    AND (p.ended_seq IS NULL OR x.seq < p.ended_seq OR x.event_no < p.ended_event_no)
"""


def luld(scope: Scope) -> Rows:
    since, until = scope.filters.since, scope.filters.until
    periods = scope.rows(f"SELECT * FROM luld_periods WHERE {scope.where(timed=False, has='underlying')}")
    totals = _totals_in_periods(scope) if periods else {}
    for period in sorted(periods, key=lambda each: (each.seq, each.event_no)):
        ended_ns = scope.last_ns if period.ended_ns is None else period.ended_ns
        if (since is not None and ended_ns < since) or (until is not None and period.at_ns > until):
            continue
        rejected, cancelled, traded = (
            totals.get((kind, period.underlying, period.seq), (0, 0)) for kind in range(3)
        )
        yield (
            period.underlying, period.state, period.seq, period.at, period.ended_at,
            seconds(ended_ns - period.at_ns), period.in_force, rejected[0], cancelled[0], *traded,
        )  # fmt: skip


def _totals_in_periods(scope: Scope) -> dict[tuple[int, str, int], tuple[int, int]]:
    """The count and the contracts of rejections (0), cancellations (1) and trades (2) in each period."""
    class_of = (
        "coalesce((SELECT underlying FROM series s WHERE s.day = :day AND s.series = order_events.series), "
        "(SELECT min(underlying) FROM complex_legs WHERE day = :day AND strategy = order_events.series))"
    )
    kinds = (
        f"underlying, 0 AS qty FROM rejections WHERE {scope.where(REFUSED)} AND reason = 'luld'",
        f"{class_of} AS underlying, 0 AS qty FROM order_events "
        f"WHERE {scope.where(owner('order_events'), has='series')} "
        "AND event = 'order_cancelled' AND detail = 'luld'",
        f"underlying, qty FROM trades WHERE {scope.where(BUYER, SELLER)} AND status <> 'busted'",
    )
    # CROSS holds SQLite to this order of the tables.
    totals = " UNION ALL ".join(
        f"SELECT {kind}, p.underlying, p.seq, count(*), sum(x.qty) FROM periods p "
        f"CROSS JOIN (SELECT seq, event_no, {rows}) x WHERE {_WITHIN} GROUP BY p.underlying, p.seq"
        for kind, rows in enumerate(kinds)
    )
    found = scope.rows(f"WITH periods AS (SELECT * FROM luld_periods WHERE day = :day) {totals}")
    return {(kind, underlying, seq): (count, int(qty)) for kind, underlying, seq, count, qty in found}
