"""Compares one day of a firm's blotter with its fills in the record, as they stand after any corrections."""

import datetime
from calendar import SATURDAY
from collections import defaultdict
from collections.abc import Callable, Hashable
from decimal import Decimal
from functools import cache

from msgspec.structs import replace

from events.errors import InputError
from events.fix.logs.days import Aliases
from events.fix.logs.log import Report
from events.input.spelling import four_digit_year, may_have_century
from events.record.store import Store
from events.support.text import counted, listed, no_match, safe
from events.vocabulary.refs import gdo_ref, is_order, participant_of, quote_ref
from events.vocabulary.values import osi_expiry
from projections.reconciling.blotter_cells import ASSUMED_UTC, at_the_exchange
from projections.reconciling.blotter_reading import Fill
from projections.reconciling.breaks import Break, Findings, Kind, spelled, values_of
from projections.reconciling.contracts import UNKNOWN_TAIL, Listed, is_option, shape_of
from projections.reconciling.pairing import pair, zone_offset_ms
from projections.reconciling.recorded import ExpectedReport, ExpectedReports

_SECOND_MS, _MINUTE_MS, _HOUR_MS = 1000, 60_000, 3_600_000
# Tells which fill a row is. Those with the key None wait for the next.
_Key = Callable[[Fill | ExpectedReport], Hashable]


