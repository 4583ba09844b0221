"""Compares one day of a FIX log with the record: the requests by `requests`, and here the reports."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable

from events.errors import InputError
from events.fix.logs.days import Aliases, LogDay, aliases_of
from events.fix.logs.log import Log, LoggedRequest, LoggedResponse, Report
from events.fix.scopes import Listings
from events.record.databases.refusals import refusals_of
from events.record.store import Store
from events.support.text import counted, listed, no_match
from events.vocabulary.disclosure import Disclosure
from events.vocabulary.refs import is_order, participant_of
from events.vocabulary.revisions import revision_numbered
from projections.reconciling.breaks import Break, Findings, spelled, values_of
from projections.reconciling.pairing import pair, zone_offset_ms
from projections.reconciling.recorded import ExpectedReport, ExpectedReports
from projections.reconciling.requests import Requests


class LogComparison:
    """With a `participant`, the log's other participants are left out."""

    def __init__(self, findings: Findings, store: Store, log: Log, day: LogDay, participant: str | None) -> None:
        self._findings, self._store, self._log, self._day = findings, store, log, day
        self._participant = participant
        # The log's reports that the record has not yet called for. Nearly all are unlike any other.
        self._open: dict[Report, LoggedResponse] = {}
        self._alike: list[LoggedResponse] = []
        self._twinned = {id(each): None for told in day.told if told.twin for each in (told, told.twin)}
        self._twins_found: dict[int, ExpectedReport] = {}
        self._owners: dict[str, str] = {}
        self.aliases: Aliases = {}

    def run(self) -> None:
        """Each drop copy is compared by itself, so that it and a session cannot make up for each other's gaps."""
        log = self._log
        copies = sorted({told.connection for told in self._day.told if self._is_wanted(told)} & log.copies)
        firms = {log.participants.get(name, self._participant) for name in log.senders | log.receivers}
        if not copies or (firms and self._participant in (None, *firms)):
            self._compare_sessions()
        for name in copies:
            copy = _CopyComparison(self._findings, self._store, log, self._day, log.participants[name])
            self.aliases |= copy.compare(name)

    def _expect(self, heard: Iterable[LoggedResponse]) -> list[LoggedResponse]:
        reports = [told for told in heard if told.report is not None and self._is_wanted(told)]
        for told in reports:
            if told.report and self._open.setdefault(told.report, told) is not told:
                self._alike.append(told)
        return reports

    def _compare_sessions(self) -> None:
        log, day = self._log, self._day
        reports = self._expect(told for told in day.told if told.connection not in log.copies)
        known = [self._participant] if self._participant else log.participants.values()
        record = ExpectedReports(known, log.senders | log.receivers, self._is_logged if log.receivers else None)
        record.read(self._store.entries(day.date), (each for sent in day.sent for each in sent.commands))
        self._open = dict(self._open)
        self._find_owners(record)
        self._mark_refused()
        self.aliases = aliases_of(day, self._owners, record.aliases)

        requests, vanished = self._compare_requests(record) if day.is_whole else (0, set())
        self._compare_reports(record, vanished, none_matched=len(self._open) + len(self._alike) == len(reports))
        if not day.is_whole:
            self._findings.notes.append(
                f"{day.date}: compared only the {counted(len(reports), 'report')} delivered later"
            )
            return
        self._note_scope(record, requests, len(reports))

    def _is_wanted(self, told: LoggedResponse) -> bool:
        return self._participant in (None, self._log.participants.get(told.connection, self._participant))

    def _is_logged(self, due: ExpectedReport) -> bool:
        told = self._open.pop(due.report, None)
        if told is None:
            return False
        if id(told) in self._twinned:
            self._twins_found[id(told.twin or told)] = due
        # It is settled, and its memory can hold the record's commands instead.
        told.report = None
        return True

    def _find_owners(self, record: ExpectedReports) -> None:
        log, wanted = self._log, self._participant
        # A session for market data alone is in no record.
        listeners = {each.connection for each in log.others if each.type in ("V", "c", "e", "g")}
        listeners -= {*record.owners, *log.participants, *(each.connection for each in log.sent)}
        for name in sorted((log.senders | log.receivers) - listeners):
            self._owners[name] = record.owners.get(name) or log.participants.get(name) or wanted or name
        if wanted is not None:
            if wanted not in self._owners.values():
                raise InputError(f"in the log, {no_match('participant', wanted, self._owners.values())}")
            self._owners = {name: owner for name, owner in self._owners.items() if owner == wanted}

    def _mark_refused(self) -> None:
        """The table of refusals is in no chain, so it is believed only where the log has no answer."""
        refused = {
            (each.connection, each.msg_seq_num, each.msg_type, each.cl_ord_id): each.reason
            for each in refusals_of(self._store, self._day.date)
        }
        for sent in self._day.sent if refused else ():
            if sent.answer is None and not sent.refusal:
                own_id = None if sent.type in ("UA", "UR", "UG") else sent.own_id
                sent.refusal = refused.get((sent.connection, sent.number, sent.type, own_id))

    def _compare_requests(self, record: ExpectedReports) -> tuple[int, set[str]]:
        """Returns how many there are, and the acknowledged orders that the record lacks."""
        day, log = self._day, self._log
        revision = revision_numbered(self._store.header(day.date).engine_revision)
        requests: defaultdict[str, list[LoggedRequest]] = defaultdict(list)
        listings = Listings(record.classes)
        firm = self._store.extracts.get(day.date)
        for sent in day.sent:
            if firm is not None:
                sent.commands = tuple(map(Disclosure([firm]).masked, sent.commands))
            if sent.type in ("Z", "q", "UM"):
                sent.commands = tuple(each for command in sent.commands for each in listings.resolved(command))
            requests[sent.connection].append(sent)
        count = matched = 0
        vanished: set[str] = set()
        for name, owner in self._owners.items():
            comparison = Requests(self._findings, day.date, revision, name, owner, self.aliases)
            unasked, commands = (
                [told for told in day.unasked if told.connection == name],
                record.asked.pop(name, []),
            )
            if name in log.senders:
                count += len(requests[name])
                comparison.compare(requests.pop(name), commands, has_answers=name in log.receivers)
            else:
                comparison.compare_rejections(unasked, commands)
            matched, vanished = matched + comparison.matched, vanished | comparison.vanished
        if count and not matched and not day.is_certain:
            cause = f"none of the log's {counted(count, 'request')} is in the record of {day.date}"
            raise InputError(f"{cause}, and it has no report to show that it is of that day")
        return count, vanished

    def _compare_reports(self, record: ExpectedReports, vanished: set[str], *, none_matched: bool) -> None:
        logged = [*self._open.values(), *self._alike]
        if none_matched:
            self._allow_for_zone(logged, record.due)
        pairs, logged, due = pair(logged, record.due, map(_by_report, _REPORT_KEYS))
        for told in logged:
            if found := self._twins_found.get(id(told.twin or told)):
                pairs.append((told, found))
            elif told.report:
                self._not_in_record(told, told.report, vanished)
        for told, each in pairs:
            if told.report:
                self._check(told, told.report, each)
        for each in due:
            if self._day.is_whole and self._should_have(each, record):
                detail = f"The record has this {each.report.what}, but the log has no report of it."
                if each.while_down:
                    detail += f" It came while {each.connection} was down, and so waited for its next Logon."
                values = spelled(values_of(each.report))
                found_break = Break(
                    "not_in_log", each.report.order, self._day.date, None, None, each.seq, None, values, detail
                )
                self._findings.breaks.append(found_break)

    def _allow_for_zone(self, logged: list[LoggedResponse], due: list[ExpectedReport]) -> None:
        """The record does not say in which time zone the exchange's clock ran."""
        pairs, *_ = pair(logged, due, [_by_report(lambda report: report._replace(at_ms=None))])
        times = [(told.at_ms, each.report.at_ms) for told, each in pairs]
        if offset_ms := zone_offset_ms(times, 0):
            self._findings.notes.append(
                f"the exchange's clock is taken to be {-offset_ms / 3_600_000:+g} hours from New York's"
            )
            for told in logged:
                if told.report and told.at_ms is not None:
                    told.report = told.report._replace(at_ms=told.at_ms - offset_ms)

    def _should_have(self, due: ExpectedReport, record: ExpectedReports) -> bool:
        log, participant = self._log, participant_of(due.report.order or "")
        # Dialect 1 is told of a complex order's legs alone.
        if due.is_optional or (due.report.what == "strategy fill" and not log.with_strategies):
            return False
        own = [name for name, owner in record.owners.items() if owner == participant]
        candidates = own if due.connection is None else [due.connection]
        return bool(candidates) and all(name in log.receivers and name in self._owners for name in candidates)

    def _not_in_record(self, told: LoggedResponse, report: Report, vanished: set[str]) -> None:
        is_first_sign = report.what == "acknowledgement" and report.order not in vanished
        detail = f"The exchange reported this {report.what}, but the record does not have it."
        if is_first_sign:
            detail = f"The exchange acknowledged order {report.order}, but the record does not have it."
        values = spelled(values_of(report))
        found = Break(
            "not_in_record", report.order, self._day.date, told.file, told.line, None, values, None, detail
        )
        (self._findings.vanished if is_first_sign else self._findings.breaks).append(found)

    def _check(self, told: LoggedResponse, report: Report, due: ExpectedReport) -> None:
        logged, recorded = values_of(report), values_of(due.report)
        # A log may leave a field out, and the record cannot always say how much is filled.
        stated = [name for name, value in logged.items() if value is not None]
        names = [
            name
            for name in stated
            if logged[name] != recorded.get(name) and (name != "filled" or due.report.filled)
        ]
        if report.what != due.report.what:
            logged["report"], recorded["report"], names = report.what, due.report.what, ["report", *names]
        if names:
            detail = f"The log and the record differ in this {due.report.what}'s {listed(names)}."
            both = spelled(logged, names), spelled(recorded, names)
            self._findings.breaks.append(
                Break("differs", due.report.order, self._day.date, told.file, told.line, due.seq, *both, detail)
            )

    def _note_scope(self, record: ExpectedReports, requests: int, reports: int) -> None:
        log, notes, date = self._log, self._findings.notes, self._day.date
        firms = listed(sorted(set(self._owners.values())))
        notes.append(
            f"{date}: compared {counted(requests, 'request')} and {counted(reports, 'report')} of {firms}"
        )
        for has, lacks in ((log.senders, "sent"), (log.receivers, "was told")):
            if names := [name for name in self._owners if name not in has]:
                notes.append(
                    f"{date}: the log does not have what {listed(names)} {lacks}, so that is not compared"
                )
        for name, owner in record.owners.items():
            if owner in self._owners.values() and name not in self._owners:
                notes.append(f"{date}: {owner}'s connection {name} is not in the log, so it is not compared")


