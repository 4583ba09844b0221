"""A FIX message as fields of text, and fields back into text."""

from collections.abc import Container, Iterable, Sequence
from typing import Final

SOH: Final = "\x01"

Fields = dict[str, str]


class Message:
    """`tags` and `values` are in the order sent. `fields` has the last value of each tag."""

    __slots__ = ("fields", "tags", "type", "values")

    def __init__(self, kind: str, tags: tuple[str, ...], values: list[str], fields: Fields) -> None:
        self.type = kind
        self.tags = tags
        self.values = values
        self.fields = fields

    @staticmethod
    def of(pairs: Iterable[Sequence[str]]) -> "Message":
        """From each field's tag and value."""
        listed = list(pairs)
        tags, values = tuple([each[0] for each in listed]), [each[1] for each in listed]
        fields = dict(zip(tags, values, strict=True))
        return Message(fields.get("35", ""), tags, values, fields)

    def group(self, members: Container[str]) -> list[Fields]:
        return entries(zip(self.tags, self.values, strict=True), members)


def entries(pairs: Iterable[tuple[str, str]], members: Container[str]) -> list[Fields]:
    """The entries of a repeating group.

    Engines differ on which field comes first. So an entry begins at the field that the first entry began with,
    or at any field that the entry before it already has.
    """
    found: list[Fields] = []
    first = ""
    for tag, value in pairs:
        if tag in members:
            first = first or tag
            if tag == first or tag in found[-1]:
                found.append({})
            found[-1][tag] = value
    return found


def join(*fields: tuple[int, object]) -> str:
    """Fields as text, less those that are None or empty. No value can end its field early."""
    return "".join(
        [
            f"{tag}={str(value).replace(SOH, ' ')}{SOH}"
            for tag, value in fields
            if value is not None and value != ""
        ]
    )
