"""Prices, whole numbers, times, dates, series and legs, in the spellings that can mean only one thing."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from typing import Literal

from events.errors import InputError
from events.input.limits import MAX_BAD_ROWS, MAX_LEGS, MAX_PRICE_CENTS, MAX_QUANTITY, MAX_VALUE_CHARACTERS
from events.input.messages import Described, show
from events.vocabulary.commands import Command
from events.vocabulary.parameters import FIRST_SUPPORTED_DATE
from events.vocabulary.values import (
    SECOND_NS,
    format_price,
    format_time,
    join_legs,
    osi_expiry,
    osi_root,
    split_legs,
)

DateOrder = Literal["dmy", "mdy"]
DecimalMark = Literal[".", ","]

_PLAIN_NUMBER = re.compile(r"(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d{1,12})?", re.ASCII)
_GROUPED_NUMBER = re.compile(r"([1-9]\d{0,2}([,.' ])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?", re.ASCII)
# 1,250 is a thousand and more in Boston, and one and a quarter in Berlin.
_TWO_WAYS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
# 1000,000 may be thousands with a slip in it. 8,00 cannot be, and is 8.
_SLIPPED_GROUP = re.compile(r"[1-9]\d*([.,])\d{3}", re.ASCII)
_CENTS = re.compile(r"([.,])\d\d?\D*$")
_CURRENCY = re.compile(r"(?:US\$|\$|USD) ?(.+)|(.+?) ?(?:\$|USD)", re.IGNORECASE)
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u2019": "'", "\u00a0": " ", "\u202f": " ", "\u2009": " "})

_TIME = re.compile(r"(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?(?: ?([ap])\.?m\.?)?", re.ASCII | re.IGNORECASE)
_MINUTES = {f"{each // 60:02}:{each % 60:02}:": each * 60 * SECOND_NS for each in range(24 * 60)}
# pandas writes this before a time that it holds as the span since midnight.
_NO_DAYS = "0 days "
_DATED_TIME = re.compile(r"(.{6,}?)(?:,? |T|-)(\d\d?:\d\d.*)", re.ASCII)

# Spelled out here because the names in `calendar` follow the locale.
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: number for number, name in enumerate(_MONTHS.split(), 1) for length in (3, len(name))
} | {"sept": 9}
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_WEEKDAY = re.compile(r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?[.,]* ")
# Spreadsheets and data frames add midnight to a date.
_MIDNIGHT = re.compile(r"[t ](?:00?:00(?::00(?:[.,]0+)?)?(?:z|\+00:00)?|12:00(?::00)? ?am)$")
_ORDINAL = re.compile(r"(?<=\d)(?:st|nd|rd|th)\b(?: of\b)?")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)|(\d\d?)([a-z]{3})(\d{4}|\d\d)", re.ASCII)
_SEPARATED = re.compile(r"([a-z]+|\d+)[-/., ]+([a-z]+|\d+)[-/., ]+(\d+)", re.ASCII)

# Spaces are free, but for one before digits that run on into the expiry: those may be a longer year, or a slip.
_SERIES = re.compile(r"(?!.* \d+(?:\d ?){6}[CP])(?:[A-Z0-9] ?){1,6}(?:\d ?){6}[CP](?: ?\d){8}", re.ASCII)
_FOUR_DIGIT_YEAR = re.compile(r"[A-Z0-9]{0,6} ?20[0-9]{6} ?[CP] ?[0-9]{8}")
_SYMBOL = r"(?P<symbol>\w+?\s*\d{6}\s*[CPcp]\s*\d{8})"
_AFTER_LEG = r"(?:\s*[,;|/]\s*|\s+|$)"
# One style serves a whole strategy, so that no ratio can be read with the wrong series.
_LEG_STYLES = (
    re.compile(rf"{_SYMBOL}\s*(?::\s*|(?=[+-]))(?P<ratio>[+-]?\d{{1,12}}){_AFTER_LEG}", re.ASCII),
    re.compile(rf"(?P<ratio>[+-]?\d{{1,12}})\s+{_SYMBOL}{_AFTER_LEG}", re.ASCII),
)


class CellTime(Described):
    """A time of day and perhaps its date, as a workbook or a data frame holds them."""

    def __init__(self, day: date | None, at: int) -> None:
        self.day, self.at = day, at
        clock = format_time(at, None)
        super().__init__(
            f"the time {clock}" if day is None else f"the date {day} {clock}".removesuffix(" 00:00:00")
        )


def trimmed(value: object, wanted: str) -> str:
    """`value` as short text with no space around it. `wanted` says what it should be, as in "a price"."""
    if not isinstance(value, str):
        raise InputError(f"expected {wanted}, not {show(value)}")
    if len(value) > MAX_VALUE_CHARACTERS:
        raise InputError(f"{show(value)} is longer than the limit of {MAX_VALUE_CHARACTERS} characters")
    return value.strip()


def parse_price(value: object, decimal_mark: DecimalMark = ".") -> int:
    """Cents, from dollars. `decimal_mark` matters only to a spelling such as 2.050."""
    if isinstance(value, str):
        negative, digits = _without_sign(trimmed(value, "a price").translate(_LOOKALIKES), money=True)
        if (two_ways := _TWO_WAYS.fullmatch(digits)) and two_ways[1] != decimal_mark:
            raise _ambiguous(value, two_ways[1], "write the price with two decimals")
        if (slip := _SLIPPED_GROUP.fullmatch(digits)) and slip[1] not in (decimal_mark, "."):
            raise _ambiguous(value, slip[1], "write the price with two decimals")
        dollars = _from_digits(digits, negative, value, "a price such as 2.05")
    else:
        dollars = _from_number(value, "a price such as 2.05")
    cents = _scaled(dollars, 2, MAX_PRICE_CENTS, value)
    if cents is None:
        raise InputError(f"{show(value)} has a fraction of a cent")
    return cents


def decimal_mark_of(price: object) -> DecimalMark | None:
    """The mark before its cents, if it is a text that shows any."""
    cents = _CENTS.search(price) if isinstance(price, str) else None
    return None if cents is None else "," if cents[1] == "," else "."


def parse_whole(value: object, decimal_mark: DecimalMark | None = ".") -> int:
    """A whole number. `decimal_mark` matters only to a spelling such as 1,000; None if it is not known."""
    if isinstance(value, str):
        negative, digits = _without_sign(trimmed(value, "a number").translate(_LOOKALIKES), money=False)
        if two_ways := _TWO_WAYS.fullmatch(digits):
            # Even where the mark is the decimal one, 1.000 is more likely a slip than one contract.
            if decimal_mark in (None, two_ways[1]):
                raise _ambiguous(value, two_ways[1], "write the number in digits alone")
            digits = digits.replace(two_ways[1], "")
        elif (slip := _SLIPPED_GROUP.fullmatch(digits)) and slip[1] != (decimal_mark or "."):
            raise _ambiguous(value, slip[1], "write the number in digits alone")
        number = _from_digits(digits, negative, value, "a whole number")
    else:
        number = _from_number(value, "a whole number")
    whole = _scaled(number, 0, MAX_QUANTITY, value)
    if whole is None:
        raise InputError(f"expected a whole number, not {show(value)}")
    return whole


def _without_sign(text: str, *, money: bool) -> tuple[bool, str]:
    """Whether a number is negative, and its digits: from -$1.00, $-1.00 or an accountant's ($1.00)."""
    sign = ""
    if money and text.startswith("(") and text.endswith(")"):
        sign, text = "-", text[1:-1]
    elif text.startswith(("+", "-")):
        sign, text = text[0], text[1:]
    if money and (amount := _CURRENCY.fullmatch(text)):
        text = (amount[1] or amount[2]).strip()
        if not sign and text.startswith("-"):
            sign, text = "-", text[1:]
    return sign == "-", text


