"""What a participant sent and what it was told, with each message once however often the log repeats it.

A log of a million messages must fit in memory, so a message is kept only as the few values that matter.
"""

import datetime
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from functools import lru_cache
from sys import intern
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from msgspec import Struct

from events.fix.logs.messages import Scanner
from events.fix.message import Fields, Message
from events.fix.requests import READERS, Request, commands_of, entry_names
from events.fix.values import (
    ACCOUNTS,
    DURATIONS,
    ORDER_TYPES,
    PIP,
    SIDES,
    Refusal,
    names_series,
    read_price,
    read_quantity,
    read_series,
)
from events.input.limits import MAX_MILLISECONDS
from events.input.messages import warn
from events.support.text import listed, printable
from events.vocabulary.commands import Command
from events.vocabulary.refs import participant_of
from events.vocabulary.revisions import LATEST

What = Literal["acknowledgement", "replacement", "cancellation", "fill", "strategy fill", "bust", "adjustment"]

MALFORMED = "malformed"

_NEW_YORK = ZoneInfo("America/New_York")
_UTC_TIME = re.compile(r"\d{8}-\d\d:\d\d:", re.ASCII)
_EVENT_EXEC_ID = re.compile(r"\d{8}-(\d{1,15})-(\d{1,15})", re.ASCII)
_FROM_EXCHANGE = frozenset(("8", "9", "b", "r", "3", "j", "UN"))
# Session messages and news of the market say nothing of a participant's orders.
_PASSED_OVER = frozenset(("0", "1", "2", "4", "UB", "W", "X", "Y", "d", "f", "h"))
_HEADER = frozenset(("8", "9", "34", "43", "52", "97", "122", "369"))
_WHAT: dict[str, What] = {
    "0": "acknowledgement", "5": "replacement", "4": "cancellation", "C": "cancellation", "1": "fill", "2": "fill",
}  # fmt: skip
# What reading a field may raise, since no dictionary has checked the message.
_UNREADABLE = (Refusal, LookupError, ValueError, ArithmeticError)


class Report(NamedTuple):
    """What an execution report says of an order. None is what it does not say, and text is what cannot be read.

    The record's events are put in this form too, so that the two can be compared. `at_ms` is exchange time.
    """

    order: str | None
    what: What
    at_ms: int | None
    series: str | None
    side: str | None
    qty: int | str | None = None
    price: int | str | None = None
    leaves: int | str | None = None
    filled: int | str | None = None
    # An order's type, duration and account; a cancellation's reason; or the venue of a fill on another exchange.
    detail: str | None = None


class Logged(Struct, gc=False):
    file: str
    line: int
    connection: str
    # The exchange's CompID.
    venue: str
    # When it was first sent, by its sender's clock, in milliseconds since 1970.
    sent_ms: int
    type: str


class LoggedResponse(Logged, gc=False):
    """A message from the exchange."""

    # The request that it answers: by its id, or for a Reject by its MsgSeqNum.
    request: str | int | None = None
    # Why that request was turned down.
    reason: str | None = None
    report: Report | None = None
    # A status report tells of nothing new.
    is_status: bool = False
    # From TransactTime.
    day: str | None = None
    at_ms: int | None = None
    # The seq that its ExecID gives.
    seq: int | None = None
    # Which of that command's reports it is, and for a bust or an adjustment the seq and part that it corrects.
    part: int = 0
    corrects: tuple[int, int] | None = None
    # What else it names. A report: the order, and the ClOrdIDs that are not its first. A Reject: the MsgType.
    # A notice: the DirectedID and the series. A MassQuote's answer: each rejected entry, followed by the reason.
    names: tuple[str, ...] = ()
    # Made while the connection was down, perhaps on an earlier day, and delivered after its next Logon.
    may_be_late: bool = False
    # An earlier message with the same ExecID, order and time, but with other content.
    twin: "LoggedResponse | None" = None


