"""The FIX session protocol on one socket, without the socket.

The owner feeds bytes to `reader`, calls `step` for each message and `tick` as time passes, and takes `output`.
It must store the session's numbers and unsaved messages before it sends that output. Then whatever a client
has seen can be asked for again after a crash, and a message whose effects were lost counts as never received.

    AWAITING_LOGON -> ACTIVE -> LOGGING_OUT -> CLOSED      (any state may go straight to CLOSED)

The application hears of a logon as ACTIVE begins and at each reset, and of one logout as ACTIVE ends.

A client asks for the messages that it missed, but a reset of the numbers ends that chance. So every message is in
doubt until the client has given a receipt for it (see `receipts`), and the application saves the reports that are
in doubt from a reset.
"""

from enum import Enum, auto
from typing import Final, Literal, Protocol

from events.fix.message import Fields, Message, join
from exchange.fix.codec import BEGIN_STRING, Garbled, Oversize, Reader, sequence_number, timestamp_seconds
from exchange.fix.dictionary import Dictionary, Fault, Problem
from exchange.fix.session import Receipts, Sent, Session, SessionTime

MAX_CLOCK_SKEW_S: Final = 120
MAX_HEARTBEAT_S: Final = 3600
MAX_GARBLED: Final = 100
MAX_EARLY_MESSAGES: Final = 100
RESEND_PAGE: Final = 200
LOGOUT_WAIT_S: Final = 2
# Silence for this many heartbeat intervals draws a TestRequest, and as much again ends the link.
_PATIENCE: Final = 1.2
# A reply goes back the way that the message came: OnBehalfOf and DeliverTo change places.
_REVERSED_ROUTE: Final = ((115, "128"), (116, "129"), (128, "115"), (129, "116"), (144, "145"), (145, "144"))
_SESSION_TYPES: Final = frozenset(("0", "1", "2", "4", "5", "A"))
# Stands for a probe that must be sent again. No value can hold a separator, so no echo matches it.
_VOID: Final = "\x01"

Ending = Literal["lost", "logout"]


class Phase(Enum):
    AWAITING_LOGON = auto()
    ACTIVE = auto()
    LOGGING_OUT = auto()
    CLOSED = auto()


class Application(Protocol):
    """What stands behind the session layer."""

    # The link that holds each session, by the session's name. Links enter and remove themselves.
    links: dict[str, "Link"]

    def authenticate(self, logon: Message) -> Session | None:
        """The session that a Logon names, if its credentials are good."""

    def refusal(self, session: Session, seq: int) -> str | None:
        """Why a Logon with this number cannot be taken now, if it cannot."""

    def reset(self, session: Session) -> None:
        """Starts the session's numbers again."""

    def on_logon(self, link: "Link") -> None: ...

    def on_logout(self, session: Session, ending: Ending) -> None: ...

    def on_receipt(self, session: Session, epoch: int, seq: int) -> None:
        """The client has every message before this one. The numbers may have been reset since `epoch`."""

    def on_message(self, link: "Link", message: Message) -> bool:
        """Takes a valid application message, once and in sequence. False if its type is not supported."""

    def on_reject(self, session: Session, message: Message, text: str) -> None:
        """Hears of a message that was turned down before it got that far."""

    def stored(self, session: Session, first: int, last: int, limit: int) -> list[Sent]:
        """The first `limit` stored messages in a range of the session's present epoch."""


