"""Answers that no order's event gives: rejections, acknowledgements, and the status of an order.

Each function returns a MsgType and a body. Text is the reason code alone, for programs to read.
"""

from typing import Final

from events.fix.message import Fields, Message, join
from events.fix.requests import entry_names, is_multileg
from exchange.fix.order_status import Ticket, echoed, return_address

Answer = tuple[str, str]

_ORDER_REJECT_CODES: Final = {
    "unknown_series": 1,
    "instrument_conflict": 1,
    "wrong_phase": 2,
    "unknown_order": 5,
    "duplicate_id": 6,
}
_CANCEL_REJECT_CODES: Final = {"too_late": 0, "unknown_order": 1}
_QUOTE_REJECT_CODES: Final = {
    "unknown_series": 1, "unknown_class": 1, "wrong_phase": 2, "invalid_quantity": 3, "invalid_price": 8,
    "not_allowed": 9, "participant_disabled": 9,
}  # fmt: skip
_MASS_CANCEL_REJECT_CODES: Final = {"unknown_series": 1, "unknown_class": 2}
_SERIES: Final = ("167", "200", "205", "201", "202")
# Only what the dictionary has checked.
_ECHOED: Final = {
    "D": (*_SERIES, "38", "40", "44", "59", "47", "432"),
    "AB": ("38", "40", "44", "59", "47", "432"),
    "UP": (*_SERIES, "38", "40", "44", "59", "47"),
    "UI": (*_SERIES, "38", "44", "59", "47"),
    "H": _SERIES,
    "AF": (),
}


def rejection(message: Message, reason: str, ticket: Ticket | None, exec_id: str, time: str) -> Answer:
    """`ticket` is the order that a cancel or a replacement was for."""
    kind, fields = message.type, message.fields
    if kind in ("S", "i", "Z", "UM", "q"):
        return acknowledgement(message, reason)
    if kind in ("F", "G", "AC"):
        return "9", return_address(fields) + join(
            (37, ticket.ref if ticket else "NONE"), (11, fields["11"]), (41, fields["41"]),
            (39, ticket.status if ticket else "8"), (434, 1 if kind == "F" else 2),
            (102, _CANCEL_REJECT_CODES.get(reason, 2)), (58, reason),
        )  # fmt: skip
    if kind not in _ECHOED:
        return "j", return_address(fields) + join(
            (45, fields["34"]), (372, kind), (379, fields["9710"]), (380, 0), (58, reason)
        )
    terms = {int(tag): fields.get(tag) for tag in _ECHOED[kind]}
    # FIX 4.2 lets a report say good till date only beside the date, which may be just what the order lacked.
    if terms.get(59) == "6" and terms.get(432) is None:
        del terms[59]
    # A report must have a symbol and a side, and not every request need give them: 7 is undisclosed.
    known = [(55, fields.get("55", "[N/A]")), *terms.items()]
    body = join(
        (37, "NONE"), (11, fields.get("11")), (17, exec_id), (20, 3 if kind in ("H", "AF") else 0), (150, 8),
        (39, 8), (103, _ORDER_REJECT_CODES.get(reason, 0)), *known, (54, fields.get("54", "7")), (151, 0), (14, 0),
        (6, 0), (60, time), (32, 0), (31, 0), (58, reason), (442, 3 if is_multileg(message) else None),
    )  # fmt: skip
    counted = mass_status_fields(fields, 0, last=True) if kind == "AF" else ""
    return "8", return_address(fields) + body + echoed(fields, "1", "1") + counted


def acknowledgement(message: Message, reason: str | None, details: str = "") -> Answer:
    """Of a request about quotes, or a mass cancel of orders. With no reason, it was accepted."""
    fields = message.fields
    if message.type == "q":
        refused = None if reason is None else _MASS_CANCEL_REJECT_CODES.get(reason, 99)
        body = join(
            (37, "NONE"), (11, fields["11"]), (530, fields["530"]), (531, 0 if reason else fields["530"]),
            (532, refused), (58, reason),
        )  # fmt: skip
        return "r", return_address(fields) + body + details
    status = 5 if reason else int(fields["298"]) if message.type == "Z" else 0
    body = join((117, fields["117"]), (297, status), (300, _QUOTE_REJECT_CODES.get(reason or "")), (58, reason))
    return "b", return_address(fields) + body + details


def rejected_entries(message: Message, reasons: list[str | None]) -> str:
    """The entries that were rejected, in their sets. `reasons` has one for each entry."""
    sets: dict[str, list[str]] = {}
    for (set_id, entry_id), reason in zip(entry_names(message), reasons, strict=True):
        if reason is not None:
            code = _QUOTE_REJECT_CODES.get(reason)
            sets.setdefault(set_id, []).append(join((299, entry_id), (368, code), (9726, reason)))
    listed = [join((302, name), (295, len(entries))) + "".join(entries) for name, entries in sets.items()]
    return join((296, len(sets))) + "".join(listed)


def order_status(ticket: Ticket, fields: Fields, cl_ord_id: str | None, time: str, more: str = "") -> Answer:
    """FIX 4.2 gives a status report the ExecID 0. It names the order as the request did."""
    latest = ticket.cl_ord_id
    ticket.cl_ord_id = cl_ord_id if cl_ord_id and cl_ord_id.isprintable() else latest
    body = ticket.in_dialect_2(ticket.report("0", ticket.exec_type, ticket.status, time, "", "3"), more)
    ticket.cl_ord_id = latest
    return "8", (return_address(fields) or ticket.address) + body.removeprefix(ticket.address)


def mass_status_fields(fields: Fields, count: int, *, last: bool) -> str:
    return join((584, fields["584"]), (911, count), (912, "Y" if last else "N"))
