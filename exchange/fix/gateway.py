"""The exchange as the session layer's application: logons become connections, and events become messages."""

import time
from collections.abc import Callable, Iterable
from hashlib import sha256
from hmac import compare_digest
from typing import Any, Final

from events.fix.message import Message
from events.fix.requests import Request as Request
from events.record.store import Store
from events.vocabulary import events as e
from events.vocabulary.commands import Command, Connect, Disconnect
from events.vocabulary.coverage import Coverage
from exchange.fix import auctions, reports, tables
from exchange.fix.codec import to_bytes
from exchange.fix.history import History
from exchange.fix.inherited import inherit
from exchange.fix.journal import Journal
from exchange.fix.market_data import MarketData
from exchange.fix.market_status import MarketStatus
from exchange.fix.order_entry import Desk, Host
from exchange.fix.order_status import Tickets
from exchange.fix.outbox import Login as Login
from exchange.fix.outbox import Post
from exchange.fix.refusals import Refusals
from exchange.fix.session import Sent, Session
from exchange.fix.session_layer import Ending, Link

_NO_LIMIT: Final = 2**31 - 1


def same_secret(given: bytes, secret: str) -> bool:
    """Digests are compared, so that the time taken tells nothing of the secret, not even its length."""
    return compare_digest(sha256(given).digest(), sha256(to_bytes(secret)).digest())


