"""FIX clients' sockets, and the limits that keep one client from costing the others.

A socket's callbacks only gather bytes. They are read in the loop's turn, a slice from each client.
"""

import asyncio
import logging
import socket
import ssl
from collections.abc import Callable
from ipaddress import ip_network
from typing import NamedTuple, cast

from exchange.fix.session_layer import LOGOUT_WAIT_S, Link, Phase
from exchange.live.config import Limits

log = logging.getLogger("boxreplay")
SLICE_MESSAGES = 64
# Enough to spread a commit's fixed cost, yet few enough that the next group is waiting while this one is synced.
_GROUP_MESSAGES = 4 * SLICE_MESSAGES
# With this much input waiting, the socket is not read, and TCP holds the sender back.
BACKLOG_BYTES = 262_144
_MINUTE_S = 60
_ADDRESSES_KEPT = 10_000


class Peer(asyncio.Protocol):
    def __init__(self, link: Link, address: str, limits: Limits, now_s: float, wake: Callable[[], None]) -> None:
        self.link, self.address, self._limits, self._wake = link, address, limits, wake
        self._transport: asyncio.Transport | None = None
        self._handshake: asyncio.Task[None] | None = None
        # Whether the client has hung up, and whether it has messages that its last slice did not reach.
        self.ended = self.behind = False
        self._allowance, self._allowed_s = float(limits.messages_per_second), now_s
        # How many messages its last slice dealt with.
        self.served = self._flooded = 0
        # Since when its output has been over the limit, and how much there was then.
        self._unread_since_s: float | None = None
        self._unread_then = 0
        # The pieces of its output that wait for a commit.
        self.unsent = 0
        self._closed_in_order = False

    def attach(self, accepted: socket.socket, tls: ssl.SSLContext | None) -> None:
        async def connect() -> None:
            try:
                await asyncio.get_running_loop().connect_accepted_socket(lambda: self, accepted, ssl=tls)
            except OSError:
                self.connection_lost(None)

        self._handshake = asyncio.create_task(connect())
        self._handshake.add_done_callback(lambda _: accepted.close() if self._transport is None else None)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        self.link.reader.feed(data)
        if len(self.link.reader) >= BACKLOG_BYTES and self._transport is not None:
            self._transport.pause_reading()
        self._wake()

    def connection_lost(self, exc: Exception | None) -> None:
        self.ended = True
        self._closed_in_order &= exc is None
        self._wake()

    def eof_received(self) -> bool:
        """A client that has only stopped writing still gets its answers. TLS has no such half-closed state."""
        transport = self._transport
        # A socket that is closed with data unread sends a reset, and no end of file.
        self._closed_in_order = transport is not None and not self.unsent and not transport.get_write_buffer_size()
        self.connection_lost(None)
        return transport is not None and transport.can_write_eof()

    def take_last_receipt(self) -> None:
        if self._closed_in_order and not self.link.output and not self.unsent:
            self._closed_in_order = False
            if not self._was_reset():
                self.link.note_all_read()

    def _was_reset(self) -> bool:
        """A client that shuts its socket down before closing it sends an end of file first, read or not."""
        raw = self._transport and self._transport.get_extra_info("socket")
        return bool(raw and raw.fileno() >= 0 and raw.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR))

    def _must_wait(self, fenced: bool) -> bool:
        return fenced and self.link.phase is Phase.ACTIVE and not self.link.awaited

    def take_turn(self, now_s: float, fenced: bool) -> bool:
        """Deals with a slice of the client's messages. True if it could go on at once."""
        link, self.served = self.link, 0
        if self._must_wait(fenced):
            self.behind = False
            link.keep_alive()
            return False
        if self._is_not_reading(now_s):
            if link.phase is not Phase.ACTIVE:
                link.tick()
            return False
        rate = self._limits.messages_per_second
        self._allowance = min(rate, self._allowance + (now_s - self._allowed_s) * rate)
        self._allowed_s = now_s
        allowed, done = max(0, min(SLICE_MESSAGES, int(self._allowance))), 0
        while done < allowed and link.step():
            done += link.weight
            if link.resending or (fenced and self._must_wait(fenced)):
                break
        self.behind = done >= allowed or (done > 0 and link.resending is not None)
        if link.resending and allowed:
            link.resend()
            done += SLICE_MESSAGES
        self._allowance, self.served = self._allowance - done, done
        self._watch_backlog(done)
        if self.ended and not self.behind and not self._must_wait(fenced):
            self.take_last_receipt()
            link.close("the socket closed" if link.phase is Phase.ACTIVE else None)
        else:
            link.tick()
        return (self.behind or link.resending is not None) and self._allowance >= SLICE_MESSAGES

    def _is_not_reading(self, now_s: float) -> bool:
        """A client that leaves its output unread gets no more work done for it, and soon none at all."""
        if (
            self.ended
            or self._transport is None
            or self._transport.get_write_buffer_size() <= self._limits.unread_bytes
        ):
            self._unread_since_s = None
            return False
        unread = self._transport.get_write_buffer_size()
        if self._unread_since_s is not None and now_s - self._unread_since_s < self._limits.unread_seconds:
            return True
        # One that is catching up has more time, or it could never get past the reports that waited for it.
        if self._unread_since_s is None or unread < self._unread_then:
            self._unread_since_s, self._unread_then = now_s, unread
        else:
            self.link.close("it does not read what it is sent")
        return True

    def _watch_backlog(self, done: int) -> None:
        waiting = len(self.link.reader)
        self._flooded = self._flooded + done if waiting >= BACKLOG_BYTES // 4 else 0
        if self._flooded > self._limits.flood_messages:
            self.link.cut_off("Too many messages")
        elif waiting < BACKLOG_BYTES and self._transport is not None and not self.ended:
            self._transport.resume_reading()

    def send(self, data: bytes) -> None:
        self.unsent -= 1
        self._closed_in_order &= not data
        if data and self._transport is not None and not self._transport.is_closing():
            self._transport.write(data)

    def see_out(self) -> bool:
        """Ends our half of the stream. True if the client may yet show, by closing its own, that it read all."""
        transport = self._transport
        if transport is None or self.ended or not self.link.receipts.after_logout:
            return False
        try:
            transport.write_eof() if transport.can_write_eof() else transport.close()
        except OSError:
            return False
        return True

    def hang_up(self, grace_s: float) -> None:
        """Closes the socket, once its output has gone or the time is up."""
        if self._transport is not None and not grace_s:
            self._transport.abort()
        elif self._transport is not None:
            self._transport.close()
            asyncio.get_running_loop().call_later(grace_s, self._transport.abort)
        elif self._handshake is not None:
            self._handshake.cancel()


