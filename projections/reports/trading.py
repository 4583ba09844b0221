"""What each firm and trader did: the blotter, and the activity and positions that add it up."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from projections.reports.scope import BUYER, SELLER, SENDER, Rows, Scope, dollars, ratio
from projections.sql.statements import as_cents


class _Side(NamedTuple):
    """One party's side of a trade. A busted trade has no contracts, and so no money."""

    trade: Any
    side: str
    participant: str
    trader: str | None
    qty: int
    cents: int


def _sides(scope: Scope) -> Iterator[_Side]:
    for trade in scope.stream(
        f"""
        SELECT seq, at, trade_id, series, underlying, price_cents, final_price_cents, qty, multiplier, status,
            origin, aggressor, complex_id, {as_cents("nbb")} AS nbb, {as_cents("nbo")} AS nbo,
            buyer, buy_order, buy_account, buy_firm_account, buy_request_id, {BUYER[1]} AS buy_trader,
            seller, sell_order, sell_account, sell_firm_account, sell_request_id, {SELLER[1]} AS sell_trader
        FROM trades WHERE {scope.where(BUYER, SELLER)} ORDER BY seq, event_no
        """
    ):
        qty = 0 if trade.status == "busted" else trade.qty
        cents = trade.final_price_cents * qty * trade.multiplier if qty else 0
        for side, participant, trader in (
            ("buy", trade.buyer, trade.buy_trader),
            ("sell", trade.seller, trade.sell_trader),
        ):
            if scope.filters.has_party(participant, trader):
                yield _Side(trade, side, participant, trader, qty, cents)


BLOTTER = (
    "at seq trade_id participant trader account firm_account order_ref request_id series underlying side qty "
    "price premium counterparty liquidity origin nbb nbo status original_qty original_price multiplier complex_id"
)


def blotter(scope: Scope) -> Rows:
    for trade, side, participant, trader, qty, cents in _sides(scope):
        if side == "buy":
            own = trade.buy_account, trade.buy_firm_account, trade.buy_order, trade.buy_request_id
        else:
            own = trade.sell_account, trade.sell_firm_account, trade.sell_order, trade.sell_request_id
        liquidity = "neither" if trade.aggressor is None else "removed" if trade.aggressor == side else "added"
        yield (
            trade.at, trade.seq, trade.trade_id, participant, trader, *own, trade.series, trade.underlying, side,
            qty, dollars(trade.final_price_cents if qty else trade.price_cents), dollars(cents),
            trade.seller if side == "buy" else trade.buyer, liquidity, trade.origin, dollars(trade.nbb),
            dollars(trade.nbo), trade.status, trade.qty, dollars(trade.price_cents), trade.multiplier,
            trade.complex_id,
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

    def add(self, day: str, each: _Side) -> None:
        self.days.add(day)
        self.trades += 1
        if each.side == "buy":
            self.bought += each.qty
            self.paid_cents += each.cents
        else:
            self.sold += each.qty
            self.received_cents += each.cents


POSITIONS = "participant series underlying bought sold net_contracts paid received cash trades first_day last_day"


def positions(scopes: Iterable[Scope]) -> Rows:
    tallies: dict[tuple[str, str, str], _Tally] = defaultdict(_Tally)
    for scope in scopes:
        scope.note("these are this exchange's trades on the days covered, with no earlier position or exercise")
        for each in _sides(scope):
            if each.qty:
                tallies[each.participant, each.trade.series, each.trade.underlying].add(scope.day, each)
    for key, tally in sorted(tallies.items()):
        paid, received = tally.paid_cents, tally.received_cents
        yield (
            *key, tally.bought, tally.sold, tally.bought - tally.sold, dollars(paid), dollars(received),
            dollars(received - paid), tally.trades, min(tally.days), max(tally.days),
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
        SELECT participant, trader, event, count(*) FROM order_events WHERE {scope.where(SENDER, has="series")}
            AND (event IN ('order_accepted', 'order_modified')
                OR event = 'order_cancelled' AND detail IN ('requested', 'withdrawn'))
            GROUP BY participant, trader, event
        UNION ALL SELECT participant, trader, 'quoted', count(*) FROM quotes
            WHERE {scope.where(SENDER)} AND cause = 'quoted' GROUP BY participant, trader
        UNION ALL SELECT participant, trader, 'rejected', count(*) FROM rejections
            WHERE {scope.where(SENDER)} AND participant IS NOT NULL GROUP BY participant, trader
        """
    )
