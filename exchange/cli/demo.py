"""`demo`."""

import os
import shlex
import shutil
import sys
from typing import TYPE_CHECKING

import typer

from events.cli.options import DEFAULT_STORE, StoreOption
from events.cli.terminal import progress_bar, say
from events.errors import StoreError

if TYPE_CHECKING:
    from events.record.store import Store
    from events.vocabulary.events import PipEnded

SEED, COMMANDS = 1, 20_000


def demo(ctx: typer.Context, store: StoreOption = DEFAULT_STORE) -> None:
    """Record a simulated day, verify it and audit it, and say what to try next."""
    from events.record.store import open_store
    from exchange.cli.verdict import print_verdict
    from exchange.evidence.verifying.days import verify
    from exchange.recording.files import record
    from exchange.simulation.day import FIRST_DAY, simulate

    day = FIRST_DAY.isoformat()
    with open_store(store, "create") as opened, progress_bar("Recording") as update:
        if opened.days() not in ([], [day]):
            raise StoreError(f"{opened.name} holds days of its own; give the demo another --store")
        try:
            (recorded,) = record(opened, simulate(SEED, COMMANDS))
        except StoreError as error:
            raise StoreError(f"{error}. The demo can use another --store") from None
        update(description="Verifying")
        verification = verify(opened)
        update(description="Auditing")
        (audit,) = ctx.obj.audit(opened.entries(day))
        pip = _richest_pip(opened, day)

    say(f"Recorded a simulated day, {day}, in {opened.name}: {recorded.commands:,} commands.")
    say()
    print_verdict(verification)
    say()
    cases = sum(audit.examined.values())
    say(f"The independent audit examined {cases:,} cases, and has {len(audit.findings) or 'no'} findings.")
    _suggest(pip, "" if store == DEFAULT_STORE else f" --store {shlex.quote(opened.name)}")
    raise typer.Exit(0 if verification.ok and not audit.findings else 1)


def _richest_pip(store: "Store", day: str) -> "PipEnded":
    from events.vocabulary.events import PipEnded

    ended = (event for _, _, events in store.entries(day) for event in events if isinstance(event, PipEnded))
    return max(ended, key=lambda pip: len({level.kind for level in pip.levels}))


def _suggest(pip: "PipEnded", store: str) -> None:
    steps = {
        "view": "travel through the day in a browser",
        f"explain {pip.order}": "one customer's PIP, in plain sentences",
        f"state --seq {pip.seq - 1} --series {pip.series}": "the book during that auction",
        "report price-improvement": "a compliance report",
        'query "SELECT origin, sum(qty) FROM trades GROUP BY origin"': "or plain SQL",
        "diff --rule pip_share_percent=50": "what if the initiator's share were 50%?",
    }
    say()
    say("Try next:")
    for step, purpose in steps.items():
        say(f"  # {purpose}")
        say(f"  {_program()} {step}{store}")


def _program() -> str:
    """This command as the user can type it: `make demo` leaves its environment inactive."""
    called = sys.argv[0]
    if called.endswith(".py"):
        return shlex.join([os.path.relpath(sys.executable), called])
    if shutil.which("boxreplay") or not os.path.exists(called):
        return "boxreplay"
    return shlex.quote(min(called, os.path.join(".", os.path.relpath(called)), key=len))