class Output(NamedTuple):
    peer: Peer
    data: bytes
    is_last: bool


class LogonThrottle:
    """Each address may fail so many Logons at once, and earns them back evenly over a minute.

    Past that its Logons are not looked at, right or wrong, so a guess tells it nothing and costs us nothing.
    """

    def __init__(self, per_minute: int) -> None:
        self._cost_s = _MINUTE_S / per_minute
        # When each address will have earned all of its failures back. The latest to fail is last.
        self._clear_s: dict[str, float] = {}

    def bars(self, address: str, now_s: float) -> bool:
        return self._clear_s.get(_source(address), now_s) - now_s > _MINUTE_S - self._cost_s + 1e-6

    def note_failure(self, address: str, now_s: float) -> None:
        source = _source(address)
        self._clear_s[source] = max(now_s, self._clear_s.pop(source, now_s)) + self._cost_s
        if len(self._clear_s) > _ADDRESSES_KEPT:
            del self._clear_s[next(iter(self._clear_s))]


def _source(address: str) -> str:
    """One IPv6 host can take any address of its /64 network."""
    return str(ip_network((address.partition("%")[0], 64), strict=False)) if ":" in address else address


class Peers:
    """Every open FIX socket, oldest first."""

    def __init__(self, limits: Limits, on_drop: Callable[[], None]) -> None:
        self._limits, self._on_drop = limits, on_drop
        self._throttle = LogonThrottle(limits.failed_logons_per_minute)
        self.open: list[Peer] = []
        # Those that have logged out and have yet to hang up, each with its deadline.
        self._leaving: dict[Peer, float] = {}
        self._quiet_until_s, self._next = 0.0, 0

    def make_room(self, address: str, now_s: float) -> bool:
        """The oldest socket that has not logged on gives way, so that idle ones cannot lock clients out."""
        if self._throttle.bars(address, now_s):
            self._on_drop()
            return False
        if len(self.open) < self._limits.fix_connections:
            return True
        self._on_drop()
        for peer in self.open:
            if peer.link.phase is Phase.AWAITING_LOGON:
                peer.hang_up(0)
                self.open.remove(peer)
                return True
        return False

    def take_turn(self, now_s: float, *, fenced: bool = False) -> float | None:
        """Gives clients a slice each, in rotation. Returns how soon another turn is wanted, if one is.

        While they are `fenced`, a session is read only if it owes an echo, and only as far as that.
        """
        for peer, deadline_s in list(self._leaving.items()):
            if peer.ended or now_s >= deadline_s:
                peer.take_last_receipt()
                peer.hang_up(0)
                del self._leaving[peer]
        sessions = [peer for peer in self.open if peer.link.phase in (Phase.ACTIVE, Phase.LOGGING_OUT)]
        more, served, first = False, 0, self._next % max(1, len(sessions))
        for number, peer in enumerate(sessions[first:] + sessions[:first], first + 1):
            more |= peer.take_turn(now_s, fenced)
            served += peer.served
            if served >= _GROUP_MESSAGES:
                more, self._next = True, number
                break
        waiting = leaving = False
        for peer in self.open:
            # A client that hangs up and calls straight back must not find itself still logged on.
            if peer.link.phase is Phase.AWAITING_LOGON and not leaving:
                more |= self._try_logon(peer, now_s, fenced)
            waiting |= peer.behind or peer.link.resending is not None
            leaving |= peer.ended and peer.link.phase is Phase.ACTIVE
        return 0 if more else 0.01 if waiting else None

    def _try_logon(self, peer: Peer, now_s: float, fenced: bool) -> bool:
        # Here as well as on arrival, since many sockets can be opened before the first guess.
        if self._throttle.bars(peer.address, now_s):
            peer.link.close("too many failed Logons from its address")
            return False
        more = peer.take_turn(now_s, fenced)
        if peer.link.failed_logon:
            self._throttle.note_failure(peer.address, now_s)
            if self._throttle.bars(peer.address, now_s):
                log.warning("too many failed Logons from %s: it is turned away for a while", peer.address)
        return more

    def take_output(self) -> list[Output]:
        outputs = []
        for peer in self.open:
            link = peer.link
            if link.output or link.phase is Phase.CLOSED:
                outputs.append(Output(peer, b"".join(link.output), link.phase is Phase.CLOSED))
                link.output = []
                peer.unsent += 1
        return outputs

    def send(self, outputs: list[Output], now_s: float) -> None:
        """Only for after the commit."""
        for peer, data, is_last in outputs:
            peer.send(data)
            if is_last:
                self.open.remove(peer)
                if peer.see_out():
                    self._leaving[peer] = now_s + LOGOUT_WAIT_S
                else:
                    peer.hang_up(1)
                self._note(peer.link, now_s)

    def _note(self, link: Link, now_s: float) -> None:
        if link.trouble is None:
            return
        self._on_drop()
        if link.session.name:
            log.warning("dropped %s: %s", link.session.name, link.trouble)
        # Anyone can open a socket, so strangers get one line a second between them.
        elif now_s >= self._quiet_until_s:
            log.warning("dropped a FIX socket: %s", link.trouble)
            self._quiet_until_s = now_s + 1

    def drop_strangers(self) -> None:
        for peer in self.open:
            if peer.link.phase is Phase.AWAITING_LOGON:
                peer.link.close()

    def abandon(self) -> None:
        """Drops every socket with its unsent output."""
        for peer in (*self.open, *self._leaving):
            peer.hang_up(0)
        self.open, self._leaving = [], {}
