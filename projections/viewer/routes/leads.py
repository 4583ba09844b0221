"""Alerts and referrals, and the decisions on them."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Response
from pydantic import BaseModel, ConfigDict

from events.record.days import Days
from projections import questions
from projections.filters import Filters
from projections.output.result import Cell
from projections.reviews.deciding import Request, decide, history_of
from projections.reviews.presenting import as_document
from projections.reviews.standing import OUTCOMES, STATUSES, Lead, Reviews
from projections.reviews.trail import read_trail
from projections.surveillance.alerts import CAUTION, REFERRAL_CAUTION, Alert
from projections.surveillance.presenting import alerts_table, referrals_table
from projections.surveillance.settings import FAMILIES, PATTERNS, Settings, families_of
from projections.viewer.answers import Leads, Viewer
from projections.viewer.routes.common import (
    AcrossDays,
    Day,
    Served,
    WithinDay,
    answer,
    repeatable,
    text_query,
)
from projections.viewer.routes.tables import Listed, Listing, Table

router = APIRouter()
# Served only by a viewer that was started with a reviewer's name.
deciding = APIRouter()

Patterns = Annotated[list[str] | None, repeatable("A pattern, or a referral's family.", "pattern")]
Statuses = Annotated[list[str] | None, repeatable("As for `surveil --status`.")]


@router.get("/days/{day}/alerts")
def alerts(
    viewer: Served, day: Day, table: Listed, filters: WithinDay, patterns: Patterns = None, status: Statuses = None
) -> Response:
    """What `surveil --json` prints, or 202 and the status `working` while the day is being read."""
    return _leads(viewer, "alerts", viewer.days(day), filters, patterns or [], status, table)


@router.get("/alerts")
def alerts_across_days(
    viewer: Served, table: Listed, filters: AcrossDays, patterns: Patterns = None, status: Statuses = None
) -> Response:
    """The same, over all the store's days or a span of them."""
    return _leads(viewer, "alerts", viewer.days(span=filters.span), filters, patterns or [], status, table)


@router.get("/referrals")
def referrals(
    viewer: Served, table: Listed, filters: AcrossDays, patterns: Patterns = None, status: Statuses = None
) -> Response:
    """What `surveil --referrals --json` prints, or 202 and the status `working` while the days are being read."""
    return _leads(viewer, "referrals", viewer.days(span=filters.span), filters, patterns or [], status, table)


def _leads(
    viewer: Viewer,
    kind: str,
    days: Days,
    filters: Filters,
    patterns: list[str],
    statuses: list[str] | None,
    table: Listing,
) -> Response:
    settings, reviews = viewer.desk.settings, Reviews.parse(viewer.desk.reviews, statuses, named=str)
    ask: Callable[..., Leads]
    if kind == "alerts":
        narrowed = Settings.parse(patterns, named=str)._replace(owners=settings.owners)
        ask = partial(questions.surveil, days, filters, narrowed)
        caution, described = CAUTION, {name: each.DESCRIPTION for name, each in PATTERNS.items()}
    else:
        ask = partial(questions.referrals, days, filters, settings, families_of(patterns, str))
        caution, described = REFERRAL_CAUTION, FAMILIES
    if (answered := viewer.leads((kind, filters, *patterns), days, reviews, ask, table.wait_s)) is None:
        return answer({"status": "working"}, 202)
    (found, *_), whole = answered
    wanted = " ".join([" or ".join(reviews.statuses), " or ".join(patterns), kind]).split()
    return table.answer(
        Table(kind, whole.result.columns, found, _cells, lambda lead: lead),
        whole,
        status="ready",
        note=None if found else filters.why_empty(" ".join(wanted)),
        statuses=list(STATUSES),
        outcomes=OUTCOMES,
        reviewer=viewer.desk.reviewer,
        caution=caution,
        patterns=described,
    )


def _cells(lead: Lead) -> Sequence[Cell]:
    return next(iter((alerts_table([lead]) if isinstance(lead, Alert) else referrals_table([lead])).rows))


@router.get("/decisions")
def decisions(
    viewer: Served, id: Annotated[str | None, text_query("Of an alert or a referral.")] = None
) -> Response:
    """What `review history --json` prints. `fault` says where the chain is broken, if it is."""
    trail, ids = read_trail(viewer.desk.reviews), [id] if id else []
    found = history_of(trail, ids, lambda: nullcontext(viewer.days()), viewer.desk.settings, viewer.surveyed)
    return answer({"decisions": list(map(as_document, found)), "fault": trail.fault})


class Deciding(BaseModel):
    """The options of `review`."""

    model_config = ConfigDict(extra="forbid")

    id: str
    action: Literal["assign", "note", "escalate", "close", "reopen", "sign-off"]
    comment: str | None = None
    outcome: str | None = None
    to: str | None = None


@deciding.post("/decisions", status_code=201)
def record_decision(viewer: Served, asked: Deciding) -> Response:
    """Records a decision under the name that the viewer was started with."""
    desk = viewer.desk
    request = Request(asked.action, desk.reviewer or "", asked.comment, asked.outcome, asked.to).checked(str)
    made = decide(viewer.days(), [asked.id], request, desk.settings, desk.reviews, viewer.surveyed)
    return answer({"decisions": list(map(as_document, made))}, 201)