def _from_digits(digits: str, negative: bool, value: object, wanted: str) -> Decimal:
    if _PLAIN_NUMBER.fullmatch(digits):
        plain = digits.replace(",", ".")
    elif grouped := _GROUPED_NUMBER.fullmatch(digits):
        plain = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    else:
        raise InputError(f"expected {wanted}, not {show(value)}")
    return Decimal(f"-{plain}" if negative else plain)


def _from_number(value: object, wanted: str) -> Decimal:
    if isinstance(value, int) and not isinstance(value, bool):
        # Every limit is lower than this, and converting a huge integer is slow.
        return Decimal(max(-(10**20), min(value, 10**20)))
    # A float comes only from a Python caller, who wrote the shortest decimal that gives it.
    number = Decimal(str(value)) if isinstance(value, float) else value
    if not isinstance(number, Decimal) or not number.is_finite():
        raise InputError(f"expected {wanted}, not {show(value)}")
    return number


def _scaled(number: Decimal, places: int, limit: int, value: object) -> int | None:
    """`number` times 10**places, or None if that is not whole. Exact, whatever the decimal context."""
    if not number:
        return 0
    if number.adjusted() < -places:
        return None
    if number.adjusted() < len(str(limit)):
        if len(number.as_tuple().digits) > MAX_VALUE_CHARACTERS:
            raise InputError(f"{show(value)} is longer than the limit of {MAX_VALUE_CHARACTERS} characters")
        numerator, denominator = number.as_integer_ratio()
        scaled, rest = divmod(numerator * int(10**places), denominator)
        if abs(scaled) <= limit:
            return None if rest else scaled
    raise InputError(f"{show(value)} is past the limit of {format_price(limit) if places else limit}")


