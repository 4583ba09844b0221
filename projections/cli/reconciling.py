"""The `reconcile` command."""

import os
from typing import TYPE_CHECKING, Annotated

import typer

from events.cli.options import DEFAULT_STORE, DateOrder, DateOrderOption, EncodingOption, JsonOption, StoreOption
from events.cli.terminal import progress_bar, say, say_wrapped
from projections.cli.options import BomOption, FormatOption, NoVerifyOption, OutputOption, choose_format

if TYPE_CHECKING:
    from projections.reconciling.reconciliation import Reconciliation


def reconcile(
    ctx: typer.Context,
    logs: Annotated[
        list[str],
        typer.Argument(
            metavar="LOG...", help="FIX logs, or blotters of fills as CSV or xlsx; or a folder of them."
        ),
    ],
    store: StoreOption = DEFAULT_STORE,
    day: Annotated[
        str | None,
        typer.Option("--day", "--date", metavar="DATE", help="The default is each day that the log has."),
    ] = None,
    participant: Annotated[
        str | None, typer.Option(metavar="NAME", help="The default is each participant that the log has.")
    ] = None,
    encoding: EncodingOption = None,
    date_order: DateOrderOption = None,
    form: FormatOption = None,
    as_json: JsonOption = False,
    output: OutputOption = None,
    bom: BomOption = False,
    no_verify: NoVerifyOption = False,
) -> None:
    """Compare what a participant sent and was told with the record, both ways. Exit 1 on any break."""
    from events.record.outputs import check_output
    from events.record.store import open_store
    from projections.output.files import deliver
    from projections.output.provenance import About, prove_day
    from projections.reconciling import reconciliation

    chosen = choose_format(form, as_json, output, bom)
    if output is not None:
        check_output(output, chosen.value, inputs=logs)
    size = os.path.getsize(logs[0]) if len(logs) == 1 and os.path.isfile(logs[0]) else None
    with open_store(store) as opened:
        with progress_bar("Reconciling", size) as update:
            found = reconciliation.reconcile(
                logs,
                opened,
                day,
                participant,
                encoding=encoding,
                date_order=None if date_order is None else "dmy" if date_order == DateOrder.DMY else "mdy",
                on_progress=lambda done: update(completed=done),
            )
        if form is None and output is None and not as_json:
            _tell(found)
        else:
            asked = [*(("LOG", log) for log in logs), ("--day", day), ("--participant", participant)]
            about = About(
                "breaks",
                [(name, value) for name, value in asked if value],
                lambda: [prove_day(opened, each, None if no_verify else ctx.obj) for each in found.days],
            )
            deliver(found.table(), chosen, output, bom=bom, about=about)
    if found.breaks:
        raise typer.Exit(1)


def _tell(found: "Reconciliation") -> None:
    for each in found.breaks:
        places = (each.file and f"{each.file}, line {each.line}", each.seq and f"{each.day} seq {each.seq}")
        say_wrapped(each.detail)
        say_wrapped("  " + "  ".join(str(part) for part in (each.kind, each.order, *places) if part))
        for side, values in (("log:   ", each.log), ("record:", each.record)):
            if values:
                say_wrapped(f"  {side} {values}")
        say()
    for line in found.remarks():
        say_wrapped(line)
