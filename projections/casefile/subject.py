"""What a case file is about: which days, which alerts, which rows, and which firms it may name."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from msgspec.structs import replace

from events.errors import InputError
from events.record.days import Days
from events.record.search import find_trade
from events.support.text import listed, no_match
from events.vocabulary.events import Trade
from events.vocabulary.refs import is_order, is_standing, participant_of
from events.vocabulary.values import series_in
from projections import questions
from projections.explain.model import Story
from projections.explain.naming import EVERYONE, Naming
from projections.filters import Filters
from projections.reviews.deciding import days_named, not_found, parse_id
from projections.reviews.standing import Reviews
from projections.surveillance.alerts import Alert, Referral
from projections.surveillance.days import Survey
from projections.surveillance.settings import PATTERNS, Settings

ALERT_ID = re.compile(r"([0-9]{4})([0-9]{2})([0-9]{2})-[0-9a-z]+")
REFERRAL_ID = re.compile(r"R[0-9]{8}-[0-9]{8}-[0-9a-z]+", re.IGNORECASE)
EVERY_COMMAND = 2**62


class Request(NamedTuple):
    """`trusted` has the fingerprints of the keys that must have sealed the days. `order` is as for `explain`.

    `key` signs the extracts that stand in for the bundles.
    """

    days: Days
    alert_ids: Sequence[str]
    filters: Filters
    settings: Settings
    trusted: Collection[str] = ()
    with_bundles: bool = True
    order: str | None = None
    key: Ed25519PrivateKey | None = None
    referral_id: str | None = None
    reviews: Reviews | None = None


class Focus(NamedTuple):
    """The one order, or the one trade with its two orders, that a case is about."""

    name: str
    # As the whole record tells it. The case has only the days that could be read.
    story: Story
    dates: list[str]
    refs: tuple[str, ...]
    series: tuple[str, ...]
    trade: Trade | None = None

    def involves(self, alert: Alert) -> bool:
        """A quote's reference stands for all that its firm quotes, so the alert must span the trade too."""
        is_then = self.trade is not None and alert.first_seq <= self.trade.seq <= alert.last_seq
        return any(ref in alert.orders and (is_order(ref) or is_then) for ref in self.refs)


class Subject(NamedTuple):
    """`filters` are for the workbook."""

    survey: Survey
    filters: Filters
    naming: Naming
    referral: Referral | None = None


def focus_of(request: Request) -> Focus | None:
    if request.order is None:
        return None
    firms = request.filters.participants
    if request.alert_ids or request.filters._replace(participants=()) != Filters(request.filters.span):
        raise InputError("a case file of one order or trade takes no alert, and no filter but --participant")
    if is_standing(request.order):
        raise InputError(f"{request.order[:80]} is no single order; name one of its trades, as trade#7")
    story = questions.explain(request.days, request.order, limit=EVERY_COMMAND)
    focus = Focus(story.order, story, [], (story.order,), tuple(series_in(story.series)) if story.series else ())
    if story.order.startswith("trade#"):
        trade = find_trade(request.days.open(), story.date, int(story.order.partition("#")[2]))
        if trade is None:
            raise InputError(f"{story.date} has no {story.order}")
        focus = focus._replace(dates=[story.date], refs=(trade.buy, trade.sell), trade=trade)
    elif is_order(story.order):
        focus = focus._replace(dates=[each.date for each in story.days()])
    else:
        raise InputError(f"{story.order} is neither an order nor a trade; name one, as OFP:o1 or trade#7")
    parties = sorted(set(map(participant_of, focus.refs)))
    if strangers := [firm for firm in firms if firm not in parties]:
        raise InputError(f"{listed(strangers)} took no part in {focus.name}, which is of {listed(parties)}")
    if len(parties) > 1 and not firms and not request.with_bundles:
        raise InputError(f"say with --participant who is to read this: {listed(parties, last='or')}")
    return focus


def days_of(request: Request, focus: Focus | None) -> Days:
    days, dates = request.days, set(focus.dates if focus else ())
    if request.referral_id is not None:
        if request.alert_ids or focus or request.filters != Filters(request.filters.span):
            raise InputError("a case file of a referral takes no alert, order or filter")
        return days.choose(days_named(days, request.referral_id))
    for alert_id in request.alert_ids:
        if (parts := ALERT_ID.fullmatch(alert_id)) is None:
            raise InputError(f"{alert_id[:40]} is not an alert's id, which looks like 20130506-4b597b4ee0")
        dates.add(day := "-".join(parts.groups()))
        if day not in (each.date for each in days.copies):
            raise InputError(f"alert {alert_id} would be of {day}, which is not among the days given")
    if not days.copies:
        days.one()
    return days.choose(sorted(dates)) if dates else days