def _ambiguous(value: object, mark: str, fix: str) -> InputError:
    name = "comma" if mark == "," else "point"
    return InputError(f"{show(value)} is ambiguous: the {name} may mark decimals or thousands; {fix}")


def parse_time(value: object) -> int:
    """Nanoseconds since midnight, from a time on the clock."""
    if type(value) is str:
        # Nearly every time in a large file is HH:MM:SS with up to nine decimals.
        minute = _MINUTES.get(value[:6])
        if minute is not None and (len(value) == 8 or (9 < len(value) <= 18 and value[8] == ".")):
            digits = value[6:8] + value[9:]
            if digits.isdigit() and digits.isascii() and digits < "6":
                return minute + int(digits.ljust(11, "0"))
    elif isinstance(value, CellTime) and value.day is None:
        return value.at
    return _time_from_text(" ".join(trimmed(value, "a time such as 09:30:00").split()).removeprefix(_NO_DAYS))


def split_date(value: object) -> tuple[object, object]:
    """The date and the time in a value such as 2013-04-15 09:30:00. The date is None if there is none."""
    if isinstance(value, CellTime):
        return value.day, CellTime(None, value.at)
    if isinstance(value, str) and len(value) <= MAX_VALUE_CHARACTERS:
        parts = _DATED_TIME.fullmatch(" ".join(value.split()))
        if parts and ":" not in parts[1] and not value.startswith(_NO_DAYS):
            return parts[1], parts[2]
    return None, value


def _time_from_text(text: str) -> int:
    parts = _TIME.fullmatch(text)
    if not parts:
        lost_hours = re.fullmatch(r"\d\d:\d\d[.,]\d+", text)
        hint = "; a spreadsheet drops the hours unless the column's format is text" if lost_hours else ""
        if re.search(r"\d ?(?:Z|[+-]\d\d:?\d\d|UTC|GMT|[ECMP][SD]?T)$", text):
            hint = "; write the time in New York, with no time zone"
        raise InputError(f"expected a time such as 09:30:00 or 09:30:00.125, not {show(text)}{hint}")
    hours, minutes, seconds, decimals = int(parts[1]), int(parts[2]), int(parts[3] or 0), parts[4] or ""
    if len(decimals) > 9:
        raise InputError(f"{show(text)} has more than nine decimals")
    if hours > 23 or minutes > 59 or seconds > 59 or (parts[5] and not 1 <= hours <= 12):
        raise InputError(f"{show(text)} is not a time of day")
    if parts[5]:
        hours = hours % 12 + (12 if parts[5] in "pP" else 0)
    return (hours * 3600 + minutes * 60 + seconds) * SECOND_NS + int(decimals.ljust(9, "0"))


