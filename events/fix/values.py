"""The exchange's values as FIX writes them, in both directions."""

import re
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from events.errors import InputError
from events.fix.message import Fields, Message, join
from events.input.limits import MAX_QUANTITY
from events.input.spelling import parse_price, parse_series
from events.input.words import parse_order_id, parse_underlying
from events.vocabulary.values import (
    Account,
    Duration,
    Mechanism,
    OrderType,
    PrimaryType,
    Routing,
    Side,
    osi_expiry,
    osi_is_call,
    osi_root,
)

SIDES: dict[str, Side] = {"1": "buy", "2": "sell"}
ORDER_TYPES: dict[str, OrderType] = {"1": "market", "2": "limit", "K": "box_top", "O": "market_on_opening"}
DURATIONS: dict[str, Duration] = {"0": "day", "1": "gtc", "3": "fak", "6": "gtc", "W": "session"}
# A complex order's side may also be FIX 4.4's "as defined" or "opposite".
COMPLEX_SIDES: dict[str, Side] = SIDES | {"B": "buy", "C": "sell"}
ACCOUNTS: dict[str, Account] = {
    "C": "customer",
    "T": "professional",
    "F": "broker_dealer",
    "M": "market_maker",
    "W": "broker_dealer",  # one that clears as a customer
    "X": "market_maker",  # of another exchange
}
# The values of Rule80A (47) that each CustomerOrFirm (204) agrees with. Alone, it means the first.
CUSTOMER_OR_FIRM = {"0": "CTW", "1": "FMWX"}
ROUTINGS: dict[str, Routing] = {"1": "route", "2": "iso", "3": "no_route"}
PRIMARY_TYPES: dict[str, PrimaryType] = {"S": "single_price", "M": "max_improvement"}
MECHANISMS: dict[str, Mechanism] = {"C": "facilitation", "B": "solicitation"}
PIP = "G"

# The first code of each value. No two of these tables have a value in common.
CODES: dict[str, str] = {
    value: code
    for table in (SIDES, ORDER_TYPES, DURATIONS, ACCOUNTS, MECHANISMS)
    for code, value in reversed(table.items())
}

_LONGEST_ROOT = 6
_MATURITY = re.compile(r"20(\d{4})(\d\d)?", re.ASCII)
# FIX's form of a number, which has no exponent, within the limits of ours.
DECIMAL = re.compile(r"-?(?:\d{1,18}(?:\.\d{0,18})?|\.\d{1,18})", re.ASCII)
_MOST_LEGS = 16
_LEG_TAGS = frozenset(map(str, (600, 602, 608, 609, 610, 611, 612, 614, 620, 623, 624, 654, 687, 1358)))
_NO_SYMBOL = "[N/A]"
# LegCFICode and LegSecurityType, as far as they tell a put (0) from a call (1).
_LEG_KINDS = {"OP": "0", "OC": "1"}


class Refusal(Exception):
    """A message that cannot be made into a command. It is answered with this reason code, and not recorded."""

    def __init__(self, reason: str) -> None:
        self.reason = reason


class Leg(NamedTuple):
    series: str
    # Negative if a buyer of the strategy sells it.
    ratio: int
    ref_id: str
    # LegContractMultiplier, as it was sent.
    multiplier: str | None = None


def read_id(text: str) -> str:
    try:
        return parse_order_id(text)
    except InputError:
        raise Refusal("invalid_id") from None


def _decimal(text: str, reason: str) -> Decimal:
    """A log's messages have met no dictionary, and 1e999999999 would take for ever to work out."""
    if not DECIMAL.fullmatch(text):
        raise Refusal(reason)
    return Decimal(text)


def is_number(text: str, number: int) -> bool:
    return DECIMAL.fullmatch(text) is not None and Decimal(text) == number


def _thousandths(strike: str) -> Decimal:
    return _decimal(strike, "unknown_series") * 1000


@lru_cache(maxsize=4096)
def read_price(text: str) -> int:
    try:
        return parse_price(_decimal(text, "invalid_price"))
    except InputError:
        raise Refusal("invalid_price") from None


@lru_cache(maxsize=4096)
def read_quantity(text: str) -> int:
    quantity, denominator = _decimal(text, "invalid_quantity").as_integer_ratio()
    if denominator != 1 or abs(quantity) > MAX_QUANTITY:
        raise Refusal("invalid_quantity")
    return quantity


def read_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise Refusal("invalid_duration") from None


def read_account(fields: Fields, default: str = "F") -> Account:
    code = fields.get("47")
    if "204" not in fields:
        return ACCOUNTS[code or default]
    agreeing = CUSTOMER_OR_FIRM[str(int(fields["204"]))]
    if code is not None and code not in agreeing:
        raise Refusal("account_conflict")
    return ACCOUNTS[code or agreeing[0]]


def read_class(fields: Fields) -> str:
    """UnderlyingSymbol, or else a Symbol that names no one series. A root that extends the former says more."""
    symbol, underlying = fields.get("55", ""), fields.get("311", "")
    if underlying and not (symbol.startswith(underlying) and len(symbol) <= _LONGEST_ROOT):
        symbol = underlying
    try:
        if _osi(symbol) is None:
            return parse_underlying(symbol)
    except InputError:
        pass
    raise Refusal("unknown_class")


def names_series(fields: Fields) -> bool:
    """Whether the fields try to say more than a class."""
    return (
        any(_osi(fields[tag]) for tag in ("55", "107") if tag in fields)
        or any(tag in fields for tag in ("200", "201", "202", "205"))
        or fields.get("48") not in (None, fields.get("55"), fields.get("311"))
    )


