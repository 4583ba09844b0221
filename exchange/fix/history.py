"""Finds orders that are done, and trades, on the present day and the last few before it.

The archives have all that happened while this gateway served. The rest of a day, which was recorded from a file or
served by the first release, is worked out from the record. That takes time, so it waits until somebody asks.
"""

import time
from collections.abc import Callable
from typing import Any, Final

from exchange.core.state import State
from exchange.fix import tables
from exchange.fix.journal import Archive, Journal, served_days
from exchange.fix.order_status import Ticket, Tickets
from exchange.fix.outbox import Post
from exchange.fix.reports import HANDLERS, Reports

# A client that has been away for a week may still resend its last day's messages.
DAYS_REMEMBERED: Final = 5


class History:
    def __init__(self, journal: Journal, tickets: Tickets, state: Callable[[], State]) -> None:
        self._journal, self._tickets, self._state = journal, tickets, state
        # What became of each request that is not a live or done order.
        self.requests = Archive(journal, tables.fix_requests)
        self._served = list(served_days(journal.store))
        self._days: dict[str, tuple[int, int | None]] = {
            day: (whole, ended_ms) for day, whole, ended_ms in journal.rows(tables.fix_days)
        }
        self._recalled: dict[str, Tickets] = {}

    @property
    def today(self) -> str:
        return self._tickets.day

    def earlier_days(self) -> list[str]:
        """The latest first."""
        return [day for day in reversed(self._served) if day < self.today][:DAYS_REMEMBERED]

    def ended_ms(self, day: str) -> int | None:
        return self._days.get(day, (0, None))[1]

    def _note(self, day: str, whole: int, ended_ms: int | None) -> None:
        self._days[day] = whole, ended_ms
        self._journal.put(tables.fix_days, (day, whole, ended_ms))

    def note_end(self, day: str) -> None:
        """No more messages will be acted on in this day, unless a server takes it up again."""
        self._note(day, self._days.get(day, (0, None))[0], time.time_ns() // 10**6)

    def start_day(self, *, whole: bool) -> None:
        kept = self.earlier_days()
        if kept and self.ended_ms(kept[0]) is None:
            self.note_end(kept[0])
        gone = [day for day in self._days if day not in kept]
        for archive in (self.requests, self._tickets.done, self._tickets.trades):
            archive.forget(gone)
        self._tickets.trades.forget(kept[:1])
        self._journal.delete(tables.fix_days, *gone)
        self._days = {day: each for day, each in self._days.items() if day in kept}
        self._served, self._recalled = [*reversed(kept), self.today], {}
        self._note(self.today, int(whole), None)

    def order(self, ref: str) -> Ticket | None:
        """Today's order with this reference, live or done."""
        ticket = self._tickets.get(ref) or self._tickets.done_on(self.today, ref)
        if ticket is None and ref in self._state().used_ids.refs:
            return self._recall(self.today).recalled(ref)
        return ticket

    def named(self, participant: str, cl_ord_id: str) -> Ticket | None:
        """Today's order that has, or has had, this ClOrdID."""
        name = f"{participant}:{cl_ord_id}"
        return self.order(self._tickets.aliases.get(name) or name)

    def order_since(self, day: str, ref: str) -> Ticket | None:
        """The order that had this reference on a day. If it was not done that day, it was carried over."""
        for each in reversed(self.earlier_days()):
            if each >= day and (ticket := self.done_on(each, ref)):
                return ticket
        return self.order(ref)

    def done_on(self, day: str, ref: str) -> Ticket | None:
        ticket = self._tickets.done_on(day, ref)
        if ticket is None and not self._days.get(day, (0, None))[0] and [day] == self.earlier_days()[:1]:
            return self._recall(day).recalled(ref)
        return ticket

    def trade(self, name: str) -> list[Any] | None:
        found = self._tickets.trades.get(self.today, name)
        return found or self._recall(self.today).trades.remembered(self.today, name)

    def _recall(self, day: str) -> Tickets:
        if day not in self._recalled:
            # A journal that is never saved, and a post with nobody to write to.
            journal = Journal(self._journal.store)
            tickets = self._recalled[day] = Tickets(journal, day)
            reports = Reports(
                tickets,
                Post(journal, []),
                self._state,
                str,
                lambda ref: tickets.get(ref) or tickets.recalled(ref),
                lambda name: tickets.trades.remembered(day, name),
            )
            for _, command, events in journal.recorded(day):
                reports.begin(command, None)
                for event in events:
                    if handle := HANDLERS.get(type(event)):
                        handle(reports, event)
        return self._recalled[day]
