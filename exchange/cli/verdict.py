"""A verification in words, with the recorded and the replayed events side by side where they differ."""

from itertools import zip_longest

from msgspec import DecodeError

from events.cli.terminal import print_table, say, say_wrapped, spell_out
from events.vocabulary.stored import decode_command, decode_events, encode
from events.vocabulary.text import to_dict
from exchange.evidence.verifying.results import DayResult, Fault, Verification, seal_in_words, verdict_of


def print_verdict(result: Verification) -> None:
    if not result.days:
        say("There are no days to verify.")
    for day in result.days:
        _print_day(day)
    passed = [day for day in result.days if day.ok]
    _print_claims("Proved", {day.date: day.proved for day in passed}, len(result.days))
    _print_claims("Not proved", {day.date: day.not_proved for day in passed}, len(result.days))
    if len(passed) < len(result.days) > 1:
        say()
        say(f"FAILED: {len(result.days) - len(passed):,} of {len(result.days):,} days.")


def _print_day(day: DayResult) -> None:
    say_wrapped(f"{day.date}: {verdict_of(day)}")
    if day.bundle is not None:
        say(f"  bundle      {day.bundle}")
    if day.fault is None:
        say(f"  chain hash  {day.chain_hash}")
        say(f"  state hash  {day.state_hash}")
    if day.fault is None or day.seal.status != "absent":
        say(f"  seal        {seal_in_words(day)}")
    if day.seal.fingerprint is not None:
        say(f"  signing key {day.seal.fingerprint}")
    if day.fault is not None:
        _print_evidence(day.fault)
    for warning in day.warnings:
        say_wrapped(f"  warning: {warning}")


def _print_claims(title: str, claims: dict[str, list[str]], days: int) -> None:
    """Each sentence once, with the days that it holds for, unless that is all of them."""
    dates_of: dict[str, list[str]] = {}
    for date, sentences in claims.items():
        for sentence in sentences:
            dates_of.setdefault(sentence, []).append(date)
    if dates_of:
        say()
        say(f"{title}:")
    for sentence, dates in dates_of.items():
        which = ", ".join(dates) if len(dates) <= 3 else f"{len(dates):,} days"
        say_wrapped(f"  - {sentence}" if len(dates) == days else f"  - [{which}] {sentence}")


def _print_evidence(fault: Fault) -> None:
    if fault.command is None:
        return
    try:
        say_wrapped(f"  command: {spell_out(to_dict(decode_command(fault.command)))}")
    except (DecodeError, RecursionError):
        say(f"  command: {fault.command}")
    say()
    _print_side_by_side(("recorded", "replayed"), _spelled(fault.recorded), _spelled(fault.replayed))


def _print_side_by_side(names: tuple[str, str], left: list[str], right: list[str]) -> None:
    rows = [("" if one == other else "!", one, other) for one, other in zip_longest(left, right)]
    print_table(["", *names], rows)


def _spelled(stored: str | None) -> list[str]:
    """An event a line; the stored text itself, if decoding would hide what is wrong with it."""
    if stored is None:
        return []
    try:
        events = decode_events(stored)
    except (DecodeError, RecursionError):
        return [stored]
    if encode(events).decode() != stored:
        return [stored]
    return [f"{fields.pop('type')} {spell_out(fields)}" for fields in map(to_dict, events)]
