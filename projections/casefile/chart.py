"""A moment as an SVG chart. Shapes and dashes carry every distinction, so that it prints in black and white."""

from collections.abc import Iterator
from itertools import count, pairwise
from xml.etree.ElementTree import Element

from events.reading.spelling import parse_time
from events.vocabulary.values import MILLISECOND_NS, SECOND_NS, format_price, format_time
from projections.casefile.markup import tag
from projections.casefile.moments import COLUMNS, Moment, Spell

_LEFT, _TOP, _HEIGHT, _RIGHT, _BOTTOM = 50, 16, 190, 30, 22
_TIME_STEPS_NS = [
    *(ms * MILLISECOND_NS for ms in (100, 200, 500)),
    *(s * SECOND_NS for s in (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14_400)),
]
_MOST_LABELS, _LONGEST_LABEL, _LETTER_WIDTH, _LINE_HEIGHT = 10, 24, 5.0, 11


class _Plot:
    def __init__(self, moment: Moment) -> None:
        self.moment = moment
        self.marked = [spell for spell in moment.spells if spell.ref in moment.alert.orders]
        prices = [spell.price for spell in self.marked] + [price for _, price, _ in moment.trades]
        prices += [price for best in moment.best.values() for price in best if price is not None]
        low, high = min(prices, default=0), max(prices, default=0)
        steps = (each * 10**power for power in count() for each in (1, 2, 5))
        self.step: int = next(step for step in steps if 7 * step >= high - low)
        self.low: int = (low - 1) // self.step * self.step
        self.high: int = (high // self.step + 1) * self.step

    def x(self, at: int) -> int:
        return _LEFT + self.moment.column(at)

    def y(self, price: int) -> float:
        return round(_TOP + _HEIGHT * (self.high - price) / (self.high - self.low), 1)

    def axes(self) -> Iterator[Element]:
        moment, bottom = self.moment, _TOP + _HEIGHT
        for price in range(self.low, self.high + 1, self.step):
            yield tag("path", d=f"M{_LEFT} {self.y(price)}h{COLUMNS}", css="grid")
            if price >= 0:
                yield tag("text", format_price(price), x=_LEFT - 6, y=self.y(price) + 3, text_anchor="end")
        step = next((each for each in _TIME_STEPS_NS if 8 * each >= moment.end - moment.start), _TIME_STEPS_NS[-1])
        for at in range(-(-moment.start // step) * step, moment.end + 1, step):
            yield tag("path", d=f"M{self.x(at)} {bottom}v4", css="tick")
            label = format_time(at)[: 10 if step < SECOND_NS else 8]
            yield tag("text", label, x=self.x(at), y=bottom + 15, text_anchor="middle")
        named = {parse_time(moment.alert.at): f"seq {moment.alert.seq}"}
        if moment.closed_at is not None:
            named.setdefault(moment.closed_at, "close")
        for number, (at, name) in enumerate(named.items()):
            anchor = "middle" if len(named) == 1 else "start" if number else "end"
            yield tag("path", d=f"M{self.x(at)} {_TOP - 3}V{bottom}", css="now")
            yield tag("text", name, x=self.x(at), y=_TOP - 6, text_anchor=anchor)

    def national_best(self) -> Iterator[Element]:
        band, lines = "", ["", ""]
        before: tuple[int | None, int | None] = (None, None)
        for (start, best), (end, _) in pairwise([*self.moment.best.items(), (COLUMNS, before)]):
            bid, ask = best
            if bid is not None and ask is not None:
                band += f"M{_LEFT + start} {self.y(bid)}H{_LEFT + end}V{self.y(ask)}H{_LEFT + start}z"
            for number, price in enumerate(best):
                if price is not None:
                    joint = f"M{_LEFT + start} " if before[number] is None else "V"
                    lines[number] += f"{joint}{self.y(price)}H{_LEFT + end}"
            before = best
        yield tag("path", d=band, css="spread")
        yield tag("path", d="".join(lines), css="best")

    def orders(self) -> Iterator[Element]:
        others = (s for s in self.moment.spells if s.ref not in self.moment.alert.orders)
        yield tag("path", d="".join(self._bar(s) for s in others if self.low <= s.price <= self.high), css="other")
        # Hundreds of marks would hide one another, and the bars that they belong to.
        few = len(self.marked) <= 4 * _MOST_LABELS
        for spell in self.marked:
            y = self.y(spell.price)
            yield tag("path", tag("title", _label(spell)), d=self._bar(spell), css=f"order {spell.side}")
            if few and spell.start >= self.moment.start:
                yield _entry(self.x(spell.start), y, spell.side)
            if few and spell.outcome == "cancelled" and spell.end is not None:
                yield _cross(self.x(spell.end), y)

    def _bar(self, spell: Spell) -> str:
        start, end = self.x(spell.start), self.x(self.moment.end if spell.end is None else spell.end)
        return f"M{start} {self.y(spell.price)}H{max(end, start + 1)}"

    def trades(self) -> Iterator[Element]:
        for column, price, side in sorted(self.moment.trades, key=lambda trade: trade[2] or ""):
            x, y = _LEFT + column, self.y(price)
            yield tag("circle", cx=x, cy=y, r=2, css="trade") if side is None else _triangle(x, y, side)

    def labels(self) -> Iterator[Element]:
        """Each beside its order, on the nearest line that is free."""
        taken: list[tuple[float, float, float]] = []
        first = {spell.ref: spell for spell in sorted(self.marked, key=lambda spell: -spell.start)}
        for spell in sorted(first.values(), key=lambda spell: spell.start) if len(first) <= _MOST_LABELS else ():
            text = _label(spell)
            width, away = _LETTER_WIDTH * len(text), 1 if spell.side == "buy" else -1
            # Clear of the marks at both ends, where the order is too short to hold its label.
            start, end = self.x(spell.start), self.x(self.moment.end if spell.end is None else spell.end)
            left = min(start + 3.0 if end - start > width else end + 8.0, _LEFT + COLUMNS + _RIGHT - width)
            for line in (0, 1, 2, -2, -3):
                y = self.y(spell.price) + 3 + away * (12 + line * _LINE_HEIGHT)
                is_free = all(
                    abs(y - at) >= _LINE_HEIGHT or left > to or left + width < fro for fro, to, at in taken
                )
                if is_free and _TOP + 4 < y < _TOP + _HEIGHT + 3:
                    taken.append((left, left + width, y))
                    yield tag("text", text, x=round(left, 1), y=round(y, 1), css=f"label {spell.side}")
                    break


def _label(spell: Spell) -> str:
    name = spell.ref.partition(":")[2] or "quote"
    return f"{name if len(name) <= _LONGEST_LABEL else name[:_LONGEST_LABEL] + '…'}: {spell.side} {spell.qty:,}"


def _entry(x: float, y: float, side: str) -> Element:
    return tag("rect", x=x - 3, y=round(y - 3, 1), width=6, height=6, css=f"entry {side}")


def _cross(x: float, y: float) -> Element:
    return tag("path", d=f"M{x - 4} {y - 4:.1f}l8 8m0 -8l-8 8", css="cancel")


def _triangle(x: float, y: float, side: str) -> Element:
    up = 1 if side == "buy" else -1
    return tag("path", d=f"M{x} {y - 7 * up:.1f}l6 {11 * up}h-12z", css=f"fill {side}")


def _legend(firm: str) -> Element:
    keys = {
        "NBB and NBO": [
            tag("path", d="M0 2h22v10h-22z", css="spread"),
            tag("path", d="M0 2h22M0 12h22", css="best"),
        ],
        "the alert's buy orders": [tag("path", d="M0 7h22", css="order buy")],
        "sell orders": [tag("path", d="M0 7h22", css="order sell")],
        "entered": [_entry(11, 7, "buy")],
        "cancelled": [_cross(11, 7)],
        "bought": [_triangle(11, 8, "buy")],
        "sold": [_triangle(11, 6, "sell")],
        f"{firm}'s other orders": [tag("path", d="M0 7h22", css="other")],
        "other trades": [tag("circle", cx=11, cy=7, r=2, css="trade")],
    }
    return tag(
        "p",
        *(tag("span", tag("svg", *key, width=22, height=14), name) for name, key in keys.items()),
        css="legend",
    )


def chart(moment: Moment) -> Element:
    plot, alert = _Plot(moment), moment.alert
    title = f"{alert.series} from {format_time(moment.start)[:12]} to {format_time(moment.end)[:12]}"
    picture = tag(
        "svg", tag("title", title), *plot.national_best(), *plot.axes(), *plot.orders(), *plot.trades(),
        *plot.labels(), viewBox=f"0 0 {_LEFT + COLUMNS + _RIGHT} {_TOP + _HEIGHT + _BOTTOM}", role="img",
        css="chart",
    )  # fmt: skip
    crowded = f". {alert.participant} had more orders than are drawn" if moment.is_crowded else ""
    return tag("figure", picture, tag("figcaption", _legend(alert.participant), f"{title}{crowded}."))
