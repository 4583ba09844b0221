"""What outlasts a socket: a session's sequence numbers, and what it has sent."""

from exchange.fix.codec import format_timestamp, frame, to_bytes

# MsgSeqNum, MsgType, SendingTime, and the fields after the header.
Sent = tuple[int, str, str, bytes]


class SessionTime:
    """The time, as the caller last gave it. Intervals go by `steady_s`, which no change of the clock moves."""

    def __init__(self) -> None:
        self.steady_s, self.utc_ms, self.utc_s, self.stamp = 0.0, 0, 0, format_timestamp(0)

    def set(self, steady_s: float, utc_ns: int) -> None:
        self.steady_s, self.stamp = steady_s, format_timestamp(utc_ns)
        self.utc_ms, self.utc_s = utc_ns // 10**6, utc_ns // 10**9


class Session:
    """`name` is the client's SenderCompID. `epoch` counts resets, so that a reset need delete nothing."""

    def __init__(self, name: str, comp_id: str) -> None:
        self.name, self.comp_id = name, comp_id
        self.epoch, self.next_in, self.next_out = 0, 1, 1
        # Application messages that the owner has yet to store.
        self.unsaved: list[Sent] = []
        # The first number for which the client has given no receipt. None until it has logged on.
        self.unconfirmed_from: int | None = None
        # No application message has a later number.
        self.last_kept = 0
        # The header's text on either side of SendingTime's value.
        self._from, self._to = f"\x0149={comp_id}\x0152=", f"\x0156={name}\x01"

    def reset(self) -> None:
        self.epoch, self.next_in, self.next_out, self.unsaved = self.epoch + 1, 1, 1, []
        self.unconfirmed_from, self.last_kept = None, 0

    @property
    def has_logged_on(self) -> bool:
        """If not, all that it has been sent are the Logouts that turned it away."""
        return self.next_in > 1 or self.unconfirmed_from is not None

    def number(self, kind: str, body: str, stamp: str, *, keep: bool) -> bytes:
        """The next message in sequence. One that is not kept is gap-filled if it is asked for again."""
        seq, fields = self.next_out, to_bytes(body)
        self.next_out += 1
        if keep:
            self.unsaved.append((seq, kind, stamp, fields))
            self.last_kept = seq
        return frame(f"35={kind}\x0134={seq}{self._from}{stamp}{self._to}".encode() + fields)

    def again(self, sent: list[Sent], first: int, last: int, stamp: str) -> list[bytes]:
        """Messages `first` to `last` as possible duplicates, with gap fills for those that are not in `sent`."""

        def gap_fill(seq: int, up_to: int) -> list[Sent]:
            return [(seq, "4", stamp, b"36=%d\x01123=Y\x01" % up_to)] if seq < up_to else []

        messages: list[Sent] = []
        for each in sent:
            messages += [*gap_fill(first, each[0]), each]
            first = each[0] + 1
        rest = f"\x0143=Y{self._from}{stamp}{self._to}122="
        return [
            frame(f"35={kind}\x0134={seq}{rest}{original}\x01".encode() + fields)
            for seq, kind, original, fields in messages + gap_fill(first, last + 1)
        ]
