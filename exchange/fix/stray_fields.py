"""Which standard fields a request may have although the dictionary does not give them to its type.

Engines add fields that mean nothing here, such as those for clearing, and those are passed over. To pass over one
that narrows or changes a request would be to do what the sender did not ask. So it draws a Reject, unless its
value says only what is true here anyway.
"""

from functools import cache
from typing import Final

# Each tag that may pass, with the values that it may have. With none listed, it may have any.
Passing = dict[str, tuple[str, ...]]

_LAST_STANDARD_TAG: Final = 446
# ExecInst, valid-until times, StopPx, MinQty, MaxFloor, CashOrderQty, EffectiveTime, MaxShow, pegs, discretion.
_INSTRUCTIONS: Final = "18 62 99 110 111 152 168 210 211 367 388 389"
# SymbolSfx, a settlement date, a forward's rates and second leg, a trading session, and an underlying that is not
# a plain stock.
_OTHER_MARKETS: Final = "65 64 188 189 190 191 192 193 336 312 313 314 315 316 317 435"
# FIX 4.4's Parties, and a leg's NestedParties.
_PARTIES: Final = "453 448 447 452 802 523 803 539 524 525 538 804 545 805"
# The rest of the header and trailer, texts, times, the sender's own names and ids, and descriptions of the stock.
_ON_ANY_REQUEST: Final = (
    "89 90 91 93 212 213 347 369 370 21 58 60 76 109 131 354 355 376 439 "
    "22 106 107 305 306 307 308 309 310 348 349 350 351 362 363 364 365"
)
_THIS_EXCHANGE: Final = ("B", "BOX", "XBOX", "BOXREPLAY")
_TRUE_ANYWAY: Final[Passing] = {
    "15": ("USD",),  # Currency
    "63": ("0",),  # SettlmntTyp: regular
    "100": _THIS_EXCHANGE,  # ExDestination
    "120": ("USD",),  # SettlCurrency
    "121": ("N",),  # ForexReq
    "167": ("OPT",),  # SecurityType
    "206": ("0",),  # OptAttribute: a contract that was never adjusted
    "223": ("0",),  # CouponRate
    "386": ("0",),  # NoTradingSessions
}


@cache
def passing(kind: str) -> Passing:
    if kind in ("q", "AF", "Z", "UM"):
        # Almost any field could narrow these. But a quote has no account, and its entry's id goes with a series.
        own = "1 440 299 302 304" if kind in ("Z", "UM") else ""
        return _any_value(f"{_ON_ANY_REQUEST} {own}") | _TRUE_ANYWAY | {"207": _THIS_EXCHANGE}
    found = _without({str(tag): () for tag in range(1, _LAST_STANDARD_TAG + 1)}, _INSTRUCTIONS)
    if kind in ("D", "F", "G", "H", "AB", "AC"):
        found |= _any_value(_PARTIES)
    # A cancel and a status request go by the ClOrdID alone, and may repeat anything of their order.
    if kind in ("D", "G", "AB", "AC", "UP", "UI", "UA", "S", "i"):
        found = _without(found, _OTHER_MARKETS) | _TRUE_ANYWAY
    if kind in ("UP", "UI", "UA", "S", "i"):
        # These have no end of their own choosing, and the last four are always at a limit.
        found = _without(found, "126 432") | {"40": ("2",)}
    if kind in ("S", "i"):
        found = _without(found, "293 294") | {"59": ("0",)}
    return found


def _any_value(tags: str) -> Passing:
    return dict.fromkeys(tags.split(), ())


def _without(found: Passing, tags: str) -> Passing:
    refused = tags.split()
    return {tag: values for tag, values in found.items() if tag not in refused}
