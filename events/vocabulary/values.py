"""The values inside commands and events. Prices are integer cents, times nanoseconds since midnight."""

from collections.abc import Iterable
from datetime import date
from enum import Enum
from typing import Annotated, Final, Literal


class Form(Enum):
    """Marks how a field is written as text, so that each command and event is declared only once."""

    PRICE = "price"
    TIME = "time"
    QUANTITY = "quantity"
    SERIES = "series"
    UNDERLYING = "underlying"
    NAME = "name"
    ORDER_ID = "order id"
    ORDER_REF = "order reference"
    MILLISECONDS = "milliseconds"
    PERCENT = "percent"
    LEGS = "legs"


Price = Annotated[int, Form.PRICE]
Time = Annotated[int, Form.TIME]
Quantity = Annotated[int, Form.QUANTITY]
Symbol = Annotated[str, Form.SERIES]
Underlying = Annotated[str, Form.UNDERLYING]
Name = Annotated[str, Form.NAME]
OrderId = Annotated[str, Form.ORDER_ID]
OrderRef = Annotated[str, Form.ORDER_REF]
Milliseconds = Annotated[int, Form.MILLISECONDS]
Percent = Annotated[int, Form.PERCENT]
# `SERIES:RATIO` for each leg, with one space between. In normal form (C1) it is the name of a strategy.
Legs = Annotated[str, Form.LEGS]

Side = Literal["buy", "sell"]
Grid = Literal["standard", "penny_pilot", "penny"]
OrderType = Literal["limit", "market", "box_top", "market_on_opening"]
Duration = Literal["day", "gtc", "fak", "session"]
Account = Literal["customer", "professional", "broker_dealer", "market_maker"]
Routing = Literal["route", "no_route", "iso"]
PrimaryType = Literal["single_price", "max_improvement"]
LuldStatus = Literal["normal", "limit", "straddle", "paused"]
Phase = Literal["pre_opening", "open", "halted", "closed"]
FailureKind = Literal["disconnect", "error"]
Mechanism = Literal["facilitation", "solicitation"]

# The shares that a contract stands for, unless its listing says otherwise (A8).
STANDARD_MULTIPLIER = 100

MAX_QTY: Final = 999_999
# O2: the tick below 3.00, and the tick from there.
WIDE_TICK_FROM: Final = 300
TICKS: Final[dict[Grid, tuple[int, int]]] = {"standard": (5, 10), "penny_pilot": (1, 5), "penny": (1, 1)}

MILLISECOND_NS = 1_000_000
SECOND_NS = 1_000_000_000
DAY_NS = 86_400 * SECOND_NS

# An OSI symbol ends in YYMMDD, C or P, and eight digits of strike.
_OSI_TAIL = 15


def format_price(cents: int) -> str:
    dollars, rest = divmod(abs(cents), 100)
    return f"{'-' if cents < 0 else ''}{dollars}.{rest:02}"


def dollars(cents: int | None) -> str | None:
    return None if cents is None else format_price(cents)


def format_time(at: int, places: int | None = 9) -> str:
    """Cut to so many decimals of a second. None gives as many as it needs."""
    seconds, nanoseconds = divmod(at, SECOND_NS)
    clock = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{nanoseconds:09}"
    if places == 9:
        return clock
    return (clock.rstrip("0") if places is None else clock[: places - 9]).rstrip(".")


def osi_root(symbol: str) -> str:
    return symbol[:-_OSI_TAIL]


def osi_expiry(symbol: str) -> date:
    tail = symbol[-_OSI_TAIL:]
    return date(2000 + int(tail[:2]), int(tail[2:4]), int(tail[4:6]))


def osi_is_call(symbol: str) -> bool:
    return symbol[-9] == "C"


def is_strategy(series: str) -> bool:
    """An event about a complex order has the strategy where another has the series."""
    return ":" in series


def split_legs(legs: str) -> list[tuple[str, int]]:
    """Each leg's series and ratio. Raises ValueError for text that is not legs."""
    return [(symbol, int(ratio)) for symbol, ratio in (leg.split(":") for leg in legs.split(" "))]


def series_in(instrument: str) -> list[str]:
    """A series itself, or a strategy's legs."""
    return [leg.partition(":")[0] for leg in instrument.split(" ")]


def join_legs(legs: Iterable[tuple[str, int]]) -> str:
    return " ".join(f"{symbol}:{ratio}" for symbol, ratio in legs)
