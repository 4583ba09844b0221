"""What is listed (c, d), whether a series trades (e, f) and whether the day does (g, h), for those who ask."""

from collections.abc import Callable
from typing import Final

from events.fix.message import Fields, Message, join
from events.fix.values import Refusal
from exchange.core.state import OptionClass, State
from exchange.fix.entry import Instruments
from exchange.fix.market_data import instrument_fields, named_series
from exchange.fix.session_layer import Link

_SERIES_STATUS: Final = {"open": 17, "halted": 2, "pre_opening": 18, "closed": 18}
_UNKNOWN_SERIES: Final = 20
# The day's is that of the first of these phases that any class is in.
_DAY_STATUS: Final = {"open": 2, "halted": 1, "pre_opening": 4}
_CLOSED: Final = 3


class MarketStatus:
    """A session has one subscription to each series and one to the day, so a new one replaces the last."""

    def __init__(
        self, state: Callable[[], State], timestamp: Callable[[int], str], instruments: Instruments
    ) -> None:
        self._state, self._timestamp, self._instruments = state, timestamp, instruments
        # Each subscription's request id, and the status that it was last told.
        self._series: dict[Link, dict[str, tuple[str, str]]] = {}
        self._day: dict[Link, tuple[str, int]] = {}

    def take(self, link: Link, message: Message) -> None:
        if message.type == "c":
            self._list(link, message.fields)
        elif message.type == "e":
            self._ask_series(link, message.fields)
        elif message.fields["263"] == "2":
            self._day.pop(link, None)
        else:
            self._tell_day(link, message.fields["335"], "N")
            if message.fields["263"] == "1":
                self._day[link] = message.fields["335"], self._day_status()

    def forget(self, link: Link) -> None:
        self._series.pop(link, None)
        self._day.pop(link, None)

    def _list(self, link: Link, fields: Fields) -> None:
        listed, request_id = self._state().series, fields["320"]
        try:
            found = (
                named_series(self._instruments, fields) if fields.get("55", "[N/A]") != "[N/A]" else list(listed)
            )
        except Refusal:
            found = []
        if not found:
            body = join((320, request_id), (322, request_id), (323, 6), (393, 0), (58, "unknown_series"))
            link.send("d", body, keep=False)
        link.weight += len(found)
        for place, series in enumerate(found, 1):
            head = join((320, request_id), (322, f"{request_id}-{place}"), (323, 4), (393, len(found)))
            link.send("d", head + instrument_fields(series) + join((231, listed[series].multiplier)), keep=False)

    def _ask_series(self, link: Link, fields: Fields) -> None:
        request_id, own = fields["324"], self._series.setdefault(link, {})
        if fields["263"] == "2":
            link.weight += len(own) // 100
            self._series[link] = {series: each for series, each in own.items() if each[0] != request_id}
            return
        try:
            found = named_series(self._instruments, fields)
        except Refusal:
            link.send("f", join((324, request_id), (55, fields["55"]), (326, _UNKNOWN_SERIES)), keep=False)
            return
        link.weight += len(found)
        for series in found:
            status = _status_of(self._state().series[series].option_class)
            self._tell_series(link, request_id, series, status, "N")
            if fields["263"] == "1":
                own[series] = request_id, status

    def class_changed(self, underlying: str) -> None:
        option_class = self._state().classes[underlying]
        status = _status_of(option_class)
        for link, own in self._series.items():
            for series in option_class.series:
                asked = own.get(series.symbol)
                if asked is not None and asked[1] != status:
                    own[series.symbol] = asked[0], status
                    self._tell_series(link, asked[0], series.symbol, status, "Y")
        self.day_changed()

    def day_changed(self) -> None:
        for link, (request_id, told) in list(self._day.items()):
            if told != self._day_status():
                self._day[link] = request_id, self._day_status()
                self._tell_day(link, request_id, "Y")

    def _tell_series(self, link: Link, request_id: str, series: str, status: str, unasked: str) -> None:
        rest = join((325, unasked), (60, self._timestamp(self._state().now)))
        link.send("f", join((324, request_id)) + instrument_fields(series) + status + rest, keep=False)

    def _tell_day(self, link: Link, request_id: str, unasked: str) -> None:
        day = self._state().date.isoformat().replace("-", "")
        link.send("h", join((335, request_id), (336, day), (325, unasked), (340, self._day_status())), keep=False)

    def _day_status(self) -> int:
        state = self._state()
        phases = {each.phase for each in state.classes.values()} or {"pre_opening"}
        return (
            _CLOSED
            if state.closed
            else next(iter([code for phase, code in _DAY_STATUS.items() if phase in phases]))
        )


def _status_of(option_class: OptionClass) -> str:
    """FIX 4.2 has no field for a limit state. TradingSessionID is free text, which any dictionary lets through."""
    return join((336, option_class.luld), (326, _SERIES_STATUS[option_class.phase]))
