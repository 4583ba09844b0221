"""A fill's side, size, price, time and status, as brokers spell them."""

import datetime
import re
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from zoneinfo import ZoneInfo

from events.errors import InputError
from events.fix.logs.log import in_new_york
from events.input import spelling
from events.input.everyday import KEYWORD_WORDS
from events.input.limits import MAX_VALUE_CHARACTERS
from events.input.messages import show
from events.input.spelling import DateOrder, DecimalMark
from events.input.words import Keywords
from events.vocabulary.values import DAY_NS, MILLISECOND_NS

PUT_CALL = Keywords(("C", "P"), {"C": "call, calls, call option, 1", "P": "put, puts, put option, 0"})
_SIDES = Keywords(
    ("buy", "sell"),
    {
        "buy": f"{KEYWORD_WORDS['buy']}, 1, bc, bo, by, bl, bcv, cover, long, cover short, buy to cover, +1",
        "sell": f"{KEYWORD_WORDS['sell']}, 2, 5, ss, so, sc, sl, sse, sx, short, shrt, sshort, sell short, "
        "short sell, write, written",
    },
)
_SIDE_WORD = re.compile(
    r"(?<![a-z])(?:(buy|bought|bot|bto|btc|purchased?)|sell|sold|sld|sto|stc|sale)(?![a-z])"
    r"(?: to (?:open|close|cover))?(?: ([+-]?[\d,]+) )?",
    re.IGNORECASE,
)
_NO_TRADE = re.compile(r"assign|exerci|expir|cancel", re.IGNORECASE)
_NUMBER = re.compile(r"[-+\u2212(@ ]*(?:US\$|\$|USD)?[- ]*[.,]?\d")
_AFTER_AT = re.compile(r"(?:@|\bat(?= \$)) *(\$?[\d.,]*\d)")
_FINE_PRICE = re.compile(r"\$?(\d+)([.,])(\d{3,12})")
_BUSTED = re.compile(r"bust|broken|void|revers", re.IGNORECASE)
_UNFILLED = re.compile(
    r"cancel|\bcxl|reject|\brej\b|expire|working|queued|replaced|fail|unfilled|\bnot? fill|inactive"
    r"|^(?:ur ?)?out$",
    re.IGNORECASE,
)
# Of an order these say that it has not filled, and of a trade that it has not settled or been changed.
_UNFINISHED = re.compile(r"pending|submitted|^(?:open|new|live|active|accepted)$", re.IGNORECASE)
# FIX's OrdStatus for an order that is new, done for the day, cancelled, replaced, rejected, expired or pending.
_UNFILLED_CODES = frozenset("034568ACE")

