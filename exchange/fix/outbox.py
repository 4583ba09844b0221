"""Gets reports to their owners: at once, or when they are next there.

A report for a connection that is down is given no sequence number. It waits, and goes out as a new message after
the next Logon. So it arrives once, whether or not that Logon resets the numbers. A report that was sent, and has
no receipt when the numbers are reset, waits again, marked as a possible resend.
"""

from bisect import bisect_left
from collections.abc import Iterable
from typing import Final, NamedTuple

from events.fix.message import SOH
from events.vocabulary.refs import participant_of
from exchange.fix import tables
from exchange.fix.codec import to_bytes, to_text
from exchange.fix.dialects import in_dialect_1
from exchange.fix.journal import Journal
from exchange.fix.session import Sent, Session
from exchange.fix.session_layer import Link

_POSS_RESEND: Final = "97=Y\x01"
# ExecutionReport, OrderCancelReject and OrderMassCancelReport.
_REPORTS: Final = ("8", "9", "r")
# For a client that never gives a receipt, this many of the reports that it has been sent twice are kept.
MOST_REPEATS = 100_000


class Login(NamedTuple):
    """A connection that may log on. Its name is its SenderCompID."""

    connection: str
    participant: str
    trader: str | None
    component: str
    password: str | None
    dialect: int = 1
    role: str = "trading"


class Post:
    def __init__(self, journal: Journal, logins: Iterable[Login]) -> None:
        self._journal = journal
        self.owners: dict[str, str] = {}
        self.in_dialect_1: set[str] = set()
        # The connections that cannot trade, and so are not in the record. Among them, each firm's drop copies.
        self.read_only: set[str] = set()
        self.copies: dict[str, list[str]] = {}
        self.set_logins(logins)
        # Connections that have left the configuration. They may return, so their reports wait.
        self.absent: set[str] = set()
        # The links of the connections that the record shows as up, and of the read-only ones.
        self.online: dict[str, Link] = {}
        self._waiting: dict[str, list[str]] = {}
        for addressee, _, body in journal.rows(tables.fix_waiting):
            self._waiting.setdefault(addressee, []).append(body)
        # For the reports that wait again, the epoch and the numbers under which they were last sent.
        self._sent_as: dict[str, tuple[int, list[int]]] = {}

    def set_logins(self, logins: Iterable[Login]) -> None:
        self.read_only, self.copies = set(), {}
        for login in logins:
            name = login.connection
            # One that has been removed keeps its owner, so that its reports wait in case it returns.
            self.owners[name] = login.participant
            (self.in_dialect_1.add if login.dialect == 1 else self.in_dialect_1.discard)(name)
            if login.role != "trading":
                self.read_only.add(name)
            if login.role == "drop_copy":
                self.copies.setdefault(login.participant, []).append(name)

    def trading(self, participant: str | None = None) -> list[str]:
        """The connections that are up and can trade: all, or one participant's."""
        return [
            each for each in self.online if each not in self.read_only and participant in (None, self.owners[each])
        ]

    def has_news(self) -> bool:
        """Whether any client has been sent something since its last fence."""
        return any(link.has_news for link in self.online.values())

    def welcome(self, link: Link) -> None:
        """Sends what has waited for a Logon."""
        connection = link.session.name
        self.online[connection] = link
        waiting = [_unwrapped(text) for text in self.take(connection)]
        due = [(kind, body) for kind, owner, body in waiting if owner == self.owners[connection]]
        for kind, body in due:
            self.tell(connection, kind, body)
        if due and due[0][1].startswith(_POSS_RESEND):
            link.receipts.note_repeats()

    def is_for(self, connection: str, participant: str) -> bool:
        """A connection's name is its participant's for one day only, and GTC orders and reports last longer."""
        owner = self.owners.get(connection)
        return connection in self.absent if owner is None else owner == participant

    def report(self, connection: str, body: str) -> None:
        if not self.is_for(connection, _owner(body)):
            return
        if connection in self.online:
            self.tell(connection, "8", body)
        else:
            self.keep(connection, body)

    def copy(self, participant: str, source: str, body: str) -> None:
        """Sends an ExecutionReport, without its return address, to the participant's drop copies."""
        copied = f"{body}109={source}\x01" if source else body
        for connection in self.copies.get(participant, []):
            if link := self.online.get(connection):
                link.send("8", copied)
            else:
                self.keep(connection, _wrapped("8", participant, _storable(copied)))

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
        self._sent_as.pop(addressee, None)
        if addressee in self._waiting:
            self._journal.delete(tables.fix_waiting, addressee)
        return self._waiting.pop(addressee, [])

    def keep_again(self, session: Session, owner: str, sent: list[Sent]) -> None:
        """Reports that may not have arrived wait once more, ahead of newer ones."""
        reports = [(each[0], each[1], to_text(each[3])) for each in sent if _is_report(each)]
        # Repeats come first, since they follow the Logon that began the epoch.
        repeats = len([body for _, _, body in reports if body.startswith(_POSS_RESEND)])
        reports = reports[max(0, repeats - MOST_REPEATS) :]
        marked = [
            _wrapped(kind, owner, _POSS_RESEND + _storable(body).removeprefix(_POSS_RESEND))
            for _, kind, body in reports
        ]
        for text in marked + self.take(session.name):
            self.keep(session.name, text)
        self._sent_as[session.name] = session.epoch, [each[0] for each in reports]

    def take_back(self, connection: str, epoch: int, seq: int) -> None:
        """For a receipt that comes after the reset, as the answer to a Logout does if a day starts at once."""
        sent_as = self._sent_as.get(connection)
        if sent_as is not None and sent_as[0] == epoch:
            for text in self.take(connection)[bisect_left(sent_as[1], seq) :]:
                self.keep(connection, text)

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


def _wrapped(kind: str, owner: str, body: str) -> str:
    """A report as it waits. Its type and its owner go before it, unless it is an order's own ExecutionReport."""
    return body if kind == "8" and _owner(body) else f"35={kind} {owner}{SOH}{body}"


def _unwrapped(text: str) -> tuple[str, str, str]:
    if not text.startswith("35="):
        return "8", _owner(text), text
    label, _, body = text.partition(SOH)
    kind, _, owner = label.removeprefix("35=").partition(" ")
    return kind, owner, body


def _storable(body: str) -> str:
    """A rejection may echo any bytes, and a column of text takes neither NUL nor what is not UTF-8."""
    return body.encode("utf-8", "replace").decode().replace("\x00", "?")


def _is_report(sent: Sent) -> bool:
    """A status report tells of nothing new, and has the ExecID 0."""
    return sent[1] in _REPORTS and b"\x0117=0\x01" not in sent[3]


def _again_in_dialect_1(sent: Sent) -> Sent:
    seq, kind, stamp, body = sent
    said = in_dialect_1(kind, to_text(body))
    if said is None:
        return seq, "4", stamp, b"36=%d\x01123=Y\x01" % (seq + 1)
    return seq, kind, stamp, to_bytes(said)
