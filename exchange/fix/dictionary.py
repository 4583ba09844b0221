"""Checks messages against a data dictionary in QuickFIX's format."""

import re
from collections import Counter
from collections.abc import Callable
from enum import Enum
from functools import cache, lru_cache
from importlib.resources import files
from operator import itemgetter
from pathlib import Path
from typing import Final, NamedTuple
from xml.etree.ElementTree import Element, parse

from events.fix.message import Message
from events.fix.values import DECIMAL
from exchange.fix.codec import timestamp_seconds

# Which standard fields a request may have although the dictionary does not give them to its type.
#
# Engines add fields that mean nothing here, such as those for clearing, and those are passed over. To pass over
# one that narrows or changes a request would be to do what the sender did not ask. So it draws a Reject, unless
# its value says only what is true here anyway.


# Each tag that may pass, with the values that it may have. With none listed, it may have any.
Passing = dict[str, tuple[str, ...]]

_LAST_STANDARD_TAG: Final = 446
# ExecInst, valid-until times, StopPx, MinQty, MaxFloor, CashOrderQty, EffectiveTime, MaxShow, pegs, discretion.
_INSTRUCTIONS: Final = "18 62 99 110 111 152 168 210 211 367 388 389"
# SymbolSfx, a settlement date, a forward's rates and second leg, a trading session, and an underlying that is not
# a plain stock.
_OTHER_MARKETS: Final = "65 64 188 189 190 191 192 193 336 312 313 314 315 316 317 435"
# FIX 4.4's Parties, and a leg's NestedParties.
_PARTIES: Final = "453 448 447 452 802 523 803 539 524 525 538 804 545 805"
# The rest of the header and trailer, texts, times, the sender's own names and ids, and descriptions of the stock.
_ON_ANY_REQUEST: Final = (
    "89 90 91 93 212 213 347 369 370 21 58 60 76 109 131 354 355 376 439 "
    "22 106 107 305 306 307 308 309 310 348 349 350 351 362 363 364 365"
)
_THIS_EXCHANGE: Final = ("B", "BOX", "XBOX", "BOXREPLAY")
_TRUE_ANYWAY: Final[Passing] = {
    "15": ("USD",),  # Currency
    "63": ("0",),  # SettlmntTyp: regular
    "100": _THIS_EXCHANGE,  # ExDestination
    "120": ("USD",),  # SettlCurrency
    "121": ("N",),  # ForexReq
    "167": ("OPT",),  # SecurityType
    "206": ("0",),  # OptAttribute: a contract that was never adjusted
    "223": ("0",),  # CouponRate
    "386": ("0",),  # NoTradingSessions
}


@cache
def passing(kind: str) -> Passing:
    if kind in ("q", "AF", "Z", "UM"):
        # Almost any field could narrow these. But a quote has no account, and its entry's id goes with a series.
        own = "1 440 299 302 304" if kind in ("Z", "UM") else ""
        return _any_value(f"{_ON_ANY_REQUEST} {own}") | _TRUE_ANYWAY | {"207": _THIS_EXCHANGE}
    found = _without({str(tag): () for tag in range(1, _LAST_STANDARD_TAG + 1)}, _INSTRUCTIONS)
    if kind in ("D", "F", "G", "H", "AB", "AC"):
        found |= _any_value(_PARTIES)
    # A cancel and a status request go by the ClOrdID alone, and may repeat anything of their order.
    if kind in ("D", "G", "AB", "AC", "UP", "UI", "UA", "S", "i"):
        found = _without(found, _OTHER_MARKETS) | _TRUE_ANYWAY
    if kind in ("UP", "UI", "UA", "S", "i"):
        # These have no end of their own choosing, and the last four are always at a limit.
        found = _without(found, "126 432") | {"40": ("2",)}
    if kind in ("S", "i"):
        found = _without(found, "293 294") | {"59": ("0",)}
    return found


def _any_value(tags: str) -> Passing:
    return dict.fromkeys(tags.split(), ())


def _without(found: Passing, tags: str) -> Passing:
    refused = tags.split()
    return {tag: values for tag, values in found.items() if tag not in refused}


# Found through the package, since a compiled module's own `__file__` cannot be relied on.
SHIPPED = Path(str(files("exchange.fix")), "BOXREPLAY42.xml")
# The first release's, which clients may hold. It never changes.
DIALECT_1 = SHIPPED.with_name("BOXREPLAY42-dialect1.xml")

