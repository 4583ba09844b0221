"""A scene as an SVG chart. Shapes and dashes carry every distinction, so that it prints in black and white."""

from collections.abc import Iterator
from itertools import count, pairwise
from typing import NamedTuple

from events.vocabulary.refs import own_id
from events.vocabulary.values import MILLISECOND_NS, SECOND_NS, format_price, format_time
from projections.casefile.case import COLUMNS, Scene
from projections.market.history import Spell

_LEFT, _TOP, _HEIGHT, _RIGHT, _BOTTOM = 50, 16, 190, 30, 22
_TIME_STEPS_NS = [
    *(ms * MILLISECOND_NS for ms in (100, 200, 500)),
    *(s * SECOND_NS for s in (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14_400)),
]
_MOST_LABELS, _LONGEST_LABEL, _LETTER_WIDTH, _LINE_HEIGHT = 10, 24, 5.0, 11


class Shape(NamedTuple):
    name: str
    attributes: dict[str, object]
    text: str
    title: str


class Picture(NamedTuple):
    title: str
    width: int
    height: int
    shapes: list[Shape]
    legend: dict[str, list[Shape]]


def _shape(name: str, text: str = "", /, title: str = "", **attributes: object) -> Shape:
    """`css` is the class, and an underscore in an attribute's name is a hyphen."""
    named = {"class" if key == "css" else key.replace("_", "-"): value for key, value in attributes.items()}
    return Shape(name, named, text, title)


