"""`surveil`."""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from events.cli.options import DEFAULT_STORE, JsonOption, SchedulerOption, StoreOption
from events.cli.terminal import note, progress_bar
from events.errors import InputError
from projections.cli.options import (
    BomOption,
    ClassOption,
    Format,
    FormatOption,
    FromOption,
    NoVerifyOption,
    OutputOption,
    ParticipantOption,
    SeriesOption,
    SinceOption,
    ToOption,
    TraderOption,
    UntilOption,
    choose_format,
)

if TYPE_CHECKING:
    from events.record.places import Place
    from projections.narrowing import Narrowing
    from projections.surveillance.days import Survey
    from projections.surveillance.settings import Settings

_PANEL = "Patterns"
PatternOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME",
        rich_help_panel=_PANEL,
        help="Only this one: wash_trade, layering, trading_ahead, unexposed_cross, marking_the_close, "
        "pip_widening, pip_cut_short or message_burst. Repeat for more.",
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="PATTERN.THRESHOLD=VALUE", rich_help_panel=_PANEL, help="Such as layering.cancel_s=10."
    ),
]
ConfigOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE.toml", rich_help_panel=_PANEL, help="Thresholds, in a table for each pattern."),
]


def surveil(
    ctx: typer.Context,
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[DAY...]", help="Dates, bundles or folders of bundles. The default is every day."),
    ] = None,
    store: StoreOption = DEFAULT_STORE,
    day: Annotated[list[str] | None, typer.Option("--day", "--date", hidden=True)] = None,
    every_day: Annotated[bool, typer.Option("--all", help="Every day in the store, as is the default.")] = False,
    summary: Annotated[
        bool, typer.Option("--summary", help="Rank participants and patterns, in place of the alerts.")
    ] = False,
    follow: Annotated[
        bool, typer.Option("--follow", help="Stay on the live day, and print alerts as they come.")
    ] = False,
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
    jobs: Annotated[int, typer.Option(min=1, max=256, help="Days to read at once, each in a process.")] = 1,
    scheduler: SchedulerOption = None,
    form: FormatOption = None,
    as_json: JsonOption = False,
    output: OutputOption = None,
    bom: BomOption = False,
    no_verify: NoVerifyOption = False,
) -> None:
    """Look for patterns of abuse, such as layering and wash trades. An alert is a lead, not a finding."""
    from events.record.places import sort_names
    from projections.narrowing import Narrowing
    from projections.output.files import deliver
    from projections.output.provenance import About, prove_places
    from projections.surveillance.days import choose_places, survey
    from projections.surveillance.presenting import verdict
    from projections.surveillance.settings import Settings
    from projections.surveillance.tables import alerts_table, summary_table

    chosen = choose_format(form, as_json, output, bom)
    narrowing = Narrowing.parse(from_, to, since, until, participant, trader, class_, series)
    settings = Settings.parse(pattern, changes, config)
    names = (names or []) + (day or [])
    if follow:
        if summary or every_day or output or scheduler or jobs > 1 or chosen not in (Format.TABLE, Format.JSON):
            raise InputError(
                "--follow prints alerts as they come; it takes only a day, filters, patterns and --json"
            )
        _follow(store, names, narrowing, settings, as_json=chosen == Format.JSON)
        return
    if every_day and sort_names(names)[0]:
        raise InputError("name days or give --all, not both")
    kept, gaps = choose_places(store, names, narrowing)
    with progress_bar("Surveilling", sum(place.commands for place in kept)) as update:
        found = survey(
            kept, narrowing, settings, gaps, jobs=jobs, scheduler=scheduler, progress=lambda n: update(advance=n)
        )
    for error in found.errors:
        note(f"error: {error}")
    if not found.days:
        raise typer.Exit(2)

    options = narrowing.options() + settings.options()
    warnings, closing = [f"warning: {each}" for each in found.warnings], verdict(found, options)
    if not summary and chosen in (Format.TABLE, Format.JSON):
        _write_alerts(found, kept, closing, chosen, output)
        for line in warnings if chosen == Format.TABLE and output is None else warnings + closing:
            note(line)
    else:
        notes = [*(f"warning: a day is left out: {each}" for each in found.errors), *warnings, *closing]
        about = About(
            "summary" if summary else "alerts",
            options,
            lambda: prove_places(kept, None if no_verify else ctx.obj),
        )
        table = summary_table(found, notes) if summary else alerts_table(found.alerts, notes)
        deliver(table, chosen, output, bom=bom, about=about)
    raise typer.Exit(1 if found.alerts else 2 if found.errors else 0)


def _follow(
    location: str, names: list[str], narrowing: "Narrowing", settings: "Settings", *, as_json: bool
) -> None:
    from events.cli.tables import screen_width
    from events.cli.terminal import print_json
    from events.record.following import follow
    from events.record.places import Place, sort_names
    from events.record.store import open_store
    from projections.surveillance.alerts import CAUTION
    from projections.surveillance.following import alerts_as_they_come
    from projections.surveillance.presenting import alert_lines

    dates, paths = sort_names(names)
    if paths or len(dates) > 1:
        raise InputError("--follow takes at most one date, to start from; a bundle never grows")
    with open_store(location) as store:
        from_then_on = narrowing.days_of(store.days()) if narrowing.first_day or narrowing.last_day else []
        pages = follow(store, next(iter(dates or from_then_on), None))
        note(CAUTION if store.days() else f"{store.name} holds no day yet; waiting for one. {CAUTION}")
        for each in alerts_as_they_come(pages, narrowing, settings):
            if isinstance(each, str):
                note(each)
            elif as_json:
                print_json(each, indent=False)
            else:
                print(*alert_lines(each, Place(location, each.day, 0), screen_width(sys.stdout)), "", sep="\n")
            sys.stdout.flush()


def _write_alerts(
    found: "Survey", places: Sequence["Place"], closing: list[str], chosen: Format, output: Path | None
) -> None:
    """In words or as JSON. Neither is a flat table: JSON keeps `orders` as an array."""
    from msgspec import json

    from events.cli.tables import screen_width
    from events.cli.terminal import print_json
    from events.record.outputs import whole_file

    if output is not None:
        with whole_file(output, "json" if chosen == Format.JSON else "table") as out:
            if chosen == Format.JSON:
                out.write(json.format(json.encode(found.alerts)) + b"\n")
            else:
                out.writelines(f"{line}\n".encode() for line in _in_words(found, places, closing, None))
    elif chosen == Format.JSON:
        print_json(found.alerts)
    else:
        for line in _in_words(found, places, closing, screen_width(sys.stdout)):
            print(line)
    sys.stdout.flush()


def _in_words(found: "Survey", places: Sequence["Place"], closing: list[str], screen: int | None) -> Iterator[str]:
    import io

    from events.cli.tables import wrap
    from projections.output.result import Result
    from projections.output.text import write_table
    from projections.surveillance.presenting import alert_lines
    from projections.surveillance.tables import summary_table

    place_of = {place.day: place for place in places}
    for alert in found.alerts:
        yield from alert_lines(alert, place_of[alert.day], screen)
        yield ""
    if len(found.alerts) > 1:
        # Without the two ratios, which would take it past 80 columns.
        card, text = summary_table(found), io.StringIO()
        write_table(Result(card.columns[:-2], [row[:-2] for row in card.rows]), text, screen)
        yield from text.getvalue().split("\n")
    for sentence in closing:
        yield from [sentence] if screen is None else wrap(sentence, screen)
