"""Compares the requests that one connection sent with the commands that the record has from it."""

from collections.abc import Hashable
from typing import Any

from msgspec import Struct, structs

from events.errors import InputError
from events.fix.logs.days import Aliases, is_rejected, may_be_gateways, under_first_id
from events.fix.logs.log import LoggedRequest, LoggedResponse
from events.support.text import listed, printable
from events.vocabulary import commands as c
from events.vocabulary.refs import quote_ref
from events.vocabulary.revisions import Revision
from events.vocabulary.text import to_dict, type_name
from projections.reconciling.breaks import Break, Findings, Kind, spelled
from projections.reconciling.pairing import align, pair
from projections.reconciling.recorded import RecordedRequest

# No rule reads these, and revision 1 does not record them.
_LABELS = ("request_id", "firm_account")
_ENTERS_ORDER = (c.NewOrder, c.StartPip, c.ImprovementOrder, c.StartBlock, c.ComplexOrder, c.PipDirected)
# Each entry of these stands alone, so the message's one answer does not tell of any one command.
_OF_MANY_ENTRIES = ("i", "Z")
_NOUNS = {c.ModifyOrder: "replacement", c.CancelOrder: "cancel", c.Quote: "quote", c.CancelAll: "mass cancel"}


class _Item(Struct, gc=False):
    """One command of either side, in the form in which the two are compared. None if a message makes none."""

    command: c.Command | None
    source: Any
    # Items of one gap stand between the same two matches.
    gap: int | None = None


