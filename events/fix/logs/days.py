"""A log's messages by trading day, each request with its answer, and each order under its first ClOrdID.

Only the exchange's reports say which day it is: SendingTime is the real time even when the exchange simulates
another date. So any other message goes to the day whose reports were being sent at that time.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

from msgspec import structs

from events.errors import InputError
from events.fix.logs.log import Log, Logged, LoggedRequest, LoggedResponse, in_new_york
from events.fix.requests import STATEFUL_REASONS
from events.vocabulary import commands as c

# A participant, with a ClOrdID that is not its order's first. The value is the first.
Aliases = dict[tuple[str, str], str]

_NIGHT_MS = 6 * 3_600_000
# Answers echo a ClOrdID (8, 9, r) or a QuoteID (b), and the two may be spelled alike.
_ANSWERED_BY = {"F": "9", "G": "9", "AC": "9", "q": "r", "S": "b", "i": "b", "Z": "b", "UM": "b"}
_DIRECTED = ("UA", "UR", "UG")


@dataclass
class LogDay:
    date: str
    sent: list[LoggedRequest] = field(default_factory=list)
    told: list[LoggedResponse] = field(default_factory=list)
    sessions: list[Logged] = field(default_factory=list)
    # If not, the log has only a few of the day's reports, which were delivered on a later day.
    is_whole: bool = True
    # Whether the exchange's own reports gave the date.
    is_certain: bool = True
    # Rejections of requests that the log does not have.
    unasked: list[LoggedResponse] = field(default_factory=list)


def split_days(log: Log, wanted: str | None, held: Collection[str] | None = None) -> list[LogDay]:
    """`wanted` picks one day, or dates a log that has no reports. `held` are the days that it may then be of."""
    spans = _sending_spans(log)
    if spans and wanted is not None and wanted not in spans:
        # The only reports may be the last day's, delivered late to a market maker who has not traded since.
        if not log.sent or any(not told.may_be_late for told in log.told if told.day) or wanted < max(spans):
            raise InputError(f"the log is of {' and '.join(sorted(spans))}, not of {wanted}")
        spans = {}
    day_of = _by_spans(spans) if spans else _by_clients_clock(log, wanted, held)
    days: dict[str, LogDay] = {}

    def day_named(date: str, *, is_whole: bool) -> LogDay:
        day = days.get(date) or days.setdefault(date, LogDay(date, is_whole=False, is_certain=bool(spans)))
        day.is_whole = day.is_whole or is_whole
        return day

    for sent in log.sent:
        day_named(day_of(sent), is_whole=True).sent.append(sent)
    for told in log.told:
        day_named(told.day or day_of(told), is_whole=told.day is None or told.day in spans).told.append(told)
    for logged in log.sessions:
        if day := days.get(day_of(logged)):
            day.sessions.append(logged)
    _mark_repeats(log.sent)
    chosen = [days[date] for date in sorted(days) if wanted in (None, date)]
    for day in chosen:
        _pair(day)
    return chosen


def _sending_spans(log: Log) -> dict[str, tuple[int, int]]:
    """When each day's first and last reports were sent, leaving out those that were delivered late."""
    dated = [told for told in log.told if told.day]
    last_day = max((told.day or "" for told in dated), default="")
    spans: dict[str, tuple[int, int]] = {}
    for told in dated:
        if told.day and (told.day == last_day or not told.may_be_late):
            spans[told.day] = spans[told.day][0] if told.day in spans else told.sent_ms, told.sent_ms
    return spans


def _by_spans(spans: Mapping[str, tuple[int, int]]) -> Callable[[Logged], str]:
    is_real_clock = all(in_new_york(first)[0] == day for day, (first, _) in spans.items())
    if len(spans) == 1 and not is_real_clock:
        only = next(iter(spans))
        return lambda _: only

    def day_of(logged: Logged) -> str:
        ms = logged.sent_ms
        distance, day = min((max(first - ms, ms - last, 0), day) for day, (first, last) in spans.items())
        return in_new_york(ms)[0] if is_real_clock and ms and distance > _NIGHT_MS else day

    return day_of


