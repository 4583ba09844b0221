"""Trades that lie further from the market than a table allows. The exchange decides what is an obvious error."""

from typing import NamedTuple

from events.errors import InputError
from events.support.text import counted
from events.vocabulary.values import format_price
from projections.reports.scope import Rows, Scope, dollars, improvement
from projections.reports.trading import side_of, trades_of

OBVIOUS_ERRORS = (
    "at seq trade_id series underlying qty original_price buyer buy_order seller sell_order origin aggressor "
    "arrival_nbb arrival_nbo harmed distance allowed amount status price corrected_at"
)
# Unconfirmed: Nasdaq's table of that time. BOX's own could not be opened.
TABLE = "1.99:0.25,5.00:0.40,10.00:0.50,20.00:0.80,1.00"
# No single order arrived in the series for these.
_WITHOUT_ARRIVAL = ("opening", "legs", "complex")


class Allowances(NamedTuple):
    """In cents: each band's highest price with its allowance, and the allowance above them all."""

    bands: tuple[tuple[int, int], ...]
    above: int

    @classmethod
    def parse(cls, text: str) -> "Allowances":
        from events.input.spelling import parse_price

        *bands, last = ([parse_price(price.strip()) for price in band.split(":")] for band in text.split(","))
        if len(last) != 1 or any(len(band) != 2 for band in bands):
            raise InputError(f"give each band as UP_TO:ALLOWED, and then the allowance above them, as in {TABLE}")
        tops = [top for top, _ in bands]
        if tops != sorted(set(tops)) or min(min(band) for band in (*bands, last)) < 0:
            raise InputError("the bands must rise in price, and no amount may be negative")
        return cls(tuple((top, allowed) for top, allowed in bands), last[0])

    def at(self, price: int) -> int:
        return next((allowed for top, allowed in self.bands if price <= top), self.above)

    def __str__(self) -> str:
        return ",".join(":".join(map(format_price, band)) for band in (*self.bands, (self.above,)))


def obvious_errors(scope: Scope) -> Rows:
    table = Allowances.parse(scope.question.table or TABLE)
    if scope.question.table is None:
        scope.note(f"the table {TABLE} is Nasdaq's of that time, and unconfirmed for BOX; --table sets another")
    corrected = dict(scope.rows("SELECT trade_id, max(at) FROM corrections WHERE day = :day GROUP BY trade_id"))
    unmeasured = 0
    for trade in trades_of(scope):
        nbb, nbo, price = trade.nbb, trade.nbo, trade.price_cents
        if trade.origin not in _WITHOUT_ARRIVAL:
            nbb, nbo = side_of(scope, trade, trade.aggressor).arrival
        if (nbb is None and nbo is None) or (nbb is not None and nbo is not None and nbb > nbo):
            unmeasured += 1
            continue
        for side, harmed, national in (("buy", "buyer", nbo), ("sell", "seller", nbb)):
            distance = -(improvement(side, nbb, nbo, 1, price) or 0)
            if national is not None and distance > table.at(national):
                yield (
                    trade.at, trade.seq, trade.trade_id, trade.series, trade.underlying, trade.qty, dollars(price),
                    trade.buyer, trade.buy_order, trade.seller, trade.sell_order, trade.origin, trade.aggressor,
                    dollars(nbb), dollars(nbo), harmed, dollars(distance), dollars(table.at(national)),
                    dollars(distance * trade.qty * trade.multiplier), trade.status,
                    dollars(trade.final_price_cents), corrected.get(trade.trade_id),
                )  # fmt: skip
    if unmeasured:
        scope.note(
            f"{counted(unmeasured, 'trade')} of {scope.day} met no NBBO or a crossed one, and went unjudged"
        )
