"""`casefile`."""

from pathlib import Path
from typing import Annotated

import typer

from events.support.options import DEFAULT_STORE, FromOption, JsonOption, PublicKeyOption, StoreOption, ToOption
from events.support.terminal import note, print_json, progress_bar, say_wrapped
from events.support.text import Note
from projections.cli.options import (
    ClassOption,
    ParticipantOption,
    SeriesOption,
    SinceOption,
    TraderOption,
    UntilOption,
)
from projections.cli.surveil import ConfigOption, PatternOption, SetOption


def casefile(
    ctx: typer.Context,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.zip", help="The case file to write.")],
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[ALERT_ID... | DAY...]",
            help="Alerts, as `surveil` names them; or dates, bundles or folders. The default is every day.",
        ),
    ] = None,
    store: StoreOption = DEFAULT_STORE,
    alert: Annotated[list[str] | None, typer.Option("--alert", "--alert-id", hidden=True)] = None,
    day: Annotated[list[str] | None, typer.Option("--day", "--date", hidden=True)] = None,
    no_bundles: Annotated[
        bool, typer.Option("--no-bundles", help="Leave out the days' bundles, and other firms' names and orders.")
    ] = False,
    public_key: PublicKeyOption = None,
    pattern: PatternOption = None,
    changes: SetOption = None,
    config: ConfigOption = None,
    from_: FromOption = None,
    to: ToOption = None,
    since: SinceOption = None,
    until: UntilOption = None,
    participant: ParticipantOption = None,
    trader: TraderOption = None,
    class_: ClassOption = None,
    series: SeriesOption = None,
    as_json: JsonOption = False,
) -> None:
    """Verify the days, and write what an examiner hands on: alerts, charts, stories, a workbook and the record."""
    from events.record.bundles.seals import fingerprints
    from events.record.days import names_bundle, select_days
    from events.support.output_files import check_output
    from events.support.text import counted
    from projections.casefile.assembling import ALERT_ID, Request, write_case_file
    from projections.filters import Filters
    from projections.surveillance.settings import Settings

    check_output(output, "zip")
    alert_ids = [name for name in names or [] if ALERT_ID.fullmatch(name) and not names_bundle(name)]
    filters = Filters.parse(from_, to, since, until, participant, trader, class_, series)
    settings, trusted = Settings.parse(pattern, changes, config), fingerprints(public_key or None)
    named = [name for name in names or [] if name not in alert_ids] + (day or [])
    with select_days(store, named, filters.span) as days, progress_bar("Verifying") as update:
        request = Request(days, alert_ids + (alert or []), filters, settings, trusted, with_bundles=not no_bundles)
        case = write_case_file(request, output, ctx.obj.replay, lambda stage: update(description=stage))

    held = [each for each in case.verdict.days if each.state_hash]
    dates = list(dict.fromkeys(each.date for each in held))
    if as_json:
        alerts = [each.alert_id for each in case.alerts]
        print_json({"path": str(output), "days": dates, "alerts": alerts, "bundles": case.has_bundles})
    else:
        say_wrapped(
            f"Wrote {output}: {counted(len(case.alerts), 'alert')} about {case.subject}, from "
            f"{counted(len(dates), 'verified day' if case.verdict.ok else 'day')}. Unpack it and open index.html."
        )
    note(*case.notes)
    if unsealed := [each.date for each in held if each.seal.status == "absent"]:
        which = f"{unsealed[0]} is" if len(unsealed) == 1 else f"{len(unsealed):,} of the days are"
        note(Note(f"{which} not sealed, so the case file cannot prove who made the record", "warning"))
    if case.has_bundles:
        note("The bundles in it hold every firm's records. --no-bundles leaves them out.")
    raise typer.Exit(2 if any(each.level == "error" for each in case.notes) else 0)
