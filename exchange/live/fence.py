"""Moving a held clock so that the day comes out the same on every run, however slow its clients are.

A fence sends a session a TestRequest, and reads that session alone as far as the Heartbeat that echoes it. Every
FIX engine must echo it, in sequence. So the echo proves that the client has read all that came before, and that
we have whatever it sent in answer. Sessions are fenced one by one in a fixed order, until none has news.

The clock moves from one thing that is due to the next, with a fence after any step of which a client was told.
Meanwhile a session is read only while it owes an echo, so the order of commands never depends on the network.

The work is written as generators, which the loop resumes once a turn. Each yields how long the loop may rest.
"""

import time
from collections.abc import Generator
from typing import TypeVar

from events.errors import BoxreplayError, InputError
from events.support.text import listed
from events.vocabulary.commands import Command
from events.vocabulary.events import Event
from events.vocabulary.values import DAY_NS, format_time
from exchange.fix.session_layer import Phase
from exchange.live.clock import date_of
from exchange.live.sockets import Peer, Peers
from exchange.live.venue import Venue

_T = TypeVar("_T")
Steps = Generator[float, None, _T]
_GROUP_COMMANDS = 2000
_WAIT_S = 0.05
_MOST_ROUNDS = 10_000
# A session that is told nothing is still read this often, or its heartbeats would be too old to be taken.
_LONGEST_UNREAD_S = 30


class Unsettled(BoxreplayError):
    """A client kept a fence from ending."""


class Fences:
    def __init__(self, venue: Venue, peers: Peers, patience_s: float) -> None:
        self.venue, self._peers, self._patience_s = venue, peers, patience_s
        self._all_read_s = 0.0

    def advance(self, target: int) -> Steps[None]:
        venue = self.venue
        if target < venue.clock.now():
            raise InputError(f"the clock only moves forward, and it stands at {self._time()}", field="to")
        yield from self._fence(everyone=True)
        while venue.clock.now() < target:
            venue.step_towards(target)
            if venue.gateway.post.has_news():
                yield from self._fence(everyone=False)
            elif venue.commands >= _GROUP_COMMANDS:
                yield 0
            # Only now, so that clients have read the reports of the close before they are logged out.
            if venue.state.closed:
                venue.keep_schedule()
            if time.monotonic() - self._all_read_s > _LONGEST_UNREAD_S:
                yield from self._fence(everyone=True)

    def operate(self, command: Command) -> Steps[tuple[list[Event], list[str]]]:
        """Returns the events, and a warning if a fence failed. The command may be meant for that very client."""
        warnings = yield from self._try_fence()
        events = self.venue.operate(command)
        self.venue.keep_time()
        warnings = warnings or (yield from self._try_fence())
        self.venue.keep_schedule()
        return events, warnings

    def _try_fence(self) -> Steps[list[str]]:
        try:
            yield from self._fence(everyone=True)
        except Unsettled as error:
            return [str(error)]
        return []

    def _sessions(self) -> list[Peer]:
        """Those that only listen come first, since what they hear may be answered on another session."""
        active = [peer for peer in self._peers.open if peer.link.phase is Phase.ACTIVE]
        return sorted(active, key=lambda peer: (self._trades(peer), peer.link.session.name))

    def _trades(self, peer: Peer) -> bool:
        return peer.link.session.name not in self.venue.gateway.post.read_only

    def _fence(self, *, everyone: bool) -> Steps[None]:
        owed = set(self._sessions() if everyone else ())
        if everyone:
            self._all_read_s = time.monotonic()
        for _ in range(_MOST_ROUNDS):
            sessions = self._sessions()
            unsettled = [peer for peer in sessions if peer in owed or peer.link.has_news]
            if not unsettled:
                return
            for peer in sessions:
                if peer.link.has_news:
                    owed.update(filter(self._trades, sessions), [peer])
                if peer in owed:
                    owed.remove(peer)
                    yield from self._probe(peer)
        names = listed([peer.link.session.name for peer in unsettled])
        raise Unsettled(f"{names} went on sending for {_MOST_ROUNDS:,} rounds; the clock stays at {self._time()}")

    def _probe(self, peer: Peer) -> Steps[None]:
        link, asked_s = peer.link, time.monotonic()
        link.has_news = False
        link.probe()
        while link.awaited and link.phase is Phase.ACTIVE:
            if peer.behind:
                # It is the limit on its rate that keeps the echo from us.
                asked_s = time.monotonic()
            elif time.monotonic() - asked_s > self._patience_s:
                link.awaited = ""
                cause = f"{link.session.name} did not answer a TestRequest within {self._patience_s:g} s"
                raise Unsettled(f"{cause}; the clock stays at {self._time()}")
            yield _WAIT_S

    def _time(self) -> str:
        now = self.venue.clock.now()
        return f"{date_of(now)} {format_time(now % DAY_NS)}"
