"""`surveil`."""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from events.errors import InputError
from events.support.options import (
    DEFAULT_STORE,
    FromOption,
    JsonOption,
    SchedulerOption,
    StoreOption,
    ToOption,
    filter_option,
    progress_through,
)
from events.support.terminal import note
from events.support.text import Note
from projections.cli.options import (
    AccountOption,
    BomOption,
    ClassOption,
    ConfigOption,
    DaysArgument,
    Format,
    FormatOption,
    HiddenDayOption,
    JobsOption,
    NoVerifyOption,
    OutputOption,
    OwnersOption,
    ParticipantOption,
    PatternOption,
    ReviewsOption,
    SeriesOption,
    SetOption,
    SinceOption,
    TraderOption,
    UntilOption,
    choose_format,
)

if TYPE_CHECKING:
    from events.record.chain import RecordedDay
    from projections.filters import Filters
    from projections.reviews.standing import Reviews
    from projections.surveillance.days import Examination, Survey
    from projections.surveillance.settings import Settings


def surveil(
    ctx: typer.Context,
    names: DaysArgument = None,
    store: StoreOption = DEFAULT_STORE,
    day: HiddenDayOption = None,
    every_day: Annotated[bool, typer.Option("--all", help="Every day in the store, as is the default.")] = False,
    referrals: Annotated[
        bool, typer.Option("--referrals", help="Name those whose conduct over the days is far beyond chance.")
    ] = False,
    summary: Annotated[
        bool, typer.Option("--summary", help="Rank participants and patterns, in place of the alerts.")
    ] = False,
    follow: Annotated[
        bool, typer.Option("--follow", help="Stay on the live day, and print alerts as they come.")
    ] = False,
    pattern: PatternOption = None,
    changes: SetOption = None,
    config: ConfigOption = None,
    owners: OwnersOption = None,
    from_: FromOption = None,
    to: ToOption = None,
    since: SinceOption = None,
    until: UntilOption = None,
    participant: ParticipantOption = None,
    trader: TraderOption = None,
    account: AccountOption = None,
    class_: ClassOption = None,
    series: SeriesOption = None,
    status: Annotated[
        list[str] | None,
        filter_option(
            "--status", "NAME", "open (all that is not closed), assigned, escalated, closed or signed_off."
        ),
    ] = None,
    reviews: ReviewsOption = None,
    jobs: JobsOption = 1,
    scheduler: SchedulerOption = None,
    form: FormatOption = None,
    as_json: JsonOption = False,
    output: OutputOption = None,
    bom: BomOption = False,
    no_verify: NoVerifyOption = False,
) -> None:
    """Look for patterns of abuse, such as layering and wash trades. An alert is a lead, not a finding."""
    from events.record.days import select_days
    from projections import questions
    from projections.filters import Filters
    from projections.output.files import deliver, deliver_document, tell
    from projections.reviews.standing import Reviews
    from projections.surveillance.settings import Settings, families_of

    chosen = choose_format(form, as_json, output, bom)
    filters = Filters.parse(from_, to, since, until, participant, trader, class_, series, account)
    if referrals and (summary or follow or changes or config):
        raise InputError("--referrals has no thresholds, and goes with neither --summary nor --follow")
    settings = Settings.parse(None if referrals else pattern, changes, config, owners=owners)
    families = families_of(pattern) if referrals else []
    trail, names = Reviews.parse(reviews, status), (names or []) + (day or [])
    if follow:
        is_plain = chosen in (Format.TABLE, Format.JSON) and not (summary or every_day or output or status)
        if not is_plain or scheduler or jobs > 1:
            raise InputError(
                "--follow prints alerts as they come; it takes only a day, filters, patterns and --json"
            )
        _follow(store, names, filters, settings, trail, as_json=chosen == Format.JSON)
        return
    with select_days(store, names, filters.span, back_to_first=every_day) as days:
        if not days.copies:
            days.one()
        with progress_through("Surveilling", days) as progress:
            ask: dict[str, Any] = {"reviews": trail, "jobs": jobs, "scheduler": scheduler, "progress": progress}
            found, answer = (
                questions.referrals(days, filters, settings, families, **ask)
                if referrals
                else questions.surveil(days, filters, settings, summary=summary, **ask)
            )
        leads = found[0]
        if summary or chosen not in (Format.TABLE, Format.JSON):
            deliver(answer, chosen, output, bom=bom, replay=None if no_verify else ctx.obj.replay)
        else:
            notes = answer.notes()
            if chosen == Format.JSON:
                deliver_document(leads, output)
            else:
                _write_words(found, list(days), [each.text for each in notes if not each.level], output)
            tell(each for each in notes if each.level or chosen == Format.JSON or output is not None)
    raise typer.Exit(1 if leads else 2 if days.errors else 0)


