"""How a story names parties to a reader who may see only some firms. It goes by fields, and never edits text."""

from collections.abc import Collection
from typing import TypeVar

from msgspec import Struct
from msgspec.structs import asdict, replace

from events.vocabulary.disclosure import WITHHELD, Disclosure
from events.vocabulary.events import Event
from events.vocabulary.refs import is_gdo, is_order, is_quote

ANOTHER_FIRM = "another firm"
M = TypeVar("M", bound=Struct)


class Naming:
    """With no `firms`, the reader may see everything."""

    def __init__(self, firms: Collection[str] | None = None) -> None:
        self.hides = firms is not None
        self._disclosure = Disclosure(firms or ())

    def shows(self, name: str) -> bool:
        """Takes a firm's name, or a reference to an order, a quote or a GDO."""
        return not self.hides or self._disclosure.owns(name)

    def __call__(self, name: str, terms: str = "") -> str:
        """The terms go in brackets after the name, and are withheld with it."""
        if self.shows(name):
            return f"{name} ({terms})" if terms else name
        what = "'s quote" if is_quote(name) else "'s GDO" if is_gdo(name) else "'s order" if is_order(name) else ""
        return ANOTHER_FIRM + what

    def tells(self, event: Event) -> bool:
        return not self.hides or self._disclosure.event(event) is not None

    def worded(self, message: M) -> M:
        """A command or an event to write a sentence from: each field that names another firm has words for it."""
        if not self.hides:
            return message
        masked = self._disclosure.masked(message)
        withheld = (field for field, value in asdict(masked).items() if value == WITHHELD)
        return replace(masked, **{field: self(getattr(message, field)) for field in withheld})


EVERYONE = Naming()
