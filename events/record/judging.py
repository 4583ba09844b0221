"""The one verdict on a selection of days.

Only `exchange` can replay a day, and that takes time. All else is judged here, and always: whether a day is
missing, is chained to its neighbours, is sealed and by whom, and has closed. `judge` takes whatever replays there
are, looks at each other day by itself, and puts the words to it that every tool then shows.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection, Iterable
from contextlib import closing
from copy import deepcopy
from typing import TYPE_CHECKING, Literal

from msgspec.structs import asdict, replace

from events.errors import StoreError, Unreadable
from events.record.bundles.extracts import Extract
from events.record.bundles.reading import Bundle, stamp_of
from events.record.bundles.seals import BrokenSeal, Statement, read_seal, signer_of, statement_of
from events.record.chain import DayHeader, Head, RecordedDay, Seal, header_hash, understood
from events.record.days import Days, left_out_of
from events.record.hashing import LongRow
from events.record.verdict import (
    TABLES_MATCH,
    DayResult,
    Fault,
    SealResult,
    SealStatus,
    Verification,
    failed,
    put_in_words,
)
from events.support.text import Note
from events.vocabulary.events import MarketClosed
from events.vocabulary.stored import row_has_event

if TYPE_CHECKING:
    from events.record.store import Store

# For a day: the seq up to which its projection tables were compared with rebuilt ones, and how they differ.
CheckTables = Callable[[str], tuple[int, list[str]]]
# What an answer has to do with the tables: nothing, or it made them itself, or they are the store's.
Tables = Literal["not used", "built afresh from the record", "not checked"] | CheckTables
END_FAULT = "the chain does not end on the hash that its writer committed"


def judge(
    days: Days, replays: Iterable[DayResult] = (), *, trusted: Collection[str] = (), tables: Tables = "not used"
) -> Verification:
    """`trusted` has the fingerprints of the keys demanded, if any are."""
    replayed = {(each.date, each.bundle): each for each in replays}
    held = [day for day in days.held if day.commands]
    dates, results = [day.date for day in held], list[DayResult]()
    missing = {gap.before for gap in days.gaps}
    projected = days.projected() if tables == "not checked" else ()
    for day in days.copies:
        earlier, later = held[: bisect_left(dates, day.date)][-1:], held[bisect_right(dates, day.date) :][:1]
        found = replayed.get(_key(day))
        result = deepcopy(found) if found else _glance(days, day, trusted, is_followed=bool(later))
        if day.stamp and day.stamp != stamp_of(day.location):
            failed(
                result, Fault("unreadable", None, f"{day.location} has changed since it was opened; start again")
            )
        _check_next(result, day, later[0] if later else None)
        before = next((_as_known(each, replayed) for each in earlier), None)
        if results and results[-1].date == day.date and results[-1].chain_hash:
            before = results[-1]
        # That the days go back to the exchange's first is asked only of a replay.
        is_first = days.extent == "all" and result.replayed and day.date == days.held[0].date
        is_demanded = is_first or (day.date in missing and days.extent != "given")
        if result.fault is None and (fault := link_fault(before, result, is_demanded) or checkpoint_fault(result)):
            failed(result, fault)
        else:
            result.warnings += [f"the checkpoint at seq {seq} is forged" for seq in result.false_checkpoints]
        if result.ok:
            (_state_proof if day.extract_of is None else _state_proof_of_extract)(result)
        _state_tables(result, "none" if tables == "not checked" and day.date not in projected else tables)
        results.append(put_in_words(result))
    verdict = Verification(all(day.ok for day in results), results)
    verdict.notes = _notes(days, verdict)
    # With no later day among those chosen to fail for it, a day that is missing from a span fails by itself.
    for gap in days.gaps:
        if (
            days.extent != "given"
            and days.span.has(gap.missing)
            and all(day.date != gap.before for day in results)
        ):
            absent = DayResult(date=gap.missing, ok=False, commands=0)
            results.append(put_in_words(failed(absent, Fault("incomplete", None, "the day is missing"))))
            verdict.ok = False
    return verdict


def _notes(days: Days, verdict: Verification) -> list[Note]:
    notes = left_out_of(days.errors)
    warnings: list[str] = []
    after_gaps = {gap.before for gap in days.gaps}
    for day in (each for each in verdict.days if each.date not in days.errors or each.replayed):
        if day.fault and not (day.fault.kind == "incomplete" and day.date in after_gaps):
            warnings.append(f"{day.date}: {day.verdict}")
        elif not day.closed:
            warnings.append(f"{day.date} has not closed")
        warnings += [f"{day.date}: {each}" for each in day.warnings]
    return notes + days.notes() + [Note(each, "warning") for each in dict.fromkeys(warnings)]


# A day by itself


def _glance(days: Days, day: RecordedDay, trusted: Collection[str], *, is_followed: bool) -> DayResult:
    """What can be told of a day without replaying it."""
    if day.extract_of is not None:
        return check_extract(day, trusted)
    result = DayResult(date=day.date, ok=False, commands=day.commands, chain_hash=day.chain_hash or None)
    result.bundle = day.location if day.is_bundle else None
    if error := day.error or days.errors.get(day.date):
        return failed(result, Fault("unreadable", None, error))
    try:
        source = days.source(day) or Bundle(day.location)
        # Before the head, since on a live store a seal is made only once the head has stopped.
        seal, head, header = source.seal(day.date), source.find_head(day.date), source.find_header(day.date)
        if fault := fault_at_a_glance(header, head):
            return failed(result, fault)
        assert header is not None and head is not None
        result.previous_day, result.previous_hash = header.previous_day, header.previous_hash
        # An archived day's file has been found to be the one that was verified.
        if (
            not isinstance(source, Bundle)
            and not day.archived
            and source.hash_at(day.date, head.seq) != head.hash.encode()
        ):
            failed(result, Fault("altered", head.seq, END_FAULT))
        check_seal(result, header, head, seal, trusted)
        # Neither a seal nor a later day can come before the close.
        result.closed = seal is not None or is_followed or _has_close(source, day.date)
    except StoreError as unread:
        return failed(result, Fault("unreadable", None, str(unread)))
    return result


def check_extract(day: RecordedDay, trusted: Collection[str]) -> DayResult:
    """All that can be told of an extract without the whole day."""
    result = DayResult(
        date=day.date, ok=True, commands=day.commands, chain_hash=day.chain_hash, closed=True, bundle=day.location,
        previous_day=day.previous_day, previous_hash=day.previous_hash, extract_of=day.extract_of,
    )  # fmt: skip
    try:
        extract = Extract(day.location)
        signer = signer_of(extract.signed, "extract")
        if extract.rows_hash() != extract.statement.rows_hash:
            raise BrokenSeal("its rows are not those that were signed")
    except BrokenSeal as error:
        result.seal = SealResult("broken")
        return failed(result, Fault("altered", None, str(error)))
    except StoreError as error:
        return failed(result, Fault("unreadable", None, str(error)))
    result.seal = SealResult(_standing(signer, trusted), signer, extract.signed.public_key)
    if result.seal.status == "other_key":
        failed(result, Fault("untrusted", None, f"the extract is signed by another key, {signer}"))
    return result


def _standing(signer: str, trusted: Collection[str]) -> SealStatus:
    return "trusted" if signer in trusted else "other_key" if trusted else "consistent"


def fault_at_a_glance(header: DayHeader | None, head: Head | None) -> Fault | None:
    """Raises StoreError for a day of a later release."""
    if header is None:
        return Fault("altered", None, "its header, the row in `days`, is gone")
    if min(header.format_version, header.engine_revision) < 0:
        return Fault("altered", 1, "the day's format version or engine revision is damaged")
    # The hash takes an empty `previous_day` and none for the same.
    if header_hash(understood(header)) != header.hash or header.previous_day == "":
        detail = "the day's header (opening state, rules, link to the day before) is not as hashed"
        return Fault("altered", 1, detail)
    if header.previous_day is not None and header.previous_day >= header.day:
        return Fault("altered", 1, "the day that it names as the one before it is not earlier")
    return None if head else Fault("altered", None, "the day's head is missing or damaged")


def _has_close(source: "Store | Bundle", day: str) -> bool:
    """Whether the market has closed. Only replay shows that no routed order is outstanding too."""
    if not isinstance(source, Bundle):
        from events.record.search import close_of

        return close_of(source, day) is not None
    with closing(source.bounded_pages(day)) as pages:
        return any(
            row_has_event(events, MarketClosed)
            for page in pages
            for events in (list(page.events) if isinstance(page, LongRow) else (row[3] for row in page))
        )


def check_seal(
    result: DayResult, header: DayHeader, head: Head, seal: Seal | None, trusted: Collection[str]
) -> None:
    """Completes a day's result. `trusted` holds fingerprints; if it has any, a seal is demanded."""
    if seal is None:
        if trusted:
            overrule(result, Fault("untrusted", None, "the day has no seal"))
        return
    try:
        statement, signer = read_seal(seal)
    except BrokenSeal as error:
        result.seal = SealResult("broken")
        overrule(result, Fault("altered", None, str(error)))
        return
    if fault := _contradiction(statement, header, head):
        overrule(result, fault)
    if trusted and signer not in trusted:
        overrule(result, Fault("untrusted", None, f"the day is sealed by another key, {signer}"))
    if result.ok and statement.state_hash != result.state_hash:
        failed(result, Fault("diverged", None, "replay ends in another state than the one that was sealed"))
    if result.fault is not None and result.fault.kind == "altered":
        result.seal = SealResult("broken", signer, seal.public_key)
    else:
        result.seal = SealResult(_standing(signer, trusted), signer, seal.public_key)


