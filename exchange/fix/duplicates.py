"""Tells a message that has been acted on before from one that has not.

Within a session, sequence numbers do that. They cannot where the numbers have started again, at a new day or a
reset, or where the client's application repeats a message under a new number. The client then marks the message
with PossDupFlag or PossResend, and only such messages are looked up here.

An accepted order is known by its ClOrdID. Any other request is known by its id and a digest of its fields, since
the ids of cancels and quotes need not be unique. ClOrdIDs are free again each day, so OrigSendingTime chooses the
days to search. Where there is none, an order of an earlier day must match in its terms too.
"""

from collections.abc import Callable
from functools import lru_cache
from hashlib import blake2b
from operator import itemgetter
from typing import Final, Literal, NamedTuple

from events.fix.message import SOH, Fields, Message
from events.fix.requests import Request
from events.fix.values import Refusal
from exchange.fix.codec import timestamp_ms, to_bytes
from exchange.fix.entry import NEW_ORDER_TAGS, restates
from exchange.fix.history import History
from exchange.fix.order_status import Ticket

# The header and trailer, and the fields that an application may fill in afresh when it repeats a message.
_NOT_COMPARED: Final = frozenset(
    ("8", "9", "10", "34", "43", "49", "50", "52", "56", "57", "58", "60", "97", "115", "116", "122", "128", "129",
     "142", "143", "144", "145", "369", "370")
)  # fmt: skip
# A greater gap between SendingTime and our clock is taken for the difference between the clocks.
_DELAY_MS: Final = 2000
_LONGEST_ID: Final = 64

Sent = Literal["today", "earlier", "unknown"]


class Outcome(NamedTuple):
    """What became of a request: the order that it entered or changed, or why it was turned down."""

    ticket: Ticket | None
    reason: str | None
    # The fields of an acknowledgement that could not be made again.
    details: bytes = b""


class Duplicates:
    def __init__(self, history: History) -> None:
        self._history = history

    def note(self, request: Request, ref: str | None, reason: str | None, details: bytes = b"") -> None:
        history = self._history
        history.requests.put(history.today, _name(request), (ref, reason, details))
        # A cancel's ClOrdID is the last that its order has, but it is not used up as a replacement's is.
        if request.message.type == "F" and reason is None:
            history.requests.put(history.today, f"{request.participant}:{request.message.fields['11']}", (ref,))

    def cancelled_as(self, participant: str, cl_ord_id: str) -> Ticket | None:
        history = self._history
        found = history.requests.get(history.today, f"{participant}:{cl_ord_id}") if _is_id(cl_ord_id) else None
        return None if found is None else history.order(found[0])

    def outcome(self, request: Request, now_ms: int) -> Outcome | None:
        """None for a message that is new after all."""
        history, message = self._history, request.message
        sent = self._first_sent(message.fields, now_ms)
        new_id = message.fields.get(NEW_ORDER_TAGS.get(message.type, ""))
        if sent != "earlier":
            if message.type in ("G", "AC"):
                ticket = history.named(request.participant, message.fields["11"])
                if ticket is not None and _is_replacement(ticket, message):
                    return Outcome(ticket, None)
            elif new_id is not None and (ticket := history.order(f"{request.participant}:{new_id}")):
                return Outcome(ticket, None)
            if found := self._noted(history.today, request):
                return found
        if sent != "today":
            for day in history.earlier_days():
                ticket = None if new_id is None else history.done_on(day, f"{request.participant}:{new_id}")
                if ticket is not None and (sent == "earlier" or _is_entry_of(ticket, message)):
                    return Outcome(ticket, None)
                if found := self._noted(day, request):
                    return found
        if sent != "earlier":
            return None
        # Unless it is a GTC order that was carried over, it was meant for a day that has ended.
        carried = None if new_id is None else history.order(f"{request.participant}:{new_id}")
        return Outcome(carried, None if carried else "stale")

    def _noted(self, day: str, request: Request) -> Outcome | None:
        found = self._history.requests.get(day, _name(request))
        if found is None:
            return None
        ref, reason, details = found
        return Outcome(None if ref is None else self._history.order_since(day, ref), reason, details)

    def _first_sent(self, fields: Fields, now_ms: int) -> Sent:
        earlier = self._history.earlier_days()
        if not earlier:
            return "today"
        ended_ms, original = self._history.ended_ms(earlier[0]), fields.get("122", "")
        first_ms, again_ms = timestamp_ms(original), timestamp_ms(fields["52"])
        if fields.get("43") != "Y" or ended_ms is None or first_ms is None or again_ms is None:
            return "unknown"
        # A stamp stands for the whole of its second, or of its millisecond.
        earliest, latest = first_ms, first_ms + (1 if "." in original else 1000)
        if abs(now_ms - again_ms) > _DELAY_MS:
            earliest, latest = earliest + now_ms - again_ms - _DELAY_MS, latest + now_ms - again_ms
        if latest <= ended_ms:
            return "earlier"
        # OrigSendingTime tells of this copy only, and PossResend says that there may have been another.
        return "today" if earliest >= ended_ms and fields.get("97") != "Y" else "unknown"


def is_marked(fields: Fields) -> bool:
    return fields.get("43") == "Y" or fields.get("97") == "Y"


def _is_replacement(ticket: Ticket, message: Message) -> bool:
    """Whether the message's ClOrdID came to the order by a replacement, and is not its first."""
    return ticket.ref.partition(":")[2] != message.fields["11"]


def _is_entry_of(ticket: Ticket, message: Message) -> bool:
    try:
        return message.type == "UA" or restates(ticket, message)
    except Refusal:
        return False


def _is_id(text: str) -> bool:
    return len(text) <= _LONGEST_ID and text.isprintable()


def _name(request: Request) -> str:
    """The id comes first, so that a client's requests lie together in the archive."""
    message = request.message
    own_id = message.fields.get("11") or message.fields.get("117", "")
    tags, values_of = _compared(message.tags)
    digest = blake2b(to_bytes(tags + SOH.join(values_of(message.values))), digest_size=8).hexdigest()
    return f"{request.participant} {own_id if _is_id(own_id) else ''} {digest}"


@lru_cache(maxsize=256)
def _compared(tags: tuple[str, ...]) -> tuple[str, Callable[[list[str]], tuple[str, ...]]]:
    """The tags that count, in an order of their own, and what picks their values from a message's."""
    kept = sorted([(tag, index) for index, tag in enumerate(tags) if tag not in _NOT_COMPARED])
    # With BeginString, there is a tuple of values even if MsgType is all that counts.
    return SOH.join([tag for tag, _ in kept]), itemgetter(0, *[index for _, index in kept])
