"""The contract that a blotter names, in whole or in part: a compact OSI symbol with `?` for what is unsaid."""

import re
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise, permutations

from events.errors import InputError
from events.input import spelling
from events.input.spelling import DateOrder
from events.vocabulary.values import osi_root

UNKNOWN_TAIL = "?" * 15

_ROOT = r"(?P<root>[A-Z][A-Z0-9./]{0,6}?(?: [AB])?)"
_MONTH = r"(?:JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC)[A-Z]{0,6}"
_YEAR = r"(?:20\d\d|\d\d)"
_MONTH_ALONE = re.compile(rf"({_MONTH})[ '-]*({_YEAR})|(20\d\d)-?(\d\d)")
_DATE = (
    rf"(?P<date>20\d\d[/.-]\d\d[/.-]\d\d|\d\d?[/.-]\d\d?[/.-]{_YEAR}|\d\d?[ -]?{_MONTH}[ '-]*{_YEAR}"
    rf"|{_MONTH}[ -]?\d\d?(?:ST|ND|RD|TH)?[ ,'-]+{_YEAR}|20\d\d[ -]{_MONTH}[ -]\d\d?|{_YEAR}\d{{4}}"
    rf"|{_MONTH}[ '-]*{_YEAR})"
)
_NO_YEAR = rf"(?P<date>{_MONTH}|\d\d?/\d\d?)"
_STRIKE = r"(?:\$ ?)?(?P<strike>\d{0,8}[.,]?\d{1,3})"
_KIND = r"(?P<kind>CALLS?|PUTS?|C|P)"
# Between the root and the date may stand a country, the multiplier, and a remark such as (Weeklys).
_BETWEEN = r"(?: US)?(?: 100)?(?: \(\w+\))?"
_GAP = r"(?:,? (?:EXP )?|[|:_/-]+)"


def _in_turn(*parts: str) -> str:
    """Call or put needs no gap beside a number."""
    form = parts[0]
    for before, part in pairwise(parts):
        form += _GAP + "?" * (_KIND in (before, part)) + part
    return form


_FORMS = [
    rf"(?<![\w./])(?:US\.|\.)?{form}(?![\w/]|[.,]\d)"
    for form in (
        rf"{_ROOT}(?P<mark>[ _:]?|-+)(?P<date>\d{{6}}) ?{_KIND} ?{_STRIKE}",
        *(f"{_ROOT}{_BETWEEN}{_GAP}{_in_turn(*parts)}" for parts in permutations((_DATE, _STRIKE, _KIND))),
        rf"{_KIND} {_ROOT} {_DATE} {_STRIKE}",
        rf"{_KIND} \({_ROOT}\) .*?{_DATE} (?=\$){_STRIKE}",
        rf"{_DATE} {_ROOT} {_in_turn(_STRIKE, _KIND)}",
        rf"{_ROOT} {_in_turn(_NO_YEAR, _STRIKE, _KIND)}",
    )
]
_HAS_KIND = re.compile(r"(?<![A-Z])(?:CALLS?|PUTS?|C|P)(?![A-Z])")
_ROOT_ALONE = re.compile(rf"(?!(?:CALL|PUT|OPT|OPTN|OPTION)S?$){_ROOT}")
_LONGEST_PHRASE = 300


@lru_cache(maxsize=65_536)
def contract_in(text: str, date_order: DateOrder | None) -> str | None:
    """From a symbol, a phrase that holds one, or a root alone. None if it is none of these."""
    with suppress(InputError):
        return spelling.parse_series(text)
    text = " ".join(text[:_LONGEST_PHRASE].upper().split())
    for form in _FORMS if _HAS_KIND.search(text) else ():
        if found := re.search(form, text):
            strike = found["strike"].replace(",", ".")
            thousandths = int(strike) if re.fullmatch(r"\d{5,8}", strike) else Decimal(strike) * 1000
            date = found["date"]
            # American options are named in the American order, and XYZ_062213C50 has the year last.
            usual = date[4:] + date[:4] if found.groupdict().get("mark") == "_" else date
            for written, order in ((usual, date_order or "mdy"), (date, date_order)):
                with suppress(InputError):
                    expiry = parse_expiry(written, order)
                    return _plain(found["root"]) + tail_of(expiry, found["kind"][0], int(thousandths))
    return _plain(text) + UNKNOWN_TAIL if _ROOT_ALONE.fullmatch(text) else None