class _Plot:
    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.marked = [spell for spell in scene.spells if spell.ref in scene.orders]
        prices = [spell.price for spell in self.marked] + [price for _, price, _ in scene.trades]
        prices += [price for best in scene.best.values() for price in best if price is not None]
        low, high = min(prices, default=0), max(prices, default=0)
        steps = (each * 10**power for power in count() for each in (1, 2, 5))
        self.step: int = next(step for step in steps if 7 * step >= high - low)
        self.low: int = (low - 1) // self.step * self.step
        self.high: int = (high // self.step + 1) * self.step

    def x(self, at: int) -> int:
        return _LEFT + self.scene.column(at)

    def y(self, price: int) -> float:
        return round(_TOP + _HEIGHT * (self.high - price) / (self.high - self.low), 1)

    def axes(self) -> Iterator[Shape]:
        scene, bottom = self.scene, _TOP + _HEIGHT
        for price in range(self.low, self.high + 1, self.step):
            yield _shape("path", d=f"M{_LEFT} {self.y(price)}h{COLUMNS}", css="grid")
            if price >= 0:
                yield _shape("text", format_price(price), x=_LEFT - 6, y=self.y(price) + 3, text_anchor="end")
        step = next((each for each in _TIME_STEPS_NS if 8 * each >= scene.end - scene.start), _TIME_STEPS_NS[-1])
        for at in range(-(-scene.start // step) * step, scene.end + 1, step):
            yield _shape("path", d=f"M{self.x(at)} {bottom}v4", css="tick")
            label = format_time(at, 1 if step < SECOND_NS else 0)
            yield _shape("text", label, x=self.x(at), y=bottom + 15, text_anchor="middle")
        named = {scene.at: f"seq {scene.seq}"}
        if scene.closed_at is not None:
            named.setdefault(scene.closed_at, "close")
        for number, (at, name) in enumerate(named.items()):
            anchor = "middle" if len(named) == 1 else "start" if number else "end"
            yield _shape("path", d=f"M{self.x(at)} {_TOP - 3}V{bottom}", css="now")
            yield _shape("text", name, x=self.x(at), y=_TOP - 6, text_anchor=anchor)

    def national_best(self) -> Iterator[Shape]:
        band, lines = "", ["", ""]
        before: tuple[int | None, int | None] = (None, None)
        for (start, best), (end, _) in pairwise([*self.scene.best.items(), (COLUMNS, before)]):
            bid, ask = best
            if bid is not None and ask is not None:
                band += f"M{_LEFT + start} {self.y(bid)}H{_LEFT + end}V{self.y(ask)}H{_LEFT + start}z"
            for number, price in enumerate(best):
                if price is not None:
                    joint = f"M{_LEFT + start} " if before[number] is None else "V"
                    lines[number] += f"{joint}{self.y(price)}H{_LEFT + end}"
            before = best
        yield _shape("path", d=band, css="spread")
        yield _shape("path", d="".join(lines), css="best")

    def orders(self) -> Iterator[Shape]:
        others = (s for s in self.scene.spells if s.ref not in self.scene.orders)
        yield _shape(
            "path", d="".join(self._bar(s) for s in others if self.low <= s.price <= self.high), css="other"
        )
        # Hundreds of marks would hide one another, and the bars that they belong to.
        few = len(self.marked) <= 4 * _MOST_LABELS
        for spell in self.marked:
            y = self.y(spell.price)
            yield _shape(
                "path",
                title=_label(spell.ref, spell.side, spell.qty),
                d=self._bar(spell),
                css=f"order {spell.side}",
            )
            if few and spell.began.at >= self.scene.start:
                yield _entry(self.x(spell.began.at), y, spell.side)
            if few and spell.outcome == "cancelled" and spell.ended and spell.ended.at <= self.scene.end:
                yield _cross(self.x(spell.ended.at), y)

    def _bar(self, spell: Spell) -> str:
        start, end = self.x(spell.began.at), self.x(spell.ended.at if spell.ended else self.scene.end)
        return f"M{start} {self.y(spell.price)}H{max(end, start + 1)}"

    def trades(self) -> Iterator[Shape]:
        for column, price, side in sorted(self.scene.trades, key=lambda trade: trade[2] or ""):
            x, y = _LEFT + column, self.y(price)
            yield _shape("circle", cx=x, cy=y, r=2, css="trade") if side is None else _triangle(x, y, side)

    def labels(self) -> Iterator[Shape]:
        """Each beside its order, on the nearest line that is free."""
        taken: list[tuple[float, float, float]] = []
        # An order that traded at once never stood anywhere, so it is named at its first trade.
        places = {
            ref: (trade.at, trade.at, trade.price, side, _label(ref, side, trade.qty))
            for ref, (trade, side) in self.scene.fills.items()
        }
        for spell in reversed(self.marked):
            until = spell.ended.at if spell.ended else self.scene.end
            places[spell.ref] = (
                spell.began.at,
                until,
                spell.price,
                spell.side,
                _label(spell.ref, spell.side, spell.qty),
            )
        for since, until, price, side, text in sorted(places.values()) if len(places) <= _MOST_LABELS else ():
            width, away = _LETTER_WIDTH * len(text), 1 if side == "buy" else -1
            # Clear of the marks at both ends, where the order is too short to hold its label.
            start, end = self.x(since), self.x(until)
            left = min(start + 3.0 if end - start > width else end + 8.0, _LEFT + COLUMNS + _RIGHT - width)
            for line in (0, 1, 2, -2, -3):
                y = self.y(price) + 3 + away * (12 + line * _LINE_HEIGHT)
                is_free = all(
                    abs(y - at) >= _LINE_HEIGHT or left > to or left + width < fro for fro, to, at in taken
                )
                if is_free and _TOP + 4 < y < _TOP + _HEIGHT + 3:
                    taken.append((left, left + width, y))
                    yield _shape("text", text, x=round(left, 1), y=round(y, 1), css=f"label {side}")
                    break


def _label(ref: str, side: str, qty: int) -> str:
    name = own_id(ref) or "quote"
    return f"{name if len(name) <= _LONGEST_LABEL else name[:_LONGEST_LABEL] + '…'}: {side} {qty:,}"


def _entry(x: float, y: float, side: str) -> Shape:
    return _shape("rect", x=x - 3, y=round(y - 3, 1), width=6, height=6, css=f"entry {side}")


def _cross(x: float, y: float) -> Shape:
    return _shape("path", d=f"M{x - 4} {y - 4:.1f}l8 8m0 -8l-8 8", css="cancel")


def _triangle(x: float, y: float, side: str) -> Shape:
    up = 1 if side == "buy" else -1
    return _shape("path", d=f"M{x} {y - 7 * up:.1f}l6 {11 * up}h-12z", css=f"fill {side}")


def _legend(firm: str) -> dict[str, list[Shape]]:
    return {
        "NBB and NBO": [
            _shape("path", d="M0 2h22v10h-22z", css="spread"),
            _shape("path", d="M0 2h22M0 12h22", css="best"),
        ],
        "buy orders in question": [_shape("path", d="M0 7h22", css="order buy")],
        "sell orders": [_shape("path", d="M0 7h22", css="order sell")],
        "entered": [_entry(11, 7, "buy")],
        "cancelled": [_cross(11, 7)],
        "bought": [_triangle(11, 8, "buy")],
        "sold": [_triangle(11, 6, "sell")],
        f"{firm}'s other orders": [_shape("path", d="M0 7h22", css="other")],
        "other trades": [_shape("circle", cx=11, cy=7, r=2, css="trade")],
    }


def chart(scene: Scene) -> Picture:
    plot = _Plot(scene)
    return Picture(
        f"{scene.series} from {format_time(scene.start, 3)} to {format_time(scene.end, 3)}",
        _LEFT + COLUMNS + _RIGHT,
        _TOP + _HEIGHT + _BOTTOM,
        [*plot.national_best(), *plot.axes(), *plot.orders(), *plot.trades(), *plot.labels()],
        _legend(scene.participant),
    )