class LoggedRequest(Logged, gc=False):
    """A request. Its commands have no time, and name an order as the message did: by 41 or by a DirectedID."""

    number: int
    own_id: str
    commands: tuple[Command, ...]
    # The client's own TransactTime, as `sent_ms` is.
    transact_ms: int | None
    # Why no command can express it.
    refusal: str | None
    # It has PossDupFlag or PossResend.
    is_marked: bool
    # It repeats a request under a new number, so the exchange may have acted on it or not.
    is_repeat: bool = False
    answer: LoggedResponse | None = None
    # The names of a MassQuote's or a QuoteCancel's entries.
    entries: tuple[str, ...] = ()


class _AsWritten:
    def order_id(self, participant: str, cl_ord_id: str) -> str:
        return cl_ord_id

    def directed_order(self, ep: str, directed_id: str) -> str:
        return directed_id


_AS_WRITTEN = _AsWritten()


class Log:
    """`check` may give the reason why the gateway would not take a request's form."""

    def __init__(self, check: Callable[[Message], str | None] | None = None) -> None:
        self.sent: list[LoggedRequest] = []
        self.told: list[LoggedResponse] = []
        # Logons and Logouts. Until `finish` knows which side is which, `connection` is the sender.
        self.sessions: list[Logged] = []
        # Each sender with each receiver, in any kind of message.
        self._links: set[tuple[str, str]] = set()
        self.participants: dict[str, str] = {}
        self.counts: Counter[str] = Counter()
        # Requests that make no command, such as a question about an order's status.
        self.others: list[Logged] = []
        # The exchanges that report a complex order's fills as a whole, and not by its legs alone.
        self.with_strategies: set[str] = set()
        # The orders that were reported as held by an Executing Participant.
        self.held: set[str] = set()
        # By day and parameter, how long the exchange said that an auction or a hold would last.
        self.timers: dict[tuple[str, str], int] = {}
        # The connections whose own messages the log has, and those for which it has the exchange's.
        self.senders: set[str] = set()
        self.receivers: set[str] = set()
        # The drop copies, which are among neither. Each repeats its firm's reports, with their source in 109.
        self.copies: set[str] = set()
        self._check = check
        # What has been seen, by hash, which takes less memory than the text.
        self._requests: dict[int, int] = {}
        self._answers: dict[int, LoggedResponse] = {}
        self._answered: set[tuple[str, str]] = set()
        # By exchange and connection, the participant that its first OrderID of our form names.
        self._owners: dict[tuple[str, str], str] = {}

    def read(self, file: str, chunks: Iterator[bytes], encoding: str | None = None) -> tuple[int, list[str]]:
        """Adds a file. Returns the number of its messages, and what in it could not be read."""
        scanner, count = Scanner(chunks, encoding), 0
        for line, message in scanner.messages():
            count += 1
            fields, kind = message.fields, intern(message.type)
            sender, receiver = intern(fields.get("49", "")), intern(fields.get("56", ""))
            sent_ms = utc_ms(fields.get("122") or fields.get("52", "")) or 0
            self._links.add((sender, receiver))
            if kind in ("UB", "UN") and "126" in fields:
                self._note_timer(kind, fields)
            if kind in READERS:
                self._request(
                    LoggedRequest(file, line, sender, receiver, sent_ms, kind, 0, "", (), None, None, False),
                    message,
                )
            elif kind in _FROM_EXCHANGE:
                self._answer(LoggedResponse(file, line, receiver, sender, sent_ms, kind), message)
            elif kind in ("A", "5"):
                self.sessions.append(Logged(file, line, sender, receiver, sent_ms, kind))
                self._answered.discard((sender, receiver))
            elif kind not in _PASSED_OVER:
                self.others.append(Logged(file, line, sender, receiver, sent_ms, kind))
        self.counts["messages"] += count
        return count, scanner.warnings()

    def venues(self) -> set[str]:
        """The CompIDs that may be this exchange's. An application's log may hold its sessions with others too.

        An ExecID is free text, so its form counts only together with that of the OrderID.
        """
        naming = {venue for venue, _ in self._owners}
        foreign = {told.venue for told in self.told if told.report} - naming
        return (
            {told.venue for told in self.told if told.seq is not None} & naming
            or {told.venue for told in self.told if told.type in ("8", "9", "b")} - foreign
            or {sent.venue for sent in self.sent} - foreign
        )

    def finish(self, ours: Collection[str]) -> None:
        """After the last file. Only the sessions with these exchanges are kept."""
        self._requests, self._answers = {}, {}
        others = {each.venue for each in self.sent} | {told.venue for told in self.told if told.report}
        if foreign := sorted(map(printable, others.difference(ours))):
            warn(f"the sessions with {listed(foreign, 5)} are passed over, since that is not this exchange")
        if len(ours) > 1:
            warn(f"{listed(sorted(map(printable, ours)), 5)} are all taken for this exchange")
        self.participants = {name: owner for (venue, name), owner in self._owners.items() if venue in ours}
        self.with_strategies.intersection_update(ours)
        self.sent = sorted((each for each in self.sent if each.venue in ours), key=_sending_order)
        self.told = sorted((each for each in self.told if each.venue in ours), key=_sending_order)
        self.others = [each for each in self.others if each.venue in ours]
        self.copies = (self.copies & self.participants.keys()) - {each.connection for each in self.sent}
        self.senders = {sender for sender, receiver in self._links if receiver in ours} - self.copies
        self.receivers = {receiver for sender, receiver in self._links if sender in ours} - self.copies
        sessions = {(each.connection, each.venue, each.sent_ms, each.type): each for each in self.sessions}
        self.sessions = []
        for each in sorted(sessions.values(), key=_sending_order):
            if each.connection in ours:
                each.connection, each.venue = each.venue, each.connection
            # A client's own counts only where the log lacks the exchange's answer to it.
            elif each.venue not in ours or each.connection in self.receivers:
                continue
            self.sessions.append(each)

    def _note_timer(self, kind: str, fields: Fields) -> None:
        name = (
            "directed_response_ms" if kind == "UN" else "pip_ms" if fields.get("9383", PIP) == PIP else "block_ms"
        )
        start, end = utc_ms(fields.get("60", "")), utc_ms(fields["126"])
        if start and end and 0 <= end - start <= MAX_MILLISECONDS:
            self.timers[in_new_york(start)[0], name] = end - start

    def _request(self, sent: LoggedRequest, message: Message) -> None:
        fields = message.fields
        number = fields.get("34", "")
        # A resend has the first message's number and fields. So may a new message after a reset, but not its time.
        content = [value for tag, value in zip(message.tags, message.values, strict=True) if tag not in _HEADER]
        digest = hash((number, *content))
        first_ms = self._requests.get(digest)
        if first_ms is not None and (first_ms == sent.sent_ms or fields.get("43") == "Y"):
            self.counts["duplicates"] += 1
            return
        self._requests[digest] = sent.sent_ms
        sent.number = int(number) if number.isdecimal() and len(number) < 19 else 0
        sent.own_id = fields.get("11") or fields.get("117") or fields.get("9701") or fields.get("9710", "")
        sent.is_marked = fields.get("43") == "Y" or fields.get("97") == "Y"
        sent.transact_ms = utc_ms(fields["60"]) if "60" in fields else None
        try:
            if self._check and (fault := self._check(message)):
                raise Refusal(fault)
            sent.commands = tuple(commands_of(Request(message, sent.connection, "", 0, LATEST), _AS_WRITTEN))
            if sent.type in ("i", "Z") and self._check:
                sent.entries = tuple(map(" ".join, entry_names(message)))
        except _UNREADABLE as error:
            sent.refusal = error.reason if isinstance(error, Refusal) else MALFORMED
        self.sent.append(sent)

    def _answer(self, told: LoggedResponse, message: Message) -> None:
        fields, kind = message.fields, told.type
        exec_id = fields.get("17", "0")
        if (stamp := fields.get("60")) and (when := exchange_time(stamp, exec_id[:8])):
            told.day, told.at_ms = when
        if kind == "8":
            self._execution(told, fields)
        elif kind in ("3", "j"):
            number = fields.get("45", "")
            told.request = int(number) if number.isdecimal() and len(number) < 19 else None
            told.reason, told.names = fields.get("58", "rejected"), (fields["372"],) if "372" in fields else ()
        elif kind == "UN":
            if fields.get("9711") != "H":
                return
            told.names = fields.get("9710", ""), _series_in(fields) or ""
        else:
            told.request = fields.get("117" if kind == "b" else "11")
            if kind == "9" or fields.get("297") == "5" or fields.get("531") == "0":
                told.reason = intern(fields.get("58", "rejected"))
            if kind == "b" and "9726" in fields:
                told.names = _rejected_entries(message)
            if kind == "9" and ":" in fields.get("37", "") and "41" in fields:
                told.names = fields["37"], fields["41"]
        if not self._is_new(told, fields, exec_id):
            self.counts["duplicates"] += 1
            return
        if told.request is not None and fields.get("97") != "Y":
            self._answered.add((told.venue, told.connection))
        told.may_be_late = (told.venue, told.connection) not in self._answered
        self.told.append(told)

    def _is_new(self, told: LoggedResponse, fields: Fields, exec_id: str) -> bool:
        if told.report is not None and exec_id != "0":
            # An exchange that has lost commits may give an ExecID again, and another exchange may give any.
            copy = told.connection if told.connection in self.copies else None
            first = self._answers.setdefault(
                hash((told.venue, copy, exec_id, told.report.order, told.at_ms)), told
            )
            if first is not told and first.report == told.report:
                # One change is reported to two connections if one asked for it and the order is the other's.
                if first.connection == told.connection or told.request is None:
                    return False
                told.report = None
            elif first is not told:
                told.twin = first
            return True
        # A rejection that is sent again after a reset has a new number.
        if told.reason is not None or told.type == "r":
            content = hash((told.venue, told.connection, told.type, told.request, told.reason, exec_id))
            if self._answers.setdefault(content, told) is not told and fields.get("97") == "Y":
                return False
        key = hash((told.venue, told.connection, fields.get("34"), told.type, told.request, told.reason))
        first = self._answers.setdefault(key, told)
        return first is told or (first.sent_ms != told.sent_ms and fields.get("43") != "Y")

    def _execution(self, told: LoggedResponse, fields: Fields) -> None:
        get = fields.get
        status, transaction, cl_ord_id = get("150") or get("39", ""), get("20", "0"), get("11")
        if "109" in fields and _EVENT_EXEC_ID.fullmatch(get("17", "")):
            self.copies.add(told.connection)
        if status == "8":
            if transaction != "3":
                told.request, told.reason = cl_ord_id, intern(get("58", "rejected"))
            return
        order = get("37", "")
        if ":" in order or "#" in order:
            if (told.venue, told.connection) not in self._owners:
                self._owners[told.venue, told.connection] = participant_of(order)
            # A cancel's own ClOrdID is no name of its order, and need not be unique.
            names = (get("41"), None if status in ("4", "C") else cl_ord_id)
            if ":" in order and (first := order.partition(":")[2]) and (names[0] or names[1] != first):
                told.names = order, *(name for name in names if name and name != first)
        if found := _EVENT_EXEC_ID.fullmatch(get("17", "")):
            told.seq, told.part = int(found[1]), int(found[2])
        if transaction != "0" and (found := _EVENT_EXEC_ID.search(get("19") or get("58", ""))):
            told.corrects = int(found[1]), int(found[2])
        if "442" in fields:
            self.with_strategies.add(told.venue)
        if get("39") == "Q":
            self.held.add(order)
        if transaction == "3" and not get("58", "").startswith("trade_"):
            told.request, told.is_status = cl_ord_id, True
            told.names = ()
            return
        told.report = _report(order, status, transaction, told.at_ms, fields)
        if transaction == "0" and (status == "0" or "41" in fields):
            told.request = cl_ord_id