class Gateway:
    """What it loads when it is made grows with the live orders, and not with the day."""

    def __init__(self, host: Host, store: Store, comp_id: str, logins: Iterable[Login]) -> None:
        self._host, self._comp_id = host, comp_id
        self._logins = {login.connection: login for login in logins}
        self.links: dict[str, Link] = {}
        self.journal = Journal(store)
        self.sessions = {name: Session(name, comp_id) for name in self._logins} | self.journal.restore(comp_id)
        # Whose messages each session holds. The configuration may have given it to another participant since.
        self._users = {name: each.participant for name, each in host.state.connections.items()}
        self._users |= {name: each.participant for name, each in self._logins.items() if each.role != "trading"}
        self.post = Post(self.journal, self._logins.values())
        self.post.absent.update(self.sessions.keys() - self._logins.keys())
        self._tickets = Tickets(self.journal, host.state.date.isoformat())
        self._tickets.restore(host.state)
        self._history = history = History(self.journal, self._tickets, lambda: host.state)
        self._refusals = Refusals(self.journal)
        self._auctions = auctions.Auctions(self.post, lambda: host.state, host.timestamp)
        self._reports = reports.Reports(
            self._tickets, self.post, lambda: host.state, host.timestamp, history.order, history.trade
        )
        self._desk = Desk(host, self.post, self._tickets, history, self._auctions, self._refusals)
        instruments = self._desk.instruments
        self.market_data = MarketData(lambda: host.state, host.timestamp, instruments, self._trade)
        self._status = MarketStatus(lambda: host.state, host.timestamp, instruments)
        readers: list[tuple[object, dict[type[e.Event], Any]]] = [
            (self, _HANDLERS),
            (self._reports, reports.HANDLERS),
            (self._auctions, auctions.HANDLERS),
        ]
        # An event that is neither handled nor ignored is missing here, and stops trading.
        self._handlers: dict[type[e.Event], list[tuple[Any, Any]]] = {kind: [] for kind in _IGNORED}
        for reader, handlers in readers:
            for kind, handle in handlers.items():
                self._handlers.setdefault(kind, []).append((reader, handle))

    def set_logins(self, logins: Iterable[Login]) -> None:
        """A new password is for the next Logon. Any other change to a connection logs it out."""
        wanted = {login.connection: login for login in logins}
        for name, link in list(self.post.online.items()):
            if name not in wanted or self._logins[name]._replace(password=wanted[name].password) != wanted[name]:
                link.log_out("The connection's configuration has changed")
        self._logins = wanted
        self.post.set_logins(wanted.values())
        for name in wanted:
            self.sessions.setdefault(name, Session(name, self._comp_id))

    def _trade(self, trade_id: int) -> list[Any]:
        """Of a trade that was corrected, which `reports` has found already."""
        return self._history.trade(reports.trade_name(trade_id)) or []

    def go_on_after_loss(self) -> None:
        """The store has lost its last commits, so clients have had messages that it knows nothing of."""
        for session in self.sessions.values():
            self.reset(session)
            # A rejection's ExecID holds the epoch. No count of resets that was lost can have come as far as this.
            session.epoch = max(session.epoch, time.time_ns() // 10**6)
        self.post.doubt_all()

    def authenticate(self, logon: Message) -> Session | None:
        fields = logon.fields
        login = self._logins.get(fields["49"])
        secret = login.password if login else ""
        good = same_secret(to_bytes(fields.get("554") or fields.get("96", "")), secret or "") or secret is None
        return self.sessions[login.connection] if login and good and fields["56"] == self._comp_id else None

    def refusal(self, session: Session, seq: int) -> str | None:
        state, login = self._host.state, self._logins[session.name]
        if state.closed:
            # A client that has begun the next day's numbers will count the Logout among them.
            if seq < session.next_in or (seq == 1 and session.has_logged_on):
                self.reset(session)
            return "The market is closed"
        known = state.connections.get(session.name)
        if known is not None and (known.live or known.participant != login.participant):
            return "The connection is in use"
        return None

    def reset(self, session: Session) -> None:
        first = session.unconfirmed_from
        if first is not None and first <= session.last_kept:
            sent = self.journal.sent(session, first, session.next_out, _NO_LIMIT)
            sent += [each for each in session.unsaved if each[0] >= first]
            self.post.keep_again(session, self._users.get(session.name, ""), sent)
        session.reset()

    def on_logon(self, link: Link) -> None:
        login, at = self._logins[link.session.name], self._host.stamp()
        name = login.connection
        was_up, self._users[name] = name in self.post.online, login.participant
        # Older reports first, then the notices that the connection itself brings.
        self.post.welcome(link)
        if was_up or login.role != "trading":
            return
        self._host.submit(
            Connect(
                at=at,
                connection=name,
                participant=login.participant,
                trader=login.trader,
                component=login.component,
            )
        )

    def on_logout(self, session: Session, ending: Ending) -> None:
        if self._go_offline(session.name) and session.name not in self.post.read_only:
            self._host.submit(Disconnect(at=self._host.stamp(), connection=session.name, reason=ending))

    def _go_offline(self, connection: str) -> Link | None:
        """Its subscriptions end with it."""
        link = self.post.online.pop(connection, None)
        if link is not None:
            self.market_data.forget(connection)
            self._status.forget(link)
        return link

    def on_receipt(self, session: Session, epoch: int, seq: int) -> None:
        if epoch == session.epoch:
            session.unconfirmed_from = max(seq, session.unconfirmed_from or 0)
        else:
            self.post.take_back(session.name, epoch, seq)

    def on_message(self, link: Link, message: Message) -> bool:
        if message.type == "V":
            self.market_data.take(link, message)
        elif message.type in ("c", "e", "g"):
            self._status.take(link, message)
        else:
            return self._desk.take(link, self._logins[link.session.name], message)
        return True

    def on_reject(self, session: Session, message: Message, text: str) -> None:
        at = self._host.stamp()
        self._refusals.note(self._logins[session.name], message, text, self._host.state, at)

    def stored(self, session: Session, first: int, last: int, limit: int) -> list[Sent]:
        return self.post.for_resending(session.name, self.journal.sent(session, first, last, limit))

    def publish(self, command: Command, events: list[e.Event], request: Request | None) -> None:
        """Makes the messages that a command's events call for, whoever sent the command."""
        self._reports.begin(command, request)
        handlers = self._handlers
        for event in events:
            for reader, handle in handlers[type(event)]:
                handle(reader, event)
        if self.market_data.watches:
            self.market_data.follow(events)

    def class_changed(self, event: e.PhaseChanged | e.LuldChanged) -> None:
        # Earlier trades must not seem to come after a halt.
        self.market_data.flush()
        self._status.class_changed(event.underlying)

    def market_closed(self, event: e.MarketClosed) -> None:
        self._status.day_changed()

    def day_started(self, event: e.DayStarted) -> None:
        self.begin_sessions(whole=True)
        self.journal.note_run(event.date.isoformat(), running=True)

    def begin_sessions(self, *, whole: bool = False) -> None:
        """A FIX session lasts one trading day. The day is `whole` if the gateway sees it from its start."""
        for session in self.sessions.values():
            # A client that called early has counted the Logouts that turned it away. Were our numbers to start
            # again, it would drop as too low the messages that follow its Logon, which hold its waiting reports.
            next_out = 1 if session.has_logged_on else session.next_out
            self.reset(session)
            session.next_out = next_out
        self.journal.clear(tables.fix_sessions)
        self.journal.clear(tables.fix_sent)
        self.post.drop_notices()
        self._tickets.start_day(self._host.state.date.isoformat())
        self._history.start_day(whole=whole)
        self._reports.start_day()

    def take_over_orders(self) -> None:
        """For a store whose last day this gateway did not serve."""
        inherit(self.journal.store, self._host.state, self._tickets)

    def disconnected(self, event: e.Disconnected) -> None:
        """The operator took it down, or its component."""
        self._end(event.connection, event.reason)

    def end_read_only(self, command: Disconnect) -> bool:
        """The record knows nothing of such a connection. False if the command is not for one that is up."""
        return command.connection in self.post.read_only and self._end(command.connection, command.reason)

    def _end(self, connection: str, reason: str) -> bool:
        link = self._go_offline(connection)
        if link is not None and reason == "lost":
            link.close()
        elif link is not None:
            link.log_out(f"Disconnected: {reason}")
        return link is not None

    def log_out_all(self, text: str) -> None:
        self.market_data.flush()
        for link in list(self.post.online.values()):
            link.log_out(text)
        self._history.note_end(self._history.today)

    def note_changes(self) -> None:
        """Puts all that has changed into the journal, ready for the commit."""
        self.market_data.flush()
        self._tickets.note_changes()
        self._history.requests.note_changes()
        self.journal.note_sessions(self.sessions.values())


_HANDLERS: Final[dict[type[e.Event], Callable[[Gateway, Any], None]]] = {
    e.DayStarted: Gateway.day_started,
    e.Disconnected: Gateway.disconnected,
    e.PhaseChanged: Gateway.class_changed,
    e.LuldChanged: Gateway.class_changed,
    e.MarketClosed: Gateway.market_closed,
}
_IGNORED: Final[tuple[type[e.Event], ...]] = (
    # The desk answers the request itself.
    e.Rejected, e.ProtectionSet,
    # The order's next event says what became of it.
    e.ExposureEnded, e.OrderNotHeld, e.SessionOrderSpared, e.NoticeKept, e.QuoteShelved,
    # Market data goes by the books themselves.
    e.SeriesListed, e.SeriesExpired, e.SeriesOpened, e.AwayQuoted, e.Bbo,
    # The operator's business. A connection that goes down has an event of its own.
    e.ParticipantSet, e.EnabledSet, e.Connected, e.ComponentFailed,
)  # fmt: skip
COVERAGE = (Coverage("events", [*_HANDLERS, *reports.HANDLERS, *auctions.HANDLERS], _IGNORED),)
