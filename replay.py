"""The `boxreplay` command: it gathers each package's commands and wires the packages together."""

import os
import sys
from collections.abc import Callable, Collection, Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

# Before any of them is imported: these names are common, and another package of the name may come first.
for _name, _part in (("events", "vocabulary"), ("exchange", "core"), ("projections", "audit")):
    if (_found := find_spec(_name)) and _found.origin and not Path(_found.origin).with_name(_part).is_dir():
        print(
            f"boxreplay: {_found.origin} clashes with boxreplay's own `{_name}` package, and hides it. Take it "
            "off PYTHONPATH, or give boxreplay an environment of its own, as pipx does",
            file=sys.stderr,
        )
        sys.exit(2)

try:
    import typer

    from events.support.running import run_app
    from events.support.wiring import Replayer, Wiring
    from exchange.cli import convert, debug, demo, evidence, examples, replay, serve, simulate, verify
    from projections.cli import (
        archive,
        audit,
        casefile,
        compliance,
        explain,
        reconcile,
        record,
        review,
        surveil,
        view,
    )
except ImportError as _error:
    # A traceback would exit with 1, which means that a check found something.
    print(f"boxreplay: its installation is not whole ({_error}); install it again", file=sys.stderr)
    sys.exit(2)

if TYPE_CHECKING:
    from starlette.types import ASGIApp

    from events.record.days import Days
    from events.record.store import Store
    from events.record.verdict import DayResult
    from events.vocabulary.findings import AuditResult
    from events.vocabulary.stored import Entry


def _replayer(store: "Store") -> Replayer:
    from exchange.replay.seeking import StoreReplayer

    return StoreReplayer(store)


def _audit(entries: Iterable["Entry"], revision: int | None = None) -> list["AuditResult"]:
    from projections.audit.auditor import audit_entries

    return audit_entries(entries, revision)


def _catch_up(store: "Store") -> object:
    from projections.sql.projector import catch_up

    # Small batches: on SQLite the live sequencer waits for the write lock that each one holds.
    return catch_up(store, batch_size=250)


def _viewer(store: "Store") -> "ASGIApp":
    from events.record.days import select_days
    from projections.viewer.app import create_app

    return create_app(select_days(store), WIRING)


def _check_projections(days: "Days", day: str) -> tuple[int, list[str]]:
    from projections.sql.proving import check_tables

    return check_tables(days, day)


def _replay(days: "Days", trusted: Collection[str]) -> list["DayResult"]:
    from exchange.evidence.verifying.days import replay_days

    return replay_days(days, trusted)


WIRING = Wiring(_replayer, _audit, _catch_up, _viewer, _check_projections, _replay)

app = typer.Typer(
    name="boxreplay",
    help="A deterministic options exchange under BOX's rules of 2010-2013. Start with `boxreplay demo`.",
    epilog="Exit 0: fine. Exit 1: the check found something. Exit 2: bad input or usage.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        from events.record.chain import FORMAT_VERSION
        from events.vocabulary.revisions import LATEST

        reducer = find_spec("exchange.core.reducer")
        build = (
            "plain Python" if reducer and str(reducer.origin).endswith((".py", ".pyc")) else "compiled with mypyc"
        )
        versions = f"format version {FORMAT_VERSION}, engine revision {LATEST.number}"
        print(f"boxreplay {version('boxreplay')}, {versions}, {build}")
        raise typer.Exit


@app.callback()
def _root(
    ctx: typer.Context,
    store: Annotated[str | None, typer.Option(hidden=True)] = None,
    version: Annotated[
        bool, typer.Option("--version", help="Show the versions and exit.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    ctx.obj = WIRING
    # People put --store before the command as well as after it.
    if store is not None:
        os.environ["BOXREPLAY_STORE"] = store


def _add(panel: str, *commands: Callable[..., None]) -> None:
    for command in commands:
        # SQL may begin with a comment, which would be taken for an option.
        settings = {"ignore_unknown_options": command is compliance.query}
        app.command(command.__name__.rstrip("_"), rich_help_panel=panel, context_settings=settings)(command)


# The README's table has the same groups.
_add("Start here", demo.demo, examples.examples, replay.run, replay.record, record.days, record.log)
_add("For regulators", verify.verify, audit.audit, evidence.import_, surveil.surveil, casefile.casefile)
app.add_typer(review.review, name="review", rich_help_panel="For regulators")
_add("For compliance staff", compliance.report, compliance.query, compliance.project, view.view)
_add(
    "For developers",
    explain.explain,
    replay.state,
    debug.debug,
    debug.diff,
    debug.shrink,
    simulate.simulate,
    record.schema,
)
_add("For participants", reconcile.reconcile, convert.convert)
_add("For operators", serve.serve, evidence.keygen, evidence.seal, evidence.export, archive.archive)


def main() -> None:
    run_app(app)


if __name__ == "__main__":
    main()
