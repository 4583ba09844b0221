"""Listening ports. A leader opens its own at the start; a standby opens them once its leader has let go."""

import asyncio
import errno
import os
import socket
import time
from collections.abc import Callable
from contextlib import suppress

from events.errors import BoxreplayError

USUAL_PORTS = {"fix": 9878, "http": 9879, "viewer": 9880}
# A server that was killed a moment ago may not have let go yet.
_LINGER_S, _RETRY_S = 1, 0.01


class PortInUse(BoxreplayError):
    pass


class Port:
    """`wanted` is a number, 0 for any, or None for the usual one if that is free and otherwise any."""

    def __init__(self, name: str, host: str, wanted: int | None) -> None:
        self.name, self._host, self.wanted = name, host, wanted
        self.number = USUAL_PORTS[name] if wanted is None else wanted
        self._socket: socket.socket | None = None
        # Why it cannot be opened, while that is being tried.
        self.trouble: str | None = None

    def _bind(self, number: int) -> socket.socket:
        made = socket.socket(socket.AF_INET6 if ":" in self._host else socket.AF_INET)
        made.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        # Accepted sockets inherit this. Without it an acknowledgement can wait 40 ms for company.
        made.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if ":" in self._host:
            made.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
        self._socket = made
        made.bind((self._host, number))
        self.number = made.getsockname()[1]
        return made

    def reserve(self) -> None:
        """Picks the number now, if any will do, so that it can be shown. Callers are refused until it opens."""
        if not self.number:
            self._try(0, listen=False)

    def _try(self, number: int, *, listen: bool = True) -> socket.socket:
        try:
            made = self._socket or self._bind(number)
            if listen:
                made.listen(512)
        except OSError as error:
            self.close()
            kind = PortInUse if error.errno == errno.EADDRINUSE else BoxreplayError
            cause = os.strerror(error.errno or 0)
            raise kind(f"cannot listen on {self._host} port {number} for {self.name}: {cause}") from None
        return made

    def open_if_free(self) -> socket.socket | None:
        try:
            return self._try(self.number)
        except PortInUse:
            return None

    def open(self) -> socket.socket:
        """For a server that is starting, to which a port in use is an error."""
        if self.wanted is None:
            return self.open_if_free() or self._try(0)
        deadline_s = time.monotonic() + _LINGER_S
        while time.monotonic() < deadline_s:
            if listener := self.open_if_free():
                return listener
            time.sleep(_RETRY_S)
        return self._try(self.number)

    async def open_when_free(self) -> socket.socket:
        """For a server that is taking over, and must not give up: a paused leader still has its ports."""
        deadline_s = time.monotonic() + _LINGER_S
        try:
            while True:
                overdue = time.monotonic() > deadline_s
                try:
                    return self._try(0 if overdue and not self.wanted else self.number)
                except BoxreplayError as error:
                    self.trouble = f"{error}; trying until it is free" if overdue else None
                await asyncio.sleep(10 * _RETRY_S if overdue else _RETRY_S)
        finally:
            self.trouble = None

    @property
    def is_open(self) -> bool:
        return self._socket is not None

    def close(self) -> None:
        if self._socket is not None:
            # The loop may still be watching it, and its descriptor is about to be free for another socket.
            with suppress(RuntimeError):
                asyncio.get_running_loop().remove_reader(self._socket)
            self._socket.close()
            self._socket = None


async def accept(listener: socket.socket, admit: Callable[[socket.socket, str], None]) -> None:
    """One at a time, so that a crowd of new sockets cannot keep those that are open from being read."""
    listener.setblocking(False)
    while True:
        try:
            accepted, (address, *_) = await asyncio.get_running_loop().sock_accept(listener)
        except OSError:
            # Out of file descriptors, or the client has gone already.
            await asyncio.sleep(0.1)
        else:
            admit(accepted, address)
            await asyncio.sleep(0)
