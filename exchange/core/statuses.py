"""Where an order can stand, and what that allows. docs/reference/rules.md has a diagram of this table."""

from typing import Final, Literal, NamedTuple

from events.vocabulary.events import SparedReason

Status = Literal[
    "incoming", "resting", "waiting", "exposed", "held", "guaranteed", "routed", "in_pip", "in_block", "competing"
]


class Allows(NamedTuple):
    meaning: str
    # The rule that puts an order here, and that a refusal cites.
    rule: str
    # Whether its owner may cancel it. L3 and the bulk cancellations reach exactly these orders too.
    cancel: bool
    # `in_place` is O7 and `released` is D7. `improved` means only as P3 and P4 allow.
    modify: Literal["in_place", "released", "improved", "never"]
    # S4: why a triggering event leaves a Session Order alone, if it does.
    spared: SparedReason | None
    # Whether it trades with incoming orders: from the book's own queues, or on show beside them (F3).
    ranks: Literal["in_book", "beside_book", "nowhere"]
    # Where one command or timer can leave it, besides filled or cancelled. It is `incoming` on the way.
    then: tuple[Status, ...]


ALLOWS: Final[dict[Status, Allows]] = {
    "incoming": Allows(
        "is being handled, within one command or timer",
        "F1",
        False,
        "never",
        None,
        "nowhere",
        ("resting", "waiting", "exposed", "held", "in_pip", "in_block", "competing"),
    ),
    "resting": Allows("rests in the book", "F2", True, "in_place", None, "in_book", ("exposed",)),
    "waiting": Allows(
        "has no price, and waits for the opening", "A1", True, "in_place", None, "nowhere", ("resting", "exposed")
    ),
    # IC-2010-005: "being exposed to the BOX Market pursuant to the NBBO trade-through filter process"
    "exposed": Allows(
        "is on show by the NBBO filter",
        "F2",
        True,
        "in_place",
        "exposed",
        "beside_book",
        ("resting", "waiting", "routed"),
    ),
    # "a Directed Order to which the Executing Options Participant has not yet responded"
    "held": Allows(
        "is held by an Executing Participant",
        "D1",
        True,
        "released",
        "held",
        "nowhere",
        ("resting", "waiting", "exposed", "guaranteed", "in_pip"),
    ),
    # Not spared: its EP has answered, or its time has run out.
    "guaranteed": Allows(
        "is on show in front of its GDO",
        "D5",
        True,
        "released",
        None,
        "beside_book",
        ("resting", "waiting", "exposed"),
    ),
    # "has been routed to an away exchange"
    "routed": Allows(
        "is at another exchange", "F5", False, "never", "routed", "nowhere", ("resting", "waiting", "exposed")
    ),
    # "not allowed to be cancelled pursuant to another BOX Rule"
    "in_pip": Allows(
        "is a PIP Order or its Primary Improvement Order", "P3", False, "improved", "in_pip", "nowhere", ()
    ),
    "in_block": Allows("is an Agency Order or its Contra Order", "B3", False, "never", None, "nowhere", ()),
    "competing": Allows("is an Improvement Order or a Response", "P4", True, "improved", None, "nowhere", ()),
}
