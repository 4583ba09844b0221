"""Dense, hostile days: two or three series, narrow prices, commands on deadlines, every mechanism at once.

The generator looks at the state only to aim: about a third of what it sends breaks some rule.
"""

from datetime import date, timedelta
from random import Random

from events.vocabulary import commands as c
from events.vocabulary.parameters import RuleOverrides
from events.vocabulary.values import osi_expiry
from exchange.core.nbbo import national_best
from exchange.core.reducer import step
from exchange.core.state import State
from exchange.core.timers import next_deadline

MS = 1_000_000
SERIES = {"XYZ130518C00050000": "penny", "XYZ130420P00050000": "standard", "ABC130518C00020000": "penny_pilot"}
LINES = {"ofp": "OFP", "ofp2": "OFP", "bd": "BD", "mm1": "MM1", "mm2": "MM2"}


def dense_days(seed, commands=400, days=1):
    """About `commands` commands a day, each day closed and with its routes answered. Revision 1 takes them all."""
    return list(Dense(seed).run(commands, days))


class Dense:
    FIRST_DAY, SERIES = date(2013, 4, 18), SERIES

    def __init__(self, seed):
        self.random, self.state, self.at, self.ids = Random(seed), State(), 0, 0
        self.pick = self.random.choice
        self.centre = self.pick([200, 200, 300, 5])

    def chance(self, percent):
        return self.random.random() * 100 < percent

    def run(self, commands, days):
        day = self.FIRST_DAY
        for _ in range(days):
            for command in self.day(day, commands):
                step(self.state, command)
                yield command
            day += timedelta(self.pick([1, 1, 4]))

    def rules(self):
        return RuleOverrides(
            pip_ms=self.pick([None, 1000, 3000]),
            pip_share_percent=self.pick([None, None, 25]),
            luld=self.pick([None] * 7 + [False]),
        )

    def listing(self, series):
        close = self.pick([None, self.centre, self.centre + 1])
        return c.ListSeries(
            at=self.at, series=series, grid=self.SERIES[series], previous_close=close, component=f"e{series[0]}"
        )

    def day(self, day, commands):
        at = self.at = 9 * 3600 * 1000 * MS
        yield c.StartDay(at=at, date=day, rules=self.rules())
        for series in self.SERIES:
            # Listing an expired series is the one thing here that the revisions answer differently.
            if osi_expiry(series) >= day:
                yield self.listing(series)
        for firm in dict.fromkeys(LINES.values()):
            yield self.settings(firm)
        for connection, firm in LINES.items():
            yield c.Connect(at=at, connection=connection, participant=firm, component=self.pick(["g1", "g2"]))
        weights = self.weights()
        for action in self.random.choices(list(weights), list(weights.values()), k=commands):
            self.tick()
            yield action() or self.order()
        self.tick()
        yield c.CloseMarket(at=self.at)
        yield self.order()
        while self.having("routed"):
            yield self.route()

    def weights(self):
        return {
            self.order: 30,
            self.quote: 14,
            self.away: 8,
            self.cancel: 4,
            self.modify: 8,
            self.pip: 6,
            self.improve: 7,
            self.answer: 7,
            self.update_gdo: 3,
            self.route: 3,
            self.trouble: 4,
            self.mend: 7,
        }

    def tick(self):
        deadline = next_deadline(self.state)
        if deadline is not None and self.chance(12):
            self.at = max(self.at, deadline + self.pick([-1, 0, 0, 1]))
        else:
            self.at += self.pick([0, 0, 1, 10 * MS, 20 * MS, 50 * MS, 100 * MS, 500 * MS])

    def settings(self, firm):
        maker = firm.startswith("MM") and self.chance(95)
        classes = ("XYZ", "ABC") if maker else ()
        return c.SetParticipant(
            at=self.at, participant=firm, appointments=classes, accepts_directed=self.chance(95)
        )

    def series(self):
        return self.pick([*self.SERIES, *[next(iter(self.SERIES))] * 4])

    def price(self, series, lean=0):
        tick = 1 if self.SERIES[series] == "penny" or self.chance(3) else 5
        return self.centre + tick * (self.random.randint(-4, 4) + lean)

    def qty(self):
        return self.pick([0, 10**6]) if self.chance(2) else self.pick([1, 1, 2, 3, 5, 8, 10, 20])

    def new_id(self):
        self.ids += self.chance(98)
        return f"o{self.ids}"

    def having(self, *statuses):
        found = [order for order in self.state.orders.values() if order.status in statuses]
        return self.pick(found) if found else None

    def line_of(self, firm):
        return self.pick([line for line, owner in LINES.items() if owner == firm or self.chance(2)])

    def order(self):
        series, side, directed = self.series(), self.pick(["buy", "sell"]), self.chance(22)
        order_type = self.pick(["limit"] * 12 + ["market", "box_top"] * 2 + ["market_on_opening"])
        limit = order_type == "limit"
        duration = self.pick(["day", "day", "session", "session"] + ["gtc", "fak"] * (limit or self.chance(5)))
        lean = (1 if side == "buy" else -1) * (3 if directed else -1)
        return c.NewOrder(
            at=self.at,
            connection=self.pick(list(LINES)),
            order_id=self.new_id(),
            series=series,
            side=side,
            qty=self.qty(),
            order_type=order_type if self.chance(99) else None,
            price=self.price(series, lean) if limit else None,
            duration=duration,
            expires_on=self.state.date + timedelta(self.pick([-1, 0, 1, 2]))
            if duration == "gtc" and self.chance(50)
            else None,
            account="customer" if directed or self.chance(45) else self.pick(["professional", "broker_dealer"]),
            routing="iso" if duration == "fak" and self.chance(40) else self.pick(["route", "no_route"]),
            directed_to=self.pick(["MM1", "MM1", "MM2", "BD", "NOBODY"][: self.pick([3, 3, 3, 5])])
            if directed
            else None,
        )

    def sides(self, series, lean):
        bid_qty, ask_qty = (self.qty() if self.chance(90) else None for _ in range(2))
        return {
            "bid": self.price(series, -lean),
            "bid_qty": bid_qty,
            "ask": self.price(series, lean),
            "ask_qty": ask_qty,
        }

    def quote(self):
        series = self.series()
        return c.Quote(at=self.at, connection=self.pick(["mm1", "mm2"]), series=series, **self.sides(series, 2))

    def away(self):
        series = self.series()
        return c.AwayQuote(at=self.at, series=series, venue=self.pick(["A", "B"]), **self.sides(series, 4))

    def target(self):
        order = (
            self.having("exposed", "held", "guaranteed", "routed", "in_pip", "competing", "in_block", "waiting")
            if self.chance(60)
            else None
        )
        return order or self.having("resting")

    def cancel(self):
        if order := self.target():
            return c.CancelOrder(
                at=self.at, connection=self.line_of(order.participant), order_id=order.ref.split(":")[1]
            )
        return None

    def modify(self):
        if order := self.target():
            return c.ModifyOrder(
                at=self.at,
                connection=self.line_of(order.participant),
                order_id=order.ref.split(":")[1],
                qty=self.qty() if self.chance(55) else None,
                price=self.price(order.series) if self.chance(50) else None,
            )
        return None

    def primary(self, series, side):
        book = self.state.series[series if series in self.state.series else next(iter(self.SERIES))].sides[side]
        start = (national_best(book.other) or self.centre) - book.sign * self.pick([0, 0, 0, 1, 1, 2, -1])
        kind = self.pick(["single_price", "max_improvement", "max_improvement"])
        limited = self.chance(40 if kind == "max_improvement" else 2)
        return {
            "primary_id": self.new_id(),
            "start_price": start,
            "primary_type": kind,
            "improvement_limit": start - book.sign * self.pick([0, 1, 2]) if limited else None,
            "primary_duration": "day" if self.chance(97) else self.pick(["session", "gtc"]),
        }

    def pip(self):
        series, side, kind = self.series(), self.pick(["buy", "sell"]), self.pick(["market", "box_top", "limit"])
        return c.StartPip(
            at=self.at,
            connection=self.pick(list(LINES)),
            order_id=self.new_id(),
            series=series,
            side=side,
            qty=self.qty() * self.pick([1, 3]),
            order_type=kind,
            price=self.price(series, 3 if side == "buy" else -3) if kind == "limit" else None,
            **self.primary(series, side),
        )

    def improve(self):
        running = [series for series in self.state.series.values() if series.auction]
        if not running:
            return self.pip()
        series = self.pick(running)
        price = series.auction.start_price - series.sides[series.auction.order.side].sign * self.pick(
            [0, 0, 1, 1, 2, 3, -1]
        )
        return c.ImprovementOrder(
            at=self.at,
            connection=self.pick(list(LINES)),
            order_id=self.new_id(),
            series=series.symbol,
            price=price,
            qty=self.pick([1, 1, 2, 3, 5, 10]),
            account=self.pick(["customer", "broker_dealer", "market_maker"]),
        )

    def answer(self):
        order = self.having("held")
        if order is None:
            return None
        common = {"at": self.at, "connection": self.line_of(order.sent_to), "order": order.ref}
        if self.chance(60):
            return c.ReleaseDirected(**common)
        return c.PipDirected(**common, **self.primary(order.series, order.side))

    def update_gdo(self):
        if not self.state.gdos:
            return self.quote()
        gdo = self.pick(list(self.state.gdos.values()))
        return c.UpdateGdo(
            at=self.at,
            connection=self.line_of(gdo.ep),
            order=gdo.order,
            price=self.price(gdo.series) if self.chance(50) else None,
            qty=self.qty() if self.chance(60) else None,
        )

    def route(self):
        order = self.having("routed")
        if order is None:
            return c.AdvanceTime(at=self.at)
        qty = self.pick([0, 0, 1, order.leaves, order.leaves + 1])
        return c.RouteResult(
            at=self.at, order=order.ref, qty=qty, price=order.filter_price + self.pick([0, 0, 1, -1])
        )

    def trouble(self):
        at, underlying, firm = self.at, self.pick(["XYZ", "XYZ", "ABC"]), self.pick(list(LINES.values()))
        bid, ask = self.pick([4740, 4750, 5000, 5250]), self.pick([4750, 5010, 5250, 5260])
        return self.pick(
            [
                *[
                    c.Disconnect(
                        at=at, connection=self.pick(list(LINES)), reason=self.pick(["lost", "logout", "disabled"])
                    )
                ]
                * 3,
                c.ComponentFailure(at=at, component=self.pick(["g1", "g2", "eX", "eA"]), kind="error"),
                c.HaltClass(at=at, underlying=underlying),
                c.LuldState(at=at, underlying=underlying, state=self.pick(["limit", "straddle", "paused"])),
                c.UnderlyingQuote(
                    at=at, underlying=underlying, bid=bid, ask=ask, lower_band=4750, upper_band=5250
                ),
                c.SetEnabled(at=at, participant=firm, trader=self.pick([None, "t"]), enabled=False),
                self.settings(firm),
                c.StartDay(at=at, date=self.state.date + timedelta(1)),
            ]
        )

    def mend(self):
        at, state, cures = self.at, self.state, []
        for each in state.classes.values():
            if each.luld != "normal":
                cures.append(c.LuldState(at=at, underlying=each.underlying, state="normal"))
            if each.phase != "open":
                cures += [c.OpenClass(at=at, underlying=each.underlying)] * 2
        for line, firm in LINES.items():
            if not state.connections[line].live:
                trader, component = self.pick([None, None, "t"]), self.pick(["g1", "g2"])
                cures.append(
                    c.Connect(at=at, connection=line, participant=firm, trader=trader, component=component)
                )
        for firm in state.participants.values():
            for trader in [None] * (not firm.enabled) + list(firm.disabled_traders):
                cures.append(c.SetEnabled(at=at, participant=firm.name, trader=trader, enabled=True))
        return self.pick(cures) if cures else None
