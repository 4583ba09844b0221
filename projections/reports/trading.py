"""What each firm and trader did: the blotter, and the activity and positions that add it up."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, NamedTuple

from projections.reports.marks import Marks
from projections.reports.scope import (
    BUYER,
    QUOTER,
    REFUSED,
    REQUESTER,
    SELLER,
    Nbbo,
    Rows,
    Scope,
    dollars,
    latest,
    ratio,
)
from projections.sql.selecting import as_cents

# What `trades` has of each side, in the order of `Side`.
_OF_A_SIDE = ("trader", "account", "firm_account", "order", "request_id", "arrival_nbb", "arrival_nbo")
_READ = {side: attrgetter(f"{side}er", *(f"{side}_{each}" for each in _OF_A_SIDE)) for side in ("buy", "sell")}


class Side(NamedTuple):
    """One party's side of a trade. A busted trade has no contracts, and so no money."""

    trade: Any
    side: str
    participant: str
    trader: str | None
    account: str
    firm_account: str | None
    order: str
    request_id: str | None
    arrival: Nbbo
    qty: int
    cents: int


def trades_of(scope: Scope) -> Iterator[Any]:
    prices = ["nbb", "nbo", *(f"{side}_{each}" for side in _READ for each in _OF_A_SIDE[-2:])]
    return scope.stream(
        f"""
        SELECT seq, at, trade_id, series, underlying, price_cents, final_price_cents, qty, multiplier, status,
            origin, aggressor, complex_id, buyer, seller,
            {", ".join(f"{side}_{each}" for side in _READ for each in _OF_A_SIDE[:-2])},
            {", ".join(f"{as_cents(each)} AS {each}" for each in prices)}
        FROM trades WHERE {scope.where(BUYER, SELLER)} ORDER BY seq, event_no
        """
    )


def side_of(scope: Scope, trade: Any, side: str) -> Side:
    participant, trader, account, firm_account, order, request_id, nbb, nbo = _READ[side](trade)
    arrival, qty = (nbb, nbo), 0 if trade.status == "busted" else trade.qty
    if trader is None and (past := scope.past(order)) and not past.expired_overnight:
        trader, arrival = past.entry.trader, latest(arrival, past)
    cents = trade.final_price_cents * qty * trade.multiplier if qty else 0
    return Side(trade, side, participant, trader, account, firm_account, order, request_id, arrival, qty, cents)


def _sides(scope: Scope) -> Iterator[Side]:
    wanted = scope.filters
    for trade in trades_of(scope):
        for each in (side_of(scope, trade, "buy"), side_of(scope, trade, "sell")):
            if wanted.has_party(each.participant, each.trader) and wanted.has_account(each.firm_account):
                yield each


BLOTTER = (
    "at seq trade_id participant trader account firm_account order_ref request_id series underlying side qty "
    "price premium counterparty liquidity origin nbb nbo status original_qty original_price multiplier complex_id "
    "arrival_nbb arrival_nbo"
)


def blotter(scope: Scope) -> Rows:
    for trade, side, *own, (arrival_nbb, arrival_nbo), qty, cents in _sides(scope):
        liquidity = "neither" if trade.aggressor is None else "removed" if trade.aggressor == side else "added"
        yield (
            trade.at, trade.seq, trade.trade_id, *own, trade.series, trade.underlying, side,
            qty, dollars(trade.final_price_cents if qty else trade.price_cents), dollars(cents),
            trade.seller if side == "buy" else trade.buyer, liquidity, trade.origin, dollars(trade.nbb),
            dollars(trade.nbo), trade.status, trade.qty, dollars(trade.price_cents), trade.multiplier,
            trade.complex_id, dollars(arrival_nbb), dollars(arrival_nbo),
        )  # fmt: skip


