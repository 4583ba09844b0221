"""What one day leaves to the next (A7). Both ends are said in the events with which a day restates it."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Final, cast

from msgspec import structs

from events.vocabulary import commands as c
from events.vocabulary import events as ev
from events.vocabulary.findings import Finding
from events.vocabulary.parameters import RulesInForce
from events.vocabulary.refs import participant_of
from events.vocabulary.revisions import Revision
from events.vocabulary.values import Routing
from projections.audit.book import BUY, SIGNS, Order, expiry_of
from projections.audit.checks import MAX_ORDERS_NAMED, Basis
from projections.audit.fixed_events import Cancelled, Kept
from projections.audit.model import Firm, ReferenceModel

_EXPIRED: Final = Basis("A7", "its date or its series expired between the two days")


def bequest(model: ReferenceModel) -> list[Kept]:
    kept: list[Kept] = []
    for firm in model.firms.values():
        kept.append(ev.ParticipantSet(1, 0, "A7", firm.name, tuple(firm.appointments), firm.accepts_directed))
        kept += [ev.EnabledSet(1, 0, "A7", firm.name, trader, False) for trader in firm.disabled]
    for series in model.series.values():
        terms = series.option_class.name, series.grid, series.component, series.reference, series.multiplier
        kept.append(ev.SeriesListed(1, 0, "A7", series.symbol, *terms))
        kept += [_carried(order) for order in series.bids.book.orders() + series.offers.book.orders()]
    return kept


def _carried(order: Order) -> ev.OrderCarried:
    return ev.OrderCarried(
        1, 0, "A7", order.ref, order.series.symbol, "buy" if order.sign == BUY else "sell", order.total,
        order.leaves, order.price, "customer" if order.customer else "broker_dealer",
        cast(Routing, order.routing), order.expires_on,
    )  # fmt: skip


def _rules_in_force(start: c.StartDay) -> RulesInForce:
    """G4. The reducer's table is not used, so that a slip in it would show."""
    usual = RulesInForce(
        pip_ms=1000 if start.date < date(2012, 2, 2) else 100,
        pip_share_percent=40,
        filter_exposure_ms=1000,
        directed_response_ms=3000,
        directed_exposure_ms=3000,
        session_orders=start.date > date(2010, 10, 12),
        luld=start.date > date(2013, 4, 7),
        pip_surrender=start.date > date(2011, 1, 18),
        block_auctions=start.date > date(2011, 9, 22),
        block_ms=1000,
        facilitation_min_qty=50,
        solicitation_min_qty=500,
        facilitation_share_percent=40,
        complex_orders=start.date > date(2013, 5, 2),
        complex_exposure_ms=1000,
    )
    overrides = structs.asdict(start.rules) if start.rules else {}
    return structs.replace(usual, **{name: value for name, value in overrides.items() if value is not None})


def begin_day(start: c.StartDay, revision: Revision, inherited: Iterable[Kept]) -> ReferenceModel:
    model = ReferenceModel(start.date, revision, _rules_in_force(start))
    model.seq, model.now = 1, start.at
    carried = []
    for each in inherited:
        if isinstance(each, ev.OrderCarried):
            carried.append(each)
        elif isinstance(each, ev.SeriesListed):
            if expiry_of(each.series) >= start.date and each.series not in model.series:
                model.list_series(
                    each.series, each.underlying, each.grid, each.component, each.multiplier, each.previous_close
                )
        else:
            firm = model.firms.setdefault(each.participant, Firm(each.participant))
            if isinstance(each, ev.ParticipantSet):
                firm.appointments, firm.accepts_directed = frozenset(each.appointments), each.accepts_directed
            elif not each.enabled:
                firm.disabled.add(each.trader)
    for order in carried:
        _carry(model, order)
    return model


def _carry(model: ReferenceModel, old: ev.OrderCarried) -> None:
    model.examined["carry_over"] += 1
    series = model.series.get(old.series)
    if series is None or (old.expires_on or model.date) < model.date:
        model.expect(Cancelled(model.now, old.order, old.leaves, "expired"), _EXPIRED)
    elif old.leaves > 0 and old.order not in model.orders:
        order = Order(old.order, participant_of(old.order), series, SIGNS[old.side], old.qty, old.price)
        order.leaves = old.leaves
        order.customer, order.duration = old.account == "customer", "gtc"
        order.routing, order.expires_on = old.routing, old.expires_on
        model.place(model.admit(order), "resting")


def check_inheritance(
    left: Iterable[Kept], restated: Iterable[Kept], day: date, *, was_over: bool
) -> list[Finding]:
    """Whether a day began with what the day before left."""
    if not was_over:
        text = "The day began, but the day before was not closed, or had a routed order outstanding."
        return [Finding("carry_over", "A7", 1, (), text)]
    due, found = dict(_terms(left, day)), dict(_terms(restated, day))
    wrong = [key for key in due | found if due.get(key) != found.get(key)]
    if not wrong:
        return []
    # One order gone or out of place moves the next one too, so there is one finding for all.
    key = next((each for each in wrong if each not in due or each not in found), wrong[0])
    if key not in found:
        how = "should have been kept from the day before, and was not"
    elif key not in due:
        how = "was kept, but the day before did not leave it"
    else:
        how = "was kept with other terms, or another place in its queue, than the day before left"
    more = f" In all, {len(wrong):,} things differ." if len(wrong) > 1 else ""
    orders = tuple(name for kind, name in wrong if kind == "order")[:MAX_ORDERS_NAMED]
    return [Finding("carry_over", "A7", 1, orders, f"The {key[0]} {key[1]} {how}.{more}")]


def _terms(kept: Iterable[Kept], day: date) -> Iterator[tuple[tuple[str, str], object]]:
    """Each thing inherited, by kind and name, with all about it that bears on the new day."""
    last_in_queue: dict[tuple[str, str, int], str] = {}
    for each in kept:
        if isinstance(each, ev.ParticipantSet):
            yield ("participant", each.participant), (frozenset(each.appointments), each.accepts_directed)
        elif isinstance(each, ev.EnabledSet):
            yield ("disabling of", " ".join(filter(None, (each.participant, each.trader)))), each.enabled
        elif isinstance(each, ev.OrderCarried):
            queue = each.series, each.side, each.price
            terms = each.qty, each.leaves, each.account == "customer", each.routing, each.expires_on
            yield ("order", each.order), (queue, last_in_queue.get(queue), terms)
            last_in_queue[queue] = each.order
        elif expiry_of(each.series) >= day:
            yield (
                ("series", each.series),
                (each.underlying, each.grid, each.component, each.multiplier, each.previous_close),
            )