def parse_expiry(value: object, date_order: DateOrder | None) -> str:
    """YYMMDD, with ?? for a year or a day that is unsaid."""
    text = str(value).upper() if isinstance(value, str | int) else ""
    if re.fullmatch(_MONTH, text):
        return f"??{spelling.parse_date(f'1 {text} 2000'):%m}??"
    if re.fullmatch(r"\d\d?/\d\d?", text):
        return f"??{spelling.parse_date(f'{text}/2000', date_order or 'mdy'):%m%d}"
    month = _MONTH_ALONE.fullmatch(text)
    # 201306 is a month, since no year has a thirteenth.
    if month and (month[1] or int(month[4]) <= 12):
        first = f"1 {month[1]} {month[2]}" if month[1] else f"{month[3]}-{month[4]}-01"
        return f"{spelling.parse_date(first):%y%m}??"
    if re.fullmatch(r"\d{6}", text):
        value = f"20{text}"
    elif text:
        # As in Jun22'13.
        value = re.sub(rf"({_MONTH})", r" \1 ", text).replace("'", " ")
    return f"{spelling.parse_date(spelling.split_date(value)[0] or value, date_order):%y%m%d}"


def tail_of(expiry: str | None, kind: str | None, thousandths: int | None) -> str:
    if thousandths is not None and not 0 <= thousandths < 10**8:
        raise InputError("the strike does not fit an OSI symbol", field="strike")
    return f"{expiry or '??????'}{kind or '?'}{'????????' if thousandths is None else f'{thousandths:08}'}"


def _plain(root: str) -> str:
    """BRK.B and BRK/B are BRKB in a symbol."""
    return re.sub("[^A-Z0-9]", "", root)


def is_root_alone(contract: str | None) -> bool:
    return contract is not None and contract.endswith(UNKNOWN_TAIL)


def is_option(contract: str | None) -> bool:
    """A future has an expiry too."""
    return contract is not None and bool(contract[-9:].strip("?"))


@lru_cache(maxsize=65_536)
def parts_of(contract: str) -> list[str]:
    parts = {
        "root": osi_root(contract),
        "expiry": contract[-15:-9],
        "put or call": contract[-9],
        "strike": contract[-8:],
    }
    return [name for name, part in parts.items() if part.strip("?")]


@lru_cache(maxsize=65_536)
def joined(first: str, second: str) -> str:
    """What either says. Where they differ, the first wins."""
    tail = "".join(other if one == "?" else one for one, other in zip(first[-15:], second[-15:], strict=True))
    return (osi_root(first) or osi_root(second)) + tail


def shape_of(contract: str | None) -> str | None:
    """Which of its parts are known, as a contract that `Listed.as_far_as` takes."""
    return contract and ("R" if osi_root(contract) else "") + re.sub(r"[^?]", "0", contract[-15:])


class Listed:
    """A day's series. A blotter may give the stock for the root, as XYZ for the mini XYZ7."""

    def __init__(self, classes: dict[str, str], traded: Iterable[str | None]) -> None:
        self._classes = {osi_root(series): _plain(underlying) for series, underlying in classes.items()}
        self._years = {series[-15:-13] for series in classes}
        self._days = {series[-13:-9] for series in classes}
        by_stock = {self._of_stock(series): series for series in traded if series}
        self._by_stock = {name: series for name, series in by_stock.items() if name not in classes}

    def _of_stock(self, contract: str) -> str:
        root = osi_root(contract)
        return self._classes.get(root, root) + contract[-15:]

    def as_recorded(self, contract: str) -> str:
        """In the form that `as_far_as` gives of the same series."""
        year, month, day = contract[-15:-13], contract[-13:-11], contract[-11:-9]
        # MAY 18 is a day, if no series expires in 2018.
        if day == "??" and year not in self._years and month + year in self._days:
            contract = f"{contract[:-15]}??{month}{year}{contract[-9:]}"
        return self._of_stock(contract) if "?" in contract else self._by_stock.get(contract, contract)

    def as_far_as(self, series: str, shape: str) -> str:
        """The series, without what `shape` leaves unsaid."""
        if "?" in shape:
            series = osi_root(self._of_stock(series)) + "".join(
                "?" if mark == "?" else own for own, mark in zip(series[-15:], shape[-15:], strict=True)
            )
        return series if osi_root(shape) else series[-15:]