def _by_clients_clock(log: Log, wanted: str | None, held: Collection[str] | None) -> Callable[[Logged], str]:
    def by_sending_time(logged: Logged) -> str:
        return in_new_york(logged.sent_ms)[0]

    stated = {in_new_york(sent.transact_ms)[0] for sent in log.sent if sent.transact_ms}
    sending = set(map(by_sending_time, log.sent or log.told))
    if wanted in sending:
        return by_sending_time
    if wanted is None and len(stated) == 1 and (held is None or stated <= set(held)):
        wanted = stated.pop()
    elif wanted is None and (held is None or sending <= set(held)):
        return by_sending_time
    elif wanted is None and held is not None and len(held) == 1:
        wanted = next(iter(held))
    if wanted is None:
        raise InputError("the log has no report from the exchange to tell its trading day by; give --day")
    return lambda _: wanted


def _mark_repeats(requests: list[LoggedRequest]) -> None:
    marked = {(sent.connection, sent.own_id) for sent in requests if sent.is_marked}
    seen: set[tuple[object, ...]] = set()
    for sent in requests if marked else ():
        if (sent.connection, sent.own_id) in marked:
            content = sent.connection, sent.own_id, sent.type, sent.commands
            sent.is_repeat = sent.is_marked and content in seen
            seen.add(content)


def _pair(day: LogDay) -> None:
    """A session's Reject names its request by number. Every other answer echoes the request's id."""
    statuses = {(told.connection, told.request) for told in day.told if told.is_status}
    rejects = [told for told in day.told if isinstance(told.request, int)]
    # Numbers start again at each reset, so the type helps, where the Reject gives it.
    if typed := [told for told in rejects if told.names]:
        day.unasked += _pair_by(day.sent, typed, lambda sent: (*_number_asked(sent), sent.type), _number_answered)
    if untyped := [told for told in rejects if not told.names]:
        day.unasked += _pair_by(
            [sent for sent in day.sent if not sent.answer], untyped, _number_asked, _number_answered
        )
    answers = [told for told in day.told if isinstance(told.request, str) and not told.is_status]
    # An auction's request enters two orders, and the second one's acknowledgement is no answer to its ClOrdID.
    answers[1:] = [told for before, told in pairwise(answers) if not _share_seq(before, told)]
    # A marked request that is answered only with a status was first sent before this log began.
    answered = {(told.connection, told.request) for told in answers} if statuses else set()
    for sent in day.sent:
        if sent.is_marked and (key := (sent.connection, sent.own_id)) in statuses and key not in answered:
            sent.is_repeat = True
    waiting = [sent for sent in day.sent if sent.answer is None and not sent.is_repeat]
    repeated = {_id_asked(sent) for sent in day.sent if sent.is_repeat}
    unasked = _pair_by(waiting, answers, _id_asked, _id_answered)
    day.unasked += [told for told in unasked if _id_answered(told) not in repeated]


def _share_seq(one: LoggedResponse, other: LoggedResponse) -> bool:
    """After a loss a seq may come again, but then its parts begin again too."""
    is_same = (one.seq, one.connection, one.at_ms) == (other.seq, other.connection, other.at_ms)
    return one.seq is not None and is_same and one.part != other.part


def _number_asked(sent: LoggedRequest) -> tuple[str, int]:
    return sent.connection, sent.number


def _number_answered(told: LoggedResponse) -> object:
    return told.connection, told.request, *told.names


def _id_asked(sent: LoggedRequest) -> object:
    return sent.connection, _ANSWERED_BY.get(sent.type, "8"), sent.own_id


def _id_answered(told: LoggedResponse) -> object:
    is_change = told.type == "8" and not told.reason and (not told.report or told.report.what != "acknowledgement")
    return told.connection, "9" if is_change else told.type, told.request