class Requests:
    def __init__(
        self, findings: Findings, day: str, revision: Revision, connection: str, participant: str, aliases: Aliases
    ) -> None:
        self._findings, self._day, self._revision = findings, day, revision
        self._connection, self._participant, self._aliases = connection, participant, aliases
        self.matched = 0
        # The orders that are reported here as missing from the record.
        self.vanished: set[str] = set()

    def compare(
        self, requests: list[LoggedRequest], commands: list[RecordedRequest], *, has_answers: bool
    ) -> None:
        """`has_answers` says whether the log has the exchange's side of this connection."""
        plain: list[_Item] = []
        rejected: list[_Item] = []
        repeats: list[_Item] = []
        for sent in requests:
            items = self._items(sent)
            is_rejection = sent.refusal or (is_rejected(sent) and sent.type not in _OF_MANY_ENTRIES)
            (repeats if sent.is_repeat else rejected if is_rejection else plain).extend(items)
        recorded = [_Item(self._as_compared(asked.command, asked.reason), asked) for asked in commands]

        # Rejections first, since one that the gateway gave has no command, and must not take another's.
        # One that is known to be the gateway's waits, or it would take the command of an unanswered twin.
        known = [item for item in rejected if item.source.answer is None]
        rejected = [item for item in rejected if item.source.answer is not None]
        pairs, rejected, _ = pair(rejected, [item for item in recorded if item.source.reason], [_whole])
        rejected = sorted(rejected + known, key=lambda item: item.source.sent_ms)
        taken = {item.source.seq for _, item in pairs}
        recorded = [item for item in recorded if item.source.seq not in taken]
        plain, recorded = self._align(plain, recorded, has_answers)
        keys = (_whole, _without_labels, _own_id, _subject_in_gap, _type_in_gap, _order_changed)
        more, plain, recorded = pair(plain, recorded, keys)
        pairs += more
        more, rejected, recorded = pair(rejected, recorded, (_without_labels, _own_id))
        pairs += more
        more, _, recorded = pair(repeats, recorded, [_whole])
        for ours, theirs in pairs + more:
            self._check(ours, theirs, has_answers)
        refused: set[int] = set()
        for item in plain + rejected:
            if (reason := self._refusal(item.source)) is None:
                self._not_in_record(item)
            elif id(item.source) not in refused:
                refused.add(id(item.source))
                self._refuse(item.source, f"35={item.source.type} {printable(item.source.own_id, 64)}", reason)
        for item in recorded:
            detail = f"The record has this {_noun(item.command)} from {self._connection}, but the log does not."
            self._add("not_in_log", item, None, item.source, None, spelled(_values(item)), detail)

    def compare_rejections(self, rejections: list[LoggedResponse], commands: list[RecordedRequest]) -> None:
        """For a log that has only the exchange's side. A cancel's id is not in every record, but its reason is."""
        recorded = [_Item(asked.command, asked) for asked in commands if asked.reason]

        def by_id(item: Any) -> Hashable:
            if isinstance(item, LoggedResponse):
                return item.request
            # Its rejection names the message's number, and a later order may take the id that it left unused.
            return None if isinstance(item.command, c.PipDirected) else _own_id(item)

        def by_reason(item: Any) -> Hashable:
            if isinstance(item, LoggedResponse):
                return (
                    item.type != "8" and item.reason.replace("too_late", "unknown_order") if item.reason else None
                )
            return None if isinstance(item.command, _ENTERS_ORDER[:-1]) else item.source.reason

        _, rejections, recorded = pair(rejections, recorded, (by_id, by_reason))
        for told in rejections:
            self._refuse(told, f"the request {printable(str(told.request), 64)}", told.reason or "")
        for item in recorded:
            if isinstance(item.command, _ENTERS_ORDER):
                self._rejection_not_in_log(item, None)

    def _items(self, sent: LoggedRequest) -> list[_Item]:
        commands = sent.commands
        if not self._revision.is_latest:
            commands = tuple(map(self._in_revision, commands))
            try:
                for command in commands:
                    self._revision.check(command)
            except InputError:
                sent.refusal, commands = "needs_revision_2", ()
        return [_Item(self._as_compared(each, "any"), sent) for each in commands] or [_Item(None, sent)]

    def _in_revision(self, command: c.Command) -> c.Command:
        later = [name for name in _LABELS if not self._revision.takes(type(command), name)]
        return structs.replace(command, **dict.fromkeys(later)) if later else command

    def _as_compared(self, command: c.Command, reason: str | None) -> c.Command:
        """A rejected command may name its order by any ClOrdID. An Executing Participant never learns the name."""
        if reason is not None:
            command = under_first_id(command, self._participant, self._aliases)
        return structs.replace(command, order="") if hasattr(command, "order") else command

    def _align(self, ours: list[_Item], theirs: list[_Item], has_answers: bool) -> tuple[list[_Item], list[_Item]]:
        """Checks the items that match in order, and returns the others."""
        gaps = align([item.command for item in ours], [item.command for item in theirs])
        for number, (left, right) in enumerate(gaps):
            for item in (*ours[left.start : left.stop], *theirs[right.start : right.stop]):
                item.gap = number
        matched = ([item for item in items if item.gap is None] for items in (ours, theirs))
        for one, other in zip(*matched, strict=True):
            if other.source.reason is None:
                self.matched += 1
            else:
                self._check(one, other, has_answers)
        return [item for item in ours if item.gap is not None], [item for item in theirs if item.gap is not None]

    def _check(self, ours: _Item, theirs: _Item, has_answers: bool) -> None:
        sent: LoggedRequest = ours.source
        asked: RecordedRequest = theirs.source
        self.matched += 1
        logged, recorded = ({}, {}) if ours.command == theirs.command else (_values(ours), _values(theirs))
        if ours.command is None:
            recorded = dict.fromkeys(logged)
        # A command that did not come through the gateway has no request id.
        if recorded.get("request_id") is None:
            logged.pop("request_id", None)
        if (
            sent.answer is not None
            and sent.type not in _OF_MANY_ENTRIES
            and not _agree(sent.answer.reason, asked.reason)
        ):
            logged["outcome"], recorded["outcome"] = sent.answer.reason or "accepted", asked.reason or "accepted"
        if names := [name for name in recorded | logged if logged.get(name) != recorded.get(name)]:
            detail = f"The log and the record differ in this {_noun(theirs.command)}'s {listed(names)}."
            self._add("differs", theirs, sent, asked, spelled(logged, names), spelled(recorded, names), detail)
        elif (
            asked.reason
            and has_answers
            and sent.answer is None
            and not sent.is_repeat
            and sent.type not in _OF_MANY_ENTRIES
        ):
            self._rejection_not_in_log(theirs, sent)

    def _rejection_not_in_log(self, item: _Item, sent: LoggedRequest | None) -> None:
        detail = f"The record rejects this {_noun(item.command)}, but the log has no such answer."
        self._add("not_in_log", item, sent, item.source, None, f"outcome={item.source.reason}", detail)

    def _refusal(self, sent: LoggedRequest) -> str | None:
        """The reason, if the gateway refused the message. What it answered counts for more than what it should."""
        answer = sent.answer
        if answer is None:
            return sent.refusal
        if answer.reason is not None and (sent.refusal or may_be_gateways(answer, sent.type)):
            return answer.reason
        return None

    def _refuse(self, logged: LoggedRequest | LoggedResponse, what: str, reason: str) -> None:
        place = f"{logged.file}, line {logged.line}"
        self._findings.refused.append(f"{place}: {what} from {self._connection}: {printable(reason, 80)}")

    def _not_in_record(self, item: _Item) -> None:
        sent: LoggedRequest = item.source
        noun, answer, order = _noun(item.command), sent.answer, self._order(item)
        values = spelled(_values(item))
        if answer is None:
            detail = f"The log has this {noun} as sent, with no answer, and the record does not have it."
        elif answer.reason is not None:
            detail = f"The exchange rejected this {noun} as {answer.reason}, but the record does not have it."
        elif answer.report is None or answer.report.what != "acknowledgement":
            detail = f"The exchange accepted this {noun}, but the record does not have it."
        else:
            detail = f"The exchange acknowledged order {order}, but the record does not have it."
            self.vanished.add(order or "")
            gone = Break("not_in_record", order, self._day, sent.file, sent.line, None, values, None, detail)
            self._findings.vanished.append(gone)
            return
        self._add("not_in_record", item, sent, None, values, None, detail)

    def _order(self, item: _Item) -> str | None:
        command = item.command
        if isinstance(command, c.Quote):
            return quote_ref(self._participant)
        if isinstance(item.source, RecordedRequest) and hasattr(item.source.command, "order"):
            return str(item.source.command.order)
        name = getattr(command, "order_id", None) or getattr(command, "primary_id", None)
        name = item.source.own_id if command is None else name
        return name and f"{self._participant}:{name}"

    def _add(
        self,
        kind: Kind,
        item: _Item,
        sent: LoggedRequest | None,
        asked: RecordedRequest | None,
        log: str | None,
        record: str | None,
        detail: str,
    ) -> None:  # fmt: skip
        file, line = (sent.file, sent.line) if sent else (None, None)
        seq = asked.seq if asked else None
        self._findings.breaks.append(
            Break(kind, self._order(item), self._day, file, line, seq, log, record, detail)
        )


