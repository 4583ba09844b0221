"""Making a firm's extract from a verified day, and checking one against the whole day."""

from itertools import zip_longest
from pathlib import Path

from msgspec.structs import asdict

from events.errors import BoxreplayError, InputError, StoreError
from events.record.bundles.export import extract_lines, extract_statement, write_extract
from events.record.bundles.extracts import Extract, ExtractLine
from events.record.bundles.seals import KeyPath, PublicKeys, fingerprints, read_private_key
from events.record.chain import RecordedDay
from events.record.days import Days
from events.record.judging import check_extract, judge
from events.record.search import announced
from events.record.store import Store
from events.record.verdict import DayResult, Fault, NotVerified, Verification, failed
from events.support.output_files import check_output
from events.support.parallel.workers import Progress
from events.support.text import no_match
from exchange.evidence.sealing import verified

_SHOWN_BYTES = 20_000


def export_extract(
    days: Days, day: str, firm: str, key_path: KeyPath, path: Path, progress: Progress | None = None
) -> tuple[DayResult, int]:
    """The day's verdict, and how many rows the extract has."""
    key, chosen = read_private_key(key_path), days.choose([day])
    check_output(path, "zip")
    store = chosen.open()
    if not store.is_sealed(day):
        raise StoreError(f"{day} is not sealed, and an extract is made only from a sealed day; `seal` it first")
    result = verified(chosen, progress=progress)
    if firm not in (firms := announced(store, day)[1]):
        raise StoreError(f"{day}: {no_match('participant', firm, firms)}")
    return result, write_extract(store, day, firm, key, path)


def verify_against(
    extracts: Days, whole: Days, public_key: PublicKeys = None, progress: Progress | None = None
) -> Verification:
    """Makes each extract again from its whole day, which is verified first."""
    if bundle := next((day for day in extracts.copies if day.extract_of is None and not day.error), None):
        place = bundle.location if bundle.is_bundle else extracts.name
        raise InputError(f"--against checks a firm's extract, and {place} is not one")
    trusted, results = fingerprints(public_key), []
    for day in (each for each in extracts.copies if not each.error):
        results.append(result := check_extract(day, trusted))
        if result.ok and (fault := _fault_against(day, whole, public_key, progress)):
            failed(result, fault)
        result.replayed = result.ok
    return judge(extracts, results, trusted=trusted)


def _fault_against(
    day: RecordedDay, whole: Days, public_key: PublicKeys, progress: Progress | None
) -> Fault | None:
    try:
        chosen = whole.choose([day.date])
        verified(chosen, public_key, progress)
        return _difference(Extract(day.location), chosen.open())
    except NotVerified as error:
        return Fault("unreadable", None, f"the whole day cannot be relied on, since {error}")
    except BoxreplayError as error:
        return Fault("unreadable", None, str(error))


def _difference(extract: Extract, store: Store) -> Fault | None:
    said, day = extract.statement, extract.day
    true = asdict(extract_statement(store, day, said.participant, said.rows_hash))
    if names := [name.replace("_", " ") for name, value in asdict(said).items() if value != true[name]]:
        detail = f"it was signed for a record of the day that differs from {store.name} in its {names[0]}"
        return Fault("altered", None, detail)
    for told, due in zip_longest(extract.lines(), extract_lines(store, day, said.participant)):
        if told == due:
            continue
        seq = min(each.seq for each in (told, due) if each)
        told, due = (each if each and each.seq == seq else None for each in (told, due))
        how = "leaves out a row" if told is None else "has a row" if due is None else "differs in a row"
        that = "that the whole day does not give" if due is None else "that the whole day gives"
        detail = f"it {how} {that}. Keep it: its signature shows who told the firm so"
        return Fault("altered", seq, detail, _text(due or told, "command"), _text(told), _text(due))
    return None


def _text(line: ExtractLine | None, part: str = "events") -> str | None:
    return None if line is None else bytes(getattr(line, part))[:_SHOWN_BYTES].decode(errors="replace")