def read_legs(message: Message) -> list[Leg]:
    """In the order sent. A leg with no LegRefID is known by its place, from 1."""
    given = message.group(_LEG_TAGS)
    if not 1 <= len(given) <= _MOST_LEGS or len(given) != int(message.fields.get("555", "0")):
        raise Refusal("invalid_strategy")
    order = message.fields
    # A SecurityID may be the sender's own name for the strategy, but not one series.
    if _osi(order.get("48", "")) is not None:
        raise Refusal("invalid_strategy")
    return [
        Leg(_leg_series(leg, order), _leg_ratio(leg, order), read_id(leg.get("654", str(place))), leg.get("614"))
        for place, leg in enumerate(given, 1)
    ]


def _leg_series(leg: Fields, order: Fields) -> str:
    symbol = _identified(leg.get("600", ""), leg.get("602", ""), leg.get("620", "")) or order.get("55", "")
    month, dated = leg.get("610"), leg.get("611")
    if dated is not None and not dated.startswith(month or ""):
        raise Refusal("unknown_series")
    kinds = {_LEG_KINDS.get(leg.get("608", "")[:2]), _LEG_KINDS.get(leg.get("609", ""))}
    kinds.add(str(int(leg["1358"])) if "1358" in leg else None)
    calls = [each for each in kinds if each is not None]
    if len(calls) > 1 or not leg.get("608", "O").startswith("O"):
        raise Refusal("unknown_series")
    return _series(symbol, dated or month, None, calls[0] if calls else None, leg.get("612"))


def _leg_ratio(leg: Fields, order: Fields) -> int:
    """LegSide gives the sign. Without it, the ratio carries its own."""
    try:
        ratio = read_quantity(leg.get("623", "1"))
        if "687" in leg:
            contracts, units = read_quantity(leg["687"]), read_quantity(order.get("38", "1")) or 1
            ratio = ratio if "623" in leg else contracts // units
            if abs(ratio) * units != abs(contracts):
                raise Refusal("invalid_quantity")
    except Refusal:
        raise Refusal("invalid_strategy") from None
    if leg.get("624") == "1" and ratio < 0:
        raise Refusal("invalid_strategy")
    return -abs(ratio) if leg.get("624") == "2" else ratio


def read_series(fields: Fields) -> str:
    if fields.get("167") == "MLEG":
        raise Refusal("unknown_series")
    get = fields.get
    return _series(_symbol(fields) or "", get("200"), get("205"), get("201"), get("202"))


def _symbol(fields: Fields) -> str | None:
    if "48" in fields or "107" in fields:
        return _identified(fields.get("55", ""), fields.get("48", ""), fields.get("107", "")) or None
    return fields.get("55")


@lru_cache(maxsize=4096)
def _identified(symbol: str, security_id: str, description: str) -> str:
    """An OSI symbol in either of the others stands in for a Symbol that is its root, or its stock's symbol."""
    for text in (security_id, description):
        series = _osi(text)
        if series is not None:
            if (
                symbol != _NO_SYMBOL
                and not osi_root(series).startswith(symbol.rstrip())
                and _osi(symbol) != series
            ):
                raise Refusal("unknown_series")
            symbol = series
    return symbol


def fits_series(fields: Fields, series: str) -> bool:
    """Whether each of the series' fields that a message has is true of this one."""
    get = fields.get
    return _fits(series, _symbol(fields), get("200"), get("205"), get("201"), get("202"))


@lru_cache(maxsize=4096)
def _series(symbol: str, month: str | None, day: str | None, call: str | None, strike: str | None) -> str:
    """From an OSI symbol, or from a root and the four fields. What is said twice must agree."""
    text = symbol
    if len(symbol) <= _LONGEST_ROOT and (maturity := _MATURITY.fullmatch(month or "")) and call and strike:
        expiry = f"{maturity[1]}{int(day or maturity[2] or 0):02}"
        text = f"{symbol} {expiry}{'C' if int(call) else 'P'}{int(_thousandths(strike)):08}"
    series = _osi(text)
    if series is None or not _fits(series, symbol, month, day, call, strike):
        raise Refusal("unknown_series")
    return series


@lru_cache(maxsize=4096)
def _fits(
    series: str, symbol: str | None, month: str | None, day: str | None, call: str | None, strike: str | None
) -> bool:
    expiry = osi_expiry(series)
    return (
        (symbol is None or symbol.rstrip(" ") == osi_root(series) or _osi(symbol) == series)
        and month in (None, f"{expiry:%Y%m}", f"{expiry:%Y%m%d}")
        and (day is None or int(day) == expiry.day)
        and (call is None or int(call) == osi_is_call(series))
        and (strike is None or _thousandths(strike) == int(series[-8:]))
    )


def _osi(text: str) -> str | None:
    try:
        return parse_series(text)
    except InputError:
        return None


@lru_cache(maxsize=4096)
def series_fields(series: str) -> str:
    expiry = osi_expiry(series)
    return join(
        (55, osi_root(series)), (167, "OPT"), (200, f"{expiry:%Y%m}"), (205, expiry.day),
        (201, int(osi_is_call(series))), (202, f"{Decimal(series[-8:]) / 1000:f}"),
    )  # fmt: skip


@lru_cache(maxsize=4096)
def average_price(cents: int, qty: int) -> str:
    """In dollars, with two to six decimals. A net price may be negative."""
    if not qty:
        return "0"
    dollars, millionths = divmod((20_000 * abs(cents) + qty) // (2 * qty), 10**6)
    return f"{'-' if cents < 0 else ''}{dollars}.{f'{millionths:06}'.rstrip('0'):0<2}"