@dataclass
class _Tally:
    days: set[str] = field(default_factory=set)
    messages: Counter[str] = field(default_factory=Counter)
    trades: int = 0
    bought: int = 0
    sold: int = 0
    paid_cents: int = 0
    received_cents: int = 0

    def add(self, day: str, each: Side) -> None:
        self.days.add(day)
        self.trades += 1
        if each.side == "buy":
            self.bought += each.qty
            self.paid_cents += each.cents
        else:
            self.sold += each.qty
            self.received_cents += each.cents


POSITIONS = (
    "participant series underlying bought sold net_contracts paid received cash trades first_day last_day "
    "mark mark_source profit"
)


def positions(scopes: Iterable[Scope]) -> Rows:
    tallies: dict[tuple[str, str, str], _Tally] = defaultdict(_Tally)
    marks, multipliers = Marks(), {}
    for scope in scopes:
        scope.note("these are this exchange's trades on the days covered, with no earlier position or exercise")
        marks.see(scope)
        for each in _sides(scope):
            if each.qty:
                tallies[each.participant, each.trade.series, each.trade.underlying].add(scope.day, each)
                multipliers[each.trade.series] = each.trade.multiplier
    marked = {series: marks.of(series) for series in multipliers}
    for (participant, series, underlying), tally in sorted(tallies.items()):
        paid, received, net = tally.paid_cents, tally.received_cents, tally.bought - tally.sold
        doubled, source = marked[series]
        yield (
            participant, series, underlying, tally.bought, tally.sold, net, dollars(paid), dollars(received),
            dollars(received - paid), tally.trades, min(tally.days), max(tally.days), ratio(doubled, 200, 3),
            source, ratio(2 * (received - paid) + net * doubled * multipliers[series], 200, 2),
        )  # fmt: skip


ACTIVITY = (
    "participant trader days first_day last_day orders modifications cancellations quotes rejections trades "
    "contracts premium order_to_trade_ratio message_to_trade_ratio cancel_ratio"
)
_MESSAGES = ("order_accepted", "order_modified", "order_cancelled", "quoted", "rejected")


def activity(scopes: Iterable[Scope]) -> Rows:
    tallies: dict[tuple[str, str | None], _Tally] = defaultdict(_Tally)
    for scope in scopes:
        for participant, trader, kind, count in _messages(scope):
            tallies[participant, trader].days.add(scope.day)
            tallies[participant, trader].messages[kind] += count
        for each in _sides(scope):
            if each.qty:
                tallies[each.participant, each.trader].add(scope.day, each)
    for key, tally in sorted(tallies.items(), key=lambda item: (item[0][0], item[0][1] or "")):
        orders, modifications, cancellations, quotes, rejections = (tally.messages[kind] for kind in _MESSAGES)
        messages = orders + modifications + cancellations + quotes
        yield (
            *key, len(tally.days), min(tally.days), max(tally.days), orders, modifications, cancellations, quotes,
            rejections, tally.trades, tally.bought + tally.sold, dollars(tally.paid_cents + tally.received_cents),
            ratio(orders, tally.trades, 2), ratio(messages, tally.trades, 2), ratio(cancellations, orders, 4),
        )  # fmt: skip


def _messages(scope: Scope) -> list[Any]:
    """How many of each kind every firm and trader sent."""
    return scope.rows(
        f"""
        SELECT participant, trader, event, count(*) FROM order_events WHERE {scope.where(REQUESTER, has="series")}
            AND (event IN ('order_accepted', 'order_modified')
                OR event = 'order_cancelled' AND detail IN ('requested', 'withdrawn'))
            GROUP BY participant, trader, event
        UNION ALL SELECT participant, trader, 'quoted', count(*) FROM quotes
            WHERE {scope.where(QUOTER)} AND cause = 'quoted' GROUP BY participant, trader
        UNION ALL SELECT participant, trader, 'rejected', count(*) FROM rejections
            WHERE {scope.where(REFUSED)} AND participant IS NOT NULL GROUP BY participant, trader
        """
    )
