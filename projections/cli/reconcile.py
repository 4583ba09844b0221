"""The `reconcile` command."""

import os
from typing import TYPE_CHECKING, Annotated

import typer

from events.support.options import DEFAULT_STORE, DateOrderOption, EncodingOption, JsonOption, StoreOption
from events.support.terminal import progress_bar, say, say_wrapped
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
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FIELD=HEADER",
            help="The blotter's column for qty, price, side, series, expiry, strike, put_call, description, date, "
            "time, order, cl_ord_id, trade_id, participant or status. FIELD= says that it has none.",
        ),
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
    from events.input.records import files_in
    from events.record.days import select_days
    from events.support.output_files import check_output
    from projections import questions
    from projections.output.files import deliver, tell

    chosen = choose_format(form, as_json, output, bom)
    if output is not None:
        check_output(output, chosen.value, inputs=files_in(logs))
    size = os.path.getsize(logs[0]) if len(logs) == 1 and os.path.isfile(logs[0]) else None
    with select_days(store, with_extracts=True) as days:
        with progress_bar("Reconciling", size) as update:
            found, answer = questions.reconcile(
                days,
                logs,
                day,
                participant,
                columns=column or (),
                encoding=encoding,
                date_order=date_order.for_reader if date_order else None,
                on_progress=lambda done: update(completed=done),
            )
        if form is None and output is None and not as_json:
            _tell(found)
            tell(each for each in answer.notes() if each.level)
        else:
            deliver(answer, chosen, output, bom=bom, replay=None if no_verify else ctx.obj.replay)
    raise typer.Exit(1 if found.breaks else 2 if days.errors.keys() & set(found.days) else 0)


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