def _rejected_entries(message: Message) -> tuple[str, ...]:
    names, last = [], {}
    for tag, value in zip(message.tags, message.values, strict=True):
        last[tag] = value
        if tag == "9726":
            names += [f"{last.get('302')} {last.get('299')}", value]
    return tuple(names)


def _sending_order(logged: Logged) -> int:
    return logged.sent_ms


def _report(order: str, status: str, transaction: str, at_ms: int | None, fields: Fields) -> Report | None:
    """None for a restatement, which tells only where an order stands."""
    get = fields.get
    series, side = _series_in(fields), SIDES.get(get("54", ""), get("54"))
    if transaction == "3":
        # Dialect 1 has no corrections, so they come as text: trade_adjusted EXEC_ID PRICE.
        word, _, price = [*get("58", "").split(), None, None][:3]
        return Report(
            order, "bust" if word == "trade_busted" else "adjustment", at_ms, series, side, None, _price(price)
        )
    if transaction in ("1", "2"):
        correction: What = "bust" if transaction == "1" else "adjustment"
        return Report(order, correction, at_ms, series, side, _quantity(get("32")), _price(get("31")))
    what = _WHAT.get(status)
    if what is None:
        return None
    if what == "cancellation":
        return Report(order, what, at_ms, series, side, detail=intern(get("58", "")) or None)
    leaves = _quantity(get("151"))
    if what == "fill":
        what = "strategy fill" if get("442") == "3" else what
        filled = _quantity(get("14")) if ":" in order else None
        return Report(
            order, what, at_ms, series, side, _quantity(get("32")), _price(get("31")), leaves, filled, get("30")
        )
    terms = _terms(get("40"), get("59"), get("47")) if what == "acknowledgement" else None
    return Report(order, what, at_ms, series, side, _quantity(get("38")), _price(get("44")), leaves, None, terms)


