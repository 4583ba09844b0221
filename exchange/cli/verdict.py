"""A verification in words, with the recorded and the replayed events side by side where they differ."""

from itertools import zip_longest

from msgspec import DecodeError

from events.cli.terminal import print_table, say, say_wrapped, spell_out
from events.record.verdict import DayResult, Fault, Verification
from events.vocabulary.stored import decode_command, decode_events, encode
from events.vocabulary.text import to_dict


def print_verdict(result: Verification) -> None:
    if not result.days:
        say("There are no days to verify.")
    for day in result.days:
        _print_day(day)
    for title, claims in (("Proved", result.claims("proved")), ("Not proved", result.claims("not_proved"))):
        if claims:
            say()
            say(f"{title}:")
        for claim in claims:
            say_wrapped(f"  - {claim}")
    if not result.ok and len(result.days) > 1:
        say()
        say(result.summary())


def _print_day(day: DayResult) -> None:
    say_wrapped(f"{day.date}: {day.verdict}")
    if day.bundle is not None:
        say(f"  bundle      {day.bundle}")
    if day.fault is None:
        say(f"  chain hash  {day.chain_hash}")
        say(f"  state hash  {day.state_hash}")
    if day.fault is None or day.seal.status != "absent":
        say(f"  seal        {day.seal_in_words}")
    if day.seal.fingerprint is not None:
        say(f"  signing key {day.seal.fingerprint}")
    if day.fault is not None:
        _print_evidence(day.fault)
    for warning in day.warnings:
        say_wrapped(f"  warning: {warning}")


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
