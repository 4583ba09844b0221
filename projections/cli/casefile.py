"""`casefile`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from events.errors import InputError
from events.support.options import DEFAULT_STORE, FromOption, JsonOption, PublicKeyOption, StoreOption, ToOption
from events.support.terminal import note, print_json, progress_bar, say_wrapped
from events.support.text import Note
from projections.cli.options import (
    AccountOption,
    ClassOption,
    ConfigOption,
    HiddenDayOption,
    OwnersOption,
    ParticipantOption,
    PatternOption,
    ReviewsOption,
    SeriesOption,
    SetOption,
    SinceOption,
    TraderOption,
    UntilOption,
)


def casefile(
    ctx: typer.Context,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.zip", help="The case file to write.")],
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[ID... | DAY...] [ORDER]",
            help="Alerts or one referral, as `surveil` names them; or dates, bundles or folders, by default every "
            "day; then, if you wish, one order or trade, as OFP:o1 or trade#7.",
        ),
    ] = None,
    store: StoreOption = DEFAULT_STORE,
    alert: Annotated[list[str] | None, typer.Option("--alert", "--alert-id", hidden=True)] = None,
    day: HiddenDayOption = None,
    order: Annotated[
        str | None, typer.Option("--order", metavar="ORDER", help="About this order, by any id that it has had.")
    ] = None,
    trade: Annotated[int | None, typer.Option(min=1, max=2**59, metavar="ID", help="About this trade.")] = None,
    no_bundles: Annotated[
        bool, typer.Option("--no-bundles", help="Leave out the days' bundles, and other firms' names and orders.")
    ] = False,
    key: Annotated[
        str | None,
        typer.Option(metavar="PATH", help="With --no-bundles: add the firm's extracts, signed by this key."),
    ] = None,
    public_key: PublicKeyOption = None,
    pattern: PatternOption = None,
    changes: SetOption = None,
    config: ConfigOption = None,
    owners: OwnersOption = None,
    reviews: ReviewsOption = None,
    from_: FromOption = None,
    to: ToOption = None,
    since: SinceOption = None,
    until: UntilOption = None,
    participant: ParticipantOption = None,
    trader: TraderOption = None,
    account: AccountOption = None,
    class_: ClassOption = None,
    series: SeriesOption = None,
    as_json: JsonOption = False,
) -> None:
    """Verify the days, and write what an examiner hands on: alerts, charts, stories, a workbook and the record."""
    from events.record.bundles.seals import fingerprints, read_private_key
    from events.record.days import names_bundle, select_days
    from events.support.output_files import check_output
    from events.support.text import counted
    from projections.casefile.assembling import write_case_file
    from projections.casefile.subject import ALERT_ID, REFERRAL_ID, Request
    from projections.filters import Filters
    from projections.reviews.standing import Reviews
    from projections.surveillance.presenting import title_of
    from projections.surveillance.settings import Settings

    check_output(output, "zip")
    if key is not None and not no_bundles:
        raise InputError("--key signs a firm's extracts, which stand in for the bundles; give --no-bundles too")
    signer = None if key is None else read_private_key(key)
    alert_ids = [name for name in names or [] if ALERT_ID.fullmatch(name) and not names_bundle(name)]
    referral_ids = [name for name in names or [] if REFERRAL_ID.fullmatch(name) and not names_bundle(name)]
    if len(referral_ids) > 1 or (referral_ids and pattern):
        raise InputError("a case file is about one referral, whose id says its pattern")
    filters = Filters.parse(from_, to, since, until, participant, trader, class_, series, account)
    settings, trusted = Settings.parse(pattern, changes, config, owners=owners), fingerprints(public_key or None)
    orders = [name for name in names or [] if (":" in name or "#" in name) and not os.path.exists(name)]
    named = [name for name in names or [] if name not in alert_ids + referral_ids + orders] + (day or [])
    orders += [each for each in (order, trade and f"trade#{trade}") if isinstance(each, str)]
    if len(orders) > 1:
        raise InputError("a case file is about one order or trade; `--participant` takes in all of a firm's")
    with select_days(store, named, filters.span) as days, progress_bar("Verifying") as update:
        about = next(iter(orders), None)
        request = Request(
            days, alert_ids + (alert or []), filters, settings, trusted, not no_bundles, about, signer
        )._replace(referral_id=next(iter(referral_ids), None), reviews=Reviews.parse(reviews))
        case = write_case_file(request, output, ctx.obj.replay, lambda stage: update(description=stage))

    held = [each for each in case.verdict.days if each.state_hash]
    dates = list(dict.fromkeys(each.date for each in held))
    if as_json:
        alerts = [each.alert_id for each in case.alerts]
        made = {"path": str(output), "days": dates, "alerts": alerts, "referrals": referral_ids}
        print_json({**made, "bundles": case.has_bundles, "extracts": case.extracts})
    else:
        what = f"{counted(len(case.alerts), 'alert')} about {case.subject}"
        say_wrapped(
            f"Wrote {output}: {f'a {title_of(case.referral)}' if case.referral else what}, from "
            f"{counted(len(dates), 'verified day' if case.verdict.ok else 'day')}. Unpack it and open index.html."
        )
    note(*case.notes)
    if unsealed := [each.date for each in held if each.seal.status == "absent"]:
        which = f"{unsealed[0]} is" if len(unsealed) == 1 else f"{len(unsealed):,} of the days are"
        note(Note(f"{which} not sealed, so the case file cannot prove who made the record", "warning"))
    if case.has_bundles:
        note("The bundles in it hold every firm's records. --no-bundles leaves them out.")
    raise typer.Exit(2 if any(each.level == "error" for each in case.notes) else 0)
