"""What a workbook says of where its table came from. A day is called verified only if it has just been."""

import logging
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from events.errors import StoreError
from projections.output.result import UNPROVED

if TYPE_CHECKING:
    from events.record.places import Place
    from events.record.store import Store
    from events.wiring import Wiring

NOT_CHECKED, TABLES_MATCH = "not checked", "match the record"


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
    return proof_of(wiring.replayer(store).verify(day))


def proof_of(found: dict[str, Any]) -> DayProof:
    """From a day's entry in `verify --json`."""
    day = found["date"]
    if fault := found["fault"]:
        verdict = f"FAILED ({fault['kind']}): {fault['detail']}"
        logging.getLogger("boxreplay").warning("%s did not pass verification: %s", day, fault["detail"])
    else:
        verdict = "verified" if found["closed"] else "verified so far; the day has not closed"
    return DayProof(day, found["commands"], found["chain_hash"] or "", verdict)


def prove_tables(store: "Store", proof: DayProof, wiring: "Wiring | None") -> DayProof:
    """For rows that were read from the projections, of which a verified record alone proves nothing."""
    if wiring is None:
        return proof._replace(tables=NOT_CHECKED)
    try:
        return with_tables(proof, wiring.check_projections(store, proof.day)[1])
    except StoreError as error:
        return proof._replace(tables=f"{NOT_CHECKED}: {error}")


def with_tables(proof: DayProof, differences: Sequence[str]) -> DayProof:
    if not differences:
        return proof._replace(tables=TABLES_MATCH)
    logging.getLogger("boxreplay").warning(
        "the tables of %s are not what its record gives: %s. `project --rebuild` mends them",
        proof.day,
        differences[0],
    )
    return proof._replace(tables=f"DIFFER from the record: {'; '.join(differences)}")


def standing_notes(notes: Iterable[str], days: Sequence[DayProof]) -> list[str]:
    """Each note once. Tables that have just been proved are not called unproved."""
    proved = days and all(day.tables == TABLES_MATCH and day.record.startswith("verified") for day in days)
    return [note for note in dict.fromkeys(notes) if not (proved and note == UNPROVED)]


def prove_places(places: Iterable["Place"], wiring: "Wiring | None") -> list[DayProof]:
    from events.record.store import open_store

    proofs = []
    for place in places:
        try:
            with open_store(place.location) as store:
                proofs.append(prove_day(store, place.day, wiring))
        except StoreError as error:
            proofs.append(DayProof(place.day, place.commands, "", f"FAILED (unreadable): {error}"))
    return proofs
