"""Order references: `OFP:o1` is an order, `MM1#quote` a market maker's quote, and `MM1#gdo` its guarantee.

A participant's name holds neither mark. An order id may hold both, so the first mark decides.
"""


def is_order(ref: str) -> bool:
    return ":" in ref


def is_quote(ref: str) -> bool:
    return ":" not in ref and ref.endswith("#quote")


def is_gdo(ref: str) -> bool:
    return ":" not in ref and ref.endswith("#gdo")


def is_standing(ref: str) -> bool:
    """Whether it names a market maker's quotes or GDOs, which stand all day and in many series."""
    return is_quote(ref) or is_gdo(ref)


def quote_ref(participant: str) -> str:
    return f"{participant}#quote"


def gdo_ref(participant: str) -> str:
    return f"{participant}#gdo"


def participant_of(ref: str) -> str:
    name = ref.partition(":")[0]
    return name.partition("#")[0] if "#" in name else name


def own_id(ref: str) -> str:
    """The id that its owner gave an order. A quote or a GDO has none."""
    return ref.partition(":")[2]