_MOST_REMEMBERED: Final = 10_000
_MOST_FIELDS_REMEMBERED: Final = 40

_Test = Callable[[str], object]
_INT = re.compile(r"-?\d{1,18}", re.ASCII).fullmatch
_TIMESTAMP = re.compile(r"\d{8}-\d\d:\d\d:\d\d(?:\.\d{1,9})?", re.ASCII).fullmatch


@lru_cache(maxsize=64)
def _is_timestamp(value: str) -> bool:
    return _TIMESTAMP(value) is not None and timestamp_seconds(value) is not None


_FORMATS: dict[str, _Test] = {
    **dict.fromkeys(("INT", "LENGTH", "SEQNUM", "NUMINGROUP", "DAYOFMONTH"), _INT),
    **dict.fromkeys(("FLOAT", "QTY", "PRICE", "PRICEOFFSET", "AMT"), DECIMAL.fullmatch),
    "CHAR": lambda value: len(value) == 1,
    "BOOLEAN": {"Y", "N"}.__contains__,
    "UTCTIMESTAMP": _is_timestamp,
}


class Problem(Enum):
    """The Text and SessionRejectReason of a Reject. FIX 4.2 has no code for the last three."""

    INVALID_TAG = "Invalid tag number", 0
    MISSING = "Required tag missing", 1
    NOT_IN_MESSAGE = "Tag not defined for this message type", 2
    NO_VALUE = "Tag specified without a value", 4
    OUT_OF_RANGE = "Value is incorrect (out of range) for this tag", 5
    BAD_FORMAT = "Incorrect data format for value", 6
    COMP_ID = "CompID problem", 9
    SENDING_TIME = "SendingTime accuracy problem", 10
    INVALID_TYPE = "Invalid MsgType", 11
    REPEATED = "Tag appears more than once", None
    OUT_OF_ORDER = "Tag specified out of required order", None
    GROUP_COUNT = "Incorrect NumInGroup count for repeating group", None


class Fault(NamedTuple):
    problem: Problem
    tag: str | None = None


class _Field(NamedTuple):
    well_formed: _Test
    valid: _Test
    # Whether it is new with each message, as a sequence number or a time is.
    varies: bool = False


class _Plan:
    """The tests for one sequence of tags. Text need only be there, so it is neither `varying` nor `usual`."""

    def __init__(self, tests: list[tuple[int, _Test]], varying: list[tuple[int, _Test]], usual: list[int]) -> None:
        self.tests, self.varying = tests, varying
        self.usual: Callable[[list[str]], object] = itemgetter(0, *usual)


class _Layout:
    """The fields of a header, a trailer or one type of message."""

    def __init__(self, element: Element, numbers: dict[str, str]) -> None:
        def tag(each: Element) -> str:
            return numbers[each.attrib["name"]]

        groups = list(element.iter("group"))
        self.tags = {tag(each) for each in element.iter() if each is not element}
        self.required = [tag(each) for each in element if each.get("required") == "Y"]
        self.repeating = {tag(each) for group in groups for each in group}
        # A group has as many entries as its commonest field has occurrences, whichever field comes first.
        self.counted = {tag(group): [tag(each) for each in group] for group in element.findall("group")}


