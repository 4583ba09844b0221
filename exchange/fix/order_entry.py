"""Takes each application message to its answer: as a duplicate, as a question, or as commands for the reducer."""

from collections.abc import Callable
from typing import Final, Protocol

from events.fix.message import Fields, Message, join
from events.fix.requests import ORDER_BREADTHS, READERS, Request, response_level
from events.fix.scopes import read_scope
from events.fix.values import COMPLEX_SIDES, Refusal
from events.vocabulary import commands as c
from events.vocabulary import events as e
from exchange.core.state import State
from exchange.errors import ReducerError
from exchange.fix import dialects
from exchange.fix.answers import acknowledgement, mass_status_fields, order_status, rejected_entries, rejection
from exchange.fix.auctions import Auctions
from exchange.fix.codec import to_bytes, to_text
from exchange.fix.duplicates import Duplicates, Outcome, is_marked
from exchange.fix.entry import NEW_ORDER_TAGS, Entry
from exchange.fix.history import History
from exchange.fix.order_status import Ticket, Tickets, return_address
from exchange.fix.outbox import Login, Post
from exchange.fix.refusals import Refusals
from exchange.fix.session_layer import Link

# An OrderMassStatusRequest looks at every live order, so a connection may look at this many a second.
MASS_STATUS_ORDERS_PER_S: Final = 100_000
_ACKNOWLEDGED: Final = ("S", "i", "Z", "UM", "q")


class Host(Protocol):
    """The trading host, as the gateway sees it."""

    @property
    def state(self) -> State: ...

    def stamp(self) -> int:
        """The time for the next command. Timers that are due by then have fired."""

    def timestamp(self, at: int) -> str:
        """An exchange time as a UTCTimestamp."""

    def submit(self, command: c.Command, request: Request | None = None) -> list[e.Event]:
        """Applies a command, and passes its events to `Gateway.publish`."""


