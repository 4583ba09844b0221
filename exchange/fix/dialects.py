"""Dialect 1 is what the first release's dictionary describes. Dialect 2 is all that the gateway can say.

Messages are written in dialect 2, and pass through `in_dialect_1` on their way to a client that has not asked for
it. That goes by the old dictionary itself, so a field that is added later cannot reach such a client by mistake.
"""

from functools import cache, lru_cache
from typing import Final

from events.fix.message import SOH, Fields, Message
from events.fix.requests import NO_EXPOSURE, is_multileg
from events.fix.values import PIP
from exchange.fix.dictionary import DIALECT_1, Dictionary

_NEAREST: Final = {("47", "W"): "F", ("47", "X"): "M", ("54", "B"): "1", ("54", "C"): "2", ("102", "0"): "2"}
_POSS_RESEND: Final = "97"


@cache
def _dictionary() -> Dictionary:
    return Dictionary(DIALECT_1)


@cache
def has_type(kind: str) -> bool:
    return _dictionary().required(kind) is not None


def needs_dialect_2(message: Message) -> bool:
    """Whether a message of an old type asks for something new, whose reports could not be understood."""
    fields = message.fields
    return (
        is_multileg(message)
        or fields.get("47") in ("W", "X")
        or fields.get("7906") == NO_EXPOSURE
        or fields.get("9383", PIP) != PIP
        or "9461" in fields
    )


# A broadcast is the same for every client.
@lru_cache(maxsize=8)
def in_dialect_1(kind: str, body: str) -> str | None:
    """None for a message that has no form there."""
    dictionary = _dictionary()
    required, fields = dictionary.required(kind), {}
    for field in body.split(SOH)[:-1]:
        tag, _, value = field.partition("=")
        fields[tag] = _NEAREST.get((tag, value), value)
    # A block auction's broadcast would be taken for a PIP's.
    if required is None or fields.get("9383", PIP) != PIP:
        return None
    if kind == "8":
        _as_status(fields)
    kept = {
        tag: value for tag, value in fields.items() if tag == _POSS_RESEND or dictionary.allows(kind, tag, value)
    }
    if any(tag not in kept for tag in required):
        return None
    return "".join([f"{tag}={value}{SOH}" for tag, value in kept.items()])


def _as_status(fields: Fields) -> None:
    """A correction, or a strategy's fill beside its legs', must not be counted as one more fill."""
    if fields["20"] == "1":
        fields["58"] = f"trade_busted {fields['19']}"
    elif fields["20"] == "2":
        fields["58"] = f"trade_adjusted {fields['19']} {fields['31']}"
    elif fields.get("442") != "3" or fields.get("32", "0") == "0":
        return
    fields.update({"20": "3", "32": "0", "31": "0"})
