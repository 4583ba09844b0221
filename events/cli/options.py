"""The arguments and options that many commands take, and how they are resolved."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Literal, TypeVar

import typer

from events.cli.terminal import progress_bar
from events.errors import InputError

if TYPE_CHECKING:
    from events.record.store import Mode, Store
    from events.vocabulary.commands import Command

T = TypeVar("T")
DEFAULT_STORE = "boxreplay.db"


class DateOrder(StrEnum):
    DMY = "dmy"
    MDY = "mdy"

    @property
    def for_reader(self) -> Literal["dmy", "mdy"]:
        return "dmy" if self is DateOrder.DMY else "mdy"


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


def parsed(name: str, parse: Callable[[str], T], text: str) -> T:
    """An option's value, with an error that names the option."""
    try:
        return parse(text)
    except InputError as error:
        raise InputError(f"{name}: {error.cause}") from None


def names_bundle(day: str) -> bool:
    """Whether a DAY argument is a path. It is here too so that a command's module need not import the record."""
    from events.record import places

    return places.names_bundle(day)


@contextmanager
def open_day(location: str, day: str | None, mode: "Mode" = "read") -> Iterator[tuple["Store", str]]:
    """The store and the ISO date that a DAY argument names. A bundle is its own store.

    Of a folder of bundles, only that day is unpacked.
    """
    from events.record.places import find_places
    from events.record.store import holds_bundles

    names = [] if day is None else [day]
    if mode == "read" and names and not names_bundle(names[0]) and holds_bundles(location):
        names = [place.location for place in find_places(location, names)]
    with open_days(location, names, mode) as (store, dates):
        if dates is None and day is not None and len(store.days()) > 1:
            raise InputError(f"{day} has several days; name one, as in {store.days()[-1]} --store {day}")
        yield store, dates[0] if dates else store.find_day(None)


@contextmanager
def open_days(
    location: str, names: Sequence[str], mode: "Mode" = "read"
) -> Iterator[tuple["Store", list[str] | None]]:
    """The store, and the ISO dates that DAY arguments name, in order; None if they name no date.

    Bundles and folders of bundles among them are opened together as the store, in place of `location`.
    """
    from events.record.bundle import find_bundles
    from events.record.places import sort_names
    from events.record.store import open_store

    dates, bundles = sort_names(names)
    # Or a store's file would pass for a bundle.
    find_bundles(bundles)
    with open_store(bundles or location, mode) as store:
        yield store, [store.find_day(each) for each in dates] or None


@contextmanager
def command_file(
    file: str, encoding: str | None, date_order: DateOrder | None, *, show_progress: bool = True
) -> Iterator[tuple[Iterator[tuple[int, "Command"]], Callable[..., None]]]:
    """A file's commands with their line numbers, and the progress bar that follows the reading."""
    from events.reading.files import read_numbered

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
