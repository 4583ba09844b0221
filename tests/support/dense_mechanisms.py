"""Dense days that use revision 2 as well: block auctions, complex orders, bulk cancellation and corrections."""

from datetime import date

from msgspec.structs import replace

from events.vocabulary import commands as c
from events.vocabulary.values import is_strategy, join_legs, split_legs
from exchange.core.nbbo import national_best
from tests.support.dense import LINES, Dense

CALL, HIGH, PUT, MINI = "XYZ130518C00050000", "XYZ130518C00055000", "XYZ130518P00050000", "ABC130518C00020000"
FAR = "XYZ130622C00050000"
STRATEGIES = [
    *[[(CALL, 1), (HIGH, -1)]] * 5,
    *[[(CALL, 1), (PUT, 1)]] * 2,
    [(CALL, 2), (HIGH, -3)],
    [(CALL, 1), (HIGH, -2), (PUT, 1)],
    [(CALL, 3), (HIGH, -2), (PUT, 2), (FAR, -3)],
]
NOT_STRATEGIES = [
    [(CALL, 1)],
    [(CALL, 2), (HIGH, -2)],
    [(CALL, 1), (HIGH, 4)],
    [(CALL, 1), (HIGH, 0)],
    [(CALL, 1), (CALL, -1)],
    [(CALL, 1), (MINI, -1)],
    [(CALL, 1), ("XYZ130518C00099000", -1)],
]


def mechanism_days(seed, commands=400, days=1):
    """As `dense_days`, from 2013-05-06. Two seeds in three lean toward block auctions or toward complex orders."""
    return list(_Mechanisms(seed).run(commands, days))


class _Mechanisms(Dense):
    FIRST_DAY = date(2013, 5, 6)
    SERIES = {CALL: "penny", HIGH: "penny", PUT: "standard", FAR: "penny", MINI: "penny_pilot"}  # noqa: RUF012

    def __init__(self, seed):
        super().__init__(seed)
        self.leaning = self.pick(["blocks", "complex", "neither"])

    def rules(self):
        now_and_then_off = [None] * 15 + [False]
        return replace(
            super().rules(),
            pip_surrender=self.pick(now_and_then_off),
            block_auctions=self.pick(now_and_then_off),
            complex_orders=self.pick(now_and_then_off),
            block_ms=self.pick([None, 300, 2000]),
            facilitation_min_qty=self.pick([2, 5]),
            solicitation_min_qty=self.pick([3, 8]),
            facilitation_share_percent=self.pick([None, None, 10]),
            complex_exposure_ms=self.pick([None, 200]),
        )

    def listing(self, series):
        listing = super().listing(series)
        return replace(listing, multiplier=10) if series == MINI else listing

    def weights(self):
        weights = super().weights() | {
            self.block: 5,
            self.complex: 16,
            self.mass_cancel: 1.5,
            self.protect: 2,
            self.correct: 1,
            self.quote: 22,
            self.trouble: 2,
        }
        if self.leaning == "blocks":
            return weights | {self.block: 14, self.improve: 12, self.pip: 1, self.complex: 3}
        if self.leaning == "complex":
            return weights | {self.complex: 45, self.block: 1, self.pip: 1, self.improve: 1, self.order: 14}
        return weights

    def series(self):
        return self.pick([CALL] * (8 if self.leaning == "blocks" else 3) + [HIGH] * 3 + [PUT, PUT, FAR, MINI])

    def price(self, series, lean=0):
        if is_strategy(series):
            return self.centre * sum(ratio for _, ratio in split_legs(series)) + self.random.randint(-8, 8) + lean
        return super().price(series, lean)

    def order(self):
        order = super().order()
        return replace(order, firm_account="A-1") if self.chance(10) else order

    def modify(self):
        command = super().modify()
        if command is None:
            return None
        order = self.state.orders.get(f"{LINES[command.connection]}:{command.order_id}")
        if order is not None and order.inverted and command.price is not None:
            command = replace(command, price=-command.price)
        return replace(command, request_id=f"r{self.state.seq}") if self.chance(30) else command

    def primary(self, series, side):
        fields = super().primary(series, side)
        if self.chance(60 if fields["primary_type"] == "single_price" else 2):
            fields["surrender_qty"] = self.pick([0, 1, 1, 2, 3, 5, 8])
        return fields

    def block(self):
        series, side = self.series(), self.pick(["buy", "sell"])
        book, mechanism = self.state.series[series].sides[side], self.pick(["facilitation", "solicitation"])
        qty = self.pick([1, 5, 8, 8, 10, 15, 30, 60])
        surrenders = self.chance(60 if mechanism == "solicitation" else 2)
        return c.StartBlock(
            at=self.at,
            connection=self.pick(list(LINES)),
            order_id=self.new_id(),
            contra_id=self.new_id(),
            mechanism=mechanism,
            series=series,
            side=side,
            qty=qty,
            price=(national_best(book.other) or self.centre) - book.sign * self.pick([0, 0, 0, 0, 1, 2, -1]),
            surrender_qty=self.pick([0, 1, 3, qty // 2, qty, qty, qty + 1]) if surrenders else None,
        )

    def complex(self):
        legs, side = self.pick(NOT_STRATEGIES if self.chance(3) else STRATEGIES), self.pick(["buy", "sell"])
        flip = self.pick([1, 1, -1])
        text = join_legs((symbol, flip * ratio) for symbol, ratio in self.random.sample(legs, len(legs)))
        order_type = self.pick(["limit"] * 40 + ["market"] * 6 + ["box_top", None])
        return c.ComplexOrder(
            at=self.at,
            connection=self.pick(list(LINES)),
            order_id=self.new_id(),
            legs=text,
            side=side,
            qty=self.qty(),
            order_type=order_type,
            price=self.price(text) if (order_type == "limit") != self.chance(1) else None,
            duration=self.pick(["day"] * 14 + ["session"] * 7 + ["fak"] * 3 + ["gtc"]),
            account=self.pick(["customer", "broker_dealer"]),
            expose=self.chance(80),
        )

    def mass_cancel(self):
        order = self.target()
        if self.chance(35):
            firm = (
                self.pick([*LINES.values(), "NOBODY"]) if order is None or self.chance(20) else order.participant
            )
            named = order.ref.split(":")[1] if order and self.chance(70) else None
            return c.Withdraw(at=self.at, participant=firm, order_id=named)
        return c.CancelAll(
            at=self.at,
            connection=self.pick(list(LINES)),
            underlying=self.pick([None, None, None, "XYZ", "XYZ", "ABC", "NONE"]),
            series=self.series() if self.chance(55) else None,
            what=self.pick(["orders", "quotes", "all"]),
        )

    def protect(self):
        def limit(*values):
            return (self.pick(values) if self.chance(97) else 0) if self.chance(45) else None

        return c.SetProtection(
            at=self.at,
            connection=self.pick(["mm1", "mm2"] * 5 + ["bd"]),
            underlying=self.pick(["XYZ", "XYZ", "XYZ", "ABC"]),
            interval_ms=self.pick([0, 100, 500, 1000, 60_000]),
            max_trades=limit(1, 2, 3, 5),
            max_volume=limit(5, 10, 20),
            max_value=limit(self.centre * 500, self.centre * 1500),
            max_delta=limit(3, 8, 15),
        )

    def correct(self):
        trade_id = self.random.randint(max(0, self.state.trades - 5), self.state.trades + 1)
        if self.chance(50):
            return c.BustTrade(at=self.at, trade_id=trade_id)
        return c.AdjustTrade(
            at=self.at, trade_id=trade_id, price=self.pick([0, 1, self.centre + 3, self.centre - 2])
        )