def parse_date(value: object, date_order: DateOrder | None = None) -> date:
    """A date. Without `date_order`, one that reads two ways, such as 04/05/2013, is refused."""
    if isinstance(value, CellTime) and value.day and not value.at:
        return value.day
    if isinstance(value, date):
        value = value.isoformat() if isinstance(value, datetime) else str(value)
    elif type(value) is int and 10**7 <= value < 10**8:
        value = str(value)
    return _date_from_text(trimmed(value, "a date such as 2013-04-15"), date_order)


def _date_from_text(text: str, order: DateOrder | None) -> date:
    parts = _three_parts(text)
    if parts is None:
        serial = len(text) == 5 and text.isdigit()
        hint = "; if that is a spreadsheet's day number, format the column as a date" if serial else ""
        raise InputError(f"expected a date such as 2013-04-15, not {show(text)}{hint}")
    readings = sorted(_readings(parts, order))
    if not readings:
        raise InputError(f"{show(text)} is not a date" + (f" under --date-order {order}" if order else ""))
    if len(readings) > 1:
        raise InputError(
            f"{show(text)} is ambiguous: it may be {' or '.join(map(str, readings))}; "
            "write it as YYYY-MM-DD, or for a command file give --date-order dmy or mdy"
        )
    weekday = _WEEKDAY.match(" ".join(text.lower().split()))
    if weekday and weekday[0][:3] != WEEKDAYS[readings[0].weekday()]:
        raise InputError(f"{show(text)} names a day of the week on which {readings[0]} does not fall")
    return readings[0]


def _three_parts(text: str) -> list[str] | None:
    text = " ".join(text.lower().split())
    for noise in (_WEEKDAY, _MIDNIGHT, _ORDINAL):
        text = noise.sub("", text)
    found = _COMPACT.fullmatch(text) or _SEPARATED.fullmatch(text)
    return [part for part in found.groups() if part] if found else None


def _readings(parts: list[str], order: DateOrder | None) -> set[date]:
    first, second, _ = parts
    if first.isalpha():
        return _read_as(parts, "mdy")
    if len(first) == 4:
        return _read_as(parts, "ymd")
    if second.isalpha():
        return _read_as(parts, "dmy")
    if order:
        return _read_as(parts, order)
    year_last = _read_as(parts, "dmy") | _read_as(parts, "mdy")
    # 13/04/15 may start with its year. That is a reason to doubt another reading, but not one to rely on.
    year_first = {day for day in _read_as(parts, "ymd") if day >= FIRST_SUPPORTED_DATE}
    return year_last and year_last | year_first


def _read_as(parts: list[str], order: str) -> set[date]:
    """The date that the parts spell in this order, if there is one."""
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) in (2, 4) and len(day) <= 2 and (month in _MONTH_NUMBERS or len(month) <= 2):
        with suppress(ValueError):
            full_year = int(year) + (2000 if len(year) == 2 else 0)
            return {date(full_year, _MONTH_NUMBERS.get(month) or int(month), int(day))}
    return set()


def parse_series(value: object) -> str:
    """A compact OSI symbol in upper case. Whether its root may really end in 20 is for `roots` to judge."""
    wanted = "an OSI symbol such as XYZ130420C00050000"
    text = " ".join(trimmed(value, wanted).split())
    parts = _SERIES.fullmatch(text.upper()) if text.isascii() else None
    if not parts and _FOUR_DIGIT_YEAR.fullmatch(text.upper()):
        raise InputError(f"{show(value)} has a four-digit year, where an OSI symbol has YYMMDD")
    if not parts:
        raise InputError(f"expected {wanted} (root, YYMMDD, C or P, 8 digits of strike), not {show(value)}")
    symbol = parts[0].replace(" ", "")
    try:
        osi_expiry(symbol)
    except ValueError:
        raise InputError(f"{show(value)} expires on {symbol[-15:-9]}, which is no date as YYMMDD") from None
    return symbol


