"""Dates as people spell them. One that reads two ways is refused, never guessed."""

import re
from contextlib import suppress
from datetime import date
from typing import Literal

from events.errors import InputError
from events.reading.messages import show
from events.vocabulary.parameters import FIRST_SUPPORTED_DATE

DateOrder = Literal["dmy", "mdy"]

# Spelled out here because the names in `calendar` follow the locale.
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: number for number, name in enumerate(_MONTHS.split(), 1) for length in (3, len(name))
} | {"sept": 9}
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_WEEKDAY = re.compile(r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?[.,]* ")
# Spreadsheets and data frames add midnight to a date.
_MIDNIGHT = re.compile(r"[t ](?:00?:00(?::00(?:[.,]0+)?)?(?:z|\+00:00)?|12:00(?::00)? ?am)$")
_ORDINAL = re.compile(r"(?<=\d)(?:st|nd|rd|th)\b(?: of\b)?")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)|(\d\d?)([a-z]{3})(\d{4}|\d\d)", re.ASCII)
_SEPARATED = re.compile(r"([a-z]+|\d+)[-/., ]+([a-z]+|\d+)[-/., ]+(\d+)", re.ASCII)


def date_from_text(text: str, order: DateOrder | None) -> date:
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
    if weekday and weekday[0][:3] != _WEEKDAYS[readings[0].weekday()]:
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