def referral_of(days: Days, request: Request) -> Referral | None:
    """Found afresh in the verified days, whatever the trail remembers of it."""
    if request.referral_id is None:
        return None
    found = questions.referrals(days, Filters(), request.settings, reviews=request.reviews).examination
    name, known = parse_id(request.referral_id)[0], {each.referral_id: each for each in found.referrals}
    if name not in known:
        raise not_found(request.days.name, name, known)
    # Its commands would name a temporary folder.
    return replace(known[name], episodes=tuple(replace(each, commands=()) for each in known[name].episodes))


def subject_of(found: Survey, request: Request, focus: Focus | None, referral: Referral | None) -> Subject:
    names, filters, alerts = found.names, request.filters, found.alerts
    # A file that is handed on must not show a mistyped name as a clean one.
    if faults := filters.unmatched(names):
        raise InputError("; ".join(faults))
    if focus is not None:
        alerts = list(filter(focus.involves, alerts))
        firms = filters.participants or tuple(sorted(set(map(participant_of, focus.refs))))
        filters = Filters(participants=firms, series=focus.series)
    elif referral is not None:
        told = {(each.day, ref) for each in referral.episodes for ref in filter(is_order, each.orders)}
        alerts = [alert for alert in alerts if any((alert.day, ref) in told for ref in alert.orders)]
        classes = tuple(sorted({each.underlying for each in referral.episodes}))
        filters = Filters(participants=referral.participants, classes=classes)
    elif request.alert_ids:
        alerts = _named(alerts, request)
        filters = filters._replace(
            participants=tuple(sorted({firm for alert in alerts for firm in alert.participants})),
            series=tuple(sorted({alert.series for alert in alerts})),
        )
    if request.with_bundles:
        return Subject(found._replace(alerts=alerts), filters, EVERYONE, referral)
    employers = {firm for firm, trader in names.desks if trader in filters.traders}
    if request.alert_ids and (readers := set(request.filters.participants or employers)):
        for alert in (each for each in alerts if not readers.issuperset(each.participants)):
            raise InputError(
                f"alert {alert.alert_id} is about {listed(alert.participants)} together, so it cannot be told "
                f"to {listed(sorted(readers))} alone; name each of its firms with --participant"
            )
    if not filters.participants:
        if filters.accounts and not employers:
            raise InputError("firms name their own accounts, so say with --participant whose this is")
        # With nobody named and no alert, every firm is another firm, and the workbook has no rows.
        suspects = employers or {firm for alert in alerts for firm in alert.participants}
        filters = filters._replace(participants=tuple(sorted(suspects)))
    naming = Naming(filters.participants)
    alerts = [_disclosed(alert, naming) for alert in alerts if all(map(naming.shows, alert.participants))]
    return Subject(found._replace(alerts=alerts), filters, naming, referral)


def _named(alerts: list[Alert], request: Request) -> list[Alert]:
    known = {alert.alert_id: alert for alert in alerts}
    for alert_id in set(request.alert_ids).difference(known):
        said = no_match("alert", alert_id, known)
        why = " The filters and --pattern choose among the alerts first."
        is_narrowed = request.filters.options() or len(request.settings.thresholds) < len(PATTERNS)
        raise InputError(
            f"{said}{'' if said.endswith('?') else '.'}{why if is_narrowed else ''} "
            "An id depends on its pattern's thresholds, so give the same --set or --config as to `surveil`"
        )
    return [alert for alert in alerts if alert.alert_id in request.alert_ids]


def _disclosed(alert: Alert, naming: Naming) -> Alert:
    """Evidence should name only its own firm's orders. Text is never edited, so any that does not is left out."""
    evidence = alert.evidence
    if any(ref in evidence for ref in alert.orders if not naming.shows(ref)):
        evidence = "The evidence names another firm's order, and is withheld."
    return replace(alert, orders=tuple(filter(naming.shows, alert.orders)), evidence=evidence)
