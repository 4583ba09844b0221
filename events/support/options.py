"""The arguments and options that many commands take, and how they are resolved."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from events.errors import InputError
from events.support.terminal import note, progress_bar

if TYPE_CHECKING:
    from events.record.days import Days
    from events.record.store import Store
    from events.vocabulary.commands import Command

DEFAULT_STORE = "boxreplay.db"


class DateOrder(StrEnum):
    DMY = "dmy"
    MDY = "mdy"

    @property
    def for_reader(self) -> Literal["dmy", "mdy"]:
        return "dmy" if self is DateOrder.DMY else "mdy"


def filter_option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Filters", show_default=False)


FromOption = Annotated[str | None, filter_option("--from", "DATE", "The first day.")]
ToOption = Annotated[str | None, filter_option("--to", "DATE", "The last day.")]
StoreOption = Annotated[
    str,
    typer.Option(
        "--store",
        envvar="BOXREPLAY_STORE",
        metavar="PATH|URL",
        help="An SQLite file, a database URL, a bundle or a folder of bundles.",
    ),
]
DayArgument = Annotated[
    str | None,
    typer.Argument(metavar="[DAY]", help="A date or a bundle. Leave it out if the store holds one day."),
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Give each day to a worker of this Dask scheduler.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]
FileArgument = Annotated[
    str,
    typer.Argument(
        metavar="FILE", help="Commands as JSON Lines, CSV or xlsx, gzipped or not; - is standard input."
    ),
]
PublicKeyOption = Annotated[
    list[str] | None,
    typer.Option(metavar="FILE", help="Demand a valid seal from this key. Repeat it to allow several keys."),
]
RevisionOption = Annotated[
    int | None, typer.Option(metavar="N", help="The engine revision of new days. The default is the latest.")
]
EncodingOption = Annotated[str | None, typer.Option(help="The file's encoding, where it cannot be detected.")]
DateOrderOption = Annotated[DateOrder | None, typer.Option(help="How to read a date such as 04/05/2013.")]


@contextmanager
def open_day(location: str, day: str | None, *, with_extracts: bool = False) -> Iterator[tuple["Store", str]]:
    """The store and the date that a DAY argument names, once what is amiss with that day has been said."""
    from events.record.days import names_bundle, select_days
    from events.record.judging import judge

    with select_days(location, day, with_extracts=with_extracts) as days:
        if day is not None and names_bundle(day) and len(days.dates) > 1:
            raise InputError(f"{day} has several days; name one, as in {days.dates[-1]} --store {day}")
        found = days.one()
        verdict = judge(days)
        note(*verdict.notes, *(verdict.caveats() if found[0].extracts else ()))
        yield found


@contextmanager
def progress_through(label: str, days: "Days") -> Iterator[Callable[[int], None]]:
    """Yields a function that takes the number of commands done since it was last called."""
    with progress_bar(label, days.commands) as update:
        yield lambda count: update(advance=count)


@contextmanager
def command_file(
    file: str, encoding: str | None, date_order: DateOrder | None, *, show_progress: bool = True
) -> Iterator[tuple[Iterator[tuple[int, "Command"]], Callable[..., None]]]:
    """A file's commands with their line numbers, and the progress bar that follows the reading."""
    from events.input.files import read_numbered

    size = os.path.getsize(file) if os.path.isfile(file) else None
    with progress_bar("Reading", size, show=show_progress) as update:
        yield (
            read_numbered(
                file,
                encoding=encoding,
                date_order=date_order.for_reader if date_order else None,
                on_progress=lambda done: update(description="Reading", completed=done, total=size),
            ),
            update,
        )
