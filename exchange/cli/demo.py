"""`demo`."""

import os
import shlex
import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from events.errors import InputError, StoreError
from events.support.options import DEFAULT_STORE, StoreOption
from events.support.terminal import progress_bar, say
from exchange.cli.simulate import labels_beside, write_labels

if TYPE_CHECKING:
    from events.record.store import Store
    from exchange.simulation.planting import Label

SEED, COMMANDS = 1, 20_000
WEEK = ("2013-05-06", "2013-05-07", "2013-05-08", "2013-05-09", "2013-05-10")
WEEK_COMMANDS = 5000


def demo(
    ctx: typer.Context,
    store: StoreOption = DEFAULT_STORE,
    week: Annotated[
        bool, typer.Option("--week", help="Five linked days with every mechanism, and some planted abuse.")
    ] = False,
    revision: Annotated[
        int | None,
        typer.Option(metavar="N", help="The engine revision. The default is 1 for the day, and 2 for the week."),
    ] = None,
) -> None:
    """Record a simulated day, verify it and audit it, and say what to try next."""
    from itertools import chain

    from events.record.store import open_store
    from events.support.output_files import check_output
    from events.vocabulary.commands import ComplexOrder
    from events.vocabulary.revisions import revision_numbered
    from exchange.cli.verify import print_verdict
    from exchange.evidence.verifying.days import verify
    from exchange.recording.files import record
    from exchange.simulation.day import FIRST_DAY, simulate

    # Fixed, so that the demo's hashes stay the same from one release to the next.
    chosen = revision_numbered((2 if week else 1) if revision is None else revision)
    if week and not chosen.takes(ComplexOrder):
        raise InputError(f"--week uses complex orders and other commands that revision {revision} lacks")
    days = list(WEEK) if week else [FIRST_DAY.isoformat()]
    planted: list[Label] = []
    commands = (
        simulate(SEED, WEEK_COMMANDS, len(days), all_mechanisms=True, plant=planted)
        if week
        else simulate(SEED, COMMANDS)
    )
    with open_store(store, "create") as opened, progress_bar("Recording") as update:
        held = opened.days()
        if held != days[: len(held)]:
            such_as = ", such as --store week.db" if week and Path(opened.name).name != "week.db" else ""
            raise StoreError(f"{opened.name} holds days of its own; give the demo another --store{such_as}")
        labels = labels_beside(Path(opened.name if opened.is_sqlite else DEFAULT_STORE))
        if week:
            check_output(labels, "json")
        try:
            # A day that is held keeps its own revision, unless another was asked for.
            recorded = record(opened, commands, revision=revision if held == days else chosen.number)
        except StoreError as error:
            raise StoreError(f"{error}. The demo can use another --store") from None
        if week:
            write_labels(labels, planted)
        update(description="Verifying")
        verification = verify(opened)
        update(description="Auditing")
        audits = ctx.obj.audit(
            chain.from_iterable(map(opened.entries, days)), opened.header(days[0]).engine_revision
        )
        steps = _steps_for_the_week(opened) if week else _steps_for_the_day(opened, days[0])

    what = f"a simulated week, {days[0]} to {days[-1]}" if week else f"a simulated day, {days[0]}"
    say(f"Recorded {what}, in {opened.name}: {sum(day.commands for day in recorded):,} commands.")
    if week:
        say(f"Some abuse was planted in it, and some innocent look-alikes: {labels} lists them.")
    say()
    print_verdict(verification)
    say()
    cases = sum(count for audit in audits for count in audit.examined.values())
    findings = sum(len(audit.findings) for audit in audits)
    say(f"The independent audit examined {cases:,} cases, and has {findings or 'no'} findings.")
    say()
    say("Try next:")
    for step, purpose in steps.items():
        say(f"  # {purpose}")
        say(f"  {_program()} {step}{'' if store == DEFAULT_STORE else f' --store {shlex.quote(opened.name)}'}")
    raise typer.Exit(0 if verification.ok and not findings else 1)


def _steps_for_the_day(store: "Store", day: str) -> dict[str, str]:
    from events.vocabulary.events import PipEnded

    ended = (event for _, _, events in store.entries(day) for event in events if isinstance(event, PipEnded))
    pip = max(ended, key=lambda pip: len({level.kind for level in pip.levels}))
    return {
        "view": "travel through the day in a browser",
        f"explain {pip.order}": "one customer's PIP, in plain sentences",
        f"state --seq {pip.seq - 1} --series {pip.series}": "the book during that auction",
        "report price-improvement": "a compliance report",
        'query "SELECT origin, sum(qty) FROM trades GROUP BY origin"': "or plain SQL",
        "diff --rule pip_share_percent=50": "what if the initiator's share were 50%?",
    }


def _steps_for_the_week(store: "Store") -> dict[str, str]:
    from events.vocabulary.events import BlockEnded, ComplexTrade

    events = [event for _, _, events in store.entries(WEEK[0]) for event in events]
    block = max((event for event in events if isinstance(event, BlockEnded)), key=lambda block: len(block.fills))
    spread = next(event.buy for event in events if isinstance(event, ComplexTrade) and event.buy)
    return {
        "surveil --summary": "who may have abused the rules this week?",
        "surveil --pattern layering": "the alerts for one pattern, with their evidence",
        "casefile --participant BD3 -o bd3.zip": "a case file on one firm, to hand on",
        "report blotter --participant MM1 -o mm1.xlsx": "one firm's week, in a workbook",
        f"explain {WEEK[0]} {block.order}": "a block auction, in plain sentences",
        f"explain {WEEK[0]} {spread}": "a complex order and its legs",
        "view": "travel through the days in a browser",
    }


def _program() -> str:
    """This command as the user can type it: `make demo` leaves its environment inactive."""
    called = sys.argv[0]
    if called.endswith(".py"):
        return shlex.join([os.path.relpath(sys.executable), called])
    if shutil.which("boxreplay") or not os.path.exists(called):
        return "boxreplay"
    return shlex.quote(min(called, os.path.join(".", os.path.relpath(called)), key=len))