class _CopyComparison(LogComparison):
    """A drop copy must have every report of its firm, whichever connection was told, and even if none was."""

    def compare(self, name: str) -> Aliases:
        day, firm = self._day, self._log.participants[name]
        reports = self._expect(told for told in day.told if told.connection == name)
        record = ExpectedReports([firm], (), self._is_logged)
        record.read(self._store.entries(day.date))
        self._compare_reports(record, set(), none_matched=len(self._open) + len(self._alike) == len(reports))
        self._findings.notes.append(
            f"{day.date}: compared {counted(len(reports), 'report')} of {firm}'s drop copy {name}"
        )
        return aliases_of(day, {}, record.aliases)

    def _should_have(self, due: ExpectedReport, record: ExpectedReports) -> bool:
        return not due.is_optional or _of_one_order(due.report)


def _by_report(key: Callable[[Report], Hashable]) -> Callable[[LoggedResponse | ExpectedReport], Hashable]:
    return lambda item: item.report and key(item.report)


def _of_one_order(report: Report) -> bool:
    """All of a market maker's quotes have one reference, so that alone does not make two reports the same."""
    return is_order(report.order or "")


# Ways to tell that two reports are of one event, from the surest down.
_REPORT_KEYS: tuple[Callable[[Report], Hashable], ...] = (
    lambda report: report,
    lambda report: report._replace(filled=None, detail=None),
    lambda report: (*report[:5], report.leaves),
    lambda report: report[:7],
    lambda report: report._replace(at_ms=None, filled=None, detail=None),
    lambda report: report[:5],
    lambda report: (*report[:3], report.qty, report.price),
    lambda report: report[:3],
    lambda report: report[1:8] if report.what != "acknowledgement" else None,
    lambda report: (*report[:2], report.qty, report.price) if _of_one_order(report) else None,
    lambda report: report[:2] if _of_one_order(report) and report.what != "fill" else None,
)
