"""What an audit reports. These fields are the keys of `audit --json`."""

from msgspec import Struct


class Finding(Struct, frozen=True):
    check: str
    rule: str
    seq: int
    orders: tuple[str, ...]
    text: str


class AuditResult(Struct):
    date: str
    commands: int
    findings: list[Finding]
    # How many cases each check looked at, so that a check with nothing to do is not taken for a pass.
    examined: dict[str, int]
    # Why the day could not be audited, if it could not.
    error: str | None = None