class Dictionary:
    """`strays` gives the fields that a type may have although the dictionary does not say so."""

    def __init__(self, path: Path, strays: Callable[[str], Passing] | None = None) -> None:
        root = parse(path).getroot()
        definitions = root.findall("fields/field")
        numbers = {each.attrib["name"]: each.attrib["number"] for each in definitions}
        self._fields = {each.attrib["number"]: _field(each) for each in definitions}
        self._header, self._trailer = (_Layout(root.findall(part)[0], numbers) for part in ("header", "trailer"))
        self._bodies = {each.attrib["msgtype"]: _Layout(each, numbers) for each in root.iter("message")}
        self._strays = strays
        self._sound: set[tuple[_Plan, object] | None] = set()
        # A client sends the same few sequences of tags all day, so each is examined once.
        self._plan = lru_cache(maxsize=256)(self._examine)

    def check(self, message: Message) -> Fault | None:
        plan = self._plan(message.type, message.tags)
        if isinstance(plan, Fault):
            return plan
        values = message.values
        # Most of an order's values are those of some earlier order, and need no second look.
        usual = (plan, plan.usual(values)) if len(values) <= _MOST_FIELDS_REMEMBERED else None
        is_known = usual in self._sound and all(values)
        for index, test in plan.varying if is_known else plan.tests:
            if not test(values[index]):
                return self._value_fault(message.type, message.tags[index], values[index])
        if usual is not None and not is_known:
            if len(self._sound) >= _MOST_REMEMBERED:
                self._sound.clear()
            self._sound.add(usual)
        return None

    def required(self, kind: str) -> list[str] | None:
        """The tags that a type's body must have. None for a type that is not described."""
        body = self._bodies.get(kind)
        return None if body is None else body.required

    def allows(self, kind: str, tag: str, value: str) -> bool:
        """Whether the body of this type may have this field."""
        return tag in self._bodies[kind].tags and bool(self._fields[tag].valid(value))

    def _examine(self, kind: str, tags: tuple[str, ...]) -> Fault | _Plan:
        """What is wrong with these tags whatever their values, or else the tests that the values must pass."""
        if not self._fields["35"].valid(kind):
            return Fault(Problem.INVALID_TYPE)
        body = self._bodies.get(kind)
        if body is None:
            # A standard type that this dictionary has no use for. The application turns it down.
            return _Plan([], [], [])
        known = self._header.tags | body.tags | self._trailer.tags
        strays = {} if self._strays is None else self._strays(kind)
        kept = [tag for tag in tags if tag in known or tag not in strays]
        if fault := self._misplaced(kept, body) or self._stray(kept, known):
            return fault
        tests = [(index, self._fields[tag].valid) for index, tag in enumerate(tags) if tag in known]
        for count, members in body.counted.items():
            if count in tags:
                entries = max(tags[tags.index(count) :].count(member) for member in members)
                tests.append((tags.index(count), re.compile(f"0*{entries}").fullmatch))
        # The codec has dealt with the first three.
        tests = tests[3:]
        varying = [(index, test) for index, test in tests if self._fields[tags[index]].varies]
        usual = [index for index, test in tests if test is not bool and not self._fields[tags[index]].varies]
        for index, tag in enumerate(tags):
            if tag not in known and strays[tag]:
                tests.append((index, strays[tag].__contains__))
                usual.append(index)
        return _Plan(tests, varying, usual)

    def _misplaced(self, tags: list[str], body: _Layout) -> Fault | None:
        in_body, counts = False, Counter(tags)
        for tag in tags:
            if in_body and tag in self._header.tags:
                return Fault(Problem.OUT_OF_ORDER, tag)
            if counts[tag] > 1 and tag not in body.repeating and tag in self._fields:
                return Fault(Problem.REPEATED, tag)
            in_body = tag not in self._header.tags
        missing = (tag for tag in self._header.required + body.required if tag not in counts)
        return next((Fault(Problem.MISSING, tag) for tag in missing), None)

    def _stray(self, tags: list[str], known: set[str]) -> Fault | None:
        for tag in tags:
            if tag not in known:
                problem = Problem.NOT_IN_MESSAGE if tag in self._fields else Problem.INVALID_TAG
                return Fault(problem, tag if _INT(tag) else None)
        return None

    def _value_fault(self, kind: str, tag: str, value: str) -> Fault:
        if not value:
            return Fault(Problem.NO_VALUE, tag)
        if not any(tag in part.tags for part in (self._header, self._bodies[kind], self._trailer)):
            return Fault(Problem.OUT_OF_RANGE, tag)
        field = self._fields[tag]
        if not field.well_formed(value):
            return Fault(Problem.BAD_FORMAT, tag)
        return Fault(Problem.GROUP_COUNT if field.valid(value) else Problem.OUT_OF_RANGE, tag)


def _field(element: Element) -> _Field:
    well_formed = _FORMATS.get(element.attrib["type"], bool)
    values = {each.attrib["enum"] for each in element}
    if values and element.attrib["type"] == "MULTIPLEVALUESTRING":
        return _Field(well_formed, lambda value: values.issuperset(value.split(" ")))
    if values and element.attrib["type"] == "INT":
        # FIX lets an integer have leading zeros.
        return _Field(well_formed, lambda value: value in values or (_INT(value) and str(int(value)) in values))
    varies = element.attrib["type"] == "UTCTIMESTAMP" or element.attrib["name"] == "MsgSeqNum"
    return _Field(well_formed, values.__contains__ if values else well_formed, varies)


@cache
def shipped_dictionary() -> Dictionary:
    return Dictionary(SHIPPED, passing)
