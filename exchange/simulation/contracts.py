"""The simulated stocks and their options. Integer arithmetic only, so prices are the same everywhere."""

from dataclasses import dataclass
from datetime import date, timedelta
from math import isqrt

from events.vocabulary.values import SECOND_NS, STANDARD_MULTIPLIER, TICKS, Grid
from exchange.simulation.dice import Dice

_STEP_NS = 10 * SECOND_NS
_STRIKES_AN_EXPIRY = 11
_SERIES_A_CLASS = 100


@dataclass
class Stock:
    name: str
    anchor: int
    grid: Grid
    component: str
    price: int
    moved_at: int = 0

    def price_at(self, at: int, dice: Dice) -> int:
        """A random walk that leans back toward its anchor, so the strikes stay near the money."""
        while self.moved_at + _STEP_NS <= at:
            self.moved_at += _STEP_NS
            reach = self.anchor // 2500 + 1
            self.price += dice.between(-reach, reach)
            if dice.chance(1):
                self.price += (self.anchor - self.price) // 20
        return self.price


@dataclass(frozen=True)
class Contract:
    symbol: str
    stock: Stock
    call: bool
    strike: int
    days_left: int
    multiplier: int = STANDARD_MULTIPLIER

    def value(self, stock_price: int) -> int:
        """A hyperbola over the payoff: smooth, convex, and true to put-call parity."""
        at_the_money = self.stock.anchor * isqrt(100 * (self.days_left + 1)) // 1500
        moneyness = stock_price - self.strike if self.call else self.strike - stock_price
        return max(1, (moneyness + isqrt(moneyness**2 + 4 * at_the_money**2)) // 2)

    def tick(self, price: int) -> int:
        return TICKS[self.stock.grid][price >= 300]

    def on_grid(self, price: int, sign: int) -> int:
        """Rounded away from the market: down for a bid (sign 1), up for an offer (sign -1)."""
        tick = self.tick(price)
        return sign * (sign * price // tick * tick)


def stocks_for(series: int) -> list[Stock]:
    stocks = [Stock("XYZ", 5000, "penny_pilot", "engine", 5000), Stock("ABC", 2000, "standard", "engine2", 2000)]
    for number in range(2, -(-series // _SERIES_A_CLASS)):
        name = "Q" + "".join(chr(ord("A") + number // 26**place % 26) for place in (2, 1, 0))
        anchor, like = 2000 + number % 9 * 1000, stocks[number % 2]
        stocks.append(Stock(name, anchor, like.grid, like.component, anchor))
    return stocks[: 1 if series < 4 else None]


def contracts_for(stocks: list[Stock], series: int, day: date) -> list[Contract]:
    """Calls and puts outward from the money, then the same for later months."""
    contracts = []
    for number, stock in enumerate(stocks):
        for index in range(len(range(number, series, len(stocks)))):
            month, rung = divmod(index // 2, _STRIKES_AN_EXPIRY)
            strike = stock.anchor + (rung + 1) // 2 * (1 if rung % 2 else -1) * (stock.anchor // 20)
            contracts.append(_contract(stock, stock.name, day, month, index % 2 == 0, strike))
    return contracts


def minis_for(stock: Stock, day: date) -> list[Contract]:
    """A call and a put on ten shares. A mini option's root ends in 7."""
    return [_contract(stock, f"{stock.name}7", day, 0, call, stock.anchor, 10) for call in (True, False)]


def far_months_for(stock: Stock, day: date) -> list[Contract]:
    """A call and a put that expire later than any of the others."""
    return [_contract(stock, stock.name, day, 8, call, stock.anchor) for call in (True, False)]


def _contract(
    stock: Stock, root: str, day: date, month: int, call: bool, strike: int, multiplier: int = STANDARD_MULTIPLIER
) -> Contract:
    expiry = _expiry(day, month)
    symbol = f"{root}{expiry:%y%m%d}{'C' if call else 'P'}{strike * 10:08}"
    return Contract(symbol, stock, call, strike, (expiry - day).days, multiplier)


def _expiry(day: date, later: int) -> date:
    """The Saturday after the third Friday, from next month on."""
    year, month = divmod(day.year * 12 + day.month + later, 12)
    first = date(year, month + 1, 1)
    return first + timedelta((4 - first.weekday()) % 7 + 15)