def _contradiction(statement: Statement, header: DayHeader, head: Head) -> Fault | None:
    if statement.date != header.day:
        return Fault("altered", None, f"its seal is that of {statement.date}")
    if statement.commands != head.seq:
        detail = f"the seal is for {statement.commands:,} commands, and the record has {head.seq:,}"
        return Fault("altered", min(statement.commands, head.seq) + 1, detail)
    held = asdict(statement_of(header, head.seq, head.hash, statement.state_hash))
    if names := [name.replace("_", " ") for name, value in asdict(statement).items() if value != held[name]]:
        return Fault("altered", None, f"the record differs from the seal in its {' and '.join(names)}")
    if head.planned_seq is not None:
        return Fault("altered", None, "the day is sealed, yet its head says that more is to come")
    return None


def overrule(result: DayResult, fault: Fault) -> None:
    """Fails a day on evidence from outside its chain. A replay that differed is then no sign of changed code."""
    earlier = result.fault
    if earlier is None:
        failed(result, fault)
    elif earlier.kind == "diverged":
        failed(result, replace(earlier, kind=fault.kind, detail=f"{earlier.detail}, and {fault.detail}"))


# A day among its neighbours


def _key(day: RecordedDay) -> tuple[str, str | None]:
    return day.date, day.location if day.is_bundle else None


