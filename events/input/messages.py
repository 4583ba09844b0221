"""Users' text inside error messages: short, and with nothing that a terminal would act on."""

import logging
from collections.abc import Mapping
from decimal import Decimal

from events.support.text import printable

warn = logging.getLogger("boxreplay").warning


class Described:
    """A cell that is neither text nor a number. A reader that has no use for it refuses it by this description."""

    def __init__(self, description: str) -> None:
        self.description = description


def show(value: object) -> str:
    """A value, in the words of JSON."""
    if isinstance(value, str):
        return f'"{printable(value)}"'
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, int) and value.bit_length() > 128:
        return "a very large number"
    if isinstance(value, int | float | Decimal):
        return printable(str(value))
    if isinstance(value, Described):
        return value.description
    if isinstance(value, Mapping):
        return "an object"
    return "a list" if isinstance(value, list | tuple) else f"a Python {type(value).__name__}"
