"""Compares one day of a firm's blotter with its fills in the record, as they stand after any corrections."""

from collections.abc import Callable, Hashable

from events.errors import InputError
from events.fix.logs.days import Aliases
from events.fix.logs.log import Report
from events.input.spelling import four_digit_year, may_have_century
from events.record.store import Store
from events.support.text import counted, listed, no_match
from events.vocabulary.refs import gdo_ref, is_order, participant_of, quote_ref
from projections.reconciling.blotter_reading import Fill
from projections.reconciling.breaks import Break, Findings, Kind, spelled, values_of
from projections.reconciling.pairing import pair, zone_offset_ms
from projections.reconciling.recorded import ExpectedReport, ExpectedReports

_SECOND_MS, _MINUTE_MS = 1000, 60_000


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
        fills = [fill._replace(report=fill.report._replace(order=self._order_of(fill))) for fill in self._fills]
        self._has_our_ids = any(fill.report.order for fill in fills)
        if not self._has_our_ids and any(fill.names for fill in fills):
            self._findings.notes.append(
                f"{self._day}: the record knows none of the blotter's order ids, so they are not compared"
            )
        standing, busted = _after_corrections(record.due)
        _refuse_four_digit_years(fills, {due.report.series for due in record.due})
        fills = self._in_exchange_time(fills, standing)

        keys = self._keys(fills)
        exact, fills, standing = pair(fills, standing, keys[:4])
        undone, fills, _ = pair(fills, busted, keys[:4])
        near, fills, standing = pair(fills, standing, keys[4:])
        if not is_certain and not exact:
            cause = f"none of the blotter's {counted(len(self._fills), 'fill')} is in the record of {self._day}"
            raise InputError(f"{cause}, and it has no date to show that it is of that day")
        for fill, due in exact + near:
            self._check(fill, due)
        for fill, due in undone:
            self._add("differs", fill, due, "status=filled", "status=busted", "The exchange has busted this fill.")
        for fill in fills:
            detail = "The blotter has this fill, but the record does not."
            self._add("not_in_record", fill, None, spelled(values_of(fill.report)), None, detail)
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
        notes.append(f"{self._day}: compared the blotter's {counted(len(self._fills), 'fill')} of {listed(firms)}")
        if excused:
            notes.append(
                f"{self._day}: the blotter has none of the {counted(len(away), 'routed fill')} on other exchanges"
            )

    def _order_of(self, fill: Fill) -> str | None:
        """The reference of the order, if the record knows it by one of the row's ids."""
        participant = fill.participant or ""
        for name in fill.names:
            if name in (quote_ref(participant), gdo_ref(participant)):
                return name
            # pandas writes 7.0 for the id 7 in a column that has gaps.
            for own in (name, name.removeprefix(f"{participant}:"), name.removesuffix(".0")):
                if (ref := f"{participant}:{self._aliases.get((participant, own), own)}") in self._record.orders:
                    return ref
        return None

    def _in_exchange_time(self, fills: list[Fill], standing: list[ExpectedReport]) -> list[Fill]:
        pairs, *_ = pair(fills, standing, self._keys(fills)[2:4])
        offset_ms = zone_offset_ms(
            [(fill.report.at_ms, due.report.at_ms) for fill, due in pairs], self._tolerance_ms
        )
        if not offset_ms:
            return fills
        self._findings.notes.append(
            f"the blotter's clock is taken to be {offset_ms / 3_600_000:+g} hours from the exchange's"
        )
        moved = [(fill, None if fill.report.at_ms is None else fill.report.at_ms - offset_ms) for fill in fills]
        return [fill._replace(report=fill.report._replace(at_ms=at_ms)) for fill, at_ms in moved]

    def _keys(self, fills: list[Fill]) -> list[Callable[[Fill | ExpectedReport], Hashable]]:
        """Ways to tell that a row is a certain fill. The first four need all of its terms to agree."""
        # A column that the blotter lacks is left out of the record's side too.
        has = {name for name in Report._fields if any(getattr(fill.report, name) is not None for fill in fills)}
        in_ms = any((fill.report.at_ms or 0) % _SECOND_MS for fill in fills)

        def key(
            *names: str, unit_ms: int = self._tolerance_ms, numbered: bool = False
        ) -> Callable[[Fill | ExpectedReport], Hashable]:
            used = [name for name in names if name in has]

            def of(item: Fill | ExpectedReport) -> Hashable:
                report = item.report._replace(at_ms=(item.report.at_ms or 0) // unit_ms)
                firm = item.participant if isinstance(item, Fill) else participant_of(report.order or "")
                return firm, numbered and str(item.trade_id), *(getattr(report, name) for name in used)

            # Without an order or a time, too little is left to say that two unlike fills are one.
            return of if ("price" in used and "qty" in used) or {"order", "at_ms"} & {*used} else lambda _: None

        terms = ("series", "side", "qty", "price")
        finest = 1 if in_ms else self._tolerance_ms
        return [
            key("order", "at_ms", *terms, numbered=True),
            key("order", "at_ms", *terms, unit_ms=finest),
            key("order", "at_ms", *terms),
            key("order", *terms),
            key("at_ms", *terms, unit_ms=finest),
            key("at_ms", *terms),
            key(*terms),
            *(
                key("order", "at_ms", *(name for name in terms if name != other), unit_ms=finest)
                for other in terms
            ),
            *(key("at_ms", *(name for name in terms if name != other), unit_ms=finest) for other in terms),
            *(key("order", *(name for name in terms if name != other)) for other in terms),
            key("order", "at_ms"),
        ]

    def _check(self, fill: Fill, due: ExpectedReport) -> None:
        logged, recorded = values_of(fill.report), values_of(due.report)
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