class BlotterComparison:
    """`aliases` are the ClOrdIDs that a FIX log has shown, beside those in the record."""

    def __init__(self, findings: Findings, day: str, fills: list[Fill], aliases: Aliases) -> None:
        self._findings, self._day, self._fills, self._aliases = findings, day, fills, aliases
        # A firm's own clock is not the exchange's, and a blotter may give only minutes.
        in_minutes = not any((fill.report.at_ms or 0) % _MINUTE_MS for fill in fills)
        self._tolerance_ms = _MINUTE_MS if in_minutes else _SECOND_MS

    def run(self, store: Store, *, is_certain: bool) -> None:
        """`is_certain` says that the blotter itself gave the day."""
        firms = sorted({fill.participant or "" for fill in self._fills})
        record = self._record = ExpectedReports(
            firms, (), lambda due: due.report.what not in ("fill", "bust", "adjustment")
        )
        record.read(store.entries(self._day))
        self._aliases = record.aliases | self._aliases
        if not (known := {*record.owners.values(), *map(participant_of, record.orders)}) & set(firms):
            raise InputError(f"on {self._day}, {no_match('participant', firms[0], known)}")
        standing, busted = _after_corrections(record.due)
        traded = {due.report.series for due in record.due}
        _refuse_four_digit_years(self._fills, traded)
        self._listed = Listed(record.classes, traded)
        self._as_far_as = cache(self._listed.as_far_as)
        self._orders = set(map(_as_in_a_cell, record.orders))
        fills = [self._as_recorded(fill) for fill in self._fills]
        self._has_our_ids = any(fill.report.order for fill in fills)
        if not self._has_our_ids and any(fill.names for fill in fills):
            self._findings.notes.append(
                f"{self._day}: the record knows none of the blotter's order ids, so they are not compared"
            )
        fills = self._in_exchange_time(fills, standing)

        keys = self._keys(fills)
        exact, fills, standing = pair(fills, standing, keys(0, 4))
        undone, fills, _ = pair(fills, busted, keys(0, 4))
        summed, fills, standing = self._whole_orders(fills, standing)
        exact += summed
        # Among rows that name their contracts, one with a ticker alone is a trade in the stock.
        shares = [*filter(_may_be_in_shares, fills)]
        for fill in shares:
            fill.table.pass_over_shares(fill)
        fills = [fill for fill in fills if not _may_be_in_shares(fill)]
        near, fills, standing = pair(fills, standing, keys(4, None))
        if not is_certain and not exact:
            cause = f"none of the blotter's {counted(len(self._fills), 'fill')} is in the record of {self._day}"
            raise InputError(f"{cause}, and it has no date to show that it is of that day")
        for fill, due in exact + near:
            self._check(fill, due)
        for fill, due in undone:
            self._add("differs", fill, due, "status=filled", "status=busted", "The exchange has busted this fill.")
        for fill in fills:
            detail = "The blotter has this fill, but the record does not."
            self._add("not_in_record", fill, None, spelled(_values(fill.report)), None, detail)
        away = [due for due in standing if due.trade_id is None]
        # A blotter that has no routed fill may be of this exchange's trades alone.
        excused = [] if any(due.trade_id is None for _, due in exact + near) else away
        for due in standing:
            if due.trade_id is not None or not excused:
                values = spelled(values_of(due.report._replace(leaves=None, filled=None)))
                self._add(
                    "not_in_log", None, due, None, values, "The record has this fill, but the blotter does not."
                )
        notes = self._findings.notes
        compared = counted(len(self._fills) - len(shares), "fill")
        notes.append(f"{self._day}: compared the blotter's {compared} of {listed(firms)}")
        if excused:
            notes.append(
                f"{self._day}: the blotter has none of the {counted(len(away), 'routed fill')} on other exchanges"
            )

    def _as_recorded(self, fill: Fill) -> Fill:
        order, series = self._order_of(fill), fill.report.series
        fill.table.has_our_ids = fill.table.has_our_ids or order is not None
        at_ms, series = fill.report.at_ms, series and self._listed.as_recorded(series)
        if fill.zone and fill.day is None and at_ms is not None:
            at_ms = at_the_exchange(datetime.date.fromisoformat(self._day), at_ms, fill.zone)[1]
        return fill._replace(report=fill.report._replace(order=order, series=series, at_ms=at_ms))

    def _order_of(self, fill: Fill) -> str | None:
        """The reference of the order, if the record knows it by one of the row's ids."""
        participant = fill.participant or ""
        for name in fill.names:
            if name in (quote_ref(participant), gdo_ref(participant)):
                return name
            # pandas writes 7.0 for the id 7 in a column that has gaps.
            for own in (name.removeprefix(f"{participant}:"), name, name.removesuffix(".0")):
                for first in (own, self._aliases.get((participant, own), own)):
                    if (ref := _as_in_a_cell(f"{participant}:{first}")) in self._orders:
                        return ref
        return None

    def _whole_orders(
        self, fills: list[Fill], standing: list[ExpectedReport]
    ) -> tuple[list[tuple[Fill, ExpectedReport]], list[Fill], list[ExpectedReport]]:
        """Many brokers give one row for all the fills of an order, at their average price."""
        parts: defaultdict[Hashable, list[ExpectedReport]] = defaultdict(list)

        def order_of(due: ExpectedReport) -> Hashable:
            return due.report.order, due.report.series, due.report.side

        for due in standing if fills else ():
            parts[order_of(due)].append(due)
        sums = [
            replace(own[-1], report=own[-1].report._replace(qty=sum(int(each.report.qty or 0) for each in own)))
            for own in parts.values()
            if own[1:] and is_order(own[0].report.order or "")
        ]
        key = self._key_maker(fills)
        pairs, fills, _ = pair(fills, sums, key("order", "series", "side", "qty", is_enough=True))
        for fill, due in pairs:
            own = [each.report for each in parts.pop(order_of(due))]
            cents = Decimal(sum(int(each.price or 0) * int(each.qty or 0) for each in own)) / int(
                due.report.qty or 1
            )
            price, at_ms = fill.report.price, fill.report.at_ms or 0
            stated = Decimal(price or 0).scaleb(-2 if isinstance(price, int) else 0)
            # It is right if it is the average, rounded to as many decimals as it has.
            if 2 * abs(cents / 100 - stated) > Decimal(1).scaleb(int(stated.as_tuple().exponent)):
                price = f"{cents / 100:.4f}"
            at_ms = min(max(at_ms, own[0].at_ms or 0), own[-1].at_ms or 0)
            due.report = due.report._replace(price=price, at_ms=at_ms)
        if not pairs:
            return [], fills, standing
        self._findings.notes.append(
            f"{self._day}: in {counted(len(pairs), 'row')}, an order's fills are compared at their average price"
        )
        return pairs, fills, [due for due in standing if order_of(due) in parts]

    def _in_exchange_time(self, fills: list[Fill], standing: list[ExpectedReport]) -> list[Fill]:
        """A blotter that does not name its zone may be in any."""
        if any(fill.zone and fill.zone is not ASSUMED_UTC for fill in fills):
            return fills
        pairs, *_ = pair(fills, standing, self._keys(fills)(2, 4))
        offset_ms = zone_offset_ms(
            [(fill.report.at_ms, due.report.at_ms) for fill, due in pairs], self._tolerance_ms
        )
        if abs(offset_ms) < _HOUR_MS:
            return fills
        self._findings.notes.append(
            f"the blotter's clock is taken to be {offset_ms / _HOUR_MS:+g} hours from the exchange's"
        )
        moved = [(fill, None if fill.report.at_ms is None else fill.report.at_ms - offset_ms) for fill in fills]
        return [fill._replace(report=fill.report._replace(at_ms=at_ms)) for fill, at_ms in moved]

    def _key_maker(self, fills: list[Fill]) -> Callable[..., list[_Key]]:
        """Makes the keys for some of a report's fields: one for each way in which the rows name a contract."""
        # What the blotter lacks is left out of the record's side too.
        has = {name for name in Report._fields if any(getattr(fill.report, name) is not None for fill in fills)}
        shapes = {series: shape_of(series) for series in {fill.report.series for fill in fills}}
        fullest_first = sorted({*shapes.values()}, key=lambda shape: (shape or "?" * 16).count("?"))

        def key(shape: str | None, used: list[str], unit_ms: int, numbered: bool) -> _Key:
            def of(item: Fill | ExpectedReport) -> Hashable:
                order, _, at_ms, series, *_ = report = item.report
                if isinstance(item, ExpectedReport):
                    firm, order = participant_of(order or ""), _as_in_a_cell(order or "")
                    series = shape and series and self._as_far_as(series, shape)
                elif shapes[series] == shape:
                    firm = item.participant or ""
                else:
                    return None
                report = report._replace(order=order, series=series, at_ms=(at_ms or 0) // unit_ms)
                return firm, numbered and str(item.trade_id), *(getattr(report, name) for name in used)

            return of

        def keys(
            *names: str, unit_ms: int = self._tolerance_ms, numbered: bool = False, is_enough: bool = False
        ) -> list[_Key]:
            used = [name for name in names if name in has]
            # Without an order or a time, too little is left to say that two unlike fills are one.
            is_enough = is_enough or {"price", "qty"} <= {*used} or bool({"order", "at_ms"} & {*used})
            return [key(shape, used, unit_ms, numbered) for shape in fullest_first if is_enough]

        return keys

    def _keys(self, fills: list[Fill]) -> Callable[[int, int | None], list[_Key]]:
        """Gives a slice of the ways to tell which fill a row is. In the first four all its terms agree."""
        key, terms = self._key_maker(fills), ("series", "side", "qty", "price")
        finest = 1 if any((fill.report.at_ms or 0) % _SECOND_MS for fill in fills) else self._tolerance_ms
        but_one = [[name for name in terms if name != other] for other in terms]
        ways = [
            key("order", "at_ms", *terms, numbered=True),
            key("order", "at_ms", *terms, unit_ms=finest),
            key("order", "at_ms", *terms),
            key("order", *terms),
            key("at_ms", *terms, unit_ms=finest),
            key("at_ms", *terms),
            key(*terms),
            *(key("order", "at_ms", *rest, unit_ms=finest) for rest in but_one),
            *(key("at_ms", *rest, unit_ms=finest) for rest in but_one),
            *(key("order", *rest) for rest in but_one),
            key("order", "at_ms"),
        ]
        return lambda first, last: [each for way in ways[first:last] for each in way]

    def _check(self, fill: Fill, due: ExpectedReport) -> None:
        logged, recorded = _values(fill.report), values_of(due.report)
        if fill.report.order == _as_in_a_cell(due.report.order or ""):
            logged["order"] = None
        series, other = fill.report.series, fill.other_series
        if series and series == self._as_far_as(due.report.series or "", series):
            logged["series"] = other if other and not _is_day_before(other, series) else None
        ours, theirs = fill.report.at_ms, due.report.at_ms
        if ours is not None and theirs is not None and abs(ours - theirs) <= self._tolerance_ms:
            logged["time"] = None
        # Revision 1 records neither a replacement's ClOrdID nor a QuoteID, so an unknown id may be one of those.
        order = self._record.orders.get(due.report.order or "")
        if fill.report.order is None and fill.names and self._has_our_ids and order and not order.is_replaced:
            logged["order"] = fill.names[0]
        if names := [name for name, value in logged.items() if value is not None and value != recorded[name]]:
            detail = f"The blotter and the record differ in this fill's {listed(names)}."
            self._add("differs", fill, due, spelled(logged, names), spelled(recorded, names), detail)

    def _add(
        self,
        kind: Kind,
        fill: Fill | None,
        due: ExpectedReport | None,
        log: str | None,
        record: str | None,
        detail: str,
    ) -> None:
        order = due.report.order if due else None
        if order is None and fill is not None:
            named = next(iter(fill.names), None)
            order = fill.report.order or (named and (named if is_order(named) else f"{fill.participant}:{named}"))
        file, line = (fill.file, fill.line) if fill else (None, None)
        self._findings.breaks.append(
            Break(kind, order, self._day, file, line, due.seq if due else None, log, record, detail)
        )


def _as_in_a_cell(ref: str) -> str:
    """A cell is trimmed, and what cannot be printed is spelled out, so ids are compared in that form."""
    participant, colon, name = ref.partition(":")
    return participant + colon + safe(name.strip())


def _values(report: Report) -> dict[str, object]:
    return values_of(report._replace(series=report.series and report.series.removesuffix(UNKNOWN_TAIL)))


def _may_be_in_shares(fill: Fill) -> bool:
    series = fill.report.series
    return (
        fill.table.names_contracts and series is not None and not is_option(series) and fill.report.order is None
    )


def _is_day_before(one: str, other: str) -> bool:
    """Beside the symbol of a series that expires on a Saturday, a broker may give its last day of trading."""
    if "?" in one + other or (one[:-15], one[-9:]) != (other[:-15], other[-9:]):
        return False
    return (osi_expiry(other) - osi_expiry(one)).days == 1 and osi_expiry(other).weekday() == SATURDAY


def _after_corrections(reports: list[ExpectedReport]) -> tuple[list[ExpectedReport], list[ExpectedReport]]:
    """The fills that stand, at their last prices, and those that are busted."""
    prices = {due.trade_id: due.report.price for due in reports if due.report.what == "adjustment"}
    busts = {due.trade_id for due in reports if due.report.what == "bust"}
    fills = [due for due in reports if due.report.what == "fill"]
    for due in fills:
        due.report = due.report._replace(price=prices.get(due.trade_id, due.report.price))
    return [due for due in fills if due.trade_id not in busts], [due for due in fills if due.trade_id in busts]


def _refuse_four_digit_years(fills: list[Fill], traded: set[str | None]) -> None:
    for fill in fills:
        series = fill.report.series or ""
        if may_have_century(series) and series not in traded and series[:-17] + series[-15:] in traded:
            error = four_digit_year(series, "series", fill.line)
            error.file = fill.file
            raise error
