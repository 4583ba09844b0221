"""`view`."""

from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated
from urllib.parse import urlencode

import typer

from events.errors import InputError
from events.support.options import DEFAULT_STORE, PublicKeyOption, StoreOption
from events.support.terminal import note
from events.support.text import parsed_if_given
from events.vocabulary.refs import is_order
from projections.cli.options import OwnersOption, ReviewsOption

if TYPE_CHECKING:
    from events.record.store import Store

DEFAULT_PORT = 8470
# How much of the chart is shown on either side of marked orders.
_AROUND_S = 30


def view(
    ctx: typer.Context,
    days: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[DAY]...", help="A date, bundles or a folder of them. Leave it out for the store."
        ),
    ] = None,
    store: StoreOption = DEFAULT_STORE,
    seq: Annotated[int | None, typer.Option(min=1, help="Open the day at this command.")] = None,
    series: Annotated[str | None, typer.Option(help="Open this series.")] = None,
    orders: Annotated[
        list[str] | None, typer.Option("--order", metavar="ORDER", help="Mark this order. Repeatable.")
    ] = None,
    public_key: PublicKeyOption = None,
    owners: OwnersOption = None,
    reviews: ReviewsOption = None,
    reviewer: Annotated[
        str | None, typer.Option(metavar="NAME", help="Let the page record decisions, under this name.")
    ] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="On 127.0.0.1. 0 takes a free one.")] = DEFAULT_PORT,
) -> None:
    """Show a store or bundles in a browser, on this machine alone and offline. It never changes the record."""
    from events.record.bundles.seals import fingerprints
    from events.record.days import select_days, sort_names
    from events.record.judging import judge
    from projections.reviews.deciding import checked_name
    from projections.reviews.standing import Reviews
    from projections.reviews.trail import read_trail
    from projections.surveillance.settings import Settings
    from projections.viewer.answers import Desk
    from projections.viewer.app import create_app
    from projections.viewer.server import listening, serve

    trusted, (dates, bundles) = fingerprints(public_key or None), sort_names(days)
    if len(dates) > 1:
        raise InputError("name one date to open, or none for the list of days")
    name = None if reviewer is None else checked_name("--reviewer", reviewer)
    desk = Desk(Settings.parse(owners=owners), Reviews.parse(reviews).location, name)
    deciding = f" Decisions go to {read_trail(desk.reviews).name}, as {name}'s." if name else ""
    with ExitStack() as stack:
        held = stack.enter_context(select_days(store, bundles))
        opened, path = held.open(), "/"
        if dates or seq or series or orders or (days and len(held.dates) == 1):
            path = _market_path(*held.choose(dates).one(), seq, series, orders or [])
        listener = stack.enter_context(listening(port))

        def announce() -> None:
            note(*judge(held, trusted=trusted).notes)
            note(f"Viewing {opened.name}.{deciding} Ctrl-C stops.")
            print("http://{}:{}{}".format(*listener.getsockname(), path), flush=True)

        serve(create_app(held, ctx.obj, trusted, desk), listener, announce)


def _market_path(store: "Store", day: str, seq: int | None, series: str | None, orders: list[str]) -> str:
    """Given orders and no seq, it opens where the first of them first appears."""
    from events.input.spelling import parse_series
    from events.record.search import announced
    from events.support.text import no_match
    from events.vocabulary.refs import is_standing, participant_of
    from events.vocabulary.values import DAY_NS, SECOND_NS, format_time
    from projections.explain.search import find_order

    if seq is not None:
        store.check_seq(day, seq)
    symbol = parsed_if_given("--series", parse_series, series)
    listed, participants = announced(store, day)
    if symbol is not None and symbol not in listed:
        raise InputError(f"--series: on {day}, {no_match('series', symbol, listed)}")
    for owner in (participant_of(each) for each in orders if is_standing(each)):
        if owner not in participants:
            raise InputError(f"--order: on {day}, {no_match('participant', owner, participants)}")
    marks: list[str] = []
    for order in orders:
        # A search reads the whole day, so only the first order and the bare ids are looked up.
        if not is_standing(order) and (not marks or not is_order(order)):
            order, entries, _ = find_order(store, day, order)
            seq = seq or entries[0][0]
        marks.append(order)
    query: dict[str, object] = {"series": symbol, "seq": seq, "mark": marks}
    if marks and seq is not None and (row := store.row(day, seq)) is not None:
        edges = (min(max(0, row[1] + by * SECOND_NS), DAY_NS - 1) for by in (-_AROUND_S, _AROUND_S))
        query["from"], query["to"] = (format_time(edge, 0) for edge in edges)
    given = urlencode({name: value for name, value in query.items() if value}, doseq=True, safe=":")
    return f"/days/{day}/market{given and '?'}{given}"
