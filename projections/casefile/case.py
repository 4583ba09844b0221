"""What a case file holds, before it is written out."""

from typing import Any, NamedTuple

from projections.casefile.moments import Moment
from projections.output.result import Result
from projections.surveillance.alerts import Alert

INDEX, WORKBOOK, ALERTS, HOW_TO_CHECK, CHECKSUMS = (
    "index.html",
    "case.xlsx",
    "alerts.json",
    "README.txt",
    "SHA256SUMS",
)
BUNDLES = "bundles"


class OrderStory(NamedTuple):
    """Each step is its time, seq, rule and sentence. `more_from` is the seq of the first step that is left out."""

    ref: str
    summary: str
    steps: list[tuple[str, int, str, str]]
    more_from: int | None


class Exhibit(NamedTuple):
    """An alert in full."""

    moment: Moment
    stories: list[OrderStory]


class Case(NamedTuple):
    """`days` are the entries of `verify --json`. `options` would make `surveil` give these alerts."""

    subject: str
    options: list[tuple[str, str]]
    thresholds: dict[str, str]
    days: list[dict[str, Any]]
    alerts: list[Alert]
    exhibits: list[Exhibit]
    summary: Result
    # How many rows each further sheet of the workbook has.
    sheets: dict[str, int]
    warnings: list[str]
    has_bundles: bool