# People write EST all the year round, so an American name stands for its place. The others are fixed offsets.
_PLACES = {"E": "America/New_York", "C": "America/Chicago", "M": "America/Denver", "P": "America/Los_Angeles"}
_HOURS = {"BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "SGT": 8, "HKT": 8, "JST": 9, "AEST": 10, "AEDT": 11}
_OFFSET = re.compile(r"(?:Z|UTC|GMT)? ?(?:([+-])(\d\d?):?(\d\d)?)?")
_AMERICAN = r"(?:EASTERN|CENTRAL|MOUNTAIN|PACIFIC)(?: STANDARD| DAYLIGHT)?(?: TIME)?"
_NAME = rf"(?i:(?:UTC|GMT)? ?[+-]\d\d?(?::?\d\d)?|[A-Z]+(?:/[A-Z_]+){{1,2}}|{_AMERICAN}|Z|(?![AP]M)[A-Z]{{2,4}})"
# A second name, as in -0400 (EDT), only repeats the first.
_ZONE = rf"\(?(?P<zone>{_NAME})\)?(?:(?: | ?[(\[]){_NAME}[)\]]?)?"
_CLOCK = r"(?P<clock>\d\d?:\d\d(?::\d\d(?:[.,:]\d+)?)?(?: ?[AaPp]\.?[Mm]\b\.?)?|\d{6}(?:\.\d+)?)"
_MOMENTS = [
    re.compile(rf"(?:(?P<day>.{{6,}}?)(?:,? (?:at )?|[T;,_-] ?|(?<=\d{{8}})))?{_CLOCK}(?: ?{_ZONE})?"),
    re.compile(rf"(?P<day>[A-Za-z ]+ \d\d?) {_CLOCK}(?: {_ZONE})?(?P<year> \d{{4}})"),
    re.compile(rf"{_CLOCK}(?: {_ZONE})?,? (?P<day>.{{6,}})"),
]
# FIX's form means UTC, yet programs write local times in it too.
ASSUMED_UTC = datetime.timezone(datetime.timedelta(), "assumed")
_FIX_STAMP = re.compile(r"\d{8}-\d\d:\d\d:\d\d(?:\.\d+)?")
_TWO_NUMBERS = re.compile(r"(?<![\d/.-])(\d\d?)[/.-](\d\d?)[/.-](\d{4}|\d\d)(?![\d/.-])")


def side_in(cell: object) -> str | None:
    """From a code, a word or a phrase. None for whatever else moved an account, such as an assignment."""
    text = str(cell)
    # Keywords pass over a hyphen.
    if side := "sell" if text == "-1" else _SIDES.find(text.replace("/", "")):
        return side
    word = None if _NO_TRADE.search(text) else _SIDE_WORD.search(text)
    return word and ("buy" if word[1] else "sell")


def is_no_trade(cell: object) -> bool:
    return bool(re.search("assign|exerci|expir|^o(?:exp|asgn|excs)$", str(cell), re.IGNORECASE))


def is_figure(cell: object) -> bool:
    """Whether it is meant for a quantity or a price, sound or not."""
    if not isinstance(cell, str):
        return cell is not None
    return bool(_NUMBER.match(cell) or _AFTER_AT.search(cell))


def parse_quantity(cell: object, mark: DecimalMark) -> int:
    """Also from an accountant's (5) or 5-, from 5@2.10, from 5 of 9, and from a phrase such as Bought 5 XYZ."""
    if isinstance(cell, str) and not cell.isdigit():
        if (phrase := _SIDE_WORD.search(cell)) and phrase[2]:
            cell = phrase[2]
        cell = re.sub(r" ?(?:@.*|contracts?|cts?|lots?| of \d+)$", "", cell.lower())
        cell = re.sub(r"^\((.*)\)$|^(.*)-$", r"-\1\2", cell)
    return spelling.parse_whole(cell, mark)


def parse_fill_price(cell: object, mark: DecimalMark) -> int | str:
    """Cents, or as text the dollars of an average that is no whole cent."""
    if isinstance(cell, str) and (after := _AFTER_AT.search(cell)):
        cell = after[1]
    try:
        return spelling.parse_price(cell, mark)
    except InputError as error:
        if "fraction of a cent" in error.cause and (fine := _FINE_PRICE.match(str(cell))):
            return f"{fine[1]}.{fine[3]}"
        raise


def tells_price(status: object) -> bool:
    """As Filled at $2.10 does."""
    return isinstance(status, str) and bool(
        re.match("fill|exec", status, re.IGNORECASE) and _AFTER_AT.search(status)
    )


def are_of_orders(statuses: Iterable[object]) -> bool:
    """Whether any of them tells that its row has filled."""
    return any(is_fill(each) for each in statuses if each is not None)


def is_fill(status: object, *, counts_fills: bool = False, is_code: bool = False, of_order: bool = True) -> bool:
    """An order that was cancelled may have filled in part, which only a column of what was filled can show."""
    text = str(status)
    says_no = _UNFILLED.search(text) or (of_order and _UNFINISHED.search(text))
    is_unfilled = (says_no and "part" not in text.lower()) or (is_code and text in _UNFILLED_CODES)
    return not (_BUSTED.search(text) or (is_unfilled and not counts_fills))


def date_order_in(cells: Iterable[object]) -> DateOrder | None:
    """What one column's dates show of their order, as 5/16/2013 does for 5/6/2013."""
    shown: set[DateOrder] = set()
    for cell in cells:
        if isinstance(cell, str) and (found := _TWO_NUMBERS.search(cell)):
            if int(found[2]) > 12 >= int(found[1]):
                shown.add("mdy")
            elif int(found[1]) > 12 and len(found[3]) == 4:
                shown.add("dmy")
    return shown.pop() if len(shown) == 1 else None


def zone_named(name: str) -> datetime.tzinfo | None:
    name = name if "/" in name else name.upper()
    if re.fullmatch(f"[ECMP][SD]?T|{_AMERICAN}", name):
        return ZoneInfo(_PLACES[name[0]])
    if name in _HOURS:
        return datetime.timezone(datetime.timedelta(hours=_HOURS[name]))
    with suppress(ValueError, LookupError, OSError):
        if name and (offset := _OFFSET.fullmatch(name)):
            ahead = datetime.timedelta(hours=int(offset[2] or 0), minutes=int(offset[3] or 0))
            return datetime.timezone(-ahead if offset[1] == "-" else ahead)
        return ZoneInfo(name) if "/" in name else None
    return None


def split_moment(cell: object) -> tuple[object, int | None, datetime.tzinfo | None]:
    """A cell's date as it is written, its milliseconds since midnight and its zone, as far as it has them."""
    if isinstance(cell, spelling.CellTime):
        return cell.day, cell.at // MILLISECOND_NS, None
    # pandas gives a workbook a time as a part of a day, without a time's format.
    if isinstance(cell, Decimal) and 0 < cell < 1:
        return None, round(cell * DAY_NS / 1000) // 1000, None
    if not isinstance(cell, str | int):
        return cell, None, None
    text = " ".join(str(cell)[: MAX_VALUE_CHARACTERS + 1].split()).removeprefix("0 days ").rpartition(" as of ")[2]
    found = next(filter(None, (form.fullmatch(text) for form in _MOMENTS)), None)
    if found is None:
        return text, None, None
    clock = re.sub(r"^(\d\d):?(\d\d):?(\d\d)(?:[.:](?=\d))?(.*)", _with_colons, found["clock"])
    zone: datetime.tzinfo | None = ASSUMED_UTC if _FIX_STAMP.fullmatch(text) else None
    if (name := found["zone"]) and (zone := zone_named(name.strip())) is None:
        raise InputError(f"the time zone {show(name)} is not known; write its offset, as in +05:30")
    day = found["day"] and found["day"] + found.groupdict().get("year", "")
    return day, spelling.parse_time(clock) // MILLISECOND_NS, zone


def _with_colons(parts: re.Match[str]) -> str:
    return f"{parts[1]}:{parts[2]}:{parts[3]}{'.' if parts[4][:1].isdigit() else ''}{parts[4]}"


def at_the_exchange(day: datetime.date, at_ms: int, zone: datetime.tzinfo) -> tuple[str, int]:
    if not 1971 <= day.year < 3000:
        raise InputError(f"{day} is no trading day")
    moment = datetime.datetime.combine(day, datetime.time(), zone) + datetime.timedelta(seconds=at_ms // 1000)
    return in_new_york(int(moment.timestamp()) * 1000 + at_ms % 1000)
