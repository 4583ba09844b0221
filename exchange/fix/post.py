"""Gets reports to their owners: at once, or when they are next there.

A report for a connection that is down is given no sequence number. It waits, and goes out as a new message after
the next Logon. So it arrives once, whether or not that Logon resets the numbers.
"""

from collections.abc import Iterable
from typing import Final, NamedTuple

from events.fix.message import SOH
from events.vocabulary.values import participant_of
from exchange.fix import tables
from exchange.fix.codec import to_bytes, to_text
from exchange.fix.dialects import in_dialect_1
from exchange.fix.journal import Journal
from exchange.fix.link import Link
from exchange.fix.session import Sent

_POSS_RESEND: Final = "97=Y\x01"


class Login(NamedTuple):
    """A connection that may log on. Its name is its SenderCompID."""

    connection: str
    participant: str
    trader: str | None
    component: str
    password: str | None
    dialect: int = 1


class Post:
    def __init__(self, journal: Journal, logins: Iterable[Login]) -> None:
        self._journal = journal
        self.owners = {login.connection: login.participant for login in logins}
        self.in_dialect_1 = {login.connection for login in logins if login.dialect == 1}
        # The links of the connections that the record shows as up.
        self.online: dict[str, Link] = {}
        self._waiting: dict[str, list[str]] = {}
        for addressee, _, body in journal.rows(tables.fix_waiting):
            self._waiting.setdefault(addressee, []).append(body)

    def report(self, connection: str, body: str) -> None:
        """A connection's name is its participant's for one day only, and GTC orders and reports last longer."""
        if _owner(body) != self.owners.get(connection):
            return
        if connection in self.online:
            self.tell(connection, "8", body)
        else:
            self.keep(connection, body)

    def tell(self, connection: str, kind: str, body: str, *, keep: bool = True) -> None:
        """Sends what is of no use later."""
        link = self.online.get(connection)
        if link is not None:
            said = in_dialect_1(kind, body) if connection in self.in_dialect_1 else body
            if said is not None:
                link.send(kind, said, keep=keep)

    def for_resending(self, connection: str, sent: list[Sent]) -> list[Sent]:
        """A restart may have changed the connection's dialect since these were sent."""
        if connection not in self.in_dialect_1:
            return sent
        return [each if each[1] == "3" else _again_in_dialect_1(each) for each in sent]

    def keep(self, addressee: str, body: str) -> None:
        """The addressee is a connection, or the reference of the order that a notice is about (S6)."""
        waiting = self._waiting.setdefault(addressee, [])
        self._journal.put(tables.fix_waiting, (addressee, len(waiting), body))
        waiting.append(body)

    def take(self, addressee: str) -> list[str]:
        if addressee in self._waiting:
            self._journal.delete(tables.fix_waiting, addressee)
        return self._waiting.pop(addressee, [])

    def keep_again(self, connection: str, sent: list[Sent]) -> None:
        """Reports that may not have arrived wait once more, ahead of newer ones, marked as possible repeats."""
        bodies = [to_text(body).removeprefix(_POSS_RESEND) for _, kind, _, body in sent if kind == "8"]
        due = [body for body in bodies if _owner(body) == self.owners[connection] and "\x0117=0\x01" not in body]
        for body in [_POSS_RESEND + each for each in due] + self.take(connection):
            self.keep(connection, body)

    def drop_notices(self) -> None:
        """A notice lasts for its own trading day."""
        for addressee in [each for each in self._waiting if ":" in each]:
            self.take(addressee)

    def doubt_all(self) -> None:
        """Marks all that waits as a possible resend."""
        for addressee in list(self._waiting):
            for text in self.take(addressee):
                self.keep(addressee, text if SOH + _POSS_RESEND in SOH + text else _POSS_RESEND + text)


def _owner(report: str) -> str:
    """By its OrderID. That of a rejection names no participant."""
    order_id = (SOH + report).partition("\x0137=")[2].partition(SOH)[0]
    return participant_of(order_id) if order_id != "NONE" else ""


def _again_in_dialect_1(sent: Sent) -> Sent:
    seq, kind, stamp, body = sent
    said = in_dialect_1(kind, to_text(body))
    if said is None:
        return seq, "4", stamp, b"36=%d\x01123=Y\x01" % (seq + 1)
    return seq, kind, stamp, to_bytes(said)