def _pair_by(
    requests: list[LoggedRequest],
    answers: list[LoggedResponse],
    asked: Callable[[LoggedRequest], object],
    answered: Callable[[LoggedResponse], object],
) -> list[LoggedResponse]:
    """Returns the rejections that answer none of the requests. Keys are kept as hashes, to spare memory."""
    first: dict[int, LoggedResponse] = {}
    later: defaultdict[int, list[LoggedResponse]] = defaultdict(list)
    for told in answers:
        if first.setdefault(key := hash(answered(told)), told) is not told:
            later[key].append(told)
    keys = [hash(asked(sent)) for sent in requests]
    counts = Counter(keys)
    alike: defaultdict[int, list[LoggedRequest]] = defaultdict(list)
    for key, sent in zip(keys, requests, strict=True):
        if key in later or (counts[key] > 1 and key in first):
            alike[key].append(sent)
        else:
            sent.answer = first.pop(key, None)
    spare: list[LoggedResponse] = []
    for key, asking in alike.items():
        spare += _pair_in_order(asking, [first.pop(key), *later.pop(key, ())])
    spare += [*first.values(), *(told for each in later.values() for told in each)]
    return [told for told in spare if told.reason is not None]


def _pair_in_order(requests: list[LoggedRequest], answers: list[LoggedResponse]) -> list[LoggedResponse]:
    """For requests that share an id. Where some went unanswered, only the lines or the clocks can say which."""
    if len(requests) <= len(answers):
        for sent, told in zip(requests, answers, strict=False):
            sent.answer = told
        return answers[len(requests) :]
    before: list[LoggedRequest] = []
    after = requests[::-1]
    for told in answers:
        while after and (_may_precede(after[-1], told) or not before):
            before.append(after.pop())
        before.pop().answer = told
    return []


def _may_precede(sent: LoggedRequest, told: LoggedResponse) -> bool:
    return sent.line <= told.line if sent.file == told.file else sent.sent_ms <= told.sent_ms


def is_rejected(sent: LoggedRequest) -> bool:
    return sent.answer is not None and sent.answer.reason is not None


def may_be_gateways(told: LoggedResponse, request_type: str = "") -> bool:
    """Whether a rejection may come from the gateway itself, for a request that never became a command."""
    # The reducer's own rejections of a Directed Order's requests come as BusinessMessageRejects too.
    by_session = told.type == "3" or (told.type == "j" and request_type not in _DIRECTED)
    return by_session or told.reason in STATEFUL_REASONS or told.reason in ("needs_revision_2", "too_late")


def aliases_of(day: LogDay, owners: Mapping[str, str], known: Aliases | None = None) -> Aliases:
    """Follows the chains of ClOrdIDs. `owners` gives each connection's participant, and `known` is added to."""
    aliases: Aliases = known or {}
    for told in day.told:
        if told.names and told.type in ("8", "9"):
            participant, _, first = told.names[0].partition(":")
            for later in told.names[1:]:
                aliases.setdefault((participant, later), first)
    # Without reports there are only the requests to go by. A ClOrdID that is taken is refused to a replacement.
    taken: set[tuple[str, str]] = set()
    unanswered = any(sent.answer is None and sent.type in ("G", "AC") for sent in day.sent)
    for sent in day.sent if unanswered else ():
        participant, command = owners.get(sent.connection, sent.connection), next(iter(sent.commands), None)
        name = participant, sent.own_id
        if sent.refusal or is_rejected(sent) or name in taken:
            continue
        if isinstance(command, c.ModifyOrder):
            aliases.setdefault(name, aliases.get((participant, command.order_id), command.order_id))
        elif hasattr(command, "order_id") and not isinstance(command, c.CancelOrder) and name not in aliases:
            taken.add(name)
    return aliases


def under_first_id(command: c.Command, participant: str, aliases: Aliases) -> c.Command:
    """The record knows an order by its first ClOrdID."""
    if isinstance(command, c.ModifyOrder | c.CancelOrder) and (
        first := aliases.get((participant, command.order_id))
    ):
        return structs.replace(command, order_id=first)
    return command
