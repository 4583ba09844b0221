"""What a workbook says of where its table came from. A day is called verified only if it has just been verified."""

import logging
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from events.record.places import Place
    from events.record.store import Store
    from events.wiring import Wiring

NOT_CHECKED = "not checked"


class DayProof(NamedTuple):
    """`record` and `tables` say in words what became of verifying the day, and of rebuilding its tables."""

    day: str
    commands: int
    chain_hash: str
    record: str = NOT_CHECKED
    tables: str = "not used"


class About(NamedTuple):
    """`title` names the table's sheet, and `asked` has each option with its value.

    `check` is called only if a workbook is written, since it replays the days.
    """

    title: str
    asked: Sequence[tuple[str, str]] = ()
    check: Callable[[], Sequence[DayProof]] = list


def prove_day(store: "Store", day: str, wiring: "Wiring | None") -> DayProof:
    """Without the wiring, the day is not checked, and its hash is only what the store claims."""
    if wiring is None:
        head = store.head(day)
        return DayProof(day, head.seq, head.hash)
    found = wiring.replayer(store).verify(day)
    if fault := found["fault"]:
        verdict = f"FAILED ({fault['kind']}): {fault['detail']}"
        logging.getLogger("boxreplay").warning("%s did not pass verification: %s", day, fault["detail"])
    else:
        verdict = "verified" if found["closed"] else "verified so far; the day has not closed"
    return DayProof(day, found["commands"], found["chain_hash"] or "", verdict)


def prove_places(places: Iterable["Place"], wiring: "Wiring | None") -> list[DayProof]:
    from events.errors import StoreError
    from events.record.store import open_store

    proofs = []
    for place in places:
        try:
            with open_store(place.location) as store:
                proofs.append(prove_day(store, place.day, wiring))
        except StoreError as error:
            proofs.append(DayProof(place.day, place.commands, "", f"FAILED (unreadable): {error}"))
    return proofs