def parse_legs(value: object) -> str:
    """`SERIES:RATIO` for each leg, in the order and with the signs given. The rules judge the strategy."""
    if isinstance(value, list | tuple) and all(isinstance(each, str) for each in value):
        value = ",".join(value)
    wanted = "legs such as XYZ130518C00050000:1 XYZ130518C00055000:-1"
    if not isinstance(value, str) or not (text := value.translate(_LOOKALIKES).strip()):
        raise InputError(f"expected {wanted}, not {show(value)}")
    if len(text) > MAX_LEGS * MAX_VALUE_CHARACTERS:
        raise InputError(f"the text is too long for the limit of {MAX_LEGS} legs")
    style = next((each for each in _LEG_STYLES if each.match(text)), _LEG_STYLES[0])
    legs: list[tuple[str, int]] = []
    position = 0
    while position < len(text):
        if not (leg := style.match(text, position)):
            raise InputError(f"expected {wanted}, but leg {len(legs) + 1} is {show(text[position:])}")
        legs.append((parse_series(leg["symbol"]), int(leg["ratio"])))
        position = leg.end()
    if len(legs) > MAX_LEGS:
        raise InputError(f"{len(legs)} legs are more than the limit of {MAX_LEGS}")
    return join_legs(legs)


# Tells a root that ends in 20 from a four-digit year.
#
# AB20130518C00050000 is the root AB20, or else AB with the year written out. The symbol cannot say which, so the
# rest of the input must: by naming AB20 as a class, or by writing it once with a space before the expiry.


def may_have_century(symbol: str) -> bool:
    """Whether the root of a compact symbol ends in 20."""
    return symbol[-17:-15] == "20"


def symbols_of(command: Command) -> list[str]:
    if series := getattr(command, "series", None):
        return [series]
    return [symbol for symbol, _ in split_legs(legs)] if (legs := getattr(command, "legs", None)) else []


class Roots:
    """What one input has shown of its roots so far."""

    def __init__(self) -> None:
        self._shown: set[str] = set()
        # By root, an error for each command that stands or falls with it.
        self.doubts: dict[str, list[InputError]] = {}

    def note(self, command: Command, written: object, line: int | None = None) -> None:
        """`written` is the line, the cells or the fields that gave the command."""
        series = getattr(command, "series", None)
        if series is not None and not may_have_century(series) and not hasattr(command, "underlying"):
            return
        for name in (getattr(command, "underlying", None), *getattr(command, "appointments", ())):
            if name and name.endswith("20"):
                self._show(name)
        for root, symbol in {osi_root(each): each for each in symbols_of(command)}.items():
            if not may_have_century(symbol) or root in self._shown:
                continue
            if re.search(rf"(?<![A-Z0-9]){root}\s+(?:\d\d\s*){{3}}[CP]", str(written).upper()):
                self._show(root)
            elif len(errors := self.doubts.setdefault(root, [])) < MAX_BAD_ROWS:
                errors.append(four_digit_year(symbol, "series" if series else "legs", line))

    def errors(self) -> Iterator[InputError]:
        """Ends the doubts, as errors."""
        doubts, self.doubts = self.doubts, {}
        return (error for errors in doubts.values() for error in errors)

    def _show(self, root: str) -> None:
        self._shown.add(root)
        self.doubts.pop(root, None)


def check_alone(command: Command, written: object) -> Command:
    """For a command that has no others around it."""
    roots = Roots()
    roots.note(command, written)
    for error in roots.errors():
        raise error
    return command


def four_digit_year(symbol: str, field: str, line: int | None) -> InputError:
    root = osi_root(symbol)
    error = InputError(
        f'"{symbol}" seems to have a four-digit year, where an OSI symbol has YYMMDD; '
        f"write {root[:-2] or 'ROOT'}{symbol[-15:]}, or if the root is {root}, put a space after it",
        field=field,
    )
    error.line = line
    return error
