"""`explain`."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from events.cli.options import DEFAULT_STORE, JsonOption, StoreOption, open_day, open_days, parsed
from events.cli.terminal import note, print_json, say
from events.errors import InputError

if TYPE_CHECKING:
    from events.record.store import Store


def explain(
    ctx: typer.Context,
    names: Annotated[
        list[str],
        typer.Argument(
            metavar="[DAY] ORDER",
            help="A date or a bundle, if one is needed; then OFP:o1, any id that the order has had, MM1#quote, "
            "MM1#gdo, trade#7 for a trade, or seq#7 for a rejected command.",
        ),
    ],
    store: StoreOption = DEFAULT_STORE,
    series: Annotated[str | None, typer.Option(help="For a quote, a GDO or a leg: this series alone.")] = None,
    first: Annotated[int, typer.Option("--from", min=1, max=2**62, metavar="SEQ", help="From this seq.")] = 1,
    limit: Annotated[int, typer.Option(min=1, help="At most this many commands.")] = 100,
    as_json: JsonOption = False,
) -> None:
    """Tell an order's life in plain sentences: what happened to it, under which rule, and why."""
    from events.cli.tables import screen_width
    from events.reading.spelling import parse_series
    from projections.explain.story import explain_order

    if len(names) > 2:
        raise InputError("explain takes a day and one order; put an id with spaces in quotes")
    symbol = None if series is None else parsed("--series", parse_series, series)
    with _open_day_of(store, names) as (opened, date):
        story = explain_order(
            opened, date, names[-1], ctx.obj.replayer(opened), series=symbol, first=first, limit=limit
        )
    if as_json:
        print_json(story)
    else:
        width = screen_width(sys.stdout)
        for line in story.lines(width and max(40, min(width - 1, 120))):
            say(line)
    sys.stdout.flush()
    for warning in story.warnings:
        note(f"warning: {warning}")
    if story.more_from is not None:
        note(f"There is more: go on with --from {story.more_from}, or raise --limit")


@contextmanager
def _open_day_of(store: str, names: list[str]) -> Iterator[tuple["Store", str]]:
    from projections.explain.search import day_of

    *days, order = names
    if not days and order.lower().endswith(".zip") and os.path.isfile(order):
        raise InputError(f"name an order after the bundle, as in `explain {order} OFP:o1`")
    if days and not os.path.isdir(days[0]):
        with open_day(store, days[0]) as found:
            yield found
    else:
        with open_days(store, days) as (opened, dates):
            yield opened, dates[0] if dates else day_of(opened, order)
