"""`explain`."""

import os
import sys
from typing import Annotated

import typer

from events.errors import InputError
from events.support.options import DEFAULT_STORE, JsonOption, StoreOption
from events.support.terminal import note, print_json, say
from events.support.text import parsed_if_given


def explain(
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
    from events.input.spelling import parse_series
    from events.record.days import select_days
    from events.support.tables import screen_width
    from projections import questions

    *day, order = names
    if len(day) > 1:
        raise InputError("explain takes a day and one order; put an id with spaces in quotes")
    if not day and order.lower().endswith(".zip") and os.path.isfile(order):
        raise InputError(f"name an order after the bundle, as in `explain {order} OFP:o1`")
    symbol = parsed_if_given("--series", parse_series, series)
    with select_days(store, day) as days:
        story = questions.explain(days, order, series=symbol, first=first, limit=limit)
    if as_json:
        print_json(story)
    else:
        width = screen_width(sys.stdout)
        for line in story.lines(width and max(40, min(width - 1, 120))):
            say(line)
    sys.stdout.flush()
    note(*story.notes())
    if story.more_from is not None:
        note(f"There is more: go on with --from {story.more_from}, or raise --limit")
    raise typer.Exit(2 if story.left_out else 0)