def _as_known(day: RecordedDay, replayed: dict[tuple[str, str | None], DayResult]) -> DayResult:
    """As replayed, if it was to its end; or else as it says itself."""
    found = replayed.get(_key(day))
    claimed = DayResult(date=day.date, ok=False, commands=day.commands, chain_hash=day.chain_hash)
    return found if found and found.state_hash else claimed


def _check_next(result: DayResult, day: RecordedDay, after: RecordedDay | None) -> None:
    if (
        after is None
        or after.previous_day != day.date
        or not day.commands
        or after.previous_hash == day.chain_hash
    ):
        return
    said = f"{after.date} is chained to another end of this day"
    if result.seal.status == "absent":
        overrule(result, Fault("altered", None, said))
    elif result.fault is None:
        # A seal vouches for this day, so it is the next that fails.
        result.warnings.append(said)


def link_fault(before: DayResult | None, day: DayResult, is_demanded: bool) -> Fault | None:
    """`before` is the last day at hand before it, replayed or not. If the true one is not, it may be demanded."""
    if day.previous_day is not None and (before is None or day.previous_day > before.date):
        return (
            Fault("incomplete", None, f"the day before it, {day.previous_day}, is missing")
            if is_demanded
            else None
        )
    if before is None:
        return None
    if detail := _mismatch(before, day):
        return Fault("altered", None, detail)
    day.linked = before.linked if before.date == day.date else bool(before.state_hash and day.replayed)
    return None