class Desk:
    def __init__(
        self, host: Host, post: Post, tickets: Tickets, history: History, auctions: Auctions, refusals: Refusals
    ) -> None:
        self._host, self._post, self._tickets, self._history = host, post, tickets, history
        self._auctions, self._refusals = auctions, refusals
        self._entry = Entry(tickets, auctions, lambda: host.state)
        self.instruments = self._entry.instruments
        self._duplicates = Duplicates(history)
        self._next_mass_status_s: dict[str, float] = {}

    def take(self, link: Link, login: Login, message: Message) -> bool:
        """False if the message's type is not supported."""
        kind, host = message.type, self._host
        if kind not in READERS and kind not in ("H", "AF"):
            return False
        at = host.stamp()
        if login.role != "trading" or (login.dialect == 1 and not dialects.has_type(kind)):
            reason = "needs_dialect_2" if login.role == "trading" else "read_only"
            self._refusals.note(login, message, reason, host.state, at)
            link.send("j", join((45, message.fields["34"]), (58, reason), (372, kind), (380, 3)))
            return True
        request = Request(message, login.connection, login.participant, at, host.state.revision)
        try:
            if kind == "H":
                self._status(link, request)
            elif kind == "AF":
                self._mass_status(link, request)
            elif is_marked(message.fields) and (outcome := self._duplicates.outcome(request, link.now.utc_ms)):
                self._repeat(link, request, outcome)
            elif login.dialect == 1 and dialects.needs_dialect_2(message):
                raise Refusal("needs_dialect_2")
            else:
                self._act(link, request)
        except Refusal as refusal:
            self._refusals.note(login, message, refusal.reason, host.state, at)
            self._duplicates.note(request, None, refusal.reason)
            self._reject(link, request, refusal.reason)
        return True

    def _submit(self, command: c.Command, request: Request) -> tuple[list[e.Event], str | None]:
        """The command's events, and the reason if it was rejected."""
        try:
            events = self._host.submit(command, request)
        except ReducerError:
            raise Refusal("internal_error") from None
        for event in events:
            if type(event) is e.Rejected:
                return events, event.reason
        return events, None

    def _submit_resolved(
        self, link: Link, command: c.Command, request: Request
    ) -> tuple[list[e.Event], str | None]:
        """As `_submit`, for a command that may name a root. What rejects one of its series rejects them all."""
        events: list[e.Event] = []
        for each in self.instruments.listings.resolved(command):
            link.weight += 1
            more, reason = self._submit(each, request)
            events += more
            if reason is not None:
                return events, reason
        return events, None

    def _act(self, link: Link, request: Request) -> None:
        commands, kind = self._entry.commands(request), request.message.type
        if kind in ("i", "Z"):
            link.weight = 0
            self._act_on_each(link, request, commands)
            return
        command = commands[0]
        if kind in ("q", "UM"):
            link.weight = 0
            events, reason = self._submit_resolved(link, command, request)
        else:
            events, reason = self._submit(command, request)
        if reason is not None:
            self._duplicates.note(request, None, reason)
            self._reject(link, request, reason)
        elif kind in NEW_ORDER_TAGS:
            # Its ticket is what a duplicate is known by.
            return
        elif kind in ("q", "UM"):
            count = len([event for event in events if type(event) is e.OrderCancelled])
            self._acknowledge(request, None, f"533={count}\x01" if kind == "q" else "")
        elif isinstance(command, (c.CancelOrder, c.ModifyOrder)):
            self._duplicates.note(request, f"{request.participant}:{command.order_id}", None)
        else:
            self._duplicates.note(request, None, None)

    def _act_on_each(self, link: Link, request: Request, commands: list[c.Command]) -> None:
        """Each entry stands alone. The message is rejected only if all are, and else its answer names those."""
        message, reasons = request.message, []
        for command in commands:
            try:
                if message.type == "i":
                    reasons.append(self._submit(command, request)[1])
                else:
                    reasons.append(self._submit_resolved(link, command, request)[1])
            except Refusal as refusal:
                reasons.append(refusal.reason)
        link.weight = max(link.weight, len(commands))
        given = [reason for reason in reasons if reason is not None]
        whole = given[0] if len(given) == len(reasons) else None
        self._acknowledge(request, whole, rejected_entries(message, reasons) if given else "")

    def _acknowledge(self, request: Request, reason: str | None, details: str) -> None:
        self._duplicates.note(request, None, reason, to_bytes(details))
        level = response_level(request.message) if request.message.type in ("i", "Z") else 2
        if level == 2 or (level == 1 and (reason or details)):
            self._post.tell(request.connection, *acknowledgement(request.message, reason, details))

    def _reject(self, link: Link, request: Request, reason: str) -> None:
        message, session, ticket = request.message, link.session, None
        if message.type in ("F", "G", "AC"):
            ticket = self._named(request, message.fields["41"])
            if ticket is not None and not ticket.leaves and reason in ("unknown_order", "wrong_phase"):
                reason = "too_late"
            elif ticket is not None and ticket.leaves and ticket.cl_ord_id != message.fields["41"]:
                ticket = None
        day = self._history.today.replace("-", "")
        exec_id = (
            "0" if message.type in ("H", "AF") else f"{day}-{session.name}-{session.epoch}-{session.next_out}"
        )
        time = self._host.timestamp(request.at)
        kind, body = rejection(message, reason, ticket, exec_id, time)
        self._post.tell(request.connection, kind, body)
        if kind == "8" and exec_id != "0":
            self._post.copy(
                request.participant, request.connection, body.removeprefix(return_address(message.fields))
            )

    def _repeat(self, link: Link, request: Request, outcome: Outcome) -> None:
        """Answers a duplicate with how things stand now."""
        message = request.message
        if outcome.reason == "stale":
            raise Refusal("stale")
        if message.type in _ACKNOWLEDGED:
            self._post.tell(
                request.connection, *acknowledgement(message, outcome.reason, to_text(outcome.details))
            )
        elif outcome.reason is not None:
            self._reject(link, request, outcome.reason)
        elif outcome.ticket is not None:
            cl_ord_id = message.fields[NEW_ORDER_TAGS.get(message.type, "11")]
            self._tell_status(request, outcome.ticket, cl_ord_id)
        elif not self._auctions.restate(
            request.connection, request.participant, message.fields.get("9710", ""), request.at
        ):
            self._reject(link, request, "unknown_order")

    def _named(self, request: Request, cl_ord_id: str) -> Ticket | None:
        ticket = self._history.named(request.participant, cl_ord_id)
        return ticket or self._duplicates.cancelled_as(request.participant, cl_ord_id)

    def _tell_status(self, request: Request, ticket: Ticket, cl_ord_id: str | None, more: str = "") -> None:
        answer = order_status(ticket, request.message.fields, cl_ord_id, self._host.timestamp(request.at), more)
        self._post.tell(request.connection, *answer)

    def _status(self, link: Link, request: Request) -> None:
        cl_ord_id = request.message.fields["11"]
        ticket = self._named(request, cl_ord_id)
        if ticket is None:
            self._reject(link, request, "unknown_order")
        else:
            self._tell_status(request, ticket, cl_ord_id)

    def _mass_status(self, link: Link, request: Request) -> None:
        fields, live, now_s = request.message.fields, self._tickets.all(), link.now.steady_s
        # Up to a second's worth may be asked for at once.
        due_s = max(self._next_mass_status_s.get(request.connection, 0.0), now_s - 1)
        if due_s > now_s:
            raise Refusal("too_many_requests")
        self._next_mass_status_s[request.connection] = due_s + len(live) / MASS_STATUS_ORDERS_PER_S
        wanted = self._scope(fields)
        own = [each for key, each in live.items() if each.participant == request.participant and key == each.ref]
        found = [each for each in own if wanted(each)]
        if not found:
            self._reject(link, request, "no_orders")
        for place, ticket in enumerate(found, 1):
            self._tell_status(
                request, ticket, None, mass_status_fields(fields, len(found), last=place == len(found))
            )

    def _scope(self, fields: Fields) -> Callable[[Ticket], bool]:
        """A complex order is within the series of each leg."""
        scope = read_scope(fields, ORDER_BREADTHS[int(fields.get("585", "7"))])
        symbols = set(self.instruments.check_scope(fields, scope))
        if not symbols and (scope.series or scope.underlying):
            raise Refusal("unknown_series" if scope.series else "unknown_class")
        side, account = COMPLEX_SIDES.get(fields.get("54", "")), fields.get("1")

        def wanted(ticket: Ticket) -> bool:
            return (
                side in (None, ticket.side)
                and (account is None or account == ticket.account)
                and not symbols.isdisjoint(ticket.all_series())
            )

        return wanted
