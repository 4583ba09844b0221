"""The audit of one day: for each command, what the rules require beside what was reported."""

from collections.abc import Iterable, Sequence
from typing import Final

from msgspec.structs import replace

from events.errors import InputError
from events.vocabulary import commands as c
from events.vocabulary.findings import AuditResult, Finding
from events.vocabulary.revisions import Revision
from events.vocabulary.text import type_name
from projections.audit import commands
from projections.audit.checks import (
    FOLLOW_ONS,
    MAX_FINDINGS,
    MAX_ORDERS_NAMED,
    UNCHECKED_BBO,
    UNJUDGED,
    UNLISTED,
    Basis,
    Breach,
    breach,
)
from projections.audit.diagnosis.disputes import Disputes
from projections.audit.diagnosis.incident import Difference, Incident, differences
from projections.audit.diagnosis.wrong_events import diagnose, wrong_bbo
from projections.audit.fixed_events import Bbo, FixedEvent, Kept, Rejected, Trade, orders_in
from projections.audit.rejections.reasons import Refusal
from projections.audit.rules import overnight

_ENABLING: Final = (c.Connect, c.ListSeries, c.SetParticipant, c.SetEnabled, c.OpenClass)


class DayAudit:
    """`needs_bbos` is false for an exchange that may publish no bbo at all, until it shows that it does."""

    def __init__(
        self, start: c.StartDay, revision: Revision, inherited: Iterable[Kept], *, needs_bbos: bool = True
    ) -> None:
        self.model = overnight.begin_day(start, revision, inherited)
        self.needs_bbos = needs_bbos
        self.judges_trade_ids = revision.takes(c.BustTrade)
        # As they were found, which is nearly but not quite by seq.
        self.findings: list[Finding] = []
        self.max_findings = MAX_FINDINGS
        self._start = start
        self._is_earlier_revision = not revision.is_latest
        self._first_unpublished: tuple[int, Bbo] | None = None
        self._skipped: c.Command | None = None
        self._id_in_doubt: int | None = None
        self._disputes = Disputes()

    def check_start(self, reported: list[FixedEvent]) -> None:
        self._can_judge(self._start)
        self._compare(self._start, None, reported)

    def check_link(self, left: Sequence[Kept], restated: Sequence[Kept], *, was_over: bool) -> None:
        self.model.examined["carry_over"] += len(left)
        self.findings += overnight.check_inheritance(left, restated, self.model.date, was_over=was_over)

    def check(self, command: c.Command, reported: list[FixedEvent]) -> None:
        model, at = self.model, command.at
        model.seq += 1
        if at < model.now and not isinstance(command, c.StartDay):
            self.add(Breach("sequence", "G1", "The command's time is earlier than that of the one before."), ())
        commands.advance(model, at)
        if not self._can_judge(command):
            self._compare(command, None, reported, judged=False)
            return
        given = [event.reason for event in reported if type(event) is Rejected]
        refused = commands.refusal(model, command, given)
        if refused is not None and not given and self._skipped is not None:
            refused = self._reconsider(command, self._skipped)
        if refused is not None:
            model.expect(Rejected(at, refused.reason), Basis(refused.rule, refused.why))
        # A command that was only rejected changed nothing, rightly or wrongly, so the audit follows suit.
        elif not given or any(type(event) is not Rejected and event not in model.due for event in reported):
            commands.apply(model, command)
        elif isinstance(command, _ENABLING):
            self._skipped = command
        self._compare(command, refused, reported)

    def _can_judge(self, command: c.Command) -> bool:
        """A command that the audit cannot judge is a finding. It never passes."""
        try:
            if not commands.is_known(command):
                raise InputError("the audit has not been taught its rules")
            if self._is_earlier_revision:
                self.model.revision.check(command)
        except InputError as error:
            self._count(UNJUDGED)
            text = f"The {type_name(command)} command could not be judged: {error.cause}."
            self.add(Breach("acceptance", "G2", text), ())
            return False
        return True

    def _reconsider(self, command: c.Command, skipped: c.Command) -> Refusal | None:
        """A command that should have failed did not: perhaps the one that was wrongly rejected took effect."""
        self._skipped = None
        if commands.refusal(self.model, skipped) is None:
            commands.apply(self.model, skipped)
        return commands.refusal(self.model, command)

    def _compare(
        self, command: c.Command, refused: Refusal | None, reported: list[FixedEvent], *, judged: bool = True
    ) -> None:
        model, disputes = self.model, self._disputes
        if not self.needs_bbos:
            self._excuse_bbos(reported)
        agrees = model.due == reported or self._look_closer(command, refused, reported, judged)
        if agrees and judged and disputes.any_open:
            disputes.note_agreement(model, command)
        model.due, model.bases, model.departed = [], [], []

    def _look_closer(
        self, command: c.Command, refused: Refusal | None, reported: list[FixedEvent], judged: bool
    ) -> bool:
        """Whether the events agree after all, in another order or with the trades' ids set aside."""
        model = self.model
        due_ids, ids = _trade_ids(model.due), _trade_ids(reported)
        if due_ids or ids:
            model.due, reported = _without_trade_ids(model.due), _without_trade_ids(reported)
        found = differences(model.due, reported)
        if isinstance(command, c.CloseMarket):
            # A6 does not say in which order the classes close.
            found = [each for each in found if not self._across_classes(each, command.at)]
        if any(isinstance(each.events[0], Trade) for each in found):
            self._id_in_doubt = model.last_trade_id + 1
        elif ids and ids != due_ids and self.judges_trade_ids:
            self._renumber(due_ids, ids)
        if found:
            self._judge(Incident(model, command, refused, reported), found, judged)
        return not found

    def _renumber(self, due: list[int], given: list[int]) -> None:
        """The right trades have the wrong ids. Corrections will go by the exchange's, so the audit adopts them."""
        if len(given) < len(due):
            return
        if due[0] != self._id_in_doubt:
            right, wrong = next(pair for pair in zip(due, given, strict=True) if pair[0] != pair[1])
            self.add(breach("E1", f"A trade was given the id {wrong:,}, but the day's next id was {right:,}."), ())
        self.model.last_trade_id = given[-1]
        self._id_in_doubt = given[-1] + 1

    def _across_classes(self, difference: Difference, at: int) -> bool:
        trades = [event for event in difference.events if isinstance(event, Trade) and event.at == at]
        return difference.out_of_turn and len({self.model.series[t.series].option_class for t in trades}) == 2

    def _excuse_bbos(self, reported: list[FixedEvent]) -> None:
        model = self.model
        if any(isinstance(event, Bbo) for event in reported):
            self.needs_bbos = True
            if self._first_unpublished is not None:
                seq, bbo = self._first_unpublished
                self.add(Breach("bbo", "O4", wrong_bbo(bbo, None)), (), seq)
        elif unpublished := [event for event in model.due if isinstance(event, Bbo)]:
            if self._first_unpublished is None:
                self._first_unpublished = model.seq, unpublished[0]
            rest = [pair for pair in zip(model.due, model.bases, strict=True) if not isinstance(pair[0], Bbo)]
            model.due, model.bases = [event for event, _ in rest], [basis for _, basis in rest]

    def _judge(self, incident: Incident, found: list[Difference], judged: bool) -> None:
        disputes = self._disputes
        old = [not judged or disputes.explains(incident, difference) for difference in found]
        # The first difference in a series is the cause of the others in this seq, unless they are its like.
        causes: dict[str, tuple[str, str] | None] = {}
        alike: dict[tuple[str, str], tuple[Breach, dict[str, None]]] = {}
        parted: dict[str, None] = {}
        for difference, is_old in zip(found, old, strict=True):
            reached = incident.series_of(difference.events[0])
            breaches = [] if is_old else diagnose(incident, difference)
            cause = (breaches[0].check, breaches[0].rule) if breaches else None
            repeats = cause not in alike and disputes.explains(incident, difference)
            first_causes = {causes.setdefault(series, cause) for series in reached}
            if first_causes != {cause} or cause is None or repeats:
                self._count(FOLLOW_ONS)
            else:
                is_answer = isinstance(difference.events[0], Rejected)
                named = dict.fromkeys(incident.command_orders() if is_answer else difference.orders)
                for each in breaches:
                    alike.setdefault((each.check, each.rule), (each, {}))[1].update(named)
            disputes.add(incident, difference)
            if is_old:
                parted.update(dict.fromkeys(reached))
        for first, orders in alike.values():
            self.add(first, tuple(orders))
        for series in parted:
            disputes.follow_reports(self.model, series)
            commands.settle(self.model)

    def stray(self, seq: int, event: FixedEvent, why: str) -> None:
        """An event that stands where no command accounts for it."""
        last = self.findings[-1] if self.findings else None
        if last and (last.check == "sequence" or last.seq == seq) and abs(last.seq - seq) <= 1:
            self._count(FOLLOW_ONS)
        else:
            self.add(Breach("sequence", "G1", why), orders_in(event), seq)

    def add(self, found: Breach, orders: tuple[str, ...], seq: int | None = None) -> None:
        if len(self.findings) >= self.max_findings:
            self._count(UNLISTED)
            return
        more = f" In all, {len(orders):,} orders are affected." if len(orders) > MAX_ORDERS_NAMED else ""
        seq = self.model.seq if seq is None else seq
        self.findings.append(Finding(found.check, found.rule, seq, orders[:MAX_ORDERS_NAMED], found.text + more))

    def _count(self, name: str) -> None:
        self.model.examined[name] = self.model.examined.get(name, 0) + 1

    def result(self) -> AuditResult:
        model = self.model
        examined = dict(model.examined)
        examined["acceptance"], examined["sequence"] = model.seq - examined.get(UNJUDGED, 0), model.seq
        if not self.needs_bbos and examined["bbo"]:
            examined["bbo"], examined[UNCHECKED_BBO] = 0, examined["bbo"]
        findings = sorted(self.findings, key=lambda finding: finding.seq)
        return AuditResult(model.date.isoformat(), model.seq, findings, examined)


def _trade_ids(events: list[FixedEvent]) -> list[int]:
    return [event.trade_id for event in events if isinstance(event, Trade) and event.trade_id is not None]


def _without_trade_ids(events: list[FixedEvent]) -> list[FixedEvent]:
    return [replace(event, trade_id=None) if isinstance(event, Trade) else event for event in events]