def _mismatch(before: DayResult, day: DayResult) -> str | None:
    if before.date == day.date:
        return "two different records of it were given" if before.chain_hash != day.chain_hash else None
    if day.previous_day != before.date:
        return f"it was not recorded after {before.date}"
    if day.previous_hash != before.chain_hash:
        return f"it is chained to another end of {before.date} than the one that is held"
    if before.state_hash and day.replayed and day.opening_hash != before.next_opening_hash:
        return f"it does not open from the close of {before.date}"
    return None


def checkpoint_fault(day: DayResult) -> Fault | None:
    if not day.false_checkpoints:
        return None
    first, *others = day.false_checkpoints
    more = f" (and {len(others):,} more)" if others else ""
    detail = (
        f"the checkpoint at seq {first}{more} is forged: it has its own hash, but is not the state that replay "
        "reaches. The rows up to it are sound. A checkpoint is only a cache, so delete it from `checkpoints`"
    )
    return Fault("altered", first, detail)


# What has been proved


def _state_proof(day: DayResult) -> None:
    day.proved = ["The hash chain is whole, and replaying the commands gives the recorded events."]
    day.not_proved = []
    if day.seal.status == "trusted":
        day.proved.append(
            "The holder of the key given sealed this very record, so nothing in it has changed since."
        )
    elif day.seal.status == "consistent":
        day.proved.append("The seal's signature is good, and covers this very record.")
        day.not_proved.append(
            "Who made the seal: no public key was given, and anyone can seal a forged day with a key of "
            "their own. Check it with --public-key."
        )
    else:
        day.not_proved.append(
            "That this is the original record: the day has no seal, so whoever holds it could have cut off its "
            "tail or chained it anew."
        )
    if day.previous_day is None:
        day.proved.append("The day opens from an empty exchange.")
    elif day.linked:
        day.proved.append("The day opens from the close of the day before.")
    else:
        day.not_proved.append(f"That the day opens from the close of {day.previous_day}, which was not verified.")
    if not day.closed:
        day.not_proved.append("That the day is complete: it has not closed.")


def _state_proof_of_extract(day: DayResult) -> None:
    signed = "signed these very rows as the firm's part of the day with this chain hash."
    is_trusted = day.seal.status == "trusted"
    day.proved = [f"{'The holder of the key given' if is_trusted else 'Some key has'} {signed}"]
    day.not_proved = [] if is_trusted else ["Who signed it: anyone can make a key. Check it with --public-key."]
    if day.replayed:
        day.proved.append("The whole day has that chain hash, replays, and gives these rows and no others.")
    else:
        day.not_proved += [
            "That the rows are those of the day, and that none is left out. An extract has no chain and cannot "
            "be replayed. Whoever holds the whole day can check it, with --against.",
            "That the firm's orders were treated by the rules. That depends on other firms' orders.",
        ]


def _state_tables(day: DayResult, tables: Tables | Literal["none"]) -> None:
    day.tables = tables if isinstance(tables, str) else "not checked"
    if tables == "not checked" and day.ok:
        day.not_proved.append(
            "That the projection tables, which reports and `query` read, agree with the record: "
            "anyone with the store can edit them. Check them with --projections."
        )
    if isinstance(tables, str) or not day.ok or day.extract_of is not None:
        return
    try:
        seq, differences = tables(day.date)
    except Unreadable as error:
        day.proved, day.not_proved = [], []
        failed(day, Fault("unreadable", None, str(error)))
        return
    day.tables = "DIFFER from the record" if differences else TABLES_MATCH if seq else "none"
    if differences:
        where = "" if day.bundle is None else " --store FOLDER --parquet FOLDER/tables"
        detail = (
            f"its projection tables are not those that its rows give: {differences[0].rstrip('.')}. "
            f"The rows are sound, and `project --rebuild{where}` makes the tables anew"
        )
        day.proved, day.not_proved = [], []
        day.warnings += differences[1:]
        failed(day, Fault("altered", None, detail))
    elif seq >= day.commands:
        day.proved.append("The projection tables are those that the record gives.")
    elif seq:
        day.proved.append(f"The projection tables, which reach seq {seq}, are those that the record gives.")
    else:
        day.not_proved.append("Anything of the projection tables: the day has not been projected yet.")
