"""What outlasts a socket: a session's sequence numbers, and what it has sent."""

from typing import Final

from events.fix.message import Fields
from exchange.fix.codec import format_timestamp, frame, sequence_number, to_bytes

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


# What one link's client has shown that it received.
#
# That a client goes on talking shows nothing, since its messages may cross ours, or it may have stopped reading.
# But an engine takes messages in order, so its answer to one is a receipt for all before it. These are the
# receipts:
#
# - a Heartbeat that answers our TestRequest, and a Logout that answers ours;
# - LastMsgSeqNumProcessed (369), and a Logon's NextExpectedMsgSeqNum (789);
# - the client's own Logout, once it has read our answer and closed its socket in order;
# - from a client that has turned heartbeats off, any message, once it has read all and closed its socket in order.
#
# A receipt is given as the first number that it does not cover, and 0 is none.


MESSAGES_PER_RECEIPT: Final = 1000


class Receipts:
    """It is made before the Logon is answered, and lasts until the link ends or its numbers are reset."""

    def __init__(self, session: Session, heartbeat_s: int, now_s: float) -> None:
        self._session, self.epoch, self._heartbeat_s = session, session.epoch, heartbeat_s
        self._logon_at = session.next_out
        # The next number out as it stood when the client was last heard from.
        self.heard_at = 0
        # The TestReqID that awaits an answer, and the number and time of the last TestRequest.
        self._awaited, self._asked_at, self._asked_s = "", session.next_out, now_s
        # What the end of the exchange of Logouts will be a receipt for.
        self.after_logout = 0

    def request(self, heard_s: float) -> str:
        """The TestReqID of a TestRequest that is due now, if one is. Heartbeats look after a silent client."""
        session = self._session
        if session.last_kept < (session.unconfirmed_from or 0):
            return ""
        is_time = 0 < self._heartbeat_s <= heard_s - self._asked_s
        if not is_time and (self._awaited or session.next_out - self._asked_at < MESSAGES_PER_RECEIPT):
            return ""
        self._asked_at, self._asked_s = session.next_out, heard_s
        self._awaited = f"receipt-{self.epoch}-{session.next_out}"
        return self._awaited

    def given_in(self, fields: Fields) -> int:
        answered = 0
        if self._awaited and fields.get("112") == self._awaited:
            answered, self._awaited = self._asked_at, ""
        processed = sequence_number(fields.get("369", ""))
        # One that is too high is of numbers that are not ours.
        return (
            answered if processed is None or processed >= self._session.next_out else max(answered, processed + 1)
        )

    def note_repeats(self) -> None:
        """A receipt is asked for at once, so that a client that keeps dropping out does not pile them up."""
        self._asked_s -= self._heartbeat_s + 1

    def note_gap(self) -> None:
        """The client lacks some messages, so an answer that it gave out of turn would prove nothing."""
        self._awaited, self.heard_at = "", self._session.next_out

    def note_logout(self, *, is_level: bool) -> None:
        """A client that has said nothing since its Logon may not have asked yet for what an earlier link lost."""
        has_asked = self.heard_at or self._has_all_earlier_links()
        self.after_logout = self._session.next_out if is_level and has_asked else 0

    def after_hang_up(self) -> int:
        """A client without heartbeats is seldom asked, so it need only have read a message and then spoken."""
        is_enough = not self._heartbeat_s and self._has_all_earlier_links()
        return self.after_logout or (self.heard_at if is_enough else 0)

    def _has_all_earlier_links(self) -> bool:
        return (self._session.unconfirmed_from or 0) >= self._logon_at
