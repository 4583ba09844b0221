"""Holds what a request says of its instruments against the listings. A log cannot, since it has no listings."""

from collections.abc import Callable, Iterable
from datetime import date

from events.fix.message import Fields, Message
from events.fix.requests import cancel_scopes, quote_entries
from events.fix.scopes import Listings, Scope
from events.fix.values import Refusal, is_number, read_legs
from events.vocabulary import commands as c
from exchange.core.state import State


class Instruments:
    """A series that is not listed passes here, and is the reducer's to reject."""

    def __init__(self, state: Callable[[], State]) -> None:
        self._state = state
        self._listings, self._as_of = Listings({}), (date.min, 0)

    @property
    def listings(self) -> Listings:
        state = self._state()
        # Within a day, series are only ever added.
        if self._as_of != (state.date, len(state.series)):
            self._as_of = state.date, len(state.series)
            self._listings = Listings({name: each.option_class.underlying for name, each in state.series.items()})
        return self._listings

    def check_scope(self, fields: Fields, scope: Scope) -> list[str]:
        """Returns the scope's series. A symbol that is not listed is taken for an engine's filler."""
        listings = self.listings
        within = listings.within(scope)
        for tag in ("55", "311"):
            named = listings.named(fields.get(tag, "").strip().upper())
            if named and named is not within and not set(named).issuperset(within):
                raise Refusal("instrument_conflict")
        self.check_multiplier(fields.get("231"), within)
        return within

    def check_cancel(self, message: Message) -> None:
        for fields, scope in cancel_scopes(message):
            self.check_scope(fields, scope)

    def check_multipliers(self, message: Message, commands: list[c.Command], held: list[str]) -> None:
        """Of an order or of quotes. `held` are the series of the order that a replacement is for."""
        if message.type == "i":
            for entry, command in zip(quote_entries(message), commands, strict=True):
                for tag in ("231", "436"):
                    self.check_multiplier(entry.get(tag), [getattr(command, "series", "")])
            return
        series = [*held, getattr(commands[0], "series", "")]
        for leg in read_legs(message) if "555" in message.fields else []:
            self.check_multiplier(leg.multiplier, [leg.series])
            series.append(leg.series)
        self.check_multiplier(message.fields.get("231"), series)

    def check_multiplier(self, text: str | None, symbols: Iterable[str]) -> None:
        if text is not None:
            listed = self._state().series
            if not all(is_number(text, listed[each].multiplier) for each in symbols if each in listed):
                raise Refusal("instrument_conflict")