class Link:
    def __init__(
        self, application: Application, dictionary: Dictionary, now: SessionTime, *, max_bytes: int, logon_s: float
    ) -> None:
        self._application, self._dictionary, self.now = application, dictionary, now
        self.reader = Reader(max_bytes)
        self.output: list[bytes] = []
        self.phase = Phase.AWAITING_LOGON
        # Why the link ended, if not by a client's own Logout. It never holds a client's text.
        self.trouble: str | None = None
        # Whether it ended on unknown CompIDs or a wrong password.
        self.failed_logon = False
        # How many ordinary messages the last one counts as. The application raises it for a mass request.
        self.weight = 1
        # A stand-in until the Logon names the real one.
        self.session = Session("", "")
        # The range that the client has asked for and has yet to get.
        self.resending: tuple[int, int] | None = None
        self._deadline_s = now.steady_s + logon_s
        self._heartbeat_s = self._garbled = 0
        self._sent_s = self._received_s = now.steady_s
        self._tested_s: float | None = None
        # Messages beyond a gap. None stands for one that was acted on when it came.
        self._early: dict[int, Message | None] = {}
        # A ResendRequest is outstanding until this number has been received.
        self._gap_end = 0
        self.receipts = Receipts(self.session, 0, now.steady_s)
        # Whether it has been sent something that the client's program may answer. The owner clears it.
        self.has_news = False
        # The TestReqID of a probe that has yet to be echoed, and that probe's number.
        self.awaited, self._probed_at = "", 0

    def send(self, kind: str, body: str = "", *, keep: bool = True) -> None:
        self.output.append(self.session.number(kind, body, self.now.stamp, keep=keep))
        self._sent_s = self.now.steady_s
        if kind not in _SESSION_TYPES:
            self.has_news = True

    def probe(self) -> None:
        """Asks for an echo, which the client can give only once it has dealt with all that went before."""
        if self.phase is Phase.ACTIVE:
            self._probed_at = self.session.next_out
            self.awaited = f"fence-{self.session.epoch}-{self._probed_at}"
            self.send("1", join((112, self.awaited)), keep=False)

    def _void_probe(self) -> None:
        """The probe or its echo may have been gap-filled, and an echo out of turn would prove nothing."""
        self.awaited = self.awaited and _VOID

    def keep_alive(self) -> None:
        """In place of `tick` while the owner is not reading, when the client's silence is no fault of its own."""
        self._received_s, self._tested_s = self.now.steady_s, None
        if 0 < self._heartbeat_s <= self.now.steady_s - self._sent_s:
            self.send("0", keep=False)

    def log_out(self, text: str, ending: Ending = "logout") -> None:
        """Sends a Logout, and gives the client a moment to answer it."""
        if self.phase is Phase.ACTIVE:
            self.send("5", join((58, text)), keep=False)
            self.receipts.note_logout(is_level=self._is_level())
            self._deadline_s = self.now.steady_s + LOGOUT_WAIT_S
            self._leave(Phase.LOGGING_OUT, text if ending == "lost" else None, ending)

    def close(self, trouble: str | None = None, ending: Ending = "lost") -> None:
        self._leave(Phase.CLOSED, trouble, ending)
        if self._application.links.get(self.session.name) is self:
            del self._application.links[self.session.name]

    def note_all_read(self) -> None:
        """The client has closed its socket in order, after the last of our output."""
        self._confirm(self.receipts.after_hang_up())

    def _confirm(self, seq: int) -> None:
        if seq:
            self._application.on_receipt(self.session, self.receipts.epoch, seq)

    def _is_level(self) -> bool:
        """An engine that finds our numbers too low drops our messages, and leaves with a gap open in its own."""
        return self.resending is None and self.session.next_in > self._gap_end

    def cut_off(self, text: str) -> None:
        self.log_out(text, "lost")
        self.close(text)

    def _leave(self, phase: Phase, trouble: str | None, ending: Ending) -> None:
        was, self.phase, self.resending = self.phase, phase, None
        if was in (Phase.AWAITING_LOGON, Phase.ACTIVE):
            self.trouble = trouble
        if was is Phase.ACTIVE:
            self._application.on_logout(self.session, ending)

    def tick(self) -> None:
        now_s, interval_s = self.now.steady_s, self._heartbeat_s
        if self.phase is not Phase.ACTIVE:
            if now_s >= self._deadline_s:
                self.close("no Logon in time")
            return
        if self.resending is None and self.awaited == _VOID:
            self.probe()
        if self.resending is None and (request_id := self.receipts.request(self._received_s)):
            self.send("1", join((112, request_id)), keep=False)
        if not interval_s:
            return
        if self._tested_s is not None:
            if now_s - self._tested_s >= _PATIENCE * interval_s:
                self.close("missed heartbeats")
        elif now_s - self._received_s >= _PATIENCE * interval_s:
            self._tested_s = now_s
            self.send("1", join((112, "TEST")), keep=False)
        elif now_s - self._sent_s >= interval_s:
            self.send("0", keep=False)

    def resend(self) -> None:
        """Sends one page of what was asked for, so that a long replay takes its turn with everyone else."""
        if self.resending is None:
            return
        session, (first, last) = self.session, self.resending
        sent = self._application.stored(session, first, last, RESEND_PAGE)
        sent = (sent + [each for each in session.unsaved if first <= each[0] <= last])[:RESEND_PAGE]
        reached = sent[-1][0] if len(sent) == RESEND_PAGE else last
        self.output += session.again(sent, first, reached, self.now.stamp)
        self.resending = (reached + 1, last) if reached < last else None
        self._sent_s = self.now.steady_s

    def step(self) -> bool:
        """Deals with one message. False if there is none."""
        self.weight = 1
        if self.phase is Phase.CLOSED:
            return False
        if self._early and self.phase is Phase.ACTIVE and self.session.next_in in self._early:
            self._accept(self._early.pop(self.session.next_in))
            return True
        try:
            message = self.reader.next()
        except Garbled:
            self._garbled += 1
            if self.phase is Phase.AWAITING_LOGON or self._garbled > MAX_GARBLED:
                self.cut_off("Garbled input")
            return True
        except Oversize:
            self.cut_off("Message too large")
            return False
        if message is None:
            return False
        self._received_s, self._tested_s, self._garbled = self.now.steady_s, None, 0
        if self.phase is Phase.ACTIVE:
            self._receive(message)
        elif self.phase is Phase.AWAITING_LOGON:
            self._first(message)
        elif message.type == "5":
            self._confirm(self.receipts.after_logout)
            self._count(_seq(message))
            self.close()
        elif message.type == "2":
            self.receipts.after_logout = 0
        return True

    def _first(self, message: Message) -> None:
        """A stranger is told nothing, and moves no session's numbers."""
        fields = message.fields
        if message.type != "A" or fields["8"] != BEGIN_STRING:
            self.close("the first message was not a FIX 4.2 Logon")
        elif fault := self._dictionary.check(message):
            place = f" ({fault.tag})" if fault.tag else ""
            self.close(f"the Logon was not valid: {fault.problem.value[0]}{place}")
        elif self._is_skewed(fields):
            self.close(f"the Logon's SendingTime is more than {MAX_CLOCK_SKEW_S} s from UTC")
        elif (session := self._application.authenticate(message)) is None:
            self.failed_logon = True
            self.close("unknown CompIDs or wrong password")
        elif (holder := self._application.links.get(session.name)) is not None and holder.phase is Phase.ACTIVE:
            self.close(f"{session.name} is already logged on")
        else:
            if holder is not None:
                holder.close()
            self.session = session
            self._log_on(message)

    def _log_on(self, message: Message) -> None:
        session, fields, seq = self.session, message.fields, _seq(message) or 0
        reset = fields.get("141") == "Y"
        self._heartbeat_s = int(fields["108"])
        # A client that begins at 1 expects to hear 1, however often it was turned away before.
        if seq == 1 and not session.has_logged_on:
            session.next_out = 1
        # NextExpectedMsgSeqNum asks for a resend without a ResendRequest.
        wanted = max(1, int(fields["789"])) if "789" in fields and not reset else None
        if refusal := self._refusal(seq, reset, wanted):
            self.send("5", join((58, refusal)), keep=False)
            self.close(refusal)
            return
        self.phase = Phase.ACTIVE
        self._application.links[session.name] = self
        self._answer_logon(seq, reset, wanted)

    def _refusal(self, seq: int, reset: bool, wanted: int | None) -> str | None:
        session = self.session
        if not 0 <= self._heartbeat_s <= MAX_HEARTBEAT_S:
            return f"HeartBtInt must be 0 to {MAX_HEARTBEAT_S}"
        if refusal := self._application.refusal(session, seq):
            return refusal
        expected = 1 if reset else session.next_in
        if seq < expected:
            return _too_low(expected, seq)
        if wanted is not None and wanted > session.next_out:
            return f"NextExpectedMsgSeqNum too high, expecting at most {session.next_out} but received {wanted}"
        return None

    def _answer_logon(self, seq: int, reset: bool, wanted: int | None) -> None:
        session = self.session
        if reset:
            self._application.reset(session)
            self._early, self._gap_end, self.resending = {}, 0, None
            self._void_probe()
        if session.unconfirmed_from is None:
            session.unconfirmed_from = session.next_out
        self.receipts = Receipts(session, self._heartbeat_s, self.now.steady_s)
        # A client whose own numbers are too high may be counting in those of an earlier day.
        if wanted is not None and seq == session.next_in:
            self._confirm(wanted)
        if wanted is not None and wanted < session.next_out:
            self.resending = wanted, session.next_out
        self.send("A", join((98, 0), (108, self._heartbeat_s), (141, "Y" if reset else None)), keep=False)
        self._count(seq)
        if seq > session.next_in:
            self._hold(seq, None)
        self._application.on_logon(self)

    def _is_skewed(self, fields: Fields) -> bool:
        sent_s = timestamp_seconds(fields.get("52", ""))
        return sent_s is not None and abs(sent_s - self.now.utc_s) > MAX_CLOCK_SKEW_S

    def _count(self, seq: int | None) -> None:
        if seq == self.session.next_in:
            self.session.next_in += 1

    def _receive(self, message: Message) -> None:
        session, fields, seq = self.session, message.fields, _seq(message)
        if seq is None:
            self.cut_off("MsgSeqNum missing or malformed")
        elif fields["8"] != BEGIN_STRING:
            self._count(seq)
            self.log_out("Incorrect BeginString", "lost")
        # A CompID that is missing or empty is left to the dictionary.
        elif (fields.get("49") or session.name) != session.name or (
            fields.get("56") or session.comp_id
        ) != session.comp_id:
            self._reject_and_leave(message, Problem.COMP_ID)
        elif self._is_skewed(fields):
            self._reject_and_leave(message, Problem.SENDING_TIME)
        elif message.type in ("2", "4", "5", "A") and self._out_of_band(message, seq):
            return
        elif seq == session.next_in:
            self._accept(message)
        elif seq > session.next_in:
            self._hold(seq, message)
        else:
            self._duplicate(message, seq)

    def _out_of_band(self, message: Message, seq: int) -> bool:
        """Acts on the messages that do not wait their turn, since both sides may be waiting for a resend."""
        kind, fields = message.type, message.fields
        if kind == "4" and fields.get("123") == "Y":
            return False
        if kind == "A" and (fields.get("141") != "Y" or seq != 1):
            self.cut_off("Already logged on")
        elif fault := self._dictionary.check(message):
            self._reject(message, fault)
            self._count(seq)
        elif kind == "A":
            self._answer_logon(seq, True, None)
        elif kind == "4":
            self._skip_to(message)
        elif kind == "5":
            self._count(seq)
            self.send("5", keep=False)
            # A Logout with a Text is a complaint, from an engine that may have dropped what it read.
            self.receipts.note_logout(is_level=self._is_level() and "58" not in fields)
            self.close(None, "logout")
        else:
            self._begin_resend(message, seq)
        return True

    def _begin_resend(self, message: Message, seq: int) -> None:
        first, last, latest = int(message.fields["7"]), int(message.fields["16"]), self.session.next_out - 1
        self.receipts.note_gap()
        self._void_probe()
        # Before FIX 4.2, 999999 meant "all".
        last = latest if last in (0, 999_999) else min(last, latest)
        if first < 1 or last < 0:
            self._reject(message, Fault(Problem.OUT_OF_RANGE, "7" if first < 1 else "16"))
        elif first <= last:
            earlier = self.resending or (first, last)
            self.resending = min(first, earlier[0]), max(last, earlier[1])
        self._count(seq)
        if seq > self.session.next_in:
            self._hold(seq, None)

    def _hold(self, seq: int, message: Message | None) -> None:
        # One that is not held is missed in its turn, and asked for then.
        if len(self._early) < MAX_EARLY_MESSAGES:
            self._early[seq] = message
        if self.session.next_in > self._gap_end:
            self._gap_end = seq - 1
            self.send("2", join((7, self.session.next_in), (16, 0)), keep=False)

    def _duplicate(self, message: Message, seq: int) -> None:
        fields = message.fields
        if fields.get("43") != "Y":
            self.cut_off(_too_low(self.session.next_in, seq))
        elif message.type == "4":
            return
        elif (original_s := timestamp_seconds(fields.get("122", ""))) is None:
            self._reject(message, Fault(Problem.MISSING, "122"))
        elif original_s > (timestamp_seconds(fields.get("52", "")) or original_s):
            self._reject_and_leave(message, Problem.SENDING_TIME)

    def _accept(self, message: Message | None) -> None:
        """The message is the next in sequence."""
        session = self.session
        session.next_in += 1
        if message is None:
            return
        self.receipts.heard_at = session.next_out
        kind = message.type
        if kind == "0" or "369" in message.fields:
            self._confirm(self.receipts.given_in(message.fields))
        if kind == "0" and self.awaited and message.fields.get("112") == self.awaited:
            self.awaited = ""
            self._confirm(self._probed_at)
        if fault := self._dictionary.check(message):
            self._reject(message, fault)
        elif kind == "1":
            self.send("0", join((112, message.fields["112"])), keep=False)
        elif kind == "4":
            self._skip_to(message)
        elif kind not in ("0", "3", "j") and not self._application.on_message(self, message):
            self._application.on_reject(session, message, "Unsupported Message Type")
            self.send("j", join((45, _seq(message)), (58, "Unsupported Message Type"), (372, kind), (380, 3)))

    def _skip_to(self, message: Message) -> None:
        new = int(message.fields["36"])
        if new < self.session.next_in:
            self._reject(message, Fault(Problem.OUT_OF_RANGE))
            return
        self.session.next_in = new
        self._void_probe()
        self._early = {seq: held for seq, held in self._early.items() if seq >= new}

    def _reject(self, message: Message, fault: Fault) -> None:
        text, code = fault.problem.value
        self._application.on_reject(self.session, message, f"{text} ({fault.tag})" if fault.tag else text)
        route = join(*[(tag, message.fields.get(source)) for tag, source in _REVERSED_ROUTE])
        self.send(
            "3", route + join((45, _seq(message)), (58, text), (371, fault.tag), (372, message.type), (373, code))
        )

    def _reject_and_leave(self, message: Message, problem: Problem) -> None:
        self._reject(message, Fault(problem))
        self._count(_seq(message))
        self.log_out("", "lost")
        self.trouble = problem.value[0]


def _seq(message: Message) -> int | None:
    return sequence_number(message.fields.get("34", ""))


def _too_low(expected: int, seq: int) -> str:
    return f"MsgSeqNum too low, expecting {expected} but received {seq}"
