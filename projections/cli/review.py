"""`review` and its subcommands."""

from collections.abc import Callable
from typing import Annotated

import typer

from events.errors import InputError
from events.support.options import (
    DEFAULT_STORE,
    FromOption,
    JsonOption,
    SchedulerOption,
    StoreOption,
    ToOption,
)
from events.support.terminal import note, print_json, say
from projections.cli.options import (
    BomOption,
    ConfigOption,
    DaysArgument,
    Format,
    FormatOption,
    JobsOption,
    NoVerifyOption,
    OutputOption,
    OwnersOption,
    ReviewsOption,
    SetOption,
    choose_format,
)

review = typer.Typer(help="Record and read decisions on alerts and referrals.", no_args_is_help=True)
DayOption = Annotated[
    list[str] | None,
    typer.Option(metavar="DAY", help="A bundle to look in, or a referral's days if they were not all in a row."),
]
_ACTIONS = {
    "assign": ("Give alerts or referrals to somebody, by default yourself.", "assigned to {assignee}"),
    "note": ("Add a comment, and change nothing else.", "noted"),
    "escalate": ("Pass alerts or referrals up.", "escalated"),
    "close": ("Close alerts or referrals, with an outcome and a comment.", "closed as {outcome}"),
    "reopen": ("Undo a closing, or a day's sign-off.", "reopened"),
    "sign-off": ("Approve what another reviewer closed, or sign a day as reviewed.", "signed off"),
}


def _deciding(action: str, done: str) -> Callable[..., None]:
    def command(
        ids: Annotated[list[str], typer.Argument(metavar="ID...", help="Of alerts or referrals, or dates.")],
        reviewer: Annotated[
            str | None,
            typer.Option(metavar="NAME", envvar="BOXREPLAY_REVIEWER", help="The default is the login name."),
        ] = None,
        comment: Annotated[str | None, typer.Option("--comment", "-m", metavar="TEXT", help="Why.")] = None,
        outcome: Annotated[
            str | None,
            typer.Option(
                metavar="NAME",
                hidden=action != "close",
                help="false_positive, explained, duplicate, informal_action or referred.",
            ),
        ] = None,
        assignee: Annotated[
            str | None,
            typer.Option(
                "--to", "--assignee", metavar="NAME", hidden=action not in ("assign", "escalate"), help="To whom."
            ),
        ] = None,
        reviews: ReviewsOption = None,
        store: StoreOption = DEFAULT_STORE,
        day: DayOption = None,
        changes: SetOption = None,
        config: ConfigOption = None,
        owners: OwnersOption = None,
        as_json: JsonOption = False,
    ) -> None:
        from events.record.days import select_days
        from events.record.judging import judge
        from events.support.text import Note, counted
        from projections.reviews.deciding import Request, decide
        from projections.reviews.presenting import as_document
        from projections.reviews.standing import CLOSED, Reviews
        from projections.surveillance.settings import Settings

        request = Request(
            action, _login_name() if reviewer is None else reviewer, comment, outcome, assignee
        ).checked()
        settings = Settings.parse(None, changes, config, owners=owners)
        with select_days(store, day) as days:
            decided = list(map(as_document, decide(days, ids, request, settings, Reviews.parse(reviews).location)))
            note(*judge(days.only({date for each in decided for date in each["days"]})).notes)
        if as_json:
            print_json(decided)
        for each in decided:
            if not as_json:
                say(f"{each['subject']}: {done.format(**each)} by {each['reviewer']} (decision {each['number']}).")
            if each["kind"] == "day" and (left := sum(status not in CLOSED for status in each["seen"].values())):
                note(Note(f"{each['subject']} still has {counted(left, 'open alert')}", "warning"))

    return command


for _action, (_help, _done) in _ACTIONS.items():
    review.command(_action, help=_help)(_deciding(_action, _done))


def _login_name() -> str:
    from getpass import getuser

    try:
        return getuser()
    except (KeyError, OSError):
        raise InputError("this user has no login name, so give --reviewer") from None


@review.command()
def history(
    ids: Annotated[list[str] | None, typer.Argument(metavar="[ID...]", help="The default is all.")] = None,
    reviews: ReviewsOption = None,
    store: StoreOption = DEFAULT_STORE,
    day: DayOption = None,
    changes: SetOption = None,
    config: ConfigOption = None,
    owners: OwnersOption = None,
    form: FormatOption = None,
    as_json: JsonOption = False,
    output: OutputOption = None,
    bom: BomOption = False,
) -> None:
    """Print the decisions, and check their chain. Exits 1 if it is broken."""
    from events.record.days import select_days
    from projections.output.answer import Answer
    from projections.output.files import deliver, deliver_document, tell
    from projections.reviews.deciding import history_of
    from projections.reviews.presenting import as_document, chain_in_words, history_table
    from projections.reviews.standing import Reviews
    from projections.reviews.trail import read_trail
    from projections.surveillance.settings import Settings

    chosen, trail = choose_format(form, as_json, output, bom), read_trail(Reviews.parse(reviews).location)
    settings = Settings.parse(None, changes, config, owners=owners)
    decisions = history_of(trail, ids or [], lambda: select_days(store, day), settings)
    if chosen == Format.JSON:
        deliver_document(list(map(as_document, decisions)), output)
        tell([chain_in_words(trail)])
    else:
        table = history_table(decisions, [chain_in_words(trail)], is_brief=chosen == Format.TABLE)
        deliver(Answer("decisions", table), chosen, output, bom=bom)
    raise typer.Exit(1 if trail.fault else 0)


@review.command()
def summary(
    ctx: typer.Context,
    names: DaysArgument = None,
    reviews: ReviewsOption = None,
    store: StoreOption = DEFAULT_STORE,
    from_: FromOption = None,
    to: ToOption = None,
    changes: SetOption = None,
    config: ConfigOption = None,
    owners: OwnersOption = None,
    jobs: JobsOption = 1,
    scheduler: SchedulerOption = None,
    form: FormatOption = None,
    as_json: JsonOption = False,
    output: OutputOption = None,
    bom: BomOption = False,
    no_verify: NoVerifyOption = False,
) -> None:
    """For a supervisor: what is open by age, the outcomes by pattern, and the days that nobody has signed."""
    from events.record.days import Span, select_days
    from projections import questions
    from projections.output.files import deliver
    from projections.reviews.standing import Reviews
    from projections.surveillance.settings import Settings

    chosen, settings = (
        choose_format(form, as_json, output, bom),
        Settings.parse(None, changes, config, owners=owners),
    )
    with select_days(store, names, Span.parse(from_, to)) as days:
        answer = questions.review_summary(days, settings, Reviews.parse(reviews), jobs=jobs, scheduler=scheduler)
        deliver(answer, chosen, output, bom=bom, replay=None if no_verify else ctx.obj.replay)
    raise typer.Exit(2 if days.errors else 0)