def _follow(
    location: str, names: list[str], filters: "Filters", settings: "Settings", reviews: "Reviews", *, as_json: bool
) -> None:
    from events.record.chain import RecordedDay
    from events.record.days import select_days, sort_names
    from events.record.following import follow
    from events.record.store import open_store
    from events.support.tables import screen_width
    from events.support.terminal import print_json
    from projections.reviews.standing import Standings
    from projections.reviews.trail import read_trail
    from projections.surveillance.alerts import CAUTION
    from projections.surveillance.days import alerts_as_they_come
    from projections.surveillance.presenting import alert_lines

    dates, paths = sort_names(names)
    if paths or len(dates) > 1:
        raise InputError("--follow takes at most one date, to start from; a bundle never grows")
    trail = read_trail(reviews.location)
    with open_store(location) as store:
        from_then_on = select_days(store, None, filters.span).dates if filters.span.options() else []
        pages = follow(store, next(iter(dates or from_then_on), None))
        note(CAUTION if store.days() else f"{store.name} holds no day yet; waiting for one. {CAUTION}")
        for each in alerts_as_they_come(pages, filters, settings):
            if isinstance(each, Note):
                note(each)
                continue
            alert = Standings(trail, select_days(store)).marked(each, settings) if trail.decisions else each
            if as_json:
                print_json(alert, indent=False)
            else:
                print(*alert_lines(alert, RecordedDay(each.day, location), screen_width(sys.stdout)), "", sep="\n")
            sys.stdout.flush()


def _write_words(
    found: "Survey | Examination", days: Sequence["RecordedDay"], closing: list[str], output: Path | None
) -> None:
    from events.support.output_files import whole_file
    from events.support.tables import screen_width

    if output is None:
        for line in _in_words(found, days, closing, screen_width(sys.stdout)):
            print(line)
    else:
        with whole_file(output, "table") as out:
            out.writelines(f"{line}\n".encode() for line in _in_words(found, days, closing, None))


def _in_words(
    found: "Survey | Examination", days: Sequence["RecordedDay"], closing: list[str], screen: int | None
) -> Iterator[str]:
    import io

    from events.support.tables import wrap
    from projections.output.result import Result
    from projections.output.text import write_table
    from projections.surveillance.days import Survey
    from projections.surveillance.presenting import alert_lines, referral_lines, summary_table

    source_of = {day.date: day for day in days}
    if isinstance(found, Survey):
        for alert in found.alerts:
            yield from (*alert_lines(alert, source_of[alert.day], screen), "")
        if len(found.alerts) > 1:
            # Without the two ratios, which would take it past 80 columns.
            card, text = summary_table(found), io.StringIO()
            write_table(Result(card.columns[:-2], [row[:-2] for row in card.rows]), text, screen)
            yield from text.getvalue().split("\n")
    else:
        for referral in found.referrals:
            yield from (*referral_lines(referral, source_of, screen), "")
    for sentence in closing:
        yield from [sentence] if screen is None else wrap(sentence, screen)