def _agree(told: str | None, recorded: str | None) -> bool:
    return told == recorded or (told == "too_late" and recorded in ("unknown_order", "wrong_phase"))


def _noun(command: c.Command | None) -> str:
    if command is None:
        return "message"
    return "order" if isinstance(command, _ENTERS_ORDER) else _NOUNS.get(type(command), type_name(command))


def _values(item: _Item) -> dict[str, object]:
    """With the defaults that the text format leaves out, where they are keywords."""
    if item.command is None:
        return {"unreadable": item.source.refusal}
    keywords = {name: value for name, value in structs.asdict(item.command).items() if type(value) in (str, bool)}
    values = to_dict(item.command)
    values |= {name: value for name, value in keywords.items() if name not in values}
    return {name: value for name, value in values.items() if name not in ("at", "connection", "order")}


# Ways to tell that two items stand for one request, from the surest down.


def _whole(item: _Item) -> Hashable:
    return item.command


def _without_labels(item: _Item) -> Hashable:
    command = item.command
    return command and structs.replace(command, **{name: None for name in _LABELS if hasattr(command, name)})


def _own_id(item: _Item) -> Hashable:
    command: Any = item.command
    if command is None:
        return str(item.source.own_id)
    if isinstance(command, _ENTERS_ORDER):
        return command.primary_id if isinstance(command, c.PipDirected) else command.order_id
    return getattr(command, "request_id", None)


def _subject_in_gap(item: _Item) -> Hashable:
    subject = getattr(item.command, "order_id", None) or getattr(item.command, "series", None)
    return item.gap, _noun(item.command), subject


def _type_in_gap(item: _Item) -> Hashable:
    # Orders with different ids are different orders.
    return None if isinstance(item.command, _ENTERS_ORDER) else (item.gap, _noun(item.command))


def _order_changed(item: _Item) -> Hashable:
    command = item.command
    return (type(command), command.order_id) if isinstance(command, c.ModifyOrder | c.CancelOrder) else None
