"""Each order as it ended, and one order's whole life."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

from events.errors import InputError
from events.vocabulary.refs import own_id, participant_of
from events.vocabulary.values import split_legs
from projections.output.result import to_cell
from projections.reports.scope import (
    REQUESTER,
    SENDER,
    Question,
    Rows,
    Scope,
    dollars,
    owner,
    ratio,
    trader_who_entered,
)
from projections.sql.selecting import Tables, as_cents

ORDERS = (
    "at seq order_ref participant trader account firm_account request_id series underlying side order_type "
    "duration role carried original_qty final_qty original_price final_price filled_qty average_price "
    "earlier_qty away_qty busted_qty cancelled_qty leaves status modifications modified_by modified_via "
    "cancel_reason cancelled_by cancelled_via ended_at"
)
_SAME_IN_BOTH = (
    "at, seq, order_ref, participant, account, firm_account, request_id, underlying, side, order_type, duration, "
    f"qty, {as_cents('price')} AS price, cancelled_qty, leaves, status, modifications, modified_by, modified_via, "
    "cancel_reason, cancelled_by, cancelled_via, ended_at"
)


def orders(scope: Scope) -> Rows:
    trader = f"CASE WHEN carried = 1 THEN {trader_who_entered('orders.order_ref', carried=True)} ELSE trader END"
    for row in scope.stream(
        f"""
        SELECT {_SAME_IN_BOTH}, trader, series, role, carried, original_qty,
            {as_cents("original_price")} AS original_price, filled_qty - busted_qty AS filled_qty,
            filled_cents + corrected_cents AS filled_cents, earlier_qty, away_qty, busted_qty, 0 AS corrections
        FROM orders WHERE {scope.where(SENDER._replace(trader=trader))}
        UNION ALL
        SELECT {_SAME_IN_BOTH}, trader, strategy, 'complex', 0, original_qty, {as_cents("original_price")},
            filled_qty, filled_cents, 0, 0, 0, corrections
        FROM complex_orders WHERE {scope.where(SENDER, has="strategy underlying")}
        ORDER BY seq, order_ref
        """
    ):
        filled, busted = row.filled_qty, row.busted_qty
        average = ratio(row.filled_cents, 100 * filled, 4)
        if row.corrections:
            filled, average = _from_legs(scope, row)
            busted = row.filled_qty - filled
        entry, earlier = row, row.earlier_qty
        if row.carried and (past := scope.past(row.order_ref)):
            entry, earlier, busted = past.entry, earlier - past.busted_qty, busted + past.busted_qty
        elif row.carried:
            scope.note(
                f"{scope.day} has carried orders whose earlier days are not at hand. They have no trader, their "
                "original terms are as carried, and their earlier_qty counts any fill that was busted"
            )
        yield (
            row.at, row.seq, row.order_ref, row.participant, entry.trader, row.account, row.firm_account,
            row.request_id, row.series, row.underlying, row.side, row.order_type, row.duration, row.role,
            row.carried, entry.original_qty, row.qty, dollars(entry.original_price), dollars(row.price), filled,
            average, earlier, row.away_qty, busted, row.cancelled_qty, row.leaves, row.status,
            row.modifications, row.modified_by, row.modified_via, row.cancel_reason, row.cancelled_by,
            row.cancelled_via, row.ended_at,
        )  # fmt: skip


def _from_legs(scope: Scope, order: Any) -> tuple[int, Decimal | None]:
    """A corrected complex order: the whole units that its legs still make, and the net of their average prices."""
    standing = {
        series: (int(qty), int(cents))
        for series, qty, cents in scope.rows(
            """
            SELECT t.series, sum(t.qty), sum(t.qty * t.final_price_cents) FROM order_events e
            JOIN trades t ON t.day = e.day AND t.seq = e.seq AND t.event_no = e.event_no
            WHERE e.order_ref = :ref AND e.day = :day AND t.status <> 'busted' GROUP BY t.series
            """,
            ref=order.order_ref,
        )
    }
    legs = [(size, *standing.get(series, (0, 0))) for series, size in split_legs(order.series)]
    units = min(qty // abs(size) for size, qty, _ in legs)
    if not units:
        return 0, None
    net = sum((Fraction(size * cents, qty) for size, qty, cents in legs), Fraction())
    return units, ratio(net.numerator, 100 * net.denominator, 4)


ORDER_TRAIL = "seq at order_ref series event rule qty price leaves detail"


def order_trail(scope: Scope) -> Rows:
    rows = scope.rows(
        f"SELECT event_no, {', '.join(ORDER_TRAIL.split())} FROM order_events "
        f"WHERE order_ref = :order AND {scope.where(REQUESTER, owner('order_events'), has='series')}",
        order=scope.question.order,
    )
    # Sorted here: given ORDER BY, SQLite would walk the whole day in that order rather than use the index.
    for _, *values in sorted(rows, key=lambda row: (row.seq, row.event_no)):
        yield list(map(to_cell, values))


def find_order(covering: Sequence[Tables], question: Question, days: Sequence[str]) -> str:
    """The reference of the order meant: one given whole, or an id that only one participant used."""
    name, firms = question.order, question.filters.participants
    if not name:
        raise InputError("order-trail needs an order, as in `report order-trail --order OFP:o1`")
    if not name.isprintable():
        raise InputError(f"{name!r} is not printable text")

    def refs_where(table: str, condition: str, value: str = name) -> set[str]:
        sql = f"SELECT DISTINCT order_ref, day FROM {table} WHERE {condition}"
        return {ref for tables in covering for ref, day in tables.rows(sql, {"name": value}) if day in days}

    def of_firms(refs: set[str]) -> list[str]:
        return sorted(ref for ref in refs if not firms or participant_of(ref) in firms)

    if refs_where("order_events", "order_ref = :name"):
        return name
    # An order that was never accepted has a trail, but no row in `orders`.
    rejected = refs_where("rejections", f"substr(order_ref, length(order_ref) + 1 - {len(name)}) = :name")
    refs = of_firms(
        {ref for ref in rejected if own_id(ref) == name}
        | {ref for table in ("orders", "complex_orders") for ref in refs_where(table, "order_id = :name")}
    )
    if not refs:
        refs = of_firms(
            refs_where("order_events", "request_id = :name OR participant || ':' || request_id = :name")
        )
    if len(refs) > 1:
        raise InputError(f"there are several orders {name}; name one, such as {' or '.join(refs[:5])}")
    if refs:
        return refs[0]
    alike = (refs_where("orders", f"lower({each}) = :name", name.lower()) for each in ("order_ref", "order_id"))
    near = [ref for found in alike for ref in of_firms(found)]
    on_day = f" on {days[0]}" if len(days) == 1 else ""
    raise InputError(f"there is no order {name}{on_day}" + "".join(f"; did you mean {ref}?" for ref in near[:1]))
