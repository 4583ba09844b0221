"""A break is one thing on which a participant's file and the record disagree."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from events.fix.logs.log import Report
from events.support.terminal import spell_out
from events.vocabulary.values import MILLISECOND_NS, format_price, format_time

Kind = Literal["not_in_record", "not_in_log", "differs"]
Values = Mapping[str, object]

_DETAILS = {"acknowledgement": "terms", "cancellation": "reason", "fill": "venue"}


class Break(NamedTuple):
    """`log` and `record` hold each side's values: all of them, or for `differs` those that differ."""

    kind: Kind
    order: str | None
    day: str
    file: str | None
    line: int | None
    seq: int | None
    log: str | None
    record: str | None
    detail: str


@dataclass
class Findings:
    # Orders that the exchange acknowledged and the record lacks. Nothing else that a log can show is as grave.
    vanished: list[Break] = field(default_factory=list)
    breaks: list[Break] = field(default_factory=list)
    # Messages that the gateway refused. They never reached the record, and so are no breaks.
    refused: list[str] = field(default_factory=list)
    # What was compared, and what could not be.
    notes: list[str] = field(default_factory=list)

    def in_order(self) -> list[Break]:
        """The vanished orders, then the rest in the order of the files, then what the files lack."""

        def place(each: Break) -> tuple[object, ...]:
            return each.day, each.file is None, each.file or "", each.line or 0, each.seq or 0

        return sorted(self.vanished, key=place) + sorted(self.breaks, key=place)


def values_of(report: Report) -> dict[str, object]:
    at_ms, price = report.at_ms, report.price
    return {
        "order": report.order,
        "time": None if at_ms is None else format_time(at_ms * MILLISECOND_NS, 3),
        "series": report.series,
        "side": report.side,
        "qty": report.qty,
        "price": format_price(price) if isinstance(price, int) else price,
        "leaves": report.leaves,
        "filled": report.filled,
        _DETAILS.get(report.what, "detail"): report.detail,
    }


def spelled(values: Values, names: list[str] | None = None) -> str:
    """The named values, or else all that there are but the order, which has a column of its own."""
    if names is None:
        return spell_out({name: value for name, value in values.items() if name not in ("order", "order_id")})
    return spell_out({name: "none" if values.get(name) is None else values[name] for name in names})
