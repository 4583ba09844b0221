"""An audit's results for people, for programs and for spreadsheets."""

from collections.abc import Sequence
from typing import Any

from msgspec import structs

from events.support.terminal import print_json, print_table, say
from events.support.text import Note, counted
from events.vocabulary.findings import AuditResult, Finding
from projections.audit.checks import CHECKS, FOLLOW_ONS, MAX_FINDINGS, UNCHECKED_BBO, UNJUDGED, UNLISTED
from projections.output.result import Result

_SHOWN = 50
_REMARKS = {
    FOLLOW_ONS: "Further differences that follow from these findings: {:,}.",
    UNJUDGED: "Commands that the audit could not judge: {:,}.",
    UNLISTED: f"Findings past the limit of {MAX_FINDINGS:,} a day: {{:,}}.",
    UNCHECKED_BBO: "No bbo events were given. Changes to the top of the book that could not be checked: {:,}.",
}


def summary(results: Sequence[AuditResult]) -> dict[str, Any]:
    """What `audit --json` prints."""
    findings = [{"date": result.date, **structs.asdict(each)} for result in results for each in result.findings]
    days = [{"ok": not (result.findings or result.error), **structs.asdict(result)} for result in results]
    return {"ok": all(day["ok"] for day in days), "days": days, "findings": findings}


def findings_table(results: Sequence[AuditResult], notes: Sequence[Note] = ()) -> Result:
    """Its notes have each day's outcome, so that a table with no rows says why."""
    rows = [
        (result.date, each.seq, each.check, each.rule, " ".join(each.orders), each.text)
        for result in results
        for each in result.findings
    ]
    lines = [line for result in results for line in (outcome(result), *remarks(result))]
    return Result(("date", "seq", "check", "rule", "orders", "text"), rows, [*notes, *map(Note, lines)])


def outcome(result: AuditResult) -> str:
    if result.error:
        return f"{result.date}: NOT AUDITED"
    found = counted(len(result.findings), "finding") if result.findings else "no findings"
    return f"{result.date}: {found} in {counted(result.commands, 'command')}"


def remarks(result: AuditResult) -> list[str]:
    """What the findings leave unsaid."""
    return [
        f"  {remark.format(count)}" for name, remark in _REMARKS.items() if (count := result.examined.get(name))
    ]


def print_finding(finding: Finding, lead: str = "  ") -> None:
    say(f"{lead}seq {finding.seq}, rule {finding.rule} ({finding.check}): {finding.text}")
    if not all(order in finding.text for order in finding.orders):
        say(f"    orders: {' '.join(finding.orders)}")


def print_as_it_comes(day: str, finding: Finding, *, as_json: bool) -> None:
    if as_json:
        print_json({"date": day, **structs.asdict(finding)}, indent=False)
    else:
        print_finding(finding, f"{day} ")


def print_results(results: Sequence[AuditResult]) -> None:
    found = [each.check for result in results for each in result.findings]
    rows = [
        (check, f"{sum(result.examined.get(check, 0) for result in results):,}", f"{found.count(check):,}")
        for check in CHECKS
        if any(check in result.examined for result in results)
    ]
    print_table(("check", "examined", "findings"), rows, right=(1, 2))
    for result in results:
        say(outcome(result))
        for each in result.findings[:_SHOWN]:
            print_finding(each)
        if len(result.findings) > _SHOWN:
            say(f"  These are the first {_SHOWN}; --json or --format csv gives them all.")
        for remark in remarks(result):
            say(remark)