@lru_cache(maxsize=256)
def _terms(order_type: str | None, duration: str | None, account: str | None) -> str | None:
    if order_type is None or duration is None or account is None:
        return None
    return f"{ORDER_TYPES.get(order_type, '?')} {DURATIONS.get(duration, '?')} {ACCOUNTS.get(account, '?')}"


def _series_in(fields: Fields) -> str | None:
    """None for a strategy."""
    try:
        return read_series(fields)
    except _UNREADABLE:
        return f"{fields.get('55', '')} (not a series)" if names_series(fields) else None


def _quantity(text: str | None) -> int | str | None:
    try:
        return None if text is None else read_quantity(text)
    except _UNREADABLE:
        return text


def _price(text: str | None) -> int | str | None:
    try:
        return None if text is None else read_price(text)
    except _UNREADABLE:
        return text


def utc_ms(stamp: str) -> int | None:
    """A UTCTimestamp in milliseconds since 1970."""
    minute = _minute(stamp[:15])
    digits = stamp[15:17] + stamp[18:21]
    return minute[0] + int(digits.ljust(5, "0")) if minute and digits.isdecimal() else None


def exchange_time(stamp: str, exec_id_date: str = "") -> tuple[str, int] | None:
    """The day and the milliseconds since its midnight, in New York."""
    minute = _minute(stamp[:15])
    digits = stamp[15:17] + stamp[18:21]
    if not minute or not digits.isdecimal():
        return None
    _, day, minute_ms, utc_day, utc_minute_ms = minute
    # Just after midnight UTC, the ExecID shows an exchange whose clock is set to another zone.
    if day != utc_day and exec_id_date == stamp[:8]:
        day, minute_ms = utc_day, utc_minute_ms
    return day, minute_ms + int(digits.ljust(5, "0"))


def in_new_york(ms: int) -> tuple[str, int]:
    """As `exchange_time`, from milliseconds since 1970."""
    day, minute_ms = _local_minute(ms // 60_000)
    return day, minute_ms + ms % 60_000


@lru_cache(maxsize=4096)
def _minute(text: str) -> tuple[int, str, int, str, int] | None:
    try:
        moment = datetime.datetime.strptime(f"{text}+0000", "%Y%m%d-%H:%M:%z")
    except ValueError:
        return None
    if not _UTC_TIME.fullmatch(text) or not 1971 <= moment.year < 3000:
        return None
    minutes = int(moment.timestamp()) // 60
    return minutes * 60_000, *_local_minute(minutes), moment.date().isoformat(), minutes % 1440 * 60_000


@lru_cache(maxsize=4096)
def _local_minute(minutes: int) -> tuple[str, int]:
    local = datetime.datetime.fromtimestamp(minutes * 60, _NEW_YORK)
    return intern(local.date().isoformat()), (local.hour * 60 + local.minute) * 60_000
