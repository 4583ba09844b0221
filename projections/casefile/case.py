"""What a case file holds, before it is written out."""

import shlex
from typing import NamedTuple

from events.record.verdict import Verification
from events.support.text import Note
from projections.casefile.scenes import Scene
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

    scene: Scene
    stories: list[OrderStory]


class Case(NamedTuple):
    """`options` would make `surveil` give these alerts."""

    subject: str
    options: list[tuple[str, str]]
    thresholds: dict[str, str]
    verdict: Verification
    alerts: list[Alert]
    exhibits: list[Exhibit]
    summary: Result
    # How many rows each further sheet of the workbook has.
    sheets: dict[str, int]
    notes: list[Note]
    has_bundles: bool

    @property
    def span(self) -> str:
        return " to ".join(dict.fromkeys([self.verdict.days[0].date, self.verdict.days[-1].date]))

    @property
    def typed(self) -> str:
        return shlex.join(word for option in self.options for word in option)
